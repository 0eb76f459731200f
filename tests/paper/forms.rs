//! Forms with overlays and parts.

use crate::dots::of_zpl;
use crate::sheets::{texts, with_printer};
use crate::support::Service;

const A4: (u32, u32) = (595, 842);

/// Each overlay has its name as a word, and a square that is further right for each.
fn with_form(flags: &str, definition: &str) -> Service {
    let service = with_printer(flags);
    for (at, name) in ["every", "first", "back", "copy"].into_iter().enumerate() {
        service.draw(
            name,
            A4,
            &format!("{} 100 20 20 rectfill 100 50 moveto ({name}) show", 100 + 100 * at),
        );
    }
    service.write("form.fd", definition);
    service
        .ok("lpforms -f form -F form.fd; lpadmin -p p -f allow:form; printf 'one\n\\ftwo\n' >text");
    service
}

pub fn count(bytes: &[u8], wanted: &str) -> usize {
    bytes.windows(wanted.len()).filter(|it| *it == wanted.as_bytes()).count()
}

fn sorted_words(sheets: Vec<String>) -> Vec<String> {
    let sorted = |text: String| {
        Vec::from_iter(std::collections::BTreeSet::from_iter(text.split(' '))).join(" ")
    };
    sheets.into_iter().map(sorted).collect()
}

const FULL: &str = "Overlay: every.pdf\nFirst page overlay: first.pdf\nBack overlay: back.pdf\nPart 2 overlay: copy.pdf\n";

#[test]
fn each_page_is_printed_for_each_part_on_its_overlay_and_with_its_back() {
    let service = with_form("-T PS", FULL);
    service.ok("rm every.pdf first.pdf back.pdf copy.pdf; lpshut; lpsched");
    service.make_document("two", A4, 2, "");
    for (file, [one, two]) in
        [("text", ["one", "two"]), ("two.pdf", ["page1", "page2"]), ("two.ps", ["page1", "page2"])]
    {
        let fronts = [
            format!("first {one}"),
            format!("copy {one}"),
            format!("every {two}"),
            format!("copy {two}"),
        ];
        let expected: Vec<_> =
            fronts.into_iter().flat_map(|front| [front, "back".into()]).collect();
        assert_eq!(sorted_words(texts(&service.sheets(&format!("-f form {file}")))), expected);
        let sent = service.bytes("p.out");
        assert_eq!(
            (count(&sent, "/ReusableStreamDecode"), count(&sent, "/Duplex true")),
            (4, 1),
            "{file}"
        );
        service.ok(&format!("lp -d p -f form --preview seen.pdf {file}"));
        assert_eq!(sorted_words(texts(&service.words_of("seen.pdf"))), expected);
    }
    assert_eq!(sorted_words(texts(&service.sheets("-f form -P2 text")))[0], "every two");
}

#[test]
fn text_meets_its_overlay_in_the_same_place_in_print_and_preview() {
    let service = with_form("-T PS -o media=letter", "Overlay: every.pdf\n");
    service.write("text", format!("{}{:40}X\n", "\n".repeat(9), ""));
    let printed = service.sheets("-f form text");
    service.ok("lpadmin -p p -T pcl; lp -d p -f form --preview seen.pdf text");
    for sheets in [printed, service.words_of("seen.pdf")] {
        let word = |text| sheets[0].iter().find(|it| it.text == text).unwrap();
        assert!(
            (word("X").left - 306.0).abs() < 0.1 && (word("X").bottom - 155.0).abs() < 3.0,
            "{sheets:?}"
        );
        assert!(
            (word("every").left - 100.0).abs() < 0.2 && (word("every").bottom - 794.0).abs() < 2.0
        );
    }
    // In 7,200ths of an inch from the logical page, which starts 17.04 points in.
    assert_eq!(count(&service.sent("-f form text"), "\x1b*p96x15300Y"), 1);
}

/// For each sheet, which of the four squares it has. `None` without GhostPCL.
fn squares(service: &Service) -> Option<Vec<String>> {
    (service.run("command -v gpcl6").status == 0).then(|| {
        service
            .ok("rm -f sheet*; gpcl6 -dNOPAUSE -sDEVICE=pbmraw -r72 -sOutputFile=sheet%02d p.out");
        let of_sheet = |name: &str| {
            let bytes = service.bytes(name);
            let row = &bytes[bytes.len() - 110 * 75..][..75];
            let has = |at: &usize| row[(110 + 100 * at) / 8] == 0xff;
            (0..4).filter(has).map(|at| ["every", "first", "back", "copy"][at]).collect()
        };
        service.ok("ls sheet*").lines().map(of_sheet).collect()
    })
}

#[test]
fn pcl_gets_each_overlay_once_as_a_macro() {
    let service = with_form("-T pcl", FULL);
    service.make_document("two", A4, 2, "");
    service.write("bold", "\x1bE\x1b&l-360u360Z\x1b(s3Bone\r\n\x0ctwo\r\n\x1bE");
    service.write("full", format!("\x1b(s3B{}", "line\n".repeat(70)));
    let (by_page, by_part) =
        (["first", "copy", "every", "copy"], ["first", "every", "copy", "copy"]);
    for (file, fronts, macros) in
        [("text", by_page, 4), ("two.pdf", by_page, 4), ("bold", by_part, 5), ("full", by_part, 5)]
    {
        let sent = service.sent(&format!("-f form {file}"));
        assert_eq!((count(&sent, "y0X"), count(&sent, "y4x")), (macros, 8), "{file}");
        let expected = fronts.map(|front| [front, "back"]);
        squares(&service).inspect(|seen| assert_eq!(seen, expected.as_flattened(), "{file}"));
    }
    service.ok("printf 'Parts: 1\nFirst page overlay: none\nBack overlay:\n' | lpforms -f form -");
    service.write("long", "page\n\x0c".repeat(50));
    assert_eq!(count(&service.sent("-f form long"), "y4x"), 1);
    squares(&service).inspect(|seen| assert_eq!(*seen, ["every"; 50]));
    assert_eq!(service.ok("ls root/etc/lp/forms/form | grep -c overlay"), "1\n");
}

#[test]
fn every_printer_that_prints_pictures_takes_an_overlay() {
    let service = with_form("-T pdf", "Overlay: every.pdf\n");
    service.sent("-f form text");
    assert_eq!(sorted_words(texts(&service.words_of("p.out"))), ["every one", "every two"]);
    service.ok("lpadmin -p p -T escp");
    let sent = service.sent("-f form text");
    assert!(count(&sent, "\x1bL") > 20 && count(&sent, "one") == 0);
    service.ok("echo Page length: 60 | lpforms -f form -; lp -d p -f form --preview seen.pdf text");
    let line_1 =
        service.words_of("seen.pdf")[0].iter().map(|it| it.bottom).fold(f64::MAX, f64::min);
    service.draw("high", A4, "100 797 moveto (high) show");
    service
        .ok("echo Overlay: high.pdf | lpforms -f form -; lp -d p -f form --preview seen.pdf text");
    let words = &service.words_of("seen.pdf")[0];
    assert!(
        words.len() == 2 && words.iter().all(|it| (it.bottom - line_1).abs() < 3.0),
        "{words:?}"
    );
    service.draw("frame", (288, 432), "72 72 72 72 rectfill");
    service.ok("echo Overlay: frame.pdf | lpforms -f form -; lpadmin -p p -T zpl");
    let labels = of_zpl(&service.sent("-f form text"));
    assert!(labels.len() == 2 && labels.iter().all(|it| it.is_black(300, 900) && it.ink()[1] < 40));
}

#[test]
fn a_page_with_transparency_does_not_hide_the_overlay() {
    let service = with_form("-T pdf", "Overlay: every.pdf\n");
    service.write("clear.ps", "%!PS\n0.5 .setfillconstantalpha 300 300 50 50 rectfill showpage\n");
    service
        .ok("gs -q -dALLOWPSTRANSPARENCY -sPAPERSIZE=a4 -sDEVICE=pdfwrite -o clear.pdf clear.ps");
    service.ok("lpadmin -p p -T ipp-pwg");
    assert!(service.sent("-f form clear.pdf").len() > service.sent("clear.pdf").len() + 500);
}

#[test]
fn such_a_form_is_mounted_only_if_it_names_a_paper_and_its_users_still_count() {
    let service = with_form("-T PS", "Overlay: every.pdf\n");
    assert!(service.run("lpadmin -p p -M -f form").stderr.contains("nothing to mount"));
    service.ok("lpforms -f form -P security; lp -d p -f form text");
    service.await_output("lpstat -l -o", "form form is not mounted");
    // The job has been filtered by now, and must get the new overlay all the same.
    service.ok("echo Overlay: copy.pdf | lpforms -f form -; lpadmin -p p -M -f form");
    service.await_idle();
    service.ok("gs -q -sDEVICE=pdfwrite -o p.pdf p.out");
    assert_eq!(sorted_words(texts(&service.words_of("p.pdf"))), ["copy one", "copy two"]);
    service
        .ok("lpforms -f form -l >listed; lpforms -f twin -F listed; lpforms -f twin -u deny:all");
    assert_eq!(service.ok("lpforms -f twin -l").replace("twin", "form"), service.read("listed"));
    assert_eq!(service.ok("stat -c %a root/etc/lp/forms/twin/overlay*"), "600\n");
    service.ok("lpforms -P bond -d; lpforms -f bond -l | grep -qx 'Paper: bond'");
}

#[test]
fn what_cannot_have_its_overlay_is_refused() {
    let service = with_form("-T escp", "Overlay: every.pdf\n");
    service.ok("printf '\\033@text\\n' >commands; head -c 600 every.pdf >short.pdf");
    for (command, words) in [
        ("lp -d p -f form -o raw text", "can't be added"),
        ("lp -d p -f form commands", "can't be added"),
        ("echo Overlay: text | lpforms -f form -", "is not a PDF"),
        ("echo Overlay: short.pdf | lpforms -f form -", "cut short"),
        ("echo Overlay: gone.pdf | lpforms -f form -", "gone.pdf"),
        ("echo Back overlay: back.pdf | lpforms -f form -; lp -d p -f form text", "one side only"),
        ("lpadmin -p p -m raw; lp -d p -f form text", "does not render"),
    ] {
        let ran = service.run(command);
        assert!(ran.status != 0 && ran.stderr.contains(words), "{command}: {}", ran.stderr);
    }
}
