//! `etc/lp/printers/P/configuration`.

use bstr::ByteSlice;
use liblp::device::Device;
use liblp::layout::Pitch;
use liblp::name::join;
use liblp::options::{self, Word};
use liblp::printer::{Banner, CharsetEntry, Printer, parse_tray};
use liblp::rules::{Rules, plain_key};
use liblp::{Name, Problem, Result, Text, decode};

pub fn render(printer: &Printer) -> Vec<u8> {
    let layout = &printer.layout;
    let shown = |value: Option<liblp::layout::Scaled>| {
        value.map(|value| value.to_string()).unwrap_or_default().into_bytes()
    };
    let banner = match printer.banner {
        Banner::Required => "on",
        Banner::Optional => "optional",
        Banner::OnRequest => "on-request",
        Banner::Never => "off",
    };
    let cpi = layout
        .cpi
        .map(|cpi| if cpi == Pitch::Compressed { "9999".into() } else { cpi.to_string() });
    let content_types = if printer.content_types.is_empty() {
        "none".into()
    } else {
        join(&printer.content_types, ",")
    };
    let own_options = printer.own_words().map(String::into_bytes);
    let options = own_options.chain(printer.options.iter().map(|word| word.as_bytes().to_vec()));
    let fields: [(&str, Vec<u8>); 17] = [
        ("Banner", banner.into()),
        ("CPI", cpi.unwrap_or_default().into()),
        ("Character sets", join(&printer.charsets, ",").into()),
        ("Content types", content_types.into()),
        ("Device", printer.device.as_text().as_bytes().into()),
        ("Driver", printer.driver.as_bytes().into()),
        ("Fault", printer.recovery.to_string().into()),
        ("Interface", printer.interface.as_bytes().into()),
        ("LPI", shown(layout.lpi)),
        ("Length", shown(layout.length)),
        ("Location", printer.location.as_bytes().into()),
        ("Login", Vec::new()),
        ("Printer type", join(&printer.printer_types, ",").into()),
        ("Stty", printer.stty.as_bytes().into()),
        ("Trays", if printer.trays > 1 { printer.trays.to_string().into() } else { Vec::new() }),
        ("Width", shown(layout.width)),
        ("Options", bstr::join(" ", options)),
    ];
    let mut file = Vec::new();
    for (key, value) in fields {
        if key == "Login" && printer.is_login_terminal {
            file.extend(b"Login:\n");
        } else if !value.is_empty() {
            file.extend([key.as_bytes(), b": ", &value, b"\n"].concat());
        }
    }
    file.extend(printer.foreign_lines.iter().flat_map(|line| [line.as_bytes(), b"\n"].concat()));
    file
}

pub fn parse(name: Name, file: &[u8]) -> Result<Printer> {
    let text = decode::normalise(file);
    let placeholder = Device::try_from(Text::new("/")?)?;
    let mut printer = Printer::new(name, placeholder.clone());
    for (number, line) in decode::content_lines(&text) {
        read_line(&mut printer, line)
            .map_err(|problem| problem.at(format_args!("line {number}")))?;
    }
    if printer.device == placeholder {
        return Err(Problem::new("There is no Device: line.", "Add one."));
    }
    Ok(printer)
}

fn read_line(printer: &mut Printer, line: &[u8]) -> Result<()> {
    let Some((key, value)) = line.split_once_str(":") else {
        return Err(Problem::bad_value("line", Text::cleaned(line, 80), "Write it as Key: value."));
    };
    let (key, value) = (decode::lossy(key.trim_ascii()).to_lowercase(), value.trim_ascii());
    let text = decode::lossy(value);
    match key.as_str() {
        "banner" => printer.banner = text.parse()?,
        "character sets" => printer.charsets = CharsetEntry::parse_list(&text)?,
        "content types" => printer.set_content_types(Name::parse_list(&text)?),
        "device" => printer.device = Text::new(value)?.try_into()?,
        "driver" => printer.driver = Text::new(value)?,
        "location" => printer.location = Text::new(value)?,
        "fault" => printer.recovery = text.parse()?,
        "interface" => printer.interface = Text::new(value)?,
        "login" => printer.is_login_terminal = true,
        "printer type" => printer.set_printer_types(Name::parse_list(&text)?),
        "stty" => printer.stty = Text::new(value)?,
        "trays" => printer.trays = parse_tray(&text)?,
        "options" => read_options(printer, value)?,
        _ if printer.layout.set(&key, &text)? => {}
        _ => printer.foreign_lines.push(Text::new(line)?),
    }
    Ok(())
}

/// Earlier releases stored any value under the keys of [`Rules`], for the interface.
fn read_options(printer: &mut Printer, list: &[u8]) -> Result<()> {
    let is_foreign =
        |word: &Word| Rules::default().set(plain_key(&word.key()), &word.text()).is_err();
    let (foreign, own): (Vec<_>, Vec<_>) = options::words(list).partition(is_foreign);
    printer.set_options(&bstr::join(" ", own.iter().map(|word| word.0)))?;
    foreign.iter().try_for_each(|word| Text::new(word.0).map(|word| printer.options.push(word)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = "Banner: optional\nCPI: 9999\nCharacter sets: cs0=american,english=british\n\
        Content types: simple,pcl\nDevice: socket://laser:9101\nFault: wait\nInterface: /opt/my script\n\
        LPI: 8\nLength: 11i\nLogin:\nPrinter type: att5310\nStty: 19200 -opost\nWidth: 20.5c\n\
        Options: retry=5 resend=0 close=wait tray='top left'\nPPD: /etc/lp/ppd/x.ppd\n";

    #[test]
    fn the_file_reads_and_writes_back_however_it_was_saved() {
        let by_hand = format!(
            "\u{feff}# note\r\n\r\n{}",
            FILE.replace('\n', " \r\n").replace("Device:", "DEVICE :")
        );
        for saved in [FILE, &by_hand] {
            assert_eq!(render(&parse(Name::fixed("p"), saved.as_bytes()).unwrap()).as_bstr(), FILE);
        }
    }

    #[test]
    fn a_bad_value_names_its_line() {
        let problem = parse(Name::fixed("p"), b"Device: /dev/lp0\nFault: sulk\n").unwrap_err();
        assert_eq!(problem.cause, "line 2: Bad fault recovery \"sulk\".");
    }
}
