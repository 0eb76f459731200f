//! Runs a program that a transport needs, such as `smbclient`.

use std::ffi::OsString;
use std::fs::File;
use std::io;

use liblp::run::RunEnd;
use liblp::text::printable_lines;
use lpsystem::stop::Stop;
use lpsystem::transport::{Outlet, ProgramEnd};

use crate::child::{Ended, Program};
use crate::launcher::Exit;
use crate::service::Service;

const MAX_OUTPUT_LENGTH: usize = 16 << 10;

#[derive(Default)]
struct Output(Vec<u8>);

impl Outlet for Output {
    fn deliver(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.extend(bytes.iter().take(MAX_OUTPUT_LENGTH - self.0.len()));
        Ok(())
    }
}

pub fn run(
    service: &Service,
    command: Vec<OsString>,
    input: Option<File>,
    stop: &Stop,
) -> Result<ProgramEnd, RunEnd> {
    let program = Program { input, ..Program::new(service.identity.account.clone(), command) };
    let mut output = Output::default();
    match program.run(service.launcher, &mut output, stop) {
        (Ended::ByItself(Exit::NotStarted(why)), _) => {
            Err(RunEnd::Fault(format!("A program could not be started: {why}.")))
        }
        (Ended::ByItself(exit), errors) => Ok(ProgramEnd {
            has_succeeded: matches!(exit, Exit::Code(0)),
            words: format!("{}\n{errors}", printable_lines(&output.0)).trim().into(),
        }),
        _ => Err(RunEnd::Stopped),
    }
}
