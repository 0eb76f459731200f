//! `lp -h` and `lpr -H`, as CUPS has them: submits straight to another machine's IPP server.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use liblp::console::Console;
use liblp::device::IppAddress;
use liblp::name::RequestNumber;
use liblp::problem::{OnFile, describe};
use liblp::request::{Choices, Settings};
use liblp::{Problem, RequestId, Result, Text};
use lpsystem::Document;
use lpsystem::ipp::{Printer, Reception, Ticket};
use lpsystem::net::Patience;
use nix::sys::memfd::{MFdFlags, memfd_create};

use crate::upload::{self, Input, Sent};

const TIMEOUT: Patience = Patience(Duration::from_secs(120));

/// Another machine's IPP server.
pub struct Server<'a> {
    /// `HOST[:PORT]`.
    pub address: &'a str,
    pub is_secure: bool,
    /// The name to claim, if not the caller's own.
    pub user: Option<&'a Text>,
}

/// A request must state its length, so the data is gathered first.
fn gather(input: Input, path: &Path) -> Result<(File, Document)> {
    let name = input.document.name.clone();
    let copy = || {
        let mut file = File::from(memfd_create("document", MFdFlags::MFD_CLOEXEC)?);
        io::copy(&mut input.into_reader(), &mut file)?;
        let document = Document::at(format!("/proc/self/fd/{}", file.as_raw_fd()).into(), name)?;
        io::Result::Ok((file, document))
    };
    copy().on_file("read", path)
}

impl Server<'_> {
    /// Each file becomes a job of its own there. Returns the id of the first.
    pub fn submit(
        &self,
        choices: Choices,
        operands: &[PathBuf],
        console: &mut Console,
    ) -> Result<(RequestId, Sent)> {
        let server = self.address;
        let Choices { destination, copies, title, options, content_type, raw, .. } =
            choices.clone();
        if choices
            != (Choices {
                destination,
                copies,
                title,
                options,
                content_type,
                raw,
                ..Choices::default()
            })
        {
            return Err(Problem::illegal_combination(
                "Another machine (-h) takes only -d, -n, -o, -r, -t and -T.",
            ));
        }
        let queue = choices
            .destination
            .clone()
            .ok_or_else(|| Problem::new("No default destination.", "With -h, name one with -d."))?;
        let address = IppAddress::new(server, &format!("printers/{queue}"), self.is_secure)
            .ok_or_else(|| Problem::bad_value("server", server, "Write HOST or HOST:PORT."))?;
        let failed = |why: String| {
            Problem::new(
                format!("Can't submit to \"{queue}\" on {server}: {why}."),
                "Check the server and its queue.",
            )
        };
        let user = self.user.cloned().map_or_else(|| Text::new(lpsystem::own_login()), Ok)?;
        let printer =
            Printer::new(&address, None, &user).map_err(|error| failed(describe(&error)))?;
        let (_, capabilities) =
            printer.describe(&TIMEOUT).map_err(|error| failed(error.to_string()))?;
        let settings = choices.over(&Settings::new(queue.clone()));
        let ticket = Ticket {
            profile: None,
            title: &settings.title,
            content_type: (!settings.is_raw())
                .then(|| settings.content_type.as_deref().unwrap_or("any")),
            copies: settings.copies.count(),
            options: &settings.options,
        };
        let (mut first, mut sent) = (None, Sent::default());
        for path in upload::or_standard_input(operands) {
            let Some(input) = Input::open(path, console) else { continue };
            let (_kept_open, document) = gather(input, path)?;
            let taken = match printer.print(&ticket, &document, &capabilities, &TIMEOUT) {
                Ok(Reception::Taken(Some(job), ignored)) => Ok((job, ignored)),
                Ok(Reception::Taken(None, _)) => {
                    Err("it took the job and gave it no number".into())
                }
                Ok(Reception::Busy) => Err("it is busy".into()),
                Ok(Reception::NoCopies(why)) => Err(why),
                Err(error) if error.may_be_taken() => {
                    Err(format!("{error}, and it may have the job"))
                }
                Err(error) => Err(error.to_string()),
            };
            let (job, ignored) = taken.map_err(|why| failed(why).at(path.display()))?;
            ignored.iter().for_each(|name| {
                console.warn(&Problem::note(format!("{server} ignores the option {name}.")))
            });
            first.get_or_insert(RequestNumber(job.unsigned_abs().into()));
            sent.add(path);
        }
        Ok((
            RequestId { prefix: queue.clone(), number: first.ok_or_else(Problem::no_input)? },
            sent,
        ))
    }
}
