//! The short, wide and long layouts, column for column.

use std::path::Path;

use liblp::Text;
use liblp::aix::{AixPriority, JobState, JobStatus};
use liblp::console::Console;

use super::{Entry, Layout};

const SHORT_HEADING: &str = "\
Queue   Dev   Status    Job Files              User         PP %   Blks  Cp Rnk
------- ----- --------- --- ------------------ ---------- ---- -- ----- --- ---";

const WIDE_HEADING: &str = "\
Queue                Dev            Status       Job Files              User         PP   %  Blks  Cp Rnk
-------------------- -------------- --------- ------ ------------------ ---------- ---- --- ----- --- ---";

const LONG_HEADING: &str = "\
Queue   Dev   Status    Job     Name           From           To
                        Submitted        Rnk Pri       Blks  Cp          PP %
------- ----- --------- ---------        --- ---      ----- ---        ---- --";

/// The columns that the wide layout widens.
struct Widths {
    queue: usize,
    device: usize,
    job: usize,
    percent: usize,
}

struct Table<'a> {
    layout: Layout,
    widths: Widths,
    /// The directory of the jobs' files, if they are shown.
    files_in: Option<&'a Path>,
    console: &'a mut Console,
}

pub fn heading(layout: Layout) -> &'static str {
    match layout {
        Layout::Wide => WIDE_HEADING,
        Layout::Long => LONG_HEADING,
        _ => SHORT_HEADING,
    }
}

pub fn write(layout: Layout, entries: &[Entry], files_in: Option<&Path>, console: &mut Console) {
    let widths = match layout {
        Layout::Wide => Widths { queue: 20, device: 14, job: 6, percent: 3 },
        _ => Widths { queue: 7, device: 5, job: 3, percent: 2 },
    };
    let mut table = Table { layout, widths, files_in, console };
    entries.iter().for_each(|entry| table.entry(entry));
}

/// Samba counts the words of a line.
fn one_word(text: &Text) -> String {
    let word = text.to_string().replace(char::is_whitespace, "_");
    if word.is_empty() { "-".into() } else { word }
}

impl Table<'_> {
    fn start(&self, queue: &str, device: &str, status: &str) -> String {
        let Widths { queue: wide, device: narrow, .. } = self.widths;
        format!("{queue:wide$.wide$} {device:narrow$.narrow$} {status:9.9}")
    }

    fn entry(&mut self, Entry { queue, jobs }: &Entry) {
        let device_of = |job: &JobStatus| match &job.state {
            JobState::Running { printer, .. } => {
                queue.devices.iter().position(|device| device.printer == *printer)
            }
            _ => None,
        };
        for (index, device) in queue.devices.iter().enumerate() {
            let start = self.start(&queue.name, &device.name, device.state.word());
            let running: Vec<_> =
                jobs.iter().filter(|(_, it)| device_of(it) == Some(index)).collect();
            if running.is_empty() {
                self.console.line(&start);
            }
            running.into_iter().for_each(|(rank, job)| self.job(&start, *rank, job));
        }
        for (rank, job) in jobs.iter().filter(|(_, job)| device_of(job).is_none()) {
            let start = match job.state {
                JobState::Queued => self.start("", "", "QUEUED"),
                JobState::Held => self.start("", "", "HELD"),
                // Its device has been removed from under it.
                JobState::Running { .. } => self.start(&queue.name, "-", "RUNNING"),
            };
            self.job(&start, *rank, job);
        }
    }

    fn job(&mut self, start: &str, rank: usize, job: &JobStatus) {
        let Widths { job: digits, percent: narrow, .. } = self.widths;
        let number = job.id.number.0 % 10u64.pow(digits as u32);
        let (blocks, copies) = (job.size.div_ceil(1024), job.copies);
        let progress = match job.state {
            JobState::Running { pages, percent, .. } => {
                let percent = if narrow == 2 { percent.min(99) } else { percent };
                format!("{pages:4} {percent:narrow$}")
            }
            _ => " ".repeat(5 + narrow),
        };
        if self.layout != Layout::Long {
            let (title, user) = (one_word(&job.title), one_word(&job.from));
            return self.console.line(format_args!(
                "{start} {number:digits$} {title:18.18} {user:10.10} {progress} {blocks:5} {copies:3} {rank:3}"
            ));
        }
        let JobStatus { title, from, to, .. } = job;
        self.console
            .line(format_args!("{start} {number:3}     {title:14.14} {from:14.14} {to:14.14}"));
        // Another host's listing gives no time and no files.
        let is_here = job.file_count > 0;
        self.console.line(format_args!(
            "{:23}{:17}  {rank:3} {:3}      {blocks:5} {copies:3}        {progress}",
            "",
            job.submitted.format(if is_here { "%m/%d/%y %H:%M:%S" } else { "" }),
            AixPriority::from(job.priority).number(),
        ));
        let Some(directory) = self.files_in else { return };
        if !is_here {
            self.console.line(format_args!("{:30}{title}", ""));
        }
        for index in 1..=job.file_count {
            let path = directory.join(format!("{}-{index}", job.id.number));
            self.console.line(format_args!("{:30}{}", "", path.display()));
        }
    }
}
