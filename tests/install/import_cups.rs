//! `sysvlp import cups`, on files that a real cupsd has written.

use crate::support::{Service, TcpPrinter, assert_has, wait_until};
use crate::{CUPS, assert_has_all, json};

const POSTSCRIPT_PPD: &str = "*PPD-Adobe: \"4.3\"\n*Manufacturer: \"Acme\"\n*ModelName: \"Acme Laser\"\n*NickName: \"Acme Laser\"\n";

/// Runs cupsd on a socket in the scratch directory, configures it, and stops it.
fn configure_cups(scratch: &Service, script: &str) {
    scratch.write("cups/laser.ppd", POSTSCRIPT_PPD);
    let prepare = format!(
        r#"cd cups; mkdir -p spool/tmp bin/backend data/mime; chmod 1777 spool/tmp
        for scheme in socket lpd ipp serial usb; do cp /bin/false bin/backend/$scheme; done
        printf 'Listen %s/socket\nBrowsing No\n<Policy default>\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>\n' $PWD >cupsd.conf
        for line in "ServerRoot $PWD" "ServerBin $PWD/bin" "DataDir $PWD/data" "RequestRoot $PWD/spool" \
            "TempDir $PWD/spool/tmp" "CacheDir $PWD/cache" "StateDir $PWD/state" "Printcap $PWD/printcap" \
            "ErrorLog $PWD/log" "AccessLog $PWD/log" "PageLog $PWD/log" "FileDevice Yes"
        do echo "$line"; done >cups-files.conf
        printf 'application/%s\n' octet-stream vnd.cups-raw >data/mime/mime.types
        exec {}/files/usr/sbin/cupsd -f -c $PWD/cupsd.conf -s $PWD/cups-files.conf"#,
        CUPS.display()
    );
    let mut cupsd = scratch.shell(&prepare).spawn().unwrap();
    wait_until("cupsd", || {
        scratch.path("cups/socket").exists() || cupsd.try_wait().unwrap().is_some()
    });
    let ran = scratch.run(&format!(
        "set -e; export CUPS_SERVER=$HERE/cups/socket PATH={}/files/usr/sbin\n{script}",
        CUPS.display()
    ));
    scratch.run(&format!("kill {}", cupsd.id()));
    cupsd.wait().unwrap();
    ran.succeeded(&scratch.read("cups/log"));
}

#[test]
fn what_cupsd_wrote_is_carried_over_or_reported() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    configure_cups(
        &service,
        &format!(
            "lpadmin -p labels -E -v '{}/?snmp=false' -D 'Zebra #2' -L 'Büro 3' -u allow:ann,bob
        lpadmin -p plain -E -v {0} -u deny:eve -o job-page-limit=50; lpadmin -p plain -c pool
        lpadmin -p laser -E -v file:$HERE/laser.out -P cups/laser.ppd; lpadmin -p laser -c pool
        lpadmin -p far -E -v 'lpd://ann:s3cret@127.0.0.1:1/raw?order=data,control&banner=on'
        lpadmin -p line -E -v 'serial:/dev/ttyS77?baud=19200+bits=8+parity=even+flow=hard'
        lpadmin -p 'desk(1)' -v ipp://127.0.0.1:1/ipp/print
        lpadmin -p usb -E -v 'usb://Acme/Laser?serial=1'; lpadmin -p usb -c pool
        cupsdisable -r 'out of toner' far; cupsreject line; cupsaccept pool; lpadmin -d pool",
            printer.uri()
        ),
    );
    let dry = service.run("./sysvlp import cups cups --dry-run");
    assert_has(&dry.stdout, "8 added, 0 replaced, 0 kept, 1 left out");
    assert_eq!(service.ok("lpstat -v; test ! -e laser.out"), "");

    let ran = service.run("./sysvlp import cups cups");
    assert_eq!(ran.status, 1, "{ran:?}");
    assert_has_all(
        &ran.stdout,
        &[
            "printer usb: left out\n\tIts device needs the usb backend",
            "Not carried over: the login in its device URI.",
            "The setting \"banner\" of the device has no effect.",
            "Not carried over: the member usb.",
            "It is set up as a PostScript printer.",
            "printer desk_1_: added\n\tIt was called \"desk(1)\"",
            "8 added, 0 replaced, 0 kept, 1 left out",
        ],
    );
    assert!(!ran.stdout.contains("s3cret"));
    service.restart();
    assert_has_all(
        &service.ok("lpstat -t -l"),
        &[
            "system default destination: pool\n",
            "members of class pool:\n\tplain\n\tlaser\n",
            "pool accepting requests",
            "device for far: lpd://127.0.0.1:1/raw?order=data,control&banner=on\n",
            "Description: Zebra #2\n",
            "Location: Büro 3\n",
            "Users allowed:\n\t\tann\n\t\tbob\n",
            "Users denied:\n\t\teve\n",
            "Default port settings: 19200 cs8 parenb -parodd -ixon crtscts",
        ],
    );
    assert_has_all(
        &service.ok("lpstat -p far -a line"),
        &["disabled since", "\tout of toner\n", "not accepting", "\tas on the old server\n"],
    );
    assert_has(&service.read("root/etc/lp/printers/far/configuration"), "lpd-first=data");
    service.ok("printf 'a\\n\\0b' | lp -d plain; lp -d laser --wait doc");
    assert_eq!(printer.job(), b"a\n\0b");
    assert!(service.read("laser.out").starts_with("%!PS"));
}

#[test]
fn a_second_run_overwrites_nothing_unless_it_is_asked_to() {
    let service = Service::unstarted("");
    service.write("printers.conf", "\u{feff}<DefaultPrinter p>\r\nDeviceURI socket://127.0.0.1:1\r\nAllowUser @no-such-group\r\n</DefaultPrinter>\r\n");
    service.ok("./sysvlp import cups printers.conf -n; test ! -e root/var");
    service.ok("./sysvlp import cups printers.conf; lpsched");
    assert_has(&service.ok("lpstat -lp"), "Users allowed:\n\t\t(none)\n");
    service.ok(
        "lpadmin -p p -v /dev/null -u allow:ann -o tray=2; lpadmin -p q -v /dev/null; lpadmin -d q",
    );
    let again = json(&service.ok("./sysvlp import cups . --json"));
    assert_eq!(again["totals"]["kept"], 2);
    assert!(again["objects"][0]["notes"][0].as_object().unwrap().keys().eq(["cause", "remedy"]));
    assert_has(
        again["objects"][0]["notes"][0]["cause"].as_str().unwrap(),
        "that had the device socket://127.0.0.1:1",
    );
    assert_eq!(
        service.ok("lpstat -d -v p"),
        "system default destination: q\ndevice for p: /dev/null\n"
    );
    assert_has(&service.ok("./sysvlp import cups . --replace"), "2 replaced");
    let replaced = service.ok("lpstat -d -v p -l -p p; cat root/etc/lp/printers/p/configuration");
    assert_has_all(
        &replaced,
        &["destination: p\n", "socket://127.0.0.1:1", "Users allowed:\n\t\t(none)\n"],
    );
    assert!(!replaced.contains("tray"));
}

#[test]
fn four_thousand_queues_come_over_with_progress() {
    let service = Service::start();
    let entry = |number| {
        format!("<Printer q{number}>\nDeviceURI socket://127.0.0.1:{number}\n</Printer>\n")
    };
    service.write("printers.conf", (1..=4000).map(entry).collect::<String>());
    let ran = service.run("./sysvlp import cups printers.conf");
    assert_has(&ran.stderr, "import: 3500 of 4000 done\n");
    assert_has(&ran.succeeded("import"), "4000 added");
    service.kill();
    assert_eq!(service.ok("lpsched >/dev/null; lpstat -p | grep -c 'is idle'"), "4000\n");
}

#[test]
fn a_file_that_is_cut_short_or_of_another_kind_changes_nothing() {
    let service = Service::start();
    for (file, wanted) in [
        ("<Printer a>\n</Printer>\n<Printer b>\nInfo x\n", "The entry \"b\" has no end."),
        ("laser:bsdaddr=host,laser\n", "line 1: Bad line"),
        ("# nothing\n", "defines no printers"),
    ] {
        service.write("printers.conf", file);
        assert_has(&service.fails("./sysvlp import cups ."), wanted);
    }
    assert_has(&service.fails("./sysvlp import cups bin"), "has no printers.conf");
    assert_eq!(service.ok("lpstat -v"), "");
}

#[test]
fn drivers_defaults_and_policies_come_over() {
    let service = Service::start();
    let entry = |name: &str, more: &str| {
        format!(
            "<Printer {name}>\nDeviceURI file:{}\n{more}</Printer>\n",
            service.path(&format!("{name}.out")).display()
        )
    };
    let rules = "ErrorPolicy stop-printer\nPageLimit 50\nShared No\nOption number-up 2\nOpPolicy kerberos\nAllowUser @lp\n";
    let share = "<Printer share>\nDeviceURI smb://ann:s3cret@127.0.0.1/laser\n</Printer>\n";
    service.write(
        "etc/cups/printers.conf",
        [entry("laser", rules), entry("zebra", ""), share.into()].concat(),
    );
    service.write(
        "etc/cups/classes.conf",
        "<Class pool>\nPrinter laser\nLocation Hall\nState Stopped\nDenyUser eve\n</Class>\n",
    );
    service.write(
        "etc/cups/ppd/laser.ppd",
        include_str!("../paper/test.ppd").replace("Slot: Upper", "Slot: Lower"),
    );
    service.write(
        "etc/cups/ppd/zebra.ppd",
        "*PPD-Adobe: \"4.3\"\n*NickName: \"Zebra ZPL Label Printer\"\n*cupsFilter: \"application/vnd.cups-raster 50 rastertolabel\"\n\
         *OpenUI *PageSize: PickOne\n*DefaultPageSize: w144h72\n*PageSize w144h72: \"\"\n*CloseUI: *PageSize\n\
         *OpenUI *Resolution: PickOne\n*DefaultResolution: 300dpi\n*Resolution 300dpi: \"\"\n*CloseUI: *Resolution\n",
    );
    let report = service.ok("./sysvlp import cups . --set-dialect");
    assert!(
        report.contains("\"printer-op-policy=kerberos\" has no effect")
            && !report.contains("s3cret"),
        "{report}"
    );
    service.ok("lp -d LASER --wait doc; lp -d zebra --wait doc");
    assert_has(&service.read("laser.out"), "(lower) pop");
    assert_has(&service.read("zebra.out"), "^PW600");
    let kept = service.ok("lpstat -l -p; lpoptions -p laser; cat root/etc/lp/printers/laser/configuration root/etc/lp/printers/share/login");
    assert_has_all(
        &kept,
        &[
            "printer pool disabled",
            "Location: Hall",
            "\t\teve\n",
            "\t\t@lp\n",
            "number-up=2",
            "printer-is-shared=false",
            "job-page-limit=50",
            "stop-printer",
            "password=s3cret",
        ],
    );
}

#[test]
fn waiting_jobs_come_over_once_in_their_order_and_with_their_holds() {
    let service = Service::start();
    let run = format!("{}/files/usr/bin/lp -d p", CUPS.display());
    configure_cups(
        &service,
        &format!(
            "lpadmin -p p -E -v file:$HERE/p.out; cupsdisable p
            echo one | {run} -U games -n 2; echo held | {run} -H hold; echo first | {run} -q 90 -o raw; {run} doc doc
            {run} doc; {}/files/usr/bin/cancel 5; cupsreject -r Moving p
            kill -HUP $(/usr/bin/pgrep -f $HERE/cups/cupsd.conf)
            until [ -s cups/printers.conf ] && [ -s cups/spool/c00004 ]; do /bin/sleep 0.1; done
            ./sysvlp import cups cups -n >while-running || true",
            CUPS.display()
        ),
    );
    assert_has(&service.read("while-running"), "job 1: left out\n\tCUPS is running");
    assert_has(&service.ok("./sysvlp import cups cups --no-jobs"), "1 added");
    let report = service.ok("./sysvlp import cups cups");
    assert_has_all(
        &report,
        &["job 4: added\n\tIt is now request p-4.\n", "CUPS still has these jobs", "4 added"],
    );
    assert_has(&service.ok("./sysvlp import cups cups --replace"), "0 added, 1 replaced, 4 kept");
    assert_has_all(&service.ok("lpstat -o -a"), &["p-1                     games", "\tMoving\n"]);
    service.ok("enable p");
    wait_until("all but the held job", || service.queue() == ["p-2"]);
    assert_eq!(service.read("p.out"), "first\none\none\nhello\nhello\n");
}

/// Writes job `number` into the copy's spool, with these keywords and files.
fn spool_job(
    service: &Service,
    number: u32,
    queue: &str,
    keywords: &[(&str, &str)],
    files: &[&str],
) {
    use lpsystem::ipp::message::{JOB_GROUP, KEYWORD, Writer};
    let mut job = Writer::new(5);
    job.begin(JOB_GROUP);
    job.integer("job-state", 3);
    let uri = format!("ipp://old/printers/{queue}");
    let usual = [("job-printer-uri", uri.as_str()), ("job-originating-user-name", "no-account")];
    keywords.iter().chain(&usual).for_each(|(name, value)| job.text(KEYWORD, name, value));
    service.write(&format!("var/spool/cups/c{number:05}"), job.finish());
    (1..).zip(files).for_each(|(place, file)| {
        service.write(&format!("var/spool/cups/d{number:05}-{place:03}"), file)
    });
}

#[test]
fn a_waiting_job_prints_where_and_as_it_would_have_or_else_waits() {
    let service = Service::start();
    let queues = [
        ("Büro", ""),
        ("Bäro", ""),
        ("B_ro", ""),
        ("laser", "MakeModel HP LaserJet Series PCL 4/5\n"),
        ("dymo", "MakeModel DYMO Label Printer\n"),
        ("closed", "AllowUser no-account\n"),
    ];
    let entry = |(name, more)| {
        format!(
            "<Printer {name}>\nDeviceURI file:{}\n{more}</Printer>\n",
            service.path(name).display()
        )
    };
    service.write("etc/cups/printers.conf", queues.map(entry).concat());
    service.write(
        "etc/cups/ppd/laser.ppd",
        "*PPD-Adobe: \"4.3\"\n*NickName: \"HP LaserJet Series PCL 4/5\"\n*OpenUI *Resolution: PickOne\n\
         *DefaultResolution: 600dpi\n*Resolution 600dpi: \"\"\n*CloseUI: *Resolution\n",
    );
    spool_job(
        &service,
        1,
        "B%C3%BCro",
        &[("job-sheets", "standard")],
        &["#PDF-BANNER\nTemplate standard.pdf\n", "u"],
    );
    spool_job(&service, 2, "B%C3%A4ro", &[], &["a"]);
    spool_job(&service, 3, "b_ro", &[], &["plain"]);
    let options =
        [("Duplex", "None"), ("sides", "two-sided-long-edge"), ("print-color-mode", "color")];
    spool_job(&service, 4, "laser", &options, &["text\n"]);
    spool_job(&service, 5, "dymo", &[], &["%PDF-1.4\n"]);
    spool_job(&service, 6, "closed", &[], &["late"]);
    let report = service.run("./sysvlp import cups .").stdout;
    assert_has_all(
        &report,
        &[
            "printer B_ro_3: added\n\tIt was called \"Bäro\"",
            "CUPS would have converted it",
            "Have 'localhost!no-account' in the list",
        ],
    );
    assert!(!report.contains("color"), "{report}");
    service.ok("lpadmin -p closed -u 'allow:localhost!no-account'; ./sysvlp import cups .");
    wait_until("all but the held job", || service.queue() == ["dymo-5"]);
    assert_eq!(
        ["Büro", "Bäro", "B_ro", "dymo", "closed"].map(|name| service.read(name)),
        ["u", "a", "plain", "", "late"]
    );
    assert_has_all(&service.read("laser"), &["\x1b&l0S", "RESOLUTION=600"]);
}
