//! The request log and the scheduler's own, when root rotates them.

use crate::support::{Service, assert_has, root_or_skip};

const LOGS: &str = "root/var/spool/lp/logs";

fn system_service() -> Option<Service> {
    let service = root_or_skip().then(Service::start_system)?;
    service.file_printer("p", "-m raw");
    service.ok("lp -dp --wait doc");
    Some(service)
}

#[test]
fn a_log_that_root_has_made_is_taken_over_without_losing_a_line() {
    let Some(service) = system_service() else { return };
    let steps = [
        "mv $log $log.1; touch $log",
        "cp $log new; mv new $log; chmod 644 $log",
        "chown root $log; chmod 600 $log",
    ];
    for (step, id) in steps.iter().zip(["p-2", "p-3", "p-4"]) {
        service.ok(&format!("cd {LOGS}; for log in requests lpsched; do {step}; done"));
        service.ok("lp -dp --wait doc");
        service.log_entry(id);
        service.await_file(&format!("{LOGS}/lpsched"), &format!("request={id}"));
    }
    let logged = service.ok(&format!("cat {LOGS}/requests* | grep -o '^= p-.' | sort"));
    assert_eq!(logged, "= p-1\n= p-2\n= p-3\n= p-4\n");
    assert_eq!(service.ok(&format!("cat {LOGS}/lpsched* | grep -c accepted")), "4\n");
    assert_eq!(service.spool_files(), [""; 0]);
}

#[test]
fn check_reports_a_log_that_cannot_be_written_and_the_log_then_catches_up() {
    let Some(service) = system_service() else { return };
    service.ok(&format!(
        "install -m600 /dev/null roots; ln -sf $HERE/roots {LOGS}/requests; ln -sf $HERE/roots {LOGS}/lpsched
         lp -dp --wait doc"
    ));
    let check = service.run("./sysvlp check");
    assert_eq!(check.status, 2, "{check:?}");
    assert_has(&check.stdout, "logs/requests\": Permission denied");
    assert_has(&check.stdout, "logs/lpsched\": Permission denied");
    service.ok("chown lp roots");
    service.await_file("roots", "= p-2,");
}
