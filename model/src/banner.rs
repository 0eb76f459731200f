//! The page that tells whose job follows, and the mark at the end of a stopped job.

use std::fmt::Write;
use std::io;
use std::process::{Command, Stdio};

use liblp::language::Language;
use liblp::ticket::Ticket;
use liblp::time::Epoch;
use liblp::{Text, decode};

use crate::data::{self, Treatment};
use crate::port::{Port, send_control};
use crate::setup::{END_OF_POSTSCRIPT_JOB, Target};

/// Has the options that `lprender` needs for a banner, on a stock model.
pub const PAPER_VARIABLE: &str = "LP_PAPER";
const NARROW_BELOW: usize = 40;

/// What a banner page says.
pub struct Banner<'a> {
    pub id: &'a [u8],
    pub user: &'a [u8],
    pub title: &'a [u8],
}

impl Banner<'_> {
    /// The printer's language, if the page cannot be made without `lprender`.
    pub fn language_to_render(&self, target: &Target, ticket: &Ticket) -> Option<Language> {
        let words = [self.user, self.title].map(decode::lossy).concat();
        match target.kind.language() {
            Some(language) if language.is_thermal() || ticket.values().media_source().is_some() => {
                Some(language)
            }
            _ if target.is_postscript() => {
                let is_beyond_latin1 = words.chars().any(|it| it > '\u{ff}');
                (is_beyond_latin1 || ticket.values().media().is_some())
                    .then_some(Language::PostScript)
            }
            Some(Language::Pcl) if ticket.values().media().is_some() => Some(Language::Pcl),
            Some(language) if language.prints_text() => (!words.is_ascii()).then_some(language),
            _ => target.is_pdf().then_some(Language::Pdf),
        }
    }

    /// `None` if that fails. What it cannot print is not worth a message to the submitter.
    pub fn rendered(&self, target: &Target, language: Language) -> Option<Vec<u8>> {
        let is_own = target.kind.language() == Some(language);
        let kind = if is_own { target.kind.name.as_str() } else { language.printer_type() };
        let mut command = Command::new(target.paths.bin().join("lprender"));
        command.args(["--from", "simple", "--to", language.content_type(), "--type", kind, "-o"]);
        command.arg(std::env::var_os(PAPER_VARIABLE).unwrap_or_default());
        command.args((!language.prints_text() && !language.is_thermal()).then_some("-ysize=14"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .ok()?;
        io::Write::write_all(&mut child.stdin.take()?, &full(&self.fields(false), target)).ok()?;
        let output = child.wait_with_output().ok().filter(|output| output.status.success())?;
        let end = if language == Language::PostScript { END_OF_POSTSCRIPT_JOB } else { b"" };
        Some([&output.stdout, end].concat())
    }

    fn fields(&self, narrow: bool) -> Vec<(&'static str, Text)> {
        let labels = if narrow {
            ["User", "Title", "Date", "Job"]
        } else {
            ["User:", "Title:", "Printed:", "Job number:"]
        };
        let date = Epoch::now().format("%a %H:%M %b %d, %Y");
        let values = [self.user, self.title, date.as_bytes(), self.id];
        labels
            .into_iter()
            .zip(values.map(|value| Text::cleaned(value, usize::MAX)))
            .filter(|(_, value)| !value.is_empty())
            .collect()
    }

    pub fn print(&self, port: &mut dyn Port, target: &Target) -> io::Result<()> {
        // Text ahead of a PDF would make the printer print its source.
        if target.is_pdf()
            && !target.kind.language().is_some_and(Language::prints_text)
            && !target.is_postscript()
        {
            return Ok(());
        }
        let narrow = target.columns() < NARROW_BELOW;
        let fields = self.fields(narrow);
        if target.is_postscript() {
            return send_control(
                port,
                &[postscript(&fields).as_bytes(), END_OF_POSTSCRIPT_JOB].concat(),
            );
        }
        let page = if narrow { compact(&fields) } else { full(&fields, target) };
        data::send_text(port, page.as_slice())?;
        eject(port, target)?;
        if target.is_pdf() { target.feed(port) } else { Ok(()) }
    }
}

/// The job must start on a page of its own even where terminfo knows no form feed.
fn eject(port: &mut dyn Port, target: &Target) -> io::Result<()> {
    send_control(port, &target.kind.control("ff", &[]).unwrap_or(b"\x0c".to_vec()))
}

fn full(fields: &[(&str, Text)], target: &Target) -> Vec<u8> {
    let wide = target.kind.control("swidm", &[]).zip(target.kind.control("rwidm", &[]));
    let (start_wide, end_wide) = wide.unwrap_or_default();
    let line = |(label, value): &(&str, Text)| {
        let label = format!("#####{label:>12} ");
        [label.as_bytes(), &start_wide, value.as_bytes(), &end_wide, b"\n"].concat()
    };
    let border = b"#####\n".repeat(5);
    [border.clone(), bstr::join("#####\n", fields.iter().map(line)), border].concat()
}

fn compact(fields: &[(&str, Text)]) -> Vec<u8> {
    let line =
        |(label, value): &(&str, Text)| [label.as_bytes(), b": ", value.as_bytes(), b"\n"].concat();
    fields.iter().flat_map(line).collect()
}

fn postscript(fields: &[(&str, Text)]) -> String {
    let mut page = String::from(
        "%!PS-Adobe-3.0\n%%Title: Banner\n%%Pages: 1\n%%EndComments\n%%Page: 1 1\n\
         /Courier-Bold findfont dup length dict copy dup /FID undef\n\
         dup /Encoding ISOLatin1Encoding 256 array copy dup 45 /hyphen put put\n\
         /Banner exch definefont 16 scalefont setfont\n\
         54 700 487 12 rectfill\n",
    );
    let mut height = 660;
    for (label, value) in fields {
        let characters: Vec<char> = decode::lossy(value.as_bytes()).chars().take(380).collect();
        for (index, part) in characters.chunks(38).enumerate() {
            let label = format!("{:>11} ", if index == 0 { label } else { "" });
            // In hexadecimal no title can end the string.
            let latin1 =
                label.chars().chain(part.iter().copied()).map(|c| u8::try_from(c).unwrap_or(b'?'));
            let hex: String = latin1.map(|byte| format!("{byte:02x}")).collect();
            let _ = writeln!(page, "54 {height} moveto <{hex}> show");
            height -= 28;
        }
    }
    page + &format!("54 {height} 487 12 rectfill\nshowpage\n%%EOF\n")
}

/// Only text gets the mark: in any other data it would be garbage.
pub fn mark_stopped(
    port: &mut dyn Port,
    target: &Target,
    data: Treatment,
    id: &[u8],
) -> io::Result<()> {
    if data != Treatment::Text || target.is_postscript() || target.kind.takes_only_pages() {
        return Ok(());
    }
    let mark = [b"\n##### Job ", id, b"\n##### suspended or canceled\n"].concat();
    data::send_text(port, mark.as_slice())?;
    eject(port, target)
}
