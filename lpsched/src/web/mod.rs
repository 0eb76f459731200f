//! `lpsched --http`: starts the server of the `lpweb` crate, and gives it the scheduler.

mod backend;
mod chronicle;

use std::net::{IpAddr, SocketAddr};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

use liblp::paths::Paths;
use liblp::protocol::{Warnings, WebLink};
use liblp::workers::spawn;
use liblp::{Name, Problem, Result};
use lpsystem::hosts::Host;
use lpweb::{Certificate, Config, Server};
use serde::Deserialize;

use crate::control::Session;
use crate::remote::Listeners;
use crate::service::Service;

pub use chronicle::Chronicle;

const SWEEP_INTERVAL: Duration = Duration::from_secs(2);

static SERVER: OnceLock<Server> = OnceLock::new();

/// `[http]` in `lpsched.toml`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Each as for `--http`.
    listen: Vec<String>,
    names: Vec<String>,
    certificate: Option<PathBuf>,
    key: Option<PathBuf>,
    /// Seconds that a client may be idle.
    timeout: NonZeroU32,
    connections: NonZeroUsize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: Vec::new(),
            names: Vec::new(),
            certificate: None,
            key: None,
            timeout: NonZeroU32::new(300).expect("not zero"),
            connections: NonZeroUsize::new(512).expect("not zero"),
        }
    }
}

impl Settings {
    fn certificate(&self, paths: &Paths) -> Result<Option<Certificate>> {
        let place = |file: &PathBuf| paths.etc().join(file);
        match (&self.certificate, &self.key) {
            (Some(chain), key) => {
                Certificate::read(&place(chain), &place(key.as_ref().unwrap_or(chain))).map(Some)
            }
            (None, Some(_)) => {
                Err(Problem::new("http.key is set without http.certificate.", "Set both."))
            }
            (None, None) => Ok(None),
        }
    }

    /// Those that are listed, then those that it listens on.
    fn names(&self, addresses: &[String]) -> Result<Vec<String>> {
        let listed = self.names.iter().map(|text| match text.parse() {
            Ok(host @ (Host::Name(_) | Host::Address(_))) => Ok(host.to_string()),
            _ => Err(Problem::bad_value("http.names", text, "Give host names, without ports.")),
        });
        let bound = addresses.iter().filter_map(|text| match text.rsplit_once(':')?.0.parse() {
            Ok(Host::Name(name)) => Some(Ok(name)),
            _ => None,
        });
        listed.chain(bound).collect()
    }
}

/// All that needs root: a low port, and a key that only root may read.
pub struct Door {
    listeners: Listeners,
    config: Config,
}

impl Door {
    /// `None` unless an address is given, on the command line or else in the settings.
    pub fn open(given: &[String], settings: &Settings, paths: &Paths) -> Result<Option<Self>> {
        let addresses = if given.is_empty() { &settings.listen } else { given };
        let listeners = Listeners::bind("HTTP", addresses)?;
        let mut bound = listeners.addresses();
        // Links and the directory are for other machines, if any can come.
        bound.sort_by_key(|address| address.ip().is_loopback());
        let Some(&address) = bound.first() else { return Ok(None) };
        let config = Config {
            address,
            names: settings.names(addresses)?,
            certificate: settings.certificate(paths)?,
            timeout: Duration::from_secs(settings.timeout.get().into()),
        };
        Ok(Some(Self { listeners, config }))
    }

    /// Comes before the queue starts, so that no event is missed.
    pub fn serve(self, service: &'static Service) -> Result<Warnings> {
        let Self { listeners, config } = self;
        let (timeout, most) = (config.timeout, service.settings.http.connections.get());
        let warning = unencrypted(config.address).filter(|_| config.certificate.is_none());
        warning.iter().for_each(|problem| tracing::warn!("{problem}"));
        service.with(|state| state.chronicle = Some(Chronicle::default()));
        let backend = Box::new(backend::Scheduler(service));
        let server = SERVER.get_or_init(|| Server::new(backend, config));
        spawn("http-sweep", move || {
            loop {
                std::thread::sleep(SWEEP_INTERVAL);
                server.sweep();
            }
        })?;
        listeners.accept(timeout, most, move |mut connection, from: IpAddr| {
            server.serve(&mut connection, from);
            connection.part();
        })?;
        Ok(warning.into_iter().collect())
    }
}

fn unencrypted(address: SocketAddr) -> Option<Problem> {
    (!address.ip().is_loopback()).then(|| {
        Problem::new(
            format!("The web page on {address} is not encrypted, so its sign-in can be overheard."),
            "Set http.certificate and http.key in lpsched.toml.",
        )
    })
}

pub fn link(session: &mut Session, _: WebLink) -> Result<String> {
    let server = SERVER.get().ok_or_else(|| {
        Problem::new(
            "The scheduler serves no web page.",
            "Restart it with lpshut and lpsched --http 127.0.0.1:8631.",
        )
    })?;
    tracing::info!(by = %session.caller.user.login, "a link to the web page was made");
    server.link(session.caller.clone())
}

/// Where desktops reach a printer, given what others call this machine. None without `--http`.
pub fn ipp_addresses(host: &str, printer: &Name) -> Vec<String> {
    SERVER.get().map(|server| server.ipp_addresses(host, printer)).unwrap_or_default()
}
