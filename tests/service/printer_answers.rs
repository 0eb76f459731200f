//! What a printer on a port says or fails to say, and the remedies that its faults name.

use std::io::{Read, Write};

use crate::devices::tcp_service;
use crate::support::{Pty, Service, assert_has};

#[test]
fn a_postscript_error_fails_the_job_whatever_the_printers_type() {
    for (flags, resets) in [("", false), ("-m PS -o nobanner", false), ("", true)] {
        let (service, printer) = tcp_service(flags);
        service.write("bad.ps", "%!PS\nnonsense\n");
        service.ok("lp -d p -o nobanner bad.ps; lp -d p -o nobanner bad.ps");
        let mut stream = printer.accept();
        stream.read_to_end(&mut Vec::new()).unwrap();
        stream.write_all(b"%%[ Error: undefined; OffendingCommand: nonsense ]%%\r\n").unwrap();
        socket2::SockRef::from(&stream).set_linger(resets.then(Default::default)).unwrap();
        drop(stream);
        printer.job();
        service.await_idle();
        assert!(service.log_entry("p-1").ends_with("s 0x0100\n"), "{flags}");
        assert!(service.log_entry("p-2").ends_with("s 0x0010\n"));
        service.await_file("mail", "document: Error: undefined");
    }
}

#[test]
fn a_printer_that_hangs_up_with_a_jam_has_interrupted_the_job() {
    let (service, printer) = tcp_service("-m PS -o resend=0");
    service.ok("printf '%%!PS\\nshowpage\\n' | lp -d p");
    let mut stream = printer.accept();
    stream.read_to_end(&mut Vec::new()).unwrap();
    stream.write_all(b"%%[ PrinterError: paper jam ]%%\r\n").unwrap();
    drop(stream);
    service.await_output("lpstat -l -o", "no resends left");
    service.await_file("mail", "paper jam");
}

#[test]
fn the_remedy_for_a_stall_frees_the_job_that_is_stuck_and_disable_does_not_repeat_it() {
    for (flags, advice) in [
        ("", "close=linger"),
        ("-o close=wait", "close=linger"),
        ("-o confirm=pjl", "confirm=none"),
    ] {
        let (service, printer) = tcp_service(&format!("-o stall=1 {flags}"));
        service.ok("lp -d p doc");
        let mut stream = Some(printer.accept());
        let _ = stream.as_ref().unwrap().read(&mut [0; 1000]).unwrap();
        service.await_output("lpstat -p p", &format!("use lpadmin -o {advice}"));
        service.ok(&format!("disable p; enable p; lpadmin -p p -o {advice}"));
        if advice == "confirm=none" {
            stream.take().unwrap().read_to_end(&mut Vec::new()).unwrap();
        }
        service.await_idle();
        assert!(service.log_entry("p-1").ends_with("s 0x0010\n"), "{flags}");
        assert!(printer.try_accept().is_none());
    }
}

#[test]
fn a_serial_printer_without_a_carrier_gets_nothing_until_it_is_on_or_the_line_is_local() {
    let (service, mut line) = (Service::on_failing_disk(""), Pty::open());
    let add = "-m raw -o stty=-clocal -o retry=1 -o resend=0 -E";
    service
        .ok(&format!(": >fail.carrier; lpadmin -p p -v {} {add}; echo one | lp -d p", line.path));
    service.await_output("lpstat -p p", "there is no carrier");
    service.write("fail.carrier", "on");
    assert_eq!(line.read_through("\n"), "one\n");
    service.await_idle();

    // The line keeps its mode.
    service.ok(": >fail.carrier; lpadmin -p p -o stty=; echo two | lp -d p");
    service.await_output("lpstat -p p", "add clocal to lpadmin -o stty=");
    service.ok("lpadmin -p p -o stty=clocal");
    assert_eq!(line.read_through("\n"), "two\n");
    service.await_idle();
    assert!(!service.request_log().contains("interrupted"));
}

#[test]
fn a_script_that_wrote_to_a_line_without_a_carrier_has_not_printed() {
    let (service, line) = (Service::on_failing_disk(""), Pty::open());
    service.write("fail.carrier", "");
    service.script_printer(
        "p",
        "stty -clocal <&1; cat $6",
        &format!("-v {} -o resend=0", line.path),
    );
    service.ok("lp -d p doc");
    service.await_output("lpstat -l -o", "no resends left");
    service.await_file("mail", "there is no carrier");
}

#[test]
fn a_bad_stty_word_of_the_printer_is_a_fault_and_one_of_the_job_fails_it() {
    let (service, mut line) = (Service::start(), Pty::open());
    service.ok(&format!("lpadmin -p p -m raw -v {} -o stty=fast -E; lp -d p doc", line.path));
    service.await_output("lpstat -p p", "Bad stty setting \"fast\"");
    service.ok("lpadmin -p p -o stty=9600");
    assert_eq!(line.read_through("\n"), "hello\n");
    assert_has(&service.fails("lp -d p -o stty=fast --wait doc"), "Bad stty setting");
}

#[test]
fn a_script_that_crashes_on_one_job_holds_only_that_one() {
    let service = Service::start();
    service.script_printer("p", "grep -q bad $6 && exit 139; cat $6", "");
    service.ok("echo bad | lp -d p; lp -d p --wait doc");
    service.await_output("lpstat -l -o p-1", "takes other requests");
}
