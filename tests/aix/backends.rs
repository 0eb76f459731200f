//! The backend contract.

use crate::support::{Pty, Service, assert_has, is_alive, login, wait_until};
use crate::{CAT, GATED};

const ARGUMENTS: &str = "for word; do printf '[%s]' \"${word##*/}\"; done; echo";

#[test]
fn the_arguments_are_the_backend_line_the_options_and_the_files() {
    let service = Service::with_queue(ARGUMENTS, "", "");
    service.ok(r#"chquedev -q q -d lp0 -a "backend = $HERE/q.sh -k  v"
        qprt -Pq -fp -z1 -p12 -s courier -C -N3 -=2 doc
        enq -o '$(touch ran) `x`; a' -o '' -o -i15 doc doc
        lp -d q -o 'nobanner -w 80 tray=2' doc"#);
    assert_eq!(
        service.printed(),
        "[-k][v][-f][p][-z][1][-p][12][-s][courier][-=][2][1-1]\n\
         [-k][v][$(touch ran) `x`; a][][-i15][2-1][2-2]\n\
         [-k][v][-w][80][tray=2][3-1]\n"
    );
    assert!(!service.path("ran").exists());
}

#[test]
fn the_directory_and_environment_outlast_a_change_and_a_restart() {
    let service = Service::with_queue("pwd; printf '%s|' \"$NOTE\" \"$(cat)\"", "", "");
    service.ok("mkdir 'a b'; cd 'a b'; NOTE='x=1\n\\n é' enq -H ../doc; qpri -#1 -a 18");
    service.kill();
    service.ok("qdaemon; qhld -r -#1");
    assert_eq!(service.printed(), service.expand("$HERE/a b\nx=1\n\\n é||"));
}

#[test]
fn qb_gives_the_facts_of_the_job() {
    let facts = "align cmd_line copies device_name feed from header job_number mail_only \
        queue_name title to trailer was_idle";
    let script = format!("for fact in {facts}; do printf '%s|' \"$(qb get $fact)\"; done; echo");
    let service = Service::with_queue(&script, "", "feed = 2\nheader = always\nalign = FALSE");
    service.ok("enq -Pq -Bgn -C -N2 -t bob -T 'My Report' -o -i15 doc");
    let me = login();
    assert_eq!(
        service.printed(),
        format!(
            "0|-Pq -Bgn -C -N2 -tbob -TMy Report|2|lp0|2|{me}|group|1|1|q|My Report|bob|never|1|\n"
        )
    );
    let outside = service.run("./sysvlp qb pages 1");
    assert_eq!((outside.status, outside.stderr.as_str()), (1, ""));
    assert_has(
        &service.fails("SPOOLER_KEY=x PIOJOBNUM=1 ./sysvlp qb pages 1"),
        "not that of a running",
    );
}

#[test]
fn a_group_of_one_users_jobs_has_one_header_one_trailer_and_one_feed() {
    let script = "echo $PIOHEADER $PIOTRAILER $PIOFEED $PIOWASIDLE";
    let service =
        Service::with_queue(script, "up = FALSE", "header = group\ntrailer = group\nfeed = 1");
    service.ok("enq doc; enq -Bag doc; enq doc; enq -U");
    assert_eq!(service.printed(), "group never never 1\nalways group never 0\nnever group 1 0\n");
}

#[test]
fn a_c_backend_links_with_libqb() {
    let service = Service::with_queue("", "acctfile = $HERE/acct", "");
    service.write("backend.c", include_str!("backend.c"));
    service.ok(&format!(
        "make -s -C {}/qdaemon/libqb install OUT=$HERE/build PREFIX=$HERE/usr \
            CFLAGS='-Wall -Wextra -pedantic -fanalyzer -Werror'
        cc -Iusr/include backend.c -Lusr/lib -lqb -o q.sh; touch acct
        enq -Ban -N2 -T Cheques doc",
        env!("CARGO_MANIFEST_DIR")
    ));
    service.await_output("qchk", "DEV_WAIT");
    assert_eq!(service.rows("qchk"), [format!("q lp0 DEV_WAIT 1 Cheques {} 3 50 1 2 1", login())]);
    service.ok("touch go");
    assert_has(&service.printed(), "TITLE:              Cheques\n");
    assert!(service.printed().ends_with("****\n8 lines, 2 copies of job 1 on q:lp0\n"));
    assert_has(&service.read("acct"), "   6.00\t");
    assert_has(&service.log_entry("q-1"), "G pages 3\n");
    service.await_file("mail", "Load more paper");
}

#[test]
fn cancel_and_kill_send_sigterm() {
    let script = "trap 'echo stopped; exit 67' TERM; echo started; until [ -e $HERE/go ]; do sleep 0.02; done";
    let service = Service::with_queue(script, "", "");
    service.ok("enq doc; enq doc");
    service.await_file("q.out", "started");
    service.ok("qcan -x 1");
    service.await_file("q.out", "started\nstopped\nstarted\n");
    service.ok("qadm -K q");
    service.await_output("qchk", "QUEUED");
    assert_eq!(service.rows("qchk")[0], "q lp0 DOWN");
    service.ok("touch go; qadm -U q");
    assert_eq!(service.printed(), "started\nstopped\nstarted\nstopped\nstarted\n");
    assert_has(&service.log_entry("q-2"), "I interrupted 1\n");
}

#[test]
fn a_failure_takes_the_queue_down_for_good_and_keeps_the_job() {
    let script = "[ -e $HERE/go ] || { echo 'no ribbon' >&2; exit 1; }; cat \"$@\"";
    let service = Service::with_queue(script, "recovery_type = sendmail ops", "");
    service.ok("enq doc");
    assert_has(&service.await_file("mail", "To: ops"), "no ribbon");
    service.await_file("root/etc/lp/status/q", "disabled");
    service.ok("touch go; lpshut; lpsched");
    assert_eq!(
        service.rows("qchk"),
        ["q lp0 DOWN".into(), format!("QUEUED 1 doc {} 1 1 1", login())]
    );
    assert_has(&service.ok("lpstat -p q"), "exit code of 1");
    service.ok("enq -U -P q:lp0");
    assert_eq!(service.printed(), "hello\n");
}

#[test]
fn exit_65_runs_the_job_again_and_exit_68_ends_it_with_a_message() {
    let script =
        "[ -e $HERE/again ] || { touch $HERE/again; exit 65; }; echo 'page 3 was cut' >&2; exit 68";
    let service = Service::with_queue(script, "", "");
    service.ok("enq -C doc");
    service.await_file("mail", "page 3 was cut");
    service.await_idle();
    assert_eq!(service.rows("qchk"), ["q lp0 READY"]);
}

#[test]
fn retry_and_runscript_bring_a_queue_back() {
    for recovery in ["retry -T 1s -R 2", "runscript $HERE/revive"] {
        let script = "[ -e $HERE/again ] || { touch $HERE/again; exit 66; }; cat \"$@\"";
        let service = Service::with_queue(script, &format!("recovery_type = {recovery}"), "");
        service.write("revive", "#!/bin/sh\nqadm -U \"$1:$2\"\n");
        service.ok("chmod +x revive; enq doc");
        assert_eq!(service.printed(), "hello\n");
    }
}

#[test]
fn a_missing_backend_is_down_and_a_missing_device_is_waited_for() {
    let service = Service::with_queue(CAT, "", "");
    service.ok("mv q.sh away; enq doc");
    service.await_output("qchk --json", "could not be started: No such file");
    service.ok("mv away q.sh; rm q.out; enq -U");
    service.await_output("qchk", "DEV_WAIT");
    service.ok("touch q.out");
    assert_eq!(service.printed(), "hello\n");
}

#[test]
fn jobs_run_side_by_side_without_a_file() {
    let service = Service::with_queue(GATED, "", "file = FALSE");
    service.ok("enq doc; enq doc; enq doc");
    (1..=3).for_each(|job| drop(service.await_file(&format!("pid.{job}"), "\n")));
    assert_eq!(service.ok("qchk | grep -c '^q  *lp0  *RUNNING'"), "3\n");
    service.ok("qcan -x 2; touch go");
    assert_eq!(service.printed(), "");
    assert_eq!(service.request_log().matches("s 0x0010").count(), 2);
}

#[test]
fn a_shell_makes_a_batch_queue_whose_jobs_may_submit_more() {
    let service = Service::with_queue(CAT, "", "");
    service.ok("mkque -q bsh; mkquedev -q bsh -d bshdev -a 'backend = /usr/bin/bsh'
        printf %s 'echo \"$WORD\\c\" | lp -d q >number' | WORD=made enq -P bsh");
    service.await_file("q.out", "made");
    assert_eq!(service.await_file("number", "\n"), "Job number is: 2\n");
}

#[test]
fn access_both_lets_the_backend_read_its_printer() {
    let mut printer = Pty::open();
    let script = "stty raw -echo; echo ready?; read answer; echo \"got $answer.\"";
    let service =
        Service::with_queue(script, "", &format!("file = {}\naccess = both", printer.path));
    service.ok("enq doc");
    printer.read_through("ready?\n");
    printer.send("yes\n");
    assert_eq!(printer.read_through("."), "got yes.");
}

#[test]
fn a_crash_kills_the_backend_and_marks_its_job() {
    let service = Service::with_queue(GATED, "", "");
    service.ok("enq doc");
    let backend = service.await_file("pid.1", "\n");
    service.kill();
    wait_until("the backend's death", || !is_alive(&backend));
    service.ok("touch go; lpsched");
    assert_eq!(service.printed(), "hello\n");
    assert_has(&service.log_entry("q-1"), "I interrupted 1\n");
}

#[test]
fn pac_reports_what_was_charged_even_for_a_cancelled_job() {
    let service =
        Service::with_queue(&format!("qb charge $PIOCOPIES; {GATED}"), "acctfile = $HERE/acct", "");
    service.write("acct", "  50.00\tsun:zed\r\n1.5 moon:zed\n");
    service.ok("enq -N 3 doc");
    service.await_file("pid.1", "\n");
    service.ok("qcan -x 1; touch go; enq -N 4 doc");
    service.await_idle();
    let report = format!(
        "  Login               pages/feet   runs    price\n\
         zed                        51.50    2   $  5.15\n\
         {:<24}    7.00    2   $  0.70\n\n\
         total                      58.50    4   $  5.85\n",
        login()
    );
    assert_eq!(service.ok("pac -m -c -p0.10"), report);
    assert_eq!(service.ok("pac -s; cat acct; pac -Pq -m -c -p 0.10"), report);
    assert_eq!(
        service.ok("pac --json -r sun:zed"),
        "{\"users\":[{\"login\":\"sun:zed\",\"pages\":50.0,\"price\":1.0,\"runs\":1}]}\n"
    );
    service.ok("rm acct; enq doc");
    service.await_idle();
    assert!(!service.path("acct").exists());
}
