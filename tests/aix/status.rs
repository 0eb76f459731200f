//! The layouts and the states.

use std::fs::File;

use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

use crate::support::{Service, assert_has};
use crate::{CAT, GATED};

/// A running job, a waiting one and a held one, then an idle queue.
fn busy_service() -> Service {
    let service = Service::with_queue(&format!("qb progress 5 19; {GATED}"), "", "");
    service.add_queue("postscript", CAT, "", "");
    service.ok("head -c 21000 /dev/zero >big; enq -Z alice big; enq -Z root@hosta -t bob -T 'My Report' -N2 doc doc
        enq -Z a-very-long-user-name -H -R 3 -T /a/title/that/is/far/too/long doc");
    service.await_file("pid.1", "\n");
    service
}

#[test]
fn the_short_and_wide_layouts_have_their_columns() {
    let service = busy_service();
    assert_eq!(
        service.ok("enq -A"),
        "\
Queue   Dev   Status    Job Files              User         PP %   Blks  Cp Rnk
------- ----- --------- --- ------------------ ---------- ---- -- ----- --- ---
q       lp0   RUNNING     1 big                alice         5 19    21   1   1
              QUEUED      2 My_Report          root@hosta             1   2   2
              HELD        3 /a/title/that/is/f a-very-lon             1   1   3
postscr lp0   READY    \n"
    );
    assert_eq!(
        service.ok("qstatus -W -P q -P postscript -# 2"),
        "\
Queue                Dev            Status       Job Files              User         PP   %  Blks  Cp Rnk
-------------------- -------------- --------- ------ ------------------ ---------- ---- --- ----- --- ---
q                    lp0            RUNNING        1 big                alice         5  19    21   1   1
                                    QUEUED         2 My_Report          root@hosta              1   2   2
postscript           lp0            READY    \n"
    );
    assert_eq!(
        service.rows("qchk -u root@hosta"),
        ["q lp0 RUNNING", "QUEUED 2 My_Report root@hosta 1 2 2"]
    );
    assert_eq!(service.rows("qchk -# 77").len(), 1);
}

#[test]
fn the_long_layout_has_its_columns() {
    let service = busy_service();
    let undated = "sed -E 's,[0-9/]{8} [0-9:]{8},08/02/94 09:55:44,; s/ +$//'";
    assert_eq!(
        service.ok(&format!("enq -qL -Pq -#2 | {undated}")),
        service.expand(
            "\
Queue   Dev   Status    Job     Name           From           To
                        Submitted        Rnk Pri       Blks  Cp          PP %
------- ----- --------- ---------        --- ---      ----- ---        ---- --
q       lp0   RUNNING     1     big            alice          alice
                       08/02/94 09:55:44    1  15         21   1           5 19
                              $HERE/root/var/spool/lp/temp/1-1
              QUEUED      2     My Report      root@hosta     bob
                       08/02/94 09:55:44    2  15          1   2
                              $HERE/root/var/spool/lp/temp/2-1
                              $HERE/root/var/spool/lp/temp/2-2
"
        )
    );
    assert_eq!(service.ok("enq -L -s | wc -l"), "9\n");
}

#[test]
fn json_has_what_the_columns_cut_off() {
    let report: serde_json::Value =
        serde_json::from_str(&busy_service().ok("qchk --json")).unwrap();
    let queue = &report["queues"][0];
    assert_eq!(queue["devices"][0]["status"], "RUNNING");
    assert_eq!(queue["jobs"][0]["percent"], 19);
    assert_eq!(queue["jobs"][2]["title"], "/a/title/that/is/far/too/long");
    assert_eq!(queue["jobs"][2]["priority"], 3);
}

#[test]
fn queues_on_one_file_show_who_waits() {
    let script = format!("until [ -e $HERE/jam ]; do sleep 0.02; done; qb status waiting; {GATED}");
    let service = Service::with_queue(&script, "", "");
    service.add_queue("r", CAT, "", "file = $HERE/q.out");
    service.ok("enq doc; echo second | enq -P r");
    assert_eq!(service.rows("qchk -P r")[0], "r lp0 DEV_BUSY");
    service.ok("touch jam");
    assert_has(&service.await_output("enq -A", "UNKNOWN"), "DEV_WAIT");
    service.ok("touch go");
    assert_eq!(service.printed(), "hello\nsecond\n");
}

#[test]
fn a_file_that_another_process_has_locked_is_busy() {
    let service = Service::with_queue(CAT, "", "");
    let file = File::options().write(true).open(service.path("q.out")).unwrap();
    let whole =
        libc::flock { l_type: libc::F_WRLCK as _, l_whence: 0, l_start: 0, l_len: 0, l_pid: 0 };
    fcntl(&file, FcntlArg::F_SETLK(&whole)).unwrap();
    service.ok("enq doc");
    service.await_output("qchk", "DEV_BUSY");
    drop(file);
    assert_eq!(service.printed(), "hello\n");
}

#[test]
fn w_repeats_until_the_queue_is_empty() {
    let service = Service::with_queue(GATED, "", "");
    let reports = service.ok("enq doc; qchk -w 1 | { read heading; touch go; cat; }");
    assert!(reports.contains("RUNNING") && reports.trim_end().ends_with("READY"), "{reports}");
}
