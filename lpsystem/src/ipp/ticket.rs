//! Turns a job's type and options into IPP attributes.

use liblp::{Text, options};

use super::message::{JOB_GROUP, KEYWORD, MEDIA_TYPE, NAME, Request, Response};
use crate::Document;

const ANY_FORMAT: &str = "application/octet-stream";
const KEYWORD_OPTIONS: [&str; 4] = ["sides", "media", "output-bin", "print-color-mode"];
const PAPER_NAMES: [(&str, &str); 5] = [
    ("a3", "iso_a3_297x420mm"),
    ("a4", "iso_a4_210x297mm"),
    ("a5", "iso_a5_148x210mm"),
    ("letter", "na_letter_8.5x11in"),
    ("legal", "na_legal_8.5x14in"),
];

/// Whether an `-o` word is for the IPP printer itself.
pub fn is_job_option(key: &str) -> bool {
    KEYWORD_OPTIONS.contains(&key)
        || matches!(key, "document-format" | "job-sheets" | "duplex" | "simplex")
}

#[derive(Clone, Debug)]
pub struct Capabilities {
    pub most_copies: u32,
    formats: Vec<String>,
    has_banners: bool,
}

impl Capabilities {
    pub(super) const ATTRIBUTES: &[&str] =
        &["copies-supported", "document-format-supported", "job-sheets-supported"];

    pub fn of(response: &Response) -> Self {
        Self {
            most_copies: response.integer("copies-supported").unwrap_or(1).max(1).unsigned_abs(),
            formats: response.texts("document-format-supported").collect(),
            has_banners: response.texts("job-sheets-supported").count() > 1,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Ticket<'a> {
    pub title: &'a Text,
    /// `None` for data that is ready for the printer.
    pub content_type: Option<&'a str>,
    pub copies: u32,
    /// The words of `-o`, of which a later one wins.
    pub options: &'a [u8],
}

impl Ticket<'_> {
    fn option(&self, key: &str) -> Option<String> {
        let value = |word: options::Word| match (key, word.0) {
            ("sides", b"duplex") => Some("two-sided-long-edge".into()),
            ("sides", b"simplex") => Some("one-sided".into()),
            _ => (word.key() == key).then(|| word.text().into_owned()),
        };
        let value = options::words(self.options)
            .filter_map(value)
            .last()
            .filter(|text| !text.is_empty())?;
        let paper =
            PAPER_NAMES.iter().find(|(name, _)| key == "media" && value.eq_ignore_ascii_case(name));
        Some(paper.map_or(value, |(_, standard)| (*standard).into()))
    }

    /// The most exact name that the printer knows; failing that it is left to say what it lacks.
    fn format(&self, document: &Document, capabilities: &Capabilities) -> &'static str {
        let exact = match self.content_type.map(str::to_ascii_lowercase).as_deref() {
            Some("postscript" | "ps") => "application/postscript",
            Some("pdf") => "application/pdf",
            Some("pcl") => "application/vnd.hp-PCL",
            Some("jpeg") => "image/jpeg",
            Some("pwg") => "image/pwg-raster",
            Some("simple") if document.looks_like_text() => "text/plain",
            None => "application/vnd.cups-raw",
            _ => ANY_FORMAT,
        };
        let knows = |format: &str| {
            capabilities.formats.iter().any(|known| known.eq_ignore_ascii_case(format))
        };
        if knows(exact) || (!knows(ANY_FORMAT) && self.content_type.is_some()) {
            exact
        } else {
            ANY_FORMAT
        }
    }

    pub(super) fn add_to(
        &self,
        request: &mut Request,
        document: &Document,
        capabilities: &Capabilities,
    ) {
        let title = if self.title.is_empty() { &document.name } else { self.title };
        request.text(NAME, "job-name", &title.to_string());
        let format = self
            .option("document-format")
            .unwrap_or_else(|| self.format(document, capabilities).into());
        request.text(MEDIA_TYPE, "document-format", &format);

        let mut keywords: Vec<_> =
            KEYWORD_OPTIONS.iter().filter_map(|key| Some((*key, self.option(key)?))).collect();
        let no_banner = capabilities.has_banners && options::has_word(self.options, "nobanner");
        let sheets = self.option("job-sheets").or(no_banner.then(|| "none".into()));
        keywords.extend(sheets.map(|sheets| ("job-sheets", sheets)));
        // Some printers refuse an empty group.
        if self.copies > 1 || !keywords.is_empty() {
            request.begin(JOB_GROUP);
        }
        if self.copies > 1 {
            request.integer("copies", self.copies as i32);
        }
        keywords.iter().for_each(|(key, value)| request.text(KEYWORD, key, value));
    }
}
