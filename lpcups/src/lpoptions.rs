//! `lpoptions`.

use std::collections::BTreeMap;

use clap::{ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::description::Description;
use liblp::options::{self, Word};
use liblp::priority::Priority;
use liblp::request::Handling;
use liblp::ticket::Ticket;
use liblp::{Problem, Result, Text, decode, shell};

use crate::flags::ServerFlags;
use crate::saved::{self, Entry, Instance, Saved};
use crate::{menus, state};

/// Shows a destination's options, or saves your own for lp and lpr
///
/// Root's are saved for the whole machine. The defaults of a queue itself are set with lpadmin -o.
#[derive(Parser)]
#[command(
    after_help = "Example:\n  lpoptions -p laser -l\n  lpoptions -p laser/draft -o number-up=2; lp -d laser/draft notes.txt"
)]
pub struct Lpoptions {
    /// The destination, or one named set of its options [default: $LPDEST, $PRINTER, the default]
    #[arg(short = 'p', value_name = "DEST[/INSTANCE]")]
    instance: Option<Instance>,
    /// Make it your default destination
    #[arg(short = 'd', value_name = "DEST[/INSTANCE]", conflicts_with = "instance")]
    default: Option<Instance>,
    /// List its options with their choices; a star marks the one in force
    #[arg(short = 'l')]
    list: bool,
    /// Save these options
    #[arg(short = 'o', value_name = "OPTIONS", value_parser = cli::text())]
    options: Vec<Text>,
    /// Remove this saved option
    #[arg(short = 'r', value_name = "KEY")]
    removed: Vec<String>,
    /// Remove all that is saved for it
    #[arg(short = 'x', value_name = "DEST[/INSTANCE]", exclusive = true)]
    forgotten: Option<Instance>,
    #[command(flatten)]
    _server: ServerFlags,
}

fn edit_own_file(edit: impl FnOnce(&mut Saved)) -> Result<()> {
    let path = saved::own_file()?;
    let path =
        path.ok_or_else(|| Problem::new("There is no place to save options.", "Set HOME."))?;
    let mut saved = Saved::read(&path)?;
    edit(&mut saved);
    saved.write(&path)
}

impl Lpoptions {
    fn chosen(&self, client: &mut Client) -> Result<(Instance, Description)> {
        let named = self.instance.clone().or(self.default.clone());
        let of_environment =
            cli::name_from_environment(&["LPDEST", "PRINTER"])?.map(Instance::from);
        let named = match named.or(of_environment) {
            None => Saved::in_force()?.default_instance(client)?,
            named => named,
        };
        let found = client.describe(named.as_ref().map(|it| &it.destination))?.ok_or_else(
            || match &named {
                Some(instance) => Problem::unknown_destination(&instance.destination),
                None => Problem::new("No default destination.", "Name one with -p."),
            },
        )?;
        Ok((
            Instance { destination: found.name.clone(), name: named.and_then(|it| it.name) },
            found,
        ))
    }

    fn save(&self, instance: &Instance, saved: &mut Saved) {
        if self.default.is_some() {
            saved.entries.iter_mut().for_each(|entry| entry.is_default = false);
        }
        if !saved.has(instance) {
            saved.entries.push(Entry {
                instance: instance.clone(),
                is_default: false,
                options: Vec::new(),
            });
        }
        for entry in saved.entries.iter_mut().filter(|entry| entry.instance == *instance) {
            entry.is_default |= self.default.is_some();
            self.removed.iter().for_each(|key| entry.remove(key));
            self.options
                .iter()
                .flat_map(|it| options::words(it.as_bytes()))
                .for_each(|it| entry.set(it));
        }
    }
}

impl Run for Lpoptions {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if let Some(instance) = &self.forgotten {
            return edit_own_file(|saved| saved.entries.retain(|it| it.instance != *instance));
        }
        let (instance, mut queue) = self.chosen(&mut Client::connect()?)?;
        let changes_options = !self.options.is_empty() || !self.removed.is_empty();
        if changes_options || self.default.is_some() {
            // A value that is refused would stop every later job.
            let options = Some(Text::new(bstr::join(" ", &self.options))?);
            liblp::request::Choices { options, ..<_>::default() }.with_options_as_flags()?;
            Ticket::of_words(&self.options).layout()?;
            edit_own_file(|saved| self.save(&instance, saved))?;
        }
        let (saved, defaults) = (Saved::in_force()?, queue.default_ticket());
        let words = defaults.words().chain(saved.options(&instance));
        queue.defaults = Text::cleaned(bstr::join(" ", words.map(|word| word.0)), usize::MAX);
        if self.list {
            return write_menus(&queue, console);
        }
        if !changes_options {
            console.line(summary(&queue));
        }
        Ok(())
    }
}

fn write_menus(queue: &Description, console: &mut Console) -> Result<()> {
    let menus = menus::of(queue);
    for menu in &menus {
        let star = |name: &String| if *name == menu.default { "*" } else { "" };
        let items = menu.items.iter().map(|item| format!("{}{}", star(&item.name), item.name));
        console.line(format_args!(
            "{}/{}: {}",
            menu.key,
            menu.label,
            liblp::name::join(items, " ")
        ));
    }
    if menus.is_empty() {
        // As with CUPS, the status stays 0.
        console.warn(&Problem::new(
            format!("\"{}\" takes data as it is, and has no options to choose among.", queue.name),
            "Give it a type with lpadmin -m standard -T.",
        ));
    }
    Ok(())
}

fn summary(queue: &Description) -> String {
    let rules = queue.rules;
    let usual = [
        ("copies", "1".into()),
        ("device-uri", state::device_uri(queue)),
        ("finishings", "3".into()),
        ("job-hold-until", rules.handling.unwrap_or(Handling::Resume).as_hold_until()),
        ("job-priority", rules.priority.unwrap_or(Priority::DEFAULT).for_ipp().to_string()),
        ("job-sheets", state::banners(queue).join(",")),
        ("number-up", "1".into()),
        ("printer-info", queue.caption()),
        ("printer-is-accepting-jobs", queue.accepting.is_on().to_string()),
        ("printer-is-shared", rules.is_shared.to_string()),
        ("printer-is-temporary", "false".into()),
        ("printer-location", queue.location.to_string()),
        ("printer-make-and-model", queue.make_and_model.to_string()),
        ("printer-state", (state::printer_state(queue) as i32).to_string()),
        ("printer-state-change-time", state::changed_at(queue).0.to_string()),
        ("printer-state-reasons", state::printer_reasons(queue).join(",")),
        ("printer-type", state::type_bits(queue).to_string()),
        ("printer-uri-supported", format!("ipp://localhost/{}", state::path(queue))),
    ];
    let (mut all, defaults) =
        (BTreeMap::from(usual.map(|(key, value)| (key.to_owned(), value))), queue.default_ticket());
    let pair = |word: Word| match (&*word.key(), word.text()) {
        ("job-sheets", start) if !start.contains(',') => {
            ("job-sheets".into(), format!("{start},none"))
        }
        (key, value) => (key.into(), value.into()),
    };
    all.extend(defaults.words().map(pair));
    let word = |(key, value): (String, String)| match value.contains([' ', '\t', '\'', '"', '\\']) {
        _ if value.is_empty() => key,
        true => format!("{key}={}", decode::lossy(&shell::quote(&value))),
        false => format!("{key}={value}"),
    };
    liblp::name::join(all.into_iter().map(word), " ")
}
