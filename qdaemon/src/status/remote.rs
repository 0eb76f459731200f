//! Asks a remote queue's server for its listing, and shows that in the local layout.

use std::path::Path;

use clap::{ArgMatches, Parser};
use liblp::access::User;
use liblp::aix::{DeviceState, DeviceStatus, JobState, JobStatus, QueueKind, QueueStatus};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::name::RequestNumber;
use liblp::priority::Priority;
use liblp::protocol::RemoteStatus;
use liblp::time::Epoch;
use liblp::{Name, RequestId, Result, Text, decode};

use super::{Layout, Query, layouts};
use crate::session::Scope;

/// Each server that is silent costs seconds, so they are asked side by side.
const MOST_QUESTIONS_AT_ONCE: usize = 32;

/// What every kind of listing says of a job.
#[derive(Debug, PartialEq, Eq)]
struct Row {
    /// `RUNNING`, `QUEUED` or `HELD`.
    state: &'static str,
    number: u64,
    user: String,
    title: String,
    size: u64,
}

fn row(state: &'static str, number: &str, user: &str, title: &[&str], size: u64) -> Option<Row> {
    Some(Row {
        state,
        number: number.parse().ok()?,
        user: user.into(),
        title: title.join(" "),
        size,
    })
}

fn state_of_rank(rank: &str) -> Option<&'static str> {
    match rank {
        "hold" | "held" => Some("HELD"),
        _ if rank == "active" || rank.starts_with("stalled") => Some("RUNNING"),
        _ => rank.starts_with(|first: char| first.is_ascii_digit()).then_some("QUEUED"),
    }
}

fn parse_row(line: &str) -> Option<Row> {
    let words: Vec<_> = line.split_whitespace().collect();
    let blocks = |count: &str| count.parse::<u64>().ok()?.checked_mul(1024);
    let aix = || match &words[..] {
        [state @ ("QUEUED" | "HELD"), number, title @ .., user, size, _, _] => row(
            if *state == "HELD" { "HELD" } else { "QUEUED" },
            number,
            user,
            title,
            blocks(size)?,
        ),
        [_, _, state, number, title @ .., user, _, _, size, _, _] if is_aix_state(state) => {
            row("RUNNING", number, user, title, blocks(size)?)
        }
        _ => None,
    };
    let bsd_or_lprng = || match &words[..] {
        [rank, user, number, title @ .., size, "bytes"] => {
            row(state_of_rank(rank)?, number, user, title, size.parse().ok()?)
        }
        [rank, owner, _class, number, title @ .., size, _time] if owner.contains('@') => {
            row(state_of_rank(rank)?, number, owner.split('+').next()?, title, size.parse().ok()?)
        }
        _ => None,
    };
    let system_v = || {
        let [id, user, size, rest @ ..] = &words[..] else { return None };
        let state = match rest {
            [.., "on", _] => "RUNNING",
            [.., "held"] => "HELD",
            _ => "QUEUED",
        };
        row(state, id.rsplit_once('-')?.1, user, &[id], size.parse().ok()?)
    };
    aix().or_else(bsd_or_lprng).or_else(system_v)
}

fn is_aix_state(word: &str) -> bool {
    word.len() >= 4 && word.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'_')
}

fn entry(queue: &Name, remote_queue: &str, listing: Result<String>) -> QueueStatus {
    let text = listing.as_deref().unwrap_or_default();
    let rows: Vec<_> = text.lines().filter_map(parse_row).collect();
    let says = |words: &[&str]| words.iter().any(|word| text.contains(word));
    let state = match listing {
        Err(_) => DeviceState::HostDown,
        _ if says(&[" DOWN", " is down", "printing disabled"]) => DeviceState::Down,
        _ if rows.iter().any(|row| row.state == "RUNNING") => DeviceState::Running,
        _ => DeviceState::Ready,
    };
    let job = |row: Row| {
        let user = Text::cleaned(row.user, usize::MAX);
        JobStatus {
            id: RequestId { prefix: queue.clone(), number: RequestNumber(row.number) },
            state: match row.state {
                "RUNNING" => JobState::Running { printer: queue.clone(), pages: 0, percent: 0 },
                "HELD" => JobState::Held,
                _ => JobState::Queued,
            },
            only_on: None,
            owner: User::local(user.clone()),
            is_own: false,
            from: user.clone(),
            to: user,
            title: Text::cleaned(row.title, usize::MAX),
            submitted: Epoch::default(),
            size: row.size,
            copies: 1,
            priority: Priority::DEFAULT,
            file_count: 0,
            operator_message: None,
        }
    };
    let name = remote_queue.parse().unwrap_or(Name::fixed("remote"));
    let reason = listing.as_ref().err().map(ToString::to_string);
    QueueStatus {
        name: queue.clone(),
        kind: QueueKind::SystemV,
        remote_queue: None,
        devices: vec![DeviceStatus { name, printer: queue.clone(), state, reason }],
        jobs: rows.into_iter().map(job).collect(),
    }
}

fn remote_entry(queue: &QueueStatus) -> Option<QueueStatus> {
    let (name, printer) = (queue.remote_queue.as_ref()?, queue.devices.first()?.printer.clone());
    let question = RemoteStatus { printer, long: false, selectors: Vec::new() };
    let listing = Client::connect().and_then(|mut client| client.ask(question));
    Some(entry(&queue.name, &name.to_string(), listing.transpose()?))
}

/// Puts a second entry after each remote queue.
pub fn with_remote_entries(queues: Vec<QueueStatus>) -> Vec<QueueStatus> {
    let remote: Vec<_> = queues.iter().filter(|queue| queue.remote_queue.is_some()).collect();
    let mut far_ends = Vec::new();
    for some in remote.chunks(MOST_QUESTIONS_AT_ONCE) {
        std::thread::scope(|scope| {
            let ask = |&queue| {
                std::thread::Builder::new().spawn_scoped(scope, move || remote_entry(queue))
            };
            let asked: Vec<_> = some.iter().map(ask).collect();
            for (queue, thread) in some.iter().zip(asked) {
                far_ends.push(
                    thread.map_or_else(|_| remote_entry(queue), |it| it.join().ok().flatten()),
                );
            }
        });
    }
    let mut far_ends = far_ends.into_iter();
    let with_far_end = |queue: QueueStatus| {
        let remote_entry = queue.remote_queue.as_ref().and_then(|_| far_ends.next()?);
        [queue].into_iter().chain(remote_entry)
    };
    queues.into_iter().flat_map(with_far_end).collect()
}

/// Turns the short listing of an AIX, BSD, LPRng or System V server into lines of an AIX status
#[derive(Parser)]
#[command(after_help = "Example:\n  rembak -q -S sun -P laser | bsdshort rq laser")]
pub struct StatusFilter<const IS_LONG: bool> {
    /// For the Queue column
    #[arg(value_name = "QUEUE", default_value = "remote")]
    queue: Name,
    /// For the Dev column
    #[arg(value_name = "REMOTE_QUEUE", default_value = "remote")]
    remote_queue: String,
}

impl<const IS_LONG: bool> Run for StatusFilter<IS_LONG> {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let listing = decode::lossy(&decode::read_limited(Path::new("-"))?).into_owned();
        let queue = entry(&self.queue, &self.remote_queue, Ok(listing));
        let query = Query::new(Scope::All, Layout::of(IS_LONG, false, false));
        layouts::write(query.layout, &[query.entry(&queue)], Some(Path::new("")), console);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_rows_of_each_system_are_read_and_its_headings_are_not() {
        for (line, state, user, title, size) in [
            (
                "asc  lp0  RUNNING  12 my file  ann  5 19  2  1  1",
                "RUNNING",
                "ann",
                "my file",
                2048,
            ),
            ("   HELD  12 f  ann@sun  1  1  2", "HELD", "ann@sun", "f", 1024),
            ("active ann 12 a, b 57 bytes", "RUNNING", "ann", "a, b", 57),
            ("2nd ann 12 f 57 bytes", "QUEUED", "ann", "f", 57),
            ("1 ann@sun+12 A 12 f 57 10:30:00", "QUEUED", "ann@sun", "f", 57),
            ("laser-12 ann 57 Dec 20 10:30 on laser", "RUNNING", "ann", "laser-12", 57),
        ] {
            assert_eq!(parse_row(line), row(state, "12", user, &[title], size), "{line}");
        }
        let headings =
            [layouts::heading(Layout::Short), "Rank Owner Job Files Total Size\nno entries"];
        assert!(headings.iter().flat_map(|it| it.lines()).all(|line| parse_row(line).is_none()));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_line_gives_more_than_one_job(text in "((QUEUED|active|bytes|a@b|q-1|[0-9]{1,21}|é|\n) ){0,40}") {
            let jobs = entry(&Name::fixed("q"), "r", Ok(text.clone())).jobs;
            prop_assert!(jobs.len() <= text.lines().count());
        }
    }
}
