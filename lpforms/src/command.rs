//! `lpforms`.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::access::AccessChange;
use liblp::alert::{AlertChange, Subject};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::form::Form;
use liblp::paths::Paths;
use liblp::protocol::{AlignmentPattern, FormOperation, Forms, ListAlerts, Source};
use liblp::{Name, Problem, Result, Text, decode};
use serde_json::json;

use crate::{definition, overlays};

/// Defines, lists and removes forms: the preprinted stock or overlays that jobs ask for with lp -f
#[derive(Parser)]
#[command(
    group = ArgGroup::new("change").multiple(true).conflicts_with_all(["delete", "list"]),
    after_help = "Example:\n  printf 'Page length: 3.5i\\nRibbon color: black\\n' | lpforms -f cheque -\n  \
                  lpforms -f cheque -u allow:payroll -A mail -Q 5"
)]
pub struct Lpforms {
    /// The form, or all
    #[arg(short = 'f', value_name = "FORM", required_unless_present = "is_papers_own")]
    form: Option<Name>,
    /// Add or change the form, and name the paper that must be mounted for it, or none
    #[arg(short = 'P', value_name = "PAPER", group = "change")]
    paper: Option<Name>,
    /// With -P and without -f: the form has the paper's name
    #[arg(short = 'd', requires = "paper")]
    is_papers_own: bool,
    /// Add or change the form from this definition
    #[arg(short = 'F', value_name = "FILE", group = "change", conflicts_with = "standard_input")]
    file: Option<PathBuf>,
    /// Read the definition from standard input
    #[arg(value_name = "-", value_parser = ["-"], hide_possible_values = true, group = "change")]
    standard_input: Option<String>,
    /// Remove the form
    #[arg(short = 'x', conflicts_with = "list")]
    delete: bool,
    /// List the definition, with its alignment pattern
    #[arg(short = 'l')]
    list: bool,
    /// With -l or -A list: write JSON
    #[arg(long)]
    json: bool,
    /// Who may use the form: allow:USERS or deny:USERS
    #[arg(short = 'u', value_name = "LIST", value_parser = cli::access_change(), group = "change")]
    users: Vec<AccessChange>,
    /// When it must be mounted: mail, write, a shell command, none, quiet or list
    #[arg(short = 'A', value_name = "ALERT", value_parser = cli::text(), group = "change")]
    alert: Option<Text>,
    /// Alert once this many requests wait
    #[arg(short = 'Q', value_name = "COUNT", value_parser = liblp::alert::parse_threshold, group = "change")]
    threshold: Option<u32>,
    /// Repeat the alert every so many minutes, or once
    #[arg(short = 'W', value_name = "MINUTES", value_parser = liblp::alert::parse_repeat, group = "change")]
    repeat: Option<u32>,
}

impl Run for Lpforms {
    fn run(self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        let alert = AlertChange {
            kind: self.alert,
            script: None,
            repeat_minutes: self.repeat,
            threshold: self.threshold,
        };
        let lists_alerts = alert.is("list");
        if self.json && !self.list && !lists_alerts {
            return Err(Problem::illegal_combination("--json goes with -l or -A list."));
        }
        let name = self.form.or(self.paper.clone()).expect("-d requires -P");
        let operation = if self.delete {
            FormOperation::Delete
        } else if self.list {
            FormOperation::List
        } else if matches.contains_id("change") {
            let path = self.file.or(self.standard_input.map(Into::into));
            let source = |path: &PathBuf| -> Result<_> {
                let name = if path.as_os_str() == "-" {
                    b"standard input"
                } else {
                    path.as_os_str().as_bytes()
                };
                Ok(Source {
                    name: Text::cleaned(name, usize::MAX),
                    content: decode::read_limited(path)?,
                })
            };
            let definition = path.as_ref().map(source).transpose()?;
            let named = definition.as_ref().zip(path.as_deref());
            let overlays = named.map(|(source, path)| overlays::read(source, path)).transpose()?;
            FormOperation::Change {
                definition: definition.or_else(|| {
                    let name = Text::cleaned("-P", usize::MAX);
                    self.paper.as_ref().map(|_| Source { name, content: Vec::new() })
                }),
                paper: self.paper,
                overlays: overlays.unwrap_or_default(),
                users: self.users,
                alert,
            }
        } else {
            return Err(Problem::new(
                "Nothing to do.",
                "Give -F, -, -x, -l, -P, -u or -A; see lpforms --help.",
            ));
        };
        let mut client = Client::connect_or_edit()?;
        let answer = client.ask(Forms { name: name.clone(), operation })?;
        console.warn_all(&answer.warnings);
        let is_all = name.is_all();
        if lists_alerts {
            let subject = Subject::Form(name);
            liblp::alert::write_listing(
                &subject,
                &client.ask(ListAlerts(subject.clone()))?,
                self.json,
                console,
            );
        } else if self.json {
            console.line(answer.forms.iter().map(as_json).collect::<serde_json::Value>());
        } else {
            for (index, (form, pattern)) in answer.forms.iter().enumerate() {
                if is_all {
                    console.line(format_args!(
                        "{}Form name: {}",
                        if index > 0 { "\n" } else { "" },
                        form.name
                    ));
                }
                console.definition(&definition::render(&with_paths(form)?, pattern.as_ref()));
            }
        }
        Ok(())
    }
}

/// So that the listing can be given to `-F`.
fn with_paths(form: &Form) -> Result<Form> {
    let (directory, mut form) = (Paths::from_environment()?.form(&form.name), form.clone());
    for name in form.sheets.overlays.values_mut() {
        *name = Text::new(directory.join(name.as_os_str()).as_os_str().as_bytes())?;
    }
    Ok(form)
}

fn as_json((form, pattern): &(Form, Option<AlignmentPattern>)) -> serde_json::Value {
    let mut object = form.to_json();
    object["users"] = form.users.to_json();
    object["alert"] = json!(form.alert.as_ref().map(ToString::to_string));
    object["alignment_pattern"] = json!(pattern.as_ref().map(|pattern| {
        json!({"content_type": pattern.content_type, "data": decode::lossy(&pattern.data)})
    }));
    object
}
