//! Keeps values text when they pass through a shell.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use crate::paths::Paths;

/// The command that runs shell text so that a failure anywhere in a pipeline shows in its status.
pub fn pipeline_command(paths: &Paths, text: &[u8]) -> Vec<OsString> {
    // Not every /bin/sh has pipefail yet.
    let shell = paths.find_program("bash").map_or_else(
        || vec!["/bin/sh".into()],
        |bash| vec![bash.into(), "--posix".into(), "-O".into(), "xpg_echo".into()],
    );
    let rest = ["-o".into(), "pipefail".into(), "-c".into(), OsString::from_vec(text.to_vec())];
    shell.into_iter().chain(rest).collect()
}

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
