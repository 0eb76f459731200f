//! What a document is rendered for: the printer, and all that its job asks.

use std::collections::BTreeMap;

use liblp::language::Language;
use liblp::layout::PageList;
use liblp::profile::Profile;
use liblp::sheets::Sheets;
use liblp::ticket::{MediaSource, Orientation, Ticket, Values};
use liblp::{Name, Text};

use crate::measure::Paper;
use crate::page::Page;
use crate::streams::ScratchFile;
use crate::text::{Charset, Format};

/// A PDF, and its first page.
pub struct Overlay {
    pub file: ScratchFile,
    pub page: Page,
}

/// One side of a sheet that a page of the document becomes.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub part: u8,
    pub overlay: Option<&'a Text>,
    /// Then it has only its overlay.
    pub is_back: bool,
}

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
    /// What the job's form makes of each page.
    pub sheets: Sheets,
    pub overlays: BTreeMap<Text, Overlay>,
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

    /// Other trays hold forms, so the data may not choose one.
    pub fn has_fixed_source(&self) -> bool {
        self.values().fixed_source().is_some()
    }

    /// The sides of one part. `index` counts the pages that are printed, from 0.
    pub fn sides_of_part(&self, part: u8, index: usize) -> impl Iterator<Item = Side<'_>> {
        let is_first = index == 0 && self.pages.as_ref().is_none_or(|list| list.contains(1));
        let front = Side { part, overlay: self.sheets.overlay(part, is_first), is_back: false };
        let back = self.sheets.back().map(|it| Side { part, overlay: Some(it), is_back: true });
        std::iter::once(front).chain(back)
    }

    pub fn sides(&self, index: usize) -> impl Iterator<Item = Side<'_>> {
        (1..=self.sheets.parts).flat_map(move |part| self.sides_of_part(part, index))
    }

    /// Where a part's sheets come from.
    pub fn source_of(&self, part: u8) -> Option<MediaSource> {
        let own = self.sheets.trays.get(&part).map(|tray| MediaSource::Tray(*tray));
        // Without any, a part would draw from the tray of the one before.
        let usual = (!self.sheets.trays.is_empty()).then_some(MediaSource::Auto);
        own.or(self.values().media_source().cloned()).or(usual)
    }

    pub fn is_reversed(&self) -> bool {
        use Orientation::{ReverseLandscape, ReversePortrait};
        matches!(self.values().orientation(), Some(ReverseLandscape | ReversePortrait))
    }

    pub fn thermal_resolution(&self) -> u32 {
        self.dots_per_inch().unwrap_or(203)
    }

    pub fn dots_per_inch(&self) -> Option<u32> {
        self.values().resolution().map(|resolution| resolution.across)
    }
}
