use super::*;

fn stock(job: Job) -> String {
    job.pipeline(&FilterTable::factory())
}

#[test]
fn text_reaches_every_postscript_printer_type() {
    for (kind, last) in [
        ("PS", "postio"),
        ("PS-b", "postio --one-way"),
        ("PS-r", "postior"),
        ("PSR", "postior"),
        ("PS-br", "postior --one-way"),
    ] {
        assert_eq!(
            stock(job("simple", kind, "PS")),
            format!("postprint <download -plaser | {last}>")
        );
    }
}

#[test]
fn the_guides_examples_with_stock_filters() {
    let report =
        Job { pages: Some("4-9"), modes: &["group=2"], ..job("simple", "PS", "postscript") };
    assert_eq!(stock(report), "postprint -o4-9 -n2");
    assert_eq!(stock(job("tek4014", "PS", "postscript")), "tek2plot -T ps");
    assert_eq!(stock(job("deskjet500", "deskjet500", "simple")), "");
}

#[test]
fn postscript_pages_keep_their_order_unless_reversed() {
    let pages = Job { pages: Some("2-3"), ..job("postscript", "PS", "postscript") };
    assert_eq!(stock(pages), "postreverse -r -o2-3");
    assert_eq!(stock(Job { modes: &["reverse"], ..pages }), "postreverse -r -o2-3 --reverse");
}

#[test]
fn pages_of_text_stay_text_where_the_printer_takes_text() {
    for takes in ["any", "simple", "postscript,simple"] {
        assert_eq!(
            stock(Job { pages: Some("60-"), ..job("simple", "", takes) }),
            "textpages -o60-"
        );
    }
    assert_eq!(
        stock(Job { pages: Some("2"), ..job("fortran", "", "any") }),
        "textfortran | textpages -o2"
    );
}

#[test]
fn a_raw_queue_keeps_the_type_even_at_the_cost_of_a_longer_chain() {
    let chain =
        Job { pages: Some("2"), ..job("pdf", "", "any") }.plan(&FilterTable::factory()).unwrap();
    assert_eq!((chain.output_type.as_str(), chain.uses_filter_count), ("pdf", 3));
    assert_eq!(stock(job("zpl", "", "any")), "");
}

#[test]
fn text_is_recoded_by_content_type_or_by_mode() {
    assert_eq!(stock(job("simple", "epson", "cp850")), "textrecode --to=cp850");
    for mode in ["cp437", "codepage=cp437"] {
        let by_mode = Job { modes: &[mode], ..job("simple", "epson", "simple") };
        assert_eq!(stock(by_mode), "textrecode --to=cp437");
    }
}
