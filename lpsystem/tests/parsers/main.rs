//! Properties of the parsers that read from the network.

mod checks;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

fn file(code: u8, label: &str, content: &[u8]) -> Vec<u8> {
    [&[code], format!("{} {label}\n", content.len()).as_bytes(), content, b"\0"].concat()
}

/// A valid message with a few bytes overwritten.
fn damaged(message: &'static [u8]) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<(Index, u8)>(), 0..4).prop_map(move |changes| {
        let mut bytes = message.to_vec();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        bytes
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_job_prints_whole_or_not_at_all(
        data in prop::collection::vec(0u8..4, 1..40),
        is_data_first: bool,
        block_size in 1usize..9,
    ) {
        let mut files = [file(2, "cfA001x", b"Pann\nldfA001x\n"), file(3, "dfA001x", &data)];
        files.rotate_left(is_data_first.into());
        let bytes = [b"\x02p\n", &files.concat()[..]].concat();
        for length in 0..=bytes.len() {
            let expected = if length + 1 >= bytes.len() { &data[..] } else { b"" };
            prop_assert_eq!(checks::lpd_connection(&bytes[..length], block_size), expected);
        }
    }

    #[test]
    fn a_control_file_yields_no_shell_syntax(file in "(\n(P|J|T|N|O|Z|-o|5y|p|f)[ -~]{0,12}){0,9}") {
        checks::control_file(file.as_bytes());
    }

    #[test]
    fn damaged_messages_do_no_harm(
        job in damaged(b"\x02p\n\x029 cfA001x\nPa\nfa\nfb\n\0\x031 b\nB\0\x030 a\nA"),
        listing in damaged(b"ann: 1st [job 012sun]\n1 ann@sun+3 A 3 x 5\n"),
        ipp in damaged(b"\x01\x01\x04\x06\0\0\0\x01\x01\x35\0\x0estatus-message\0\x08\0\x02en\0\x02no\x03"),
        http in damaged(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n"),
    ) {
        checks::lpd_connection(&job, 5);
        checks::lpd_listing(&listing);
        checks::ipp_message(&ipp);
        checks::http_response(&http);
    }
}
