//! An SMTP client (RFC 5321) that judges a failure by the step at which it came.
//!
//! | Step | A refusal, or no answer |
//! |---|---|
//! | Up to and with `MAIL` | The relay's: nothing of the letter has been named |
//! | `RCPT`, `DATA` | The letter's |
//! | The end of the data | The letter's; without an answer, it may have gone |
//!
//! lettre's own client neither tells the step nor takes our check of certificates.

use std::fmt::{self, Display};
use std::io::{self, Read, Write};
use std::time::Duration;

use bstr::ByteSlice;
use lettre::Address;
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::commands::Auth;
use liblp::problem::describe;
use liblp::{Text, decode};
use lpsystem::net::tls::{self, ClientConnection, Trust};
use lpsystem::net::{Link, Watch};

use super::letter::Failure;
use crate::settings::StartTls;

const MAX_REPLY_LENGTH: usize = 64 << 10;
const MAX_QUOTED_LENGTH: usize = 300;
const REPLY_PATIENCE: Duration = Duration::from_secs(20);
/// A relay may scan a letter before it answers, and giving up then makes a second copy.
const VERDICT_PATIENCE: Duration = Duration::from_secs(60);
const QUIT_PATIENCE: Duration = Duration::from_secs(1);

/// The server that takes our mail.
pub struct Relay {
    pub host: String,
    pub port: u16,
    pub is_smtps: bool,
}

impl Relay {
    pub fn parse(url: &str) -> Option<Self> {
        let (scheme, address) = url.trim_end_matches('/').split_once("://")?;
        let is_smtps =
            ["smtp", "smtps"].iter().position(|known| scheme.eq_ignore_ascii_case(known))? == 1;
        let (host, port) = liblp::device::host_and_port(address, if is_smtps { 465 } else { 25 })?;
        Some(Self { host, port, is_smtps })
    }
}

impl Display for Relay {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.host, self.port)
    }
}

/// How this machine presents itself to the relay.
pub struct Caller<'a> {
    pub host: &'a str,
    pub starttls: StartTls,
    pub trust: Trust,
    pub login: Option<Credentials>,
}

struct Reply {
    code: u16,
    lines: Vec<String>,
}

impl Reply {
    /// Many relays keep a refusal of the sender or the client until `RCPT`. The status codes of
    /// RFC 3463 tell it from one of the recipient, and the settings may mend it.
    fn is_about_the_caller(&self) -> bool {
        let status = self.lines[0].split(' ').next().unwrap_or_default();
        self.code == 530 || status.starts_with("5.7.") || matches!(status, "5.1.7" | "5.1.8")
    }
}

enum StepFailure {
    Refused(&'static str, Reply),
    Broken(&'static str, io::Error),
}

impl Display for StepFailure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(step, Reply { code, lines }) => {
                let text = Text::cleaned(lines.join(" "), MAX_QUOTED_LENGTH);
                write!(out, "at {step}: {code} {text}")
            }
            Self::Broken(step, error) => match tls::Failure::of(error) {
                Some(failure @ tls::Failure::Untrusted { .. }) => write!(
                    out,
                    "{failure}; use the name in it as relay, and give it or its issuer as ca_file"
                ),
                Some(failure) => {
                    let remedy = failure.remedy().map(|remedy| format!("; {remedy}"));
                    write!(out, "{failure}{}", remedy.unwrap_or_default())
                }
                None => write!(out, "at {step}: {}", describe(error)),
            },
        }
    }
}

/// A connection that is ready for a letter.
pub struct Session<'a> {
    link: Link<'a>,
    tls: Option<ClientConnection>,
    /// The lines of the answer to `EHLO`, in upper case.
    extensions: Vec<String>,
    /// Whether the relay is waiting for a command.
    is_in_step: bool,
}

impl<'a> Session<'a> {
    /// Goes as far as TLS and the login. An error says why no letter can go.
    pub fn open(relay: &Relay, caller: Caller, watch: &'a dyn Watch) -> Result<Self, String> {
        let link = Link::connect((&relay.host, relay.port), false, watch);
        let mut link = link.map_err(|error| describe(&error))?;
        link.patience = Some(REPLY_PATIENCE);
        let mut session = Self { link, tls: None, extensions: Vec::new(), is_in_step: false };
        session.introduce(relay, caller).map_err(|failure| failure.to_string())?;
        Ok(session)
    }

    fn introduce(&mut self, relay: &Relay, caller: Caller) -> Result<(), StepFailure> {
        if relay.is_smtps {
            self.secure(relay, caller.trust)?;
            self.greet(caller.host)?;
        } else {
            self.greet(caller.host)?;
            let is_offered = self.offers("STARTTLS");
            if caller.starttls == StartTls::Required && !is_offered {
                let why = "it is not offered; use smtps://, or set starttls under [mail]";
                return Err(StepFailure::Broken("STARTTLS", io::Error::other(why)));
            }
            if caller.starttls != StartTls::Never && is_offered {
                self.ask("STARTTLS", b"STARTTLS\r\n", 2)?;
                self.secure(relay, caller.trust)?;
                self.hello(caller.host)?;
            }
        }
        caller.login.iter().try_for_each(|login| self.log_in(login))
    }

    fn greet(&mut self, own_name: &str) -> Result<(), StepFailure> {
        self.ask("the greeting", b"", 2)?;
        self.hello(own_name)
    }

    fn hello(&mut self, own_name: &str) -> Result<(), StepFailure> {
        let reply = self.ask("EHLO", format!("EHLO {own_name}\r\n").as_bytes(), 2)?;
        self.extensions = reply.lines[1..].iter().map(|line| line.to_ascii_uppercase()).collect();
        Ok(())
    }

    fn offers(&self, extension: &str) -> bool {
        self.extensions.iter().any(|line| line.split(' ').next() == Some(extension))
    }

    fn secure(&mut self, relay: &Relay, trust: Trust) -> Result<(), StepFailure> {
        self.is_in_step = false;
        let config = trust.into_config();
        let session = config.and_then(|it| tls::handshake(&it, &relay.host, &mut self.link));
        self.tls = Some(session.map_err(|error| StepFailure::Broken("the TLS handshake", error))?);
        Ok(())
    }

    fn log_in(&mut self, login: &Credentials) -> Result<(), StepFailure> {
        let broken = |why: String| StepFailure::Broken("AUTH", io::Error::other(why));
        let is_offered = |name: &str| {
            let mut lists = self.extensions.iter().filter_map(|line| line.strip_prefix("AUTH "));
            lists.any(|list| list.split(' ').any(|offered| offered == name))
        };
        // Each line answers a prompt, and gets a reply of this class.
        let (mechanism, lines) = if is_offered("PLAIN") {
            (Mechanism::Plain, &[(None, 2)][..])
        } else if is_offered("LOGIN") {
            (Mechanism::Login, &[(None, 3), (Some("Username"), 3), (Some("Password"), 2)][..])
        } else {
            return Err(broken("it offers neither PLAIN nor LOGIN".into()));
        };
        for &(prompt, class) in lines {
            let line = Auth::new(mechanism, login.clone(), prompt.map(Into::into));
            let line = line.map_err(|error| broken(error.to_string()))?;
            self.ask("AUTH", line.to_string().as_bytes(), class)?;
        }
        Ok(())
    }

    /// `message` has CRLF line ends.
    pub fn send(
        mut self,
        (sender, recipient): (&Address, &Address),
        message: &[u8],
    ) -> Result<(), Failure> {
        let takes_utf8 = self.offers("SMTPUTF8");
        if !takes_utf8 && !recipient.to_string().is_ascii() {
            return Err(Failure::Permanent("the relay takes only ASCII addresses".into()));
        }
        let option = if takes_utf8 && !message.is_ascii() { " SMTPUTF8" } else { "" };
        let begun = self.ask("MAIL", format!("MAIL FROM:<{sender}>{option}\r\n").as_bytes(), 2);
        begun.map_err(|failure| {
            Failure::Server(format!("{failure}; check from and user under [mail] in lpsched.toml"))
        })?;
        let named = self.ask("RCPT", format!("RCPT TO:<{recipient}>\r\n").as_bytes(), 2);
        named.map_err(|failure| match &failure {
            StepFailure::Refused(_, reply) if reply.code >= 500 && !reply.is_about_the_caller() => {
                Failure::Permanent(failure.to_string())
            }
            _ => Failure::Letter(failure.to_string()),
        })?;
        self.ask("DATA", b"DATA\r\n", 3).map_err(|failure| Failure::Letter(failure.to_string()))?;
        let lines = message.strip_suffix(b"\r\n").unwrap_or(message).replace("\n.", "\n..");
        self.link.patience = Some(VERDICT_PATIENCE);
        let verdict = self.ask("the end of the data", &[&lines, &b"\r\n.\r\n"[..]].concat(), 2);
        verdict.map(drop).map_err(|failure| match &failure {
            StepFailure::Refused(_, Reply { code: 500.., .. }) => {
                Failure::Permanent(failure.to_string())
            }
            StepFailure::Refused(_, Reply { code: 400.., .. }) => {
                Failure::Letter(failure.to_string())
            }
            _ => Failure::Unconfirmed(failure.to_string()),
        })
    }

    /// `class` is the first digit of the reply that lets the dialogue go on.
    fn ask(&mut self, step: &'static str, words: &[u8], class: u16) -> Result<Reply, StepFailure> {
        let reply = match &mut self.tls {
            Some(session) => exchange(&mut tls::Stream::new(session, &mut self.link), words),
            None => exchange(&mut self.link, words),
        };
        self.is_in_step = reply.as_ref().is_ok_and(|reply| reply.code != 354);
        let reply = reply.map_err(|error| StepFailure::Broken(step, error))?;
        if reply.code / 100 == class { Ok(reply) } else { Err(StepFailure::Refused(step, reply)) }
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        if self.is_in_step {
            self.link.patience = Some(QUIT_PATIENCE);
            let _ = self.ask("QUIT", b"QUIT\r\n", 2);
            self.link.finish();
        }
    }
}

/// Reads no further than the reply, so that nothing sent in the clear counts after `STARTTLS`.
fn exchange(stream: &mut (impl Read + Write), words: &[u8]) -> io::Result<Reply> {
    stream.write_all(words)?;
    stream.flush()?;
    let not_smtp = || io::Error::other("its answer is not SMTP");
    let (mut lines, mut line) = (Vec::new(), Vec::new());
    for _ in 0..MAX_REPLY_LENGTH {
        let mut byte = [0];
        stream.read_exact(&mut byte).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::other("it hung up"),
            _ => error,
        })?;
        if byte != *b"\n" {
            line.extend(byte);
            continue;
        }
        let code = line.get(..3).and_then(|digits| digits.to_str().ok()?.parse().ok());
        let code = code.filter(|code| (200..600).contains(code)).ok_or_else(not_smtp)?;
        lines.push(decode::lossy(line.get(4..).unwrap_or_default().trim_ascii()).into_owned());
        if line.get(3) != Some(&b'-') {
            return Ok(Reply { code, lines });
        }
        line.clear();
    }
    Err(not_smtp())
}
