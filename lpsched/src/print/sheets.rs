//! Gets a form's overlays and parts to the renderer, which runs as the submitter.

use std::ffi::OsString;

use liblp::problem::OnFile;
use liblp::request::Request;
use liblp::{Result, sheets, wire};
use lpspool::requests::{StagedFile, lend};

use crate::service::Service;

/// The [`sheets::SheetFiles`] as the renderer reads them, if the request's form has any.
pub fn files(service: &Service, request: &Request) -> Result<Option<Vec<u8>>> {
    let name = request.settings.form.as_ref();
    let form = name.and_then(|name| service.catalogue(|it| it.forms.get(name).cloned()));
    let Some(form) = form.filter(|form| !form.sheets.is_plain()) else { return Ok(None) };
    let files = lpspool::config::read_sheet_files(&form, &service.paths)?;
    wire::encode(&files).on_file("read", &service.paths.form(&form.name)).map(Some)
}

/// A copy of [`files`] that the submitter may read until it is dropped.
pub struct LentSheets(Option<StagedFile>);

impl LentSheets {
    pub fn new(service: &Service, request: &Request, files: Option<Vec<u8>>) -> Result<Self> {
        let Some(files) = files else { return Ok(Self(None)) };
        let mut copy = StagedFile::on_disk(&service.spool)?;
        copy.append(&files, &service.spool)?;
        let uid = service.identity.runner_of(&request.owner)?.uid;
        if uid != service.identity.account.uid {
            copy.path().map_or(Ok(()), |path| lend(path, uid))?;
        }
        Ok(Self(Some(copy)))
    }

    pub fn variable(&self) -> Option<(&'static str, OsString)> {
        Some((sheets::VARIABLE, self.0.as_ref()?.path()?.into()))
    }
}
