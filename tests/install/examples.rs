//! The examples of the README and of the getting-started page, run as they are written.

use crate::assert_has_all;
use crate::support::{Service, TcpPrinter};

/// Runs the page's shell blocks in one shell. `cargo` stands in for the build that the tests have
/// made already, `test.sh` for this very run, and the printer is on loopback.
fn run(page: &str, printer: &TcpPrinter) -> (Service, String) {
    let scratch = Service::unstarted("");
    scratch.write("README.md", include_str!("../../README.md"));
    scratch.write("test.sh", "");
    scratch.write(
        "tools/cargo",
        r#"#!/bin/sh
        case $* in
        "run --release --no-default-features -- "*) shift 4; exec "$HERE/sysvlp" "$@" ;;
        "install --locked --path .") ln "$HERE/sysvlp" "$HERE/tools/sysvlp" ;;
        *) exit 1 ;;
        esac"#,
    );
    let blocks = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    let script = blocks.collect::<String>().replace("socket://laser.example.com", &printer.uri());
    scratch.write("examples", script);
    let output = scratch.ok(
        "chmod +x test.sh tools/cargo; rm -r bin; mkdir -p lp/etc; mv root/etc/lp lp/etc
        unset LP_ROOT; export HOME=$HERE TMPDIR=$HERE PATH=$HERE/tools:/usr/bin:/bin
        trap 'LP_ROOT=$HERE/lp ./sysvlp lpshut || true' EXIT
        bash -e examples",
    );
    (scratch, output)
}

fn print_through(page: &str) -> (Service, String, String) {
    let printer = TcpPrinter::start();
    std::thread::scope(|scope| {
        let printed = scope.spawn(|| printer.text());
        let (scratch, output) = run(page, &printer);
        (scratch, output, printed.join().unwrap())
    })
}

#[test]
fn the_readme_prints_itself() {
    let (_, output, printed) = print_through(include_str!("../../README.md"));
    assert_has_all(
        &output,
        &["request id is sandbox-1", "request id is laser-1", "printer laser is idle."],
    );
    assert_has_all(&printed, &["\x1bE", "# sysvlp"]);
}

#[test]
fn the_getting_started_page_does_what_it_says() {
    let (scratch, output, printed) = print_through(include_str!("../../docs/getting-started.md"));
    assert_has_all(
        &output,
        &[
            "waiting: printer labels is disabled",
            "printed on laser",
            "LP OK",
            "Print services stopped.",
        ],
    );
    assert_has_all(&printed, &["Invoice 1041"]);
    assert_eq!(scratch.read("labels.out"), "^XA^FO50,50^FDPallet 7^FS^XZ\n".repeat(2));
}
