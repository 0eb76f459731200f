//! `lp`.

mod explain;
mod output;

use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use clap::{ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::layout::PageList;
use liblp::priority::Priority;
use liblp::protocol::{Change, Ending, Submit};
use liblp::request::{Choices, Copies, Handling, Notify, Outcome};
use liblp::{Name, Problem, RequestId, Result, Text, options};
use lpcups::flags;
use lpcups::saved::Instance;

use crate::server::Server;
use crate::{cups, upload};

/// The exit status of `--wait` when the scheduler goes away first.
const OUTCOME_UNKNOWN: u8 = 2;

/// Submits files for printing, or changes a request
#[derive(Debug, Parser)]
#[command(
    after_help = "Example:\n  lp -d laser -n 2 -t 'March invoices' invoices.txt\n  lp -i laser-12 -H hold"
)]
pub struct Lp {
    /// Copy the files now, as lp always does
    #[arg(short = 'c')]
    _copy: bool,
    /// A printer, a class or any [default: $LPDEST, $PRINTER, the system's]
    #[arg(short = 'd', value_name = "DEST")]
    destination: Option<Instance>,
    /// With -h: use TLS
    #[arg(short = 'E')]
    encrypt: bool,
    /// Print only when this form is mounted
    #[arg(short = 'f', value_name = "FORM")]
    form: Option<Name>,
    /// Submit to this IPP server instead, as CUPS's lp does
    #[arg(short = 'h', value_name = "HOST[:PORT]", conflicts_with_all = ["id", "wait", "explain"])]
    server: Option<String>,
    /// hold, resume or release, HH:MM to hold until then in UTC, immediate (administrators), or
    /// restart to reprint a kept request
    #[arg(short = 'H', value_name = "HANDLING")]
    handling: Option<Handling>,
    /// Change this request, named by its id or number; each flag given replaces the old value
    #[arg(short = 'i', value_name = "ID", conflicts_with_all = ["files", "explain", "remove"])]
    id: Option<String>,
    /// The locale of the text, for filters and the interface
    #[arg(short = 'L', value_name = "LOCALE")]
    locale: Option<Name>,
    /// Send mail when it has printed
    #[arg(short = 'm', short_alias = 'p')]
    mail: bool,
    #[arg(short = 'n', value_name = "COPIES", help = "Print this many copies")]
    copies: Option<Copies>,
    /// media=, media-source=, sides=, landscape, number-up=, print-scaling=, page-ranges=, cpi=, lpi=,
    /// width=, length=, nobanner, nofilebreak, stty='...', strict, raw, and the printer's own
    #[arg(short = 'o', value_name = "OPTIONS", value_parser = cli::text())]
    options: Vec<Text>,
    /// Print only these pages, such as 1,4,6-8,14-
    #[arg(short = 'P', value_name = "PAGES")]
    pages: Option<PageList>,
    /// From 0 (first) to 39; in the CUPS dialect, from 100 (first) to 1
    #[arg(short = 'q', value_name = "PRIORITY", value_parser = cups::priority)]
    priority: Option<Priority>,
    /// Use no filter, and change no byte of the data
    #[arg(short = 'r')]
    raw: bool,
    /// Remove the files once they are in the spool
    #[arg(short = 'R')]
    remove: bool,
    /// Do not show the request id
    #[arg(short = 's')]
    silent: bool,
    /// A character set or print wheel
    #[arg(short = 'S', value_name = "NAME")]
    charset: Option<Name>,
    /// A title for the banner
    #[arg(short = 't', value_name = "TITLE", value_parser = cli::label())]
    title: Option<Text>,
    /// What the files hold [default: $LPTYPE, else as recognised, else simple]
    #[arg(short = 'T', value_name = "TYPE")]
    content_type: Option<Name>,
    /// Submit in this user's name (administrators)
    #[arg(short = 'U', value_name = "USER", value_parser = cli::text())]
    user: Option<Text>,
    /// Write to your terminal when it has printed
    #[arg(short = 'w')]
    write: bool,
    /// Modes for the filters, such as landscape
    #[arg(short = 'y', value_name = "MODES", value_parser = cli::text())]
    modes: Vec<Text>,
    /// Return when the request has ended: 0 if it printed, 1 if not, 2 if the scheduler stopped first
    #[arg(long)]
    wait: bool,
    /// Show the printer, filters and interface arguments, and submit nothing
    #[arg(long, conflicts_with = "wait")]
    explain: bool,
    /// Write the bytes that the printer would get to this file, and submit nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["wait", "explain", "id", "server", "remove"])]
    output: Option<PathBuf>,
    /// Write the sheets as they would come out to this PDF, and submit nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["wait", "explain", "id", "server", "remove", "output"])]
    preview: Option<PathBuf>,
    /// The files, in order; - or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// Modes are separated by commas as well as blanks, except within quotes.
fn split_modes(lists: &[Text]) -> Result<Vec<Text>> {
    let (mut list, mut quote) = (bstr::join(" ", lists), None);
    for byte in &mut list {
        match (*byte, quote) {
            (b',', None) => *byte = b' ',
            (b'\'' | b'"', None) => quote = Some(*byte),
            (_, Some(open)) if open == *byte => quote = None,
            _ => {}
        }
    }
    options::words(&list).map(|word| Text::new(word.0)).collect()
}

pub fn own_terminal() -> Option<Text> {
    use nix::unistd::ttyname;
    let path = ttyname(std::io::stderr())
        .or_else(|_| ttyname(std::io::stdin()))
        .or_else(|_| ttyname(std::io::stdout()));
    Text::new(path.ok()?.as_os_str().as_bytes()).ok()
}

impl Lp {
    fn choices(&self, console: &mut Console) -> Result<Choices> {
        if self.mail && self.write {
            console.warn(&Problem::note("-m and -w are both given; mail is sent."));
        }
        let or_environment = |given: &Option<Name>, variables: &[&str]| match (given, &self.id) {
            (None, None) => cli::name_from_environment(variables),
            _ => Ok(given.clone()),
        };
        let named = self.destination.as_ref().map(|instance| instance.destination.clone());
        Ok(Choices {
            keeps_options: self.id.is_some() && !self.options.is_empty() && Dialect::is_cups(),
            destination: or_environment(&named, &["LPDEST", "PRINTER"])?,
            copies: self.copies,
            priority: self.priority,
            title: self.title.clone(),
            options: (!self.options.is_empty())
                .then(|| Text::new(bstr::join(" ", &self.options).trim_ascii()))
                .transpose()?,
            content_type: or_environment(&self.content_type, &["LPTYPE"])?,
            raw: self.raw,
            modes: (!self.modes.is_empty()).then(|| split_modes(&self.modes)).transpose()?,
            pages: self.pages.clone(),
            form: self.form.clone(),
            charset: self.charset.clone(),
            locale: self.locale.clone(),
            notify: self
                .mail
                .then_some(Notify::Mail)
                .or_else(|| self.write.then(|| Notify::Write(own_terminal()))),
            handling: self.handling,
            aix: None,
        })
    }

    fn submit(
        &self,
        client: &mut Client,
        choices: Choices,
        console: &mut Console,
    ) -> Result<RequestId> {
        let call = Submit { choices, wait: self.wait };
        let (accepted, sent) = upload::submit(client, call, &self.files, console)?;
        console.warn_all(&accepted.warnings);
        self.conclude(&accepted.id, &sent, console);
        Ok(accepted.id)
    }

    fn write_to(
        &self,
        target: &Path,
        client: &mut Client,
        choices: Choices,
        console: &mut Console,
    ) -> Result<()> {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        // `lp --preview bill.pdf`, with the document in the wrong place.
        let is_misplaced = self.files.is_empty() && std::io::stdin().is_terminal();
        if identity(target).is_some()
            && (is_misplaced || self.files.iter().any(|it| identity(it) == identity(target)))
        {
            let cause = format!("\"{}\" would be overwritten.", target.display());
            return Err(Problem::new(
                cause,
                "Name a new file for the result first, and then the files to print.",
            ));
        }
        let (found, inputs) =
            explain::ask(client, (choices, self.preview.is_some()), &self.files, console)?;
        let run = output::DryRun::new(found)?;
        if self.preview.is_some() {
            run.write_sheets(inputs, target)
        } else {
            run.write_bytes(inputs, target)
        }
    }

    fn conclude(&self, id: &RequestId, sent: &upload::Sent, console: &mut Console) {
        match (sent.files.len(), sent.has_standard_input) {
            _ if self.silent => {}
            (count, _) if Dialect::is_cups() => {
                console.line(format_args!("request id is {id} ({count} file(s))"))
            }
            (0, _) => console.line(format_args!("request id is {id} (standard input)")),
            (count, false) => console.line(format_args!("request id is {id} ({count} file(s))")),
            (count, true) => console
                .line(format_args!("request id is {id} ({count} file(s) and standard input)")),
        }
        // The job is stored. A failing exit status would now make the caller submit it again.
        console.excuse_lost_output();
        if self.remove {
            sent.remove_files(console);
        }
    }
}

impl Run for Lp {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut choices = self.choices(console)?;
        if Dialect::is_cups() {
            cups::drop_system_v_flags(&mut choices, console);
        }
        if self.id.is_some() && choices == Choices::default() && !self.wait {
            return Err(Problem::new("Nothing to do.", "Say what to change, such as -H hold."));
        }
        if let Some(server) = self.server.as_ref().filter(|server| !flags::is_local(server)) {
            let server =
                Server { address: server, is_secure: self.encrypt, user: self.user.as_ref() };
            let (id, sent) = server.submit(choices, &self.files, console)?;
            self.conclude(&id, &sent, console);
            return Ok(());
        }
        let mut client = Client::connect()?;
        if self.id.is_none() {
            flags::act_for(self.user.as_ref(), &mut client, console)?;
            cups::complete(&mut choices, self.destination.clone(), &mut client)?;
        }
        if let Some(target) = self.output.as_ref().or(self.preview.as_ref()) {
            return self.write_to(target, &mut client, choices, console);
        }
        if self.explain {
            return explain::explain(&mut client, choices, &self.files, console);
        }
        let id = match &self.id {
            Some(word) => {
                let id = client.request_named(word)?;
                console.warn_all(&client.ask(Change {
                    id: id.clone(),
                    choices,
                    wait: self.wait,
                })?);
                id
            }
            None => self.submit(&mut client, choices, console)?,
        };
        if self.wait { await_end(&mut client, &id, console) } else { Ok(()) }
    }
}

fn await_end(client: &mut Client, id: &RequestId, console: &mut Console) -> Result<()> {
    let ending = client.try_answer::<Ending>().map_err(|_| {
        console.set_status(OUTCOME_UNKNOWN);
        Problem::new(
            format!("The LP print service stopped before request \"{id}\" had ended."),
            "It is still in the queue, so do not submit it again.",
        )
    })??;
    if ending.outcome != Outcome::Printed {
        console.set_status(1);
        console.remark(format_args!("Request \"{id}\" {}", ending.remarks));
    } else if !ending.remarks.is_empty() {
        console.remark(format_args!(
            "Request \"{id}\" printed, with these messages:\n{}",
            ending.remarks
        ));
    }
    Ok(())
}
