//! One connection: who may ask what, and which part answers.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use liblp::problem::describe;
use liblp::request::Owner;
use liblp::time::Epoch;
use liblp::{Name, Problem, Result};
use lpsystem::hosts::{Resolver, SystemResolver};
use lpsystem::lpd::server::Peer;

use crate::http::tls::{Certificate, Deadline, Stream};
use crate::http::{Body, Fields, Framing, Head, Response, Status};
use crate::pages::{self, Visit};
use crate::sessions::{SESSION_LIFETIME, Session, Sessions};
use crate::{Backend, actions, ipp, lock, metrics};

/// For all of a request but an IPP document, for its answer, and for the pause before the next.
const REQUEST_PATIENCE: Duration = Duration::from_secs(20);
const MAX_FORM_SIZE: u64 = 16 << 10;
const BUFFER_SIZE: usize = 16 << 10;

pub struct Config {
    /// Where links lead, unless there are `names`.
    pub address: SocketAddr,
    /// What browsers may call this machine, beside its addresses and its own name.
    pub names: Vec<String>,
    pub certificate: Option<Certificate>,
    /// How long an IPP sender may be idle.
    pub timeout: Duration,
}

pub struct Server {
    backend: Box<dyn Backend>,
    config: Config,
    sessions: Sessions,
    open_jobs: ipp::OpenJobs,
    resolver: SystemResolver,
}

/// One request, and where it came from.
pub(crate) struct Exchange<'a> {
    pub head: &'a Head,
    pub from: IpAddr,
    pub is_secure: bool,
    pub deadline: &'a Deadline,
}

impl Server {
    pub fn new(backend: Box<dyn Backend>, config: Config) -> Self {
        let open_jobs = ipp::OpenJobs::new(backend.highest_sender_number(), config.timeout);
        Self { backend, config, sessions: Sessions::default(), open_jobs, resolver: <_>::default() }
    }

    /// `HOST:PORT`, where `otherwise` stands for an address that is every address.
    fn authority(&self, otherwise: &str) -> String {
        let address = self.config.address;
        match self.config.names.first() {
            Some(name) => format!("{name}:{}", address.port()),
            None if address.ip().is_unspecified() => format!("{otherwise}:{}", address.port()),
            None => address.to_string(),
        }
    }

    /// A link that signs in whoever opens it as `owner`.
    pub fn link(&self, owner: Owner) -> Result<String> {
        let secret = self.sessions.invite(owner, Instant::now())?;
        let scheme = if self.config.certificate.is_some() { "https" } else { "http" };
        let authority = self.authority(&lpsystem::host_name().to_string());
        Ok(format!("{scheme}://{authority}/sign-in?key={secret}"))
    }

    /// A printer's IPP addresses. `host` is what others call this machine; a port on loopback is
    /// of no use to them.
    pub fn ipp_addresses(&self, host: &str, printer: &Name) -> Vec<String> {
        let is_local = host.parse::<IpAddr>().is_ok_and(|host| host.is_loopback());
        if self.config.address.ip().is_loopback() && !is_local {
            return Vec::new();
        }
        let schemes = ["ipp"].into_iter().chain(self.config.certificate.as_ref().map(|_| "ipps"));
        let bracketed = format!("[{host}]");
        let authority = self.authority(if host.contains(':') { &bracketed } else { host });
        schemes.map(|scheme| format!("{scheme}://{authority}/printers/{printer}")).collect()
    }

    /// Drops the IPP jobs whose documents have not come. To be called every few seconds.
    pub fn sweep(&self) {
        self.open_jobs.sweep(&*self.backend, Instant::now());
    }

    /// Returns when the connection is to be closed.
    pub fn serve(&self, peer: &mut dyn Peer, from: IpAddr) {
        // Browsers open connections that they never use, and leave without a word.
        let _ = self.converse(peer, from);
    }

    fn converse(&self, peer: &mut dyn Peer, from: IpAddr) -> io::Result<()> {
        let fresh = || Some(Instant::now() + REQUEST_PATIENCE.min(self.config.timeout));
        let deadline = Deadline::new(fresh());
        let stream = Stream::open(peer, &deadline, self.config.certificate.as_ref())?;
        let is_secure = stream.is_secure();
        let mut input = BufReader::with_capacity(BUFFER_SIZE, stream);
        while !input.fill_buf()?.is_empty() {
            deadline.set(fresh());
            let head = match Head::read(&mut input)? {
                None => break,
                Some(Ok(head)) => head,
                Some(Err(refusal)) => {
                    refusal.send(input.get_mut(), true, true)?;
                    break;
                }
            };
            let exchange = Exchange { head: &head, from, is_secure, deadline: &deadline };
            let mut sender = Sender { input: &mut input, awaits_word: false };
            sender.awaits_word = head.has("expect", "100-continue");
            let mut body = Body::new(&mut sender, head.framing);
            let (response, receipt) = match head.has("content-type", "application/ipp") {
                true => self.answer_ipp(&exchange, &mut body).inspect_err(|error| {
                    self.backend.warn(from, &format!("dropped over IPP: {}", describe(error)));
                })?,
                false => (self.answer(&exchange, &mut body)?, None),
            };
            let is_last = !head.keeps_alive || !body.is_finished();
            deadline.set(fresh());
            response.send(input.get_mut(), head.method != "HEAD", is_last)?;
            drop(receipt);
            if is_last {
                break;
            }
            deadline.set(fresh());
        }
        input.get_mut().close()
    }

    /// Desktops call their server by any alias, so the host is not checked. A page in a browser
    /// on an admitted host is known by its `Origin` instead.
    fn answer_ipp(
        &self,
        exchange: &Exchange,
        body: &mut Body,
    ) -> io::Result<(Response, Option<crate::Receipt>)> {
        let admitted = match (exchange.head.method.as_str(), exchange.head.header("origin")) {
            ("POST", None) => self.backend.admit(exchange.from),
            _ => Err(Problem::new("This is not a print client's POST.", "Use an IPP client.")),
        };
        match admitted {
            Ok(system) => ipp::answer(&*self.backend, &self.open_jobs, exchange, system, body),
            Err(problem) => {
                self.backend.warn(exchange.from, &format!("refused over IPP: {problem}"));
                Ok((Response::refusal(Status::FORBIDDEN, &problem), None))
            }
        }
    }

    /// A name that someone else's DNS points here must not make their pages ours.
    fn is_own_name(&self, host: &str) -> bool {
        let is_it = |name: &str| name.trim_end_matches('.').eq_ignore_ascii_case(host);
        let own = lpsystem::host_name().to_string();
        let is_full_name = || {
            let addresses = self.resolver.addresses(&own).into_iter();
            addresses.filter_map(|address| self.resolver.name(address)).any(|name| is_it(&name))
        };
        host.parse::<IpAddr>().is_ok()
            || ["localhost", &own].into_iter().any(is_it)
            || self.config.names.iter().any(|name| is_it(name))
            || (host.starts_with(&format!("{}.", own.to_ascii_lowercase())) && is_full_name())
    }

    fn answer(&self, exchange: &Exchange, body: &mut Body) -> io::Result<Response> {
        let head = exchange.head;
        if !self.is_own_name(head.host()) {
            let problem = Problem::new(
                format!("This server is not called \"{}\".", head.host()),
                "Use its address, or add the name to http.names in lpsched.toml.",
            );
            return Ok(Response::refusal(Status::MISDIRECTED, &problem));
        }
        let is_post = match head.method.as_str() {
            "GET" | "HEAD" => false,
            "POST" => true,
            _ => {
                let refusal = Response::text(Status::WRONG_METHOD, "Use GET or POST.");
                return Ok(refusal.with("Allow", "GET, HEAD, POST"));
            }
        };
        let cookie = head.cookie(&self.cookie_name()).unwrap_or_default();
        Ok(match (head.path(), self.sessions.find(cookie, Instant::now())) {
            ("/metrics" | "/healthz", _) => self.monitor(exchange),
            _ if self.config.certificate.is_some() && !exchange.is_secure => {
                Response::redirect(&format!("https://{}/", head.authority))
            }
            (path, _) if path.starts_with("/assets/") => pages::asset(path),
            ("/sign-in", _) if head.method == "GET" => self.sign_in(exchange),
            (_, None) => pages::signed_out(None),
            (_, Some(session)) if is_post => match read_form(head, body, &session)? {
                Err(refusal) => refusal,
                Ok(_) if head.path() == "/sign-out" => {
                    self.sessions.sign_out(cookie, Instant::now());
                    self.with_cookie(Response::redirect("/"), "", Duration::ZERO)
                }
                Ok(form) => {
                    let (notices, next) = actions::perform(&*self.backend, &session.owner, &form);
                    *lock(&session.notices) = notices;
                    Response::redirect(&next)
                }
            },
            (_, Some(session)) => pages::show(&Visit {
                backend: &*self.backend,
                session: &session,
                head,
                query: head.query(),
                now: Epoch::now(),
            }),
        })
    }

    fn monitor(&self, exchange: &Exchange) -> Response {
        let refusal = || self.backend.admit(exchange.from).err();
        if let Some(problem) = (!exchange.from.is_loopback()).then(refusal).flatten() {
            return Response::refusal(Status::FORBIDDEN, &problem);
        }
        match (exchange.head.path(), self.backend.health()) {
            ("/metrics", _) => metrics::response(&self.backend.gauges(), Epoch::now()),
            (_, Ok(())) => Response::text(Status::OK, "ok"),
            (_, Err(problem)) => Response::refusal(Status::UNAVAILABLE, &problem),
        }
    }

    /// Browsers do not keep the cookies of two ports apart.
    fn cookie_name(&self) -> String {
        format!("sysvlp{}", self.config.address.port())
    }

    fn with_cookie(&self, response: Response, secret: &str, lifetime: Duration) -> Response {
        let (name, seconds) = (self.cookie_name(), lifetime.as_secs());
        let secure = if self.config.certificate.is_some() { "; Secure" } else { "" };
        let cookie =
            format!("{name}={secret}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}");
        response.with("Set-Cookie", &cookie)
    }

    fn sign_in(&self, exchange: &Exchange) -> Response {
        match self.sessions.sign_in(exchange.head.query().get("key"), Instant::now()) {
            Ok(secret) => self.with_cookie(Response::redirect("/"), &secret, SESSION_LIFETIME),
            Err(problem) => pages::signed_out(Some(&problem)),
        }
    }
}

/// The fields of a form that came from one of this session's own pages.
fn read_form(
    head: &Head,
    body: &mut Body,
    session: &Session,
) -> io::Result<Result<Fields, Response>> {
    let too_large = || Response::text(Status::TOO_LARGE, "The form is over 16 KiB.");
    if matches!(head.framing, Framing::Length(length) if length > MAX_FORM_SIZE) {
        return Ok(Err(too_large()));
    }
    let mut encoded = Vec::new();
    if body.take(MAX_FORM_SIZE + 1).read_to_end(&mut encoded)? as u64 > MAX_FORM_SIZE {
        return Ok(Err(too_large()));
    }
    let form = Fields::parse(&encoded);
    let is_ours = |origin: &str| {
        origin.split_once("://").is_some_and(|(_, it)| it.eq_ignore_ascii_case(&head.authority))
    };
    if head.header("origin").is_none_or(is_ours) && session.has_form_token(form.get("token")) {
        return Ok(Ok(form));
    }
    let problem = Problem::new(
        "This form comes from another site, or from before you signed in again.",
        "Load the page afresh, and repeat it there.",
    );
    Ok(Err(pages::refusal(Status::FORBIDDEN, &problem)))
}

/// Tells a client that waits for it to send its body, once that is wanted (RFC 9110 section 10.1.1).
struct Sender<'a, 'b> {
    input: &'a mut BufReader<Stream<'b>>,
    awaits_word: bool,
}

impl Sender<'_, '_> {
    fn invite(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.awaits_word) {
            self.input.get_mut().write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
            self.input.get_mut().flush()?;
        }
        Ok(())
    }
}

impl Read for Sender<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.invite()?;
        self.input.read(buffer)
    }
}

impl BufRead for Sender<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.invite()?;
        self.input.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.input.consume(count);
    }
}
