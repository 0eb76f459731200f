//! The page's part in the right sheet, and the same sheet through every door.

use crate::peers::peer;
use crate::site::Site;
use crate::support::{Service, TcpPrinter, assert_has, free_port, root_or_skip};

#[test]
fn a_printer_takes_its_paper_tray_and_sides_and_the_test_page_has_them() {
    let (site, printer) = (Site::start(), TcpPrinter::start());
    let operator = site.operator();
    let device = format!("name=new&device={}", printer.uri());
    let paper = "media=iso_a4_210x297mm&media-source=tray-2&sides=two-sided-long-edge";
    let added = operator.does(&format!("action=add&{device}&language=postscript&{paper}"));
    assert_eq!(added, "Printer new is added.");
    assert_has(&operator.reads("/printers/new"), "Paper A4 Tray Tray 2 Sides Two-sided, long edge");
    operator.does("action=test&name=new");
    let sent = printer.text();
    ["[595 842]", "/MediaPosition 1", "/Duplex true"].iter().for_each(|it| assert_has(&sent, it));
    site.write("page.ps", sent);
    let words = site.ok("gs -q -dSAFER -sDEVICE=pdfwrite -o - page.ps | pdftotext -layout - -");
    assert_eq!((words.matches("+....8").count(), words.matches('\x0c').count()), (2, 1));
    assert_has(&words, "Müller & Söhne");

    operator.does(&format!("action=change&{device}&sides=none"));
    assert_has(&operator.reads("/printers/new"), "Tray 2 Form");
    assert_has(
        &operator.does(&format!("action=change&{device}&sides=a+stty%3Dx")),
        "aren't allowed",
    );
}

#[test]
fn a_jobs_first_sheet_is_shown_to_its_owner_alone() {
    let site = Site::start();
    site.file_printer("laser", "-T pcl -o media=a5 -o keep=1h");
    site.ok("printf '\\f\\nsecond\\fthird' | lp -d laser -P 2- -H hold; lp -d p -H hold doc");
    let operator = site.operator();
    let sheet = || {
        let url = site.url("/jobs/laser-1/sheet.png");
        site.ok(&format!("curl -sf -b '{}' -o sheet.png {url}", operator.cookie));
        site.bytes("sheet.png")
    };
    assert_has(&operator.html("/jobs/laser-1"), "src=\"/jobs/laser-1/sheet.png\"");
    let waiting = sheet();
    assert_eq!(waiting[16..24], [560u32, 793].map(u32::to_be_bytes).concat(), "A5 at 96 dpi");
    site.ok("lp -i laser-1 -H resume");
    operator.awaits("/jobs/laser-1", "Print again");
    assert_eq!(sheet(), waiting);
    assert!(!operator.html("/jobs/p-2").contains("sheet.png"));

    if root_or_skip() {
        let site = Site::over(Service::unstarted("user = \"lp\"\n"));
        site.file_printer("laser", "-T pcl");
        site.run_as("daemon", "lp -d laser -H hold doc").succeeded("lp");
        let administrator = site.operator();
        assert!(!administrator.html("/jobs/laser-1").contains("sheet.png"));
        assert_eq!(administrator.get("/jobs/laser-1/sheet.png").status, 404);
    }
}

#[test]
fn every_door_gives_the_same_bytes_for_the_same_ticket() {
    let (mut site, port) = (Site::start(), free_port());
    site.ok(&format!("lpshut; lpsched --http 127.0.0.1:0 --lpd 127.0.0.1:{port}"));
    site.learn_port();
    site.file_printer("laser", "-T pcl -o banner=never");
    site.write("bill", "Müller & Söhne\tZażółć\n\x0c請求書\n");
    site.write(
        "one.test",
        "{ OPERATION Print-Job GROUP operation ATTR charset attributes-charset utf-8
         ATTR language attributes-natural-language en ATTR uri printer-uri $uri
         ATTR name requesting-user-name ann ATTR mimeMediaType document-format text/plain
         GROUP job ATTR keyword media na_legal_8.5x14in ATTR keyword media-source tray-2
         ATTR keyword sides two-sided-short-edge ATTR enum orientation-requested 4
         FILE bill STATUS successful-ok }",
    );
    site.ok(&format!("lpadmin -p far -v lpd://127.0.0.1:{port}/laser -E"));
    let options = "'media=legal InputSlot=Tray2 sides=two-sided-short-edge landscape'";
    let sent = |command: &str| {
        let ran = site.run(&format!(": >laser.out; {command}"));
        assert_eq!((ran.status, ran.stderr.as_str()), (0, ""), "{command}");
        site.await_file("laser.out", "\x0c\x1bE");
        site.await_idle();
        site.bytes("laser.out")
    };
    let wanted = sent(&format!("lp -d laser -o {options} bill"));
    assert_has(&String::from_utf8_lossy(&wanted), "\x1b&l3A\x1b&l1H\x1b&l2S\x1b&l1o");
    for command in [
        format!("lpr -P laser -o {options} bill"),
        "qprt -P laser -Q2 -u2 -Y2 -z1 bill".into(),
        format!("lp -d far -o {options} bill"),
        format!(
            "{} -t {} ./one.test",
            peer("cups-ipp-utils/usr/bin/ipptool"),
            site.printer_uri("laser")
        ),
    ] {
        assert!(sent(&command) == wanted, "{command}");
    }
}
