//! What a backend finds in its environment: the submitter's variables, and the facts of its job.

use std::ffi::{OsStr, OsString};

use liblp::Result;
use liblp::aix::{Burst, Surroundings};
use liblp::request::{Notify, Request};
use lpqueue::PrintOrder;

use super::Member;
use super::status::labels;
use crate::accounts::Account;
use crate::service::Service;

/// Variables that make a program load or run something, or that say who runs it. A `*` stands for
/// the rest of a name.
const FOR_THE_SUBMITTER_ONLY: &[&str] = &[
    "_AST_*",
    "_JAVA_OPTIONS",
    "AWKLIBPATH",
    "AWKPATH",
    "BASH*",
    "CDPATH",
    "CLASSPATH",
    "EDITOR",
    "ENV",
    "FPATH",
    "GCONV_PATH",
    "GEM_*",
    "GETCONF_DIR",
    "GLIBC_TUNABLES",
    "GLOBIGNORE",
    "GS_*",
    "HOME",
    "HOSTALIASES",
    "IFS",
    "JAVA_*",
    "JDK_*",
    "LD_*",
    "LDR_*",
    "LESS*",
    "LIBPATH",
    "LOCALDOMAIN",
    "LOCPATH",
    "LOGNAME",
    "LUA_*",
    "MALLOC_*",
    "NIS_PATH",
    "NLSPATH",
    "NODE_*",
    "OPENSSL_*",
    "PAGER",
    "PATH",
    "PERL*",
    "PHP*",
    "PROMPT_COMMAND",
    "PS4",
    "PYTHON*",
    "RES*_CONF",
    "RES_OPTIONS",
    "RUBY*",
    "SHELL*",
    "SSH_*",
    "TCLLIBPATH",
    "TERMINFO*",
    "TMPDIR",
    "TZDIR",
    "USER",
    "VISUAL",
    "XDG_*",
    "ZDOTDIR",
];

fn is_for_the_submitter_only(name: &OsStr) -> bool {
    let name = name.to_string_lossy();
    FOR_THE_SUBMITTER_ONLY.iter().any(|pattern| match pattern.split_once('*') {
        Some((start, end)) => name.starts_with(start) && name.ends_with(end),
        None => name == *pattern,
    })
}

/// The submitter's directory and variables, as far as the account that runs the job may have them.
pub fn surroundings(
    service: &Service,
    request: &Request,
    runner: &Account,
) -> Result<Surroundings> {
    if request.aix.is_none() {
        return Ok(Surroundings::default());
    }
    let mut found = service.spool.surroundings(request.id.number)?;
    let is_submitter = runner.uid == request.owner.uid && request.owner.user.system.is_none();
    found.variables.retain(|(name, _)| {
        name != "LP_ROOT" && (is_submitter || !is_for_the_submitter_only(name))
    });
    // The backend must find qb, and this service's enq.
    for (_, path) in found.variables.iter_mut().filter(|(name, _)| name == "PATH") {
        *path = [service.paths.bin().as_os_str(), path].join(":".as_ref());
    }
    Ok(found)
}

pub fn facts(
    service: &Service,
    order: &PrintOrder,
    member: &Member,
) -> Vec<(&'static str, OsString)> {
    let (request, device) = (&order.request, member.device());
    let extras = request.aix.as_deref().cloned().unwrap_or_default();
    let run = service.state().queue().backend_run(request.id.number).copied();
    let turn = run.unwrap_or_default().turn;
    // In qconfig, a group is a run of jobs from one user.
    let burst = |asked: Option<Burst>, configured, is_within_group| match configured {
        Burst::Group if is_within_group => asked.unwrap_or(Burst::Never),
        _ => asked.unwrap_or(configured),
    };
    let no_banner = request.settings.options.omits_banner();
    let header = extras.header.or(no_banner.then_some(Burst::Never));
    let feed = device.feed.filter(|_| turn.is_last).map(|pages| pages.to_string());
    let digit = |is_true: bool| u8::from(is_true).to_string();
    let own = [
        ("PIOQNAME", member.queue.name.to_string()),
        ("PIOQDNAME", device.name.to_string()),
        ("PIOJOBNUM", request.id.number.to_string()),
        ("PIOQDATE", request.submitted.to_string()),
        ("PIOCOPIES", order.plan.copies.to_string()),
        ("PIOHEADER", burst(header, device.header, turn.follows_same_user).to_string()),
        ("PIOTRAILER", burst(extras.trailer, device.trailer, turn.precedes_same_user).to_string()),
        ("PIOFEED", feed.unwrap_or("never".into())),
        ("PIOALIGN", digit(device.aligns)),
        ("PIOWASIDLE", digit(turn.was_idle)),
        ("PIOMAILONLY", digit(extras.mail_only || request.settings.notify == Notify::Mail)),
        ("LP_DIALECT", "aix".into()),
    ];
    let texts = ["PIOTITLE", "PIOFROM", "PIOTO"].into_iter().zip(labels(
        &request.owner.user,
        &request.settings.title,
        &request.documents,
        request.aix.as_deref(),
    ));
    let texts = texts.chain([("PIOCMDLINE", extras.command_line)]);
    (own.into_iter().map(|(name, value)| (name, value.into())))
        .chain(texts.map(|(name, value)| (name, value.as_os_str().into())))
        .chain([("LOCALPATH", service.paths.bin().into())])
        .collect()
}
