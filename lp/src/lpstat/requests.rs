//! `lpstat -o`.

use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::request::Outcome;
use liblp::rows::Row;
use liblp::status::{RequestDetail, RequestState, RequestStatus};
use liblp::time::Epoch;
use liblp::{Problem, Result};

const CLASSIC_DATE: &str = "%b %d %H:%M";
const CUPS_DATE: &str = "%a %b %e %H:%M:%S %Y";
const USER_WIDTH: usize = 14;

/// Writes the lines of requests.
pub struct Writer {
    ranks: bool,
    date_format: String,
    /// Neighbours in a long queue mostly share their second.
    last_date: (Epoch, String),
    line: Vec<u8>,
}

impl Writer {
    pub fn new(ranks: bool) -> Result<Self> {
        let chosen = std::env::var("LP_DATE_FORMAT").ok().filter(|format| !format.is_empty());
        if let Some(format) = &chosen {
            Epoch(0).try_format(format).map_err(|problem: Problem| problem.at("LP_DATE_FORMAT"))?;
        }
        Ok(Self {
            ranks,
            date_format: chosen
                .unwrap_or(if Dialect::is_cups() { CUPS_DATE } else { CLASSIC_DATE }.into()),
            last_date: (Epoch(i64::MIN), String::new()),
            line: Vec::new(),
        })
    }

    pub fn write(&mut self, request: &RequestStatus, out: &mut Console) {
        self.write_columns(&request.into(), out);
        out.line("");
        write_detail(request, &request.detail, out);
    }

    pub fn write_short(&mut self, row: &Row, out: &mut Console) {
        self.write_columns(row, out);
        match row.state {
            RequestState::Ended(Outcome::Cancelled) => out.line(" canceled"),
            RequestState::Ended(Outcome::Printed) => out.line(" finished printing"),
            RequestState::Ended(Outcome::Failed) => out.line(" notifying user"),
            RequestState::Printing => {
                out.line(format_args!(" on {}", row.printer.unwrap_or(row.prefix)))
            }
            state => match condition(state) {
                Some(words) => out.line(format_args!(" {words}")),
                None => out.bytes(b"\n"),
            },
        }
    }

    /// Leaves the line open. It pads by hand, since `format!` would take most of a listing's time.
    pub fn write_columns(&mut self, row: &Row, out: &mut Console) {
        if self.last_date.0 != row.submitted {
            self.last_date = (row.submitted, row.submitted.format(&self.date_format));
        }
        let (line, mut digits) = (&mut self.line, itoa::Buffer::new());
        line.clear();
        if self.ranks {
            align_right(line, digits.format(row.position), 3);
            line.push(b' ');
        }
        let (id_width, gap) = if self.ranks { (21, " ") } else { (23, "   ") };
        let number = digits.format(row.number.0);
        align_left(line, &[row.prefix.as_bytes(), b"-", number.as_bytes()], id_width);
        match row.system {
            Some(system) => align_left(line, &[system, b"!", row.login], USER_WIDTH),
            None => align_left(line, &[row.login], USER_WIDTH),
        }
        align_right(line, digits.format(row.size), 7);
        line.extend(gap.as_bytes());
        line.extend(self.last_date.1.as_bytes());
        out.text(line);
    }
}

/// A blank follows the column.
fn align_left(line: &mut Vec<u8>, parts: &[&[u8]], width: usize) {
    let end = line.len() + width;
    parts.iter().for_each(|part| line.extend(*part));
    line.resize(line.len().max(end) + 1, b' ');
}

fn align_right(line: &mut Vec<u8>, text: &str, width: usize) {
    line.resize(line.len() + width.saturating_sub(text.len()), b' ');
    line.extend(text.as_bytes());
}

fn printer(request: &RequestStatus) -> &str {
    request.printer.as_deref().unwrap_or(&request.id.prefix)
}

/// The words for the states of a request that waits.
fn condition(state: RequestState) -> Option<&'static str> {
    match state {
        RequestState::HeldByAdministrator => Some("held by admin"),
        RequestState::Held => Some("being held"),
        RequestState::Filtered => Some("filtered"),
        RequestState::Filtering => Some("being filtered"),
        _ => None,
    }
}

fn write_detail(request: &RequestStatus, detail: &RequestDetail, out: &mut Console) {
    let mut parts = vec![match (request.state, &request.printer) {
        (RequestState::Printing, _) => format!("on {}", printer(request)),
        (RequestState::Ended(Outcome::Cancelled), _) => "canceled".into(),
        (RequestState::Ended(Outcome::Failed), _) => "failed".into(),
        (RequestState::Ended(Outcome::Printed), _) => format!("finished on {}", printer(request)),
        (RequestState::QueuedRemotely, _) => format!("queued remotely for {}", printer(request)),
        (_, Some(printer)) if *printer != request.id.prefix => format!("assigned {printer}"),
        _ => format!("queued for {}", detail.destination),
    }];
    if !matches!(request.state, RequestState::Ended(_)) {
        parts.extend(detail.form.iter().map(|form| format!("form {form}")));
        parts.extend(detail.charset.iter().map(|charset| format!("charset {charset}")));
    }
    parts.extend(condition(request.state).map(Into::into));
    out.line(format_args!("\t{}", parts.join(", ")));
    if let Some(reason) = &detail.waits_because {
        out.line(format_args!("\twaiting: {reason}"));
    }
    match detail.interruptions {
        0 => {}
        1 => out.line("\tinterrupted once: part or all of it may have printed already"),
        count => out.line(format_args!(
            "\tinterrupted {count} times: part or all of it may have printed already"
        )),
    }
}
