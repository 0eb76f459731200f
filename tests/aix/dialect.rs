//! The AIX flavours of the shared names, called as their users call them.

use crate::support::{Service, assert_has, login};
use crate::{CAT, GATED};

fn aix_service(script: &str, queue_keys: &str) -> Service {
    let service = Service::with_queue(script, queue_keys, "");
    service.ok("switch.prt -s AIX");
    service
}

#[test]
fn switch_prt_sets_the_default_and_the_variable_overrides_it() {
    let service = Service::with_queue(CAT, "", "");
    assert_eq!(
        service.ok("enq -d; switch.prt -d; lp -d q doc"),
        "#printsubsystem\nSystemV\nrequest id is q-1 (1 file(s))\n"
    );
    assert_eq!(service.ok("LP_DIALECT=aix ./sysvlp lp doc"), "Job number is: 2\n");
    assert_eq!(
        service.ok("switch.prt -s AIX; switch.prt -d; lp -s doc; lp doc"),
        "#printsubsystem\nAIX\nJob number is: 4\n"
    );
    assert_eq!(service.ok("LP_DIALECT=sysv lpstat -r"), "scheduler is running\n");
    assert_has(&service.fails("LP_DIALECT=vms lp doc"), "LP_DIALECT: Bad dialect \"vms\"");
    for name in ["lp", "lpr", "lpq", "lprm", "lpstat", "cancel", "enable", "disable"] {
        let help = service.ok(&format!("./sysvlp {name} --help"));
        assert!(help.contains("AIX") && help.contains("Example"), "{help}");
    }
}

#[test]
fn an_interface_script_keeps_the_system_v_flavour() {
    let service = aix_service(CAT, "");
    service.script_printer("laser", "lpstat -r", "");
    service.ok("lp -d laser doc");
    service.await_file("laser.out", "scheduler is running\n");
}

#[test]
fn lp_and_lpr_translate_their_flags() {
    let script = "echo \"$PIOTITLE|$PIOCOPIES|$PIOHEADER|$PIOMAILONLY|$*\" | sed 's,/.*,F,'";
    let service = aix_service(script, "");
    service.ok("lp -c -dq -tJava -n2 '-o nobanner' -o-p12 doc
        lpr -Pq -#3 -J Job -m -p -T Heading -C Class -w 80 -i doc
        lpr -h -f -i4 doc");
    assert_eq!(
        service.await_file("q.out", "-i 4 F\n"),
        "Java|2|never|0|-p12 F\n\
         Job|3|group|1|-f p -i 8 -w 80 -h Heading -H Class F\n\
         doc|1|never|0|-f f -i 4 F\n"
    );
}

#[test]
fn samba_submits_lists_and_removes() {
    let service = aix_service(GATED, "");
    service
        .ok("for name in 'a b' c; do cp doc \"$name\"; lpr -r -P'q' \"$name\"; done; test ! -e c");
    let me = login();
    assert_eq!(
        service.rows("lpq -P'q'"),
        [format!("q lp0 RUNNING 1 a_b {me} 0 0 1 1 1"), format!("QUEUED 2 c {me} 1 1 2")]
    );
    service.ok("lprm -P'q' 2");
    assert_eq!(service.rows("lpq -W").len(), 1);
    assert_eq!(service.rows("lprm -; lpq +1"), ["q lp0 READY"]);
}

#[test]
fn java_and_cron_jobs_find_the_queues() {
    let service = aix_service(CAT, "");
    service.add_queue("a-long-queue-name", CAT, "up = FALSE", "");
    let (first, second) = ("q lp0 READY", "a-long-queue-name lp0 DOWN");
    assert_eq!(service.ok("lsallq"), "q\na-long-queue-name\n");
    assert_eq!(service.rows("lpstat -W -d"), [first]);
    assert_eq!(service.rows("lpstat -W -va-long-queue-name"), [second]);
    assert_eq!(service.rows("lpstat -aq"), [first]);
    for all in ["-W -p", "-W", "-Ws", "-W -aq,a-long-queue-name", "-o -W"] {
        assert_eq!(service.rows(&format!("lpstat {all}")), [first, second], "{all}");
    }
    assert_has(&service.ok("lpstat -t"), "Submitted");
    assert_has(&service.fails("lpstat -vnowhere"), "Bad queue or device name: nowhere");
}

#[test]
fn cancel_enable_and_disable_take_aix_operands() {
    let service = aix_service(GATED, "");
    service.ok(
        "for n in 1 2 3 4; do lp -s doc; done; cancel 2; cancel 3 q; bin/disable -c -rJammed q:lp0",
    );
    service.await_output("lpstat --json", "\"reason\":\"Jammed\"");
    assert_eq!(service.rows("lpstat -o4 -unobody"), ["q lp0 DOWN"]);
    assert_eq!(service.rows("lpstat -o4").len(), 2);
    assert_eq!(service.rows("cancel q; bin/enable q; lpstat"), ["q lp0 READY"]);
}
