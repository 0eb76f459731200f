//! qconfig, and the commands that edit and list it.

use crate::support::{Service, assert_has};
use crate::{CAT, GATED};

const FILE: &str = "root/etc/qconfig";

#[test]
fn edits_keep_comments_and_order() {
    let service = Service::start();
    service.write_qconfig(
        "* Our printers\nold:\n* why\n  device = d\nd:\n\tbackend = /bin/cat\n\theader = always\n\n* The end\n",
    );
    service.ok("chmod 664 root/etc/qconfig
        mkque -q new -a 'up = FALSE' 'discipline=sjn' -a 'acctfile = /a'
        mkquedev -q new -d lp0 -a 'backend = /usr/lib/lpd/piobe -p 12' 'file = /dev/null'
        mkque -D -q first; mkquedev -q first -d a -a 'backend = /bin/true'
        mkquedev -q old -d e -a 'backend = /bin/true'
        chque -q new -a 'up = TRUE' 'acctfile ='; chquedev -q old -d d -a 'feed = 2' 'header = group'");
    assert_eq!(
        service.read(FILE),
        "* Our printers\nfirst:\n\tdevice = a\na:\n\tbackend = /bin/true\n\
         old:\n* why\n\tdevice = d,e\nd:\n\tbackend = /bin/cat\n\theader = group\n\tfeed = 2\n\
         e:\n\tbackend = /bin/true\n\n* The end\n\
         new:\n\tup = TRUE\n\tdiscipline = sjn\n\tdevice = lp0\n\
         lp0:\n\tbackend = /usr/lib/lpd/piobe -p 12\n\tfile = /dev/null\n"
    );
    assert_eq!(service.ok("stat -c %a root/etc/qconfig; lpstat -v | wc -l"), "664\n4\n");
    service.ok("rmquedev -q old -d d; rmquedev -q old -d e; rmque -q old");
    assert_has(&service.read(FILE), "\tbackend = /bin/true\n* why\n\n* The end\nnew:\n");
    assert_eq!(service.rows("enq -A"), ["first a READY", "new lp0 READY"]);
}

#[test]
fn a_bad_edit_is_refused_and_changes_nothing() {
    let service = Service::with_queue(CAT, "up = FALSE", "");
    service.file_printer("laser", "");
    service.ok("enq doc");
    let before = service.read(FILE);
    for (command, complaint) in [
        ("mkque -q q", "There is a queue \"q\" already."),
        ("mkque -q laser", "There is a System V destination \"laser\""),
        ("mkque -q r -a 'colour = red'", "\"colour\" is not a key"),
        ("mkque -q r -a 'up = TRUE\nx:'", "Bad text"),
        ("mkque -q r -a '* x = 1'", "Bad attribute"),
        ("mkquedev -q r -d d -a 'backend = /x'", "There is no queue \"r\""),
        ("mkquedev -q q -d d", "has no backend"),
        ("mkquedev -q q -d lp0 -a 'backend = /x'", "has a device \"lp0\" already"),
        ("chque -q q -a 'device = other'", "no stanza for its device \"other\""),
        ("chquedev -q q -d lp0 -a 'header = yes'", "Bad burst page setting"),
        ("rmque -q q", "still has the device \"lp0\""),
        ("rmquedev -q q -d lp0", "q:lp0 still has jobs"),
        ("lpadmin -p q -D x", "is defined by the queue \"q\" of qconfig"),
        ("lpadmin -x q", "is defined by the queue \"q\" of qconfig"),
        ("lpadmin -p laser -c q", "is defined by the queue \"q\" of qconfig"),
    ] {
        assert_has(&service.fails(command), complaint);
    }
    service.ok("lpadmin -p all -A none; lpadmin -x all");
    assert_eq!((service.read(FILE), service.ok("lsallq")), (before, "q\n".into()));
}

#[test]
fn edits_at_the_same_time_all_count() {
    let service = Service::start();
    service.ok(
        "for n in $(seq 12); do (mkque -q q$n; mkquedev -q q$n -d d -a backend=/x) & done; wait",
    );
    assert_eq!(service.rows("enq -A").len(), 12);
}

#[test]
fn the_listings_need_no_scheduler() {
    let service = Service::unstarted("");
    service.ok(
        "mkque -q q -a 'host = neptune' 'rq = nlp0'
        mkquedev -q q -d a -a 'backend = /x'; mkquedev -q q -d b -a 'backend = /y' 'align = FALSE'",
    );
    for (command, listing) in [
        ("lsque -q q", "q:\n\thost = neptune\n\trq = nlp0\n\tdevice = a,b\n"),
        (
            "lsque -c -q q",
            "device:discipline:up:acctfile:host:s_statfilter:l_statfilter:rq\n\
             a,b:fcfs:true:false:neptune:::nlp0\n",
        ),
        ("lsquedev -q q -d a", "a:\n\tbackend = /x\n"),
        (
            "lsquedev -c -q q -d b",
            "file:access:feed:header:trailer:backend:align\nfalse:write:never:never:never:/y:false\n",
        ),
        ("lsallq -c", "q\nq:a\nq:b\n"),
        ("lsallq --json", "{\"queues\":[{\"devices\":[\"a\",\"b\"],\"name\":\"q\"}]}\n"),
        ("lsallqdev -q q; lsallqdev -c -q q", "a\nb\nq:a\nq:b\n"),
    ] {
        assert_eq!(service.ok(command), listing);
    }
    assert_has(&service.ok("lsque --json -q q"), "\"host\":\"neptune\"");
}

#[test]
fn a_mistake_is_reported_with_its_line_and_the_last_good_file_stays() {
    let service = Service::with_queue(CAT, "", "");
    service.ok("enq -d; root/usr/lpd/digest root/etc/qconfig digested; grep -q ^lp0: digested");
    service.ok("sed -i '3s/.*/discipline = lifo/' root/etc/qconfig");
    let mistake = "qconfig: line 3: Bad discipline value \"lifo\". Use sjn or fcfs.";
    assert_has(&service.fails("root/usr/lib/lpd/digest root/etc/qconfig"), mistake);
    assert_has(&service.fails("enq -d"), mistake);
    assert_has(&service.run("lpshut; lpsched").stderr, mistake);
    assert_has(&service.run("enq doc").stderr, mistake);
    assert_eq!(service.printed(), "hello\n");
    assert_eq!(service.run("sed -i s/lifo/sjn/ root/etc/qconfig; qchk").stderr, "");
}

#[test]
fn an_edit_is_noticed_and_disturbs_no_running_job() {
    let service = Service::with_queue(GATED, "", "");
    service.ok("enq doc; enq doc");
    let backend = service.await_file("pid.1", "\n");
    service.write("other.sh", "echo other");
    service.write_qconfig(&service.read(FILE).replace("q.sh", "other.sh"));
    assert!(service.rows("qchk")[0].starts_with("q lp0 RUNNING 1 "));
    service.ok("touch go");
    assert_eq!((service.printed(), service.read("pid.1")), ("hello\nother\n".into(), backend));
}

#[test]
fn up_sets_the_state_when_it_changes_and_not_at_every_start() {
    let service = Service::with_queue(CAT, "up = FALSE", "");
    assert_eq!(service.rows("qchk"), ["q lp0 DOWN"]);
    service.ok("enq -U; lpshut; lpsched; chque -q q -a discipline=sjn");
    assert_eq!(service.rows("qchk"), ["q lp0 READY"]);
    service.ok("chque -q q -a up=TRUE; lpshut; chque -q q -a up=FALSE; lpsched");
    assert_eq!(service.rows("qchk"), ["q lp0 DOWN"]);
}

#[test]
fn a_dummy_device_that_was_not_copied_still_serves_as_a_lock() {
    let service =
        Service::with_queue(GATED, "", "file = /var/spool/lpd/pio/@local/dev/hp@nowhere#x");
    service.ok("enq doc; enq doc");
    service.await_file("pid.1", "\n");
    assert!(service.rows("qchk")[1].starts_with("QUEUED 2 "));
    service.ok("touch go");
    service.await_idle();
}

#[test]
fn a_queue_that_is_down_with_jobs_comes_back_down_after_a_slip_in_an_editor() {
    let service = Service::with_queue(CAT, "", "");
    service.ok(&format!(
        "qadm -D q; enq doc; cp {FILE} good; : >{FILE}; enq -d; cp good {FILE}; enq -d"
    ));
    assert!(service.rows("enq -A")[0].starts_with("q lp0 DOWN"));
    assert_eq!(service.read("q.out"), "");
    service.ok("qadm -U q");
    assert_eq!(service.printed(), "hello\n");
}
