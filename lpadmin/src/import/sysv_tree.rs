//! A System V `etc/lp` tree.

use std::collections::HashMap;
use std::path::Path;

use liblp::form::Form;
use liblp::paths::Paths;
use liblp::priority::PriorityLimits;
use liblp::protocol::{
    AlignmentPattern, FilterOperation, Filters, FormOperation, Source, SystemChange,
};
use liblp::{Name, Problem, Result, decode, name};
use lpfilter::FilterTable;
use lpforms::definition;
use lpsystem::systems;

use super::plan::{self, Kind, Notes, Plan, Thing, dropped, text};
use super::sysv::{access, alert, parse_states};
use super::{files, solaris, sysv_printer};
use crate::check::programs;

pub fn read(path: &Path, paths: &Paths) -> Result<Plan> {
    let mut plan = Plan::default();
    if !path.is_dir() {
        return solaris::read(path, &mut plan).map(|()| plan);
    }
    let places = [path.join("etc/lp"), path.join("lp"), path.into()];
    let tree = places
        .iter()
        .find(|it| ["printers", "forms", "filter.table"].iter().any(|part| it.join(part).exists()));
    let Some(tree) = tree else {
        let file = files::find(path, &["printers.conf", "etc/printers.conf"]).map_err(|_| {
            Problem::new(
                format!("\"{}\" is no etc/lp tree.", path.display()),
                "Check the path and the kind.",
            )
        })?;
        return solaris::read(&file, &mut plan).map(|()| plan);
    };
    files::check_not_ours(tree, &paths.etc())?;
    read_destinations(tree, &mut plan)?;
    read_filters(&tree.join("filter.table"), &mut plan)?;
    for (name, directory) in files::entries(&tree.join("forms"))? {
        plan.add(Kind::Form, &name, |notes| form(&name, &directory, notes));
    }
    for (name, directory) in files::entries(&tree.join("pwheels"))? {
        plan.add(Kind::Wheel, &name, |_| alert(&directory).map(Thing::Wheel));
    }
    if let Some(file) = files::optional_bytes(&tree.join("users"))? {
        plan.add(Kind::Priorities, "users", |_| {
            PriorityLimits::parse(&decode::normalise(&file)).map(Thing::Priorities)
        });
    }
    read_systems(&tree.join("Systems"), &mut plan)?;
    if let Some(name) =
        files::optional_text(&tree.join("default"))?.unwrap_or_default().split_whitespace().next()
    {
        plan.set_default(name);
    }
    let conf = tree.with_file_name("printers.conf");
    if tree.ends_with("lp") && conf.is_file() {
        solaris::read(&conf, &mut plan)?;
    }
    Ok(plan)
}

fn read_destinations(tree: &Path, plan: &mut Plan) -> Result<()> {
    let spools = ["var/spool/lp/system", "usr/spool/lp/system"];
    let system = files::root_above(tree, "etc/lp").and_then(|root| {
        spools.iter().map(|it| root.join(it)).find(|it| it.join("pstatus").exists())
    });
    let mut states = HashMap::new();
    for file in system.iter().flat_map(|it| [it.join("pstatus"), it.join("cstatus")]) {
        states.extend(parse_states(&files::optional_text(&file)?.unwrap_or_default()));
    }
    let printers = files::entries(&tree.join("printers"))?;
    if system.is_none() && !printers.is_empty() {
        let why = "It is in var/spool/lp/system, which was not found; everything is accepting and enabled.";
        plan.remark(tree, dropped("the state of the printers", why));
    }
    let state = |name: &str| states.get(name).cloned().unwrap_or_default();
    for (name, _) in printers.iter().filter(|(_, directory)| directory.is_dir()) {
        plan.add(Kind::Printer, name, |notes| sysv_printer::read(tree, name, state(name), notes));
    }
    for (name, file) in files::entries(&tree.join("classes"))? {
        plan.add(Kind::Class, &name, |_| {
            let members = files::text(&file)?;
            let lines = members.lines().filter_map(|line| line.split('#').next());
            plan::class(lines.flat_map(name::list_items), state(&name).rejected)
        });
    }
    Ok(())
}

fn form(name: &str, directory: &Path, notes: &mut Notes) -> Result<Thing> {
    let (mut form, describe) = (Form::new(name.parse()?), directory.join("describe"));
    let parsed = definition::apply(
        &mut form,
        &decode::read_limited(&describe)?,
        &describe.display().to_string(),
    )?;
    notes.extend(parsed.warnings);
    if let Some(comment) = files::optional_text(&directory.join("comment"))? {
        form.comment =
            comment.strip_prefix("Comment:\n").unwrap_or(&comment).lines().map(text).collect();
    }
    let pattern = match files::optional_bytes(&directory.join("align_ptrn"))? {
        Some(file) if file.to_ascii_lowercase().starts_with(b"alignment pattern:") => {
            definition::apply(&mut form, &file, "align_ptrn")?.pattern
        }
        Some(data) => Some(AlignmentPattern { content_type: Name::fixed("simple"), data }),
        None => parsed.pattern,
    };
    let source = Source { name: text(name), content: definition::render(&form, pattern.as_ref()) };
    let (users, alert) = (access(directory, "")?, alert(directory)?);
    Ok(Thing::Form(FormOperation::Change {
        definition: Some(source),
        overlays: <_>::default(),
        paper: None,
        users,
        alert,
    }))
}

/// A line at a time, so that a bad one costs only its own filter.
fn read_filters(path: &Path, plan: &mut Plan) -> Result<()> {
    let file = decode::normalise(&files::optional_bytes(path)?.unwrap_or_default());
    for (number, line) in decode::content_lines(&file) {
        let name = decode::lossy(line).split(':').nth(4).map(|name| name.trim().to_owned());
        let name = name.unwrap_or(format!("on line {number}"));
        plan.add(Kind::Filter, &name, |_| {
            let in_place = [&b"\n".repeat(number - 1), line].concat();
            let table = FilterTable::parse(&in_place, &path.display().to_string())?;
            let list =
                Filters { name: name.parse()?, operation: FilterOperation::List { json: false } };
            let source = Source { name: text(&name), content: table.apply(&list)?.1.listing };
            let entries =
                programs::filter_entries(&table.apply(&programs::list_filters())?.1.listing);
            let command = entries.first().and_then(|entry| entry["command"].as_str());
            Ok(Thing::Filter { source, command: command.unwrap_or_default().into() })
        });
    }
    Ok(())
}

fn read_systems(path: &Path, plan: &mut Plan) -> Result<()> {
    let mut mistakes = Notes::new();
    for system in systems::parse(&files::optional_bytes(path)?.unwrap_or_default(), &mut mistakes) {
        let systems::System { host, kind, timeout, retry, comment } = system;
        let change = SystemChange {
            kind: Some(kind),
            timeout: Some(timeout),
            retry: Some(retry),
            comment: Some(comment),
        };
        match host.to_string().as_str() {
            "*" | "+" => mistakes.push(dropped(
                "the entry that admits every host",
                "Name hosts or networks with lpsystem.",
            )),
            host => plan.add(Kind::System, host, |_| Ok(Thing::System(change))),
        }
    }
    mistakes.into_iter().for_each(|mistake| plan.remark(path, mistake));
    Ok(())
}
