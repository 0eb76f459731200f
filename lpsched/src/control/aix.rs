//! The calls that only AIX mode has.

use liblp::aix::{Drain, FindJob, GoAhead, ListQueues, Queues, Report, address};
use liblp::alert::AlertAction;
use liblp::name::RequestNumber;
use liblp::workers::spawn;
use liblp::{Problem, RequestId, Result, Text};
use lpqueue::listing::QueueAccess;
use lpqueue::{Message, event};

use super::session::Session;
use crate::service::Service;

/// For each run of a backend.
const MOST_MESSAGES: u8 = 20;
const MAX_MESSAGE_LENGTH: usize = 16 << 10;

/// A backend runs with its submitter's rights, so it may not have the service mail the world.
fn tell(
    service: &'static Service,
    number: RequestNumber,
    to: Text,
    text: &str,
    by_mail: bool,
) -> Result<()> {
    let Some(request) = service.read(|queue| queue.running_request(number).cloned()) else {
        return Ok(());
    };
    let is_submitter = to == address(&request.owner.user);
    if !is_submitter && uzers::get_user_by_name(to.as_os_str()).is_none() {
        return Err(Problem::bad_value("user", to, "Name the submitter, or a user of this host."));
    }
    let text = &text[..text.floor_char_boundary(MAX_MESSAGE_LENGTH)];
    let message = Message {
        subject: format!("Message from print job {number}"),
        body: liblp::text::printable_lines(text.as_bytes()) + "\n",
    };
    match by_mail || (is_submitter && request.owner.user.system.is_some()) {
        true => service.notifier.alert(AlertAction::Mail(to), message),
        false => service.notifier.alert(AlertAction::Write(to), message),
    }
    Ok(())
}

impl Session<'_> {
    pub(super) fn list_queues(&mut self, call: ListQueues) -> Result<Queues> {
        let (service, caller) = (self.service, &self.caller);
        let mistake = self.parts.qconfig.notice_edit();
        let queues = crate::aix::queues(service, &call.which, call.with_jobs, caller);
        Ok(Queues { queues, mistake, caller_is_administrator: caller.is_administrator })
    }

    pub(super) fn find_job(&mut self, FindJob(number): FindJob) -> Result<Option<RequestId>> {
        self.parts.qconfig.notice_edit();
        Ok(self.service.state().queue().id_of(number))
    }

    pub(super) fn drain(&mut self, _: Drain) -> Result<()> {
        let parts = self.parts;
        parts.service.handle(event::Drain());
        tracing::info!(by = %self.caller.user.login, "stopping once the running jobs have ended");
        spawn("drain", move || {
            parts.service.await_no_runs();
            parts.stop(None)
        })
    }

    pub(super) fn go_ahead(&mut self, GoAhead(id): GoAhead) -> Result<()> {
        self.service.handle(event::GoAhead(id.clone()))?;
        tracing::info!(request = %id, by = %self.caller.user.login, "the operator has answered");
        Ok(())
    }

    pub(super) fn report(&mut self, report: Report) -> Result<()> {
        let (number, messages) = self.service.with(|state| {
            let number = state.holder_of(self.key.as_deref());
            let found = number.and_then(|number| {
                Some((number, state.handle(event::BackendReported(number, report.clone()))?))
            });
            let (number, run) = found.ok_or_else(|| {
                Problem::new(
                    "You aren't allowed to do that. SPOOLER_KEY is not that of a running backend.",
                    "Only a job's own backend can report on it.",
                )
            })?;
            Result::Ok((number, run.messages))
        })?;
        match report {
            Report::Message { .. } if messages > MOST_MESSAGES => Err(Problem::new(
                format!("The job has sent its limit of {MOST_MESSAGES} messages."),
                "Write the rest to standard error.",
            )),
            Report::Message { to, text, by_mail } => tell(self.service, number, to, &text, by_mail),
            _ => Ok(()),
        }
    }
}
