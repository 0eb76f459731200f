//! `lpstat -W completed` and `--usage`. Requests are written as they come, so a log of any length
//! takes the same memory.

mod usage;

use clap::{Args, ValueEnum};
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::history::{Completed, ListCompleted, parse_time};
use liblp::request::Outcome;
use liblp::rows::Row;
use liblp::status::RequestState;
use liblp::time::Epoch;
use liblp::{Problem, Result, decode};
use serde_json::{Value, json};

use super::{Question, Topic, cups, requests};

/// The flags that go with `-W completed`.
#[derive(Args)]
pub struct Flags {
    /// Which requests -o and -u list; finished ones come from the log, and must match both flags
    #[arg(short = 'W', value_name = "WHICH")]
    which: Option<Which>,
    /// Total the finished requests, by user and printer or by one of them
    #[arg(long, value_name = "BY", num_args = 0..=1, default_missing_value = "both")]
    usage: Option<usage::By>,
    /// Only finished requests that were submitted at this time or later, such as 2026-05-01
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Epoch>,
    /// Only finished requests that were submitted before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    before: Option<Epoch>,
    /// With -W completed or --usage: write CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Which {
    Completed,
    NotCompleted,
    All,
}

/// The history that was asked for.
pub struct History {
    call: ListCompleted,
    usage: Option<usage::By>,
    csv: bool,
}

impl Flags {
    /// Takes the questions about requests for itself, unless the queue is wanted too.
    pub fn claim(&self, questions: &mut Vec<Question>) -> Result<Option<History>> {
        if self.which.map_or(self.usage.is_none(), |which| which == Which::NotCompleted) {
            let has_flags =
                self.csv || self.usage.is_some() || self.since.or(self.before).is_some();
            let remedy = "--csv, --since, --before and --usage are for finished requests: give -W completed.";
            return if has_flags { Err(Problem::illegal_combination(remedy)) } else { Ok(None) };
        }
        let items = |topic| {
            let lists = questions.iter().filter(|it| it.topic == topic).map(|it| it.items.clone());
            lists.collect::<Option<Vec<_>>>().unwrap_or_default().concat()
        };
        let has = |topic| questions.iter().any(|question| question.topic == topic);
        let call = ListCompleted {
            only_own: self.usage.is_none() && !has(Topic::Requests) && !has(Topic::Users),
            users: items(Topic::Users),
            operands: items(Topic::Requests),
            since: self.since,
            before: self.before,
        };
        if self.which != Some(Which::All) {
            questions.retain(|it| {
                !matches!(it.topic, Topic::Requests | Topic::Users | Topic::OwnRequests)
            });
        }
        if self.csv && !questions.is_empty() {
            return Err(Problem::illegal_combination("--csv writes only finished requests."));
        }
        Ok(Some(History { call, usage: self.usage, csv: self.csv }))
    }
}

const COLUMNS: [&str; 12] = [
    "id",
    "user",
    "destination",
    "printer",
    "state",
    "submitted",
    "size",
    "copies",
    "pages",
    "interruptions",
    "form",
    "title",
];

impl History {
    fn each(
        &self,
        client: &mut Client,
        console: &mut Console,
        mut show: impl FnMut(&Completed, &mut Console),
    ) -> Result<()> {
        console.warn_all(&client.ask(self.call.clone())?);
        loop {
            let batch: Vec<Completed> = client.answer()?;
            if batch.is_empty() {
                return Ok(());
            }
            batch.iter().for_each(|request| show(request, console));
        }
    }

    fn rows(
        &self,
        client: &mut Client,
        console: &mut Console,
        mut show: impl FnMut(Vec<Value>, &mut Console),
    ) -> Result<()> {
        let Some(by) = self.usage else {
            return self.each(client, console, |request, console| show(row(request), console));
        };
        let mut totals = usage::Totals::new(by);
        self.each(client, console, |request, _| totals.add(request))?;
        totals.rows().for_each(|row| show(row, console));
        Ok(())
    }

    fn columns(&self) -> Vec<&'static str> {
        self.usage.map_or(COLUMNS.into(), usage::By::columns)
    }

    pub fn write(&self, client: &mut Client, is_long: bool, console: &mut Console) -> Result<()> {
        let mut heading: Vec<Value> = self.columns().into_iter().map(Into::into).collect();
        if self.csv {
            write_csv(&heading, console);
            return self.rows(client, console, |row, console| write_csv(&row, console));
        }
        if self.usage.is_some() {
            heading.iter_mut().for_each(|it| *it = cell(it).to_uppercase().into());
            let mut table = vec![heading];
            self.rows(client, console, |row, _| table.push(row))?;
            usage::write_table(&table, console);
            return Ok(());
        }
        let mut writer = requests::Writer::new(false)?;
        self.each(client, console, |request, console| {
            write_line(request, &mut writer, is_long, console)
        })
    }

    /// Adds its key to the object of the other reports.
    pub fn write_json(
        &self,
        client: &mut Client,
        others: &Value,
        console: &mut Console,
    ) -> Result<()> {
        let (others, columns) = (others.to_string(), self.columns());
        let start = others.strip_suffix('}').unwrap_or(&others);
        let comma = if start == "{" { "" } else { "," };
        let key = if self.usage.is_some() { "usage" } else { "completed" };
        console.text(format!("{start}{comma}\"{key}\":[").as_bytes());
        let mut separator = "";
        let listed = self.rows(client, console, |row, console| {
            let object: Value = columns.iter().copied().zip(row).collect();
            console.text(format!("{separator}{object}").as_bytes());
            separator = ",";
        });
        console.line("]}");
        listed
    }
}

fn user_name(request: &Completed) -> String {
    decode::lossy(&request.user.to_bytes()).into_owned()
}

fn row(request: &Completed) -> Vec<Value> {
    let state = match request.outcome {
        Outcome::Printed => "printed",
        Outcome::Failed => "failed",
        Outcome::Cancelled => "cancelled",
    };
    vec![
        json!(request.id.to_string()),
        json!(user_name(request)),
        json!(request.destination),
        json!(request.printer),
        json!(state),
        json!(request.submitted.rfc3339()),
        json!(request.size),
        json!(request.copies),
        json!(request.pages),
        json!(request.interruptions),
        json!(request.form),
        json!(request.title.as_ref().map(ToString::to_string)),
    ]
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => liblp::text::printable(text).into(),
        other => other.to_string(),
    }
}

fn write_csv(row: &[Value], console: &mut Console) {
    // A spreadsheet would run a title that starts like a formula.
    let inert =
        |text: String| match text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t']) {
            true => format!("'{text}"),
            false => text,
        };
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    // Memory takes every write.
    let _ = writer.write_record(row.iter().map(cell).map(inert));
    console.bytes(&writer.into_inner().unwrap_or_default());
}

fn write_line(
    request: &Completed,
    writer: &mut requests::Writer,
    is_long: bool,
    out: &mut Console,
) {
    let Completed { id, user, size, submitted, .. } = request;
    let state = RequestState::Ended(request.outcome);
    let row = Row::new(id, user, *size, *submitted, state);
    if Dialect::is_cups() {
        writer.write_columns(&cups::row(row, &request.destination), out);
        out.line("");
        if is_long {
            let reason = lpcups::state::ended(request.outcome).1;
            out.line(format_args!("\tAlerts: {reason}\n\tqueued for {}", request.destination));
        }
        return;
    }
    writer.write_columns(&row, out);
    let place = request.printer.as_ref().map(|it| format!(" on {it}")).unwrap_or_default();
    match request.outcome {
        Outcome::Printed => out.line(format_args!(" printed{place}")),
        Outcome::Failed => out.line(format_args!(" failed{place}")),
        Outcome::Cancelled => out.line(" canceled"),
    }
    if is_long {
        let details = [
            Some(format!("copies {}", request.copies)),
            request.pages.map(|pages| format!("pages {pages}")),
            request.form.as_ref().map(|form| format!("form {form}")),
            (request.interruptions > 0).then(|| format!("interruptions {}", request.interruptions)),
            request.title.as_ref().filter(|it| !it.is_empty()).map(|it| format!("title {it}")),
        ];
        out.line(format_args!("\t{}", liblp::name::join(details.into_iter().flatten(), ", ")));
    }
}
