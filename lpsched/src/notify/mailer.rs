//! Hands a letter to the local `sendmail` or to an SMTP relay.

use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use lettre::Address;
use lettre::message::header::ContentType;
use lettre::message::{Mailbox, Message};
use lettre::transport::smtp::authentication::Credentials;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};
use lpsystem::net::tls::Trust;
use lpsystem::net::{Deadline, Watch};

use super::command::Runner;
use super::letter::{Failure, Letter};
use super::smtp::{Caller, Relay, Session};
use crate::child::Ended;
use crate::launcher::Exit;
use crate::settings::{Mail, StartTls};

/// For one letter, however slowly the relay trickles.
const SMTP_TIME_LIMIT: Duration = Duration::from_secs(180);
/// From sysexits.h.
const NO_SUCH_USER: i32 = 67;
/// The system, its files or the mailer's configuration; and a shell's two for a missing program.
const BROKEN_MAILER: [i32; 5] = [71, 72, 78, 126, 127];

/// The settings of `[mail]`, checked.
pub struct Mailer {
    settings: Mail,
    host: String,
    from: Mailbox,
    relay: Option<Relay>,
}

impl Mailer {
    pub fn new(settings: &Mail) -> Result<Self> {
        let host = nix::unistd::gethostname().map(|name| name.to_string_lossy().into_owned());
        let host =
            host.ok().filter(|host| Address::new("lp", host).is_ok()).unwrap_or("localhost".into());
        if let Some(domain) = settings.domain.as_ref().filter(|it| Address::new("lp", it).is_err())
        {
            return Err(Problem::bad_value(
                "mail domain",
                domain,
                "Give a name such as example.com.",
            ));
        }
        let from = settings
            .from
            .clone()
            .unwrap_or(format!("lp@{}", settings.domain.as_ref().unwrap_or(&host)));
        let from = from.parse().map_err(|_| {
            Problem::bad_value("sender", &from, "Correct from or domain under [mail].")
        })?;
        // The value is not shown, since it may hold a password.
        let bad_relay = || {
            Problem::new(
                "Bad relay under [mail].",
                "Write smtp://HOST:PORT or smtps://HOST:PORT, and any login as user and password_file.",
            )
        };
        let relay = settings
            .relay
            .as_deref()
            .map(|url| Relay::parse(url).ok_or_else(bad_relay))
            .transpose()?;
        if settings.user.is_some() != settings.password_file.is_some() {
            return Err(Problem::new(
                "Only one of user and password_file is under [mail].",
                "Give both or neither.",
            ));
        }
        Ok(Self { settings: settings.clone(), host, from, relay })
    }

    fn compose(&self, letter: &Letter) -> Result<(Address, Message), String> {
        let domain = self.settings.domain.as_ref().unwrap_or(&self.host);
        let address = if letter.recipient.contains('@') {
            letter.recipient.parse()
        } else {
            Address::new(&letter.recipient, domain)
        };
        let address = address.map_err(|error| error.to_string())?;
        let message = Message::builder()
            .from(self.from.clone())
            .to(address.clone().into())
            .subject(&letter.subject)
            .date(SystemTime::UNIX_EPOCH + letter.posted)
            .message_id(Some(format!("<{}.lpsched@{}>", letter.posted.as_nanos(), self.host)))
            .header(ContentType::TEXT_PLAIN)
            .body(letter.body.clone());
        Ok((address, message.map_err(|error| error.to_string())?))
    }

    pub fn send(&self, runner: &Runner, letter: &Letter) -> Result<(), Failure> {
        let (address, message) = self.compose(letter).map_err(Failure::Permanent)?;
        let Some(relay) = &self.relay else {
            let recipient = if self.settings.domain.is_some() {
                address.to_string()
            } else {
                letter.recipient.clone()
            };
            return self.sendmail(runner, recipient, &message);
        };
        let watch = Deadline(Instant::now() + SMTP_TIME_LIMIT);
        let session = self.open(relay, &watch).map_err(|it| Failure::Server(it.to_string()))?;
        session.send((&self.from.email, &address), &message.formatted())
    }

    /// Goes as far as a letter would before its sender is named: TLS and the login included.
    pub fn check(&self, paths: &Paths, timeout: Duration) -> Result<()> {
        let Some(relay) = &self.relay else {
            let program = self.program(paths)?;
            return nix::unistd::access(&program, nix::unistd::AccessFlags::X_OK)
                .on_file("run", &program);
        };
        self.open(relay, &Deadline(Instant::now() + timeout)).map(drop)
    }

    fn program(&self, paths: &Paths) -> Result<PathBuf> {
        let classic = || Some(PathBuf::from("/usr/lib/sendmail")).filter(|path| path.exists());
        let installed = || paths.find_program("sendmail").or_else(classic);
        self.settings.sendmail.clone().or_else(installed).ok_or_else(|| {
            Problem::new(
                "There is no sendmail.",
                "Install a mail server, or set relay under [mail] in lpsched.toml.",
            )
        })
    }

    /// The files are read for each letter, so that they can change while the service runs.
    fn open<'a>(&self, relay: &Relay, watch: &'a dyn Watch) -> Result<Session<'a>> {
        let settings = &self.settings;
        let mut login = None;
        if let (Some(user), Some(file)) = (&settings.user, &settings.password_file) {
            let text = decode::normalise(&decode::read_limited(file)?);
            let password = decode::lossy(&text).lines().next().unwrap_or_default().to_owned();
            login = Some(Credentials::new(user.clone(), password));
        }
        let default = if login.is_some() { StartTls::Required } else { StartTls::IfOffered };
        let starttls = settings.starttls.unwrap_or(default);
        let trust = match starttls {
            StartTls::Never if !relay.is_smtps => Trust::Certificates(Vec::new()),
            _ => Trust::system_and(settings.ca_file.as_deref())?,
        };
        let caller = Caller { host: &self.host, starttls, trust, login };
        Session::open(relay, caller, watch).map_err(|why| {
            Problem::new(
                format!("The relay {relay} takes no mail: {}.", why.trim_end_matches('.')),
                "Check it, and [mail] in lpsched.toml.",
            )
        })
    }

    /// It runs through the launcher, which gives it a time limit and ends it with the scheduler.
    fn sendmail(
        &self,
        runner: &Runner,
        recipient: String,
        message: &Message,
    ) -> Result<(), Failure> {
        let program = self
            .program(&runner.launcher.paths)
            .map_err(|problem| Failure::Server(problem.to_string()))?;
        let command = vec![program.into(), "-i".into(), "--".into(), recipient.into()];
        let fed = runner.feed(command, &decode::normalise(&message.formatted()));
        fed.map_err(|(ended, why)| {
            let why = format!("sendmail: {why}");
            match ended {
                Ended::ByItself(Exit::Code(NO_SUCH_USER)) => Failure::Permanent(why),
                Ended::ByItself(Exit::Code(code)) if BROKEN_MAILER.contains(&code) => {
                    Failure::Server(why)
                }
                // Even "bad data" and "no such host" may be about the sender or a relay.
                Ended::ByItself(Exit::Code(_)) => Failure::Letter(why),
                Ended::ByItself(Exit::NotStarted(_)) => Failure::Server(why),
                _ => Failure::Unconfirmed(why),
            }
        })
    }
}
