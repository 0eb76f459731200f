//! `lpstat -W completed` and `--usage`.

use serde_json::json;

use crate::support::{Service, assert_has, login, root_or_skip};
use crate::{assert_has_all, json};

const LOGS: &str = "root/var/spool/lp/logs";

fn entry(id: &str, user: &str, day: &str, rest: &str) -> String {
    let printer = id.split('-').next().unwrap();
    format!(
        "= {id}, uid 77, gid 7, size 100, Tue {day} 14:43:10 1994\nz {printer}\nD {printer}\nU {user}\n{rest}\n"
    )
}

fn ids(service: &Service, flags: &str) -> String {
    service.ok(&format!("lpstat {flags} >list; cut -d' ' -f1 list | xargs"))
}

#[test]
fn finished_requests_are_listed_with_their_outcomes() {
    let service = Service::start();
    service.file_printer("good", "-m raw");
    service.script_printer("bad", "exit 3", "");
    service.ok("lp -d good -n2 -t '=1+1,\"x\"' --wait doc; ! lp -d bad --wait doc");
    service.ok("lp -d good -H hold doc; cancel good-3; lp -d good -H hold doc");
    service.await_output("lpstat -W completed", "good-3");
    let columns = |id| format!("{id:<23} {:<14}       6   DATE", login());
    assert_eq!(
        service.ok("LP_DATE_FORMAT=DATE lpstat -W completed"),
        format!(
            "{} printed on good\n{} failed on bad\n{} canceled\n",
            columns("good-1"),
            columns("bad-2"),
            columns("good-3")
        )
    );
    assert_has(&service.ok("lpstat -W completed -l good-1"), "\tcopies 2, title =1+1,\"x\"\n");
    assert_eq!(ids(&service, "-W not-completed -o good"), "good-4\n");
    assert_eq!(ids(&service, "-W all -o good"), "good-1 good-3 good-4\n");
    let listed = json(&service.ok("lpstat -W all -r -o --json"));
    assert_eq!(listed["completed"][1]["state"], "failed");
    assert_eq!(
        (&listed["requests"][0]["id"], &listed["scheduler_is_running"]),
        (&json!("good-4"), &json!(true))
    );
    let csv = service.ok("lpstat -W completed --csv good-1");
    assert_has_all(&csv, &["id,user,destination,printer,state,", ",6,2,,0,,\"'=1+1,\"\"x\"\"\"\n"]);
    assert_has(&service.fails("lpstat --csv"), "give -W completed");
    assert_has(&service.fails("lpstat -W completed --since 31/12/94"), "Bad time");
}

#[test]
fn rotated_logs_are_filtered_and_totalled() {
    let service = Service::start();
    service.write(
        &format!("{LOGS}/requests.10"),
        entry("a-1", "ann", "Apr 30", "C 3\ns 0x0014\nG pages 9"),
    );
    service.write(&format!("{LOGS}/requests.2"), entry("b-2", "ann", "May  1", "s 0x0010"));
    let torn = entry("a-3", "bob", "May 10", "s 0x00");
    let current = [
        torn,
        entry("a-3", "bob", "May 10", "s 0x0100"),
        entry("a-4", "far!ann", "Jun  1", "s 0x0040"),
    ];
    service.write(&format!("{LOGS}/requests"), current.concat());
    for (flags, wanted) in [
        ("-o", "a-1 b-2 a-3 a-4\n"),
        ("-u ann", "a-1 b-2 a-4\n"),
        ("-u ann -o a", "a-1 a-4\n"),
        ("-u far!all,bob", "a-3 a-4\n"),
        ("-o --since 1994-05 --before 1994-06-01", "b-2 a-3\n"),
    ] {
        assert_eq!(ids(&service, &format!("-W completed {flags}")), wanted, "{flags}");
    }
    assert_eq!(
        service.ok("lpstat --usage --csv"),
        "user,printer,printed,failed,cancelled,bytes,pages\n\
         ann,a,1,0,0,300,9\nann,b,1,0,0,100,0\nbob,a,0,1,0,0,0\nfar!ann,a,0,0,1,0,0\n"
    );
    assert_eq!(
        service.ok("lpstat --usage printer"),
        "PRINTER  PRINTED  FAILED  CANCELLED  BYTES  PAGES\n\
         a              1       1          1    300      9\n\
         b              1       0          0    100      0\n"
    );
    assert_eq!(
        json(&service.ok("lpstat --usage=user -u localhost!ann --json")),
        json!({"usage": [{"user": "ann", "printed": 2, "failed": 0, "cancelled": 0, "bytes": 400, "pages": 9}]})
    );
    let many: String =
        (5..1005).map(|number| entry(&format!("c-{number}"), "cy", "Jul  1", "s 0x0010")).collect();
    service.write(&format!("{LOGS}/requests"), many);
    let ran = service.run(&format!("gzip {LOGS}/requests.10; lpstat -W completed -o | wc -l"));
    assert_eq!(ran.stdout, "1001\n");
    assert_has(&ran.stderr, "requests.10.gz\" is compressed, and is left out.");
}

#[test]
fn titles_are_only_for_their_owners_and_administrators() {
    if !root_or_skip() {
        return;
    }
    let service = Service::start_system();
    service.file_printer("p", "-m raw");
    service.run_as("daemon", "lp -dp -t salaries --wait doc").succeeded("lp");
    service.await_output("lpstat -W completed -o -l", "title salaries");
    let seen_by = |login, flags| {
        service.run_as(login, &format!("lpstat -W completed {flags}")).succeeded(flags)
    };
    assert_has(&seen_by("daemon", "-l"), "title salaries");
    assert_eq!(seen_by("bin", "-l"), "");
    for flags in ["-o -l", "-o --json", "-o --csv"] {
        let seen = seen_by("bin", flags);
        assert!(seen.contains("p-1") && !seen.contains("salaries"), "{seen}");
    }
}
