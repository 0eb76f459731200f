//! Fails each call on a spool file along a job's way, one at a time, and applies the checks of a
//! crash round. The calls are found by watching a job that meets no failure.
//!
//! The errors share the calls among them. With `CRASH_EVERY_ERROR` set, each call gets each error.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;

use nix::errno::Errno;

use crate::checks;
use crate::clients::{Door, Job, QUEUES};
use crate::round::Site;
use crate::support::{ON_FAILING_DISK, Service, wait_until};

const ERRORS: [Errno; 4] = [Errno::EIO, Errno::EMFILE, Errno::ENOSPC, Errno::EACCES];
const SMALL: u64 = 3;
/// Too large for the journal, and for one block of the control socket.
const LARGE: u64 = 12_000;
const RAW: usize = 0;
const CHEQUES: usize = 1;
const SCRIPT: usize = 2;
const AIX: usize = 3;

struct Way {
    name: &'static str,
    /// Commands that run once. `$LPD` and `$IPP` lead to the same printers through another service.
    setup: &'static str,
    door: Door,
    queue: usize,
    lines: u64,
    /// For `lp`. A job that is held waits until its files are synced, and is then released.
    flags: &'static str,
}

const PLAIN: Way =
    Way { name: "plain", setup: "", door: Door::LpFile, queue: RAW, lines: SMALL, flags: "" };
const WAYS: [Way; 8] = [
    PLAIN,
    Way { name: "large", door: Door::LpPipe, queue: CHEQUES, lines: LARGE, ..PLAIN },
    Way { name: "script", door: Door::Ipp, queue: SCRIPT, ..PLAIN },
    Way { name: "aix", door: Door::Enq, queue: AIX, ..PLAIN },
    Way {
        name: "filtered",
        setup:
            "printf 'Input types: slow\nOutput types: simple\nCommand: cat\n' | lpfilter -f slow -
                lpadmin -p script -I simple",
        queue: SCRIPT,
        flags: "-T slow",
        ..PLAIN
    },
    Way { name: "held", flags: "-H hold", ..PLAIN },
    Way {
        name: "lpd",
        setup: "lpadmin -p raw -v $LPD/raw",
        door: Door::Lpd,
        lines: LARGE,
        ..PLAIN
    },
    Way { name: "ipp", setup: "lpadmin -p script -v $IPP/script", queue: SCRIPT, ..PLAIN },
];

/// A call as [`Service::fail_call`] takes it, and which occurrence of it.
type Step = (String, usize);

struct Trial {
    site: Site,
    relay: Service,
    /// The variables for [`Way::setup`].
    addresses: String,
    serial: usize,
}

/// `temp/12-1` becomes `temp/[0-9]*-1`.
fn pattern(name: &str) -> String {
    let (before, after) =
        name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
    format!("{before}{}{rest}", if after.is_empty() { "" } else { "[0-9]*" })
}

impl Trial {
    fn new(wrapper: &'static str) -> Self {
        let (service, relay) = (Service::unstarted(""), Service::unstarted(""));
        service.prepare_failing_disk();
        let site = Site::around(service, wrapper);
        relay.ok("lpsched --lpd 127.0.0.1:0 --http 127.0.0.1:0; lpsystem 127.0.0.1");
        for (name, printer) in QUEUES.iter().zip(&site.printers) {
            relay
                .ok(&format!("lpadmin -p {name} -m raw -v socket://127.0.0.1:{} -E", printer.port));
        }
        let addresses = relay.ok(
            "echo LPD=lpd://$(lpsystem -A | grep -o '127.*') IPP=ipp://$(./sysvlp web | cut -d/ -f3)/printers",
        );
        Self { site, relay, addresses, serial: 0 }
    }

    fn trace(&self) -> Vec<[String; 3]> {
        let words =
            |line: &str| line.split(' ').map(String::from).collect::<Vec<_>>().try_into().ok();
        let trace = self.site.service.read("fail.trace");
        trace.lines().filter_map(words).collect()
    }

    /// Sees a job to its end, or to a hold.
    fn send(&mut self, way: &Way, case: &str) -> (Job, Vec<serde_json::Value>) {
        self.serial += 1;
        let tag = format!("{}.{}.{case}", way.name, self.serial);
        let (service, clients) = (&self.site.service, self.site.clients(0));
        clients.clock.store(2 * self.serial as u64, std::sync::atomic::Ordering::SeqCst);
        let job = clients.submit(tag, way.door, way.queue, way.lines, way.flags);
        if way.flags == "-H hold" && job.acknowledged.is_some() {
            let is_synced = |[call, name, result]: &[String; 3]| {
                // For a file that it may not open, the journal syncs the whole file system.
                call == "sync" && ["lp/temp", "lp"].contains(&name.as_str()) && result == "ok"
            };
            wait_until("the sync of its files", || self.trace().iter().any(is_synced));
            // If the release cannot be stored, it is in effect all the same.
            service.run("lp -i $(lpstat -o raw | tail -1 | cut -d' ' -f1) -H resume");
        }
        (job, self.site.drain())
    }

    fn find_steps(&mut self, way: &Way) -> (Job, Vec<Step>) {
        self.site.service.ok(&format!("{}\n{}\n: >fail.trace", self.addresses, way.setup));
        let (job, _) = self.send(way, "watched");
        let mut counts = HashMap::<String, usize>::new();
        let calls =
            self.trace().into_iter().map(|[call, name, _]| format!("{call} {}", pattern(&name)));
        let steps = calls.map(|call| {
            let nth = *counts.entry(call.clone()).and_modify(|count| *count += 1).or_insert(1);
            (call, nth)
        });
        // Blocks of a large file take the same path, so the first few stand for all.
        (job, steps.filter(|(call, nth)| *nth <= 5 || !call.contains("temp/")).collect())
    }

    /// A failed sync may have dropped the data, so it must not simply be tried again.
    fn believed_syncs(&self) -> Vec<String> {
        let (trace, mut violations) = (self.trace(), Vec::new());
        let is_file = |name: &str| !self.site.service.path("root/var/spool").join(name).is_dir();
        for (at, [call, name, result]) in trace.iter().enumerate() {
            let mut later = trace[at + 1..].iter().filter(|it| it[1] == *name).map(|it| &*it[0]);
            let next = later.find(|call| matches!(*call, "sync" | "write" | "unlink"));
            if call == "sync" && result == "failed" && is_file(name) && next == Some("sync") {
                violations.push(format!("synced again without being written again: {name}"));
            }
        }
        violations
    }

    /// Returns the violations, and how many calls were failed.
    fn fail_each(
        &mut self,
        way: &Way,
        error: Errno,
        done: &mut BTreeSet<Step>,
    ) -> (Vec<String>, usize) {
        let (watched, mut steps) = self.find_steps(way);
        let (mut jobs, mut held, mut violations, mut failed) =
            (vec![watched], Vec::new(), Vec::new(), 0);
        let takes_all = std::env::var_os("CRASH_EVERY_ERROR").is_some();
        steps.sort();
        let mut turns = ERRORS.iter().cycle();
        for step in steps {
            // Each way handles the data with code of its own; the rest is shared.
            if !done.insert(step.clone()) && !step.0.ends_with("-1") && way.flags != "-H hold" {
                continue;
            }
            if turns.next() != Some(&error) && !takes_all {
                continue;
            }
            self.site.service.write("fail.trace", "");
            self.site.service.fail_call(&step.0, step.1, error);
            let case = format!("{}.{}", step.0.replace(|c: char| !c.is_alphanumeric(), ""), step.1);
            let job;
            (job, held) = self.send(way, &case);
            self.site.service.mend_disk();
            jobs.push(job);
            let is_untidy = !self.site.service.spool_files().is_empty() || step.0.contains("qdir");
            if held.is_empty() && is_untidy {
                // The next job's end has the rest cleared up at once, and not in five seconds.
                jobs.push(self.send(&Way { flags: "", ..*way }, "next").0);
            }
            failed += self.trace().iter().filter(|[_, _, result]| result == "failed").count();
            violations.extend(self.believed_syncs());
        }
        self.relay.await_idle();
        let log = self.site.service.request_log();
        let refused = jobs.iter().filter(|job| job.acknowledged.is_none());
        let printed = refused.filter(|job| log.contains(&format!("\nT {}\n", job.tag)));
        violations.extend(printed.map(|job| format!("refused, and printed: {}", job.tag)));
        violations.extend(checks::all(&mut self.site, &jobs, &held));
        (violations, failed)
    }
}

fn survives(error: Errno) {
    let (mut trial, mut done, mut count) = (Trial::new(ON_FAILING_DISK), BTreeSet::new(), 0);
    for way in &WAYS {
        let (violations, failed) = trial.fail_each(way, error, &mut done);
        assert_eq!(violations, [""; 0], "with {error}");
        assert!(failed > 0, "no call was failed on the way {}", way.name);
        count += failed;
    }
    trial.site.service.kill();
    assert_eq!(trial.site.start(), [""; 0]);
    assert_eq!(trial.site.service.spool_files(), [""; 0]);
    let _ = writeln!(std::io::stderr(), "{count} calls failed with {error:?}");
}

#[test]
fn no_input_output_error_costs_or_repeats_a_job() {
    survives(Errno::EIO);
}

#[test]
fn no_lack_of_descriptors_costs_or_repeats_a_job() {
    survives(Errno::EMFILE);
}

#[test]
fn no_lack_of_space_costs_or_repeats_a_job() {
    survives(Errno::ENOSPC);
}

#[test]
fn no_denial_of_access_costs_or_repeats_a_job() {
    survives(Errno::EACCES);
}

/// A new kind of system call must be added to `failing.c`, or the tests above would miss it.
#[test]
fn every_kind_of_call_on_the_spool_can_be_failed() {
    const WRAPPED: &str = "read pread64 write pwrite64 sendfile splice fsync fdatasync syncfs \
                           ftruncate rename unlink statfs newfstatat statx openat";
    // Hints, and calls that touch no disk.
    const HARMLESS: &str = "close fcntl lseek sync_file_range";
    let mut trial = Trial::new(ON_FAILING_DISK);
    let scheduler = trial.site.service.scheduler().unwrap();
    let script = format!("exec strace -f -y -s0 -o calls -p {scheduler} 2>attached");
    let mut strace = trial.site.service.shell(&script).spawn().unwrap();
    trial.site.service.await_file("attached", "attached");
    WAYS.iter().for_each(|way| drop(trial.find_steps(way)));
    trial.site.service.kill();
    strace.wait().unwrap();
    let calls = trial.site.service.read("calls");
    let is_on_spool = |line: &&str| {
        ["temp", "requests", "logs", "journal>"]
            .iter()
            .any(|it| line.contains(&format!("/spool/lp/{it}")))
    };
    let names = calls
        .lines()
        .filter(is_on_spool)
        .filter_map(|line| line.split_whitespace().nth(1)?.split_once('('));
    let names: BTreeSet<_> = names.map(|(name, _)| name).collect();
    assert!(names.contains("fdatasync"), "{names:?}");
    let is_known = |name: &&&str| {
        [WRAPPED, HARMLESS].iter().any(|list| list.split(' ').any(|it| it == **name))
    };
    assert_eq!(names.iter().filter(|name| !is_known(name)).collect::<Vec<_>>(), [&""; 0]);
}
