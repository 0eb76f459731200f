//! `etc/lp/tokens`. A line is `NAME RIGHTS TIME DIGEST`; the secrets themselves are not kept.

use liblp::time::Epoch;
use liblp::token::{AddToken, Token};
use liblp::{Name, Problem, Result, decode};
use lpspool::disk::{self, PRIVATE};
use ring::digest::{SHA256, digest};

use crate::service::Service;

const FILE_NAME: &str = "tokens";

fn digest_of(secret: &str) -> String {
    liblp::secret::hexadecimal(digest(&SHA256, secret.as_bytes()).as_ref())
}

fn parse_line(line: &str) -> Option<(Token, String)> {
    let [name, rights, made, digest] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let (name, made) = (name.parse().ok()?, Epoch(made.parse().ok()?));
    Some((Token { name, is_administrator: rights == "administrator", made }, digest.into()))
}

/// Each with its digest. The file is read each time, so that removing a line counts at once.
fn read(service: &Service) -> Result<Vec<(Token, String)>> {
    let path = service.paths.etc().join(FILE_NAME);
    let file = decode::normalise(&disk::read_if_present(&path)?.unwrap_or_default());
    let parse = |(number, line)| {
        parse_line(&decode::lossy(line)).ok_or_else(|| {
            let cause = format!("{}, line {number}: It is no token.", path.display());
            Problem::new(cause, "Remove that line.")
        })
    };
    decode::content_lines(&file).map(parse).collect()
}

fn store(service: &Service, tokens: &[(Token, String)]) -> Result<()> {
    let line = |(Token { name, is_administrator, made }, digest): &(Token, String)| {
        let rights = if *is_administrator { "administrator" } else { "user" };
        format!("{name} {rights} {} {digest}\n", made.0)
    };
    let mut transaction = service.config.begin();
    transaction.put_with_mode(
        FILE_NAME.into(),
        PRIVATE,
        String::from_iter(tokens.iter().map(line)).into(),
    );
    transaction.commit()
}

pub fn list(service: &Service) -> Result<Vec<Token>> {
    Ok(read(service)?.into_iter().map(|(token, _)| token).collect())
}

pub fn add(service: &Service, AddToken { name, is_administrator }: AddToken) -> Result<String> {
    let _turn = service.configuring();
    let (mut tokens, secret) = (read(service)?, liblp::secret::new()?);
    if tokens.iter().any(|(token, _)| token.name == name) {
        let cause = format!("There is a token \"{name}\" already.");
        return Err(Problem::new(cause, "Revoke it first, or choose another name."));
    }
    tracing::info!(is_administrator, "token {name} added");
    tokens.push((Token { name, is_administrator, made: Epoch::now() }, digest_of(&secret)));
    store(service, &tokens).map(|()| secret)
}

pub fn revoke(service: &Service, name: &Name) -> Result<()> {
    let _turn = service.configuring();
    let mut tokens = read(service)?;
    if tokens.extract_if(.., |(token, _)| token.name == *name).count() == 0 {
        return Err(Problem::new(
            format!("There is no token \"{name}\"."),
            "See sysvlp token list.",
        ));
    }
    tracing::info!("token {name} revoked");
    store(service, &tokens)
}

pub fn find(service: &Service, secret: &str) -> Result<Token> {
    let wanted = digest_of(secret);
    let found = read(service)?.into_iter().find(|(_, digest)| *digest == wanted);
    found.map(|(token, _)| token).ok_or_else(|| {
        Problem::new("The token is unknown, or revoked.", "Make one with sysvlp token add.")
            .of_kind(liblp::problem::ProblemKind::NotAllowed)
    })
}
