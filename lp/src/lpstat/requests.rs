//! `lpstat -o`.

use liblp::access::User;
use liblp::console::Console;
use liblp::request::Outcome;
use liblp::status::{RequestDetail, RequestState, RequestStatus};
use liblp::time::Epoch;
use liblp::{Problem, RequestId, Result};

const CLASSIC_DATE: &str = "%b %d %H:%M";
const USER_WIDTH: usize = 14;

pub struct Writer {
    ranks: bool,
    date_format: String,
    /// Neighbours in a long queue mostly share their second.
    last_date: (Epoch, String),
}

impl Writer {
    pub fn new(ranks: bool) -> Result<Self> {
        let chosen = std::env::var("LP_DATE_FORMAT").ok().filter(|format| !format.is_empty());
        if let Some(format) = &chosen {
            Epoch(0).try_format(format).map_err(|problem: Problem| problem.at("LP_DATE_FORMAT"))?;
        }
        Ok(Self {
            ranks,
            date_format: chosen.unwrap_or(CLASSIC_DATE.into()),
            last_date: (Epoch(i64::MIN), String::new()),
        })
    }

    pub fn write(&mut self, request: &RequestStatus, out: &mut Console) {
        if self.ranks {
            out.bytes(format!("{:3} ", request.position).as_bytes());
        }
        self.write_columns(&request.id, &request.user, request.size, request.submitted, out);
        match &request.detail {
            None => out.line(suffix(request)),
            Some(detail) => {
                out.line("");
                write_detail(request, detail, out);
            }
        }
    }

    /// Leaves the line open.
    pub fn write_columns(
        &mut self,
        id: &RequestId,
        user: &User,
        size: u64,
        submitted: Epoch,
        out: &mut Console,
    ) {
        if self.last_date.0 != submitted {
            self.last_date = (submitted, submitted.format(&self.date_format));
        }
        let mut user = user.to_bytes();
        user.resize(user.len().max(USER_WIDTH), b' ');
        let (id_width, gap) = if self.ranks { (21, " ") } else { (23, "   ") };
        out.bytes(format!("{id:<id_width$} ").as_bytes());
        out.bytes(&user);
        out.bytes(format!(" {size:7}{gap}{}", self.last_date.1).as_bytes());
    }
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

fn suffix(request: &RequestStatus) -> String {
    match request.state {
        RequestState::Ended(Outcome::Cancelled) => " canceled".into(),
        RequestState::Ended(Outcome::Printed) => " finished printing".into(),
        RequestState::Ended(Outcome::Failed) => " notifying user".into(),
        RequestState::Printing => format!(" on {}", printer(request)),
        state => condition(state).map(|words| format!(" {words}")).unwrap_or_default(),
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
