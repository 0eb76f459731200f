//! `lp`'s flags and operands.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Pty, Service, assert_has, login, wait_until};

fn with_raw_printer() -> Service {
    let service = Service::start();
    service.file_printer("p", "-m raw");
    service.ok("lpadmin -d p");
    service
}

#[test]
fn files_and_standard_input_print_in_order_and_collated() {
    let service = with_raw_printer();
    service.write("b", "B");
    assert_eq!(
        service.ok("lp doc b; printf S | lp; printf T | lp -n2 b - --wait; lp -s --wait b"),
        "request id is p-1 (2 file(s))\nrequest id is p-2 (standard input)\n\
         request id is p-3 (1 file(s) and standard input)\n"
    );
    assert_eq!(service.read("p.out"), "hello\nBSBTBTB");
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
fn a_request_has_its_two_files_and_ends_in_the_classic_log() {
    let service = with_raw_printer();
    service.submit("-H hold -q 7 -t 'Q1 report' -o 'a b=c' -o d -m -T label doc");
    assert_eq!(service.spool_files(), ["requests/1-0", "temp/1-0", "temp/1-1"]);
    let (uid, gid, user) = (nix::unistd::getuid(), nix::unistd::getgid(), login());
    assert!(
        service
            .read("root/var/spool/lp/requests/1-0")
            .starts_with(&format!("p-1\n{uid}\n{user}\n{gid}\n6\n"))
    );
    service.ok("lp -i p-1 -H resume --wait");
    let entry = service.log_entry("p-1");
    let (heading, keys) = entry.split_once('\n').unwrap();
    assert!(heading.starts_with(&format!("= p-1, uid {uid}, gid {gid}, size 6, ")), "{heading}");
    let file = service.path("root/var/spool/lp/temp/1-1");
    assert_eq!(
        keys,
        format!(
            "z p\nC 1\nD p\nF {}\nN M\nO a b=c d\nP 7\nT Q1 report\nt label\nU {user}\ns 0x0010\n",
            file.display()
        )
    );
}

#[test]
fn unusable_operands_are_skipped_and_the_status_is_1() {
    let service = with_raw_printer();
    let ran = service.run(": >empty; lp missing empty bin doc");
    assert_eq!((ran.status, ran.stdout.as_str()), (1, "request id is p-1 (1 file(s))\n"));
    for name in ["\"missing\": No such file", "\"empty\" is empty", "\"bin\": Is a directory"] {
        assert_has(&ran.stderr, name);
    }
    assert_has(&service.fails("lp empty"), "No (or empty) input files.");
    assert_has(&service.fails("lp </dev/null"), "No (or empty) input files.");
    service.ok("lp - doc </dev/null");
}

#[test]
fn the_data_is_copied_at_once_and_removed_only_on_request() {
    let service = with_raw_printer();
    service.ok("cp doc a; cp doc b; lp -H hold a; echo changed >a; lp -R --wait b; lp -i p-1 -H resume --wait");
    assert_eq!(service.read("p.out"), "hello\nhello\n");
    assert!(!service.path("b").exists());
    service.fails("lp -R -d nowhere a");
    assert!(service.path("a").exists());
}

#[test]
fn the_destination_comes_from_the_flag_then_the_environment_then_the_default() {
    let service = Service::start();
    ["a", "b", "c", "d"].iter().for_each(|name| service.file_printer(name, "-m raw"));
    assert_has(&service.fails("lp doc"), "No default destination.");
    let ids = service.ok("lp -T simple doc; lpadmin -d d; export LPDEST=b PRINTER=c
         lp -d a doc; lp doc; LPDEST= lp doc; LPDEST= PRINTER= lp doc");
    let ids: Vec<_> = ids.lines().map(|line| line.split(' ').nth(3).unwrap()).collect();
    assert_eq!(ids, ["any-1", "a-2", "b-3", "c-4", "d-5"]);
}

#[test]
fn values_may_be_attached_start_with_a_dash_and_follow_the_file() {
    let service = Service::start();
    service.script_printer("p", "printf '%s|%s|%s\\n' \"$3\" \"$4\" \"$5\"", "");
    let ran = service.run(
        "lp doc '-d p' -t=x -cn2 '-o one' --wait; lp -dp -t -x -o -y --wait doc
         lp -dp -t first -t \"$(printf 'caf\\351')\" --wait -- doc",
    );
    assert_eq!(ran.stderr, "lp: warning: -t is repeated; the last one counts.\n");
    assert_eq!(service.bytes("p.out"), b"=x|2|one\n-x|1|-y\ncaf\xe9|1|\n");
}

#[test]
fn bad_values_are_named_with_a_remedy() {
    let service = with_raw_printer();
    for (arguments, message) in [
        ("-q 50", "Bad priority value \"50\". Use an integer value from 0 to 39."),
        ("-n 0", "Bad number of copies \"0\"."),
        ("-d ../x", "Bad name \"../x\"."),
        ("-d gone", "Destination \"gone\" is unknown to the LP print service."),
        ("-T any", "Bad content type \"any\"."),
        ("-H soon", "Bad handling \"soon\"."),
        ("-o 'a\nU root'", "Bad text \"a\\nU root\"."),
        ("-o cpi=x", "cpi: Bad scaled number \"x\"."),
        ("-o cpi=12 -S cs3", "The following options can't be handled: -S character-set, -o cpi="),
        ("-r -P 1", "Illegal combination of options."),
        ("-i p-1", "Illegal combination of options."),
        ("-f none_such", "Form or character set not available."),
    ] {
        assert_has(&service.fails(&format!("lp {arguments} doc")), message);
    }
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
fn a_change_replaces_what_it_names_and_a_bad_one_nothing() {
    let service = Service::start();
    service.script_printer("p", "echo \"$3|$4|$5\"", "");
    service.submit("-dp -H hold -t old -n 2 -o 'a b' doc");
    assert_eq!(service.ok("lp -i p-1 -o c -t new"), "");
    service.fails("lp -i p-1 -t wrong -o lpi=8");
    assert_has(&service.fails("lp -i q-1 -n 3"), "Request \"q-1\" doesn't exist.");
    service.restart();
    service.ok("lp -i p-1 -H resume --wait");
    assert_eq!(service.read("p.out"), "new|2|c\n");
}

#[test]
fn wait_gives_the_outcome_as_its_status() {
    let service = Service::start();
    service.script_printer("bad", "echo 'no such tray' >&2; exit 3", "");
    let errors = service.fails("lp -d bad --wait doc");
    assert_has(
        &errors,
        "Printing stopped with an exit code of 3.\nReason for failure:\nno such tray",
    );
    for (then, status) in [("cancel -u all", 1), ("lpshut", 2)] {
        let mut waiting =
            service.shell("lp -d bad -H hold --wait doc >/dev/null 2>&1").spawn().unwrap();
        service.await_output("lpstat -o", "being held");
        service.ok(then);
        assert_eq!(waiting.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn a_job_is_accepted_even_if_nobody_reads_its_id() {
    let service = with_raw_printer();
    service.ok("lp --wait doc >/dev/full");
    assert_eq!(service.read("p.out"), "hello\n");
}

#[test]
fn slow_spooling_shows_progress_on_a_terminal_and_a_killed_lp_leaves_nothing() {
    let (service, mut terminal) = (with_raw_printer(), Pty::open());
    let mut lp = service
        .shell(&format!("exec lp 2>{}", terminal.path))
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = lp.stdin.take().unwrap();
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| terminal.read_through(" MiB"));
        wait_until("progress", || input.write_all(&[b'x'; 8192]).is_ok() && watcher.is_finished());
        assert_has(&watcher.join().unwrap(), "Spooling standard input: ");
    });
    lp.kill().and_then(|()| lp.wait()).unwrap();
    wait_until("a clean spool", || service.spool_files().is_empty());
    assert_eq!(service.read("p.out"), "");
}

#[test]
fn a_large_file_arrives_exactly_and_takes_no_more_space_than_its_size() {
    let service = with_raw_printer();
    let data: Vec<u8> = (0..2_345_678u32).flat_map(u32::to_le_bytes).collect();
    service.write("large", &data);
    let spooled = service.ok("lp -s -H hold large; du -k root/var/spool/lp/temp/1-1 | cut -f1");
    assert!(spooled.trim().parse::<usize>().unwrap() < data.len() / 1024 + 512, "{spooled} KiB");
    service.ok("lp -i p-1 -H resume --wait; { head -c 1001 >/dev/null; lp --wait; } <large");
    assert!(service.bytes("p.out") == [&data, &data[1001..]].concat());
}

#[test]
fn a_refusal_is_heard_whatever_was_sent_and_leaves_a_pipe_unread() {
    let service = with_raw_printer();
    service.ok("reject -r Stocktaking p; head -c 9000000 /dev/zero >large; mkfifo fifo");
    for operands in ["doc", "large", "doc large doc", "fifo", "doc fifo"] {
        assert_has(&service.fails(&format!("lp {operands}")), "Stocktaking");
    }
    assert_eq!(service.ok("echo unread | { lp doc - 2>/dev/null || cat; }"), "unread\n");
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
fn sizes_around_the_largest_that_is_journaled_arrive_exactly() {
    let (service, mut wanted) = (with_raw_printer(), Vec::new());
    for size in [4095, 4096, 4097, 32_767, 32_768, 32_769, 300_000] {
        let data: Vec<u8> = (0..size).map(|index| (index % 251) as u8).collect();
        service.write("data", &data);
        service.ok("lp data; cat data | lp --wait data data data data data data data data data -");
        wanted.extend(data.repeat(11));
    }
    assert!(service.bytes("p.out") == wanted);
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
fn a_file_that_shrinks_while_it_is_read_is_not_printed_in_part() {
    let service = with_raw_printer();
    service.ok("truncate -s 40M large");
    let mut command = service.shell("exec lp - large");
    let mut lp = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    lp.stdin.as_ref().unwrap().write_all(&[b'x'; 40_000]).unwrap();
    wait_until("the first file", || !service.spool_files().is_empty());
    let scheduler = service.scheduler().unwrap();
    service.ok(&format!("kill -STOP {scheduler}"));
    drop(lp.stdin.take());
    let positions =
        format!("cat /proc/{}/fdinfo/* 2>/dev/null | grep -E 'pos:.[0-9]{{5}}'", lp.id());
    wait_until("a part of the second", || !service.ok(&format!("{positions} || :")).is_empty());
    service.ok(&format!("truncate -s 30M large; kill -CONT {scheduler}"));
    let ended = lp.wait_with_output().unwrap();
    assert_has(&String::from_utf8_lossy(&ended.stderr), "The file \"large\" shrank");
    assert_eq!(ended.status.code(), Some(1));
    wait_until("a clean spool", || service.spool_files().is_empty());
    assert_eq!(service.read("p.out"), "");
}
