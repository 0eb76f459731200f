//! `lprender`: any document, as its ticket asks, in a printer's language.

use std::env;
use std::io::{self, Read};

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

use crate::job::Job;
use crate::measure::Paper;
use crate::pages::{self, Document};
use crate::streams::{InputFile, Output, ScratchFile, copy, run_filter};
use crate::text::{self, Fallback, Format, Geometry, Survey, Text, number, positive};
use crate::{matrix, pcl, postscript};

/// Render text, PDF, PostScript or a picture in a printer's language
#[derive(Parser)]
#[command(
    after_help = "Example:\n  lprender --to pcl -o 'media=a4 sides=two-sided-long-edge' bill.pdf"
)]
pub struct Render {
    /// pcl, postscript, pdf, escp, proprinter, pwg or urf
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
        let job = self.job()?;
        run_filter(console, |output| {
            let (source, mut head) = (self.file.open()?.into_scratch_file()?, Vec::new());
            source.part(0..HEAD_LENGTH as u64).read_to_end(&mut head)?;
            let data = self.data(&head, job.language);
            render(&job, data, source, output)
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

fn refusal(cause: String, remedy: &str) -> io::Result<Vec<Problem>> {
    Err(io::Error::other(Problem::new(cause, remedy)))
}

fn render(
    job: &Job,
    data: Data,
    source: ScratchFile,
    output: &mut Output,
) -> io::Result<Vec<Problem>> {
    let keeps_pages = job.pages.is_none() && !pages::is_rearranged(job) && !job.is_preview;
    match data {
        Data::PostScript if job.language == Language::PostScript && keeps_pages => {
            let paper = job.format.paper;
            postscript::Setup::new(job, paper).add_to(source.whole(), output).map(|()| Vec::new())
        }
        Data::PostScript | Data::Eps => {
            pages::print(job, &Document::of_postscript(job, &source)?, output)
        }
        Data::Pdf => pages::print(job, &Document::of_pdf(&source)?, output),
        Data::Png | Data::Jpeg | Data::Tiff => {
            pages::print(job, &Document::of_picture(data, &source)?, output)
        }
        _ if data.is_text_for(job.language) => print_text(job, source, output),
        _ if data.is_ready_for(job.language) && job.is_preview => no_preview(),
        _ if data.is_ready_for(job.language) => match job.language {
            Language::Pcl | Language::Pdf => pcl::pass_on(job, &source, output),
            _ => copy(source.whole(), output),
        }
        .map(|()| Vec::new()),
        _ => refusal(
            format!("The file seems to be {}, which this printer can't print.", data.description()),
            "Convert it to PDF, or send it unchanged with lp -o raw.",
        ),
    }
}

fn no_preview() -> io::Result<Vec<Problem>> {
    refusal(
        "The file holds printer commands, so only the printer knows its sheets.".into(),
        "See its bytes with lp --output.",
    )
}

fn print_text(job: &Job, source: ScratchFile, output: &mut Output) -> io::Result<Vec<Problem>> {
    let format = &job.format;
    let is_plain = format.group == 1 && !format.is_reversed && format.has_usual_font();
    let text_for = |keeps_bytes| match job.language.prints_text() {
        true => Fallback::Printer { code_page: job.code_page(), keeps_bytes },
        false => Fallback::Guess,
    };
    let mut text =
        Text { source, rest: None.into(), named: job.encoding, fallback: text_for(true) };
    let has_commands = job.language.prints_text()
        && (job.values().keep_setup().is_some() || text.has_escapes()?);
    if has_commands && job.is_preview {
        return no_preview();
    }
    let is_possible = is_plain && (job.language == Language::Pcl || format.is_typed());
    let with_note = |mut warnings: Vec<Problem>| {
        let cause = "The text holds printer commands, so its pages are not turned or grouped.";
        warnings.extend((!is_possible).then(|| Problem::note(cause)));
        warnings
    };
    match job.language {
        _ if job.is_preview => {}
        Language::Pcl if has_commands || (job.runs_on() && is_plain) => {
            return pcl::type_text(job, &text, output).map(with_note);
        }
        Language::Pcl if is_plain => return pcl::set_text(job, &text, output),
        Language::Escp | Language::Proprinter
            if has_commands || (is_plain && format.is_typed()) =>
        {
            return matrix::type_text(job, &text, output).map(with_note);
        }
        _ => {}
    }
    text.fallback = text_for(false);
    let survey = Survey::of(&text, format.tab_width)?;
    let paper = job.paper().unwrap_or_else(|| pages::usual_paper(job));
    let geometry = Geometry::new(format, paper, &survey).map_err(io::Error::other)?;
    let first_sheet =
        job.is_thumbnail.then(|| PageList::start_of(job.pages.as_ref(), format.group.into()));
    let pages = first_sheet.as_ref().or(job.pages.as_ref());
    let style = postscript::Style { font: &format.font, pages, copies: 1 };
    let mut typeset = ScratchFile::new()?;
    let mut warnings = postscript::set_text(&text, &survey, &geometry, &style, &mut typeset)?;
    if job.language == Language::PostScript && !job.is_preview {
        postscript::Setup::new(job, Some(paper)).add_to(typeset.whole(), output)?;
    } else if survey.has_ink {
        let document = Document::of_typeset_text(&typeset, paper)?;
        warnings.append(&mut pages::print(job, &document, output)?);
    }
    Ok(warnings)
}
