//! `lp.remote`: hands a pseudo-printer's job to the command in the `remote` file.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use bstr::ByteSlice;
use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::request::Copies;
use liblp::{Name, Problem, Result, decode};

use super::shared::PRINTER_FAULT;

/// Runs the command that stands after "PRINTER:" in var/spool/lp/remote
///
/// An lp command gets the title, copies, options and files as arguments; any other command gets
/// the data on standard input.
#[derive(Parser)]
#[command(after_help = "Example:\n  lp.remote -- land 'March' 1 nobanner report.txt")]
pub struct Remote {
    printer: Name,
    title: OsString,
    copies: Copies,
    options: OsString,
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

impl Run for Remote {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let paths = Paths::from_environment()?;
        let classic = Some(paths.join("usr/spool/lp/remote")).filter(|file| file.exists());
        let file = classic.unwrap_or(paths.spool().join("remote"));
        // A mistake in the file is the printer's trouble, and the job waits for its repair.
        let command =
            look_up(&self.printer, &file).inspect_err(|_| console.set_status(PRINTER_FAULT))?;
        let status = if is_lp(&command) { self.resubmit(&command) } else { self.pipe(&command) };
        match status.on_file("run the command in", &file)?.code() {
            Some(0) => {}
            Some(code @ (1..=127 | 129)) => console.set_status(code as u8),
            _ => console.set_status(1),
        }
        Ok(())
    }
}

fn shell(text: &[u8]) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(OsStr::from_bytes(text)).arg("sh");
    shell
}

impl Remote {
    fn resubmit(&self, command: &[u8]) -> io::Result<ExitStatus> {
        let mut lp = shell(&[command, b" \"$@\""].concat());
        let mut flag = |name: &str, value: &OsStr| {
            let set_by_site = command
                .fields_with(char::is_whitespace)
                .any(|word| word.starts_with(name.as_bytes()));
            if !value.is_empty() && (name == "-o" || !set_by_site) {
                lp.arg(name).arg(value);
            }
        };
        flag("-t", &self.title);
        flag("-n", self.copies.to_string().as_ref());
        flag("-o", &self.options);
        flag(
            "-T",
            &std::env::var_os("LP_CONTENT_TYPE")
                .filter(|kind| kind != "simple")
                .unwrap_or_default(),
        );
        lp.arg("--").args(&self.files).stdout(Stdio::null()).status()
    }

    fn pipe(&self, command: &[u8]) -> io::Result<ExitStatus> {
        let mut child = shell(command).stdin(Stdio::piped()).spawn()?;
        let sent = child.stdin.take().map_or(Ok(()), |mut input| {
            let mut files = (0..self.copies.count()).flat_map(|_| &self.files);
            files.try_for_each(|path| io::copy(&mut File::open(path)?, &mut input).map(drop))
        });
        let status = child.wait()?;
        if status.success() { sent.map(|()| status) } else { Ok(status) }
    }
}

/// A plain `lp` command, which can take more arguments at its end.
fn is_lp(command: &[u8]) -> bool {
    let program = command.fields_with(char::is_whitespace).next().unwrap_or_default();
    (program == b"lp" || program.ends_with(b"/lp")) && command.find_byteset("|;&<>#").is_none()
}

fn destination(command: &[u8]) -> Option<&[u8]> {
    let mut words =
        command.fields_with(char::is_whitespace).skip_while(|word| !word.starts_with(b"-d"));
    let attached = &words.next().filter(|_| is_lp(command))?[2..];
    if attached.is_empty() { words.next() } else { Some(attached) }
}

fn look_up(printer: &Name, file: &Path) -> Result<Vec<u8>> {
    let text = decode::normalise(&decode::read_limited(file)?);
    let entries = decode::content_lines(&text).filter_map(|(_, line)| line.split_once_str(":"));
    let commands: HashMap<_, _> =
        entries.map(|(name, rest)| (name.trim_ascii(), rest.trim_ascii())).collect();
    let command = commands
        .get(printer.as_bytes())
        .filter(|command| !command.is_empty())
        .ok_or_else(|| {
            Problem::new(
                format!("\"{}\" has no command for the printer \"{printer}\".", file.display()),
                format!("Add a line such as \"{printer}: lp -dlaser\"."),
            )
        })?;
    let hops = std::iter::successors(Some(command), |command| commands.get(destination(command)?));
    if hops.take(commands.len() + 1).count() > commands.len() {
        return Err(Problem::new(
            format!(
                "The lines of \"{}\" send the jobs of \"{printer}\" round in a circle.",
                file.display()
            ),
            "End the chain at a real printer.",
        ));
    }
    Ok(command.to_vec())
}
