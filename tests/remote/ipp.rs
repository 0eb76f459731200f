//! IPP with `ippeveprinter` and `cupsd`.

use crate::peers::{Daemon, peer};
use crate::support::{Service, assert_has, free_port, login, wait_until};

/// `ippeveprinter`, which writes each job's attributes and data to the file `jobs`, and does not
/// finish a job while the file `wait` exists.
struct Everywhere {
    _daemons: [Daemon; 2],
    port: u16,
}

impl Everywhere {
    fn start(service: &Service) -> Self {
        Self::taking(service, "text/plain,application/postscript,application/pdf")
    }

    fn taking(service: &Service, formats: &str) -> Self {
        let script = "#!/bin/sh\n{ env | grep -E '^(IPP_|CONTENT_TYPE)'; cat \"$1\"; } >>$HERE/jobs\n\
                      while [ -e $HERE/wait ]; do sleep 0.05; done\n";
        service.write("print", script);
        service.ok("chmod +x print; mkdir -p spool keys");
        // It will not start without a message bus, and gets one that leads nowhere.
        let bus = Daemon::start(
            service,
            "exec dbus-daemon --session --nofork --address=unix:path=$HERE/bus",
        );
        wait_until("the bus", || service.path("bus").exists());
        let (program, port) = (peer("cups-ipp-utils/usr/sbin/ippeveprinter"), free_port());
        let command = format!(
            "DBUS_SYSTEM_BUS_ADDRESS=unix:path=$HERE/bus exec {program} -2 -r off -n localhost -p {port} \
             -d spool -K keys -c $HERE/print -f {formats} Test"
        );
        Self { _daemons: [Daemon::listening(service, &command, port), bus], port }
    }
}

fn make_certificate(service: &Service, name: &str, flags: &str) {
    service.ok(&format!(
        "mkdir -p keys; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
         -subj /CN={name} -keyout keys/{name}.key -out keys/{name}.crt {flags}"
    ));
}

#[test]
fn the_model_everywhere_sends_what_the_printer_takes_with_its_tray_and_sides() {
    for (formats, sent, start) in [
        ("application/pdf,image/pwg-raster", "application/pdf", "%PDF-"),
        ("image/pwg-raster", "image/pwg-raster", "RaS2PwgRaster"),
        ("image/urf", "image/urf", "UNIRAST\0\0\0\0\x01"),
    ] {
        let service = Service::start();
        let printer = Everywhere::taking(&service, formats);
        let device = format!("ipp://localhost:{}/ipp/print", printer.port);
        service.ok(&format!("lpadmin -p p -m everywhere -v {device} -o media=a4 -E"));
        let ran = service.run("lp -d p -o 'duplex InputSlot=manual number-up=2' --wait doc doc");
        assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
        let jobs = service.read("jobs");
        assert_eq!(jobs.matches(&format!("CONTENT_TYPE={sent}\n")).count(), 2);
        for part in
            [start, "IPP_SIDES=two-sided-long-edge", "x-dimension=21000", "media-source=manual"]
        {
            assert!(jobs.contains(part), "{part:?} for {formats}");
        }
        assert!(!jobs.contains("IPP_NUMBER_UP="));
        assert_has(
            &service.fails("lp -d p -o 'strict media-source=tray-9' doc"),
            "It has auto, main",
        );
    }
    let service = Service::start();
    let add = format!("lpadmin -p p -m everywhere -v ipp://127.0.0.1:{}/p", free_port());
    assert_has(&service.fails(&add), "Switch it on");
}

#[test]
fn copies_sides_media_and_format_reach_the_printer() {
    let service = Service::start();
    let printer = Everywhere::start(&service);
    service
        .ok(&format!("lpadmin -p p -v ipp://localhost:{}/ipp/print -o media=A4 -E", printer.port));
    service.write("page", "%!PS\nshowpage\n");
    service.ok("lp -d p -n 3 -t 'März' -o sides=two-sided-short-edge --wait page");
    let user = format!("IPP_JOB_ORIGINATING_USER_NAME={}\n", login());
    for line in [
        "CONTENT_TYPE=application/postscript\n",
        "IPP_COPIES=3\n",
        "IPP_SIDES=two-sided-short-edge\n",
        "IPP_MEDIA=iso_a4_210x297mm\n",
        "IPP_JOB_NAME=März\n",
        &user,
    ] {
        assert_has(&service.read("jobs"), line);
    }
    assert_eq!(service.read("jobs").matches("showpage").count(), 1);

    service.ok(": >jobs; lp -d p -n 2 -o duplex --wait doc page");
    let types = service.ok("grep CONTENT_TYPE jobs | wc -l; grep -x -e hello -e showpage jobs");
    assert_eq!(types, "4\nhello\nshowpage\nhello\nshowpage\n");
    assert_has(&service.fails("lp -d p -o media=vellum --wait doc"), "option not supported");
    assert_eq!(service.ok("lpadmin -p p -m PS; lp -s -d p -o sides=one-sided --wait doc 2>&1"), "");
}

#[test]
fn a_job_is_followed_to_its_end_and_cancelled_at_the_printer() {
    let service = Service::start();
    let printer = Everywhere::start(&service);
    let uri = format!("ipp://localhost:{}/ipp/print", printer.port);
    service.ok(&format!("touch wait; lpadmin -p p -v {uri} -E; lp -d p doc"));
    service.await_file("jobs", "hello");
    assert_has(&service.ok("lpstat -o"), " on p\n");
    service.ok("cancel p-1; rm wait");
    let request = "{ OPERATION Get-Job-Attributes GROUP operation ATTR charset attributes-charset utf-8 \
                   ATTR language attributes-natural-language en ATTR uri printer-uri $uri ATTR integer job-id 1 }";
    service.write("ask", request);
    service.await_output(
        &format!("{} -tv {uri} ask", peer("cups-ipp-utils/usr/bin/ipptool")),
        "job-state (enum) = canceled",
    );
}

#[test]
fn a_self_signed_certificate_is_refused_until_it_is_pinned() {
    let service = Service::start();
    make_certificate(&service, "localhost", "");
    let printer = Everywhere::start(&service);
    service.ok(&format!("lpadmin -p p -v ipps://localhost:{} -E; lp -d p doc", printer.port));
    let fingerprint =
        service.ok("openssl x509 -in keys/localhost.crt -noout -fingerprint -sha256 | cut -d= -f2");
    let fault = service.await_output("lpstat -p p", "is not trusted");
    assert_has(&fault, &format!("ipp-pin={}", fingerprint.trim().replace(':', "").to_lowercase()));
    service.ok(&format!("lpadmin -p p -o ipp-pin={}", "0".repeat(64)));
    service.await_output("lpstat -p p", "is not the pinned one");
    assert_eq!(service.read("jobs"), "");
    service.ok(&format!("lpadmin -p p -o ipp-pin={fingerprint}"));
    service.await_file("jobs", "hello");
    service.ok("seq 1000000 >long; lp -d p --wait long; tail -n 1000000 jobs | cmp - long");
}

#[test]
fn a_certificate_from_a_trusted_authority_must_bear_the_printers_name() {
    let service = Service::unstarted("");
    make_certificate(&service, "authority", "");
    let signed = "-CA keys/authority.crt -CAkey keys/authority.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost";
    make_certificate(&service, "localhost", signed);
    let printer = Everywhere::start(&service);
    service.ok("SSL_CERT_FILE=$HERE/keys/authority.crt lpsched");
    service.ok(&format!("lpadmin -p p -v ipps://127.0.0.1:{} -E; lp -d p doc", printer.port));
    service.await_output("lpstat -p p", "not valid for name");
    service.ok(&format!("lpadmin -p p -v ipps://localhost:{}", printer.port));
    service.await_file("jobs", "hello");
}

/// `cupsd` with the raw queues `ready` and `paused`, which keeps the data of its jobs in `cups/`.
fn start_cupsd(service: &Service) -> (Daemon, u16) {
    start_cupsd_with(service, "", "")
}

/// With more lines for `cupsd.conf`, and for each queue.
pub fn start_cupsd_with(service: &Service, settings: &str, of_queues: &str) -> (Daemon, u16) {
    let (port, folder) = (free_port(), service.path("cups").display().to_string());
    let policy = "<Policy default>\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>";
    service.write(
        "cups/cupsd.conf",
        format!("Listen 127.0.0.1:{port}\nBrowsing No\nPreserveJobFiles Yes\n{settings}{policy}\n"),
    );
    let places = ["ServerRoot", "RequestRoot", "CacheDir", "StateDir", "DataDir", "ServerBin"]
        .map(|key| format!("{key} {folder}\n"));
    let files = ["TempDir", "Printcap", "AccessLog", "ErrorLog", "PageLog"]
        .map(|key| format!("{key} {folder}/{key}\n"));
    service.write(
        "cups/cups-files.conf",
        format!("FileDevice Yes\n{}{}", places.concat(), files.concat()),
    );
    service.write(
        "cups/mime/mime.types",
        "application/octet-stream\napplication/vnd.cups-raw\ntext/plain\n",
    );
    let queue = |name, state| {
        format!(
            "<Printer {name}>\nDeviceURI file:///dev/null\nState {state}\nAccepting Yes\n{of_queues}</Printer>\n"
        )
    };
    service.ok("mkdir cups/TempDir");
    service.write("cups/printers.conf", queue("ready", "Idle") + &queue("paused", "Stopped"));
    let command = format!(
        "exec {} -f -c {folder}/cupsd.conf -s {folder}/cups-files.conf",
        peer("cups-daemon/usr/sbin/cupsd")
    );
    (Daemon::listening(service, &command, port), port)
}

#[test]
fn cupsd_takes_raw_data_and_its_stopped_queue_is_a_fault() {
    let service = Service::start();
    let (_cupsd, port) = start_cupsd(&service);
    let point_at =
        |queue| service.ok(&format!("lpadmin -p p -v ipp://127.0.0.1:{port}/printers/{queue} -E"));
    point_at("none");
    service.write("label", b"\x1b\0^XA\n");
    service.submit("-d p -o raw label");
    service.await_output("lpstat -p p", "not found");
    point_at("paused");
    service.await_output("lpstat -p p", "reports paused");
    point_at("ready");
    service.await_idle();
    assert_eq!(service.bytes("cups/d00001-001"), service.bytes("label"));
    assert!(service.log_entry("p-1").ends_with("s 0x0010\n"));
}

#[test]
fn lp_h_submits_to_another_machine_without_a_scheduler() {
    let service = Service::unstarted("");
    let (_cupsd, port) = start_cupsd(&service);
    let lp = format!("lp -h 127.0.0.1:{port}");
    assert_eq!(
        service.ok(&format!("{lp} -d ready -o raw doc")),
        "request id is ready-1 (1 file(s))\n"
    );
    assert_eq!(service.ok(&format!("printf x | {lp} -d paused -s -")), "");
    assert_eq!(service.read("cups/d00001-001") + &service.read("cups/d00002-001"), "hello\nx");
    assert_has(&service.fails(&format!("{lp} -d none doc")), "not found");
    assert_has(&service.fails(&format!("{lp} -d ready -f form doc")), "Illegal combination");
}
