//! The number of copies.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::{Problem, Result};

/// How many times a job is printed: from 1 to a million.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Copies(u32);

impl Copies {
    pub const ONE: Self = Self(1);
    const MAX: u32 = 1_000_000;

    pub fn count(self) -> u32 {
        self.0
    }
}

impl FromStr for Copies {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().ok().filter(|count| (1..=Self::MAX).contains(count)).map(Self).ok_or_else(
            || Problem::bad_value("number of copies", text, "Use an integer from 1 to 1000000."),
        )
    }
}

impl Display for Copies {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

crate::serde_as_text!(Copies);
