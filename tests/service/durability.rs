//! Crashes, power cuts, damage and full disks.

use std::process::Command;

use nix::errno::Errno;
use nix::sys::signal::{Signal, kill};

use crate::support::{ON_FAILING_DISK, Service, assert_has, is_alive, root_or_skip, wait_until};

/// A service whose tree is on a file system of its own.
struct OnDisk(Service);

impl OnDisk {
    fn start(mount: &str, settings: &str) -> Self {
        let service = Self(Service::unstarted(settings));
        service.0.ok(&format!(
            "mv root fresh; mkdir root; {mount}; cp -r fresh/. root; sync -f root; lpsched"
        ));
        service
    }

    fn ext4() -> Self {
        Self::start("truncate -s 64M disk; mkfs.ext4 -q disk; mount -o loop disk root", "")
    }

    /// Whatever was not synced is gone afterwards.
    fn cut_power(&self) {
        self.0.cut_power();
        self.0.remount_after_power_cut();
        assert_eq!(self.0.run("lpsched").stderr, "");
    }
}

impl Drop for OnDisk {
    fn drop(&mut self) {
        self.0.kill();
        let _ = Command::new("umount").arg("--lazy").arg(self.0.path("root")).status();
    }
}

#[test]
fn what_was_acknowledged_survives_a_power_cut() {
    if !root_or_skip() {
        return;
    }
    let disk = OnDisk::ext4();
    let service = &disk.0;
    service.ok("lpadmin -p p -m raw -v $HERE/p.out -c pool -D Cheques; accept p; lpadmin -d p");
    service.ok("for client in a b c d; do (for n in $(seq 10); do echo $client$n | lp; done) >$client.ids & done; wait");
    service.ok("lp -i p-7 -H hold; lp -i p-9 -q 1; cancel p-11; lp -H immediate doc");
    let before = service.ok("lpstat -t -l");
    service.ok("echo unsynced >root/canary");
    disk.cut_power();
    assert_eq!(service.read("root/canary"), "", "the power cut must lose what is not synced");
    assert_eq!(service.ok("lpstat -t -l"), before);

    service.ok("lp -i p-7 -H resume; enable p");
    service.await_idle();
    disk.cut_power();
    let mut printed: Vec<_> = service.read("p.out").lines().map(String::from).collect();
    printed.sort();
    printed.dedup();
    assert_eq!((printed.len(), service.read("p.out").lines().count()), (40, 40));
    assert_eq!(service.request_log().matches("= p-").count(), 41);
    assert_eq!(service.submit("--wait doc"), "p-42");
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
#[should_panic = "not the mount point of this test's own disk"]
fn the_power_is_cut_only_on_a_disk_of_the_tests_own() {
    let service = Service::start();
    // Should the guard be broken, this stands in for the real tool.
    service.ok("printf '#!/bin/sh\\n' >bin/xfs_io; chmod +x bin/xfs_io");
    service.cut_power();
}

#[test]
fn what_was_refused_after_a_failed_sync_does_not_come_back_with_a_power_cut() {
    if !root_or_skip() {
        return;
    }
    let disk = OnDisk::ext4();
    let service = &disk.0;
    service.prepare_failing_disk();
    service.ok(&format!(
        "lpadmin -p p -v /dev/null -D old; accept p; lpshut; {ON_FAILING_DISK} lpsched"
    ));
    service.fail_call("sync lp/journal-etc", 1, Errno::EIO);
    service.fails("lpadmin -p p -D refused");
    service.fail_call("sync lp/journal", 1, Errno::EIO);
    assert_has(&service.run("lp -dp doc; lp -dp doc; lpadmin -d p").stderr, "Input/output error");
    disk.cut_power();
    assert_eq!(service.queue(), ["p-2"]);
    assert_has(&service.ok("lpstat -D -p p -d"), "Description: old\nsystem default destination: p");
}

#[test]
fn a_power_cut_in_mid_print_is_marked() {
    if !root_or_skip() {
        return;
    }
    let disk = OnDisk::ext4();
    disk.0.script_printer("p", "echo started; sleep 600", "-o resend=0");
    disk.0.ok("lp -dp doc");
    disk.0.await_file("p.out", "started");
    disk.cut_power();
    assert_has(&disk.0.ok("lpstat -l"), "being held");
    assert_eq!(disk.0.read("p.out"), "started\n");
}

#[test]
fn a_full_disk_refuses_jobs_while_status_cancel_and_printing_go_on() {
    if !root_or_skip() {
        return;
    }
    let disk = OnDisk::start("mount -t tmpfs -o size=4400k tmpfs root", "[limits]\nfree_space = 0");
    let service = &disk.0;
    service.script_printer("p", "cat $6", "");
    service.ok("disable p; for n in 1 2 3; do echo $n | lp -dp -Hhold; done");
    assert_has(&service.fails("head -c 9000000 /dev/zero | lp -dp"), "Free some space");
    let fill = "cat /dev/zero >>root/filler 2>/dev/null || :";
    assert_has(&service.fails(&format!("{fill}; lp -dp doc")), "Free some space");
    service.fails("lpadmin -p p -D new -c pool");
    assert_eq!(service.spool_files().len(), 9);
    service.ok(&format!("lpstat -t; cancel p-2; {fill}; enable p; lp -i p-1 -H resume --wait; {fill}; lp -i p-3 -H resume --wait"));
    assert_eq!(service.read("p.out"), "1\n3\n");
    service.ok("rm root/filler");
    service.restart();
    wait_until("a clean spool", || service.spool_files().is_empty());
    assert_eq!(service.request_log().matches("= p-").count(), 3);
    assert_eq!(service.ok("lpstat -c -p -D | tail -1"), "\tDescription: \n");
}

#[test]
fn numbers_are_never_used_again() {
    let service = Service::start();
    service.file_printer("p", "-m raw");
    service.ok("lp -dp --wait doc; lp -dp --wait doc; rm root/var/spool/lp/logs/requests");
    service.kill();
    assert_has(&service.ok("lpsched; lp -dp --wait doc"), "p-3");
    assert_has(
        &service.ok("lpshut; echo junk >root/var/spool/lp/temp/.SEQF; lpsched; lp -dp doc"),
        "p-4",
    );
}

#[test]
fn damaged_requests_are_set_aside_with_their_data_and_the_rest_load() {
    let service = Service::start();
    service.ok("lpadmin -p p -v /dev/null; accept p; for n in 1 2 3 4 5 6; do echo data$n | lp -dp; done; lpshut");
    let warnings = service.run(
        "cd root/var/spool/lp; head -c 99 /dev/urandom >requests/2-0; truncate -s 9 temp/3-0; truncate -s 2 temp/4-1
         rm requests/6-0; echo unacknowledged | tee temp/.in-3 temp/F1-1; lpsched",
    );
    assert_eq!(warnings.stderr.matches("is damaged").count(), 4, "{warnings:?}");
    assert_has(&warnings.stderr, "Request 4 is damaged: p-4 of ");
    assert_has(&service.read("root/var/spool/lp/logs/lpsched"), "damaged/3\"");
    assert_eq!(service.queue(), ["p-1", "p-5"]);
    assert_eq!(service.ok("cd root/var/spool/lp/damaged; cat */?-1"), "data2\ndata3\ndadata6\n");
    assert_eq!(service.spool_files().len(), 6);
    service.kill();
    let unacknowledged =
        "cd root/var/spool/lp; echo half | tee requests/7-0 temp/7-0 temp/8-1; lpsched";
    assert_eq!((service.run(unacknowledged).stderr.as_str(), service.spool_files().len()), ("", 6));
    assert_eq!(service.submit("-dp doc"), "p-9");
}

#[test]
fn a_request_file_past_the_size_limit_is_set_aside_and_not_read_in_part() {
    let service = Service::start();
    service.ok("lpadmin -p p -v /dev/null; accept p; lp -dp doc; lpshut");
    let started = service.run("yes '' | head -c 17M >>root/var/spool/lp/temp/1-0; lpsched");
    assert_has(&started.stderr, "temp/1-0\" is larger than 16 MiB");
    assert_eq!(service.read("root/var/spool/lp/damaged/1/1-1"), "hello\n");
}

#[test]
fn an_end_that_was_recorded_is_logged_once_and_not_printed_again() {
    let service = Service::start();
    service.file_printer("p", "-m raw");
    service.ok("lp -dp -Hhold doc; lp -dp -Hhold doc; cp -r root/var/spool/lp saved; lp -i p-1 -H resume --wait; lpshut");
    service.ok("cp -r saved/temp saved/requests root/var/spool/lp; sed -i s/waiting/printed/ root/var/spool/lp/requests/*; lpsched");
    service.await_idle();
    assert_eq!(service.read("p.out"), "hello\n");
    assert_eq!(
        ["= p-1,", "= p-2,"].map(|heading| service.request_log().matches(heading).count()),
        [1, 1]
    );
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
fn a_spool_of_another_format_is_left_alone() {
    let service = Service::start();
    assert_eq!(service.read("root/var/spool/lp/VERSION"), "1\n");
    service.ok("lpshut; cd root/var/spool/lp; echo 2 >VERSION; echo future >requests/1-0");
    assert_has(&service.fails("lpsched"), "format version \"2\", and this release reads 1.");
    assert_eq!(service.spool_files(), ["requests/1-0"]);
}

#[test]
fn children_do_not_outlive_the_scheduler() {
    let service = Service::start();
    service.script_printer(
        "p",
        "trap '' TERM HUP; $3 sleep 600 & echo $PPID $$ $! >$HERE/pids; wait",
        "-o resend=9",
    );
    service.ok("lp -dp -t setsid doc");
    for way in ["lpshut", "kill", "kill both"] {
        let pids = service.await_file("pids", "\n");
        service.ok("rm pids");
        match way {
            "lpshut" => drop(service.ok("lpshut")),
            "kill" => service.kill(),
            _ => {
                // Stopped, the launcher cannot clean up before it dies.
                let launcher =
                    nix::unistd::Pid::from_raw(pids.split(' ').next().unwrap().parse().unwrap());
                kill(launcher, Signal::SIGSTOP).unwrap();
                service.kill();
                kill(launcher, Signal::SIGKILL).unwrap();
            }
        }
        wait_until("their end", || !pids.split_whitespace().any(is_alive));
        if way == "kill" {
            service.ok("sed -i 's/$3 //' root/etc/lp/interfaces/p");
        }
        service.ok("lpsched");
    }
    assert_has(&service.ok("lpstat -l"), "interrupted");
}

#[test]
fn start_up_removes_half_written_files() {
    let service = Service::unstarted("");
    let found =
        service.ok("lpsched >/dev/null; lpshut >/dev/null; cd root; mkdir -p var/spool/lp/outbox
         touch var/spool/lp/outbox/.new-1 var/spool/lp/.new-journal etc/lp/status/.new-gone
         lpsched >/dev/null; find . -name '.new-*'");
    assert_eq!(found, "");
}

#[test]
fn a_full_disk_has_room_for_recovery_after_a_power_cut() {
    if !root_or_skip() {
        return;
    }
    let disk = OnDisk::ext4();
    disk.0.run("fallocate -l 64M root/filler; cat /dev/zero >>root/filler; sync -f root");
    assert_ne!(disk.0.run("head -c 65536 /dev/zero >root/probe").status, 0);
    assert_eq!(disk.0.ok("stat -c %s root/var/spool/lp/*.reserve"), "1048576\n1048576\n");
    disk.cut_power();
    assert_eq!(disk.0.ok("lpstat -r"), "scheduler is running\n");
}
