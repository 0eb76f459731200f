use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::*;

fn printed(options: &str, text: impl AsRef<[u8]>) -> Vec<String> {
    pages(&filter(format!("postprint {options}").trim(), text))
}

#[test]
fn a_page_holds_66_lines_unless_told_otherwise() {
    for (options, second_page_starts) in [
        ("", "67"),
        ("--paper a4", "67"),
        ("-pl", "67"),
        ("-l88", "89"),
        ("-l 5i --lpi 8", "41"),
        ("-l66 --lpi 6 --cpi 10 --width 80", "67"),
        ("-s20", "34"),
        ("-m2", "34"),
    ] {
        let pages = printed(options, numbered_lines(100));
        assert_eq!(pages[1].split(' ').next(), Some(second_page_starts), "{options}");
        assert_eq!(pages.join("\n").replace(' ', "\n") + "\n", numbered_lines(100), "{options}");
    }
}

#[test]
fn form_feeds_make_blank_pages_only_where_meant() {
    assert_eq!(printed("", "\x0ca\x0c\x0cb\n\x0c\n"), ["a", "", "b"]);
    assert_eq!(printed("-l2", "a\nb\n\x0cc\n"), ["a b", "c"]);
}

#[test]
fn selected_pages_are_grouped_on_sheets() {
    assert_eq!(printed("-o4-9 -n2", paged_text(12)), ["page4 page5", "page6 page7", "page8 page9"]);
    assert_eq!(printed("-n4", paged_text(5)), ["page1 page2 page3 page4", "page5"]);
    assert!(refusal("postprint -o13-", paged_text(12)).contains("the document has 12 page(s)"));
}

#[test]
fn long_lines_wrap_and_no_layout_runs_off_the_paper() {
    let line = "W".repeat(300) + "\n";
    assert_eq!(printed("", &line)[0].replace(' ', ""), line.trim());
    let endless = "x".repeat(20_000);
    assert_eq!(printed("", &endless).concat().replace(' ', ""), endless);
    for options in [
        "-pp",
        "-pl",
        "-n2",
        "-n2 -pl",
        "-n6",
        "-n9",
        "-m3",
        "-x2 -y2",
        "--width 200",
        "-fHelvetica",
    ] {
        for (paper, width, height) in [("letter", 612.0, 792.0), ("a4", 595.0, 842.0)] {
            let postscript =
                filter(&format!("postprint --paper {paper} {options}"), line.repeat(170));
            let [left, bottom, right, top] = ink(&postscript);
            let margins = [left, bottom, width - right, height - top];
            assert!(margins.iter().all(|margin| *margin > 16.0), "{options} {paper}: {margins:?}");
        }
    }
}

#[test]
fn offsets_tabs_size_and_orientation_move_the_ink() {
    let at = |options: &str, text: &str| ink(&filter(&format!("postprint {options}"), text));
    let near = |a: f64, b: f64| (a - b).abs() < 0.5;
    let plain = at("-pp", "HHHHHHHHHH");
    let moved = at("-x1 -y0.25", "HHHHHHHHHH");
    assert!(near(moved[0] - plain[0], 72.0) && near(plain[3] - moved[3], 18.0), "{moved:?}");
    assert!(near(at("-pp", "  \tH")[0] - plain[0], 48.0));
    assert!(near(at("-t4", "\tH")[0] - plain[0], 24.0));
    let length = plain[2] - plain[0];
    for (options, factor) in [("-m2", 2.0), ("-s15", 1.5), ("--cpi 6", 2.0)] {
        let larger = at(options, "HHHHHHHHHH");
        assert!(near(larger[2] - larger[0], length * factor), "{options}");
    }
    let turned = at("-pl -s10", "HHHHHHHHHH");
    assert!(near(turned[3] - turned[1], length));
}

#[test]
fn backspace_and_return_overstrike() {
    let by_backspace = filter("postprint", "a\x08_b\x08_ c\nnext\n");
    assert_eq!(by_backspace, filter("postprint", "ab c\r__\nnext\n"));
    let (underlined, plain) =
        (ink(&filter("postprint", "a\x08_b")), ink(&filter("postprint", "ab")));
    assert!(underlined[1] < plain[1] - 0.3 && (underlined[2] - plain[2]).abs() < 0.1);
}

#[test]
fn text_stays_text() {
    let text = r"a) show (b \ \051 'q' `g` - %%Page: 9 9";
    assert_eq!(printed("", format!("{text}\n%%EOF\n")), [format!("{text} %%EOF")]);
}

#[test]
fn latin_greek_and_cyrillic_print_without_the_printers_help() {
    let text = "Größe “œuvre” – €5 Łódź Dvořák Tiếng Ελληνικά Привет ╔═╗";
    let postscript = filter("postprint", text);
    assert_eq!(pages(&postscript), [text]);
    let source = string(&postscript);
    assert!(source.contains("/uni041F{") && !source.contains("/uni0416{"));
    assert!(postscript.is_ascii() && source.lines().all(|line| line.len() <= 255));
}

#[test]
fn a_letter_first_used_late_in_a_long_text_survives_reordering() {
    let filler = format!("{}\n", "x".repeat(90)).repeat(66 * 200);
    let postscript = filter("postprint", format!("Ж\x0c{filler}ЖЯ\x0cЯЖ\n"));
    assert_eq!(pages(&filter("postreverse -o1,202-", postscript)), ["ЯЖ", "ЖЯ", "Ж"]);
}

#[test]
fn an_unprintable_character_is_marked_and_reported() {
    let (postscript, said) = warned("postprint", "ok\na\u{378}b\x1bc\n");
    assert!(said.contains("2 character(s)") && said.contains("U+0378 on line 2, U+001B on line 2"));
    let [left, _, right, _] = ink(&warned("postprint", "\u{378}").0);
    assert!(right - left > 3.0);
    assert_eq!(pages(&postscript)[0].replace(['\u{fffd}', ' '], ""), "okabc");
}

#[test]
fn output_starts_before_the_input_ends() {
    let mut child =
        program("postprint").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let writer = std::thread::spawn(move || while input.write_all(&[b'x'; 4096]).is_ok() {});
    let mut start = [0; 14];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"%!PS-Adobe-3.0");
    assert_eq!(child.wait().unwrap().code(), Some(141));
    writer.join().unwrap();
}

#[test]
fn impossible_requests_are_refused_with_a_reason() {
    for (options, said) in [
        ("-l5000", "smaller than 2 points"),
        ("-s5000", "Not one character fits"),
        ("-m1e308", "Not one character fits"),
        ("-x20", "off the paper"),
        ("-mNaN", "Bad number"),
        ("-f)show(", "Bad name"),
        ("--paper b9", "Use one of A3"),
        ("--encoding klingon", "Bad encoding"),
        ("/nonexistent/file", "Can't read \"/nonexistent/file\""),
    ] {
        let message = refusal(&format!("postprint {options}"), "a");
        assert!(message.contains(said), "{options}: {message}");
    }
}
