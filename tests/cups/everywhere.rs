//! Queues that render, as driverless printers.

use crate::peers::peer;
use crate::support::{Service, assert_has, root_or_skip};

const PAGE: &str =
    "%!PS\n<< /PageSize [595 842] >> setpagedevice 100 100 200 300 rectfill showpage\n";

fn with_printer(flags: &str) -> (Service, String) {
    let service = Service::unstarted("");
    let uri = format!("ipp://127.0.0.1:{}/printers/p", service.start_with_http());
    service.file_printer("p", flags);
    service.write("page.ps", PAGE);
    service.ok("lpsystem 127.0.0.1");
    (service, uri)
}

/// The suites name documents that Debian leaves out, so pages of our own take their names.
fn conformance_report(flags: &str, makes_samples: bool) -> String {
    let (service, uri) = with_printer(flags);
    service.ok(&format!(
        "cp {}/ipp-*.test .; tee document-a4.ps document-letter.ps <page.ps; cp doc doc.txt
        gs -q -sDEVICE=pdfwrite -o - page.ps | tee document-a4.pdf >document-letter.pdf
        gs -q -sDEVICE=jpeg -r10 -o - page.ps | tee color.jpg >gray.jpg",
        peer("cups-ipp-utils/usr/share/cups/ipptool")
    ));
    if makes_samples {
        service.ok(
            "gs -q -sDEVICE=pwgraster -r300 -g300x300 -dcupsColorSpace=18 -dcupsBitsPerColor=8 -o small.pwg -c showpage 2>&1
            names=$(awk '$1 == \"FILE\" { print $2 }' ipp-everywhere.test | sort -u)
            mkdir -p $(dirname $names); tee $names <small.pwg >/dev/null",
        );
    }
    let ipptool = peer("cups-ipp-utils/usr/bin/ipptool");
    service.ok(&format!("{ipptool} -t -I -V 2.0 -f doc.txt {uri} ./ipp-everywhere.test"))
}

#[test]
fn the_conformance_suites_pass_for_office_label_and_receipt_printers() {
    std::thread::scope(|scope| {
        for (flags, makes_samples) in [
            ("-T PS", true),
            ("-T pcl", false),
            ("-T zpl -o media=100x150mm", false),
            ("-T escpos", false),
        ] {
            scope.spawn(move || {
                let report = conformance_report(flags, makes_samples);
                let passes = |name: &str| {
                    report.lines().any(|line| line.contains(name) && line.ends_with("[PASS]"))
                };
                assert!(
                    !report.contains("[FAIL]") && passes("PWG 5100.12") && passes("PWG 5100.14"),
                    "{flags}: {report}"
                );
                assert_eq!(passes("300dpi, sgray-8, gzip"), makes_samples, "{report}");
            });
        }
    });
}

#[test]
fn a_phones_raster_prints_at_its_size_and_a_damaged_upload_prints_nothing() {
    let (service, uri) = with_printer("-T PS -o media=A4 -o banner=never");
    for (device, format, packing) in
        [("pwgraster", "pwg-raster", "gzip"), ("appleraster", "urf", "deflate")]
    {
        service.ok(&format!(": >p.out; gs -q -sDEVICE={device} -r300 -dcupsColorSpace=18 -dcupsBitsPerColor=8 -o dots page.ps 2>&1"));
        let lines = format!(
            "ATTR mimeMediaType document-format image/{format} ATTR keyword compression {packing} COMPRESSION {packing} FILE dots"
        );
        assert_has(&service.ipp(&uri, "Print-Job", &lines), "status-code = successful-ok (");
        service.await_idle();
        let boxes =
            service.ok("gs -q -dBATCH -dNOPAUSE -sDEVICE=pgmraw -r72 -o sheet%d p.out; ls sheet?");
        assert_eq!(boxes, "sheet1\n");
        let sheet = service.bytes("sheet1");
        let dots = &sheet[sheet.len() - 595 * 842..];
        let is_black = |x: usize, y: usize| dots[(841 - y) * 595 + x] < 128;
        assert!(
            is_black(102, 102) && is_black(297, 397) && !is_black(97, 97) && !is_black(303, 403),
            "{format}"
        );
    }
    service.ok(": >p.out; seq 9999 | gzip | head -c 2000 >cut");
    assert_has(
        &service.ipp(&uri, "Print-Job", "ATTR keyword compression gzip FILE cut"),
        "compression-error",
    );
    assert!(service.queue().is_empty() && service.read("p.out").is_empty());
}

#[test]
fn another_server_learns_the_paper_and_prints_without_a_driver() {
    let ((server, uri), desk) = (with_printer("-T pcl"), Service::start());
    desk.ok(&format!("lpadmin -p far -E -v {uri} -m everywhere -o banner=never; lp -d far -o media=Legal -o duplex --wait doc"));
    server.await_idle();
    let sent = server.read("p.out");
    assert!(sent.contains("\x1b&l3A") && sent.contains("\x1b&l1S"), "{sent:.300}");
}

#[test]
fn avahi_finds_the_shared_queues_that_render_for_as_long_as_they_exist() {
    if !root_or_skip() {
        return;
    }
    let service = Service::unstarted("[http]\nlisten = ['*:631']\nannounce = true");
    service.write("avahi.conf", "[server]\nuse-ipv6=no\n[publish]\ndisable-publishing=yes\n");
    service.write(
        "bus.conf",
        "<busconfig><listen>unix:path=/run/bus</listen><policy context='default'><allow user='*'/><allow own='*'/>\
         <allow send_destination='*'/><allow receive_sender='*'/></policy></busconfig>",
    );
    // Avahi wants its account, even where it keeps root.
    let script = "ip link add one type veth peer name two; ip address add 192.0.2.1/24 dev one; ip link set one up; ip link set two up
        (cat /etc/passwd; echo avahi:x:0:0::/:/bin/false) >passwd; (cat /etc/group; echo avahi:x:0:) >group
        mount --bind passwd /etc/passwd; mount --bind group /etc/group
        export DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/bus; dbus-daemon --config-file=bus.conf --fork
        avahi-daemon -f $HERE/avahi.conf --no-drop-root --no-chroot --no-rlimits -D
        lpsched >&2; lpadmin -p laser -v /dev/null -T pcl -L Hall -E; lpadmin -p raw -v /dev/null -m raw -E
        lpadmin -p own -v /dev/null -T pcl -o printer-is-shared=false -E
        finds() { avahi-browse -prt $1 >found; grep -q '^=;one;.*laser' found; }
        await finds _print._sub._ipp._tcp; await finds _universal._sub._ipp._tcp; await finds _ipp._tcp; cat found
        lpadmin -x laser; has_gone() { ! avahi-browse -pt _ipp._tcp | grep laser; }; await has_gone";
    let found = service.on_own_machine(&["avahi-daemon", "avahi-utils"], script);
    for part in [
        ";192.0.2.1;631;",
        "\"rp=printers/laser\"",
        "\"note=Hall\"",
        "\"Duplex=T\"",
        "image/pwg-raster",
        "\"URF=V1.4,",
    ] {
        assert_has(&found, part);
    }
    assert!(!found.contains("printers/raw") && !found.contains("printers/own"), "{found}");
}
