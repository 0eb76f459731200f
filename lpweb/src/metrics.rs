//! `/metrics`, in Prometheus's text format. Names hold nothing that a label would have to escape.

use std::fmt::Write;

use liblp::request::Outcome;
use liblp::time::Epoch;
use liblp::view::{Condition, Gauges, Tally};

use crate::http::{Response, Status};

const OUTCOMES: [(Outcome, &str); 3] =
    [(Outcome::Printed, "printed"), (Outcome::Failed, "failed"), (Outcome::Cancelled, "cancelled")];

struct Exposition<'a> {
    text: String,
    all: &'a [Gauges],
}

/// A second label with its value, if any, and the sample.
type Sample = (Option<(&'static str, &'static str)>, u64);

impl Exposition<'_> {
    fn family<S: IntoIterator<Item = Sample>>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl Fn(&Gauges) -> S,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.text, "# HELP sysvlp_{name} {help}\n# TYPE sysvlp_{name} {kind}");
        for gauges in self.all {
            for (label, sample) in samples(gauges) {
                let _ = write!(self.text, "sysvlp_{name}{{destination=\"{}\"", gauges.destination);
                if let Some((key, value)) = label {
                    let _ = write!(self.text, ",{key}=\"{value}\"");
                }
                let _ = writeln!(self.text, "}} {sample}");
            }
        }
    }

    fn plain(&mut self, name: &str, help: &str, sample: impl Fn(&Gauges) -> Option<u64>) {
        self.family(name, help, |gauges| sample(gauges).map(|sample| (None, sample)));
    }

    fn by_outcome(&mut self, name: &str, help: &str, part: fn(Tally) -> u64) {
        self.family(name, help, |gauges| {
            OUTCOMES.map(|(it, word)| (Some(("outcome", word)), part(gauges.totals.of(it))))
        });
    }
}

pub fn response(all: &[Gauges], now: Epoch) -> Response {
    let age = |since: Option<Epoch>| since.map_or(0, |since| (now.0 - since.0).max(0) as u64);
    let mut out = Exposition { text: String::new(), all };
    out.plain("queue_jobs", "Jobs that wait, are held or are printing.", |it| {
        Some(it.queued as u64)
    });
    out.plain("queue_oldest_job_age_seconds", "Age of the oldest of them, or 0.", |it| {
        Some(age(it.oldest))
    });
    out.plain("queue_accepting", "1 if new jobs are accepted.", |it| Some(it.is_accepting.into()));
    out.family("printer_state", "1 for the state that the printer is in.", |gauges| {
        let states = |current: Condition| {
            Condition::ALL.map(|it| (Some(("state", it.word())), (it == current).into()))
        };
        gauges.condition.into_iter().flat_map(states)
    });
    out.plain("printer_fault_duration_seconds", "How long its fault has lasted, or 0.", |it| {
        it.condition.map(|_| age(it.faulted_since))
    });
    out.plain("printer_faults_total", "Faults that have begun; retries do not count.", |it| {
        it.condition.map(|_| it.faults)
    });
    out.by_outcome("jobs_total", "Jobs that have ended.", |tally| tally.jobs);
    out.by_outcome("job_bytes_total", "Their size as submitted, of one copy.", |tally| tally.bytes);
    Response::new(Status::OK, "text/plain; version=0.0.4; charset=utf-8", out.text)
}
