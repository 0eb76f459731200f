//! Draws a job's first sheet for the web page, with the job's own filter and rights.

use std::io;
use std::sync::Mutex;
use std::time::Duration;

use liblp::name::RequestNumber;
use liblp::request::Owner;
use liblp::workers::lock;
use liblp::{Problem, Result, preview};
use lpqueue::listing::QueueAccess;
use lpsystem::stop::Stop;
use lpsystem::transport::Outlet;

use super::filter::program;
use super::sheets::{self, LentSheets};
use crate::child::Ended;
use crate::launcher::Exit;
use crate::service::Service;

const TIME_LIMIT: Duration = Duration::from_secs(10);
const MOST_BYTES: usize = 8 << 20;

/// Draws one at a time, so that browsers cannot crowd the jobs' filters out.
#[derive(Default)]
pub struct FirstSheets(Mutex<()>);

struct Picture(Vec<u8>);

impl Outlet for Picture {
    fn deliver(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.extend(bytes);
        if self.0.len() > MOST_BYTES { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(()) }
    }
}

impl FirstSheets {
    pub fn draw(
        &self,
        service: &'static Service,
        number: RequestNumber,
        viewer: &Owner,
    ) -> Result<Vec<u8>> {
        let _turn = lock(&self.0);
        let none = || Problem::note("You have no such job whose sheets the service knows.");
        let order = service.read(|queue| queue.preview_order(number, viewer)).ok_or_else(none)?;
        let files = service.spool.data_files(&order.request);
        let mut program = program(service, &order, files.first().ok_or_else(none)?)?;
        program.environment.push((preview::VARIABLE, preview::FIRST_SHEET.into()));
        let sheets =
            LentSheets::new(service, &order.request, sheets::files(service, &order.request)?)?;
        program.environment.extend(sheets.variable());
        program.time_limit = Some(TIME_LIMIT);
        let mut picture = Picture(Vec::new());
        match program.run(service.launcher, &mut picture, &Stop::default()) {
            (Ended::ByItself(Exit::Code(0)), _) if !picture.0.is_empty() => Ok(picture.0),
            (_, remarks) => {
                Err(Problem::note(format!("Its first sheet can't be drawn. {remarks}")))
            }
        }
    }
}
