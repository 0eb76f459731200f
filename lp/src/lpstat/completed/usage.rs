//! Totals of finished requests.

use std::collections::BTreeMap;

use clap::ValueEnum;
use liblp::console::Console;
use liblp::history::Completed;
use liblp::request::Outcome;
use serde_json::Value;

use super::{cell, user_name};

const COUNTS: [&str; 5] = ["printed", "failed", "cancelled", "bytes", "pages"];

/// What usage is summed by.
#[derive(Clone, Copy, ValueEnum)]
pub enum By {
    User,
    Printer,
    Both,
}

impl By {
    fn pick<T>(self, user: T, printer: T) -> Vec<T> {
        match self {
            Self::User => vec![user],
            Self::Printer => vec![printer],
            Self::Both => vec![user, printer],
        }
    }

    pub fn columns(self) -> Vec<&'static str> {
        [&self.pick("user", "printer")[..], &COUNTS].concat()
    }
}

/// The sums so far.
pub struct Totals {
    by: By,
    sums: BTreeMap<Vec<String>, [u64; COUNTS.len()]>,
}

impl Totals {
    pub fn new(by: By) -> Self {
        Self { by, sums: BTreeMap::new() }
    }

    pub fn add(&mut self, request: &Completed) {
        let printer = request.printer.as_ref().unwrap_or(&request.destination);
        let sums = self.sums.entry(self.by.pick(user_name(request), printer.to_string()));
        let [printed, failed, cancelled] = [Outcome::Printed, Outcome::Failed, Outcome::Cancelled]
            .map(|outcome| u64::from(outcome == request.outcome));
        let bytes = request.size.saturating_mul(request.copies.into()) * printed;
        let counts = [printed, failed, cancelled, bytes, request.pages.unwrap_or(0)];
        for (sum, count) in sums.or_default().iter_mut().zip(counts) {
            *sum = sum.saturating_add(count);
        }
    }

    pub fn rows(self) -> impl Iterator<Item = Vec<Value>> {
        self.sums.into_iter().map(|(names, sums)| {
            names.into_iter().map(Value::from).chain(sums.map(Value::from)).collect()
        })
    }
}

/// Names go to the left of their columns, and counts to the right.
pub fn write_table(table: &[Vec<Value>], console: &mut Console) {
    let width = |column| table.iter().map(|row: &Vec<_>| cell(&row[column]).chars().count()).max();
    let widths: Vec<_> = (0..table.first().map_or(0, Vec::len)).filter_map(width).collect();
    for row in table {
        let cells = row.iter().map(cell).zip(&widths).enumerate().map(|(column, (text, width))| {
            let is_name = column + COUNTS.len() < row.len();
            if is_name { format!("{text:<width$}") } else { format!("{text:>width$}") }
        });
        console.line(liblp::name::join(cells, "  "));
    }
}
