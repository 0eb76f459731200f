//! Sends jobs to an LPD server, asks for its queue, and removes jobs from it.

use std::io::{self, Read, Write};
use std::time::Duration;

use liblp::Text;
use liblp::device::RemoteQueue;
use liblp::problem::describe;
use liblp::remote::LpdSettings;

use super::{
    ABORT_JOB, CONTROL_FILE, DATA_FILE, Format, JOB_NUMBERS, LONG_STATUS, RECEIVE_JOB, REMOVE_JOBS,
    SHORT_STATUS,
};
use crate::net::{Link, Watch};
use crate::{Blame, Document, Reach, SendError, host_name, plain};

/// Until the server has answered once, hanging up and trying again costs nothing.
const GREETING_PATIENCE: Duration = Duration::from_secs(60);
const REASON_PATIENCE: Duration = Duration::from_millis(200);
const MAX_REASON_LENGTH: u64 = 512;
const MAX_ANSWER_LENGTH: u64 = 4 << 20;
/// The letters that tell the data files of one job apart.
const FILE_LETTERS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const MOST_PRINT_LINES: usize = 1000;
const ONE_FILE_REMEDY: &str = "if it takes only one file in a job, use lpadmin -o lpd-files=one";
const CONTROL_FIRST_REMEDY: &str =
    "if it wants the control file first, use lpadmin -o lpd-first=control";

/// What the control file of an outgoing job says.
#[derive(Clone, Debug)]
pub struct Job {
    /// Only its last three digits are sent.
    pub number: u32,
    pub login: Text,
    pub title: Text,
    pub banner: bool,
    pub copies: u32,
    pub format: Format,
    /// For the server's interface, as Solaris sends them.
    pub options: Text,
    /// How many servers have received it so far.
    pub hops: u8,
    /// More lines for the control file, such as AIX's `-o` lines.
    pub extra_lines: Vec<Text>,
    pub documents: Vec<Document>,
}

impl Job {
    /// One copy of text, without a banner.
    pub fn new(number: u32, login: Text, documents: Vec<Document>) -> Self {
        Self {
            number,
            login,
            title: Text::default(),
            banner: false,
            copies: 1,
            format: Format::TEXT,
            options: Text::default(),
            hops: 0,
            extra_lines: Vec::new(),
            documents,
        }
    }

    /// What goes into each job on the wire: the documents, and how many copies of them. Empty
    /// files are left out, because a length of 0 means that the length is unknown.
    fn parts(&self, settings: &LpdSettings) -> impl Iterator<Item = (Vec<&Document>, usize)> {
        let documents: Vec<_> = self.documents.iter().filter(|file| file.size > 0).collect();
        let most = if settings.one_file_per_job { 1 } else { FILE_LETTERS.len() };
        let groups: Vec<Vec<_>> = documents.chunks(most).map(Into::into).collect();
        // Copies are collated, so only a job that has every file can ask for several.
        let at_once = if groups.len() == 1 { MOST_PRINT_LINES / documents.len() } else { 1 };
        let copies = self.copies as usize;
        (0..copies).step_by(at_once).flat_map(move |done| {
            groups.clone().into_iter().map(move |group| (group, at_once.min(copies - done)))
        })
    }

    /// The numbers under which the server will list it.
    pub fn numbers(&self, settings: &LpdSettings) -> Vec<u32> {
        let count = self.parts(settings).take(JOB_NUMBERS as usize).count() as u32;
        (0..count).map(|part| (self.number % JOB_NUMBERS + part) % JOB_NUMBERS).collect()
    }

    /// The lengths are those of RFC 1179 section 7, where old servers depend on them.
    fn control_file(&self, part: &Part, host: &Text, format: Format) -> Vec<u8> {
        let mut file = Vec::new();
        let mut line = |letter: u8, value: &[u8], limit: usize| {
            if !value.is_empty() {
                file.extend([&[letter], Text::cleaned(value, limit).as_bytes(), b"\n"].concat());
            }
        };
        let login = plain::word(self.login.as_bytes());
        line(b'H', host.as_bytes(), 31);
        line(b'P', login.as_bytes(), usize::MAX);
        line(b'J', self.title.as_bytes(), 99);
        if self.banner && part.is_first {
            line(b'C', host.as_bytes(), 31);
            line(b'L', login.as_bytes(), usize::MAX);
        }
        if self.hops > 0 {
            line(b'X', format!("hops={}", self.hops).as_bytes(), usize::MAX);
        }
        line(b'O', self.options.as_bytes(), 1000);
        for (letter, rest) in
            self.extra_lines.iter().filter_map(|text| text.as_bytes().split_first())
        {
            line(*letter, rest, 1000);
        }
        for copy in 1..=part.copies {
            for (label, document) in &part.files {
                line(format.0, label.as_bytes(), usize::MAX);
                if copy == part.copies {
                    line(b'U', label.as_bytes(), usize::MAX);
                    line(b'N', document.name.as_bytes(), 131);
                }
            }
        }
        file
    }
}

/// One job on the wire.
struct Part<'a> {
    is_first: bool,
    files: Vec<(String, &'a Document)>,
    copies: usize,
}

/// A client of one queue on an LPD server.
pub struct Client<'a> {
    pub queue: &'a RemoteQueue,
    pub settings: LpdSettings,
    pub watch: &'a dyn Watch,
}

impl<'a> Client<'a> {
    fn command(&self, code: u8, operands: &[Text]) -> io::Result<Link<'a>> {
        let RemoteQueue { host, port, name } = self.queue;
        let mut link = Link::connect((host, *port), self.settings.reserved_port, self.watch)?;
        let words = [name.as_bytes()].into_iter().chain(operands.iter().map(Text::as_bytes));
        link.write_all(&[&[code], &bstr::join(" ", words)[..], b"\n"].concat())?;
        Ok(link)
    }

    /// Returns once the server has said that the queue takes jobs.
    pub fn open(&self) -> io::Result<Link<'a>> {
        let mut link = self.command(RECEIVE_JOB, &[])?;
        link.patience = Some(GREETING_PATIENCE);
        expect_consent(&mut link, "jobs for that queue")?;
        link.patience = None;
        Ok(link)
    }

    /// Returns once the server has acknowledged the whole job.
    pub fn send(&self, job: &Job) -> Result<(), SendError> {
        self.send_over(None, job)
    }

    /// [`Self::send`], starting on a connection from [`Self::open`].
    pub fn send_over(&self, mut opened: Option<Link<'a>>, job: &Job) -> Result<(), SendError> {
        let host = Text::cleaned(host_name(), 31);
        let format = self.settings.format.map_or(job.format, Format);
        for (index, (documents, copies)) in job.parts(&self.settings).enumerate() {
            let number = (u64::from(job.number) + index as u64) % u64::from(JOB_NUMBERS);
            let label =
                |kind, letter: u8| format!("{kind}f{}{number:03}{host}", char::from(letter));
            let labels = FILE_LETTERS.iter().map(|letter| label('d', *letter));
            let part =
                Part { is_first: index == 0, files: labels.zip(documents).collect(), copies };
            let control = (label('c', b'A'), job.control_file(&part, &host, format));
            let link = opened.take().map_or_else(|| self.open(), Ok);
            let sent =
                link.map_err(Into::into).and_then(|link| self.transfer(link, &part, control));
            sent.map_err(|error| SendError {
                reach: if part.is_first { error.reach } else { Reach::MaybeTaken },
                ..error
            })?;
        }
        Ok(())
    }

    fn transfer(
        &self,
        mut link: Link,
        part: &Part,
        (control_label, control): (String, Vec<u8>),
    ) -> Result<(), SendError> {
        let mut files: Vec<_> = part.files.iter().map(Some).collect();
        files.insert(if self.settings.data_first { files.len() } else { 0 }, None);
        let (mut reach, mut has_taken_data, mut is_in_step) = (Reach::Nothing, false, true);
        let mut remedy = "";
        let sent = files.iter().enumerate().try_for_each(|(index, file)| {
            let (code, size, label) = match file {
                Some((label, document)) => (DATA_FILE, document.size, label),
                None => (CONTROL_FILE, control.len() as u64, &control_label),
            };
            if has_taken_data {
                remedy = if file.is_some() { ONE_FILE_REMEDY } else { CONTROL_FIRST_REMEDY };
            }
            let document = file.map(|(_, document)| document.open()).transpose()?;
            link.write_all(format!("{}{size} {label}\n", char::from(code)).as_bytes())?;
            expect_consent(&mut link, "the job")?;
            is_in_step = false;
            let written = match document {
                Some(document) => {
                    reach = reach.max(Reach::Part);
                    document.copy_to(&mut link)
                }
                None => link.write_all(&control),
            };
            written.map_err(|error| explained(&mut link, error))?;
            if index + 1 == files.len() {
                reach = Reach::MaybeTaken;
            }
            link.write_all(&[0])?;
            is_in_step = true;
            expect_consent(&mut link, "the job")?;
            has_taken_data |= file.is_some();
            Ok(())
        });
        let Err(mut cause) = sent else {
            return await_close(link);
        };
        let was_refused = is_refusal(&cause);
        if was_refused && is_in_step {
            abort(link);
        }
        let is_about_job = was_refused || is_hang_up(&cause);
        if is_about_job && !remedy.is_empty() {
            cause = io::Error::other(format!("{}; {remedy}", describe(&cause)));
        }
        let reach = match reach {
            // Many printers print each data file as it comes, and know no abort.
            _ if was_refused && has_taken_data => Reach::MaybeTaken,
            Reach::Part | Reach::MaybeTaken if was_refused => Reach::Refused,
            reach => reach,
        };
        Err(SendError { blame: Blame::Unknown, reach, cause })
    }

    fn ask(&self, code: u8, operands: &[Text]) -> io::Result<Vec<u8>> {
        let (mut link, mut answer) = (self.command(code, operands)?, Vec::new());
        match Read::take(&mut link, MAX_ANSWER_LENGTH).read_to_end(&mut answer) {
            // Some servers end every answer so.
            Err(error) if error.kind() == io::ErrorKind::ConnectionReset && !answer.is_empty() => {}
            read => drop(read?),
        }
        link.finish();
        Ok(answer)
    }

    /// The server's own listing, of all jobs or of these users and numbers. It is outside text.
    pub fn status(&self, long: bool, selectors: &[Text]) -> io::Result<Vec<u8>> {
        self.ask(if long { LONG_STATUS } else { SHORT_STATUS }, selectors)
    }

    /// Asks in the name of `login` that these users' or numbers' jobs go. Returns what it says.
    pub fn remove(&self, login: &Text, selectors: &[Text]) -> io::Result<Vec<u8>> {
        self.ask(REMOVE_JOBS, &[&[plain::word(login.as_bytes())], selectors].concat())
    }
}

/// LPRng acknowledges every file, and checks the user only once the sender has finished.
fn await_close(mut link: Link) -> Result<(), SendError> {
    link.finish();
    link.patience = Some(REASON_PATIENCE);
    let mut words = Vec::new();
    // Whatever else happens now, the job has been acknowledged.
    let _ = link
        .close_output()
        .and_then(|()| Read::take(link, MAX_REASON_LENGTH).read_to_end(&mut words));
    let [1..=3, reason @ ..] = &words[..] else { return Ok(()) };
    match Text::cleaned(reason, usize::MAX).to_string().trim().trim_end_matches('.') {
        "" => Ok(()),
        reason => Err(SendError {
            blame: Blame::Unknown,
            reach: Reach::MaybeTaken,
            cause: io::Error::other(format!(
                "it acknowledged the job, and then refused it: {reason}"
            )),
        }),
    }
}

/// Has the server drop the files that it has of this job (RFC 1179 section 6.1).
fn abort(mut link: Link) {
    link.patience = Some(REASON_PATIENCE);
    // A reset could overtake the command, so the connection ends in good order.
    if link.write_all(&[ABORT_JOB, b'\n']).is_ok() {
        let _ = link.read(&mut [0]);
        link.finish();
    }
}

fn is_hang_up(error: &io::Error) -> bool {
    use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset};
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset)
}

fn is_refusal(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied && error.raw_os_error().is_none()
}

fn expect_consent(link: &mut Link, to_what: &str) -> io::Result<()> {
    let mut answer = [0];
    match link.read(&mut answer)? {
        0 => return Err(io::Error::new(io::ErrorKind::ConnectionAborted, "it hung up")),
        _ if answer == [0] => return Ok(()),
        _ => {}
    }
    // Many servers say why, and old ones do so in place of the byte.
    let mut reason = answer.to_vec();
    link.patience = Some(REASON_PATIENCE);
    let _ = Read::take(link, MAX_REASON_LENGTH).read_to_end(&mut reason);
    let reason = Text::cleaned(reason, usize::MAX).to_string();
    let message = match reason.trim().trim_end_matches('.') {
        "" => format!("it refuses {to_what}"),
        reason => format!("it refuses {to_what}: {reason}"),
    };
    Err(io::Error::new(io::ErrorKind::PermissionDenied, message))
}

/// A server that runs out of room may say so and hang up while the data is still coming.
fn explained(link: &mut Link, error: io::Error) -> io::Error {
    if !is_hang_up(&error) {
        return error;
    }
    expect_consent(link, "the job").err().filter(is_refusal).unwrap_or(error)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shapes(sizes: &[u64], copies: u32, one_file_per_job: bool) -> Vec<(Vec<u64>, usize)> {
        let document = |&size| Document { name: Text::default(), path: "".into(), size };
        let job = Job::new(1, Text::default(), sizes.iter().map(document).collect());
        let (job, settings) =
            (Job { copies, ..job }, LpdSettings { one_file_per_job, ..Default::default() });
        let sizes = |files: Vec<&Document>| files.iter().map(|file| file.size).collect();
        job.parts(&settings).map(|(files, copies)| (sizes(files), copies)).collect()
    }

    #[test]
    fn copies_stay_collated_however_a_job_is_split() {
        assert_eq!(shapes(&[1, 0, 2], 3, false), [(vec![1, 2], 3)]);
        assert_eq!(
            shapes(&[1, 2], 2, true),
            [(vec![1], 1), (vec![2], 1), (vec![1], 1), (vec![2], 1)]
        );
        assert_eq!(shapes(&[1], 1500, true), [(vec![1], 1000), (vec![1], 500)]);
        assert_eq!(shapes(&[7; 53], 1, false), [(vec![7; 52], 1), (vec![7], 1)]);
        assert_eq!(shapes(&[0], 2, false), []);
    }
}
