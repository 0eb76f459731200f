//! `lprender`: any document, as its ticket asks, in a printer's language.

use std::env;
use std::io::Read;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::language::Language;
use liblp::layout::PageList;
use liblp::paths::Paths;
use liblp::preview;
use liblp::profile::Profile;
use liblp::protocol::HEAD_LENGTH;
use liblp::ticket::{Orientation, Ticket};
use liblp::{Name, Problem, Result};
use lpfilter::detect::{self, Data};
use lpfilter::labels;

use crate::forms;
use crate::job::Job;
use crate::measure::Paper;
use crate::streams::{InputFile, run_filter};
use crate::text::{self, Format, number, positive};

/// Render text, PDF, PostScript or a picture in a printer's language
#[derive(Parser)]
#[command(
    after_help = "Example:\n  lprender --to pcl -o 'media=a4 sides=two-sided-long-edge' bill.pdf"
)]
pub struct Render {
    /// pcl, postscript, pdf, escp, proprinter, pwg, urf, zpl, epl or escpos
    #[arg(long, value_name = "TYPE")]
    to: Name,
    /// The content type, such as simple or cp850 [default: as recognised]
    #[arg(long, value_name = "TYPE")]
    from: Option<Name>,
    /// The printer's type, as for lpadmin -T
    #[arg(long = "type", value_name = "TYPE")]
    printer_type: Option<Name>,
    /// Options, as for lp -o
    #[arg(short = 'o', value_name = "OPTIONS", default_value = "")]
    options: String,
    /// A mode, as for lp -y
    #[arg(short = 'y', value_name = "MODE")]
    modes: Vec<String>,
    /// The pages, such as 1,4,6-8,14-
    #[arg(short = 'P', value_name = "LIST")]
    pages: Option<PageList>,
    /// The pitch and size are those of a preprinted form, and are kept exactly
    #[arg(long)]
    form: bool,
    #[command(flatten)]
    file: InputFile,
}

impl Run for Render {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let mut job = self.job()?;
        run_filter(console, |output| {
            let (source, mut head) = (self.file.open()?.into_scratch_file()?, Vec::new());
            source.part(0..HEAD_LENGTH as u64).read_to_end(&mut head)?;
            let data = self.data(&head, job.language);
            let mut warnings = Vec::from_iter(forms::take_up(&mut job, data)?);
            warnings.append(&mut forms::print(&job, data, source, output)?);
            Ok(warnings)
        })
    }
}

impl Render {
    fn job(&self) -> Result<Job> {
        let of_type = self.printer_type.as_deref().and_then(Language::of_type);
        let language = of_type.filter(|language| self.to == *language.content_type());
        let language = language.or(Language::of_content(&self.to)).ok_or_else(|| {
            Problem::bad_value("printer language", &self.to, "See lprender --help.")
        })?;
        let ticket = Ticket::parse(&self.options);
        let (values, layout) = (ticket.values(), ticket.layout()?);
        let profile = match values.profile() {
            Some(printer) => {
                Profile::read(&Paths::from_environment()?.printer(&printer.as_str().parse()?))?
            }
            None => None,
        };
        let is_landscape = matches!(
            values.orientation(),
            Some(Orientation::Landscape | Orientation::ReverseLandscape)
        );
        let format = Format {
            paper: values.media().copied().and_then(Paper::of),
            orientation: if is_landscape {
                text::Orientation::Landscape
            } else {
                text::Orientation::Portrait
            },
            group: values.number_up().map_or(1, |pages| pages.count() as u8),
            length: layout.length,
            width: layout.width,
            cpi: layout.cpi,
            lpi: layout.lpi,
            is_form: self.form,
            ..Format::default()
        };
        let preview = env::var_os(preview::VARIABLE);
        let mut job = Job {
            language,
            printer_type: self.printer_type.clone().unwrap_or(self.to.clone()),
            profile,
            pages: self.pages.clone().or(values.page_ranges().map(|list| (**list).clone())),
            ticket,
            format,
            encoding: self.from.as_deref().and_then(|name| name.parse().ok()),
            sheets: <_>::default(),
            overlays: <_>::default(),
            is_preview: preview.is_some(),
            is_thumbnail: preview.is_some_and(|it| it == preview::FIRST_SHEET),
        };
        self.modes.iter().try_for_each(|mode| apply_mode(&mut job, mode))?;
        (job.format.is_reversed, job.format.is_for_pcl) =
            (job.is_reversed(), language == Language::Pcl);
        Ok(job)
    }

    /// Text that is called text is printed as such, unless it is ready for this printer.
    fn data(&self, head: &[u8], language: Language) -> Data {
        let found = detect::recognise(head);
        let named = self.from.as_deref().filter(|name| *name != Data::Mixed.name());
        match named.map(Data::named) {
            None => found,
            Some(Some(Data::PostScript)) if found == Data::Eps => found,
            Some(Some(data)) => data,
            Some(None) if language == Language::Zpl && labels::may_be_zpl(head) => Data::Zpl,
            Some(None) if language == Language::Epl && labels::may_be_epl(head) => Data::Epl,
            Some(None) if found.is_ready_for(language) || found == Data::Pdf => found,
            Some(None) => Data::Text,
        }
    }
}

fn apply_mode(job: &mut Job, mode: &str) -> Result<()> {
    let format = &mut job.format;
    let count = |text: &str, most: u8| {
        let count = text.parse().ok().filter(|count| (1..=most).contains(count));
        count.ok_or_else(|| Problem::bad_value("mode", mode, format!("Give 1 to {most}.")))
    };
    match mode.split_once('=').unwrap_or((mode, "")) {
        ("portrait" | "landscape", _) => format.orientation = mode.parse()?,
        ("group", "") => format.group = 2,
        ("group", pages) => format.group = count(pages, 16)?,
        ("x", inches) => format.right = number(inches)?,
        ("y", inches) => format.down = number(inches)?,
        ("magnify", factor) => format.magnification = positive(factor)?,
        ("size", points) => format.size = Some(positive(points)?),
        ("font", name) => format.font = name.parse()?,
        ("tabs", columns) => format.tab_width = count(columns, u8::MAX)?,
        ("encoding", name) => job.encoding = Some(name.parse()?),
        _ => format.paper = Some(mode.parse()?),
    }
    Ok(())
}
