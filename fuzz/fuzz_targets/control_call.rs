#![no_main]

use liblp::protocol::Envelope;
use liblp::wire;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(call) = wire::decode::<Envelope>(bytes) {
        let frame = wire::encode(&call).unwrap();
        let again: Envelope = wire::receive(frame.as_slice(), wire::MAX_CALL_SIZE).unwrap();
        assert_eq!(wire::encode(&again).unwrap(), frame);
    }
});
