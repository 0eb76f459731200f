//! `piobe` behind a real queue.

use crate::support::{Service, TcpPrinter, assert_has};

#[test]
fn qprt_prints_previews_and_fails_without_taking_the_queue_down() {
    let service = Service::start();
    service.ok(": >lp0; printf '2\\n%s\\nasc\\n' $HERE/lp0 | mkvirprt -A file; chvirprt -q asc -d lp0 -a i=1");
    service.ok("chvirprt -q asc -d lp0 -a f1=false; qprt -Pasc -f1 doc; qprt -Pasc -a1 -C -z1 -p12 doc; qprt -Pasc -N2 -t1 doc");
    service.await_idle();
    assert_eq!(service.read("lp0"), "\r\n hello\r\n\x0c".repeat(2));
    assert_has(&service.log_entry("asc-1"), "s 0x0100");
    assert_has(
        &service.await_file("mail", "PIPELINE OF FILTERS"),
        "The pipeline ended with status 1.",
    );
    assert_has(&service.fails("qprt -Pasc '-#v' -z9 doc"), "Bad value of -z");
}

#[test]
fn piojetd_formats_for_a_network_printer() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    service.ok(&format!(
        "mkque -q hp; mkquedev -q hp -d d -a 'backend = /usr/lib/lpd/pio/etc/piojetd 127.0.0.1 {}'
         mkvirprt -q hp -d d -t generic -s pcl; qprt -Php -Y1 doc",
        printer.port
    ));
    let job = printer.text();
    assert!(job.contains("\x1b&l1S") && job.ends_with("hello\r\n\x0c\x1bE"), "{job:?}");
}
