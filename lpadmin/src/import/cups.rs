//! The `printers.conf`, `classes.conf` and `lpoptions` of CUPS.

use std::path::Path;

use liblp::{Problem, Result, Text};

use super::plan::{self, Kind, Notes, Plan, Printer, Thing, dropped, text};
use super::{files, uri};

/// Directives that need no note: they are either imported elsewhere or cupsd's own bookkeeping.
const ACCOUNTED_FOR: [&str; 23] = [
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
    "quotaperiod",
    "reason",
    "shared",
    "statetime",
    "type",
    "uuid",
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

pub fn read(path: &Path) -> Result<Plan> {
    let main = files::find(path, &["printers.conf", "etc/cups/printers.conf"])?;
    let (directory, mut plan) = (main.parent().unwrap_or(path), Plan::default());
    let classes = Some(directory.join("classes.conf")).filter(|it| *it != main && it.exists());
    let mut is_shared = false;
    for file in [&main].into_iter().chain(&classes) {
        for block in blocks(&plan.read_text(file)?).map_err(|it| it.at(file.display()))? {
            match block.is_class {
                true => plan.add(Kind::Class, &block.name, |notes| class(&block, notes)),
                false => {
                    plan.add(Kind::Printer, &block.name, |notes| printer(&block, directory, notes))
                }
            }
            if block.is_default {
                plan.set_default(&block.name);
            }
            is_shared |= block.is("Shared", &["yes"]);
        }
    }
    if is_shared {
        plan.remark(&main, dropped("Shared Yes", "To take jobs from other hosts, see lpsystem."));
    }
    let options = directory.join("lpoptions");
    for line in files::optional_text(&options)?.unwrap_or_default().lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        let [verb, name, settings @ ..] = &words[..] else { continue };
        if verb.eq_ignore_ascii_case("Default") {
            plan.set_default(name.split('/').next().unwrap_or(name));
        }
        if !verb.starts_with('#') && (!settings.is_empty() || name.contains('/')) {
            plan.remark(&options, dropped(line.trim(), "Give such options with lp -o."));
        }
    }
    Ok(plan)
}

fn note_the_rest(block: &Block, notes: &mut Notes) {
    for (key, value) in &block.lines {
        let why = match (key.to_ascii_lowercase().as_str(), value.to_ascii_lowercase().as_str()) {
            (key, _) if ACCOUNTED_FOR.contains(&key) => continue,
            ("pagelimit" | "klimit", "0") | ("oppolicy", "default") => continue,
            ("authinforequired" | "portmonitor", "none") => continue,
            ("errorpolicy", "retry-job" | "retry-current-job") => continue,
            ("errorpolicy", _) => {
                "After a fault the job is tried again; lpadmin -F wait stops the printer instead."
            }
            ("pagelimit" | "klimit", _) => "There are no quotas; lpstat --usage gives totals.",
            ("oppolicy", _) => "Only its user list decides who may print.",
            ("authinforequired", _) => "No login is sent to printers.",
            ("option", _) => "Set it on the printer itself, or in an interface script.",
            _ => "It has no counterpart.",
        };
        notes.push(dropped(format_args!("{key} {value}"), why));
    }
}

fn class(block: &Block, notes: &mut Notes) -> Result<Thing> {
    if block.all("AllowUser").chain(block.all("DenyUser")).next().is_some() {
        notes.push(dropped(
            "its user list",
            "The lists of its members decide; set them with lpadmin -u.",
        ));
    }
    if block.is("State", &["stopped"]) {
        notes.push(dropped("State Stopped", "Only printers can be disabled."));
    }
    note_the_rest(block, notes);
    plan::class(block.all("Printer"), block.rejected())
}

fn printer(block: &Block, directory: &Path, notes: &mut Notes) -> Result<Thing> {
    let device = Some(block.get("DeviceURI")).filter(|uri| !uri.is_empty());
    let mut printer = uri::printer(device.unwrap_or("/dev/null"), notes)?;
    let description = match (block.get("Info"), block.get("Location")) {
        (only, "") | ("", only) => only.into(),
        (info, location) => format!("{info} ({location})"),
    };
    printer.change.description = Some(text(description));
    printer.rejected = block.rejected();
    printer.disabled = block.off_if(block.is("State", &["stopped"]));
    let mut users = |key| -> Vec<Text> {
        let named = |item: &str| match item.strip_prefix('@') {
            Some(group) => plan::members_of(group, notes),
            None => vec![text(item)],
        };
        block.all(key).flat_map(named).collect()
    };
    let allow = block.all("AllowUser").next().map(|_| users("AllowUser"));
    printer.change.users = plan::access(allow, users("DenyUser"));
    let can_print_banners = choose_interface(&mut printer, block, directory, notes)?;
    match block.get("JobSheets").split_whitespace().find(|sheet| *sheet != "none") {
        Some(_) if can_print_banners => printer.set("banner", "always"),
        Some(sheet) => {
            notes.push(dropped(format_args!("the {sheet} banner"), "A raw printer has none."))
        }
        None => printer.set("banner", "never"),
    }
    note_the_rest(block, notes);
    Ok(printer.into())
}

/// A PPD is no use here, but it tells which language the printer speaks. Returns false for raw.
fn choose_interface(
    printer: &mut Printer,
    block: &Block,
    directory: &Path,
    notes: &mut Notes,
) -> Result<bool> {
    if block.name.contains('/') {
        return Ok(false);
    }
    let script = directory.join("interfaces").join(&block.name);
    if let Some(content) = files::optional_bytes(&script)? {
        printer.use_script(&script, content);
        return Ok(true);
    }
    let ppd = directory.join("ppd").join(format!("{}.ppd", block.name));
    let model = Some(block.get("MakeModel")).filter(|it| !it.is_empty() && !it.contains("Raw"));
    let ppd = files::optional_text(&ppd)?.map(|text| text.to_ascii_lowercase());
    if ppd.is_none() && model.is_none() {
        return Ok(false);
    }
    let lines = ppd.iter().flat_map(|ppd| ppd.lines());
    let filters: String = lines.filter(|line| line.starts_with("*cupsfilter")).collect();
    let clues = format!("{filters} {}", model.unwrap_or_default()).to_ascii_lowercase();
    let has_any = |words: &[&str]| words.iter().any(|word| clues.contains(word));
    let is_converted = has_any(&["raster", "foomatic", "pdf", "image/", "text"]);
    let outcome =
        if has_any(&["postscript printer", "/postscript\""]) || (ppd.is_some() && !is_converted) {
            printer.use_model("PS", "PS-b", &["PS", "postscript"]);
            "It is set up as a PostScript printer."
        } else if has_any(&["rastertohp", "pcl 5", "pcl 4/5", "ljet4"]) {
            printer.use_model("standard", "pcl", &["simple", "pcl"]);
            "It is set up as a PCL printer."
        } else if has_any(&["rastertoepson"]) {
            printer.use_model("standard", "escp", &["simple"]);
            "It is set up as an ESC/P printer."
        } else {
            ""
        };
    let driver = format!("the driver \"{}\" and its defaults", model.unwrap_or("unnamed"));
    let raw = "It gets files unconverted; give it a type with lpadmin -m and -T if it needs one.";
    notes.push(dropped(driver, if outcome.is_empty() { raw } else { outcome }));
    Ok(!outcome.is_empty())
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
