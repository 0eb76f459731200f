//! Reads a printer's own PPD.

use std::collections::HashMap;
use std::io::Read;

use liblp::profile::{Choice, Feature, Profile};
use liblp::ticket::Media;
use liblp::{Problem, Result, decode};

const MOST_BYTES: u64 = 16 << 20;
const GZIP: &[u8] = b"\x1f\x8b";

/// `*Keyword Option/Label: value`
struct Entry<'a> {
    keyword: &'a str,
    option: &'a str,
    label: &'a str,
    value: &'a str,
}

/// A PPD's text, unpacked, with LF line ends. `None` if the file is none.
pub fn text_of(file: &[u8]) -> Option<String> {
    let mut unpacked = Vec::new();
    if file.starts_with(GZIP) {
        flate2::read::GzDecoder::new(file).take(MOST_BYTES).read_to_end(&mut unpacked).ok()?;
    }
    let text = decode::normalise(if unpacked.is_empty() { file } else { &unpacked });
    let text = decode::lossy(&text).replace("\r\n", "\n").replace('\r', "\n");
    let mut lines =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("*%"));
    lines.next()?.starts_with("*PPD-Adobe").then_some(text)
}

fn entries(mut text: &str) -> Vec<Entry<'_>> {
    let mut entries = Vec::new();
    while !text.is_empty() {
        let start = text.trim_start();
        let (line, rest) = start.split_once('\n').unwrap_or((start, ""));
        text = rest;
        let parts = line
            .strip_prefix('*')
            .filter(|it| !it.starts_with('%'))
            .and_then(|it| it.split_once(':'));
        let Some((name, mut value)) = parts else { continue };
        if let Some(quoted) =
            start[name.len() + 2..].trim_start_matches([' ', '\t']).strip_prefix('"')
        {
            (value, text) = quoted.split_once('"').unwrap_or((quoted, ""));
        } else {
            value = value.trim();
        }
        let (keyword, option) = name.split_once([' ', '\t']).unwrap_or((name, ""));
        let (option, label) = option.split_once('/').unwrap_or((option, ""));
        entries.push(Entry { keyword, option: option.trim(), label: label.trim(), value });
    }
    entries
}

/// In job control and labels, `<1B>` stands for a byte.
fn unescaped(text: &str) -> String {
    let mut parts = text.split('<');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |all, part| {
        let decoded = part.split_once('>').and_then(|(hex, rest)| {
            let digits: Vec<_> = hex
                .chars()
                .filter(|it| !it.is_whitespace())
                .map(|it| it.to_digit(16))
                .collect::<Option<_>>()?;
            let bytes =
                digits.chunks_exact(2).map(|pair| char::from((pair[0] * 16 + pair[1]) as u8));
            Some(bytes.chain(rest.chars()).collect::<String>())
        });
        all + &decoded.unwrap_or(format!("<{part}"))
    })
}

fn numbers(value: &str) -> Vec<f64> {
    value.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

/// `*Duplex DuplexTumble *MediaType Labels`; a choice may be left out.
fn conflict(value: &str) -> Vec<(String, String)> {
    let condition = |part: &str| {
        let mut words = part.split_whitespace();
        Some((
            words.next()?.replace("PageRegion", "PageSize"),
            words.next().unwrap_or_default().to_owned(),
        ))
    };
    value.split('*').filter_map(condition).collect()
}

/// The CUPS filter without which the printer gets nothing that it can read.
fn needed_filter<'a>(entries: &[Entry<'a>]) -> Option<&'a str> {
    let is_filter = |entry: &&Entry| matches!(entry.keyword, "cupsFilter" | "cupsFilter2");
    let filters: Vec<Vec<_>> =
        entries.iter().filter(is_filter).map(|it| it.value.split_whitespace().collect()).collect();
    let only_adds_options = |program: &str| {
        ["-", "hpps", "commandtops"].contains(&program.rsplit('/').next().unwrap_or(program))
    };
    let for_postscript =
        |words: &&Vec<&str>| words.first().is_some_and(|it| it.ends_with("postscript"));
    let for_jobs =
        |words: &&Vec<&str>| words.first().is_some_and(|it| !it.ends_with("cups-command"));
    let chosen = filters.iter().find(for_postscript).or_else(|| filters.iter().find(for_jobs))?;
    let program = *chosen.last()?;
    // Foomatic's command line is what turns PostScript into something else.
    let command =
        entries.iter().find(|entry| entry.keyword == "FoomaticRIPCommandLine").map(|it| it.value);
    let passes_postscript = program.ends_with("foomatic-rip")
        && command.is_none_or(|it| !it.contains("-sDEVICE") && !it.contains("gs "));
    (!(for_postscript(&chosen) && (only_adds_options(program) || passes_postscript)))
        .then_some(program)
}

fn features(entries: &[Entry]) -> Vec<Feature> {
    let mut by_keyword = HashMap::<_, Vec<_>>::new();
    entries.iter().for_each(|entry| by_keyword.entry(entry.keyword).or_default().push(entry));
    let all = |keyword: &str| by_keyword.get(keyword).map_or(&[][..], Vec::as_slice);
    let measure = |keyword: &str, name: &str| {
        all(keyword).iter().find(|it| it.option == name).map(|it| numbers(it.value))
    };
    let (mut features, mut group) = (Vec::<(f64, Feature)>::new(), "");
    for entry in entries {
        let name = entry.option.trim_start_matches('*');
        match entry.keyword {
            "OpenGroup" => group = entry.value,
            "CloseGroup" => group = "",
            "OpenUI" | "JCLOpenUI"
                if name != "PageRegion" && features.iter().all(|it| it.1.name != name) =>
            {
                let is_its = |words: &Vec<&str>| {
                    words.get(2).is_some_and(|it| it.trim_start_matches('*') == name)
                };
                let order = all("OrderDependency")
                    .iter()
                    .map(|it| it.value.split_whitespace().collect())
                    .find(is_its)
                    .unwrap_or_default();
                let is_job_control =
                    entry.keyword == "JCLOpenUI" || order.get(1) == Some(&"JCLSetup");
                let choice = |it: &&Entry| {
                    let paper = measure("PaperDimension", it.option)
                        .filter(|size| name == "PageSize" && size.len() == 2);
                    let margin = paper
                        .as_ref()
                        .zip(measure("ImageableArea", it.option).filter(|it| it.len() == 4));
                    Choice {
                        name: it.option.into(),
                        label: unescaped(it.label),
                        code: if is_job_control { unescaped(it.value) } else { it.value.into() },
                        size: paper.as_ref().map(|size| Media::in_points(size[0], size[1])),
                        margin: margin.map(|(size, area)| {
                            area[0]
                                .max(area[1])
                                .max(size[0] - area[2])
                                .max(size[1] - area[3])
                                .ceil() as u16
                        }),
                    }
                };
                let default = all(&format!("Default{name}"))
                    .first()
                    .and_then(|it| it.value.split('/').next());
                let feature = Feature {
                    name: name.into(),
                    label: unescaped(entry.label),
                    default: default.unwrap_or_default().trim().into(),
                    choices: all(name)
                        .iter()
                        .filter(|it| !it.option.is_empty())
                        .take(1000)
                        .map(choice)
                        .collect(),
                    is_job_control,
                    is_equipment: group.starts_with("InstallableOptions"),
                };
                features
                    .push((order.first().and_then(|it| it.parse().ok()).unwrap_or(10.0), feature));
            }
            _ => {}
        }
    }
    features.sort_by(|one, other| one.0.total_cmp(&other.0));
    features.into_iter().map(|(_, feature)| feature).filter(|it| !it.choices.is_empty()).collect()
}

/// The value of the first entry with this keyword.
pub fn value_of<'a>(text: &'a str, keyword: &str) -> Option<&'a str> {
    entries(text).iter().find(|entry| entry.keyword == keyword).map(|entry| entry.value)
}

/// Each option with its default, as `KEY=VALUE`.
pub fn defaults(text: &str) -> Vec<String> {
    features(&entries(text)).iter().map(|it| format!("{}={}", it.name, it.default)).collect()
}

/// Also returns the options that only a filter of CUPS could carry out, which are left out.
pub fn parse(text: &str) -> Result<(Profile, Vec<String>)> {
    let entries = entries(text);
    let value =
        |keyword: &str| entries.iter().find(|entry| entry.keyword == keyword).map(|it| it.value);
    if let Some(filter) = needed_filter(&entries) {
        if filter == "-" {
            return Err(Problem::new("It is for a printer that takes PDF.", "Use -T pdf instead."));
        }
        return Err(Problem::new(
            format!("It needs the CUPS filter {filter}, so it is not for a PostScript printer."),
            "Use the maker's PostScript PPD, or -T pcl, or -m everywhere.",
        ));
    }
    let is_foomatics = |feature: &Feature| {
        feature.choices.iter().any(|it| it.code.contains("FoomaticRIPOptionSetting"))
    };
    let (left_out, features): (Vec<_>, Vec<_>) =
        features(&entries).into_iter().partition(|it| is_foomatics(it) && !it.is_equipment);
    if features.is_empty() {
        return Err(Problem::new(
            "It describes no options, and may be cut short.",
            "Fetch it anew, or use -m PS.",
        ));
    }
    let is_conflict = |entry: &&Entry| {
        matches!(entry.keyword, "UIConstraints" | "NonUIConstraints" | "cupsUIConstraints")
    };
    let mut conflicts: Vec<_> = entries
        .iter()
        .filter(is_conflict)
        .map(|it| conflict(it.value))
        .filter(|it| it.len() > 1)
        .collect();
    // Each stands in the file both ways round.
    conflicts.iter_mut().for_each(|set| set.sort());
    conflicts.sort();
    conflicts.dedup();
    let job_control =
        ["JCLBegin", "JCLToPSInterpreter", "JCLEnd"].map(|keyword| value(keyword).map(unescaped));
    let profile = Profile {
        model: value("NickName").or(value("ModelName")).map(unescaped).unwrap_or_default(),
        features,
        conflicts,
        job_control: job_control[0].is_some().then(|| job_control.map(Option::unwrap_or_default)),
        takes_any_size: value("CustomPageSize").is_some(),
        ..Profile::default()
    };
    Ok((profile, left_out.into_iter().map(|feature| feature.name).collect()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    const LINES: &[&str] = &[
        "*OpenUI *PageSize: PickOne",
        "*JCLOpenUI *é: x",
        "*PageSize A4/A<4: \"",
        "\"",
        "*é é:",
        "*:",
        "*PaperDimension A4: \"1 2\"",
        "*ImageableArea A4: \"1\"",
        "*UIConstraints: * *a",
        "*cupsFilter:",
        "*OrderDependency: nan x *PageSize",
        "*JCLBegin: \"<1>< >\"",
        "*DefaultPageSize:",
        " *a\t:\"",
    ];

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_lines_give_usable_options_or_a_refusal(lines in prop::collection::vec(prop::sample::select(LINES), 0..12)) {
            if let Ok((profile, _)) = super::parse(&lines.join("\n")) {
                prop_assert!(profile.features.iter().all(|feature| !feature.choices.is_empty()));
            }
        }
    }
}
