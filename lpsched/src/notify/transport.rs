//! Hands a letter to the local `sendmail` or to an SMTP relay.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use lettre::message::header::ContentType;
use lettre::message::{Mailbox, Message};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::{Address, SmtpTransport, Transport as _};
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};

use super::outbox::Letter;
use crate::service::Service;
use crate::settings::{Mail, StartTls};

const SMTP_TIMEOUT: Duration = Duration::from_secs(20);
/// From sysexits.h: bad data, no such user, no such host.
const PERMANENT_EXIT_CODES: [i32; 3] = [65, 67, 68];

pub enum Failure {
    /// No letter can go now.
    Server(String),
    /// This one cannot go now.
    Recipient(String),
    Permanent(String),
}

pub struct Transport {
    settings: Mail,
    host: String,
    from: Mailbox,
    relay: Option<Relay>,
}

struct Relay {
    host: String,
    port: u16,
    is_smtps: bool,
}

impl Relay {
    fn parse(url: &str) -> Option<Self> {
        let (scheme, address) = url.trim_end_matches('/').split_once("://")?;
        let is_smtps =
            ["smtp", "smtps"].iter().position(|known| scheme.eq_ignore_ascii_case(known))? == 1;
        let (host, port) = liblp::device::host_and_port(address, if is_smtps { 465 } else { 25 })?;
        Some(Self { host, port, is_smtps })
    }
}

impl Transport {
    pub fn new(settings: &Mail) -> Result<Self> {
        let host = nix::unistd::gethostname().map(|name| name.to_string_lossy().into_owned());
        let host =
            host.ok().filter(|host| Address::new("lp", host).is_ok()).unwrap_or("localhost".into());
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

    pub fn send(&self, service: &Service, letter: &Letter) -> Result<(), Failure> {
        let (address, message) = self.compose(letter).map_err(Failure::Permanent)?;
        let Some(relay) = &self.relay else {
            let recipient = if self.settings.domain.is_some() {
                address.to_string()
            } else {
                letter.recipient.clone()
            };
            return self.sendmail(service, recipient, &message);
        };
        let smtp = self
            .connection(relay, SMTP_TIMEOUT)
            .map_err(|problem| Failure::Server(problem.to_string()))?;
        smtp.send(&message).map(drop).map_err(|error| {
            let why = format!("{}:{}: {error}", relay.host, relay.port);
            match error.status().map(u16::from) {
                // These speak of the recipient; any other refusal may be mended in the settings.
                Some(550..=553) => Failure::Permanent(why),
                Some(450..=452) => Failure::Recipient(why),
                _ => Failure::Server(why),
            }
        })
    }

    /// Goes as far as a letter would before its sender is named: TLS and the login included.
    pub fn check(&self, paths: &Paths, timeout: Duration) -> Result<()> {
        let Some(relay) = &self.relay else {
            let program = self.program(paths)?;
            return nix::unistd::access(&program, nix::unistd::AccessFlags::X_OK)
                .on_file("run", &program);
        };
        self.connection(relay, timeout)?.test_connection().map(drop).map_err(|error| {
            Problem::new(
                format!("The relay {}:{} takes no mail: {error}.", relay.host, relay.port),
                "Check it, and [mail] in lpsched.toml.",
            )
        })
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
    fn connection(&self, relay: &Relay, timeout: Duration) -> Result<SmtpTransport> {
        let settings = &self.settings;
        let bad_tls = |error| {
            Problem::new(format!("TLS can't be set up: {error}."), "Check ca_file under [mail].")
        };
        let parameters = || {
            let mut parameters = TlsParameters::builder(relay.host.clone());
            if let Some(file) = &settings.ca_file {
                parameters = parameters.add_root_certificate(
                    Certificate::from_pem(&decode::read_limited(file)?).map_err(bad_tls)?,
                );
            }
            parameters.build_rustls().map_err(bad_tls)
        };
        let default =
            if settings.user.is_some() { StartTls::Required } else { StartTls::IfOffered };
        let tls = match settings.starttls.unwrap_or(default) {
            _ if relay.is_smtps => Tls::Wrapper(parameters()?),
            StartTls::Required => Tls::Required(parameters()?),
            StartTls::IfOffered => Tls::Opportunistic(parameters()?),
            StartTls::Never => Tls::None,
        };
        let mut builder = SmtpTransport::builder_dangerous(&relay.host)
            .port(relay.port)
            .tls(tls)
            .timeout(Some(timeout));
        if let (Some(user), Some(file)) = (&settings.user, &settings.password_file) {
            let text = decode::normalise(&decode::read_limited(file)?);
            let password = decode::lossy(&text).lines().next().unwrap_or_default().to_owned();
            builder = builder.credentials(Credentials::new(user.clone(), password));
        }
        Ok(builder.hello_name(ClientId::Domain(self.host.clone())).build())
    }

    /// It runs through the launcher, which gives it a time limit and ends it with the scheduler.
    fn sendmail(
        &self,
        service: &Service,
        recipient: String,
        message: &Message,
    ) -> Result<(), Failure> {
        let program =
            self.program(&service.paths).map_err(|problem| Failure::Server(problem.to_string()))?;
        let command = vec![program.into(), "-i".into(), "--".into(), recipient.into()];
        super::feed(service, command, &decode::normalise(&message.formatted())).map_err(
            |(code, why)| match code {
                Some(code) if PERMANENT_EXIT_CODES.contains(&code) => {
                    Failure::Permanent(format!("sendmail: {why}"))
                }
                _ => Failure::Server(format!("sendmail: {why}")),
            },
        )
    }
}
