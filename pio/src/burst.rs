//! `pioburst`: fills in the template of a header or trailer page.

use std::env;
use std::path::PathBuf;

use bstr::ByteSlice;
use clap::{ArgMatches, Parser};
use liblp::cli::{self, Run};
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::time::Epoch;
use liblp::{Result, Text, decode};

use crate::colon::escape_where;
use crate::store::{self, VirtualPrinter};

const HEADER: &str = include_str!("../burst/H.ascii");
const TRAILER: &str = include_str!("../burst/T.ascii");
const LABEL_WIDTH: usize = 20;

/// Writes a header or trailer page from a template
///
/// %T title, %Q time queued, %P time printed, %S submitter, %D recipient, %H host, %A flags; the
/// same letters in lower case are their labels, and %e is the label of a trailer.
#[derive(Parser)]
#[command(after_help = "Example:\n  pioburst /usr/lib/lpd/pio/burst/H.ascii")]
pub struct Pioburst {
    /// The host's name on the page
    #[arg(short = 'H', value_parser = cli::text())]
    host: Option<Text>,
    /// H.ascii, T.ascii, H.ps and T.ps in /usr/lib/lpd/pio/burst are built in
    template: PathBuf,
}

fn as_postscript(template: &str) -> String {
    let lines = template.lines().map(|line| format!("({line}) line\n")).collect::<String>();
    format!(
        "%!PS\n/Courier findfont 12 scalefont setfont 54 720 moveto\n\
         /line {{gsave show grestore 0 -18 rmoveto}} def\n{lines}showpage\n"
    )
}

impl Pioburst {
    fn template(&self, paths: &Paths) -> Result<Vec<u8>> {
        let path = store::relocated(&self.template, paths);
        let name = path
            .strip_prefix(paths.join(store::LIBRARY).join("burst"))
            .ok()
            .filter(|_| !path.exists());
        Ok(match name.and_then(|name| name.to_str()) {
            Some("H.ascii") => HEADER.into(),
            Some("T.ascii") => TRAILER.into(),
            Some("H.ps") => as_postscript(HEADER).into(),
            Some("T.ps") => as_postscript(TRAILER).into(),
            _ => decode::to_ascii_compatible(&decode::read_limited(&path)?).into_owned(),
        })
    }

    fn value(&self, letter: u8) -> Option<Vec<u8>> {
        let variable = |name: &str| env::var_os(name).unwrap_or_default().into_encoded_bytes();
        let own_name = || nix::unistd::gethostname().unwrap_or_default().into_encoded_bytes();
        Some(match letter {
            b'T' => variable("PIOTITLE"),
            b'Q' => variable("PIOQDATE"),
            b'P' => Epoch::now().to_string().into_bytes(),
            b'S' => variable("PIOFROM"),
            b'D' => variable("PIOTO"),
            b'H' => self.host.as_ref().map_or_else(own_name, |host| host.as_bytes().to_vec()),
            b'A' => variable("PIOFLAGS"),
            _ => return None,
        })
    }
}

fn label(letter: u8) -> Option<&'static str> {
    Some(match letter {
        b't' => "TITLE:",
        b'q' => "TIME QUEUED:",
        b'p' => "TIME PRINTED:",
        b's' => "SUBMITTED BY:",
        b'd' => "DELIVER TO:",
        b'h' => "PRINTED AT:",
        b'a' => "FLAG VALUES:",
        b'e' => "END OF OUTPUT FOR:",
        _ => return None,
    })
}

/// The attribute `sw`.
fn value_width(paths: &Paths) -> usize {
    let definition =
        VirtualPrinter::of_job().and_then(|printer| printer.load_for_printing(paths).ok());
    let width = definition
        .and_then(|definition| decode::lossy(&definition.get(b"sw")?.value).trim().parse().ok());
    width.filter(|&width| width > 0).unwrap_or(usize::MAX)
}

impl Run for Pioburst {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let paths = Paths::from_environment()?;
        let (template, width) = (self.template(&paths)?, value_width(&paths));
        let is_postscript = template[..template.len().min(16)].contains_str("%!");
        let mut rest = template.as_slice();
        while let [first, tail @ ..] = rest {
            let letter = tail.first().copied().filter(|_| *first == b'%');
            let filled = letter.and_then(|letter| match (label(letter), self.value(letter)) {
                (Some(label), _) => Some(format!("{label:<LABEL_WIDTH$}").into_bytes()),
                // In a PostScript string a title could otherwise end the string.
                (_, Some(value)) => {
                    Some(escape_where(Text::cleaned(value, width).as_bytes(), |byte| {
                        is_postscript && b"()\\%".contains(&byte)
                    }))
                }
                _ => (letter == b'%').then(|| b"%".to_vec()),
            });
            console.bytes(filled.as_deref().unwrap_or(&rest[..1]));
            rest = if filled.is_some() { &tail[1..] } else { tail };
        }
        Ok(())
    }
}
