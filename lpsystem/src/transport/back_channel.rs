//! What a printer says while it prints: PostScript status lines, and PJL job status.

use bstr::ByteSlice;
use liblp::text::printable_lines;
use model::postscript_status::{self, Status};

const MAX_PENDING: usize = 4096;
pub const EXIT_LANGUAGE: &str = "\x1b%-12345X";
/// PJL status codes from here up need an operator.
const FIRST_OPERATOR_CODE: u32 = 40_000;

/// The printer's word, in PJL, that a job has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Confirmation {
    pub pages: Option<u32>,
    pub was_cancelled: bool,
}

/// Collects what the printer sends, and keeps what it has said of the job.
#[derive(Default)]
pub struct BackChannel {
    pub reads_postscript: bool,
    /// The name of the PJL job whose end is awaited.
    pub pjl_job: Option<String>,
    pub confirmation: Option<Confirmation>,
    /// The first PostScript error. It counts whatever the printer's type, which may not be set.
    pub error: Option<String>,
    line: Vec<u8>,
    /// Each PJL message ends with a form feed.
    message: Vec<u8>,
}

pub fn pjl_header(name: &str) -> String {
    format!(
        "{EXIT_LANGUAGE}@PJL\r\n@PJL USTATUS JOB=ON\r\n@PJL USTATUS DEVICE=ON\r\n@PJL JOB NAME=\"{name}\"\r\n{EXIT_LANGUAGE}"
    )
}

pub fn pjl_trailer(name: &str) -> String {
    format!("{EXIT_LANGUAGE}@PJL\r\n@PJL EOJ NAME=\"{name}\"\r\n{EXIT_LANGUAGE}")
}

impl BackChannel {
    /// Returns the latest news of the printer's health among these bytes.
    pub fn hear(&mut self, bytes: &[u8]) -> Option<Status> {
        let mut news = None;
        for &byte in bytes {
            for pending in [&mut self.line, &mut self.message] {
                if pending.len() == MAX_PENDING {
                    pending.drain(..MAX_PENDING / 2);
                }
                pending.push(byte);
            }
            if self.line.ends_with(b"]%%") {
                let line = std::mem::take(&mut self.line);
                self.error = self.error.take().or_else(|| postscript_status::error(&line));
                news = postscript_status::parse(&line).filter(|_| self.reads_postscript).or(news);
            } else if byte == b'\x0c' {
                let message = std::mem::take(&mut self.message);
                news = self.hear_pjl(&message).or(news);
            }
        }
        news
    }

    fn hear_pjl(&mut self, message: &[u8]) -> Option<Status> {
        let (awaited, message) =
            (self.pjl_job.as_ref()?, message.rsplit_once_str("@PJL USTATUS")?.1);
        let lines = || message.lines().map(<[u8]>::trim_ascii);
        let value = |key: &str| {
            let mut pairs = lines().filter_map(|line| line.split_once_str("="));
            let (_, value) =
                pairs.find(|(name, _)| name.trim_ascii().eq_ignore_ascii_case(key.as_bytes()))?;
            Some(printable_lines(value).trim_matches('"').to_owned())
        };
        if let Some(code) = value("CODE").and_then(|code| code.parse::<u32>().ok()) {
            let display = value("DISPLAY").unwrap_or_default();
            let is_offline =
                value("ONLINE").is_none_or(|online| online.eq_ignore_ascii_case("false"));
            return Some(match code >= FIRST_OPERATOR_CODE && is_offline {
                true => {
                    Status::Trouble(format!("The printer reports \"{display}\" (PJL code {code})."))
                }
                false => Status::Well,
            });
        }
        let was_cancelled = message.contains_str("CANCELED");
        if value("NAME").as_ref() == Some(awaited)
            && (was_cancelled || lines().any(|line| line == b"END"))
        {
            self.confirmation = Some(Confirmation {
                pages: value("PAGES").and_then(|pages| pages.parse().ok()),
                was_cancelled,
            });
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_end_of_our_own_job_confirms_it() {
        let mut channel = BackChannel { pjl_job: Some("p-1".into()), ..BackChannel::default() };
        channel.hear(b"@PJL USTATUS JOB\r\nSTART\r\nNAME=\"p-1\"\r\n\x0c@PJL USTATUS JOB\r\nEND\r\nNAME=\"inner\"\r\nPAGES=1\r\n\x0c");
        assert_eq!(channel.confirmation, None);
        channel.hear(&[b'x'; 3 * MAX_PENDING]);
        b"@PJL USTATUS JOB\r\nEND\r\nNAME = \"p-1\"\r\nPAGES=12\r\n\x0c"
            .chunks(3)
            .for_each(|part| drop(channel.hear(part)));
        assert_eq!(
            channel.confirmation,
            Some(Confirmation { pages: Some(12), was_cancelled: false })
        );
    }
}
