//! Which calls a client may make at all. The queue then decides whose jobs it may touch.

use liblp::aix::Extras;
use liblp::door::PAGE_OPTIONS;
use liblp::problem::ProblemKind;
use liblp::protocol::{Call, Cancel, ConfigurePrinter, InterfaceSource, PrinterChange, RunningJob};
use liblp::request::{Choices, Notify};
use liblp::{Name, Problem, Result, Text};
use lpsystem::plain;

use super::session::{Role, Session};
use crate::doors::Kind;
use crate::service::Service;

/// Who may make a call from a command.
#[derive(PartialEq)]
enum Needs {
    Anyone,
    Administrator,
    /// No command may.
    Doors,
}

fn needs(call: &Call) -> Needs {
    use Call::*;
    match call {
        // A job may disable its own printer, so `SetEnabled` is judged later.
        Submit(_) | SubmitAtOnce(_) | Change(_) | Explain(_) | Cancel(_) | SetEnabled(_)
        | Tell(_) | ListDestinations(_) | ListRequests(_) | ListRows(_) | ListCompleted(_)
        | ListQueues(_) | FindJob(_) | Report(_) | ListForms(_) | ListSent(_) | RemoteStatus(_)
        | LpdAddresses(_) | WebLink(_) | Describe(_) | FindRequest(_) | ActFor(_) => Needs::Anyone,
        Shutdown(_) | Drain(_) | Digest(_) | GoAhead(_) | Move(_) | SetAccepting(_)
        | ListAlerts(_) | ConfigurePrinter(_) | ConfigurePrinters(_) | Examine(_)
        | RemoveDestination(_) | SetDefault(_) | ConfigureWheel(_) | Align(_) | Priorities(_)
        | Filters(_) | Forms(_) | EditSystems(_) | UseDirectory(_) | HoldNewJobs(_)
        | AddToken(_) | ListTokens(_) | RevokeToken(_) => Needs::Administrator,
        OpenDoor(_) | AdmitHost(_) | SignIn(_) | Resume(_) | SignOut(_) | Notice(_)
        | LogWarning(_) | Screen(_) | BeginFile(_) | AppendData(_) | SubmitFiles(_)
        | ListForHost(_) | Health(_) | ListGauges(_) | ShowOverview(_) | ShowDestination(_)
        | FindDestinations(_) | FindJobs(_) | ShowJob(_) | AdmitLocal(_) | AdmitToken(_)
        | ReserveId(_) | DrawFirstSheet(_) => Needs::Doors,
    }
}

impl Session<'_> {
    pub(super) fn check_rights(&self, call: &Call) -> Result<()> {
        let is_permitted = match self.role {
            Role::Command => needs(call) != Needs::Doors && !self.is_doors_account(),
            _ if matches!(call, Call::AdmitLocal(_)) => self.door == Some(Kind::Local),
            _ if door_may(call) => true,
            Role::Door => false,
            Role::Host => visitor_may(call) || host_may(call),
            Role::Page => visitor_may(call) || page_may(self.service, call),
            Role::Token => visitor_may(call) || host_may(call) || token_may(self.service, call),
            Role::Local => visitor_may(call) || local_may(call),
        };
        if !is_permitted && self.role == Role::Token && matches!(call, Call::ConfigurePrinter(_)) {
            let problem = Problem::new(
                "A token cannot set a file as a device, the device of a script, or an option with shell syntax.",
                "Use lpadmin on the print server.",
            );
            return Err(problem.of_kind(ProblemKind::NotAllowed));
        }
        if !is_permitted {
            let problem = Problem::new(
                "You aren't allowed to do that. The network doors and the commands each have their own calls.",
                "Use a command on the print server, under an ordinary account.",
            );
            return Err(problem.of_kind(ProblemKind::NotAllowed));
        }
        match needs(call) == Needs::Administrator && !self.caller.is_administrator {
            true => Err(Problem::not_administrator()),
            false => Ok(()),
        }
    }
}

fn door_may(call: &Call) -> bool {
    use Call::*;
    matches!(
        call,
        OpenDoor(_)
            | AdmitHost(_)
            | SignIn(_)
            | Resume(_)
            | SignOut(_)
            | Notice(_)
            | LogWarning(_)
            | Health(_)
            | AdmitToken(_)
            | Describe(_)
            | ListGauges(_)
    )
}

/// What hosts and the page have in common.
fn visitor_may(call: &Call) -> bool {
    match call {
        Call::AppendData(_) | Call::ShowDestination(_) | Call::FindJobs(_) | Call::ShowJob(_) => {
            true
        }
        Call::BeginFile(call) => plain::is_plain(call.0.name.as_bytes()),
        Call::Cancel(call) => matches!(**call, Cancel::Request(_)),
        _ => false,
    }
}

fn host_may(call: &Call) -> bool {
    match call {
        Call::ListForHost(_) => true,
        Call::Cancel(call) => !matches!(**call, Cancel::Operand(_)),
        Call::ReserveId(call) => is_remote_job(&call.0),
        Call::ListDestinations(call) => call.names.is_some() && !call.detail,
        Call::Screen(call) => is_remote_job(&call.0),
        Call::SubmitFiles(call) => {
            let mut documents = call.chosen.iter().flat_map(|chosen| &chosen.documents);
            is_remote_job(&call.choices)
                && documents.all(|(_, name)| plain::is_plain(name.as_bytes()))
        }
        Call::Change(call) => !call.wait && is_remote_job(&call.choices),
        _ => false,
    }
}

/// What IPP's administrative operations come to.
fn operates(call: &Call) -> bool {
    use Call::*;
    matches!(
        call,
        SetEnabled(_)
            | SetAccepting(_)
            | HoldNewJobs(_)
            | Move(_)
            | RemoveDestination(_)
            | SetDefault(_)
    )
}

/// IPP has no way to name a script or an alert's command.
fn runs_nothing(change: &PrinterChange) -> bool {
    change.interface.iter().all(|source| matches!(source, InterfaceSource::Model(_)))
        && change.alert == Default::default()
}

fn local_may(call: &Call) -> bool {
    use Call::*;
    match call {
        ConfigurePrinter(call) => runs_nothing(&call.change),
        Screen(_) | ReserveId(_) | BeginFile(_) | SubmitFiles(_) | Cancel(_) | ActFor(_) => true,
        Change(call) => !call.wait,
        _ => operates(call),
    }
}

/// Nothing that reaches a script or a file of this machine, even for an administrator.
fn token_may(service: &Service, call: &Call) -> bool {
    let Call::ConfigurePrinter(call) = call else { return operates(call) };
    let change = &call.change;
    let has_script = service.catalogue(|catalogue| {
        let entries = catalogue.candidates(&call.name);
        entries
            .iter()
            .any(|it| it.setup.is_edited || it.setup.model.is_none_or(|it| it == "network"))
    });
    let is_stock = |source: &InterfaceSource| matches!(source, InterfaceSource::Model(it) if ["raw", "standard", "PS", "everywhere"].contains(&it.as_str()));
    runs_nothing(change)
        && change.interface.iter().all(is_stock)
        && change
            .device
            .iter()
            .all(|device| !has_script && (device.path().is_none() || device.is_null()))
        && change.options.iter().all(|list| plain::is_plain(list.as_bytes()))
}

/// It has nothing that only a local user can give, and no shell syntax for a script to evaluate.
fn is_remote_job(choices: &Choices) -> bool {
    let options = choices.aix.iter().flat_map(|extras| &extras.options);
    let mut texts = choices.title.iter().chain(&choices.options).chain(options);
    let has_only_options = |extras: &Extras| {
        *extras == Extras { options: extras.options.clone(), ..Extras::default() }
    };
    texts.all(|text| plain::is_plain(text.as_bytes()))
        && choices.aix.as_deref().is_none_or(has_only_options)
        && choices.locale.is_none()
        && !matches!(choices.notify, Some(Notify::Write(_)))
}

/// Nothing that reaches a script, a filter, an alert or a path, even for an administrator.
fn page_may(service: &Service, call: &Call) -> bool {
    match call {
        Call::ShowOverview(_)
        | Call::DrawFirstSheet(_)
        | Call::FindDestinations(_)
        | Call::ListDestinations(_)
        | Call::ListForms(_)
        | Call::SetAccepting(_)
        | Call::Move(_) => true,
        Call::SetEnabled(call) => {
            call.disable.as_ref().is_none_or(|it| it.1 == RunningJob::Requeue)
        }
        Call::Change(call) => {
            let Choices { handling, pages, destination, .. } = call.choices.clone();
            !call.wait
                && call.choices == Choices { handling, pages, destination, ..Choices::default() }
        }
        Call::SubmitFiles(call) => call.chosen.is_none() && is_test_page(service, &call.choices),
        Call::ConfigurePrinter(call) => is_page_change(service, call),
        _ => false,
    }
}

fn is_test_page(service: &Service, choices: &Choices) -> bool {
    let Choices { destination, title, form, .. } = choices.clone();
    let runs_its_data = |name: &Name| {
        service.catalogue(|it| {
            it.candidates(name).iter().any(|it| it.setup.policy.no_remote_jobs.is_some())
        })
    };
    destination.as_ref().is_some_and(|name| !runs_its_data(name))
        && title.iter().all(|title| plain::is_plain(title.as_bytes()))
        && *choices == Choices { destination, title, form, ..Choices::default() }
}

/// Mounting, or setting up a network printer with a stock model.
fn is_page_change(service: &Service, ConfigurePrinter { name, change }: &ConfigurePrinter) -> bool {
    let PrinterChange {
        device,
        interface,
        description,
        printer_types,
        content_types,
        options,
        accept_and_enable,
        mount_form: _,
        mount_tray: _,
        mount_wheel: _,
        trays: None,
        recovery: None,
        is_login_terminal: None,
        charsets: None,
        users,
        forms,
        alert,
        join,
        leave,
        profile: None,
        login: None,
        location: None,
        driver: None,
        starts_as_in_cups: false,
    } = change
    else {
        return false;
    };
    let only_mounts = device.is_none()
        && interface.is_none()
        && description.is_none()
        && printer_types.is_none()
        && content_types.is_none()
        && options.is_empty()
        && !accept_and_enable;
    let is_stock = |source: &InterfaceSource| matches!(source, InterfaceSource::Model(model) if ["raw", "standard"].contains(&model.as_str()));
    let is_offered = |option: &Text| {
        let seconds = option.as_bytes().strip_prefix(b"keep=");
        let is_paper = PAGE_OPTIONS.iter().any(|key| {
            let value = option.as_bytes().strip_prefix(format!("{}=", key.name()).as_bytes());
            value.is_some_and(|it| {
                it.iter().all(|it| it.is_ascii_alphanumeric() || b"_-.".contains(it))
            })
        });
        option.as_bytes() == b"banner=never"
            || is_paper
            || seconds.is_some_and(|it| it.iter().all(u8::is_ascii_digit))
    };
    // A site's script may put its device on a command line.
    let is_changeable = service.catalogue(|catalogue| {
        let old = catalogue.printers.get(name).map(|entry| &entry.setup);
        old.is_none_or(|old| old.model.is_some() && old.printer.device.path().is_none())
    });
    let sets_up = is_changeable
        && device.as_ref().is_some_and(|device| device.is_plain_address())
        && interface.iter().all(is_stock)
        && options.iter().all(is_offered);
    (only_mounts || sets_up)
        && name.keyword().is_none()
        && users.is_empty()
        && forms.is_empty()
        && join.is_empty()
        && leave.is_empty()
        && *alert == Default::default()
}
