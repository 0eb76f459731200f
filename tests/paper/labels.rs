//! Labels in ZPL and EPL.

use std::io::Read;
use std::net::TcpListener;

use crate::dots::{Dots, of_epl, of_zpl};
use crate::sheets::{assert_holds, with_printer};
use crate::support::Service;

const LABEL: (u32, u32) = (288, 432);
const SCANNED: [&str; 3] = ["CODE-128:1Z999AA10123", "EAN-13:4006381333931", "QR-Code:parcel-4711"];

fn barcodes(service: &Service, module: f64) -> String {
    [
        service.barcode(("CODE128", "1Z999AA10123"), (30, 340), module),
        service.barcode(("EANX", "400638133393"), (30, 240), module),
        service.barcode(("QRCODE", "parcel-4711"), (30, 60), 2.0 * module),
    ]
    .concat()
}

fn label(service: &Service, arguments: &str) -> Dots {
    let labels = of_zpl(&service.sent(arguments));
    assert_eq!(labels.len(), 1, "{arguments}");
    labels[0].clone()
}

/// With Ghostscript alone, and then with `sysvlp-render` and a Ghostscript that fails.
fn with_each_interpreter(service: &Service, check: impl Fn()) {
    check();
    std::fs::copy(env!("CARGO_BIN_EXE_sysvlp-render"), service.path("render")).unwrap();
    service.ok("install render sysvlp-render; ln -s /bin/false root/usr/lib/lp/bin/gs");
    check();
}

#[test]
fn a_page_keeps_its_size_and_place_at_each_resolution() {
    let service = with_printer("-T zpl");
    service.draw("box", LABEL, "72 288 144 72 rectfill");
    service.draw("wide", (432, 288), "72 72 288 72 rectfill");
    with_each_interpreter(&service, || {
        for dots in [203, 300, 600] {
            let ink = label(&service, &format!("-o printer-resolution={dots}dpi box.pdf")).ink();
            assert_eq!(ink, [dots, dots, 2 * dots, dots]);
        }
        assert_eq!(label(&service, "wide.pdf").ink()[2..], [203, 812]);
    });
}

#[test]
fn barcodes_scan_at_widths_that_do_not_fall_on_the_dots() {
    let service = with_printer("-T zpl");
    let modules = [0.8, 0.94, 1.2];
    for module in modules {
        service.draw(
            &format!("m{module}"),
            LABEL,
            &format!("0 0 0.4 setrgbcolor {}", barcodes(&service, module)),
        );
    }
    with_each_interpreter(&service, || {
        for module in modules {
            let dots = label(&service, &format!("m{module}.pdf"));
            assert_eq!(dots.scan(&service), SCANNED, "{module}");
            // Every row of a bar is the same.
            assert!(dots.0[125..250].iter().all(|row| *row == dots.0[125]), "{module}");
        }
    });
    service.ok("rm root/usr/lib/lp/bin/gs; lpadmin -p p -T epl");
    assert_eq!(of_epl(&service.sent("m0.94.ps"))[0].scan(&service), SCANNED);
}

#[test]
fn a_label_in_the_corner_of_a_sheet_is_cropped_and_not_shrunk() {
    let service = with_printer("-T zpl");
    let content = format!("{} 10 10 268 412 rectstroke", barcodes(&service, 1.0));
    service.draw("a4", (595, 842), &format!("20 390 translate {content}"));
    service.draw("letter", (612, 792), &format!("500 450 translate 90 rotate {content}"));
    service.draw("full", (595, 842), "0 0 595 842 rectfill");
    with_each_interpreter(&service, || {
        for file in ["a4.pdf", "letter.pdf"] {
            let dots = label(&service, file);
            assert!(matches!(dots.ink()[2..], [758..=760, 1164..=1166]), "{file} {:?}", dots.ink());
            assert_eq!(dots.scan(&service), SCANNED);
        }
        let ran = service.run("lp -d p --output shrunk full.pdf");
        assert!(ran.stderr.contains("shrunk to 46%"), "{}", ran.stderr);
        assert!(matches!(
            label(&service, "-o fit-to-page full.pdf").ink(),
            [16..=18, _, 777..=779, _]
        ));
    });
}

#[test]
fn a_bitmap_keeps_its_dots_and_a_photograph_is_dithered() {
    let service = with_printer("-T zpl");
    service.draw("codes", LABEL, &barcodes(&service, 1.06));
    service.ok("pdftoppm -r 203 -mono -png -singlefile codes.pdf bitmap");
    service.ok("pdftoppm -r 300 -jpeg -singlefile codes.pdf scan");
    let ramp = "0 0 translate 288 432 scale 256 1 8 [256 0 0 1 0 0] \
                256 string 0 1 255 {1 index exch dup put} for image";
    service.draw("photo", LABEL, ramp);
    with_each_interpreter(&service, || {
        assert_eq!(label(&service, "bitmap.png").scan(&service), SCANNED);
        assert_eq!(label(&service, "scan.jpg").scan(&service), SCANNED);
        let photo = label(&service, "photo.pdf");
        let shades = [20, 300, 450, 600, 780].map(|x| photo.shade(x, 500));
        assert!(
            shades.is_sorted_by(|a, b| a > b) && shades[0] == 1.0 && shades[4] == 0.0,
            "{shades:?}"
        );
    });
}

#[test]
fn each_page_is_a_label_and_only_what_was_asked_for_is_set() {
    let service = with_printer("-T zpl");
    service.make_document("three", LABEL, 3, "");
    let commands = |arguments| {
        let sent = String::from_utf8(service.sent(arguments)).unwrap();
        sent.lines().filter(|line| !line.starts_with("^FO")).collect::<String>()
    };
    assert_eq!(commands("three.pdf"), "^XA^PW812^LL1218^XZ".repeat(3));
    assert_eq!(commands("-n5 -P2-3 three.pdf"), "^XA^PW812^LL1218^PQ5^XZ".repeat(2));
    assert_eq!(commands("-n2 -o collate three.pdf"), "^XA^PW812^LL1218^XZ".repeat(6));
    let all =
        "-P1 -o 'darkness=8 speed=4 media-tracking=mark label-mode=peel media=100x150mm' three.pdf";
    assert_eq!(commands(all), "^XA~SD08^PR4^MNM^MMP^PW799^LL1199^XZ");
    let [left, top, ..] = label(&service, "-P1 three.pdf").ink();
    let moved = label(&service, "-P1 -o left-offset=-2mm -o top-offset=0.1in three.pdf").ink();
    assert_eq!(moved[..2], [left - 16, top + 20]);
    for (option, remedy) in
        [("darkness=31", "0 to 30"), ("media=a4", "4x6in"), ("duplex", "one-sided")]
    {
        let ran = service.run(&format!("lp -d p -o strict -o {option} three.pdf"));
        assert!(ran.status != 0 && ran.stderr.contains(remedy), "{}", ran.stderr);
    }
    service.ok("lpadmin -p p -T epl");
    let sent = service.sent(&format!("-n3 {all}"));
    assert!(
        sent.starts_with(b"\nq799\nD4\nS4\nQ1199,B25+0\nOP\nN\nGW") && sent.ends_with(b"\nP3\n")
    );
}

#[test]
fn ready_labels_pass_byte_for_byte_and_there_is_no_banner() {
    let service = Service::start();
    let zpl: &[&[u8]] = &[
        b"^XA\n^CI28^FO50,50^FDM\xc3\xbcller^FS\n^XZ",
        b"Label for order 12\n^xa^fo50,50^fdx^fs^xz\n",
        b"~JC\n",
        b"~DYR:LOGO,B,G,4,1,\0\n\x01\x02",
    ];
    let epl: &[&[u8]] = &[b"\nN\nGW0,0,1,3,\n\0\xff\nP1\n", b"FR\"SLIP\"\n?\nany text\nP1\n"];
    for (kind, files) in [("zpl", zpl), ("epl", epl)] {
        service.file_printer("p", &format!("-T {kind} -o darkness=20"));
        for data in files {
            service.write("ready", data);
            assert_eq!(service.sent("ready"), *data);
            assert_eq!(service.sent("-n2 ready"), data.repeat(2));
        }
    }
    service.write("ready", zpl[0]);
    assert!(service.run("lp -d p ready").stderr.contains("seems to be ZPL"));
    service.ok("lpadmin -p p -T zpl -o banner=always; echo text >text");
    assert_eq!(of_zpl(&service.sent("text")).len(), 2);
}

#[test]
fn text_has_its_pitch_and_long_lines_are_narrowed() {
    let service = with_printer("-T zpl -o media=4x2in");
    service.write("text", format!("{}\n\n\n\n\n\n█\x0cMüller Ελλάδα\x0c", "█".repeat(20)));
    let labels = of_zpl(&service.sent("text"));
    assert_eq!(labels.len(), 2);
    assert!(matches!(labels[0].ink()[2..], [404..=410, 230..=246]), "{:?}", labels[0].ink());
    service.write("text", "█".repeat(70));
    assert!(matches!(label(&service, "text").ink()[2..], [780..=790, ..40]));
    service.ok("lp -d p --preview label.pdf text");
    assert_holds(service.ok("pdfinfo label.pdf").as_bytes(), "288 x 144 pts");
}

#[test]
fn the_first_label_leaves_before_the_last_is_drawn() {
    let (service, printer) = (Service::start(), TcpListener::bind("127.0.0.1:0").unwrap());
    service.ok(&format!("lpadmin -p p -T zpl -v socket://{} -E", printer.local_addr().unwrap()));
    service.make_document("many", LABEL, 2000, "");
    service.submit("-d p many.pdf");
    let (mut connection, mut start) = (printer.accept().unwrap().0, [0; 3]);
    connection.read_exact(&mut start).unwrap();
    assert_eq!(&start, b"^XA");
    // The renderer is still at work.
    service.ok(
        "for pid in $(pgrep -x lprender); do cat /proc/$pid/environ; done | grep -qF \"$LP_ROOT\"",
    );
    service.ok("cancel p-1");
    service.await_idle();
}

#[test]
fn a_damaged_document_fails_and_sends_nothing() {
    let service = with_printer("-T zpl");
    service.draw("codes", LABEL, &barcodes(&service, 1.0));
    let mut pdf = service.bytes("codes.pdf");
    let end = pdf.windows(9).position(|it| it == b"endstream").unwrap();
    pdf[end - 100..end - 94].copy_from_slice(b"\xff\0\xff\0\xff\0");
    service.write("bad.pdf", pdf);
    std::fs::copy(env!("CARGO_BIN_EXE_sysvlp-render"), service.path("render")).unwrap();
    let ran = service.run("install render sysvlp-render; lp -d p --wait bad.pdf");
    assert!(ran.status != 0 && ran.stderr.contains("damaged"), "{}", ran.stderr);
    assert_eq!(service.bytes("p.out"), b"");
}

#[test]
fn ghostscript_goes_on_from_a_page_that_the_quick_interpreter_is_unsure_of() {
    let service = with_printer("-T zpl");
    let pages = "0 0 72 72 rectfill showpage showpage 0 0 144 72 rectfill showpage";
    service.write("gap.ps", format!("%!PS\n<< /PageSize [288 432] >> setpagedevice {pages}\n"));
    std::fs::copy(env!("CARGO_BIN_EXE_sysvlp-render"), service.path("render")).unwrap();
    service.ok("install render sysvlp-render");
    let labels = of_zpl(&service.sent("gap.ps"));
    let black: Vec<_> = labels.iter().map(|it| [100, 300].map(|x| it.is_black(x, 1100))).collect();
    assert_eq!(black, [[true, false], [false, false], [true, true]]);
}
