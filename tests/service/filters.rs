//! Filters in the running service.

use crate::support::{Pty, Service, assert_has};

fn define(service: &Service, name: &str, definition: &str) {
    service.write("definition", definition.replace("$HERE", &service.path("").to_string_lossy()));
    service.ok(&format!("lpfilter -f {name} -F definition"));
}

fn pages_of(service: &Service, file: &str) -> Vec<String> {
    service.ok(&format!("gs -q -dSAFER -sDEVICE=pdfwrite -o out.pdf - <{file}"));
    let text = service.ok("pdftotext out.pdf -");
    text.split_terminator('\x0c')
        .map(|page| page.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

const GATE: &str = "Input types: slow\nOutput types: simple\nCommand: echo $$ >>$HERE/filters; until [ -e $HERE/go ]; do sleep 0.02; done; cat\n";

#[test]
fn a_chain_splits_into_a_slow_and_a_fast_part_which_explain_shows() {
    let service = Service::start();
    define(
        &service,
        "one",
        "Input types: a\nOutput types: b\nCommand: sed\nOptions: MODES tag\\=\\(.*\\) = s/^/\\1/\n",
    );
    define(
        &service,
        "two",
        "Input types: b\nOutput types: simple\nFilter type: fast\nCommand: tr a-z A-Z\n",
    );
    service.file_printer("p", "-o banner=never");
    let job = "-dp -T a -y 'tag=$(id);' -t 'my title' doc";
    let root = service.path("root").display().to_string();
    assert_eq!(
        service.ok(&format!("lp --explain {job}")),
        format!(
            "printer: p\nprinter type: unknown\ndetected type: none\ncontent type: a\n\
             slow filter: sed s/^/'$(id);'/\nfast filter: tr a-z A-Z\n\
             interface: {root}/etc/lp/interfaces/p p-1 {} 'my title' 1 nobanner {root}/var/spool/lp/temp/F1-1\n",
            crate::support::login()
        )
    );
    assert_eq!(service.spool_files(), [""; 0]);
    service.ok(&format!("lpshut; lpsched; lp --wait {job}"));
    assert_eq!(service.read("p.out"), "$(ID);HELLO\r\n");
    let entry = service.log_entry("p-1");
    assert!(
        entry.contains("\nx sed s/^/'$(id);'/\ny tr a-z A-Z\nz p\n")
            && entry.ends_with("s 0x0014\n"),
        "{entry}"
    );
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
fn a_slow_filter_keeps_the_order_but_does_not_hold_the_printer() {
    let service = Service::start();
    define(&service, "gate", GATE);
    service.script_printer("p", "echo $1", "");
    service.ok("lp -dp -T slow doc; lp -dp doc; lp -dp -q 5 --wait doc; lp -dp -q 30 --wait doc");
    let listing = service.ok("lpstat -l");
    assert_has(&listing, "being filtered\n\twaiting: its slow filter is running");
    assert_has(&listing, "waiting: an earlier request for printer p is still being filtered");
    service.ok("touch go");
    service.await_idle();
    assert_eq!(service.read("p.out"), "p-3\np-4\np-1\np-2\n");
}

#[test]
fn slow_filters_run_ahead_in_a_bounded_pool_and_can_be_cancelled() {
    let service = Service::start_with("[filters]\nparallel = 2");
    define(&service, "gate", GATE);
    service
        .ok("lpadmin -p p -v /dev/null; accept p; for n in 1 2 3 4; do lp -dp -T slow doc; done");
    assert_eq!(service.ok("lpstat -o").matches("being filtered").count(), 2);
    let first = service.await_output("[ $(wc -l <filters) = 2 ] && cat filters", "\n");
    service.ok("cancel p-1 p-2");
    crate::support::wait_until("their end", || !first.lines().any(crate::support::is_alive));
    service.ok("touch go");
    service.await_output("lpstat -o | grep -c '[0-9] filtered$'", "2");
}

#[test]
fn a_failure_anywhere_in_a_pipeline_fails_the_job_with_its_reason() {
    let service = Service::start_with("[filters]\ntime_limit = 2");
    service.file_printer("p", "-o banner=never");
    service.script_printer("site", "eval \"$FILTER\" <$6", "");
    for speed in ["slow", "fast"] {
        define(
            &service,
            "bad",
            &format!(
                "Input types: a\nOutput types: b\nFilter type: {speed}\nCommand: echo 'bad record' >&2; exit 4\n"
            ),
        );
        define(
            &service,
            "good",
            &format!("Input types: b\nOutput types: simple\nFilter type: {speed}\nCommand: cat\n"),
        );
        for printer in ["p", "site"] {
            let errors = service.fails(&format!("lp -d {printer} -T a --wait doc"));
            assert!(
                errors.contains("exit code of 4.")
                    && errors.contains("Reason for failure:\nbad record"),
                "{errors}"
            );
        }
    }
    service.await_file("mail", "encountered an error during filtering.");
    define(&service, "gate", GATE);
    assert_has(&service.fails("lp -dp -T slow --wait doc"), "time limit of 2 seconds");
    assert_eq!(service.read("p.out"), "");
    assert_has(&service.ok("lpstat -p p"), "is idle");
}

#[test]
fn a_fast_filters_standard_error_is_a_fault_report() {
    let service = Service::start();
    define(
        &service,
        "gate",
        &format!(
            "{}Filter type: fast\n",
            GATE.replace("Command: ", "Command: echo 'ribbon out' >&2; ")
        ),
    );
    service.file_printer("p", "");
    service.ok("lp -dp -T slow doc");
    assert_has(&service.await_output("lpstat -p", "faulted printing p-1"), "\tribbon out\n");
    service.ok("touch go");
    service.await_idle();
    assert_has(&service.log_entry("p-1"), "s 0x0010");
}

#[test]
fn a_filter_that_takes_copies_has_the_interface_print_once() {
    let service = Service::start();
    define(
        &service,
        "copier",
        "Input types: a\nOutput types: simple\nCommand: echo\nOptions: COPIES * = copies *\n",
    );
    service.script_printer("p", "echo $4; cat $6", "");
    service.ok("lp -dp -T a -n 3 --wait doc");
    assert_eq!(service.read("p.out"), "1\ncopies 3\n");
}

#[test]
fn a_class_prefers_no_filter_and_filters_again_for_another_member() {
    let service = Service::start();
    service.file_printer("ps", "-I postscript -o banner=never -c pool");
    service.file_printer("text", "-o banner=never -c pool");
    service.ok("accept pool; lp -d pool --wait doc; disable ps text; lp -d pool doc; enable ps");
    service.await_idle();
    assert_eq!(service.read("text.out"), "hello\r\n");
    assert_eq!(pages_of(&service, "ps.out"), ["hello"]);
    assert_has(&service.ok("lp --explain -d any -y landscape doc"), "printer: ps\n");
}

#[test]
fn removing_a_filter_holds_the_jobs_that_need_it() {
    let service = Service::start();
    define(&service, "gate", GATE);
    service.file_printer("p", "");
    service.ok("lp -dp -T slow doc; lpfilter -f gate -x");
    assert_has(
        &service.ok("lpstat -l"),
        "it can no longer print: There is no filter to convert the file content.",
    );
    assert_has(&service.fails("lp -dp -y bold doc"), "bold");
    assert_has(
        &service.ok(
            "lpshut; lpfilter -f postprint -x; lpfilter -f postprint -i; lpfilter -f postprint -l",
        ),
        "Command: postprint",
    );
}

#[test]
fn postscript_is_recognised_on_stock_models_only_and_then_not_touched() {
    let service = Service::start();
    service.write("ps", "\x04%!PS\nshowpage\n");
    service.file_printer("stock", "-I postscript,simple -o banner=never");
    service.script_printer("site", "echo $LP_CONTENT_TYPE", "");
    service.file_printer("text", "");
    service.ok("lp -d stock --wait ps; lp -d site --wait ps");
    assert_eq!(service.bytes("stock.out"), service.bytes("ps"));
    assert_eq!(service.read("site.out"), "simple\n");
    assert_has(&service.log_entry("stock-1"), "\nt postscript\n");
    assert_has(&service.fails("lp -d text ps"), "There is no filter to convert the file content.");
}

#[test]
fn the_ps_model_prints_a_banner_and_reverses_for_face_up_printers() {
    let service = Service::start();
    service.write("pages", "one\n\x0ctwo\n\x0cthree\n");
    for (name, flags, reversed) in [
        ("a", "", false),
        ("b", "-T PS-b", false),
        ("c", "-T PS-r", true),
        ("d", "-T PS-br -I postscript", true),
    ] {
        service.file_printer(name, &format!("-m PS {flags}"));
        service.ok(&format!("lp -d {name} -t ') é-1 (' -P 2- --wait pages"));
        let mut pages = pages_of(&service, &format!("{name}.out"));
        if reversed {
            pages.reverse();
        }
        assert_has(&pages[0], ") é-1 (");
        assert_eq!(pages[1..], ["two", "three"], "{flags}");
    }
}

#[test]
fn a_serial_postscript_printer_reports_faults_through_postio() {
    let (service, mut line) = (Service::start(), Pty::open());
    service.ok(&format!("lpadmin -p p -m PS -v {} -o banner=never -E; lp -dp doc", line.path));
    line.read_through("%%EOF\n\x04");
    line.send("%%[ PrinterError: Out Of Paper ]%%\r\n");
    service.await_output("lpstat -p", "Out Of Paper");
    line.send("%%[ status: idle ]%%\r\n\x04");
    service.await_idle();
    assert_has(&service.ok("lpstat -p"), "is idle");
}

#[test]
fn text_reaches_pcl_and_pdf_printers_and_a_code_page() {
    let service = Service::start();
    service.write("text", "Grüße\n");
    for (name, flags) in [("pdf", "-I pdf"), ("pcl", "-I pcl -T pcl"), ("dos", "-I cp850")] {
        service.file_printer(name, &format!("{flags} -o banner=never"));
        service.ok(&format!("lp -d {name} --wait text"));
    }
    assert_has(&service.ok("pdftotext pdf.out -"), "Grüße");
    assert!(service.bytes("pcl.out").starts_with(b"\x1bE\r\x1b"));
    assert_eq!(service.bytes("dos.out"), b"Gr\x81\xe1e\r\n");
}

#[test]
fn a_backlog_does_not_keep_another_queue_from_its_filter() {
    let service = Service::start_with("[filters]\nparallel = 1");
    service.write("filter", "until [ -e $1/go ]; do sleep 0.05; done; tee -a $1/order");
    service.ok("printf 'Input types: a\\nOutput types: b\\nCommand: sh %s/filter %s\\n' $HERE $HERE | lpfilter -f slow -");
    ["office", "till"].iter().for_each(|name| service.file_printer(name, "-m raw -I b"));
    service.ok("for n in 1 2 3 4 5; do echo $n | lp -d office -T a; done; echo receipt | lp -d till -T a; touch go");
    service.await_idle();
    assert_eq!(service.read("order"), "1\n2\nreceipt\n3\n4\n5\n");
}
