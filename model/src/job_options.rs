//! What the stock interfaces make of their options argument.

use liblp::options::Word;
use liblp::ticket::{Alignment, Key, Ticket};
use liblp::{decode, shell};

use crate::data::Treatment;
use crate::setup::Target;

/// Where the banner page goes in a job's output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BannerPlace {
    First,
    Last,
    Nowhere,
}

/// The steps that a stock model takes for one ticket on one printer.
#[derive(Debug)]
pub struct JobOptions<'a> {
    ticket: &'a Ticket,
    /// Whether to initialise the printer and set its pitch and size.
    pub setup: bool,
    pub banner: BannerPlace,
    pub filebreak: bool,
    /// Whether the job ends with a form feed.
    pub eject: bool,
    pub stty: String,
    pub data: Treatment,
}

const LAYOUT_KEYS: [Key; 4] = [Key::Cpi, Key::Lpi, Key::Width, Key::Length];
/// With [`LAYOUT_KEYS`], the options that the stock models obey or pass over in silence.
const KNOWN_KEYS: [Key; 8] = [
    Key::Rendered,
    Key::NoBanner,
    Key::NoFilebreak,
    Key::Stty,
    Key::Align,
    Key::Raw,
    Key::JobSheets,
    Key::Noise,
];

/// Whether a stock model obeys the word by itself.
pub fn is_models_own(word: Word) -> bool {
    Key::of(word).is_some_and(|key| KNOWN_KEYS.contains(&key) || LAYOUT_KEYS.contains(&key))
}

impl<'a> JobOptions<'a> {
    pub fn new(ticket: &'a Ticket, target: &Target) -> Self {
        let mut job = Self {
            ticket,
            setup: true,
            banner: if ticket.omits_banner() {
                BannerPlace::Nowhere
            } else if target.kind.reverses_pages() {
                BannerPlace::Last
            } else {
                BannerPlace::First
            },
            filebreak: ticket.values().no_filebreak().is_none(),
            eject: true,
            stty: ticket.stty(),
            data: Treatment::for_content(&target.content_type),
        };
        if let Some(&step) = ticket.values().alignment() {
            // The patterns of one dialogue run on as if they were one job.
            job.setup = step == Alignment::First;
            job.eject = step == Alignment::End || job.filebreak;
        }
        job.data = Treatment::for_line(&job.stty).unwrap_or(job.data);
        job.filebreak |= target.is_postscript() || target.is_pdf();
        job.eject &= !target.ejects_by_itself();
        if ticket.values().rendered().is_some() {
            job.data = Treatment::Binary;
        }
        if ticket.is_raw() && ticket.values().alignment().is_none() {
            (job.setup, job.filebreak, job.eject) = (false, false, false);
            (job.banner, job.data) = (BannerPlace::Nowhere, Treatment::Binary);
        }
        job
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.ticket.words().filter(|word| !is_models_own(*word)).map(|word| {
            format!("The option \"{}\" means nothing to this printer.", decode::lossy(word.0))
        })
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
        // As typed, so that `lp.set` can say what is wrong with a bad one.
        let typed = LAYOUT_KEYS.map(|key| {
            (key, self.ticket.words_for(key).last().map(Word::text).unwrap_or_default())
        });
        let layout = typed.iter().map(|(key, value)| (key.name(), value.as_ref()));
        let line = |(name, value): (&str, &str)| {
            [name.as_bytes(), b"=", &shell::quote(value), b"\n"].concat()
        };
        fields.into_iter().chain(layout).flat_map(line).collect()
    }
}
