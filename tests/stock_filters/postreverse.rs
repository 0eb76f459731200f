use crate::support::*;

const DOCUMENT: &str = "%!PS-Adobe-3.0\n%%Pages: 3\n%%PageOrder: Ascend\n%%EndComments\n\
    /p { /Courier findfont 20 scalefont setfont 99 99 moveto show showpage } def\n\
    %%Page: i 1\n(one) p\n\
    %%Page: (second leaf) 2\n\
    %%BeginDocument: figure.eps\n%%Pages: 1\n%%Page: 1 1\n%%Trailer\n%%EOF\n%%EndDocument\n(two) p\n\
    %%Page: 3 3\n%%BeginData: 1 ASCII Lines\n%%Page: 7 7\n%%EndData\n(three) p\n\
    %%Trailer\n%%EOF\n";

#[test]
fn pages_are_reversed_whatever_ends_the_lines() {
    for line_end in ["\n", "\r\n", "\r"] {
        let reversed = filter("postreverse", DOCUMENT.replace('\n', line_end));
        assert_eq!(pages(&reversed), ["three", "two", "one"]);
    }
    assert_eq!(string(&filter("postreverse", filter("postreverse", DOCUMENT))), DOCUMENT);
}

#[test]
fn selection_corrects_the_comments() {
    let selected = filter("postreverse -r -o2-", DOCUMENT);
    assert_eq!(pages(&selected), ["two", "three"]);
    assert!(string(&selected).contains("%%Pages: 2\n%%PageOrder: Ascend\n"));
    assert!(string(&selected).contains("%%Page: (second leaf) 1\n"));
    assert_eq!(pages(&filter("postreverse -r -o1,3 --reverse", DOCUMENT)), ["three", "one"]);
    assert!(refusal("postreverse -o4", DOCUMENT).contains("has 3 page(s)"));
}

#[test]
fn a_job_wrapper_stays_around_the_pages() {
    let (before, after) =
        ("\x1b%-12345X@PJL ENTER LANGUAGE=POSTSCRIPT\n", "\x1b%-12345X@PJL EOJ\n");
    let wrapped = format!("{before}%!\n%%Page: 1 1\na\n%%Page: 2 2\nb\n{after}");
    let expected = format!("{before}%!\n%%Page: 2 1\nb\n%%Page: 1 2\na\n{after}");
    assert_eq!(string(&filter("postreverse", wrapped)), expected);
}

#[test]
fn a_last_page_without_a_line_end_does_not_run_into_the_next() {
    let reversed = filter("postreverse", "\u{feff}%!\n%%Page: 1 1\na\n%%Page: 2 2\nb");
    assert_eq!(string(&reversed), "%!\n%%Page: 2 1\nb\n%%Page: 1 2\na\n");
}

#[test]
fn pages_that_cannot_move_stay_and_only_postreverse_says_so() {
    for document in ["%!\nshowpage\n".to_owned(), DOCUMENT.replace("Ascend", "Special")] {
        let (output, said) = warned("postreverse", &document);
        assert!(string(&output) == document && said.contains("warning"));
        assert_eq!(string(&filter("postior", &document)), document);
    }
    assert!(refusal("postreverse -o1", "%!\nshowpage\n").contains("no %%Page: comments"));
}
