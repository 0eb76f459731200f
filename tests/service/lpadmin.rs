//! Configuring printers and classes.

use crate::support::{Service, assert_has};

#[test]
fn the_files_are_classic_and_unmentioned_settings_stay() {
    let service = Service::start();
    service.ok(
        "lpadmin -p p -v /dev/null -T pcl -D Accounts -c pool -o cpi=12 -o retry=5 -o 'tray=2 bin=top' -u deny:ann
         lpadmin -p p -l -F beginning -o tray= -o cpi= -o length=72; lpadmin -d pool",
    );
    let model = service.path("root/usr/lib/lp/model/standard");
    assert_eq!(
        service.ok("cd root/etc/lp; cat printers/p/configuration printers/p/comment printers/p/users.deny classes/pool default"),
        format!(
            "Banner: on\nContent types: simple\nDevice: /dev/null\nFault: beginning\nInterface: {}\nLength: 72\n\
             Login:\nPrinter type: pcl\nOptions: retry=5 bin=top\nAccounts\nann\np\npool\n",
            model.display()
        )
    );
    assert_eq!(service.bytes("root/etc/lp/interfaces/p"), std::fs::read(model).unwrap());
    assert_has(
        &service.ok("enable p; lpshut; lpsched; lpstat -p"),
        "\tdisabled by Spooler: login terminal\n",
    );
}

#[test]
fn a_refused_change_changes_nothing() {
    let service = Service::start();
    service.ok("lpadmin -p p -v /dev/null -c pool; cp -r root/etc/lp before");
    for (arguments, message) in [
        ("-p new", "Printer \"new\" does not exist. To add it, give its device with -v."),
        ("-p any -v /dev/null", "The name \"any\" is reserved."),
        ("-p all -v /dev/null", "reserved"),
        ("-p pool -v /dev/null", "\"pool\" is a class."),
        ("-p new -v /dev/null -c p", "\"p\" is a printer."),
        ("-p p -D x -v nowhere", "Bad device \"nowhere\"."),
        ("-p p -D x -v /tmp", "not a directory"),
        ("-p p -D x -T nosuchtype", "\"nosuchtype\" is not in the terminfo database"),
        ("-p p -D x -T att5310 -o cpi=11", "can't be handled: -o cpi="),
        ("-p p -D x -o length=66", "can't be handled: -o length="),
        ("-p p -D x -T pcl,escp -I zpl", "With several printer types"),
        (
            "-p p -D x -m nosuch",
            "Model \"nosuch\" does not exist. Choose one of PS, everywhere, network, raw, standard.",
        ),
        ("-p p -D x -i missing", "Can't read \"missing\""),
        ("-p p -m raw -i doc", "Illegal combination"),
        ("-p p -D x -r other", "Class \"other\" does not exist."),
        ("-p p -D x -u ann", "Bad access list \"ann\"."),
        ("-p p -D x -f allow:nosuch", "Form \"nosuch\" does not exist."),
        ("-p p -D x -o retry=soon", "retry: Bad length of time \"soon\"."),
        ("-p p -D x -o close=slam", "Use half, wait or linger."),
        ("-p p -D x -U 5551234", "not supported"),
        ("-x p -D x", "Illegal combination"),
        ("-d gone", "Destination \"gone\" is unknown"),
    ] {
        assert_has(&service.fails(&format!("lpadmin {arguments}")), message);
    }
    service.ok("diff -r before root/etc/lp");
}

#[test]
fn removal_waits_for_the_jobs_and_takes_emptied_classes_and_the_default_along() {
    let service = Service::start();
    service.ok("for p in a b; do lpadmin -p $p -v /dev/null -c pool; done; accept a pool; lpadmin -d pool; lp -da doc; lp doc");
    assert_has(
        &service.fails("lpadmin -x a"),
        "Destination \"a\" still has requests, such as a-1.",
    );
    service.ok("cancel a-1; lpadmin -x a");
    assert_has(&service.fails("lpadmin -x b"), "such as pool-2");
    service.ok("cancel pool-2; lpadmin -x b");
    service.restart();
    assert_eq!(
        service.ok(
            "lpstat -d -c -v; cd root/etc/lp; find printers interfaces classes status -mindepth 1"
        ),
        "no system default destination\n"
    );
    assert_eq!(service.ok("lpadmin -p a -v /dev/null -c x -c y; lpadmin -p a -r x; lpstat -c; lpadmin -x all; lpstat -a"), "members of class y:\n\ta\n");
}

#[test]
fn a_change_that_strands_a_job_holds_it_with_the_reason() {
    let service = Service::start();
    service.script_printer("p", "echo \"$1\"", "-I zpl");
    service.ok("disable p; lp -dp -T zpl doc; lpadmin -p p -I simple -E");
    service.restart();
    assert_has(
        &service.ok("lpstat -l"),
        "being held\n\twaiting: it is held since it can no longer print: There is no filter",
    );
    service.await_file("mail", "Your request p-1 is held");
    service.fails("lp -i p-1 -H resume");
    service.ok("lpadmin -p p -I zpl; lp -i p-1 -H resume --wait");
    assert_eq!(service.read("p.out"), "p-1\n");
}

#[test]
fn it_works_while_the_scheduler_is_stopped_and_prints_nothing_then() {
    let service = Service::start();
    service.ok("lpadmin -p p -v $HERE/p.out -m raw; accept p; lp -dp doc; lpshut; lpadmin -p p -E");
    assert_has(&service.fails("lpadmin -x p"), "still has requests");
    assert_eq!(service.ok("lpstat -r; cat p.out"), "scheduler is not running\n");
    service.ok("lpsched");
    service.await_file("p.out", "hello\n");
}

#[test]
fn a_tree_can_be_configured_before_its_first_start() {
    let service = Service::unstarted("");
    service.ok("umask 077; lpadmin -p p -v $HERE/p.out -m raw -E; lpsched; lp -dp --wait doc");
    assert_eq!(service.ok("cat p.out; stat -c %a root/usr/lib/lp/model/raw"), "hello\n755\n");
    assert_has(&service.fails("LP_ROOT=$HERE/typo lpadmin -d p"), "Can't establish contact");
}

#[test]
fn a_damaged_printer_is_reported_and_costs_no_other_and_no_job() {
    let service = Service::start();
    service.ok("for p in a b; do lpadmin -p $p -v /dev/null; done; accept a; lp -da doc; lpshut");
    service.ok("cp root/etc/lp/printers/a/configuration good; echo 'Fault: sulk' >>root/etc/lp/printers/a/configuration");
    assert_has(
        &service.run("lpsched").stderr,
        "printers/a/configuration: line 7: Bad fault recovery \"sulk\".",
    );
    assert_eq!(service.ok("lpstat -v"), "device for b: /dev/null\n");
    assert_has(
        &service.fails("lpadmin -p a -v /dev/null"),
        "Nothing is changed until that file can be loaded.",
    );
    service.ok("cp good root/etc/lp/printers/a/configuration; lpshut; lpsched; enable a");
    service.await_file("root/var/spool/lp/logs/requests", "s 0x0010");
}

#[test]
fn a_model_brings_its_defaults_and_takes_them_away_again() {
    let service = Service::start();
    let types = |flags: &str| {
        service
            .ok(&format!("lpadmin -p p {flags}; lpstat -lp | grep types: | cut -d' ' -f3- | xargs"))
    };
    assert_eq!(types("-v /dev/null -m raw"), "any unknown\n");
    assert_eq!(types("-m PS"), "PS PS\n");
    assert_eq!(types("-m standard"), "simple unknown\n");
    assert_eq!(types("-I zpl -T pcl"), "zpl pcl\n");
    assert_eq!(types("-m raw"), "zpl pcl\n");
}
