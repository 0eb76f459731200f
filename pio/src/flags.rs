//! A job's flags: any letter or digit, each with a value.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Display;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use liblp::{Problem, Result};

pub type Flags = BTreeMap<u8, Vec<u8>>;

/// Splits words into flags and files. A value is attached to its flag, or is the next word.
pub fn parse(words: &[OsString]) -> Result<(Flags, Vec<PathBuf>)> {
    let (mut flags, mut files, mut words) = (Flags::new(), Vec::new(), words.iter());
    while let Some(word) = words.next() {
        match word.as_bytes() {
            b"--" => files.extend(words.by_ref().map(PathBuf::from)),
            [b'-', flag, attached @ ..]
                if flag.is_ascii_alphanumeric() || b"=@!".contains(flag) =>
            {
                let value = if attached.is_empty() {
                    words.next().map(|word| word.as_bytes())
                } else {
                    Some(attached)
                };
                let value = value.ok_or_else(|| {
                    Problem::new(
                        format!("The flag -{} has no value.", char::from(*flag)),
                        "Give it one.",
                    )
                })?;
                flags.insert(*flag, value.to_vec());
            }
            [b'-', _, ..] => return Err(not_a_flag(word.display())),
            _ => files.push(word.into()),
        }
    }
    Ok((flags, files))
}

/// [`parse`], for words among which no file may be.
pub fn without_files(words: &[OsString]) -> Result<Flags> {
    let (flags, files) = parse(words)?;
    files.first().map_or(Ok(flags), |word| Err(not_a_flag(word.display())))
}

fn not_a_flag(word: impl Display) -> Problem {
    Problem::bad_value("flag", word, "A flag is - and a letter or digit.")
}
