//! `rembak`, the status of remote queues, and jobs from other hosts. Both ends are on loopback.

use std::io::{Read, Write};

use crate::CAT;
use crate::support::{Service, TcpPrinter, assert_has, login};

const DESCRIBE: &str = "echo \"$PIOTITLE|$PIOCOPIES|$PIOHEADER|$*\" | sed 's,/.*,F,'";

/// A service that receives LPD jobs for its queue `q`, and its port.
fn server(script: &str, queue_keys: &str) -> (Service, u16) {
    let server = Service::unstarted("");
    server.add_queue("q", script, queue_keys, "header = always");
    let address = server.ok("qdaemon --lpd 127.0.0.1:0; lpsystem 127.0.0.1; lpsystem -A");
    (server, address.trim().rsplit(':').next().unwrap().parse().unwrap())
}

fn client(port: u16, queue: &str, filter: &str, backend: &str) -> Service {
    let client = Service::start();
    client.write_qconfig(&format!(
        "rq:\n\tdevice = @srv\n\thost = 127.0.0.1:{port}\n\trq = {queue}\n\
         \ts_statfilter = /usr/lpd/{filter}short\n\tl_statfilter = /usr/lpd/{filter}long\n\
         @srv:\n\tbackend = {backend}\n"
    ));
    client
}

#[test]
fn rembak_sends_options_only_to_servers_that_take_them() {
    let (server, port) = server(DESCRIBE, "");
    let aix = client(port, "q", "aix", "/usr/lib/lpd/rembak");
    aix.ok("qprt -p12 -Ban -N2 -T First -h /etc/passwd doc");
    server.await_file("q.out", "First");
    let bsd = client(port, "q", "bsd", "/usr/lib/lpd/rembak -C -T 5");
    assert_has(&bsd.run("qprt -p12 -T Second doc").stderr, "is not AIX, so it gets no options");
    server.await_file("q.out", "Second");
    bsd.ok(
        "chquedev -q rq -d @srv -a 'backend = /usr/lpd/rembak -X -o -z1'; qprt -p12 -T Third doc",
    );
    assert_eq!(
        server.await_file("q.out", "Third"),
        "First|2|always|-p 12 -h _etc_passwd F\nSecond|1|never|F\nThird|1|never|-z1 -p 12 F\n"
    );
}

#[test]
fn status_has_an_entry_for_the_server_and_cancel_follows_the_job() {
    let (server, port) = server(CAT, "up = FALSE");
    let client = client(port, "q", "bsd", "/usr/lib/lpd/rembak");
    client.ok("enq doc; enq doc");
    client.await_output("qchk -e --json", "\"jobs\":[]");
    let row = |number| format!("QUEUED {number} doc {} 1 1 {number}", login());
    assert_eq!(client.rows("qchk"), ["rq @srv READY".into(), "rq q DOWN".into(), row(1), row(2)]);
    assert_eq!(client.rows("qchk -e"), ["rq @srv READY"]);
    assert_eq!(client.ok("qchk -L | wc -l"), "11\n");
    assert_has(&server.ok("qchk --json"), &format!("\"from\":\"{}@", login()));
    assert_has(&client.fails("qcan -x 2"), "name its queue too");
    client.ok("qcan -x 2 -P rq");
    assert_eq!(server.queue(), ["q-1"]);

    let rembak = format!("root/usr/lib/lpd/rembak -S 127.0.0.1:{port} -P q");
    let filtered = client.ok(&format!("{rembak} -q | root/usr/lpd/bsdshort rq q | tr -s ' '"));
    assert_eq!(filtered, format!("rq q DOWN \n {}\n", row(1)));
    client.ok(&format!("{rembak} -x -# 1"));
    assert!(server.queue().is_empty());
}

#[test]
fn a_server_that_is_down_is_waited_for() {
    let server = TcpPrinter::switched_off();
    let client = client(server.port, "far", "aix", "/usr/lib/lpd/rembak");
    client.ok("enq doc");
    assert_has(&client.await_output("qchk", "DEV_WAIT"), "rq      far   HOST_DOWN");
    server.switch_on();
    let mut link = server.accept();
    link.write_all(&[0]).unwrap();
    client.await_output("qchk -e", "SENDING");
    link.write_all(&[0; 4]).unwrap();
    let mut job = Vec::new();
    link.read_to_end(&mut job).unwrap();
    assert!(job.starts_with(b"\x02far\n\x036 dfA001"), "{}", job.escape_ascii());
    drop(link);
    client.await_output("qchk -e", "READY");
}

#[test]
fn a_backend_of_the_sites_own_may_end_with_rembak() {
    let (server, port) = server(CAT, "");
    let client = client(port, "q", "bsd", "$HERE/shout");
    client.write(
        "shout",
        "#!/bin/sh\ntr a-z A-Z <\"$7\" >loud\nexec $LP_ROOT/usr/lib/lpd/rembak $1 $2 $3 $4 $5 $6 loud\n",
    );
    server.ok("reject q");
    client.ok("enq doc");
    client.await_output("qchk", "DEV_WAIT");
    server.ok("accept q");
    client.await_idle();
    assert_eq!(server.printed(), "HELLO\n");
}

#[test]
fn a_queue_whose_backend_is_a_shell_takes_no_remote_jobs() {
    let (server, port) = server(CAT, "");
    server.ok(
        "ln -s /bin/sh disguised; mkque -q bsh; mkquedev -q bsh -d d -a 'backend = /usr/bin/bsh'
        mkque -q other; mkquedev -q other -d d -a \"backend = $HERE/disguised\"; enq -D -Pq",
    );
    let rembak = format!("./sysvlp rembak -S 127.0.0.1:{port} -P");
    for queue in ["bsh", "other"] {
        let refused = server.run(&format!("{rembak} {queue} doc"));
        assert_eq!(refused.status, 66);
        assert_has(&refused.stderr, "it refuses");
    }
    server.ok(&format!("{rembak} q doc"));
    assert_has(&server.fails("qmov -m bsh -P q"), "runs a shell, so it takes no remote jobs");
}
