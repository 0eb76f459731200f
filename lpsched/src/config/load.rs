//! Reads the whole configuration. A bad file is reported, and costs only what it defines.

use std::sync::Arc;

use liblp::class::Class;
use liblp::printer::{Printer, Switch, Switches};
use liblp::protocol::Warnings;
use liblp::time::Epoch;
use liblp::{Name, Result};
use lpqueue::{Catalogue, PrinterEntry};
use lpspool::config as files;
use lpspool::config::{Store, names_in};
use model::terminfo::PrinterType;

use super::equip;
use crate::config::TypeCache;
use crate::groups;

fn or_warn<T>(result: Result<Option<T>>, warnings: &mut Warnings) -> Option<T> {
    result.map_err(|problem| warnings.push(problem)).ok().flatten()
}

pub fn switches(destination: &Name, store: &Store, warnings: &mut Warnings) -> Switches {
    or_warn(store.read_switches(destination), warnings)
        .unwrap_or_else(|| Switches::new(Epoch::now()))
}

pub fn entry(
    printer: Printer,
    store: &Store,
    types: &mut TypeCache,
    warnings: &mut Warnings,
) -> PrinterEntry {
    let mut switches = switches(&printer.name, store, warnings);
    if printer.is_login_terminal && switches.enabled.is_on() {
        switches.enabled = Switch::off(Epoch::now(), "disabled by Spooler: login terminal");
    }
    let kinds = printer.printer_types.iter().map(|kind| {
        let loaded = types
            .get(kind, store.paths())
            .map_err(|problem| problem.at(format_args!("printer {}", printer.name)));
        or_warn(loaded.map(Some), warnings)
            .unwrap_or_else(|| Arc::new(PrinterType::unknown(kind.clone())))
    });
    let kinds = kinds.collect();
    PrinterEntry::new(super::note_edits(equip(printer, kinds), None, store.paths()), switches)
}

/// A damaged filter table is fatal, since every waiting job that needs a filter would be held.
pub fn load(store: &Store, types: &mut TypeCache, warnings: &mut Warnings) -> Result<Catalogue> {
    let paths = store.paths();
    let mut filters = files::read_filters(paths)?;
    filters.probe(paths);
    let mut catalogue = Catalogue::new(filters);
    for name in names_in("printers", paths) {
        let read = files::read_printer(name.clone(), &paths.printer(&name), warnings);
        if let Some(printer) = or_warn(read, warnings) {
            catalogue.printers.insert(name, entry(printer, store, types, warnings));
        }
    }
    for name in names_in("classes", paths) {
        let members = or_warn(files::read_class(&name, paths), warnings);
        if let Some(members) = members.filter(|_| !catalogue.printers.contains_key(&name))
            && let Some(settings) =
                or_warn(files::read_class_settings(&name, paths).map(Some), warnings)
        {
            let switches = switches(&name, store, warnings);
            catalogue.put_class(&name, Some(Class { members, switches, settings }));
        }
    }
    for name in names_in("forms", paths) {
        let directory = paths.etc().join(format!("forms/{name}"));
        let read = files::read_form(name.clone(), &directory, warnings);
        catalogue.forms.extend(or_warn(read, warnings).map(|form| (name, form.into())));
    }
    for name in names_in("pwheels", paths) {
        let alert = files::read_alert(&paths.etc().join(format!("pwheels/{name}")), warnings);
        catalogue.wheel_alerts.extend(alert.map(|alert| (name, alert)));
    }
    let of_printers = catalogue.printers.values().map(|entry| &entry.setup.printer.users);
    let of_classes = catalogue.classes.values().map(|class| &class.settings.users);
    for list in
        of_printers.chain(of_classes).chain(catalogue.forms.values().map(|form| &form.users))
    {
        catalogue.memberships.add_groups_of(list);
    }
    warnings.extend(groups::unknown(catalogue.memberships.named.iter()));
    catalogue.default = or_warn(files::read_default(paths), warnings);
    catalogue.priorities = or_warn(files::read_priorities(paths), warnings).unwrap_or_default();
    Ok(catalogue)
}
