//! AIX's `qconfig` and custom colon files. The service reads both formats as they are, so this
//! checks each queue and adds it to the files that are here.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use liblp::paths::Paths;
use liblp::{Name, Problem, Result, decode};
use pio::{CUSTOM, VirtualPrinter};
use qdaemon::qconfig::{self, Backend, DEVICE_KEYS, Document, Group, QUEUE_KEYS, Qconfig, Queue};

use super::plan::{Kind, Notes, dropped};
use super::report::{Disposition, Report, differs};
use super::{Options, files};
use crate::check::programs;

type Outcome = (Result<Disposition>, Notes);

pub fn import(path: &Path, options: &Options, report: &mut Report) -> Result<()> {
    let (file, ours) =
        (files::find(path, &["qconfig", "etc/qconfig"])?, qconfig::path(&options.paths));
    files::check_not_ours(&file, &ours)?;
    let old = Document::new(&decode::read_limited(&file)?);
    let groups = old.groups().map_err(|problem| problem.at(file.display()))?;
    let mut outcomes = Vec::new();
    let mut add_queues = |document: &mut Document| {
        outcomes = merge(&groups, document, options).map_err(|it| it.at(ours.display()))?;
        Ok(())
    };
    match options.is_dry_run {
        true => add_queues(&mut Document::new(&qconfig::read(&ours)?))?,
        false => qdaemon::edit_qconfig(add_queues)?,
    }
    let root = files::root_above(&file, "etc/qconfig");
    let custom = root.map(|root| root.join(CUSTOM)).filter(|directory| directory.exists());
    let colon_files = files::entries(&custom.unwrap_or(file.with_file_name("custom")))?;
    report.expected = outcomes.len() + colon_files.len();
    let mut is_here = HashSet::new();
    for (group, (disposition, mut notes)) in groups.iter().zip(outcomes) {
        for device in group.devices.iter().filter(|_| disposition.is_ok()) {
            let name = format!("{}:{}", group.queue.name, device.name);
            let backend = device.get("backend").map(|it| it.value.to_string()).unwrap_or_default();
            let is_formatted = backend.contains("piobe") || backend.contains("piojetd");
            let has_file = colon_files.binary_search_by_key(&&name, |(name, _)| name).is_ok();
            if is_formatted && !has_file && disposition != Ok(Disposition::Kept) {
                notes.push(Problem::new(
                    format!("No colon file was found for {name}, so it prints as a generic ASCII printer."),
                    format!("Copy /{CUSTOM} too, and import again."),
                ));
            }
            is_here.insert(name);
        }
        report.add(Kind::Queue, &group.queue.name, disposition, notes);
    }
    for (name, file) in colon_files {
        let disposition = match VirtualPrinter::parse(&name).filter(|_| is_here.contains(&name)) {
            Some(printer) => virtual_printer(&printer, &file, root, options),
            None => Err(Problem::note("Its queue and device were not imported.")),
        };
        report.add(Kind::VirtualPrinter, &name, disposition, Notes::new());
    }
    Ok(())
}

/// A contracted file is completed from the old machine's predefined printer, if that was copied.
fn virtual_printer(
    printer: &VirtualPrinter,
    file: &Path,
    root: Option<&Path>,
    options: &Options,
) -> Result<Disposition> {
    let disposition = Disposition::of(printer.path(&options.paths).exists(), options.replaces);
    if disposition != Disposition::Kept {
        let there =
            root.and_then(|root| pio::read_colon_file(file, &Paths::under(root).ok()?).ok());
        let mut definition =
            there.map_or_else(|| pio::read_colon_file(file, &options.paths), Ok)?;
        printer.set_owner_attributes(&mut definition)?;
        if !options.is_dry_run {
            printer.save(&definition, &options.paths)?;
        }
    }
    Ok(disposition)
}

fn render(group: &Group) -> Vec<Vec<u8>> {
    [&group.queue].into_iter().chain(&group.devices).flat_map(|stanza| stanza.render()).collect()
}

/// A replaced queue keeps its place, since the first one is the default.
fn merge(groups: &[Group], document: &mut Document, options: &Options) -> Result<Vec<Outcome>> {
    let own = document.groups()?;
    let own: HashMap<_, _> = own.iter().map(|group| (&group.queue.name, group)).collect();
    let (mut seen, mut replacements, mut outcomes) = (HashSet::new(), Vec::new(), Vec::new());
    for group in groups {
        let (name, mut notes) = (&group.queue.name, Notes::new());
        let disposition = checked(group, &options.paths, &mut notes).and_then(|lines| {
            if !seen.insert(name) {
                return Err(Problem::new(
                    "An earlier queue has the same name.",
                    "Rename one of them.",
                ));
            }
            match own.get(name) {
                None => document.lines.extend(lines),
                Some(own) if options.replaces => {
                    replacements.push((own.queue.line..own.end(), lines))
                }
                Some(own) => {
                    notes = Vec::from_iter(
                        (render(own) != lines).then(|| differs("see lsque and lsquedev")),
                    )
                }
            }
            Ok(Disposition::of(own.contains_key(name), options.replaces))
        });
        outcomes.push((disposition, notes));
    }
    replacements.sort_by_key(|(place, _)| std::cmp::Reverse(place.start));
    for (place, lines) in replacements {
        document.lines.splice(place, lines);
    }
    Ok(outcomes)
}

/// The queue's lines, without the keys that mean nothing here.
fn checked(group: &Group, paths: &Paths, notes: &mut Notes) -> Result<Vec<Vec<u8>>> {
    let mut group = group.clone();
    let devices = group.devices.iter_mut().map(|device| (device, &DEVICE_KEYS[..]));
    for (stanza, keys) in [(&mut group.queue, &QUEUE_KEYS[..])].into_iter().chain(devices) {
        let unknown = stanza.entries.extract_if(.., |entry| !keys.contains(&entry.key.as_str()));
        notes.extend(unknown.map(|it| {
            dropped(format_args!("{} = {}", it.key, it.value), "It has no counterpart.")
        }));
    }
    let lines = render(&group);
    let file = Document { lines: lines.clone() }.render();
    let parsed = Qconfig::parse(&file, |name: &Name| qconfig::is_system_v(paths, name)).map_err(
        |problem| {
            // Drop the line number: it counts within this excerpt, not in the user's file.
            let cause =
                problem.cause.split_once(": ").map_or(problem.cause.as_str(), |(_, rest)| rest);
            Problem::new(cause, &problem.remedy)
        },
    )?;
    notes.extend(parsed.warnings());
    parsed.queues().iter().try_for_each(|queue| check_needs(queue, paths, notes))?;
    Ok(lines)
}

/// What the queue uses outside qconfig.
fn check_needs(queue: &Queue, paths: &Paths, notes: &mut Notes) -> Result<()> {
    let missing = |what: &str, path: &Path, remedy: &str| {
        (!path.exists()).then(|| {
            Problem::new(format!("Its {what} {} is not on this machine.", path.display()), remedy)
        })
    };
    for device in &queue.devices {
        if device.backend.is_shell() {
            return Err(Problem::new(
                "It is a batch queue, which runs its jobs as commands.",
                "If you want that, add it with mkque and mkquedev.",
            ));
        }
        if let Backend::Program { path, .. } = &device.backend {
            let path = Path::new(path.as_os_str());
            let ours = qconfig::stock_path(path).map(|rest| paths.join("usr/lib/lpd").join(rest));
            let path = ours.as_deref().filter(|ours| ours.exists()).unwrap_or(path);
            notes.extend(missing(
                "backend",
                path,
                "Copy it there, or build it again if it is compiled.",
            ));
            if let Ok(program) = decode::read_limited(path) {
                notes.extend(programs::check_machine(&program, path).err());
            }
        }
        let port = device.port.as_ref().and_then(|port| port.path());
        let port = port.filter(|port| !port.starts_with(qconfig::DUMMY_DEVICES));
        notes.extend(
            port.and_then(|port| missing("device", port, "Name the Linux one with chquedev.")),
        );
    }
    let accounts = queue.account_file.as_deref();
    notes.extend(
        accounts.and_then(|it| {
            missing("acctfile", it, "Make it, and let the service account write it.")
        }),
    );
    Ok(())
}
