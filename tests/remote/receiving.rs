//! What the LPD server makes of what real senders do.

use std::io::Write;
use std::time::Duration;

use socket2::SockRef;

use crate::server::Server;
use crate::support::{assert_has, root_or_skip, wait_until};

const LOG: &str = "root/var/spool/lp/logs/lpsched";

#[test]
fn files_come_in_any_order_and_jobs_share_a_connection_and_a_number() {
    let server = Server::start();
    let mut wire = server.receiving();
    wire.job(7, "Pann", "1").agreed().job(7, "Pann", "2").agreed();
    wire.file("dfB008x", "4").agreed().file("dfA009x", "5").agreed().file("dfA008x", "3").agreed();
    wire.file("cfA008x", "Pann\nldfA008x\nldfB008x\n").agreed();
    wire.file("cfA009x", "Pann\nldfA009x\n").agreed();
    assert_eq!(wire.hang_up(), "");
    assert_eq!(server.printed(), "12345");
    assert_eq!(server.spool_files(), [""; 0]);
}

#[test]
fn repeated_lines_are_copies() {
    let server = Server::start();
    for (lines, expected) in
        [("fa\nfa\nfb\nfb\n", "ABAB"), ("fa\nfa\nfb\nfa\n", "AABA"), ("-N2\nfb\nfa\n", "BABA")]
    {
        server.write("p.out", "");
        server
            .receiving()
            .file("cfA001x", lines)
            .agreed()
            .file("a", "A")
            .agreed()
            .file("b", "B")
            .agreed();
        assert_eq!(server.printed(), expected);
    }
    assert_has(&server.log_entry("p-1"), "\nC 2\n");
}

#[test]
fn stray_bytes_and_odd_spellings_add_nothing() {
    let server = Server::start();
    let mut wire = server.wire();
    wire.send("\x02p \r\n").agreed();
    wire.send("\0\x0217 cfA001x\r\n").agreed().send("Pann\r\nldfA001x\r\n\0").agreed();
    wire.send("\0\r\n\x03003 dfA001X.example\n").agreed().send("a\0b\0\0").agreed();
    wire.file("cfA002x", "ldfA002x\nldfB002x\n").agreed().file("dfA002x", "").agreed();
    wire.send("\x031 dfB002x\n").agreed().send("c");
    assert_eq!(wire.hang_up(), "\0");
    assert_eq!(server.printed(), "a\0bc");
}

#[test]
fn data_of_unknown_length_ends_with_the_connection() {
    let server = Server::start();
    for length in ["0", "125899906843000", "999999999999", "2147483647"] {
        let mut wire = server.receiving();
        wire.file("cfA001x", "ldfA001x\n")
            .agreed()
            .send(format!("\x03{length} dfA001x\n"))
            .agreed();
        assert_eq!(wire.send("\0x\0").hang_up(), "\0");
    }
    assert_eq!(server.printed(), "\0x\0".repeat(4));
}

#[test]
fn a_transfer_that_is_cut_short_never_prints() {
    let server = Server::start_with("[lpd]\ntimeout = 2");
    let begin = |length: u32| {
        let mut wire = server.receiving();
        wire.file("cfA001x", "ldfA001x\n")
            .agreed()
            .send(format!("\x03{length} dfA001x\n"))
            .agreed()
            .send("half");
        wire
    };
    assert_eq!(begin(9).hang_up(), "");
    assert_has(&begin(3).refused(), "more bytes than it announced");
    SockRef::from(&begin(0).0).set_linger(Some(Duration::ZERO)).unwrap();
    assert_eq!(begin(0).rest(), "");
    // The first waits in memory, and the second in the spool.
    for data in [vec![b'x'; 10], vec![b'x'; 40_000]] {
        assert_eq!(begin(50_000).send(&data).hang_up(), "");
        server.receiving().file("cfA001x", "la\nlb\n").agreed().file("a", &data).agreed().hang_up();
        let mut wire = server.receiving();
        wire.file("dfA001x", &data).agreed().send("\x01\n").agreed().job(1, "", "whole").agreed();
    }
    assert_eq!(server.printed(), "wholewhole");
    wait_until("a clean spool", || server.spool_files().is_empty());
    assert_has(&server.read(LOG), "in the middle of a job");
}

#[test]
fn the_last_acknowledgement_survives_kill_9() {
    let server = Server::start();
    server.ok("disable p");
    server.receiving().job(1, "Pann", "kept").agreed();
    server.kill();
    server.ok(&format!("lpsched --lpd 127.0.0.1:{}", server.port));
    assert_has(&server.wire().send("\x03p\n").rest(), "1st\tann\t1\t");
    server.ok("lpenable p");
    assert_eq!(server.printed(), "kept");
}

#[test]
fn every_refusal_is_a_non_zero_byte_with_the_reason() {
    let server = Server::start_with("[limits]\njob_size = '1MiB'\njobs_per_queue = 1");
    assert_has(&server.wire().send("\x02nowhere\n").refused(), "unknown to the LP print service");
    assert_has(&server.receiving().send("\x032000000 dfA\n").refused(), "larger than the limit");
    assert_has(&server.receiving().send("\x022000000 cfA\n").refused(), "larger than the limit");
    assert_has(&server.receiving().send("\x03-1 dfA\n").refused(), "without a size");
    assert_has(&server.receiving().send([b'x'; 5000]).refused(), "too long");
    let mut wire = server.receiving();
    wire.file("cfA001x", "ldfA001x\n")
        .agreed()
        .send("\x030 dfA001x\n")
        .agreed()
        .send(vec![1; 9 << 20]);
    assert_has(&wire.refused(), "larger than the limit");

    server.ok("lpadmin -p p -I simple; disable p");
    assert_has(&server.receiving().file("cfA001x", "vdfA001x\n").refused(), "no filter");
    server.ok("lpadmin -p p -I nothing");
    assert_has(&server.receiving().job(1, "", "text").refused(), "no filter");
    server.ok("lpadmin -p p -I any; lp -d p doc");
    assert_has(&server.receiving().file("cfA001x", "ldfA001x\n").refused(), "reached its limit");
    server.ok("reject -r Broken p");
    assert_has(&server.wire().send("\x02p\n").refused(), "Broken");
    assert_eq!(server.queue().len(), 1);

    let full = Server::start_with("[limits]\nfree_space = '9000TiB'");
    assert_has(&full.receiving().send("\x035 dfA\n").refused(), "too full");
}

#[test]
fn text_from_the_wire_is_neither_a_path_nor_shell_syntax() {
    let server = Server::start();
    server.script_printer("p", "eval \"echo $2 $3 $5\"; cat $6", "-o nobanner");
    let control = b"P`touch made`\nJcaf\xe9 $(touch made)\nO;touch made\nN>made\nU../../../../../doc\nf../../../../../made\n";
    server
        .receiving()
        .file("cfA001/../made", control)
        .agreed()
        .file("../../../../../made", "data")
        .agreed();
    server.await_idle();
    assert_eq!(
        server.bytes("p.out"),
        b"127.0.0.1!_touch_made_ caf\xe9 __touch made_ _touch made nobanner\ndata"
    );
    assert_eq!(server.ok("find . -name 'made*'; cat doc"), "hello\n");
}

#[test]
fn the_control_file_chooses_banner_format_and_mail() {
    let server = Server::start();
    server.ok("lpadmin -p p -m standard -o nobanner");
    server.receiving().job(1, "Pann\nLann\nJMarch\nMann", "x\n").agreed();
    assert_has(&server.printed(), "March");
    server.await_file("mail", "ann@");
    for (control, expected) in [("fa\n", "x\r\n"), ("la\n", "x\n"), ("THeading\npa\n", "Heading")] {
        server.write("p.out", "");
        server.receiving().file("cfA001x", control).agreed().file("a", "x\n").agreed();
        assert_has(&server.printed(), expected);
    }
}

#[test]
fn remote_jobs_run_as_nobody() {
    if !root_or_skip() {
        return;
    }
    let server = Server::start_with("user = 'lp'");
    server.script_printer("p", "id -un; cat $6", "");
    server.receiving().job(1, "Proot", "data").agreed();
    assert_eq!(server.printed(), "nobody\ndata");
}

#[test]
fn five_hundred_idle_and_dripping_clients_stall_no_job() {
    let server = Server::start_with("[lpd]\nconnections = 400");
    let mut idle: Vec<_> = (0..250).map(|_| server.wire()).collect();
    for _ in 0..250 {
        let mut wire = server.receiving();
        wire.file("cfA001x", "ldfA001x\n").agreed().send("\x030 dfA001x\n").agreed().send("drip");
        idle.push(wire);
    }
    server.receiving().job(1, "", "remote").agreed();
    server.ok("lp -d p doc");
    assert_eq!(server.printed(), "remotehello\n");
    assert_eq!(idle[0].rest(), "", "the idlest made room");
    // Or their ends would be the ends of their jobs.
    server.kill();
}

#[test]
fn a_connection_that_is_evicted_or_only_drips_prints_nothing() {
    for settings in ["timeout = 2", "connections = 1"] {
        let server = Server::start_with(&format!("[lpd]\n{settings}"));
        let mut wire = server.receiving();
        wire.file("cfA001x", "ldfA001x\n").agreed().send("\x030 dfA001x\n").agreed().send("drip");
        server.receiving().job(1, "", "whole").agreed();
        wait_until("the server to hang up", || wire.0.write_all(b".").is_err());
        assert_eq!(server.printed(), "whole");
    }
}

#[test]
fn strangers_make_room_before_an_admitted_sender_does() {
    let server = Server::start_with("[lpd]\nconnections = 3");
    let mut senders = [server.receiving(), server.receiving()];
    let mut stranger = server.wire_from(2);
    stranger.0.set_read_timeout(Some(Duration::from_millis(1500))).unwrap();
    assert!(stranger.0.peek(&mut [0]).is_err(), "nobody goes while there is room");
    server.receiving().job(1, "", "a").agreed();
    assert_eq!(stranger.rest(), "");
    senders.iter_mut().for_each(|wire| _ = wire.job(2, "", "b").agreed());
    assert_eq!(server.printed(), "abb");
}
