//! The vocabulary that the commands and the scheduler share.
//!
//! Every type here checks its value when it is parsed or deserialised, so code that holds one
//! need not check again.

pub mod abilities;
pub mod access;
pub mod aix;
pub mod alert;
pub mod arithmetic;
pub mod class;
pub mod cli;
pub mod client;
pub mod console;
mod copies;
pub mod decode;
pub mod delivery;
pub mod description;
pub mod device;
mod device_query;
pub mod dialect;
pub mod door;
pub mod door_client;
mod escape;
pub mod files;
pub mod form;
pub mod handling;
pub mod health;
pub mod history;
pub mod language;
pub mod layout;
pub mod list;
pub mod login;
pub mod media_type;
pub mod name;
pub mod options;
pub mod paths;
pub mod preview;
pub mod printer;
pub mod priority;
pub mod problem;
pub mod profile;
pub mod progress;
pub mod protocol;
pub mod remote;
pub mod request;
pub mod rows;
pub mod rules;
pub mod run;
pub mod secret;
pub mod sheets;
pub mod shell;
pub mod status;
pub mod text;
pub mod ticket;
pub mod time;
pub mod token;
pub mod view;
pub mod wire;
pub mod workers;

pub use name::{Name, RequestId};
pub use problem::{Problem, Result};
pub use text::Text;

/// Serialises a type as its `Display` text and checks it with `FromStr` on the way back in.
macro_rules! serde_as_text {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.serialize_str(&self.to_string())
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                String::deserialize(input)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as_text;
