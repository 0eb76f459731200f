//! Writes the PPD from which callers learn a queue's paper, trays and sides.

use std::fmt::Write;

use liblp::ticket::Media;

use crate::menus::{Item, Menu, PAGE_SIZE};

/// Has the defaults as they were written, so that a copy that comes back shows what was changed.
pub const DEFAULTS_KEYWORD: &str = "sysvlpDefaults";
/// Names the driver that the file stands for, if it is not a queue's.
pub const DRIVER_KEYWORD: &str = "sysvlpDriver";
const LONGEST_LABEL: usize = 60;

/// Without the characters that would end it.
fn quotable(text: &str) -> String {
    let safe =
        |letter: char| if letter.is_control() || "\":<>".contains(letter) { ' ' } else { letter };
    text[..text.floor_char_boundary(LONGEST_LABEL)].chars().map(safe).collect()
}

/// A roll is given the length of A4.
fn points(size: Media) -> (f64, f64) {
    let points = |length: u32| (f64::from(length) / Media::POINT).round();
    (points(size.width), points(size.length.unwrap_or(29_700)))
}

fn write_menu(file: &mut String, menu: &Menu, key: &str) -> std::fmt::Result {
    let (label, default) = (quotable(&menu.label), &menu.default);
    writeln!(file, "*OpenUI *{key}/{label}: PickOne\n*OrderDependency: 10 AnySetup *{key}")?;
    writeln!(file, "*Default{key}: {default}")?;
    for Item { name, label, size, .. } in &menu.items {
        let code = size.map(points).map(|(x, y)| format!("<</PageSize[{x} {y}]>>setpagedevice"));
        writeln!(file, "*{key} {name}/{}: \"{}\"", quotable(label), code.unwrap_or_default())?;
    }
    writeln!(file, "*CloseUI: *{key}")
}

fn write_sizes(file: &mut String, menu: &Menu) -> std::fmt::Result {
    write_menu(file, menu, "PageRegion")?;
    writeln!(file, "*DefaultImageableArea: {0}\n*DefaultPaperDimension: {0}", menu.default)?;
    for Item { name, size, margin, .. } in &menu.items {
        let (Some((x, y)), edge) = (size.map(points), f64::from(*margin)) else { continue };
        writeln!(file, "*ImageableArea {name}: \"{edge} {edge} {} {}\"", x - edge, y - edge)?;
        writeln!(file, "*PaperDimension {name}: \"{x} {y}\"")?;
    }
    Ok(())
}

/// It asks for PDF, and for the options beside it.
pub fn write(model: &str, driver: Option<&str>, menus: &[Menu], has_colour: bool) -> String {
    let (model, colour) = (quotable(model), if has_colour { "True" } else { "False" });
    let plain: String =
        model.chars().filter(|it| it.is_ascii_alphanumeric() || *it == ' ').take(31).collect();
    let mut file = format!(
        "*PPD-Adobe: \"4.3\"\n*FormatVersion: \"4.3\"\n*FileVersion: \"1.0\"\n*LanguageVersion: English\n\
         *LanguageEncoding: UTF-8\n*PCFileName: \"sysvlp.ppd\"\n*Manufacturer: \"Generic\"\n\
         *Product: \"({plain})\"\n*ModelName: \"{plain}\"\n*ShortNickName: \"{plain}\"\n*NickName: \"{model}\"\n\
         *PSVersion: \"(3010.000) 0\"\n*LanguageLevel: \"3\"\n*ColorDevice: {colour}\n\
         *cupsFilter2: \"application/vnd.cups-pdf application/pdf 0 -\"\n"
    );
    let defaults = menus.iter().map(|menu| format!("{}={}", menu.key, menu.default));
    file += &format!("*{DEFAULTS_KEYWORD}: \"{}\"\n", liblp::name::join(defaults, "\n"));
    file.extend(driver.map(|name| format!("*{DRIVER_KEYWORD}: \"{name}\"\n")));
    for menu in menus {
        // Memory takes every write.
        let _ = write_menu(&mut file, menu, &menu.key);
        if menu.key == PAGE_SIZE {
            let _ = write_sizes(&mut file, menu);
        }
    }
    file
}
