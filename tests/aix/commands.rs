//! `enq` and its family.

use crate::support::{Service, assert_has, login, wait_until};
use crate::{CAT, GATED};

const TITLE: &str = "echo $PIOTITLE";

#[test]
fn the_queue_is_the_flag_then_lpdest_then_printer_then_the_first() {
    let service = Service::start();
    assert_has(&service.fails("enq doc"), "There is no default queue.");
    ["a", "b", "c", "d"].iter().for_each(|name| service.add_queue(name, CAT, "up = FALSE", ""));
    service.ok("enq doc; export PRINTER=b; enq doc; export LPDEST=c:lp0; enq doc; enq -Pd doc");
    assert_eq!(service.queue(), ["a-1", "b-2", "c-3", "d-4"]);
    for bad in ["nowhere", "a:lp9", "a/b"] {
        let wanted = format!("(FATAL ERROR): 0781-048: Bad queue or device name: {bad}");
        assert_has(&service.fails(&format!("enq -Y -P {bad}")), &wanted);
    }
    assert_eq!(service.ok("enq -Y -P a:lp0"), "");
}

#[test]
fn files_and_standard_input_are_copied() {
    let service = Service::with_queue(CAT, "up = FALSE", "");
    assert_has(&service.fails("enq -r doc missing"), "Can't read \"missing\"");
    assert_eq!(service.ok("cp doc gone; enq -j -r gone doc"), "Job number is: 1\n");
    assert_eq!(service.ok("echo piped | enq; echo filtered | enq -"), "filtered\n");
    assert_eq!(service.ok("echo last | qprt -#j -#h -"), "Job number is: 4\n");
    assert!(service.rows("qchk")[4].starts_with("HELD 4 STDIN."));
    service.ok("test ! -e gone; enq -p -# 4; enq -U");
    assert_eq!(service.printed(), "hello\nhello\npiped\nfiltered\nlast\n");
}

#[test]
fn priority_comes_first_and_then_the_discipline() {
    let service = Service::with_queue(TITLE, "up = FALSE\ndiscipline = sjn", "");
    service.ok("seq 500 >big; enq -T big big; enq -T small doc; enq -T low -R 1 doc
        enq -T high -R 30 big; enq -T raised big; qpri -# 5 -a 16; enq -U");
    assert_eq!(service.printed(), "high\nraised\nsmall\nbig\nlow\n");
    assert_has(&service.fails("enq -R 31 doc"), "Bad priority \"31\"");
}

#[test]
fn jobs_are_held_moved_and_cancelled_by_number_user_or_queue() {
    let service = Service::with_queue(TITLE, "up = FALSE", "");
    service.add_queue("r", TITLE, "up = FALSE", "");
    let jobs = |queue: &str| {
        let rows = service.rows(&format!("qchk -P {queue}"));
        rows[1..].iter().map(|row| row.split(" doc").next().unwrap()).collect::<Vec<_>>().join(",")
    };
    service.ok("for n in 1 2 3 4; do enq doc; done; qhld -# 2; qmov -m r -# 3; enq -x 4");
    assert_eq!([jobs("q"), jobs("r")], ["QUEUED 1,HELD 2", "QUEUED 3"]);
    service.ok(&format!("enq -h -u {}; qhld -r -P q; enq -Q r -P q", login()));
    assert_eq!([jobs("q"), jobs("r")], ["", "QUEUED 1,QUEUED 2,HELD 3"]);
    assert_has(&service.fails("qcan -x 1 -P q"), "There is no job 1.");
    assert_has(&service.fails("qhld"), "Nothing to do.");
    assert_has(&service.fails("enq -U -N 2"), "Illegal combination");
    service.ok("enq doc; qcan -X -P r");
    assert_eq!(service.queue(), ["q-5"]);
    service.ok("qadm -X q");
    assert!(service.queue().is_empty());
}

#[test]
fn three_digits_name_a_job_with_a_longer_number() {
    let service = Service::with_queue(CAT, "up = FALSE", "");
    service.ok("lpshut; echo 1:9:1:2123 >root/var/spool/lp/temp/.SEQF; lpsched; enq doc; enq doc");
    assert!(service.rows("qchk")[1].starts_with("QUEUED 123 "));
    assert!(service.rows("qchk -W")[1].starts_with("QUEUED 2123 "));
    service.ok("qcan -x 123 -x 2124");
    assert!(service.queue().is_empty());
}

#[test]
fn several_devices_share_a_queue_and_one_can_be_named() {
    let service = Service::with_queue(GATED, "", "");
    service.ok(
        "touch two.out; mkquedev -q q -d lp1 -a \"file = $HERE/two.out\" \"backend = $HERE/q.sh\"
        enq doc; enq doc; echo pinned | enq -P q:lp1; enq -D -P q:lp0",
    );
    let rows = service.rows("qchk");
    assert!(rows[0].starts_with("q lp0 DOWN 1 ") && rows[1].starts_with("q lp1 RUNNING 2 "));
    assert_eq!((rows.len(), service.rows("qchk -P q:lp0").len()), (3, 1));
    assert_eq!(service.ok("lpstat -c"), "members of class q:\n\tq.lp0\n\tq.lp1\n");
    service.ok("touch go");
    assert_eq!([service.printed(), service.read("two.out")], ["hello\n", "hello\npinned\n"]);
}

#[test]
fn a_job_with_a_message_keeps_its_device_until_the_operator_answers() {
    let service = Service::with_queue(TITLE, "", "");
    service.ok(
        "enq -T cheques -m 'Load the cheques' doc; enq -T next -R 20 doc; enq -T never -M doc doc",
    );
    assert_has(&service.await_file("mail", "Load the cheques"), "qadm --go 1");
    assert!(service.rows("qchk")[0].starts_with("q lp0 OPR_WAIT 1 cheques"));
    assert_has(&service.fails("qadm --go 3"), "Job 3 is not waiting for an operator.");
    service.ok("qadm --go 1");
    service.await_output("qchk", "OPR_WAIT    3");
    service.ok("qcan -x 3");
    assert_eq!(service.printed(), "cheques\nnext\n");
}

#[test]
fn enq_g_stops_the_service_after_the_running_job_and_enq_still_queues() {
    let service = Service::with_queue(GATED, "", "");
    service.ok("enq -n -C doc; enq doc; enq -G");
    assert!(service.rows("qchk")[0].starts_with("q lp0 RUNNING 1 "));
    service.ok("touch go");
    wait_until("the scheduler's end", || service.scheduler().is_none());
    assert_eq!(service.read("q.out"), "hello\n");
    let ran = service.run("echo late | enq");
    assert_eq!(ran.stderr, "enq: (WARNING): Cannot awaken qdaemon. (request accepted anyway)\n");
    ran.succeeded("enq");
    service.ok("qdaemon");
    assert_eq!(service.printed(), "hello\nhello\nlate\n");
    service.await_file("mail", "has completed successfully");
    service.ok("qadm -G");
}

#[test]
fn a_system_v_printer_takes_enq_and_a_qconfig_queue_takes_lp() {
    let service = Service::with_queue(CAT, "", "");
    service.script_printer("laser", "echo \"$3|$4|$5\"", "-o nobanner");
    service.ok("enq -P laser -Bnn -N2 -T Title -o tray=2 doc; lp -d q --wait doc");
    assert_eq!(
        [service.printed(), service.read("laser.out")],
        ["hello\n", "Title|2|tray=2 nobanner\n"]
    );
    assert_has(&service.run("qprt -P laser -e+ doc").stderr, "have no formatter flags");
    service.await_idle();
    service.ok("enq -D -P laser; disable q");
    assert_eq!(service.rows("enq -A"), ["q lp0 DOWN", "laser laser DOWN"]);
    assert_eq!(
        service.ok("lsallq; lpstat -v q"),
        service.expand("q\nlaser\ndevice for q: $HERE/q.out\n")
    );
    service.ok("reject q");
    assert_has(&service.fails("enq doc"), "aren't being accepted");
}

#[test]
fn monitors_find_a_file_for_each_job_and_each_device() {
    let service = Service::with_queue(CAT, "up = FALSE", "");
    let listing = || service.ok("cd root/var/spool/lpd; echo qdir/* stat/*");
    service.file_printer("laser", "");
    service.ok("disable laser; enq doc; enq doc; lp -d q doc; lp -d laser doc; qcan -x 1");
    assert_eq!(listing(), "qdir/2 qdir/3 stat/s.q.lp0\n");
    service.ok("lpmove laser-4 q; qmov -m laser -# 2; touch root/var/spool/lpd/qdir/99");
    service.restart();
    assert_eq!(listing(), "qdir/3 qdir/4 stat/s.q.lp0\n");
    service.ok("qcan -x 2; enq -U");
    service.await_idle();
    service.ok("rmquedev -q q -d lp0");
    assert_eq!(listing(), "qdir/* stat/*\n");
}
