//! What a CUPS queue's script, PPD or driver becomes.

use std::path::Path;

use liblp::abilities::Abilities;
use liblp::device::Endpoint;
use liblp::language::Language;
use liblp::protocol::PrinterChange;
use liblp::{Name, Problem, Result};
use lpcups::{drivers, ppd, setup};

use super::files;
use super::plan::{Notes, Printer, dropped, text};

/// Words in a driver's name or filters that tell the printer's language.
const CLUES: [(Language, &str, &[&str]); 3] = [
    (Language::PostScript, "a PostScript", &["postscript printer", "/postscript\""]),
    (Language::Pcl, "a PCL", &["rastertohp", "pcl 5", "pcl 4/5", "ljet4"]),
    (Language::Escp, "an ESC/P", &["rastertoepson"]),
];
/// What the PPD of a driverless printer converts to, the best first.
const DRIVERLESS: [(Language, &str); 3] = [
    (Language::BarePdf, "application/pdf"),
    (Language::Pwg, "image/pwg-raster"),
    (Language::Urf, "image/urf"),
];

/// Whether a queue with this `MakeModel` converts its jobs.
pub fn is_driver(model: &str) -> bool {
    !(model.contains("Raw") || ["", "Remote Printer", "Local System V Printer"].contains(&model))
}

/// `model` is the queue's `MakeModel`. A raw queue stays as it is.
pub fn apply(
    printer: &mut Printer,
    name: &str,
    model: &str,
    directory: &Path,
    notes: &mut Notes,
) -> Result<()> {
    if name.contains('/') {
        return Ok(());
    }
    let script = directory.join("interfaces").join(name);
    if let Some(content) = files::optional_bytes(&script)? {
        printer.use_script(&script, content);
        return Ok(());
    }
    let file = files::optional_bytes(&directory.join(format!("ppd/{name}.ppd")))?;
    let ppd = file.and_then(|bytes| ppd::text_of(&bytes));
    if ppd.is_none() && !is_driver(model) {
        return Ok(());
    }
    let mut change = PrinterChange {
        interface: None,
        printer_types: None,
        content_types: None,
        ..printer.change.clone()
    };
    let taken = ppd
        .as_ref()
        .map(|text| setup::take_ppd(text, Some(vec![Name::fixed("PS-b")]), &mut change));
    if let Some(Ok(warnings)) = taken {
        change.content_types.get_or_insert(["PS", "postscript"].map(Name::fixed).into());
        printer.change = change;
        notes.extend(warnings);
    } else {
        guess(printer, model, &ppd.unwrap_or_default(), notes);
    }
    Ok(())
}

/// For a driver that needs a filter of CUPS's.
fn guess(printer: &mut Printer, model: &str, ppd: &str, notes: &mut Notes) {
    let filters = ppd.lines().filter(|line| line.starts_with("*cupsFilter"));
    let filters = match filters.collect::<String>() {
        none if none.is_empty() && !ppd.is_empty() => "PostScript printer".into(),
        filters => filters,
    };
    let clues = format!("{filters} {model}").to_ascii_lowercase();
    let is_ipp = printer.change.device.iter().any(|it| matches!(it.endpoint(), Endpoint::Ipp(_)));
    let is_driverless =
        is_ipp && ["ipp everywhere", "driverless"].iter().any(|it| clues.contains(it));
    let driver = format!("the driver \"{}\"", if model.is_empty() { "unnamed" } else { model });
    let language = if let Some((language, _)) =
        DRIVERLESS.iter().find(|it| is_driverless && clues.contains(it.1))
    {
        printer.use_model("everywhere", language.printer_type(), &[language.content_type()]);
        notes.push(dropped(
            "the list of its trays and papers",
            "While it is on, run lpadmin -p NAME -m everywhere.",
        ));
        *language
    } else if let Some((language, name, _)) =
        CLUES.iter().find(|it| it.2.iter().any(|word| clues.contains(word)))
    {
        (printer.change.printer_types, printer.change.content_types) = (None, None);
        drivers::use_language(*language, &mut printer.change);
        notes.push(dropped(driver, &format!("It is set up as {name} printer.")));
        *language
    } else {
        let remedy =
            "It gets files unconverted; give it a type with lpadmin -m and -T if it needs one.";
        return notes.push(dropped(format_args!("{driver} and its defaults"), remedy));
    };
    let (carried, lost) = setup::carried_defaults(ppd, Abilities { language, profile: None });
    printer.change.options.extend(carried.iter().map(text));
    let note = |word| {
        Problem::new(format!("Not carried over: the PPD's default {word}."), "See lpoptions -l.")
    };
    notes.extend(lost.iter().map(note));
}
