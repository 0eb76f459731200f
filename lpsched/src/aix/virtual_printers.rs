//! What is known of a virtual printer before a job reaches it: whether it takes the job's flags,
//! and whether it works at all.

use std::ffi::OsString;
use std::time::Duration;

use liblp::health::Finding;
use liblp::health::Severity::{Critical, Warning};
use liblp::request::Request;
use liblp::{Problem, Result};
use lpqueue::listing::QueueAccess;
use lpqueue::{Draft, Setup};
use lpsystem::stop::Stop;
use pio::{Flaws, VirtualPrinter};
use qdaemon::qconfig::Backend;

use super::{Member, backend};
use crate::child::{Ended, Program};
use crate::launcher::Exit;
use crate::service::Service;

const CHECK_TIME_LIMIT: Duration = Duration::from_secs(10);

/// With the words that qconfig gives its backend.
fn virtual_printer(member: &Member) -> Option<(VirtualPrinter, Vec<OsString>)> {
    let Backend::Piobe { arguments } = &member.device().backend else { return None };
    let printer =
        VirtualPrinter { queue: member.queue.name.clone(), device: member.device().name.clone() };
    Some((printer, arguments.iter().map(|word| word.as_os_str().into()).collect()))
}

/// Refuses flags that a device which could get the job would fail it for. `heads` are the starts
/// of its documents.
pub fn check_flags<'a>(
    service: &'static Service,
    draft: &Draft,
    heads: impl Iterator<Item = &'a [u8]>,
) -> Result<()> {
    let choices = &draft.choices;
    let is_flag = |word: liblp::options::Word| word.0.starts_with(b"-");
    let has_flags = choices.aix.as_ref().is_some_and(|extras| !extras.options.is_empty())
        || choices
            .options
            .iter()
            .any(|list| liblp::ticket::Ticket::parse(list).words().any(is_flag));
    // An LPD client would offer a refused job for ever, ahead of its others.
    if !has_flags || draft.owner.user.system.is_some() {
        return Ok(());
    }
    let (request, members) = service.read(|queue| {
        let (request, printer, ..) = queue.preview(draft)?;
        let catalogue = &queue.catalogue();
        let class = catalogue.classes.get(&request.settings.destination);
        let printers = class.map_or(std::slice::from_ref(&printer), |class| &class.members);
        let member = |name| Member::of(&catalogue.printers.get(name)?.setup).cloned();
        Result::Ok((request, printers.iter().filter_map(member).collect::<Vec<_>>()))
    })?;
    let heads = pio::heads_for_check(heads);
    let refusal = members.iter().find_map(|member| refusal(service, &request, member, &heads));
    refusal.map_or(Ok(()), Err)
}

/// None also if the check cannot be made, or the printer is broken: that is not the job's trouble.
fn refusal(service: &Service, request: &Request, member: &Member, heads: &[u8]) -> Option<Problem> {
    let ((printer, _), piobe) = (virtual_printer(member)?, &member.device().backend);
    let start = [backend::path(service, piobe).into(), "--check".into(), "--heads".into()];
    let command = start.into_iter().chain(backend::arguments(piobe, request, &[])?).collect();
    let mut program = Program::new(service.identity.runner_of(&request.owner).ok()?, command);
    program.time_limit = Some(CHECK_TIME_LIMIT);
    program.environment = vec![
        ("PIOQNAME", printer.queue.as_str().into()),
        ("PIOQDNAME", printer.device.as_str().into()),
        backend::argument_counts(piobe, 0),
    ];
    let program = program.with_input_text(heads).ok()?;
    let (ended, errors) = program.run(service.launcher, &mut std::io::sink(), &Stop::default());
    let Ended::ByItself(Exit::Code(code)) = ended else { return None };
    let why = errors.lines().last().unwrap_or_default().trim_start_matches("piobe: ");
    let cause = format!("{printer} does not take these flags, so nothing was submitted.");
    (code == i32::from(pio::JOB_FAILED)).then(|| Problem::new(cause, why))
}

/// For `sysvlp check`.
pub fn examine(service: &Service, setup: &Setup) -> Vec<Finding> {
    let Some((printer, words)) = Member::of(setup).and_then(virtual_printer) else {
        return Vec::new();
    };
    let subject = format!("virtual printer {printer}");
    let Flaws { fatal, lesser } = match printer.load_for_printing(&service.paths) {
        Ok(definition) => Flaws::of(&definition, &words, &service.paths),
        Err(problem) => return vec![Critical.about(subject, problem)],
    };
    let fatal = fatal.map(|problem| Critical.about(&subject, problem));
    fatal.into_iter().chain(lesser.into_iter().map(|it| Warning.about(&subject, it))).collect()
}
