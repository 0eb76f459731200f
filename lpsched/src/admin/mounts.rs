//! `lpadmin -M` and `-t`: what is in a printer, and in which tray.

use liblp::printer::Switches;
use liblp::protocol::PrinterChange;
use liblp::{Name, Problem, Result};
use lpqueue::Setup;

/// `trays` is how many the printer has.
pub fn apply(change: &PrinterChange, trays: u32, switches: &mut Switches) {
    let unless_none = |name: &Name| (!name.is_none()).then(|| name.clone());
    change.mount_wheel.iter().for_each(|wheel| switches.wheel = unless_none(wheel));
    let tray = change.mount_tray.unwrap_or(1);
    match change.mount_form.as_ref().map(unless_none) {
        None => {}
        Some(form) if trays == 1 => switches.form = form,
        Some(Some(form)) => _ = switches.trays.insert(tray, form),
        Some(None) => _ = (switches.trays.remove(&tray), switches.form.take()),
    }
}

/// Refuses what would leave a form where other jobs can draw from it. `switches` are the new ones.
pub fn check(
    change: &PrinterChange,
    setup: &Setup,
    switches: &Switches,
) -> Result<Option<Problem>> {
    let (name, trays) = (&setup.printer.name, setup.printer.trays);
    if let Some(tray) = change.mount_tray.filter(|tray| *tray > trays) {
        return Err(Problem::new(
            format!("Printer \"{name}\" is not known to have a tray {tray}."),
            format!("Say how many it has with: lpadmin -p {name} -t NUMBER"),
        ));
    }
    let unmount = |form: &Name, place: &str, flag: &str| {
        Err(Problem::new(
            format!("Form \"{form}\" is mounted {place}, so the number of trays can't be {trays}."),
            format!("First run: lpadmin -p {name} -M -f none{flag}"),
        ))
    };
    if change.trays.is_some() {
        if let Some(form) = switches.form.as_ref().filter(|_| trays > 1) {
            return unmount(form, "without a tray", "");
        }
        if let Some((tray, form)) = switches.trays.iter().find(|it| trays == 1 || *it.0 > trays) {
            return unmount(form, &format!("in tray {tray}"), &format!(" -t {tray}"));
        }
    }
    let is_concerned = change.trays.is_some()
        || change.interface.is_some()
        || change.printer_types.is_some()
        || change.content_types.is_some()
        || change.profile.is_some()
        || (!change.options.is_empty() && setup.printer.profile.is_some());
    match (1..=trays).find(|tray| !setup.can_draw_from(*tray)) {
        _ if trays == 1 || !is_concerned => Ok(None),
        Some(tray) => Err(Problem::new(
            format!("The service can't make printer \"{name}\" draw from tray {tray}."),
            "Give a smaller number with -t, or a type that has trays with -T. If a PPD lists the tray as equipment, say with -o that it is fitted.",
        )),
        None => Ok(setup.language().is_none().then(|| {
            Problem::note(format!(
                "The interface or server of printer \"{name}\" must obey the option \
                 media-source=tray-N, or any job may draw from a form's tray."
            ))
        })),
    }
}
