use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const SAMPLE: &str = "* comment\nasc:\n\tdevice = lp0,lp1\n\tdiscipline = sjn\n\tup = FALSE\n\
    \tacctfile = /var/adm/qacct\n\trecovery_type = retry -T 2 -R5\n\
    lp1:\n\tbackend = /usr/lpd/pio/etc/piojetd hp 9101\n\tfile = /var/spool/lpd/pio/@local/dev/x\n\
    lp0:\n\tfile = /dev/lp0\n\tbackend = /usr/lib/lpd/piobe -p12\n\taccess = both\n\
    \theader = group\n\ttrailer = always\n\tfeed = 2\n\talign = FALSE\n\n\
    bsh:\n\tdevice = lp0\nlp0:\n\tbackend = /usr/bin/ksh93\n";

fn parse(text: impl AsRef<[u8]>) -> Result<Qconfig> {
    Qconfig::parse(text.as_ref(), |name| name == "laser")
}

#[test]
fn every_key_is_read() {
    let qconfig = parse(SAMPLE).unwrap();
    let [asc, bsh] = qconfig.queues() else { panic!("two queues") };
    assert!(asc.shortest_first && !asc.is_up && !bsh.shortest_first && bsh.is_up);
    assert_eq!(asc.account_file.as_deref(), Some(Path::new("/var/adm/qacct")));
    assert_eq!(asc.recovery, Recovery::Retry { delay: Seconds(120), times: 5 });
    assert_eq!(liblp::name::join(asc.destinations(), " "), "asc asc.lp0 asc.lp1");
    let [lp0, lp1] = &asc.devices[..] else { panic!("two devices") };
    assert_eq!(lp0.backend, Backend::Piobe { arguments: vec!["-p12".parse().unwrap()] });
    assert_eq!(
        (lp0.is_readable, lp0.header, lp0.trailer, lp0.feed, lp0.aligns),
        (true, Burst::Group, Burst::Always, Some(2), false)
    );
    assert_eq!(lp1.port.as_ref().unwrap().to_string(), "socket://hp:9101");
    assert!(bsh.devices[0].backend.is_shell() && bsh.devices[0].port.is_none());
    assert_eq!(bsh.devices[0].printer, *"bsh");
}

#[test]
fn a_file_from_another_editor_reads_like_the_clean_one() {
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', " \r\n").replace('\t', "\u{a0} "));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let loose = SAMPLE.replace("up = FALSE", "UP=false").replace("lp0,lp1", "\"lp0, lp1\"");
    for saved in [windows.into_bytes(), utf16, loose.into_bytes()] {
        assert_eq!(parse(saved), parse(SAMPLE));
    }
}

#[test]
fn each_mistake_names_its_line() {
    let queue = "q:\n device = d\nd:\n";
    for (text, start) in [
        ("up = TRUE".to_owned(), "line 1: \"up\" is in no stanza"),
        ("q:\n\n nonsense".into(), "line 3: Bad line"),
        ("q:\n up = maybe".into(), "line 2: Bad up value"),
        ("q:\n up = TRUE\n up = TRUE".into(), "line 3: \"q\" has \"up\" twice"),
        ("q:\nq:".into(), "line 2: There is a queue \"q\""),
        ("*\nlaser:".into(), "line 2: There is a System V destination"),
        ("a.b:".into(), "line 1: Bad queue name"),
        ("any:".into(), "line 1: The name \"any\" is reserved"),
        ("q:\n device = d\nr:\n".into(), "line 2: Queue \"q\" has no stanza for its device \"d\""),
        ("q:\n backend = /x".into(), "line 2: \"backend\" is not a key of the queue"),
        ("q:\n recovery_type = retry -X 1".into(), "line 2: Bad recovery_type"),
        (queue.into(), "line 3: The device \"d\" has no backend"),
        (format!("{queue} backend = cat"), "line 4: Bad backend"),
        (format!("{queue} backend = /x\n feed = many"), "line 5: Bad feed value"),
        (format!("{queue} backend = /usr/lpd/pio/etc/piojetd h 0"), "line 4: Bad piojetd address"),
        (format!("{queue} backend = /usr/lpd/rembak"), "line 4: Queue \"q\" uses rembak"),
    ] {
        let cause = parse(&text).unwrap_err().cause;
        assert!(cause.starts_with(start), "{text:?}: {cause}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_line(at in 0..SAMPLE.len(), cut in 0..9usize, bytes: Vec<u8>) {
        let mut file = SAMPLE.as_bytes().to_vec();
        file.splice(at..(at + cut).min(SAMPLE.len()), bytes.into_iter().take(4));
        if let Err(problem) = parse(&file) {
            prop_assert!(problem.cause.starts_with("line "), "{}", problem.cause);
        }
    }
}
