//! Backup and restore, with the commands of `docs/backup.md`.

use crate::support::{Service, assert_has, wait_until};

/// The page's blocks of commands, for the scratch tree.
fn page(block: usize) -> String {
    let text = include_str!("../../docs/backup.md");
    let commands = text.split("```sh\n").nth(block + 1).unwrap().split("```").next().unwrap();
    let commands = commands.replace("-C / ", "-C $LP_ROOT ").replace(" /etc/", " $LP_ROOT/etc/");
    commands.replace(" /var/", " $LP_ROOT/var/").replace("/backup/", "$HERE/")
}

const BACK_UP: usize = 0;
const RESTORE: usize = 1;
const RELEASE: usize = 2;

fn with_waiting_jobs() -> Service {
    let service = Service::start();
    service.file_printer("p", "-m raw -D Cheques");
    service.ok("disable p; echo 1 | lp -d p; echo 2 | lp -d p");
    service
}

#[test]
fn a_restore_brings_back_printers_and_jobs_and_prints_nothing_by_itself() {
    let service = with_waiting_jobs();
    service.ok("lp -i p-2 -H hold; lpadmin -d p");
    service.ok(&page(BACK_UP));
    service.ok("lp -i p-2 -H resume; enable p; echo 3 | lp --wait; lpadmin -x p; : >p.out");
    assert_has(
        &service.run(&page(RESTORE)).stderr,
        "Requests that are held, since they may have printed: 2.",
    );
    service.restart();
    assert_has(&service.ok("enable p; lpstat -D -p p -l -o p-1"), "restored from a backup");
    assert_has(&service.ok("lpstat -l -o p-2"), "it may have printed since the backup");
    service.ok("echo 4 | lp --wait; switch.prt -s AIX");
    service.ok(&page(RELEASE));
    service.ok("switch.prt -s SystemV");
    assert_eq!(service.await_file("p.out", "1"), "4\n1\n");
    wait_until("its end", || service.queue() == ["p-2"]);
    assert_eq!(service.read("root/var/spool/lp.old/logs/requests").matches("s 0x0010").count(), 3);
}

#[test]
fn jobs_that_are_newer_than_a_restored_journal_are_held_and_not_removed() {
    let service = with_waiting_jobs();
    let started = service.run(
        "tar -cf backup -C root etc var; echo 3 | lp -d p; echo 4 | lp -d p
         lpshut; tar -xf backup -C root; lpsched",
    );
    for id in ["p-3", "p-4"] {
        let warning = format!("Request {id} is held, since it may not have been acknowledged");
        assert_has(&started.stderr, &warning);
        assert_has(&service.read("root/var/spool/lp/logs/lpsched"), &warning);
    }
    service.kill();
    service.ok("lpsched; enable p; echo 5 | lp -d p --wait; lp -i p-4 -H resume --wait");
    assert_eq!(service.read("p.out"), "1\n2\n5\n4\n");
    assert_has(&service.ok("lpstat -l -o p-3"), "may not have been acknowledged");
}

#[test]
fn every_whole_job_in_a_backup_of_a_busy_tree_comes_back() {
    let service = with_waiting_jobs();
    // The journal goes first, so that the jobs after it are sure to be newer.
    service.ok("(for n in $(seq 100); do echo $n | lp -s -d p; done) &
         tar -cf backup -C root var/spool/lp/journal || [ $? = 1 ]; lp -s -d p doc
         tar -rf backup -C root --exclude=journal etc var || [ $? = 1 ]; wait; lpshut
         rm -r root/var; tar -xf backup -C root");
    let whole = service.ok(
        "cd root/var/spool/lp; for n in $(ls requests | cut -d- -f1); do
           [ -s requests/$n-0 -a -s temp/$n-0 -a -s temp/$n-1 ] && echo p-$n; done | sort -t- -k2n",
    );
    service.ok("lpsched");
    assert_eq!(service.queue(), whole.lines().collect::<Vec<_>>());
}
