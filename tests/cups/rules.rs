//! Error policies, banners and quotas.

use crate::support::{Service, TcpPrinter, assert_has, wait_until};

#[test]
fn the_error_policy_decides_what_follows_when_a_printer_drops_a_job() {
    let service = Service::start();
    service.write("large", vec![b'x'; 3_000_000]);
    let drop_a_job = |policy: &str| {
        let printer = TcpPrinter::start();
        service.dialect(&format!(
            "lpadmin -p {policy} -E -v {} -o printer-error-policy={policy} -o retry=1; lp -d {policy} large; lp -d {policy} doc",
            printer.uri()
        ));
        printer.reset_a_job();
        printer
    };
    assert_eq!(drop_a_job("abort-job").text(), "hello\n");
    assert_has(&service.await_output("lpstat -W completed", "abort-job-1"), "failed");
    assert_eq!(drop_a_job("retry-job").job().len(), 3_000_000);
    let printer = drop_a_job("stop-printer");
    service.await_output("lpstat -p stop-printer", "disabled");
    service.ok("cupsenable stop-printer");
    assert_eq!(printer.job().len(), 3_000_000);
}

#[test]
fn no_policy_gives_a_job_up_while_its_printer_is_off() {
    let (service, printer) = (Service::start(), TcpPrinter::switched_off());
    service.dialect(&format!(
        "lpadmin -p p -E -v {} -o printer-error-policy=abort-job -o retry=1; lp -d p doc",
        printer.uri()
    ));
    service.await_output("lpstat -p p", "refused");
    printer.switch_on();
    assert_eq!(printer.text(), "hello\n");
}

#[test]
fn banners_follow_the_job_and_then_the_default() {
    let service = Service::with_socket("");
    service.dialect("lpadmin -p p -E -v $HERE/p.out -m standard");
    let has_banner = |flags: &str| {
        let results =
            [Service::dialect as fn(&Service, &str) -> String, Service::cups].map(|run| {
                run(&service, &format!(": >p.out; lp -d p {flags} doc"));
                service.await_idle();
                service.read("p.out").contains("User:")
            });
        assert_eq!(results[0], results[1], "{flags}");
        results[0]
    };
    assert_eq!([has_banner(""), has_banner("-o job-sheets=standard")], [false, true]);
    service.dialect("lpadmin -p p -o job-sheets-default=standard,none");
    assert_eq!([has_banner(""), has_banner("-o job-sheets=none")], [true, false]);
}

#[test]
fn quotas_count_each_users_pages_and_size_through_a_restart() {
    let service = Service::start();
    service.file_printer("p", "-T pcl -o job-page-limit=5");
    service.file_printer("small", "-m raw -o job-k-limit=2");
    service.write("two", "one\x0ctwo\n");
    service.ok("lp -d p -n 2 --wait two; lp -d p --wait two; lp -d small --wait doc; lp -d small --wait doc");
    service.restart();
    assert_has(&service.fails("lp -d p doc"), "has had 6 of 5 pages on \"p\"");
    assert_has(&service.fails("lp -d small doc"), "2 of 2 KiB");
    service.dialect("lp -U someone -d p doc; lpadmin -p p -o job-page-limit=7; lp -d p doc; lpadmin -p small -o job-quota-period=1");
    wait_until("the period to pass", || service.run("lp -d small doc").status == 0);
}

#[test]
fn an_option_that_cannot_act_says_so() {
    let service = Service::start();
    service.file_printer("p", "-m raw");
    for (flags, warning) in [
        ("-o printer-op-policy=authenticated", "has no effect"),
        ("-o cupsSNMPSupplies=true", "Supplies are not polled"),
        ("-o job-sheets-default=secret", "no banner with raw data"),
        ("-v 'socket://127.0.0.1:1?colour=red'", "\"colour\" of the device has no effect"),
        (
            "-o cupsIPPSupplies=false -o printer-op-policy=default -v 'socket://127.0.0.1:1?snmp=false'",
            "",
        ),
    ] {
        let ran = service.run(&format!("lpadmin -p p {flags}"));
        assert!(
            ran.status == 0
                && ran.stderr.contains(warning)
                && ran.stderr.is_empty() == warning.is_empty(),
            "{ran:?}"
        );
    }
    assert_has(&service.fails("lpadmin -p p -o printer-error-policy=ignore"), "Use abort-job");
}

#[test]
fn a_picture_on_a_dot_matrix_printer_counts_as_its_pages() {
    let service = Service::start();
    service.write("lines.ps", "%!PS\n/Times-Roman 14 selectfont 0 20 700 { 60 exch moveto (The quick brown fox) show } for showpage\n");
    for kind in ["escp", "proprinter"] {
        service.file_printer(kind, &format!("-T {kind} -o banner=never -o job-page-limit=1"));
        service.ok(&format!("lp -d {kind} --wait lines.ps"));
        assert!(
            service.bytes(&format!("{kind}.out")).iter().filter(|byte| **byte == 0x0c).count() > 1
        );
        assert_has(&service.fails(&format!("lp -d {kind} doc")), "1 of 1 pages");
    }
}

#[test]
fn a_postscript_banner_is_on_the_paper_of_its_queue() {
    let service = Service::start();
    service.file_printer("p", "-T PS -o media=Legal");
    service.ok("lp -d p --wait doc; gs -q -sDEVICE=pdfwrite -o p.pdf p.out");
    assert_eq!(service.ok("pdfinfo -l 9 p.pdf | grep -c '612 x 1008'"), "2\n");
}
