//! Turns a question into reports. An unknown name is reported, and the others are still shown.

use std::collections::BTreeSet;
use std::path::PathBuf;

use liblp::cli;
use liblp::client::Client;
use liblp::console::Console;
use liblp::description::{Describe, Description, Destinations as Which};
use liblp::dialect::Dialect;
use liblp::paths::Paths;
use liblp::printer::Switch;
use liblp::protocol::ListRows;
use liblp::protocol::{Destinations, ListDestinations, ListForms, ListRequests, Selection};
use liblp::rows::Row;
use liblp::status::{ClassStatus, FormStatus, PrinterStatus, RequestStatus};
use liblp::{Name, Problem, Result, Text};
use lpcups::saved::Saved;

use super::charsets::{self, Charset};
use super::{Question, Topic};

/// The answer to one flag.
pub enum Report<'a> {
    Scheduler {
        is_running: bool,
    },
    Socket(PathBuf),
    Names(&'a [Description]),
    /// In the CUPS dialect, in place of `Devices`, `Accepting` and `Printers`.
    Descriptions(Topic, Vec<&'a Description>),
    Default(Option<&'a Name>),
    Classes(Vec<&'a ClassStatus>),
    Devices(Vec<&'a PrinterStatus>),
    Accepting(Vec<(&'a Name, &'a Switch)>),
    Printers(Vec<&'a PrinterStatus>),
    Forms(Vec<&'a FormStatus>),
    Charsets(Vec<&'a Charset>),
    Requests(&'a [RequestStatus]),
    /// In place of `Requests`, unless details are wanted.
    Rows(Box<dyn Iterator<Item = Row<'a>> + 'a>),
}

type Show<'a> = &'a mut dyn FnMut(Report, &mut Console);

/// Puts questions to the scheduler.
pub struct Asker {
    /// `None` if no scheduler runs.
    pub client: Option<Client>,
    pub detail: bool,
    pub as_cups: bool,
}

/// The known things that the question names, in its order.
fn pick<T: Clone>(
    question: &Question,
    known: impl Iterator<Item = T>,
    name_of: impl Fn(&T) -> &Name,
    unknown: impl Fn(&Text) -> Problem,
    console: &mut Console,
) -> Vec<T> {
    let known: Vec<T> = known.collect();
    let Some(items) = &question.items else { return known };
    let mut picked = Vec::new();
    for item in items {
        let before = picked.len();
        let is_it = |thing: &&T| name_of(thing).as_bytes() == item.as_bytes();
        let is_like = |thing: &&T| {
            Dialect::is_cups() && name_of(thing).as_bytes().eq_ignore_ascii_case(item.as_bytes())
        };
        picked.extend(known.iter().find(is_it).or_else(|| known.iter().find(is_like)).cloned());
        if picked.len() == before {
            console.fail(&unknown(item));
        }
    }
    picked
}

fn names_in(items: &[Text]) -> Vec<Name> {
    items.iter().filter_map(|item| item.to_string().parse().ok()).collect()
}

impl Asker {
    pub fn client(&mut self) -> Result<&mut Client> {
        self.client.as_mut().ok_or_else(Problem::no_scheduler)
    }

    fn destinations(&mut self, items: Option<&[Text]>, detail: bool) -> Result<Destinations> {
        self.client()?.ask(ListDestinations { names: items.map(names_in), detail })
    }

    fn descriptions(&mut self, items: Option<&[Text]>) -> Result<Vec<Description>> {
        let which = items.map(names_in).map_or(Which::All, Which::Named);
        self.client()?.ask(Describe { which, in_full: false })
    }

    /// CUPS shows the one that `lp` would use.
    fn default(&mut self) -> Result<Option<Name>> {
        let named =
            if self.as_cups { cli::name_from_environment(&["LPDEST", "PRINTER"])? } else { None };
        if let Some(name) = named {
            return Ok(Some(name));
        }
        match Saved::in_force()?.default_instance(self.client()?)? {
            Some(saved) => Ok(Some(saved.destination)),
            None => Ok(self.destinations(Some(&[]), false)?.default),
        }
    }

    pub fn ask(&mut self, question: &Question, console: &mut Console, show: Show) -> Result<()> {
        let items = question.items.as_deref();
        match question.topic {
            Topic::Scheduler => {
                show(Report::Scheduler { is_running: self.client.is_some() }, console)
            }
            Topic::Socket => show(Report::Socket(Paths::from_environment()?.socket()), console),
            Topic::Names => show(Report::Names(&self.descriptions(None)?), console),
            Topic::Default => show(Report::Default(self.default()?.as_ref()), console),
            Topic::Devices | Topic::Accepting | Topic::Printers if self.as_cups => {
                let found = self.descriptions(items)?;
                if found.is_empty() && items.is_none() {
                    console.fail(&Problem::note("No destinations added."));
                }
                let unknown = |name: &Text| Problem::unknown_destination(name);
                let picked = pick(question, found.iter(), |it| &it.name, unknown, console);
                show(Report::Descriptions(question.topic, picked), console)
            }
            Topic::Classes => {
                let found = self.destinations(items, false)?;
                let classes = pick(
                    question,
                    found.classes.iter(),
                    |class| &class.name,
                    |name| Problem::unknown_class(name),
                    console,
                );
                show(Report::Classes(classes), console);
            }
            Topic::Devices | Topic::Printers => {
                let is_state = question.topic == Topic::Printers;
                let found = self.destinations(items, self.detail && is_state)?;
                let printers = pick(
                    question,
                    found.printers.iter(),
                    |printer| &printer.name,
                    |name| Problem::unknown_printer(name),
                    console,
                );
                show(
                    if is_state { Report::Printers(printers) } else { Report::Devices(printers) },
                    console,
                );
            }
            Topic::Accepting => {
                let found = self.destinations(items, false)?;
                let printers = found
                    .printers
                    .iter()
                    .map(|printer| (&printer.name, &printer.switches.accepting));
                let all = printers
                    .chain(found.classes.iter().map(|class| (&class.name, &class.accepting)));
                let picked = pick(
                    question,
                    all,
                    |(name, _)| name,
                    |name| Problem::unknown_destination(name),
                    console,
                );
                show(Report::Accepting(picked), console);
            }
            Topic::Forms => {
                let found = self.client()?.ask(ListForms)?;
                let forms = pick(
                    question,
                    found.iter(),
                    |status| &status.form.name,
                    |name| Problem::unknown_form(name),
                    console,
                );
                show(Report::Forms(forms), console);
            }
            Topic::Charsets => {
                let found = charsets::gather(&self.destinations(None, true)?.printers);
                let unknown = |name: &Text| {
                    Problem::new(
                        format!("Character set \"{name}\" does not exist."),
                        "List them with lpstat -S.",
                    )
                };
                let picked =
                    pick(question, found.iter(), |charset| &charset.name, unknown, console);
                show(Report::Charsets(picked), console);
            }
            Topic::Requests | Topic::Users | Topic::OwnRequests => {
                self.requests(question, console, show)?
            }
        }
        Ok(())
    }

    fn requests(&mut self, question: &Question, console: &mut Console, show: Show) -> Result<()> {
        let selections = match (question.topic, question.items.clone()) {
            (Topic::OwnRequests, _) => vec![Selection::Own],
            (_, None) => vec![Selection::All],
            (Topic::Users, Some(users)) => {
                let is_stranger = |user: &&Text| {
                    let name = user.to_string();
                    name.is_ascii()
                        && !name.contains(['!', '@'])
                        && nix::unistd::User::from_name(&name) == Ok(None)
                };
                for user in users.iter().filter(is_stranger).filter(|_| !self.as_cups) {
                    console.warn(&Problem::note(format!(
                        "User \"{user}\" is unknown to this system."
                    )));
                }
                vec![Selection::Users(users)]
            }
            (_, Some(items)) => items.into_iter().map(Selection::Operand).collect(),
        };
        for selection in selections {
            let call = ListRequests { selection };
            if self.detail {
                let found = console.or_fail(self.client()?.follow_requests(call));
                let found = found.unwrap_or_default();
                console.warn_all(&found.warnings);
                show(Report::Requests(&found.requests), console);
                continue;
            }
            let rows = ListRows(call.selection.clone());
            let found = console.or_fail(self.client()?.sent_and_here(call, rows));
            let (sent, here) = found.unwrap_or_default();
            console.warn_all(&sent.warnings);
            let gone: BTreeSet<_> = sent.requests.iter().map(|it| it.id.number).collect();
            let here = here.iter().filter(|row| !gone.contains(&row.number));
            let rows = sent.requests.iter().map(Row::from).chain(here);
            show(Report::Rows(Box::new(rows)), console);
        }
        Ok(())
    }
}
