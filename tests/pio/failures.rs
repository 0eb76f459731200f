//! Whose trouble a failure behind a real queue is, and what is caught before a job gets there.

use crate::support::{Service, assert_has};
use crate::{piobe, with_printer};

const CUSTOM: &str = "root/var/spool/lpd/pio/@local/custom/q:d";

/// The queue `q`, which prints to the file `lp0`. `words` follow its backend's path.
fn with_queue(words: &str) -> Service {
    let service = with_printer("generic.asc");
    service.ok(&format!(
        ": >lp0; mkque -q q; mkquedev -q q -d d -a \"file = $HERE/lp0\" -a 'backend = /usr/lib/lpd/piobe {words}'"
    ));
    service
}

/// As an editor would, unchecked.
fn edit(service: &Service, name: &str, value: &str) {
    let (old, start) = (service.read(CUSTOM), format!("::{name}:"));
    let kept = old.lines().filter(|line| !line.starts_with(&start));
    let kept: String = kept.map(|line| format!("{line}\n")).collect();
    service.write(CUSTOM, format!("{kept}::{name}::{value}\n"));
}

#[test]
fn a_broken_virtual_printer_takes_the_queue_down_and_keeps_every_job() {
    for (name, value, check_says) in [
        ("ci", "%Ici", Some("cycle")),
        ("ci", "%Q", Some("attribute ci")),
        ("cr", "%DwZ", Some("Can't read")),
        ("_t", "99", Some("leave no line on the page")),
        ("_d", "q", Some("Bad input type")),
        ("_f", "q", Some("Bad filter")),
        ("ia", "cat 'open", Some("leaves a quote open")),
        ("ia", "cat /no/such/file -", None),
        ("ia", "cat | | cat", None),
        ("ia", "sh -c 'read line || exit 0; kill -9 $$' | cat", None),
        ("mo", "false", None),
        ("mo", "pioout -P /no/such/file", None),
        ("sh", "false", None),
    ] {
        let service = with_queue("");
        let sound = service.read(CUSTOM);
        edit(&service, name, value);
        if let Some(words) = check_says {
            let report = service.run("./sysvlp check").stdout;
            assert_has(&report, "LP CRITICAL - virtual printer q:d: ");
            assert_has(&report, words);
        }
        service.ok("qprt -Pq -Bgn doc; qprt -Pq -J+ doc");
        service.await_output("qchk -Pq", "DOWN");
        assert_eq!(service.queue(), ["q-1", "q-2"], "{name}={value}");
        service.write(CUSTOM, sound);
        service.ok(": >lp0; qadm -U q");
        service.await_idle();
        assert!(service.read("lp0").ends_with("hello\r\n\x0chello\r\n\x0c"), "{name}={value}");
    }
}

#[test]
fn a_flag_is_not_blamed_because_the_pipeline_that_uses_it_is_broken() {
    let service = with_printer("generic.asc");
    edit(&service, "ia", "cat %Q %f[i]");
    assert_eq!(piobe(&service, "", "-i1 doc").status, 64);
}

#[test]
fn a_bad_flag_in_qconfig_is_the_queues_trouble() {
    let service = with_queue("-z9");
    assert_has(&service.run("./sysvlp check").stdout, "virtual printer q:d: Bad value of -z");
    service.ok("qprt -Pq -i1 doc");
    service.await_output("qchk -Pq", "DOWN");
    assert_eq!(service.queue(), ["q-1"]);
}

#[test]
fn data_that_a_filter_refuses_fails_its_own_job_and_no_other() {
    let service = with_queue("");
    service.ok(
        "chvirprt -q q -d d -a 'ia=sed /poison/Q3'; echo poison >bad; qprt -Pq bad; qprt -Pq doc",
    );
    service.await_file("lp0", "hello");
    service.await_file("mail", "The pipeline ended with status 3.");
    service.await_output("qchk -Pq", "READY");
}

#[test]
fn the_stock_pipelines_pass_their_trial_so_a_bad_flag_stays_the_jobs() {
    for predefined in ["generic.asc", "generic.pcl", "generic.ps", "proprinter.asc", "escp.asc"] {
        let service = with_printer(predefined);
        for words in ["-X klingon doc", "--check -X klingon doc"] {
            let ran = piobe(&service, "", words);
            assert_eq!(ran.status, 69, "{predefined} {words}: {ran:?}");
        }
    }
}

#[test]
fn a_spool_file_that_cannot_be_read_or_a_shell_that_cannot_start_is_not_the_jobs_fault() {
    let service = with_printer("generic.asc");
    let status = |variables, words| piobe(&service, variables, words).status;
    assert_eq!(status("PIOARGCOUNTS='0 1'", "-i1 missing"), 64);
    assert_eq!(status("", "-i1 $LP_ROOT/var/spool/lp/temp/9-1"), 64);
    // Words of the job that only look like files, or that would swallow one.
    assert_eq!(status("PIOARGCOUNTS='0 1'", "$LP_ROOT/var/spool/lp/temp/9-1 doc"), 69);
    assert_eq!(status("PIOARGCOUNTS='0 1'", "-i doc"), 69);
    service.ok("printf '#!/no/such\\n' >root/usr/lib/lp/bin/ksh; chmod +x root/usr/lib/lp/bin/ksh");
    assert_eq!(status("", "-i1 doc"), 64);
}

#[test]
fn chvirprt_refuses_what_would_stop_every_job_and_warns_of_the_rest() {
    let service = with_queue("");
    let before = service.read(CUSTOM);
    for (assignment, words) in
        [("ci=%Ici", "cycle"), ("ci=%Q", "attribute ci"), ("d=q", "input type")]
    {
        assert_has(&service.fails(&format!("chvirprt -q q -d d -a {assignment}")), words);
    }
    assert_eq!(service.read(CUSTOM), before);
    assert_has(&service.ok("chvirprt -q q -d d -a f3=%If3 2>&1"), "cycle");
    assert_has(&service.run("./sysvlp check").stdout, "warning: virtual printer q:d: attribute f3");

    edit(&service, "ci", "%Ici");
    edit(&service, "cr", "%Icr");
    assert_has(&service.fails(&format!("./sysvlp piodigest {CUSTOM}")), "No job would print");
    assert_has(&service.ok("chvirprt -q q -d d -a ci= 2>&1"), "No job will print: attribute cr");
    assert_eq!(service.ok("chvirprt -q q -d d -a cr= f3= 2>&1"), "");
}

#[test]
fn flags_are_checked_at_submission_so_that_no_file_is_removed_in_vain() {
    let service = with_queue("");
    service.ok("chvirprt -q q -d d -a Ip=i; printf '%%!PS\\n' >page");
    service.write(CUSTOM, service.read(CUSTOM).replace("::_h::", "::_h:EnL[echo listed]:"));
    for (command, words) in [
        ("qprt -Pq -r -k red doc", "The flag -k means nothing"),
        ("qprt -Pq -r -z9 doc", "Bad value of -z"),
        ("qprt -Pq -r -X klingon doc", "Bad encoding"),
        ("qprt -Pq -r -h other doc", "This printer takes listed."),
        ("qprt -Pq -r -i1 doc page", "prohibited for input type p"),
        ("enq -Pq -r -o -z9 doc", "Bad value of -z"),
        ("enq -Pq -r -o -z doc", "The flag -z has no value."),
        ("enq -Pq -r -o landscape doc", "Bad flag \"landscape\""),
        ("lp -dq -o -z9 <doc", "Bad value of -z"),
        ("lp -dq -o -z9 --explain doc", "Bad value of -z"),
        ("LP_DIALECT=aix lp -dq -o -z9 doc", "Bad value of -z"),
        ("LP_DIALECT=aix lpr -Pq -r -i 9999 doc", "Bad value of -i"),
        ("lpr -Pq -r -o -z9 doc", "Bad value of -z"),
        ("lpshut; qprt -Pq -r -z9 doc", "Bad value of -z"),
    ] {
        let complaint = service.fails(command);
        assert_has(&complaint, "q:d does not take these flags");
        assert_has(&complaint, words);
        assert_eq!(service.read("doc"), "hello\n", "{command}");
    }
    service.ok("lpsched; qprt -Pq -r -h listed -i1 doc; test ! -e doc");
    service.await_idle();
    assert_eq!(service.read("lp0"), " hello\r\n\x0c");
}

#[test]
fn checking_runs_none_of_the_pipelines_commands() {
    let service = with_queue("");
    let count = format!("echo >>{}; echo 5", service.path("runs").display());
    service.ok(&format!(
        "chvirprt -q q -d d -a 'wc={count}' 'ci=%`wc'; ./sysvlp check; qprt -Pq -i1 doc"
    ));
    service.await_idle();
    assert_eq!(
        (service.read("lp0").as_str(), service.read("runs").as_str()),
        ("5 hello\r\n\x0c", "\n")
    );
}
