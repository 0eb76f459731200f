//! Reads the request log for `lpstat -W completed`, in constant memory and without the queue's
//! lock.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use liblp::access::User;
use liblp::history::{Completed, ListCompleted, parse_logged_time};
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::protocol::Warnings;
use liblp::request::{Outcome, Owner};
use liblp::{Problem, RequestId, Result, Text};

use crate::disk::{self, File};

const MAX_LINE_LENGTH: u64 = 1 << 16;
const COMPRESSED: [&str; 5] = ["gz", "bz2", "xz", "zst", "Z"];

/// The requests that `call` selects, oldest first, with a warning for each log that is left out.
pub fn read<'a>(
    paths: &Paths,
    viewer: &'a Owner,
    call: &'a ListCompleted,
) -> (impl Iterator<Item = Result<Completed>> + use<'a>, Warnings) {
    let (logs, warnings) = open_logs(&paths.request_log());
    let entries = logs.into_iter().flat_map(|(path, log)| {
        Entries::new(BufReader::with_capacity(1 << 16, log))
            .map(move |it| it.on_file("read", &path))
    });
    (entries.filter_map(|entry| entry.map(|it| it.shown_to(viewer, call)).transpose()), warnings)
}

/// The rotated logs, oldest first, and then the current one. All are opened at once, so that a
/// rotation meanwhile neither hides nor repeats one.
fn open_logs(current: &Path) -> (Vec<(PathBuf, File)>, Warnings) {
    let is_rotated = |name: &str| {
        let suffix = name.strip_prefix("requests.").or(name.strip_prefix("requests-"));
        suffix.is_some_and(|suffix| suffix.starts_with(|first: char| first.is_ascii_digit()))
    };
    let mut rotated = disk::entries(current.parent().unwrap_or(current));
    rotated.retain(|(name, _)| is_rotated(name));
    // Numbers rise with age, and dates fall.
    rotated.sort_by_cached_key(|(name, _)| {
        let age = name.strip_prefix("requests.").and_then(|number| number.parse::<u16>().ok());
        (age.map(std::cmp::Reverse), name.clone())
    });
    let (mut logs, mut warnings) = (Vec::new(), Warnings::new());
    for path in rotated.into_iter().map(|(_, path)| path).chain([current.into()]) {
        if COMPRESSED.iter().any(|suffix| path.extension() == Some(suffix.as_ref())) {
            let cause = format!("\"{}\" is compressed, and is left out.", path.display());
            warnings.push(Problem::new(cause, "Unpack it, and rotate with nocompress."));
            continue;
        }
        match File::open(&path) {
            Ok(log) => logs.push((path, log)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => warnings.push(Problem::file("read", &path, &error)),
        }
    }
    (logs, warnings)
}

struct Entry {
    request: Completed,
    uid: u32,
    /// An entry that a power cut has torn has none, and is written again.
    has_outcome: bool,
}

fn parsed<T: std::str::FromStr>(value: &[u8]) -> Option<T> {
    str::from_utf8(value).ok()?.trim().parse().ok()
}

fn last_word<T: std::str::FromStr>(value: &[u8]) -> Option<T> {
    parsed(value.rsplit_str(" ").next()?)
}

impl Entry {
    /// `laser-717, uid 1532, gid 18, size 7872, Tue May 10 14:43:10 1994`
    fn begin(heading: &[u8]) -> Option<Self> {
        let [id, uid, _, size, time] = heading.split_str(", ").collect::<Vec<_>>()[..] else {
            return None;
        };
        let id: RequestId = parsed(id)?;
        let request = Completed {
            destination: id.prefix.clone(),
            id,
            user: User::local(Text::default()),
            size: last_word(size)?,
            submitted: parse_logged_time(str::from_utf8(time).ok()?)?,
            outcome: Outcome::Failed,
            printer: None,
            copies: 1,
            pages: None,
            interruptions: 0,
            form: None,
            title: Some(Text::default()),
        };
        Some(Self { request, uid: last_word(uid)?, has_outcome: false })
    }

    fn read(&mut self, key: u8, value: &[u8]) -> Option<()> {
        let (request, text) = (&mut self.request, |bytes| Text::cleaned(bytes, usize::MAX));
        match key {
            b'z' => request.printer = parsed(value),
            b'C' => request.copies = parsed(value)?,
            b'D' => request.destination = parsed(value)?,
            b'f' => request.form = parsed(value),
            b'T' => request.title = Some(text(value)),
            b'G' => request.pages = last_word(value),
            b'I' => request.interruptions = last_word(value)?,
            b'U' => {
                request.user = match value.split_once_str("!") {
                    Some((system, login)) => {
                        User { system: Some(text(system)), login: text(login) }
                    }
                    None => User::local(text(value)),
                }
            }
            b's' => {
                let digits = value.strip_prefix(b"0x").filter(|digits| digits.len() == 4)?;
                let bits = u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
                request.outcome = crate::requests::logged_outcome(bits);
                self.has_outcome = true;
            }
            _ => {}
        }
        Some(())
    }

    fn shown_to(self, viewer: &Owner, call: &ListCompleted) -> Option<Completed> {
        let Self { mut request, uid, .. } = self;
        let is_own = uid == viewer.uid && request.user.system.is_none();
        let is_named = |operand: &Text| {
            let mut names = request.printer.iter().chain([&request.destination]);
            names.any(|name| name.as_bytes() == operand.as_bytes())
                || parsed(operand.as_bytes()).as_ref() == Some(&request.id)
        };
        let is_wanted = (is_own || !call.only_own)
            && (call.users.is_empty() || call.users.iter().any(|it| request.user.matches(it)))
            && (call.operands.is_empty() || call.operands.iter().any(is_named))
            && call.since.is_none_or(|since| request.submitted >= since)
            && call.before.is_none_or(|before| request.submitted < before);
        request.title.take_if(|_| !is_own && !viewer.is_administrator);
        is_wanted.then_some(request)
    }
}

struct Entries<R> {
    log: R,
    line: Vec<u8>,
    current: Option<Entry>,
}

impl<R: BufRead> Entries<R> {
    fn new(log: R) -> Self {
        Self { log, line: Vec::new(), current: None }
    }

    fn read_entry(&mut self) -> io::Result<Option<Entry>> {
        loop {
            self.line.clear();
            if self.log.by_ref().take(MAX_LINE_LENGTH).read_until(b'\n', &mut self.line)? == 0 {
                return Ok(self.current.take().filter(|entry| entry.has_outcome));
            }
            if !self.line.ends_with(b"\n") {
                self.log.skip_until(b'\n')?;
                continue;
            }
            match self.line.trim_ascii_end() {
                [b'=', b' ', heading @ ..] => {
                    let ended = std::mem::replace(&mut self.current, Entry::begin(heading));
                    if let Some(entry) = ended.filter(|entry| entry.has_outcome) {
                        return Ok(Some(entry));
                    }
                }
                [key, b' ', value @ ..] => {
                    self.current.as_mut().and_then(|entry| entry.read(*key, value));
                }
                _ => {}
            }
        }
    }
}

impl<R: BufRead> Iterator for Entries<R> {
    type Item = io::Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_entry().transpose()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const ENTRY: &str = "= ps-717, uid 1532, gid 18, size 7872, Tue May  3 14:43:10 1994\n\
        z ps\nC 2\nD ps\nT pay slips\nU host!ann\ns 0x0014\nG pages 12\n";

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9), ..Default::default() })]
        #[test]
        fn damage_costs_no_entry_that_follows(cut in 0..ENTRY.len(), noise: Vec<u8>) {
            let log = [&ENTRY.as_bytes()[..cut], &noise, b"\n", ENTRY.as_bytes()].concat();
            let last = Entries::new(&log[..]).last().unwrap().unwrap().request;
            prop_assert_eq!(last.user.to_bytes(), b"host!ann");
            prop_assert_eq!((last.outcome, last.copies, last.pages), (Outcome::Printed, 2, Some(12)));
        }
    }
}
