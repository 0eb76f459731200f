//! Queues the jobs that waited in the old service, each in its owner's name, and each once.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;
use liblp::client::Client;
use liblp::description::Description;
use liblp::options::Word;
use liblp::problem::{OnFile, ProblemKind};
use liblp::protocol::{Accepted, ActFor, Submit};
use liblp::request::{Document, Handling};
use liblp::ticket::{Key, Ticket};
use liblp::{Problem, Result, Text, decode, wire};
use lpcups::state;

use super::apply::Importer;
use super::ledger::{Ledger, Stage};
use super::plan::{Job, Notes};
use super::report::Disposition;

fn send_file(client: &mut Client, name: &Text, path: &Path, is_packed: bool) -> Result<()> {
    let file = File::open(path).on_file("read", path)?;
    let size = file.metadata().on_file("read", path)?.len();
    let mut data: Box<dyn Read> =
        if is_packed { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    client.send(&Some(Document { name: name.clone(), size }))?;
    loop {
        let mut block = Vec::new();
        let length = (&mut data)
            .take(wire::BLOCK_SIZE as u64)
            .read_to_end(&mut block)
            .on_file("read", path)?;
        client.send_frames(&[&(length as u32).to_le_bytes(), &block[..]].concat())?;
        if length == 0 {
            return Ok(());
        }
    }
}

/// On a connection of its own, so that a failure leaves nothing half sent.
fn submit(mut client: Client, job: &Job) -> Result<Accepted> {
    let owner =
        decode::lossy(&client.ask(ActFor(Some(job.owner.clone())))?.to_bytes()).into_owned();
    client.ask(Submit { choices: job.choices.clone(), wait: false }).map_err(|problem| {
        match problem.kind {
            ProblemKind::NotAllowed => Problem::new(
                format!(
                    "Its owner, who is {owner} here, may not print on \"{}\".",
                    job.destination
                ),
                format!("Have '{owner}' in the list of lpadmin -u allow:, then import again."),
            ),
            _ => problem,
        }
    })?;
    let name = job.choices.title.clone().unwrap_or_default();
    job.files
        .iter()
        .try_for_each(|(path, is_packed)| send_file(&mut client, &name, path, *is_packed))?;
    client.send(&None::<Document>)?;
    client.answer()
}

fn adapt(job: &mut Job, queue: &Description, notes: &mut Notes) -> Result<()> {
    let is_raw = queue.language.is_none();
    if is_raw && job.needs_driver {
        job.choices.handling = Some(Handling::Hold);
        notes.push(Problem::new(
            format!(
                "It is held, since CUPS would have converted it, and \"{}\" would not.",
                queue.name
            ),
            "Give the printer a type with lpadmin -m standard -T, then use lp -i ID -H resume.",
        ));
    }
    let is_idle = |word: Word| match Key::of(word) {
        // cupsd gives every job one.
        Some(Key::ColorMode) => !state::honours(queue, &decode::lossy(word.0)),
        Some(Key::Raw | Key::JobSheets) => false,
        // A raw queue of CUPS did nothing with them either.
        _ => is_raw && !job.needs_driver && !queue.passes_options_on,
    };
    let ticket = job.choices.options.clone().map(Ticket::from).unwrap_or_default();
    job.choices.options = Some(Text::new(ticket.without(is_idle))?);
    Ok(())
}

impl Importer<'_> {
    fn ledger(&mut self) -> Result<&mut Ledger> {
        let ledger = self.ledger.take().map_or_else(|| Ledger::read(&self.options.paths), Ok)?;
        Ok(self.ledger.insert(ledger))
    }

    pub fn job(&mut self, mut job: Job, notes: &mut Notes) -> Result<Disposition> {
        match self.ledger()?.stage(&job.identity) {
            Some(Stage::Queued) => {
                notes.clear();
                return Ok(Disposition::Kept);
            }
            Some(Stage::Begun) => {
                job.choices.handling = Some(Handling::Hold);
                notes.push(Problem::new(
                    "It is held, since an import that was cut short may have queued it.",
                    "Look for it with lpstat -W all -o; then cancel this one, or use lp -i ID -H resume.",
                ));
            }
            Some(Stage::Refused) | None => {}
        }
        if !self.existing.has_destination(&job.destination) {
            return Err(Problem {
                remedy: "Add it, then import again.".into(),
                ..Problem::unknown_destination(&job.destination)
            });
        }
        if self.options.is_dry_run {
            return Ok(Disposition::Added);
        }
        let not_running =
            || Problem::new("Jobs need a running scheduler.", "Start lpsched, then import again.");
        let mut client = Client::try_connect(&self.options.paths)?.ok_or_else(not_running)?;
        let queue = client
            .describe(Some(&job.destination))?
            .ok_or_else(|| Problem::unknown_destination(&job.destination))?;
        adapt(&mut job, &queue, notes)?;
        let rejected = queue.accepting.off_because;
        self.ledger()?.record(&job.identity, Stage::Begun)?;
        rejected.iter().try_for_each(|_| self.set_accepting(&job.destination, None))?;
        let submitted = submit(client, &job);
        match &submitted {
            Ok(_) => self.ledger()?.record(&job.identity, Stage::Queued)?,
            Err(problem) if problem.kind == ProblemKind::Outage => {}
            Err(_) => self.ledger()?.record(&job.identity, Stage::Refused)?,
        }
        rejected
            .into_iter()
            .try_for_each(|reason| self.set_accepting(&job.destination, Some(reason)))?;
        let Accepted { id, warnings } = submitted?;
        notes.insert(0, Problem::note(format!("It is now request {id}.")));
        notes.extend(warnings);
        Ok(Disposition::Added)
    }
}
