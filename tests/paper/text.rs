//! Text in every script and however it was saved, on each kind of printer.

use crate::sheets::{assert_holds, texts, with_printer};
use crate::support::assert_has;

const BILL: &str = "Müller & Söhne 1 234,00 €\nnext\n";

#[test]
fn unicode_text_prints_as_itself_on_pcl_however_it_was_saved() {
    let service = with_printer("-T pcl");
    let utf16 = format!("\u{feff}{BILL}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let marked = format!("\u{feff}{}", BILL.replace('\n', "\r\n"));
    for saved in [BILL.into(), marked.into_bytes(), BILL.replace('\n', "\r").into_bytes(), utf16] {
        service.write("bill", saved);
        let sheets = service.pcl_sheets("bill");
        assert_eq!(sheets[0].text.trim_ascii(), b"M\xfcller & S\xf6hne 1 234,00 \x80\nnext");
        assert_holds(&service.bytes("p.out"), b"M\x1b(19U\xfc");
    }
}

#[test]
fn what_no_symbol_set_has_goes_once_as_a_soft_font() {
    let service = with_printer("-T pcl");
    service.write("russian", "Привет 日本\n".repeat(600));
    let sheets = service.pcl_sheets("russian");
    assert_eq!(sheets.iter().map(|sheet| sheet.soft_characters).collect::<Vec<_>>(), [8 * 60; 10]);
    assert!(service.bytes("p.out").len() < 25_000);
}

#[test]
fn no_job_ends_in_a_blank_sheet() {
    let (laser, matrix) = (with_printer("-T pcl"), with_printer("-T escp"));
    let full = "line\n".repeat(60);
    for data in [
        "a\n\x0c",
        "a\x0c\n\n",
        &full,
        &format!("{full}\x0c"),
        "\x1bE\x1b(s3Ba\r\n\x0c\x1bE",
        "\x1b(s3Ba\n\x0c",
        "\x1b%-12345X@PJL ENTER LANGUAGE=PCL\na\x0c",
    ] {
        laser.write("data", data);
        assert_eq!(laser.pcl_sheets("-n2 data").len(), 2, "{data:?}");
        assert_eq!(laser.sent("-o raw data"), data.as_bytes());
    }
    for (data, form_feeds) in [
        ("a\n\x0c", 1),
        ("a\x0c\n", 1),
        ("\x1b@a\r\n\x0c\x1b@", 1),
        ("\x1b@a\n", 1),
        (&"a\n".repeat(66), 1),
        (&("a\n".repeat(66) + "\x0cb"), 1),
    ] {
        matrix.write("data", data);
        assert_eq!(
            matrix.sent("data").iter().filter(|byte| **byte == 0x0c).count(),
            form_feeds,
            "{data:?}"
        );
    }
}

#[test]
fn a_page_holds_the_lines_that_were_asked_for_and_resuming_skips_none() {
    let service = with_printer("-T pcl");
    service.ok("seq 66 >short; seq 150 >long");
    assert_eq!(service.pcl_sheets("-o length=66 short").len(), 1);
    for options in ["", "-o length=66", "-o lpi=8"] {
        let words = |flags| {
            service
                .pcl_sheets(&format!("{options} {flags} long"))
                .iter()
                .map(|it| it.words())
                .collect::<Vec<_>>()
        };
        assert_eq!(words("")[1..], words("-P 2-"), "{options}");
    }
}

#[test]
fn a_report_keeps_its_columns_and_lines_on_one_sheet_of_postscript() {
    let service = with_printer("-T PS -o media=a4");
    for (options, columns) in
        [("width=132", 132), ("cpi=17", 132), ("cpi=10", 80), ("lpi=6", 80), ("width=80", 140)]
    {
        let line = format!("{}1,234.50", "x".repeat(columns - 8));
        service.write("report", format!("{line}\n").repeat(66));
        let sheets = service.sheets(&format!("-o {options} report"));
        assert_eq!(texts(&sheets), [[&*line; 66].join(" ")], "{options}");
        assert!(sheets[0].iter().all(|word| word.left >= 17.5 && word.right <= 578.0), "{options}");
    }
}

#[test]
fn a_form_has_its_exact_pitch() {
    let service = with_printer("-T PS -o media=letter");
    service.ok("echo 'Page length: 66' | lpforms -f invoice -; lpadmin -p p -f allow:invoice -M -f invoice");
    service.write("rows", format!("a{}b\n", " ".repeat(78)).repeat(66));
    let sheets = service.sheets("-f invoice rows");
    let of = |text: &str| sheets[0].iter().filter(|word| word.text == text).collect::<Vec<_>>();
    assert_eq!((sheets.len(), of("b").len()), (1, 66));
    assert!((of("a")[65].bottom - of("a")[0].bottom - 65.0 * 12.0).abs() < 0.5);
    assert!((of("b")[0].left - of("a")[0].left - 79.0 * 7.2).abs() < 0.5);
}

#[test]
fn a_line_too_wide_for_the_carriage_gets_a_pitch_that_fits() {
    assert_holds(&with_printer("-T escp").sent("-o width=132 doc"), "\x1bP\x0f");
}

#[test]
fn a_named_code_page_is_selected_and_gets_text_and_titles_in_any_encoding() {
    for (kind, selection) in [
        ("pcl", &b"\x1b(12U"[..]),
        ("escp", b"\x1b(t\x03\0\x01\x03\0\x1bt\x01"),
        ("proprinter", b"\x1b[T\x04\0\0\0\x03\x52"),
    ] {
        let service = with_printer(&format!("-T {kind} -I cp850"));
        for saved in ["Müller\n".as_bytes(), b"M\x81ller\n", b"M\xfcller\n"] {
            service.write("name", saved);
            [selection, b"\x81ller"]
                .iter()
                .for_each(|part| assert_holds(&service.sent("name"), part));
        }
        service.ok("lpadmin -p p -o banner");
        assert_holds(&service.sent("-t Müller doc"), b"\x81ller");
    }
}

#[test]
fn the_printers_own_bytes_and_commands_pass_unchanged() {
    let service = with_printer("-T escp");
    service.write("own", b"M\x81ller \x1b!\x88x\x1b3\n\x1bK\x02\0\n\xfc\n");
    assert_eq!(
        service.sent("own"),
        b"\x1b@\rM\x81ller \x1b!\x88x\x1b3\n\x1bK\x02\0\n\xfc\r\n\r\x0c"
    );
    service.write("mixed", [&b"\x1b!\x88"[..], "ü€\n".as_bytes()].concat());
    assert_holds(&service.sent("mixed"), b"\x1b!\x88\x1bt\x01\x1b6\x81\x1bL\x0c\0");
}

#[test]
fn dot_matrix_printers_take_the_code_pages_of_east_asia() {
    for (code_page, bytes) in [
        ("gb18030", b"\xd6\xd0"),
        ("shift-jis", b"\x92\x86"),
        ("big5", b"\xa4\xa4"),
        ("euc-kr", b"\xf1\xe9"),
    ] {
        let service = with_printer(&format!("-T escp -I {code_page}"));
        for saved in ["中\n".as_bytes(), bytes] {
            service.write("text", saved);
            assert_holds(&service.sent("text"), bytes);
        }
    }
}

#[test]
fn every_script_keeps_its_columns_and_an_alphabet_has_one_face() {
    let service = with_printer("-T PS");
    service.write("scripts", "abcdef  |\nZażółć  |\n日本語  |\nשלום    |\nمرحبا   |\n");
    let sheets = service.sheets("scripts");
    let bars: Vec<_> =
        sheets[0].iter().filter(|word| word.text == "|").map(|word| word.left.round()).collect();
    assert_eq!(bars, [bars[0]; 5]);
    ["Zażółć", "日本語"]
        .iter()
        .for_each(|word| assert_has(&texts(&sheets)[0].replace(' ', ""), word));
    assert_holds(&service.bytes("p.out"), "/uni0061{");
    service.ok("lpadmin -p p -o banner");
    assert_has(&texts(&service.sheets("-t Zażółć doc"))[0], "Zażółć");
}

#[test]
fn a_letter_that_no_font_has_is_named_at_submission_with_its_package() {
    let service = with_printer("-T pcl");
    service.write("rare", "\u{31350}\n");
    assert_has(&service.run("lp -d p rare").stderr, "fonts-noto-cjk");
    assert_has(&service.fails("lp -d p -o strict rare"), "U+31350");
}

#[test]
fn what_old_programs_leave_in_text_prints_as_it_always_did() {
    let (laser, matrix) = (with_printer("-T pcl"), with_printer("-T escp"));
    laser.write("padded", "a\0\0\x07 b\n\x1a\x1a");
    assert_eq!(laser.pcl_sheets("padded")[0].words(), ["a", "b"]);
    laser.write("setup", "\x1b&l1O");
    assert!(laser.sent("setup doc").ends_with(b"\x1b&l1Ohello\r\x0c"));
    laser.ok("echo 'Page length: 66' | lpforms -f long -; lpadmin -p p -f allow:long -M -f long");
    assert_holds(&laser.sent("-f long doc"), "x4500Yhello");
    matrix.write("coloured", "\x1b[1mb\x1b(B\x1b[m\nnext\n");
    assert!(matrix.sent("coloured").ends_with(b"\x1b[m\r\nnext\r\n\r\x0c"));
}

#[test]
fn a_pcl_banner_is_on_the_printers_paper() {
    let service = with_printer("-T pcl -o banner -o media=a4");
    assert_eq!(service.pcl_sheets("doc").len(), 2);
    assert_eq!(service.read("p.out").matches("PAPER=A4").count(), 2);
}
