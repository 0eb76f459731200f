use crate::support::assert_has;
use crate::{piobe, printed, with_printer};

#[test]
fn pcl_sets_size_source_duplex_orientation_and_pitch() {
    let service = with_printer("generic.pcl");
    assert_eq!(
        printed(&service, "doc"),
        "\x1bE\x1b&l2A\x1b&l1H\x1b&l0S\x1b&l0O\x1b(0N\x1b(s0p10h0b4099T\x1b&l6Dhello\r\n\x0c\x1bE"
    );
    assert_eq!(
        printed(&service, "-Q4 -u2 -Y2 -z1 -p17 -slineprinter -e+ -l66 doc"),
        "\x1bE\x1b&l26A\x1b&l4H\x1b&l2S\x1b&l1O\x1b(0N\x1b(s0p16.67h3b0T\x1b&l5.28Chello\r\n\x0c\x1bE"
    );
    assert_eq!(printed(&service, "-j0 -J! doc"), "hello\r\n\x0c");
    assert_has(&piobe(&service, "", "-a1 -z1 doc").stderr, "-l45 -w106");
    service.write("pcl", "\x1bEa\nb");
    assert!(printed(&service, "-Y1 pcl").ends_with("\x1b&l6D\x1bEa\nb\x1bE"));
}

#[test]
fn text_goes_round_the_ring_of_code_pages_however_it_was_saved() {
    let service = with_printer("generic.pcl");
    let utf16: Vec<u8> = "\u{feff}é─éł€中\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in ["é─éł€中\n".as_bytes(), "\u{feff}é─éł€中\r\n".as_bytes(), &utf16]
    {
        service.write("text", saved);
        assert_has(&piobe(&service, "", "-j0 -J! text").stderr, "show as _: U+4E2D.");
        assert_eq!(service.bytes("out"), b"\xe9\x1b(12U\xc4\x82\x1b(2N\xb3\x1b(19U\x80_\r\n\x0c");
    }
    for (flags, byte) in [("", 0xe9), ("-X IBM-850", 0x82)] {
        service.write("text", [byte, b'\n']);
        printed(&service, &format!("-j0 -J! {flags} text"));
        assert_eq!(service.bytes("out"), b"\xe9\r\n\x0c");
    }
}

#[test]
fn postscript_takes_text_and_postscript() {
    let service = with_printer("generic.ps");
    let rendered = || {
        service.ok("gs -q -dSAFER -sDEVICE=pdfwrite -o out.pdf - <out; pdfinfo out.pdf; pdftotext out.pdf -")
    };
    piobe(&service, "PIOHEADER=group", "-Q4 -Y1 -u2 -p12 doc").succeeded("piobe");
    assert_has(&service.read("out"), "/Duplex true /Tumble false");
    assert_has(&service.read("out"), "/MediaPosition 1");
    let pages = rendered();
    ["Pages:           2\n", "(A4)", "report", "hello"]
        .iter()
        .for_each(|wanted| assert_has(&pages, wanted));
    printed(&service, "-z1 -2+ -sCourier-Bold doc");
    assert_has(&rendered(), "hello");
    service.write("ps", "%!PS\nshowpage\n");
    assert_eq!(printed(&service, "ps"), "%!PS\nshowpage\n\x04");
}

#[test]
fn matrix_printers_set_pitch_spacing_and_style() {
    let service = with_printer("proprinter.asc");
    assert_eq!(
        printed(&service, "-p20 -v8 -e+ doc"),
        "\x1b:\x0f\x1bA\x09\x1b2\x1bE\x1bH\x1bW\0\x1bCX\x1b6hello\r\n\x0c\x12\x1bA\x0c\x1b2\x1bF\x1bH\x1bW\0"
    );
    assert_has(&piobe(&service, "", "-z1 doc").stderr, "This printer takes 0.");
    let service = with_printer("escp.asc");
    service.write("text", "ü\n");
    printed(&service, "-p12 -u1 -W+ -Q4 text");
    assert_eq!(
        service.bytes("out"),
        b"\x1b@\x1b\x191\x12\x1bM\x1b2\x1bF\x1bH\x1bW\x01\x1bCF\x1bt\x01\x1b6\x81\r\n\x0c\x1b@"
    );
}

#[test]
fn a_pdf_is_rendered_for_pcl_and_postscript_printers() {
    for (printer, parts) in [
        ("generic.pcl", ["\x1b&l26A\x1b&l4H\x1b&l1S", "\x1b*b3M"]),
        ("generic.ps", ["/Duplex true", "%%Page: 1"]),
    ] {
        let service = with_printer(printer);
        service.ok("./sysvlp lprender --to pdf doc >doc.pdf");
        let output = printed(&service, "-Q4 -u2 -Y1 doc.pdf");
        assert!(
            parts.iter().all(|part| output.contains(part)) && !output.starts_with("%PDF"),
            "{printer}"
        );
    }
}

#[test]
fn options_stand_for_flags_and_those_that_cannot_work_are_named() {
    let service = with_printer("generic.pcl");
    let wanted = printed(&service, "-Q4 -Y1 -z1 -p12 doc");
    let ran =
        piobe(&service, "PIOOPTIONS='media=a4 duplex landscape cpi=17 number-up=2'", "-p12 doc");
    assert_eq!((ran.status, service.read("out")), (0, wanted));
    assert_has(&ran.stderr, "can't do the option \"number-up=2\"");
    let service = with_printer("generic.asc");
    assert_eq!(piobe(&service, "PIOOPTIONS=duplex", "doc").status, 0);
    assert_eq!(piobe(&service, "PIOOPTIONS='duplex strict'", "doc").status, 69);
}

#[test]
fn a_pdf_reaches_a_dot_matrix_printer_as_bit_images() {
    for predefined in ["escp.asc", "proprinter.asc"] {
        let service = with_printer(predefined);
        service.ok("./sysvlp lprender --to pdf doc >pdf");
        let sent = printed(&service, "pdf");
        assert!(sent.contains("\x1bL") && !sent.contains("%PDF"), "{predefined}");
    }
}
