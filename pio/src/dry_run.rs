//! Goes through a job's steps without printing and without running the definition's commands, to
//! learn beforehand what would fail.

use std::ffi::OsString;
use std::path::Path;

use liblp::paths::Paths;
use liblp::{Problem, Result};

use crate::colon::{Attribute, Definition};
use crate::flags::{self, Flags};
use crate::format;
use crate::language::{self, Evaluator};
use crate::plan::{self, Pipeline};

/// Fails as the job would for a file that starts with `head`.
pub fn job(evaluator: &mut Evaluator, head: &[u8]) -> Result<()> {
    check_pipeline(evaluator, |evaluator| {
        let input_type = plan::input_type(evaluator, head)?;
        plan::check_flags(evaluator, input_type)?;
        Pipeline::for_file(evaluator, Path::new("file"), input_type).map(Some)
    })
}

fn check_pipeline(
    evaluator: &mut Evaluator,
    plan: impl FnOnce(&mut Evaluator) -> Result<Option<Pipeline>>,
) -> Result<()> {
    evaluator.skips_commands = true;
    let text = evaluator.unless_skipped(|evaluator| {
        plan(evaluator)?.map(|pipeline| pipeline.runnable(evaluator)).transpose()
    })?;
    text.flatten().map_or(Ok(()), |text| format::check_setup(evaluator, &text))
}

pub fn with_flags(
    definition: &Definition,
    flags: &Flags,
    head: &[u8],
    paths: &Paths,
) -> Result<()> {
    job(&mut plan::evaluator(definition, flags, paths), head)
}

pub fn check_syntax(attribute: &Attribute) -> Result<()> {
    let fields = [&attribute.limits, &attribute.value]
        .into_iter()
        .filter(|field| field.trim_ascii() != b"%mi");
    let checked = fields.into_iter().try_for_each(|field| language::check_syntax(field));
    checked.map_err(|problem| problem.at(format_args!("attribute {}", attribute.name)))
}

/// What is wrong with a virtual printer.
pub struct Flaws {
    /// Why a job without flags would not print.
    pub fatal: Option<Problem>,
    /// What only some jobs would meet.
    pub lesser: Vec<Problem>,
}

impl Flaws {
    /// `queue_words` are those that qconfig gives the backend.
    pub fn of(definition: &Definition, queue_words: &[OsString], paths: &Paths) -> Self {
        let flags = match flags::without_files(queue_words) {
            Ok(flags) => flags,
            Err(problem) => return Self { fatal: Some(problem), lesser: Vec::new() },
        };
        let fatal = with_flags(definition, &flags, b"", paths).err();
        let of_pipeline = |name: [u8; 2]| {
            let mut evaluator = plan::evaluator(definition, &flags, paths);
            check_pipeline(&mut evaluator, |evaluator| Pipeline::of(evaluator, &name))
        };
        let found = (plan::pipelines(definition).map(of_pipeline))
            .chain(definition.attributes.iter().map(check_syntax));
        let mut lesser = Vec::new();
        for problem in found.filter_map(Result::err) {
            if fatal.as_ref() != Some(&problem) && !lesser.contains(&problem) {
                lesser.push(problem);
            }
        }
        Self { fatal, lesser }
    }
}
