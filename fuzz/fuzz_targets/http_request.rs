#![no_main]

use std::io::Read;

use lpweb::http::{Body, Framing, Head, segments};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut input = bytes;
    while let Ok(Some(Ok(head))) = Head::read(&mut input) {
        assert!(!head.authority.contains(['/', '@', '<', '"', ' ']));
        assert!(head.authority.contains(head.host()));
        let _ = (segments(head.path()), head.query().with("page", "2"), head.cookie("a"));
        let mut body = Body::new(&mut input, head.framing);
        let Ok(length) = body.read_to_end(&mut Vec::new()) else { return };
        assert!(body.is_finished());
        assert!([Framing::Chunked, Framing::Length(length as u64)].contains(&head.framing));
    }
});
