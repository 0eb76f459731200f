//! Names of printers, classes, forms, filters and types, and request ids.

use std::borrow::Borrow;
use std::fmt::{self, Display};
use std::ops::Deref;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Problem, Result};

pub const MAX_NAME_LENGTH: usize = 127;

/// The words that commands take in place of a name, and that nothing may be called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    All,
    Any,
    None,
}

impl Keyword {
    pub fn of(word: impl AsRef<[u8]>) -> Option<Self> {
        [Self::All, Self::Any, Self::None].into_iter().find(|keyword| keyword.is(&word))
    }

    pub fn is(self, word: impl AsRef<[u8]>) -> bool {
        self.word().as_bytes() == word.as_ref()
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Any => "any",
            Self::None => "none",
        }
    }
}

/// A word that is safe as a file name and in a shell. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Arc<str>);

impl Name {
    /// For a name written in the source code.
    pub fn fixed(name: &'static str) -> Self {
        debug_assert!(name.parse::<Self>().is_ok(), "{name}");
        Self(name.into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The name that stands for every one of its kind.
    pub fn all() -> Self {
        Self::fixed("all")
    }

    /// The name that stands for whichever fits.
    pub fn any() -> Self {
        Self::fixed("any")
    }

    pub fn keyword(&self) -> Option<Keyword> {
        Keyword::of(self.as_bytes())
    }

    pub fn is_all(&self) -> bool {
        self.keyword() == Some(Keyword::All)
    }

    pub fn is_any(&self) -> bool {
        self.keyword() == Some(Keyword::Any)
    }

    pub fn is_none(&self) -> bool {
        self.keyword() == Some(Keyword::None)
    }

    pub fn check_unreserved(&self) -> Result<()> {
        if self.keyword().is_some() {
            return Err(Problem::new(
                format!("The name \"{self}\" is reserved."),
                "Choose a name other than all, any and none.",
            ));
        }
        Ok(())
    }

    /// Parses names separated by commas or blanks.
    pub fn parse_list(list: &str) -> Result<Vec<Self>> {
        list_items(list).map(str::parse).collect()
    }
}

/// The items of a list separated by commas or blanks.
pub fn list_items(list: &str) -> impl Iterator<Item = &str> {
    list.split(|c: char| c == ',' || c.is_whitespace()).filter(|item| !item.is_empty())
}

pub fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

impl FromStr for Name {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.@+-".contains(&byte);
        if (1..=MAX_NAME_LENGTH).contains(&text.len())
            && text.bytes().all(allowed)
            && !text.starts_with(['.', '-'])
        {
            return Ok(Self(text.into()));
        }
        Err(Problem::bad_value(
            "name",
            text,
            "Use 1 to 127 letters, digits and _.@+- and do not start with . or -.",
        ))
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for Name {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl PartialEq<str> for Name {
    fn eq(&self, other: &str) -> bool {
        self.as_str() == other
    }
}

impl Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

crate::serde_as_text!(Name);

/// The service-wide number of a request. Numbers rise in the order of acknowledgement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RequestNumber(pub u64);

impl Display for RequestNumber {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// `<destination as submitted>-<number>`. It stays the same when the request moves.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RequestId {
    pub prefix: Name,
    pub number: RequestNumber,
}

impl FromStr for RequestId {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.rsplit_once('-').and_then(|(prefix, digits)| {
            let number = digits.parse().ok().filter(|_| !digits.starts_with('+'))?;
            Some(Self { prefix: prefix.parse().ok()?, number: RequestNumber(number) })
        });
        parts.ok_or_else(|| {
            Problem::bad_value("request id", text, "Give it as lp printed it, such as laser-12.")
        })
    }
}

impl Display for RequestId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{}-{}", self.prefix, self.number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_cannot_leave_their_directory_or_look_like_flags() {
        for bad in ["", ".", "..", "a/b", "-p", ".hidden", "a b", "é", &"x".repeat(128)] {
            assert!(bad.parse::<Name>().is_err(), "{bad}");
        }
        for good in ["a", "hp@3rd.floor+x_1-2", &"x".repeat(127)] {
            assert_eq!(good.parse::<Name>().unwrap().as_str(), good);
        }
    }

    #[test]
    fn an_id_splits_at_the_last_hyphen() {
        let id: RequestId = "floor-2-717".parse().unwrap();
        assert_eq!((id.prefix.as_str(), id.number.0), ("floor-2", 717));
        for bad in ["ps", "ps-", "-1", "ps-x", "ps-+1", "ps-99999999999999999999"] {
            assert!(bad.parse::<RequestId>().is_err(), "{bad}");
        }
    }
}
