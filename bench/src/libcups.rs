//! What programs written for CUPS ask, on cupsd's socket and on ours.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;

use crate::Bench;
use crate::measure::{listing_time, median, seconds};
use crate::report::{Better, Row, Target};
use crate::systems::{Kind, System};
use crate::workloads::{WIDE, compare};

/// Those of `getPrinters` in pycups, which Odoo and Frappe call.
const ATTRIBUTES: &str = "printer-name printer-type printer-location printer-info printer-make-and-model \
    printer-state printer-state-message printer-state-reasons printer-uri-supported device-uri printer-is-shared";

fn get_printers() -> Vec<u8> {
    let start =
        [(0x47, "attributes-charset", "utf-8"), (0x48, "attributes-natural-language", "en")];
    let wanted = ATTRIBUTES
        .split(' ')
        .enumerate()
        .map(|(place, it)| (0x44, if place == 0 { "requested-attributes" } else { "" }, it));
    let mut message = vec![2, 0, 0x40, 0x02, 0, 0, 0, 1, 1];
    for (tag, name, value) in start.into_iter().chain(wanted) {
        message.push(tag);
        for field in [name, value] {
            message.extend((field.len() as u16).to_be_bytes().into_iter().chain(field.bytes()));
        }
    }
    message.push(3);
    let head = format!(
        "POST / HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\nContent-Length: {}\r\n\r\n",
        message.len()
    );
    [head.into_bytes(), message].concat()
}

/// From connecting to the last byte of the answer, in milliseconds.
fn answer_time(system: &System) -> f64 {
    let (request, mut answer) = (get_printers(), Vec::new());
    let took = seconds(|| {
        let mut stream = BufReader::new(UnixStream::connect(system.home.join("socket")).unwrap());
        stream.get_mut().write_all(&request).unwrap();
        let head: Vec<_> = stream
            .by_ref()
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty())
            .collect();
        let length =
            head.iter().find_map(|line| line.strip_prefix("Content-Length: ")).expect("a length");
        answer.resize(length.parse().unwrap(), 0);
        stream.read_exact(&mut answer).unwrap();
    });
    assert_eq!(answer.windows(12).filter(|it| it == b"printer-name").count(), WIDE);
    took * 1000.0
}

pub fn listing(bench: &Bench) -> Vec<Row> {
    let [answer, command] = compare(bench, &[Kind::Sysvlp, Kind::Cups], |system| {
        let socket = system.home.join("socket");
        if system.kind == Kind::Sysvlp {
            system.shut_down();
            std::fs::write(
                system.home.join("etc/lp/lpsched.toml"),
                format!("[cups]\nsocket = {socket:?}\n"),
            )
            .unwrap();
            system.start_daemon();
        }
        system.add_queues((0..WIDE).map(|index| (format!("q{index}"), 10_000 + index as u16)));
        let lpstat = || {
            let mut command = Command::new(bench.scratch.join("cups/usr/bin/lpstat"));
            command.arg("-a").env_clear().env("CUPS_SERVER", &socket);
            command
        };
        [median((0..11).map(|_| answer_time(system)).collect()), listing_time(lpstat, WIDE)]
    });
    vec![
        Row::against_peers("libcups: CUPS-Get-Printers, 4,000", "ms", Better::Lower, 5.0, answer),
        Row {
            target: Target::None,
            ..Row::against_peers(
                "libcups: CUPS's lpstat -a, 4,000",
                "ms",
                Better::Lower,
                0.0,
                command,
            )
        },
    ]
}
