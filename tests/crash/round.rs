//! One round: clients at work, one blow, recovery, and the checks.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crate::Random;
use crate::checks;
use crate::clients::{Clients, Door, Job, QUEUES, configuration_change};
use crate::printers::Printer;
use crate::support::{Service, wait_for};

const CHANGES: u64 = 4;
/// Why start-up holds a request that was whole just before a blow.
pub const UNACKNOWLEDGED: &str = "may not have been acknowledged";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Blow {
    Kill,
    PowerCut,
    FullDisk,
    FullDiskThenPowerCut,
    None,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub acknowledged: BTreeMap<Door, u64>,
    pub unacknowledged: u64,
    pub marked_as_interrupted: u64,
    pub held: u64,
    pub kills: u64,
    pub power_cuts: u64,
    pub full_disks: u64,
}

pub struct Site {
    pub service: Service,
    pub printers: Vec<Printer>,
    /// What the scheduler is started under.
    wrapper: &'static str,
    lpd_port: u16,
    http_port: u16,
    /// Of the printer `edited`: the last that is known to be stored, and the last that was tried.
    pub versions: (u64, u64),
    pub idle_descriptors: usize,
    pub tally: Tally,
}

impl Site {
    pub fn new(wrapper: &'static str) -> Self {
        let service = Service::unstarted("[limits]\nfree_space = 0");
        service.ok("mv root fresh; mkdir root; truncate -s 32M disk; mkfs.ext4 -q -m0 -N 8192 disk; mount -o loop disk root; cp -r fresh/. root");
        Self::around(service, wrapper)
    }

    /// The service is not started yet.
    pub fn around(service: Service, wrapper: &'static str) -> Self {
        let printers: Vec<_> = QUEUES.iter().map(|_| Printer::start()).collect();
        let mut site = Self {
            service,
            printers,
            wrapper,
            lpd_port: 0,
            http_port: 0,
            versions: (0, 0),
            idle_descriptors: 0,
            tally: Tally::default(),
        };
        site.start();
        let [raw, cheques, script, aix] = [0, 1, 2, 3].map(|index| site.printers[index].port);
        site.service.write("script", "shift 5; cat \"$@\"\n");
        site.service.ok(&format!(
            "lpadmin -p raw -m raw -v socket://127.0.0.1:{raw} -E
             lpadmin -p cheques -m raw -v socket://127.0.0.1:{cheques} -o resend=0 -E
             lpadmin -p script -i script -v socket://127.0.0.1:{script} -o resend=1 -E
             mkque -q aix; mkquedev -q aix -d d -a 'backend = /usr/lib/lpd/pio/etc/piojetd 127.0.0.1 {aix}'
             mkvirprt -q aix -d d -t generic -s asc; chvirprt -q aix -d d -a d=p ip=cat mo=
             lpsystem 127.0.0.1; {}; sync -f root",
            configuration_change(0)
        ));
        site.service.ok("lpshut");
        site.start();
        site
    }

    /// Returns its warnings, apart from those that a crash may rightly cause.
    pub fn start(&mut self) -> Vec<String> {
        let started = self
            .service
            .run(&format!("{} lpsched --lpd 127.0.0.1:0 --http 127.0.0.1:0", self.wrapper));
        assert_eq!(started.status, 0, "{started:?}");
        self.lpd_port =
            self.service.ok("lpsystem -A").trim().rsplit(':').next().unwrap().parse().unwrap();
        let link = self.service.ok("./sysvlp web");
        self.http_port = link.split([':', '/']).nth(4).unwrap().parse().unwrap();
        let warnings = started.stderr.lines().filter(|line| !line.contains(UNACKNOWLEDGED));
        warnings.map(|line| format!("at start-up: {line}")).collect()
    }

    pub fn clients(&self, seed: u64) -> Clients<'_> {
        Clients {
            service: &self.service,
            lpd_port: self.lpd_port,
            http_port: self.http_port,
            seed,
            clock: AtomicU64::new(0),
        }
    }

    pub fn round(&mut self, seed: u64) -> Vec<String> {
        let blows = [
            Blow::Kill,
            Blow::Kill,
            Blow::PowerCut,
            Blow::PowerCut,
            Blow::PowerCut,
            Blow::FullDisk,
            Blow::FullDiskThenPowerCut,
            Blow::None,
        ];
        self.round_with(blows[Random(!seed).below(8) as usize], seed)
    }

    pub fn power_cut_round(&mut self, seed: u64) -> Vec<String> {
        self.round_with(Blow::PowerCut, seed)
    }

    fn round_with(&mut self, blow: Blow, seed: u64) -> Vec<String> {
        let mut random = Random(seed);
        self.printers.iter().for_each(|printer| printer.set_mood(Some(random.fork())));
        let jobs = self.work_under(blow, seed, &mut random);
        let mut violations = Vec::new();
        if matches!(blow, Blow::PowerCut | Blow::FullDiskThenPowerCut) {
            self.tally.power_cuts += 1;
            self.service.remount_after_power_cut();
        }
        if !matches!(blow, Blow::FullDisk | Blow::None) {
            self.tally.kills += u64::from(blow == Blow::Kill);
            // Like an operator, it makes room only after it has seen the service come back.
            violations.extend(self.start());
        }
        self.tally.full_disks +=
            u64::from(matches!(blow, Blow::FullDisk | Blow::FullDiskThenPowerCut));
        self.service.ok("rm -f root/filler");
        self.printers.iter().for_each(|printer| printer.set_mood(None));
        let held = self.drain();
        violations.extend(checks::all(self, &jobs, &held));
        self.service
            .ok("cd root/var/spool/lp/logs; rm -f requests lpsched; : >$HERE/mail; sync -f .");
        violations
    }

    fn work_under(&mut self, blow: Blow, seed: u64, random: &mut Random) -> Vec<Job> {
        let clients = self.clients(seed);
        let (after_events, then) = (random.below(40), Duration::from_micros(random.below(5000)));
        let versions = self.versions.1 + 1..self.versions.1 + 1 + CHANGES;
        let (jobs, stored) = std::thread::scope(|scope| {
            let clients = &clients;
            let submitters = Door::ALL.map(|door| {
                let random = random.fork();
                scope.spawn(move || clients.submit_jobs(door, random))
            });
            let editor = scope.spawn(|| clients.change_configuration(versions));
            while clients.clock.load(Ordering::SeqCst) < after_events {
                std::thread::sleep(Duration::from_micros(200));
            }
            std::thread::sleep(then);
            self.strike(blow);
            (
                submitters.into_iter().flat_map(|submitter| submitter.join().unwrap()).collect(),
                editor.join().unwrap(),
            )
        });
        self.versions = (stored.unwrap_or(self.versions.0), self.versions.1 + CHANGES);
        jobs
    }

    fn strike(&self, blow: Blow) {
        if matches!(blow, Blow::FullDisk | Blow::FullDiskThenPowerCut) {
            self.service.run("fallocate -l 32M root/filler; cat /dev/zero >>root/filler");
        }
        if matches!(blow, Blow::PowerCut | Blow::FullDiskThenPowerCut) {
            self.service.cut_power();
        } else if blow == Blow::Kill {
            self.service.kill();
        }
    }

    /// Waits until only held jobs are left, and returns them.
    pub fn drain(&self) -> Vec<serde_json::Value> {
        wait_for("the queue to drain", || {
            // Enabling only cuts the pauses short.
            let listing = self
                .service
                .run("enable raw cheques script aix >/dev/null; lpstat -l -o --json")
                .stdout;
            let requests = serde_json::from_str::<serde_json::Value>(&listing).ok()?["requests"]
                .as_array()?
                .clone();
            requests.iter().all(|request| request["state"] == "held").then_some(requests)
        })
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "{}{}",
                self.service.read("root/var/spool/lp/logs/lpsched"),
                self.service.run("lpstat -t -l").stdout
            );
        }
        self.service.kill();
        let _ = Command::new("umount")
            .args(["--lazy", "--quiet"])
            .arg(self.service.path("root"))
            .status();
    }
}
