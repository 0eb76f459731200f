//! One piece of mail, its file in the outbox, and the ways in which sending it can fail.

use std::time::Duration;

/// One piece of mail.
#[derive(Clone)]
pub struct Letter {
    /// Since the epoch; it names the file, and no two letters share it.
    pub posted: Duration,
    pub recipient: String,
    pub subject: String,
    pub body: String,
    /// How often it was handed over whole without an answer.
    pub unconfirmed: u8,
}

/// Whose trouble it is that a letter did not go.
pub enum Failure {
    /// No letter can go now.
    Server(String),
    /// This one cannot go now; others may.
    Letter(String),
    /// This one may have gone.
    Unconfirmed(String),
    /// This one will never go.
    Permanent(String),
}

impl Failure {
    pub fn why(&self) -> &str {
        let (Self::Server(why) | Self::Letter(why) | Self::Unconfirmed(why) | Self::Permanent(why)) =
            self;
        why
    }
}

impl Letter {
    pub fn file_name(&self) -> String {
        self.posted.as_nanos().to_string()
    }

    pub fn parse(file_name: &str, text: &str) -> Option<Self> {
        let (unconfirmed, text) = match text.strip_prefix("Unconfirmed: ") {
            Some(rest) => rest.split_once('\n')?,
            None => ("0", text),
        };
        let (recipient, rest) = text.strip_prefix("To: ")?.split_once("\nSubject: ")?;
        let (subject, body) = rest.split_once("\n\n")?;
        Some(Self {
            posted: Duration::from_nanos(file_name.parse().ok()?),
            recipient: recipient.into(),
            subject: subject.into(),
            body: body.into(),
            unconfirmed: unconfirmed.parse().ok()?,
        })
    }

    pub fn render(&self) -> String {
        let Self { recipient, subject, body, unconfirmed, .. } = self;
        let count =
            if *unconfirmed > 0 { format!("Unconfirmed: {unconfirmed}\n") } else { String::new() };
        format!("{count}To: {recipient}\nSubject: {subject}\n\n{body}")
    }
}
