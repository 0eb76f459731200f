//! Completes a printer's change from a PPD, a driver's name, or what the printer says of itself.

use std::time::{Duration, Instant};

use liblp::abilities::{Abilities, OF_THE_PRINTER, asks_nothing};
use liblp::device::{Device, Endpoint};
use liblp::language::Language;
use liblp::options::Word;
use liblp::protocol::{InterfaceSource, PrinterChange, Warnings};
use liblp::remote::Fingerprint;
use liblp::ticket::Key;
use liblp::{Name, Problem, Result, Text};
use lpsystem::net::Deadline;

use crate::{drivers, ppd};

const PATIENCE: Duration = Duration::from_secs(15);

fn put_first(words: impl IntoIterator<Item = String>, change: &mut PrinterChange) {
    change.options.splice(..0, words.into_iter().map(|word| Text::cleaned(word, usize::MAX)));
}

/// The defaults of a PPD that a printer without it can honour, and those that it cannot.
pub fn carried_defaults(text: &str, abilities: Abilities) -> (Vec<String>, Vec<String>) {
    let matters = |word: &String| {
        let word = Word(word.as_bytes());
        // A resolution that we lack is the driver's own way to draw, unless the head has just that one.
        let is_drawing = Key::of(word) == Some(Key::Resolution)
            && !abilities.language.is_thermal()
            && !abilities.honours(word);
        Key::of(word).is_some_and(|key| OF_THE_PRINTER.contains(&key))
            && !(is_drawing || asks_nothing(word) || word.value() == Some(b"-1"))
    };
    let words = ppd::defaults(text).into_iter().filter(matters);
    words.partition(|word| abilities.honours(Word(word.as_bytes())))
}

/// `current_types` are those of the printer that is changed, if it exists.
pub fn take_ppd(
    text: &str,
    current_types: Option<Vec<Name>>,
    change: &mut PrinterChange,
) -> Result<Warnings> {
    if let Some(before) = ppd::value_of(text, ppd::DEFAULTS_KEYWORD) {
        // CUPS's lpadmin sets an option by fetching our PPD, and sending it back edited.
        let edited =
            ppd::defaults(text).into_iter().filter(|word| before.lines().all(|it| it != word));
        put_first(edited.map(|word| word.replace("=Default", "=")), change);
        let driver = ppd::value_of(text, ppd::DRIVER_KEYWORD).map(drivers::named).transpose()?;
        return Ok(driver.and_then(|driver| driver.apply_to(change)).into_iter().collect());
    }
    if let Some(driver) = drivers::of_ppd(text).filter(|it| it.language != Language::PostScript) {
        let (carried, lost) = carried_defaults(text, driver.abilities());
        put_first(carried, change);
        let warning = |word| {
            Problem::new(format!("The PPD's default {word} is left out."), "See lpoptions -l.")
        };
        return Ok(driver.apply_to(change).into_iter().chain(lost.iter().map(warning)).collect());
    }
    let (profile, left_out) = ppd::parse(text)?;
    let is_postscript = |types: &Vec<Name>| {
        types.iter().all(|it| Language::of_type(it) == Some(Language::PostScript))
    };
    if !change.printer_types.as_ref().is_none_or(is_postscript) {
        return Err(Problem::illegal_combination(
            "A PPD is for a PostScript printer: leave -T out.",
        ));
    }
    change.interface.get_or_insert(InterfaceSource::Model(Name::fixed("PS")));
    change
        .printer_types
        .get_or_insert(current_types.filter(is_postscript).unwrap_or(vec![Name::fixed("PS")]));
    change.profile = Some(Some(profile.into()));
    let options = left_out.join(", ");
    let cause = format!(
        "These options of the PPD need the CUPS filter foomatic-rip, and are left out: {options}."
    );
    Ok((!left_out.is_empty()).then(|| Problem::note(cause)).into_iter().collect())
}

/// The argument of `lpadmin -m`: a model, or a driver of CUPS's.
pub fn take_model(name: &str, change: &mut PrinterChange) -> Result<Option<Problem>> {
    if name.contains(['/', ':']) || name.ends_with(".ppd") || name.ends_with(".ppd.gz") {
        return Ok(drivers::named(name)?.apply_to(change));
    }
    change.interface = Some(InterfaceSource::Model(name.parse()?));
    Ok(None)
}

pub fn is_everywhere(change: &PrinterChange) -> bool {
    matches!(&change.interface, Some(InterfaceSource::Model(model)) if model == "everywhere")
}

/// For the model `everywhere`.
pub fn ask_printer(
    device: Option<&Device>,
    pin: Option<Fingerprint>,
    change: &mut PrinterChange,
) -> Result<()> {
    let Some((device, Endpoint::Ipp(address))) = device.map(|it| (it, it.endpoint())) else {
        return Err(Problem::new(
            "The model everywhere is for IPP printers.",
            "Give -v ipp://HOST/ipp/print.",
        ));
    };
    let failure = |why: &dyn std::fmt::Display| {
        Problem::new(
            format!("Can't ask {device} what it can do: {why}."),
            "Switch it on, and check the address.",
        )
    };
    let client = lpsystem::ipp::Printer::new(address, pin, &Text::new("root")?)
        .map_err(|it| failure(&it))?;
    let (profile, language) =
        client.profile(&Deadline(Instant::now() + PATIENCE)).map_err(|it| failure(&it))?;
    let language = language.ok_or_else(|| {
        Problem::new(
            format!("{device} takes neither PDF nor PWG or Apple raster."),
            "Use -m standard with -T pcl or -T PS.",
        )
    })?;
    change.printer_types.get_or_insert(vec![Name::fixed(language.printer_type())]);
    change.profile = Some(Some(profile.into()));
    Ok(())
}
