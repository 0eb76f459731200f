//! The process of the network doors: what it is kept from, and what follows when it dies.

use std::io::{Read, Write};

use liblp::client::Client;
use liblp::device::Device;
use liblp::door::{AdmitHost, BeginFile, OpenDoor, Resume, Screen, SubmitFiles};
use liblp::paths::Paths;
use liblp::problem::ProblemKind;
use liblp::protocol::{
    Ask, Cancel, ConfigurePrinter, InterfaceSource, PrinterChange, SetAccepting, Shutdown, Submit,
    WebLink,
};
use liblp::request::{Choices, Document};

use crate::site::{Site, curl};
use crate::support::{Service, TcpPrinter, assert_has, root_or_skip, wait_for};

/// The process id of the doors, once it is not `old`.
fn doors(service: &Service, old: &str) -> String {
    let scheduler = service.scheduler().unwrap();
    wait_for("the doors", || {
        let found = service.run(&format!("pgrep -x lp-doors -P $(pgrep -d, -P {scheduler})"));
        Some(found.stdout.trim().to_owned()).filter(|pid| !pid.is_empty() && pid != old)
    })
}

fn lpd_port(service: &Service) -> u16 {
    let listing = service.ok("lpsystem -A");
    listing.trim().rsplit([':', ' ']).next().unwrap().parse().unwrap()
}

/// The server has begun to take a job, whose data file is then cut short.
fn begin_lpd_job(port: u16) -> std::net::TcpStream {
    let mut stream = std::net::TcpStream::connect(("127.0.0.1", port)).unwrap();
    for line in ["\x02p\n", "\x03100000 dfA001host\n"] {
        stream.write_all(line.as_bytes()).unwrap();
        stream.read_exact(&mut [1]).unwrap();
    }
    stream.write_all(&[b'x'; 90_000]).unwrap();
    stream
}

#[test]
fn doors_that_are_killed_come_back_and_cost_no_job_and_no_sign_in() {
    let (site, printer) =
        (Site::start_with("[lpd]\nlisten = ['127.0.0.1:0']"), TcpPrinter::start());
    let (operator, port) = (site.operator(), lpd_port(&site));
    site.ok(&format!("lpadmin -p slow -m raw -v {} -o resend=0 -E; lp -d slow doc", printer.uri()));
    let mut printing = printer.accept();
    let mut pid = String::new();
    for _ in 0..3 {
        let mut half_sent = begin_lpd_job(port);
        pid = doors(&site, &pid);
        site.ok(&format!("kill -9 {pid}; lp -d p --wait doc"));
        assert!(!matches!(half_sent.read(&mut [0]), Ok(1)));
        // The port stays open, so a client only waits.
        assert_has(&operator.reads("/jobs"), "slow-1");
    }
    assert_eq!(std::io::read_to_string(&mut printing).unwrap(), "hello\n");
    drop(printing);
    site.ok(&format!("lp -h 127.0.0.1:{} -d p doc", site.port));
    assert_eq!(site.printed(), "hello\n".repeat(4));
    assert!(site.log_entry("slow-1").ends_with("s 0x0010\n"));
    wait_for("a clean spool", || site.spool_files().is_empty().then_some(()));
    let log = site.read("root/var/spool/lp/logs/lpsched");
    assert_eq!(log.matches("the network doors have ended (signal 9)").count(), 3, "{log}");
}

#[test]
fn the_doors_account_reaches_no_job_no_launcher_and_no_command() {
    if !root_or_skip() {
        return;
    }
    let site = Site::start_with("user = 'lp'");
    let pid = doors(&site, "");
    let status = site.read(&format!("/proc/{pid}/status"));
    let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
    let uid = field("Uid:").split('\t').next().unwrap();
    assert!(!site.ok("id -u root lp nobody").lines().any(|other| other == uid), "{status}");
    assert_eq!(field("Uid:"), [uid; 4].join("\t"));
    assert_eq!((field("Groups:"), field("NoNewPrivs:")), ("", "1"));
    assert_eq!(field("CapPrm:").trim_matches('0'), "");
    let open = site.ok(&format!("readlink /proc/{pid}/fd/*"));
    assert!(open.lines().all(|it| it == "/dev/null" || it.starts_with("socket:")), "{open}");

    site.ok("lp -d p -H hold doc");
    let gid = field("Gid:").split('\t').next().unwrap();
    let as_doors = format!("setpriv --reuid {uid} --regid {gid} --clear-groups");
    for file in ["temp/1-1", "temp/1-0", "requests/1-0", "journal"] {
        let ran = site.run(&format!("{as_doors} cat root/var/spool/lp/{file}"));
        assert_has(&ran.stderr, "Permission denied");
    }
    assert_has(&site.fails(&format!("{as_doors} lp -d p doc")), "You aren't allowed");
    assert_has(&site.fails(&format!("{as_doors} cat /proc/{pid}/mem")), "Permission denied");

    let script = format!("id -un; cat /proc/{pid}/mem 2>&1; kill -0 {pid} 2>&1; exit 0");
    site.script_printer("remote", &script, "");
    site.ok(&format!("lp -h 127.0.0.1:{} -d remote doc", site.port));
    let seen = site.await_file("remote.out", "Operation not permitted");
    assert!(seen.starts_with("nobody\n") && seen.contains("Permission denied"), "{seen}");
}

/// A connection with the doors' key, as a flaw in one of their parsers would give it.
fn as_the_doors(site: &Site) -> Client {
    let trace = site.read("trace");
    let mut words = trace.split(|c: char| !c.is_ascii_hexdigit()).filter(|word| word.len() >= 48);
    let key = words.next().map(|word| &word[word.len() - 48..]).expect("a key");
    let mut client = connect(site);
    client.ask(OpenDoor(key.into())).unwrap();
    client
}

fn connect(site: &Site) -> Client {
    Client::connect_to(&Paths::under(&site.path("root")).unwrap()).unwrap()
}

#[track_caller]
fn assert_refused(client: &mut Client, call: impl Ask) {
    assert_eq!(client.ask(call).err().map(|it| it.kind), Some(ProblemKind::NotAllowed));
}

#[test]
fn the_scheduler_gives_the_doors_only_what_a_host_or_a_signed_in_user_may_have() {
    let mut site = Site::start();
    site.ok("lp -d p -H hold doc; lpshut");
    let traced = "exec strace -f -o trace -s 999 -e trace=write,sendto \
        lpsched --foreground --http 127.0.0.1:0 >started 2>&1";
    let mut tracer = site.shell(traced).spawn().unwrap();
    site.await_file("started", "Print services started.");
    site.learn_port();

    let p = || "p".parse::<liblp::Name>().unwrap();
    let job = || Choices { destination: Some(p()), ..Choices::default() };
    let files = |choices| SubmitFiles { choices, sender_number: None, hops: 0, chosen: None };
    let reject = || SetAccepting { destination: p(), reject_because: "closed".parse().ok() };
    let change = |change| ConfigurePrinter { name: "new".parse().unwrap(), change };
    let device = |text: &str| Device::try_from(text.parse::<liblp::Text>().unwrap()).ok();
    let never = |client: &mut Client| {
        assert_refused(client, Shutdown);
        assert_refused(client, WebLink);
        assert_refused(client, Submit { choices: job(), wait: false });
        let file = device("/etc/passwd");
        assert_refused(client, change(PrinterChange { device: file, ..Default::default() }));
        let (device, interface) = (device("socket://h"), Some(InterfaceSource::Printer(p())));
        assert_refused(client, change(PrinterChange { device, interface, ..Default::default() }));
        let title = "$(reboot)".parse().ok();
        assert_refused(client, files(Choices { title, ..job() }));
    };

    assert_refused(&mut connect(&site), OpenDoor("0".repeat(48)));
    assert_refused(&mut connect(&site), AdmitHost([127, 0, 0, 1].into()));

    let client = &mut as_the_doors(&site);
    assert!(client.ask(AdmitHost([127, 0, 0, 9].into())).is_err());
    assert!(client.ask(Resume("0".repeat(48))).unwrap().is_none());
    never(client);
    assert_refused(client, Screen(job()));
    assert_refused(client, BeginFile(Document { name: Default::default(), size: 0 }));

    client.ask(AdmitHost([127, 0, 0, 1].into())).unwrap();
    client.ask(Screen(job())).unwrap();
    never(client);
    assert_refused(client, reject());
    assert!(client.ask(Cancel::Request("p-1".parse().unwrap())).unwrap()[0].is_err());

    let cookie = site.operator().cookie.split_once('=').unwrap().1.to_owned();
    assert!(client.ask(Resume(cookie)).unwrap().unwrap().is_administrator);
    client.ask(reject()).unwrap();
    never(client);

    assert_eq!((site.queue(), curl(&[&site.url("/healthz")]).status), (vec!["p-1".into()], 200));
    site.ok("lpshut");
    tracer.wait().unwrap();
}

#[test]
fn doors_that_hang_are_replaced() {
    let site = Site::start();
    site.ok(&format!("kill -STOP {}", doors(&site, "")));
    assert_eq!(curl(&[&site.url("/healthz")]).status, 200);
    assert_has(&site.read("root/var/spool/lp/logs/lpsched"), "have ended (silent for 20 seconds)");
}

#[test]
fn a_pause_of_the_doors_drops_no_transfer() {
    let site = Site::start_with("[lpd]\nlisten = ['127.0.0.1:0']");
    let (mut stream, pid) = (begin_lpd_job(lpd_port(&site)), doors(&site, ""));
    site.ok(&format!("kill -STOP {pid}"));
    site.await_file(&format!("/proc/{pid}/status"), "stopped");
    site.ok(&format!("kill -CONT {pid}"));
    let mut answer = [1];
    stream.write_all(&[0; 10_001]).and_then(|()| stream.read_exact(&mut answer)).unwrap();
    assert_eq!(answer, [0]);
}

#[test]
fn new_doors_do_not_give_out_the_id_of_a_job_that_the_old_ones_dropped() {
    let site = Site::start();
    site.write(
        "create",
        "{ OPERATION Create-Job GROUP operation ATTR charset attributes-charset utf-8
        ATTR language attributes-natural-language en ATTR uri printer-uri $uri DISPLAY job-id }",
    );
    let create = || -> u32 {
        let listing =
            site.ok(&format!("ipptool -l ipp://127.0.0.1:{}/printers/p create", site.port));
        listing.split_whitespace().last().unwrap().parse().unwrap()
    };
    let last = (0..20).map(|_| create()).max().unwrap();
    site.ok(&format!("kill -9 {}", doors(&site, "")));
    site.await_file("root/var/spool/lp/logs/lpsched", "the network doors have ended");
    assert!(create() > last);
}
