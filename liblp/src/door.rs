//! What passes between the scheduler and the process of the network doors.
//!
//! A connection of the doors has no rights of its own. It gains those of a remote host through
//! [`AdmitHost`], or of a user through [`Resume`], [`AdmitToken`] or [`AdmitLocal`], until
//! [`Notice::Leave`].

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::access::User;
use crate::name::RequestNumber;
use crate::request::{Choices, Document};
use crate::ticket::Key;
use crate::view::{DestinationQuery, JobKey, JobQuery};
use crate::{Name, Text};

/// The name under which the executable serves the doors.
pub const PROGRAM: &str = "lp-doors";
/// How many IPP jobs may wait for their documents. Each has a connection of its own.
pub const MOST_OPEN_JOBS: usize = 1024;
/// How often the process shows that it runs, with a byte on its standard input.
pub const HEARTBEAT: Duration = Duration::from_secs(2);
/// The defaults that the web page may give a printer.
pub const PAGE_OPTIONS: [Key; 3] = [Key::Media, Key::MediaSource, Key::Sides];
pub const SESSION_LIFETIME: Duration = Duration::from_secs(12 * 3600);

/// Sent on the process's standard input. Descriptors follow, each with one byte: the directory of
/// the control socket, and the LPD, HTTP and local sockets. It answers with a
/// `Result<()>`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Setup {
    /// For [`OpenDoor`].
    pub key: String,
    pub lpd: Listening,
    pub http: Listening,
    pub web: Option<WebSite>,
    /// CUPS's local socket, which has a process of its own.
    pub local: Listening,
}

/// The sockets and limits of one protocol.
#[derive(Clone, Serialize, Deserialize)]
pub struct Listening {
    pub sockets: usize,
    /// How long a client may be idle.
    pub timeout: Duration,
    pub most_connections: usize,
}

/// How the web page and IPP are reached.
#[derive(Clone, Serialize, Deserialize)]
pub struct WebSite {
    /// Where links lead, unless there are `names`.
    pub address: SocketAddr,
    /// What browsers may call this machine, beside its addresses and its own name.
    pub names: Vec<String>,
    pub certificate: Option<CertificateFiles>,
    /// Whether the queues are announced by DNS-SD.
    pub is_announced: bool,
}

/// The paths and contents of two PEM files, which may be the same one.
#[derive(Clone, Serialize, Deserialize)]
pub struct CertificateFiles {
    pub chain: (PathBuf, Vec<u8>),
    pub key: (PathBuf, Vec<u8>),
}

impl WebSite {
    /// `HOST:PORT`, where `otherwise` stands for an address that is every address.
    fn authority(&self, otherwise: &str) -> String {
        match self.names.first() {
            Some(name) => format!("{name}:{}", self.address.port()),
            None if self.address.ip().is_unspecified() => {
                format!("{otherwise}:{}", self.address.port())
            }
            None => self.address.to_string(),
        }
    }

    /// `host` is what others call this machine.
    pub fn sign_in_link(&self, host: &str, secret: &str) -> String {
        let scheme = if self.certificate.is_some() { "https" } else { "http" };
        format!("{scheme}://{}/sign-in?key={secret}", self.authority(host))
    }

    /// `host` is what others call this machine; a port on loopback is of no use to them.
    pub fn ipp_addresses(&self, host: &str, printer: &Name) -> Vec<String> {
        let is_local = host.parse::<IpAddr>().is_ok_and(|host| host.is_loopback());
        if self.address.ip().is_loopback() && !is_local {
            return Vec::new();
        }
        let schemes = ["ipp"].into_iter().chain(self.certificate.as_ref().map(|_| "ipps"));
        let bracketed = format!("[{host}]");
        let authority = self.authority(if host.contains(':') { &bracketed } else { host });
        schemes.map(|scheme| format!("{scheme}://{authority}/printers/{printer}")).collect()
    }
}

macro_rules! messages {
    ($($item:item)*) => { $(#[derive(Clone, Debug, Serialize, Deserialize)] $item)* };
}

messages! {
    /// The first call of a connection, with the key of the [`Setup`].
    pub struct OpenDoor(pub String);

    /// Answers with the host's name in `system!user`, if it may print here.
    pub struct AdmitHost(pub IpAddr);

    /// Acts for a client of the local socket, as the kernel knows it.
    #[derive(PartialEq, Eq)]
    pub struct AdmitLocal {
        pub uid: u32,
        pub gid: u32,
        pub groups: Vec<u32>,
    }

    /// Acts for the holder of this token.
    pub struct AdmitToken(pub String);

    /// A caller whose name is not merely claimed.
    pub struct Admitted {
        pub user: User,
        pub is_administrator: bool,
    }

    /// [`Screen`], and gives the connection's next request its id now. No other will ever have it.
    pub struct ReserveId(pub Choices);

    /// Spends a link of `sysvlp web`, and answers with the secret for the cookie.
    pub struct SignIn(pub String);

    /// Acts for whoever has signed in with this cookie.
    pub struct Resume(pub String);

    /// Ends the sign-in that has this cookie.
    pub struct SignOut(pub String);

    /// A user of the web page.
    pub struct SignedIn {
        pub user: User,
        pub is_administrator: bool,
        /// Every form carries it, and no other site can read it.
        pub form_token: String,
    }

    /// The calls that get no answer.
    pub enum Notice {
        /// The admitted host speaks for this user from now on.
        ActAs(Text),
        /// Drops the files that belong to no request.
        DiscardFiles,
        /// The sender has been told that its job is stored, so the scheduler may exit.
        Answered,
        /// All of the above end, and the connection is as after [`OpenDoor`].
        Leave,
    }

    /// A line for the log, about a peer if there is one.
    pub struct LogWarning(pub Option<IpAddr>, pub String);

    /// The checks that can be made before a request's data has come.
    pub struct Screen(pub Choices);

    /// Starts a file that belongs to no request yet. Its size is only a hint.
    pub struct BeginFile(pub Document);

    /// One frame of data for that file follows.
    pub struct AppendData;

    /// Makes a request of the files, and answers once it is durable.
    pub struct SubmitFiles {
        pub choices: Choices,
        pub sender_number: Option<u32>,
        pub hops: u8,
        /// `None` takes them all.
        pub chosen: Option<ChosenFiles>,
    }

    /// Places among the files that belong to no request.
    pub struct ChosenFiles {
        /// With their names; a place may repeat. With none, there is nothing to print.
        pub documents: Vec<(usize, Text)>,
        /// No later request will want these.
        pub spent: Vec<usize>,
    }

    /// A queue's jobs, here and on its LPD servers, with the names of the host's own.
    pub struct ListForHost(pub Name);

    /// Fails while the service can take no jobs.
    pub struct Health;

    /// For `/metrics`.
    pub struct ListGauges;

    /// For the first page.
    pub struct ShowOverview;

    /// One printer or class.
    pub struct ShowDestination(pub Name);

    /// A page of printers and classes.
    pub struct FindDestinations(pub DestinationQuery);

    /// A page of jobs.
    pub struct FindJobs(pub JobQuery);

    /// One job, with its history.
    pub struct ShowJob(pub JobKey);

    /// A PNG, for the job's owner.
    pub struct DrawFirstSheet(pub RequestNumber);
}
