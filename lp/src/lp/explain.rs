//! `lp --explain`.

use std::path::PathBuf;

use liblp::client::Client;
use liblp::console::Console;
use liblp::protocol::{Explain, Explanation};
use liblp::request::Choices;
use liblp::{Problem, Result, shell};

use crate::upload::{Input, or_standard_input};

/// Keeps the call within the size that the scheduler takes from a user.
const MOST_HEADS: usize = 128;

/// Opens the files, and asks what would become of them.
pub fn ask(
    client: &mut Client,
    (choices, is_preview): (Choices, bool),
    files: &[PathBuf],
    console: &mut Console,
) -> Result<(Explanation, Vec<Input>)> {
    let inputs: Vec<_> =
        or_standard_input(files).filter_map(|path| Input::open(path, console)).collect();
    let (documents, mut heads): (Vec<_>, Vec<_>) =
        inputs.iter().map(|input| (input.document.clone(), input.head.clone())).unzip();
    if documents.is_empty() {
        return Err(Problem::no_input());
    }
    heads.truncate(MOST_HEADS);
    let found = client.ask(Explain { choices, documents, heads, is_preview })?;
    console.warn_all(&found.warnings);
    Ok((found, inputs))
}

pub fn explain(
    client: &mut Client,
    choices: Choices,
    files: &[PathBuf],
    console: &mut Console,
) -> Result<()> {
    let (found, _) = ask(client, (choices, false), files, console)?;
    console.line(format_args!("printer: {}", found.printer));
    console.line(format_args!("printer type: {}", found.printer_type));
    console
        .line(format_args!("detected type: {}", found.detected_type.as_deref().unwrap_or("none")));
    console.line(format_args!("content type: {}", found.content_type));
    let command = bstr::join(" ", found.command.iter().map(shell::quote));
    for (label, text) in [
        ("slow filter", found.slow_filter),
        ("fast filter", found.fast_filter),
        ("interface", Some(command)),
    ] {
        console
            .text(&[label.as_bytes(), b": ", text.as_deref().unwrap_or(b"none"), b"\n"].concat());
    }
    Ok(())
}
