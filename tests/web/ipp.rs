//! The IPP server, asked by `ipptool` and by requests that are cut short.

use lpsystem::ipp::message::{URI, Writer};

use crate::site::{Site, between};
use crate::support::{assert_has, wait_until};

impl Site {
    pub fn printer_uri(&self, name: &str) -> String {
        format!("ipp://127.0.0.1:{}/printers/{name}", self.port)
    }

    /// One operation as `ann`, with more lines of an `ipptool` test. Returns the answer.
    fn ipp(&self, printer: &str, operation: &str, lines: &str) -> String {
        let user = if lines.contains("requesting-user") {
            ""
        } else {
            "ATTR name requesting-user-name ann"
        };
        self.write(
            "one.test",
            format!(
                "{{ OPERATION {operation} GROUP operation ATTR charset attributes-charset utf-8
                 ATTR language attributes-natural-language en ATTR uri printer-uri $uri
                 {user}\n{lines}\n}}"
            ),
        );
        let said =
            self.run(&format!("ipptool -tv {} ./one.test", self.printer_uri(printer))).stdout;
        between(&said, "status-code = ", "\0").into()
    }

    fn create_job(&self, lines: &str) -> String {
        let answer = self.ipp("p", "Create-Job", lines);
        format!("ATTR integer job-id {}", between(&answer, "job-id (integer) = ", "\n"))
    }

    fn send_document(&self, job: &str, is_last: bool, lines: &str) -> String {
        self.ipp(
            "p",
            "Send-Document",
            &format!("{job} ATTR boolean last-document {is_last} {lines}"),
        )
    }
}

#[track_caller]
fn assert_status(answer: &str, status: &str) {
    assert!(answer.starts_with(&format!("{status} ")), "not {status}: {answer}");
}

#[test]
fn a_kept_job_that_failed_is_aborted_after_a_restart_too() {
    let mut site = Site::start();
    site.script_printer("bad", "exit 1", "");
    site.fails("lp -d bad --wait doc");
    site.ok("lpshut");
    site.start_scheduler();
    let answer = site.ipp("bad", "Get-Job-Attributes", "ATTR integer job-id 1");
    assert_has(&answer, "job-state (enum) = aborted");
}

#[test]
fn the_conformance_test_of_cups_passes_chunked_and_with_lengths() {
    let site = Site::start();
    site.file_printer("ps", "-T PS -I postscript");
    // The test names these, and Debian leaves them out.
    site.ok("cp ipptool/ipp-1.1.test .; cp doc doc.txt
         ./sysvlp postprint doc | tee document-a4.ps >document-letter.ps
         ./sysvlp lprender --to pdf doc | tee document-a4.pdf >document-letter.pdf
         gs -q -dSAFER -sDEVICE=jpeg -r10 -o - document-a4.ps | tee color.jpg >gray.jpg");
    let run = |flag: &str, printer: &str| {
        let uri = site.printer_uri(printer);
        let report = site.ok(&format!("ipptool -t -I {flag} -f doc.txt {uri} ./ipp-1.1.test"));
        assert_has(&report, " 0 failed");
        for test in ["4.3.1: Send-Document", "Print-Job with copies", "  Release-Job"] {
            assert!(between(&report, test, "\n").ends_with("[PASS]"), "{report}");
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| run("-C", "p"));
        run("-L", "ps");
    });
}

#[test]
fn formats_are_offered_as_far_as_chains_exist() {
    let site = Site::start();
    site.file_printer("ps", "-T PS -I postscript -o banner=optional");
    site.file_printer("label", "-m raw -I zpl");
    let offered = |printer: &str| {
        let answer = site.ipp(printer, "Get-Printer-Attributes", "");
        let list = between(between(&answer, "document-format-supported", "\n"), "= ", "\n");
        list.replace("application/", "")
    };
    assert_eq!(
        offered("ps"),
        "octet-stream,pdf,postscript,vnd.cups-raw,text/plain,image/jpeg,image/pwg-raster,image/urf,image/png,image/tiff"
    );
    assert_eq!(offered("label"), "octet-stream,vnd.cups-raw");
    let jpeg = "ATTR mimeMediaType document-format image/jpeg FILE doc";
    assert_status(
        &site.ipp("label", "Print-Job", jpeg),
        "client-error-document-format-not-supported",
    );
    site.ok(
        "printf 'Input types: jpeg\\nOutput types: zpl\\nCommand: tr a-z A-Z\\n' | lpfilter -f j -",
    );
    assert_eq!(offered("label"), "octet-stream,vnd.cups-raw,image/jpeg");
    assert_status(&site.ipp("label", "Print-Job", jpeg), "successful-ok");
    site.await_file("label.out", "HELLO\n");

    site.ipp("ps", "Print-Job", "ATTR mimeMediaType document-format text/plain FILE doc");
    site.await_idle();
    assert!(site.read("ps.out").contains("%!PS"));
    // A driver's own language, under no name, is not mistaken for text.
    site.write("driver", b"\x1bE\x1b*b3W\n\xff\x00");
    site.ok(": >ps.out");
    site.ipp("ps", "Print-Job", "FILE driver");
    site.await_idle();
    assert_eq!(site.bytes("ps.out"), site.bytes("driver"));
}

#[test]
fn attributes_reach_a_script_without_shell_syntax() {
    let site = Site::start();
    site.script_printer("own", "echo \"$2|$3|$4|$5\"", "-o nobanner");
    let answer = site.ipp(
        "own",
        "Print-Job",
        "ATTR name requesting-user-name 'bob;id' ATTR name job-name 'a `b` (c)'
         GROUP job ATTR integer copies 3 ATTR keyword sides two-sided-long-edge
         ATTR name tray 'a;b' ATTR name stty 300 ATTR name cost-centre 41 FILE doc",
    );
    assert_status(&answer, "successful-ok-ignored-or-substituted-attributes");
    ["tray (unsupported)", "stty (unsupported)"].iter().for_each(|it| assert_has(&answer, it));
    assert_has(
        &site.await_file("own.out", "|"),
        "127.0.0.1!bob_id|a _b_ _c_|3|nobanner sides=two-sided-long-edge cost-centre=41\n",
    );

    let strict =
        "ATTR boolean ipp-attribute-fidelity true GROUP job ATTR integer copies 0 FILE doc";
    let answer = site.ipp("own", "Print-Job", strict);
    assert_status(&answer, "client-error-attributes-or-values-not-supported");

    site.file_printer("text", "-o nobanner");
    site.write("pages", "one\x0ctwo\x0cthree\n");
    let some =
        "GROUP job ATTR rangeOfInteger page-ranges 2-2 ATTR integer job-priority 1 FILE pages";
    assert_status(&site.ipp("text", "Print-Job", some), "successful-ok");
    site.await_idle();
    assert_eq!(site.read("text.out").trim(), "two");
    assert_has(&site.log_entry("text-2"), "\nP 39\n");
}

#[test]
fn refusals_say_whether_to_try_again() {
    let site = Site::start_with("[limits]\njob_size = 100\njobs_per_queue = 1");
    site.write("big", vec![b'x'; 3_000_000]);
    let print = |printer: &str, file: &str| site.ipp(printer, "Print-Job", &format!("FILE {file}"));
    assert_status(&print("nosuch", "doc"), "client-error-not-found");
    assert_status(&print("p", "big"), "client-error-request-entity-too-large");
    assert_status(&site.ipp("p", "Print-Job", ""), "client-error-not-possible");
    assert_status(&site.ipp("p", "Print-URI", ""), "server-error-operation-not-supported");
    site.ok("reject p");
    assert_status(&print("p", "doc"), "server-error-not-accepting-jobs");
    site.ok("accept p; lpadmin -p p -u deny:ann");
    assert_status(&print("p", "doc"), "client-error-not-authorized");
    site.ok("lpadmin -p p -u allow:all; disable p; lp -d p doc");
    assert_status(&print("p", "doc"), "server-error-busy");
    site.ok("cancel p-1; lpsystem -r 127.0.0.1");
    let answer = site.exchange(&print_job("", b"hello"));
    assert_has(&String::from_utf8_lossy(&answer), "HTTP/1.1 403 ");
    assert!(site.queue().is_empty() && site.spool_files().is_empty());

    let full = Site::start_with("[limits]\nfree_space = '9000TiB'");
    assert_status(&full.ipp("p", "Print-Job", "FILE doc"), "server-error-temporary-error");
}

/// A whole request, with a chunk for the attributes and one for the document.
fn print_job(headers: &str, document: &[u8]) -> Vec<u8> {
    let mut message = Writer::headed([1, 0], 2, 1);
    message.text(URI, "printer-uri", "http://alias.example/printers/p/.printer");
    let mut request = format!(
        "POST /printers/p HTTP/1.1\r\nHost: alias.example\r\nContent-Type: application/ipp\r\n\
         Transfer-Encoding: chunked\r\n{headers}\r\n"
    )
    .into_bytes();
    for chunk in [&message.finish(), document, b""] {
        request.extend([format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat());
    }
    request
}

#[test]
fn a_request_that_is_cut_short_or_comes_from_a_browser_prints_nothing() {
    let site = Site::start();
    let whole = print_job("", b"hello\n");
    for end in 0..whole.len() {
        let answer = site.exchange(&whole[..end]);
        assert!(!answer.starts_with(b"HTTP/1.1 200"), "{end}");
    }
    let too_large_for_memory = print_job("", &[b'x'; 90_000]);
    assert!(!site.exchange(&too_large_for_memory[..80_000]).starts_with(b"HTTP/1.1 200"));
    let answer = site.exchange(&print_job("Origin: http://alias.example\r\n", b"hello\n"));
    assert!(answer.starts_with(b"HTTP/1.1 403"));
    assert!(site.queue().is_empty() && site.spool_files().is_empty());
    assert!(site.exchange(&whole).starts_with(b"HTTP/1.1 200"));
    assert_eq!(site.printed(), "hello\n");
}

#[test]
fn a_job_of_several_documents_survives_a_crash_under_its_id_and_is_only_its_owners() {
    let mut site = Site::start();
    let large: Vec<u8> = (0..9_000_000u32).map(|at| (at % 251) as u8).collect();
    site.write("large", &large);
    site.ok("disable p");
    let job = site.create_job("ATTR name job-name report");
    assert_has(&site.send_document(&job, false, "FILE doc"), "job-incoming");
    assert!(site.queue().is_empty());
    assert_status(&site.ipp("p", "Hold-Job", &job), "successful-ok");
    site.send_document(&job, false, "FILE large");
    assert_has(&site.send_document(&job, true, ""), "pending-held");
    assert_status(&site.send_document(&job, true, "FILE doc"), "client-error-not-possible");
    site.kill();
    site.start_scheduler();

    let bob = format!("ATTR name requesting-user-name bob {job}");
    for operation in ["Release-Job", "Hold-Job", "Cancel-Job"] {
        assert_status(&site.ipp("p", operation, &bob), "client-error-not-authorized");
    }
    assert!(!site.ipp("p", "Get-Job-Attributes", &bob).contains("report"));
    assert_has(&site.ipp("p", "Get-Job-Attributes", &job), "= report\n");
    assert_status(&site.ipp("p", "Release-Job", &job), "successful-ok");
    assert_status(&site.ipp("p", "Release-Job", &job), "client-error-not-possible");
    site.ok("enable p");
    site.await_idle();
    assert!(site.bytes("p.out") == [b"hello\n", &large[..]].concat());
    assert_has(&site.ipp("p", "Get-Job-Attributes", &job), "job-state (enum) = completed");
}

#[test]
fn a_job_whose_last_document_never_comes_is_dropped() {
    let site = Site::start_with("[http]\ntimeout = 4");
    let job = site.create_job("");
    // A small document would wait in memory.
    site.write("large", [b'x'; 40_000]);
    site.send_document(&job, false, "FILE large");
    assert_eq!(site.spool_files().len(), 1);
    wait_until("an empty spool", || site.spool_files().is_empty());
    assert!(site.send_document(&job, true, "FILE doc").starts_with("client-error-"));
    assert_eq!(site.printed(), "");
}

#[test]
fn another_sysvlp_prints_here_over_ipp() {
    let (site, desk) = (Site::start(), crate::support::Service::start());
    desk.ok(&format!("lpadmin -p far -v {} -E; lp -d far -n 2 --wait doc", site.printer_uri("p")));
    assert_eq!(site.printed(), "hello\nhello\n");
}
