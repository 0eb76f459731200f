//! What CUPS's own commands put on paper through the service.

use crate::peers::peer;
use crate::support::{Service, assert_has};

impl Service {
    /// One operation, with more lines of an `ipptool` test. Returns all that `ipptool` says.
    pub fn ipp(&self, uri: &str, operation: &str, lines: &str) -> String {
        let start = "GROUP operation ATTR charset attributes-charset utf-8
            ATTR language attributes-natural-language en ATTR uri printer-uri $uri";
        self.write("one.test", format!("{{ OPERATION {operation} {start} {lines} }}"));
        let ran =
            self.run(&format!("{} -tv {uri} ./one.test", peer("cups-ipp-utils/usr/bin/ipptool")));
        ran.stdout + &ran.stderr
    }
}

#[test]
fn a_job_has_one_id_and_no_other_job_gets_it_after_a_crash() {
    let service = Service::unstarted("");
    let uri = format!("ipp://127.0.0.1:{}/printers/q", service.start_with_http());
    service.file_printer("q", "-m raw");
    assert_eq!(service.cups("cupsdisable q; lp -d q doc"), "request id is q-1 (1 file(s))\n");
    service.ok("lpsystem 127.0.0.1");
    assert_has(&service.ipp(&uri, "Create-Job", ""), "job-id (integer) = 2\n");
    assert_eq!(service.submit("-d q doc"), "q-3");
    service.ipp(
        &uri,
        "Send-Document",
        "ATTR integer job-id 2 ATTR boolean last-document false FILE doc",
    );
    service.ipp(&uri, "Close-Job", "ATTR integer job-id 2");
    assert_has(&service.ipp(&uri, "Create-Job", ""), "job-id (integer) = 4\n");
    service.kill();
    service.start_with_http();
    assert_eq!(service.queue(), ["q-1", "q-2", "q-3"]);
    assert_ne!(service.submit("-d q doc"), "q-4");
}

#[test]
fn a_stored_job_with_an_id_above_the_request_numbers_still_answers_to_it() {
    let service = Service::unstarted("");
    let uri = |port| format!("ipp://127.0.0.1:{port}/printers/q");
    let first = uri(service.start_with_http());
    service.file_printer("q", "-m raw");
    service.ok("lpsystem 127.0.0.1; disable q");
    service.ipp(&first, "Print-Job", "FILE doc");
    service.ok("lpshut; sed -i 's/^end$/sender-number 1398935721\\n&/' root/var/spool/lp/temp/1-0");
    let second = uri(service.start_with_http());
    assert_has(&service.ipp(&second, "Get-Jobs", ""), "job-id (integer) = 1398935721\n");
    assert_has(
        &service.ipp(&second, "Cancel-Job", "ATTR integer job-id 1398935721"),
        "successful-ok",
    );
    assert!(service.queue().is_empty());
}

#[test]
fn options_reach_the_paper_by_their_ipp_names_and_by_those_of_the_ppd() {
    let service = Service::with_socket("");
    service.cups(
        "lpadmin -p p -E -v file:$HERE/p.out -m drv:///sample.drv/generpcl.ppd -o PageSize=Legal",
    );
    service.write("three", "one\x0ctwo\x0cthree\n");
    let sent = |flags: &str| {
        service.cups(&format!(": >p.out; lp -d p {flags} three"));
        service.await_idle();
        service.read("p.out")
    };
    assert_has(&sent(""), "\x1b&l3A");
    for flags in
        ["-o media=A4 -o sides=two-sided-long-edge", "-o PageSize=A4 -o Duplex=DuplexNoTumble"]
    {
        let pcl = sent(flags);
        assert!(pcl.contains("\x1b&l26A") && pcl.contains("\x1b&l1S"), "{flags}: {pcl:?}");
    }
    assert_has(&sent("-o media=A4,Tray2"), "\x1b&l1H");
    assert_has(&sent("-o landscape"), "\x1b&l1o");
    let some = sent("-P 2-");
    assert!(!some.contains("one") && some.contains("two") && some.contains("three"), "{some:?}");
    assert_eq!(sent("-o raw -n 2"), "one\x0ctwo\x0cthree\n".repeat(2));
    service.cups("lpadmin -p p -o Duplex=DuplexTumble");
    assert_has(&sent(""), "\x1b&l2S");
    assert_has(&sent("-o sides=one-sided"), "\x1b&l0S");
    let ppd =
        service.ok("curl -qsf --noproxy '*' --unix-socket socket http://localhost/printers/p.ppd");
    ["*DefaultPageSize: Legal\n", "*DefaultDuplex: DuplexTumble\n", "*InputSlot Tray2/"]
        .iter()
        .for_each(|it| assert_has(&ppd, it));
}

#[test]
fn a_makers_ppd_goes_in_through_cups_lpadmin() {
    let service = Service::with_socket("");
    service.write("test.ppd", include_str!("../paper/test.ppd"));
    service.cups("lpadmin -p p -E -v file:$HERE/p.out -P test.ppd; lpadmin -p p -o InputSlot=Lower; lp -d p doc");
    assert_has(&service.await_file("p.out", "%%EOF"), "(lower) pop");
    service.await_idle();
    service.cups(": >p.out; lp -d p -o InputSlot=Manual -o JCLEconomy=True doc");
    let sent = service.await_file("p.out", "%%EOF");
    assert!(sent.contains("(by hand) pop") && sent.contains("ECONOMODE=ON"), "{sent:.900}");
}

#[test]
fn every_job_of_a_long_queue_is_listed() {
    let service = Service::with_socket("[limits]\njobs_per_user = 9999\njobs_per_queue = 9999");
    service.file_printer("q", "-m raw");
    service.write("many.py", "import cups\nserver = cups.Connection()\nfor _ in range(520): server.printFile('q', 'doc', 't', {})");
    assert_eq!(service.cups("cupsdisable q; /usr/bin/python3 many.py; lpstat -o | wc -l"), "520\n");
}

#[test]
fn copies_sides_and_options_in_vain_are_as_a_cups_operator_expects() {
    let service = Service::with_socket("");
    service.cups("lpadmin -p p -E -v file:$HERE/p.out -m drv:///sample.drv/generpcl.ppd; lp -d p -n 2 -o page-set=odd -o media=A44 doc");
    service.await_idle();
    let sent = service.read("p.out");
    assert!(sent.contains("SET COPIES=2") && sent.contains("\x1b&l0S"), "{sent:?}");
    service.await_file(
        "root/var/spool/lp/logs/lpsched",
        "request p-1: \"p\" can't do the options \"media=A44 page-set=odd\".",
    );
}

#[test]
fn a_job_tells_the_time_that_it_is_held_until() {
    let service = Service::with_socket("");
    service.file_printer("p", "-m raw");
    let time = service.ok("date -ud '-1 min' +%H:%M:00");
    service.write(
        "ask.py",
        "import cups\nprint(cups.Connection().getJobAttributes(1)['job-hold-until'])",
    );
    assert_eq!(
        service.cups(&format!("lp -s -d p -H {} doc; /usr/bin/python3 ask.py", time.trim())),
        time
    );
}
