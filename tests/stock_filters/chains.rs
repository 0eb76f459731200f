//! Plans with the factory table and runs the pipeline as the scheduler does.

use std::process::{Command, Output};

use liblp::layout::Layout;
use liblp::paths::Paths;
use liblp::{Name, Text};
use lpfilter::{FilterTable, Wanted};
use lprender::PROGRAMS;

use crate::support::*;

/// `request` is a content type followed by modes and a page list; `printer` is a printer type
/// and a content type.
fn run(mut table: FilterTable, request: &[&str], printer: [&str; 2], input: &[u8]) -> Output {
    let root = tempfile::tempdir().unwrap();
    let paths = Paths::under(root.path()).unwrap();
    std::fs::create_dir_all(paths.bin()).unwrap();
    for program in PROGRAMS {
        std::os::unix::fs::symlink(SYSVLP, paths.bin().join(program.name)).unwrap();
    }
    table.probe(&paths);
    let (pages, modes): (Vec<&str>, Vec<&str>) =
        request[1..].iter().partition(|word| word.starts_with(char::is_numeric));
    let chain = table.plan(&Wanted {
        content_type: &request[0].parse().unwrap(),
        printer: &Name::fixed("laser"),
        printer_types: &[printer[0].parse().unwrap()],
        printer_content_types: &[printer[1].parse().unwrap()],
        modes: &modes.iter().map(|mode| Text::new(mode).unwrap()).collect::<Vec<_>>(),
        pages: pages.first().map(|pages| pages.parse().unwrap()).as_ref(),
        copies: 1,
        layout: Layout::default(),
        charset: None,
        form: None,
        all_fast: true,
        rendering: None,
    });
    let mut shell = Command::new("bash");
    shell.args(["--posix", "-o", "pipefail", "-c", &string(&chain.unwrap().fast.unwrap())]);
    feed(shell.env_clear().env("PATH", paths.search_path()).env("LP_ROOT", root.path()), input)
}

#[track_caller]
fn print(request: &[&str], printer: [&str; 2], input: impl AsRef<[u8]>) -> Vec<u8> {
    let output = run(FilterTable::factory(), request, printer, input.as_ref());
    assert!(output.status.success() && output.stderr.is_empty(), "{}", string(&output.stderr));
    output.stdout
}

const LASER: [&str; 2] = ["PS", "PS"];
const TEXT_PRINTER: [&str; 2] = ["unknown", "simple"];

#[test]
fn pages_are_reversed_once_for_printers_that_stack_face_up() {
    for kind in ["PS", "PS-b", "PS-r", "PS-br", "PSR"] {
        let expected =
            if kind.ends_with(['r', 'R']) { ["page3", "page2"] } else { ["page2", "page3"] };
        assert_eq!(
            pages(&print(&["simple", "2-"], [kind, "PS"], paged_text(3))),
            expected,
            "{kind}"
        );
    }
}

#[test]
fn postprint_takes_every_mode_that_its_definition_offers() {
    let request = "simple landscape group=2 x=-0.1 y=.5 magnify=0.9 font=Times-Roman size=12 tabs=4 \
                   a4 encoding=cp850 reverse";
    let printed = print(&request.split(' ').collect::<Vec<_>>(), LASER, b"caf\x82\x0c\x0cend");
    assert_eq!(pages(&printed), ["end", "café"]);
}

#[test]
fn text_and_postscript_reach_pdf_and_pcl_printers() {
    let postscript = filter("postprint", paged_text(2));
    for prefix in ["", "\x04", "\u{feff}", "\x1b%-12345X@PJL ENTER LANGUAGE=POSTSCRIPT\n"] {
        let pdf =
            print(&["postscript"], ["unknown", "pdf"], [prefix.as_bytes(), &postscript].concat());
        assert_eq!(pdf_pages(&pdf), ["page1", "page2"], "{prefix:?}");
    }
    assert_eq!(pdf_pages(&print(&["simple"], ["unknown", "pdf"], "Привет")), ["Привет"]);
    for (content, input) in [("simple", paged_text(2).into_bytes()), ("pdf", to_pdf(&postscript))] {
        let pcl = print(&[content], ["unknown", "pcl"], input);
        assert!(pcl.starts_with(b"\x1bE") && string(&pcl).matches("\x1b*rB\x0c").count() == 2);
    }
}

#[test]
fn pages_of_a_pdf_reach_a_postscript_printer() {
    // Text can't be extracted from Ghostscript's PostScript, so the pages are compared as images.
    let images = |text: &str, request: &[&str], kind| {
        let printed = print(request, [kind, "PS"], to_pdf(&filter("postprint", text)));
        quietly(ghostscript("pgmraw").args(["-r72", "-"]), printed)
    };
    let selected = images(&paged_text(4), &["pdf", "2,4"], "PS-r");
    assert!(selected == images("page4\x0cpage2", &["pdf"], "PS"));
    assert!(selected != images("page2\x0cpage4", &["pdf"], "PS"));
}

#[test]
fn a_broken_document_fails_its_pipeline() {
    for (content, printer, input) in [
        ("pdf", LASER, "%PDF-1.4\nnothing\n"),
        ("pdf", ["unknown", "pcl"], "%PDF-1.4\nnothing\n"),
        ("postscript", ["unknown", "pdf"], "%!\noops\n"),
        ("troff", LASER, "x T nosuchdevice\nx res 1 1 1\n"),
    ] {
        let output = run(FilterTable::factory(), &[content], printer, input.as_bytes());
        assert!(!output.status.success() && !output.stderr.is_empty(), "{input}");
    }
}

#[test]
fn troff_source_and_troff_output_are_typeset() {
    let source = "Grüße\r\n.bp\r\nsecond\r\n";
    assert_eq!(pages(&print(&["troff"], LASER, source)), ["Grüße", "second"]);
    let intermediate = quietly(Command::new("groff").args(["-Z", "-Tps"]), "one\n.bp\ntwo\n");
    assert_eq!(pages(&print(&["troff", "2", "landscape", "a4"], LASER, intermediate)), ["two"]);
    let manual = ".TH LP 1\n.SH NAME\nlp\n";
    for request in [&["troff"][..], &["troff", "man"]] {
        assert!(pages(&print(request, LASER, manual))[0].contains("LP(1) NAME lp"));
    }
}

#[test]
fn plots_and_tektronix_drawings_are_drawn() {
    let plot = quietly(&mut Command::new("graph"), "0 0\n1 1\n");
    let tek = quietly(Command::new("graph").args(["-T", "tek"]).env("TERM", "dumb"), "0 0\n1 1\n");
    for (request, input) in [(&["plot"][..], plot), (&["tek4014", "landscape", "a4"], tek)] {
        let [left, bottom, right, top] = ink(&print(request, LASER, input));
        assert!(right - left > 200.0 && top - bottom > 200.0, "{request:?}");
    }
}

#[test]
fn pr_col_and_fortran_prepare_text() {
    let request = ["pr", "prtitle='Zoë's $HOME'", "indent=2", "encoding=cp850"];
    let headed = string(&print(&request, TEXT_PRINTER, b"caf\x82\r\n"));
    assert!(headed.contains(" Zoë's $HOME ") && headed.contains("\n  café\n"), "{headed}");
    assert_eq!(string(&print(&["simple", "expand"], TEXT_PRINTER, "é\tb\r\n")), "é       b\n");
    assert_eq!(string(&print(&["nroff"], TEXT_PRINTER, "a\n\x0b b\n")), "ab\n");
    assert_eq!(pages(&print(&["fortran"], LASER, "1one\n1two\n")), ["one", "two"]);
}

#[test]
fn every_code_page_in_the_table_works_both_ways() {
    let definitions = FilterTable::factory_definitions();
    let recode = string(&definitions.iter().find(|(name, _)| name == "recode").unwrap().1);
    for page in
        recode.lines().find_map(|line| line.strip_prefix("Output types: ")).unwrap().split(',')
    {
        assert_eq!(print(&["simple"], ["unknown", page], "\u{feff}a\r\n"), b"a\n", "{page}");
    }
    assert_eq!(print(&["simple"], ["epson", "cp866"], "Я"), b"\x9f");
    assert_eq!(pages(&print(&["cp866"], LASER, b"\x9f")), ["Я"]);
}

#[test]
fn an_old_table_runs_our_programs_under_their_classic_paths() {
    let old = ":any:any:simple:text:postscript:slow:/usr/lib/lp/postscript/postprint:PAGES * = -o*\n\
               :PS:any:postscript:io:PS:fast:/usr/lib/lp/postscript/download|/usr/lib/lp/postscript/postio:\n";
    let table = FilterTable::parse(old.as_bytes(), "filter.table").unwrap();
    assert_eq!(
        pages(&run(table, &["simple", "2"], LASER, paged_text(3).as_bytes()).stdout),
        ["page2"]
    );
}

#[test]
fn every_program_has_an_example_in_its_help() {
    for name in PROGRAMS.iter().map(|program| program.name) {
        let help = string(&filter(&format!("{name} --help"), ""));
        assert!(help.split_once("Example").is_some_and(|(_, example)| example.contains(name)));
    }
}
