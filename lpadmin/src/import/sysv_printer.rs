//! One directory of a System V `etc/lp/printers`, with its interface.

use std::path::Path;

use liblp::device::Device;
use liblp::printer::CharsetEntry;
use liblp::protocol::InterfaceSource;
use liblp::ticket::Ticket;
use liblp::{Name, Problem, Result};

use super::capabilities::{Fields, Value};
use super::plan::{Notes, Printer, Thing, dropped, text};
use super::sysv::{State, access, alert};
use super::{files, uri};
use crate::check::programs;

/// The models of Solaris that only carry data to the network, which the scheduler does itself.
const NETWORK_MODELS: [&str; 3] = ["netstandard", "netstandard_foomatic", "uri"];

fn configuration(file: &str) -> Fields {
    let lines =
        file.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let field = |line: &str| match line.split_once(':').unwrap_or((line, "")) {
        (key, "") => (key.trim().to_lowercase(), Value::On),
        (key, value) => (key.trim().to_lowercase(), Value::Text(value.trim().into())),
    };
    Fields(lines.map(field).collect())
}

/// Solaris separates them with commas, which a value may hold too.
fn printer_options(list: &str) -> Fields {
    let mut fields = Fields::default();
    let mut last = None;
    for piece in list.split(',') {
        if !piece.contains('=')
            && let Some(Value::Text(value)) = last.as_ref().and_then(|key| fields.0.get_mut(key))
        {
            value.extend([",", piece]);
            continue;
        }
        for word in Ticket::parse(piece).words() {
            fields.0.insert(word.key().into(), Value::Text(word.text().into()));
            last = Some(word.key().into_owned());
        }
    }
    fields
}

/// The `dest` and `protocol` options of `netstandard`.
fn network_address(name: &str, options: &mut Fields) -> String {
    let (dest, protocol) = (options.text("dest").unwrap_or(name.into()), options.text("protocol"));
    options.text("timeout");
    match dest.split_once(':') {
        _ if dest.contains("://") => dest,
        _ if protocol.as_deref() == Some("tcp") => format!("socket://{dest}"),
        Some((host, queue)) => format!("lpd://{host}/{queue}"),
        None => format!("lpd://{dest}/{name}"),
    }
}

pub fn read(tree: &Path, name: &str, state: State, notes: &mut Notes) -> Result<Thing> {
    let directory = tree.join("printers").join(name);
    let mut fields = configuration(&files::text(&directory.join("configuration"))?);
    let mut options = printer_options(&fields.text("options").unwrap_or_default());
    let origin = fields.text("interface").unwrap_or_default();
    let model = origin.rsplit_once("/model/").map(|(_, model)| model);
    let model = model.filter(|model| NETWORK_MODELS.contains(model));
    let (remote, device) = (fields.text("remote"), fields.text("device"));
    let mut printer = match (&remote, device, fields.text("dial")) {
        (Some(system), ..) => Printer::raw(Device::on_system(system, name)?),
        _ if model.is_some_and(|model| model != "uri") => {
            uri::printer(&network_address(name, &mut options), notes)?
        }
        (_, Some(device), _) => uri::printer(&device, notes)?,
        (.., Some(dial)) => {
            let cause = format!("It is reached by dialling {dial}.");
            return Err(Problem::new(cause, "Add it with an interface script that dials."));
        }
        _ => return Err(Problem::new("Its configuration has no Device: line.", "Add one.")),
    };
    if remote.is_none() {
        let script = tree.join("interfaces").join(name);
        match files::optional_bytes(&script)?.filter(|_| model.is_none()) {
            Some(content) => {
                notes.extend(programs::check_machine(&content, &script).err());
                printer.use_script(&script, content);
            }
            None => {
                printer.change.interface = Some(InterfaceSource::Model(Name::fixed("standard")));
                notes.push(match model {
                    Some(model) => dropped(
                        format_args!("its {model} script"),
                        "It has the standard model, on the same address.",
                    ),
                    None => dropped(
                        format_args!("its interface, since {} is missing", script.display()),
                        "It has the standard model.",
                    ),
                });
            }
        }
    }
    read_settings(&mut printer, fields, notes);
    for (key, value) in options.0 {
        if let Value::Text(value) = value {
            printer.set(&key, &value);
        }
    }
    let comment = files::optional_text(&directory.join("comment"))?.unwrap_or_default();
    let change = &mut printer.change;
    change.description = Some(text(comment.trim()));
    (change.users, change.forms) = (access(&directory, "users.")?, access(&directory, "forms.")?);
    change.alert = alert(&directory)?;
    (change.mount_form, change.mount_wheel) = (state.form, state.wheel);
    (printer.rejected, printer.disabled) = (state.rejected, state.disabled);
    for (file, why) in [
        ("residentfonts", "Copy it into the printer's directory here."),
        ("paper.allow", "Allow forms with lpadmin -f, and count the trays with -t."),
    ] {
        if directory.join(file).metadata().is_ok_and(|file| file.len() > 0) {
            notes.push(dropped(format_args!("the file {file}"), why));
        }
    }
    Ok(printer.into())
}

fn read_settings(printer: &mut Printer, mut fields: Fields, notes: &mut Notes) {
    fn parsed<T>(
        value: Option<String>,
        parse: impl Fn(&str) -> Result<T>,
        notes: &mut Notes,
    ) -> Option<T> {
        parse(&value?).map_err(|problem| notes.push(problem.at("Not carried over"))).ok()
    }
    let change = &mut printer.change;
    let contents = parsed(fields.text("content types"), Name::parse_list, notes);
    change.content_types = contents.or(Some(vec![Name::fixed("simple")]));
    change.printer_types = parsed(fields.text("printer type"), Name::parse_list, notes)
        .or(change.printer_types.take());
    change.charsets = parsed(fields.text("character sets"), CharsetEntry::parse_list, notes)
        .or(change.charsets.take());
    change.recovery = parsed(fields.text("fault"), str::parse, notes).or(change.recovery);
    change.is_login_terminal = Some(fields.flag("login"));
    printer.set("banner", fields.text("banner").as_deref().unwrap_or("on"));
    for key in ["cpi", "lpi", "width", "length"] {
        match fields.text(key).as_deref() {
            Some("9999") if key == "cpi" => printer.set(key, "compressed"),
            Some(value) => printer.set(key, value),
            None => {}
        }
    }
    let line: Vec<_> = ["speed", "stty"].into_iter().filter_map(|key| fields.text(key)).collect();
    if !line.is_empty() {
        printer.set("stty", line.join(" ").replace('\'', "").as_str());
    }
    for (key, setting) in fields.rest() {
        let why = match (key.as_str(), setting.as_str()) {
            (_, "modules=default" | "modules=none") => continue,
            ("modules", _) => "Linux has no STREAMS modules.",
            ("ppd", _) => "PPD files are not used.",
            _ => "It has no counterpart.",
        };
        notes.push(dropped(setting, why));
    }
}
