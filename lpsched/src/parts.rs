//! The parts of a running scheduler: how they are joined, which performs each action, and how they
//! stop.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use liblp::Result;
use liblp::problem::OnFile;
use liblp::run::{RunEnd, RunReport};
use liblp::workers::{Pool, lock};
use lpqueue::{Action, FilterEnd, event};
use lpspool::sent::SentJobs;

use crate::aix::Monitors;
use crate::aix::QconfigFile;
use crate::directory::Sharing;
use crate::doors::{Doors, Sockets};
use crate::intake::Intake;
use crate::logging::report;
use crate::print::FirstSheets;
use crate::print::{self, Printing};
use crate::quotas::Quotas;
use crate::record::Recorder;
use crate::sent::LpdServers;
use crate::service::Run;
use crate::service::Service;
use crate::systemd;

/// Longer than a stopped job can take to die and give up its port.
const STOP_PATIENCE: Duration = Duration::from_secs(8);

/// Every part of the scheduler. Only the control socket and the start-up see them all.
pub struct Parts {
    pub service: &'static Service,
    pub intake: Intake,
    pub recorder: &'static Recorder,
    pub lpd_servers: LpdServers,
    pub qconfig: QconfigFile,
    pub monitors: &'static Monitors,
    pub sharing: Sharing,
    pub first_sheets: FirstSheets,
    /// `None` if it listens on no port.
    pub doors: Option<Doors>,
    printing: Printing,
    runs: Pool,
    stopping: Mutex<()>,
}

/// The parts last as long as the process.
pub fn for_ever<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

impl Parts {
    /// A scheduler that only edits the configuration has no `sockets`.
    pub fn join(service: &'static Service, sockets: Option<Sockets>) -> Result<&'static Self> {
        let (monitors, sent_jobs) =
            (for_ever(Monitors::default()), for_ever(SentJobs::load(&service.paths)));
        let quotas = for_ever(Quotas::new(service));
        let recorder = for_ever(Recorder::new(service, monitors));
        let sharing = Sharing::new(service, sockets.as_ref().map(|it| it.addresses.clone()));
        let doors = sockets.filter(|it| !it.is_empty()).map(|sockets| Doors::new(service, sockets));
        let parts = for_ever(Self {
            service,
            intake: Intake::new(service, monitors, quotas),
            recorder,
            lpd_servers: LpdServers::new(service, sent_jobs),
            qconfig: QconfigFile::new(service, monitors),
            monitors,
            sharing,
            first_sheets: FirstSheets::default(),
            doors: doors.transpose()?,
            printing: Printing::new(service, recorder, sent_jobs, quotas),
            runs: Pool::new("print"),
            stopping: Mutex::new(()),
        });
        service.set_performer(Box::new(|action, run| parts.perform(action, run)));
        Ok(parts)
    }

    fn perform(&'static self, action: Action, run: Arc<Run>) {
        let service = self.service;
        match action {
            Action::Print(order) => {
                let number = order.request.id.number;
                let end = move |report| service.end_run(number, event::RunEnded(number, report));
                let work = move || {
                    let report = self.printing.print(&order, &run);
                    tracing::debug!(request = %order.request.id, end = ?report.end, delivered = ?report.delivered, "attempt ends");
                    end(report)
                };
                self.runs.run(work).unwrap_or_else(|problem| {
                    end(RunReport::untouched(RunEnd::Fault(problem.to_string())))
                });
            }
            Action::Filter(order) => {
                let number = order.request.id.number;
                let end = move |end| service.end_run(number, event::FilterEnded(number, end));
                let work = move || {
                    let ended = print::filter(service, &order, &run.stop);
                    tracing::debug!(request = %order.request.id, end = ?ended, "filter ends");
                    end(ended)
                };
                self.runs
                    .run(work)
                    .unwrap_or_else(|problem| end(FilterEnd::Postponed(problem.to_string())));
            }
            // On a thread of its own, since this one may hold the configuration's lock.
            Action::SaveSwitches(printer) => report(self.runs.run(move || {
                let _turn = service.configuring();
                report(service.save_switches(&printer));
            })),
            Action::Alert(action, message) => service.notifier.alert(action, message),
            Action::Notify(request, message) => service.notifier.tell_owner_later(request, message),
            Action::Log(Some(id), text) => {
                tracing::warn!(request = %id, "{}", liblp::text::printable(&text))
            }
            Action::Log(None, text) => tracing::info!("{}", liblp::text::printable(&text)),
            Action::Changed(printers) => self.sharing.notice(printers),
            // These are done under the lock.
            Action::Stop(_) | Action::StopSending(_) | Action::Store(_) => {}
        }
    }

    /// Running jobs are stopped and stay in the queue; all that was acknowledged is on disk.
    pub fn stop(&self, failure: Option<&str>) -> ! {
        let _only_once = lock(&self.stopping);
        systemd::announce_stop();
        failure.inspect(|why| tracing::error!("stopping: {why}"));
        self.service.handle(event::Close());
        self.service.await_stops(STOP_PATIENCE, |_| true);
        let _no_change_is_cut_off = self.flush();
        self.intake.await_answers();
        let _ = std::fs::remove_file(self.service.paths.socket());
        tracing::info!("print services stopped");
        self.service.launcher.dismiss();
        std::process::exit(failure.is_some().into())
    }

    /// No change of configuration begins while the result is held.
    pub fn flush(&self) -> impl Sized {
        let configuring = self.service.configuring();
        self.intake.flush();
        self.recorder.flush();
        self.service.notifier.flush();
        for journal in self.service.journals() {
            report(journal.close().on_file("close a journal in", &self.service.paths.spool()));
        }
        configuring
    }
}
