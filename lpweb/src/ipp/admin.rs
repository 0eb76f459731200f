//! The operations of CUPS's `lpadmin`, `cupsenable` and their like. The caller is an administrator.

use std::io::Read;

use liblp::access::AccessChange;
use liblp::description::{Description, Destinations};
use liblp::login::Login;
use liblp::protocol::{
    ConfigurePrinter, HoldNewJobs, PrinterChange, RemoveDestination, RunningJob, SetAccepting,
    SetDefault, SetEnabled,
};
use liblp::rules::{self, Rules};
use liblp::{Name, Problem, Text, options};
use lpcups::state::PrinterState;
use lpcups::{attributes, ppd, setup};
use lpsystem::ipp::message::{Attribute, DELETE, OPERATION_GROUP, text_of};

use super::failure::{Outcome, Status};
use super::{Call, name_in, no_such_address, path_in};
use crate::http::Body;

const MAX_PPD_SIZE: u64 = 8 << 20;

fn user_list(attribute: &Attribute, allows: bool) -> [AccessChange; 2] {
    let names = attribute.values.iter().filter_map(|(tag, value)| text_of(*tag, value));
    match names.map(|name| Text::cleaned(name, usize::MAX)).collect::<Vec<_>>() {
        names if names.is_empty() => AccessChange::Allow(vec![(&Name::all()).into()]),
        names if allows => AccessChange::Allow(names),
        names => AccessChange::Deny(names),
    }
    .in_place_of_the_list()
}

impl Call<'_> {
    fn reason_or(&self, usual: &str) -> Text {
        Text::cleaned(self.text("printer-state-message").as_deref().unwrap_or(usual), usize::MAX)
    }

    pub(super) fn set_enabled(&self, printer: Name, enables: bool) -> Outcome<()> {
        let disable = (!enables).then(|| (self.reason_or("Paused"), RunningJob::Requeue));
        Ok(self.caller.connection.ask(SetEnabled { printer, disable }).map(drop)?)
    }

    pub(super) fn set_accepting(&self, destination: Name, accepts: bool) -> Outcome<()> {
        let reject_because = (!accepts).then(|| self.reason_or("Rejecting Jobs"));
        Ok(self.caller.connection.ask(SetAccepting { destination, reject_because }).map(drop)?)
    }

    pub(super) fn hold_new_jobs(&self, holds: bool) -> Outcome<()> {
        Ok(self
            .caller
            .connection
            .ask(HoldNewJobs { destination: self.destination()?.name, holds })?)
    }

    pub(super) fn set_default(&self) -> Outcome<()> {
        Ok(self.caller.connection.ask(SetDefault(Some(self.destination()?.name)))?)
    }

    pub(super) fn delete_destination(&self, must_be_class: bool) -> Outcome<()> {
        let queue = self.destination()?;
        if must_be_class && queue.device.is_some() {
            return Err(Status::NotFound.because(Problem::unknown_class(queue.name)));
        }
        Ok(self.caller.connection.ask(RemoveDestination(queue.name))?)
    }

    pub(super) fn set_destination(&mut self, is_class: bool, body: &mut Body) -> Outcome<()> {
        let given = self.destination_name()?;
        let old = self.describe(Destinations::Named(vec![given.clone()]), false)?.pop();
        let name = old.as_ref().map_or(given, |queue| queue.name.clone());
        if name.keyword().is_some() {
            return Status::NotPossible
                .saying(format!("The name {name} is reserved."), "Choose another.");
        }
        let mut change = self.printer_change()?;
        match is_class {
            true => self.set_members(&name, old.as_ref())?,
            false => self.add_driver(&mut change, old.as_ref(), body)?,
        }
        let warnings =
            self.caller.connection.ask(ConfigurePrinter { name: name.clone(), change })?;
        self.warnings.extend(warnings);
        // CUPS's commands show no message of a request that has succeeded.
        for warning in &self.warnings {
            self.scheduler.warn(self.exchange.origin.address(), format!("{name}: {warning}"));
        }
        if let Some(accepts) = self.request.integer("printer-is-accepting-jobs") {
            self.set_accepting(name.clone(), accepts != 0)?;
        }
        let state = self.request.integer("printer-state");
        state.map_or(Ok(()), |state| self.set_enabled(name, state != PrinterState::Stopped as i32))
    }

    fn printer_change(&mut self) -> Outcome<PrinterChange> {
        let mut change = PrinterChange { starts_as_in_cups: true, ..PrinterChange::default() };
        for attribute in &self.request.attributes {
            let name = attribute.name.to_string();
            let is_deleted = attribute.values[0].0 == DELETE;
            let value =
                if is_deleted { Some(String::new()) } else { attributes::as_typed(attribute) };
            let is_option = name.ends_with("-default")
                || Rules::has_key(&name)
                || rules::is_without_effect(&name);
            match (name.as_str(), value) {
                ("device-uri", Some(uri)) => {
                    let (device, login) = Login::take_from(&Text::new(uri)?)?;
                    (change.device, change.login) = (Some(device), login.map(Some));
                }
                ("printer-info", Some(text)) => change.description = Some(Text::new(text)?),
                ("printer-location", Some(text)) => change.location = Some(Text::new(text)?),
                ("requesting-user-name-allowed", _) => {
                    change.users.extend(user_list(attribute, true))
                }
                ("requesting-user-name-denied", _) => {
                    change.users.extend(user_list(attribute, false))
                }
                (key, Some(value)) if is_option || is_deleted => {
                    let key = key.strip_suffix("-default").unwrap_or(key);
                    change.options.push(Text::new(options::assignment(key, value.as_bytes()))?)
                }
                (
                    "printer-is-accepting-jobs"
                    | "printer-state"
                    | "printer-state-message"
                    | "member-uris"
                    | "ppd-name",
                    _,
                ) => {}
                _ if attribute.group == OPERATION_GROUP => {}
                _ => self.ignore(&name),
            }
        }
        Ok(change)
    }

    /// From `ppd-name`, or from the PPD that follows the attributes.
    fn add_driver(
        &mut self,
        change: &mut PrinterChange,
        old: Option<&Description>,
        body: &mut Body,
    ) -> Outcome<()> {
        let mut file = Vec::new();
        if body.take(MAX_PPD_SIZE + 1).read_to_end(&mut file)? as u64 > MAX_PPD_SIZE {
            return Status::TooLarge.saying("The PPD is over 8 MiB.", "Send a smaller one.");
        }
        if !file.is_empty() {
            let not_a_ppd = || {
                Problem::new(
                    "The file is not a PPD.",
                    "Install a script with the print server's own lpadmin -i.",
                )
            };
            self.warnings.extend(setup::take_ppd(
                &ppd::text_of(&file).ok_or_else(not_a_ppd)?,
                None,
                change,
            )?);
        } else if let Some(model) = self.text("ppd-name") {
            self.warnings.extend(setup::take_model(&model, change)?);
        }
        if setup::is_everywhere(change) {
            let device = change.device.clone().or_else(|| old?.device.clone());
            setup::ask_printer(device.as_ref(), None, change)?;
        }
        Ok(())
    }

    fn set_members(&self, class: &Name, old: Option<&Description>) -> Outcome<()> {
        let member = |uri: String| {
            let name = name_in(&path_in(&uri).unwrap_or_default())?.ok_or_else(no_such_address)?;
            self.queue_called(&name, false).map(|queue| queue.name)
        };
        let wanted = self.request.texts("member-uris").map(member).collect::<Outcome<Vec<_>>>()?;
        let members = match old {
            Some(queue) if queue.device.is_some() => {
                return Status::NotPossible
                    .saying(format!("\"{class}\" is a printer."), "Give the class another name.");
            }
            None if wanted.is_empty() => {
                return Status::NotPossible.saying("A class needs a member.", "Give member-uris.");
            }
            Some(_) if wanted.is_empty() => return Ok(()),
            old => old.map_or(&[][..], |class| &class.members),
        };
        let this = || vec![class.clone()];
        let joining =
            wanted.iter().filter(|it| !members.contains(it)).map(|it| (it, this(), Vec::new()));
        let leaving =
            members.iter().filter(|it| !wanted.contains(it)).map(|it| (it, Vec::new(), this()));
        // In this order, since a class goes with its last member.
        for (name, join, leave) in joining.chain(leaving) {
            let change = PrinterChange { join, leave, ..PrinterChange::default() };
            self.caller.connection.ask(ConfigurePrinter { name: name.clone(), change })?;
        }
        Ok(())
    }
}
