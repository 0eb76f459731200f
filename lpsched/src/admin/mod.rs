//! Changes to the configuration. Each is checked whole, stored in one transaction, and only then
//! given to the queue.

mod align;
mod edits;
mod forms;
mod interface;
mod printers;
mod removal;

use std::collections::BTreeSet;

use liblp::alert::{Alert, AlertChange, Subject};
use liblp::name::Keyword;
use liblp::priority::PriorityLimits;
use liblp::protocol::{
    ConfigureWheel, FilterAnswer, FilterOperation, Filters, ListAlerts, Priorities, SetDefault,
    Warnings,
};
use liblp::workers::lock;
use liblp::{Name, Problem, Result};
use lpqueue::Catalogue;
use lpspool::config::Comments;

use crate::control::Session;
use crate::service::Service;

pub use align::{Alignment, align};
pub use edits::switches as take_up_switches;
pub use forms::forms;
pub use interface::install as install_interface;
pub use printers::{configure_printer, configure_printers, unwritable};
pub use removal::remove_destination;

impl Service {
    fn look<T>(&self, look: impl FnOnce(&Catalogue) -> T) -> T {
        look(&lock(&self.state).queue.catalogue)
    }

    fn store(&self, path: &str, content: &[u8], comments: Comments) -> Result<()> {
        let mut transaction = self.config.begin();
        transaction.put_text(path.into(), content, comments);
        transaction.commit()
    }

    /// Carries out `-A quiet`, and warns if there was nothing to silence.
    fn quieten(
        &'static self,
        change: &AlertChange,
        named: &Name,
        subjects: &[Subject],
    ) -> Option<Problem> {
        let silenced = || {
            self.with(|state| {
                subjects.iter().filter(|subject| state.queue.quiet_alert(subject)).count()
            })
        };
        (change.is("quiet") && silenced() == 0)
            .then(|| Problem::note(format!("No alerts are active for \"{named}\".")))
    }
}

/// The subject itself, or for the name `all` every one of its kind.
fn subjects(catalogue: &Catalogue, subject: &Subject) -> Result<Vec<Subject>> {
    let is_all = subject.name().is_all();
    Ok(match subject {
        Subject::Printer(_) if is_all => {
            catalogue.local_printers().map(|it| Subject::Printer(it.name().clone())).collect()
        }
        Subject::Form(_) if is_all => catalogue.forms.keys().cloned().map(Subject::Form).collect(),
        Subject::Wheel(_) if is_all => {
            catalogue.wheel_alerts.keys().cloned().map(Subject::Wheel).collect()
        }
        Subject::Printer(name) => catalogue.printer(name).map(|_| vec![subject.clone()])?,
        Subject::Form(name) => catalogue.form(name).map(|_| vec![subject.clone()])?,
        Subject::Wheel(name) => name.check_unreserved().map(|()| vec![subject.clone()])?,
    })
}

pub fn list_alerts(
    session: &mut Session,
    call: ListAlerts,
) -> Result<Vec<(Subject, Option<Alert>)>> {
    session.service.look(|catalogue| {
        let with_alert = |subject: Subject| (subject.clone(), catalogue.alert(&subject).cloned());
        Ok(subjects(catalogue, &call.0)?.into_iter().map(with_alert).collect())
    })
}

pub fn configure_wheel(session: &mut Session, call: ConfigureWheel) -> Result<Warnings> {
    let service = session.service;
    let _turn = lock(&service.configuring);
    let mut warnings = Warnings::new();
    let names = match call.wheel.keyword() {
        Some(Keyword::All) => {
            let known = service.look(|it| Vec::from_iter(it.wheel_alerts.keys().cloned()));
            BTreeSet::from_iter(
                [known, lpspool::config::names_in("pwheels", &service.paths)].concat(),
            )
        }
        _ => call.wheel.check_unreserved().map(|()| [call.wheel.clone()].into())?,
    };
    names.iter().for_each(|name| edits::wheel(service, name, &mut warnings));
    let mut wheels = list_alerts(session, ListAlerts(Subject::Wheel(call.wheel.clone())))?;
    let mut transaction = service.config.begin();
    for (wheel, alert) in &mut wheels {
        let old = alert.clone();
        call.alert.apply(alert, &session.caller.user.login)?;
        let directory = format!("pwheels/{}", wheel.name());
        match alert {
            None if old.is_some() || call.alert.is("none") => transaction.put(directory, None),
            _ => transaction.put_alert(&directory, old.as_ref(), alert.as_ref(), &call.alert),
        }
    }
    transaction.commit()?;
    service.with(|state| {
        wheels
            .iter()
            .for_each(|(wheel, alert)| state.queue.put_wheel_alert(wheel.name(), alert.clone()))
    });
    let subjects: Vec<_> = wheels.into_iter().map(|(wheel, _)| wheel).collect();
    warnings.extend(service.quieten(&call.alert, &call.wheel, &subjects));
    Ok(warnings)
}

pub fn set_default(session: &mut Session, SetDefault(name): SetDefault) -> Result<()> {
    let service = session.service;
    let _turn = lock(&service.configuring);
    name.iter()
        .try_for_each(|name| service.look(|catalogue| catalogue.switches(name).map(drop)))?;
    let mut transaction = service.config.begin();
    transaction.put_default(name.as_ref());
    transaction.commit()?;
    service.with(|state| state.queue.catalogue.default = name);
    Ok(())
}

pub fn priorities(session: &mut Session, call: Priorities) -> Result<PriorityLimits> {
    let service = session.service;
    let _turn = lock(&service.configuring);
    // From the file, so that a hand edit with a mistake in it is reported rather than overwritten.
    let mut limits = lpspool::config::read_priorities(&service.paths)?.unwrap_or_default();
    match call {
        Priorities::Get => return Ok(service.look(|catalogue| catalogue.priorities.clone())),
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
    service.store("users", &limits.render(), Comments::AlsoAfterItems)?;
    service.with(|state| state.queue.catalogue.priorities = limits.clone());
    Ok(limits)
}

/// Offers the stock filters whose package has been installed since the start.
pub fn notice_installed_programs(service: &'static Service) {
    let _turn = lock(&service.configuring);
    if let Some(table) =
        service.look(|catalogue| catalogue.filters.clone()).probed_again(&service.paths)
    {
        service.with(|state| state.queue.put_filters(table));
    }
}

pub fn filters(session: &mut Session, call: Filters) -> Result<FilterAnswer> {
    let service = session.service;
    let _turn = lock(&service.configuring);
    if !matches!(call.operation, FilterOperation::List { .. }) {
        edits::filters(service)?;
    }
    let (changed, answer) = service.look(|catalogue| catalogue.filters.clone()).apply(&call)?;
    if let Some(mut table) = changed {
        service.store("filter.table", &table.render(), Comments::WholeLines)?;
        table.probe(&service.paths);
        service.with(|state| state.queue.put_filters(table));
    }
    Ok(answer)
}
