//! `lpq` in the layout of CUPS.

use liblp::client::Client;
use liblp::console::Console;
use liblp::protocol::{ListRequests, Selection};
use liblp::{Name, Problem, Result, Text};
use lpcups::state::{PrinterState, printer_state};
use lpsystem::lpd::listing::Row;

/// What to list.
pub struct CupsListing<'a> {
    /// `None` for all.
    pub queue: Option<Name>,
    pub selectors: &'a [Text],
    pub long: bool,
}

impl CupsListing<'_> {
    /// Returns whether there were any jobs.
    pub fn show(&self, client: &mut Client, console: &mut Console) -> Result<bool> {
        if let Some(name) = &self.queue {
            let queue =
                client.describe(Some(name))?.ok_or_else(|| Problem::unknown_destination(name))?;
            let state = match printer_state(&queue) {
                PrinterState::Idle => "ready",
                PrinterState::Processing => "ready and printing",
                PrinterState::Stopped => "not ready",
            };
            console.line(format_args!("{name} is {state}"));
        }
        let selection =
            self.queue.as_ref().map_or(Selection::All, |it| Selection::Operand(it.into()));
        let found = client.follow_requests(ListRequests { selection })?;
        console.warn_all(&found.warnings);
        let rows: Vec<_> =
            Row::rank(&found.requests).filter(|(row, _)| row.is_among(self.selectors)).collect();
        match (rows.is_empty(), self.long) {
            (true, _) => console.line("no entries"),
            (false, false) => {
                console.line("Rank    Owner   Job     File(s)                         Total Size")
            }
            (false, true) => {}
        }
        for (row @ Row { owner, number, .. }, request) in &rows {
            let (rank, size) = (row.rank_word(), request.size.next_multiple_of(1024));
            let title = request.caption().map_or("unknown".into(), Text::to_string);
            match self.long {
                true => console.line(format_args!(
                    "\n\n{owner}: {rank:<33} [job {number} localhost]\n        {title:<39.39} {size} bytes"
                )),
                false => console.line(format_args!("{rank:<7} {owner:<7.7} {number:<7} {title:<31.31} {size} bytes")),
            }
        }
        Ok(!rows.is_empty())
    }
}
