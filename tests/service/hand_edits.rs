//! Files in `etc/lp` that someone has edited, while the scheduler runs or before it starts.

use crate::support::{Service, assert_has, root_or_skip};

fn with_printers() -> Service {
    let service = Service::start();
    service.ok("ln -s root/etc/lp etc; echo 'Page length: 20' | lpforms -f cheque - -u allow:ann");
    ["a", "b", "c"].iter().for_each(|name| service.file_printer(name, "-m raw"));
    service
}

/// The command is refused for this cause, and no file in `etc/lp` changes.
#[track_caller]
fn assert_refused(service: &Service, command: &str, cause: &str) {
    let files = || service.ok("find etc/ -type f -exec cksum {} + | sort");
    let before = files();
    assert_has(&service.fails(command), cause);
    assert_eq!(files(), before, "{command}");
}

#[test]
fn lpadmin_takes_up_the_edits_of_a_printer_and_leaves_its_files_alone() {
    let service = with_printers();
    service.ok("cd etc/printers/a; echo 'eve  # left in May' >>users.deny; echo cheque >forms.allow
         printf '# For the slow cable\\r\\nStty: 1200\\r\\n' >>configuration; echo 'mail ops' >alert.sh");
    let files = || service.ok("cd etc/printers/a; cat users.* forms.* configuration alert.sh");
    let edited = files();
    service.ok("lpadmin -p a -D hello");
    assert_eq!(files(), edited);
    let listing = service.ok("lpstat -lpa");
    for part in ["hello", "denied:\n\t\teve\n", "allowed:\n\t\tcheque\n", "1200", "mail to ops"] {
        assert_has(&listing, part);
    }
    service.ok("lpadmin -p a -u deny:bob -F wait");
    assert_eq!(service.read("etc/printers/a/users.deny"), "eve  # left in May\nbob\n");
    let configuration = service.read("etc/printers/a/configuration");
    assert_has(&configuration, "# For the slow cable\nStty: 1200\n");
    assert_has(&configuration, "Fault: wait\n");
}

#[test]
fn edits_of_classes_and_the_default_outlast_later_commands() {
    let service = with_printers();
    service.ok("lpadmin -p a -c pool; lpadmin -d a; echo 'b # spare' >>etc/classes/pool
         echo 'c  # for now' >etc/default; lpadmin -p c -c pool; lpadmin -x a");
    assert_eq!(service.read("etc/classes/pool"), "b # spare\nc\n");
    assert_eq!(service.read("etc/default"), "c  # for now\n");
    let expected = "members of class pool:\n\tb\n\tc\nsystem default destination: c\n";
    assert_eq!(service.ok("lpstat -c -d"), expected);
    service.restart();
    assert_eq!(service.ok("lpstat -c -d"), expected);
}

#[test]
fn edits_of_forms_wheels_filters_and_priorities_outlast_later_commands() {
    let service = with_printers();
    service
        .ok("echo bob >>etc/forms/cheque/allow; echo 'Page width: 40' >>etc/forms/cheque/describe
         lpforms -f cheque -u allow:cy; echo 'Page length: 30' | lpforms -f cheque -");
    assert_eq!(service.read("etc/forms/cheque/allow"), "ann\nbob\ncy\n");
    assert_has(&service.ok("lpforms -f cheque -l"), "Page length: 30\nPage width: 40\n");

    service.ok("lpadmin -S elite -A mail; echo 'mail ops' >etc/pwheels/elite/alert.sh
         lpadmin -S elite -W 5");
    assert_has(&service.ok("lpadmin -S elite -A list"), "mail to ops every 5 minutes");

    service.ok("echo 'Command: cat' | lpfilter -f one -
         printf '# Ours\\n:any:any:x:own:y:slow:rev:\\n' >>etc/filter.table
         echo 'Command: cat' | lpfilter -f two -");
    assert_has(&service.read("etc/filter.table"), "# Ours\n:any:any:x:own:y:slow:rev:\n");
    assert_has(&service.ok("lpfilter -f own -l"), "Command: rev");

    service.ok(
        "printf '20 # usual\\n5:\\tann # since 9:00, for all\\n' >etc/users; lpusers -q7 -ubob",
    );
    assert_has(&service.ok("lpusers -l"), "    5     ann\n    7     bob\n");
    assert_has(&service.read("etc/users"), "# since 9:00, for all\n5:\tann\n");
}

#[test]
fn an_edit_of_a_state_outlasts_later_commands() {
    let service = with_printers();
    service.ok("sed -i 's/^accepting .*/rejecting 1 by hand/' etc/status/a etc/status/b
         lpadmin -p a -D hello; disable b");
    for _ in 0..2 {
        assert_eq!(service.ok("lpstat -a").matches("by hand").count(), 2);
        service.restart();
    }
    service.ok("sed -i 's/^enabled .*/disabled 1 by hand/' etc/status/c; enable c");
    service.ok("lp -dc --wait doc");
}

#[test]
fn a_file_with_a_mistake_refuses_the_commands_that_would_write_it() {
    let service = with_printers();
    service.ok("lpadmin -p b -c pool; cd etc; echo 'Fault: sulk' >>printers/a/configuration
         echo no/name >>classes/pool; echo 'Page length: long' >>forms/cheque/describe");
    let refusals = [
        ("lpadmin -p a -v /dev/null", "Bad fault recovery \"sulk\""),
        ("lpadmin -p c -c a", "Bad fault recovery"),
        ("lpadmin -p c -c pool", "classes/pool: line 2: Bad name"),
        ("lpadmin -p pool -v /dev/null", "classes/pool: line 2"),
        ("echo 'Page length: 9' | lpforms -f cheque -", "forms/cheque/describe"),
    ];
    assert_refused(&service, "lpadmin -x b", "classes/pool: line 2");
    refusals.iter().for_each(|(command, cause)| assert_refused(&service, command, cause));
    // Now they have not been loaded.
    service.restart();
    refusals.iter().for_each(|(command, cause)| assert_refused(&service, command, cause));

    service
        .ok("sed -i '$d' etc/printers/a/configuration etc/classes/pool etc/forms/cheque/describe
         lpadmin -p a -c pool; accept pool; lpforms -f cheque -A none; lp -da --wait doc");
    assert_eq!(service.ok("lpstat -c"), "members of class pool:\n\tb\n\ta\n");
    assert_eq!(service.read("etc/forms/cheque/allow"), "ann\n");

    service.write("etc/filter.table", "half:a:line\n");
    assert_refused(&service, "echo 'Command: cat' | lpfilter -f one -", "filter.table, line 1");
}

#[test]
fn what_is_left_of_a_printer_or_form_is_not_replaced() {
    let service = with_printers();
    service.ok("rm etc/printers/[ab]/configuration etc/forms/cheque/describe");
    assert_refused(&service, "lpadmin -p a -D hello", "finish the removal with lpadmin -x a");
    service.ok("lpadmin -x a; echo 'cat $6' >etc/interfaces/d");
    service.restart();
    assert_refused(&service, "lpadmin -p b -v /dev/null", "b/configuration\" is missing");
    assert_refused(&service, "echo | lpforms -f cheque -", "cheque/describe\" is missing");
    assert_refused(&service, "lpadmin -p d -v /dev/null", "naming it with -i");
    service.ok("lpadmin -p d -v /dev/null -i etc/interfaces/d
         mv etc/printers/b away; lpadmin -p b -v /dev/null -m standard");
}

#[test]
fn an_alert_of_several_lines_runs_as_written_and_outlasts_lpadmin() {
    let service = Service::start();
    service.script_printer("p", "echo jam >&2; exit 129", "-F wait");
    let script = format!(
        "# Tell the desk\r\nif grep -q jam\r\nthen\r\n  cat >{} <<END\r\n  # kept\r\nEND\r\nfi\r\n",
        service.path("told").display()
    );
    service.write("root/etc/lp/printers/p/alert.sh", &script);
    service.restart();
    service.ok("lpadmin -p p -D hello -W 5; lp -dp doc");
    assert_eq!(service.await_file("told", "kept"), "  # kept\n");
    assert_eq!(service.read("root/etc/lp/printers/p/alert.sh"), script);

    service.ok("cancel p-1; mkdir -p old/etc; cp -r root/etc/lp old/etc; lpadmin -x p
         ./sysvlp import sysv old");
    assert_eq!(service.read("root/etc/lp/printers/p/alert.sh"), script.replace('\r', ""));
}

#[test]
fn an_unreadable_alert_costs_only_the_alert() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.file_printer("p", "-m raw");
    let script = "root/etc/lp/printers/p/alert.sh";
    let said = service.ok(&format!("lpshut; chown root {script}; lpsched 2>&1"));
    assert_has(&said, "alert.sh\": Permission denied. No alert is given.");
    service.ok("lp -dp --wait doc; lpadmin -p p -D hello");
    assert_eq!(service.read(script), "mail root\n");
    service.ok(&format!("chown lp {script}; lpadmin -p p -D again"));
    assert_has(&service.ok("lpadmin -p p -A list"), "mail to root");
}

#[test]
fn what_the_journal_restores_is_logged_and_what_it_replaces_is_kept() {
    let service = with_printers();
    // The journal forgets a change after a second of quiet, so a slow machine may need another try.
    crate::support::wait_until("a change that is still in the journal", || {
        let scheduler = service.scheduler().unwrap();
        service.ok(&format!("lpadmin -p a -D x; lpadmin -p a -D new; kill -STOP {scheduler}"));
        service.kill();
        // As after a new boot.
        service
            .ok("echo by hand >etc/printers/a/comment; id=$(cat /proc/sys/kernel/random/boot_id)
             sed -i \"s/$id/$(echo $id | tr 0-9a-f x)/\" root/var/spool/lp/journal-etc; lpsched");
        service.read("etc/printers/a/comment") == "new\n"
    });
    let log = service.read("root/var/spool/lp/logs/lpsched");
    let line = log.lines().find(|line| line.contains("the journal has restored")).unwrap();
    assert_has(line, "etc/lp/printers/a/comment; what it held is in ");
    assert_eq!(service.read(line.rsplit(' ').next().unwrap()), "by hand\n");
}

#[test]
fn jobs_go_on_by_themselves_once_their_printers_file_is_corrected() {
    let service = with_printers();
    service.ok("disable a; lp -d a doc; cp etc/printers/a/configuration good; lpshut
         echo 'Banner: maybe' >>etc/printers/a/configuration; lpsched; lpshut
         cat good >etc/printers/a/configuration; lpsched; enable a");
    service.await_idle();
    assert_eq!(service.read("a.out"), "hello\n");
}

#[test]
fn a_file_that_only_root_can_read_does_not_stop_the_service() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.file_printer("a", "-m raw -u deny:eve");
    service.file_printer("b", "-m raw");
    let stop = "echo bob >new; chmod 600 new; mv new root/etc/lp/printers/a/users.deny; lpshut";
    assert_eq!(service.run(stop).stderr, "");
    assert_has(&service.run("lpsched").stderr, "users.deny");
    service.ok("lp -d b --wait doc");
    assert_eq!(service.read("root/etc/lp/printers/a/users.deny"), "bob\n");
}
