//! Which crates may use which.

/// From floor 0 up. A crate may use those on its own floor and below.
const FLOORS: [&[&str]; 6] = [
    &["liblp", "lpos"],
    &["lpfilter", "lpforms", "lprender"],
    &["lpqueue", "lpspool", "lpsystem", "model"],
    &["lp", "lpcups", "lpldap", "pio", "qdaemon"],
    &["lpadmin", "lpdoors", "lpsched", "lpweb"],
    &["sysvlp"],
];

/// What a crate may not use although the floors would allow it.
const FORBIDDEN: [(&str, &[&str]); 4] = [
    ("lpqueue", &["lpldap", "lpspool", "lpsystem", "lpweb", "qdaemon"]),
    ("lpdoors", &["lpqueue", "lpsched", "lpspool"]),
    ("lpweb", &["lpqueue", "lpsched", "lpspool"]),
    ("lpsched", &["lpdoors", "lpweb"]),
];

fn floor(name: &str) -> Option<usize> {
    FLOORS.iter().position(|names| names.contains(&name))
}

/// One line for each rule that the crate `name` breaks.
pub fn check(name: &str, uses: &[String]) -> Vec<String> {
    let own = match floor(name) {
        Some(own) => own,
        None if name == "bench" => return Vec::new(),
        None => return vec![format!("{name} has no floor")],
    };
    let is_forbidden =
        |used| FORBIDDEN.iter().any(|(user, names)| *user == name && names.contains(&used));
    let breaches = uses.iter().filter_map(|used| match floor(used) {
        None => Some(format!("{name} uses {used}, which has no floor")),
        Some(its) if its > own => Some(format!("{name} (floor {own}) uses {used} (floor {its})")),
        Some(_) => is_forbidden(used.as_str()).then(|| format!("{name} may not use {used}")),
    });
    breaches.collect()
}

#[test]
fn each_kind_of_breach_is_named() {
    let uses = ["liblp", "model", "lpsystem", "pio", "bench"].map(String::from);
    let expected = [
        "lpqueue may not use lpsystem",
        "lpqueue (floor 2) uses pio (floor 3)",
        "lpqueue uses bench, which has no floor",
    ];
    assert_eq!(check("lpqueue", &uses), expected);
    assert_eq!(check("lpnew", &[]), ["lpnew has no floor"]);
    assert!(check("bench", &uses).is_empty());
}
