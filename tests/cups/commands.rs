//! CUPS's command lines on our commands.

use crate::servers::IN_DIALECT;
use crate::support::{Service, TcpPrinter, assert_has, wait_until};

#[test]
fn what_does_not_clash_works_in_every_dialect() {
    for dialect in ["sysv", "aix", "cups"] {
        let service = Service::start();
        let run =
            |script: &str| service.ok(&format!("export LP_DIALECT={dialect} HOME=$HERE; {script}"));
        run("lpadmin -p p -v file:/dev/null -m raw -L Hall -o colour=red -d p; cupsaccept p; cupsdisable p
            lpadmin -p far -v lpd://127.0.0.1; lpadmin -p p -R colour
            lp doc; lp -H hold doc; lp -o job-hold-until=indefinite doc; lp -H 00:00 doc; lp doc
            cancel 5; lp -i 2 -H release; cupsenable p");
        wait_until("two jobs", || service.queue() == ["p-3", "p-4"]);
        assert_eq!(run("lpstat -e"), "far\np\n");
        let options = run("lpoptions -p p");
        assert!(
            options.contains(" printer-location=Hall ") && !options.contains("colour"),
            "{options}"
        );
        assert_has(&run("lpinfo -m"), "drv:///sample.drv/zebra.ppd Zebra ZPL Label Printer\n");
        assert_has(&run("lpinfo -v"), "network socket\n");
        run("cancel -a");
        assert!(service.queue().is_empty(), "{dialect}");
    }
}

#[test]
fn a_job_that_is_held_until_a_time_prints_then_though_the_scheduler_has_restarted() {
    let service = Service::start();
    service.file_printer("p", "-m raw");
    service.ok("lp -d p -H $(date -ud '-1 min' +%H:%M) doc; echo due | lp -d p -H $(date -ud '+4 sec' +%T)");
    service.restart();
    assert_eq!(service.await_file("p.out", "\n"), "due\n");
    assert_has(&service.ok("lpstat -l -o p-1"), "held until");
    assert_has(&service.fails("lp -d p -o job-hold-until=tomorrow doc"), "Give HH:MM in UTC");
}

#[test]
fn what_clashes_follows_the_dialect() {
    let service = Service::start();
    service.ok("lpadmin -p old -v $HERE/old.out -E -u allow:ann; lpadmin -p old -u allow:bob; switch.prt -s CUPS
        lpadmin -p New -v $HERE/new.out -E -u allow:ann; lpadmin -p NEW -u allow:bob; cupsdisable new
        echo last | lp -d new -q 1; echo gone | lp -d new -q 100; echo first | lp -d new -q 60; cancel new; cupsenable new");
    service.await_idle();
    assert_eq!(service.read("new.out"), "first\nlast\n");
    assert_has(&service.ok("lpstat -l -p new"), "Users allowed:\n\t\tbob\n\tForms");
    assert_has(&service.ok("lpstat -l -p old"), "Users allowed:\n\t\tann\n\t\tbob\n");
    assert_has(&service.fails("LP_DIALECT=sysv lp -d new doc"), "\"new\" is unknown");
    assert_has(&service.run("lp -d new -T pcl doc").stderr, "-T is ignored, as CUPS ignores it.");
    assert_has(&service.fails("lpadmin -x new -L Hall"), "Illegal combination");
    assert_has(&service.fails("lpadmin -h elsewhere.example -x new"), "elsewhere.example");
}

#[test]
fn every_job_line_ends_in_its_date_and_an_unreachable_printer_goes_on_printing() {
    let (service, printer) = (Service::start(), TcpPrinter::switched_off());
    service.dialect(&format!(
        "lpadmin -p p -E -v {} -T PS; lp -d p doc; lp -d p -H hold doc; lp -d p doc",
        printer.uri()
    ));
    let status = service.await_output(&format!("{IN_DIALECT} lpstat -p"), "refused");
    assert!(status.starts_with("printer p now printing p-1.  enabled since "), "{status}");
    let dated = "lpstat -o | grep -cE ' [A-Z][a-z]{2} [A-Z][a-z]{2} [ 0-9]{2} [0-9:]{8} [0-9]{4}$'";
    assert_eq!(service.dialect(dated), "3\n");
}

#[test]
fn a_sample_driver_is_a_printer_type_whose_options_lpoptions_lists_and_saves() {
    let service = Service::start();
    service.dialect(
        "lpadmin -p p -E -v file:$HERE/p.out -m drv:///sample.drv/generpcl.ppd -o PageSize=Legal
        lpoptions -p p/both -o Duplex=DuplexNoTumble; lpoptions -d p/both; lp --wait doc",
    );
    let sent = service.read("p.out");
    assert!(
        sent.contains("\x1b&l3A") && sent.contains("\x1b&l1S") && sent.matches('\x0c').count() == 1,
        "{sent:?}"
    );
    assert_has(&service.dialect("lpoptions -p p -l"), "PageSize/Media Size: *Legal ");
    assert_has(
        &service.dialect("lpoptions -l"),
        "Duplex/2-Sided Printing: None *DuplexNoTumble DuplexTumble\n",
    );
    assert_has(
        &service.dialect("lpoptions -p p"),
        "printer-make-and-model='Generic PCL Laser Printer'",
    );
    assert_has(
        &service.fails("lpadmin -p p -m drv:///sample.drv/dymo.ppd"),
        "Choose one from lpinfo -m",
    );
    assert_has(&service.fails("lp -d p/other doc"), "Make it with lpoptions -p p/other");
}

#[test]
fn a_class_is_set_up_stopped_and_guarded_as_a_whole() {
    let service = Service::start();
    service.file_printer("p", "-m raw -c pool");
    service.dialect("lpadmin -p pool -E -D Pool -L Hall -u deny:eve -o job-priority-default=100; cupsdisable -r Lunch pool; lp -d pool doc");
    service.restart();
    service.ok("echo own | lp -d p --wait");
    assert_eq!(service.read("p.out"), "own\n");
    assert_has(&service.dialect("lpstat -l -p pool"), "\tLunch\n");
    assert_has(&service.dialect("lpoptions -p pool"), "job-priority=100 ");
    assert_has(&service.fails("LP_DIALECT=cups lp -U eve -d pool doc"), "not allowed");
    service.ok("cupsenable pool");
    service.await_file("p.out", "own\nhello\n");
}

#[test]
fn new_jobs_are_held_until_they_are_released_together() {
    let service = Service::with_socket("");
    service.file_printer("p", "-m raw");
    for run in [Service::ok, Service::cups] {
        run(
            &service,
            ": >p.out; cupsdisable p; echo old | lp -d p; cupsdisable --hold p; echo new | lp -d p; cupsenable p",
        );
        wait_until("the old job", || service.queue().len() == 1);
        assert_eq!(service.read("p.out"), "old\n");
        run(&service, "cupsenable --release p");
        service.await_idle();
        assert_eq!(service.read("p.out"), "old\nnew\n");
    }
}

#[test]
fn a_sample_driver_draws_from_the_trays_that_cups_did_and_keeps_its_own_options() {
    let service = Service::start();
    let set_up = service.run("lpadmin -p p -E -v /dev/null -m drv:///sample.drv/laserjet.ppd -o Option1=True -o InputSlot=Tray4
        lpadmin -p ps -E -v /dev/null -m drv:///sample.drv/generic.ppd -o InputSlot=Upper");
    assert_eq!(set_up.stderr, "");
    for (flags, source) in
        [("", 5), ("-o InputSlot=Tray1", 8), ("-o InputSlot=Tray2", 1), ("-o media=A4,Tray3", 4)]
    {
        let sent = service.ok(&format!("lp -d p {flags} --output sent doc; cat sent"));
        assert!(
            sent.contains(&format!("\x1b&l{source}H")) && !sent.contains("MEDIASOURCE"),
            "{flags}: {sent:?}"
        );
    }
    let menus = service.ok("lpoptions -p p -l; lpoptions -p ps -l");
    [" *Tray4 ", "Option1/Duplexer: False *True\n", " *Upper\n"]
        .iter()
        .for_each(|it| assert_has(&menus, it));
}

#[test]
fn one_copy_is_one_whatever_the_defaults_say() {
    let service = Service::start();
    service.file_printer("p", "-m raw -o copies-default=2");
    service.dialect("echo a | lp -d p; echo b | lp -d p -n 1; lpoptions -p p -o copies=3; echo c | lp -d p -n 1; echo d | lp -d p --wait");
    assert_eq!(service.read("p.out").replace('\n', ""), "aabcddd");
}

#[test]
fn cancel_all_leaves_the_jobs_of_others_without_complaint() {
    if !crate::support::root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.file_printer("p", "-m raw");
    service.ok("disable p; lp -d p doc");
    service.run_as("daemon", "lp -d p doc; cancel -a").succeeded("cancel -a");
    assert_eq!(service.queue(), ["p-1"]);
}
