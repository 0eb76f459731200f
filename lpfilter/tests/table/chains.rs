use super::*;

#[test]
fn the_guides_col_example() {
    let definition = "Input types: N37, Nlp, simple\nOutput types: simple\nCommand: /usr/bin/col\n\
                      Options: TERM 450 = -b, MODES expand = -x\nOptions: INPUT simple = -p -f\n";
    let table = define(&table(""), "col", definition).unwrap();
    let expand = |content, kind| Job { modes: &["expand"], ..job(content, kind, "simple") };
    assert_eq!(expand("simple", "epson").pipeline(&table), "/usr/bin/col -x -p -f");
    assert_eq!(expand("N37", "epson").pipeline(&table), "/usr/bin/col -x");
    assert_eq!(expand("N37", "450").pipeline(&table), "/usr/bin/col -b -x");
    assert_eq!(job("simple", "epson", "simple").pipeline(&table), "");
    let bold = Job { modes: &["bold"], ..job("simple", "epson", "simple") };
    assert!(bold.refusal(&table).starts_with("No filter takes the mode \"bold\" for type"));
}

#[test]
fn the_guides_dpost_example() {
    let definition = r"Input types: troff
        Output types: postscript
        Printer types: PS
        Filter type: slow
        Command: /usr/lib/lp/postscript/dpost
        Options: LENGTH * = -l*
        Options: MODES portrait = -op, MODES land = -ol
        Options: MODES group\=\([2-9]\) = -n\1";
    let table = define(&table(""), "dpost", definition).unwrap();
    let troff = job("troff", "PS", "postscript");
    let land = Job { modes: &["land"], layout: &[("length", "60")], ..troff };
    assert_eq!(land.pipeline(&table), "/usr/lib/lp/postscript/dpost -l60 -ol");
    let group = Job { modes: &["group=4"], ..troff };
    assert_eq!(group.pipeline(&table), "/usr/lib/lp/postscript/dpost -n4");
    for mode in ["port", "landscape", "group=1"] {
        assert!(Job { modes: &[mode], ..troff }.refusal(&table).contains(mode));
    }
    assert!(job("troff", "hp", "postscript").refusal(&table).starts_with("Nothing turns"));
}

#[test]
fn every_keyword_gets_its_value_and_unset_ones_emit_nothing() {
    let table = table(
        ":::a:f:b:slow:f:INPUT * = i*,OUTPUT * = o&,TERM * = t*,PRINTER * = p*,CPI * = c*,\
         LPI * = l*,LENGTH * = L*,WIDTH * = W*,PAGES * = P*,CHARSET * = S*,FORM * = F*,\
         COPIES * = n*,MODES * = y*",
    );
    let full = Job {
        modes: &["z", "a"],
        pages: Some("1 3-"),
        copies: 2,
        layout: &[("cpi", "compressed"), ("lpi", "8"), ("length", "11i"), ("width", "21c")],
        charset: Some("greek"),
        form: Some("cheque"),
        ..job("a", "hp", "b")
    };
    assert_eq!(
        full.pipeline(&table),
        "f ia ob thp plaser ccompressed l8 L11i W21c P1,3- Sgreek Fcheque n2 yz ya"
    );
    assert_eq!(job("a", "hp", "b").pipeline(&table), "f ia ob thp plaser");
}

#[test]
fn pages_and_copies_go_to_the_first_taker_and_modes_to_all() {
    let options = "PAGES * = -o*,COPIES * = -c*,MODES m = -m";
    let table = table(&format!(":::a:f:b:slow:f:{options}\n:::b:g:c:slow:g:{options}"));
    let wanted = Job { modes: &["m"], pages: Some("2"), copies: 3, ..job("a", "", "c") };
    assert_eq!(wanted.pipeline(&table), "f -o2 -c3 -m | g -m");
    assert!(wanted.plan(&table).unwrap().makes_copies);
    assert!(!Job { copies: 1, ..wanted }.plan(&table).unwrap().makes_copies);
}

#[test]
fn the_chain_splits_after_its_last_slow_filter() {
    let table = table(":::a:f:b:fast:f:\n:::b:g:c:slow:g:\n:::c:h:d:fast:h:");
    assert_eq!(job("a", "", "d").pipeline(&table), "f | g <h>");
    assert_eq!(Job { all_fast: true, ..job("a", "", "d") }.pipeline(&table), "<f | g | h>");
}

#[test]
fn a_printer_with_several_types_uses_the_one_that_works() {
    let table = table(":hp::a:f:terminfo:slow:f:TERM * = *,OUTPUT * = *");
    let chain = job("a", "PS,hp", "simple").plan(&table).unwrap();
    assert_eq!(chain.slow.unwrap(), b"f hp hp");
    assert_eq!((chain.printer_type.as_str(), chain.output_type.as_str()), ("hp", "hp"));
    let direct = job("hp", "PS,hp", "simple").plan(&table).unwrap();
    assert_eq!((direct.printer_type.as_str(), direct.uses_filter_count), ("hp", 0));
}

#[test]
fn terminfo_does_not_match_a_printer_without_a_type() {
    let table = table(":terminfo::a:f:b:slow:f:\n:::terminfo:g:terminfo:slow:g:MODES m = -m");
    assert_eq!(job("a", "hp", "b").pipeline(&table), "f");
    assert!(job("a", "unknown", "b").plan(&table).is_err());
    assert_eq!(Job { modes: &["m"], ..job("hp", "hp", "b") }.pipeline(&table), "g -m");
}

#[test]
fn a_filter_that_makes_any_type_is_told_which() {
    let table = table(":::a:f:any:slow:f:OUTPUT * = *\n:::b:g:c:slow:g:MODES m = -m");
    assert_eq!(job("a", "unknown", "c").pipeline(&table), "f c");
    assert_eq!(Job { modes: &["m"], ..job("a", "", "c") }.pipeline(&table), "f b | g -m");
}

#[test]
fn a_refusal_names_what_found_no_filter() {
    let table = table(":::a:f:b:slow:f:MODES m = -m\n:::a:g:b:slow:g:MODES n = -n");
    let a_to_b = job("a", "", "b");
    let refusal = job("x", "hp", "b").refusal(&table);
    assert!(
        refusal.starts_with("Nothing turns type \"x\" into what printer \"laser\" takes (b, hp).")
    );
    assert!(job("A", "", "b").refusal(&table).ends_with("try -T a."));
    let refusal = Job { modes: &["m"], pages: Some("2-"), ..a_to_b }.refusal(&table);
    assert!(refusal.starts_with("No filter takes the page list \"2-\" for"), "{refusal}");
    let refusal = Job { modes: &["m", "n"], ..a_to_b }.refusal(&table);
    assert!(refusal.starts_with("No one chain takes the mode \"m\" and the mode \"n\" together"));
}

#[test]
fn distinct_modes_are_limited() {
    let table = table(":::a:f:a:slow:f:MODES * = *,PAGES * = *");
    let names: Vec<_> = (0..=lpfilter::MAX_MODES).map(|number| format!("m{number}")).collect();
    let modes: Vec<_> = names.iter().map(String::as_str).collect();
    let plan = |modes| Job { modes, pages: Some("1"), ..job("a", "", "a") }.plan(&table);
    assert!(plan(&modes[1..]).is_ok());
    assert!(plan(&["m"; 40]).is_ok());
    assert!(plan(&modes).unwrap_err().cause.contains("more than 12 different modes"));
}
