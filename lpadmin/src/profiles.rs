//! Learns what a printer can do: from its PPD, or by asking it.

use std::path::Path;
use std::time::{Duration, Instant};

use liblp::client::Client;
use liblp::console::Console;
use liblp::device::Endpoint;
use liblp::language::Language;
use liblp::printer::Printer;
use liblp::protocol::{InterfaceSource, ListDestinations, PrinterChange};
use liblp::{Name, Problem, Result, Text, decode};
use lpsystem::net::Deadline;

use crate::ppd;

const PATIENCE: Duration = Duration::from_secs(15);

/// Completes a change that names a PPD, with `-P` or `-i`, or the model `everywhere`.
pub fn add(
    name: &Name,
    ppd: Option<&Path>,
    change: &mut PrinterChange,
    console: &mut Console,
) -> Result<()> {
    let given_as_script = match &change.interface {
        Some(InterfaceSource::File { path, content }) => {
            ppd::text_of(content).map(|it| (path.to_string(), it))
        }
        Some(InterfaceSource::Model(model)) if model == "everywhere" && ppd.is_some() => {
            return Err(Problem::illegal_combination("Give -P or -m everywhere, not both."));
        }
        Some(InterfaceSource::Model(model)) if model == "everywhere" => return ask(name, change),
        _ => None,
    };
    if let Some((path, _)) = &given_as_script {
        console.warn(&Problem::note(format!(
            "\"{path}\" is a PPD and not a script, so it is taken as with -P."
        )));
        change.interface = None;
    }
    let read = |path: &Path| {
        let text = ppd::text_of(&decode::read_limited(path)?).ok_or_else(|| {
            Problem::new(
                format!("\"{}\" is not a PPD.", path.display()),
                "Give a file that starts with *PPD-Adobe.",
            )
        })?;
        Result::Ok((path.display().to_string(), text))
    };
    if ppd.is_some_and(|path| path == "none") {
        change.profile = Some(None);
    } else if let Some((path, text)) = ppd.map(read).transpose()?.or(given_as_script) {
        let (profile, left_out) =
            ppd::parse(&text).map_err(|it| it.at(format_args!("The PPD \"{path}\"")))?;
        if !left_out.is_empty() {
            let options = left_out.join(", ");
            console.warn(&Problem::note(format!("These options of the PPD need the CUPS filter foomatic-rip, and are left out: {options}.")));
        }
        let is_postscript = |types: &Vec<Name>| {
            types.iter().all(|it| Language::of_type(it) == Some(Language::PostScript))
        };
        let known = current(name)?.map(|printer| printer.printer_types).filter(is_postscript);
        if !change.printer_types.as_ref().is_none_or(is_postscript) {
            return Err(Problem::illegal_combination(
                "A PPD is for a PostScript printer: leave -T out.",
            ));
        }
        change.interface.get_or_insert(InterfaceSource::Model(Name::fixed("PS")));
        change.printer_types.get_or_insert(known.unwrap_or(vec![Name::fixed("PS")]));
        change.profile = Some(Some(profile.into()));
    }
    Ok(())
}

fn current(name: &Name) -> Result<Option<Printer>> {
    let call = ListDestinations { names: Some(vec![name.clone()]), detail: true };
    let mut found = Client::connect_or_edit()?.ask(call)?;
    Ok(found.printers.pop().and_then(|status| status.detail).map(|detail| detail.printer))
}

fn ask(name: &Name, change: &mut PrinterChange) -> Result<()> {
    let needs_ipp = || {
        Problem::new("The model everywhere is for IPP printers.", "Give -v ipp://HOST/ipp/print.")
    };
    let new = || change.device.clone().map(|device| Printer::new(name.clone(), device));
    let mut printer = current(name)?.or_else(new).ok_or_else(needs_ipp)?;
    change.options.iter().try_for_each(|list| printer.set_options(list.as_bytes()))?;
    let device = change.device.as_ref().unwrap_or(&printer.device);
    let Endpoint::Ipp(address) = device.endpoint() else { return Err(needs_ipp()) };
    let failure = |why: &dyn std::fmt::Display| {
        Problem::new(
            format!("Can't ask {device} what it can do: {why}."),
            "Switch it on, and check the address.",
        )
    };
    let client = lpsystem::ipp::Printer::new(address, printer.remote.pin, &Text::new("root")?)
        .map_err(|it| failure(&it))?;
    let (profile, language) =
        client.profile(&Deadline(Instant::now() + PATIENCE)).map_err(|it| failure(&it))?;
    let language = language.ok_or_else(|| {
        Problem::new(
            format!("{device} takes neither PDF nor PWG or Apple raster."),
            "Use -m standard with -T pcl or -T PS.",
        )
    })?;
    change.printer_types.get_or_insert(vec![Name::fixed(language.printer_type())]);
    change.profile = Some(Some(profile.into()));
    Ok(())
}
