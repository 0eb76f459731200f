//! The output of CUPS's `lpstat`, which lists classes among the printers.

use liblp::console::Console;
use liblp::description::Description;
use liblp::name::join;
use liblp::rows::Row;
use liblp::status::{RequestState, RequestStatus};
use lpcups::state;

use super::requests;

/// CUPS shows a job's size in whole KiB, its owner without a host, and its present destination.
pub fn row<'a>(row: Row<'a>, destination: &'a str) -> Row<'a> {
    let (size, position) = (row.size.next_multiple_of(1024), row.position.saturating_sub(1));
    Row { prefix: destination, system: None, size, position, ..row }
}

/// Nothing follows the date.
pub fn request(
    request: &RequestStatus,
    long: bool,
    writer: &mut requests::Writer,
    out: &mut Console,
) {
    if matches!(request.state, RequestState::Ended(_)) {
        return;
    }
    let destination = &request.detail.destination;
    writer.write_columns(&row(request.into(), destination), out);
    out.line("");
    if long {
        request
            .detail
            .waits_because
            .iter()
            .for_each(|why| out.line(format_args!("\tStatus: {why}")));
        out.line(format_args!(
            "\tAlerts: {}\n\tqueued for {destination}",
            state::job_state(request).1
        ));
    }
}

pub fn device(queue: &Description, out: &mut Console) {
    let uri = state::device_uri(queue);
    out.line(format_args!(
        "device for {}: {}",
        queue.name,
        uri.strip_prefix("file:").unwrap_or(&uri)
    ));
}

pub fn accepting(queue: &Description, out: &mut Console) {
    let (name, since) = (&queue.name, queue.accepting.since);
    match &queue.accepting.off_because {
        None => out.line(format_args!("{name} accepting requests since {since}")),
        Some(reason) => {
            out.line(format_args!("{name} not accepting requests since {since} -\n\t{reason}"))
        }
    }
}

pub fn printer(queue: &Description, (long, with_description): (bool, bool), out: &mut Console) {
    let (name, since) = (&queue.name, queue.enabled.since);
    let state = match &queue.printing {
        _ if !queue.enabled.is_on() => format!("disabled since {since} -"),
        Some(id) => format!("now printing {name}-{}.  enabled since {since}", id.number),
        None if queue.holds_new_jobs => format!("is holding new jobs.  enabled since {since}"),
        None => format!("is idle.  enabled since {since}"),
    };
    out.line(format_args!("printer {name} {state}"));
    let message = queue.state_message();
    if !message.is_empty() {
        out.line(format_args!("\t{message}"));
    }
    if long {
        out.line("\tForm mounted:\n\tContent types: any\n\tPrinter types: unknown");
    }
    if long || with_description {
        let alerts = state::printer_reasons(queue).join(" ");
        out.line(format_args!("\tDescription: {}\n\tAlerts: {alerts}", queue.caption()));
    }
    if long {
        write_settings(queue, out);
    }
}

/// CUPS has most of these lines only for the sake of System V's callers, and never varies them.
fn write_settings(queue: &Description, out: &mut Console) {
    out.line(format_args!("\tLocation: {}\n\tConnection: direct", queue.location));
    out.line("\tOn fault: no alert\n\tAfter fault: continue");
    let (heading, users) = match &queue.users.allow {
        Some(allowed) if allowed.is_empty() => ("allowed", "(none)".into()),
        Some(allowed) => ("allowed", join(allowed, "\n\t\t")),
        None if queue.users.deny.is_empty() => ("allowed", "(all)".into()),
        None => ("denied", join(&queue.users.deny, "\n\t\t")),
    };
    out.line(format_args!("\tUsers {heading}:\n\t\t{users}\n\tForms allowed:\n\t\t(none)"));
    out.line("\tBanner required\n\tCharset sets:\n\t\t(none)");
    out.line("\tDefault pitch:\n\tDefault page size:\n\tDefault port settings:");
}
