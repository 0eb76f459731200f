//! Secrets that nobody can guess, for sign-in links, sessions and jobs' keys.

use crate::{Problem, Result};

/// 24 bytes from the kernel's random source, as 48 hexadecimal digits.
pub fn new() -> Result<String> {
    let mut bytes = [0; 24];
    getrandom::fill(&mut bytes).map_err(|_| {
        Problem::new("The system gives no random numbers.", "Let lpsched call getrandom.")
    })?;
    Ok(hexadecimal(&bytes))
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The time that it takes tells nothing of where they differ.
pub fn are_equal(one: &str, other: &str) -> bool {
    let difference =
        one.bytes().zip(other.bytes()).fold(0, |all, (a, b)| std::hint::black_box(all | (a ^ b)));
    one.len() == other.len() && difference == 0
}

#[cfg(test)]
mod tests {
    #[test]
    fn secrets_are_48_hexadecimal_digits_and_differ() {
        let (one, other) = (super::new().unwrap(), super::new().unwrap());
        assert!(one.len() == 48 && one.bytes().all(|digit| digit.is_ascii_hexdigit()), "{one}");
        assert_ne!(one, other);
    }
}
