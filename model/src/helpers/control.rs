//! The helpers that send control strings and banners.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::process::Command;
use std::time::Duration;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::layout::Layout;
use liblp::ticket::Ticket;
use liblp::{Problem, Result, decode};

use super::shared::{DataFlags, Environment, on_port};
use crate::banner::{self, Banner, PAPER_VARIABLE};
use crate::job_options::JobOptions;
use crate::port::{Port, StandardOutput, send_control};
use crate::settings::Setting;
use crate::{big_letters, stty};

/// Writes an interface's options argument as shell assignments to setup, banner, filebreak,
/// eject, stty, data, cpi, lpi, width and length
#[derive(Parser)]
#[command(after_help = "Example:\n  eval \"$(lp.options -- \"$5\")\"")]
pub struct Options {
    /// Do not warn of unknown options
    #[arg(short = 'q')]
    quiet: bool,
    options: OsString,
}

impl Run for Options {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let ticket = Ticket::parse(self.options.as_bytes());
        let options = JobOptions::new(&ticket, &Environment::read()?.target());
        // The submitter has been told already.
        let is_quiet = self.quiet || std::env::var_os(PAPER_VARIABLE).is_some();
        options.warnings().filter(|_| !is_quiet).for_each(|warning| console.remark(warning));
        console.bytes(&options.assignments());
        Ok(())
    }
}

/// Sets a serial line on standard output to 9600 cs8 ixon opost onlcr, then to SETTINGS; does
/// nothing on another kind of port
#[derive(Parser)]
#[command(after_help = "Example:\n  lp.stty -- '19200 crtscts'")]
pub struct Stty {
    /// Start from the line as it is, with output processing off
    #[arg(short = 'r')]
    raw: bool,
    #[arg(default_value = "")]
    settings: String,
}

impl Run for Stty {
    fn run(self, _: &ArgMatches, _: &mut Console) -> Result<()> {
        let port = StandardOutput::open().map_err(|error| super::shared::port_problem(&error))?;
        let defaults = if self.raw { stty::RAW } else { stty::STANDARD };
        let words = format!("{defaults} {}", self.settings);
        port.terminal().map_or(Ok(()), |line| stty::apply(line, &words))
    }
}

/// Initialises a printer of the type $TERM
#[derive(Parser)]
#[command(after_help = "Example:\n  TERM=escp lp.init >/dev/usb/lp0")]
pub struct Initialise;

impl Run for Initialise {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let environment = Environment::read()?;
        if let Some(program) = environment.target().initialisation_program() {
            let status =
                Command::new("/bin/sh").arg("-c").arg(OsStr::from_bytes(&program)).status();
            if !status.is_ok_and(|status| status.success()) {
                let cause = format!("The program \"{}\" failed.", decode::lossy(&program));
                console.warn(&Problem::new(cause, "Check iprog in the terminfo entry."));
            }
        }
        on_port(console, |port| environment.target().initialise(port))
    }
}

/// Sets pitch, page size and character set on a printer of the type $TERM
///
/// Empty arguments are skipped. Standard error gets the letters H V W L S, with a blank in place
/// of each setting that did not fail.
#[derive(Parser)]
#[command(after_help = "Example:\n  TERM=pcl lp.set 12 8 '' 11i latin1")]
pub struct Set {
    /// Warn in words, and only of failures
    #[arg(short = 'w')]
    words: bool,
    cpi: String,
    lpi: String,
    width: String,
    length: String,
    charset: String,
}

impl Run for Set {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let environment = Environment::read()?;
        let target = environment.target();
        let mut layout = Layout::default();
        let typed =
            [("cpi", self.cpi), ("lpi", self.lpi), ("width", self.width), ("length", self.length)];
        for (key, value) in typed {
            layout.set(key, &value)?;
        }
        let controls = target.controls(layout, &self.charset);
        on_port(console, |port| send_control(port, &controls.bytes))?;
        if self.words {
            target.warnings(&controls).iter().for_each(|warning| console.remark(warning));
        } else {
            let letter =
                |(setting, letter)| if controls.failed.contains(&setting) { letter } else { " " };
            let letters: Vec<_> =
                Setting::ALL.into_iter().zip(["H", "V", "W", "L", "S"]).map(letter).collect();
            eprintln!("{}", letters.join(" "));
        }
        Ok(())
    }
}

/// Ends a document: a form feed if the type $TERM has one, or Ctrl-D for PostScript
#[derive(Parser)]
#[command(after_help = "Example:\n  lp.cat 0 <\"$file\" && lp.feed")]
pub struct Feed;

impl Run for Feed {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let environment = Environment::read()?;
        on_port(console, |port| environment.target().feed(port))
    }
}

/// Prints a banner page, as text or as PostScript
#[derive(Parser)]
#[command(after_help = "Example:\n  lp.banner -- \"$1\" \"$2\" \"$3\"")]
pub struct PrintBanner {
    /// Print the mark of a stopped job instead, if its data is text
    #[arg(short = 'c')]
    stopped: bool,
    #[command(flatten)]
    data: DataFlags,
    id: OsString,
    user: Option<OsString>,
    title: Option<OsString>,
}

impl Run for PrintBanner {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let environment = Environment::read()?;
        let (user, title) = (self.user.unwrap_or_default(), self.title.unwrap_or_default());
        let page =
            Banner { id: self.id.as_bytes(), user: user.as_bytes(), title: title.as_bytes() };
        let paper = Ticket::parse(std::env::var(PAPER_VARIABLE).unwrap_or_default());
        if let Some(language) =
            page.language_to_render(&environment.target(), &paper).filter(|_| !self.stopped)
        {
            // No banner is better than one on a form's stock, or in the wrong language.
            let is_only_way = paper.values().media_source().is_some() || language.is_thermal();
            let rendered = page.rendered(&environment.target(), language);
            if let Some(bytes) = rendered.or(is_only_way.then(Vec::new)) {
                return on_port(console, |port| send_control(port, &bytes));
            }
        }
        on_port(console, |port| match self.stopped {
            true => {
                banner::mark_stopped(port, &environment.target(), self.data.treatment(), page.id)
            }
            false => page.print(port, &environment.target()),
        })
    }
}

/// Waits until a serial line on standard output has sent everything, then for the printer
#[derive(Parser)]
#[command(after_help = "Example:\n  drain.output 5")]
pub struct Drain {
    /// How long the printer needs to empty its buffer [default: from terminfo]
    seconds: Option<u32>,
}

impl Run for Drain {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let from_terminfo = || {
            let kind = Environment::read().ok()?.kind;
            Some((kind.number("bufsz")? / kind.number("cps")? / 4) as u32)
        };
        on_port(console, |port| {
            if let Some(line) = port.terminal() {
                nix::sys::termios::tcdrain(line)?;
                let seconds = self.seconds.unwrap_or_else(|| 1 + from_terminfo().unwrap_or(0));
                std::thread::sleep(Duration::from_secs(seconds.into()));
            }
            Ok(())
        })
    }
}

/// Writes each argument, up to ten characters of it, in large letters
#[derive(Parser)]
#[command(after_help = "Example:\n  banner \"$user\" \"$title\"")]
pub struct BigLetters {
    #[arg(allow_hyphen_values = true)]
    words: Vec<OsString>,
}

impl Run for BigLetters {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        for word in &self.words {
            console.bytes(big_letters::render(&decode::lossy(word.as_bytes())).as_bytes());
        }
        Ok(())
    }
}
