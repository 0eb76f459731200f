//! What commands ask of the scheduler, and what each call gets back.
//!
//! A client sends an [`Envelope`] and reads one `Result<Answer, Problem>`; it may then send
//! another. The encoding has no field names, so [`VERSION`] must change with any type in it,
//! though not for a call that is added at the end.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::access::{AccessChange, User};
use crate::aix::{Digest, Drain, FindJob, GoAhead, ListQueues, Queues, Report};
use crate::alert::{Alert, AlertChange, Subject};
use crate::description::{Describe, Description};
use crate::device::Device;
use crate::dialect::Dialect;
use crate::door::{
    AdmitHost, AdmitLocal, AdmitToken, Admitted, AppendData, BeginFile, DrawFirstSheet,
    FindDestinations, FindJobs, Health, ListForHost, ListGauges, LogWarning, Notice, OpenDoor,
    ReserveId, Resume, Screen, ShowDestination, ShowJob, ShowOverview, SignIn, SignOut, SignedIn,
    SubmitFiles,
};
use crate::health::{Examination, Examine};
use crate::history::ListCompleted;
use crate::login::Login;
use crate::name::RequestNumber;
use crate::printer::{CharsetEntry, Recovery};
use crate::priority::{Priority, PriorityLimits};
use crate::remote::Wait;
use crate::request::{Choices, Document, Outcome};
use crate::rows::Rows;
use crate::status::{ClassStatus, FormStatus, PrinterStatus, RequestStatus};
use crate::token::{AddToken, ListTokens, RevokeToken, Token};
use crate::view::{Destination, Gauges, JobDetails, Overview, Page};
use crate::{Name, Problem, RequestId, Result, Text};

pub const VERSION: u32 = 4;

/// How many bytes of each document decide its content type.
pub const HEAD_LENGTH: usize = 4096;

/// The first three fields keep their encoding in every version, and so does the [`Shutdown`]
/// call, so that a new `lpshut` can stop an old scheduler.
#[derive(Debug, Serialize, Deserialize)]
pub struct Envelope {
    pub version: u32,
    /// The `SPOOLER_KEY` of the job that is calling.
    pub key: Option<String>,
    pub call: Call,
    /// Whether the names of destinations may be in any letter case.
    pub ignores_case: bool,
}

impl Envelope {
    /// As a command sends it.
    pub fn around(call: impl Ask) -> Self {
        let (key, ignores_case) = (std::env::var("SPOOLER_KEY").ok(), Dialect::is_cups());
        Self { key, ignores_case, ..Self::bare(call) }
    }

    pub fn bare(call: impl Ask) -> Self {
        Self { version: VERSION, key: None, call: call.into(), ignores_case: false }
    }
}

/// A call, and the type of its answer.
pub trait Ask: Into<Call> {
    type Answer: Serialize + DeserializeOwned;
}

macro_rules! calls {
    ($($call:ident -> $answer:ty,)*) => {
        /// Every call. New ones go at the end.
        #[derive(Debug, Serialize, Deserialize)]
        pub enum Call {
            $($call(Box<$call>),)*
        }

        $(
            impl From<$call> for Call {
                fn from(call: $call) -> Self {
                    Self::$call(Box::new(call))
                }
            }

            impl Ask for $call {
                type Answer = $answer;
            }
        )*
    };
}

pub type Warnings = Vec<Problem>;

calls! {
    Shutdown -> (),
    Submit -> (),
    Explain -> Explanation,
    Change -> Warnings,
    Cancel -> Vec<Result<RequestId>>,
    Move -> Vec<Result<RequestId>>,
    SetAccepting -> Switched,
    SetEnabled -> Switched,
    Tell -> (),
    ListDestinations -> Destinations,
    ListRequests -> Vec<RequestStatus>,
    ListForms -> Vec<FormStatus>,
    ListAlerts -> Vec<(Subject, Option<Alert>)>,
    ConfigurePrinter -> Warnings,
    RemoveDestination -> (),
    SetDefault -> (),
    ConfigureWheel -> Warnings,
    Align -> Warnings,
    Priorities -> PriorityLimits,
    Filters -> FilterAnswer,
    Forms -> FormAnswer,
    ListQueues -> Queues,
    FindJob -> Option<RequestId>,
    Digest -> Warnings,
    Drain -> (),
    GoAhead -> (),
    Report -> (),
    EditSystems -> (),
    LpdAddresses -> Vec<std::net::SocketAddr>,
    ListSent -> SentRequests,
    RemoteStatus -> Option<String>,
    WebLink -> String,
    UseDirectory -> (),
    ConfigurePrinters -> Vec<Result<Warnings>>,
    ListCompleted -> Warnings,
    Examine -> Examination,
    ListRows -> Rows,
    SubmitAtOnce -> Accepted,
    OpenDoor -> (),
    AdmitHost -> Text,
    SignIn -> String,
    Resume -> Option<SignedIn>,
    SignOut -> (),
    Notice -> (),
    LogWarning -> (),
    Screen -> (),
    BeginFile -> (),
    AppendData -> (),
    SubmitFiles -> Option<Accepted>,
    ListForHost -> SentRequests,
    Health -> (),
    ListGauges -> Vec<Gauges>,
    ShowOverview -> Overview,
    ShowDestination -> Destination,
    FindDestinations -> Page<Destination>,
    FindJobs -> Page<RequestStatus>,
    ShowJob -> Option<JobDetails>,
    DrawFirstSheet -> Vec<u8>,
    Describe -> Vec<Description>,
    FindRequest -> Option<RequestId>,
    HoldNewJobs -> (),
    ActFor -> User,
    AdmitLocal -> Admitted,
    AdmitToken -> Admitted,
    ReserveId -> RequestId,
    AddToken -> String,
    ListTokens -> Vec<Token>,
    RevokeToken -> (),
}

macro_rules! messages {
    ($($item:item)*) => {
        $(#[derive(Clone, Debug, Serialize, Deserialize)] $item)*
    };
}

messages! {
    /// The connection closes when the scheduler has gone.
    pub struct Shutdown;

    /// After the answer the client sends an `Option<Document>` for each file, whose size is a
    /// hint, followed by its data in frames and an empty frame; `None` commits the request.
    /// It then reads a `Result<Accepted>`, and with `wait` a `Result<Ending>`.
    pub struct Submit {
        pub choices: Choices,
        pub wait: bool,
    }

    /// The documents follow with no answer before them, so a refusal ends the connection.
    pub struct SubmitAtOnce(pub Submit);

    /// A request is stored.
    pub struct Accepted {
        pub id: RequestId,
        pub warnings: Warnings,
    }

    /// How a request has ended, for whoever waits.
    pub struct Ending {
        pub outcome: Outcome,
        /// Why it failed or who cancelled it, and what its programs wrote to standard error.
        pub remarks: String,
    }

    /// `lp --explain`.
    pub struct Explain {
        pub choices: Choices,
        pub documents: Vec<Document>,
        /// The first [`HEAD_LENGTH`] bytes of the documents, or of many of them.
        pub heads: Vec<Vec<u8>>,
        /// The renderer is to be used even for data that needs none.
        pub is_preview: bool,
    }

    /// What would become of a request.
    pub struct Explanation {
        pub printer: Name,
        pub printer_type: Name,
        pub content_type: Name,
        pub detected_type: Option<Name>,
        pub slow_filter: Option<Vec<u8>>,
        pub fast_filter: Option<Vec<u8>>,
        /// What the interface gets beside its arguments.
        pub environment: Vec<(String, Vec<u8>)>,
        /// Whether the interface is an unedited stock model, which only writes its output.
        pub is_stock: bool,
        /// The request's, whoever makes them.
        pub copies: u32,
        /// Whether the slow filter ends in the renderer, which can draw the sheets.
        pub has_preview: bool,
        /// The content of the file that `sheets::VARIABLE` is to name.
        pub sheet_files: Option<Vec<u8>>,
        /// The interface and its arguments.
        pub command: Vec<Vec<u8>>,
        pub warnings: Warnings,
    }

    /// With `wait`, a `Result<Ending>` follows the answer.
    pub struct Change {
        pub id: RequestId,
        pub choices: Choices,
        pub wait: bool,
    }

    /// The requests to cancel.
    pub enum Cancel {
        /// A request id or number, or a printer to cancel the job that it is printing.
        Operand(Text),
        /// This request, even if a printer has the same name.
        Request(RequestId),
        /// These users' requests; on every destination if none is listed.
        Users { users: Vec<Text>, destinations: Vec<Name> },
        /// The same, and their finished requests that are kept for reprinting.
        Purge { users: Vec<Text>, destinations: Vec<Name> },
    }

    /// The id of the request that has this number, if the service still knows it.
    pub struct FindRequest(pub RequestNumber);

    /// An administrator's next requests are this user's, or with `None` their own again.
    pub struct ActFor(pub Option<Text>);

    /// `cupsdisable --hold`, and `cupsenable --release`.
    pub struct HoldNewJobs {
        pub destination: Name,
        pub holds: bool,
    }

    /// `lpmove`.
    pub struct Move {
        pub source: MoveSource,
        pub target: Name,
    }

    /// The requests to move.
    pub enum MoveSource {
        Request(RequestId),
        Destination(Name),
    }

    /// `accept`, or with a reason `reject`.
    pub struct SetAccepting {
        pub destination: Name,
        pub reject_because: Option<Text>,
    }

    /// `enable` and `disable`.
    pub struct SetEnabled {
        pub printer: Name,
        pub disable: Option<(Text, RunningJob)>,
    }

    /// What `disable` does with the job that is printing.
    #[derive(Copy, PartialEq, Eq)]
    pub enum RunningJob {
        Requeue,
        Finish,
        Cancel,
    }

    /// What switching a destination has done.
    #[derive(Default)]
    pub struct Switched {
        /// False if it was in that state already.
        pub changed: bool,
        pub cancelled: Option<RequestId>,
    }

    /// A running job reports a fault, or with `None` that the printer is well again.
    pub struct Tell {
        pub printer: Name,
        pub fault: Option<String>,
    }

    /// Asks for printers and classes.
    pub struct ListDestinations {
        /// All of them if `None`. Unknown names are left out of the answer.
        pub names: Option<Vec<Name>>,
        pub detail: bool,
    }

    /// The answer to [`ListDestinations`].
    pub struct Destinations {
        pub default: Option<Name>,
        pub printers: Vec<PrinterStatus>,
        pub classes: Vec<ClassStatus>,
    }

    /// Asks for the requests in the queue.
    pub struct ListRequests {
        pub selection: Selection,
    }

    /// The short form of [`ListRequests`].
    pub struct ListRows(pub Selection);

    /// The requests to list.
    pub enum Selection {
        All,
        Own,
        Users(Vec<Text>),
        /// A destination or a request id.
        Operand(Text),
    }

    /// For requests that wait on LPD servers. It takes seconds if a server is silent.
    pub struct ListSent(pub ListRequests);

    /// Requests, of which some are on LPD servers.
    #[derive(Default)]
    pub struct SentRequests {
        pub requests: Vec<RequestStatus>,
        /// One for each server that did not answer.
        pub warnings: Warnings,
    }

    /// The listing of a printer's LPD server in its own words, if it has such a server.
    pub struct RemoteStatus {
        pub printer: Name,
        pub long: bool,
        pub selectors: Vec<Text>,
    }

    /// Without a change, they are removed.
    pub struct EditSystems {
        pub names: Vec<String>,
        pub change: Option<SystemChange>,
    }

    /// The flags of `lpsystem`.
    #[derive(Default)]
    pub struct SystemChange {
        pub kind: Option<String>,
        pub timeout: Option<Wait>,
        pub retry: Option<Wait>,
        pub comment: Option<Text>,
    }

    /// Asks where the LPD server listens.
    pub struct LpdAddresses;

    /// For a link that signs in to the web page as the caller.
    pub struct WebLink;

    /// The new `server.print` and `system.print`, or `None` for no directory.
    pub struct UseDirectory {
        pub files: Option<(Vec<u8>, Vec<u8>)>,
    }

    /// `lpstat -f`.
    pub struct ListForms;

    /// The name `all` stands for every subject of its kind.
    pub struct ListAlerts(pub Subject);

    /// `lpadmin -p`.
    pub struct ConfigurePrinter {
        pub name: Name,
        pub change: PrinterChange,
    }

    /// Each stands or falls by itself, and those that stand are stored together. They must be
    /// different printers, and may not join or leave classes.
    pub struct ConfigurePrinters(pub Vec<ConfigurePrinter>);

    /// The flags of `lpadmin -p`. What is not given stays.
    #[derive(Default)]
    pub struct PrinterChange {
        pub device: Option<Device>,
        pub interface: Option<InterfaceSource>,
        /// The inner `None` removes it.
        pub login: Option<Option<Login>>,
        pub description: Option<Text>,
        pub location: Option<Text>,
        /// The name of the CUPS driver that the interface and the type stand for.
        pub driver: Option<Text>,
        /// A new printer is raw unless it is given a model or a type, and has no banner.
        pub starts_as_in_cups: bool,
        pub printer_types: Option<Vec<Name>>,
        pub content_types: Option<Vec<Name>>,
        pub options: Vec<Text>,
        pub recovery: Option<Recovery>,
        pub is_login_terminal: Option<bool>,
        pub charsets: Option<Vec<CharsetEntry>>,
        pub users: Vec<AccessChange>,
        pub forms: Vec<AccessChange>,
        pub alert: AlertChange,
        pub join: Vec<Name>,
        pub leave: Vec<Name>,
        /// `none` unmounts.
        pub mount_form: Option<Name>,
        /// For `mount_form`; the first if there is none.
        pub mount_tray: Option<u32>,
        pub mount_wheel: Option<Name>,
        pub trays: Option<u32>,
        pub accept_and_enable: bool,
        /// The inner `None` removes it.
        pub profile: Option<Option<Box<crate::profile::Profile>>>,
    }

    /// `-m`, `-e` or `-i`.
    pub enum InterfaceSource {
        Model(Name),
        Printer(Name),
        /// The command reads the file, with its user's rights.
        File { path: Text, content: Vec<u8> },
    }

    /// `lpadmin -x`.
    pub struct RemoveDestination(pub Name);

    /// `lpadmin -d`.
    pub struct SetDefault(pub Option<Name>);

    /// `lpadmin -S WHEEL -A`.
    pub struct ConfigureWheel {
        pub wheel: Name,
        pub alert: AlertChange,
    }

    /// The steps of `lpadmin -M -a`. The printer takes no other job from `Begin` until the
    /// connection closes.
    pub enum Align {
        Begin { printer: Name, form: Name },
        Print { filebreak: bool },
        End,
    }

    /// `lpusers`.
    pub enum Priorities {
        Get,
        SetDefault(Priority),
        /// For users who are not listed.
        SetLimit(Priority),
        /// `None` removes their limits.
        SetUsers(Vec<Text>, Option<Priority>),
    }

    /// A definition file as the user gave it, with its name for messages.
    pub struct Source {
        pub name: Text,
        pub content: Vec<u8>,
    }

    /// `name` may be `all`.
    pub struct Filters {
        pub name: Name,
        pub operation: FilterOperation,
    }

    /// What `lpfilter` is to do.
    pub enum FilterOperation {
        Define(Source),
        Delete,
        Restore,
        List { json: bool },
    }

    /// What `lpfilter` is to print.
    #[derive(Default)]
    pub struct FilterAnswer {
        pub listing: Vec<u8>,
        pub warnings: Warnings,
    }

    /// `name` may be `all`, or for alerts `any`.
    pub struct Forms {
        pub name: Name,
        pub operation: FormOperation,
    }

    /// What `lpforms` is to do.
    pub enum FormOperation {
        /// The command reads the overlays that the definition names, with its user's rights.
        Change { definition: Option<Source>, overlays: crate::sheets::Overlays, paper: Option<Name>, users: Vec<AccessChange>, alert: AlertChange },
        Delete,
        List,
    }

    /// What `lpforms` is to print.
    #[derive(Default)]
    pub struct FormAnswer {
        pub forms: Vec<(crate::form::Form, Option<AlignmentPattern>)>,
        pub warnings: Warnings,
    }

    /// What is printed while a form is lined up.
    #[derive(PartialEq, Eq)]
    pub struct AlignmentPattern {
        pub content_type: Name,
        pub data: Vec<u8>,
    }
}
