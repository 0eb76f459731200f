//! The BSD queue listing: writing ours, and finding jobs in other servers'.

use liblp::name::join;
use liblp::protocol::Destinations;
use liblp::status::{RequestState, RequestStatus};
use liblp::{Name, Problem, Result, Text, decode};

/// A printer or class as the BSD commands see it.
#[derive(Clone)]
pub struct QueueState {
    pub name: Name,
    pub rejects_because: Option<Text>,
    pub stopped_because: Option<Text>,
    pub fault: Option<String>,
}

impl QueueState {
    /// A class counts as stopped only if `found` shows that all of its members are.
    pub fn of(name: &Name, found: &Destinations) -> Result<Self> {
        let printer = |name: &Name| found.printers.iter().find(|printer| printer.name == *name);
        if let Some(printer) = printer(name) {
            return Ok(Self::of_printer(printer));
        }
        let class = found.classes.iter().find(|class| class.name == *name);
        let class = class.ok_or_else(|| Problem::unknown_destination(name))?;
        let reason = |member| printer(member)?.switches.enabled.off_because.clone();
        let reasons: Option<Vec<_>> = class.members.iter().map(reason).collect();
        Ok(Self {
            name: name.clone(),
            rejects_because: class.accepting.off_because.clone(),
            stopped_because: (class.running.off_because.clone())
                .or(reasons.and_then(|reasons| reasons.into_iter().next())),
            fault: None,
        })
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "name": self.name,
            "queuing": self.rejects_because.is_none(),
            "printing": self.stopped_because.is_none(),
            "reason": self.stopped_because.as_ref().or(self.rejects_because.as_ref()).map(Text::to_string),
            "fault": self.fault,
        })
    }

    pub fn of_printer(printer: &liblp::status::PrinterStatus) -> Self {
        Self {
            name: printer.name.clone(),
            rejects_because: printer.switches.accepting.off_because.clone(),
            stopped_because: printer.switches.enabled.off_because.clone(),
            fault: printer.fault.as_ref().map(|fault| fault.reason.replace('\n', " ")),
        }
    }
}

/// One job in an LPD queue listing.
pub struct Row {
    /// 0 for a job that is printing.
    pub rank: usize,
    pub owner: String,
    pub number: u64,
    pub host: String,
    pub id: String,
    pub files: String,
    pub size: u64,
}

impl Row {
    /// The jobs that have not ended, with those that are printing first.
    pub fn rank(requests: &[RequestStatus]) -> impl Iterator<Item = (Self, &RequestStatus)> {
        let is_active = |request: &&RequestStatus| request.state == RequestState::Printing;
        let waits = move |request: &&RequestStatus| {
            !is_active(request) && !matches!(request.state, RequestState::Ended(_))
        };
        let active = requests.iter().filter(is_active).map(|request| (0, request));
        let own_host = crate::host_name();
        let ranked = active.chain((1..).zip(requests.iter().filter(waits)));
        ranked.map(move |(rank, request)| (Self::new(rank, request, &own_host), request))
    }

    fn new(rank: usize, request: &RequestStatus, own_host: &Text) -> Self {
        let detail = &request.detail;
        let documents = detail.documents.as_ref();
        let names =
            documents.into_iter().flatten().map(|file| &file.name).filter(|name| !name.is_empty());
        let title = detail.title.as_ref().filter(|title| !title.is_empty());
        let files = Some(join(names, ", ")).filter(|names| !names.is_empty());
        let id = request.id.to_string();
        Self {
            rank,
            owner: request.user.login.to_string(),
            number: request.id.number.0,
            host: request.user.system.as_ref().unwrap_or(own_host).to_string(),
            files: files.or(title.map(Text::to_string)).unwrap_or(id.clone()),
            size: request.size,
            id,
        }
    }

    /// A selector is a job's number, its request id, its owner, or `all`.
    pub fn is_named_by(&self, selector: &Text) -> bool {
        let selector = selector.to_string();
        selector.parse() == Ok(self.number)
            || [&self.id, &self.owner, "all"].contains(&selector.as_str())
    }

    pub fn is_among(&self, selectors: &[Text]) -> bool {
        selectors.is_empty() || selectors.iter().any(|selector| self.is_named_by(selector))
    }

    pub fn rank_word(&self) -> String {
        let suffix = match (self.rank % 100, self.rank % 10) {
            _ if self.rank == 0 => return "active".into(),
            (11..=13, _) => "th",
            (_, 1) => "st",
            (_, 2) => "nd",
            (_, 3) => "rd",
            _ => "th",
        };
        format!("{}{suffix}", self.rank)
    }
}

pub fn render(state: &QueueState, rows: &[Row], long: bool) -> String {
    let (name, mut lines) = (&state.name, Vec::new());
    lines.extend(state.stopped_because.iter().map(|why| format!("Warning: {name} is down: {why}")));
    let turned_off = |why| format!("Warning: {name} queue is turned off: {why}");
    lines.extend(state.rejects_because.iter().map(turned_off));
    let waiting = |why| format!("waiting for {name} to become ready (offline?): {why}");
    lines.extend(state.fault.iter().map(waiting));
    if rows.is_empty() {
        lines.push("no entries".into());
    } else if state.stopped_because.is_none() && state.fault.is_none() {
        lines.push(format!("{name} is ready and printing"));
    }
    if !long && !rows.is_empty() {
        lines.push("Rank\tOwner\tJob\tFile(s)\t\t\t\tTotal Size".into());
    }
    for row @ Row { owner, number, host, files, size, .. } in rows {
        let rank = row.rank_word();
        lines.push(match long {
            true => format!(
                "\n{owner}: {rank}\t\t\t\t[job {number} {host}]\n\t{files:<32.32}\t{size} bytes"
            ),
            // A name that fills the column must not run into the size.
            false => format!("{rank}\t{owner}\t{number}\t{files:<31.31} {size} bytes"),
        });
    }
    lines.join("\n") + "\n"
}

/// A job in another server's long listing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed {
    pub login: String,
    pub number: u32,
    pub is_active: bool,
}

/// Reads BSD's form and LPRng's. Lines in any other form are passed over.
pub fn parse(answer: &[u8]) -> Vec<Listed> {
    let text = decode::lossy(answer);
    text.lines().filter_map(|line| bsd_row(line).or_else(|| table_row(line))).collect()
}

/// `ann: 1st [job 012sun]`, or with a blank before the host.
fn bsd_row(line: &str) -> Option<Listed> {
    let (before, job) = line.split_once("[job ")?;
    let (login, rank) = before.split_once(": ")?;
    let digits = job.bytes().take_while(u8::is_ascii_digit).count();
    let length = if job[digits..].starts_with([' ', ']']) { digits } else { digits.min(3) };
    let is_active = rank.trim() == "active";
    Some(Listed { login: login.trim().into(), number: job[..length].parse().ok()?, is_active })
}

/// BSD's `1st ann 12 file 5 bytes`, or LPRng's `1 ann@sun+12 A 12 file 5 10:30:00`.
fn table_row(line: &str) -> Option<Listed> {
    let words: Vec<_> = line.split_whitespace().take(5).collect();
    let [rank, owner, third, fourth, _] = words[..] else { return None };
    let is_active = rank == "active" || rank.starts_with("stalled");
    let is_waiting = rank == "hold" || rank.starts_with(|c: char| c.is_ascii_digit());
    let (login, number) =
        owner.split_once('@').map_or((owner, third), |(login, _)| (login, fourth));
    let listed = Listed { login: login.into(), number: number.parse().ok()?, is_active };
    (is_active || is_waiting).then_some(listed)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(rank: usize) -> Row {
        let [owner, host, id, files] = ["ann", "sun", "p-12", "a b"].map(String::from);
        Row { rank, owner, number: 12, host, id, files, size: 5 }
    }

    #[test]
    fn ranks_are_english_ordinals() {
        let words = [0, 1, 2, 3, 4, 11, 12, 13, 21, 111].map(|rank| row(rank).rank_word());
        assert_eq!(words.join(" "), "active 1st 2nd 3rd 4th 11th 12th 13th 21st 111th");
    }

    #[test]
    fn a_job_is_found_in_each_kind_of_listing() {
        let (rejects_because, stopped_because) = (None, None);
        let state =
            QueueState { name: Name::fixed("p"), rejects_because, stopped_because, fault: None };
        let lprng = " Queue: 1 printable job\n Rank Owner/ID Pr/Class Job Files Size Time\n\
                     1 ann@sun+12 A 12 x 5 10:30:00\ndone ann@sun+9 A 9 x 5 10:29:00\n";
        let bsd = "ann: 1st      [job 012192.0.2.1]\r\n\t2 copies of x 5 bytes\r\n";
        for answer in
            [&render(&state, &[row(1)], true), &render(&state, &[row(1)], false), lprng, bsd]
        {
            let expected = Listed { login: "ann".into(), number: 12, is_active: false };
            assert_eq!(parse(answer.as_bytes()), [expected], "{answer}");
        }
    }
}
