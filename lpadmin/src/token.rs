//! `sysvlp token`.

use clap::{ArgMatches, Parser, ValueEnum};
use liblp::cli::Run;
use liblp::client::Client;
use liblp::console::Console;
use liblp::token::{AddToken, ListTokens, RevokeToken, Token};
use liblp::{Name, Problem, Result};
use serde_json::{Value, json};

/// Makes, lists and revokes the tokens by which programs on other machines are known over TLS
///
/// A new token is printed once. Its holder gives it as the password, or as a bearer token.
#[derive(Parser)]
#[command(
    after_help = "Example:\n  sysvlp token add ansible --admin\n  sysvlp token revoke ansible"
)]
pub struct Tokens {
    #[arg(value_name = "ACTION")]
    action: Action,
    /// Its holder's name; their requests belong to +token!NAME
    #[arg(value_name = "NAME")]
    name: Option<Name>,
    /// With add: it may also administer, through IPP
    #[arg(long)]
    admin: bool,
    /// With list: write JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Action {
    Add,
    List,
    Revoke,
}

fn write(tokens: &[Token], as_json: bool, console: &mut Console) {
    let object = |it: &Token| json!({"name": it.name, "administrator": it.is_administrator, "made": it.made.rfc3339()});
    if as_json {
        return console.line(json!({"tokens": tokens.iter().map(object).collect::<Value>()}));
    }
    for Token { name, is_administrator, made } in tokens {
        let rights = if *is_administrator { "administrator" } else { "user" };
        console.line(format_args!("{name:<20} {rights:<13} {made}"));
    }
}

impl Run for Tokens {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let connect = Client::connect_or_edit;
        match (self.action, self.name, self.admin, self.json) {
            (Action::Add, Some(name), is_administrator, false) => {
                console.line(connect()?.ask(AddToken { name, is_administrator })?)
            }
            (Action::List, None, false, json) => write(&connect()?.ask(ListTokens)?, json, console),
            (Action::Revoke, Some(name), false, false) => connect()?.ask(RevokeToken(name))?,
            _ => {
                return Err(Problem::illegal_combination(
                    "Use add NAME [--admin], list [--json] or revoke NAME.",
                ));
            }
        }
        Ok(())
    }
}
