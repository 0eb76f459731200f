//! The one way in for `enq`, `qprt`, `lp` and `lpr`.

use std::env;
use std::fs::File;
use std::io::{self, Seek};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::Args;
use liblp::aix::{AixPriority, Burst, Extras, QueueKind, Surroundings};
use liblp::client::Client;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::protocol::Submit;
use liblp::request::{Choices, Copies, Handling, Notify};
use liblp::text::MAX_TEXT_LENGTH;
use liblp::ticket::formatter_flags::LETTERS;
use liblp::{Problem, Result, Text, cli, decode};

use crate::jobs::check_priority;
use crate::session::{Found, Session, Target};

const MAX_ENVIRONMENT_SIZE: usize = 256 << 10;

/// The argument of `-B`.
#[derive(Clone, Copy)]
pub struct BurstPages {
    pub header: Burst,
    pub trailer: Option<Burst>,
}

impl FromStr for BurstPages {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let burst = |letter| match letter {
            'n' => Some(Burst::Never),
            'a' => Some(Burst::Always),
            'g' => Some(Burst::Group),
            _ => None,
        };
        match text.chars().map(burst).collect::<Vec<_>>()[..] {
            [Some(header), trailer @ Some(_)] => Ok(Self { header, trailer }),
            _ => Err(Problem::bad_value(
                "burst pages",
                text,
                "Give a letter for the header and one for the trailer: n, a or g.",
            )),
        }
    }
}

/// The flags that `enq` and `qprt` share.
#[derive(Args, Default)]
#[group(id = "job")]
pub struct JobFlags {
    /// Header and trailer pages, a letter each: n never, a always, g once for the job
    #[arg(short = 'B', value_name = "XY")]
    pub burst: Option<BurstPages>,
    /// Copy the files now, as always
    #[arg(short = 'c')]
    pub copy: bool,
    /// Send messages by mail, not to the terminal
    #[arg(short = 'C')]
    pub mail_only: bool,
    /// Show this to the operator, and print only after the answer
    #[arg(short = 'm', value_name = "TEXT", conflicts_with = "message_file")]
    pub message: Option<std::ffi::OsString>,
    /// As -m, with the text in a file
    #[arg(short = 'M', value_name = "FILE")]
    pub message_file: Option<PathBuf>,
    /// Say when the job has ended
    #[arg(short = 'n')]
    pub notify: bool,
    /// Print this many copies
    #[arg(short = 'N', value_name = "COPIES")]
    pub copies: Option<Copies>,
    /// Remove the files once they are in the spool
    #[arg(short = 'r')]
    pub remove: bool,
    /// From 1 to 20 (first), or for administrators to 30 [default: 15]
    #[arg(short = 'R', value_name = "PRIORITY")]
    pub priority: Option<AixPriority>,
    /// The job's title [default: the name of its first file]
    #[arg(short = 'T', value_name = "TITLE", value_parser = cli::label())]
    pub title: Option<Text>,
}

/// A job to submit, as any of the commands describes it.
#[derive(Default)]
pub struct Submission {
    pub flags: JobFlags,
    pub target: Option<Target>,
    pub options: Vec<Text>,
    pub deliver_to: Option<Text>,
    pub originator: Option<Text>,
    pub handling: Option<Handling>,
    pub shows_number: bool,
    pub validates: bool,
    /// `-` or none is standard input.
    pub files: Vec<PathBuf>,
}

impl Submission {
    pub fn run(self, console: &mut Console) -> Result<()> {
        // Submit nothing if one of the files can't be used.
        for path in self.files.iter().filter(|path| path.as_os_str() != "-") {
            let access = nix::unistd::access(path, nix::unistd::AccessFlags::R_OK);
            access
                .and(if path.is_dir() { Err(nix::Error::EISDIR) } else { Ok(()) })
                .on_file("read", path)?;
        }
        let paths = Paths::from_environment()?;
        let running = Client::try_connect(&paths)?;
        let is_asleep = running.is_none();
        let mut session = Session::over(running.map_or_else(Client::connect_or_edit, Ok)?, console);
        let found = session.find_one(self.target.as_ref())?;
        self.flags.priority.iter().try_for_each(|&wanted| check_priority(wanted, &session))?;
        // The scheduler checks the flags of every job for piobe.
        if self.validates && found.queue.kind != QueueKind::Piobe {
            let note =
                format!("The flags are not checked: \"{}\" does not use piobe.", found.queue.name);
            session.console.warn(&Problem::note(note));
        }
        let call = Submit { choices: self.choices(&found, session.console)?, wait: false };
        let (accepted, sent) =
            lp::upload::submit(&mut session.client, call, &self.files, session.console)?;
        let console = session.console;
        console.warn_all(&accepted.warnings);
        if is_asleep {
            console.remark("(WARNING): Cannot awaken qdaemon. (request accepted anyway)");
        }
        if self.shows_number {
            console.line(format_args!("Job number is: {}", accepted.id.number));
        }
        console.excuse_lost_output();
        for path in sent.files.iter().filter(|_| self.flags.remove) {
            console.warn_all(std::fs::remove_file(path).on_file("remove", path).err().as_slice());
        }
        Ok(())
    }

    /// Submits standard input, and copies it to standard output.
    pub fn run_as_filter(self, console: &mut Console) -> Result<()> {
        let place = env::temp_dir();
        let keep = || -> io::Result<File> {
            let mut copy = tempfile::tempfile_in(&place)?;
            io::copy(&mut io::stdin(), &mut copy)?;
            copy.rewind()?;
            nix::unistd::dup2_stdin(&copy)?;
            Ok(copy)
        };
        let mut copy = keep().on_file("keep standard input in", &place)?;
        self.run(console)?;
        let passed_on = copy.rewind().and_then(|()| io::copy(&mut copy, &mut io::stdout()));
        console.warn_all(passed_on.on_file("write", Path::new("standard output")).err().as_slice());
        Ok(())
    }

    fn choices(&self, found: &Found, console: &mut Console) -> Result<Choices> {
        let flags = &self.flags;
        let first_file = self.files.first().filter(|path| path.as_os_str() != "-");
        let implied_title = first_file.map_or_else(
            || format!("STDIN.{}", std::process::id()).into_bytes(),
            |path| path.as_os_str().as_bytes().into(),
        );
        let mut extras = Extras {
            options: self.options.clone(),
            header: flags.burst.map(|pages| pages.header),
            trailer: flags.burst.and_then(|pages| pages.trailer),
            deliver_to: self.deliver_to.clone(),
            originator: self.originator.clone(),
            operator_message: self.operator_message()?,
            mail_only: flags.mail_only,
            command_line: self.command_line(),
            surroundings: None,
        };
        let mut options = None;
        match found.queue.kind {
            QueueKind::SystemV => options = Some(interface_options(&mut extras, found, console)?),
            QueueKind::Remote { takes_options: false } if !self.options.is_empty() => {
                console.warn(&Problem::new(
                    format!(
                        "The server of \"{}\" is not AIX, so it gets no options.",
                        found.queue.name
                    ),
                    "To send them anyway, add -X to the queue's rembak.",
                ));
            }
            QueueKind::Remote { .. } => {}
            _ => extras.surroundings = Some(surroundings()?.into()),
        }
        Ok(Choices {
            destination: Some(found.destination.clone()),
            copies: flags.copies,
            priority: flags.priority.map(Into::into),
            title: flags.title.clone().or(Some(Text::cleaned(implied_title, MAX_TEXT_LENGTH))),
            options,
            notify: flags.notify.then(|| match flags.mail_only {
                true => Notify::Mail,
                false => Notify::Write(lp::own_terminal()),
            }),
            handling: self.handling,
            aix: Some(extras.into()),
            ..Choices::default()
        })
    }

    fn operator_message(&self) -> Result<Option<Text>> {
        let text = match (&self.flags.message, &self.flags.message_file) {
            (Some(text), _) => text.as_bytes().to_vec(),
            (_, Some(path)) => decode::normalise(&decode::read_limited(path)?),
            _ => return Ok(None),
        };
        if text.len() > MAX_TEXT_LENGTH {
            let remedy = format!("Shorten it to {MAX_TEXT_LENGTH} bytes.");
            return Err(Problem::new("The message for the operator is too long.", remedy));
        }
        Ok(Some(Text::cleaned(text.trim_ascii(), MAX_TEXT_LENGTH)))
    }

    /// The flags as `enq` would have had them, whichever command was used.
    fn command_line(&self) -> Text {
        let flags = &self.flags;
        let letters = |pages: BurstPages| {
            let bursts = [pages.header, pages.trailer.unwrap_or(Burst::Never)];
            bursts.map(|burst| burst.to_string().remove(0)).iter().collect()
        };
        let switch = |is_on: bool| is_on.then(String::new);
        let given = [
            ('P', self.target.as_ref().map(ToString::to_string)),
            ('B', flags.burst.map(letters)),
            ('c', switch(flags.copy)),
            ('C', switch(flags.mail_only)),
            ('n', switch(flags.notify)),
            ('N', flags.copies.map(|copies| copies.to_string())),
            ('r', switch(flags.remove)),
            ('R', flags.priority.map(|priority| priority.number().to_string())),
            ('t', self.deliver_to.as_ref().map(ToString::to_string)),
            ('T', flags.title.as_ref().map(ToString::to_string)),
        ];
        let words =
            given.into_iter().filter_map(|(flag, value)| Some(format!("-{flag}{}", value?)));
        Text::cleaned(liblp::name::join(words, " "), MAX_TEXT_LENGTH)
    }
}

/// Moves what a System V interface can use out of the extras, and says what it cannot.
fn interface_options(extras: &mut Extras, found: &Found, console: &mut Console) -> Result<Text> {
    let mut words = std::mem::take(&mut extras.options);
    let is_unknown_flag =
        |word: &Text| matches!(word.as_bytes(), [b'-', letter, ..] if !LETTERS.contains(letter));
    let unknown_there = [
        (
            words.iter().any(is_unknown_flag),
            "formatter flags but -Q, -u, -Y, -z, -p, -v, -l, -w and -g",
        ),
        (extras.trailer.is_some_and(|burst| burst != Burst::Never), "trailer pages"),
        (extras.deliver_to.is_some(), "deliver-to label"),
    ];
    for (_, what) in unknown_there.iter().filter(|(is_asked_for, _)| *is_asked_for) {
        console.warn(&Problem::note(format!(
            "\"{}\" is a System V printer, and its stock interfaces have no {what}.",
            found.queue.name
        )));
    }
    if extras.header == Some(Burst::Never) {
        words.push(Text::new("nobanner")?);
    }
    Text::new(bstr::join(" ", words))
}

fn surroundings() -> Result<Surroundings> {
    // If a backend submits this job, its key must not be passed on to it.
    let variables: Vec<_> = env::vars_os().filter(|(name, _)| name != "SPOOLER_KEY").collect();
    let size: usize = variables.iter().map(|(name, value)| name.len() + value.len()).sum();
    if size > MAX_ENVIRONMENT_SIZE {
        return Err(Problem::new(
            format!("The environment is larger than {} KiB.", MAX_ENVIRONMENT_SIZE >> 10),
            "Unset its largest variables; it is stored with the job.",
        ));
    }
    Ok(Surroundings { directory: env::current_dir().unwrap_or("/".into()).into(), variables })
}
