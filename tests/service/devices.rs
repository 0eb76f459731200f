//! Port 9100, FIFOs and serial lines.

use std::io::{ErrorKind, Read, Write};

use crate::support::{Pty, Service, TcpPrinter, assert_has};

pub fn tcp_service(flags: &str) -> (Service, TcpPrinter) {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    service.ok(&format!(
        "lpadmin -p p -m raw -v {} -E {flags}; head -c 8000000 /dev/urandom >big",
        printer.uri()
    ));
    (service, printer)
}

#[test]
fn an_unreachable_printer_keeps_its_jobs_and_resumes_unaided() {
    let (service, printer) = (Service::start(), TcpPrinter::switched_off());
    service.ok(&format!(
        "lpadmin -p p -m raw -v {} -o retry=1 -o resend=0 -E; echo one | lp -dp; echo two | lp -dp",
        printer.uri()
    ));
    let status =
        service.await_output("lpstat -p", "printer p waiting for auto-retry. available.\n");
    assert_has(
        &status,
        &format!("\tCan't open {}: Connection refused.\n\tfault since ", printer.uri()),
    );
    assert_has(&status, "; next try at ");
    printer.switch_on();
    assert_eq!([printer.text(), printer.text()], ["one\n", "two\n"]);
    service.await_idle();
    assert_has(&service.ok("lpstat -p"), "is idle");
    assert!(!service.request_log().contains("interrupted"));
}

#[test]
fn one_connection_to_a_port_at_a_time_whatever_the_queue_calls_it() {
    let (service, printer) = tcp_service("");
    service.ok(&format!(
        "lpadmin -p q -m raw -v socket://localhost:{} -E; echo one | lp -dp",
        printer.port
    ));
    let mut first = printer.accept();
    first.read_to_end(&mut Vec::new()).unwrap();
    service.ok("echo two | lp -dq");
    service.await_output("lpstat -p q", "now printing");
    assert_has(&service.ok("lpstat -p p"), "now printing p-1");
    assert!(printer.try_accept().is_none());
    drop(first);
    assert_eq!(printer.text(), "two\n");
}

#[test]
fn a_printer_that_talks_before_it_listens_gets_the_whole_job() {
    let (service, printer) = tcp_service("");
    for edit in [":", "echo '#' >>root/etc/lp/interfaces/p"] {
        service.ok(&format!("{edit}; lp -dp big"));
        let (mut stream, mut data) = (printer.accept(), Vec::new());
        stream.write_all(&vec![b's'; 20 << 20]).unwrap();
        stream.read_to_end(&mut data).unwrap();
        assert!(data == service.bytes("big"));
    }
}

#[test]
fn a_reset_is_never_a_success_even_after_the_last_byte() {
    let (service, printer) = tcp_service("-o retry=1");
    service.ok("lp -dp doc");
    let mut stream = printer.accept();
    stream.read_to_end(&mut Vec::new()).unwrap();
    socket2::SockRef::from(&stream).set_linger(Some(std::time::Duration::ZERO)).unwrap();
    drop(stream);
    assert_eq!(printer.text(), "hello\n");
    service.await_idle();
    assert_has(&service.log_entry("p-1"), "s 0x0010\nI interrupted 1\n");
}

#[test]
fn a_printer_that_hangs_up_before_the_data_has_not_printed() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    service.script_printer(
        "p",
        "until [ -e $HERE/go ]; do sleep 0.02; done; cat $6",
        &format!("-v {}", printer.uri()),
    );
    service.ok("lp -dp doc");
    drop(printer.accept());
    service.ok("touch go");
    assert_eq!(printer.text(), "hello\n");
}

#[test]
fn a_stall_is_reported_but_the_job_goes_on() {
    let (service, printer) = tcp_service("-o stall=1");
    service.ok("lp -dp big");
    let (mut stream, mut data) = (printer.accept(), Vec::new());
    assert_has(
        &service.await_output("lpstat -p", "faulted printing p-1."),
        "The printer has stalled",
    );
    stream.read_to_end(&mut data).unwrap();
    drop(stream);
    assert!(data == service.bytes("big"));
    service.await_idle();
    assert!(service.log_entry("p-1").ends_with("s 0x0010\n"));
}

#[test]
fn cancelling_a_stalled_job_resets_the_connection() {
    let (service, printer) = tcp_service("");
    service.ok("lp -dp big");
    let mut stream = printer.accept();
    stream.read_exact(&mut [0]).unwrap();
    service.ok("cancel p-1");
    assert_eq!(stream.read_to_end(&mut Vec::new()).unwrap_err().kind(), ErrorKind::ConnectionReset);
}

#[test]
fn close_wait_leaves_the_closing_to_the_printer() {
    let (service, printer) = tcp_service("-o close=wait -o stall=1");
    service.ok("lp -dp doc");
    let mut stream = printer.accept();
    stream.read_exact(&mut [0; 6]).unwrap();
    service.await_output("lpstat -p", "not closed the connection");
    stream.set_nonblocking(true).unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    drop(stream);
    service.await_idle();
    assert!(service.log_entry("p-1").ends_with("s 0x0010\n"));
}

#[test]
fn close_linger_gets_past_a_printer_that_never_closes() {
    let (service, printer) = tcp_service("-o close=linger -o linger=1");
    service.ok("lp -dp --wait doc");
    assert_eq!(printer.text(), "hello\n");
}

#[test]
fn a_fifo_job_waits_for_a_reader_and_for_all_of_it_to_be_read() {
    let service = Service::start();
    service.ok("mkfifo fifo; lpadmin -p p -m raw -v $HERE/fifo -o retry=1 -E; lp -dp doc");
    service.await_output("lpstat -p", "nothing reads the FIFO");
    assert_eq!(service.ok("dd if=fifo bs=1 count=2"), "he");
    service.await_output("lpstat -l", "interrupted once");
    assert_eq!(service.ok("cat fifo"), "hello\n");
    service.await_idle();
}

#[test]
fn a_missing_or_failing_device_is_a_fault_and_the_job_stays() {
    let service = Service::start();
    assert_has(
        &service.run("lpadmin -p p -m raw -v $HERE/usb/lp0 -o retry=1 -E").stderr,
        "warning: Can't write to the device",
    );
    service.ok("lpadmin -p full -m raw -v /dev/full -E; lp -dp doc; lp -dfull doc");
    service.await_output("lpstat -p full", "Can't send to /dev/full: No space left on device.");
    service.await_output("lpstat -p p", "No such file or directory");
    service.ok("mkdir usb; touch usb/lp0");
    service.await_file("usb/lp0", "hello\n");
    assert_has(&service.ok("lpstat -o full"), "full-2");
}

#[test]
fn a_script_gets_a_serial_line_itself_for_reading_too() {
    let (service, mut line) = (Service::start(), Pty::open());
    service.script_printer(
        "p",
        "stty 2400 -echo 0<&1; echo ready?; read answer 0<&1; echo \"got $answer\"",
        &format!("-v {}", line.path),
    );
    service.ok("lp -dp doc");
    line.read_through("ready?\r\n");
    line.send("yes\n");
    assert_eq!(line.read_through("\r\n"), "got yes\r\n");
    assert_eq!(service.ok(&format!("stty -F {} speed", line.path)), "2400\n");
}

#[test]
fn a_lost_carrier_is_a_fault_whatever_the_script_makes_of_it() {
    let service = Service::start();
    service.ok("yes | head -c 3000000 >big");
    for (name, interface) in [("stock", "-m standard"), ("site", "-i script")] {
        let mut line = Pty::open();
        service.write("script", "cat $6; exit 0");
        service.ok(&format!("ln -s {} {name}; lpadmin -p {name} -v $HERE/{name} {interface} -F wait -E; lp -d{name} big", line.path));
        line.await_data();
        drop(line);
        service.await_output(&format!("lpstat -p {name}"), "the carrier was lost");
        assert_has(&service.ok(&format!("lpstat -l -o {name}")), "interrupted once");
    }
}
