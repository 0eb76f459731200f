use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn values(text: &str) -> Values {
    Ticket::parse(text).values().clone()
}

#[test]
fn every_option_has_a_typed_value() {
    let all = values(
        "media-source=tray-2 media-type=labels sides=two-sided-short-edge number-up=4 copies=3 \
         orientation-requested=5 print-scaling=fill collate=false page-ranges=2-3 align=end \
         output-bin=face-up finishings=staple,punch print-color-mode=monochrome job-sheets=none \
         printer-resolution=600x1200dpi document-format=image/urf nofilebreak",
    );
    assert_eq!(all.media_source(), Some(&MediaSource::Tray(2)));
    assert_eq!(all.sides(), Some(&Sides::TwoShortEdge));
    assert_eq!((all.number_up().unwrap().count(), all.copies().unwrap().count()), (4, 3));
    assert_eq!(all.orientation(), Some(&Orientation::ReverseLandscape));
    assert_eq!((all.scaling(), all.collate()), (Some(&Scaling::Fill), Some(&false)));
    assert_eq!([1, 2].map(|page| all.page_ranges().unwrap().contains(page)), [false, true]);
    assert_eq!((all.alignment(), all.no_filebreak()), (Some(&Alignment::End), Some(&())));
    assert!(all.finishings().unwrap().iter().eq(["staple", "punch"]));
    assert_eq!(all.color_mode(), Some(&ColorMode::Monochrome));
    assert_eq!(all.resolution(), Some(&Resolution { across: 600, down: 1200 }));
    let keywords = [all.media_type(), all.output_bin(), all.job_sheets(), all.document_format()];
    assert_eq!(keywords.map(|it| it.unwrap().as_str()), ["labels", "face-up", "none", "image/urf"]);
    assert!(Ticket::parse("strict").is_strict() && !Ticket::parse("strict strict=no").is_strict());
}

#[test]
fn other_spellings_mean_the_same() {
    for (other, standard) in [
        ("PageSize=a4", "media=iso_a4_210x297mm"),
        ("PageSize=w288h432", "media=4x6in"),
        ("media=Custom.288x432", "media=4x6in"),
        ("PageSize=Custom.100x150mm", "media=10x15cm"),
        ("InputSlot=Tray1", "media-source=tray-1"),
        ("Duplex=DuplexNoTumble", "duplex"),
        ("Duplex=None", "simplex"),
        ("landscape", "orientation-requested=4"),
        ("fit-to-page", "print-scaling=fit"),
        ("Collate=True", "collate"),
        ("Resolution=203dpi", "printer-resolution=203x203dpi"),
        ("nb", "nobanner"),
    ] {
        assert_eq!(values(other), values(standard), "{other}");
        assert_ne!(values(other), Values::NONE, "{other}");
    }
}

#[test]
fn media_have_sizes() {
    let size = |name: &str| name.parse().ok().map(|media: Media| (media.width, media.length));
    assert_eq!(size("Letter"), Some((21590, Some(27940))));
    assert_eq!(size("EnvDL"), Some((11000, Some(22000))));
    assert_eq!([size("80mm"), size("roll_current_80x0mm")], [Some((8000, None)); 2]);
    for unknown in ["", "mm", "4x6", "0x6in", "1e2x6in", "-4x6in", "infmm", "w1h", "9999999in"] {
        assert_eq!(size(unknown), None, "{unknown}");
    }
}

#[test]
fn a_later_word_wins_unless_it_cannot_be_read() {
    assert_eq!(values("duplex sides=one-sided").sides(), Some(&Sides::One));
    assert_eq!(values("simplex sides=foo").sides(), Some(&Sides::One));
    assert_eq!(values("duplex sides="), Values::NONE);
    assert_eq!(
        values("number-up=3 copies=0 finishings=a, Resolution=0dpi raw=maybe"),
        Values::NONE
    );
    assert!(Ticket::parse("raw=True").is_raw() && !Ticket::parse("raw raw=false").is_raw());
    assert_eq!(Ticket::parse("stty='9600 cs8' stty stty=-opost").stty(), "9600 cs8 -opost");
}

#[test]
fn an_ipp_printer_gets_values_as_typed() {
    let sent = |text, key| Ticket::parse(text).ipp_value(key);
    assert_eq!(sent("duplex sides=foo", Key::Sides).unwrap(), "foo");
    assert_eq!(sent("sides=foo duplex Duplex=None", Key::Sides).unwrap(), "two-sided-long-edge");
    assert_eq!(sent("media=A4 PageSize=Legal", Key::Media).unwrap(), "iso_a4_210x297mm");
    assert_eq!(sent("media=Executive", Key::Media).unwrap(), "na_executive_7.25x10.5in");
    assert_eq!(sent("output-bin=a4", Key::OutputBin).unwrap(), "a4");
    assert_eq!(sent("media=A4 media=", Key::Media), None);
}

#[test]
fn an_empty_ticket_is_one_pointer() {
    assert_eq!(size_of::<Ticket>(), size_of::<usize>());
    assert!(Ticket::parse("raw").without(|word| Key::of(word) == Some(Key::Raw)).0.is_none());
}

fn word() -> impl Strategy<Value = String> {
    let value = "(=['\"]?(|[0-9.]{1,3}(x[0-9])?(i|in|mm|dpi)?|pica|auto|true|a4|w1h2|é x)'?)?";
    (prop::sample::select(Key::ALL), value).prop_map(|(key, value)| key.name().to_owned() + &value)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_bytes_are_kept_as_typed(
        words in prop::collection::vec(word(), 0..4),
        tail in prop::collection::vec(any::<u8>(), 0..20),
    ) {
        let text = [words.join("  ").into_bytes(), tail].concat();
        let ticket = Ticket::parse(&text);
        prop_assert_eq!(ticket.as_bytes(), text);
        let rejoined = ticket.without(|_| false);
        prop_assert_eq!(rejoined.values(), ticket.values());
    }

    #[test]
    fn the_layout_is_what_setting_each_word_gives(words in prop::collection::vec(word(), 0..12)) {
        let (ticket, mut layout) = (Ticket::of_words(&words), Layout::default());
        let mut valued = ticket.words().filter(|word| word.value().is_some());
        let set = valued.try_for_each(|word| layout.set(&word.key(), &word.text()).map(drop));
        prop_assert_eq!(ticket.layout(), set.map(|()| layout));
    }

    #[test]
    fn repeating_the_words_changes_nothing(words in prop::collection::vec(word(), 0..8)) {
        let words: Vec<_> = words.iter().map(|word| word.replace(['\'', '"'], "")).collect();
        let (once, twice) = (Ticket::of_words(&words), Ticket::of_words(words.iter().chain(&words)));
        prop_assert_eq!(once.values(), twice.values());
    }
}
