//! Reads the whole configuration. A bad file is reported, and costs only what it defines.

use std::path::PathBuf;
use std::sync::Arc;

use liblp::paths::Paths;
use liblp::printer::{Switch, Switches};
use liblp::protocol::Warnings;
use liblp::time::Epoch;
use liblp::{Name, Result};
use lpfilter::FilterTable;
use model::terminfo::PrinterType;

use super::{TypeCache, equip, files};
use crate::disk;
use crate::queue::{Catalogue, Class, Station};

struct Loader<'a> {
    paths: &'a Paths,
    warnings: &'a mut Warnings,
}

impl Loader<'_> {
    fn or_warn<T>(&mut self, result: Result<Option<T>>) -> Option<T> {
        result.map_err(|problem| self.warnings.push(problem)).ok().flatten()
    }

    /// Editors' backups and other strays are passed over.
    fn named_entries(&self, directory: &str) -> Vec<(Name, PathBuf)> {
        let entries = disk::entries(&self.paths.etc().join(directory)).into_iter();
        let named = entries.filter_map(|(name, path)| Some((name.parse::<Name>().ok()?, path)));
        named.filter(|(name, _)| name.check_unreserved().is_ok()).collect()
    }

    fn switches(&mut self, destination: &Name) -> Switches {
        self.or_warn(files::read_switches(destination, self.paths))
            .unwrap_or_else(|| Switches::new(Epoch::now()))
    }

    fn station(
        &mut self,
        name: Name,
        directory: &std::path::Path,
        types: &mut TypeCache,
    ) -> Option<Station> {
        let printer = self.or_warn(files::read_printer(name.clone(), directory))?;
        let mut switches = self.switches(&name);
        if printer.is_login_terminal && switches.enabled.is_on() {
            switches.enabled = Switch::off(Epoch::now(), "disabled by Spooler: login terminal");
        }
        let kinds = printer.printer_types.iter().map(|kind| {
            let loaded = types
                .get(kind, self.paths)
                .map_err(|problem| problem.at(format_args!("printer {name}")));
            self.or_warn(loaded.map(Some))
                .unwrap_or_else(|| Arc::new(PrinterType::unknown(kind.clone())))
        });
        let kinds = kinds.collect();
        Some(Station::new(equip(printer, kinds), switches))
    }
}

/// A damaged filter table is fatal, since the next `lpfilter` would overwrite it.
pub fn load(paths: &Paths, types: &mut TypeCache, warnings: &mut Warnings) -> Result<Catalogue> {
    let table = paths.etc().join("filter.table");
    let mut filters = match disk::read_if_present(&table)? {
        Some(file) => FilterTable::parse(&file, &table.to_string_lossy())?,
        None => FilterTable::factory(),
    };
    filters.probe(paths);
    let mut catalogue = Catalogue::new(filters);
    let mut loader = Loader { paths, warnings };
    for (name, directory) in loader.named_entries("printers") {
        catalogue
            .printers
            .extend(loader.station(name.clone(), &directory, types).map(|station| (name, station)));
    }
    for (name, file) in loader.named_entries("classes") {
        let members = loader.or_warn(files::read_with(&file, files::parse_names));
        if let Some(members) = members.filter(|_| !catalogue.printers.contains_key(&name)) {
            catalogue.put_class(&name, Some(Class { members, switches: loader.switches(&name) }));
        }
    }
    for (name, directory) in loader.named_entries("forms") {
        catalogue.forms.extend(
            loader
                .or_warn(files::read_form(name.clone(), &directory))
                .map(|form| (name, form.into())),
        );
    }
    for (name, directory) in loader.named_entries("pwheels") {
        catalogue
            .wheel_alerts
            .extend(loader.or_warn(files::read_alert(&directory)).map(|alert| (name, alert)));
    }
    let default =
        loader.or_warn(files::read_with(&paths.etc().join("default"), files::parse_names));
    catalogue.default = default.and_then(|names| names.into_iter().next());
    catalogue.priorities = loader.or_warn(files::read_priorities(paths)).unwrap_or_default();
    Ok(catalogue)
}
