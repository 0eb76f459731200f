//! Failed jobs, and spool files that cannot be read or written.

use nix::errno::Errno;

use crate::support::{Service, assert_has, wait_until};

#[test]
fn a_failed_job_can_be_restarted_even_after_a_restart_until_it_is_cancelled() {
    let service = Service::start();
    service.script_printer("p", "test -e $HERE/mended && cat $6", "");
    assert_has(&service.fails("lp -d p --wait doc"), "To try it again: lp -i p-1 -H restart");
    service.await_file("mail", "It is kept until ");
    service.fails("lp -d p --wait doc");
    service.restart();
    assert_eq!(service.queue(), [""; 0]);
    service.ok("touch mended; lp -i p-1 -H restart --wait");
    assert_eq!(service.read("p.out"), "hello\n");
    assert_eq!(service.spool_files(), ["requests/2-0", "temp/2-0", "temp/2-1"]);
    assert_eq!(service.ok("cancel p-2"), "request \"p-2\" cancelled\n");
    wait_until("a clean spool", || service.spool_files().is_empty());
    assert_eq!(service.request_log().matches("= p-2").count(), 1);
}

#[test]
fn the_settings_say_how_long_a_failed_job_stays() {
    let service = Service::start_with("[limits]\nkeep_failed = '1s'");
    service.script_printer("brief", "exit 1", "");
    service.script_printer("long", "exit 1", "-o keep-failed=2h");
    service.fails("lp -d long --wait doc; lp -d brief --wait doc");
    wait_until("its removal", || service.spool_files() == ["requests/1-0", "temp/1-0", "temp/1-1"]);
}

#[test]
fn a_retry_that_equals_the_default_is_stored() {
    let service = Service::start();
    service.file_printer("p", "-o retry=60");
    assert_has(&service.read("root/etc/lp/printers/p/configuration"), "Options: retry=60\n");
}

#[test]
fn files_that_are_removed_from_the_spool_cost_at_most_their_own_job() {
    let service = Service::start();
    service.file_printer("p", "-m raw -I simple");
    service
        .ok("printf 'Input types: slow\nOutput types: simple\nCommand: cat\n' | lpfilter -f slow -
         disable p; for n in 1 2 3; do echo $n | lp -d p; done; echo 4 | lp -d p -T slow");
    service.await_output("lpstat -l -o p-4", "filtered");
    service.ok("cd root/var/spool/lp; rm requests/* temp/2-1 temp/F4-1; : >temp/3-1
         enable p; echo 5 | lp -d p --wait");
    assert_eq!(service.read("p.out"), "1\n4\n5\n");
    for id in ["p-2", "p-3"] {
        assert!(service.log_entry(id).ends_with("s 0x0100\n"));
    }
}

#[test]
fn a_file_that_stays_unreadable_holds_its_job_and_no_other() {
    for flags in ["", "-T slow"] {
        let service = Service::on_failing_disk("");
        service.file_printer("p", "-m raw -I simple");
        service.ok(
            "printf 'Input types: slow\nOutput types: simple\nCommand: cat\n' | lpfilter -f slow -",
        );
        service.fail_call("read lp/temp/1-1", 0, Errno::EIO);
        service.ok(&format!("echo 1 | lp -d p {flags}; echo 2 | lp -d p --wait"));
        assert_has(&service.await_output("lpstat -l -o", "being held"), "Input/output error");
        service.await_file("mail", "Request p-1 is held on printer p");
        service.mend_disk();
        service.ok("lp -i p-1 -H resume --wait");
        assert_eq!(service.read("p.out"), "2\n1\n");
    }
}

#[test]
fn a_job_never_leaves_unmarked_however_full_the_disk_is() {
    let service = Service::on_failing_disk("");
    service.file_printer("p", "-m raw -o retry=1 -F wait");
    service.ok("disable p; lp -d p doc; lpshut");
    service.configure("[limits]\nfree_space = '1000TiB'");
    service.fail_call("write lp/requests/1-0", 0, Errno::ENOSPC);
    service.ok(&format!("{} lpsched; enable p", crate::support::ON_FAILING_DISK));
    service.await_output("lpstat -p p", "No space left on device");
    assert_eq!(service.read("p.out"), "");
    service.mend_disk();
    service.await_idle();
    assert_eq!(service.read("p.out"), "hello\n");
}

#[test]
fn a_request_that_start_up_cannot_read_stays_where_it_is() {
    let service = Service::on_failing_disk("");
    service.ok("lpadmin -p p -v /dev/null; accept p; lp -d p doc; lpshut");
    service.fail_call("open lp/temp/1-0", 0, Errno::EIO);
    let started = service.run(&format!("{} lpsched", crate::support::ON_FAILING_DISK));
    assert_has(&started.stderr, "Request 1 is not loaded");
    service.restart();
    assert_eq!(service.queue(), ["p-1"]);
}

#[test]
fn an_interface_that_an_edit_has_broken_costs_no_job() {
    for (damage, fault) in [("echo 'if then' >", "has a mistake"), (": >", "is empty")] {
        let service = Service::start();
        service.script_printer("p", "cat $6", "");
        service.ok(&format!("{damage}root/etc/lp/interfaces/p; lp -d p doc; lp -d p doc"));
        service.await_output("lpstat -p p", fault);
        service.ok("lpadmin -p p -i script");
        service.await_idle();
        assert_eq!(service.read("p.out"), "hello\nhello\n");
    }
}

#[test]
fn a_job_whose_slow_filter_is_not_installed_is_held_and_lets_the_next_one_go() {
    let service = Service::start();
    service.file_printer("p", "-m raw -I simple");
    service.ok("cp /bin/cat convert
         printf 'Input types: odd\nOutput types: simple\nCommand: %s\n' $HERE/convert | lpfilter -f odd -
         mv convert away; echo 1 | lp -d p -T odd; echo 2 | lp -d p --wait");
    assert_has(&service.ok("lpstat -l -o p-1"), "Install the program");
    service.ok("mv away convert; lp -i p-1 -H resume --wait");
    assert_eq!(service.read("p.out"), "2\n1\n");
}
