//! Queues whose backend is a stock one that formats.

use crate::support::{Service, TcpPrinter, assert_has};

fn service_with(device_keys: &str) -> Service {
    let service = Service::start();
    service.ok("touch q.out acct");
    service.write_qconfig(&format!("q:\n device = d\n acctfile = $HERE/acct\nd:\n{device_keys}\n"));
    service
}

#[test]
fn piobe_gets_the_flags_and_reports_its_pages() {
    let service = service_with("file = $HERE/q.out\nbackend = /usr/lpd/piobe");
    service.ok("qprt -#v -i3 -N2 doc");
    assert_eq!(service.printed().matches("   hello\r\n").count(), 2);
    assert_has(&service.read("acct"), "   2.00\t");
    assert_has(&service.fails("qprt -#v -l many doc"), "q:d does not take these flags");
    service.ok(": >q.out; lp -d q -o 'raw tray=2' --wait doc");
    assert_has(&service.read("q.out"), "hello\n");
    service.ok("cd root/usr/lib/lpd; test -x piobe -a -x pio/etc/pioout");
}

#[test]
fn piojetd_waits_for_its_printer_and_recovers_unaided() {
    let printer = TcpPrinter::switched_off();
    let service = service_with(&format!(
        "file = /var/spool/lpd/pio/@local/dev/hp@laser#hpJetDirect#9100\n\
         backend = /usr/lib/lpd/pio/etc/piojetd 127.0.0.1 {}",
        printer.port
    ));
    service.ok("enq doc");
    service.await_output("qchk", "DEV_WAIT");
    printer.switch_on();
    assert_has(&printer.text(), "hello\r\n");
    service.await_output("qchk", "READY");
}
