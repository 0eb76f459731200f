//! Takes up what was changed by hand in `etc/lp`, before a command changes the same thing.
//!
//! Afterwards the catalogue has what the files say, so writing it back loses nothing. A file with a
//! mistake refuses the command. The caller holds [`Service::configuring`].

use std::fmt::Display;
use std::path::Path;

use liblp::class::Class;
use liblp::printer::Switches;
use liblp::protocol::Warnings;
use liblp::{Name, Problem, Result};
use lpqueue::{Setup, event};
use lpspool::disk;

use crate::config::{self, TypeCache};
use crate::service::Service;
use crate::{aix, groups, memberships};

fn refusal(problem: Problem) -> Problem {
    let remedy = format!("{} Nothing is changed until that file can be loaded.", problem.remedy);
    Problem { remedy, ..problem }
}

fn log(what: impl Display) {
    tracing::info!("{what} is read again, since its files have changed");
}

/// For a printer or form without its main file. Making it anew would replace its other files.
fn check_absent(directory: &Path, main: &str, removal: Option<String>) -> Result<()> {
    let remedy = match removal {
        Some(command) => format!("Put it back, or finish the removal with {command}."),
        None if disk::entries(directory).is_empty() => return Ok(()),
        None => "Put it back, or move the rest of that directory away.".into(),
    };
    Err(Problem::new(format!("\"{}\" is missing.", directory.join(main).display()), remedy))
}

pub fn printer(
    service: &'static Service,
    name: &Name,
    types: &mut TypeCache,
    warnings: &mut Warnings,
) -> Result<()> {
    let directory = service.paths.printer(name);
    let (known, is_class) = service.catalogue(|catalogue| {
        let entry = catalogue.printers.get(name).filter(|it| !it.setup.policy.is_stand_in);
        (entry.map(|it| it.setup.clone()), catalogue.classes.contains_key(name))
    });
    if is_class {
        return Ok(());
    }
    let read =
        lpspool::config::read_printer(name.clone(), &directory, warnings).map_err(refusal)?;
    let Some(printer) = read else {
        let removal = known.map(|_| format!("lpadmin -x {name}"));
        return check_absent(&directory, "configuration", removal);
    };
    if known.as_ref().is_none_or(|known| known.printer != printer) {
        warnings.extend(groups::unknown(printer.users.groups()));
        memberships::adopt(service, &printer.users);
        let entry = config::entry(printer, &service.config, types, warnings);
        let (setup, is_new) = (Setup::clone(&entry.setup), known.is_none());
        // Its classes kept its name while it could not be loaded.
        let classes = service.catalogue(|catalogue| {
            let all = catalogue.classes.iter().filter(|(_, class)| class.members.contains(name));
            all.map(|(name, class)| (name.clone(), Some(class.clone()))).collect()
        });
        let edit = |switches: &mut Switches| {
            if is_new {
                switches.clone_from(&entry.switches);
            }
        };
        service.put_printer(setup, edit, classes);
        log(format_args!("printer {name}"));
    }
    switches(service, name);
    Ok(())
}

pub fn class(service: &'static Service, name: &Name, warnings: &mut Warnings) -> Result<()> {
    let (known, is_taken) = service.catalogue(|catalogue| {
        let is_printer = catalogue.printers.contains_key(name) && catalogue.is_local(name);
        (
            catalogue.classes.get(name).cloned(),
            is_printer || aix::check_not_in_qconfig(catalogue, name).is_err(),
        )
    });
    if is_taken {
        return Ok(());
    }
    let members = lpspool::config::read_class(name, &service.paths).map_err(refusal)?;
    let settings = lpspool::config::read_class_settings(name, &service.paths).map_err(refusal)?;
    let stored = members.as_ref().map(|members| (members, &settings));
    if stored != known.as_ref().map(|class| (&class.members, &class.settings)) {
        memberships::adopt(service, &settings.users);
        let stored = || config::switches(name, &service.config, warnings);
        let class = members.map(|members| Class {
            members,
            switches: known.map_or_else(stored, |class| class.switches),
            settings,
        });
        service.reconfigure(event::PutClass(name.clone(), class));
        log(format_args!("class {name}"));
    }
    switches(service, name);
    Ok(())
}

pub fn switches(service: &'static Service, destination: &Name) {
    let Some(edit) = service.config.find_status_edit(destination) else { return };
    match service
        .catalogue(|it| it.printers.get(destination).map(|entry| Setup::clone(&entry.setup)))
    {
        Some(setup) => service.put_printer(setup, |own| edit.apply(own), Vec::new()),
        None => service.with(|state| {
            if let Ok(mut switches) = state.queue().catalogue().switches(destination).cloned() {
                edit.apply(&mut switches);
                state.handle(event::RestoreSwitches(destination.clone(), switches));
            }
        }),
    }
    service.config.mark_taken_up(destination, edit);
    log(format_args!("the state of {destination}"));
}

pub fn form(service: &'static Service, name: &Name, warnings: &mut Warnings) -> Result<()> {
    let directory = service.paths.etc().join(format!("forms/{name}"));
    let known = service.catalogue(|catalogue| catalogue.forms.get(name).cloned());
    let Some(form) =
        lpspool::config::read_form(name.clone(), &directory, warnings).map_err(refusal)?
    else {
        return check_absent(
            &directory,
            "describe",
            known.map(|_| format!("lpforms -f {name} -x")),
        );
    };
    if known.as_deref() != Some(&form) {
        warnings.extend(groups::unknown(form.users.groups()));
        memberships::adopt(service, &form.users);
        service.reconfigure(event::PutForm(name.clone(), Some(form)));
        log(format_args!("form {name}"));
    }
    Ok(())
}

pub fn wheel(service: &'static Service, name: &Name, warnings: &mut Warnings) {
    let alert =
        lpspool::config::read_alert(&service.paths.etc().join(format!("pwheels/{name}")), warnings);
    if service.catalogue(|catalogue| catalogue.wheel_alerts.get(name) != alert.as_ref()) {
        service.handle(event::PutWheelAlert(name.clone(), alert));
        log(format_args!("the alert of print wheel {name}"));
    }
}

/// A file with a mistake is passed over, since only `lpadmin -d` then replaces it.
pub fn default(service: &'static Service) {
    if let Ok(default) = lpspool::config::read_default(&service.paths)
        && service.catalogue(|catalogue| catalogue.default != default)
    {
        service.handle(event::PutDefault(default));
        log("the default destination");
    }
}

pub fn filters(service: &'static Service) -> Result<()> {
    let mut table = lpspool::config::read_filters(&service.paths).map_err(refusal)?;
    if service.catalogue(|catalogue| catalogue.filters.clone()).render() != table.render() {
        table.probe(&service.paths);
        service.reconfigure(event::PutFilters(table));
        log("the filter table");
    }
    Ok(())
}
