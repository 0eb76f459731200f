use std::io::{Seek, Write};
use std::process::{Command, Output};

pub const SYSVLP: &str = env!("CARGO_BIN_EXE_sysvlp");

/// A program of the executable, from words separated by blanks.
pub fn program(words: &str) -> Command {
    let mut command = Command::new(SYSVLP);
    command.args(words.split(' ')).env("PAPERSIZE", "letter").env_remove("LP_LOCALE");
    command.env_remove("TERM");
    command
}

pub fn file_of(bytes: impl AsRef<[u8]>) -> std::fs::File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file.rewind().unwrap();
    file
}

pub fn feed(command: &mut Command, input: impl AsRef<[u8]>) -> Output {
    command.stdin(file_of(input)).output().unwrap_or_else(|error| panic!("{command:?}: {error}"))
}

/// The output of a command that must succeed without a word.
#[track_caller]
pub fn quietly(command: &mut Command, input: impl AsRef<[u8]>) -> Vec<u8> {
    let output = feed(command, input);
    let said = string(&output.stderr);
    assert!(output.status.success() && said.is_empty(), "{command:?}: {}: {said}", output.status);
    output.stdout
}

#[track_caller]
pub fn filter(words: &str, input: impl AsRef<[u8]>) -> Vec<u8> {
    quietly(&mut program(words), input)
}

/// The output and the warnings of a filter that must succeed.
#[track_caller]
pub fn warned(words: &str, input: impl AsRef<[u8]>) -> (Vec<u8>, String) {
    let output = feed(&mut program(words), input);
    assert!(output.status.success(), "{}", string(&output.stderr));
    (output.stdout, string(&output.stderr))
}

/// The message of a filter that must fail and print nothing.
#[track_caller]
pub fn refusal(words: &str, input: impl AsRef<[u8]>) -> String {
    let output = feed(&mut program(words), input);
    assert_eq!((output.status.code(), string(&output.stdout)), (Some(1), String::new()));
    string(&output.stderr)
}

pub fn string(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn ghostscript(device: &str) -> Command {
    let mut command = Command::new("gs");
    command.args(["-q", "-dSAFER", "-dBATCH", "-dNOPAUSE", "-sstdout=%stderr", "-sOutputFile=-"]);
    command.arg(format!("-sDEVICE={device}"));
    command
}

pub fn to_pdf(postscript: &[u8]) -> Vec<u8> {
    quietly(ghostscript("pdfwrite").arg("-"), postscript)
}

/// The text of each page, with single blanks between its words.
pub fn pdf_pages(pdf: &[u8]) -> Vec<String> {
    let text = string(&quietly(Command::new("pdftotext").args(["-layout", "-", "-"]), pdf));
    let words = |page: &str| page.split_whitespace().collect::<Vec<_>>().join(" ");
    text.split_terminator('\x0c').map(words).collect()
}

pub fn pages(postscript: &[u8]) -> Vec<String> {
    pdf_pages(&to_pdf(postscript))
}

/// The left, bottom, right and top of the ink on the first page, in points.
pub fn ink(postscript: &[u8]) -> [f64; 4] {
    let report = string(&feed(ghostscript("bbox").arg("-"), postscript).stderr);
    let line = report.lines().find_map(|line| line.strip_prefix("%%HiResBoundingBox: "));
    let numbers = line.expect(&report).split(' ').map(|number| number.parse().unwrap());
    numbers.collect::<Vec<_>>().try_into().unwrap()
}

/// Text whose pages say `page1`, `page2` and so on.
pub fn paged_text(count: usize) -> String {
    (1..=count).map(|page| format!("page{page}\n\x0c")).collect()
}

pub fn numbered_lines(count: usize) -> String {
    (1..=count).map(|line| format!("{line}\n")).collect()
}
