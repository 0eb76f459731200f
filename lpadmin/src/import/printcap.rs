//! The printcap of BSD's lpd and of LPRng.

use std::path::Path;

use liblp::device::Device;
use liblp::{Problem, Result, decode, name, shell};

use super::capabilities::{Database, Fields, Value};
use super::plan::{self, Kind, Notes, Plan, Printer, Thing, dropped, text};
use super::{files, uri};
use crate::check::programs;

const MOST_INCLUDES: usize = 100;
/// The old spooler's own housekeeping.
const NEEDLESS: [&str; 16] = [
    "sd",
    "lf",
    "lo",
    "st",
    "ps",
    "sf",
    "rw",
    "ct",
    "ss",
    "server",
    "client",
    "force_localhost",
    "lpd_bounce",
    "done_jobs",
    "longnumber",
    "ml",
];

pub fn read(path: &Path) -> Result<Plan> {
    let path = files::find(path, &["printcap", "etc/printcap"])?;
    let mut plan = Plan::default();
    let database = Database::parse(&with_includes(&path, &mut 0, &mut plan)?);
    let parents = database.parents("tc");
    for entry in &database.entries {
        let name = &entry.names[0];
        let fields = database.fields(entry, "tc");
        let has =
            |key| fields.as_ref().is_ok_and(|it| matches!(it.0.get(key), Some(Value::Text(_))));
        let is_template = name.starts_with(['.', '@'])
            || (parents.contains(name.as_str())
                && fields.is_ok()
                && !["lp", "rp", "sd"].into_iter().any(has));
        if is_template || name == "all" {
            continue;
        }
        if has("sv") {
            let members = fields.ok().and_then(|mut it| it.text("sv")).unwrap_or_default();
            for alias in entry.names.iter().filter(|it| !it.contains(char::is_whitespace)) {
                plan.add_class(alias, name::list_items(&members));
            }
        } else {
            plan.add(Kind::Printer, name, |notes| printer(&entry.names, fields?, &path, notes));
            plan.add_aliases(&entry.names, name);
        }
    }
    if plan.has_destination("lp") {
        plan.set_default("lp");
    }
    Ok(plan)
}

/// Follows LPRng's `include FILE`. In a copy, that file is looked for beside the printcap first.
fn with_includes(path: &Path, count: &mut usize, plan: &mut Plan) -> Result<String> {
    let mut whole = String::new();
    for line in plan.read_text(path)?.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["include", named] => {
                *count += 1;
                if *count > MOST_INCLUDES || whole.len() as u64 > decode::MAX_FILE_SIZE {
                    let cause = format!("\"{}\" includes itself, or too much.", path.display());
                    return Err(Problem::new(cause, "Remove an include line."));
                }
                let beside = path.with_file_name(Path::new(named).file_name().unwrap_or_default());
                let is_beside = beside.is_file() && beside != path;
                whole += &with_includes(
                    &if is_beside { beside } else { path.with_file_name(named) },
                    count,
                    plan,
                )?;
            }
            _ => whole.extend([line, "\n"]),
        }
    }
    Ok(whole)
}

fn device(name: &str, fields: &mut Fields) -> Result<Device> {
    let (port, host, queue) = (fields.text("lp"), fields.text("rm"), fields.text("rp"));
    let address = |host: &str| host.replace('%', ":");
    // Old entries for remote queues name a port that is never opened.
    let port = port.filter(|port| host.is_none() || !port.starts_with('/'));
    let typed = match (port.as_deref(), host) {
        (None, Some(host)) => {
            format!("lpd://{}/{}", address(&host), queue.as_deref().unwrap_or("lp"))
        }
        (None, None) => {
            let cause = format!("\"{name}\" has neither lp= nor rm=.");
            return Err(Problem::new(cause, "Give it the device that it used."));
        }
        (Some(port), _) if port.starts_with('|') => {
            let cause = format!("Its device is the program {}.", port[1..].trim());
            return Err(Problem::new(cause, "Add it with an interface script that runs that."));
        }
        (Some(port), _) if port.starts_with('/') => port.into(),
        (Some(port), _) => match port.split_once('@') {
            Some((number, host)) if number.parse::<u16>().is_ok() => {
                format!("socket://{host}:{number}")
            }
            Some((queue, host)) => format!("lpd://{}/{queue}", address(host)),
            None if port.contains('%') => format!("socket://{}", address(port)),
            None => port.into(),
        },
    };
    uri::device(&typed)
}

fn printer(
    names: &[String],
    mut fields: Fields,
    origin: &Path,
    notes: &mut Notes,
) -> Result<Thing> {
    let name = &names[0];
    for value in fields.0.values_mut() {
        if let Value::Text(text) = value {
            *text = text.replace("%P", name).replace("%Q", name);
        }
    }
    let mut printer = Printer::raw(device(name, &mut fields)?);
    let long_name = names.iter().skip(1).rfind(|it| it.contains(char::is_whitespace)).cloned();
    printer.change.description = Some(text(fields.text("cm").or(long_name).unwrap_or_default()));
    if let Some(groups) = fields.text("rg") {
        let members = name::list_items(&groups).filter_map(|group| plan::group(group, notes));
        printer.change.users = plan::access(Some(members.collect()), Vec::new());
    }
    let line = ["br", "ms", "stty", "sy"].into_iter().filter_map(|key| fields.text(key));
    let line = line.collect::<Vec<_>>().join(" ").replace(',', " ");
    if !line.is_empty() {
        printer.set("stty", &line);
    }
    if !fields.flag("sh") && !printer.is_remote() {
        notes.push(dropped("the banner page", "For one, use lpadmin -m standard -o banner."));
    }
    if printer.is_remote() && fields.flag("send_data_first") {
        printer.set("lpd-first", "data");
    }
    if !printer.is_remote()
        && let Some(filter) = fields.text("if").or_else(|| fields.text("filter"))
    {
        let command = filter.trim_start_matches("-$").trim();
        notes.extend(
            programs::check_command(command, &liblp::paths::Paths::from_environment()?).err(),
        );
        printer.use_script(origin, filter_interface(command, command == filter, &mut fields));
    }
    for (key, setting) in fields.rest().filter(|(key, _)| !NEEDLESS.contains(&key.as_str())) {
        let why = match key.as_str() {
            "mx" | "mc" if setting.ends_with("=0") => continue,
            "mx" => "Set job_size in lpsched.toml, for all printers.",
            "af" => "lpstat --usage gives totals.",
            "if" | "filter" => "Jobs go to the other host as they are.",
            "of" | "cf" | "df" | "gf" | "nf" | "rf" | "tf" | "vf" => "Define it with lpfilter.",
            "pw" | "pl" | "px" | "py" => "Only a filter would use it.",
            _ => "It has no counterpart.",
        };
        notes.push(dropped(setting, why));
    }
    Ok(printer.into())
}

/// An interface that calls an input filter as lpd did. LPRng's `-$` asks for no arguments.
fn filter_interface(command: &str, has_arguments: bool, fields: &mut Fields) -> Vec<u8> {
    let mut number =
        |key, default| fields.text(key).and_then(|it| it.parse::<u32>().ok()).unwrap_or(default);
    let (width, length) = (number("pw", 132), number("pl", 66));
    let arguments = format!(r#" $literal -w{width} -l{length} -i0 -n "${{user#*!}}" -h "$host""#);
    let words =
        command.split_whitespace().map(|word| decode::lossy(&shell::quote(word)).into_owned());
    let is_shell_text = command.contains(['\'', '"', '(', '|', '<', '>']);
    let command = if is_shell_text { command.into() } else { name::join(words, " ") };
    let arguments =
        if has_arguments && !command.starts_with('(') { arguments.as_str() } else { "" };
    let script = format!(
        r#"#!/bin/sh
# Runs the input filter of a printcap entry. Its exit status 1 asks for another try.
user=$2 copies=$4 literal=
case " $5 " in *" raw "* | *" stty=-opost "*) literal=-c ;; esac
case $user in *!*) host=${{user%%!*}} ;; *) host=$(uname -n) ;; esac
eval "$(lp.options -q -- "$5")"
lp.stty -r -- "$stty" || exit 1
shift 5
while [ "$copies" -gt 0 ]; do
	for file in "$@"; do
		{{ {command}{arguments}; }} <"$file"
		case $? in 0) ;; 1) exit 129 ;; *) exit 1 ;; esac
	done
	copies=$((copies - 1))
done
"#
    );
    script.into_bytes()
}
