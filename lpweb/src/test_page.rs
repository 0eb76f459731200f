//! A page of text that shows where a printer puts its lines and columns, and which scripts it prints.

use liblp::access::User;
use liblp::time::Epoch;
use liblp::view::Destination;

const COLUMNS: usize = 80;
const ROWS: usize = 60;
/// Each with the columns that it takes.
const SCRIPTS: [(&str, &str, usize); 9] = [
    ("Western", "Müller & Söhne, déjà vu, 1 234,00 €", 35),
    ("Polish", "Zażółć gęślą jaźń", 17),
    ("Greek", "Καλημέρα", 8),
    ("Cyrillic", "Добрый день", 11),
    ("Hebrew", "שלום", 4),
    ("Arabic", "مرحبا", 5),
    ("Japanese", "請求書です", 10),
    ("Chinese", "发票", 4),
    ("Korean", "송장", 4),
];

/// Its line ends and form feed also suit a printer that gets the text unchanged.
pub fn text(destination: &Destination, user: &User) -> String {
    let heading = [
        "TEST PAGE".to_owned(),
        String::new(),
        format!("Destination:  {}", destination.name),
        format!("Server:       {}", lpsystem::host_name()),
        format!("Sent by:      {}", user.login),
        format!("Time:         {}", Epoch::now()),
        String::new(),
    ];
    let characters: Vec<char> = ('!'..='~').collect();
    let ripple = |row: usize| characters.iter().cycle().skip(row * 4).take(70).collect::<String>();
    let ruler = |tens: usize| (1..=tens).map(|ten| format!("....+....{ten}")).collect::<String>();
    let has_form = destination.printer.as_ref().is_some_and(|it| it.switches.form.is_some());
    // A form may be short, and a printer that is not rendered for may know only ASCII.
    let lines: Vec<String> = if destination.offers.is_empty() || has_form {
        heading.into_iter().chain([ruler(7)]).chain((0..12).map(ripple)).collect()
    } else {
        let note = format!(
            "The frame is {COLUMNS} columns by {ROWS} lines. All of it should be on this sheet."
        );
        let plain = heading.into_iter().chain([note, String::new()]).chain((0..12).map(ripple));
        let plain = plain.chain([String::new()]).map(|line| (line.chars().count(), line));
        let scripts =
            SCRIPTS.map(|(name, words, columns)| (14 + columns, format!("{name:14}{words}")));
        let mut inside = plain.chain(scripts);
        let framed = (2..ROWS).map(|number| {
            let (columns, line) = inside.next().unwrap_or_default();
            format!("|{number:2}  {line}{}|", " ".repeat((COLUMNS - 6).saturating_sub(columns)))
        });
        [ruler(8)].into_iter().chain(framed).chain([ruler(8)]).collect()
    };
    lines.join("\r\n") + "\r\n\x0c"
}
