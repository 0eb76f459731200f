//! Order, classes, and the commands that steer the queue.

use crate::support::{Service, assert_has, login};

/// Prints its id, then waits until the test lets it go on.
pub const GATED: &str = "echo \"$1\"; until [ -e $HERE/go ]; do sleep 0.02; done; echo done";

#[test]
fn immediate_jobs_go_first_then_priority_then_age_and_held_ones_block_nobody() {
    let service = Service::start();
    service.script_printer("p", "echo \"$1\"", "");
    service.ok("disable p; for flags in -q30 '' -Hhold -q5 -Himmediate '' -Himmediate; do lp -dp $flags doc; done");
    service.ok("lp -i p-1 -q 20");
    let order = ["p-7", "p-5", "p-4", "p-1", "p-2", "p-3", "p-6"];
    assert_eq!(service.queue(), order);
    service.kill();
    service.ok("lpsched");
    assert_eq!(service.queue(), order);
    service.ok("enable p; lp -dp -q39 --wait doc");
    assert_eq!(service.read("p.out"), "p-7\np-5\np-4\np-1\np-2\np-6\np-8\n");
    assert_eq!(service.queue(), ["p-3"]);
}

#[test]
fn a_class_spreads_its_jobs_over_members_that_can_take_them() {
    let service = Service::start();
    service.script_printer("a", GATED, "-c pool");
    service.script_printer("b", GATED, "-c pool -I simple,zpl");
    assert_has(
        &service.fails("lp -d pool doc"),
        "Requests for destination \"pool\" aren't being accepted.",
    );
    service.ok("accept pool; reject a b; lp -d pool doc; lp -d pool doc; lp -d pool -T zpl doc");
    service.await_file("a.out", "pool-1");
    service.await_file("b.out", "pool-2");
    assert_has(
        &service.ok("lpstat -l -o pool-3"),
        "\tassigned b\n\twaiting: printer b is busy printing pool-2\n",
    );
    service.ok("touch go");
    service.await_idle();
    assert_eq!(service.read("b.out"), "pool-2\ndone\npool-3\ndone\n");
    assert_has(&service.log_entry("pool-3"), "z b\nC 1\nD pool\n");
}

#[test]
fn any_finds_an_accepting_printer_for_the_type() {
    let service = Service::start();
    for name in ["a", "b", "c"] {
        service.script_printer(name, "echo \"$1\"", if name == "a" { "" } else { "-I zpl" });
    }
    service.ok("reject b; lp -d any -T zpl --wait doc");
    assert_eq!(service.read("c.out"), "any-1\n");
    assert_has(&service.fails("reject c; lp -d any -T zpl doc"), "aren't being accepted");
}

#[test]
fn printers_on_one_device_take_turns_even_under_two_names() {
    let service = Service::start();
    service.script_printer("a", GATED, "");
    service.ok("ln -s a.out alias; lpadmin -p b -e a -v $HERE/a.out -E; lpadmin -p c -e a -v $HERE/alias -E; lp -da doc");
    service.await_file("a.out", "a-1");
    service.ok("lp -db doc; lp -dc doc");
    assert_has(
        &service.ok("lpstat -l -o b"),
        "waiting: the device of printer b is busy with a-1 of another queue",
    );
    service.ok("touch go");
    service.await_idle();
    let mut jobs: Vec<_> =
        service.read("a.out").split_terminator("\ndone\n").map(String::from).collect();
    jobs.sort();
    assert_eq!(jobs, ["a-1", "b-2", "c-3"]);
}

#[test]
fn printers_on_dev_null_run_side_by_side() {
    let service = Service::start();
    for name in ["a", "b"] {
        service.script_printer(
            name,
            "touch $HERE/$1; until [ -e $HERE/a-1 -a -e $HERE/b-2 ]; do sleep 0.02; done",
            "-v /dev/null",
        );
    }
    service.ok("lp -da doc; lp -db --wait doc");
    service.await_idle();
    assert_has(&service.log_entry("a-1"), "s 0x0010");
}

#[test]
fn the_four_switches_speak_the_classic_words() {
    let service = Service::start();
    service.ok("lpadmin -p a -v /dev/null -c pool; lpadmin -p b -v /dev/null");
    assert_eq!(
        service.ok("accept a,b; enable a b; reject -r one a -r two b; disable -r 'no ink' a -r b"),
        "destination \"a\" now accepting requests\ndestination \"b\" now accepting requests\n\
         printer \"a\" now enabled\nprinter \"b\" now enabled\n\
         destination \"a\" will no longer accept requests\ndestination \"b\" will no longer accept requests\n\
         printer \"a\" now disabled\nprinter \"b\" now disabled\n"
    );
    service.restart();
    assert_eq!(
        service.ok("lpstat -a -p | grep '^.[a-z]' | grep -v since"),
        "\tone\n\ttwo\n\tnew destination\n\tno ink\n\tunknown reason\n"
    );
    assert_has(&service.run("disable a").stderr, "Destination \"a\" was already disabled.");
    service.ok("disable a; reject a");
    assert_has(&service.fails("enable a a"), "Destination \"a\" was already enabled.");
    assert_has(&service.fails("enable pool"), "\"pool\" was already enabled.");
    let ran = service.run("accept gone a");
    assert_eq!(
        (ran.status, ran.stdout.as_str()),
        (1, "destination \"a\" now accepting requests\n")
    );
}

#[test]
fn disable_requeues_finishes_or_cancels_the_running_job() {
    let service = Service::start();
    service.script_printer("p", GATED, "");
    service.ok("lp -dp doc; lp -dp doc; lp -dp doc");
    service.await_file("p.out", "p-1\n");
    service.ok("disable p");
    assert_has(
        &service.ok("lpstat -l -o p-1"),
        "\twaiting: printer p is disabled: unknown reason\n\tinterrupted once",
    );
    service.ok("enable p");
    service.await_file("p.out", "p-1\np-1\n");
    assert_eq!(
        service.ok("disable -c p"),
        "request \"p-1\" cancelled\nprinter \"p\" now disabled\n"
    );
    service.ok("enable p");
    service.await_file("p.out", "p-2\n");
    service.ok("disable -W p; touch go");
    service.await_output("lpstat -o | wc -l", "1");
    assert_eq!(service.read("p.out"), "p-1\np-1\np-2\ndone\n");
    assert_has(&service.log_entry("p-1"), "s 0x0040\nI interrupted 2\n");
    assert_has(&service.fails("disable -c -W p"), "Illegal combination of options.");
}

#[test]
fn only_a_change_of_output_restarts_a_running_job() {
    let service = Service::start();
    service.script_printer("p", GATED, "");
    service.ok("lp -dp doc");
    service.await_file("p.out", "p-1\n");
    assert_has(&service.ok("lp -i p-1 -q 3 -m; lpstat -o"), " on p");
    assert_has(&service.ok("lp -i p-1 -H hold; lpstat -o"), " being held");
    service.ok("touch go; lp -i p-1 -H resume --wait");
    assert_eq!(service.read("p.out"), "p-1\np-1\ndone\n");
}

#[test]
fn cancel_takes_ids_printers_and_users() {
    let service = Service::start();
    service.script_printer("p", GATED, "");
    service.file_printer("q", "");
    service.ok("disable q; lp -dp doc; lp -dq doc; lp -dq doc; lp -dp -Hhold doc");
    assert_eq!(
        service.ok("cancel p q-2"),
        "request \"p-1\" cancelled\nrequest \"q-2\" cancelled\n"
    );
    assert_eq!(
        service.ok(&format!("cancel -u nobody; cancel -u {} q", login())),
        "request \"q-3\" cancelled\n"
    );
    for (operand, message) in [
        ("p", "Printer \"p\" was not busy."),
        ("q-2", "Request \"q-2\" doesn't exist."),
        ("what", "\"what\" is not a request id or a printer."),
        ("", "Nothing to do."),
    ] {
        assert_has(&service.fails(&format!("cancel {operand}")), message);
    }
    assert_eq!(service.queue(), ["p-4"]);
    assert_eq!(service.read("mail"), "");
}

#[test]
fn lpmove_keeps_ids_and_leaves_what_does_not_fit() {
    let service = Service::start();
    service.file_printer("from", "-m raw");
    service.script_printer("to", "echo \"$1\"", "");
    service.ok("disable from to; reject to; lp -dfrom doc; lp -dfrom -T zpl doc; lp -dfrom doc");
    assert_eq!(service.ok("lpmove from-3 to"), "total of 1 requests moved to to\n");
    assert_has(&service.fails("lpmove from gone"), "Destination \"gone\" is unknown");
    let ran = service.run("lpmove from to");
    assert_eq!(
        ran.stdout,
        "destination from is not accepting requests\nmove in progress ...\ntotal of 1 requests moved from from to to\n"
    );
    assert_has(&ran.failed("lpmove"), "Request \"from-2\" cannot be moved. There is no filter");
    assert_has(&service.ok("lpstat -a from"), "\trequests moved to to\n");
    service.restart();
    service.ok("enable to");
    assert_eq!(service.await_file("to.out", "from-3"), "from-1\nfrom-3\n");
}

#[test]
fn lpusers_sets_default_and_limits_also_while_the_scheduler_is_stopped() {
    let service = Service::start();
    let user = login();
    service.ok(&format!("lpadmin -p p -v /dev/null; accept p; lpshut; lpusers -d 25; lpusers -q 5; lpusers -q 10 -u {user},aa; lpsched"));
    assert_eq!(
        service.ok("lpusers -l"),
        format!(
            "Default priority: 25\nPriority limit for users not listed below: 5\nPriority  Users\n   10     aa,{user}\n"
        )
    );
    assert_eq!(service.read("root/etc/lp/users"), format!("25\n5:\n10:\taa\n\t{user}\n"));
    service.ok(&format!("lp -dp doc; lp -dp -q0 doc; lpusers -u {user}; lp -dp -q0 doc"));
    assert_eq!(service.ok("cat root/var/spool/lp/temp/?-0 | grep ^P"), "P 25\nP 10\nP 5\n");
    assert_eq!(
        service.ok("lpusers -l --json"),
        "{\"default\":25,\"limit\":5,\"users\":{\"aa\":10}}\n"
    );
    assert_has(&service.fails("lpusers -l -d 3"), "Illegal combination");
}
