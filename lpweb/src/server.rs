//! One connection: who may ask what, and which part answers.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::IpAddr;
use std::time::{Duration, Instant};

use liblp::door::{
    AdmitHost, Health, ListGauges, Resume, SESSION_LIFETIME, SignIn, SignOut, SignedIn, WebSite,
};
use liblp::door_client::Connection;
use liblp::door_client::Scheduler;
use liblp::problem::describe;
use liblp::time::Epoch;
use liblp::{Problem, Result};
use lpsystem::hosts::{Resolver, SystemResolver};
use lpsystem::lpd::server::Peer;
use lpsystem::net::tls::server::Certificate;

use crate::caller::not_admitted;
use crate::exchange::{Exchange, Origin};
use crate::http::tls::{Deadline, Stream};
use crate::http::{Body, Fields, Framing, Head, Response, Status};
use crate::notices::Notices;
use crate::pages::{self, Visit};
use crate::{actions, announce, ipp, metrics};

/// For all of a request but an IPP document, for its answer, and for the pause before the next.
const REQUEST_PATIENCE: Duration = Duration::from_secs(20);
const MAX_FORM_SIZE: u64 = 16 << 10;
const BUFFER_SIZE: usize = 16 << 10;

/// Serves the page, metrics and IPP.
pub struct Server {
    scheduler: &'static Scheduler,
    site: Option<WebSite>,
    certificate: Option<Certificate>,
    /// How long an IPP sender may be idle.
    timeout: Duration,
    notices: Notices,
    open_jobs: ipp::OpenJobs,
    resolver: SystemResolver,
}

impl Server {
    pub fn new(
        scheduler: &'static Scheduler,
        site: Option<WebSite>,
        timeout: Duration,
    ) -> Result<Self> {
        let files = site.as_ref().and_then(|site| site.certificate.as_ref());
        let certificate = files.map(Certificate::new).transpose()?;
        let open_jobs = ipp::OpenJobs::new(timeout);
        let (notices, resolver) = Default::default();
        Ok(Self { scheduler, site, certificate, timeout, notices, open_jobs, resolver })
    }

    /// Drops the IPP jobs whose documents have not come. To be called every few seconds.
    pub fn sweep(&self) {
        self.open_jobs.sweep(self.scheduler, Instant::now());
    }

    /// Returns when the connection is to be closed.
    pub fn serve(&self, peer: &mut dyn Peer, origin: &Origin) {
        // Browsers open connections that they never use, and leave without a word.
        let _ = self.converse(peer, origin);
    }

    fn converse(&self, peer: &mut dyn Peer, origin: &Origin) -> io::Result<()> {
        let fresh = || Some(Instant::now() + REQUEST_PATIENCE.min(self.timeout));
        let deadline = Deadline::new(fresh());
        let stream = Stream::open(peer, &deadline, self.certificate.as_ref())?;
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
            if let Some(certificate) =
                self.certificate.as_ref().filter(|_| asks_for_tls(&head, input.get_ref()))
            {
                // What is unread was sent in the clear, and is dropped.
                let mut stream = input.into_inner();
                stream.write_all(b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: TLS/1.2, HTTP/1.1\r\nConnection: Upgrade\r\n\r\n")?;
                input = BufReader::with_capacity(BUFFER_SIZE, stream.secured(certificate)?);
                Response::new(Status::OK, "text/plain", "").send(input.get_mut(), false, false)?;
                continue;
            }
            let (is_secure, offers_tls) = (input.get_ref().is_secure(), self.certificate.is_some());
            let exchange =
                Exchange { head: &head, origin, is_secure, offers_tls, deadline: &deadline };
            let mut sender = Sender { input: &mut input, awaits_word: false };
            sender.awaits_word = head.has("expect", "100-continue");
            let mut body = Body::new(&mut sender, head.framing);
            let (response, receipt) = match head.has("content-type", "application/ipp") {
                true => self.answer_ipp(&exchange, &mut body).inspect_err(|error| {
                    self.scheduler
                        .warn(origin.address(), format!("dropped over IPP: {}", describe(error)));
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
    ) -> io::Result<(Response, Option<Connection>)> {
        if exchange.head.method == "POST" && exchange.head.header("origin").is_none() {
            return ipp::answer(self.scheduler, &self.open_jobs, exchange, body);
        }
        let problem = Problem::new("This is not a print client's POST.", "Use an IPP client.");
        self.scheduler.warn(exchange.origin.address(), format!("refused over IPP: {problem}"));
        Ok((not_admitted(&problem), None))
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
            || self.site.iter().flat_map(|site| &site.names).any(|name| is_it(name))
            || (self.site.as_ref().is_some_and(|site| site.is_announced)
                && is_it(&announce::host_name()))
            || (host.starts_with(&format!("{}.", own.to_ascii_lowercase())) && is_full_name())
    }

    fn answer(&self, exchange: &Exchange, body: &mut Body) -> io::Result<Response> {
        let head = exchange.head;
        let is_reading = matches!(head.method.as_str(), "GET" | "HEAD");
        if let Some(ppd) = is_reading.then(|| ipp::ppd_file(self.scheduler, exchange)).flatten() {
            return Ok(ppd);
        }
        if matches!(exchange.origin, Origin::Local(_)) {
            return Ok(Response::text(Status::NOT_FOUND, "This socket serves only IPP and PPDs."));
        }
        if is_reading && head.path() == ipp::ICON_PATH {
            return Ok(Response::new(
                Status::OK,
                "image/png",
                include_bytes!("../assets/icon.png"),
            ));
        }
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
        let resume = |scheduler: Connection| Ok((scheduler.ask(Resume(cookie.into()))?, scheduler));
        let (session, scheduler) = match self.scheduler.connect().and_then(resume) {
            Ok(resumed) => resumed,
            Err(problem) => return Ok(Response::refusal(Status::UNAVAILABLE, &problem)),
        };
        Ok(match (head.path(), session) {
            ("/metrics" | "/healthz", _) => self.monitor(&scheduler, exchange),
            _ if self.certificate.is_some() && !exchange.is_secure => {
                Response::redirect(&format!("https://{}/", head.authority))
            }
            (path, _) if path.starts_with("/assets/") => pages::asset(path),
            ("/sign-in", _) if head.method == "GET" => self.sign_in(&scheduler, exchange),
            (_, None) => pages::signed_out(None),
            (_, Some(session)) if is_post => match read_form(head, body, &session)? {
                Err(refusal) => refusal,
                Ok(_) if head.path() == "/sign-out" => {
                    match scheduler.ask(SignOut(cookie.into())) {
                        Ok(()) => self.with_cookie(Response::redirect("/"), "", Duration::ZERO),
                        Err(problem) => pages::refusal(Status::UNAVAILABLE, &problem),
                    }
                }
                Ok(form) => {
                    let (notices, next) = actions::perform(&scheduler, &session.user, &form);
                    self.notices.put(&session.form_token, notices);
                    Response::redirect(&next)
                }
            },
            (_, Some(session)) => pages::show(&Visit {
                scheduler: &scheduler,
                notices: &self.notices,
                session: &session,
                head,
                query: head.query(),
                now: Epoch::now(),
            }),
        })
    }

    fn monitor(&self, scheduler: &Connection, exchange: &Exchange) -> Response {
        let from = exchange.origin.address();
        let refusal = || scheduler.ask(AdmitHost(from)).err();
        if let Some(problem) = (!from.is_loopback()).then(refusal).flatten() {
            return not_admitted(&problem);
        }
        let answer = match exchange.head.path() {
            "/metrics" => {
                scheduler.ask(ListGauges).map(|all| metrics::response(&all, Epoch::now()))
            }
            _ => scheduler.ask(Health).map(|()| Response::text(Status::OK, "ok")),
        };
        answer.unwrap_or_else(|problem| Response::refusal(Status::UNAVAILABLE, &problem))
    }

    /// Browsers do not keep the cookies of two ports apart.
    fn cookie_name(&self) -> String {
        format!("sysvlp{}", self.site.as_ref().map_or(0, |site| site.address.port()))
    }

    fn with_cookie(&self, response: Response, secret: &str, lifetime: Duration) -> Response {
        let (name, seconds) = (self.cookie_name(), lifetime.as_secs());
        let secure = if self.certificate.is_some() { "; Secure" } else { "" };
        let cookie =
            format!("{name}={secret}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}");
        response.with("Set-Cookie", &cookie)
    }

    fn sign_in(&self, scheduler: &Connection, exchange: &Exchange) -> Response {
        match scheduler.ask(SignIn(exchange.head.query().get("key").into())) {
            Ok(secret) => self.with_cookie(Response::redirect("/"), &secret, SESSION_LIFETIME),
            Err(problem) => pages::signed_out(Some(&problem)),
        }
    }
}

/// As libcups does it (RFC 2817 section 3.2).
fn asks_for_tls(head: &Head, stream: &Stream) -> bool {
    let names_tls = head.header("upgrade").is_some_and(|protocols| protocols.contains("TLS/"));
    head.method == "OPTIONS" && names_tls && !stream.is_secure()
}

/// The fields of a form that came from one of this session's own pages.
fn read_form(
    head: &Head,
    body: &mut Body,
    session: &SignedIn,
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
    if head.header("origin").is_none_or(is_ours)
        && liblp::secret::are_equal(form.get("token"), &session.form_token)
    {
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
