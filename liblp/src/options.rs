//! Lists of `key=value` words. What those of a job's `-o` mean is the ticket's business.

use std::borrow::Cow;

use bstr::ByteSlice;

use crate::decode;

/// One option: `key`, `key=value` or `key='several words'`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word<'a>(pub &'a [u8]);

impl<'a> Word<'a> {
    pub fn key(self) -> Cow<'a, str> {
        decode::lossy(self.0.split_once_str("=").map_or(self.0, |(key, _)| key))
    }

    /// What follows the `=`, without its quotes.
    pub fn value(self) -> Option<&'a [u8]> {
        match self.0.split_once_str("=")?.1 {
            [b'\'', inner @ .., b'\''] | [b'"', inner @ .., b'"'] => Some(inner),
            bare => Some(bare),
        }
    }

    /// The value as a string; empty if there is none.
    pub fn text(self) -> Cow<'a, str> {
        decode::lossy(self.value().unwrap_or_default())
    }
}

/// Splits at blanks. A quote straight after `=` protects blanks up to its partner.
pub fn words(list: &[u8]) -> impl Iterator<Item = Word<'_>> {
    let mut rest = list;
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let mut end = 0;
        while rest.get(end).is_some_and(|byte| !byte.is_ascii_whitespace()) {
            if let [b'=', quote @ (b'\'' | b'"'), tail @ ..] = &rest[end..] {
                end += tail.find_byte(*quote).map_or(0, |inner| inner + 2);
            }
            end += 1;
        }
        let (word, tail) = rest.split_at(end);
        rest = tail;
        (!word.is_empty()).then_some(Word(word))
    })
}

/// Writes `key=value` so that [`words`] reads it back.
pub fn assignment(key: &str, value: &[u8]) -> Vec<u8> {
    let quote: &[u8] = match value {
        _ if !value.iter().any(u8::is_ascii_whitespace) => b"",
        _ if value.contains(&b'\'') => b"\"",
        _ => b"'",
    };
    [key.as_bytes(), b"=", quote, value, quote].concat()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn quotes_group_only_after_an_equals_sign() {
        let list = b" nobanner stty='9600 cs8' it's x=\"a b\" y='open z";
        let found: Vec<_> =
            words(list).map(|word| format!("{}:{}", word.key(), word.text())).collect();
        assert_eq!(found, ["nobanner:", "stty:9600 cs8", "it's:", "x:a b", "y:'open", "z:"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn splitting_loses_nothing_but_blanks(list in "[a= '\"]{0,24}") {
            let joined: Vec<u8> = words(list.as_bytes()).flat_map(|word| word.0.to_vec()).collect();
            prop_assert_eq!(joined.replace(" ", ""), list.replace(' ', "").into_bytes());
        }
    }
}
