//! The `printers.conf`, `classes.conf` and `lpoptions` of CUPS.

use std::path::Path;

use liblp::options::{self, Word};
use liblp::protocol::PrinterChange;
use liblp::{Problem, Result, Text, rules};

use super::cups_queues::Queues;
use super::plan::{self, Class, Kind, Notes, Plan, Thing, dropped, text};
use super::{cups_driver, cups_spool, files, uri};

/// Directives that need no note: they are either imported elsewhere or cupsd's own bookkeeping.
const ACCOUNTED_FOR: [&str; 21] = [
    "accepting",
    "allowuser",
    "denyuser",
    "deviceuri",
    "info",
    "jobsheets",
    "location",
    "printer",
    "state",
    "statemessage",
    "attribute",
    "configtime",
    "filter",
    "makemodel",
    "prefilter",
    "printerid",
    "product",
    "reason",
    "statetime",
    "type",
    "uuid",
];

/// The directives that are options of `lpadmin -o`.
const OPTIONS: [(&str, &str); 8] = [
    ("errorpolicy", "printer-error-policy"),
    ("klimit", "job-k-limit"),
    ("pagelimit", "job-page-limit"),
    ("quotaperiod", "job-quota-period"),
    ("shared", "printer-is-shared"),
    ("oppolicy", "printer-op-policy"),
    ("authinforequired", "auth-info-required"),
    ("portmonitor", "port-monitor"),
];

/// From `<Printer NAME>` to `</Printer>`, or the same for a class.
struct Block {
    is_class: bool,
    is_default: bool,
    name: String,
    /// Directives as written, and their values.
    lines: Vec<(String, String)>,
}

impl Block {
    fn all(&self, wanted: &'static str) -> impl Iterator<Item = &str> {
        let lines = self.lines.iter().filter(move |(key, _)| key.eq_ignore_ascii_case(wanted));
        lines.map(|(_, value)| value.as_str())
    }

    fn get(&self, wanted: &'static str) -> &str {
        self.all(wanted).last().unwrap_or_default()
    }

    fn is(&self, key: &'static str, values: &[&str]) -> bool {
        values.iter().any(|value| self.get(key).eq_ignore_ascii_case(value))
    }

    fn off_if(&self, is_off: bool) -> Option<Text> {
        is_off.then(|| plan::reason(self.get("StateMessage")))
    }

    fn disabled(&self) -> Option<Text> {
        self.off_if(self.is("State", &["stopped"]))
    }

    fn rejected(&self) -> Option<Text> {
        self.off_if(self.is("Accepting", &["no", "off", "false"]))
    }
}

fn without_comment(line: &str) -> String {
    let comment = line.match_indices('#').find(|(at, _)| !line[..*at].ends_with('\\'));
    line[..comment.map_or(line.len(), |(at, _)| at)].trim().replace("\\#", "#")
}

fn blocks(file: &str) -> Result<Vec<Block>> {
    let (mut blocks, mut open) = (Vec::new(), None::<Block>);
    for (number, line) in (1..).zip(file.lines().map(without_comment)) {
        let (key, value) = line.split_once(char::is_whitespace).unwrap_or((&line, ""));
        let (tag, value) = (key.to_ascii_lowercase(), value.trim());
        let bad =
            |remedy| Err(Problem::bad_value("line", key, remedy).at(format_args!("line {number}")));
        match (tag.as_str(), &mut open) {
            ("", _) | ("nextprinterid", None) => {}
            ("<printer" | "<defaultprinter" | "<class" | "<defaultclass", None) => {
                let (is_class, is_default) = (tag.ends_with("class"), tag.starts_with("<default"));
                let name = value.trim_end_matches('>').trim().into();
                open = Some(Block { is_class, is_default, name, lines: Vec::new() });
            }
            (_, Some(_)) if tag.starts_with("</") => blocks.extend(open.take()),
            (_, Some(_)) if tag.starts_with('<') => return bad("End the entry above it first."),
            (_, Some(block)) => block.lines.push((key.into(), value.into())),
            (_, None) => {
                return bad(
                    "Put it within <Printer NAME>. A Solaris printers.conf is of the kind sysv.",
                );
            }
        }
    }
    // A block that is never closed is refused, since the lost part may have limited its users.
    open.map_or(Ok(blocks), |block| {
        Err(Problem::new(
            format!("The entry \"{}\" has no end.", block.name),
            "Copy the file again.",
        ))
    })
}

pub fn read(path: &Path, with_jobs: bool) -> Result<Plan> {
    let main = files::find(path, &["printers.conf", "etc/cups/printers.conf"])?;
    let (directory, mut plan) = (main.parent().unwrap_or(path), Plan::default());
    let classes = Some(directory.join("classes.conf")).filter(|it| *it != main && it.exists());
    let mut all = Vec::new();
    for file in [&main].into_iter().chain(&classes) {
        all.extend(blocks(&plan.read_text(file)?).map_err(|it| it.at(file.display()))?);
    }
    let mut queues = Queues::new(all.iter().map(|block| block.name.as_str()));
    for block in &all {
        let name = queues.name_of(&block.name).unwrap_or_default().to_owned();
        plan.add(if block.is_class { Kind::Class } else { Kind::Printer }, &name, |notes| {
            notes.extend((name != block.name).then(|| plan::renamed(&block.name)));
            match block.is_class {
                true => class(block, &mut queues, notes),
                false => printer(block, directory, &mut queues, notes),
            }
        });
        if block.is_default {
            plan.set_default(&name);
        }
    }
    if all.iter().any(|block| block.is("Shared", &["yes"])) {
        plan.remark(
            &main,
            dropped(
                "which hosts may print",
                "Admit them with lpsystem, and start lpsched with --http.",
            ),
        );
    }
    let options = directory.join("lpoptions");
    for line in files::optional_text(&options)?.unwrap_or_default().lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        let [verb, name, settings @ ..] = &words[..] else { continue };
        if verb.eq_ignore_ascii_case("Default") {
            let name = name.split('/').next().unwrap_or(name);
            plan.set_default(queues.name_of(name).unwrap_or(name));
        }
        if !verb.starts_with('#') && (!settings.is_empty() || name.contains('/')) {
            plan.remark(&options, dropped(line.trim(), "It counts in the CUPS dialect while /etc/cups/lpoptions has it; else save it with lpoptions."));
        }
    }
    if with_jobs {
        cups_spool::read(directory, &queues, &mut plan)?;
    }
    Ok(plan)
}

/// What printers and classes have in common.
fn add_settings(block: &Block, change: &mut PrinterChange, notes: &mut Notes) {
    (change.description, change.location) =
        (Some(text(block.get("Info"))), Some(text(block.get("Location"))));
    let mut users = |key| -> Vec<Text> {
        let named = |item: &str| {
            item.strip_prefix('@').map_or(Some(text(item)), |name| plan::group(name, notes))
        };
        block.all(key).filter_map(named).collect()
    };
    let allow = block.all("AllowUser").next().map(|_| users("AllowUser"));
    change.users = plan::access(allow, users("DenyUser"));
    let sheets = block.all("JobSheets").last().unwrap_or("none").split_whitespace();
    let mut settings = vec![("job-sheets-default", liblp::name::join(sheets, ","))];
    for (directive, value) in &block.lines {
        let lower = directive.to_ascii_lowercase();
        match (OPTIONS.iter().find(|it| it.0 == lower), value.split_once(char::is_whitespace)) {
            (Some((_, key)), _) => settings.push((key, value.clone())),
            (None, Some(("job-sheets", _))) => {}
            (None, Some((key, value))) if lower == "option" => {
                settings.push((key, value.trim().into()))
            }
            _ if ACCOUNTED_FOR.contains(&lower.as_str()) => {}
            _ => notes.push(dropped(format_args!("{directive} {value}"), "It has no counterpart.")),
        }
    }
    for word in settings.iter().map(|(key, value)| options::assignment(key, value.as_bytes())) {
        match rules::warning(Word(&word)) {
            Some(warning) => notes.push(warning),
            None => change.options.push(text(word)),
        }
    }
    if block.all("Reason").any(|reason| reason == "hold-new-jobs") {
        notes.push(dropped("that it holds new jobs", "Use cupsdisable --hold."));
    }
}

fn class(block: &Block, queues: &mut Queues, notes: &mut Notes) -> Result<Thing> {
    if block.all("Printer").any(|member| queues.has_driver(member)) {
        queues.note_driver(&block.name);
    }
    let members = block.all("Printer").map(|member| queues.name_of(member).unwrap_or(member));
    let mut settings = PrinterChange::default();
    add_settings(block, &mut settings, notes);
    let (settings, rejected, disabled) = (Some(settings), block.rejected(), block.disabled());
    Ok(Thing::Class(Class { settings, rejected, disabled, ..Class::of(members)? }.into()))
}

fn printer(
    block: &Block,
    directory: &Path,
    queues: &mut Queues,
    notes: &mut Notes,
) -> Result<Thing> {
    let model = block.get("MakeModel");
    if cups_driver::is_driver(model) {
        queues.note_driver(&block.name);
    }
    let device = Some(block.get("DeviceURI")).filter(|uri| !uri.is_empty());
    let mut printer = uri::printer(device.unwrap_or("/dev/null"), notes)?;
    (printer.rejected, printer.disabled) = (block.rejected(), block.disabled());
    cups_driver::apply(&mut printer, &block.name, model, directory, notes)?;
    add_settings(block, &mut printer.change, notes);
    Ok(printer.into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9), ..Default::default() })]
        #[test]
        fn any_value_that_cupsd_can_write_is_read_back(value in r"[a-zé#<>/][a-zé#<>/ ]{0,20}[a-z#]") {
            let file = format!("<Printer p>\nInfo {} # remark\n</Printer>\n", value.replace('#', "\\#"));
            let blocks = blocks(&file).unwrap();
            prop_assert_eq!(blocks[0].get("info"), value);
        }

        #[test]
        fn no_message_holds_the_password_of_a_uri(scheme in "ipp|lpd|socket|smb|usb|https", end in r"[a:/?=\[\]é ]{0,12}") {
            let mut notes = Notes::new();
            let read = uri::printer(&format!("{scheme}://ann:s3cret@{end}"), &mut notes);
            let shown = format!("{:?} {notes:?}", read.map(|printer| printer.change));
            prop_assert!(!shown.contains("s3cret"), "{shown}");
        }
    }
}
