//! `/metrics` and `/healthz`.

use crate::site::{Site, between, curl};
use crate::support::{TcpPrinter, assert_has, root_or_skip, wait_for};

#[test]
fn metrics_follow_the_queue_and_prometheus_reads_them() {
    let (site, dead) = (Site::start(), TcpPrinter::switched_off());
    site.script_printer("bad", "exit 1", "");
    site.ok(&format!(
        "lpadmin -p dead -v {} -m raw -c pool -E
         lp -d p --wait doc; lp -d p --wait doc doc; ! lp -d bad --wait doc
         lp -d dead doc; lp -d dead doc; lp -d dead doc; cancel dead-6",
        dead.uri()
    ));
    let age = "sysvlp_queue_oldest_job_age_seconds{destination=\"dead\"} ";
    let metrics = wait_for("a job that has aged through a retry", || {
        let metrics = curl(&[&site.url("/metrics")]).body;
        (between(&metrics, age, "\n").parse::<u32>().unwrap() > 2).then_some(metrics)
    });
    for sample in [
        r#"queue_jobs{destination="dead"} 2"#,
        r#"queue_jobs{destination="p"} 0"#,
        r#"queue_oldest_job_age_seconds{destination="p"} 0"#,
        r#"queue_accepting{destination="pool"} 0"#,
        r#"printer_state{destination="dead",state="faulted"} 1"#,
        r#"printer_state{destination="p",state="faulted"} 0"#,
        r#"printer_state{destination="p",state="idle"} 1"#,
        r#"printer_faults_total{destination="dead"} 1"#,
        r#"jobs_total{destination="p",outcome="printed"} 2"#,
        r#"jobs_total{destination="bad",outcome="failed"} 1"#,
        r#"jobs_total{destination="dead",outcome="cancelled"} 1"#,
        r#"job_bytes_total{destination="p",outcome="printed"} 18"#,
    ] {
        assert_has(&metrics, &format!("\nsysvlp_{sample}\n"));
    }
    site.write("metrics", metrics);
    let families = site.ok("/usr/bin/python3 -c 'import sys, prometheus_client.parser as parser
for it in parser.text_fd_to_metric_families(sys.stdin): print(it.name, it.type)' <metrics");
    assert_has(&families, "sysvlp_jobs counter\n");
    assert_has(&families, "sysvlp_queue_jobs gauge\n");
}

#[test]
fn health_fails_when_no_job_could_be_stored() {
    let site = Site::start();
    assert_eq!(curl(&[&site.url("/healthz")]).body, "ok\n");
    let full = Site::start_with("[limits]\nfree_space = '9000TiB'");
    let answer = curl(&[&full.url("/healthz")]);
    assert_eq!(answer.status, 503);
    assert_has(&answer.body, "too full");
}

#[test]
fn other_hosts_must_be_admitted_to_read_them() {
    if !root_or_skip() {
        return;
    }
    let service = crate::support::Service::unstarted("");
    service.write(
        "inside",
        "ip link set lo up; ip address add 192.0.2.1/32 dev lo
         lpsched --http 192.0.2.1:631 2>&1
         ask() {
             for path in metrics healthz; do
                 curl -qs -o /dev/null -w '%{http_code} ' http://192.0.2.1:631/$path
             done
         }
         ask; lpsystem 192.0.2.1 >/dev/null; ask",
    );
    let said = service.ok("unshare --net sh -e inside");
    assert_has(&said, "is not encrypted");
    assert!(said.ends_with("403 403 200 200 "), "{said}");
}
