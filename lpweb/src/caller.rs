//! Who a print client is: a user that the kernel names, a token's holder, or a host's word.

use base64::Engine;
use liblp::access::User;
use liblp::door::{AdmitHost, AdmitToken, Admitted, Notice};
use liblp::door_client::{Connection, Scheduler};
use liblp::problem::ProblemKind;
use liblp::{Problem, Result, Text};
use lpsystem::plain;

use crate::exchange::{Exchange, Origin};
use crate::http::{Response, Status};

/// A connection that has a caller's rights.
pub struct Caller {
    pub connection: Connection,
    pub user: User,
    pub is_administrator: bool,
    /// Whether its name is more than a host's word.
    pub is_proven: bool,
}

/// As `Bearer TOKEN`, or as the password of `Basic`, which is all that libcups asks its user for.
pub fn token(exchange: &Exchange) -> Option<String> {
    let (scheme, value) = exchange.head.header("authorization")?.split_once(' ')?;
    match scheme.to_ascii_lowercase().as_str() {
        _ if matches!(exchange.origin, Origin::Local(_)) => None,
        "bearer" => Some(value.trim().into()),
        "basic" => {
            let pair = base64::engine::general_purpose::STANDARD.decode(value.trim()).ok()?;
            Some(String::from_utf8(pair).ok()?.split_once(':')?.1.into())
        }
        _ => None,
    }
}

impl Caller {
    /// Without TLS a token counts for nothing.
    pub fn admit(scheduler: &'static Scheduler, exchange: &Exchange) -> Result<Self> {
        let connection = scheduler.connect()?;
        let (Admitted { user, is_administrator }, is_proven) = match exchange.origin {
            Origin::Local(peer) => (connection.ask(peer.clone())?, true),
            _ if let Some(token) = token(exchange).filter(|_| exchange.is_secure) => {
                (connection.ask(AdmitToken(token))?, true)
            }
            Origin::Network(address) => {
                let user = User {
                    system: Some(connection.ask(AdmitHost(*address))?),
                    login: Text::default(),
                };
                (Admitted { user, is_administrator: false }, false)
            }
        };
        Ok(Self { connection, user, is_administrator, is_proven })
    }

    /// A program on this machine, whose host is not admitted. It may only list the queues.
    pub fn onlooker(scheduler: &'static Scheduler) -> Result<Self> {
        let user = User { system: Some(Text::default()), login: Text::default() };
        Ok(Self {
            connection: scheduler.connect()?,
            user,
            is_administrator: false,
            is_proven: false,
        })
    }

    /// Takes a host's word for who its user is.
    pub fn claim(&mut self, login: &str) {
        if !self.is_proven {
            // Windows puts its domain in front.
            self.user.login = plain::word(login.rsplit('\\').next().unwrap_or_default().as_bytes());
            self.connection.notify(Notice::ActAs(self.user.login.clone()));
        }
    }
}

/// A client gives its job up after a 403, so trouble that may pass is not one.
pub fn not_admitted(problem: &Problem) -> Response {
    let may_pass = matches!(problem.kind, ProblemKind::Outage | ProblemKind::Busy);
    Response::refusal(if may_pass { Status::UNAVAILABLE } else { Status::FORBIDDEN }, problem)
}

/// Makes libcups turn to TLS, and then ask for a password.
pub fn ask_for_token(exchange: &Exchange, problem: &Problem) -> Response {
    match exchange.is_secure {
        true => Response::refusal(Status::UNAUTHORIZED, problem)
            .with("WWW-Authenticate", "Basic realm=\"sysvlp\""),
        false => Response::refusal(Status::UPGRADE_REQUIRED, problem)
            .with("Upgrade", "TLS/1.2, HTTP/1.1"),
    }
}
