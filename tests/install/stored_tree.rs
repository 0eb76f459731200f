//! A tree that an earlier version stored. `stored/README.md` says what is in it.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use crate::CHECKOUT;
use crate::support::{Service, TcpPrinter, wait_for};

const STORED_ROOT: &str = "/srv/lp";
const STORED_DEVICE: &str = "lpd://127.0.0.1:51515/far";
const OUTPUTS: [&str; 4] = ["script.out", "stock.out", "keeper.out", "asc.out"];
const SENT_FILE: &str = "root/var/spool/lp/sent/away";

fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    match bytes.windows(old.len()).position(|window| window == old) {
        Some(at) => [&bytes[..at], new, &replaced(&bytes[at + old.len()..], old, new)].concat(),
        None => bytes.into(),
    }
}

/// Points the text files of the copy at its own root and server.
fn relocate(service: &Service, root: &str, device: &str) {
    for path in service.ok("find root -type f ! -path '*/sent/*'").lines() {
        let moved = replaced(&service.bytes(path), STORED_ROOT.as_bytes(), root.as_bytes());
        service.write(path, replaced(&moved, STORED_DEVICE.as_bytes(), device.as_bytes()));
    }
}

/// Gives the one entry of the `sent/` file this device, and the present time so that it has not
/// expired. The entry follows its length, and ends with the time as a zigzag varint.
fn renew_sent_entry(service: &Service, device: &str) {
    const TIME_LENGTH: usize = 5;
    let stored = service.bytes(SENT_FILE);
    let counted = |text: &str| [&[text.len() as u8], text.as_bytes()].concat();
    let entry = &stored[size_of::<u32>()..stored.len() - TIME_LENGTH];
    let mut entry = replaced(entry, &counted(STORED_DEVICE), &counted(device));
    let mut time = 2 * SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    while time >= 0x80 {
        entry.push(time as u8 | 0x80);
        time >>= 7;
    }
    entry.push(time as u8);
    service.write(SENT_FILE, [&(entry.len() as u32).to_le_bytes()[..], &entry].concat());
}

/// Runs `script` while `server` answers as an LPD server that has the sent job.
fn run_beside(server: &TcpPrinter, service: &Service, script: &str) -> String {
    let has_ended = AtomicBool::new(false);
    let next_question = || match has_ended.load(Ordering::Relaxed) {
        true => Some(None),
        false => server.try_accept().map(Some),
    };
    let ran = std::thread::scope(|scope| {
        scope.spawn(|| {
            while let Some(mut stream) = wait_for("a question", next_question) {
                let mut question = String::new();
                BufReader::new(&stream).read_line(&mut question).unwrap();
                assert_eq!(question.trim_end(), "\x04far");
                stream.write_all(b"root: 1st [job 002example]\n").unwrap();
            }
        });
        let ran = service.run(script);
        has_ended.store(true, Ordering::Relaxed);
        ran
    });
    assert_eq!(ran.stderr, "", "{script}");
    ran.succeeded(script)
}

#[test]
fn a_tree_stored_by_commit_8a86dc3_opens_whole() {
    let stored = Path::new(CHECKOUT).join("tests/install/stored");
    let (service, server) = (Service::unstarted(""), TcpPrinter::start());
    let root = service.path("root").display().to_string();
    let device = format!("lpd://127.0.0.1:{}/far", server.port);
    service.ok(&format!("cp -R '{}'/. stored; chmod -R u+w stored", stored.display()));
    // Git keeps no modes but the one for executing.
    service.ok("chmod -R go-w stored; cp -R stored/tree/. root");
    OUTPUTS.iter().for_each(|name| service.write(&format!("root/{name}"), ""));
    relocate(&service, &root, &device);
    renew_sent_entry(&service, &device);

    assert_eq!(service.run("lpsched").stderr, "");
    let listings = service.read("stored/listings");
    let listings = listings.replace(STORED_ROOT, &root).replace(STORED_DEVICE, &device);
    // Its text with a pitch is rendered now.
    let listed = || {
        service.await_output("lpstat -l -o stock", "queued for stock, filtered");
        run_beside(&server, &service, "sh -e stored/list").replace("stock, filtered", "stock")
    };
    assert_eq!(listed(), listings);
    service.restart();
    assert_eq!(listed(), listings);

    run_beside(&server, &service, "sh -e stored/release");
    for name in OUTPUTS {
        let shown = |bytes: Vec<u8>| bytes.escape_ascii().to_string();
        let expected = fs::read(stored.join("printed").join(name)).unwrap();
        assert_eq!(shown(service.bytes(&format!("root/{name}"))), shown(expected), "{name}");
    }
    let next = service.submit("-H hold doc");
    let number: u64 = next.strip_prefix("script-").unwrap().parse().unwrap();
    assert!(number > 10, "{next} reuses a number");
    assert!(!service.path("root/var/spool/lp/damaged").exists());
}
