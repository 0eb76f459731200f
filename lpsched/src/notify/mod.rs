//! Tells people things: by mail, on their terminals, or through a command. None of it can delay
//! a job.

mod letter;
mod outbox;
mod smtp;
mod terminals;
mod transport;

use std::collections::{HashMap, VecDeque};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use liblp::alert::AlertAction;
use liblp::paths::Paths;
use liblp::problem::ProblemKind;
use liblp::request::{Notify, Request};
use liblp::workers::{lock, spawn};
use liblp::{Result, Text};
use lpqueue::Message;

use crate::child::{Ended, Program};
use crate::launcher::Exit;
use crate::service::{Service, report};
use crate::settings::Settings;
use crate::stop::Stop;

pub use outbox::deliver_mail;

const COMMAND_TIME_LIMIT: Duration = Duration::from_secs(60);
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(1);
const MOST_ERRANDS: usize = 10_000;

type Errand = Box<dyn FnOnce() + Send>;

pub struct Post {
    outbox: outbox::Outbox,
    /// Errands for one recipient or command run in order, on a thread that lasts as long as they do.
    errands: Mutex<HashMap<Vec<u8>, VecDeque<Errand>>>,
    errands_done: Condvar,
}

/// Whether mail could go now. It sends none.
pub fn check_mail(service: &Service, timeout: Duration) -> Result<()> {
    let checked = service.post.outbox.transport.check(&service.paths, timeout);
    // A file that cannot be used is a mistake in the settings; a relay that is down is not.
    checked.map_err(|problem| match problem.kind {
        ProblemKind::Outage => service.settings.lines.locate("mail", problem),
        _ => problem,
    })
}

impl Post {
    pub fn new(settings: &Settings, paths: &Paths) -> Result<Self> {
        let transport = transport::Transport::new(&settings.mail)
            .map_err(|problem| settings.lines.locate("mail", problem))?;
        let outbox = outbox::Outbox::new(paths.spool().join("outbox"), transport);
        Ok(Self { outbox, errands: Mutex::default(), errands_done: Condvar::new() })
    }

    pub fn load_outbox(&self) {
        self.outbox.load();
    }

    fn run_errand(&'static self, line: Vec<u8>, errand: impl FnOnce() + Send + 'static) {
        let mut errands = lock(&self.errands);
        if let Some(waiting) = errands.get_mut(&line) {
            if waiting.len() < MOST_ERRANDS {
                waiting.push_back(Box::new(errand));
            }
            return;
        }
        errands.insert(line.clone(), VecDeque::from([Box::new(errand) as Errand]));
        let own_line = line.clone();
        let spawned = spawn("errand", move || {
            while let Some(errand) = self.next_errand(&own_line) {
                errand();
            }
        });
        report(spawned.inspect_err(|_| drop(errands.remove(&line))));
    }

    fn next_errand(&self, line: &[u8]) -> Option<Errand> {
        let mut errands = lock(&self.errands);
        errands.get_mut(line)?.pop_front().or_else(|| {
            errands.remove(line);
            self.errands_done.notify_all();
            None
        })
    }

    pub fn await_errands(&self) {
        drop(self.errands_done.wait_timeout_while(
            lock(&self.errands),
            SHUTDOWN_PATIENCE,
            |errands| !errands.is_empty(),
        ));
    }
}

pub fn alert(service: &'static Service, action: AlertAction, message: Message) {
    service.post.run_errand(action.to_command(), move || match action {
        AlertAction::Mail(recipient) => service.post.outbox.post(recipient.to_string(), &message),
        AlertAction::Write(login) => write_or_mail(service, &login, None, &message),
        AlertAction::Command(command) => run_command(service, command.as_bytes(), &message),
        AlertAction::Script(script) => run_command(service, &script, &message),
    });
}

/// Returns once mail is in the outbox.
pub fn tell_owner(service: &'static Service, request: &Request, message: Message) {
    let user = request.owner.user.clone();
    let notify = match (request.settings.notify.clone(), &request.aix) {
        (Notify::Quiet, Some(extras)) if !extras.mail_only => Notify::Write(None),
        (asked_for, _) => asked_for,
    };
    match (user.system, notify) {
        (Some(system), _) => service.post.outbox.post(format!("{}@{system}", user.login), &message),
        (None, Notify::Write(terminal)) => {
            let uid = request.owner.uid;
            service.post.run_errand(
                AlertAction::Write(user.login.clone()).to_command(),
                move || {
                    write_or_mail(service, &user.login, Some((uid, terminal)), &message);
                },
            );
        }
        (None, _) => service.post.outbox.post(user.login.to_string(), &message),
    }
}

pub fn tell_owner_later(service: &'static Service, request: Arc<Request>, message: Message) {
    service.post.run_errand(b"notices".into(), move || tell_owner(service, &request, message));
}

/// `submitter` is the uid and terminal that a request came from.
fn write_or_mail(
    service: &Service,
    login: &Text,
    submitter: Option<(u32, Option<Text>)>,
    message: &Message,
) {
    let named = || uzers::get_user_by_name(login.as_os_str()).map(|user| (user.uid(), None));
    let written = submitter.or_else(named).is_some_and(|(uid, terminal)| {
        terminals::write(service, login, uid, terminal, &message.text())
    });
    if !written {
        service.post.outbox.post(login.to_string(), message);
    }
}

fn run_command(service: &Service, command: &[u8], message: &Message) {
    let words = vec!["/bin/sh".into(), "-c".into(), OsStr::from_bytes(command).into()];
    if let Err(why) = feed(service, words, message.text().as_bytes()) {
        tracing::error!(
            "the alert command for \"{}\" failed: {}",
            message.subject,
            liblp::text::printable(&why.1)
        );
    }
}

/// Runs a program as the service account with `input`. A failure has its end, and that in words.
fn feed(service: &Service, command: Vec<OsString>, input: &[u8]) -> Result<(), (Ended, String)> {
    let mut program = Program::new(service.identity.account.clone(), command);
    program.time_limit = Some(COMMAND_TIME_LIMIT);
    let (ended, errors) = match program.with_input_text(input) {
        Ok(program) => program.run(service, &mut std::io::sink(), &Stop::default()),
        Err(error) => (Ended::ByItself(Exit::NotStarted(error.to_string())), String::new()),
    };
    let why = match &ended {
        Ended::ByItself(Exit::Code(0)) => return Ok(()),
        Ended::ByItself(Exit::Code(code)) => format!("exit code {code}. {errors}"),
        Ended::ByItself(Exit::NotStarted(why)) => why.clone(),
        _ => format!("it was killed, or ran out of time. {errors}"),
    };
    Err((ended, why))
}
