#![no_main]

#[path = "../../lpsystem/tests/parsers/checks.rs"]
mod checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| checks::http_response(bytes));
