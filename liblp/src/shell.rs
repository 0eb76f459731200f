//! Keeps values text when they pass through a shell.

/// Quotes `value` as exactly one shell word. Plain words stay bare.
pub fn quote(value: impl AsRef<[u8]>) -> Vec<u8> {
    let value = value.as_ref();
    let plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-+=.,/:@%".contains(byte);
    if !value.is_empty() && value.iter().all(plain) {
        return value.to_vec();
    }
    [b"'", &bstr::ByteSlice::replace(value, "'", r"'\''")[..], b"'"].concat()
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;
    use std::process::Command;

    #[test]
    fn a_real_shell_sees_one_unchanged_word() {
        for value in [&b""[..], b"a b", b"it's", b"$(id) `id` \\ \" ; * ~", b"\xe9\n"] {
            let script = [b"printf '[%s]' ", &super::quote(value)[..]].concat();
            let output = Command::new("sh").arg("-c").arg(OsStr::from_bytes(&script)).output();
            assert_eq!(output.unwrap().stdout, [b"[", value, b"]"].concat());
        }
    }
}
