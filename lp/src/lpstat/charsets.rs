//! The character sets and print wheels of all printers, for `lpstat -S`.

use std::collections::BTreeMap;

use liblp::Name;
use liblp::status::PrinterStatus;

/// A character set or print wheel.
pub struct Charset {
    pub name: Name,
    pub is_wheel: bool,
    pub places: Vec<Place>,
}

/// A printer that has it.
pub struct Place {
    pub printer: Name,
    /// What a selectable set is called in the printer's terminfo entry.
    pub known_as: Name,
    pub is_mounted: bool,
}

pub fn gather(printers: &[PrinterStatus]) -> Vec<Charset> {
    let mut found = BTreeMap::<_, Vec<Place>>::new();
    for (status, detail) in
        printers.iter().filter_map(|status| Some((status, status.detail.as_ref()?)))
    {
        let mounted = status.switches.wheel.as_ref();
        let listed = detail
            .printer
            .charsets
            .iter()
            .map(|entry| (entry.alias.as_ref().unwrap_or(&entry.set), &entry.set));
        for (name, known_as) in
            listed.chain(detail.terminfo_sets.iter().chain(mounted).map(|name| (name, name)))
        {
            let places = found.entry((name.clone(), detail.has_wheels)).or_default();
            if places.last().is_none_or(|place| place.printer != status.name) {
                places.push(Place {
                    printer: status.name.clone(),
                    known_as: known_as.clone(),
                    is_mounted: mounted == Some(name),
                });
            }
        }
    }
    found.into_iter().map(|((name, is_wheel), places)| Charset { name, is_wheel, places }).collect()
}
