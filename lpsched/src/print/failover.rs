//! Offers a directory queue's job to its servers in turn, for as long as none can have taken it.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use liblp::device::Device;
use liblp::run::{RunEnd, RunReport};
use liblp::workers::lock;
use lpqueue::{PrintOrder, Setup};

use crate::directory;
use crate::service::Run;

/// How long a server that has failed is tried last, so that not every job waits for it.
const DEMOTION_TIME: Duration = Duration::from_secs(300);

/// Remembers when each server last failed.
#[derive(Default)]
pub struct Failover {
    failed_at: Mutex<BTreeMap<String, Instant>>,
}

impl Failover {
    /// Any other printer gets one `attempt`.
    pub fn print(
        &self,
        order: &PrintOrder,
        run: &Run,
        attempt: impl Fn(&PrintOrder) -> RunReport,
    ) -> RunReport {
        let Some(shared) = directory::Shared::of(&order.setup) else {
            return attempt(order);
        };
        let mut routes = shared.queue.willing_routes(&order.request.owner.user.login);
        let mut failed_at = lock(&self.failed_at);
        failed_at.retain(|_, time| time.elapsed() < DEMOTION_TIME);
        routes.sort_by_key(|route| failed_at.get(&route.uri).copied());
        drop(failed_at);

        let (mut faults, mut was_marked, mut is_blocked) = (Vec::new(), false, false);
        for (route, device) in
            routes.iter().filter_map(|it| Some((it, directory::device(it).ok()?)))
        {
            let report = attempt(&addressed(order, device));
            was_marked |= report.was_marked;
            is_blocked |= matches!(report.end, RunEnd::Blocked(_));
            let has_stalled = run.has_reported_fault.swap(false, Ordering::Relaxed);
            match report.end {
                RunEnd::Printed => _ = lock(&self.failed_at).remove(&route.uri),
                // A cancel, or the refusal of one job, says nothing of the server.
                RunEnd::Stopped | RunEnd::Blocked(_)
                    if !has_stalled && !report.may_have_printed() => {}
                RunEnd::Stopped if !has_stalled => {}
                RunEnd::Fault(_) | RunEnd::Blocked(_) | RunEnd::Stopped => {
                    lock(&self.failed_at).insert(route.uri.clone(), Instant::now());
                }
                _ => {}
            }
            match report.end {
                RunEnd::Fault(reason) | RunEnd::Blocked(reason)
                    if !report.may_have_printed() && !run.stop.is_requested() =>
                {
                    faults.push(reason)
                }
                _ => {
                    faults.iter().for_each(
                        |why| tracing::warn!(request = %order.request.id, "passed over: {why}"),
                    );
                    return RunReport { was_marked, ..report };
                }
            }
        }
        // In one order, or each try would look like a new fault.
        faults.sort();
        faults
            .extend(faults.is_empty().then(|| "No server takes this request just now.".to_owned()));
        let end = if is_blocked { RunEnd::Blocked } else { RunEnd::Fault };
        RunReport { was_marked, ..RunReport::untouched(end(faults.join("\n"))) }
    }
}

fn addressed(order: &PrintOrder, device: Device) -> PrintOrder {
    let mut setup = Setup::clone(&order.setup);
    setup.printer.device = device;

    PrintOrder {
        request: order.request.clone(),
        setup: Arc::new(setup),
        plan: order.plan.clone(),
        progress: order.progress.clone(),
    }
}
