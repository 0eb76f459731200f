//! Who is told, and how, when a printer faults or a form or wheel is wanted.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use crate::console::Console;
use crate::name::Keyword;
use crate::{Name, Problem, Result, Text, decode};

/// What an alert is about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Subject {
    Printer(Name),
    Form(Name),
    Wheel(Name),
}

impl Subject {
    pub fn name(&self) -> &Name {
        let (Self::Printer(name) | Self::Form(name) | Self::Wheel(name)) = self;
        name
    }
}

/// How an alert is given.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AlertAction {
    Mail(Text),
    Write(Text),
    /// Shell text, which gets the message on standard input.
    Command(Text),
    /// The same, of several lines. Only a hand-written `alert.sh` gives one.
    Script(Vec<u8>),
}

/// A script is one argument of the shell, which the kernel limits to twice this.
const MAX_SCRIPT_LENGTH: usize = 64 << 10;

impl AlertAction {
    /// `mail NAME` and `write NAME` are delivered by the service; all else goes to a shell.
    pub fn parse(command: &Text) -> Self {
        let words: Vec<_> = crate::options::words(command.as_bytes()).map(|word| word.0).collect();
        let plain = |name: &[u8]| {
            let allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.@+-".contains(byte);
            name.iter().all(|byte| allowed(byte) || !byte.is_ascii()) && !name.starts_with(b"-")
        };
        match words[..] {
            [b"mail", name] if plain(name) => Self::Mail(Text::cleaned(name, usize::MAX)),
            [b"write", name] if plain(name) => Self::Write(Text::cleaned(name, usize::MAX)),
            _ => Self::Command(command.clone()),
        }
    }

    /// The normalised text of `alert.sh`; `None` if it has only comments.
    pub fn from_script(script: &[u8]) -> Result<Option<Self>> {
        if script.len() > MAX_SCRIPT_LENGTH || script.contains(&0) {
            return Err(Problem::new(
                "It is not a shell script of at most 64 KiB.",
                "Keep the program elsewhere, and call it from here.",
            ));
        }
        let lines: Vec<_> = decode::content_lines(script).map(|(_, line)| line).collect();
        Ok(match lines[..] {
            [] => None,
            [line] if Text::new(line).is_ok() => Some(Self::parse(&Text::new(line)?)),
            _ => Some(Self::Script(script.trim_ascii_end().into())),
        })
    }

    pub fn to_command(&self) -> Vec<u8> {
        match self {
            Self::Mail(name) => [b"mail ", name.as_bytes()].concat(),
            Self::Write(name) => [b"write ", name.as_bytes()].concat(),
            Self::Command(command) => command.as_bytes().to_vec(),
            Self::Script(script) => script.clone(),
        }
    }
}

/// Who is told, and how often.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alert {
    pub action: AlertAction,
    /// 0 is once.
    pub repeat_minutes: u32,
    /// For forms and wheels: how many jobs must wait.
    pub threshold: u32,
}

impl Alert {
    pub fn once(action: AlertAction) -> Self {
        Self { action, repeat_minutes: 0, threshold: 1 }
    }

    /// The classic line of `-A list`.
    pub fn listing(subject: &Subject, alert: Option<&Self>) -> String {
        match (subject, alert) {
            (Subject::Printer(_), Some(alert)) => format!("On fault: {alert}"),
            (Subject::Printer(_), None) => "On fault: no alert".into(),
            (_, Some(alert)) if alert.threshold > 1 => {
                format!("When {} are queued: {alert}", alert.threshold)
            }
            (_, Some(alert)) => format!("Upon any being queued: {alert}"),
            (_, None) => "No alert".into(),
        }
    }
}

impl Display for Alert {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.action {
            AlertAction::Mail(name) => write!(out, "mail to {name} "),
            AlertAction::Write(name) => write!(out, "write to {name} "),
            AlertAction::Command(command) => write!(out, "alert with \"{command}\" "),
            AlertAction::Script(script) => {
                write!(out, "alert with \"{}\" ", crate::text::printable(&decode::lossy(script)))
            }
        }?;
        match self.repeat_minutes {
            0 => out.write_str("once"),
            minutes => write!(out, "every {minutes} minutes"),
        }
    }
}

/// The flags `-A`, `-W` and `-Q`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AlertChange {
    pub kind: Option<Text>,
    /// In place of `kind`, from an `alert.sh` that is imported.
    pub script: Option<Vec<u8>>,
    pub repeat_minutes: Option<u32>,
    pub threshold: Option<u32>,
}

impl AlertChange {
    /// Whether `-A` is the given keyword.
    pub fn is(&self, keyword: &str) -> bool {
        self.kind.as_ref().is_some_and(|kind| kind.as_bytes() == keyword.as_bytes())
    }

    /// `caller` is who a bare `mail` or `write` goes to. `quiet` and `list` define nothing.
    pub fn apply(&self, alert: &mut Option<Alert>, caller: &Text) -> Result<()> {
        let action = match self.kind.as_ref().map(|kind| (kind.as_bytes().trim_ascii(), kind)) {
            None | Some((b"quiet" | b"list", _)) => None,
            Some((b"none", _)) => {
                *alert = None;
                None
            }
            Some((b"", _)) => {
                return Err(Problem::bad_value(
                    "alert",
                    "",
                    "Give mail, write, none or a command.",
                ));
            }
            Some((b"mail", _)) => Some(AlertAction::Mail(caller.clone())),
            Some((b"write", _)) => Some(AlertAction::Write(caller.clone())),
            Some((_, command)) => Some(AlertAction::parse(command)),
        };
        let imported = self.script.as_deref().map(AlertAction::from_script).transpose()?;
        if let Some(action) = action.or(imported.flatten()) {
            alert.get_or_insert_with(|| Alert::once(action.clone())).action = action.clone();
        }
        match alert {
            Some(alert) => {
                alert.repeat_minutes = self.repeat_minutes.unwrap_or(alert.repeat_minutes);
                alert.threshold = self.threshold.unwrap_or(alert.threshold).max(1);
            }
            None if self.repeat_minutes.or(self.threshold).is_some() => {
                return Err(Problem::new(
                    "There is no alert for -W or -Q to change.",
                    "Give -A too.",
                ));
            }
            None => {}
        }
        Ok(())
    }
}

/// The output of `-A list`. Where `all` was asked for, each line names its subject.
pub fn write_listing(
    asked: &Subject,
    alerts: &[(Subject, Option<Alert>)],
    json: bool,
    console: &mut Console,
) {
    if json {
        let item = |(subject, alert): &(Subject, Option<Alert>)| {
            let alert = alert.as_ref().map(|alert| {
                let command = decode::lossy(&alert.action.to_command()).into_owned();
                serde_json::json!({"command": command, "repeat_minutes": alert.repeat_minutes, "threshold": alert.threshold})
            });
            serde_json::json!({"name": subject.name(), "alert": alert})
        };
        return console.line(alerts.iter().map(item).collect::<serde_json::Value>());
    }
    for (subject, alert) in alerts {
        let heading =
            if asked.name().is_all() { format!("{}: ", subject.name()) } else { String::new() };
        console.line(heading + &Alert::listing(subject, alert.as_ref()));
    }
}

/// The argument of `-W`.
pub fn parse_repeat(text: &str) -> Result<u32> {
    let minutes = if text == "once" { Ok(0) } else { text.parse() };
    minutes.map_err(|_| Problem::bad_value("alert interval", text, "Give whole minutes, or once."))
}

/// The argument of `-Q`.
pub fn parse_threshold(text: &str) -> Result<u32> {
    let count = if Keyword::Any.is(text) { Some(1) } else { text.parse().ok() };
    count.filter(|&count| count > 0).ok_or_else(|| {
        Problem::bad_value("alert threshold", text, "Give a number of jobs from 1, or any.")
    })
}
