//! Turns a job's attributes into the choices of a request.

use liblp::abilities::{ARRANGING, OF_THE_PRINTER, asks_nothing};
use liblp::description::Description;
use liblp::media_type::{self, Content};
use liblp::options::{self, Word};
use liblp::priority::Priority;
use liblp::request::{Choices, Handling};
use liblp::ticket::{Key, Ticket};
use liblp::{Name, Text};
use lpcups::attributes;
use lpfilter::detect::{Data, recognise};
use lpsystem::ipp::message::JOB_GROUP;
use lpsystem::plain;

use super::Call;
use super::failure::{Outcome, Status};
use super::queue::{Paper, usual_resolution};

pub const MOST_COPIES: i32 = 9999;
/// What a queue offers as the only value, or as the one that leaves the choice to the printer.
const NEUTRAL: [&str; 5] = [
    "media-type=auto",
    "output-bin=auto",
    "print-quality=4",
    "print-content-optimize=auto",
    "print-rendering-intent=auto",
];

/// What a client says that its document is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format(Content);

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
            Content::Raw => add_option(choices, b"raw"),
            Content::Typed(content_type) => choices.content_type = Some(Name::fixed(content_type)),
        }
    }
}

fn add_option(choices: &mut Choices, word: &[u8]) {
    let before = choices.options.take().unwrap_or_default();
    choices.options = Some(Text::cleaned(
        [before.as_bytes(), b" ", word].concat().trim_ascii_start(),
        usize::MAX,
    ));
}

/// What becomes of one option.
#[derive(PartialEq)]
enum Fate {
    Kept,
    /// It asks for what would happen anyway.
    Needless,
    Unsupported,
}

fn fate(word: Word, queue: &Description) -> Fate {
    let (key, alone, defaults) = (Key::of(word), Ticket::parse(word.0), queue.default_ticket());
    let values = alone.values();
    let kept_if = |is_possible| match is_possible {
        true => Fate::Kept,
        false if asks_nothing(word) => Fate::Needless,
        false => Fate::Unsupported,
    };
    let honours = || queue.abilities().is_some_and(|abilities| abilities.honours(word));
    // Clients send back what they were offered, in which a label's size is rounded.
    let is_loaded = queue.language.is_some_and(|it| it.is_thermal())
        && values.media().is_some_and(|it| it.is_near(Paper::new(queue.default_media(), 0).size()));
    let is_usual_resolution =
        queue.language.is_some() && values.resolution() == Some(&usual_resolution(queue));
    match key {
        _ if is_loaded
            || is_usual_resolution
            || NEUTRAL.iter().any(|it| it.as_bytes() == word.0) =>
        {
            Fate::Needless
        }
        Some(key @ (Key::NumberUp | Key::Finishings))
            if asks_nothing(word) && defaults.words_for(key).next().is_none() =>
        {
            Fate::Needless
        }
        Some(key) if ARRANGING.contains(&key) => kept_if(
            (queue.language.is_some() || queue.passes_options_on)
                && values != Ticket::default().values(),
        ),
        Some(key) if OF_THE_PRINTER.contains(&key) => kept_if(queue.passes_options_on || honours()),
        Some(key) if attributes::is_for_callers(key) => Fate::Kept,
        Some(_) => Fate::Unsupported,
        None if attributes::is_reserved(&word.key()) => Fate::Unsupported,
        None => kept_if(queue.passes_options_on || (queue.profile.is_some() && honours())),
    }
}

/// `None` for text that would not stay one harmless word.
fn word(key: &str, value: &str) -> Option<Vec<u8>> {
    let is_flag = ["nobanner", "nofilebreak", "raw", "landscape", "fit-to-page"].contains(&key);
    let word = if is_flag && value.eq_ignore_ascii_case("true") {
        key.into()
    } else {
        options::assignment(key, value.as_bytes())
    };
    (plain::is_plain(&word)
        && !word.contains(&b' ')
        && key.starts_with(char::is_alphanumeric)
        && !key.contains('='))
    .then_some(word)
}

impl Call<'_> {
    pub(super) fn format(&mut self, queue: &Description) -> Outcome<Format> {
        if self
            .text("compression")
            .is_some_and(|it| !["none", "gzip", "deflate"].contains(&it.as_str()))
        {
            self.ignore("compression");
            return Status::CompressionNotSupported
                .saying("Unknown compression.", "Use gzip, deflate or none.");
        }
        let Some(given) = self.text("document-format") else { return Ok(Format(Content::Unnamed)) };
        let bare = given.split(';').next().unwrap_or_default().trim();
        let known = media_type::ALL.iter().find(|format| format.name.eq_ignore_ascii_case(bare));
        if let Some(format) =
            known.filter(|format| queue.formats.iter().any(|it| it == format.name))
        {
            return Ok(Format(format.content));
        }
        self.ignore("document-format");
        Status::FormatNotSupported.saying(
            format!("No filter converts {given} for \"{}\".", queue.name),
            "Send a format that it offers, or add a filter with lpfilter.",
        )
    }

    /// A job that should wait must not print at once, so a value that is not known is refused.
    pub(super) fn handling(&mut self, until: &str) -> Outcome<Handling> {
        Handling::of_hold_until(until).map_err(|problem| {
            self.ignore("job-hold-until");
            Status::ValuesNotSupported.because(problem)
        })
    }

    /// A local user's own title stays as `lp` would leave it.
    fn title(&self, title: &str) -> Text {
        let is_local = self.caller.user.system.is_none() && self.named_user() == self.caller.user;
        if is_local { Text::cleaned(title, usize::MAX) } else { plain::phrase(title.as_bytes()) }
    }

    /// For a new job.
    pub(super) fn ticket(&mut self, queue: &Description) -> Outcome<Choices> {
        let mut choices = Choices { destination: Some(queue.name.clone()), ..Choices::default() };
        choices.title = self.text("document-name").map(|name| self.title(&name));
        if self.text("job-sheets").is_none()
            && queue.default_ticket().asks_for_banner() != Some(true)
        {
            add_option(&mut choices, b"nobanner");
        }
        self.read_into(choices, queue)
    }

    /// For a job that exists.
    pub(super) fn changes(&mut self, queue: &Description) -> Outcome<Choices> {
        self.read_into(Choices::default(), queue)
    }

    fn read_into(&mut self, mut choices: Choices, queue: &Description) -> Outcome<Choices> {
        choices.title = self.text("job-name").map(|name| self.title(&name)).or(choices.title);
        choices.handling =
            self.text("job-hold-until").map(|until| self.handling(&until)).transpose()?;
        let request = self.request;
        let is_option = |group, name: &str| {
            name == "job-sheets"
                || (group == JOB_GROUP && name != "job-name" && name != "job-hold-until")
        };
        for attribute in
            request.attributes.iter().filter(|it| is_option(it.group, &it.name.to_string()))
        {
            let options = attributes::as_options(attribute);
            let obeyed =
                options.iter().flatten().map(|(key, value)| obey(key, value, queue, &mut choices));
            // Each member of media-col stands by itself.
            if options.is_none() || obeyed.filter(Option::is_none).count() > 0 {
                self.ignore(&attribute.name.to_string());
            }
        }
        let is_strict = self.is_true("ipp-attribute-fidelity")
            || choices.options.clone().is_some_and(|it| Ticket::from(it).is_strict());
        if !self.ignored.is_empty() && is_strict {
            return Status::ValuesNotSupported.saying(
                format!("\"{}\" can't do {}.", queue.name, self.ignored.join(", ")),
                "Leave that out.",
            );
        }
        Ok(choices)
    }
}

/// `None` if the option or its value is not supported.
fn obey(key: &str, value: &str, queue: &Description, choices: &mut Choices) -> Option<()> {
    match key {
        "copies" if (1..=MOST_COPIES).contains(&value.parse().ok()?) => {
            choices.copies = Some(value.parse().ok()?)
        }
        "copies" => return None,
        "job-priority" => choices.priority = Some(Priority::of_ipp(value).ok()?),
        "page-ranges" => choices.pages = Some(value.parse().ok()?),
        "job-sheets" => match Ticket::parse(word(key, value)?) {
            sheets if sheets.asks_for_banner()? => add_option(choices, sheets.as_bytes()),
            _ => add_option(choices, b"nobanner"),
        },
        _ => {
            let ticket = Ticket::parse(word(key, value)?).with_media_lists_apart();
            let fates: Vec<_> = ticket.words().map(|word| (word, fate(word, queue))).collect();
            fates
                .iter()
                .filter(|it| it.1 == Fate::Kept)
                .for_each(|(word, _)| add_option(choices, word.0));
            return fates.iter().all(|it| it.1 != Fate::Unsupported).then_some(());
        }
    }
    Some(())
}
