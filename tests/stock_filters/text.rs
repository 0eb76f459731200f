use crate::support::*;

const LETTER: &str = "Chère Zoë,\n\tvoilà 5 € pour l’été.\n\x0cGrüße\n";
const LETTER_1252: &[u8] =
    b"Ch\xe8re Zo\xeb,\n\tvoil\xe0 5 \x80 pour l\x92\xe9t\xe9.\n\x0cGr\xfc\xdfe\n";
const RUSSIAN: &str = "Привет, как дела сегодня?\n";
const RUSSIAN_1251: &[u8] =
    b"\xcf\xf0\xe8\xe2\xe5\xf2, \xea\xe0\xea \xe4\xe5\xeb\xe0 \xf1\xe5\xe3\xee\xe4\xed\xff?\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn a_file_converts_the_same_however_it_was_saved() {
    let saved_forms = [
        format!("\u{feff}{LETTER}").into_bytes(),
        format!("{}\x1a", LETTER.replace('\n', "\r\n")).into_bytes(),
        LETTER.replace('\n', "\r").into_bytes(),
        LETTER.replace('é', "e\u{301}").into_bytes(),
        utf16(&format!("\u{feff}{}", LETTER.replace('\n', "\r\n")), u16::to_le_bytes),
        utf16(LETTER, u16::to_be_bytes),
        LETTER_1252.to_vec(),
    ];
    for words in ["postprint", "textrecode", "textrecode --to cp858"] {
        for saved in &saved_forms {
            assert_eq!(filter(words, saved), filter(words, LETTER), "{}", saved.escape_ascii());
        }
    }
}

#[test]
fn block_boundaries_change_nothing() {
    for length in 65_532..65_537 {
        let padding = "x\n".repeat(20_000) + &"x".repeat(length - 40_000);
        for (saved, clean) in [(&b"\r\n\xe9\r\n"[..], "\né\n"), (b"e\xcc\x81\xe2\x82\xac", "é€")]
        {
            let output = warned("textrecode", [padding.as_bytes(), saved].concat()).0;
            assert_eq!(string(&output).strip_prefix(&padding), Some(clean), "{length}");
        }
    }
}

#[test]
fn a_doubtful_encoding_is_reported_and_can_be_named() {
    let (output, said) = warned("textrecode", RUSSIAN_1251);
    assert_eq!(string(&output), RUSSIAN);
    assert!(said.contains("read as windows-1251"), "{said}");
    let dos = b"Gr\x81\xe1e aus K\x94ln\n";
    assert!(warned("textrecode", dos).1.contains("-y encoding=cp850"));
    assert_eq!(string(&filter("textrecode --encoding CP-850", dos)), "Grüße aus Köln\n");
    assert_eq!(string(&filter("textrecode --encoding cp850", RUSSIAN)), RUSSIAN);
}

#[test]
fn only_a_requested_locale_names_the_encoding() {
    let mut command = program("textrecode");
    command.env("LANG", "el_GR.ISO-8859-7").env("LC_CTYPE", "el_GR.ISO-8859-7");
    assert_eq!(string(&feed(&mut command, b"caf\xe9").stdout), "café");
    assert_eq!(string(&quietly(command.env("LP_LOCALE", "el_GR.ISO-8859-7"), b"caf\xe9")), "cafι");
}

#[test]
fn text_is_recoded_to_the_printers_code_page() {
    assert_eq!(filter("textrecode --to cp437", "\x1bEé½─“a”\n"), b"\x1bE\x82\xab\xc4\"a\"\n");
    assert_eq!(filter("textrecode --to cp850", "Øı"), b"\x9d\xd5");
    assert_eq!(filter("textrecode --to cp858", "Ø€"), b"\x9d\xd5");
    assert_eq!(filter("textrecode --to latin9", "é€"), b"\xe9\xa4");
    let (output, said) = warned("textrecode --to latin1", "é\n€\n");
    assert_eq!(output, b"\xe9\n?\n");
    assert!(said.contains("U+20AC on line 2"), "{said}");
    assert!(refusal("textrecode --to utf-16", "a").contains("single-byte"));
}

#[test]
fn pages_of_text_end_at_form_feeds_and_when_full() {
    assert_eq!(filter("textpages -o60-", paged_text(61)), b"page60\n\x0cpage61\n\x0c");
    assert_eq!(filter("textpages -o2", numbered_lines(68)), b"67\n68\n");
    assert_eq!(filter("textpages -o2,4 -l2", "\x0ca\nb\n\x0cc\x0cd\ne\nf\n"), b"c\x0cf\n");
    assert_eq!(filter("textpages -o2 -l1i --lpi 3", "a\rb\rc\rd\r"), b"d\r");
    assert!(refusal("textpages -o3", "a\x0cb\x0c").contains("has 2 page(s)"));
}

#[test]
fn selecting_pages_keeps_a_printers_own_bytes() {
    assert_eq!(filter("textpages -o2", b"a\r\n\x0c\x1bE\x82\xc4\r\n"), b"\x1bE\x82\xc4\r\n");
    let unicode = utf16("\u{feff}a\x0cé\r\n", u16::to_le_bytes);
    assert_eq!(string(&filter("textpages -o2", unicode)), "é\n");
}

#[test]
fn fortran_carriage_control_moves_the_paper() {
    let listing = "1TITLE\r\n+_____\r\n0two\r\n\r\n-three\r\n é\r\n1NEXT";
    let expected = "TITLE\r_____\n\ntwo\n\n\n\nthree\né\n\x0cNEXT\n";
    assert_eq!(string(&filter("textfortran", listing)), expected);
    assert!(warned("textfortran", " a\nplain\n").1.contains("Line 2 starts with 'p'"));
}
