//! `postprint`: text to PostScript.

use std::io;

use clap::{ArgMatches, Parser, value_parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::layout::PageList;
use liblp::{Problem, Result};
use lpfilter::detect::{Data, recognise};

use crate::measure::Paper;
use crate::postscript::{Style, set_text};
use crate::streams::run_filter;
use crate::text::{Format, Geometry, Survey, TextInput};

/// Convert text to PostScript
#[derive(Parser)]
#[command(after_help = "Example:\n  postprint -n2 -o 4-9 --paper a4 report.txt")]
pub struct Postprint {
    /// The pages, such as 1,4,6-8,14-
    #[arg(short = 'o', value_name = "LIST")]
    pages: Option<PageList>,
    /// Copies of each sheet
    #[arg(short = 'c', default_value_t = 1, value_parser = value_parser!(u32).range(1..=9999))]
    copies: u32,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    input: TextInput,
}

impl Run for Postprint {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        run_filter(console, |output| {
            let (text, format) = (self.input.keep()?, &self.format);
            if recognise(text.reader()?.head()) == Data::Pdf {
                let remedy = "Print it with lp -T pdf.";
                return Err(io::Error::other(Problem::new("The file is PDF, not text.", remedy)));
            }
            let survey = Survey::of(&text, format.tab_width)?;
            let paper = format.paper.unwrap_or_else(Paper::usual);
            let geometry = Geometry::new(format, paper, &survey).map_err(io::Error::other)?;
            let style =
                Style { font: &format.font, pages: self.pages.as_ref(), copies: self.copies };
            set_text(&text, &survey, &geometry, &style, output)
        })
    }
}
