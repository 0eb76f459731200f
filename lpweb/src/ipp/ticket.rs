//! Turns a job's attributes into the choices of a request.

use liblp::door::{CanPrint, Screen};
use liblp::media_type::{self, Content};
use liblp::request::{Choices, Handling};
use liblp::ticket::{Media, Ticket};
use liblp::view::Destination;
use liblp::{Name, Problem, Text};
use lpfilter::detect::{Data, recognise};
use lpsystem::ipp::message::{JOB_GROUP, MEMBER_NAME, RANGE};
use lpsystem::plain;

use super::{Call, Failure, Outcome, Status};

pub const MOST_COPIES: i32 = 9999;
pub const SIDES: [&str; 3] = ["one-sided", "two-sided-long-edge", "two-sided-short-edge"];

/// What a client says that its document is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format(Content);

/// The formats that a destination may offer, by their media types.
pub fn formats() -> impl Iterator<Item = (&'static str, Format)> {
    media_type::ALL.iter().filter(|row| row.is_received).map(|row| (row.name, Format(row.content)))
}

impl Format {
    /// Drivers send their printer's own language without naming it, and no text filter must get it.
    pub fn judging_by(self, head: &[u8]) -> Self {
        let starts_with_escape = head.iter().find(|byte| **byte != 0) == Some(&0x1b);
        match self.0 {
            Content::Unnamed
                if starts_with_escape
                    && !matches!(recognise(head), Data::PostScript | Data::Eps) =>
            {
                Self(Content::Raw)
            }
            _ => self,
        }
    }

    pub fn apply_to(self, choices: &mut Choices) {
        match self.0 {
            Content::Unnamed => {}
            Content::Raw => add_option(choices, "raw"),
            Content::Typed(content_type) => choices.content_type = Some(Name::fixed(content_type)),
        }
    }
}

fn add_option(choices: &mut Choices, word: &str) {
    let before = choices.options.take().unwrap_or_default();
    choices.options = Some(Text::cleaned(format!("{before} {word}").trim_start(), usize::MAX));
}

/// Paper and sides mean something only to a printer or server that takes whole jobs.
pub fn passes_options_on(destination: &Destination) -> bool {
    destination.printer.as_ref().is_some_and(|printer| printer.device.is_remote())
}

/// The word, if its value is one that the ticket knows.
fn readable(word: String) -> Option<String> {
    let is_one_word = word.bytes().all(|it| it.is_ascii_alphanumeric() || b"=-".contains(&it));
    (is_one_word && Ticket::parse(&word).values() != Ticket::default().values()).then_some(word)
}

fn is_offered(destination: &Destination, option: &str, value: &str) -> bool {
    let size = value.parse::<Media>().ok().and_then(Media::office).filter(|_| option == "media");
    let value = size.map_or(value, |size| size.standard);
    destination
        .offers
        .iter()
        .any(|offer| offer.option == option && offer.values.iter().any(|it| it == value))
}

impl Call<'_> {
    pub(super) fn offers(&self, destination: &Destination, (name, format): (&str, Format)) -> bool {
        let Content::Typed(content_type) = format.0 else { return true };
        // A desktop that is offered rasters sends them, and few such printers would know them.
        let is_guess = name.starts_with("image/")
            && destination.printer.as_ref().is_none_or(|printer| printer.takes_anything);
        !is_guess
            && self.connection.ask(CanPrint(destination.name.clone(), Name::fixed(content_type)))
                == Ok(true)
    }

    pub(super) fn format(&mut self, destination: &Destination) -> Outcome<Format> {
        if self.text("compression").is_some_and(|compression| compression != "none") {
            self.ignore("compression");
            return Status::CompressionNotSupported
                .saying("The document is compressed.", "Send it as it is.");
        }
        let Some(given) = self.text("document-format") else { return Ok(Format(Content::Unnamed)) };
        let bare = given.split(';').next().unwrap_or_default().trim();
        let known = formats().find(|(name, _)| name.eq_ignore_ascii_case(bare));
        if let Some((_, format)) = known.filter(|known| self.offers(destination, *known)) {
            return Ok(format);
        }
        self.ignore("document-format");
        Status::FormatNotSupported.saying(
            format!("No filter converts {given} for \"{}\".", destination.name),
            "Send a format that it offers, or add a filter with lpfilter.",
        )
    }

    /// The choices of a job that the scheduler would take, as far as it can tell without the data.
    pub(super) fn ticket(&mut self, destination: &Destination, format: Format) -> Outcome<Choices> {
        let title = self.text("job-name").or(self.text("document-name"));
        let mut choices = Choices {
            destination: Some(destination.name.clone()),
            title: title.map(|title| plain::phrase(title.as_bytes())),
            ..Choices::default()
        };
        if self.text("job-sheets").is_none_or(|sheets| sheets != "standard") {
            add_option(&mut choices, "nobanner");
        }
        let request = self.request;
        for attribute in request.attributes.iter().filter(|it| it.group == JOB_GROUP) {
            let name = attribute.name.to_string();
            if self.obey(&name, destination, &mut choices).is_none() {
                self.ignore(&name);
            }
        }
        if !self.ignored.is_empty() && request.integer("ipp-attribute-fidelity") == Some(1) {
            return Status::ValuesNotSupported.saying(
                format!("\"{}\" can't do {}.", destination.name, self.ignored.join(", ")),
                "Leave that out.",
            );
        }
        let mut typed = choices.clone();
        format.apply_to(&mut typed);
        self.connection.ask(Screen(typed)).map_err(|problem| self.blame_pages(problem))?;
        Ok(choices)
    }

    /// Printing every page instead of the chosen ones would waste paper, so that is refused.
    fn blame_pages(&mut self, problem: Problem) -> Failure {
        match problem.into() {
            Failure::Refused(Status::NotPossible, problem)
                if self.request.values("page-ranges").next().is_some() =>
            {
                self.ignore("page-ranges");
                Status::ValuesNotSupported.because(problem)
            }
            other => other,
        }
    }

    /// `None` if the attribute or its value is not supported.
    fn obey(&self, name: &str, destination: &Destination, choices: &mut Choices) -> Option<()> {
        let number = |most: i32| self.request.integer(name).filter(|it| (1..=most).contains(it));
        let arranges = passes_options_on(destination) || !destination.offers.is_empty();
        match (name, self.text(name).as_deref()) {
            ("copies", _) => choices.copies = Some(number(MOST_COPIES)?.to_string().parse().ok()?),
            // IPP's 100 is our 0, and its usual 50 our usual 20.
            ("job-priority", _) => {
                choices.priority = Some(((100 - number(100)?) * 2 / 5).to_string().parse().ok()?)
            }
            ("job-hold-until", Some("indefinite")) => choices.handling = Some(Handling::Hold),
            ("page-ranges", _) => choices.pages = Some(self.page_list()?.parse().ok()?),
            (
                "sides" | "media" | "media-source" | "output-bin" | "print-color-mode",
                Some(value),
            ) if passes_options_on(destination) || is_offered(destination, name, value) => {
                add_option(choices, &format!("{name}={}", plain::word(value.as_bytes())))
            }
            ("media-col", _) if arranges => add_option(choices, &self.media_options(destination)?),
            ("number-up" | "orientation-requested", _) if arranges => {
                add_option(choices, &readable(format!("{name}={}", number(16)?))?)
            }
            ("print-scaling", Some(value)) if arranges => {
                add_option(choices, &readable(format!("{name}={value}"))?)
            }
            ("job-hold-until", Some("no-hold"))
            | ("job-sheets", Some("none" | "standard"))
            | ("sides", Some("one-sided"))
            | ("multiple-document-handling", Some("separate-documents-collated-copies")) => {}
            ("number-up", _) => _ = number(1)?,
            // The value for no finishing.
            ("finishings", _) if self.request.integer(name) == Some(3) => {}
            _ => return None,
        }
        Some(())
    }

    /// The members of `media-col`, which is read flat: each name is followed by its value.
    fn media_options(&self, destination: &Destination) -> Option<String> {
        let values: Vec<_> = self.request.values("media-col").collect();
        let member = |name: &str| {
            values.windows(2).find(|it| it[0] == (MEMBER_NAME, name.as_bytes())).map(|it| it[1].1)
        };
        let millimetres =
            |name| Some(f64::from(i32::from_be_bytes(member(name)?.try_into().ok()?)) / 100.0);
        let size = millimetres("x-dimension")
            .zip(millimetres("y-dimension"))
            .map(|(x, y)| format!("{x}x{y}mm"));
        let word = |name: &'static str| Some((name, plain::word(member(name)?).to_string()));
        let words = [size.map(|size| ("media", size)), word("media-source"), word("media-type")]
            .into_iter()
            .flatten();
        let is_possible = |(name, value): &(&str, String)| {
            *name == "media-type"
                || passes_options_on(destination)
                || is_offered(destination, name, value)
        };
        let words = words.map(|it| is_possible(&it).then(|| format!("{}={}", it.0, it.1)));
        Some(words.collect::<Option<Vec<_>>>()?.join(" "))
    }

    fn page_list(&self) -> Option<String> {
        let range = |(tag, value): (u8, &[u8])| {
            let ([first, last], RANGE) = (value.as_chunks().0, tag) else { return None };
            Some(format!("{}-{}", u32::from_be_bytes(*first), u32::from_be_bytes(*last)))
        };
        Some(self.request.values("page-ranges").map(range).collect::<Option<Vec<_>>>()?.join(","))
    }
}
