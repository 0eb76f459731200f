//! The text of the two request files and of the request log. `docs/files.md` describes it.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::str::FromStr;

use bstr::ByteSlice;
use liblp::access::User;
use liblp::progress::{Held, Phase, Progress};
use liblp::request::{Document, Hold, Notify, Outcome, Owner, Request, Settings};
use liblp::time::Epoch;
use liblp::{Name, Problem, RequestId, Result, Text, decode, options};

use super::aix_lines;

/// The progress line is padded to this, so that rewriting it never changes the file's size.
const PROGRESS_WIDTH: usize = 320;

const HELD: u16 = 0x0001;
const FILTERED: u16 = 0x0004;
const PRINTED: u16 = 0x0010;
const CANCELLED: u16 = 0x0040;
const IMMEDIATE: u16 = 0x0080;
const FAILED: u16 = 0x0100;
const HELD_BY_ADMINISTRATOR: u16 = 0x2000;

/// The values of `held=` in the progress.
const HOLDS: [(&str, Option<Held>); 4] = [
    ("false", None),
    ("true", Some(Held::Interrupted)),
    ("unacknowledged", Some(Held::Unacknowledged)),
    ("restored", Some(Held::Restored)),
];

#[derive(Default)]
struct Lines(Vec<u8>);

impl Lines {
    fn add(&mut self, key: &str, value: impl AsRef<[u8]>) {
        let value = value.as_ref();
        let blank: &[u8] = if value.is_empty() { b"" } else { b" " };
        self.0.extend([key.as_bytes(), blank, value, b"\n"].concat());
    }

    fn add_some(&mut self, key: &str, value: Option<impl ToString>) {
        value.iter().for_each(|value| self.add(key, value.to_string()));
    }

    fn add_text(&mut self, key: &str, value: impl AsRef<[u8]>) {
        if !value.as_ref().is_empty() {
            self.add(key, value);
        }
    }

    /// The keys of the original, in its order.
    fn add_classic(
        &mut self,
        request: &Request,
        files: &[PathBuf],
        content_type: &str,
        status: u16,
    ) {
        let settings = &request.settings;
        self.add("C", settings.copies.to_string());
        self.add("D", settings.destination.as_str());
        files.iter().for_each(|path| self.add("F", path.as_os_str().as_bytes()));
        self.add_some("f", settings.form.as_ref());
        self.add_some(
            "H",
            request.hold.as_ref().map(|_| "hold").or(request.urgency.map(|_| "immediate")),
        );
        match settings.notify {
            Notify::Quiet => {}
            Notify::Mail => self.add("N", "M"),
            Notify::Write(_) => self.add("N", "W"),
        }
        self.add_text("O", &settings.options);
        self.add("P", settings.priority.to_string());
        self.add_some("p", settings.pages.as_ref());
        self.add_some("S", settings.charset.as_ref());
        self.add_text("T", &settings.title);
        self.add_text("Y", bstr::join(" ", &settings.modes));
        self.add("t", content_type);
        self.add("U", request.owner.user.to_bytes());
        self.add_some("r", settings.raw.then_some(""));
        self.add("s", format!("{status:#06x}"));
    }
}

fn content_type(request: &Request) -> &str {
    request
        .settings
        .content_type
        .as_ref()
        .or(request.detected_type.as_ref())
        .map_or("simple", Name::as_str)
}

fn standing_bits(request: &Request) -> u16 {
    let hold = match request.hold {
        Some(Hold::Administrator | Hold::OnArrival) => HELD | HELD_BY_ADMINISTRATOR,
        Some(_) => HELD,
        None => 0,
    };
    hold | request.urgency.map_or(0, |_| IMMEDIATE)
}

pub fn request_file(request: &Request, files: &[PathBuf]) -> Vec<u8> {
    let mut lines = Lines::default();
    lines.add_classic(request, files, content_type(request), standing_bits(request));
    for document in &request.documents {
        lines.add(
            "document",
            [document.size.to_string().as_bytes(), b" ", document.name.as_bytes()].concat(),
        );
    }
    lines.add_some("type-is-implied", request.settings.content_type.is_none().then_some(""));
    lines.add_some("detected", request.detected_type.as_ref());
    lines.add_some("locale", request.settings.locale.as_ref());
    lines.add_some("urgency", request.urgency);
    lines.add_some("sender-number", request.sender_number);
    lines.add_some("hops", Some(request.hops).filter(|hops| *hops > 0));
    lines.add_some("alignment", request.is_alignment.then_some(""));
    if let Notify::Write(Some(terminal)) = &request.settings.notify {
        lines.add("terminal", terminal);
    }
    match &request.hold {
        Some(Hold::Administrator) => lines.add("held-by-administrator", ""),
        Some(Hold::Stranded(reason)) => lines.add("stranded", reason),
        Some(Hold::Until(end)) => lines.add("held-until", end.0.to_string()),
        Some(Hold::OnArrival) => lines.add("held-on-arrival", ""),
        _ => {}
    }
    if let Some(extras) = &request.aix {
        aix_lines::write(extras, |key, value| lines.add(key, value));
    }
    lines.add("end", "");
    lines.0
}

/// The classic six lines, a line for the progress, and one for what else is known of the owner.
pub fn trusted_file(request: &Request, progress: &Progress) -> Vec<u8> {
    let owner = &request.owner;
    let phase = match progress.phase {
        Phase::Waiting => "waiting",
        Phase::Sending => "sending",
        Phase::Ended(Outcome::Printed) => "printed",
        Phase::Ended(Outcome::Failed) => "failed",
        Phase::Ended(Outcome::Cancelled) => "cancelled",
        Phase::Kept(Outcome::Failed, _) => "kept-failed",
        Phase::Kept(..) => "kept",
    };
    let (held, _) = HOLDS.iter().find(|(_, held)| *held == progress.held).unwrap_or(&HOLDS[0]);
    let or_blank = |value: Option<String>| value.unwrap_or_default();
    let progress = format!(
        "phase={phase} interruptions={} strikes={} held={held} filtered={} reprints={} pages={} keep={} printer={}",
        progress.interruptions,
        progress.strikes,
        progress.was_filtered,
        progress.reprints,
        or_blank(progress.pages.map(|pages| pages.to_string())),
        or_blank(progress.keep_until.map(|until| until.0.to_string())),
        progress.printer.as_deref().unwrap_or_default(),
    );
    let rights = if owner.is_administrator { "administrator" } else { "user" };
    let system = owner.user.system.as_ref().map_or(&b""[..], Text::as_bytes);
    [
        format!("{}\n{}\n", request.id, owner.uid).as_bytes(),
        owner.user.login.as_bytes(),
        format!(
            "\n{}\n{}\n{}\n{progress:<PROGRESS_WIDTH$}\n{rights} ",
            owner.gid,
            request.size(),
            request.submitted.0
        )
        .as_bytes(),
        system,
        b"\n",
    ]
    .concat()
}

/// The filters that a request went through, for its log entry.
#[derive(Clone, Debug, Default)]
pub struct Pipelines<'a> {
    pub slow: Option<&'a [u8]>,
    pub fast: Option<&'a [u8]>,
    pub content_type: Option<&'a str>,
}

fn log_heading(request: &Request) -> String {
    let owner = &request.owner;
    format!("= {}, uid {}, gid {}, size {}, ", request.id, owner.uid, owner.gid, request.size())
}

pub fn log_entry(
    request: &Request,
    progress: &Progress,
    files: &[PathBuf],
    pipelines: &Pipelines,
) -> Vec<u8> {
    let mut lines = Lines(format!("{}{}\n", log_heading(request), request.submitted).into_bytes());
    for (key, pipeline) in [("x", pipelines.slow), ("y", pipelines.fast)] {
        lines.add_text(key, Text::cleaned(pipeline.unwrap_or_default(), usize::MAX));
    }
    lines.add_some("z", progress.printer.as_ref());
    let outcome = match progress.phase {
        Phase::Ended(Outcome::Printed) => PRINTED,
        Phase::Ended(Outcome::Cancelled) => CANCELLED,
        _ => FAILED,
    };
    let filtered = if progress.was_filtered { FILTERED } else { 0 };
    lines.add_classic(
        request,
        files,
        pipelines.content_type.unwrap_or(content_type(request)),
        outcome | filtered,
    );
    let counted = |what: &str, count: u32| (count > 0).then(|| format!("{what} {count}"));
    lines.add_some("I", counted("interrupted", progress.interruptions));
    lines.add_some("G", progress.pages.map(|pages| format!("pages {pages}")));
    lines.add_some("R", counted("reprint", progress.reprints));
    lines.0
}

/// What the `s` line of a log entry means.
pub fn logged_outcome(bits: u16) -> Outcome {
    match bits {
        _ if bits & CANCELLED != 0 => Outcome::Cancelled,
        _ if bits & (PRINTED | FAILED) == PRINTED => Outcome::Printed,
        _ => Outcome::Failed,
    }
}

fn damaged(what: impl std::fmt::Display) -> Problem {
    Problem::note(format!("{what}."))
}

fn parse<T: FromStr>(what: &str, value: &[u8]) -> Result<T> {
    let parsed = str::from_utf8(value).ok().and_then(|text| text.parse().ok());
    parsed.ok_or_else(|| damaged(format_args!("Its {what} is \"{}\"", Text::cleaned(value, 40))))
}

/// What the file in `requests/` says.
pub struct Trusted {
    pub id: RequestId,
    pub owner: Owner,
    pub size: u64,
    pub submitted: Epoch,
    pub progress: Progress,
}

pub fn parse_trusted(file: &[u8]) -> Result<Trusted> {
    let lines: Vec<_> = file.split_str("\n").collect();
    let [id, uid, login, gid, size, submitted, progress, origin, b""] = lines[..] else {
        return Err(damaged("Its file in requests/ does not have eight lines"));
    };
    let (rights, system) = origin.split_once_str(" ").unwrap_or((origin, b""));
    let user = User {
        system: Some(Text::new(system)?).filter(|name| !name.is_empty()),
        login: Text::new(login)?,
    };
    Ok(Trusted {
        id: parse("id", id)?,
        owner: Owner {
            user,
            uid: parse("uid", uid)?,
            gid: parse("gid", gid)?,
            is_administrator: rights == b"administrator",
        },
        size: parse("size", size)?,
        submitted: Epoch(parse("time", submitted)?),
        progress: parse_progress(progress)?,
    })
}

fn parse_progress(line: &[u8]) -> Result<Progress> {
    let (mut progress, mut phase) = (Progress::default(), &b""[..]);
    for word in options::words(line) {
        let (key, value) = (word.key(), word.value().unwrap_or_default());
        match key.as_ref() {
            "pages" | "keep" | "printer" if value.is_empty() => {}
            "phase" => phase = value,
            "interruptions" => {
                progress.interruptions = parse::<u32>(&key, value)?.min(u32::MAX / 2)
            }
            "strikes" => progress.strikes = parse::<u32>(&key, value)?.min(u32::MAX / 2),
            "reprints" => progress.reprints = parse::<u32>(&key, value)?.min(u32::MAX / 2),
            "held" if let Some((_, held)) = HOLDS.iter().find(|it| it.0.as_bytes() == value) => {
                progress.held = *held
            }
            "filtered" => progress.was_filtered = parse(&key, value)?,
            "pages" => progress.pages = Some(parse(&key, value)?),
            "keep" => progress.keep_until = Some(Epoch(parse(&key, value)?)),
            "printer" => progress.printer = Some(parse(&key, value)?),
            _ => {
                return Err(damaged(format_args!(
                    "Its progress has the unknown word \"{}\"",
                    Text::cleaned(word.0, 40)
                )));
            }
        }
    }
    progress.phase = match (phase, progress.keep_until) {
        (b"waiting", _) => Phase::Waiting,
        (b"sending", _) => Phase::Sending,
        (b"printed", _) => Phase::Ended(Outcome::Printed),
        (b"failed", _) => Phase::Ended(Outcome::Failed),
        (b"cancelled", _) => Phase::Ended(Outcome::Cancelled),
        (b"kept", Some(until)) => Phase::Kept(Outcome::Printed, until),
        (b"kept-failed", Some(until)) => Phase::Kept(Outcome::Failed, until),
        _ => return Err(damaged("Its progress names no phase")),
    };
    Ok(progress)
}

/// The paths, user and status in the file are for people; the service trusts none of them.
pub fn parse_request(file: &[u8], trusted: &Trusted) -> Result<Request> {
    let mut request = Request {
        id: trusted.id.clone(),
        owner: trusted.owner.clone(),
        submitted: trusted.submitted,
        documents: Vec::new(),
        detected_type: None,
        settings: Settings::new(trusted.id.prefix.clone()),
        hold: None,
        urgency: None,
        is_alignment: false,
        aix: None,
        sender_number: None,
        hops: 0,
    };
    for line in file.split_str("\n") {
        let (key, value) = line.split_once_str(" ").unwrap_or((line, b""));
        if key == b"end" && request.size() == trusted.size && !request.documents.is_empty() {
            request.documents.shrink_to_fit();
            return Ok(request);
        }
        read_line(&mut request, &decode::lossy(key), value)?;
    }
    Err(damaged("Its file in temp/ is cut short"))
}

fn read_line(request: &mut Request, key: &str, value: &[u8]) -> Result<()> {
    let settings = &mut request.settings;
    match key {
        "C" => settings.copies = parse("number of copies", value)?,
        "D" if value == settings.destination.as_bytes() => {}
        "D" => settings.destination = parse("destination", value)?,
        "f" => settings.form = Some(parse("form", value)?),
        "H" if value == b"hold" => request.hold = Some(Hold::Owner),
        "N" => settings.notify = if value == b"W" { Notify::Write(None) } else { Notify::Mail },
        "O" => settings.options = Text::new(value)?.into(),
        "P" => settings.priority = parse("priority", value)?,
        "p" => settings.pages = Some(parse("page list", value)?),
        "S" => settings.charset = Some(parse("character set", value)?),
        "T" => settings.title = Text::new(value)?,
        "Y" => {
            settings.modes =
                options::words(value).map(|word| Text::new(word.0)).collect::<Result<_>>()?
        }
        "t" => settings.content_type = Some(parse("content type", value)?),
        "r" => settings.raw = true,
        "F" | "H" | "U" | "s" => {}
        "document" => {
            let (size, name) = value.split_once_str(" ").unwrap_or((value, b""));
            let size = parse::<u64>("size", size)?.min(1 << 50);
            request.documents.push(Document { size, name: Text::new(name)? });
        }
        "type-is-implied" => settings.content_type = None,
        "detected" => request.detected_type = Some(parse("detected type", value)?),
        "locale" => settings.locale = Some(parse("locale", value)?),
        "urgency" => request.urgency = Some(parse("urgency", value)?),
        "hops" => request.hops = parse("count of servers", value)?,
        "sender-number" => request.sender_number = Some(parse("job number", value)?),
        "alignment" => request.is_alignment = true,
        "terminal" => settings.notify = Notify::Write(Some(Text::new(value)?)),
        "held-by-administrator" => request.hold = Some(Hold::Administrator),
        "held-until" => request.hold = Some(Hold::Until(Epoch(parse("release time", value)?))),
        "held-on-arrival" => request.hold = Some(Hold::OnArrival),
        "stranded" => request.hold = Some(Hold::Stranded(Text::new(value)?)),
        _ if key.starts_with("aix") => {
            aix_lines::read(request.aix.get_or_insert_default(), key, value)?
        }
        "" | "end" => return Err(damaged("Its file in temp/ is cut short")),
        _ => {
            return Err(damaged(format_args!(
                "Its file in temp/ has the unknown key \"{}\"",
                Text::cleaned(key, 40)
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use liblp::name::RequestNumber;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn sample(text: &Text, variant: u8) -> (Request, Progress) {
        let name = || Name::fixed("laser");
        let has = |bit: u8| variant & (1 << bit) != 0;
        let settings = Settings {
            title: text.clone(),
            options: text.clone().into(),
            content_type: has(0).then(name),
            raw: has(1),
            modes: vec!["prtitle='a b'".parse().unwrap(), "x=1".parse().unwrap()],
            pages: has(2).then(|| "1,3-".parse().unwrap()),
            form: has(2).then(name),
            charset: has(3).then(name),
            locale: has(3).then(name),
            notify: [
                Notify::Quiet,
                Notify::Mail,
                Notify::Write(None),
                Notify::Write(Some(text.clone())),
            ][usize::from(variant % 4)]
            .clone(),
            ..Settings::new(Name::fixed("other"))
        };
        let user = User { system: has(4).then(|| "sun".parse().unwrap()), login: text.clone() };
        let holds = [
            None,
            Some(Hold::Owner),
            Some(Hold::Administrator),
            Some(Hold::Until(Epoch(1_800_000_000))),
            Some(Hold::OnArrival),
            Some(Hold::Stranded(text.clone())),
        ];
        let request = Request {
            id: RequestId { prefix: Name::fixed("a-b"), number: RequestNumber(u64::MAX - 1) },
            owner: Owner { user, uid: 1, gid: 2, is_administrator: has(5) },
            submitted: Epoch(1_700_000_000),
            documents: vec![Document { name: text.clone(), size: 5 << 30 }; 2],
            detected_type: has(5).then(name),
            settings,
            hold: holds[usize::from(variant >> 6)].clone(),
            urgency: has(4).then_some(7),
            is_alignment: has(1),
            aix: has(2).then(Box::default),
            sender_number: has(4).then_some(12),
            hops: variant,
        };
        let progress = Progress {
            phase: match has(3) {
                true => Phase::Ended(Outcome::Cancelled),
                false => Phase::Kept(Outcome::Failed, Epoch(i64::MIN)),
            },
            held: HOLDS[usize::from(variant % 4)].1,
            printer: Some("p".repeat(127).parse().unwrap()),
            interruptions: u32::MAX / 2,
            strikes: u32::MAX / 2,
            reprints: u32::MAX / 2,
            pages: Some(u32::MAX),
            keep_until: Some(Epoch(i64::MIN)),
            ..Progress::default()
        };
        (request, progress)
    }

    fn read(trusted: &[u8], request: &[u8]) -> Result<(Request, Progress)> {
        let trusted = parse_trusted(trusted)?;
        Ok((parse_request(request, &trusted)?, trusted.progress))
    }

    #[test]
    fn every_truncation_is_noticed() {
        let (request, progress) = sample(&"title".parse().unwrap(), 0xff);
        let (trusted, file) = (trusted_file(&request, &progress), request_file(&request, &[]));
        assert!((0..trusted.len()).all(|length| read(&trusted[..length], &file).is_err()));
        assert!((0..file.len() - 1).all(|length| read(&trusted, &file[..length]).is_err()));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_request_reads_back_whole(bytes: Vec<u8>, variant: u8) {
            let (request, progress) = sample(&Text::cleaned(bytes, usize::MAX), variant);
            let trusted = trusted_file(&request, &progress);
            prop_assert_eq!(trusted.len(), trusted_file(&request, &Progress::default()).len());
            prop_assert_eq!(read(&trusted, &request_file(&request, &["/a b".into()])).unwrap(), (request, progress));
        }
    }
}
