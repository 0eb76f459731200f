//! The short listing of requests. It is packed, so that neither side allocates for each line.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::access::User;
use crate::name::RequestNumber;
use crate::status::{RequestState, RequestStatus};
use crate::time::Epoch;
use crate::{RequestId, Text};

/// The fields are those of a [`RequestStatus`].
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Row<'a> {
    pub prefix: &'a str,
    pub number: RequestNumber,
    pub system: Option<&'a [u8]>,
    pub login: &'a [u8],
    pub size: u64,
    pub submitted: Epoch,
    pub state: RequestState,
    /// May be left out unless it is printing.
    pub printer: Option<&'a str>,
    pub position: usize,
}

impl<'a> Row<'a> {
    pub fn new(
        id: &'a RequestId,
        user: &'a User,
        size: u64,
        submitted: Epoch,
        state: RequestState,
    ) -> Self {
        let (prefix, number) = (id.prefix.as_str(), id.number);
        let (system, login) = (user.system.as_ref().map(Text::as_bytes), user.login.as_bytes());
        Self { prefix, number, system, login, size, submitted, state, printer: None, position: 0 }
    }
}

impl<'a> From<&'a RequestStatus> for Row<'a> {
    fn from(status: &'a RequestStatus) -> Self {
        Self {
            printer: status.printer.as_deref(),
            position: status.position,
            ..Self::new(&status.id, &status.user, status.size, status.submitted, status.state)
        }
    }
}

/// Many [`Row`]s in one block of bytes.
#[derive(Debug, Default)]
pub struct Rows(Vec<u8>);

impl Rows {
    pub fn push(&mut self, row: &Row) {
        postcard::to_io(row, &mut self.0).expect("a vector takes every write");
    }

    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || {
            let row;
            (row, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(row)
        })
    }
}

impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(input).map(|bytes| Self(bytes.into()))
    }
}
