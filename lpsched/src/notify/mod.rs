//! Tells people things: by mail, on their terminals, or through a command. None of it can delay
//! a job.

mod command;
mod letter;
mod mailer;
mod outbox;
mod sequences;
mod smtp;
mod terminals;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use liblp::alert::AlertAction;
use liblp::request::{Notify, Request};
use liblp::{Result, Text};
use lpqueue::Message;

use self::outbox::Outbox;
use self::sequences::Sequences;
use crate::accounts::Account;
use crate::launcher::Launcher;
use crate::settings::Settings;

pub use mailer::Mailer;

/// Sends notices and alerts.
pub struct Notifier {
    runner: command::Runner,
    outbox: Outbox,
    /// One for each recipient or command.
    sequences: Sequences,
    utmp: PathBuf,
}

impl Notifier {
    /// Takes up the mail that waits in the spool.
    pub fn new(
        mailer: Mailer,
        launcher: &'static Launcher,
        account: Account,
        settings: &Settings,
    ) -> Self {
        let outbox = Outbox::new(launcher.paths.spool().join("outbox"), mailer);
        outbox.load();
        let utmp = settings.write.utmp.clone().unwrap_or("/var/run/utmp".into());
        Self {
            runner: command::Runner { launcher, account },
            outbox,
            sequences: Sequences::default(),
            utmp,
        }
    }

    pub fn deliver_mail(&self) -> ! {
        self.outbox.deliver_for_ever(&self.runner)
    }

    /// Whether mail could go now. It sends none.
    pub fn check_mail(&self, timeout: Duration) -> Result<()> {
        self.outbox.mailer.check(&self.runner.launcher.paths, timeout)
    }

    /// Gives what is under way a moment to finish.
    pub fn flush(&self) {
        self.sequences.await_idle();
    }

    pub fn alert(&'static self, action: AlertAction, message: Message) {
        self.sequences.run(action.to_command(), move || match action {
            AlertAction::Mail(recipient) => self.outbox.post(recipient.to_string(), &message),
            AlertAction::Write(login) => self.write_or_mail(&login, None, &message),
            AlertAction::Command(command) => self.runner.alert(command.as_bytes(), &message),
            AlertAction::Script(script) => self.runner.alert(&script, &message),
        });
    }

    /// Returns once mail is in the outbox.
    pub fn tell_owner(&'static self, request: &Request, message: Message) {
        let (user, uid) = (request.owner.user.clone(), request.owner.uid);
        let notify = match (request.settings.notify.clone(), &request.aix) {
            (Notify::Quiet, Some(extras)) if !extras.mail_only => Notify::Write(None),
            (asked_for, _) => asked_for,
        };
        match (user.system, notify) {
            (Some(system), _) => self.outbox.post(format!("{}@{system}", user.login), &message),
            (None, Notify::Write(terminal)) => {
                self.sequences
                    .run(AlertAction::Write(user.login.clone()).to_command(), move || {
                        self.write_or_mail(&user.login, Some((uid, terminal)), &message)
                    });
            }
            (None, _) => self.outbox.post(user.login.to_string(), &message),
        }
    }

    pub fn tell_owner_later(&'static self, request: Arc<Request>, message: Message) {
        self.sequences.run(b"notices".into(), move || self.tell_owner(&request, message));
    }

    /// `submitter` is the uid and terminal that a request came from.
    fn write_or_mail(
        &self,
        login: &Text,
        submitter: Option<(u32, Option<Text>)>,
        message: &Message,
    ) {
        let named = || uzers::get_user_by_name(login.as_os_str()).map(|user| (user.uid(), None));
        let written = submitter.or_else(named).is_some_and(|(uid, terminal)| {
            terminals::write(
                self.runner.launcher,
                &self.utmp,
                (login, uid),
                terminal,
                &message.text(),
            )
        });
        if !written {
            self.outbox.post(login.to_string(), message);
        }
    }
}
