//! Reads the overlays that a definition names, for the service to keep.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use liblp::form::Form;
use liblp::problem::OnFile;
use liblp::protocol::Source;
use liblp::sheets::{MOST_BYTES, Overlays};
use liblp::{Name, Problem, Result, decode};

use crate::definition;

/// A relative name is looked for beside the definition's file, and then in the current directory.
pub fn read(source: &Source, file: &Path) -> Result<Overlays> {
    let mut form = Form::new(Name::fixed("form"));
    definition::apply(&mut form, &source.content, &source.name.to_string())?;
    let mut overlays = Overlays::new();
    for name in form.sheets.overlays.into_values() {
        let beside = file.with_file_name("").join(name.as_os_str());
        let path = if beside.exists() { beside } else { PathBuf::from(name.as_os_str()) };
        let content =
            decode::read_open_file(std::fs::File::open(&path).on_file("read", &path)?, &path)?;
        check(&path, &content)?;
        overlays.insert(name, content);
    }
    if overlays.values().map(Vec::len).sum::<usize>() > MOST_BYTES {
        let cause = format!("The overlays are larger than {} MiB together.", MOST_BYTES >> 20);
        return Err(Problem::new(cause, "Save them with smaller pictures."));
    }
    Ok(overlays)
}

/// Draws it once, so that a mistake shows now and not in every job.
fn check(path: &Path, content: &[u8]) -> Result<()> {
    let place = format!("The overlay \"{}\"", path.display());
    if !bstr::ByteSlice::contains_str(&content[..content.len().min(1024)], "%PDF-") {
        return Err(Problem::new(format!("{place} is not a PDF."), "Save it as one."));
    }
    let program = std::env::current_exe().on_file("find the renderer for", path)?;
    let mut renderer = Command::new(program);
    std::os::unix::process::CommandExt::arg0(&mut renderer, "lprender");
    renderer.args(["--from=pdf", "--to=pcl", "-P1", "--"]).arg(path).stdout(Stdio::null());
    let output = renderer.output().on_file("run the renderer for", path)?;
    if output.status.success() {
        return Ok(());
    }
    let said = decode::lossy(&output.stderr);
    let words = said.lines().map(|line| line.rsplit(": ").next().unwrap_or(line).trim());
    Err(Problem::note(format!("{place} can't be drawn. {}", liblp::name::join(words, " "))))
}
