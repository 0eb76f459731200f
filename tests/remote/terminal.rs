//! Printers on the printer port of a terminal.

use std::io::Read;

use crate::support::{Pty, Service, assert_has};

#[test]
fn every_block_goes_between_mc5_and_mc4_and_the_session_is_left_alone() {
    let (service, mut terminal) = (Service::start(), Pty::open());
    let modes = || service.ok(&format!("stty -g <{}", terminal.path));
    let before = modes();
    service
        .ok(&format!("lpadmin -p p -v {} -o 'via-terminal=vt220 banner=never' -E", terminal.path));
    service.write("long", format!("{}\x1b[4i\x1b[2J end\n", "line\n".repeat(200)));
    service.ok("lp -d p --wait long");
    assert_eq!(modes(), before);

    let received = terminal.read_through("end\r\n\x1b[4i");
    let mut printed = String::new();
    for block in received.split_terminator("\x1b[4i") {
        printed += block.strip_prefix("\x1b[5i").expect("nothing reaches the screen");
    }
    assert!(received.matches("\x1b[5i").count() > 4);
    assert_eq!(printed, service.read("long").replace('\n', "\r\n"));

    terminal.send("typed\n");
    service.script_printer(
        "s",
        "echo script",
        &format!("-v {} -o via-terminal=vt220", terminal.path),
    );
    service.ok("lp -d s --wait doc");
    terminal.read_through("\x1b[5iscript\n\x1b[4i");
    let mut typed = [0; 6];
    terminal.line.read_exact(&mut typed).unwrap();
    assert_eq!(&typed, b"typed\n");
}

#[test]
fn a_terminal_without_a_printer_port_is_refused() {
    let service = Service::start();
    assert_has(
        &service.fails("lpadmin -p p -v /dev/null -o via-terminal=dumb"),
        "has no mc5 and mc4",
    );
    assert_has(&service.fails("lpadmin -p p -s sun -o via-terminal=vt220"), "Illegal combination");
}
