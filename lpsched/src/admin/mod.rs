//! Changes to the configuration. Each is checked whole, stored in one transaction, and only then
//! given to the queue.

mod align;
mod classes;
mod edits;
mod forms;
mod mounts;
mod printers;
mod removal;

use std::collections::BTreeSet;

use liblp::alert::{Alert, AlertChange, Subject};
use liblp::name::Keyword;
use liblp::priority::PriorityLimits;
use liblp::protocol::{
    ConfigureWheel, EditSystems, FilterAnswer, FilterOperation, Filters, ListAlerts, Priorities,
    SetDefault, Warnings,
};
use liblp::request::Owner;
use liblp::{Name, Problem, Result};
use lpqueue::event;
use lpspool::config::Comments;

use crate::directory::Sharing;
use crate::intake::Intake;
use crate::service::Service;

pub use align::{Alignment, align};
pub use edits::switches as take_up_switches;
pub use forms::forms;
pub use printers::{configure_printer, configure_printers, unwritable};
pub use removal::remove_destination;

/// An administrator's call, with the parts of the scheduler that it may reach.
pub struct Admin<'a> {
    pub service: &'static Service,
    pub sharing: &'static Sharing,
    pub intake: &'static Intake,
    pub caller: &'a Owner,
}

fn store(service: &Service, path: &str, content: &[u8], comments: Comments) -> Result<()> {
    let mut transaction = service.config.begin();
    transaction.put_text(path.into(), content, comments);
    transaction.commit()
}

/// Carries out `-A quiet`, and warns if there was nothing to silence.
fn quieten(
    service: &Service,
    change: &AlertChange,
    named: &Name,
    subjects: &[Subject],
) -> Option<Problem> {
    let silenced =
        || subjects.iter().filter(|&it| service.handle(event::QuietAlert(it.clone()))).count();
    (change.is("quiet") && silenced() == 0)
        .then(|| Problem::note(format!("No alerts are active for \"{named}\".")))
}

/// The subject itself, or for the name `all` every one of its kind.
fn subjects(service: &Service, subject: &Subject) -> Result<Vec<Subject>> {
    let is_all = subject.name().is_all();
    if is_all && matches!(subject, Subject::Printer(_)) {
        return Ok(service
            .local_printers()
            .iter()
            .map(|it| Subject::Printer(it.printer.name.clone()))
            .collect());
    }
    let state = service.state();
    let catalogue = state.queue().catalogue();
    Ok(match subject {
        Subject::Form(_) if is_all => catalogue.forms.keys().cloned().map(Subject::Form).collect(),
        Subject::Wheel(_) if is_all => {
            catalogue.wheel_alerts.keys().cloned().map(Subject::Wheel).collect()
        }
        Subject::Printer(name) => catalogue.printer(name).map(|_| vec![subject.clone()])?,
        Subject::Form(name) => catalogue.form(name).map(|_| vec![subject.clone()])?,
        Subject::Wheel(name) => name.check_unreserved().map(|()| vec![subject.clone()])?,
    })
}

pub fn list_alerts(admin: &Admin, call: ListAlerts) -> Result<Vec<(Subject, Option<Alert>)>> {
    let alert = |subject: &Subject| admin.service.catalogue(|it| it.alert(subject).cloned());
    Ok(subjects(admin.service, &call.0)?.into_iter().map(|it| (it.clone(), alert(&it))).collect())
}

pub fn configure_wheel(admin: &Admin, call: ConfigureWheel) -> Result<Warnings> {
    let service = admin.service;
    let _turn = service.configuring();
    let mut warnings = Warnings::new();
    let names = match call.wheel.keyword() {
        Some(Keyword::All) => {
            let known = service.catalogue(|it| Vec::from_iter(it.wheel_alerts.keys().cloned()));
            BTreeSet::from_iter(
                [known, lpspool::config::names_in("pwheels", &service.paths)].concat(),
            )
        }
        _ => call.wheel.check_unreserved().map(|()| [call.wheel.clone()].into())?,
    };
    names.iter().for_each(|name| edits::wheel(service, name, &mut warnings));
    let mut wheels = list_alerts(admin, ListAlerts(Subject::Wheel(call.wheel.clone())))?;
    let mut transaction = service.config.begin();
    for (wheel, alert) in &mut wheels {
        let old = alert.clone();
        call.alert.apply(alert, &admin.caller.user.login)?;
        let directory = format!("pwheels/{}", wheel.name());
        match alert {
            None if old.is_some() || call.alert.is("none") => transaction.put(directory, None),
            _ => transaction.put_alert(&directory, old.as_ref(), alert.as_ref(), &call.alert),
        }
    }
    transaction.commit()?;
    for (wheel, alert) in &wheels {
        service.handle(event::PutWheelAlert(wheel.name().clone(), alert.clone()));
    }
    let subjects: Vec<_> = wheels.into_iter().map(|(wheel, _)| wheel).collect();
    warnings.extend(quieten(service, &call.alert, &call.wheel, &subjects));
    Ok(warnings)
}

pub fn set_default(admin: &Admin, SetDefault(name): SetDefault) -> Result<()> {
    let service = admin.service;
    let _turn = service.configuring();
    name.iter()
        .try_for_each(|name| service.catalogue(|catalogue| catalogue.switches(name).map(drop)))?;
    let mut transaction = service.config.begin();
    transaction.put_default(name.as_ref());
    transaction.commit()?;
    service.handle(event::PutDefault(name));
    Ok(())
}

pub fn priorities(admin: &Admin, call: Priorities) -> Result<PriorityLimits> {
    let service = admin.service;
    let _turn = service.configuring();
    // From the file, so that a hand edit with a mistake in it is reported rather than overwritten.
    let mut limits = lpspool::config::read_priorities(&service.paths)?.unwrap_or_default();
    match call {
        Priorities::Get => return Ok(service.catalogue(|catalogue| catalogue.priorities.clone())),
        Priorities::SetDefault(priority) => limits.default = priority,
        Priorities::SetLimit(priority) => limits.limit = priority,
        Priorities::SetUsers(users, Some(priority)) => {
            if let Some(user) = users
                .iter()
                .find(|user| user.as_bytes().contains(&b':') || user.as_bytes().starts_with(b"#"))
            {
                return Err(Problem::bad_value(
                    "user name",
                    user,
                    "Give login names, separated by commas.",
                ));
            }
            limits.users.extend(users.into_iter().map(|user| (user, priority)));
        }
        Priorities::SetUsers(users, None) => limits.users.retain(|user, _| !users.contains(user)),
    }
    store(service, "users", &limits.render(), Comments::AlsoAfterItems)?;
    service.handle(event::PutPriorities(limits.clone()));
    Ok(limits)
}

/// Offers the stock filters whose package has been installed since the start.
pub fn notice_installed_programs(service: &'static Service) {
    let _turn = service.configuring();
    if let Some(table) =
        service.catalogue(|catalogue| catalogue.filters.clone()).probed_again(&service.paths)
    {
        service.reconfigure(event::PutFilters(table));
    }
}

pub fn filters(admin: &Admin, call: Filters) -> Result<FilterAnswer> {
    let service = admin.service;
    let _turn = service.configuring();
    if !matches!(call.operation, FilterOperation::List { .. }) {
        edits::filters(service)?;
    }
    let (changed, answer) =
        service.catalogue(|catalogue| catalogue.filters.clone()).apply(&call)?;
    if let Some(mut table) = changed {
        store(service, "filter.table", &table.render_stored(), Comments::WholeLines)?;
        table.probe(&service.paths);
        service.reconfigure(event::PutFilters(table));
    }
    Ok(answer)
}

pub fn edit_systems(admin: &Admin, call: EditSystems) -> Result<()> {
    let (service, paths) = (admin.service, &admin.service.paths);
    let _turn = admin.service.configuring();
    let file = lpsystem::systems::edited(&lpsystem::systems::read_file(paths)?, &call)?;
    let mut transaction = service.config.begin();
    transaction.put("Systems".into(), Some(file));
    transaction.commit()?;
    let verb = if call.change.is_some() { "configured" } else { "removed" };
    tracing::info!(by = %admin.caller.user.login, "system {} {verb}", call.names.join(", "));
    Ok(())
}
