//! From a job's flags and file to the shell pipeline that prints it.

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::{Problem, Result, decode};

use crate::colon::{Definition, escape_where};
use crate::flags::Flags;
use crate::language::{self, Evaluator, Expansion, Piece};
use crate::limits;
use crate::output::PRINTER_FAILED;

/// The spooler's own flags and those of `piobe`, which need no pipeline to use them.
const ALWAYS_ALLOWED: &[u8] = b"cmnrBDMPRTaAdf";
const STOCK_DIRECTORIES: [&str; 2] = ["/usr/lib/lpd/pio/etc/", "/usr/lpd/pio/etc/"];

/// An evaluator with the directory attributes `@4` and `@5` set.
pub fn evaluator<'a>(
    definition: &'a Definition,
    flags: &'a Flags,
    paths: &'a Paths,
) -> Evaluator<'a> {
    let mut evaluator = Evaluator::new(definition, flags, paths);
    for (name, tree) in [(b'4', crate::store::LIBRARY), (b'5', "var/spool/lpd/pio/@local")] {
        evaluator.automatic.insert(name, Expansion::own(format!("/{tree}").as_bytes()));
    }
    evaluator
}

/// The names of the attributes that start with `initial`, such as the pipelines.
pub fn family(definition: &Definition, initial: u8) -> impl Iterator<Item = [u8; 2]> {
    let names = definition.attributes.iter().filter(|attribute| !attribute.value.is_empty());
    names
        .filter_map(|attribute| attribute.name.as_bytes().try_into().ok())
        .filter(move |name: &[u8; 2]| name[0] == initial)
}

/// Those for input types, filters and burst pages.
pub fn pipelines(definition: &Definition) -> impl Iterator<Item = [u8; 2]> {
    family(definition, b'i').chain(family(definition, b'f')).chain([*b"sh", *b"st"])
}

pub fn flags_used(definition: &Definition) -> BTreeSet<u8> {
    language::flags_used(definition, pipelines(definition).chain([*b"mo"]))
}

/// The value of `-d` or `-f`, which must name a pipeline.
fn letter(
    evaluator: &Evaluator,
    value: &[u8],
    (flag, initial): (char, u8),
    what: &str,
) -> Result<u8> {
    let known: Vec<_> = family(evaluator.definition, initial).map(|name| name[1]).collect();
    match value.trim_ascii() {
        [letter] if known.contains(letter) => Ok(*letter),
        _ => Err(Problem::bad_value(
            &format!("{what} (-{flag})"),
            decode::lossy(value),
            format!(
                "This printer has {}.",
                if known.is_empty() {
                    "none".into()
                } else {
                    liblp::name::join(known.into_iter().map(char::from), ", ")
                }
            ),
        )),
    }
}

/// `-d`, else the default, which may be `%mi` to go by the start of the file.
pub fn input_type(evaluator: &mut Evaluator, head: &[u8]) -> Result<u8> {
    let default = evaluator.definition.get(b"_d").map(|attribute| attribute.value.trim_ascii());
    let value = match default {
        _ if evaluator.flags.contains_key(&b'd') => evaluator.bytes(b"_d")?,
        Some(b"%mi") => {
            let (letters, starts) = (evaluator.bytes(b"mi")?, evaluator.bytes(b"mp")?);
            let matching = letters
                .split_str(",")
                .zip(starts.split_str(","))
                .filter(|(_, start)| head.starts_with(start));
            matching
                .max_by_key(|(_, start)| start.len())
                .map_or(&b"a"[..], |(letter, _)| letter)
                .to_vec()
        }
        None | Some(b"") => b"a".to_vec(),
        Some(_) => evaluator.bytes(b"_d")?,
    };
    letter(evaluator, &value, ('d', b'i'), "input type")
        .inspect_err(|_| evaluator.blame_flags(b"d"))
}

pub fn check_flags(evaluator: &mut Evaluator, input_type: u8) -> Result<()> {
    let (definition, used) = (evaluator.definition, flags_used(evaluator.definition));
    let prohibited = [
        evaluator.bytes(b"sp")?,
        evaluator.bytes(&[b'l', input_type])?,
        evaluator.bytes(&[b'I', input_type])?,
    ]
    .concat();
    for &flag in evaluator.flags.keys() {
        let is_prohibited = prohibited.contains(&flag) && !ALWAYS_ALLOWED[..10].contains(&flag);
        let why = match is_prohibited {
            true => format!("is prohibited for input type {}", char::from(input_type)),
            false if used.contains(&flag) || ALWAYS_ALLOWED.contains(&flag) => continue,
            false => "means nothing".into(),
        };
        evaluator.job_is_at_fault = true;
        return Err(Problem::new(
            format!("The flag -{} {why} on this printer.", char::from(flag)),
            "Leave it out.",
        ));
    }
    let mut given = evaluator.flags.keys().filter_map(|&flag| definition.get(&[b'_', flag]));
    given.try_for_each(|attribute| {
        evaluator.unless_skipped(|it| limits::check(attribute, it)).map(drop)
    })
}

/// The stages in front of the device.
pub struct Pipeline {
    prefix: Expansion,
    main: Expansion,
}

impl Pipeline {
    /// `filter | main` for a file of this type.
    pub fn for_file(evaluator: &mut Evaluator, file: &Path, input_type: u8) -> Result<Self> {
        evaluator.automatic.insert(b'1', Expansion::from_job(file.as_os_str().as_bytes()));
        evaluator.main_pipeline = None;
        let filter = evaluator.bytes(b"_f")?;
        let prefix = match filter.trim_ascii() {
            b"" => Expansion::default(),
            value => {
                let chosen = letter(evaluator, value, ('f', b'f'), "filter");
                let chosen = chosen.inspect_err(|_| evaluator.blame_flags(b"f"))?;
                evaluator.attribute(&[b'f', chosen])?
            }
        };
        let main = match evaluator.main_pipeline {
            Some(b'!') => Expansion::default(),
            Some(chosen) => evaluator
                .attribute(&[b'i', letter(evaluator, &[chosen], ('d', b'i'), "input type")?])?,
            None => evaluator.attribute(&[b'i', input_type])?,
        };
        Ok(Self { prefix, main })
    }

    /// One attribute alone, such as the header's; `None` if it is empty.
    pub fn of(evaluator: &mut Evaluator, name: &[u8; 2]) -> Result<Option<Self>> {
        Ok(Some(Self { prefix: Expansion::default(), main: evaluator.attribute(name)? })
            .filter(|pipeline| !pipeline.main.is_blank()))
    }

    /// As the preview shows it: with AIX's paths, and without the last stage.
    pub fn shown(&self) -> Result<Vec<u8>> {
        self.assemble(&Expansion::default(), |expansion| expansion.clone())
    }

    /// Without the last stage, so that nothing reaches the printer.
    pub fn for_trial(&self) -> Result<Vec<u8>> {
        self.assemble(&Expansion::default(), with_our_programs)
    }

    pub fn runnable(&self, evaluator: &mut Evaluator) -> Result<Vec<u8>> {
        let (count, cancel) = (evaluator.number(b"mz")?, evaluator.bytes(b"mc")?);
        // An argument cannot hold a NUL.
        let cancel = escape_where(&cancel, |byte| !byte.is_ascii_alphanumeric());
        evaluator.automatic.extend([
            (b'C', Expansion::own(count.to_string().as_bytes())),
            (b'D', Expansion::own(&cancel)),
        ]);
        let operators = evaluator.attribute(b"si")?;
        evaluator.automatic.insert(b'I', operators);
        let last = evaluator.attribute(b"mo")?;
        self.assemble(&last, with_our_programs).inspect_err(|_| {
            evaluator.job_is_at_fault |= self.assemble(&last, with_plain_values).is_ok();
        })
    }

    fn assemble(&self, last: &Expansion, adapt: fn(&Expansion) -> Expansion) -> Result<Vec<u8>> {
        let stage = |expansion: &Expansion| {
            (!expansion.is_blank()).then(|| adapt(expansion).shell_text()).transpose()
        };
        let (mut prefix, mut last) = (stage(&self.prefix)?, stage(last)?.map(with_printer_status));
        let mut main = Expansion::default();
        for piece in &self.main.pieces {
            match piece {
                Piece::PrefixPlace => prefix
                    .take()
                    .iter()
                    .for_each(|text| main.push(&[text, &b" | "[..]].concat(), false)),
                Piece::OutputPlace => last
                    .take()
                    .iter()
                    .for_each(|text| main.push(&[&b" | "[..], text].concat(), false)),
                piece => main.append(Expansion { pieces: vec![piece.clone()] }),
            }
        }
        let stages: Vec<_> = [prefix, stage(&main)?, last]
            .into_iter()
            .flatten()
            .map(|text| text.trim_ascii().to_vec())
            .collect();
        Ok(if stages.is_empty() { b"cat".to_vec() } else { bstr::join(" | ", stages) })
    }
}

/// The programs of AIX's own tree are on the path here.
fn with_our_programs(expansion: &Expansion) -> Expansion {
    let adapt = |piece: &Piece| match piece {
        Piece::Own(text) => {
            let paths = STOCK_DIRECTORIES.iter().flat_map(|directory| {
                crate::PROGRAMS.iter().map(move |program| (directory, program.name))
            });
            Piece::Own(paths.fold(text.clone(), |text, (directory, name)| {
                text.replace(format!("{directory}{name}"), name)
            }))
        }
        piece => piece.clone(),
    };
    Expansion { pieces: expansion.pieces.iter().map(adapt).collect() }
}

fn with_plain_values(expansion: &Expansion) -> Expansion {
    let plain = |piece: &Piece| match piece {
        Piece::FromJob(_) => Piece::FromJob(b"x".into()),
        piece => piece.clone(),
    };
    Expansion { pieces: expansion.pieces.iter().map(plain).collect() }
}

/// Makes a site's replacement for `pioout` exit as `pioout` does when the printer fails.
fn with_printer_status(stage: Vec<u8>) -> Vec<u8> {
    if stage.fields_with(char::is_whitespace).next() == Some(b"pioout") && !stage.contains(&b'|') {
        return stage;
    }
    [b"( ", stage.trim_ascii(), format!(" || exit {PRINTER_FAILED} )").as_bytes()].concat()
}
