//! What must hold for any bytes from the network. The property tests and the fuzz targets share it.

#![allow(dead_code, reason = "each fuzz target uses one check")]

use std::io::{self, BufRead, BufReader, Read, Write};
use std::time::Duration;

use liblp::{Name, Problem, Result, Text};
use lpsystem::ipp::message::Response;
use lpsystem::ipp::{Capabilities, Health, http};
use lpsystem::lpd::server::{self, Peer, Spooler};
use lpsystem::lpd::{Ticket, listing};

fn assert_plain(text: &Text) {
    assert!(
        !text.as_bytes().iter().any(|byte| b"$`'\"\\;&|<>(){}[]*?~#!".contains(byte)),
        "{text:?}"
    );
}

pub fn control_file(bytes: &[u8]) {
    let (label, file) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n').unwrap_or(0));
    let Ok(Ticket { login, choices, files, order, .. }) = Ticket::parse(label, file) else {
        return;
    };
    let names = files.iter().map(|file| &file.name);
    names.chain(&choices.title).chain(&choices.options).chain([&login]).for_each(assert_plain);
    for mode in choices.modes.iter().flatten().map(Text::as_bytes) {
        let quoted = mode.strip_prefix(b"prtitle='").and_then(|rest| rest.strip_suffix(b"'"));
        assert_plain(&Text::new(quoted.unwrap_or(mode)).unwrap());
    }
    assert!(!order.is_empty() && order.iter().all(|place| *place < files.len()));
}

struct Sender<'a>(BufReader<&'a [u8]>);

impl Read for Sender<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl BufRead for Sender<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.0.consume(count);
    }
}

impl Write for Sender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Peer for Sender<'_> {
    fn is_quiet_for(&mut self, _: Duration) -> io::Result<bool> {
        Ok(false)
    }
}

struct Memory<'a> {
    /// Each with the size that was announced.
    files: Vec<(Option<u64>, Vec<u8>)>,
    printed: &'a mut Vec<u8>,
}

impl Spooler for Memory<'_> {
    type Receipt = ();

    fn open(&mut self, _: &Name) -> Result<()> {
        Ok(())
    }

    fn screen(&mut self, _: &Name, _: &Ticket) -> Result<()> {
        Ok(())
    }

    fn begin_file(&mut self, size: Option<u64>) -> Result<()> {
        self.files.push((size, Vec::new()));
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.files.last_mut().expect("a file was begun").1.extend(bytes);
        Ok(())
    }

    fn submit(
        &mut self,
        _: (&Name, &Ticket),
        documents: &[(usize, Text)],
        spent: &[usize],
    ) -> Result<()> {
        for (announced, data) in documents.iter().map(|(place, _)| &self.files[*place]) {
            assert!(!data.is_empty() && announced.is_none_or(|size| size == data.len() as u64));
            self.printed.extend(data);
        }
        let mut places = 0..;
        self.files.retain(|_| !spent.contains(&places.next().unwrap()));
        Ok(())
    }

    fn discard(&mut self) {
        self.files.clear();
    }

    fn status(&mut self, _: &Name, _: bool, selectors: &[Text]) -> Result<Vec<u8>> {
        selectors.iter().for_each(assert_plain);
        Ok(Vec::new())
    }

    fn remove(&mut self, _: &Name, agent: &Text, selectors: &[Text]) -> Result<Vec<u8>> {
        selectors.iter().chain([agent]).for_each(assert_plain);
        Err(Problem::not_administrator())
    }
}

/// Returns what is printed when the bytes come in blocks of this size.
pub fn lpd_connection(bytes: &[u8], block_size: usize) -> Vec<u8> {
    let (mut sender, mut printed) =
        (Sender(BufReader::with_capacity(block_size, bytes)), Vec::new());
    let _ = server::serve(&mut sender, || Ok(Memory { files: Vec::new(), printed: &mut printed }));
    printed
}

pub fn lpd_listing(bytes: &[u8]) {
    assert!(listing::parse(bytes).len() <= bytes.split(|byte| *byte == b'\n').count());
}

pub fn ipp_message(bytes: &[u8]) {
    let Ok(response) = Response::parse(bytes) else { return };
    assert!(Capabilities::of(&response).most_copies > 0);
    let words = response.complaint() + &Health::of(&response).fault().unwrap_or_default();
    assert!(!words.contains(|c: char| c.is_control() && c != '\t'), "{words:?}");
}

pub fn http_response(bytes: &[u8]) {
    if let Ok(Ok(body)) = http::read_response(&mut &bytes[..]) {
        assert!(body.len() < bytes.len());
    }
}
