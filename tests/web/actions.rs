//! What the forms do, as the commands and the printers see it.

use crate::site::Site;
use crate::support::{TcpPrinter, assert_has, login};

#[test]
fn printers_are_switched_and_forms_mounted() {
    let site = Site::start();
    let operator = site.operator();
    assert_has(&operator.does("action=disable&name=p&reason=paper+jam"), "p is disabled");
    assert_has(&site.ok("lpstat -p p"), "paper jam");
    operator.does("action=reject&name=p&reason=");
    assert_has(&site.fails("lp -d p doc"), &format!("closed by {}", login()));
    operator.does("action=accept&name=p");
    operator.does("action=enable&name=p");
    site.add_form();
    site.ok("lp -d p -f cheque doc");
    assert_has(&operator.html("/printers/p"), "<option>cheque</option>");
    assert_has(&operator.does("action=mount&name=p&form=nosuch"), "does not exist");
    operator.does("action=mount&name=p&form=cheque");
    assert_eq!(site.printed(), "hello\n");

    assert_has(&operator.does("action=test&name=p"), "The test page is job p-2.");
    assert_has(&site.printed(), "TEST PAGE\r\n\r\nDestination:  p\r\n");
}

#[test]
fn jobs_are_held_moved_cancelled_and_printed_again() {
    let site = Site::start();
    let operator = site.operator();
    // A printer that is named like a job must not be mistaken for it.
    site.file_printer("p-2", "-m raw -o keep=1h");
    site.ok("disable p; for n in 1 2 3 4; do echo $n | lp -d p; done");
    operator.does("action=hold&id=p-1");
    assert_has(&site.ok("lpstat -o p-1"), "being held");
    assert_eq!(operator.does("action=cancel&id=p-2"), "Job p-2 is cancelled.");
    assert_has(&operator.does("action=move&id=p-3&target=nosuch"), "is unknown");
    operator.does("action=move&id=p-3&target=p-2");
    operator.awaits("/jobs/p-3", "Print again");
    operator.does("action=reprint&id=p-3");
    site.await_file("p-2.out", "3\n3\n");
    assert_eq!(operator.does("action=move-all&name=p&target=p-2"), "2 jobs moved to p-2.");
    site.await_file("p-2.out", "4\n");
    operator.does("action=resume&id=p-1&page=");
    site.await_idle();
    assert_eq!(site.read("p-2.out"), "3\n3\n4\n1\n");
    assert_has(&operator.does("action=reprint&id=p-2"), "keep=");
}

#[test]
fn a_job_resumes_from_a_page() {
    let site = Site::start();
    let operator = site.operator();
    site.file_printer("text", "-o banner=never");
    site.ok("printf 'one\\ftwo\\fthree\\n' | lp -d text -H hold");
    assert_has(&operator.does("action=resume&id=text-1&page=0"), "Bad page");
    assert_has(&operator.does("action=resume&id=text-1&page=2"), "resumed from page 2");
    let printed = site.await_file("text.out", "three");
    assert!(printed.contains("two") && !printed.contains("one"), "{printed:?}");
}

#[test]
fn a_network_printer_is_added_and_changed_and_prints_in_each_language() {
    let site = Site::start();
    let (operator, first, second) = (site.operator(), TcpPrinter::start(), TcpPrinter::start());
    let add = format!("action=add&name=new&device=127.0.0.1:{}&language=raw", first.port);
    assert_eq!(
        operator.does(&format!("{add}&description=Dock&keep=3600")),
        "Printer new is added."
    );
    site.ok("lp -d new doc");
    assert_eq!(first.text(), "hello\n");
    assert_has(&site.ok("lpstat -l -p new"), "Description: Dock");
    assert_has(&operator.does(&add), "exists");

    for (language, wanted) in
        [("postscript", "%!PS"), ("pdf", "%PDF-"), ("pcl", "\x1bE"), ("text", "TEST PAGE")]
    {
        let change = format!("action=change&name=new&device={}&language={language}", second.uri());
        assert_eq!(operator.does(&change), "Printer new is changed.");
        operator.does("action=test&name=new");
        assert_has(&second.text(), wanted);
        site.await_idle();
    }
}

#[test]
fn nothing_that_runs_or_writes_a_file_can_be_set() {
    let site = Site::start();
    let (operator, printer) = (site.operator(), TcpPrinter::switched_off());
    let file = site.path("made");
    for device in [
        file.display().to_string(),
        format!("file://{}", file.display()),
        "lpd://127.0.0.1/$(id)".into(),
        "a%0Ab".into(),
        String::new(),
    ] {
        assert_has(&operator.does(&format!("action=add&name=n&device={device}")), "Bad ");
    }
    assert!(!file.exists());
    let device = format!("device={}", printer.uri());
    site.ok(&format!("echo true >script; lpadmin -p own -v {} -i script", printer.uri()));
    for (fields, refusal) in [
        ("action=change&name=p", "not a network printer"),
        ("action=change&name=own", "stock interface"),
        ("action=change&name=all", "reserved"),
        ("action=add&name=n&language=../x", "Bad language"),
        ("action=add&name=n&keep=1+stty%3Dx", "Bad length of time"),
    ] {
        assert_has(&operator.does(&format!("{fields}&{device}")), refusal);
    }
    let extras = "interface=evil&model=evil&alert=evil&options=evil%3D1&filter=evil";
    operator.does(&format!("action=add&name=n&{device}&{extras}"));
    assert_eq!(site.run("test -d root/etc/lp/printers/n && grep -r evil root/etc/lp").stdout, "");
    assert_has(&site.ok("lpstat -v n"), &printer.uri());
}
