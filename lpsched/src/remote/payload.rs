//! The files that leave: the job's own, or what its interface makes of them.

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::fd::BorrowedFd;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use liblp::device::Endpoint;
use liblp::problem::describe;
use liblp::{Problem, Text, options};
use lpqueue::{RunEnd, RunReport};
use lpspool::requests::StagedFile;
use lpsystem::Document;
use lpsystem::ipp::is_job_option;
use model::stock::{Failure, Job, Model};

use super::Errand;
use crate::child::{Ended, Outlet};
use crate::print::{self, Interface};
use crate::stop::is_stop;

pub struct Payload {
    pub documents: Vec<Document>,
    /// How many copies the other side is to make.
    pub copies: u32,
    /// Holds the interface's output, and removes it when dropped.
    rendered: Option<StagedFile>,
}

struct Rendering<'a> {
    errand: Errand<'a>,
    file: StagedFile,
}

impl Outlet for Rendering<'_> {
    fn deliver(&mut self, bytes: &[u8]) -> io::Result<()> {
        let service = self.errand.service;
        if self.file.size + bytes.len() as u64 > service.settings.limits.job_size.0 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.file.append(bytes, &service.spool).map_err(io::Error::other)
    }
}

impl Write for Rendering<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.errand.run.stop.check()?;
        self.deliver(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl model::port::Port for Rendering<'_> {
    fn terminal(&self) -> Option<BorrowedFd<'_>> {
        None
    }
}

fn not_stored(error: io::Error) -> RunEnd {
    let words = format!("The interface's output can't be stored: {}", describe(&error));
    match error.kind() {
        _ if is_stop(&error) => RunEnd::Stopped,
        io::ErrorKind::FileTooLarge => {
            RunEnd::Failed(format!("{words} (job_size in lpsched.toml)."))
        }
        _ => RunEnd::Blocked(words),
    }
}

impl Payload {
    pub fn prepare(
        errand: Errand,
        interface: Interface,
        report: &mut RunReport,
    ) -> Result<Self, RunEnd> {
        let names = errand.order.request.documents.iter().map(|document| &document.name);
        let document = |(path, name): (&PathBuf, &Text)| {
            let unreadable =
                |error| RunEnd::Blocked(Problem::file("read", path, &error).to_string());
            Document::at(path.clone(), name.clone()).map_err(unreadable)
        };
        let (paths, copies, rendered) = match interface {
            Interface::Stock(Model::Raw) => (errand.job.files.to_vec(), errand.job.copies, None),
            _ => {
                let file = render(errand, interface, report)?;
                (file.path().into_iter().map(Into::into).collect(), 1, Some(file))
            }
        };
        let documents = paths.iter().zip(names).map(document).collect::<Result<_, _>>()?;
        Ok(Self { documents, copies, rendered })
    }

    /// Whether it is the user's data as submitted, which the other side may yet filter.
    pub fn is_unprocessed(&self, errand: Errand) -> bool {
        let order = errand.order;
        self.rendered.is_none()
            && order.plan.chain.slow.is_none()
            && !order.request.settings.is_raw()
    }
}

fn render(
    errand: Errand,
    interface: Interface,
    report: &mut RunReport,
) -> Result<StagedFile, RunEnd> {
    let file = StagedFile::on_disk(&errand.service.spool)
        .map_err(|problem| RunEnd::Blocked(problem.to_string()))?;
    let mut output = Rendering { errand, file };
    // A stock model would complain of the options that are meant for an IPP printer.
    let setup = &errand.order.setup;
    let hides =
        setup.model.is_some() && matches!(setup.printer.device.endpoint(), Endpoint::Ipp(_));
    let own =
        options::words(errand.job.options).filter(|word| !(hides && is_job_option(&word.key())));
    let options = bstr::join(" ", own.map(|word| word.0));
    match interface {
        Interface::Stock(model) => {
            let mut remarks = Vec::new();
            let printed =
                model.print(&Job { options: &options, ..*errand.job }, &mut output, &mut remarks);
            report.remarks = liblp::text::printable_lines(remarks.join("\n").as_bytes());
            printed.map_err(|failure| match failure {
                Failure::Job(problem) => print::meaning_of_problem(&problem),
                Failure::Port(error) => not_stored(error),
            })?;
        }
        Interface::Program(mut program) => {
            if let Some(argument) = program.command.iter_mut().nth_back(errand.job.files.len()) {
                *argument = OsString::from_vec(options);
            }
            let ended;
            (ended, report.remarks) = program.run(errand.service, &mut output, &errand.run.stop);
            match ended {
                Ended::ByItself(exit) => match print::meaning_of(exit, &report.remarks) {
                    RunEnd::Printed => {}
                    end => return Err(end),
                },
                Ended::OutletFailed(error) => return Err(not_stored(error)),
                Ended::Stopped | Ended::TimedOut => return Err(RunEnd::Stopped),
            }
        }
    }
    Ok(output.file)
}
