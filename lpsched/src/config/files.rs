//! The small files of printers, classes and forms: each written and read side by side.

use std::path::Path;

use bstr::ByteSlice;
use liblp::access::{AccessList, parse_items};
use liblp::alert::{Alert, AlertAction};
use liblp::form::Form;
use liblp::paths::Paths;
use liblp::printer::{Printer, Switch, Switches};
use liblp::priority::PriorityLimits;
use liblp::problem::OnFile;
use liblp::protocol::AlignmentPattern;
use liblp::time::Epoch;
use liblp::{Name, Problem, Result, Text, decode};
use lpforms::definition;

use super::{Transaction, printer_file};
use crate::disk::{self, PRIVATE, PUBLIC};
use crate::journal::{Change, Effect};
use crate::queue::Class;
use crate::service::Service;

fn lines(items: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Vec<u8> {
    items.into_iter().flat_map(|item| [item.as_ref(), b"\n"].concat()).collect()
}

/// Reads a hand-editable file through `parse`, naming the file in any problem.
pub fn read_with<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<Option<T>> {
    let file = disk::read_if_present(path)?;
    file.map(|file| parse(&decode::normalise(&file)).map_err(|problem| problem.at(path.display())))
        .transpose()
}

pub fn parse_names(file: &[u8]) -> Result<Vec<Name>> {
    decode::content_lines(file)
        .map(|(_, line)| Name::parse_list(&decode::lossy(line)))
        .collect::<Result<Vec<_>>>()
        .map(|lists| lists.concat())
}

impl Transaction {
    /// `prefix` is followed by `allow` and `deny`.
    fn put_access(&mut self, prefix: &str, list: &AccessList) {
        let is_nobody = list.allow.as_ref().is_some_and(Vec::is_empty);
        let has_deny_file = !is_nobody && (list.allow.is_none() || !list.deny.is_empty());
        self.put(format!("{prefix}allow"), list.allow.as_ref().filter(|_| !is_nobody).map(lines));
        self.put(format!("{prefix}deny"), has_deny_file.then(|| lines(&list.deny)));
    }

    pub fn put_alert(&mut self, directory: &str, alert: Option<&Alert>) {
        let script = format!("{directory}/alert.sh");
        match alert {
            // A command may hold a password.
            Some(alert) => self.put_with_mode(script, PRIVATE, lines([alert.action.to_command()])),
            None => self.put(script, None),
        }
        let timing = alert.filter(|alert| **alert != Alert::once(alert.action.clone()));
        let timing = timing
            .map(|alert| format!("{}\n{}\n", alert.threshold, alert.repeat_minutes).into_bytes());
        self.put(format!("{directory}/alert.vars"), timing);
    }

    pub fn put_printer(&mut self, printer: &Printer) {
        let directory = format!("printers/{}", printer.name);
        self.put(format!("{directory}/configuration"), Some(printer_file::render(printer)));
        self.put(
            format!("{directory}/comment"),
            (!printer.description.is_empty()).then(|| lines([&printer.description])),
        );
        self.put_access(&format!("{directory}/users."), &printer.users);
        self.put_access(&format!("{directory}/forms."), &printer.forms);
        self.put_alert(&directory, printer.alert.as_ref());
    }

    pub fn put_switches(&mut self, destination: &Name, switches: Option<&Switches>) {
        self.put(format!("status/{destination}"), switches.map(render_switches));
    }

    pub fn put_class(&mut self, name: &Name, class: Option<&Class>) {
        self.put(
            format!("classes/{name}"),
            class.map(|class| lines(class.members.iter().map(|member| member.as_bytes()))),
        );
        self.put_switches(name, class.map(|class| &class.switches));
    }

    pub fn put_form(&mut self, form: &Form, new_pattern: Option<&AlignmentPattern>) {
        let directory = format!("forms/{}", form.name);
        self.put(format!("{directory}/describe"), Some(definition::render_description(form)));
        self.put(
            format!("{directory}/comment"),
            (!form.comment.is_empty()).then(|| lines(&form.comment)),
        );
        self.put_access(&format!("{directory}/"), &form.users);
        self.put_alert(&directory, form.alert.as_ref());
        let path = format!("{directory}/align_ptrn");
        match new_pattern {
            Some(pattern) if pattern.data.is_empty() => self.put(path, None),
            Some(pattern) => self.put_with_mode(path, PRIVATE, definition::render_pattern(pattern)),
            None => {}
        }
    }
}

fn read_access(directory: &Path, prefix: &str) -> Result<AccessList> {
    let items = |file: &[u8]| {
        parse_items(&bstr::join(" ", decode::content_lines(file).map(|(_, line)| line)))
    };
    let read = |name: &str| read_with(&directory.join(format!("{prefix}{name}")), items);
    Ok(match (read("allow")?, read("deny")?) {
        (None, None) => AccessList::NOBODY,
        (allow, deny) => AccessList { allow, deny: deny.unwrap_or_default() },
    })
}

pub fn read_alert(directory: &Path) -> Result<Option<Alert>> {
    let command = |file: &[u8]| {
        Text::new(bstr::join("; ", decode::content_lines(file).map(|(_, line)| line)))
    };
    let Some(command) =
        read_with(&directory.join("alert.sh"), command)?.filter(|text| !text.is_empty())
    else {
        return Ok(None);
    };
    let mut alert = Alert::once(AlertAction::parse(&command));
    read_with(&directory.join("alert.vars"), |file| {
        let text = decode::lossy(file);
        let mut numbers = text.split_whitespace().map(|number| number.parse::<u32>().unwrap_or(0));
        (alert.threshold, alert.repeat_minutes) =
            (numbers.next().unwrap_or(1).max(1), numbers.next().unwrap_or(0));
        Ok(())
    })?;
    Ok(Some(alert))
}

/// `None` for a directory without a configuration.
pub fn read_printer(name: Name, directory: &Path) -> Result<Option<Printer>> {
    let Some(mut printer) =
        read_with(&directory.join("configuration"), |file| printer_file::parse(name, file))?
    else {
        return Ok(None);
    };
    let one_line = |file: &[u8]| Ok(Text::cleaned(file.trim_ascii(), usize::MAX));
    printer.description = read_with(&directory.join("comment"), one_line)?.unwrap_or_default();
    printer.users = read_access(directory, "users.")?;
    printer.forms = read_access(directory, "forms.")?;
    printer.alert = read_alert(directory)?;
    Ok(Some(printer))
}

pub fn read_form(name: Name, directory: &Path) -> Result<Option<Form>> {
    let mut form = Form::new(name);
    if read_with(&directory.join("describe"), |file| {
        definition::apply(&mut form, file, "the definition")
    })?
    .is_none()
    {
        return Ok(None);
    }
    let comment =
        |file: &[u8]| Ok(file.lines().map(|line| Text::cleaned(line, usize::MAX)).collect());
    form.comment = read_with(&directory.join("comment"), comment)?.unwrap_or(form.comment);
    form.users = read_access(directory, "")?;
    form.alert = read_alert(directory)?;
    Ok(Some(form))
}

pub fn read_pattern(form: &Name, paths: &Paths) -> Result<Option<AlignmentPattern>> {
    let Some(file) = disk::read_if_present(&paths.etc().join(format!("forms/{form}/align_ptrn")))?
    else {
        return Ok(None);
    };
    let headed =
        file.strip_prefix(b"Alignment pattern: ").and_then(|rest| rest.split_once_str("\n"));
    let (content_type, data) = headed.unwrap_or((b"simple", &file));
    Ok(Some(AlignmentPattern {
        content_type: decode::lossy(content_type.trim_ascii()).parse()?,
        data: data.to_vec(),
    }))
}

pub fn read_priorities(paths: &Paths) -> Result<Option<PriorityLimits>> {
    read_with(&paths.etc().join("users"), PriorityLimits::parse)
}

fn render_switches(switches: &Switches) -> Vec<u8> {
    let switch = |switch: &Switch, on: &str, off: &str| match &switch.off_because {
        None => format!("{on} {}", switch.since.0).into_bytes(),
        Some(reason) => {
            [format!("{off} {} ", switch.since.0).as_bytes(), reason.as_bytes()].concat()
        }
    };
    let mounts = [("form", &switches.form), ("wheel", &switches.wheel)];
    let mounts = mounts
        .into_iter()
        .filter_map(|(key, name)| Some(format!("{key} {}", name.as_ref()?).into_bytes()));
    let states = [
        switch(&switches.accepting, "accepting", "rejecting"),
        switch(&switches.enabled, "enabled", "disabled"),
    ];
    lines(states.into_iter().chain(mounts))
}

/// Outside a transaction, so that a printer can be enabled on a full disk.
pub fn save_switches(destination: &Name, switches: &Switches, service: &Service) -> Result<()> {
    let (journal, name) = (&service.config_journal, format!("status/{destination}"));
    let path = service.paths.etc().join(&name);
    disk::replace_even_if_full(&path, PUBLIC, &render_switches(switches))
        .and_then(|()| journal.record_then(&[Change { path: name, effect: Effect::Synced }], || ()))
        .on_file("write", &path)
}

pub fn read_switches(destination: &Name, paths: &Paths) -> Result<Option<Switches>> {
    read_with(&paths.etc().join(format!("status/{destination}")), |file| {
        let mut switches = Switches::new(Epoch::now());
        for (_, line) in decode::content_lines(file) {
            let mut words = line.splitn_str(3, " ");
            let (key, value, reason) = (
                words.next().unwrap_or_default(),
                decode::lossy(words.next().unwrap_or_default()),
                words.next(),
            );
            match (key, value.parse().map(Epoch)) {
                (b"accepting", Ok(since)) => switches.accepting = Switch::on(since),
                (b"rejecting", Ok(since)) => {
                    switches.accepting = Switch::off(since, reason.unwrap_or_default())
                }
                (b"enabled", Ok(since)) => switches.enabled = Switch::on(since),
                (b"disabled", Ok(since)) => {
                    switches.enabled = Switch::off(since, reason.unwrap_or_default())
                }
                (b"form", _) => switches.form = Some(value.parse()?),
                (b"wheel", _) => switches.wheel = Some(value.parse()?),
                _ => {
                    return Err(Problem::bad_value(
                        "line",
                        Text::cleaned(line, 80),
                        "Set the state again with accept and enable.",
                    ));
                }
            }
        }
        Ok(switches)
    })
}
