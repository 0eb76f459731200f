//! The control strings around a job's data: initialisation, settings and page breaks.

use std::io;

use liblp::Name;
use liblp::language::Language;
use liblp::layout::Layout;
use liblp::paths::Paths;

use crate::port::{Port, send_control};
use crate::settings::{self, Controls, Setting};
use crate::terminfo::PrinterType;

pub const END_OF_POSTSCRIPT_JOB: &[u8] = b"\x04";
const EXIT_LANGUAGE: &[u8] = b"\x1b%-12345X";
const TAB_WIDTH: usize = 8;

/// The printer, and the kind of data that it is about to get.
pub struct Target<'a> {
    pub kind: &'a PrinterType,
    pub content_type: Name,
    pub paths: &'a Paths,
}

impl Target<'_> {
    pub fn is_postscript(&self) -> bool {
        self.kind.is_postscript() || self.content_type == *"postscript"
    }

    /// A control string in front of these would hide from the printer what they are.
    fn is_page_description(&self) -> bool {
        self.is_postscript() || self.is_pdf() || self.content_type == *"pjl"
    }

    pub fn is_pdf(&self) -> bool {
        self.content_type == *"pdf" || self.kind.language() == Some(Language::Pdf)
    }

    /// A form feed after such data would give a blank page.
    pub fn ejects_by_itself(&self) -> bool {
        let is_matrix = self.kind.language().is_some_and(Language::is_dot_matrix);
        let is_own = is_matrix && Language::of_content(&self.content_type).is_some();
        self.is_page_description() || self.content_type == *"pcl" || is_own
    }

    /// The program that terminfo wants run before the initialisation strings.
    pub fn initialisation_program(&self) -> Option<Vec<u8>> {
        self.kind.control("iprog", &[]).filter(|_| !self.is_page_description())
    }

    pub fn initialise(&self, port: &mut dyn Port) -> io::Result<()> {
        if self.is_page_description() {
            return Ok(());
        }
        let plain = |name| self.kind.control(name, &[]).unwrap_or_default();
        let file = str::from_utf8(&plain("if")).ok().and_then(|path| std::fs::read(path).ok());
        let parts =
            [plain("is1"), plain("is2"), self.tab_stops(), file.unwrap_or_default(), plain("is3")];
        let mut bytes = parts.concat();
        if !bytes.is_empty() && !bytes.ends_with(b"\r") {
            bytes.push(b'\r');
        }
        send_control(port, &bytes)
    }

    /// Sets a stop every eight columns, on a printer that does not start with those.
    fn tab_stops(&self) -> Vec<u8> {
        let needed = self.kind.number("it") != Some(TAB_WIDTH as i32);
        match (self.kind.control("tbc", &[]), self.kind.control("hts", &[])) {
            (Some(clear), Some(set)) if needed => {
                let stop = [&[b' '; TAB_WIDTH][..], &set].concat();
                [b"\r".to_vec(), clear, stop.repeat((self.columns() - 1) / TAB_WIDTH)].concat()
            }
            _ => Vec::new(),
        }
    }

    pub fn columns(&self) -> usize {
        self.kind.number("cols").map_or(132, |columns| columns.min(1000) as usize)
    }

    /// An empty `charset` selects none.
    pub fn controls(&self, layout: Layout, charset: &str) -> Controls {
        let mut controls = settings::layout_controls(self.kind, layout);
        if !charset.is_empty() {
            match settings::charset_controls(self.kind, charset, self.paths) {
                Some(bytes) => controls.bytes.extend(bytes),
                None => controls.failed.push(Setting::Charset),
            }
        }
        if self.is_page_description() {
            controls.bytes.clear();
        }
        controls
    }

    /// Words for the submitter on what could not be set. An unknown type promises nothing.
    pub fn warnings(&self, controls: &Controls) -> Vec<String> {
        let warning = |setting: &Setting| {
            format!("The printer type {} can't handle {}", self.kind.name, setting.flag())
        };
        controls.failed.iter().filter(|_| !self.kind.is_unknown()).map(warning).collect()
    }

    /// Ends one document before the next.
    pub fn feed(&self, port: &mut dyn Port) -> io::Result<()> {
        match self.kind.control("ff", &[]) {
            _ if self.is_postscript() => send_control(port, END_OF_POSTSCRIPT_JOB),
            // A printer reads only one of the PDFs that follow each other in a job.
            _ if self.is_pdf() => send_control(port, EXIT_LANGUAGE),
            Some(form_feed) if !self.ejects_by_itself() => {
                send_control(port, &[b"\r", &form_feed[..]].concat())
            }
            _ => Ok(()),
        }
    }
}
