//! What a document is rendered for: the printer, and all that its job asks.

use liblp::Name;
use liblp::language::Language;
use liblp::layout::PageList;
use liblp::profile::Profile;
use liblp::ticket::{Orientation, Ticket, Values};

use crate::measure::Paper;
use crate::text::{Charset, Format};

/// One document's way to one printer.
pub struct Job {
    pub language: Language,
    pub printer_type: Name,
    pub profile: Option<Profile>,
    pub ticket: Ticket,
    pub pages: Option<PageList>,
    /// The ticket's layout options, under those of the modes.
    pub format: Format,
    /// The encoding that the submitter has named.
    pub encoding: Option<Charset>,
    /// A PDF of the sheets is wanted in place of the printer's language.
    pub is_preview: bool,
    /// And of that preview, only a PNG of the first sheet.
    pub is_thumbnail: bool,
}

impl Job {
    pub fn values(&self) -> &Values {
        self.ticket.values()
    }

    /// How many copies the printer is to make.
    pub fn copies(&self) -> u32 {
        self.values().copies().map_or(1, |copies| copies.count())
    }

    pub fn collates(&self) -> bool {
        self.values().collate() != Some(&false)
    }

    /// The name of the printer's code page, or of its symbol set.
    pub fn code_page_name(&self) -> Option<&str> {
        self.values().code_page().map(|name| name.as_str())
    }

    pub fn code_page(&self) -> Option<Charset> {
        self.code_page_name()?.parse().ok()
    }

    /// The next document goes on where this one ends.
    pub fn runs_on(&self) -> bool {
        self.values().no_filebreak().is_some()
    }

    /// The paper that was asked for, or that the profile names as the default.
    pub fn paper(&self) -> Option<Paper> {
        self.format.paper.or_else(|| Paper::of(self.profile.as_ref()?.default_media()?))
    }

    pub fn is_reversed(&self) -> bool {
        use Orientation::{ReverseLandscape, ReversePortrait};
        matches!(self.values().orientation(), Some(ReverseLandscape | ReversePortrait))
    }

    pub fn dots_per_inch(&self) -> Option<u32> {
        self.values().resolution().map(|resolution| resolution.across)
    }
}
