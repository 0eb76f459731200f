//! Checks that the spool still has what a job is to print.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use liblp::Problem;
use liblp::run::RunEnd;
use lpqueue::PrintOrder;

/// Returns the size of a file that can be read.
pub fn probe(path: &Path) -> io::Result<u64> {
    let mut file = File::open(path)?;
    file.read(&mut [0]).and_then(|_| Ok(file.metadata()?.len()))
}

/// Before anything leaves, since a script may take a file that it cannot read for an empty one.
pub fn check_files(order: &PrintOrder, files: &[PathBuf]) -> Result<(), RunEnd> {
    let is_filtered = order.plan.chain.slow.is_some();
    for (path, document) in files.iter().zip(&order.request.documents) {
        let gone = |how| RunEnd::Failed(format!("Its file {} {how}.", path.display()));
        match probe(path) {
            Ok(size) if is_filtered || size == document.size => {}
            Ok(_) => return Err(gone("has changed its size in the spool")),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(RunEnd::Blocked(Problem::file("read", path, &error).to_string()));
            }
            Err(_) if is_filtered => return Err(RunEnd::NeedsFiltering),
            Err(_) => return Err(gone("is gone from the spool")),
        }
    }
    Ok(())
}
