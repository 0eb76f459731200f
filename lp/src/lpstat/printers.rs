//! `lpstat -p`.

use std::fmt::Display;

use liblp::access::AccessList;
use liblp::alert::{Alert, Subject};
use liblp::console::Console;
use liblp::name::join;
use liblp::printer::Banner;
use liblp::status::{PrinterDetail, PrinterState, PrinterStatus};

pub fn write(status: &PrinterStatus, with_description: bool, out: &mut Console) {
    let enabled = &status.switches.enabled;
    let since = enabled.since;
    let state = match (status.state, &status.printing) {
        (PrinterState::Disabled | PrinterState::DisabledWithFault, _) => {
            format!("disabled since {since}.")
        }
        _ if status.fault.as_ref().is_some_and(|fault| fault.next_try.is_some()) => {
            "waiting for auto-retry.".into()
        }
        (PrinterState::Faulted, Some(id)) => {
            format!("faulted printing {id}. enabled since {since}.")
        }
        (PrinterState::Faulted, None) => format!("faulted. enabled since {since}."),
        (_, Some(id)) => format!("now printing {id}. enabled since {since}."),
        (_, None) => format!("is idle. enabled since {since}."),
    };
    out.line(format_args!(
        "printer {} {state} {}available.",
        status.name,
        if status.is_available { "" } else { "not " }
    ));
    enabled.off_because.iter().for_each(|reason| out.line(format_args!("\t{reason}")));
    if status.switches.holds_new_jobs {
        out.line("\tholding new requests");
    }
    if let Some(fault) = &status.fault {
        fault.reason.lines().for_each(|line| out.line(format_args!("\t{line}")));
        let next_try =
            fault.next_try.map(|time| format!("; next try at {time}")).unwrap_or_default();
        out.line(format_args!("\tfault since {}{next_try}", fault.since));
    }
    match &status.detail {
        Some(detail) => write_detail(status, detail, out),
        None if with_description => out.line(format_args!("\tDescription: {}", status.description)),
        None => {}
    }
}

fn write_list(heading: &str, items: impl IntoIterator<Item = impl Display>, out: &mut Console) {
    let items = join(items, "\n\t\t");
    out.line(format_args!(
        "\t{heading}:\n\t\t{}",
        if items.is_empty() { "(none)" } else { &items }
    ));
}

fn write_access(what: &str, list: &AccessList, out: &mut Console) {
    match &list.allow {
        None if list.deny.is_empty() => write_list(&format!("{what} allowed"), ["(all)"], out),
        None => {}
        Some(allowed) => write_list(&format!("{what} allowed"), allowed, out),
    }
    // Beside an allow list, a denial matters only where that list has patterns.
    let has_patterns = |allowed: &Vec<liblp::Text>| {
        allowed.iter().any(|item| item.as_bytes().iter().any(|byte| b"!@".contains(byte)))
    };
    if !list.deny.is_empty() && list.allow.as_ref().is_none_or(has_patterns) {
        write_list(&format!("{what} denied"), &list.deny, out);
    }
}

fn write_detail(status: &PrinterStatus, detail: &PrinterDetail, out: &mut Console) {
    let printer = &detail.printer;
    out.line(format_args!("\tForm mounted: {}", join(status.switches.forms(), ", ")));
    for tray in (1..=printer.trays).filter(|_| printer.trays > 1) {
        let form = status.switches.trays.get(&tray);
        out.line(format_args!("\tTray {tray}: {}", form.map_or("no form", |it| it.as_str())));
    }
    out.line(format_args!("\tContent types: {}", join(&printer.content_types, ", ")));
    out.line(format_args!("\tPrinter types: {}", join(&printer.printer_types, ", ")));
    out.line(format_args!("\tDescription: {}", printer.description));
    if !printer.location.is_empty() {
        out.line(format_args!("\tLocation: {}", printer.location));
    }
    out.line("\tConnection: direct");
    out.line(format_args!("\tInterface: {}", printer.interface));
    if detail.shows_alert {
        out.line(format_args!(
            "\t{}",
            Alert::listing(&Subject::Printer(printer.name.clone()), printer.alert.as_ref())
        ));
    }
    out.line(format_args!("\tAfter fault: {}", printer.recovery));
    write_access("Users", &printer.users, out);
    write_access("Forms", &printer.forms, out);
    out.line(if printer.banner == Banner::Required {
        "\tBanner required"
    } else {
        "\tBanner not required"
    });
    write_charsets(status, detail, out);
    for (kind, layout) in &detail.layouts {
        let kind = if detail.layouts.len() > 1 { format!("({kind})") } else { String::new() };
        fn with_unit(value: Option<impl Display>, unit: &str) -> String {
            value.map(|value| format!(" {value} {unit}")).unwrap_or_default()
        }
        out.line(format_args!(
            "\tDefault pitch{kind}:{}{}",
            with_unit(layout.cpi, "CPI"),
            with_unit(layout.lpi, "LPI")
        ));
        out.line(format_args!(
            "\tDefault page size{kind}:{}{}",
            with_unit(layout.width, "wide"),
            with_unit(layout.length, "long")
        ));
    }
    out.line(format_args!("\tDefault port settings: {} ", printer.stty));
    let options =
        join(printer.own_words().chain(printer.options.iter().map(ToString::to_string)), " ");
    if !options.is_empty() {
        out.line(format_args!("\tOptions: {options}"));
    }
    out.line("");
}

fn write_charsets(status: &PrinterStatus, detail: &PrinterDetail, out: &mut Console) {
    let entries = &detail.printer.charsets;
    let is_listed = |name: &&liblp::Name| entries.iter().any(|entry| entry.set == **name);
    if detail.has_wheels {
        let mounted = status.switches.wheel.as_ref();
        let wheels =
            entries.iter().map(|entry| &entry.set).chain(mounted.filter(|wheel| !is_listed(wheel)));
        let item = |wheel| {
            if mounted == Some(wheel) { format!("{wheel} (mounted)") } else { format!("{wheel}") }
        };
        return write_list("Print wheels", wheels.map(item), out);
    }
    let aliases = entries
        .iter()
        .filter_map(|entry| Some(format!("{} (as {})", entry.alias.as_ref()?, entry.set)));
    let others =
        detail.terminfo_sets.iter().filter(|name| !is_listed(name)).map(ToString::to_string);
    write_list("Character sets", aliases.chain(others), out);
}
