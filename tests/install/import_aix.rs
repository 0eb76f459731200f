//! `sysvlp import aix`.

use crate::assert_has_all;
use crate::support::{Service, assert_has};

const CUSTOM: &str = "var/spool/lpd/pio/@local/custom";

#[test]
fn queues_and_their_colon_files_join_those_that_are_here() {
    let service = Service::start();
    service.file_printer("taken", "");
    service.ok(": >paper; mkque -q own; mkquedev -q own -d d -a 'backend = /bin/cat'");
    service.ok("export LP_ROOT=$HERE/old; mkque -q asc; mkquedev -q asc -d lp0 -a 'backend = /usr/lib/lpd/piobe'
        mkvirprt -q asc -d lp0 -t generic -s asc; chvirprt -q asc -d lp0 -a i=7");
    service.write(&format!("old/{CUSTOM}/bsh:bshdev"), "");
    service.write("old/etc/qconfig", format!(
        "* From AIX\nasc:\n\tdevice = lp0\n\tcolour = red\nlp0:\n\tfile = {}\n\tbackend = /usr/lib/lpd/piobe\n\
         bsh:\n\tdevice = bshdev\nbshdev:\n\tbackend = /usr/bin/bsh\n\
         fax:\n\tdevice = f\n\tup = FALSE\nf:\n\tbackend = /opt/fax\n\
         own:\n\tdevice = e\ne:\n\tbackend = /bin/true\n\
         taken:\n\tdevice = t\nt:\n\tbackend = /bin/cat\n",
        service.path("paper").display()
    ));
    let dry = service.run("./sysvlp import aix old --dry-run").stdout;
    assert_eq!(service.ok(&format!("lsallq; test ! -e root/{CUSTOM}/asc:lp0")), "own\ntaken\n");
    let report = service.run("./sysvlp import aix old/etc/qconfig").stdout;
    assert!(dry.starts_with(report.trim_end()), "{dry}{report}");
    assert_has_all(
        &report,
        &[
            "queue asc: added\n\tNot carried over: colour = red.",
            "queue bsh: left out\n\tIt is a batch queue",
            "queue fax: added\n\tIts backend /opt/fax is not on this machine.",
            "queue own: kept\n\tIt differs",
            "queue taken: left out\n\tThere is a System V destination \"taken\" already.",
            "virtual printer asc:lp0: added",
            "virtual printer bsh:bshdev: left out",
        ],
    );
    assert_eq!(service.ok("lsallq"), "own\nasc\nfax\ntaken\n");
    assert_has(&service.ok("qchk -P fax"), "DOWN");
    service.ok("qprt -P asc doc");
    service.await_file("paper", "       hello");
    assert_has(&service.run("./sysvlp import aix old").stdout, "0 added, 0 replaced, 4 kept");
    service.run("./sysvlp import aix old --replace");
    assert_eq!(service.ok("lsallq; lsallqdev -q own"), "own\nasc\nfax\ntaken\ne\n");
}
