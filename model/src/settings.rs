//! Pitch, page size and character set as control strings. Validating is a dry run of setting.

use std::path::PathBuf;

use liblp::layout::{Layout, Pitch, Scaled, Unit};
use liblp::paths::Paths;

use crate::terminfo::PrinterType;

const CENTIMETRES_PER_INCH: f64 = 2.54;
const TIGHTEST_PITCH: i32 = 30;
const MOST_LINES_OR_COLUMNS: i32 = 9999;

/// Something that a printer type may be unable to set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Cpi,
    Lpi,
    Width,
    Length,
    Charset,
}

impl Setting {
    pub const ALL: [Self; 5] = [Self::Cpi, Self::Lpi, Self::Width, Self::Length, Self::Charset];

    /// How the classic refusal names it.
    pub fn flag(self) -> &'static str {
        match self {
            Self::Cpi => "-o cpi=",
            Self::Lpi => "-o lpi=",
            Self::Width => "-o width=",
            Self::Length => "-o length=",
            Self::Charset => "-S character-set",
        }
    }

    pub fn clear_in(self, layout: &mut Layout) {
        match self {
            Self::Cpi => layout.cpi = None,
            Self::Lpi => layout.lpi = None,
            Self::Width => layout.width = None,
            Self::Length => layout.length = None,
            Self::Charset => {}
        }
    }
}

/// The control strings for some settings.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Controls {
    pub bytes: Vec<u8>,
    /// What the printer type cannot do.
    pub failed: Vec<Setting>,
}

impl Controls {
    fn add(&mut self, setting: Setting, bytes: Option<Vec<u8>>) {
        match bytes {
            Some(bytes) => self.bytes.extend(bytes),
            None => self.failed.push(setting),
        }
    }
}

/// The capabilities that set one direction of the page.
struct Axis {
    steps_per_inch: &'static str,
    steps_per_cell: &'static str,
    by_pitch: &'static str,
    by_steps: &'static str,
    cells: &'static str,
    /// Each of these takes the number of cells.
    by_count: &'static [&'static str],
    both_margins: &'static str,
    margins_at: [&'static str; 2],
    margins_here: [&'static str; 2],
    /// Relative move, absolute move, single step.
    moves: [&'static str; 3],
    blank: u8,
    before: &'static str,
    after: &'static str,
}

const ACROSS: Axis = Axis {
    steps_per_inch: "orhi",
    steps_per_cell: "orc",
    by_pitch: "cpi",
    by_steps: "chr",
    cells: "cols",
    by_count: &[],
    both_margins: "smglr",
    margins_at: ["smglp", "smgrp"],
    margins_here: ["smgl", "smgr"],
    moves: ["cuf", "hpa", "cuf1"],
    blank: b' ',
    before: "mgc",
    after: "cr",
};

const DOWN: Axis = Axis {
    steps_per_inch: "orvi",
    steps_per_cell: "orl",
    by_pitch: "lpi",
    by_steps: "cvr",
    cells: "lines",
    by_count: &["slines", "u9"],
    both_margins: "smgtb",
    margins_at: ["smgtp", "smgbp"],
    margins_here: ["smgt", "smgb"],
    moves: ["cud", "vpa", "cud1"],
    blank: b'\n',
    before: "",
    after: "ff",
};

impl Axis {
    fn default_pitch(&self, kind: &PrinterType) -> Option<f64> {
        let steps = kind.number(self.steps_per_inch)?;
        Some(f64::from(steps) / f64::from(kind.number(self.steps_per_cell)?))
    }

    fn pitch(&self, kind: &PrinterType, per_inch: i32) -> Option<Vec<u8>> {
        if per_inch < 1 {
            return None;
        }
        if kind.takes_only_pages() || self.default_pitch(kind).map(round) == Some(per_inch) {
            return Some(Vec::new());
        }
        kind.control(self.by_pitch, &[per_inch]).or_else(|| {
            let steps = round(f64::from(kind.number(self.steps_per_inch)?) / f64::from(per_inch));
            kind.control(self.by_steps, &[steps]).filter(|_| steps > 0)
        })
    }

    fn size(&self, kind: &PrinterType, size: Scaled, pitch: Option<f64>) -> Option<Vec<u8>> {
        let cells = round(match size.unit {
            Unit::Plain => size.value(),
            Unit::Inch => size.value() * pitch?,
            Unit::Centimetre => size.value() * pitch? / CENTIMETRES_PER_INCH,
        });
        if !(1..=MOST_LINES_OR_COLUMNS).contains(&cells) {
            return None;
        }
        if kind.number(self.cells) == Some(cells) {
            return Some(Vec::new());
        }
        // Terminals use u9 for a query, which has no parameter.
        let counted = |name: &&str| {
            kind.control(name, &[cells])
                .filter(|bytes| Some(bytes) != kind.control(name, &[]).as_ref())
        };
        self.by_count.iter().find_map(counted).or_else(|| self.margins(kind, cells - 1))
    }

    fn margins(&self, kind: &PrinterType, last: i32) -> Option<Vec<u8>> {
        let plain = |name| kind.control(name, &[]);
        let by_number = || {
            let [near, far] = self.margins_at;
            Some([kind.control(near, &[0])?, kind.control(far, &[last])?].concat())
        };
        let by_moving = || {
            let [near, far] = self.margins_here;
            let home = plain("cr").unwrap_or_default();
            Some([home, plain(near)?, self.travel(kind, last), plain(far)?].concat())
        };
        let margins =
            kind.control(self.both_margins, &[0, last]).or_else(by_number).or_else(by_moving)?;
        let [before, after] = [self.before, self.after].map(|name| plain(name).unwrap_or_default());
        Some([before, margins, after].concat())
    }

    fn travel(&self, kind: &PrinterType, cells: i32) -> Vec<u8> {
        let [relative, absolute, single] = self.moves;
        let repeated =
            || kind.control("rep", &[self.blank.into(), cells]).filter(|_| self.blank == b' ');
        let stepped =
            || kind.control(single, &[]).unwrap_or(vec![self.blank]).repeat(cells as usize);
        let direct = kind.control(relative, &[cells]).or_else(|| kind.control(absolute, &[cells]));
        direct.or_else(repeated).unwrap_or_else(stepped)
    }
}

fn round(value: f64) -> i32 {
    value.round() as i32
}

fn per_inch(pitch: Scaled) -> i32 {
    let scale = if pitch.unit == Unit::Centimetre { CENTIMETRES_PER_INCH } else { 1.0 };
    round(pitch.value() * scale)
}

/// Sets cpi, lpi, length and width, in that order.
pub fn layout_controls(kind: &PrinterType, layout: Layout) -> Controls {
    let mut controls = Controls::default();
    let cpi = layout.cpi.map(|cpi| match cpi {
        Pitch::Exactly(pitch) => per_inch(pitch),
        Pitch::Compressed => {
            (1..=TIGHTEST_PITCH).rfind(|&pitch| ACROSS.pitch(kind, pitch).is_some()).unwrap_or(0)
        }
    });
    let mut set_pitch = |setting, axis: &Axis, wanted: Option<i32>| {
        let achieved = wanted.filter(|&wanted| {
            controls.add(setting, axis.pitch(kind, wanted));
            !controls.failed.contains(&setting)
        });
        achieved.map(f64::from).or(axis.default_pitch(kind))
    };
    let cpi = set_pitch(Setting::Cpi, &ACROSS, cpi);
    let lpi = set_pitch(Setting::Lpi, &DOWN, layout.lpi.map(per_inch));
    if let Some(length) = layout.length.filter(|_| !kind.takes_only_pages()) {
        controls.add(Setting::Length, DOWN.size(kind, length, lpi));
    }
    if let Some(width) = layout.width.filter(|_| !kind.takes_only_pages()) {
        controls.add(Setting::Width, ACROSS.size(kind, width, cpi));
    }
    controls
}

/// With the widest pitch at which its columns fit the carriage, if they do not at its own.
pub fn with_fitting_pitch(kind: &PrinterType, layout: Layout) -> Layout {
    let fitted = || {
        let columns =
            layout.width.filter(|it| it.unit == Unit::Plain && !kind.takes_only_pages())?.value();
        let usual = ACROSS.default_pitch(kind)?;
        let inches = f64::from(kind.number(ACROSS.cells)?) / usual;
        let own = match layout.cpi {
            Some(Pitch::Compressed) => return None,
            Some(Pitch::Exactly(pitch)) => per_inch(pitch),
            None => round(usual),
        };
        let fits = |pitch: &i32| columns <= inches * f64::from(*pitch);
        let pitch =
            (own..=TIGHTEST_PITCH).filter(fits).find(|it| ACROSS.pitch(kind, *it).is_some())?;
        (pitch != own).then_some(Pitch::Exactly(Scaled::plain(pitch as u16)))
    };
    Layout { cpi: fitted().or(layout.cpi), ..layout }
}

/// The pitch and size that the printer has when nothing is set.
pub fn default_layout(kind: &PrinterType) -> Layout {
    let scaled = |value: Option<f64>| Scaled::from_value(value?, Unit::Plain);
    Layout {
        cpi: scaled(ACROSS.default_pitch(kind)).map(Pitch::Exactly),
        lpi: scaled(DOWN.default_pitch(kind)),
        width: scaled(kind.number(ACROSS.cells).map(f64::from)),
        length: scaled(kind.number(DOWN.cells).map(f64::from)),
    }
}

/// The string that selects a character set, or `None` if the type has no such set.
pub fn charset_selection(kind: &PrinterType, name: &str) -> Option<Vec<u8>> {
    if kind.has_wheels() {
        return Some(Vec::new());
    }
    match kind.charset_number(name)? {
        0 => Some(Vec::new()),
        number => kind.control("scs", &[number]),
    }
}

/// [`charset_selection`], after the set's definition if the printer must be sent one.
pub fn charset_controls(kind: &PrinterType, name: &str, paths: &Paths) -> Option<Vec<u8>> {
    let selection = charset_selection(kind, name)?;
    let Some(number) = kind.charset_number(name).filter(|_| !selection.is_empty()) else {
        return Some(selection);
    };
    let directory: PathBuf =
        paths.join("usr/share/lib/charset").join(&kind.name[..1]).join(kind.name.as_str());
    let read = |file: &str| std::fs::read(directory.join(file)).ok();
    match read(name).or_else(|| read(&number.to_string())) {
        Some(definition) => Some([definition, selection].concat()),
        None => kind.control("scsd", &[number]).is_none().then_some(selection),
    }
}
