//! The `printers.conf` of Solaris, which names remote queues, aliases and the default.

use std::path::Path;

use liblp::{Problem, Result};

use super::capabilities::{Database, Fields};
use super::plan::{Kind, Notes, Plan, Thing, dropped, text};
use super::uri;

/// Local printers are listed there too, and are in the plan already.
pub fn read(path: &Path, plan: &mut Plan) -> Result<()> {
    let file = plan.read_text(path)?;
    if file
        .lines()
        .any(|line| line.starts_with("<Printer ") || line.starts_with("<DefaultPrinter "))
    {
        let cause = format!("\"{}\" was written by CUPS.", path.display());
        return Err(Problem::new(cause, "Import it as the kind cups."));
    }
    let database = Database::parse(&file);
    for entry in &database.entries {
        let name = entry.names[0].as_str();
        let used = database.fields(entry, "tc").ok().and_then(|mut own| own.text("use"));
        match (name, used) {
            ("_default", Some(used)) => plan.set_default(&used),
            ("_all", _) => plan.remark(path, dropped("_all", "Every destination is listed.")),
            (_, Some(used)) if !plan.has_destination(name) => plan.add_aliases(&entry.names, &used),
            _ => {
                if !plan.has_destination(name) {
                    plan.add(Kind::Printer, name, |notes| {
                        remote(name, database.fields(entry, "use")?, notes)
                    });
                }
                plan.add_aliases(&entry.names, name);
                if name == "_default" {
                    plan.set_default(name);
                }
            }
        }
    }
    Ok(())
}

fn remote(name: &str, mut fields: Fields, notes: &mut Notes) -> Result<Thing> {
    let address = match (fields.text("bsdaddr"), fields.text("printer-uri-supported")) {
        (Some(address), _) => {
            let mut parts = address.split(',').map(str::trim);
            let host = parts.next().unwrap_or_default();
            format!("lpd://{host}/{}", parts.next().filter(|it| !it.is_empty()).unwrap_or(name))
        }
        (None, Some(uri)) if uri.starts_with("lpd:") => {
            uri.split('#').next().unwrap_or_default().replacen("/printers/", "/", 1)
        }
        (None, Some(uri)) => uri,
        (None, None) => {
            return Err(Problem::new("It has no bsdaddr.", "Give it bsdaddr=HOST,QUEUE."));
        }
    };
    if address.contains("://localhost/") {
        return Err(Problem::new(
            "It is a printer of the old machine itself.",
            "Import its etc/lp too.",
        ));
    }
    let mut printer = uri::printer(&address, notes)?;
    printer.change.description = Some(text(fields.text("description").unwrap_or_default()));
    notes.extend(fields.rest().map(|(_, setting)| dropped(setting, "It has no counterpart.")));
    Ok(printer.into())
}
