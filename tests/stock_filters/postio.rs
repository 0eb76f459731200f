use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::process::{Child, Command, Stdio};

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};

use crate::support::*;

/// The printer's end of a serial line, with a filter at the other.
struct Printer {
    line: PtyMaster,
    filter: Child,
}

impl Printer {
    fn receiving(command: &mut Command, document: impl AsRef<[u8]>) -> Self {
        let line = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&line).and(unlockpt(&line)).unwrap();
        let port = File::options().read(true).write(true).open(ptsname_r(&line).unwrap()).unwrap();
        let command = command.stdin(file_of(document)).stdout(port).stderr(Stdio::piped());
        Self { line, filter: command.spawn().unwrap() }
    }

    fn read_until(&mut self, end: u8) -> String {
        let mut received = Vec::new();
        while received.last() != Some(&end) {
            let mut waiting = [PollFd::new(self.line.as_fd(), PollFlags::POLLIN)];
            assert_eq!(poll(&mut waiting, 30_000_u16), Ok(1), "{}", received.escape_ascii());
            let mut byte = [0];
            self.line.read_exact(&mut byte).unwrap();
            received.extend(byte);
        }
        string(&received).replace('\r', "")
    }

    fn say(&mut self, message: &str) {
        self.line.write_all(message.as_bytes()).unwrap();
    }

    fn outcome(self) -> (i32, String) {
        let output = self.filter.wait_with_output().unwrap();
        (output.status.code().unwrap(), string(&output.stderr))
    }
}

#[test]
fn anything_but_a_terminal_gets_a_plain_copy() {
    assert_eq!(filter("postio", b"%!\n\xff\x04"), b"%!\n\xff\x04");
    let full = File::create("/dev/full").unwrap();
    assert_eq!(feed(program("postio").stdout(full), "%!").status.code(), Some(129));
}

#[test]
fn a_job_ends_when_the_printer_says_so_and_its_words_are_not_echoed() {
    let mut printer =
        Printer::receiving(&mut program("postio --answer-timeout 600"), "%!\nshowpage\n");
    assert_eq!(printer.read_until(0x04), "%!\nshowpage\n\x04");
    printer.say("%%[ status: busy ]%%\r\n");
    assert!(!printer.read_until(0x14).contains("busy"));
    printer.say("\x04");
    assert_eq!(printer.outcome(), (0, String::new()));
}

#[test]
fn printer_trouble_is_a_fault_until_it_passes() {
    let mut printer = Printer::receiving(&mut program("postio"), "%!\n");
    printer.read_until(0x04);
    printer.say("%%[ PrinterError: out of paper ]%%\r\n%%[ status: printing ]%%\r\n\x04");
    assert_eq!(printer.outcome(), (0, "PrinterError: out of paper\nprinter ok\n".into()));
}

#[test]
fn a_postscript_error_fails_the_job_and_not_the_printer() {
    let mut printer = Printer::receiving(&mut program("postio"), "%!\noops\n");
    printer.read_until(0x04);
    printer
        .say("%%[ Error: undefined; OffendingCommand: oops ]%%\r\n%%[ Flushing: rest ]%%\r\n\x04");
    let (status, said) = printer.outcome();
    assert!(status == 1 && said.contains("OffendingCommand: oops"), "{said}");
}

#[test]
fn a_printer_that_never_answers_is_not_waited_for_for_ever() {
    let mut printer = Printer::receiving(&mut program("postio --answer-timeout 0.2"), "%!\n");
    printer.read_until(0x04);
    assert_eq!(printer.outcome(), (0, String::new()));
}

#[test]
fn a_printer_that_takes_no_data_is_at_fault() {
    let printer =
        Printer::receiving(&mut program("postio --stall-timeout 0.2"), vec![b' '; 1 << 20]);
    let (status, said) = printer.outcome();
    assert!(status == 129 && said.contains("stopped taking data"), "{said}");
}

#[test]
fn a_hangup_is_a_fault() {
    let mut printer = Printer::receiving(&mut program("postio --answer-timeout 600"), "%!\n");
    printer.read_until(0x04);
    drop(printer.line);
    assert_eq!(printer.filter.wait().unwrap().code(), Some(129));
}

#[test]
fn a_one_way_printer_gets_its_pages_reversed_and_is_not_waited_for() {
    let document = "%!\n%%Page: 1 1\na\n%%Page: 2 2\nb\n";
    for (options, kind) in [("--one-way", "unknown"), ("-", "PS-br")] {
        let mut command = program(&format!("postior --answer-timeout 600 {options}"));
        let mut printer = Printer::receiving(command.env("TERM", kind), document);
        assert_eq!(printer.read_until(0x04), "%!\n%%Page: 2 1\nb\n%%Page: 1 2\na\n\x04");
        assert_eq!(printer.outcome(), (0, String::new()));
    }
}
