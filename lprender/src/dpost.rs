//! `dpost`: troff source or troff output to PostScript, by way of groff.

use std::io::{self, Write};
use std::process::Command;

use bstr::ByteSlice;
use clap::{ArgMatches, Parser, value_parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::layout::{PageList, Scaled};
use liblp::problem::describe;
use liblp::{Name, Problem, Result, decode};

use crate::measure::Paper;
use crate::postreverse::rearrange;
use crate::streams::{ScratchFile, copy, read_block, run_filter};
use crate::text::{Orientation, TextInput};

/// Typeset troff source or troff output as PostScript, with groff
#[derive(Parser)]
#[command(after_help = "Example:\n  dpost --macros ms -o 1-3 paper.ms")]
pub struct Dpost {
    /// The pages, such as 1,4,6-8,14-
    #[arg(short = 'o', value_name = "LIST")]
    pages: Option<PageList>,
    /// portrait or landscape
    #[arg(short = 'p', default_value = "portrait")]
    orientation: Orientation,
    /// Copies of each page
    #[arg(short = 'c', default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    copies: u32,
    /// Only warns: a troff document sets its own page length
    #[arg(short = 'l')]
    length: Option<Scaled>,
    /// A3, A4, A5, Legal or Letter [default: the machine's]
    #[arg(long)]
    paper: Option<Paper>,
    /// The macro package of source, such as ms; manual pages are recognised
    #[arg(long, value_name = "NAME")]
    macros: Option<Name>,
    #[command(flatten)]
    input: TextInput,
}

impl Run for Dpost {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        run_filter(console, |output| {
            let mut warnings = Vec::from_iter(self.length.map(|_| {
                Problem::new("The page length has no effect on troff.", "Set it in the document.")
            }));
            let reader = self.input.open()?;
            let first_line = decode::content_lines(reader.head()).next();
            let (mut command, source) = if first_line
                .is_some_and(|(_, line)| line.starts_with(b"x T"))
            {
                let mut grops = Command::new("grops");
                grops.args(self.driver_options());
                (grops, ScratchFile::of(reader.into_bytes())?)
            } else {
                let mut source = ScratchFile::new()?;
                warnings.extend(reader.for_each_piece(|text| source.write_all(text.as_bytes()))?);
                (self.groff(&source)?, source)
            };
            let typeset = ScratchFile::new()?;
            run(command.stdin(source.for_child()?).stdout(typeset.for_child()?))?;
            match &self.pages {
                Some(pages) => warnings.extend(rearrange(&typeset, Some(pages), false, output)?),
                None => copy(typeset.whole(), output)?,
            }
            Ok(warnings)
        })
    }
}

impl Dpost {
    fn paper_name(&self) -> String {
        self.paper.unwrap_or_else(Paper::usual).name().to_ascii_lowercase()
    }

    fn driver_options(&self) -> Vec<String> {
        let mut options = vec![format!("-p{}", self.paper_name()), format!("-c{}", self.copies)];
        options.extend((self.orientation == Orientation::Landscape).then(|| "-l".to_owned()));
        options
    }

    fn groff(&self, source: &ScratchFile) -> io::Result<Command> {
        let mut head = Vec::new();
        read_block(&mut source.whole(), &mut head)?;
        let is_manual =
            head.lines().any(|line| line.starts_with(b".TH ") || line.starts_with(b".Dd"));
        let macros = self.macros.as_deref().or(is_manual.then_some("mandoc"));
        let turned = if self.orientation == Orientation::Landscape { "l" } else { "" };
        let mut groff = Command::new("groff");
        groff.args(["-S", "-Tps", "-Kutf8", "-t", "-e", "-p"]);
        groff.arg(format!("-dpaper={}{turned}", self.paper_name()));
        groff.args(macros.map(|name| format!("-m{}", name.strip_prefix('m').unwrap_or(name))));
        groff.args(self.driver_options().iter().map(|option| format!("-P{option}")));
        Ok(groff)
    }
}

fn run(command: &mut Command) -> io::Result<()> {
    let program = command.get_program().display().to_string();
    Err(io::Error::other(match command.status() {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => Problem::new(
            format!("{program} failed ({status})."),
            "Check that the file is troff source, or the output of groff -Z -Tps.",
        ),
        Err(error) => Problem::new(
            format!("Can't run {program}: {}.", describe(&error)),
            "Install the package groff.",
        ),
    }))
}
