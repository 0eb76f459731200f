//! Every option that the service knows. To add one, add a row.

use std::borrow::Cow;
use std::str::FromStr;

use super::media::Media;
use super::values::{
    Alignment, ColorMode, Cut, Drawer, Finishings, Keyword, LabelMode, MediaSource, NumberUp,
    Offset, Orientation, Resolution, Scaling, Sides, Tracking,
};
use crate::Problem;
use crate::copies::Copies;
use crate::layout::{PageList, Pitch, Scaled};
use crate::options::Word;

/// Makes [`Key`] and the methods of [`Values`] from rows of this form:
///
/// `Key "name" | "other name", "bare word" = "its value" => method: Type = reader;`
macro_rules! options {
    ($(
        $(#[$doc:meta])*
        $key:ident $name:literal $(| $other:literal)* $(, $bare:literal = $means:literal)*
            => $method:ident: $type:ty = $reader:ident;
    )*) => {
        /// An option that the service knows, whichever way it is spelled.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Key {
            $($(#[$doc])* $key,)*
        }

        #[derive(Clone, Debug, PartialEq, Eq)]
        enum Value {
            $($key($type),)*
        }

        impl Key {
            pub const ALL: &[Self] = &[$(Self::$key),*];

            /// Its first spelling, which is IPP's where IPP has the option.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$key => $name,)*
                }
            }

            fn named(name: &str) -> Option<Self> {
                match name {
                    $($name $(| $other)* => Some(Self::$key),)*
                    _ => None,
                }
            }

            /// The option and value that a word such as `landscape` stands for.
            fn abbreviated(word: Word) -> Option<(Self, &'static str)> {
                // CUPS's library gives such a word the value true.
                let is_on = word.value().is_none_or(|it| it.eq_ignore_ascii_case(b"true"));
                match &*Some(word.key()).filter(|_| is_on)? {
                    $($($bare => Some((Self::$key, $means)),)*)*
                    _ => None,
                }
            }

            fn read(self, value: Option<&str>) -> Reading<Value> {
                match self {
                    $(Self::$key => $reader(value).map(Value::$key),)*
                }
            }
        }

        impl Value {
            fn key(&self) -> Key {
                match self {
                    $(Self::$key(_) => Key::$key,)*
                }
            }
        }

        impl Values {
            $($(#[$doc])*
            pub fn $method(&self) -> Option<&$type> {
                self.0.iter().find_map(|value| match value {
                    Value::$key(value) => Some(value),
                    _ => None,
                })
            })*
        }
    };
}

options! {
    Media "media" | "PageSize" => media: Media = parsed;
    MediaSource "media-source" | "InputSlot" => media_source: MediaSource = parsed;
    MediaType "media-type" | "MediaType" => media_type: Keyword = parsed;
    Sides "sides" | "Duplex", "duplex" = "two-sided-long-edge", "simplex" = "one-sided"
        => sides: Sides = parsed;
    Orientation "orientation-requested", "portrait" = "3", "landscape" = "4"
        => orientation: Orientation = parsed;
    NumberUp "number-up" => number_up: NumberUp = parsed;
    Scaling "print-scaling", "fit-to-page" = "fit", "fitplot" = "fit" => scaling: Scaling = parsed;
    Copies "copies" => copies: Copies = parsed;
    Collate "collate" | "Collate" => collate: bool = switch;
    PageRanges "page-ranges" => page_ranges: Box<PageList> = boxed;
    OutputBin "output-bin" | "OutputBin" => output_bin: Keyword = parsed;
    Finishings "finishings" => finishings: Finishings = parsed;
    ColorMode "print-color-mode" | "ColorModel" => color_mode: ColorMode = parsed;
    Resolution "printer-resolution" | "Resolution" => resolution: Resolution = parsed;
    Darkness "darkness" | "Darkness" => darkness: u8 = parsed;
    /// In inches a second.
    Speed "speed" | "zePrintRate" => speed: u8 = parsed;
    Tracking "media-tracking" | "zeMediaTracking" => tracking: Tracking = parsed;
    LabelMode "label-mode" | "zePrintMode" => label_mode: LabelMode = parsed;
    LeftOffset "left-offset" => left_offset: Offset = parsed;
    TopOffset "top-offset" => top_offset: Offset = parsed;
    Cut "cut", "cut" = "partial" => cut: Cut = parsed;
    Drawer "drawer", "drawer" = "1" => drawer: Drawer = parsed;
    Cpi "cpi" => cpi: Pitch = checked;
    Lpi "lpi" => lpi: Scaled = checked;
    Width "width" => width: Scaled = checked;
    Length "length" => length: Scaled = checked;
    Strict "strict" => strict: bool = switch;
    /// `nb` is HP-UX's spelling, which SAP uses.
    NoBanner "nobanner" | "nb" => no_banner: () = present;
    /// The banners before and after the job, as CUPS names them.
    JobSheets "job-sheets" => job_sheets: Keyword = parsed;
    NoFilebreak "nofilebreak" => no_filebreak: () = present;
    Raw "raw" => raw: bool = switch;
    /// The media type to name to an IPP printer.
    DocumentFormat "document-format" => document_format: Keyword = parsed;
    /// The printer's code page or symbol set, for the renderer.
    CodePage "code-page" => code_page: Keyword = parsed;
    /// The printer whose profile the renderer is to use.
    Profile "profile" => profile: Keyword = parsed;
    /// One of the files sets the printer up, so the renderer must not reset it.
    KeepSetup "keep-setup" => keep_setup: () = alone;
    /// Other trays hold forms, so the renderer must not let the data choose one.
    FixedSource "fixed-source" => fixed_source: () = alone;
    /// The renderer is given a form's overlays and parts. The value changes when they do.
    FormSheets "form-sheets" => form_sheets: () = present;
    /// A filter has made the data ready, so no byte of it may change.
    Rendered "rendered" => rendered: () = alone;
    /// Its words add up, so `Ticket::stty` gives the value.
    Stty "stty" => stty: () = present;
    Align "align" => alignment: Alignment = alignment;
    /// Words that front doors and other systems' callers add, and that ask for nothing.
    Noise "banner" | "r" | "flist" | "lpd" => noise: () = present;
}

/// What one word does to its option.
enum Reading<T> {
    Set(T),
    Reset,
    Unreadable,
    Refused(Problem),
}

impl<T> Reading<T> {
    fn map<U>(self, wrap: impl FnOnce(T) -> U) -> Reading<U> {
        match self {
            Self::Set(value) => Reading::Set(wrap(value)),
            Self::Reset => Reading::Reset,
            Self::Unreadable => Reading::Unreadable,
            Self::Refused(problem) => Reading::Refused(problem),
        }
    }
}

fn parsed<T: FromStr>(value: Option<&str>) -> Reading<T> {
    match value {
        None => Reading::Unreadable,
        Some("") => Reading::Reset,
        Some(text) => text.parse().map_or(Reading::Unreadable, Reading::Set),
    }
}

/// For a large type, which would make every value as large.
fn boxed<T: FromStr>(value: Option<&str>) -> Reading<Box<T>> {
    parsed(value).map(Box::new)
}

/// As [`parsed`], but a bad value rules the job out.
fn checked<T: FromStr<Err = Problem>>(value: Option<&str>) -> Reading<T> {
    match value {
        Some(text) if !text.is_empty() => text.parse().map_or_else(Reading::Refused, Reading::Set),
        _ => parsed(value),
    }
}

fn switch(value: Option<&str>) -> Reading<bool> {
    match value.map(str::to_ascii_lowercase).as_deref() {
        None | Some("true" | "yes" | "on") => Reading::Set(true),
        Some("false" | "no" | "off") => Reading::Set(false),
        Some("") => Reading::Reset,
        Some(_) => Reading::Unreadable,
    }
}

/// A word that counts whatever value it has.
fn present(_: Option<&str>) -> Reading<()> {
    Reading::Set(())
}

/// A word that counts only without a value.
fn alone(value: Option<&str>) -> Reading<()> {
    value.map_or(Reading::Set(()), |_| Reading::Unreadable)
}

fn alignment(value: Option<&str>) -> Reading<Alignment> {
    Reading::Set(match value {
        Some("first") => Alignment::First,
        Some("end") => Alignment::End,
        _ => Alignment::Again,
    })
}

impl Key {
    /// The option and value of a word that has no `=`, where a printer can have it as a default.
    pub fn spelled_out(word: Word) -> Option<(Self, &'static str)> {
        Self::abbreviated(word).or((word.0 == b"strict").then_some((Self::Strict, "true")))
    }

    /// The option that a word sets, whether or not its value can be read.
    pub fn of(word: Word) -> Option<Self> {
        Self::abbreviated(word).map(|(key, _)| key).or_else(|| Self::named(&word.key()))
    }

    /// The value that a word gives this option by its first name or by an abbreviation.
    pub(super) fn ipp_value_in(self, word: Word<'_>) -> Option<Cow<'_, str>> {
        match Self::abbreviated(word) {
            Some((key, value)) => (key == self).then_some(value.into()),
            None => (word.key() == self.name()).then(|| word.text()),
        }
    }
}

/// The typed values of a ticket. Only the options that are set take room.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Values(Vec<Value>);

impl Values {
    pub(super) const NONE: Self = Self(Vec::new());

    /// Also returns what is wrong with the first word that rules the job out.
    pub(super) fn read<'a>(words: impl Iterator<Item = Word<'a>>) -> (Self, Option<Problem>) {
        let (mut values, mut refusal) = (Vec::<Value>::new(), None);
        for word in words {
            let Some(key) = Key::of(word) else { continue };
            let text = match Key::abbreviated(word) {
                Some((_, value)) => Some(value.into()),
                None => word.value().map(|_| word.text()),
            };
            let new = match key.read(text.as_deref()) {
                Reading::Set(value) => Some(value),
                Reading::Reset => None,
                Reading::Unreadable => continue,
                Reading::Refused(problem) => {
                    refusal.get_or_insert_with(|| problem.at(key.name()));
                    continue;
                }
            };
            values.retain(|value| value.key() != key);
            values.reserve_exact(new.iter().len());
            values.extend(new);
        }
        (Self(values), refusal)
    }
}

const _: () =
    assert!(size_of::<Value>() <= 24, "box the large type: every waiting job pays for it");
