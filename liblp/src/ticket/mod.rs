//! How a job is to come out on paper: the words of `-o`, and what they mean.
//!
//! Any text makes a ticket, since site scripts and printers know words that we do not. A later
//! word wins. A value that cannot be read leaves the earlier one standing, and is passed on as it
//! was typed; only a bad pitch or page size is a reason to refuse a job.

pub mod formatter_flags;
mod media;
mod table;
#[cfg(test)]
mod tests;
mod values;

use std::fmt;
use std::sync::Arc;

use crate::layout::Layout;
use crate::options::{self, Word};
use crate::{Problem, Result, Text};

pub use media::{Media, OFFICE_SIZES, OfficeSize};
pub use table::{Key, Values};
pub use values::{
    Alignment, ColorMode, Cut, Drawer, Finishings, Keyword, LabelMode, MediaSource, NumberUp,
    Offset, Orientation, Resolution, Scaling, Sides, Tracking,
};

/// The options of a job, parsed once. An empty one takes no memory, and clones share theirs.
#[derive(Clone, Default)]
pub struct Ticket(Option<Arc<Parsed>>);

struct Parsed {
    text: Box<[u8]>,
    values: Values,
    /// What is wrong with the first word that rules the job out.
    refusal: Option<Box<Problem>>,
}

impl Ticket {
    pub fn parse(text: impl AsRef<[u8]>) -> Self {
        let text = text.as_ref();
        Self((!text.is_empty()).then(|| {
            let (values, refusal) = Values::read(options::words(text));
            Arc::new(Parsed { text: text.into(), values, refusal: refusal.map(Box::new) })
        }))
    }

    /// The ticket that has these words, or lists of words, with a blank between them.
    pub fn of_words(words: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self::parse(bstr::join(" ", words))
    }

    /// Exactly what was typed.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_ref().map_or(&[], |parsed| &parsed.text)
    }

    /// The words as they were typed, for those who pass them on.
    pub fn words(&self) -> impl Iterator<Item = Word<'_>> {
        options::words(self.as_bytes())
    }

    /// The words that set one option, in any of its spellings.
    pub fn words_for(&self, key: Key) -> impl Iterator<Item = Word<'_>> {
        self.words().filter(move |word| Key::of(*word) == Some(key))
    }

    /// The typed value of each option.
    pub fn values(&self) -> &Values {
        static NONE: Values = Values::NONE;
        self.0.as_ref().map_or(&NONE, |parsed| &parsed.values)
    }

    pub fn with(&self, word: &str) -> Self {
        Self::of_words(self.words().map(|word| word.0).chain([word.as_bytes()]))
    }

    pub fn without(&self, is_unwanted: impl Fn(Word) -> bool) -> Self {
        Self::of_words(self.words().filter(|word| !is_unwanted(*word)).map(|word| word.0))
    }

    pub fn omits_banner(&self) -> bool {
        self.values().no_banner().is_some()
    }

    /// What `job-sheets=START,END` says, if it is given.
    pub fn asks_for_banner(&self) -> Option<bool> {
        let sheets = self.values().job_sheets()?.as_str();
        Some(sheets.split(',').any(|sheet| !sheet.eq_ignore_ascii_case("none")))
    }

    /// Whether `job-sheets` asks for more than the usual banner before the job.
    pub fn asks_for_other_sheets(&self) -> bool {
        let sheets = self.values().job_sheets().map_or("none", Keyword::as_str);
        let (start, end) = sheets.split_once(',').unwrap_or((sheets, "none"));
        !["none", "standard"].iter().any(|it| start.eq_ignore_ascii_case(it))
            || !end.eq_ignore_ascii_case("none")
    }

    /// CUPS takes a tray after the size, as in `media=A4,Tray2`.
    pub fn with_media_lists_apart(&self) -> Self {
        let is_list = |word: &Word| word.key() == "media" && word.0.contains(&b',');
        if !self.words().any(|word| is_list(&word)) {
            return self.clone();
        }
        let apart = |word: Word| {
            let named = |part: &str| {
                let key = if part.parse::<Media>().is_ok() { Key::Media } else { Key::MediaSource };
                options::assignment(key.name(), part.as_bytes())
            };
            if is_list(&word) {
                word.text().split(',').map(named).collect()
            } else {
                vec![word.0.into()]
            }
        };
        Self::of_words(self.words().flat_map(apart))
    }

    /// `raw`, as CUPS has it: the printer gets the data whatever its type.
    pub fn is_raw(&self) -> bool {
        self.values().raw() == Some(&true)
    }

    /// Whether the job is to be refused rather than printed without one of its options.
    pub fn is_strict(&self) -> bool {
        self.values().strict() == Some(&true)
    }

    /// The pitch and page size. Fails if any word for them is bad, even one that is overridden.
    pub fn layout(&self) -> Result<Layout> {
        if let Some(refusal) = self.0.as_ref().and_then(|parsed| parsed.refusal.as_deref()) {
            return Err(refusal.clone());
        }
        let values = self.values();
        Ok(Layout {
            cpi: values.cpi().copied(),
            lpi: values.lpi().copied(),
            width: values.width().copied(),
            length: values.length().copied(),
        })
    }

    /// The settings for a serial line. Unlike other options, several `stty=` add up.
    pub fn stty(&self) -> String {
        let add = |all: String, word: Word| format!("{all} {}", word.text()).trim().to_owned();
        self.words_for(Key::Stty).fold(String::new(), add)
    }

    /// An option's value for an IPP printer, which may know values that we do not.
    ///
    /// Words with a PPD's key, such as `PageSize=`, do not count.
    pub fn ipp_value(&self, key: Key) -> Option<String> {
        let value = self.words().filter_map(|word| key.ipp_value_in(word)).last()?;
        let standard = media::standard_name(&value).filter(|_| key == Key::Media);
        Some(standard.map_or(value.into_owned(), Into::into)).filter(|value| !value.is_empty())
    }
}

impl From<Text> for Ticket {
    fn from(text: Text) -> Self {
        Self::parse(text)
    }
}

impl AsRef<[u8]> for Ticket {
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl PartialEq for Ticket {
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Eq for Ticket {}

impl fmt::Debug for Ticket {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(bstr::BStr::new(self.as_bytes()), out)
    }
}
