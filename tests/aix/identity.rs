//! Who runs a backend, and who may do what, in a service for several users.

use crate::CAT;
use crate::support::{Service, assert_has, root_or_skip};

#[test]
fn a_backend_runs_as_its_submitter_and_roots_lose_what_chooses_code() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.add_queue(
        "q",
        "qb pages 1 && echo $(id -un) $NOTE $PERL5OPT $LD_LIBRARY_PATH $(cat \"$@\")",
        "",
        "",
    );
    let submit = "NOTE=kept PERL5OPT=-w LD_LIBRARY_PATH=/nowhere enq doc";
    service.run_as("daemon", submit).succeeded(submit);
    service.ok(submit);
    assert_eq!(service.printed(), "daemon kept -w /nowhere hello\nlp kept hello\n");
    assert_eq!(service.ok("ls root/var/spool/lpd/stat"), "s.q.lp0\n");
}

#[test]
fn users_steer_only_their_own_jobs() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.add_queue("q", CAT, "up = FALSE", "");
    service.run_as("bin", "enq -m hello doc").succeeded("enq");
    let own = "enq -R 20 doc && lp -d q -q 0 doc && qhld -P q && qhld -r -# 2";
    service.run_as("daemon", own).succeeded(own);
    assert_eq!(service.ok("qchk --json | grep -o '\"priority\":20' | wc -l"), "2\n");
    for refused in [
        "enq -R 21 doc",
        "qpri -# 2 -a 21",
        "enq -Z root doc",
        "qcan -x 1",
        "qhld -u bin",
        "qadm -U q",
        "qadm --go 1",
        "enq -G",
        "enq -d",
    ] {
        assert_has(&service.run_as("daemon", refused).failed(refused), "You aren't allowed");
    }
    for refused in ["mkque -q r", "switch.prt -s AIX"] {
        assert_has(&service.run_as("daemon", refused).failed(refused), "Permission denied");
    }
    service.run_as("daemon", "qcan -X").succeeded("qcan");
    assert_eq!(service.queue(), ["q-1"]);
}
