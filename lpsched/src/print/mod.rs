//! Prints and filters jobs, as the queue orders.

mod attempt;
mod failover;
mod files;
mod filter;
mod first_sheet;
mod helper;
mod interface;
mod pages;
mod rendering;
mod sheets;

use liblp::run::RunReport;
use lpqueue::PrintOrder;
use lpspool::sent::SentJobs;

use crate::aix;
use crate::quotas::Quotas;
use crate::record::Recorder;
use crate::service::Run;
use crate::service::Service;

pub use filter::filter;
pub use first_sheet::FirstSheets;
pub use interface::{arguments, environment};
pub use sheets::files as sheet_files;

/// Prints jobs, each on the thread that asks.
pub struct Printing {
    tools: attempt::Tools,
    failover: failover::Failover,
}

impl Printing {
    pub fn new(
        service: &'static Service,
        recorder: &'static Recorder,
        sent_jobs: &'static SentJobs,
        quotas: &'static Quotas,
    ) -> Self {
        Self {
            tools: attempt::Tools { service, recorder, sent_jobs, quotas },
            failover: Default::default(),
        }
    }

    pub fn print(&self, order: &PrintOrder, run: &Run) -> RunReport {
        let print =
            || self.failover.print(order, run, |order| attempt::print(&self.tools, order, run));
        aix::with_operator_and_accounts(self.tools.service, order, &run.stop, print)
    }
}
