//! Whether the programs of filters and alerts are installed.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use liblp::alert::{AlertAction, Subject};
use liblp::client::Client;
use liblp::health::Finding;
use liblp::health::Severity::{Critical, Note, Warning};
use liblp::paths::Paths;
use liblp::protocol::{FilterOperation, Filters, ListAlerts};
use liblp::{Name, Problem, Result, decode};
use serde_json::Value;

/// The scheduler finds its own programs for old tables that name this directory.
pub const CLASSIC_FILTERS: &str = "/usr/lib/lp/postscript/";
const SHELL_WORDS: [&str; 24] = [
    "if", "then", "else", "elif", "fi", "for", "while", "until", "do", "done", "case", "esac",
    "cd", "command", "eval", "exit", "export", "read", "set", "shift", "trap", "ulimit", "umask",
    "unset",
];

/// The programs that shell text starts, as far as that can be told without running it.
fn programs_of(command: &str) -> Vec<&str> {
    let plain = command.split(['\'', '"', '`', '\\', '(', '{', '#']).next().unwrap_or_default();
    let is_name = |word: &&str| {
        word.contains(char::is_alphabetic)
            && word.chars().all(|c| c.is_alphanumeric() || "/._+-".contains(c))
            && !SHELL_WORDS.contains(word)
            // If a quote follows directly, the word goes on inside it and can't be checked.
            && (plain.len() == command.len() || !plain.ends_with(word))
    };
    let stages = plain.split(['|', ';', '&']);
    let first_words = stages.filter_map(|stage| {
        stage.split_whitespace().find(|word| !word.contains('=') && *word != "exec")
    });
    first_words.filter(is_name).collect()
}

fn locate(program: &str, paths: &Paths) -> Option<PathBuf> {
    match program.strip_prefix(CLASSIC_FILTERS) {
        _ if program.starts_with('/') && Path::new(program).exists() => Some(program.into()),
        Some(stock) => paths.find_program(stock),
        None => paths.find_program(program).filter(|_| !program.contains('/')),
    }
}

/// Fails for the first program of the shell text that could not be started.
pub fn check_command(command: &str, paths: &Paths) -> Result<()> {
    for program in programs_of(command) {
        let path = locate(program, paths).ok_or_else(|| {
            Problem::new(
                format!("The program {program} is not installed."),
                "Install it, or copy it from the old machine.",
            )
        })?;
        if path.metadata().is_ok_and(|file| file.mode() & 0o111 == 0) {
            let cause = format!("The program {} is not executable.", path.display());
            return Err(Problem::new(cause, "Give it mode 755."));
        }
        let mut head = Vec::new();
        if File::open(&path).and_then(|file| file.take(1024).read_to_end(&mut head)).is_ok() {
            check_start(&head, &path)?;
        }
    }
    Ok(())
}

/// The kernel starts these programs, so unlike an interface's their `#!` line must be exact.
fn check_start(head: &[u8], path: &Path) -> Result<()> {
    check_machine(head, path)?;
    let line = head.strip_prefix(b"#!").and_then(|rest| rest.split(|&byte| byte == b'\n').next());
    let line = decode::lossy(line.unwrap_or_default());
    match line.split([' ', '\t']).find(|word| !word.is_empty()) {
        Some(interpreter) if !Path::new(interpreter).exists() => Err(Problem::new(
            format!("The program {} needs {interpreter}, which is not installed.", path.display()),
            "Install it, or correct the #! line.",
        )),
        _ => Ok(()),
    }
}

/// Fails for a program that was compiled for AIX, or for another processor.
pub fn check_machine(head: &[u8], path: &Path) -> Result<()> {
    const ELF_MACHINE: std::ops::Range<usize> = 18..20;
    let is_foreign = match head {
        [0x01, 0xdf | 0xf7, ..] => true,
        [0x7f, b'E', b'L', b'F', ..] => {
            let mut own = [0; ELF_MACHINE.end];
            let read = File::open("/proc/self/exe").and_then(|mut file| file.read_exact(&mut own));
            let is_i386 = cfg!(target_arch = "x86_64") && head.get(ELF_MACHINE) == Some(&[3, 0]);
            read.is_ok() && !is_i386 && head.get(ELF_MACHINE) != own.get(ELF_MACHINE)
        }
        _ => false,
    };
    let cause = format!("{} was compiled for another kind of machine.", path.display());
    if is_foreign { Err(Problem::new(cause, "Build it again here.")) } else { Ok(()) }
}

/// What `lpfilter -f all -l --json` asks.
pub fn list_filters() -> Filters {
    Filters { name: Name::all(), operation: FilterOperation::List { json: true } }
}

pub fn filter_entries(listing: &[u8]) -> Vec<Value> {
    serde_json::from_slice(listing).unwrap_or_default()
}

pub fn filters(client: &mut Client, paths: &Paths) -> Result<Vec<Finding>> {
    let finding = |filter: &Value| {
        let subject = format!("filter {}", filter["name"].as_str()?);
        Some(match filter["missing_package"].as_str() {
            // No job is given to such a filter.
            Some(package) => Note.about(
                subject,
                Problem::new(
                    "This stock filter is not offered.",
                    format!("To use it, install the package {package}."),
                ),
            ),
            None => {
                Critical.about(subject, check_command(filter["command"].as_str()?, paths).err()?)
            }
        })
    };
    Ok(filter_entries(&client.ask(list_filters())?.listing).iter().filter_map(finding).collect())
}

pub fn alerts(client: &mut Client, paths: &Paths) -> Result<Vec<Finding>> {
    let all = || Name::all();
    let kinds = [
        ("printer", Subject::Printer(all())),
        ("form", Subject::Form(all())),
        ("wheel", Subject::Wheel(all())),
    ];
    let mut findings = Vec::new();
    for (kind, every) in kinds {
        for (subject, alert) in client.ask(ListAlerts(every))? {
            if let Some(AlertAction::Command(command)) = alert.map(|alert| alert.action)
                && let Err(problem) = check_command(&command.to_string(), paths)
            {
                findings
                    .push(Warning.about(format!("alert of {kind} {}", subject.name()), problem));
            }
        }
    }
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_words_that_are_surely_programs_count() {
        let cases: [(&str, &[&str]); 6] = [
            ("LANG=C exec /opt/a -x 2>&1 | b; c", &["/opt/a", "b", "c"]),
            ("sed 's/a|b/c/' | tr", &["sed"]),
            ("/opt/my\\ tool", &[]),
            ("$HOME/bin/x", &[]),
            ("cd /tmp && if x; then y; fi", &[]),
            ("", &[]),
        ];
        cases.iter().for_each(|(text, wanted)| assert_eq!(programs_of(text), *wanted, "{text}"));
    }
}
