//! The AIX flavours of the shared names, called as their users call them.

use crate::support::{Service, assert_has};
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
    for name in ["lp", "lpstat", "cancel", "enable", "disable"] {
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
