//! What the pages show.

use crate::site::{Site, between, words};
use crate::support::{TcpPrinter, assert_has, root_or_skip};

#[test]
fn the_overview_starts_with_what_needs_a_person_and_ends_up_calm() {
    let site = Site::start();
    let operator = site.operator();
    assert_has(&operator.reads("/"), "Needs a person Nothing does.");

    let (dead, flaky) = (TcpPrinter::switched_off(), TcpPrinter::start());
    site.add_form();
    site.ok(&format!(
        "lpadmin -p dead -v {} -m raw -E; lpadmin -p flaky -v {} -m raw -o resend=0 -E
         head -c 4000000 /dev/zero >big
         lp -d dead doc; lp -d dead doc; lp -d flaky -t Payroll big
         for n in 1 2 3; do lp -d p -f cheque doc; done",
        dead.uri(),
        flaky.uri()
    ));
    flaky.reset_a_job();
    site.file_printer("off", "-m raw");
    site.ok("disable -r 'new toner' off; lp -d off doc");
    operator.awaits("/", "dead has not printed for");
    let page = operator.awaits("/", "flaky-3 was interrupted");
    for wanted in [
        "refused",
        "2 jobs wait.",
        "Put form cheque in p 3 jobs wait for it.",
        "Payroll",
        "Reason: new toner. 1 job waits.",
        "7 in the queue",
    ] {
        assert_has(&page, wanted);
    }
    assert!(page.find("Needs a person") < page.find("Activity"));
    assert_has(&operator.reads("/jobs?show=stuck"), "flaky-3 Held Payroll");

    site.ok("cancel dead-1 dead-2 flaky-3; enable dead flaky off; lpadmin -p p -M -f cheque");
    assert_has(&operator.awaits("/", "4 printed this hour"), "Nothing does.");
    site.ok("lp -d p doc");
    assert_has(&operator.reads("/"), "Put plain paper in p in place of cheque 1 job waits");
}

#[test]
fn a_wheel_and_a_stranded_job_need_a_person_too() {
    let site = Site::start();
    let operator = site.operator();
    site.ok("echo 'wheels|with a daisy wheel, daisy, cr=\\r,' | tic -o root/etc/terminfo -");
    site.file_printer("daisy", "-T wheels -S courier,elite");
    site.ok("lp -d daisy -S elite doc");
    assert_has(&operator.reads("/"), "Put print wheel elite in daisy 1 job waits");
    assert_has(&operator.does("action=mount&name=daisy&wheel=elite"), "elite is mounted");
    site.await_idle();

    site.add_form();
    site.ok("lp -d p -f cheque doc; lpadmin -p p -f deny:cheque");
    assert_has(&operator.reads("/"), "p-2 can no longer print");
    site.ok("lpadmin -p p -f allow:cheque; lp -i p-2 -H resume");
    assert!(!operator.reads("/").contains("can no longer print"));
}

#[test]
fn lists_are_paged_and_searched() {
    let site = Site::start();
    let operator = site.operator();
    site.ok("disable p; lpadmin -p dock -v /dev/null -D 'Loading Bay' -c pool
         for n in $(seq 120); do lp -s -d p -t \"invoice $((n % 2)).$n\" doc; done
         lp -i p-77 -q 1");
    let ids = |path: &str| -> Vec<String> {
        let html = operator.html(path);
        let links = html.split("<th scope=\"row\"><a href=\"").skip(1);
        links.map(|link| between(link, ">", "<").to_owned()).collect()
    };
    let numbered = |numbers: &mut dyn Iterator<Item = u32>| -> Vec<String> {
        numbers.map(|number| format!("p-{number}")).collect()
    };
    assert_eq!(ids("/jobs?page=2"), numbered(&mut (51..=100)));
    assert_has(&operator.reads("/jobs?page=3"), "101–120 of 120 First Previous");
    assert_eq!(ids("/jobs?q=INVOICE+0.&page=2"), numbered(&mut (102..=120).step_by(2)));
    assert_has(&operator.html("/jobs?q=invoice"), "?q=invoice&amp;page=2");
    assert_eq!(ids("/printers/p")[..2], ["p-77", "p-1"]);
    for odd in ["page=0", "page=-1", "page=99999999999999999999", "show=%ff", "q=%00"] {
        operator.html(&format!("/jobs?{odd}"));
    }

    assert_eq!(ids("/printers"), ["dock", "p", "pool"]);
    assert_eq!(ids("/printers?q=loading+bay"), ["dock"]);
    assert!(ids("/printers?state=idle").is_empty());
    assert_has(&operator.reads("/printers/pool"), "Members dock");
    for (typed, path) in [
        ("p-9", "/jobs/p-9"),
        ("9", "/jobs/p-9"),
        ("dock", "/printers/dock"),
        ("invoice", "/jobs?q=invoice"),
        ("bay", "/printers?q=bay"),
    ] {
        assert_eq!(operator.get(&format!("/find?q={typed}")).header("Location"), path);
    }
    for missing in ["/jobs/p-999", "/jobs/dock-9", "/jobs/x", "/printers/none", "/etc/passwd"] {
        assert_eq!(operator.get(missing).status, 404, "{missing}");
    }
}

#[test]
fn a_jobs_page_tells_why_it_waits_its_chain_and_its_history() {
    let site = Site::start();
    let operator = site.operator();
    site.file_printer("ps", "-T PS -I postscript -o banner=never");
    site.ok("disable -r lunch ps; lp -d ps -H hold doc; lp -d ps doc");
    assert_has(&operator.reads("/jobs/ps-1"), "Why it waits. Its owner holds it. Job");
    site.ok("lp -i ps-1 -H resume");
    let page = operator.awaits("/jobs/ps-2", "Printer ps is disabled: lunch.");
    assert_has(&page, "Ahead of it 1 job");
    assert_has(&page, "Submitted as simple Slow filter lprender");

    site.ok("enable ps");
    site.await_idle();
    let page = operator.reads("/jobs/ps-1");
    assert_has(&page, "ps-1 Printed");
    assert_has(&page, "lprender");
    let events =
        ["Submitted to ps", "Now queued", "Filtering", "Sending to", "completed successfully"];
    let places = events.map(|event| page.find(event).unwrap_or_else(|| panic!("{event}: {page}")));
    assert!(places.is_sorted(), "{page}");
    assert_has(&operator.reads("/jobs?show=finished"), "ps-2 Printed");
}

#[test]
fn a_user_sees_and_changes_only_what_the_commands_let_them() {
    if !root_or_skip() {
        return;
    }
    let site = Site::start_with("user = 'lp'");
    site.ok("disable p; lpadmin -p q -v /dev/null -E; disable q; lp -d p -t salaries doc");
    let ran = site.run_as("daemon", "lp -s -d p -t mine doc && ./sysvlp web");
    let user = site.visitor(ran.succeeded("sysvlp web").trim());
    for path in ["/jobs", "/jobs/p-1", "/printers/p"] {
        let html = user.html(path);
        assert!(html.contains("p-1") && !html.contains("salaries"), "{path}");
    }
    assert_has(&user.reads("/jobs?q=salaries"), "No job here matches");
    assert_has(&user.reads("/jobs?q=mine"), "p-2");
    assert!(!words(&user.html("/printers/p")).contains("Enable"));
    for fields in [
        "action=enable&name=p",
        "action=disable&name=p",
        "action=accept&name=p",
        "action=reject&name=p",
        "action=mount&name=p&form=none",
        "action=move-all&name=p&target=q",
        "action=add&name=n&device=127.0.0.1",
        "action=cancel&id=p-1",
        "action=hold&id=p-1",
        "action=move&id=p-1&target=q",
    ] {
        assert_has(&user.does(fields), "You aren't allowed to do that.");
    }
    assert_has(&user.does("action=move&id=p-2&target=q"), "has moved");
    assert_has(&user.does("action=cancel&id=p-2"), "is cancelled");
    assert_eq!(site.queue(), ["p-1"]);
}
