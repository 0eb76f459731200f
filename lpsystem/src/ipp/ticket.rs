//! Turns a job's type and options into IPP attributes.

use liblp::Text;
use liblp::media_type::{self, MediaType};
use liblp::ticket::{self, Key};

use super::message::{JOB_GROUP, KEYWORD, MEDIA_TYPE, NAME, Request, Response};
use crate::Document;

/// The options that go to the printer as keywords of the same name.
const KEYWORD_OPTIONS: [Key; 4] = [Key::Sides, Key::Media, Key::OutputBin, Key::ColorMode];

/// Whether an `-o` word is for the IPP printer itself.
pub fn is_job_option(key: &str) -> bool {
    let mut options = KEYWORD_OPTIONS.iter().chain(&[Key::DocumentFormat, Key::JobSheets]);
    options.any(|option| option.name() == key) || matches!(key, "duplex" | "simplex")
}

/// What an IPP printer says that it supports.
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

/// What a job asks of an IPP printer.
#[derive(Clone, Copy)]
pub struct Ticket<'a> {
    pub title: &'a Text,
    /// `None` for data that is ready for the printer.
    pub content_type: Option<&'a str>,
    pub copies: u32,
    pub options: &'a ticket::Ticket,
}

impl Ticket<'_> {
    /// The most exact name that the printer knows; failing that it is left to say what it lacks.
    fn format(&self, document: &Document, capabilities: &Capabilities) -> &'static str {
        let exact = match self.content_type.map_or(media_type::RAW, MediaType::for_sending) {
            named if named == media_type::TEXT && !document.looks_like_text() => {
                media_type::ANY.name
            }
            named => named.name,
        };
        let knows = |format: &str| {
            capabilities.formats.iter().any(|known| known.eq_ignore_ascii_case(format))
        };
        if knows(exact) || (!knows(media_type::ANY.name) && self.content_type.is_some()) {
            exact
        } else {
            media_type::ANY.name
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
            .options
            .ipp_value(Key::DocumentFormat)
            .unwrap_or_else(|| self.format(document, capabilities).into());
        request.text(MEDIA_TYPE, "document-format", &format);

        let mut keywords: Vec<_> = KEYWORD_OPTIONS
            .iter()
            .filter_map(|key| Some((key.name(), self.options.ipp_value(*key)?)))
            .collect();
        let no_banner = capabilities.has_banners && self.options.omits_banner();
        let sheets = self.options.ipp_value(Key::JobSheets).or(no_banner.then(|| "none".into()));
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
