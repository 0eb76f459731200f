//! CUPS's sample drivers, and the printer types that stand for them here.

use liblp::abilities::Abilities;
use liblp::language::Language;
use liblp::protocol::{InterfaceSource, PrinterChange};
use liblp::ticket::{Media, Ticket};
use liblp::{Name, Problem, Result, Text};

use crate::{menus, ppd};

const PREFIX: &str = "drv:///sample.drv/";

/// One of them.
pub struct Driver {
    file: &'static str,
    pub make_and_model: &'static str,
    pub language: Language,
    options: &'static str,
}

const fn driver(
    file: &'static str,
    make_and_model: &'static str,
    language: Language,
    options: &'static str,
) -> Driver {
    Driver { file, make_and_model, language, options }
}

const NINE_PINS: &str = "printer-resolution=120x216dpi";
const TWENTY_FOUR_PINS: &str = "printer-resolution=180dpi";

pub static ALL: [Driver; 10] = [
    driver("epson9.ppd", "Epson 9-Pin Series", Language::Escp, NINE_PINS),
    driver("epson24.ppd", "Epson 24-Pin Series", Language::Escp, TWENTY_FOUR_PINS),
    driver("generpcl.ppd", "Generic PCL Laser Printer", Language::Pcl, ""),
    driver("generic.ppd", "Generic PostScript Printer", Language::PostScript, ""),
    driver("deskjet.ppd", "HP DeskJet Series", Language::Pcl, ""),
    driver(
        "laserjet.ppd",
        "HP LaserJet Series PCL 4/5",
        Language::Pcl,
        "printer-resolution=300dpi",
    ),
    driver("okidata9.ppd", "Oki 9-Pin Series", Language::Escp, NINE_PINS),
    driver("okidat24.ppd", "Oki 24-Pin Series", Language::Escp, TWENTY_FOUR_PINS),
    driver("zebraep2.ppd", "Zebra EPL2 Label Printer", Language::Epl, ""),
    driver("zebra.ppd", "Zebra ZPL Label Printer", Language::Zpl, ""),
];

/// The name and the make and model of each thing that `lpadmin -m` takes from CUPS's callers.
pub fn listing() -> impl Iterator<Item = (String, &'static str)> {
    let others = [("everywhere".into(), "IPP Everywhere"), ("raw".into(), "Raw Queue")];
    ALL.iter().map(|driver| (driver.name(), driver.make_and_model)).chain(others)
}

pub fn named(name: &str) -> Result<&'static Driver> {
    ALL.iter().find(|driver| name.strip_prefix(PREFIX) == Some(driver.file)).ok_or_else(|| {
        Problem::new(
            format!("There is no driver \"{name}\"."),
            "Choose one from lpinfo -m, or give a PostScript PPD with -P, or a type with -T.",
        )
    })
}

/// The driver that a PPD was made from.
pub fn of_ppd(text: &str) -> Option<&'static Driver> {
    let nickname = ppd::value_of(text, "NickName")?;
    ALL.iter().find(|driver| nickname.starts_with(driver.make_and_model))
}

/// Makes a change give the printer this language, unless it names types of its own.
pub fn use_language(language: Language, change: &mut PrinterChange) {
    let (model, kind, contents): (_, _, &[_]) = match language {
        Language::PostScript => ("PS", "PS-b", &["PS", "postscript"]),
        Language::Pcl => ("standard", "pcl", &["simple", "pcl"]),
        _ => ("standard", language.printer_type(), &["simple"]),
    };
    change.interface = Some(InterfaceSource::Model(Name::fixed(model)));
    change.printer_types.get_or_insert(vec![Name::fixed(kind)]);
    change.content_types.get_or_insert(contents.iter().copied().map(Name::fixed).collect());
    change.profile = Some(None);
}

impl Driver {
    pub fn name(&self) -> String {
        format!("{PREFIX}{}", self.file)
    }

    pub fn abilities(&self) -> Abilities<'static> {
        Abilities { language: self.language, profile: None }
    }

    /// The change's own options win. Returns what its administrator should know.
    pub fn apply_to(&self, change: &mut PrinterChange) -> Option<Problem> {
        use_language(self.language, change);
        change.driver = Some(Text::cleaned(self.make_and_model, usize::MAX));
        change.starts_as_in_cups = true;
        let options = Some(Text::cleaned(self.options, usize::MAX)).filter(|it| !it.is_empty());
        change.options.splice(..0, options);
        (self.file == "deskjet.ppd").then(|| {
            Problem::new(
                "It is sent PCL 5, and many DeskJets know only PCL 3.",
                "Print a page to see; if it is wrong, use -m everywhere.",
            )
        })
    }

    pub fn ppd(&self) -> String {
        let media = Media::usual_for(self.language).unwrap_or(Media::in_points(612.0, 792.0));
        let defaults = Ticket::parse(self.options);
        let mut menus = menus::for_printer(self.abilities(), &defaults, media);
        menus::add_those_of_driver(&mut menus, self.language, &defaults);
        let has_colour = self.language == Language::PostScript;
        ppd::write(self.make_and_model, Some(&self.name()), &menus, has_colour)
    }
}
