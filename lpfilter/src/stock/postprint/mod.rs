//! `postprint`: text to PostScript.
//!
//! [`line_breaker`] puts characters in rows and pages, [`geometry`] says where those go on the
//! paper, and [`document`] writes them out with the glyphs of [`glyphs`].

mod document;
mod geometry;
mod glyphs;
mod line_breaker;

use std::io;
use std::str::FromStr;

use clap::{ArgMatches, Args, Parser, value_parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::layout::{PageList, Pitch, Scaled};
use liblp::{Name, Problem, Result};

use self::document::Document;
use self::geometry::Geometry;
use self::line_breaker::LineBreaker;
use super::measure::Paper;
use super::streams::run_filter;
use super::text::TextInput;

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
    /// A font that the printer has or that download supplies
    #[arg(short = 'f', default_value = "Courier")]
    font: Name,
    /// Columns from one tab stop to the next
    #[arg(short = 't', value_name = "COLUMNS", default_value_t = 8, value_parser = value_parser!(u8).range(1..))]
    tab_width: u8,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    input: TextInput,
}

#[derive(Args)]
struct Format {
    /// A3, A4, A5, Legal or Letter [default: the machine's]
    #[arg(long)]
    paper: Option<Paper>,
    /// portrait or landscape
    #[arg(short = 'p', default_value = "portrait")]
    orientation: Orientation,
    /// Pages on each sheet
    #[arg(short = 'n', value_name = "COUNT", default_value_t = 1, value_parser = value_parser!(u8).range(1..=16))]
    group: u8,
    /// The type size [default: 10, or less to fit the page]
    #[arg(short = 's', value_name = "POINTS", value_parser = positive)]
    size: Option<f64>,
    /// Enlarge or reduce the type by this factor
    #[arg(short = 'm', value_name = "FACTOR", default_value_t = 1.0, value_parser = positive)]
    magnification: f64,
    /// Move the text right
    #[arg(short = 'x', value_name = "INCHES", default_value_t = 0.0, value_parser = number)]
    right: f64,
    /// Move the text down
    #[arg(short = 'y', value_name = "INCHES", default_value_t = 0.0, value_parser = number)]
    down: f64,
    /// The page length in lines, or with i or c [default: 66]
    #[arg(short = 'l')]
    length: Option<Scaled>,
    /// The page width in columns, or with i or c [default: what fits]
    #[arg(long)]
    width: Option<Scaled>,
    /// Characters per inch, or pica, elite or compressed
    #[arg(long)]
    cpi: Option<Pitch>,
    /// Lines per inch
    #[arg(long)]
    lpi: Option<Scaled>,
}

fn number(text: &str) -> Result<f64> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| Problem::bad_value("number", text, "Write it like 2 or 0.75."))
}

fn positive(text: &str) -> Result<f64> {
    Some(number(text)?)
        .filter(|number| *number > 0.0)
        .ok_or_else(|| Problem::bad_value("number", text, "Give one above 0."))
}

/// Which way up the text is on the page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Orientation {
    Portrait,
    Landscape,
}

impl FromStr for Orientation {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let abbreviates = |word: &str| !text.is_empty() && word.starts_with(&text.to_lowercase());
        match (abbreviates("portrait"), abbreviates("landscape")) {
            (true, _) => Ok(Self::Portrait),
            (_, true) => Ok(Self::Landscape),
            _ => Err(Problem::bad_value("orientation", text, "Use portrait or landscape.")),
        }
    }
}

impl Run for Postprint {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let geometry = Geometry::new(&self.format)?;
        run_filter(console, |output| {
            let reader = self.input.open()?;
            if crate::detect(reader.head()).is_some_and(|content| content == *"pdf") {
                let remedy = "Print it with lp -T pdf.";
                return Err(io::Error::other(Problem::new("The file is PDF, not text.", remedy)));
            }
            let mut document = Document::new(&self, &geometry, output);
            let mut line_breaker =
                LineBreaker::new(&geometry, self.tab_width.into(), &mut document);
            let doubt = reader.for_each_piece(|text| line_breaker.type_text(text))?;
            line_breaker.finish()?;
            Ok(doubt.into_iter().chain(document.finish()?).collect())
        })
    }
}
