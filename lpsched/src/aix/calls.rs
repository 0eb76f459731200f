//! The calls that only AIX mode has.

use liblp::aix::{Digest, Drain, FindJob, GoAhead, ListQueues, Queues, Report, address};
use liblp::alert::AlertAction;
use liblp::name::RequestNumber;
use liblp::protocol::Warnings;
use liblp::workers::{lock, spawn};
use liblp::{Problem, RequestId, Result, Text};
use lpqueue::{Message, Step};

use super::load;
use crate::control::Session;
use crate::notify;
use crate::service::Service;

/// For each run of a backend.
const MOST_MESSAGES: u8 = 20;
const MAX_MESSAGE_LENGTH: usize = 16 << 10;

pub fn list_queues(session: &mut Session, call: ListQueues) -> Result<Queues> {
    let (service, caller) = (session.service, &session.caller);
    let mistake = load::notice_edit(service);
    let queues = service
        .with(|state| super::status::aix_queues(&state.queue, &call.which, call.with_jobs, caller));
    Ok(Queues { queues, mistake, caller_is_administrator: caller.is_administrator })
}

pub fn find_job(session: &mut Session, FindJob(number): FindJob) -> Result<Option<RequestId>> {
    load::notice_edit(session.service);
    Ok(lock(&session.service.state).queue.id_of(number))
}

pub fn digest(session: &mut Session, _: Digest) -> Result<Warnings> {
    load::digest(session.service)
}

pub fn drain(session: &mut Session, _: Drain) -> Result<()> {
    let service = session.service;
    service.with(|state| state.queue.drain());
    tracing::info!(by = %session.caller.user.login, "stopping once the running jobs have ended");
    spawn("drain", move || {
        drop(service.run_ended.wait_while(lock(&service.state), |state| !state.runs.is_empty()));
        crate::daemon::stop(service, None)
    })
}

pub fn go_ahead(session: &mut Session, GoAhead(id): GoAhead) -> Result<()> {
    session.service.with(|state| state.queue.go_ahead(&id))?;
    tracing::info!(request = %id, by = %session.caller.user.login, "the operator has answered");
    Ok(())
}

pub fn report(session: &mut Session, report: Report) -> Result<()> {
    let (number, messages) = session.service.with(|state| {
        let number = state.holder_of(session.key.as_deref());
        let found = number.and_then(|number| Some((number, state.queue.backend_run(number)?)));
        let (number, run) = found.ok_or_else(|| {
            Problem::new(
                "You aren't allowed to do that. SPOOLER_KEY is not that of a running backend.",
                "Only a job's own backend can report on it.",
            )
        })?;
        match report {
            Report::Progress { pages, percent } => {
                (run.pages, run.percent) = (pages.or(run.pages), percent.unwrap_or(run.percent));
                run.percent = run.percent.min(100);
            }
            Report::Charge(pages) => run.charge = pages,
            Report::Waiting(waits) => run.step = if waits { Step::Waiting } else { Step::Running },
            Report::Message { .. } => run.messages = run.messages.saturating_add(1),
        }
        Result::Ok((number, run.messages))
    })?;
    match report {
        Report::Message { .. } if messages > MOST_MESSAGES => Err(Problem::new(
            format!("The job has sent its limit of {MOST_MESSAGES} messages."),
            "Write the rest to standard error.",
        )),
        Report::Message { to, text, by_mail } => tell(session.service, number, to, &text, by_mail),
        _ => Ok(()),
    }
}

/// A backend runs with its submitter's rights, so it may not have the service mail the world.
fn tell(
    service: &'static Service,
    number: RequestNumber,
    to: Text,
    text: &str,
    by_mail: bool,
) -> Result<()> {
    let Some(request) = lock(&service.state).queue.running_request(number).cloned() else {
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
        true => notify::alert(service, AlertAction::Mail(to), message),
        false => notify::alert(service, AlertAction::Write(to), message),
    }
    Ok(())
}
