//! PDF, PostScript and pictures, and the data that no printer should get.

use crate::sheets::{assert_holds, texts, with_printer};
use crate::support::{Service, TcpPrinter, assert_has};

const A4: (u32, u32) = (595, 842);

#[test]
fn a_small_page_keeps_its_size_and_a_large_one_is_shrunk() {
    let service = with_printer("-T PS -o media=a4");
    service.make_document("label", (288, 432), 1, "0 0 288 432 rectfill");
    service.make_document("plan", (1191, 842), 1, "0 0 1191 842 rectfill");
    for (arguments, ink) in [
        ("label.pdf", (288, 432)),
        ("-o fit-to-page label.pdf", (537, 806)),
        ("-o print-scaling=fill label.pdf", A4),
        ("-o landscape label.ps", (432, 288)),
        ("-y magnify=0.5 label.pdf", (144, 216)),
        ("plan.pdf", (559, 791)),
    ] {
        service.sent(arguments);
        let found = &service.ink()[0];
        let size = [(found[2] - found[0], ink.0), (found[3] - found[1], ink.1)];
        assert!(
            size.iter().all(|(found, wanted)| found.abs_diff(*wanted as i32) <= 1),
            "{arguments}: {size:?}"
        );
    }
}

#[test]
fn on_pcl_a_document_has_all_its_dots_and_asks_only_for_usual_paper() {
    let service = with_printer("-T pcl");
    service.make_document("label", (288, 432), 2, "20 20 144 72 rectfill");
    let sheets = service.pcl_sheets("label.pdf");
    assert_eq!((sheets.len(), sheets[1].soft_characters), (2, 5));
    assert!((720_000..745_000).contains(&sheets[1].dots), "{}", sheets[1].dots);
    assert!(!service.read("p.out").contains("PAPER="));
    service.make_document("bill", A4, 1, "");
    assert_holds(&service.sent("bill.ps"), "\x1b&l26A");
}

#[test]
fn layout_options_work_on_every_kind_of_document() {
    let service = with_printer("-T PS");
    service.make_document("three", A4, 3, "");
    service.ok("printf 'page1\\fpage2\\fpage3' >three.txt; printf 'page1\n.bp\npage2\n.bp\npage3\n' >three.tr
        (echo 'From: erp'; cat three.pdf) >mailed");
    for file in ["three.pdf", "three.ps", "three.txt", "-T troff three.tr", "mailed"] {
        for (options, pages) in
            [("-o number-up=2", &[2, 1][..]), ("-y group=4", &[3]), ("-o page-ranges=2-", &[1, 1])]
        {
            let sheets = service.sheets(&format!("{options} {file}"));
            assert_eq!(sheets.len(), pages.len(), "{options} {file}");
            // The words in troff's fonts do not survive two conversions as text.
            if file.contains("troff") {
                continue;
            }
            assert_eq!(
                texts(&sheets)
                    .iter()
                    .map(|it| it.replace(' ', "").matches("page").count())
                    .collect::<Vec<_>>(),
                pages,
                "{options} {file}"
            );
        }
    }
    assert_eq!(texts(&service.sheets("-P3 three.pdf three.txt")), ["page3", "page3"]);
}

#[test]
fn a_picture_is_one_page_at_its_true_size() {
    let service = with_printer("-m PS");
    service.make_document("black", (144, 72), 1, "0 0 144 72 rectfill");
    for device in
        ["png16m", "pngalpha", "pngmono", "jpeg", "jpeggray", "tiffg4", "tiff24nc", "tiffgray"]
    {
        service.ok(&format!("gs -q -dSAFER -sDEVICE={device} -r100 -o picture black.pdf"));
        service.sent("picture");
        let sizes: Vec<_> = service
            .ink()
            .iter()
            .map(|it| ((it[2] - it[0] + 2) / 4, (it[3] - it[1] + 2) / 4))
            .collect();
        assert_eq!(sizes, [(36, 18)], "{device}");
    }
}

#[test]
fn a_dot_matrix_printer_gets_pages_as_bit_images() {
    let service = with_printer("-T escp");
    service.make_document("bill", (612, 792), 1, "18 708 72 12 rectfill");
    assert_holds(&service.sent("bill.pdf"), b"\x1bJ\xd8\x1bL\x78\0\xff\xff");
    assert_holds(
        &service.sent("-o printer-resolution=180dpi bill.pdf"),
        b"\x1bJ\xb4\x1b*\x27\xb8\0\xff\xff\xff",
    );
    assert!(service.bytes("p.out").ends_with(b"\r\x0c"));
}

#[test]
fn foreign_data_is_refused_at_submission_unless_it_is_raw_or_listed() {
    let service = with_printer("-m PS");
    service.ok("gzip -k doc; printf '\\033E\\033&l1Oa\\r\\n' >laser; echo '^XA^FDx^FS^XZ' >label");
    for (file, kind) in [
        ("doc.gz", "a compressed file"),
        ("laser", "PCL"),
        ("label", "ZPL"),
        ("doc doc.gz", "a compressed file"),
    ] {
        let refusal = service.fails(&format!("lp -d p {file}"));
        assert!(refusal.contains(kind) && refusal.contains("-o raw"), "{refusal}");
    }
    assert_eq!(service.sent("-o raw doc.gz"), service.bytes("doc.gz"));
    service.ok("lpadmin -p p -m standard -T pcl -I simple,zpl");
    assert_holds(&service.sent("label"), "^XA^FDx^FS^XZ\n");
}

#[test]
fn a_damaged_or_locked_document_fails_with_its_reason_and_prints_nothing() {
    let service = with_printer("-T pcl");
    service.make_document("good", A4, 2, "");
    service.ok("head -c 900 good.pdf >cut; echo '%!PS' >empty; printf '%%!\\n/a {a 1} def a' >deep
        gs -q -dSAFER -sDEVICE=pngmono -o - good.pdf | head -c 100 >picture
        gs -q -dSAFER -sDEVICE=pdfwrite -sOwnerPassword=a -sUserPassword=b -o locked good.pdf");
    for (file, reason) in [
        ("cut", "damaged"),
        ("empty", "no pages"),
        ("deep", "execstackoverflow"),
        ("picture", "damaged"),
        ("locked", "password"),
        ("-P9 good.pdf", "has 2 page(s)"),
    ] {
        assert_has(&service.fails(&format!("lp -d p --wait {file}")), reason);
    }
    assert_eq!(service.read("p.out"), "");
}

#[test]
fn each_pdf_and_copy_reaches_a_pdf_printer_by_itself() {
    let (service, printer) = (Service::start(), TcpPrinter::start());
    service.make_document("bill", A4, 1, "");
    service
        .ok(&format!("lpadmin -p r -m raw -I pdf -v {} -E; lp -d r -n3 bill.pdf", printer.uri()));
    (0..3).for_each(|_| assert_eq!(printer.job(), service.bytes("bill.pdf")));
    for flags in ["-T pdf", "-T unknown -I pdf"] {
        service.file_printer("p", flags);
        let sent = String::from_utf8_lossy(&service.sent("-n2 bill.pdf")).into_owned();
        let jobs: Vec<_> = sent.split("\x1b%-12345X").filter(|job| !job.is_empty()).collect();
        assert_eq!(jobs.len(), 3, "a banner and two copies");
        assert!(
            jobs.iter().all(|job| job.matches("%PDF-").count() == 1 && job.starts_with(['%', '@']))
        );
    }
}

#[test]
fn a_long_conversion_shows_its_page() {
    let service = with_printer("-T pcl");
    service.write(
        "slow",
        "%!\n{ realtime 100 add { dup realtime le {exit} if } loop pop showpage } loop\n",
    );
    service.submit("-d p slow");
    service.await_output("lpstat -l -o", "its slow filter is at page ");
    service.ok("cancel p-1");
    service.await_idle();
}

#[test]
fn an_eps_picture_that_does_not_end_its_page_is_a_sheet() {
    let service = with_printer("-T PS");
    service
        .write("logo", "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 144 72\n0 0 144 72 rectfill\n");
    service.sent("logo");
    let sizes: Vec<_> = service.ink().iter().map(|it| (it[2] - it[0], it[3] - it[1])).collect();
    assert!(matches!(sizes[..], [(144..=145, 72..=73)]), "{sizes:?}");
}

#[test]
fn a_tiff_with_a_palette_has_its_colours() {
    // 96 dots in a row, of which the first half have the colour 1, which is black.
    let tags = [(256, 96), (257, 1), (258, 1), (259, 1), (262, 3), (273, 122), (278, 1), (279, 12)];
    let entry = |tag: u16, count: u32, value: u32| {
        [&tag.to_le_bytes()[..], &[3, 0], &count.to_le_bytes(), &value.to_le_bytes()].concat()
    };
    let entries = tags.map(|(tag, value)| entry(tag, 1, value)).concat();
    let palette = [255, 255, 0, 0].repeat(3);
    let file = [
        &b"II*\0\x08\0\0\0\x09\0"[..],
        &entries,
        &entry(320, 6, 134),
        &[0; 4],
        &[255; 6],
        &[0; 6],
        &palette,
    ];
    let service = with_printer("-T PS -o media=letter");
    service.write("picture", file.concat());
    service.sent("picture");
    let sheet = service.ok("gs -q -dSAFER -sDEVICE=pbm -r72 -o - p.out | sed 1,3d | tr -d '\\n'");
    let black = [sheet.find('1'), sheet.rfind('1')].map(|at| at.unwrap() % 612);
    assert_eq!(black, [270, 305]);
}

#[test]
fn postscript_that_lacks_the_pages_it_promises_fails() {
    let service = with_printer("-T pcl");
    service.make_document("three", (595, 842), 3, "");
    let whole = service.read("three.ps");
    let between_pages =
        whole[..whole.find("%%Page: 3").unwrap()].replace("%%EndC", "%%Pages: 3\n%%EndC");
    for short in [&between_pages, &whole[..whole.rfind("showpage").unwrap()]] {
        service.write("short.ps", short);
        assert!(service.run("lp -d p --wait short.ps").stderr.contains("2 of 3 pages"));
    }
    assert_eq!(service.bytes("p.out"), b"");
}

#[test]
fn a_preview_says_when_only_the_printer_knows_the_code_page() {
    let service = with_printer("-T pcl");
    service.write("text", b"Gr\xfc\xdfe\n");
    assert!(service.run("lp -d p --preview seen.pdf text").stderr.contains("its own code page"));
    assert_eq!(service.run("lp -d p -y encoding=cp1252 --preview seen.pdf text").stderr, "");
}

#[test]
fn a_long_document_has_all_its_pages() {
    let service = with_printer("-T pdf");
    service.make_document("long", (595, 842), 120, "");
    service.sent("-P 1,120 long.pdf");
    assert_eq!(texts(&service.words_of("p.out")), ["page1", "page120"]);
}

#[test]
fn pdfs_that_are_joined_end_to_end_all_print() {
    let service = with_printer("-T PS");
    service.make_document("two", (595, 842), 2, "");
    service.make_document("one", (595, 842), 1, "");
    service.ok("cat two.pdf one.pdf >joined; head -c 2000 one.pdf | cat two.pdf - >cut");
    assert_eq!(texts(&service.sheets("joined")), ["page1", "page2", "page1"]);
    assert_has(&service.fails("lp -d p --wait cut"), "cut short");
}

#[test]
fn copies_that_postscript_asks_for_come_out_on_other_printers_too() {
    let service = with_printer("-T zpl");
    service.write(
        "java.ps",
        "%!PS\n<< /PageSize [288 432] /NumCopies 3 >> setpagedevice 9 9 99 99 rectfill showpage\n",
    );
    assert_eq!(String::from_utf8_lossy(&service.sent("java.ps")).matches("^XZ").count(), 3);
}
