//! The user and password with which a printer's SMB server is reached.

use std::fmt;

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};

use crate::device::{Device, split_login};
use crate::{Problem, Result, Text, decode};

/// In the printer's directory, for the service account alone.
pub const FILE_NAME: &str = "login";

/// It never shows itself.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Login {
    user: Text,
    password: Text,
    domain: Text,
}

impl fmt::Debug for Login {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Login")
    }
}

fn unusable() -> Problem {
    Problem::new(
        "The login has no user, or a control character in it.",
        "Give USER:PASSWORD@ in the device, or a file with username= and password= lines.",
    )
}

fn field(value: impl AsRef<[u8]>) -> Result<Text> {
    Text::new(value).map_err(|_| unusable())
}

impl Login {
    /// The argument of `lpadmin -v`, with the login of an `smb://` address taken out.
    pub fn take_from(typed: &Text) -> Result<(Device, Option<Self>)> {
        let text = decode::lossy(typed.as_bytes());
        let is_smb = text.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("smb://"));
        let (login, rest) = split_login(&text);
        let Some(login) = login.filter(|_| is_smb) else {
            return Ok((typed.clone().try_into()?, None));
        };
        let decoded = |part| field(Vec::from_iter(percent_decode_str(part)));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let user = percent_decode_str(user).decode_utf8_lossy();
        let (domain, user) = user.split_once(['\\', ';', '/']).unwrap_or(("", &user));
        let login =
            Self { user: field(user)?, password: decoded(password)?, domain: field(domain)? };
        Ok((Text::new(rest)?.try_into()?, Some(login.checked()?)))
    }

    /// From a file as for `smbclient -A`.
    pub fn parse(file: &[u8]) -> Result<Self> {
        let mut login = Self::default();
        for (number, line) in decode::content_lines(&decode::normalise(file)) {
            let line = decode::lossy(line);
            let (key, value) = line.split_once('=').unwrap_or_default();
            let place = match key.trim().to_ascii_lowercase().as_str() {
                "username" | "user" => &mut login.user,
                "password" => &mut login.password,
                "domain" | "workgroup" => &mut login.domain,
                _ => {
                    let remedy = "Write username=, password= or domain=, and the value.";
                    return Err(Problem::new(format!("Line {number} is no setting."), remedy));
                }
            };
            *place = field(value.trim())?;
        }
        login.checked()
    }

    fn checked(self) -> Result<Self> {
        if self.user.is_empty() { Err(unusable()) } else { Ok(self) }
    }

    /// For `smbclient -A`.
    pub fn to_file(&self) -> Vec<u8> {
        let lines =
            [("username", &self.user), ("password", &self.password), ("domain", &self.domain)];
        let given = lines.into_iter().filter(|(key, value)| *key != "domain" || !value.is_empty());
        given
            .flat_map(|(key, value)| [key.as_bytes(), b"=", value.as_bytes(), b"\n"].concat())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..<_>::default() })]

        #[test]
        fn a_password_reaches_the_file_and_never_the_device(end in "[a@:/#?=;é]{0,8}") {
            let (device, login) = Login::take_from(&Text::new(format!("smb://ann:s3cret{end}@host/share")).unwrap()).unwrap();
            prop_assert_eq!(device.to_string(), "smb://host/share");
            let again = Login::parse(&login.unwrap().to_file()).unwrap();
            prop_assert_eq!(again.password.to_string(), format!("s3cret{end}"));
        }
    }
}
