//! Questions at the terminal, and editing in `$EDITOR`.

use std::fmt::Display;
use std::io::{self, BufRead, Write};
use std::path::Path;
use std::process::Command;

use liblp::console::Console;
use liblp::problem::OnFile;
use liblp::{Problem, Result, decode};

/// `None` for an empty line or the end of input.
pub fn ask(prompt: &str, console: &mut Console) -> Option<Vec<u8>> {
    console.bytes(prompt.as_bytes());
    console.flush();
    let mut line = Vec::new();
    io::stdin().lock().read_until(b'\n', &mut line).ok()?;
    Some(line.trim_ascii().to_vec()).filter(|line| !line.is_empty())
}

pub fn choose<'a, T: Display>(
    what: &str,
    choices: &'a [T],
    console: &mut Console,
) -> Option<&'a T> {
    (1..)
        .zip(choices)
        .for_each(|(number, choice)| console.line(format_args!("{number:3}  {choice}")));
    loop {
        let answer =
            ask(&format!("Enter the number of the {what}, or nothing to quit: "), console)?;
        let index =
            decode::lossy(&answer).parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        if let Some(choice) = index.and_then(|index| choices.get(index)) {
            return Some(choice);
        }
    }
}

pub fn edit(text: &[u8]) -> Result<Vec<u8>> {
    let editor = ["VISUAL", "EDITOR"]
        .iter()
        .find_map(|name| std::env::var(name).ok())
        .unwrap_or("vi".into());
    let mut file =
        tempfile::NamedTempFile::new().on_file("make a file in", &std::env::temp_dir())?;
    file.write_all(text).on_file("write", file.path())?;
    let mut shell = Command::new("/bin/sh");
    let status = shell
        .args(["-c", &format!("{editor} \"$1\""), "sh"])
        .arg(file.path())
        .status()
        .on_file("run", Path::new(&editor))?;
    if !status.success() {
        return Err(Problem::new(
            format!("The editor \"{editor}\" failed, so nothing is changed."),
            "Check EDITOR.",
        ));
    }
    decode::read_limited(file.path())
}
