//! `etc/lp/status/DEST`, which both the scheduler and an editor may change.

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::printer::{Switch, Switches, parse_tray};
use liblp::problem::OnFile;
use liblp::time::Epoch;
use liblp::workers::lock;
use liblp::{Name, Problem, Result, Text, decode};

use super::files::{lines, read_with};
use super::{Store, Transaction};
use crate::disk::{self, PUBLIC};
use crate::journal::{Change, Effect};

/// A change to the file that the queue has not had.
pub struct StatusEdit {
    before: Switches,
    after: Switches,
}

impl StatusEdit {
    /// What the queue has changed meanwhile stays.
    pub fn apply(&self, own: &mut Switches) {
        let Self { before, after } = self;
        for (own, before, after) in [
            (&mut own.accepting, &before.accepting, &after.accepting),
            (&mut own.enabled, &before.enabled, &after.enabled),
        ] {
            if own.off_because == before.off_because && after.off_because != before.off_because {
                own.clone_from(after);
            }
        }
        for (own, before, after) in [
            (&mut own.form, &before.form, &after.form),
            (&mut own.wheel, &before.wheel, &after.wheel),
        ] {
            if own == before {
                own.clone_from(after);
            }
        }
        if own.running == before.running {
            own.running.clone_from(&after.running);
        }
        if own.holds_new_jobs == before.holds_new_jobs {
            own.holds_new_jobs = after.holds_new_jobs;
        }
        if own.trays == before.trays {
            own.trays.clone_from(&after.trays);
        }
    }
}

impl Store {
    /// A file with a mistake is only logged, since `accept` and `enable` are the way to mend it.
    pub fn find_status_edit(&self, destination: &Name) -> Option<StatusEdit> {
        let before = lock(&self.known_switches).get(destination)?.clone();
        let after =
            parse(destination, &self.paths).inspect_err(|it| tracing::warn!("{it}")).ok()??;
        let (edit, mut edited) = (StatusEdit { before: before.clone(), after }, before);
        edit.apply(&mut edited);
        (edited != edit.before).then_some(edit)
    }

    /// Outside a transaction, so that a printer can be enabled on a full disk.
    pub fn save_switches(&self, destination: &Name, switches: &Switches) -> Result<()> {
        let (journal, name) = (&self.journal, format!("status/{destination}"));
        let path = self.paths.etc().join(&name);
        let mut merged = switches.clone();
        self.find_status_edit(destination).inspect(|edit| edit.apply(&mut merged));
        let replace = || {
            disk::replace_even_if_full(&path, PUBLIC, &render(&merged)).inspect(|()| {
                drop(lock(&self.known_switches).insert(destination.clone(), switches.clone()))
            })
        };
        let change = Change { path: name, effect: Effect::Synced };
        let (recorded, synced) = journal.durably(|| journal.record_after(replace, &[change]));
        recorded.and(synced).on_file("write", &path)
    }

    pub fn read_switches(&self, destination: &Name) -> Result<Option<Switches>> {
        let read = parse(destination, &self.paths)?;
        if let Some(switches) = &read {
            lock(&self.known_switches)
                .entry(destination.clone())
                .or_insert_with(|| switches.clone());
        }
        Ok(read)
    }

    pub fn mark_taken_up(&self, destination: &Name, edit: StatusEdit) {
        lock(&self.known_switches).insert(destination.clone(), edit.after);
    }
}

impl Transaction<'_> {
    pub fn put_switches(&mut self, destination: &Name, switches: Option<&Switches>) {
        self.put(format!("status/{destination}"), switches.map(render));
        match switches {
            Some(switches) => {
                lock(&self.store.known_switches).insert(destination.clone(), switches.clone())
            }
            None => lock(&self.store.known_switches).remove(destination),
        };
    }
}

fn render(switches: &Switches) -> Vec<u8> {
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
    let trays = switches.trays.iter().map(|(it, form)| format!("tray {it} {form}").into_bytes());
    let running = switches.running.as_ref().map(|it| switch(it, "running", "stopped"));
    let holding = switches.holds_new_jobs.then(|| b"holding".to_vec());
    lines(states.into_iter().chain(running).chain(holding).chain(mounts).chain(trays))
}

fn parse(destination: &Name, paths: &Paths) -> Result<Option<Switches>> {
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
                (b"running", Ok(since)) => switches.running = Some(Switch::on(since)),
                (b"stopped", Ok(since)) => {
                    switches.running = Some(Switch::off(since, reason.unwrap_or_default()))
                }
                (b"holding", _) => switches.holds_new_jobs = true,
                (b"form", _) => switches.form = Some(value.parse()?),
                (b"tray", _) => {
                    let form = decode::lossy(reason.unwrap_or_default()).trim().parse()?;
                    switches.trays.insert(parse_tray(&value)?, form);
                }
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
