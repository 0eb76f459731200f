//! Receipts in ESC/POS.

use crate::dots::of_escpos;
use crate::sheets::{assert_holds, with_printer};
use crate::support::Service;

const FEED: &[u8] = b"\x1bd\x05";

fn sent(service: &Service, flags: &str, data: impl AsRef<[u8]>) -> String {
    service.write("receipt", data);
    service.sent(&format!("{flags} receipt")).escape_ascii().to_string()
}

#[test]
fn text_is_in_the_printers_font_and_the_right_code_page() {
    let service = Service::start();
    service.file_printer("p", "-T escpos");
    let cafe = r"\x1b@Caf\x1bt\x00\x82 \x9c5 \x1bt\x13\xd53\n\x1bd\x05";
    assert_eq!(sent(&service, "", "Café £5 €3\n\n\n"), cafe);
    assert_eq!(sent(&service, "", "\u{feff}Café £5 €3\r\n"), cafe);
    assert_eq!(sent(&service, "", "Да"), r"\x1b@\x1bt\x11\x84\xa0\n\x1bd\x05");
    service.ok("lpadmin -p p -I cp858");
    assert_eq!(sent(&service, "", "£€"), r"\x1b@\x1bt\x13\x9c\xd5\n\x1bd\x05");
}

#[test]
fn other_scripts_are_dots_and_wrap_at_the_margin() {
    let service = with_printer("-T escpos -o media=58mm");
    service.write("receipt", "寿司".repeat(9));
    let bytes = service.sent("receipt");
    let characters: Vec<_> = bytes[2..][..16 * 77].chunks(77).collect();
    assert!(characters.iter().all(|it| it.starts_with(b"\x1b*\x21\x18\0") && it[5..] != [0; 72]));
    assert!(bytes[2 + 16 * 77..].starts_with(b"\n\x1b*"));
}

#[test]
fn commands_pass_whole() {
    let service = with_printer("-T escpos -I cp858");
    let commands = b"\x1b!\x88\x1bp\0\x19\xfa\x1dv0\0\x01\0\x03\0\n\xc3\xa9\x1dVB\n";
    let expected = [b"\x1b@\x1bt\x13\xd5\n", &commands[..]].concat().escape_ascii().to_string();
    assert_eq!(sent(&service, "", [b"\x1b@\xe2\x82\xac\n", &commands[..]].concat()), expected);
    service.ok("lpadmin -p p -I simple -o cut=full -o drawer");
    let picture = [&b"\x1dv0\0\x10\0\x10\0"[..], &[1, 2, 3, 4].repeat(64)].concat();
    for start in [&b"\x1b@\x1bt\x02Caf\x82\r\nx\n"[..], b"Total\n", &picture] {
        let ready = [start, commands].concat();
        assert_eq!(sent(&service, "", &ready), ready.escape_ascii().to_string());
    }
}

#[test]
fn the_cutter_and_the_drawer_work_when_asked() {
    let service = with_printer("-T escpos");
    assert_eq!(
        sent(&service, "-o cut=full -o drawer", "a\n"),
        r"\x1b@a\n\x1dVA\x00\x1bp\x00\x19\xfa"
    );
    assert_eq!(sent(&service, "-o cut", "a\n\x0cb\x0c"), r"\x1b@a\n\x1dVB\x00\x1b@b\n\x1dVB\x00");
    assert_eq!(sent(&service, "-o cut", "\x1bE\x01a"), r"\x1bE\x01a\n\x1dVB\x00");
    assert_eq!(sent(&service, "-o drawer=2", "\n"), r"\x1bp\x01\x19\xfa");
    let ran = service.run("lp -d p -o cut=half receipt");
    assert!(ran.stderr.contains("partial, full"), "{}", ran.stderr);
}

#[test]
fn a_document_fits_the_roll_and_loses_its_blank_tail() {
    let service = with_printer("-T escpos");
    service.draw("roll", (227, 2000), &service.barcode(("CODE128", "4711"), (50, 1900), 1.0));
    let bytes = service.sent("roll.pdf");
    let (dots, rest) = of_escpos(&bytes);
    assert_eq!((dots.scan(&service), rest), (vec!["CODE-128:4711".into()], FEED));
    assert!(
        matches!(dots.ink(), [_, _, 160..=162, 141..=142]) && dots.0.len() < 300,
        "{:?}",
        dots.ink()
    );
    service.draw("a4", (595, 842), "50 700 500 100 rectfill");
    for (roll, width) in [("80mm", 576), ("58mm", 384)] {
        let (dots, _) = of_escpos(&service.sent(&format!("-o media={roll} a4.pdf")));
        assert!(
            (width - 4..=width).contains(&dots.ink()[2]) && dots.0.len() < width / 4,
            "{:?}",
            dots.ink()
        );
    }
    service.ok("echo text >text; lp -d p --preview seen.pdf text");
    assert_holds(service.ok("pdfinfo seen.pdf").as_bytes(), "204.296 x");
}
