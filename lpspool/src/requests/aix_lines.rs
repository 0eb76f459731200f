//! The lines of `temp/N-0` that hold what `enq` adds to a request. Each key starts with `aix`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use bstr::{ByteSlice, ByteVec};
use liblp::aix::{Extras, Surroundings};
use liblp::problem::OnFile;
use liblp::{Problem, Result, Text, decode};

use crate::disk::File;

const DIRECTORY: &str = "aix-directory";
const VARIABLE: &str = "aix-variable";

fn escaped(text: &OsStr) -> String {
    text.as_bytes().escape_bytes().to_string()
}

fn unescaped(text: &[u8]) -> OsString {
    OsString::from_vec(Vec::unescape_bytes(text.to_str_lossy()))
}

pub fn write(extras: &Extras, mut add: impl FnMut(&str, &[u8])) {
    add("aix", extras.command_line.as_bytes());
    extras.options.iter().for_each(|option| add("aix-option", option.as_bytes()));
    for (key, burst) in [("aix-header", extras.header), ("aix-trailer", extras.trailer)] {
        burst.iter().for_each(|burst| add(key, burst.to_string().as_bytes()));
    }
    let texts = [
        ("aix-to", &extras.deliver_to),
        ("aix-from", &extras.originator),
        ("aix-message", &extras.operator_message),
    ];
    for (key, text) in texts {
        text.iter().for_each(|text| add(key, text.as_bytes()));
    }
    if extras.mail_only {
        add("aix-mail-only", b"");
    }
    let Some(surroundings) = &extras.surroundings else { return };
    add(DIRECTORY, escaped(&surroundings.directory).as_bytes());
    for (name, value) in &surroundings.variables {
        add(VARIABLE, format!("{}={}", escaped(name), escaped(value)).as_bytes());
    }
}

/// The surroundings are passed over, and stay on the disk.
pub fn read(extras: &mut Extras, key: &str, value: &[u8]) -> Result<()> {
    match key {
        "aix" => extras.command_line = Text::new(value)?,
        "aix-option" => extras.options.push(Text::new(value)?),
        "aix-header" => extras.header = Some(decode::lossy(value).parse()?),
        "aix-trailer" => extras.trailer = Some(decode::lossy(value).parse()?),
        "aix-to" => extras.deliver_to = Some(Text::new(value)?),
        "aix-from" => extras.originator = Some(Text::new(value)?),
        "aix-message" => extras.operator_message = Some(Text::new(value)?),
        "aix-mail-only" => extras.mail_only = true,
        DIRECTORY | VARIABLE => {}
        _ => return Err(Problem::bad_value("key", Text::cleaned(key, 40), "")),
    }
    Ok(())
}

fn parse_surroundings(file: &[u8]) -> Surroundings {
    let mut found = Surroundings::default();
    for (key, value) in file.split_str("\n").filter_map(|line| line.split_once_str(" ")) {
        if key == DIRECTORY.as_bytes() {
            found.directory = unescaped(value);
        } else if key == VARIABLE.as_bytes() {
            let pair = value.split_once_str("=");
            found.variables.extend(pair.map(|(name, value)| (unescaped(name), unescaped(value))));
        }
    }
    found
}

pub fn read_surroundings(request_file: &Path) -> Result<Surroundings> {
    decode::read_open_file(File::open(request_file).on_file("read", request_file)?, request_file)
        .map(|file| parse_surroundings(&file))
}

#[cfg(test)]
mod tests {
    use liblp::aix::Burst;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn extras_read_back_whole(bytes: Vec<u8>) {
            let (text, raw) = (Text::cleaned(&bytes, usize::MAX), OsString::from_vec(bytes));
            let surroundings =
                Surroundings { directory: raw.clone(), variables: vec![("A".into(), raw); 2] };
            let extras = Extras {
                options: vec![text.clone(), Text::default(), text.clone()],
                header: Some(Burst::Group),
                trailer: Some(Burst::Never),
                deliver_to: Some(text.clone()),
                originator: Some(text.clone()),
                operator_message: Some(text.clone()),
                mail_only: true,
                command_line: text,
                surroundings: Some(surroundings.into()),
            };
            let (mut again, mut file) = (Extras::default(), Vec::new());
            write(&extras, |key, value| {
                read(&mut again, key, value).unwrap();
                file.extend([key.as_bytes(), b" ", value, b"\n"].concat());
            });
            again.surroundings = Some(parse_surroundings(&file).into());
            prop_assert_eq!(again, extras);
        }
    }
}
