//! The interface contract, and scripts from other systems.

use crate::support::{Service, TcpPrinter, assert_has, is_alive, login, wait_until};

#[test]
fn a_job_goes_through_a_site_script_to_a_tcp_printer_and_into_the_log() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    let script = "printer=`basename $0`\necho \"$printer: \\c\"\nshift 5\ncat \"$@\" >/dev/stdout\necho \"\\014\\c\"\n";
    service.script_printer("invoices", script, &format!("-v {}", printer.uri()));
    let id = service.submit("-d invoices doc doc");
    assert_eq!(printer.text(), "invoices: hello\nhello\n\x0c");
    service.await_idle();
    assert_has(&service.log_entry(&id), "z invoices\n");
}

#[test]
fn arguments_come_in_the_classic_order() {
    let service = Service::start();
    service.script_printer(
        "p",
        "printf '[%s]' \"$0\" \"$@\"",
        "-T att5310 -o cpi=12 -o lpi=8 -o stty=19200 -o tray=2",
    );
    service.ok("lp -dp -t 'a; $(b)' -n 3 -o \"x stty='cs7 -echo'\" -o cpi=5 -r --wait doc doc");
    let root = service.path("root").display().to_string();
    assert_eq!(
        service.read("p.out"),
        format!(
            "[{root}/etc/lp/interfaces/p][p-1][{}][a; $(b)][3]\
             [tray=2 stty='19200' x stty='cs7 -echo' cpi=5 cpi=5 lpi=8 stty=-opost]\
             [{root}/var/spool/lp/temp/1-1][{root}/var/spool/lp/temp/1-2]",
            login()
        )
    );
}

#[test]
fn the_environment_is_fresh_and_nothing_else_is_inherited() {
    let service = Service::unstarted("");
    service.ok("trap '' HUP INT; SECRET=1 LC_PAPER=C lpsched 7>leak");
    let script = "env; cat; ls /proc/$$/fd | xargs; grep -E 'Sig(Ign|Blk)' /proc/self/status; \
                  [ $(cut -d' ' -f5 /proc/$$/stat) = $$ ] && tput is2";
    service.script_printer("p", script, "-T pcl -S cp850=dos");
    service.ok("SECRET=2 lp -dp -S dos -L de_DE.UTF-8 --wait doc");
    let seen = service.read("p.out");
    for wanted in [
        "TERM=pcl\n",
        "CHARSET=cp850\n",
        "TZ=UTC\n",
        "LC_PAPER=C\n",
        "LANG=de_DE.UTF-8\n",
        "SPOOLER_KEY=",
        "/bin/lp.tell\n",
    ] {
        assert_has(&seen, wanted);
    }
    assert!(!seen.contains("SECRET") && !seen.contains("FILTER") && !seen.contains(" 7"), "{seen}");
    // The C library has uses of its own for the signals above 31.
    assert_has(&seen, "SigBlk:\t0000000000000000\nSigIgn:");
    assert!(seen.ends_with("0000000\n\x1bE"), "{seen}");
}

#[test]
fn scripts_from_other_systems_run_unedited() {
    let service = Service::start();
    for (index, (script, output)) in [
        ("#!/sbin/sh\necho 'a\\033\\c'", "a\x1b"),
        ("#! /usr/xpg4/bin/sh -e\necho 'b\\014\\c'; false; echo not", "b\x0c"),
        (
            "#!/usr/bin/ksh\ntypeset -u up=x; [[ $up = X ]] && print -n $up; echo 'c\\014\\c'",
            "Xc\x0c",
        ),
        ("#!/usr/dt/bin/dtksh\nPATH=/usr/bin; echo 'd\\c'", "d"),
        ("#!/bin/bash\necho 'e\\c'", "e\\c\n"),
        (":\nbanner I | head -2", " #####\n   #\n"),
    ]
    .into_iter()
    .enumerate()
    {
        service.script_printer(&format!("p{index}"), script, "");
        service.run(&format!("lp -d p{index} --wait doc"));
        assert_eq!(service.read(&format!("p{index}.out")), output, "{script}");
    }
}

#[test]
fn exit_codes_decide_what_becomes_of_the_job() {
    let service = Service::start();
    service.script_printer("p", "eval \"$3\"", "");
    assert_has(
        &service.run("lp -dp -t 'echo low toner >&2' --wait doc").stderr,
        "printed, with these messages:\nlow toner",
    );
    assert_has(&service.log_entry("p-1"), "s 0x0010");
    assert_has(
        &service.await_file("mail", "low toner"),
        "has completed successfully on printer p.",
    );
    assert_has(
        &service.fails("lp -dp -t 'kill -SEGV $$' --wait doc"),
        "Printing was interrupted with a signal 11.",
    );
    service.fails("lp -dp -t 'exit 127' --wait doc");
    assert_has(&service.log_entry("p-3"), "s 0x0100");
    assert_has(&service.ok("lpstat -p"), "is idle");
    service.ok("lp -dp -t 'exit 200' doc");
    service
        .await_output("lpstat -p", "\tThe interface program returned with a reserved exit code.");
    assert_eq!(service.queue(), ["p-4"]);
}

#[test]
fn a_flood_on_standard_error_is_cut_and_blocks_nothing() {
    let service = Service::start();
    service.script_printer("p", "yes | head -c 5000000 >&2; echo printed", "");
    let ran = service.run("lp -dp --wait doc");
    assert!(ran.status == 0 && (1000..20_000).contains(&ran.stderr.len()));
    assert_eq!(service.read("p.out"), "printed\n");
}

#[test]
fn cancel_sends_sigterm_to_the_group_and_then_sigkill() {
    let service = Service::start();
    service.script_printer(
        "polite",
        "trap 'echo reset; exit 0' TERM; echo $$; sleep 600 & wait",
        "",
    );
    service.script_printer("deaf", "trap '' TERM; sleep 600 & echo $!; wait", "");
    service.ok("lp -d polite doc; lp -d deaf doc");
    let pids = ["polite.out", "deaf.out"].map(|file| service.await_file(file, "\n"));
    service.ok("cancel polite deaf");
    assert!(service.read("polite.out").ends_with("\nreset\n"));
    wait_until("their end", || !pids.iter().any(|pid| is_alive(pid)));
    assert_has(&service.log_entry("polite-1"), "s 0x0040");
}

#[test]
fn a_script_may_submit_a_job_and_disable_its_printer() {
    let service = Service::start();
    service.file_printer("archive", "-m raw");
    service.script_printer("p", "[ -e $HERE/paper ] || { disable -r 'no paper' `basename $0`; exit 0; }\nlp -s -d archive --wait $6", "");
    service.ok("lp -dp doc");
    service.await_output("lpstat -l", "waiting: printer p is disabled: no paper");
    service.ok("touch paper; enable p");
    service.await_idle();
    assert_eq!(service.read("archive.out"), "hello\n");
}

#[test]
fn output_from_the_background_is_awaited_but_a_daemon_is_not() {
    let service = Service::start();
    service.script_printer(
        "p",
        "(while kill -0 $$ 2>/dev/null; do :; done; echo late) &\nsleep 600 &\necho early",
        "",
    );
    service.ok("lp -dp --wait doc");
    assert_eq!(service.read("p.out"), "early\nlate\n");
}

#[test]
fn an_edit_in_place_counts_at_once_and_survives_other_changes() {
    let service = Service::start();
    service.file_printer("p", "-m raw");
    service.ok("sed -i '2i echo edited' root/etc/lp/interfaces/p; lpadmin -p p -D x; lpshut; lpsched; lp -dp --wait doc");
    assert_eq!(service.read("p.out"), "edited\nhello\n");
}

#[test]
fn crlf_line_ends_get_a_message_that_says_so() {
    let service = Service::start();
    service.write("dos", "#!/bin/sh\r\necho fine\r\n");
    assert_has(
        &service.run("lpadmin -p p -v $HERE/p.out -i dos -E").stderr,
        "was saved with CRLF (DOS) line ends",
    );
    service.ok("lp -dp --wait doc; cp dos root/etc/lp/interfaces/p; lp -dp doc");
    service.await_output(
        "lpstat -p",
        "interfaces/p\" was saved with CRLF (DOS) line ends. Convert it with dos2unix",
    );
    service.write("root/etc/lp/interfaces/p", "#!/opt/gone/rexx\n");
    service.await_output("lpenable p; lpstat -p", "needs /opt/gone/rexx, which is not installed");
    service.write("root/etc/lp/interfaces/p", "echo mended");
    assert_eq!(service.await_file("p.out", "mended"), "fine\nmended\n");
}

#[test]
fn a_pseudo_printer_resubmits_through_the_remote_file() {
    let service = Service::start();
    service.script_printer("real", "echo \"$3|$4|$5\"; cat $6", "");
    service.write(
        "root/var/spool/lp/remote",
        "\u{feff}port: lp -dreal -oportrait\r\nland: lp -dreal -olandscape\r\nloud: tr a-z A-Z\r\nring: lp -d ring\r\n",
    );
    ["land", "port", "loud", "ring"]
        .iter()
        .for_each(|name| service.file_printer(name, "-m network"));
    service.ok("lp -dland -t T -n2 -o x --wait doc; lp -dport --wait doc; lp -dloud --wait doc");
    service.await_idle();
    assert_eq!(service.read("real.out"), "T|2|landscape x\nhello\n|1|portrait\nhello\n");
    assert_eq!(service.read("loud.out"), "HELLO\n");
    service.await_output("lp -dring doc; lpstat -p ring", "round in a circle");
}
