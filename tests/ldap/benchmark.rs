//! How long 4,000 printers take to publish and to list. See docs/ldap.md.

use std::time::{Duration, Instant};

use crate::machines::{PrintServer, client, own_port};
use crate::slapd::Slapd;

const PRINTERS: usize = 4000;

fn timed(what: &str, work: impl FnOnce()) {
    let started = Instant::now();
    work();
    println!("{what}: {:.2} s", started.elapsed().as_secs_f64());
}

#[test]
#[ignore = "a benchmark"]
fn four_thousand_printers() {
    let slapd = Slapd::prepared();
    let server = PrintServer::unstarted(&[&slapd], own_port(), "publish = true");
    server.file_printer("p0001", "-m raw -D 'A printer'");
    for number in 2..=PRINTERS {
        for file in ["printers/p0001/configuration", "interfaces/p0001", "status/p0001"] {
            let copy = file.replace("p0001", &format!("p{number:04}"));
            server.write(
                &format!("root/etc/lp/{copy}"),
                server.bytes(&format!("root/etc/lp/{file}")),
            );
        }
    }
    let last = format!("p{PRINTERS}");
    let offer =
        format!("-s base -b cn={},cn={last},ou=printq,{}", server.address, crate::slapd::TREE);
    timed("start and publish all", || {
        server.ok("lpsched");
        while slapd.search(&offer).is_empty() {
            std::thread::sleep(Duration::from_millis(200));
        }
    });
    timed("publish one change", || {
        server.ok(&format!("disable {last}"));
        slapd.await_entry(&offer, "sysvlpEnabled: FALSE");
    });
    let client = client(&[&slapd], "");
    for listing in ["dslpsearch", "lpstat -a", "lpstat -a"] {
        timed(listing, || assert_eq!(client.ok(listing).lines().count(), PRINTERS));
    }
    timed("100 times lpstat -a NAME", || {
        drop(client.ok("for n in $(seq 1001 1100); do lpstat -a p$n; done"))
    });
}
