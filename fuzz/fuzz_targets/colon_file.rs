#![no_main]

use liblp::paths::Paths;
use pio::colon::{Definition, unescape};
use pio::language::Evaluator;

/// Commands and files that the fuzzer makes up must not be run or read.
fn reaches_outside(value: &[u8]) -> bool {
    value.contains(&b'`') || value.windows(2).any(|pair| pair == b"%D")
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(definition) = Definition::parse(bytes, "fuzz") else { return };
    if definition.attributes.iter().any(|attribute| reaches_outside(&unescape(&attribute.value))) {
        return;
    }
    let flags = [(b'w', b"132".to_vec()), (b's', b"a; $b".to_vec())].into();
    let paths = Paths::under("/nonexistent".as_ref()).unwrap();
    let mut evaluator = Evaluator::new(&definition, &flags, &paths);
    for attribute in definition.attributes.iter().take(4) {
        let _ = evaluator.field(&attribute.value).map(|product| product.shell_text());
    }
});
