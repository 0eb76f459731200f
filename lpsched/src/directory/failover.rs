//! Offers a directory queue's job to its servers in turn, for as long as none can have taken it.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use liblp::device::Device;
use liblp::workers::lock;
use lpqueue::{PrintOrder, RunEnd, RunReport, Setup};

use super::stand_in;
use crate::service::{Run, Service};

/// How long a server that has failed is tried last, so that not every job waits for it.
const DISGRACE: Duration = Duration::from_secs(300);

static FAILED_AT: Mutex<BTreeMap<String, Instant>> = Mutex::new(BTreeMap::new());

/// [`crate::print::print`], for any printer.
pub fn print(service: &'static Service, order: &PrintOrder, run: &Run) -> RunReport {
    let Some(shared) = super::Shared::of(&order.setup) else {
        return crate::print::print(service, order, run);
    };
    let mut routes = shared.queue.willing_routes(&order.request.owner.user.login);
    let mut failed_at = lock(&FAILED_AT);
    failed_at.retain(|_, time| time.elapsed() < DISGRACE);
    routes.sort_by_key(|route| failed_at.get(&route.uri).copied());
    drop(failed_at);

    let (mut faults, mut was_marked, mut is_blocked) = (Vec::new(), false, false);
    for (route, device) in routes.iter().filter_map(|it| Some((it, stand_in::device(it).ok()?))) {
        let report = crate::print::print(service, &addressed(order, device), run);
        was_marked |= report.was_marked;
        is_blocked |= matches!(report.end, RunEnd::Blocked(_));
        let has_stalled = run.has_reported_fault.swap(false, Ordering::Relaxed);
        match report.end {
            RunEnd::Printed => _ = lock(&FAILED_AT).remove(&route.uri),
            // A cancel, or the refusal of one job, says nothing of the server.
            RunEnd::Stopped | RunEnd::Blocked(_) if !has_stalled && !report.bytes_left => {}
            RunEnd::Stopped if !has_stalled => {}
            RunEnd::Fault(_) | RunEnd::Blocked(_) | RunEnd::Stopped => {
                lock(&FAILED_AT).insert(route.uri.clone(), Instant::now());
            }
            _ => {}
        }
        match report.end {
            RunEnd::Fault(reason) | RunEnd::Blocked(reason)
                if !report.bytes_left && !run.stop.is_requested() =>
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
    faults.extend(faults.is_empty().then(|| "No server takes this request just now.".to_owned()));
    let end = if is_blocked { RunEnd::Blocked } else { RunEnd::Fault };
    RunReport { was_marked, ..RunReport::untouched(end(faults.join("\n"))) }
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
