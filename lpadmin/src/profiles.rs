//! Learns what a printer can do: from its PPD, or by asking it.

use std::path::Path;

use liblp::client::Client;
use liblp::console::Console;
use liblp::printer::Printer;
use liblp::protocol::{InterfaceSource, ListDestinations, PrinterChange};
use liblp::{Name, Problem, Result, decode};
use lpcups::{ppd, setup};

/// Completes a change that names a PPD, with `-P` or `-i`, or the model `everywhere`.
pub fn add(
    name: &Name,
    ppd: Option<&Path>,
    change: &mut PrinterChange,
    console: &mut Console,
) -> Result<()> {
    if setup::is_everywhere(change) {
        return match ppd {
            Some(_) => Err(Problem::illegal_combination("Give -P or -m everywhere, not both.")),
            None => ask(name, change),
        };
    }
    let given_as_script = match &change.interface {
        Some(InterfaceSource::File { path, content }) => {
            ppd::text_of(content).map(|it| (path.to_string(), it))
        }
        _ => None,
    };
    if let Some((path, _)) = &given_as_script {
        let cause = format!("\"{path}\" is a PPD and not a script, so it is taken as with -P.");
        console.warn_all((!change.starts_as_in_cups).then(|| Problem::note(cause)).as_slice());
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
        let types = current(name)?.map(|printer| printer.printer_types);
        let taken = setup::take_ppd(&text, types, change);
        console.warn_all(&taken.map_err(|it| it.at(format_args!("The PPD \"{path}\"")))?);
    }
    Ok(())
}

fn current(name: &Name) -> Result<Option<Printer>> {
    let call = ListDestinations { names: Some(vec![name.clone()]), detail: true };
    let mut found = Client::connect_or_edit()?.ask(call)?;
    Ok(found.printers.pop().and_then(|status| status.detail).map(|detail| detail.printer))
}

fn ask(name: &Name, change: &mut PrinterChange) -> Result<()> {
    let new = || change.device.clone().map(|device| Printer::new(name.clone(), device));
    let mut printer = current(name)?.or_else(new);
    if let Some(printer) = &mut printer {
        change.options.iter().try_for_each(|list| printer.set_options(list.as_bytes()))?;
        change.device.iter().for_each(|device| printer.device = device.clone());
    }
    let (device, pin) = printer.map(|it| (it.device, it.remote.pin)).unzip();
    setup::ask_printer(device.as_ref(), pin.flatten(), change)
}
