#![no_main]

use qdaemon::qconfig::{Document, Qconfig};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(qconfig) = Qconfig::parse(bytes, |_| false) {
        // What the editing commands write back.
        let again = Qconfig::parse(&Document::new(bytes).render(), |_| false).unwrap();
        assert_eq!(again.queues().len(), qconfig.queues().len());
    }
});
