//! Tokens, by which a program on another machine proves who it is.

use serde::{Deserialize, Serialize};

use crate::Name;
use crate::time::Epoch;

/// The system in `SYSTEM!NAME` of a token's holder. No host can have this name.
pub const SYSTEM: &str = "+token";

/// What is known of a token, apart from its secret.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Token {
    pub name: Name,
    pub is_administrator: bool,
    pub made: Epoch,
}

/// Answers with the secret, which is not kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AddToken {
    pub name: Name,
    pub is_administrator: bool,
}

/// `sysvlp token list`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListTokens;

/// `sysvlp token revoke`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RevokeToken(pub Name);
