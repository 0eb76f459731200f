//! `lp --output` and `lp --preview`: the job's filters and interface run here, and submit nothing.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use liblp::paths::Paths;
use liblp::problem::{OnFile, describe};
use liblp::protocol::Explanation;
use liblp::{Problem, Result, preview, sheets, shell};
use tempfile::TempDir;

use crate::upload::Input;

/// The interface's own arguments, which its files follow.
const FIXED_ARGUMENTS: usize = 6;

/// A request that is printed into a file.
pub struct DryRun {
    found: Explanation,
    paths: Paths,
    scratch: TempDir,
}

fn run(command: &mut Command, what: &str) -> Result<()> {
    let why = match command.status() {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => status.to_string(),
        Err(error) => describe(&error),
    };
    Err(Problem::note(format!("{what} failed ({why}), so nothing is written.")))
}

fn deliver(made: &Path, target: &Path) -> Result<()> {
    let mut made = File::open(made).on_file("read", made)?;
    let copied = match target == "-" {
        true => io::copy(&mut made, &mut io::stdout()),
        false => File::create(target).and_then(|mut file| io::copy(&mut made, &mut file)),
    };
    copied.on_file("write", target).map(drop)
}

impl DryRun {
    pub fn new(mut found: Explanation) -> Result<Self> {
        let scratch = TempDir::new().on_file("use", &std::env::temp_dir())?;
        if let Some(files) = found.sheet_files.take() {
            let path = scratch.path().join("sheets");
            std::fs::write(&path, files).on_file("write", &path)?;
            found.environment.push((sheets::VARIABLE.into(), path.as_os_str().as_bytes().into()));
        }
        Ok(Self { found, paths: Paths::from_environment()?, scratch })
    }

    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let variables =
            self.found.environment.iter().map(|(name, value)| (name, OsStr::from_bytes(value)));
        command.env_remove("FILTER").env_remove("CHARSET").envs(variables);
        command
            .env("PATH", self.paths.search_path())
            .env("LP_DIALECT", "sysv")
            .stdin(Stdio::null());
        command
    }

    fn create(&self, name: &str) -> Result<(PathBuf, File)> {
        let path = self.scratch.path().join(name);
        File::create(&path).on_file("write", &path).map(|file| (path, file))
    }

    /// What the interface would get for each file.
    fn filtered(&self, inputs: Vec<Input>, is_preview: bool) -> Result<Vec<PathBuf>> {
        let filter = |(index, input): (usize, Input)| {
            let (data, mut file) = self.create(&format!("data{index}"))?;
            io::copy(&mut input.into_reader(), &mut file).on_file("write", &data)?;
            let Some(pipeline) = &self.found.slow_filter else { return Ok(data) };
            let (words, (filtered, file)) = (
                shell::pipeline_command(&self.paths, pipeline),
                self.create(&format!("filtered{index}"))?,
            );
            let mut command = self.command(&words[0]);
            command.args(&words[1..]).stdin(File::open(&data).on_file("read", &data)?).stdout(file);
            command
                .env_remove(preview::VARIABLE)
                .envs(is_preview.then_some((preview::VARIABLE, preview::ALL_SHEETS)));
            run(&mut command, "The filter").map(|()| filtered)
        };
        inputs.into_iter().enumerate().map(filter).collect()
    }

    fn finish(&self, command: &mut Command, what: &str, target: &Path) -> Result<()> {
        let (made, file) = self.create("output")?;
        run(command.stdout(file), what)?;
        deliver(&made, target)
    }

    pub fn write_bytes(&self, inputs: Vec<Input>, target: &Path) -> Result<()> {
        if !self.found.is_stock {
            return Err(Problem::new(
                format!(
                    "Printer \"{}\" has a program of the site's, which might print if it were run.",
                    self.found.printer
                ),
                "See what it would be given with lp --explain.",
            ));
        }
        let fixed =
            self.found.command.iter().take(FIXED_ARGUMENTS).map(|word| OsStr::from_bytes(word));
        let files = self.filtered(inputs, false)?;
        self.finish(self.command("/bin/sh").args(fixed).args(files), "The interface", target)
    }

    pub fn write_sheets(&self, inputs: Vec<Input>, target: &Path) -> Result<()> {
        if !self.found.has_preview {
            return Err(Problem::new(
                format!(
                    "The service does not render this job for printer \"{}\", so it does not know the sheets.",
                    self.found.printer
                ),
                "See the bytes with lp --output.",
            ));
        }
        let mut files = self.filtered(inputs, true)?;
        files.retain(|file| file.metadata().is_ok_and(|it| it.len() > 0));
        if let ([only], 1) = (&files[..], self.found.copies) {
            return deliver(only, target);
        }
        let mut join = self.command("gs");
        join.args([
            "-q",
            "-dSAFER",
            "-dBATCH",
            "-dNOPAUSE",
            "-sDEVICE=pdfwrite",
            "-dAutoRotatePages=/None",
            "-sOutputFile=-",
        ]);
        join.args((0..self.found.copies).flat_map(|_| &files));
        self.finish(&mut join, "Ghostscript", target)
    }
}
