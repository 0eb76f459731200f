//! `lpstat --json`: one object, with a key for each kind of report.

use liblp::printer::{Banner, Switch};
use liblp::request::Outcome;
use liblp::status::{PrinterDetail, PrinterState, PrinterStatus, RequestState, RequestStatus};
use liblp::{Text, decode, options};
use serde_json::{Map, Value, json};

use super::charsets::Charset;
use super::query::Report;

/// Collects reports into one object.
#[derive(Default)]
pub struct Writer(Map<String, Value>);

impl Writer {
    fn extend(&mut self, key: &str, items: impl Iterator<Item = Value>) {
        if let Value::Array(list) = self.0.entry(key).or_insert(json!([])) {
            list.extend(items);
        }
    }

    pub fn add(&mut self, report: Report) {
        match report {
            Report::Scheduler { is_running } => {
                drop(self.0.insert("scheduler_is_running".into(), json!(is_running)))
            }
            Report::Socket(path) => {
                drop(self.0.insert("socket".into(), json!(path.display().to_string())))
            }
            Report::Names(all) => self.extend("names", all.iter().map(|it| json!(it.name))),
            Report::Default(name) => drop(self.0.insert("default".into(), json!(name))),
            Report::Classes(classes) => {
                self.extend(
                    "classes",
                    classes
                        .iter()
                        .map(|class| json!({"name": class.name, "members": class.members})),
                );
            }
            Report::Devices(printers) => {
                self.extend("devices", printers.iter().map(|printer| json!({"name": printer.name, "device": printer.device.to_string()})));
            }
            Report::Accepting(destinations) => {
                let item = |(name, accepting): &(_, &Switch)| json!({"name": name, "accepting": accepting.is_on(), "since": accepting.since.rfc3339(), "reason": text(&accepting.off_because)});
                self.extend("destinations", destinations.iter().map(item));
            }
            Report::Printers(printers) => {
                self.extend("printers", printers.into_iter().map(printer))
            }
            Report::Forms(forms) => {
                let item = |status: &&liblp::status::FormStatus| {
                    merged(
                        status.form.to_json(),
                        json!({"available": status.is_available, "mounted_on": status.mounted_on}),
                    )
                };
                self.extend("forms", forms.iter().map(item));
            }
            Report::Charsets(charsets) => {
                self.extend("charsets", charsets.into_iter().map(charset))
            }
            Report::Requests(requests) => self.extend("requests", requests.iter().map(request)),
            Report::Rows(_) | Report::Descriptions(..) => unreachable!("JSON asks for details"),
        }
    }

    pub fn finish(self) -> Value {
        self.0.into()
    }
}

fn text(text: &Option<Text>) -> Option<String> {
    text.as_ref().map(Text::to_string)
}

fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

fn printer(status: &PrinterStatus) -> Value {
    let enabled = &status.switches.enabled;
    let state = match status.state {
        PrinterState::Disabled | PrinterState::DisabledWithFault => "disabled",
        PrinterState::Faulted => "faulted",
        PrinterState::Printing => "printing",
        PrinterState::Idle => "idle",
    };
    let fault = status.fault.as_ref().map(|fault| {
        json!({"reason": fault.reason, "since": fault.since.rfc3339(), "next_try": fault.next_try.map(|time| time.rfc3339())})
    });
    let brief = json!({
        "name": status.name,
        "device": status.device.to_string(),
        "description": status.description.to_string(),
        "location": status.location.to_string(),
        "state": state,
        "enabled": enabled.is_on(),
        "since": enabled.since.rfc3339(),
        "reason": text(&enabled.off_because),
        "accepting": status.switches.accepting.is_on(),
        "available": status.is_available,
        "printing": status.printing.as_ref().map(ToString::to_string),
        "fault": fault,
        "form": status.switches.form,
        "trays": status.switches.trays,
        "wheel": status.switches.wheel,
    });
    merged(brief, status.detail.as_deref().map(configuration).unwrap_or_default())
}

fn configuration(detail: &PrinterDetail) -> Value {
    let printer = &detail.printer;
    let own = printer
        .delivery
        .entries()
        .into_iter()
        .chain(printer.rules.changed_entries())
        .chain(printer.layout.entries())
        .map(|(key, value)| (key.to_owned(), value));
    let passed_on = printer
        .options
        .iter()
        .map(|word| options::Word(word.as_bytes()))
        .map(|word| (word.key().into(), word.text().into()));
    json!({
        "content_types": printer.content_types,
        "printer_types": printer.printer_types,
        "interface": printer.interface.to_string(),
        "alert": printer.alert.as_ref().map(ToString::to_string),
        "after_fault": printer.recovery.to_string(),
        "users": printer.users.to_json(),
        "forms": printer.forms.to_json(),
        "banner": match printer.banner {
            Banner::Required => "always",
            Banner::Optional => "optional",
            Banner::OnRequest => "on-request",
            Banner::Never => "never",
        },
        "charsets": printer.charsets.iter().map(ToString::to_string).collect::<Vec<_>>(),
        "stty": printer.stty.to_string(),
        "options": own.chain(passed_on).filter(|(_, value)| !value.is_empty()).collect::<Value>(),
    })
}

fn charset(charset: &Charset) -> Value {
    let places = charset.places.iter().map(|place| json!({"printer": place.printer, "as": place.known_as, "mounted": place.is_mounted}));
    json!({"name": charset.name, "is_wheel": charset.is_wheel, "available_on": places.collect::<Value>()})
}

fn request(status: &RequestStatus) -> Value {
    let state = match status.state {
        RequestState::Queued | RequestState::Filtered => "queued",
        RequestState::Filtering => "filtering",
        RequestState::Held | RequestState::HeldByAdministrator => "held",
        RequestState::QueuedRemotely => "queued_remotely",
        RequestState::Printing => "printing",
        RequestState::Ended(Outcome::Printed) => "printed",
        RequestState::Ended(Outcome::Failed) => "failed",
        RequestState::Ended(Outcome::Cancelled) => "cancelled",
    };
    let brief = json!({
        "id": status.id.to_string(),
        "user": decode::lossy(&status.user.to_bytes()),
        "size": status.size,
        "submitted": status.submitted.rfc3339(),
        "state": state,
        "printer": status.printer,
        "position": status.position,
    });
    let detail = &status.detail;
    let names = |documents: &Vec<liblp::request::Document>| {
        documents.iter().map(|document| document.name.to_string()).collect::<Value>()
    };
    let more = json!({
        "destination": detail.destination,
        "priority": detail.priority.level(),
        "immediate": detail.is_immediate,
        "copies": detail.copies.count(),
        "form": detail.form,
        "charset": detail.charset,
        "waiting": detail.waits_because,
        "interruptions": detail.interruptions,
        "title": text(&detail.title),
        "files": detail.documents.as_ref().map(names),
    });
    merged(brief, more)
}
