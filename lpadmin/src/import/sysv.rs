//! What printers, classes, forms and print wheels share in a System V tree: states, user lists
//! and alerts.

use std::path::Path;

use liblp::access::AccessChange;
use liblp::alert::AlertChange;
use liblp::{Name, Result, Text, decode};

use super::files;
use super::plan::{self, text};

/// What `pstatus` or `cstatus` says of a destination.
#[derive(Clone, Default)]
pub struct State {
    pub rejected: Option<Text>,
    pub disabled: Option<Text>,
    pub wheel: Option<Name>,
    pub form: Option<Name>,
}

/// Each record follows a line of `=`: the name, the state, the times, and then the reasons.
pub fn parse_states(file: &str) -> Vec<(String, State)> {
    let file = file.replace("\\\n", " ");
    let lines: Vec<_> = file.lines().map(str::trim).collect();
    let records = lines.split(|line| line.trim_start_matches('+').starts_with("====="));
    let state = |record: &[&str]| {
        let line = |number: usize| record.get(number).copied().unwrap_or_default();
        let is_class = !line(1).contains("abled");
        let off = |word, reason| line(1).contains(word).then(|| plan::reason(line(reason)));
        let mounted = |number| line(number).split([' ', ':', ',']).next()?.parse().ok();
        let state = State {
            disabled: off("disabled", 3),
            rejected: off("rejecting", if is_class { 3 } else { 4 }),
            wheel: mounted(5),
            form: mounted(6),
        };
        (line(0).to_owned(), state)
    };
    records.map(state).collect()
}

/// `prefix` is followed by `allow` and `deny`. With neither file, nothing is allowed.
pub fn access(directory: &Path, prefix: &str) -> Result<Vec<AccessChange>> {
    let items = |file: Vec<u8>| liblp::list::read_file(&decode::normalise(&file), Ok);
    let list = |name| {
        files::optional_bytes(&directory.join(format!("{prefix}{name}")))?.map(items).transpose()
    };
    Ok(match (list("allow")?, list("deny")?) {
        (None, Some(denied)) => plan::access(None, denied),
        (allowed, denied) => {
            plan::access(Some(allowed.unwrap_or_default()), denied.unwrap_or_default())
        }
    })
}

/// The original wraps the administrator's command in a script, between two marker comments.
pub fn alert(directory: &Path) -> Result<AlertChange> {
    let script = files::optional_text(&directory.join("alert.sh"))?.unwrap_or_default();
    let after = script
        .split_once("## YOUR COMMAND STARTS")
        .map(|(_, rest)| rest.split_once('\n').unwrap_or_default().1);
    let between = after
        .map_or(script.as_str(), |rest| rest.split("## YOUR COMMAND ENDS").next().unwrap_or(rest));
    let commands: Vec<_> = decode::content_lines(between.as_bytes()).map(|(_, it)| it).collect();
    if commands.is_empty() {
        return Ok(AlertChange { kind: Some(text("none")), ..AlertChange::default() });
    }
    let numbers = files::optional_text(&directory.join("alert.vars"))?.unwrap_or_default();
    let mut numbers = numbers.split_whitespace().map(|number| number.parse().ok());
    let (threshold, repeat) = (numbers.next().flatten(), numbers.next().flatten());
    Ok(AlertChange {
        kind: (commands.len() == 1).then(|| text(commands[0])),
        script: (commands.len() > 1).then(|| between.into()),
        threshold: threshold.or(Some(1)),
        repeat_minutes: repeat.or(Some(0)),
    })
}
