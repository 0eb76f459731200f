//! Where a printer's interface comes from, and the defaults that a stock model brings.

use std::os::unix::ffi::OsStrExt;

use liblp::printer::{Banner, Printer};
use liblp::protocol::{InterfaceSource, Warnings};
use liblp::{Name, Problem, Result, Text, decode};
use lpspool::disk;
use model::script;

use crate::config::stock_model;
use crate::service::Service;

struct Defaults {
    content_type: &'static str,
    printer_type: &'static str,
    banner: Banner,
}

fn defaults_of(model: Option<&str>) -> Defaults {
    let (content_type, printer_type, banner) = match model {
        Some("raw") => ("any", "unknown", Banner::Never),
        Some("network") => ("any", "unknown", Banner::Optional),
        Some("everywhere") => ("simple", "ipp-pdf", Banner::Never),
        Some("PS") => ("PS", "PS", Banner::Required),
        _ => ("simple", "unknown", Banner::Required),
    };
    Defaults { content_type, printer_type, banner }
}

/// Returns the script. Settings that were the old model's defaults become the new model's.
pub fn install(
    service: &Service,
    printer: &mut Printer,
    source: &InterfaceSource,
    warnings: &mut Warnings,
) -> Result<Vec<u8>> {
    let (origin, mut content) = fetch(service, source)?;
    if content.trim_ascii().is_empty() {
        return Err(Problem::new(
            format!("The interface \"{origin}\" is empty."),
            "Give a script that prints its files.",
        ));
    }
    if let Some(damage) = script::damage(&content) {
        let cause =
            format!("The interface \"{origin}\" was saved with {damage}, which a shell can't run.");
        warnings.push(Problem::new(cause, "The printer's copy has been converted."));
        content = script::repaired(&content);
    }
    warnings
        .extend(script::interpreter(&content, origin.as_os_str().as_ref(), &service.paths).err());

    let (old, new) =
        (defaults_of(stock_model(&printer.interface)), defaults_of(stock_model(&origin)));
    for (list, old, new) in [
        (&mut printer.content_types, old.content_type, new.content_type),
        (&mut printer.printer_types, old.printer_type, new.printer_type),
    ] {
        if *list == [Name::fixed(old)] {
            *list = vec![Name::fixed(new)];
        }
    }
    if printer.banner == old.banner {
        printer.banner = new.banner;
    }
    printer.interface = origin;
    Ok(content)
}

fn fetch(service: &Service, source: &InterfaceSource) -> Result<(Text, Vec<u8>)> {
    let paths = &service.paths;
    match source {
        InterfaceSource::File { path, content } => Ok((path.clone(), content.clone())),
        InterfaceSource::Printer(other) => {
            let origin = service.catalogue(|catalogue| {
                catalogue.printer(other).map(|entry| entry.setup.printer.interface.clone())
            })?;
            Ok((origin, decode::read_limited(&paths.interface(other))?))
        }
        InterfaceSource::Model(name) => {
            let mut places = [paths.models(), paths.etc().join("model")]
                .into_iter()
                .map(|directory| directory.join(name.as_str()));
            let path = places.find(|path| path.is_file()).ok_or_else(|| {
                let mut known: Vec<_> =
                    disk::entries(&paths.models()).into_iter().map(|(name, _)| name).collect();
                known.sort();
                Problem::new(
                    format!("Model \"{name}\" does not exist."),
                    format!("Choose one of {}.", known.join(", ")),
                )
            })?;
            Ok((Text::new(path.as_os_str().as_bytes())?, decode::read_limited(&path)?))
        }
    }
}
