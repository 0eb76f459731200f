//! Our reading and expansion of terminfo against ncurses' `tput`.

use std::path::Path;
use std::process::Command;

use liblp::layout::Layout;
use liblp::paths::Paths;
use model::settings::{Setting, charset_selection, layout_controls};
use model::terminfo::{PrinterType, builtin};

const FROM_NCURSES: [&str; 16] = [
    "att5310",
    "citoh",
    "citoh-elite",
    "citoh-8lpi",
    "diablo1620",
    "diablo1640",
    "ln03",
    "ln03-w",
    "nec5520",
    "qume5",
    "xerox1720",
    "dw3",
    "aj830",
    "gsi",
    "lpr",
    "vt420",
];
const PLAIN: [&str; 12] =
    ["cr", "ff", "is1", "is2", "is3", "swidm", "rwidm", "mgc", "smgl", "smgr", "hts", "tbc"];
const ONE_PARAMETER: [&str; 16] = [
    "cpi", "lpi", "chr", "cvr", "csnm", "scs", "slines", "smglp", "smgrp", "smgtp", "smgbp", "cuf",
    "cud", "hpa", "vpa", "u0",
];
const TWO_PARAMETERS: [&str; 4] = ["smglr", "smgtb", "rep", "cup"];

fn load(name: &str) -> PrinterType {
    let paths = Paths::under(Path::new("/nonexistent")).unwrap();
    PrinterType::load(&name.parse().unwrap(), &paths).unwrap()
}

/// Returns how many expansions had any output.
fn compare_with_tput(name: &str, directory: &Path) -> usize {
    let kind = load(name);
    let mut compared = 0;
    let mut check = |capability: &str, parameters: &[i32]| {
        let mut tput = Command::new("tput");
        tput.env("TERMINFO", directory).args(["-T", name, capability]);
        let output = tput.args(parameters.iter().map(i32::to_string)).output().expect("tput");
        let ours = kind.control(capability, parameters).unwrap_or_default();
        // tput sends 128 for a NUL, and NULs as padding.
        let ours: Vec<u8> = ours.iter().map(|&byte| if byte == 0 { 128 } else { byte }).collect();
        let theirs: Vec<u8> = output.stdout.into_iter().filter(|&byte| byte != 0).collect();
        assert_eq!(ours, theirs, "{name} {capability} {parameters:?}");
        compared += usize::from(!ours.is_empty());
        output.status.code() != Some(1)
    };
    PLAIN.iter().for_each(|capability| _ = check(capability, &[]));
    for capability in ONE_PARAMETER {
        let values = [0, 1, 3, 6, 8, 10, 12, 13, 17, 20, 66, 131, 200];
        values.iter().take_while(|&&value| check(capability, &[value])).for_each(drop);
    }
    for capability in TWO_PARAMETERS {
        [[0, 79], [32, 5], [65, 200]]
            .iter()
            .take_while(|pair| check(capability, *pair))
            .for_each(drop);
    }
    compared
}

#[test]
fn the_printers_of_ncurses_expand_as_tput_expands_them() {
    let compared: usize =
        FROM_NCURSES.iter().map(|name| compare_with_tput(name, Path::new("/"))).sum();
    assert!(compared > 250, "{compared}");
}

#[test]
fn tput_reads_our_own_entries_as_we_do() {
    let directory = tempfile::tempdir().unwrap();
    let mut compared = 0;
    for name in builtin::names() {
        let folder = directory.path().join(&name[..1]);
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join(name), builtin::compiled(name).unwrap()).unwrap();
        compared += compare_with_tput(name, directory.path());
    }
    assert!(compared > 250, "{compared}");
}

fn controls(name: &str, options: &str) -> Result<String, Vec<Setting>> {
    let layout: Layout = liblp::ticket::Ticket::parse(options).layout().unwrap();
    let controls = layout_controls(&load(name), layout);
    match controls.failed.is_empty() {
        true => Ok(controls.bytes.escape_ascii().to_string().replace("\\x1b", "^")),
        false => Err(controls.failed),
    }
}

#[test]
fn pitch_comes_first_and_turns_inches_into_columns() {
    assert_eq!(controls("att5310", "cpi=10 lpi=6 width=132 length=11i").unwrap(), "");
    assert_eq!(controls("att5310", "width=8i cpi=elite").unwrap(), r"^[2w^[1s^[;96s\r");
    assert_eq!(
        controls("att5310", "cpi=compressed lpi=3 length=14i").unwrap(),
        r"^[4w^[5z^[0r^[;41r\x0c"
    );
    assert_eq!(controls("escp", "cpi=4.72c length=72 width=40").unwrap(), r"\x12^M^CH^l\x00^Q(\r");
    assert_eq!(controls("pcl", "cpi=17 lpi=8 length=80").unwrap(), "^(s16.67H^&l8D^&l80F");
    assert_eq!(controls("proprinter", "lpi=8 width=65").unwrap(), r"^A\t^2^X\x01A\r");
}

#[test]
fn what_a_type_cannot_do_is_named() {
    assert_eq!(controls("att5310", "cpi=11 lpi=5"), Err(vec![Setting::Cpi, Setting::Lpi]));
    assert_eq!(controls("ln03", "width=8i length=66"), Err(vec![Setting::Width]));
    assert_eq!(controls("PS", "cpi=13 lpi=7 length=99 width=80").unwrap(), "");
    assert_eq!(controls("PS", "width=132").unwrap(), "");
    assert_eq!(controls("unknown", "cpi=compressed"), Err(vec![Setting::Cpi]));
}

#[test]
fn character_sets_go_by_number_or_name() {
    let kind = load("att5310");
    assert_eq!(charset_selection(&kind, "english").unwrap(), b"\x1b(A");
    assert_eq!(charset_selection(&kind, "cs1").unwrap(), b"\x1b(A");
    assert_eq!(charset_selection(&kind, "cs0").unwrap(), b"");
    assert_eq!(charset_selection(&kind, "cs40"), None);
    assert_eq!(charset_selection(&kind, "klingon"), None);
}
