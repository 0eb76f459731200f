//! Commands, and classic `getopt` syntax on top of clap.

use std::collections::HashSet;
use std::error::Error;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, ArgAction, ArgMatches, Parser};

use crate::access::AccessChange;
use crate::console::Console;
use crate::{Name, Problem, Result, Text};

/// One command of the executable.
#[derive(Clone, Copy)]
pub struct Program {
    pub name: &'static str,
    /// A helper for interfaces and filters, which `sysvlp link` leaves out of users' way.
    pub is_helper: bool,
    /// The exit status for a mistake on the command line.
    pub usage_status: u8,
    definition: fn() -> clap::Command,
    run: fn(&ArgMatches, &mut Console) -> Result<()>,
}

/// A command's parsed arguments.
pub trait Run: Parser {
    /// `matches` tells the order of the arguments, for the few commands that care.
    fn run(self, matches: &ArgMatches, console: &mut Console) -> Result<()>;
}

impl Program {
    pub const fn command<T: Run>(name: &'static str) -> Self {
        Self { name, is_helper: false, usage_status: 1, definition: T::command, run: run::<T> }
    }

    pub const fn helper<T: Run>(name: &'static str) -> Self {
        Self { is_helper: true, ..Self::command::<T>(name) }
    }

    pub fn definition(&self) -> clap::Command {
        let help = Arg::new("help").short('?').long("help").action(ArgAction::Help);
        let definition = (self.definition)().name(self.name).bin_name(self.name);
        definition
            .args_override_self(true)
            .disable_help_flag(true)
            .mut_args(|arg| {
                let needs_value = !arg.is_positional() && needs_value(&arg);
                if needs_value { arg.allow_hyphen_values(true) } else { arg }
            })
            .arg(help.help("Show this help"))
    }

    /// Also returns the single-valued flags that were repeated.
    pub fn parse(&self, arguments: Vec<OsString>) -> Result<(ArgMatches, Vec<char>), clap::Error> {
        let definition = self.definition().no_binary_name(true);
        let (arguments, repeated) = separate_values(&definition, arguments.into_iter());
        Ok((definition.try_get_matches_from(arguments)?, repeated))
    }

    /// Runs the command on the arguments after its name, and returns the exit status.
    pub fn main(&self, arguments: impl Iterator<Item = OsString>) -> u8 {
        let (mut console, arguments) = (Console::new(self.name), Vec::from_iter(arguments));
        match self.parse(arguments) {
            Ok((matches, repeated)) => {
                for flag in repeated.iter().filter(|_| !self.is_helper) {
                    console
                        .warn(&Problem::note(format!("-{flag} is repeated; the last one counts.")));
                }
                let result = (self.run)(&matches, &mut console);
                console.or_fail(result);
            }
            Err(error) if error.kind() == ErrorKind::DisplayHelp => {
                console.bytes(error.render().to_string().as_bytes());
            }
            Err(error) => {
                console.set_status(self.usage_status);
                console.fail(&usage_problem(self.name, &error));
            }
        }
        console.finish()
    }
}

fn run<T: Run>(matches: &ArgMatches, console: &mut Console) -> Result<()> {
    let arguments = T::from_arg_matches(matches).map_err(|error| usage_problem("it", &error))?;
    arguments.run(matches, console)
}

fn usage_problem(command: &str, error: &clap::Error) -> Problem {
    let flag = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    if let Some(problem) = error.source().and_then(|source| source.downcast_ref::<Problem>()) {
        return problem.clone().at(flag.split([' ', '=']).next().unwrap_or_default());
    }
    let rendered = error.render().to_string();
    let paragraph = rendered.split("\n\n").next().unwrap_or_default();
    let paragraph = crate::device::without_login(paragraph);
    let words: Vec<_> = paragraph.trim_start_matches("error: ").split_whitespace().collect();
    let remedy = format!("See {command} --help.");
    match error.kind() {
        ErrorKind::ArgumentConflict => {
            Problem::illegal_combination(format!("({}.) {remedy}", words.join(" ")))
        }
        _ => Problem::new(format!("{}.", words.join(" ")), remedy),
    }
}

fn needs_value(arg: &Arg) -> bool {
    arg.get_action().takes_values() && arg.get_num_args().is_none_or(|range| range.min_values() > 0)
}

/// Gives each attached value a word of its own, because clap would take the `=` off `-t=x` and
/// keep the blank of `"-d laser"`. Also returns the single-valued flags that were repeated.
fn separate_values(
    definition: &clap::Command,
    mut arguments: impl Iterator<Item = OsString>,
) -> (Vec<OsString>, Vec<char>) {
    let (mut words, mut seen, mut repeated) = (Vec::new(), HashSet::new(), Vec::new());
    let takes_a_command = definition.get_positionals().any(Arg::is_trailing_var_arg_set);
    while let Some(argument) = arguments.next() {
        let letters = match argument.as_bytes() {
            [b'-', letters @ ..] if letters.first().is_some_and(|&first| first != b'-') => letters,
            other => {
                let ends_flags = other == b"--" || (takes_a_command && !other.starts_with(b"-"));
                words.push(argument);
                if ends_flags {
                    words.extend(arguments.by_ref());
                }
                continue;
            }
        };
        let with_value = letters.iter().enumerate().find_map(|(index, &letter)| {
            let arg = definition.get_arguments().find(|arg| arg.get_short() == Some(letter.into()));
            arg.is_none_or(|arg| arg.get_action().takes_values()).then_some((index, arg))
        });
        let Some((index, Some(arg))) = with_value else {
            words.push(argument);
            continue;
        };
        let flag = char::from(letters[index]);
        if matches!(arg.get_action(), ArgAction::Set) && !seen.insert(flag) {
            repeated.push(flag);
        }
        words.push(OsStr::from_bytes(&argument.as_bytes()[..index + 2]).into());
        match &letters[index + 1..] {
            [] if needs_value(arg) => words.extend(arguments.next()),
            [] => {}
            attached => words.push(OsStr::from_bytes(attached.trim_ascii_start()).into()),
        }
    }
    (words, repeated)
}

/// Parses an argument that need not be UTF-8.
pub fn text() -> impl TypedValueParser<Value = Text> {
    OsStringValueParser::new().try_map(|value| Text::new(value.as_bytes()))
}

/// Parses a title, or other text that only labels a job.
pub fn label() -> impl TypedValueParser<Value = Text> {
    OsStringValueParser::new().try_map(|value| Text::label(value.as_bytes()))
}

pub fn access_change() -> impl TypedValueParser<Value = AccessChange> {
    OsStringValueParser::new().try_map(|value| AccessChange::parse(value.as_bytes()))
}

/// The first of these variables that is not empty.
pub fn name_from_environment(variables: &[&str]) -> Result<Option<Name>> {
    let set = variables
        .iter()
        .find_map(|name| Some((name, std::env::var_os(name).filter(|value| !value.is_empty())?)));
    set.map(|(name, value)| {
        value.to_string_lossy().trim().parse().map_err(|problem: Problem| problem.at(name))
    })
    .transpose()
}

/// The values of a repeatable argument, each with its place on the command line.
pub fn placed<'a, T: Clone + Send + Sync + 'static>(
    matches: &'a ArgMatches,
    id: &str,
) -> impl Iterator<Item = (usize, &'a T)> + use<'a, T> {
    let places = matches.indices_of(id).into_iter().flatten();
    places.zip(matches.get_many::<T>(id).into_iter().flatten())
}
