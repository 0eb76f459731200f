//! The classic output, which scripts parse.

use liblp::Result;
use liblp::console::Console;
use liblp::dialect::Dialect;
use liblp::name::join;
use liblp::status::{FormStatus, PrinterStatus};
use lpcups::state;

use super::charsets::Charset;
use super::query::Report;
use super::{Topic, cups, printers, requests};

/// Writes reports in the classic formats.
pub struct Writer {
    long: bool,
    descriptions: bool,
    requests: requests::Writer,
}

impl Writer {
    pub fn new(long: bool, descriptions: bool, ranks: bool) -> Result<Self> {
        Ok(Self { long, descriptions, requests: requests::Writer::new(ranks)? })
    }

    pub fn write(&mut self, report: Report, out: &mut Console) {
        match report {
            Report::Scheduler { is_running: true } => out.line("scheduler is running"),
            Report::Scheduler { is_running: false } => out.line("scheduler is not running"),
            Report::Socket(path) => out.line(path.display()),
            Report::Names(all) if self.long => all.iter().for_each(|it| {
                let (path, device) = (state::path(it), state::device_uri(it));
                out.line(format_args!("{} permanent ipp://localhost/{path} {device}", it.name))
            }),
            Report::Names(all) => all.iter().for_each(|it| out.line(&it.name)),
            Report::Descriptions(topic, all) => all.iter().for_each(|it| match topic {
                Topic::Devices => cups::device(it, out),
                Topic::Accepting => cups::accepting(it, out),
                _ => cups::printer(it, (self.long, self.descriptions), out),
            }),
            Report::Requests(requests) if Dialect::is_cups() => {
                requests.iter().for_each(|it| cups::request(it, self.long, &mut self.requests, out))
            }
            Report::Default(Some(name)) => {
                out.line(format_args!("system default destination: {name}"))
            }
            Report::Default(None) => out.line("no system default destination"),
            Report::Classes(classes) => {
                for class in classes {
                    out.line(format_args!("members of class {}:", class.name));
                    class.members.iter().for_each(|member| out.line(format_args!("\t{member}")));
                }
            }
            Report::Devices(printers) => printers.iter().for_each(|printer| device(printer, out)),
            Report::Accepting(destinations) => {
                for (name, switch) in destinations {
                    match &switch.off_because {
                        None => out
                            .line(format_args!("{name} accepting requests since {}", switch.since)),
                        Some(reason) => out.line(format_args!(
                            "{name} not accepting requests since {}\n\t{reason}",
                            switch.since
                        )),
                    }
                }
            }
            Report::Printers(printers) => {
                printers.iter().for_each(|printer| printers::write(printer, self.descriptions, out))
            }
            Report::Forms(forms) => forms.iter().for_each(|form| self.form(form, out)),
            Report::Charsets(charsets) => {
                charsets.iter().for_each(|charset| self.charset(charset, out))
            }
            Report::Requests(requests) => {
                requests.iter().for_each(|request| self.requests.write(request, out))
            }
            Report::Rows(rows) => rows.for_each(|row| self.requests.write_short(&row, out)),
        }
    }

    fn form(&self, status: &FormStatus, out: &mut Console) {
        let (form, not) = (&status.form, if status.is_available { "" } else { "not " });
        out.line(format_args!(
            "form {} is {not}available to you{}",
            form.name,
            mounted_on(&status.mounted_on)
        ));
        if self.long {
            form.description(", mandatory")
                .iter()
                .for_each(|(heading, value)| out.line(format_args!("\t{heading}: {value}")));
            if !form.comment.is_empty() {
                out.line(format_args!("\tComment:\n\t{}", join(&form.comment, "\n\t")));
            }
        }
    }

    fn charset(&self, charset: &Charset, out: &mut Console) {
        let kind = if charset.is_wheel { "print wheel" } else { "character set" };
        let mounts = charset
            .places
            .iter()
            .filter(|place| place.is_mounted && !self.long)
            .map(|place| &place.printer);
        out.line(format_args!("{kind} {}{}", charset.name, mounted_on(mounts)));
        if self.long {
            out.line("\tavailable on:");
            for place in &charset.places {
                match (charset.is_wheel, place.is_mounted) {
                    (false, _) => {
                        out.line(format_args!("\t\t{} (as {})", place.printer, place.known_as))
                    }
                    (true, true) => out.line(format_args!("\t\t{} (mounted)", place.printer)),
                    (true, false) => out.line(format_args!("\t\t{}", place.printer)),
                }
            }
        }
    }
}

fn device(printer: &PrinterStatus, out: &mut Console) {
    let (name, device) = (&printer.name, &printer.device);
    match device.system() {
        Some((system, queue)) if name == queue => {
            out.line(format_args!("system for {name}: {system}"))
        }
        Some((system, queue)) => {
            out.line(format_args!("system for {name}: {system} (as printer {queue})"))
        }
        None => out.text(
            &[b"device for ", name.as_bytes(), b": ", printer.device.as_text().as_bytes(), b"\n"]
                .concat(),
        ),
    }
}

fn mounted_on<'a>(printers: impl IntoIterator<Item = &'a liblp::Name>) -> String {
    let list = join(printers, ",");
    if list.is_empty() { list } else { format!(", mounted on {list}") }
}
