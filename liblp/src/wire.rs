//! Frames on the control socket: a 32-bit length, then that many bytes.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The largest frame that the scheduler reads: an interface program and a little more.
pub const MAX_CALL_SIZE: usize = crate::decode::MAX_FILE_SIZE as usize + (1 << 20);

/// The scheduler stores a document in blocks of this size, and is quickest if the frames match.
pub const BLOCK_SIZE: usize = 256 << 10;

pub fn encode(message: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut frame = postcard::to_extend(message, vec![0; 4]).map_err(io::Error::other)?;
    let length = u32::try_from(frame.len() - 4).map_err(io::Error::other)?;
    frame[..4].copy_from_slice(&length.to_le_bytes());
    Ok(frame)
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> io::Result<T> {
    postcard::from_bytes(body).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
}

pub fn send(mut out: impl Write, message: &impl Serialize) -> io::Result<()> {
    out.write_all(&encode(message)?)
}

pub fn read_length(mut input: impl Read) -> io::Result<usize> {
    let mut length = [0; 4];
    input.read_exact(&mut length)?;
    Ok(u32::from_le_bytes(length) as usize)
}

/// Memory grows with the bytes that arrive, not with the length that is claimed.
pub fn read_frame(mut input: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let length = read_length(&mut input)?;
    if length > limit {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "message too long"));
    }
    let mut body = Vec::with_capacity(length.min(1 << 16));
    if input.take(length as u64).read_to_end(&mut body)? < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(body)
}

pub fn receive<T: DeserializeOwned>(input: impl Read, limit: usize) -> io::Result<T> {
    decode(&read_frame(input, limit)?)
}

/// Calls `open` with a path to the socket that fits the 108 bytes of a socket address.
pub fn with_short_path<T>(socket: &Path, open: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    match (socket.parent(), socket.file_name()) {
        (Some(parent), Some(name)) if socket.as_os_str().len() > 100 => {
            let directory = File::open(parent)?;
            open(&Path::new(&format!("/proc/self/fd/{}", directory.as_raw_fd())).join(name))
        }
        _ => open(socket),
    }
}
