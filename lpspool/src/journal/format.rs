//! The bytes of the journal. Each half is a header and then records; all numbers are little-endian.

use std::borrow::Cow;

use crate::disk::File;

/// One sector, so that it is written whole or not at all.
pub const HEADER_LENGTH: u64 = 512;
const MAGIC: &str = "sysvlp-journal-1";
/// Length, checksum and mark.
const RECORD_OVERHEAD: usize = 16;
/// Kind, mode, and the lengths of path and content.
const CHANGE_OVERHEAD: usize = 13;

/// The first sector of a half.
#[derive(Clone, Debug)]
pub struct Header {
    /// Rises with each use of a half. Records count only with their header's.
    pub generation: u64,
    pub mark: u64,
    /// Whether its records are to be replayed.
    pub is_live: bool,
    pub cache: Option<String>,
}

impl Header {
    pub fn encode(&self) -> Vec<u8> {
        let Self { generation, mark, is_live, cache } = self;
        let mut bytes = format!(
            "{MAGIC} {generation} {mark} {is_live} {}\n",
            cache.as_deref().unwrap_or_default()
        )
        .into_bytes();
        bytes.resize(HEADER_LENGTH as usize, 0);
        bytes
    }

    pub fn read(file: &File, offset: u64) -> Option<Self> {
        let mut bytes = [0; HEADER_LENGTH as usize];
        file.read_exact_at(&mut bytes, offset).ok()?;
        let mut words = str::from_utf8(&bytes)
            .ok()?
            .split_once('\n')?
            .0
            .strip_prefix(MAGIC)?
            .splitn(5, ' ')
            .skip(1);
        let mut number = || words.next()?.parse().ok().filter(|&number| number < 1 << 62);
        let (generation, mark) = (number()?, number()?);
        Some(Self {
            generation,
            mark,
            is_live: words.next()?.parse().ok()?,
            cache: words.next().map(Into::into),
        })
    }
}

/// What has become of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect<'a> {
    Written {
        mode: u32,
        content: Cow<'a, [u8]>,
    },
    /// A file, or a directory with all that is in it.
    Removed,
    /// It was written and synced by other means, so earlier records of it are out of date.
    Synced,
}

/// One file of a record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change<'a> {
    pub path: String,
    pub effect: Effect<'a>,
}

impl Change<'_> {
    fn parts(&self) -> (u8, u32, &[u8]) {
        match &self.effect {
            Effect::Written { mode, content } => (b'W', *mode, content),
            Effect::Removed => (b'R', 0, &[]),
            Effect::Synced => (b'S', 0, &[]),
        }
    }
}

pub fn encoded_length(changes: &[Change]) -> usize {
    RECORD_OVERHEAD
        + changes
            .iter()
            .map(|change| CHANGE_OVERHEAD + change.path.len() + change.parts().2.len())
            .sum::<usize>()
}

fn checksum(body: &[u8], generation: u64) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&generation.to_le_bytes());
    hasher.update(body);
    hasher.finalize()
}

pub fn encode(changes: &[Change], mark: u64, generation: u64) -> Vec<u8> {
    let mut body = mark.to_le_bytes().to_vec();
    for change in changes {
        let (kind, mode, content) = change.parts();
        body.push(kind);
        body.extend(
            [mode, change.path.len() as u32, content.len() as u32]
                .into_iter()
                .flat_map(u32::to_le_bytes),
        );
        body.extend(change.path.as_bytes());
        body.extend(content);
    }
    frame(&body, generation)
}

/// A record of this length that changes nothing.
pub fn blank(length: usize, generation: u64) -> Vec<u8> {
    // After the mark, the lengths of its one change lie beyond its end.
    let mut body = vec![0xff; length - 8];
    body[..8].fill(0);
    frame(&body, generation)
}

fn frame(body: &[u8], generation: u64) -> Vec<u8> {
    [&(body.len() as u32).to_le_bytes()[..], &checksum(body, generation).to_le_bytes(), body]
        .concat()
}

fn take_number(bytes: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?))
}

fn take_change(body: &mut &[u8]) -> Option<Change<'static>> {
    let (kind, mode) = (*body.split_off_first()?, take_number(body)?);
    let (path_length, length) = (take_number(body)? as usize, take_number(body)? as usize);
    let (path, content) =
        (str::from_utf8(body.split_off(..path_length)?).ok()?, body.split_off(..length)?);
    let effect = match kind {
        b'W' => Effect::Written { mode, content: content.to_vec().into() },
        b'R' => Effect::Removed,
        _ => Effect::Synced,
    };
    Some(Change { path: path.into(), effect })
}

/// The marks and changes of the records, up to the first that is torn or of another generation.
pub fn records(
    mut bytes: &[u8],
    generation: u64,
) -> impl Iterator<Item = (u64, Vec<Change<'static>>)> {
    std::iter::from_fn(move || {
        let (length, stored) = (take_number(&mut bytes)? as usize, take_number(&mut bytes)?);
        let mut body =
            bytes.split_off(..length).filter(|body| checksum(body, generation) == stored)?;
        let mark = u64::from_le_bytes(body.split_off(..8)?.try_into().ok()?);
        Some((mark, std::iter::from_fn(|| take_change(&mut body)).collect()))
    })
}
