//! AIX mode: qconfig, `enq` and its family. They are a front door to the one scheduler and a view
//! of its queues; `lpsched` runs the backends.

pub mod accounts;
mod dialect;
mod enq;
mod family;
mod flavours;
mod jobs;
mod listing;
mod qb;
pub mod qconfig;
mod qprt;
mod rembak;
pub mod remote_flags;
mod session;
mod stanza_edits;
mod status;
mod submit;

use liblp::cli::Program;

pub use dialect::{flavour_of, set_dialect};
pub use flavours::PROGRAMS as FLAVOURS;
pub use stanza_edits::edit_qconfig;

pub const PROGRAMS: &[Program] = &[
    Program::command::<enq::Enq>("enq"),
    Program::command::<qprt::Qprt>("qprt"),
    Program::command::<family::Qchk>("qchk"),
    Program::command::<family::Qchk>("qstatus"),
    Program::command::<family::Qcan>("qcan"),
    Program::command::<family::Qpri>("qpri"),
    Program::command::<family::Qhld>("qhld"),
    Program::command::<family::Qmov>("qmov"),
    Program::command::<family::Qadm>("qadm"),
    Program::command::<family::Qdaemon>("qdaemon"),
    Program::command::<accounts::Pac>("pac"),
    Program::command::<dialect::SwitchPrt>("switch.prt"),
    Program::command::<stanza_edits::Mkque>("mkque"),
    Program::command::<stanza_edits::Mkquedev>("mkquedev"),
    Program::command::<stanza_edits::Chque>("chque"),
    Program::command::<stanza_edits::Chquedev>("chquedev"),
    Program::command::<stanza_edits::Rmque>("rmque"),
    Program::command::<stanza_edits::Rmquedev>("rmquedev"),
    Program::command::<listing::Lsque>("lsque"),
    Program::command::<listing::Lsquedev>("lsquedev"),
    Program::command::<listing::Lsallq>("lsallq"),
    Program::command::<listing::Lsallqdev>("lsallqdev"),
    Program::helper::<listing::Digest>("digest"),
    Program::helper::<qb::Qb>("qb"),
    Program::helper::<rembak::Rembak>("rembak"),
    Program::helper::<status::StatusFilter<false>>("aixshort"),
    Program::helper::<status::StatusFilter<true>>("aixlong"),
    Program::helper::<status::StatusFilter<false>>("aixv2short"),
    Program::helper::<status::StatusFilter<true>>("aixv2long"),
    Program::helper::<status::StatusFilter<false>>("attshort"),
    Program::helper::<status::StatusFilter<true>>("attlong"),
    Program::helper::<status::StatusFilter<false>>("bsdshort"),
    Program::helper::<status::StatusFilter<true>>("bsdlong"),
];

/// The programs that AIX keeps in `usr/lib/lpd`.
pub const STOCK_PROGRAMS: &[&str] = &[
    "digest",
    "qstatus",
    "rembak",
    "aixshort",
    "aixlong",
    "aixv2short",
    "aixv2long",
    "attshort",
    "attlong",
    "bsdshort",
    "bsdlong",
];
