//! `lpr`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::protocol::Submit;
use liblp::request::{Choices, Copies, Handling, Notify};
use liblp::{Name, Problem, Result, Text};
use lpcups::flags;
use lpcups::saved::Instance;
use lpsystem::lpd::Format;

use crate::server::Server;
use crate::{cups, upload};

const MAX_TITLE_LENGTH: usize = 1024;

/// Submits files for printing, as on BSD
#[derive(Parser)]
#[command(group = ArgGroup::new("format"), after_help = "Example:\n  lpr -P laser -#2 -J 'March invoices' invoices.txt")]
pub struct Lpr {
    /// A printer or class [default: $PRINTER, $LPDEST, the system's]
    #[arg(short = 'P', value_name = "DEST")]
    destination: Option<Instance>,
    /// Submit to this IPP server instead, as CUPS's lpr does
    #[arg(short = 'H', value_name = "HOST[:PORT]")]
    server: Option<String>,
    /// With -H: use TLS
    #[arg(short = 'E')]
    encrypt: bool,
    /// Submit in this user's name (administrators)
    #[arg(short = 'U', value_name = "USER", value_parser = cli::text())]
    user: Option<Text>,
    /// Hold the request
    #[arg(short = 'q')]
    hold: bool,
    #[arg(short = '#', value_name = "COPIES", help = "Print this many copies")]
    copies: Option<Copies>,
    /// A title for the banner [default: -T, else the first file's name]
    #[arg(short = 'J', value_name = "NAME")]
    job_name: Option<OsString>,
    /// A classification, which follows the title on the banner
    #[arg(short = 'C', value_name = "CLASS")]
    class: Option<OsString>,
    /// The title, and with -p the heading of each page
    #[arg(short = 'T', value_name = "TITLE")]
    title: Option<OsString>,
    /// Print no banner
    #[arg(short = 'h')]
    no_banner: bool,
    /// Send mail when it has printed
    #[arg(short = 'm')]
    mail: bool,
    /// Options for the interface, as for lp
    #[arg(short = 'o', value_name = "OPTIONS", value_parser = cli::text())]
    options: Vec<Text>,
    /// Remove the files once they are in the spool
    #[arg(short = 'r')]
    remove: bool,
    /// On BSD, do not copy the files; lpr always does
    #[arg(short = 's')]
    _link: bool,
    /// Add page headings with pr
    #[arg(short = 'p', group = "format")]
    paginate: bool,
    /// With -p: the width of the page
    #[arg(short = 'w', value_name = "COLUMNS")]
    width: Option<u16>,
    /// With -p: indent each line [default: 8]
    #[arg(short = 'i', value_name = "COLUMNS", num_args = 0..=1, default_missing_value = "8")]
    indent: Option<OsString>,
    /// The data is ready for the printer: change no byte
    #[arg(short = 'l', group = "format")]
    literal: bool,
    /// The content type is cif
    #[arg(short = 'c', group = "format")]
    cif: bool,
    /// The content type is dvi
    #[arg(short = 'd', group = "format")]
    dvi: bool,
    /// The content type is fortran
    #[arg(short = 'f', group = "format")]
    fortran: bool,
    /// The content type is plot
    #[arg(short = 'g', group = "format")]
    plot: bool,
    /// The content type is troff
    #[arg(short = 'n', group = "format")]
    troff: bool,
    /// The content type is otroff
    #[arg(short = 't', group = "format")]
    otroff: bool,
    /// The content type is raster
    #[arg(short = 'v', group = "format")]
    raster: bool,
    /// A font for a phototypesetter, which no filter takes; likewise -2, -3 and -4
    #[arg(short = '1', short_aliases = ['2', '3', '4'], value_name = "FONT", allow_hyphen_values = true)]
    fonts: Vec<OsString>,
    /// The files, in order; - or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Lpr {
    /// The number after `-i` may be left out, so what follows it may be the first file.
    fn take_indent(&mut self, matches: &ArgMatches) -> Option<u16> {
        let word = self.indent.take()?;
        Some(word.to_str().and_then(|digits| digits.parse().ok()).unwrap_or_else(|| {
            let place = matches.index_of("indent");
            let before =
                cli::placed::<PathBuf>(matches, "files").filter(|(at, _)| Some(*at) < place);
            self.files.insert(before.count(), word.into());
            8
        }))
    }

    fn content_type(&self) -> Option<Name> {
        let types = [
            (self.paginate, "pr"),
            (self.cif, "cif"),
            (self.dvi, "dvi"),
            (self.fortran, "fortran"),
            (self.plot, "plot"),
            (self.troff, "troff"),
            (self.otroff, "otroff"),
            (self.raster, "raster"),
        ];
        types.into_iter().find(|(is_given, _)| *is_given).map(|(_, name)| Name::fixed(name))
    }

    fn choices(&self, indent: Option<u16>) -> Result<Choices> {
        // Programs pass document names as titles, so any bytes must be accepted.
        let shown = |text: &Option<OsString>| {
            text.as_ref()
                .filter(|text| !text.is_empty())
                .map(|text| Text::cleaned(text.as_bytes(), MAX_TITLE_LENGTH))
        };
        let first_file = self.files.first().filter(|path| path.as_os_str() != "-").map(Into::into);
        let heading = shown(&self.title).or(shown(&first_file)).unwrap_or_default();
        let name = shown(&self.job_name).unwrap_or(heading.clone());
        // To CUPS, -C is one more way to give the title.
        let (name, class) = match shown(&self.class) {
            Some(title) if Dialect::is_cups() => (shown(&self.job_name).unwrap_or(title), None),
            class => (name, class),
        };
        let class = class.map(|class| [b" (", class.as_bytes(), b")"].concat());
        let flags = [(self.no_banner, &b"nobanner"[..]), (self.literal, b"raw")];
        let flags = flags.into_iter().filter(|(is_given, _)| *is_given).map(|(_, word)| word);
        let options = bstr::join(" ", flags.chain(self.options.iter().map(Text::as_bytes)));
        Ok(Choices {
            destination: super::named_destination(
                self.destination.clone().map(|it| it.destination),
            )?,
            handling: self.hold.then_some(Handling::Hold),
            copies: self.copies,
            title: Some(Text::new(
                [name.as_bytes(), &class.unwrap_or_default()].concat().trim_ascii(),
            )?),
            options: Some(Text::new(options.trim_ascii())?),
            content_type: self.content_type(),
            modes: self.paginate.then(|| Format::page_modes(&heading, self.width, indent)),
            notify: self.mail.then_some(Notify::Mail),
            ..Choices::default()
        })
    }
}

impl Run for Lpr {
    fn run(mut self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        let indent = self.take_indent(matches);
        if !self.paginate && self.width.or(indent).is_some() {
            console.warn(&Problem::note("-w and -i have no effect without -p."));
        }
        if !self.fonts.is_empty() {
            console
                .warn(&Problem::note("-1 to -4 have no effect: troff files name their own fonts."));
        }
        let mut choices = self.choices(indent)?;
        let sent = match self.server.as_ref().filter(|server| !flags::is_local(server)) {
            Some(address) => {
                let server = Server { address, is_secure: self.encrypt, user: self.user.as_ref() };
                server.submit(choices, &self.files, console)?.1
            }
            None => {
                let mut client = Client::connect()?;
                flags::act_for(self.user.as_ref(), &mut client, console)?;
                cups::complete(&mut choices, self.destination.clone(), &mut client)?;
                choices.destination = Some(super::destination(choices.destination, &mut client)?);
                let call = Submit { choices, wait: false };
                let (accepted, sent) = upload::submit(&mut client, call, &self.files, console)?;
                console.warn_all(&accepted.warnings);
                sent
            }
        };
        if self.remove {
            sent.remove_files(console);
        }
        Ok(())
    }
}
