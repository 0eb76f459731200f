//! The commands' end of the control socket.

use std::collections::HashSet;
use std::io::{self, BufReader, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use serde::de::DeserializeOwned;

use crate::description::{Describe, Description, Destinations};
use crate::dialect::Dialect;
use crate::name::RequestNumber;
use crate::paths::Paths;
use crate::problem::{ProblemKind, describe};
use crate::protocol::{Ask, Envelope, FindRequest, ListRequests, ListSent, SentRequests};
use crate::{Name, Problem, RequestId, Result, wire};

/// One connection of a command.
pub struct Client {
    stream: BufReader<UnixStream>,
    /// The stand-in that edits the configuration while no scheduler runs.
    editor: Option<Child>,
    answers: usize,
    /// A scheduler that will not serve us says why in its first answer, and hangs up.
    first_refusal: Option<Problem>,
}

impl Client {
    pub fn connect() -> Result<Self> {
        Self::connect_to(&Paths::from_environment()?)
    }

    pub fn connect_to(paths: &Paths) -> Result<Self> {
        Self::try_connect(paths)?.ok_or_else(Problem::no_scheduler)
    }

    /// `None` if no scheduler runs.
    pub fn try_connect(paths: &Paths) -> Result<Option<Self>> {
        use io::ErrorKind::{ConnectionRefused, NotADirectory, NotFound};
        let socket = paths.socket();
        match wire::with_short_path(&socket, |path| UnixStream::connect(path)) {
            Ok(stream) => Ok(Some(Self::over(stream))),
            Err(error) if matches!(error.kind(), NotFound | ConnectionRefused | NotADirectory) => {
                Ok(None)
            }
            Err(error) => Err(Problem::new(
                format!(
                    "Can't establish contact with the LP print service at \"{}\": {}.",
                    socket.display(),
                    describe(&error)
                ),
                "A private service answers only the user who started it; check LP_ROOT.",
            )),
        }
    }

    pub(crate) fn over(stream: UnixStream) -> Self {
        Self { stream: BufReader::new(stream), editor: None, answers: 0, first_refusal: None }
    }

    /// For commands that only change the configuration, which they may while the scheduler is
    /// stopped: the scheduler's own code then serves this one client and prints nothing.
    pub fn connect_or_edit() -> Result<Self> {
        if let Some(client) = Self::try_connect(&Paths::from_environment()?)? {
            return Ok(client);
        }
        let start = || -> io::Result<Self> {
            let (ours, theirs) = UnixStream::pair()?;
            let editor = Command::new(std::env::current_exe()?)
                .arg0("lpsched")
                .arg("--edit")
                .stdin(OwnedFd::from(theirs))
                .stdout(Stdio::null())
                .spawn()?;
            let mut client = Self::over(ours);
            client.editor = Some(editor);
            Ok(client)
        };
        start().map_err(|_| Problem::no_scheduler())
    }

    pub fn ask<A: Ask>(&mut self, call: A) -> Result<A::Answer> {
        self.send(&Envelope::around(call))?;
        self.answer()
    }

    /// A request's id as it was typed, or its bare number. CUPS heeds only the number of an id.
    pub fn request_named(&mut self, word: &str) -> Result<RequestId> {
        let number = match word.parse() {
            Ok(number) => RequestNumber(number),
            Err(_) if Dialect::is_cups() => word.parse::<RequestId>()?.number,
            Err(_) => return word.parse(),
        };
        self.ask(FindRequest(number))?.ok_or_else(|| Problem::unknown_request(word))
    }

    /// A printer or class; the default one if none is named.
    pub fn describe(&mut self, name: Option<&Name>) -> Result<Option<Description>> {
        let which = name.map_or(Destinations::Default, |it| Destinations::Named(vec![it.clone()]));
        Ok(self.ask(Describe { which, in_full: true })?.pop())
    }

    /// The requests that wait on LPD servers, then those that are still here.
    pub fn follow_requests(&mut self, call: ListRequests) -> Result<SentRequests> {
        let (mut all, mut here) = self.sent_and_here(call.clone(), call)?;
        let sent: HashSet<_> = all.requests.iter().map(|request| request.id.number).collect();
        here.retain(|request| !sent.contains(&request.id.number));
        all.requests.append(&mut here);
        Ok(all)
    }

    /// A request that leaves meanwhile is in both answers.
    pub fn sent_and_here<A: Ask<Answer: Default>>(
        &mut self,
        sent: ListRequests,
        here: A,
    ) -> Result<(SentRequests, A::Answer)> {
        // In this order, so that one that leaves in between is not missed.
        let here = self.ask(here);
        let sent = self.ask(ListSent(sent))?;
        let was_sent = !sent.requests.is_empty() || !sent.warnings.is_empty();
        let here = here.or_else(|problem| if was_sent { Ok(<_>::default()) } else { Err(problem) });
        Ok((sent, here?))
    }

    /// Tells a lost connection (the outer error) from a refusal.
    pub fn try_ask<A: Ask>(&mut self, call: A) -> io::Result<Result<A::Answer>> {
        let envelope = Envelope::bare(call);
        match wire::send(self.stream.get_ref(), &envelope) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
            _ => self.try_answer(),
        }
    }

    pub fn send(&mut self, message: &impl serde::Serialize) -> Result<()> {
        let frame = wire::encode(message).map_err(|error| lost_contact(&error))?;
        self.send_frames(&frame)
    }

    /// Sends all the data of a small document.
    pub fn send_data(&mut self, data: &[u8]) -> Result<()> {
        self.send_frames(&[&(data.len() as u32).to_le_bytes(), data, &[0; 4]].concat())
    }

    /// Sends bytes that are already framed.
    pub fn send_frames(&mut self, frames: &[u8]) -> Result<()> {
        // A scheduler that refuses in mid-stream says why and then hangs up.
        let sent = self.stream.get_ref().write_all(frames);
        sent.or_else(|error| self.answer::<()>().and(Err(lost_contact(&error))))
    }

    /// For data that the kernel can send without a copy.
    pub fn socket(&self) -> &UnixStream {
        self.stream.get_ref()
    }

    pub fn answer<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.try_answer().map_err(|error| lost_contact(&error))?
    }

    /// Tells a lost connection (the outer error) from a refusal.
    pub fn try_answer<T: DeserializeOwned>(&mut self) -> io::Result<Result<T>> {
        let answer: Result<T> = match wire::receive(&mut self.stream, usize::MAX) {
            Ok(answer) => answer,
            Err(error) => return self.first_refusal.clone().map(Err).ok_or(error),
        };
        self.answers += 1;
        self.first_refusal = answer.as_ref().err().filter(|_| self.answers == 1).cloned();
        Ok(answer)
    }

    pub fn wait_for_hangup(&mut self) {
        // An error means the same as the end of the stream.
        let _ = io::copy(&mut self.stream, &mut io::sink());
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // The editor holds the scheduler's lock until it exits.
        if let Some(editor) = &mut self.editor {
            let _ = self.stream.get_ref().shutdown(std::net::Shutdown::Both);
            let _ = editor.wait();
        }
    }
}

pub(crate) fn lost_contact(error: &io::Error) -> Problem {
    let cause = match error.kind() {
        io::ErrorKind::UnexpectedEof => "it hung up".into(),
        _ => describe(error),
    };
    Problem::new(
        format!("Lost contact with the LP print service: {cause}."),
        "See with lpstat -t whether it runs and whether this took effect.",
    )
    .of_kind(ProblemKind::Outage)
}
