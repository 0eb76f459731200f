//! The calls about the state of destinations.

use liblp::protocol::{HoldNewJobs, RunningJob, SetAccepting, SetEnabled, Switched, Tell};
use liblp::request::{Outcome, Owner};
use liblp::{Name, Problem, Result};
use lpqueue::event;

use super::session::{STOP_PATIENCE, Session};
use crate::admin::take_up_switches;
use crate::service::State;

impl Session<'_> {
    /// The request whose key came with the call, if it is printing on this printer.
    fn own_job(&self, state: &State, printer: &Name) -> Option<liblp::name::RequestNumber> {
        let number = state.holder_of(self.key.as_deref())?;
        (state.queue().printer_running(number).as_ref() == Some(printer)).then_some(number)
    }

    pub(super) fn set_accepting(&mut self, call: SetAccepting) -> Result<Switched> {
        let _turn = self.service.configuring();
        take_up_switches(self.service, &call.destination);
        let switched = self.service.reconfigure(event::SetAccepting(
            call.destination.clone(),
            call.reject_because.clone(),
        ))?;
        let verb = if call.reject_because.is_some() { "rejects" } else { "accepts" };
        tracing::info!(by = %self.caller.user.login, "destination {} {verb} requests", call.destination);
        self.service.save_switches(&call.destination).map(|()| switched)
    }

    pub(super) fn hold_new_jobs(
        &mut self,
        HoldNewJobs { destination, holds }: HoldNewJobs,
    ) -> Result<()> {
        let _turn = self.service.configuring();
        take_up_switches(self.service, &destination);
        self.service
            .with_saved(|state| state.handle(event::HoldNewJobs(destination.clone(), holds)))?;
        let verb = if holds { "holds" } else { "releases" };
        tracing::info!(by = %self.caller.user.login, "destination {destination} {verb} new requests");
        self.service.save_switches(&destination)
    }

    pub(super) fn set_enabled(&mut self, call: SetEnabled) -> Result<Switched> {
        let (printer, turn) = (&call.printer, self.service.configuring());
        take_up_switches(self.service, printer);
        let (switched, running, ending) = self.service.with(|state| {
            let is_own_job = call.disable.is_some() && self.own_job(state, printer).is_some();
            if !self.caller.is_administrator && !is_own_job {
                return Err(Problem::not_administrator());
            }
            let running = state.queue().running_on(printer);
            let switched = match &call.disable {
                None => state.handle(event::Enable(printer.clone())),
                Some((reason, job)) => state.handle(event::Disable(
                    printer.clone(),
                    reason.clone(),
                    *job,
                    Owner { is_administrator: true, ..self.caller.clone() },
                )),
            }?;
            let ending = switched.cancelled.as_ref().map(|id| state.watch(id.number));
            Ok((switched, running, ending))
        })?;
        self.service.finish_replanning();
        let verb = if call.disable.is_some() { "disabled" } else { "enabled" };
        tracing::info!(by = %self.caller.user.login, "printer {printer} {verb}");
        self.service.save_switches(printer)?;
        drop(turn);
        if matches!(call.disable, Some((_, RunningJob::Requeue))) {
            self.service.await_stops(STOP_PATIENCE, |number| running.contains(&number));
        }
        let outcome =
            ending.and_then(|ending| self.await_ending(&ending)).map(|ending| ending.outcome);
        Ok(Switched {
            cancelled: switched.cancelled.filter(|_| outcome == Some(Outcome::Cancelled)),
            ..switched
        })
    }

    pub(super) fn tell(&mut self, call: Tell) -> Result<()> {
        self.service.with(|state| {
            let number = self.own_job(state, &call.printer).ok_or_else(|| {
                Problem::new(
                    format!("You aren't allowed to do that. SPOOLER_KEY is not that of a job on printer \"{}\".", call.printer),
                    "Only a printer's running interface can report on it.",
                )
            })?;
            let fault = call.fault.map(|text| liblp::text::printable_lines(text.as_bytes()));
            state.handle(event::FaultReported(number, fault));
            Ok(())
        })
    }
}
