//! Control characters in what labels a job, and in listings.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::{Service, assert_has, free_port};

const TITLE: &str = "\"$(printf 'a\\023b\\302\\233c\\r')\"";

#[test]
fn a_title_with_control_characters_is_cleaned_and_prints() {
    let service = Service::start();
    service.script_printer("p", "echo \"<$3>\"", "");
    let commands = [
        "lp -dp -t",
        "lp --wait -dp -t",
        "lpr -Pp -J",
        "lpr -Pp -T",
        "LP_DIALECT=aix lp -dp -t",
        "LP_DIALECT=aix lpr -Pp -J",
    ];
    for command in commands {
        service.ok(&format!("{command} {TITLE} doc"));
    }
    let held = service.submit("-dp -H hold doc");
    service.ok(&format!("lp -i {held} -t {TITLE} -H resume"));
    service.await_idle();
    assert_eq!(service.read("p.out"), "<a b c>\n".repeat(commands.len() + 1));
    for command in ["enq", "qprt"] {
        service.ok(&format!("{command} -Pp -T {TITLE} doc"));
    }
    service.await_idle();
    assert_eq!(service.request_log().matches("\nT a b c\n").count(), commands.len() + 3);
}

#[test]
fn a_title_from_another_machine_is_cleaned_and_prints() {
    let (service, lpd, http) = (Service::unstarted(""), free_port(), free_port());
    service
        .ok(&format!("lpsched --lpd 127.0.0.1:{lpd} --http 127.0.0.1:{http}; lpsystem 127.0.0.1"));
    service.script_printer("p", "echo \"<$3>\"", "");
    let title = "a\x13b\u{9b}c\r";
    let control = format!("Hfar\nPann\nJ{title}\nfdfA001far\n");
    let lpd_job =
        format!("\x02p\n\x02{} cfA001far\n{control}\0\x032 dfA001far\nx\n\0", control.len());
    let mut ipp = "\x01\x01\0\x02\0\0\0\x01\x01".to_owned();
    for (tag, name, value) in [
        ('\x47', "attributes-charset", "utf-8"),
        ('\x48', "attributes-natural-language", "en"),
        ('\x45', "printer-uri", "ipp://localhost/printers/p"),
        ('\x42', "job-name", title),
    ] {
        let length = |text: &str| char::from(text.len() as u8);
        ipp += &format!("{tag}\0{}{name}\0{}{value}", length(name), length(value));
    }
    let ipp_job = format!(
        "POST /printers/p HTTP/1.1\r\nHost: localhost:{http}\r\nContent-Type: application/ipp\r\n\
         Content-Length: {}\r\nConnection: close\r\n\r\n{ipp}\x03x\n",
        ipp.len() + 3
    );
    for (port, job) in [(lpd, lpd_job), (http, ipp_job)] {
        let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.write_all(job.as_bytes()).unwrap();
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
    }
    service.await_idle();
    assert_eq!(service.read("p.out"), "<a b c>\n<a b c>\n");
}

#[test]
fn no_listing_passes_a_c1_control_to_a_terminal() {
    let service = Service::start();
    service.write(
        "root/var/spool/lp/logs/requests",
        "= p-9, uid 0, gid 0, size 1, Tue May  3 14:43:10 1994\nT a\u{9b}b\nU far!a\u{9b}b\ns 0x0010\n",
    );
    service.ok("c=$(printf 'a\\302\\233b'); cp doc $c
         lpadmin -p p -v $HERE/$c.out -D $c -u deny:$c -A \"echo $c\" -o k=$c; accept p; disable -r $c p
         echo \"Ribbon color: $c\" | lpforms -f f -; echo \"Command: $c\" | lpfilter -f own -
         lpusers -q 5 -u $c; lpsystem -y $c far; lp -dp -t $c -o x=$c $c");
    for listing in [
        "lpstat -t -l -f",
        "lpstat -t -l -f --json",
        "lpstat -W completed -o -l",
        "lpstat -W completed -o --json",
        "lpadmin -p p -A list --json",
        "lpq -l -Pp",
        "qchk -L -Pp",
        "lp -dp --explain doc",
        "lpforms -f f -l",
        "lpfilter -f own -l",
        "lpusers -l",
        "lpsystem -l",
    ] {
        let shown = service.ok(&format!("script -qec '{listing}' /dev/null"));
        assert!(shown.contains('a') && !shown.contains('\u{9b}'), "{listing}: {shown:?}");
    }
    // A definition that goes to a file can be fed back.
    assert_has(&service.ok("lpfilter -f own -l"), "Command: a\u{9b}b");
}
