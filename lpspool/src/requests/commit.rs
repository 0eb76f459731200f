//! Makes requests and their progress durable, through the journal.

use std::io;
use std::path::Path;

use liblp::Result;
use liblp::name::RequestNumber;
use liblp::problem::OnFile;
use liblp::progress::{Held, Progress};
use liblp::request::Request;

use super::{Spool, StagedFile, format};
use crate::disk::{self, PRIVATE};
use crate::journal::{Change, Effect, LARGEST_CONTENT};

/// The path within the spool of `temp/N-PART`.
fn in_temp(number: RequestNumber, part: usize) -> String {
    format!("temp/{number}-{part}")
}

fn written(path: String, content: Vec<u8>) -> Change<'static> {
    Change { path, effect: Effect::Written { mode: PRIVATE, content: content.into() } }
}

fn trusted(number: RequestNumber, content: Vec<u8>) -> Change<'static> {
    written(format!("requests/{number}-0"), content)
}

/// The queue knows all that the file said, so one that somebody has removed costs nothing.
pub(super) fn overwrite_or_make(path: &Path, content: &[u8]) -> io::Result<()> {
    match disk::overwrite(path, content) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            tracing::warn!("{} was gone, and is written again", path.display());
            path.parent()
                .map(|parent| disk::ensure_directory(parent, 0o700))
                .transpose()
                .map_err(io::Error::other)?;
            disk::write_new(path, PRIVATE, content)
        }
        written => written.map(drop),
    }
}

impl Spool {
    /// Stores new requests with one sync for all. One that fails leaves nothing.
    pub fn commit(&self, batch: &mut [(&Request, Vec<StagedFile>)]) -> Vec<Result<()>> {
        // Start-up takes a number up to the journal's mark for acknowledged. One that was reserved
        // is there already, so until the sync its own file must say that it is not.
        let mark = self.journal.mark();
        let was_reserved = |request: &Request| request.id.number.0 <= mark;
        let store = |(request, data): &mut (&Request, Vec<StagedFile>)| {
            let stored = self
                .write_request(request, data, was_reserved(request))
                .and_then(|changes| self.journal.record(&changes, request.id.number.0));
            stored.inspect_err(|_| self.withdraw(request))
        };
        let (recorded, synced) = self.durably(|| batch.iter_mut().map(store).collect::<Vec<_>>());
        if synced.is_err() {
            batch.iter().for_each(|(request, _)| self.withdraw(request));
            self.revoke_records(batch.iter().map(|(request, _)| *request));
        }
        let conclude = |(result, (request, _)): (io::Result<()>, &(&Request, _))| {
            result.on_file("store a request in", &self.temp).and(synced.clone())?;
            if was_reserved(request) {
                self.write_progress(request, &Progress::default()).inspect_err(|_| {
                    self.withdraw(request);
                    self.revoke_records([*request].into_iter());
                })?;
            }
            Ok(())
        };
        recorded.into_iter().zip(&*batch).map(conclude).collect()
    }

    /// Returns once no later start can give out a number up to this one.
    pub fn reserve(&self, number: RequestNumber) -> Result<()> {
        let (recorded, synced) = self.durably(|| self.journal.record(&[], number.0));
        recorded.on_file("reserve a request id in", &self.paths.spool()).and(synced)
    }

    fn withdraw(&self, request: &Request) {
        let own = [self.request_file(request.id.number), self.trusted_file(request.id.number)];
        self.data_files(request).into_iter().chain(own).for_each(|it| self.leftovers.remove(it));
        // Later requests will raise the journal's mark, and then only this keeps the files away.
        let _ = disk::sync_directory(&self.temp).and(disk::sync_directory(&self.requests));
    }

    /// Their records may yet reach the disk, and a power cut would then bring back what was refused.
    fn revoke_records<'a>(&self, requests: impl Iterator<Item = &'a Request>) {
        let removal = |request: &Request| {
            let number = request.id.number;
            let parts = (0..=request.documents.len()).map(|part| in_temp(number, part));
            let paths = parts.chain([trusted(number, Vec::new()).path]);
            let changes: Vec<_> =
                paths.map(|path| Change { path, effect: Effect::Removed }).collect();
            self.journal.record(&changes, 0)
        };
        let (recorded, synced) = self.journal.durably(|| { requests }.try_for_each(removal));
        // Failing that, the records end when the journal is next settled.
        if let Err(problem) =
            recorded.and(synced).on_file("revoke a request in", &self.paths.spool())
        {
            tracing::error!("{problem}");
        }
    }

    /// Small files go into the journal; the others are synced themselves.
    fn write_request(
        &self,
        request: &Request,
        data: &mut [StagedFile],
        is_in_doubt: bool,
    ) -> io::Result<Vec<Change<'static>>> {
        let (number, paths) = (request.id.number, self.data_files(request));
        let (mut changes, mut has_synced_files) = (Vec::new(), false);
        for (part, (staged, path)) in (1..).zip(data.iter_mut().zip(&paths)) {
            match staged.place(path)? {
                Some(content) => changes.push(written(in_temp(number, part), content)),
                None => has_synced_files = true,
            }
        }
        let (path, content) = (self.request_file(number), format::request_file(request, &paths));
        if content.len() > LARGEST_CONTENT {
            disk::create_with(&path, PRIVATE, &content)?.sync_data()?;
            has_synced_files = true;
        } else {
            disk::write_new(&path, PRIVATE, &content)?;
            changes.push(written(in_temp(number, 0), content));
        }
        if has_synced_files {
            disk::sync_directory(&self.temp)?;
        }
        let content = format::trusted_file(request, &Progress::default());
        let doubtful = Progress { held: Some(Held::Unacknowledged), ..Progress::default() };
        let for_now = is_in_doubt.then(|| format::trusted_file(request, &doubtful));
        disk::write_new(&self.trusted_file(number), PRIVATE, for_now.as_ref().unwrap_or(&content))?;
        changes.push(trusted(number, content));
        Ok(changes)
    }

    /// To be called within [`Self::durably`].
    pub fn save_request(&self, request: &Request) -> Result<()> {
        let (number, mut request) = (request.id.number, request.clone());
        let path = self.request_file(number);
        if let Some(extras) = &mut request.aix {
            extras.surroundings = Some(self.surroundings(number)?.into());
        }
        // The old file may be the only copy, so the new one is synced before it takes its place.
        let content = format::request_file(&request, &self.data_files(&request));
        let replace = || disk::replace_even_if_full(&path, PRIVATE, &content);
        let change = Change { path: in_temp(number, 0), effect: Effect::Synced };
        self.journal.record_after(replace, &[change]).on_file("write", &path)
    }

    /// It needs no free space, and is durable after the next [`Self::durably`].
    pub fn write_progress(&self, request: &Request, progress: &Progress) -> Result<()> {
        let (path, content) =
            (self.trusted_file(request.id.number), format::trusted_file(request, progress));
        let change = trusted(request.id.number, content.clone());
        self.journal
            .record_after(|| overwrite_or_make(&path, &content), &[change])
            .on_file("write", &path)
    }

    /// Also returns whether what `write` stored would now survive a power cut.
    pub fn durably<T>(&self, write: impl FnOnce() -> T) -> (T, Result<()>) {
        let (written, synced) = self.journal.durably(write);
        (written, synced.on_file("sync the journal in", &self.paths.spool()))
    }
}
