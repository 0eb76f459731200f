#![no_main]

#[path = "../../lpsystem/tests/parsers/checks.rs"]
mod checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(checks::lpd_connection(
    bytes,
    bytes.len() % 16 + 1
)));
