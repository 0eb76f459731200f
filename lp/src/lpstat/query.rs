//! Turns a question into reports. An unknown name is reported, and the others are still shown.

use std::collections::BTreeSet;

use liblp::client::Client;
use liblp::console::Console;
use liblp::printer::Switch;
use liblp::protocol::ListRows;
use liblp::protocol::{Destinations, ListDestinations, ListForms, ListRequests, Selection};
use liblp::rows::Row;
use liblp::status::{ClassStatus, FormStatus, PrinterStatus, RequestStatus};
use liblp::{Name, Problem, Result, Text};

use super::charsets::{self, Charset};
use super::{Question, Topic};

/// The answer to one flag.
pub enum Report<'a> {
    Scheduler {
        is_running: bool,
    },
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
        picked.extend(
            known.iter().find(|thing| name_of(thing).as_bytes() == item.as_bytes()).cloned(),
        );
        if picked.len() == before {
            console.fail(&unknown(item));
        }
    }
    picked
}

impl Asker {
    pub fn client(&mut self) -> Result<&mut Client> {
        self.client.as_mut().ok_or_else(Problem::no_scheduler)
    }

    fn destinations(&mut self, items: Option<&[Text]>, detail: bool) -> Result<Destinations> {
        let names = items
            .map(|items| items.iter().filter_map(|item| item.to_string().parse().ok()).collect());
        self.client()?.ask(ListDestinations { names, detail })
    }

    pub fn ask(&mut self, question: &Question, console: &mut Console, show: Show) -> Result<()> {
        let items = question.items.as_deref();
        match question.topic {
            Topic::Scheduler => {
                show(Report::Scheduler { is_running: self.client.is_some() }, console)
            }
            Topic::Default => show(
                Report::Default(self.destinations(Some(&[]), false)?.default.as_ref()),
                console,
            ),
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
                for user in users.iter().filter(is_stranger) {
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
