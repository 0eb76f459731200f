//! Carries the comments of a hand-edited file over into the text that replaces it.

use std::collections::HashMap;

use bstr::ByteSlice;
use liblp::decode;

/// Where a format lets `#` start a comment.
#[derive(Clone, Copy, PartialEq)]
pub enum Comments {
    WholeLines,
    AlsoAfterItems,
}

impl Comments {
    /// Each stays above the next line that has not changed, or else goes to the top.
    pub fn carry_over(self, old: &[u8], new: &[u8]) -> Vec<u8> {
        let (old, mut above, mut loose) = (decode::normalise(old), HashMap::new(), Vec::new());
        above.extend(new.lines().map(|line| (line.trim_ascii(), Vec::new())));
        for line in old.lines().map(<[u8]>::trim_ascii) {
            let comment = self.comment_in(line);
            if !comment.is_empty() {
                loose.extend([comment, b"\n"].concat());
            }
            if let Some(kept) = above.get_mut(line[..line.len() - comment.len()].trim_ascii()) {
                kept.append(&mut loose);
            }
        }
        for line in new.lines_with_terminator() {
            loose.extend(above.remove(line.trim_ascii()).unwrap_or_default());
            loose.extend(line);
        }
        loose
    }

    fn comment_in(self, line: &[u8]) -> &[u8] {
        match self {
            _ if line.starts_with(b"#") => line,
            Self::WholeLines => b"",
            Self::AlsoAfterItems => liblp::list::read_line(line).map_or(b"", |(_, it)| it),
        }
    }
}
