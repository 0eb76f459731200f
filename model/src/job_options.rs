//! What the stock interfaces make of their options argument.

use liblp::{options, shell};

use crate::data::Treatment;
use crate::setup::Target;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BannerPlace {
    First,
    Last,
    Nowhere,
}

#[derive(Debug)]
pub struct JobOptions {
    /// Whether to initialise the printer and set its pitch and size.
    pub setup: bool,
    pub banner: BannerPlace,
    pub filebreak: bool,
    /// Whether the job ends with a form feed.
    pub eject: bool,
    /// cpi, lpi, width and length; empty where not given.
    pub layout: [String; 4],
    pub stty: String,
    pub data: Treatment,
    pub unknown: Vec<String>,
}

const LAYOUT_KEYS: [&str; 4] = ["cpi", "lpi", "width", "length"];

impl JobOptions {
    pub fn parse(list: &[u8], target: &Target) -> Self {
        let mut job = Self {
            setup: true,
            banner: if target.kind.reverses_pages() {
                BannerPlace::Last
            } else {
                BannerPlace::First
            },
            filebreak: true,
            eject: true,
            layout: Default::default(),
            stty: String::new(),
            data: Treatment::for_content(&target.content_type),
            unknown: Vec::new(),
        };
        let mut alignment = None;
        for word in options::words(list) {
            match word.key().as_ref() {
                "nobanner" | "nb" => job.banner = BannerPlace::Nowhere,
                "nofilebreak" => job.filebreak = false,
                "stty" => job.stty = format!("{} {}", job.stty, word.text()).trim().to_owned(),
                "align" => alignment = Some(word.text().into_owned()),
                // Front doors and other systems' callers add these.
                "banner" | "raw" | "r" | "flist" | "lpd" | "job-sheets" => {}
                key => match LAYOUT_KEYS.iter().position(|known| *known == key) {
                    Some(index) => job.layout[index] = word.text().into_owned(),
                    None => job.unknown.push(liblp::decode::lossy(word.0).into_owned()),
                },
            }
        }
        if let Some(step) = alignment {
            // The patterns of one dialogue run on as if they were one job.
            job.setup = step == "first";
            job.eject = step == "end" || job.filebreak;
        }
        for word in job.stty.split_whitespace() {
            match word {
                "opost" | "onlcr" | "-nl" => job.data = Treatment::Text,
                "-opost" | "-onlcr" | "nl" | "raw" | "litout" => job.data = Treatment::AsIs,
                _ => {}
            }
        }
        job.filebreak |= target.is_postscript();
        job.eject &= !target.ejects_by_itself();
        job
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.unknown
            .iter()
            .map(|word| format!("The option \"{word}\" means nothing to this printer."))
    }

    /// Shell text that sets a variable for each field.
    pub fn assignments(&self) -> Vec<u8> {
        let yes_no = |on| if on { "yes" } else { "no" };
        let banner = match self.banner {
            BannerPlace::First => "first",
            BannerPlace::Last => "last",
            BannerPlace::Nowhere => "no",
        };
        let fields = [
            ("setup", yes_no(self.setup)),
            ("banner", banner),
            ("filebreak", yes_no(self.filebreak)),
            ("eject", yes_no(self.eject)),
            ("stty", &self.stty),
            ("data", self.data.flag()),
        ];
        let layout = LAYOUT_KEYS.into_iter().zip(self.layout.iter().map(String::as_str));
        let line = |(name, value): (&str, &str)| {
            [name.as_bytes(), b"=", &shell::quote(value), b"\n"].concat()
        };
        fields.into_iter().chain(layout).flat_map(line).collect()
    }
}
