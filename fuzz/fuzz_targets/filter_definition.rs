#![no_main]

use liblp::protocol::{FilterOperation, Filters, Source};
use liblp::{Name, Text};
use lpfilter::{FilterTable, Wanted};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let source = Source { name: Text::default(), content: bytes.into() };
    let define = Filters { name: Name::fixed("f"), operation: FilterOperation::Define(source) };
    let defined =
        FilterTable::parse(b"", "fuzz").unwrap().apply(&define).ok().and_then(|(table, _)| table);
    // A table that cannot be read back would keep the scheduler from starting.
    let stored = defined.map(|table| FilterTable::parse(&table.render(), "stored").unwrap());
    for table in stored.into_iter().chain(FilterTable::parse(bytes, "fuzz")) {
        let _ = table.plan(&Wanted {
            content_type: &Name::fixed("simple"),
            printer: &Name::fixed("p"),
            printer_types: &[Name::fixed("PS")],
            printer_content_types: &[Name::any()],
            modes: &["a='b; c'".parse().unwrap()],
            pages: None,
            copies: 2,
            layout: Default::default(),
            charset: None,
            form: None,
            all_fast: false,
            rendering: None,
        });
    }
});
