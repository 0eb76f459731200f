//! What the LPD server needs from the print service.

use liblp::{Name, Result, Text};

use super::Ticket;

/// The queues, on behalf of one admitted host.
pub trait Spooler {
    /// Is held until the sender has been told that its job is stored.
    type Receipt;

    /// Refuses a queue that takes no jobs.
    fn open(&mut self, queue: &Name) -> Result<()>;
    /// Refuses a job before its data has come.
    fn screen(&mut self, queue: &Name, ticket: &Ticket) -> Result<()>;
    /// Starts a file at the end of the list of files that belong to no job yet.
    fn begin_file(&mut self, size: Option<u64>) -> Result<()>;
    fn append(&mut self, bytes: &[u8]) -> Result<()>;
    /// Returns once the job is durable. `documents` are places in the list, with names; the files
    /// at the places in `spent` leave the list. With no documents there is nothing to print.
    fn submit(
        &mut self,
        job: (&Name, &Ticket),
        documents: &[(usize, Text)],
        spent: &[usize],
    ) -> Result<Self::Receipt>;
    /// Empties the list.
    fn discard(&mut self);

    fn status(&mut self, queue: &Name, long: bool, selectors: &[Text]) -> Result<Vec<u8>>;
    fn remove(&mut self, queue: &Name, agent: &Text, selectors: &[Text]) -> Result<Vec<u8>>;
}
