//! The tray and the sides that a job gets because of its form, and of the forms that are mounted.

use liblp::form::Form;
use liblp::language::Language;
use liblp::options::Word;
use liblp::ticket::{Key, Media, MediaSource, Sides, Ticket};
use liblp::view::Stock;
use liblp::{Problem, Result};

use crate::lanes::Needs;
use crate::printer::{PrinterEntry, Setup};

fn tray_word(tray: u32) -> String {
    format!("{}=tray-{tray}", Key::MediaSource.name())
}

impl Setup {
    pub fn can_draw_from(&self, tray: u32) -> bool {
        self.obeys(Word(tray_word(tray).as_bytes()))
    }

    /// With the equipment that the printer has. A script or a server is trusted to.
    fn obeys(&self, word: Word) -> bool {
        let words = self.printer.default_words().map(Word).chain([word]);
        !self.answers_for_options() || self.sort_options(words, true).kept.last() == Some(&word)
    }
}

impl PrinterEntry {
    /// Jobs without a form wait while there is no plain paper; jobs without a wheel take any.
    pub(crate) fn has_stock(&self, needs: &Needs) -> bool {
        self.missing_paper(needs).is_none() && !self.lacks_wheel(needs.charset.as_ref())
    }

    pub(crate) fn missing_paper(&self, needs: &Needs) -> Option<Stock> {
        if let Some(form) = needs.form.as_ref().filter(|it| !self.switches.has_mounted(it)) {
            return Some(Stock::Form(form.clone()));
        }
        let other = self.switches.forms().find(|it| Some(*it) != needs.form.as_ref())?;
        let has_no_plain_paper = self.switches.form.is_some() || self.free_tray().is_none();
        (needs.chooses_its_tray || (needs.form.is_none() && has_no_plain_paper))
            .then(|| Stock::PlainPaper(other.clone()))
    }

    pub(crate) fn free_tray(&self) -> Option<u32> {
        (1..=self.setup.printer.trays).find(|tray| !self.switches.trays.contains_key(tray))
    }

    /// The word for a source without a form: the last that `ticket` names, or else a free tray.
    /// `auto` will not do, nor a name that we cannot tell from a form's tray.
    pub(crate) fn plain_source(&self, ticket: &Ticket) -> Option<String> {
        let is_safe = |word: &Word| {
            let is_plain = match Ticket::parse(word.0).values().media_source() {
                Some(MediaSource::Tray(tray)) => {
                    *tray <= self.setup.printer.trays && !self.switches.trays.contains_key(tray)
                }
                source => matches!(source, Some(MediaSource::Manual | MediaSource::Envelope)),
            };
            is_plain && self.setup.obeys(*word)
        };
        let named = ticket.words_for(Key::MediaSource).filter(is_safe).last();
        named.map(|word| liblp::decode::lossy(word.0).into()).or(self.free_tray().map(tray_word))
    }

    /// The words that override those of the printer and the job, which `ticket` has.
    pub(crate) fn paper_words(&self, form: Option<&Form>, ticket: &Ticket) -> Vec<String> {
        let (mut words, trays) = (Vec::new(), &self.switches.trays);
        let size = form.and_then(|form| form.paper.as_ref()).map(ToString::to_string);
        words.extend(size.filter(|it| it.parse::<Media>().is_ok()).map(|it| format!("media={it}")));
        let is_two_sided = ticket.values().sides().is_some_and(|sides| *sides != Sides::One);
        let sides = match form.map(|form| &form.sheets) {
            Some(sheets) if sheets.back().is_some() => {
                (!is_two_sided).then_some(Sides::TwoLongEdge)
            }
            Some(sheets) if sheets.parts > 1 => Some(Sides::One),
            _ => None,
        };
        words.extend(sides.map(|sides| format!("sides={}", sides.keyword())));
        match self.own_tray(form) {
            Some(tray) => words.push(tray_word(tray)),
            None if !trays.is_empty() => words.extend(self.plain_source(ticket)),
            None => {}
        }
        words
    }

    fn own_tray(&self, form: Option<&Form>) -> Option<u32> {
        let name = &form?.name;
        self.switches.trays.iter().find(|(_, mounted)| *mounted == name).map(|(tray, _)| *tray)
    }

    /// While forms are in trays, a job whose tray the renderer was not given must not print.
    pub(crate) fn check_source(
        &self,
        form: Option<&Form>,
        ticket: &Ticket,
        kept: &[Word],
    ) -> Result<()> {
        let source = ticket.words_for(Key::MediaSource).last();
        let is_lost = |word: &Word| self.setup.abilities().is_some() && !kept.contains(word);
        // Without a free tray, a job for plain paper has no source yet, and waits.
        let matters = self.own_tray(form).is_some()
            || (!self.switches.trays.is_empty() && self.free_tray().is_some());
        match source.filter(|word| matters && is_lost(word)) {
            Some(word) => Err(Problem::new(
                format!(
                    "Printer \"{}\" has forms in its trays, and can't draw this job from {}.",
                    self.name(),
                    word.text()
                ),
                "Say what is fitted with lpadmin -o, or mount the forms in other trays.",
            )),
            None => Ok(()),
        }
    }

    /// A warning for a job that has asked for one source, and gets another.
    pub(crate) fn changed_source(&self, asked: &Ticket, given: &Ticket) -> Option<Problem> {
        let (asked, given) = (asked.values().media_source()?, given.values().media_source()?);
        (asked != given && *asked != MediaSource::Auto).then(|| {
            Problem::new(
                format!(
                    "Printer \"{}\" draws this job from {given}, not {asked}, because of a form.",
                    self.name()
                ),
                "Leave the tray out, and name any form with -f.",
            )
        })
    }

    /// Whether the printer can make the overlays and parts of a form that has some.
    pub(crate) fn check_sheets(&self, form: &Form) -> Result<()> {
        let (printer, sheets) = (self.name(), &form.sheets);
        let cannot = |what: String, remedy: &str| {
            let cause =
                format!("Printer \"{printer}\" can't print form \"{}\": {what}.", form.name);
            Err(Problem::new(cause, remedy))
        };
        let Some(abilities) = self.setup.abilities() else {
            let remedy =
                "It needs the model standard and a type such as pcl or PS; see lpadmin -T.";
            return cannot("the service does not render for it".into(), remedy);
        };
        if sheets.back().is_some() && !abilities.honours(Word(b"sides=two-sided-long-edge")) {
            return cannot("it prints on one side only".into(), "Use a form without a back.");
        }
        let changes_trays = matches!(abilities.language, Language::Pcl | Language::PostScript);
        for (part, tray) in &sheets.trays {
            if !changes_trays || !self.setup.can_draw_from(*tray) {
                let what = format!("it can't change to tray {tray} for part {part}");
                return cannot(what, "Use a PCL or PostScript printer that has that tray.");
            }
            if let Some(other) = self.switches.trays.get(tray).filter(|it| **it != form.name) {
                let what = format!("part {part} needs tray {tray}, which has form \"{other}\"");
                return cannot(what, "Mount that in another tray.");
            }
        }
        Ok(())
    }
}
