//! The operators that the `%` languages of terminfo and of colon files share.

/// 32-bit arithmetic that never traps: it wraps, and division by 0 gives 0.
pub fn binary(operator: u8, left: i32, right: i32) -> i32 {
    match operator {
        b'+' => left.wrapping_add(right),
        b'-' => left.wrapping_sub(right),
        b'*' => left.wrapping_mul(right),
        b'/' => left.checked_div(right).unwrap_or(0),
        b'm' => left.checked_rem(right).unwrap_or(0),
        b'&' => left & right,
        b'|' => left | right,
        b'^' => left ^ right,
        b'=' => (left == right).into(),
        b'<' => (left < right).into(),
        b'>' => (left > right).into(),
        b'A' => (left != 0 && right != 0).into(),
        _ => (left != 0 || right != 0).into(),
    }
}
