//! What options mean on a printer that was set up like one of CUPS's sample drivers.

use liblp::language::Language;
use liblp::options::Word;
use liblp::ticket::{MediaSource, Ticket};

use crate::printer::Setup;

/// What its PCL drivers send for trays 1 to 4, which is not how LaserJets number them.
const PCL_TRAYS: [u32; 4] = [8, 1, 4, 5];
const PCL_ENVELOPES: u32 = 3;

impl Setup {
    /// The same paper must come as it did from CUPS.
    pub(crate) fn as_its_driver_reads(&self, ticket: Ticket) -> Ticket {
        if self.printer.driver.is_empty() || !self.answers_for_options() {
            return ticket;
        }
        let translate = |word: Word| {
            let source = match (self.language(), Ticket::parse(word.0).values().media_source()) {
                // It says that a duplexer is fitted, which is taken for granted.
                _ if word.key() == "Option1" => return None,
                (Some(Language::Pcl), Some(MediaSource::Tray(tray @ 1..=4))) => {
                    PCL_TRAYS[*tray as usize - 1].to_string()
                }
                (Some(Language::Pcl), Some(MediaSource::Envelope)) => PCL_ENVELOPES.to_string(),
                (Some(Language::PostScript), Some(_)) if word.text() == "Upper" => "auto".into(),
                _ => return Some(word.0.to_vec()),
            };
            Some(format!("media-source={source}").into())
        };
        Ticket::of_words(ticket.words().filter_map(translate))
    }

    /// The options that its jobs start with.
    pub(crate) fn defaults(&self) -> Ticket {
        let own = self.as_its_driver_reads(Ticket::of_words(self.printer.default_words()));
        // CUPS's PCL drivers never leave the sides to the printer's panel.
        let is_pcl_driver =
            !self.printer.driver.is_empty() && self.language() == Some(Language::Pcl);
        if is_pcl_driver && own.values().sides().is_none() {
            own.with("sides=one-sided")
        } else {
            own
        }
    }
}
