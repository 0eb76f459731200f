//! `etc/lp/Systems`: one line for each machine, `name:x:-:type:-:timeout:retry:-:-:comment`.

use std::path::Path;

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::protocol::{EditSystems, SystemChange, Warnings};
use liblp::remote::Wait;
use liblp::time::Seconds;
use liblp::{Problem, Result, Text, decode};

use crate::host_pattern::Host;

/// One line of `Systems`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct System {
    pub host: Host,
    /// `bsd` or `s5`. Both are spoken to in LPD.
    pub kind: String,
    /// How long it may be silent while a job is sent to it.
    pub timeout: Wait,
    /// The longest pause between tries at reaching it.
    pub retry: Wait,
    pub comment: Text,
}

pub fn parse_kind(text: &str) -> Result<String> {
    Some(text.to_ascii_lowercase())
        .filter(|kind| matches!(kind.as_str(), "bsd" | "s5"))
        .ok_or_else(|| Problem::bad_value("system type", text, "Use bsd or s5."))
}

/// An IPv6 address stands in brackets, since it has colons of its own.
fn split_host(line: &[u8]) -> (&[u8], &[u8]) {
    let from = line.find_byte(b']').filter(|_| line.starts_with(b"[")).unwrap_or(0);
    match line[from..].find_byte(b':') {
        Some(colon) => (&line[..from + colon], &line[from + colon + 1..]),
        None => (line, b""),
    }
}

fn host_of(line: &[u8]) -> Result<Host> {
    decode::lossy(split_host(line).0).trim().parse()
}

impl System {
    fn new(host: Host) -> Self {
        let (timeout, retry) = (Wait::Never, Wait::For(Seconds(600)));
        Self { host, kind: "bsd".into(), timeout, retry, comment: Text::default() }
    }

    fn parse(line: &[u8]) -> Result<Self> {
        let mut system = Self::new(host_of(line)?);
        for (index, field) in split_host(line).1.splitn_str(9, ":").enumerate() {
            match (index, decode::lossy(field).trim()) {
                (_, "" | "-") => {}
                (2, kind) => system.kind = parse_kind(kind)?,
                (4, timeout) => system.timeout = timeout.parse()?,
                (5, retry) => system.retry = retry.parse()?,
                (8, _) => system.comment = Text::new(field.trim_ascii())?,
                _ => {}
            }
        }
        Ok(system)
    }

    fn render(&self) -> Vec<u8> {
        let Self { host, kind, timeout, retry, comment } = self;
        [format!("{host}:x:-:{kind}:-:{timeout}:{retry}:-:-:").as_bytes(), comment.as_bytes()]
            .concat()
    }
}

/// A bad line is reported, and costs only itself.
pub fn parse(file: &[u8], warnings: &mut Warnings) -> Vec<System> {
    let text = decode::normalise(file);
    let systems = decode::content_lines(&text).filter_map(|(number, line)| {
        let warn =
            |problem: Problem| warnings.push(problem.at(format_args!("Systems, line {number}")));
        System::parse(line).map_err(warn).ok()
    });
    systems.collect()
}

pub(crate) fn read_optional(path: &Path) -> Result<Vec<u8>> {
    if matches!(path.try_exists(), Ok(false)) { Ok(Vec::new()) } else { decode::read_limited(path) }
}

pub fn read_file(paths: &Paths) -> Result<Vec<u8>> {
    read_optional(&paths.etc().join("Systems"))
}

/// The entry for a host that jobs are sent to. Wildcards and networks count only for receiving.
pub fn entry_for(host: &str, paths: &Paths) -> Option<System> {
    let (wanted, file) = (host.parse::<Host>().ok()?, read_file(paths).ok()?);
    parse(&file, &mut Warnings::new()).into_iter().find(|system| system.host == wanted)
}

pub fn unknown(host: &Host) -> Problem {
    Problem::new(format!("System \"{host}\" does not exist."), "List them with lpsystem -l.")
}

/// The file after an edit. Comments and the lines of other systems stay as they are.
pub fn edited(file: &[u8], edit: &EditSystems) -> Result<Vec<u8>> {
    let mut lines: Vec<Vec<u8>> = decode::normalise(file).lines().map(Into::into).collect();
    for name in &edit.names {
        let host: Host = name.parse()?;
        let is_it = |line: &Vec<u8>| host_of(line.trim_ascii()).is_ok_and(|own| own == host);
        let place = lines.iter().position(is_it);
        let Some(SystemChange { kind, timeout, retry, comment }) = edit.change.clone() else {
            place.ok_or_else(|| unknown(&host))?;
            lines.retain(|line| !is_it(line));
            continue;
        };
        let old = place.and_then(|place| System::parse(lines[place].trim_ascii()).ok());
        let old = old.unwrap_or_else(|| System::new(host));
        let new = System {
            kind: kind.map_or(Ok(old.kind), |kind| parse_kind(&kind))?,
            timeout: timeout.unwrap_or(old.timeout),
            retry: retry.unwrap_or(old.retry),
            comment: comment.unwrap_or(old.comment),
            host: old.host,
        };
        match place {
            Some(place) => lines[place] = new.render(),
            None => lines.push(new.render()),
        }
    }
    Ok(lines.iter().flat_map(|line| [line.as_slice(), b"\n"].concat()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = "*:x:-:bsd:-:n:10:-:-:Allow all: BSD\n[fd00::]/8:x:-:s5:-:30s:n:-:-:\n";

    #[test]
    fn the_file_reads_and_writes_back_however_it_was_saved() {
        let by_hand = format!("\u{feff}# note\r\n\r\n{}", FILE.replace('\n', " \r\n"));
        for saved in [FILE, &by_hand.replace("bsd", "BSD")] {
            let systems = parse(saved.as_bytes(), &mut Warnings::new());
            let lines: Vec<_> = systems.iter().map(System::render).collect();
            assert_eq!(lines, FILE.lines().map(str::as_bytes).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_bad_line_is_named_and_the_rest_is_read() {
        let mut warnings = Warnings::new();
        assert_eq!(parse(b"sun:x:-:bsd:-:soon\naix\n", &mut warnings).len(), 1);
        assert_eq!(warnings[0].cause, "Systems, line 1: Bad length of time \"soon\".");
    }

    #[test]
    fn an_edit_touches_only_its_own_line() {
        let change = SystemChange { retry: "2".parse().ok(), ..SystemChange::default() };
        let edit = EditSystems { names: vec!["SUN".into()], change: Some(change) };
        let file = edited(b"# ours\nsun:x:-:s5:-:5:n:-:-:old\n?\n", &edit).unwrap();
        assert_eq!(file.as_bstr(), "# ours\nsun:x:-:s5:-:5:2:-:-:old\n?\n");
    }
}
