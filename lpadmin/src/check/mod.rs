//! `sysvlp check`. It changes nothing and never starts a scheduler, so a monitor may run it on a
//! standby machine.

mod network;
pub mod programs;
mod tree;

use clap::{ArgMatches, Parser};
use liblp::cli::{Program, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::health::Severity::{self, Critical, Note, Warning};
use liblp::health::{Examination, Examine, Finding};
use liblp::paths::Paths;
use liblp::protocol::ListDestinations;
use liblp::status::PrinterStatus;
use liblp::time::{Epoch, Seconds};
use liblp::{Problem, Result};
use serde_json::{Value, json};

const STATES: [&str; 4] = ["OK", "WARNING", "CRITICAL", "UNKNOWN"];
const UNKNOWN: u8 = 3;

pub const PROGRAM: Program = {
    let mut program = Program::command::<Check>("check");
    program.usage_status = UNKNOWN;
    program
};

/// Finds what is wrong with the service, and says how to mend it
///
/// It looks at permissions, configuration files, interfaces, filters, devices, the directory, mail,
/// the disk and requests that were set aside. As for a Nagios plug-in, the exit status is 0 for OK,
/// 1 for a warning, 2 if something cannot print, and 3 if the check itself could not be made.
#[derive(Parser)]
#[command(after_help = "Example:\n  sysvlp check\n  sysvlp check --no-probe --json")]
pub struct Check {
    /// Do not connect to printers; those that are known to have a fault are still reported
    #[arg(long)]
    no_probe: bool,
    /// How long a printer, directory server or mail relay may take to answer
    #[arg(long, value_name = "SECONDS", default_value = "3", value_parser = parse_timeout)]
    timeout: Seconds,
    /// Write one JSON object
    #[arg(long)]
    json: bool,
}

fn parse_timeout(text: &str) -> Result<Seconds> {
    let timeout = text.parse().ok().filter(|Seconds(seconds)| (1..=3600).contains(seconds));
    timeout.ok_or_else(|| Problem::bad_value("timeout", text, "Give 1 to 3600 seconds."))
}

#[derive(Default)]
struct Results {
    findings: Vec<Finding>,
    /// Each with its name and its Nagios unit.
    figures: Vec<(&'static str, u64, &'static str)>,
}

impl Run for Check {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let (status, summary, results) = match self.examine() {
            Ok(mut results) => {
                results.findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity));
                let status = results.findings.first().map_or(0, |worst| worst.severity as u8);
                (status, summarise(&results.findings), results)
            }
            Err(problem) => (UNKNOWN, problem.to_string(), Results::default()),
        };
        let state = STATES[usize::from(status)];
        if self.json {
            console.line(as_json(state, &summary, &results));
        } else {
            write_for_nagios(state, &summary, &results, console);
        }
        console.set_status(status);
        Ok(())
    }
}

impl Check {
    fn examine(&self) -> Result<Results> {
        let paths = Paths::from_environment()?;
        let Some(mut client) = Client::try_connect(&paths)? else {
            let stopped = Problem::new(
                "It is not running.",
                "Start it with systemctl start lpsched, or with lpsched, which says why if it can't.",
            );
            let findings = [vec![Critical.about("scheduler", stopped)], tree::permissions(&paths)];
            return Ok(Results { findings: findings.concat(), figures: Vec::new() });
        };
        // This call is for administrators, so it comes before anything is probed.
        let mut findings = programs::filters(&mut client, &paths)?;
        let printers = client.ask(ListDestinations { names: None, detail: true })?.printers;
        let timeout = self.timeout.duration();
        let examination = std::thread::scope(|scope| {
            let probed = if self.no_probe { &[][..] } else { &printers };
            let probes = [
                scope.spawn(move || network::printers(probed, timeout)),
                scope.spawn(|| network::directory(&paths, timeout)),
            ];
            let examination = client.ask(Examine { timeout: self.timeout });
            findings.extend(probes.into_iter().flat_map(|it| it.join().unwrap_or_default()));
            examination
        })?;
        let Examination { findings: inside, requests, oldest_request, free_bytes } = examination;
        findings.extend(inside);
        findings.extend(tree::permissions(&paths));
        findings.extend(programs::alerts(&mut client, &paths)?);
        findings.extend(printers.iter().filter_map(state));
        let faulted = printers.iter().filter(|printer| printer.fault.is_some()).count();
        let age = oldest_request.map_or(0, |submitted| (Epoch::now().0 - submitted.0).max(0));
        let figures = vec![
            ("printers", printers.len() as u64, ""),
            ("faulted", faulted as u64, ""),
            ("requests", requests as u64, ""),
            ("oldest_request", age as u64, "s"),
            ("free_space", free_bytes, "B"),
        ];
        Ok(Results { findings, figures })
    }
}

fn state(printer: &PrinterStatus) -> Option<Finding> {
    let (name, switches) = (&printer.name, &printer.switches);
    let about = |severity: Severity, cause: String, remedy: String| {
        Some(severity.about(format!("printer {name}"), Problem::new(cause, remedy)))
    };
    let sentence = |reason: &str| reason.trim_end_matches('.').replace('\n', "; ");
    match (&printer.fault, &switches.enabled.off_because) {
        (Some(fault), _) => about(
            Critical,
            format!("It has a fault: {}.", sentence(&fault.reason)),
            format!("Mend that; lpenable {name} then tries at once."),
        ),
        // A printer that is disabled and also rejects requests is out of use on purpose.
        (None, Some(reason)) => about(
            if switches.accepting.is_on() { Warning } else { Note },
            format!("It is disabled: {}.", sentence(&reason.to_string())),
            format!("Start it with lpenable {name}."),
        ),
        (None, None) => None,
    }
}

fn summarise(findings: &[Finding]) -> String {
    let mut serious = findings.iter().filter(|finding| finding.severity > Note);
    let Some(worst) = serious.next() else { return "nothing is wrong".into() };
    let cause = Problem::note(&worst.problem.cause).at(&worst.subject);
    match serious.count() {
        0 => cause.to_string(),
        others => format!("{cause} (and {others} more)"),
    }
}

fn label(severity: Severity) -> &'static str {
    match severity {
        Note => "note",
        Warning => "warning",
        Critical => "critical",
    }
}

fn write_for_nagios(state: &str, summary: &str, results: &Results, console: &mut Console) {
    // Nagios reads everything after a `|` as performance data.
    let plain = |text: &str| text.replace('|', "\u{a6}");
    let figures =
        results.figures.iter().map(|(name, value, unit)| format!(" {name}={value}{unit}"));
    let bar = if results.figures.is_empty() { "" } else { " |" };
    console.line(format_args!(
        "LP {state} - {}{bar}{}",
        plain(summary),
        figures.collect::<String>()
    ));
    for Finding { severity, subject, problem } in &results.findings {
        let problem = problem.clone().at(subject).at(label(*severity));
        console.line(plain(&problem.to_string()));
    }
}

fn as_json(state: &str, summary: &str, results: &Results) -> Value {
    let finding = |Finding { severity, subject, problem }: &Finding| json!({"severity": label(*severity), "subject": subject, "cause": problem.cause, "remedy": problem.remedy});
    let findings: Value = results.findings.iter().map(finding).collect();
    let figures: Value = results.figures.iter().map(|&(name, value, _)| (name, value)).collect();
    json!({"status": state.to_lowercase(), "summary": summary, "findings": findings, "figures": figures})
}
