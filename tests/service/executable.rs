//! `sysvlp` itself, `link`, `sandbox`, and starting and stopping.

use crate::support::{Service, assert_has, wait_until};

#[test]
fn the_readme_command_prints_the_readme() {
    let scratch = Service::unstarted("");
    let readme = include_str!("../../README.md");
    assert_has(readme, "cargo run --release --no-default-features -- sandbox lp README.md");
    scratch.write("README.md", readme);
    let ran = scratch.run("TMPDIR=$HERE ./sysvlp sandbox lp README.md");
    let output = std::fs::read_to_string(ran.stderr.split_whitespace().last().unwrap()).unwrap();
    assert_eq!(ran.succeeded("sandbox"), "request id is sandbox-1 (1 file(s))\n");
    assert!(output.starts_with("#####\r\n") && output.ends_with(&readme.replace('\n', "\r\n")));
    assert_eq!(
        scratch.run("LP_ROOT=$(echo sysvlp-*) lpstat -r").stdout,
        "scheduler is not running\n"
    );
}

#[test]
fn a_sandbox_passes_on_the_status_and_names_what_did_not_print() {
    let ran =
        Service::unstarted("").run("echo 'lp -H hold doc; exit 7' | TMPDIR=$HERE ./sysvlp sandbox");
    assert_eq!(ran.status, 7);
    assert_has(&ran.stderr, "Request \"sandbox-1\" has not printed: its owner holds it");
}

#[test]
fn link_replaces_nothing_but_its_own_links() {
    let scratch = Service::unstarted("");
    scratch.ok("mkdir d; echo cups >d/lp; ln -s /bin/true d/cancel; ln -s /old/sysvlp d/lpstat");
    assert_has(&scratch.fails("./sysvlp link d"), "\"d/lp\" exists and is not a link to sysvlp");
    let own = scratch.path("sysvlp").display().to_string();
    assert_eq!(
        scratch.ok("cat d/lp; readlink d/cancel d/lpstat d/lpadmin"),
        format!("cups\n/bin/true\n{own}\n{own}\n")
    );
}

#[test]
fn every_command_has_help_with_an_example() {
    let scratch = Service::unstarted("");
    for name in
        scratch.ok("./sysvlp link --helpers all; ls all; echo link sandbox").split_whitespace()
    {
        assert_has(&scratch.ok(&format!("./sysvlp {name} --help")), "Example");
    }
    assert_has(&scratch.ok("lpadmin '-?'"), "Usage: lpadmin");
    assert_has(&scratch.fails("lp -Z"), "See lp --help.");
    assert_has(&scratch.fails("./sysvlp frobnicate"), "There is no command \"frobnicate\".");
}

#[test]
fn there_is_one_scheduler_to_a_tree() {
    let service = Service::unstarted("");
    assert_eq!(
        service.fails("lpshut"),
        "lpshut: Print services already stopped. Start them with lpsched.\n"
    );
    assert_has(&service.fails("lp doc"), "lp: Can't establish contact with the LP print service.");
    assert_eq!(service.ok("lpsched; lpstat -r"), "Print services started.\nscheduler is running\n");
    assert_has(&service.fails("lpsched"), "Print services already active.");
    assert_eq!(
        service.ok("lpshut; lpstat -r"),
        "Print services stopped.\nscheduler is not running\n"
    );
}

#[test]
fn in_the_foreground_it_logs_request_ids_and_stops_on_sigterm() {
    let service = Service::unstarted("");
    let mut scheduler = service.shell("exec lpsched --foreground 2>log >out").spawn().unwrap();
    service.await_file("out", "Print services started.");
    service.file_printer("p", "");
    service.ok(&format!("lp -dp --wait doc; kill {}", scheduler.id()));
    assert!(scheduler.wait().unwrap().success());
    assert_eq!(service.read("log").lines().filter(|line| line.contains("request=p-1")).count(), 3);
}

#[test]
fn a_tree_too_deep_for_a_socket_address_works() {
    let scratch = Service::unstarted("");
    let deep = format!("export LP_ROOT=\"$HERE/a b/{}\"", "x".repeat(120));
    scratch.write("script", "shift 5; lp.cat <\"$1\"\n");
    scratch.ok(&format!("{deep}; lpsched; trap lpshut EXIT; lpadmin -p p -v $HERE/out -i script -E; lp -dp --wait doc"));
    assert_eq!(scratch.read("out"), "hello\n");
}

#[test]
fn settings_are_read_however_they_were_saved_and_mistakes_name_their_line() {
    let service = Service::unstarted("");
    let utf16: Vec<u8> = "\u{feff}[limits]\r\njob_size = \"1 kib\"\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    service.write("root/etc/lp/lpsched.toml", utf16);
    service.ok("lpsched; lpadmin -p p -v /dev/null -E");
    assert_has(
        &service.fails("head -c 1025 /dev/zero | lp -dp; s=$?; lpshut; exit $s"),
        "limit of 1024 bytes",
    );
    service.write("root/etc/lp/lpsched.toml", "[limits]\n\njob_sise = 1\n");
    assert_has(&service.fails("lpsched"), "lpsched.toml, line 3: unknown field `job_sise`");
}

#[test]
fn closed_descriptors_and_pipes_do_no_harm() {
    let service = Service::unstarted("");
    service.ok("lpsched <&- >&- 2>&-");
    service.file_printer("p", "-m raw");
    // Left closed, descriptor 1 would be the socket, and the id would go to the scheduler.
    service.ok("lp -dp --wait doc <&- >&- 2>&-");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(service.shell("lp -dp --wait doc").stdout(writer).status().unwrap().success());
    assert_eq!(service.read("p.out"), "hello\nhello\n");
}

#[test]
fn nonsense_on_the_control_socket_harms_nobody() {
    use std::io::{Read, Write};
    let service = Service::start();
    let connect = || {
        std::os::unix::net::UnixStream::connect(service.path("root/var/spool/lp/fifos/socket"))
            .unwrap()
    };
    let _silent: Vec<_> = (0..20).map(|_| connect()).collect();
    for garbage in [&b"\xff\xff\xff\xff"[..], b"\x03\0\0\0\x01\0\x7f", b"\x03\0\0\0\x63\0\x0b"] {
        let mut stream = connect();
        stream.write_all(garbage).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
    }
    wait_until("an answer", || service.run("lpstat -d").status == 0);
}

#[test]
fn an_executable_with_a_new_version_in_its_name_takes_over_the_links_of_the_old() {
    let service = Service::unstarted("");
    service.ok("ln sysvlp sysvlp-1; ln sysvlp sysvlp-2; ./sysvlp-1 lpsched; lpshut; rm sysvlp-1; ./sysvlp-2 lpsched");
    assert!(service.ok("readlink root/usr/lib/lp/bin/lp").ends_with("/sysvlp-2\n"));
}
