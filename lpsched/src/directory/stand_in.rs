//! Makes the printer that stands for a directory queue in the catalogue.

use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::sync::Arc;

use liblp::access::User;
use liblp::alert::{Alert, AlertAction};
use liblp::device::Device;
use liblp::printer::{Banner, Printer, Recovery, Switch, Switches};
use liblp::problem::OnFile;
use liblp::protocol::{InterfaceSource, Warnings};
use liblp::time::{Epoch, Seconds};
use liblp::{Name, Problem, Result, Text};
use lpldap::{Formatting, Minutes, Route, SharedQueue};
use lpqueue::{Origin, Policy, Setup};
use lpspool::disk;

use crate::config::{self, TypeCache};
use crate::interfaces;
use crate::service::Service;

/// What only a directory queue has.
#[derive(Debug)]
pub struct Shared {
    pub queue: SharedQueue,
}

impl Origin for Shared {
    fn admits(&self, user: &User) -> bool {
        self.queue.may_admit(&user.login)
    }
}

impl Shared {
    pub fn of(setup: &Setup) -> Option<&Self> {
        setup.policy.origin()
    }

    pub fn devices(&self) -> impl Iterator<Item = Device> {
        self.queue.routes.iter().flat_map(device)
    }
}

pub fn device(route: &Route) -> Result<Device> {
    Text::new(&route.uri)?.try_into()
}

pub(super) struct StandIn {
    pub setup: Setup,
    pub switches: Switches,
    /// False while this machine lacks something that the queue needs.
    pub is_usable: bool,
}

/// `trouble` stops the queue, whatever the directory says.
pub(super) fn make(
    service: &Service,
    queue: SharedQueue,
    trouble: Option<Problem>,
    types: &mut TypeCache,
) -> Result<StandIn> {
    let unserved = queue.routes.is_empty().then(|| Problem::note("Nothing serves this queue."));
    let mut trouble = trouble.or(unserved);
    let formatted = queue.formatting.as_ref().and_then(|formatting| {
        let made = formatting_here(service, &queue, formatting, types);
        made.map_err(|problem| trouble = Some(problem)).ok()
    });
    let (setup, interface) = match formatted {
        Some(made) => made,
        None => forwarding(service, &queue, types)?,
    };
    let switch = |own: &Switch| match &trouble {
        Some(problem) => Switch::off(Epoch::now(), problem.to_string().trim_end_matches('.')),
        None => own.clone(),
    };
    let switches = Switches {
        accepting: switch(&queue.accepting),
        enabled: switch(&queue.enabled),
        ..Switches::new(Epoch::now())
    };
    let policy = Policy {
        is_stand_in: true,
        known_fault: queue.fault().cloned(),
        interface: Some(interface),
        origin: Some(Arc::new(Shared { queue })),
        ..Policy::default()
    };
    let setup = Setup { policy: policy.into(), ..setup };
    Ok(StandIn { setup, switches, is_usable: trouble.is_none() })
}

/// The model is found by its name among those installed here, and in no other way.
fn printer(service: &Service, queue: &SharedQueue, model: Name) -> Result<Printer> {
    let device = queue.routes.first().map_or_else(|| Text::new("/dev/null")?.try_into(), device)?;
    let mut printer = Printer::new(queue.name.clone(), device);
    let source = InterfaceSource::Model(model);
    interfaces::install(service, &mut printer, &source, &mut Warnings::new())?;
    printer.description = queue.description.clone();
    printer.users = queue.users.clone();
    printer.recovery = queue.recovery;
    printer.alert =
        queue.mails_faults.then(|| Alert::once(AlertAction::Mail((&Name::fixed("root")).into())));
    match queue.retry {
        Some(Minutes(Some(minutes))) => {
            printer.delivery.retry = Some(Seconds((u32::from(minutes) * 60).max(1)))
        }
        Some(Minutes(None)) => printer.recovery = Recovery::Wait,
        None => {}
    }
    // A resend might go to another server, and print there as well.
    if queue.routes.len() > 1 {
        printer.delivery.resend = 0;
    }
    Ok(printer)
}

fn equip(service: &Service, printer: Printer, types: &mut TypeCache) -> Result<Setup> {
    let kinds = printer.printer_types.iter().map(|kind| types.get(kind, &service.paths));
    let kinds = kinds.collect::<Result<_>>()?;
    Ok(config::equip(printer, kinds))
}

fn forwarding(
    service: &Service,
    queue: &SharedQueue,
    types: &mut TypeCache,
) -> Result<(Setup, PathBuf)> {
    let mut printer = printer(service, queue, Name::fixed("raw"))?;
    printer.banner = queue.banner.unwrap_or(Banner::Optional);
    let model = printer.interface.as_os_str().into();
    Ok((equip(service, printer, types)?, model))
}

fn formatting_here(
    service: &Service,
    queue: &SharedQueue,
    formatting: &Formatting,
    types: &mut TypeCache,
) -> Result<(Setup, PathBuf)> {
    let Formatting { model, printer_types, content_types, options } = formatting.clone();
    let model = model?;
    let mut printer = printer(service, queue, model.clone()).map_err(|problem| Problem {
        remedy: format!(
            "Install it as {}.",
            service.paths.etc().join("model").join(model.as_str()).display()
        ),
        ..problem
    })?;
    printer.banner = queue.banner.unwrap_or(printer.banner);
    printer.set_options(options?.as_bytes())?;
    if !printer_types.is_empty() {
        printer.set_printer_types(printer_types);
    }
    if !content_types.is_empty() {
        printer.set_content_types(content_types);
    }
    // Scripts take the printer's name from their own.
    let link = link(service, &queue.name);
    if !link.read_link().is_ok_and(|target| target == printer.interface.as_os_str()) {
        disk::ensure_directory(link.parent().unwrap_or(&link), 0o711)?;
        let linked = disk::remove_if_present(&link)
            .and_then(|()| symlink(printer.interface.as_os_str(), &link));
        linked.on_file("make the link", &link)?;
    }
    Ok((equip(service, printer, types)?, link))
}

pub(super) fn link(service: &Service, name: &Name) -> PathBuf {
    service.paths.spool().join("directory/interfaces").join(name.as_str())
}
