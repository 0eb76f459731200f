//! Reads the command lines that batch jobs use, since building clap's definition takes a sixth of
//! the time of `lp`. Anything else, and every mistake, is left to clap; a test holds both to the
//! same result.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::str::FromStr;

use liblp::Text;

use super::Lp;

fn parsed<T: FromStr>(value: &[u8]) -> Option<T> {
    str::from_utf8(value).ok()?.parse().ok()
}

/// Gives up on a repeated flag, so that the full parser can warn of it.
fn set_once<T>(field: &mut Option<T>, value: T) -> Option<()> {
    field.replace(value).is_none().then_some(())
}

impl Lp {
    pub(super) fn plain(arguments: &[OsString]) -> Option<Self> {
        let (mut lp, mut words) = (Self::default(), arguments.iter());
        while let Some(word) = words.next() {
            match word.as_bytes() {
                b"-c" => lp._copy = true,
                b"-m" => lp.mail = true,
                b"-s" => lp.silent = true,
                b"-w" => lp.write = true,
                [b'-', flag] => lp.set(*flag, words.next()?.as_bytes())?,
                [b'-', flag, value @ ..] => lp.set(*flag, value.trim_ascii_start())?,
                [] => return None,
                _ => lp.files.push(word.into()),
            }
        }
        Some(lp)
    }

    fn set(&mut self, flag: u8, value: &[u8]) -> Option<()> {
        match flag {
            b'd' => set_once(&mut self.destination, parsed(value)?),
            b'f' => set_once(&mut self.form, parsed(value)?),
            b'n' => set_once(&mut self.copies, parsed(value)?),
            b'o' => Text::new(value).ok().map(|options| self.options.push(options)),
            b'q' => set_once(&mut self.priority, parsed(value)?),
            b't' => set_once(&mut self.title, Text::label(value).ok()?),
            b'T' => set_once(&mut self.content_type, parsed(value)?),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::ffi::OsStringExt;

    use clap::FromArgMatches;
    use liblp::cli::Program;
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;

    const FLAGS: &[&str] = &[
        "", "", "-c", "-m", "-s", "-w", "-d", "-f", "-n", "-o", "-q", "-t", "-T", "-", "--", "-i",
    ];
    const VALUES: &[&[u8]] = &[
        b"", b"", b"", b"", b"2", b"2", b"7", b"laser", b" 3", b" ", b"=4", b"-", b"--", b"-s",
        b"a b", b"40", b"caf\xe9", b"a\n", b"help",
    ];

    fn word() -> impl Strategy<Value = OsString> {
        let join = |(flag, value): (&str, &[u8])| [flag.as_bytes(), value].concat();
        (select(FLAGS), select(VALUES)).prop_map(join).prop_map(OsString::from_vec)
    }

    #[test]
    fn a_batch_jobs_line_is_plain() {
        let line = "-c -s -dlaser -n 2 -t March -onobanner -o cpi=12 -q5 -T pcl -f cheque a -";
        let lp = Lp::plain(&line.split(' ').map(OsString::from).collect::<Vec<_>>()).unwrap();
        assert_eq!((lp.files.len(), lp.options.len(), lp.silent), (2, 2, true));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(1), ..<_>::default() })]

        #[test]
        fn a_plain_line_means_the_same_to_clap(words in prop::collection::vec(word(), 0..5)) {
            if let Some(plain) = Lp::plain(&words) {
                let (matches, repeated) = Program::command::<Lp>("lp").parse(words).unwrap();
                prop_assert_eq!(repeated, []);
                prop_assert_eq!(plain, Lp::from_arg_matches(&matches).unwrap());
            }
        }
    }
}
