//! `var/spool/lp/quotas/DEST`: what users have printed on a destination that has a quota.
//!
//! A line is `TIME KIB PAGES USER`. The file is not synced, since a charge is worth less than a job.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::time::Epoch;
use liblp::{Name, Result};

use crate::disk::{self, File, PRIVATE};

/// What one job has used.
#[derive(Clone, Debug)]
pub struct Charge {
    pub at: Epoch,
    pub kibibytes: u64,
    pub pages: u64,
    pub user: Vec<u8>,
}

impl Charge {
    fn line(&self) -> Vec<u8> {
        let numbers = format!("{} {} {} ", self.at.0, self.kibibytes, self.pages);
        [numbers.as_bytes(), &self.user, b"\n"].concat()
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let mut fields = line.splitn_str(4, " ");
        let mut number = || fields.next()?.to_str().ok()?.parse::<u32>().ok().map(u64::from);
        let (at, kibibytes, pages) = (Epoch(number()? as i64), number()?, number()?);
        Some(Self { at, kibibytes, pages, user: fields.next()?.into() })
    }
}

fn path(destination: &Name, paths: &Paths) -> PathBuf {
    paths.spool().join("quotas").join(destination.as_str())
}

/// A torn line is passed over.
pub fn read(destination: &Name, paths: &Paths) -> Result<Vec<Charge>> {
    let file = disk::read_if_present(&path(destination, paths))?.unwrap_or_default();
    Ok(file.lines().filter_map(Charge::parse).collect())
}

pub fn append(destination: &Name, charge: &Charge, paths: &Paths) -> Result<()> {
    let path = path(destination, paths);
    let file = File::open_with(&path, OpenOptions::new().create(true).append(true).mode(PRIVATE));
    file.and_then(|mut file| file.write_all(&charge.line())).on_file("write", &path)
}

pub fn replace(destination: &Name, charges: &[Charge], paths: &Paths) -> Result<()> {
    let path = path(destination, paths);
    match charges {
        [] => disk::remove_if_present(&path),
        _ => disk::replace(&path, PRIVATE, &Vec::from_iter(charges.iter().flat_map(Charge::line))),
    }
    .on_file("write", &path)
}
