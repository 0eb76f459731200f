//! What attributes mean, since AIX's message catalogues are not here.

use crate::colon::AttributeName;

const KNOWN: &[(&str, &str)] = &[
    ("_a", "Preview only (1)"),
    ("_b", "Bottom margin, in lines"),
    ("_d", "Input type"),
    ("_e", "Emphasised print"),
    ("_f", "Prefix filter"),
    ("_g", "First page to print"),
    ("_h", "Title for pr"),
    ("_i", "Indent, in columns"),
    ("_j", "Initialise the printer"),
    ("_l", "Page length, in lines"),
    ("_p", "Pitch or point size"),
    ("_s", "Type style"),
    ("_t", "Top margin, in lines"),
    ("_u", "Paper source"),
    ("_v", "Lines per inch"),
    ("_w", "Page width, in columns"),
    ("_x", "Line ends: 0 as is, 1 add LF, 2 add CR"),
    ("_y", "Double strike"),
    ("_z", "Orientation, in quarter turns"),
    ("_2", "Two pages on a sheet"),
    ("_A", "Level of diagnostics"),
    ("_H", "Host name on burst pages"),
    ("_J", "Restore the printer"),
    ("_L", "Wrap long lines"),
    ("_O", "Paper handling: 1 manual, 3 sheet feed"),
    ("_Q", "Paper size"),
    ("_W", "Double width"),
    ("_X", "Code page of the input"),
    ("_Y", "Duplex: 0 off, 1 long edge, 2 short edge"),
    ("_Z", "Form feed at the end"),
    ("af", "Form feed"),
    ("ci", "Command to initialise the printer"),
    ("cr", "Command to restore the printer"),
    ("mA", "Data stream"),
    ("mL", "Printer"),
    ("mc", "String to send on a cancel"),
    ("mi", "Input types to detect"),
    ("mo", "Last stage of every pipeline"),
    ("mp", "How files of those types start"),
    ("mz", "How often to send it"),
    ("sh", "Pipeline for the header page"),
    ("si", "Who hears of trouble"),
    ("sp", "Prohibited flags"),
    ("st", "Pipeline for the trailer page"),
    ("sw", "Width of values on burst pages"),
];

pub fn describe(name: &AttributeName) -> String {
    if let Some((_, text)) = KNOWN.iter().find(|(known, _)| known.as_bytes() == name.as_bytes()) {
        return (*text).into();
    }
    let second = char::from(name.as_bytes()[1]);
    match name.as_bytes()[0] {
        _ if name.is_group() => String::new(),
        b'_' => format!("Default of -{second}"),
        b'i' => format!("Pipeline for input type {second}"),
        b'f' => format!("Prefix filter {second}"),
        b'l' | b'I' => format!("Flags prohibited for input type {second}"),
        b't' => "Code pages of the printer".into(),
        b'd' => "Directory".into(),
        b'a' | b'c' | b'e' => "Printer command".into(),
        b'm' => "Constant".into(),
        b'w' | b'W' => "Work value".into(),
        _ => String::new(),
    }
}
