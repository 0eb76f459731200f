//! What must be true after every round.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::clients::Job;
use crate::round::{Site, UNACKNOWLEDGED};

/// How often each queue may send a job without a person's say.
const MOST_SENDS: [usize; 4] = [3, 1, 2, 3];

pub fn all(site: &mut Site, jobs: &[Job], held: &[Value]) -> Vec<String> {
    let arrivals: Vec<_> = site.printers.iter().map(|printer| printer.take_arrivals()).collect();
    site.service.run("cancel -u all");
    let mut violations = leftovers(site);
    violations.extend(deliveries(site, jobs, held, &arrivals));
    violations.extend(order(jobs, &arrivals));
    violations.extend(configuration(site));
    violations
}

/// The interruptions that the request log gives, for each entry under each title.
fn logged(site: &Site) -> HashMap<String, Vec<usize>> {
    let mut entries = HashMap::<_, Vec<_>>::new();
    for entry in site.service.request_log().split("\n= ") {
        let value = |key: &str| entry.lines().find_map(|line| line.strip_prefix(key));
        let interruptions = value("I interrupted ").map_or(0, |count| count.parse().unwrap());
        entries.entry(value("T ").unwrap_or_default().to_owned()).or_default().push(interruptions);
    }
    entries
}

fn is_of(arrival: &[u8], job: &Job) -> bool {
    arrival.starts_with(format!("{} ", job.tag).as_bytes())
}

fn deliveries(
    site: &mut Site,
    jobs: &[Job],
    held: &[Value],
    arrivals: &[Vec<Vec<u8>>],
) -> Vec<String> {
    let (log, mut violations) = (logged(site), Vec::new());
    for job in jobs {
        let sends: Vec<_> =
            arrivals[job.queue].iter().filter(|arrival| is_of(arrival, job)).collect();
        let is_whole = sends.iter().any(|arrival| **arrival == job.data);
        let listed = held.iter().find(|request| request["title"] == job.tag.as_str());
        let is_in_doubt = listed.is_some_and(|it| it.to_string().contains(UNACKNOWLEDGED));
        let is_listed = listed.is_some() && !is_in_doubt;
        let entries = log.get(&job.tag).map(Vec::as_slice).unwrap_or_default();
        let marks = entries.first().copied().unwrap_or(0);
        // A job that was never acknowledged may vanish, but once it has started it counts.
        let must_end = job.acknowledged.is_some() || !sends.is_empty();
        let findings = [
            ("lost", must_end && !is_whole && !is_listed),
            ("garbled", sends.iter().any(|arrival| !job.data.starts_with(arrival))),
            ("sent again without a mark", sends.len() > marks + 1),
            ("sent too often", sends.len() > MOST_SENDS[job.queue]),
            ("held without a mark", is_listed && marks == 0),
            ("acknowledged, and held as if it were not", is_in_doubt && must_end),
            ("not logged once", must_end && entries.len() != 1),
        ];
        violations.extend(
            findings
                .iter()
                .filter(|(_, is_found)| *is_found)
                .map(|(what, _)| format!("{what}: {}", job.tag)),
        );
        *(if job.acknowledged.is_some() {
            site.tally.acknowledged.entry(job.door).or_default()
        } else {
            &mut site.tally.unacknowledged
        }) += 1;
        site.tally.marked_as_interrupted += u64::from(marks > 0);
        site.tally.held += u64::from(is_listed);
    }
    violations
}

/// No job may reach the printer after one that was submitted only when it had its id.
fn order(jobs: &[Job], arrivals: &[Vec<Vec<u8>>]) -> Vec<String> {
    let mut violations = Vec::new();
    for arrivals in arrivals {
        let sequence: Vec<_> = arrivals
            .iter()
            .filter_map(|arrival| jobs.iter().find(|job| is_of(arrival, job)))
            .collect();
        for (index, later) in sequence.iter().enumerate() {
            let passed = sequence[..index]
                .iter()
                .find(|earlier| later.acknowledged.is_some_and(|when| when < earlier.started));
            violations.extend(
                passed.map(|earlier| format!("out of order: {} before {}", earlier.tag, later.tag)),
            );
        }
    }
    violations
}

fn configuration(site: &mut Site) -> Option<String> {
    let files = "printers/edited/configuration printers/edited/comment printers/edited/users.allow printers/edited/alert.sh interfaces/edited";
    let script = format!(
        "cd root/etc/lp; {{ cat {files}; lpstat -p edited -D; }} | grep -owE 'v[0-9]+' | tr -d v"
    );
    let found: Vec<u64> =
        site.service.run(&script).stdout.lines().map(|version| version.parse().unwrap()).collect();
    let (stored, tried) = site.versions;
    if found.len() != 6
        || found.iter().any(|version| *version != found[0] || !(stored..=tried).contains(version))
    {
        return Some(format!(
            "the configuration has the versions {found:?}, after {stored} was acknowledged"
        ));
    }
    site.versions.0 = found[0];
    None
}

/// Files, processes and descriptors, once the service has had time to clear up.
fn leftovers(site: &mut Site) -> Vec<String> {
    let scheduler = site.service.scheduler().expect("it runs");
    let script = format!(
        "cd root; find var/spool/lp/temp var/spool/lp/requests var/spool/lp/damaged var/spool/lpd/qdir etc/lp/.staging -mindepth 1 ! -name .SEQF
         find . -name '.new-*'; pgrep -af \"$HERE/[r]oot\"; pgrep -aP $(pgrep -P {scheduler}) | grep -v ' lp-doors$'"
    );
    let started = Instant::now();
    loop {
        let mut strays: Vec<_> = site
            .service
            .run(&script)
            .stdout
            .lines()
            .map(|line| format!("left over: {line}"))
            .collect();
        // The doors keep up to 16 idle connections to the control socket.
        let accepted = site.service.run(&format!("ss -Hxp state established src $HERE/root/var/spool/lp/fifos/socket | grep -c pid={scheduler},"));
        let kept = accepted.stdout.trim().parse::<usize>().unwrap().min(16);
        let descriptors =
            std::fs::read_dir(format!("/proc/{scheduler}/fd")).unwrap().count() - kept;
        if site.idle_descriptors == 0 && strays.is_empty() {
            site.idle_descriptors = descriptors;
        }
        strays.extend(
            (descriptors > site.idle_descriptors)
                .then(|| format!("left over: {descriptors} descriptors")),
        );
        if strays.is_empty() || started.elapsed() > Duration::from_secs(20) {
            return strays;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}
