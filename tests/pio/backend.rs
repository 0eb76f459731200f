use crate::support::{Service, assert_has};
use crate::{piobe, printed, with_printer};

#[test]
fn a_queue_without_a_definition_is_a_generic_ascii_printer() {
    let service = Service::start();
    service.write("pcl", "\x1bE raw\n\0");
    assert_eq!(printed(&service, "doc"), "hello\r\n\x0c");
    assert_eq!(printed(&service, "-i 2 -w5 -t1 -Z! doc"), "\r\n  hel\r\n  lo\r\n");
    assert_eq!(printed(&service, "pcl"), "\x1bE raw\n\0");
    assert_eq!(printed(&service, "-dp doc"), "hello\n");
    assert_eq!(printed(&service, "-da pcl"), "\x1bE raw\r\n\0\x0c");
    service.ok("seq 65 >long");
    assert!(printed(&service, "long").ends_with("\n64\r\n\x0c65\r\n\x0c"));
}

#[test]
fn prefix_filters_choose_their_main_pipeline() {
    let service = with_printer("generic.asc");
    assert_has(&printed(&service, "-fp doc"), " report ");
    assert_has(&printed(&service, "-fp -h '$(id); *' doc"), " $(id); * ");
    assert_eq!(printed(&service, "-fl doc"), "hello\n");
    service.write("fortran", " a\n0b\n");
    assert_eq!(printed(&service, "-ff fortran"), "a\r\n\r\nb\r\n\x0c");
    service.ok("chvirprt -q q -d d -a 'f1=tr a-z A-Z <%I@1%i!' 'f2=rev' 'ix=echo first; %p sed s/^/-/ %z; echo last' 'mo=sed s/$/+/'; cp doc 'a b;c'");
    assert_eq!(printed(&service, "-f1 'a b;c'"), "HELLO+\n");
    assert_eq!(printed(&service, "-f2 -dx doc"), "first\n-olleh+\nlast\n");
}

#[test]
fn the_preview_shows_values_and_the_pipeline_and_prints_nothing() {
    let service = with_printer("generic.asc");
    let report = piobe(&service, "", "-a1 -fp -h T -z1 -p12 doc").stderr;
    assert!(report.starts_with("=====> MESSAGE FROM PRINT JOB 31 (report) <=====\n"), "{report}");
    assert_has(
        &report,
        "No files will be printed.\n\nPRINTER:\nGeneric line printer (ASCII)\n\nFLAG VALUES:\na=1, b=0, d=a, f=p, g=1, h=T, i=0, j=1, l=48, p=12,",
    );
    assert_has(
        &report,
        "PIPELINE OF FILTERS:\npr -f -l48 -w128 -h T | /usr/lib/lpd/pio/etc/pioformat -@/var/spool/lpd/pio/@local/ddi/generic.asc.d.q:d \
         -!/usr/lib/lpd/pio/fmtrs/pioftext -l48 -w128  -p12 -z1\n",
    );
    assert_eq!(service.read("out"), "");
}

#[test]
fn the_diagnostic_level_decides_what_is_reported() {
    let service = with_printer("generic.asc");
    service.ok("chvirprt -q q -d d -a 'f1=echo grumble >&2; cat'");
    assert_eq!(printed(&service, "-A0 -f1 doc"), "hello\r\n\x0c");
    assert_has(
        &piobe(&service, "", "-f1 doc").stderr,
        "grumble\nThe pipeline was: ( echo grumble >&2; cat ) | pioformat",
    );
    assert!(
        piobe(&service, "", "-A2 doc").stderr.contains("FLAG VALUES")
            && service.read("out").contains("hello")
    );
    assert!(
        piobe(&service, "", "-A3 doc").stderr.contains("\nff: textfortran\n")
            && service.read("out").is_empty()
    );
}

#[test]
fn a_bad_flag_fails_the_job_before_anything_prints() {
    let service = with_printer("generic.asc");
    service.ok("chvirprt -q q -d d -a sp=gN la=i Ip=Z");
    for (words, message) in [
        ("-k red", "The flag -k means nothing on this printer."),
        ("-g2", "The flag -g is prohibited"),
        ("-i2", "The flag -i is prohibited for input type a"),
        ("-dp -Z!", "The flag -Z is prohibited for input type p"),
        ("-l48 -b48", "Bad value of -b \"48\". Give a whole number from 0 up to 47."),
        ("-Y1", "Bad value of -Y \"1\". This printer takes 0."),
        ("-dq", "Bad input type (-d) \"q\". This printer has a, p."),
        ("-fq", "Bad filter (-f) \"q\"."),
        ("-fp -h \"it's\"", "Put a backslash before each quote."),
        ("-X klingon", "Bad encoding \"klingon\"."),
        ("doc missing", "Can't read \"missing\""),
    ] {
        let ran = piobe(&service, "", &format!("{words} doc"));
        assert_has(&ran.stderr, message);
        assert_eq!((ran.status, service.read("out").as_str()), (69, ""), "{words}");
    }
    assert_eq!(
        [piobe(&service, "", "--check -z1").status, piobe(&service, "", "--check -z9").status],
        [0, 69]
    );
}

#[test]
fn a_broken_definition_or_printer_is_not_the_jobs_fault() {
    let service = with_printer("generic.asc");
    assert_eq!(service.run("PIOQNAME=q PIOQDNAME=d ./sysvlp piobe doc >/dev/full").status, 66);
    service.ok("chvirprt -q q -d d -a f1=/usr/bin/gone f2=false 'f3=%Iwa' 'wa=%Iwb' 'wb=%Iwa'");
    assert_eq!(
        ["-f1", "-f2", "-f3"].map(|flag| piobe(&service, "", &format!("{flag} doc")).status),
        [64, 69, 64]
    );
    assert_has(&piobe(&service, "", "-f3 doc").stderr, "cycle");
    service.ok("echo nonsense >>root/var/spool/lpd/pio/@local/custom/q:d");
    assert_eq!(piobe(&service, "", "doc").status, 64);
}

#[test]
fn copies_burst_pages_align_and_feed_are_the_backends_work() {
    let service = with_printer("generic.asc");
    service.write("b", "b\n");
    let pages = |variables: &str| {
        piobe(&service, &format!("PIOFROM=ann PIOTO=bob {variables}"), "-H here doc b")
            .succeeded(variables);
        service
            .read("out")
            .split_inclusive('\x0c')
            .map(|page| page.chars().next().unwrap())
            .collect::<String>()
    };
    assert_eq!(
        pages("PIOCOPIES=2 PIOHEADER=group PIOTRAILER=group PIOALIGN=1 PIOWASIDLE=1"),
        "#hbhb."
    );
    let header = service.read("out");
    for line in [
        "TITLE:              report\r",
        "PRINTED AT:         here\r",
        "DELIVER TO:         bob\r",
        "FLAG VALUES:        -H here\r",
    ] {
        assert_has(&header, line);
    }
    assert_eq!(pages("PIOHEADER=always PIOFEED=2"), "#h#b\x0c\x0c");
    service.ok("chvirprt -q q -d d -a Z=!");
    assert_eq!(pages("PIOALIGN=1 PIOWASIDLE=1"), "\x0ch");
}

#[test]
fn a_postscript_burst_page_keeps_the_title_text() {
    let service = Service::start();
    let page = "PIOTITLE='a) showpage (\\%' ./sysvlp pioburst /usr/lib/lpd/pio/burst/H.ps | gs -q -dSAFER -sDEVICE=txtwrite -o - -";
    assert_has(&service.ok(page), "a) showpage (\\%");
    assert_eq!(
        service.ok("printf '%s' '%%%S%z%e' >template; PIOFROM=ann ./sysvlp pioburst template"),
        "%ann%zEND OF OUTPUT FOR:  "
    );
}

#[test]
fn pioout_frames_the_data_and_sends_its_cancel_string() {
    let service = Service::unstarted("");
    assert_eq!(
        service.ok("printf x | ./sysvlp pioout -P doc -S doc -F '\\033F' -N 2 -O saved; cat saved"),
        "hello\nxhello\n\x1bF\x1bF"
    );
    assert_eq!(service.run("./sysvlp pioout -P missing").status, 101);
    let cancel = "mkfifo in; ./sysvlp pioout -C 2 -D '\\0c' <in >out & exec 3>in; echo a >&3; until [ -s out ]; do sleep 0.02; done; kill $!; wait $!";
    assert_eq!((service.run(cancel).status, service.read("out").as_str()), (105, "a\n\0c\0c"));
}
