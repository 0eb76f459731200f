//! Programs that call the print commands: Java and Samba themselves, and the command lines of others.

use crate::support::{Service, assert_has, login, root_or_skip};

#[test]
fn java_lists_the_queues_and_prints_on_the_default() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start();
    service.file_printer("p", "-m raw");
    service.ok(
        "lpadmin -d p; lpadmin -p a -v /dev/null; accept a; lp -d a doc; lp -d a doc; reject a",
    );
    service.write("PrintWithJava.java", include_str!("PrintWithJava.java"));
    let script = "javac -Xlint:all -Werror PrintWithJava.java; java -Djava.awt.headless=true -cp . PrintWithJava doc";
    assert_eq!(service.on_own_machine(&[], script), "p accepting-jobs 0\na not-accepting-jobs 2\n");
    service.await_file("p.out", "hello\nhello\n");
    service.await_file("root/var/spool/lp/logs/requests", "T From Java\n");
}

#[test]
fn samba_prints_and_reads_the_queue() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.file_printer("laser", "-m raw");
    service.ok(
        "disable laser; lp -d laser doc; lp -d laser -H hold doc; printf 'from Windows' >report",
    );
    service.configure_samba(
        "log level = 3\nload printers = no\nmap to guest = bad user\nlpq cache time = 0\nserver min protocol = NT1\n\
         client min protocol = NT1\n[laser]\npath = $HERE/smb\nprintable = yes\nprinting = sysv\nguest ok = yes\n",
    );
    // Only Samba's log tells how many of lpstat's lines it could read.
    let script = "mount -t tmpfs none /var/log/samba; mkdir /run/samba; smbd -s $HERE/smb.conf -D
        smb() { smbclient -s smb.conf -N -U% //127.0.0.1/laser \"$@\"; }
        has_read_all() { smb -m NT1 -c queue; grep -rq '3 jobs in queue for laser' /var/log/samba; }
        await smb -c 'print report'
        await has_read_all";
    service.on_own_machine(&["samba"], script);
    assert_has(&service.ok("lpstat -o"), "laser-3                 nobody              12");
    service.ok("lpenable laser");
    assert_eq!(service.await_file("laser.out", "Windows"), "hello\nfrom Windows");
}

#[test]
fn the_command_lines_of_other_callers_print() {
    let service = Service::start();
    service.file_printer("Q", "-m raw");
    for (line, copies) in [
        ("lp -c -dQ F; rm F", 1),
        ("lpr -PQ -JTITLE -#2 -h -oOPTIONS F", 2),
        ("lpr -PQ '-JA title' '-o job-sheets=standard' F", 1),
        ("lp -c -dQ -tTITLE -n2 '-o nobanner' -oOPTIONS F", 2),
        ("lp -dQ -n2 -onb -or F; rm F", 2),
        ("cat F | lpr -PQ -#2 -T\"A title\"", 2),
        ("lp -c -dQ -n2 -t\"A title\" F", 2),
        ("lpr -PQ <F", 1),
        ("lp '-d Q' <F", 1),
        ("lpr -P Q -h <F", 1),
        ("lp F -d Q -o landscape", 1),
        ("lpr -PQ -oraw <F", 1),
        ("lp -d Q -o raw -s - <F", 1),
        ("lp -h localhost:631 -d Q -o raw F", 1),
    ] {
        service.ok(&format!(": >Q.out; printf '\\033E\\n' >F; {line}"));
        service.await_idle();
        assert_eq!(service.read("Q.out"), "\x1bE\n".repeat(copies), "{line}");
    }
}

#[test]
fn listings_yield_what_other_callers_parse() {
    let service = Service::start();
    service.file_printer("Q", "-m raw");
    service.ok("lpadmin -p far -s sun -c both; lpadmin -d Q; disable -r 'Paper: none' Q");
    assert_eq!(service.ok("lp doc -d Q | cut -d' ' -f4"), "Q-1\n");
    for (script, expected) in [
        // Java and LibreOffice
        ("lpc status all | grep : | sed -e 's/://'", "Q\nfar\nboth\n"),
        (
            "lpc status Q | sed -n 2,4p",
            "\tqueuing is enabled\n\tprinting is disabled\n\t1 entry in spool area\n",
        ),
        ("lpstat -d | cut -d: -f2", " Q\n"),
        ("lpstat -v | cut -d' ' -f3", "Q:\nfar:\n"),
        ("lpstat -v none 2>&1 | grep -c 'unknown printer'", "1\n"),
        ("lpstat -a Q | cut -d' ' -f1-3", "Q accepting requests\n"),
        ("lpstat -R Q | wc -l", "1\n"),
        ("lpstat -s | grep '^system for'", "system for far: sun\n"),
        // Samba and SAP
        (
            "lp -i Q-1 -H hold; lpstat -oQ | awk '{print $1, $2, $3, $5 $6 ~ /^[0-9]+:[0-9]+$/, $7, $8}'",
            &format!("Q-1 {} 6 1 being held\n", login()),
        ),
        ("lpq -PQ | grep -c '^1st'", "1\n"),
        // Checkmk, unix-print and zebra
        (
            "lp -i Q-1 -H resume; LP_DATE_FORMAT='%a %b %d %H:%M:%S %Y' lpstat -o | grep -cE ' [A-Z][a-z]{2} [A-Z][a-z]{2} [0-9]{2} [0-9:]{8} [0-9]{4}$'",
            "1\n",
        ),
        ("lpstat -p | grep ^printer | cut -d' ' -f2-4", "Q disabled since\nfar disabled since\n"),
        (
            "cancel Q-1 >/dev/null; lpenable Q >/dev/null; lpstat -lp Q | grep -oE '^printer Q is idle[.]|Description|Connection'",
            "printer Q is idle.\nDescription\nConnection\n",
        ),
    ] {
        assert_eq!(service.ok(script), expected, "{script}");
    }
}
