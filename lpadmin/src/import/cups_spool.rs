//! The jobs in CUPS's spool. `cNNNNN` has a job's attributes, and `dNNNNN-NNN` each of its files.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use liblp::abilities::asks_nothing;
use liblp::options::{self, Word};
use liblp::priority::Priority;
use liblp::problem::OnFile;
use liblp::request::{Choices, Handling};
use liblp::ticket::Key;
use liblp::{Name, Problem, Result, decode, media_type};
use lpcups::attributes;
use lpcups::state::JobState;
use lpsystem::ipp::message::{JOB_GROUP, Message};
use lpsystem::plain;

use super::cups_queues::Queues;
use super::files;
use super::plan::{Job, Kind, Notes, Plan, Thing, text};

const GZIP: &[u8] = b"\x1f\x8b";
const BANNERS: [&[u8]; 2] = [b"#CUPS-BANNER", b"#PDF-BANNER"];

/// Where `cups-files.conf` has it, within the copy if `configuration` is part of one.
fn directory(configuration: &Path) -> Result<Option<PathBuf>> {
    let settings =
        files::optional_text(&configuration.join("cups-files.conf"))?.unwrap_or_default();
    let mut pairs = settings.lines().filter_map(|line| line.trim().split_once(char::is_whitespace));
    let set = pairs
        .rfind(|(key, _)| key.eq_ignore_ascii_case("RequestRoot"))
        .map(|(_, path)| path.trim());
    Ok(match files::root_above(configuration, "etc/cups") {
        Some(root) => Some(root.join(set.unwrap_or("/var/spool/cups").trim_start_matches('/'))),
        None => set.map(|path| configuration.join(path)),
    })
}

/// Whether a cupsd of this machine runs with this configuration.
fn is_in_use(configuration: &Path) -> bool {
    let uses_it = |process: PathBuf| {
        let line = fs::read_to_string(process.join("cmdline")).ok()?;
        let mut words = line.split('\0');
        let is_cupsd = Path::new(words.next()?).ends_with("cupsd");
        let file = words.skip_while(|word| *word != "-c").nth(1).unwrap_or("/etc/cups/cupsd.conf");
        let its = process.join("cwd").join(file).with_file_name("");
        Some(is_cupsd && its.canonicalize().ok()? == configuration.canonicalize().ok()?)
    };
    fs::read_dir("/proc")
        .into_iter()
        .flatten()
        .flatten()
        .any(|entry| uses_it(entry.path()) == Some(true))
}

pub fn read(configuration: &Path, queues: &Queues, plan: &mut Plan) -> Result<()> {
    let Some(spool) = directory(configuration)? else { return Ok(()) };
    let entries = match files::entries(&spool) {
        Ok(entries) => entries,
        Err(problem) => {
            plan.remark(
                &spool,
                Problem { remedy: "To carry waiting jobs over, import as root.".into(), ..problem },
            );
            return Ok(());
        }
    };
    let number = |name: &str| name.strip_prefix('c')?.parse::<u32>().ok();
    let mut controls: Vec<_> =
        entries.iter().filter_map(|(name, path)| Some((number(name)?, path))).collect();
    controls.sort();
    let (is_in_use, before) = (is_in_use(configuration), plan.items.len());
    for (number, path) in controls {
        let damaged = |_| {
            Problem::new(format!("\"{}\" is damaged.", path.display()), "Have it submitted again.")
        };
        let attributes = decode::read_limited(path)
            .and_then(|bytes| Message::read_from(&mut &bytes[..]).map_err(damaged));
        let has_ended = |it: &Message| {
            it.integer("job-state").is_some_and(|state| state >= JobState::Canceled as i32)
        };
        if attributes.as_ref().is_ok_and(has_ended) {
            continue;
        }
        plan.add(Kind::Job, &number.to_string(), |notes| match is_in_use {
            true => Err(Problem::new(
                "CUPS is running, and would print it too.",
                "Stop cupsd, then import again.",
            )),
            false => job(number, &attributes?, &spool, queues, notes),
        });
    }
    if plan.items.len() > before && !is_in_use {
        let remedy = "Keep it from starting, as with systemctl mask cups.socket cups.path cups.";
        plan.remark(
            &spool,
            Problem::new("CUPS still has these jobs, and would print them too.", remedy),
        );
    }
    Ok(())
}

fn job(
    number: u32,
    attributes: &Message,
    spool: &Path,
    queues: &Queues,
    notes: &mut Notes,
) -> Result<Thing> {
    let value = |name| attributes.texts(name).next().unwrap_or_default();
    let is_raw = ["document-format", "document-format-supplied"]
        .into_iter()
        .any(|it| value(it) == media_type::RAW.name);
    let has_banners = attributes.texts("job-sheets").any(|sheet| sheet != "none");
    let mut files = Vec::new();
    for path in (1..)
        .map(|place| spool.join(format!("d{number:05}-{place:03}")))
        .take_while(|path| path.exists())
    {
        let mut head = Vec::new();
        File::open(&path)
            .and_then(|file| file.take(BANNERS[0].len() as u64).read_to_end(&mut head))
            .on_file("read", &path)?;
        let is_packed = head.starts_with(GZIP) && (!is_raw || value("compression") == "gzip");
        let is_document =
            !(head.is_empty() || (has_banners && BANNERS.iter().any(|it| head.starts_with(it))));
        files.extend(is_document.then_some((path, is_packed)));
    }
    if files.is_empty() || value("job-state-reasons") == "job-incoming" {
        return Err(Problem::new(
            "CUPS does not have all of its data.",
            "Have it submitted again.",
        ));
    }
    let address = value("job-printer-uri");
    let queue =
        percent_encoding::percent_decode_str(address.rsplit('/').next().unwrap_or_default())
            .decode_utf8_lossy();
    let gone = || {
        Problem::new(format!("CUPS has no queue \"{queue}\" for it."), "Have it submitted again.")
    };
    let destination: Name = queues.name_of(&queue).ok_or_else(gone)?.parse()?;
    let needs_driver = queues.has_driver(&queue) && !is_raw;
    let banner = if has_banners { "job-sheets=standard" } else { "job-sheets=none" };
    let words =
        option_words(attributes).chain([banner.into()]).chain(is_raw.then(|| b"raw".into()));
    let choices = Choices {
        destination: Some(destination.clone()),
        title: Some(plain::phrase(value("job-name").as_bytes())),
        copies: attributes
            .integer("copies")
            .map(|copies| copies.to_string().parse())
            .transpose()?,
        priority: attributes
            .integer("job-priority")
            .map(|it| Priority::of_ipp(&it.to_string()))
            .transpose()?,
        options: Some(text(words.collect::<Vec<_>>().join(&b' '))),
        handling: Some(handling(attributes, notes)),
        ..Choices::default()
    };
    let created = attributes.integer("time-at-creation").unwrap_or_default();
    let identity = format!("{number} {created} {}", value("job-uuid")).trim_end().into();
    Ok(Thing::Job(
        Job {
            identity,
            destination,
            owner: text(value("job-originating-user-name")),
            choices,
            needs_driver,
            files,
        }
        .into(),
    ))
}

fn option_words(job: &Message) -> impl Iterator<Item = Vec<u8>> {
    let given = job
        .attributes
        .iter()
        .filter(|it| it.group == JOB_GROUP)
        .filter_map(attributes::as_options)
        .flatten();
    let mut words: Vec<_> =
        given.map(|(key, value)| options::assignment(&key, value.as_bytes())).collect();
    // cupsd adds defaults by their IPP names, and a PPD's name, which has a capital, wins over them.
    words.sort_by_key(|word| word[0].is_ascii_uppercase());
    words.into_iter().filter(|word| {
        let is_option = match Key::of(Word(word)) {
            // libcups adds these to every job.
            Some(Key::NumberUp | Key::Finishings) => !asks_nothing(Word(word)),
            Some(key) => attributes::is_for_callers(key),
            None => !attributes::is_reserved(&Word(word).key()),
        };
        is_option && plain::is_plain(word)
    })
}

fn handling(job: &Message, notes: &mut Notes) -> Handling {
    if job.integer("time-at-processing").is_some() {
        notes.push(Problem::new(
            "It is held, since CUPS had started it and some of it may have printed.",
            "Release it with lp -i ID -H resume.",
        ));
        return Handling::Hold;
    }
    match job.texts("job-hold-until").next().and_then(|until| Handling::of_hold_until(&until).ok())
    {
        _ if job.integer("job-state") == Some(JobState::Pending as i32) => Handling::Resume,
        Some(until @ Handling::Until(_)) => until,
        _ => Handling::Hold,
    }
}
