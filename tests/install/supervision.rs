//! What systemd and Pacemaker rely on.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use crate::support::{Service, TcpPrinter, assert_has};

#[test]
fn systemd_hears_of_readiness_life_and_the_stop() {
    let service = Service::unstarted("");
    let systemd = UnixDatagram::bind(service.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let script = ": >journal; export JOURNAL_STREAM=$(stat -c %d:%i journal)
        NOTIFY_SOCKET=$HERE/notify WATCHDOG_USEC=150000 exec lpsched --foreground >out 2>>journal";
    let mut scheduler = service.shell(script).spawn().unwrap();
    let mut messages = std::iter::repeat_with(|| {
        let mut message = [0; 64];
        let length = systemd.recv(&mut message).unwrap();
        String::from_utf8_lossy(&message[..length]).trim().to_owned()
    });
    assert_eq!(messages.next().unwrap(), "READY=1");
    assert_eq!(service.ok("lpstat -r"), "scheduler is running\n");
    assert_eq!(messages.by_ref().take(3).collect::<Vec<_>>(), ["WATCHDOG=1"; 3]);
    service.ok(&format!("kill {}", scheduler.id()));
    assert_eq!(messages.find(|message| message != "WATCHDOG=1").unwrap(), "STOPPING=1");
    assert!(scheduler.wait().unwrap().success());
    assert!(service.read("journal").starts_with("<6>print services started"));
    assert_has(&service.read("root/var/spool/lp/logs/lpsched"), "Z  INFO print services started");
}

/// The standby has its own root, in which only the two shared directories are the same.
#[test]
fn a_standby_is_refused_while_the_first_lives_and_then_takes_over_every_job() {
    let (service, printer) = (Service::start(), TcpPrinter::switched_off());
    service.ok(&format!("lpadmin -p p -v {} -m raw -o retry=1 -E", printer.uri()));
    service.ok("for n in $(seq 20); do echo job $n | lp -dp; done; lp -dp -H hold doc");
    service.ok("mkdir -p standby/etc standby/var/spool
        ln -s $HERE/root/etc/lp standby/etc; ln -s $HERE/root/var/spool/lp standby/var/spool");
    let (standby, first) = ("LP_ROOT=$HERE/standby lpsched", service.scheduler());
    assert_has(&service.fails(standby), "Print services already active.");
    // From another machine the socket leads nowhere, and only the lock tells.
    service.ok("mv root/var/spool/lp/fifos/socket root/var/spool/lp/fifos/aside");
    assert_has(&service.fails(standby), "Print services already active.");
    service.ok("mv root/var/spool/lp/fifos/aside root/var/spool/lp/fifos/socket");
    assert_eq!(service.scheduler(), first);

    service.kill();
    service.ok(&format!("rm -r root/usr; {standby}"));
    printer.switch_on();
    (1..=20).for_each(|number| assert_eq!(printer.text(), format!("job {number}\n")));
    service.ok("lp -i p-21 -H resume");
    assert_eq!(printer.text(), "hello\n");
    service.await_idle();
    assert!(printer.try_accept().is_none());
    assert_eq!(service.submit("-dp -H hold doc"), "p-22");
}
