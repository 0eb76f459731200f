//! The `lpfilter` command, against a stand-in for the scheduler that holds a real table.

use std::os::unix::net::UnixListener;
use std::{fs, thread};

use liblp::paths::Paths;
use liblp::protocol::{Call, Envelope};
use liblp::wire;
use lpfilter::FilterTable;

use crate::support::*;

fn serve(listener: &UnixListener) {
    let mut table = FilterTable::factory();
    for stream in listener.incoming().map(Result::unwrap) {
        let envelope: Envelope = wire::receive(&stream, usize::MAX).unwrap();
        let Call::Filters(call) = envelope.call else { panic!("{envelope:?}") };
        let answer = table.apply(&call).map(|(changed, answer)| {
            table = changed.unwrap_or(table.clone());
            answer
        });
        wire::send(&stream, &answer).unwrap();
    }
}

#[test]
fn each_flag_asks_for_its_operation() {
    let root = tempfile::tempdir().unwrap();
    let socket = Paths::under(root.path()).unwrap().socket();
    fs::create_dir_all(socket.parent().unwrap()).unwrap();
    let listener = UnixListener::bind(socket).unwrap();
    thread::spawn(move || serve(&listener));
    fs::write(root.path().join("fast.fd"), "Filter type: fast\r\n").unwrap();
    let lpfilter = |options: &str, input: &str| {
        let mut command = program(&format!("lpfilter {options}"));
        let output = feed(command.env("LP_ROOT", root.path()).current_dir(root.path()), input);
        (output.status.success(), string(&[output.stdout, output.stderr].concat()))
    };
    let done = (true, String::new());
    assert_eq!(lpfilter("-f pages -", "Command: mine"), done);
    assert_eq!(lpfilter("-fpages -Ffast.fd", ""), done);
    assert!(lpfilter("-f pages -l", "").1.contains("Filter type: fast\nCommand: mine\n"));
    assert_eq!(lpfilter("-f pages -x", ""), done);
    assert!(lpfilter("-f pages -l", "").1.contains("No filter by the name \"pages\" exists."));
    assert_eq!(lpfilter("-f pages -i", ""), done);
    assert!(lpfilter("-f pages -l --json", "").1.contains("\"command\": \"textpages\""));
    for (options, said) in [
        ("-f pages -", "standard input, line 1: Bad line"),
        ("-f pages -F gone.fd", "Can't read \"gone.fd\""),
        ("-f pages fast.fd", "with -F"),
        ("-f pages -x -l", "Illegal combination"),
        ("-f pages -x --json", "Illegal combination"),
        ("-f pages", "required"),
    ] {
        let (succeeded, output) = lpfilter(options, "oops");
        assert!(!succeeded && output.contains(said), "{options}: {output}");
    }
}
