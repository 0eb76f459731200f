//! `sysvlp check`.

use std::io::{BufRead, BufReader, Read, Write};

use crate::support::{Service, TcpPrinter, assert_has, root_or_skip};
use crate::{assert_has_all, json};

#[track_caller]
fn check(service: &Service, status: i32) -> String {
    let ran = service.run("./sysvlp check --timeout 30");
    assert_eq!(ran.status, status, "{ran:#?}");
    ran.stdout
}

#[test]
fn a_healthy_service_is_ok_and_a_stopped_one_is_critical() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    service.ok(&format!("lpadmin -p p -v {} -E; lp -dp -H hold doc", printer.uri()));
    assert_has(
        &check(&service, 0),
        "LP OK - nothing is wrong | printers=1 faulted=0 requests=1 oldest_request=",
    );
    assert_eq!(printer.accept().read(&mut [0]).unwrap(), 0);
    service.ok("disable -r toner p");
    assert_has(
        &check(&service, 1),
        "warning: printer p: It is disabled: toner. Start it with lpenable p.",
    );
    assert_eq!(service.run("./sysvlp check --timeout 0").status, 3);
    service.ok("lpshut");
    assert_has(&check(&service, 2), "LP CRITICAL - scheduler: It is not running.");
    assert_eq!(service.run("LP_ROOT=$HERE/none ./sysvlp check; ls none").status, 2);
}

#[test]
fn missing_programs_and_devices_are_named_with_a_remedy() {
    let (service, off) = (Service::start(), TcpPrinter::switched_off());
    service.write("old", "#!/opt/bin/rexx\n");
    service.ok("chmod +x old
        printf 'Command: cat | /opt/gone -x' | lpfilter -f gone -
        printf 'Command: %s/old' $HERE | lpfilter -f old -");
    service.script_printer("script", "#!/opt/bin/rexx\n", "-A /opt/pager");
    service.file_printer("file", "");
    service.ok(&format!("rm file.out; lpadmin -p net -v {} -E", off.uri()));
    service.ok("mkque -q aix; mkquedev -q aix -d d -a 'backend = /opt/backend'");
    let report = check(&service, 2);
    assert_has_all(
        &report,
        &[
            "critical: filter gone: The program /opt/gone is not installed. Install it",
            "old needs /opt/bin/rexx, which is not installed.",
            "script\" needs /opt/bin/rexx, which is not installed.",
            "warning: alert of printer script: The program /opt/pager is not installed.",
            "critical: printer file: Can't write to the device",
            "critical: printer aix: Can't read \"/opt/backend\"",
            &format!(
                "critical: printer net: Can't reach port {} of 127.0.0.1: Connection refused.",
                off.port
            ),
        ],
    );
    assert!(!service.run("./sysvlp check --no-probe").stdout.contains("printer net"));
    service.ok("lp -d net doc");
    service.await_output("./sysvlp check --no-probe", "critical: printer net: It has a fault");
    let found = json(&service.run("./sysvlp check --json").stdout);
    assert_eq!((&found["status"], &found["figures"]["requests"]), (&"critical".into(), &1.into()));
    assert_eq!(found["findings"][0]["subject"], "filter gone");
}

#[test]
fn set_aside_requests_and_bad_hand_edits_are_found() {
    let service = Service::start();
    service.file_printer("p", "-I simple,odd");
    service
        .ok("disable p; lp -dp doc; lp -dp -T odd doc; lpadmin -p p -I simple; reject p; lpshut");
    service.ok("echo garbage >root/var/spool/lp/requests/1-0; lpsched");
    service.ok("echo 'Fault: sulk' >>root/etc/lp/printers/p/configuration; chmod o+w root/etc/lp/interfaces/p");
    assert_has_all(
        &check(&service, 1),
        &[
            "warning: request 1: It was damaged, and is set aside in",
            "warning: request p-2: It is set aside: it is held since it can no longer print",
            "Bad fault recovery \"sulk\".",
            "interfaces/p\". Run chmod o-w ",
            "note: printer p: It is disabled",
        ],
    );
    service.configure("colour = 1");
    assert_has(&check(&service, 2), "critical: configuration: The next start will fail");
}

#[test]
fn a_full_disk_a_dead_relay_and_a_dead_directory_are_found() {
    let (relay, directory) = (TcpPrinter::switched_off(), TcpPrinter::switched_off());
    let mail = format!("[mail]\nrelay = 'smtp://127.0.0.1:{}'\n", relay.port);
    let service = Service::start_with(&format!("[limits]\nfree_space = '9000TiB'\n{mail}"));
    service.write(
        "root/etc/ldapsvc/server.print",
        format!(
            "PRINTSERVER=127.0.0.1\nLDAPPORT={}\nPRINTBINDDN=ou=print,cn=aixdata\n",
            directory.port
        ),
    );
    service.write("root/etc/ldapsvc/system.print", "PRINTBINDPASSWD=secret\n");
    let report = check(&service, 2);
    assert_has_all(
        &report,
        &[
            "critical: disk: The disk of the spool",
            &format!("warning: mail: The relay 127.0.0.1:{} takes no mail", relay.port),
            "critical: directory: ",
            &directory.port.to_string(),
            "warning: permissions: Every user can read",
        ],
    );
    assert!(!report.contains("secret"));
    relay.switch_on();
    let server = std::thread::spawn(move || {
        let mut stream = relay.accept();
        stream.write_all(b"220 ready\r\n").unwrap();
        let lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
        lines
            .take_while(|line| stream.write_all(b"250 ok\r\n").is_ok() && line != "QUIT")
            .collect::<String>()
    });
    assert!(!check(&service, 2).contains("mail:"));
    assert!(!server.join().unwrap().contains("MAIL FROM"));
}

#[test]
fn wrong_owners_are_found_even_while_it_is_stopped() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.script_printer("p", "cat $6", "");
    check(&service, 0);
    let refused = service.run_as("bin", "./sysvlp check");
    assert!(refused.status == 3 && refused.stdout.starts_with("LP UNKNOWN - You aren't allowed"));
    service.ok("chmod 700 root/etc/lp/interfaces/p");
    assert_has(
        &check(&service, 2),
        "runs as each submitter, who may not read it. Give it mode 755.",
    );
    service.ok("lpshut; chown root root/var/spool/lp/temp");
    assert_has(
        &check(&service, 2),
        "temp\" belongs to uid 0, so the service can't use it. Run chown -R",
    );
}
