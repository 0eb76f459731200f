use super::*;

const UPPER: &str = "Input types: simple,lower\nOutput types: upper\nPrinter types: any\n\
                     Printers: laser\nFilter type: fast\nCommand: sed 's:\\(é\\):\\U&:'\n\
                     Options: MODES a\\=\\(.\\) = -x\\1\\,b:c\nOptions: TERM * = \\\\\n";

fn list(table: &FilterTable, name: &str) -> String {
    let (changed, answer) = apply(table, name, FilterOperation::List { json: false }).unwrap();
    assert!(changed.is_none());
    String::from_utf8(answer.listing).unwrap()
}

#[test]
fn a_definition_survives_listing_and_storing() {
    let defined = define(&table(""), "upper", UPPER).unwrap();
    assert_eq!(list(&defined, "upper"), UPPER);
    assert_eq!(list(&FilterTable::parse(&defined.render(), "t").unwrap(), "upper"), UPPER);
}

#[test]
fn the_listing_of_all_filters_reads_back_in() {
    let listing = list(&FilterTable::factory(), "all");
    assert!(listing.contains("\n\n(Filter \"postprint\")\nInput types: simple\n"));
    let reloaded = define(&table(""), "all", &listing).unwrap();
    assert_eq!(reloaded.render(), FilterTable::factory().render());
    assert!(define(&table(""), "one", &listing).unwrap_err().remedy.contains("-f all"));
}

#[test]
fn each_factory_file_defines_its_filter() {
    let mut built = table("");
    for (name, text) in FilterTable::factory_definitions() {
        built = define(&built, &name, text).unwrap();
    }
    assert_eq!(built.render(), FilterTable::factory().render());
}

#[test]
fn saved_forms_of_a_definition_read_like_the_clean_one() {
    let utf16 = format!("\u{feff}{UPPER}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let typed = UPPER
        .replace("Input types: simple,", "# note\n\n  INPUT  TYPE :\tsimple ")
        .replace("fast", "Fast ")
        .replace("any", "ANY")
        .replace("sed ", "\u{a0}sed\u{a0}")
        .replace("MODES ", "modes\u{a0}");
    for saved in [UPPER.replace('\n', "\r\n").into_bytes(), utf16, typed.into_bytes()] {
        assert_eq!(list(&define(&table(""), "upper", saved).unwrap(), "upper"), UPPER);
    }
}

#[test]
fn a_command_in_a_legacy_code_page_keeps_its_bytes_with_a_warning() {
    let content = b"Input types: a\nCommand: /opt/caf\xe9".to_vec();
    let source = Source { name: "my.fd".parse().unwrap(), content };
    let (defined, answer) = apply(&table(""), "f", FilterOperation::Define(source)).unwrap();
    assert_eq!(defined.unwrap().render(), b":any:any:a:f:any:slow:/opt/caf\xe9:\n");
    assert!(answer.warnings[0].cause.starts_with("my.fd, line 2: The line is not UTF-8"));
}

#[test]
fn a_change_keeps_the_other_headings_and_replaces_all_templates() {
    let defined = define(&table(""), "upper", UPPER).unwrap();
    let slow = define(&defined, "all", "Filter type: slow").unwrap();
    assert_eq!(list(&slow, "upper"), UPPER.replace("fast", "slow"));
    let changed = list(&define(&defined, "upper", "Options: CPI * = -c*").unwrap(), "upper");
    assert!(changed.ends_with("&:'\nOptions: CPI * = -c*\n"), "{changed}");
}

#[test]
fn a_bad_line_is_reported_with_its_place() {
    for (line, said) in [
        ("Comand: x", "Bad line \"Comand: x\""),
        ("Filter type: quick", "Use slow or fast"),
        ("Printers: a/b", "Bad name"),
        ("Command:", "The command is empty"),
        ("Options: COLOUR * = -c", "one of INPUT, OUTPUT"),
        ("Options: MODES x", "KEYWORD pattern = replacement"),
        ("Options: MODES = -x", "KEYWORD pattern = replacement"),
        ("Options: MODES x =", "KEYWORD pattern = replacement"),
        (r"Options: MODES x = \1", "for each group"),
        (r"Options: MODES \(x = y", "Pair each"),
    ] {
        let problem = define(&table(""), "f", format!("Command: cat\n\n{line}")).unwrap_err();
        let problem = problem.to_string();
        assert!(problem.starts_with("my.fd, line 3: ") && problem.contains(said), "{problem}");
    }
    let problem = FilterTable::parse(b"# old\n:any:any:a\n", "filter.table").unwrap_err();
    assert_eq!(problem.cause, "filter.table, line 2: The line has 4 of the 9 fields of a filter.");
    assert!(define(&table(""), "f", "Printers: a").unwrap_err().cause.contains("has no command"));
    assert!(define(&table(""), "any", "Command: a").unwrap_err().cause.contains("reserved"));
}

#[test]
fn deleted_factory_filters_can_be_restored_beside_the_sites_own() {
    let run =
        |table: &FilterTable, name, operation| apply(table, name, operation).map(|r| r.0.unwrap());
    let site = define(&FilterTable::factory(), "upper", UPPER).unwrap();
    let without = run(&site, "postprint", FilterOperation::Delete).unwrap();
    let again = run(&without, "postprint", FilterOperation::Delete).unwrap_err();
    assert_eq!(again.cause, "No filter by the name \"postprint\" exists.");
    for name in ["postprint", "all"] {
        assert_eq!(run(&without, name, FilterOperation::Restore).unwrap().render(), site.render());
    }
    assert!(run(&site, "upper", FilterOperation::Restore).is_err());
    assert_eq!(run(&site, "all", FilterOperation::Delete).unwrap().render(), b"");
}

#[test]
fn the_json_listing_has_every_heading() {
    let defined = define(&table(""), "upper", UPPER).unwrap();
    let listing = apply(&defined, "all", FilterOperation::List { json: true }).unwrap().1.listing;
    let expected = serde_json::json!([{
        "name": "upper", "input_types": ["simple", "lower"], "output_types": ["upper"],
        "printer_types": ["any"], "printers": ["laser"], "filter_type": "fast",
        "command": r"sed 's:\(é\):\U&:'", "missing_package": null,
        "options": [r"MODES a\=\(.\) = -x\1\,b:c", r"TERM * = \\"],
    }]);
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&listing).unwrap(), expected);
}
