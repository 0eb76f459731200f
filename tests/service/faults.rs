//! Recovery, resends, confirmation and reprinting.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::devices::tcp_service;
use crate::support::{Service, TcpPrinter, assert_has, wait_until};

const TELLS: &str = "echo start; [ -e $HERE/fixed ] || echo 'paper jam' | lp.tell `basename $0`
until [ -e $HERE/fixed ]; do sleep 0.02; done; echo end";

#[test]
fn exit_129_is_tried_again_in_order_for_as_long_as_nothing_was_sent() {
    let service = Service::start();
    let script = "echo >>$HERE/tries; [ $(wc -l <$HERE/tries) -gt 2 ] || { echo offline >&2; exit 129; }; echo $1";
    service.script_printer("p", script, "-o resend=0 -o retry=1");
    service.ok("lp -dp doc; lp -dp doc");
    service.await_output("lpstat -p", "\toffline\n");
    service.await_idle();
    assert_eq!(service.read("p.out"), "p-1\np-2\n");
}

#[test]
fn continue_lets_the_interface_carry_on() {
    let service = Service::start();
    service.script_printer("p", TELLS, "");
    service.ok("lp -dp doc");
    assert_has(
        &service.await_output("lpstat -p", "printer p faulted printing p-1. enabled since"),
        "\tpaper jam\n",
    );
    service.ok("touch fixed");
    service.await_idle();
    assert_eq!(service.read("p.out"), "start\nend\n");
    assert_has(&service.ok("lpstat -p"), "is idle");
}

#[test]
fn beginning_restarts_by_itself_and_wait_only_after_enable() {
    let service = Service::start();
    service.script_printer("again", TELLS, "-F beginning -o resend=100");
    service.script_printer("wait", TELLS, "-F wait");
    service.ok("lp -d again doc; lp -d wait doc");
    service.await_file("again.out", "start\nstart\n");
    service.await_output(
        "lpstat -l -o wait",
        "waiting: printer wait is disabled: printer fault\n\tinterrupted once",
    );
    assert_has(&service.ok("lpstat -p wait"), "\tprinter fault\n\tpaper jam\n");
    service.await_file("root/etc/lp/status/wait", "printer fault");
    service.ok("touch fixed; lpshut; lpsched");
    service.await_file("again.out", "end\n");
    assert_eq!(service.read("wait.out"), "start\n");
    service.ok("enable wait");
    assert_eq!(service.await_file("wait.out", "end\n"), "start\nstart\nend\n");
}

#[test]
fn printer_ok_and_postscript_status_clear_a_fault() {
    let service = Service::start();
    let script = "step() { until [ -e $HERE/$1 ]; do sleep 0.02; done; }
        echo jam | lp.tell p; step 1; echo 'printer ok' | lp.tell p; step 2
        printf 'noise\\n%s\\n' '%%[ PrinterError: Out Of Paper ]%%' | lp.tell -l p; step 3
        echo '%%[ status: busy ]%%' | lp.tell -l p; step 4";
    service.script_printer("p", script, "");
    service.ok("lp -dp doc");
    for (step, state) in
        (1..).zip(["\tjam\n", "now printing", ".\n\tPrinterError: Out Of Paper\n", "now printing"])
    {
        service.await_output("lpstat -p", state);
        service.write(&step.to_string(), "");
    }
}

#[test]
fn a_postscript_printer_on_tcp_reports_its_own_faults() {
    let (service, printer) = tcp_service("-T PS");
    service.ok("lp -dp doc");
    let mut stream = printer.accept();
    stream.write_all(b"%%[ PrinterError: cover open ]%%\r\n").unwrap();
    service.await_output("lpstat -p", "\tPrinterError: cover open\n");
    stream.write_all(b"%%[ status: printing ]%%\r\n").unwrap();
    service.await_output("lpstat -p", "now printing");
}

#[test]
fn a_class_job_leaves_a_faulted_member_for_a_healthy_one() {
    let (service, dead) = (Service::start(), TcpPrinter::switched_off());
    service.ok(&format!("lpadmin -p dead -m raw -v {} -c pool -E", dead.uri()));
    service.file_printer("well", "-m raw -c pool");
    service.ok("accept pool; echo 1 | lp -d pool --wait; echo 2 | lp -d pool --wait");
    assert_eq!(service.read("well.out"), "1\n2\n");
    assert_has(&service.ok("lpstat -p dead"), "Connection refused");
}

#[test]
fn after_its_resends_a_job_is_held_with_an_alert_and_blocks_nobody() {
    let (service, printer) = tcp_service("-o resend=1 -o retry=1 -A 'mail operator'");
    service.ok("lp -dp big; lp -dp doc");
    printer.reset_a_job();
    printer.reset_a_job();
    assert_eq!(printer.text(), "hello\n");
    service.await_file("mail", "Subject: Request p-1 is held on printer p");
    service.await_output("lpstat -o | wc -l", "1");
    service.restart();
    let listing = service.ok("lpstat -l");
    assert_has(
        &listing,
        "being held\n\twaiting: it is held since it was interrupted and has no resends left",
    );
    assert_has(&listing, "\tinterrupted 2 times");
    service.ok("lp -i p-1 -H resume");
    assert!(printer.job() == service.bytes("big"));
}

#[test]
fn a_crash_after_the_last_byte_does_not_print_a_cheque_twice() {
    let (service, printer) = tcp_service("-o resend=0");
    service.ok("lp -dp doc");
    let mut stream = printer.accept();
    stream.read_to_end(&mut Vec::new()).unwrap();
    service.kill();
    assert_has(&service.ok("lpsched; lpstat -l"), "being held");
    assert!(printer.try_accept().is_none());
    service.ok("cancel p-1");
    assert_has(&service.log_entry("p-1"), "s 0x0040\nI interrupted 1\n");
}

#[test]
fn a_held_job_resumes_from_a_page_as_text_and_as_postscript() {
    let (service, printer) = tcp_service("-o resend=0 -o keep=1h");
    service.ok("for n in $(seq 61); do printf 'page %s\\n\\f' $n; done >text; ./sysvlp postprint <text >ps");
    for file in ["text", "ps"] {
        let id = service.submit(&format!("-dp {file}"));
        printer.reset_a_job();
        service.await_output("lpstat -o", "being held");
        service.ok(&format!("lp -i {id} -H resume -P 60-; enable p || :"));
        service.write(&format!("{file}.rest"), printer.job());
        service.await_idle();
    }
    assert_eq!(service.read("text.rest"), "page 60\n\x0cpage 61\n\x0c");
    assert_eq!(
        service.ok("gs -q -dSAFER -sDEVICE=txtwrite -o - ps.rest | tr -d '\\r' | xargs"),
        "page 60 page 61\n"
    );
    service.ok("lp -i p-1 -H restart");
    assert_eq!(printer.job(), service.bytes("text"));
}

fn read_pjl_job(stream: &mut TcpStream, id: &str) -> String {
    let (mut data, mut byte) = (String::new(), [0]);
    while !data.ends_with(&format!("@PJL EOJ NAME=\"{id}\"\r\n\x1b%-12345X")) {
        stream.read_exact(&mut byte).unwrap();
        data.push(byte[0].into());
    }
    data
}

#[test]
fn with_pjl_a_job_has_printed_only_when_the_printer_says_so() {
    let (service, printer) = tcp_service("-o confirm=pjl -o retry=1");
    service.ok("lp -dp doc");
    let data = read_pjl_job(&mut printer.accept(), "p-1");
    assert!(data.starts_with("\x1b%-12345X@PJL\r\n@PJL USTATUS JOB=ON\r\n"));
    assert_has(&data, "@PJL JOB NAME=\"p-1\"\r\n\x1b%-12345Xhello\n\x1b%-12345X");

    let mut stream = printer.accept();
    read_pjl_job(&mut stream, "p-1");
    stream
        .write_all(
            b"@PJL USTATUS DEVICE\r\nCODE=41002\r\nDISPLAY=\"LOAD A4\"\r\nONLINE=FALSE\r\n\x0c",
        )
        .unwrap();
    service.await_output("lpstat -p", "The printer reports \"LOAD A4\"");
    stream.write_all(b"@PJL USTATUS JOB\r\nEND\r\nNAME=\"p-1\"\r\nPAGES=3\r\n\x0c").unwrap();
    service.await_idle();
    assert_has(&service.log_entry("p-1"), "s 0x0010\nI interrupted 1\nG pages 3\n");

    service.ok("lp -dp doc");
    let mut stream = printer.accept();
    read_pjl_job(&mut stream, "p-2");
    stream.write_all(b"@PJL USTATUS JOB\r\nCANCELED\r\nNAME=\"p-2\"\r\n\x0c").unwrap();
    service.await_file("mail", "It was canceled at the printer.");
}

#[test]
fn a_kept_job_can_be_printed_again_until_its_time_is_up() {
    let service = Service::start();
    service.file_printer("p", "-m raw -o keep=1d");
    service.file_printer("brief", "-m raw -o keep=1");
    service.file_printer("never", "-m raw");
    service.ok("lp -dp --wait doc; lp -dbrief --wait doc; lp -dnever --wait doc");
    assert_eq!(service.queue(), [""; 0]);
    service.kill();
    service.ok("lpsched; lp -i p-1 -H restart -n 2 --wait");
    assert_eq!(service.read("p.out"), "hello\n".repeat(3));
    assert_eq!(service.request_log().matches("= p-1,").count(), 2);
    assert_has(&service.log_entry("p-1"), "R reprint 1\n");
    assert_has(
        &service.fails("lp -i never-3 -H restart"),
        "Only printers with lpadmin -o keep= can reprint.",
    );
    wait_until("the expiry", || service.spool_files() == ["requests/1-0", "temp/1-0", "temp/1-1"]);
}
