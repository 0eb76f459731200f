//! Runs alert commands and `sendmail`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use lpqueue::Message;
use lpsystem::stop::Stop;

use crate::accounts::Account;
use crate::child::{Ended, Program};
use crate::launcher::Exit;
use crate::launcher::Launcher;

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Runs programs as the service account.
pub struct Runner {
    pub launcher: &'static Launcher,
    pub account: Account,
}

impl Runner {
    pub fn alert(&self, command: &[u8], message: &Message) {
        let words = vec!["/bin/sh".into(), "-c".into(), OsStr::from_bytes(command).into()];
        if let Err((_, why)) = self.feed(words, message.text().as_bytes()) {
            let why = liblp::text::printable(&why);
            tracing::error!("the alert command for \"{}\" failed: {why}", message.subject);
        }
    }

    /// A failure has how it ended, and that in words.
    pub fn feed(&self, command: Vec<OsString>, input: &[u8]) -> Result<(), (Ended, String)> {
        let mut program = Program::new(self.account.clone(), command);
        program.time_limit = Some(TIME_LIMIT);
        let (ended, errors) = match program.with_input_text(input) {
            Ok(program) => program.run(self.launcher, &mut std::io::sink(), &Stop::default()),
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
}
