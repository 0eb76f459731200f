//! The documents of a submission, from the socket into the spool.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;

use liblp::Result;
use liblp::request::Document;
use liblp::wire::{self, BLOCK_SIZE};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, SpliceFFlags, fcntl, splice};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::session::MAX_USER_CALL_SIZE;
use crate::intake::Upload;

type Input<'a> = BufReader<&'a UnixStream>;

/// Stops at the first refusal, with the rest of the data unread.
pub fn documents(input: &mut Input, mut upload: Upload) -> io::Result<Result<Upload>> {
    while let Some(document) = wire::receive::<Option<Document>>(&mut *input, MAX_USER_CALL_SIZE)? {
        let stored = match upload.begin(&document) {
            Ok(()) => frames(input, &mut upload)?,
            refused => refused,
        };
        if let Err(problem) = stored {
            return Ok(Err(problem));
        }
    }
    Ok(Ok(upload))
}

fn frames(input: &mut Input, upload: &mut Upload) -> io::Result<Result<()>> {
    let (mut block, mut conduit) = (Vec::new(), None::<Conduit>);
    let (mut left, mut done) = (0, 0);
    loop {
        if left == 0 {
            left = wire::read_length(&mut *input)?;
        }
        let (length, stored) = match (left.min(BLOCK_SIZE), &conduit) {
            (0, _) => return Ok(Ok(())),
            (most, Some(conduit)) => {
                let length = conduit.fill(input, most)?;
                (length, upload.append_from(&conduit.outlet, length as u64))
            }
            (length, None) => {
                block.resize(length, 0);
                input.read_exact(&mut block)?;
                if (done..done + length).contains(&(BLOCK_SIZE - 1)) {
                    conduit = Conduit::open().ok();
                }
                (length, upload.append(&block))
            }
        };
        if stored.is_err() {
            return Ok(stored);
        }
        (left, done) = (left - length, done.saturating_add(length));
    }
}

/// A pipe, through which the kernel moves what follows the first block with one copy in place of two.
struct Conduit {
    inlet: File,
    outlet: File,
}

impl Conduit {
    fn open() -> io::Result<Self> {
        let (outlet, inlet) = io::pipe()?;
        fcntl(&inlet, FcntlArg::F_SETPIPE_SZ(2 * BLOCK_SIZE as i32))?;
        Ok(Self { inlet: OwnedFd::from(inlet).into(), outlet: OwnedFd::from(outlet).into() })
    }

    /// Small pieces take a whole page of it each, so it may be full early.
    fn has_room(&self) -> bool {
        poll(&mut [PollFd::new(self.inlet.as_fd(), PollFlags::POLLOUT)], PollTimeout::ZERO) == Ok(1)
    }

    /// It must be empty. Returns how much it holds now.
    fn fill(&self, input: &mut Input, most: usize) -> io::Result<usize> {
        let mut length = input.buffer().len().min(most);
        (&self.inlet).write_all(&input.buffer()[..length])?;
        input.consume(length);
        while length < most && self.has_room() {
            let flags = SpliceFFlags::empty();
            match splice(input.get_ref(), None, &self.inlet, None, most - length, flags) {
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Err(Errno::EINTR) => {}
                moved => length += moved?,
            }
        }
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_that_comes_byte_by_byte_does_not_clog_the_conduit() {
        let (sent, (ours, mut theirs)) = (b"0123456789".repeat(200), UnixStream::pair().unwrap());
        let (conduit, mut input) = (Conduit::open().unwrap(), BufReader::new(&ours));
        let mut received = Vec::new();
        std::thread::scope(|scope| {
            scope.spawn(|| sent.chunks(1).for_each(|byte| theirs.write_all(byte).unwrap()));
            while received.len() < sent.len() {
                let length = conduit.fill(&mut input, sent.len() - received.len()).unwrap();
                (&conduit.outlet).take(length as u64).read_to_end(&mut received).unwrap();
            }
        });
        assert_eq!(received, sent);
        drop(theirs);
        assert!(conduit.fill(&mut input, 1).is_err());
    }
}
