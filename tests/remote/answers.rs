//! What the tables of peers' answers share. Each row has a printer of its own, with two jobs: the
//! peer gives the first that row's answer every time, and takes the second if it can tell them apart.

use crate::support::{Service, wait_until};

/// Whose trouble an answer is, as the queue shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// The job counts as printed.
    None,
    /// The job fails, and its data is kept.
    Job,
    /// The printer has a fault, and both jobs wait in their order.
    Printer,
    /// The job is held, since the printer has taken the next one.
    ShownToBeTheJobs,
    /// The job is held, since the printer may have it and its resends are used up.
    MayHavePrinted,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Verdict {
    pub trouble: Trouble,
    /// How often the peer has the first job's data without having said that it dropped it.
    pub copies: usize,
    pub next_prints: bool,
}

/// What a peer has seen of one row.
#[derive(Clone, Default)]
pub struct Seen {
    pub tries: usize,
    pub copies: usize,
    pub next_copies: usize,
}

/// More than come before the next job is put on trial.
const TRIES_OF_A_FAULT: usize = 5;

/// `printers` has the flags of `lpadmin` for each row, and the files of its first job.
pub fn run_table(printers: &[(String, &str)], seen: impl Fn(usize) -> Seen) -> Vec<Verdict> {
    let service = Service::start();
    service.write("first", "first\n");
    service.write("next", "next\n");
    for (row, (flags, files)) in printers.iter().enumerate() {
        service.ok(&format!(
            "lpadmin -p p{row} {flags} -o retry=1 -A none; accept p{row}
             lp -d p{row} -t first {files}; lp -d p{row} -t next next; enable p{row}"
        ));
    }
    let mut verdicts = Vec::new();
    for row in 0..printers.len() {
        let (first, next) = (format!("p{row}-{}", 2 * row + 1), format!("p{row}-{}", 2 * row + 2));
        let is_logged = |id: &str| service.request_log().contains(&format!("= {id},"));
        let status = || service.run(&format!("lpstat -l -o {first}")).stdout;
        let is_stuck = || seen(row).tries >= TRIES_OF_A_FAULT && seen(row).next_copies == 0;
        wait_until(&format!("the end of row {row}"), || {
            is_stuck()
                || (is_logged(&next) && (is_logged(&first) || status().contains("being held")))
        });
        let trouble = match status() {
            status if status.contains("takes other requests") => Trouble::ShownToBeTheJobs,
            status if status.contains("no resends left") => Trouble::MayHavePrinted,
            _ if !is_logged(&first) => Trouble::Printer,
            _ if service.log_entry(&first).contains("s 0x0010") => Trouble::None,
            _ => Trouble::Job,
        };
        let data = service.read(&format!("root/var/spool/lp/temp/{}-1", 2 * row + 1));
        assert!(trouble == Trouble::None || data == "first\n", "row {row} has lost its data");
        let Seen { copies, next_copies, .. } = seen(row);
        assert!(next_copies <= 1, "row {row}");
        verdicts.push(Verdict { trouble, copies, next_prints: next_copies == 1 });
    }
    verdicts
}
