//! `mkvirprt`.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use clap::{ArgMatches, Parser};
use liblp::cli::Run;
use liblp::console::Console;
use liblp::paths::Paths;
use liblp::problem::OnFile;
use liblp::{Name, Problem, Result, decode};

use super::dialogue;
use crate::colon::AttributeName;
use crate::store::{self, VirtualPrinter};

/// Makes a virtual printer from a predefined one; without -q it asks, and makes the queue too
///
/// Built in: -t generic with -s asc, pcl or ps; -t proprinter -s asc; -t escp -s asc.
#[derive(Parser)]
#[command(after_help = "Example:\n  mkvirprt -q laser -d lp0 -n lp0 -t generic -s pcl")]
pub struct Mkvirprt {
    /// How the printer is attached: local, file or hpJetDirect
    #[arg(short = 'A', value_name = "ATTACHMENT", default_value = "local")]
    attachment: String,
    /// The queue
    #[arg(short = 'q', requires_all = ["device", "kind", "stream"])]
    queue: Option<Name>,
    /// Its device
    #[arg(short = 'd', requires = "queue")]
    device: Option<Name>,
    /// The name of the port [default: that of the device]
    #[arg(short = 'n', value_name = "PORT", requires = "queue")]
    port: Option<Name>,
    /// The printer type
    #[arg(short = 't', value_name = "TYPE", requires = "queue")]
    kind: Option<Name>,
    /// The data stream
    #[arg(short = 's', requires = "queue")]
    stream: Option<Name>,
    /// Not supported: a printer on a terminal's auxiliary port
    #[arg(short = 'T')]
    on_terminal: bool,
}

impl Run for Mkvirprt {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        if self.on_terminal {
            return Err(Problem::new(
                "Terminal-attached virtual printers (-T) are not supported.",
                "Set such a printer up with lpadmin.",
            ));
        }
        let paths = Paths::from_environment()?;
        let (Some(queue), Some(device), Some(kind), Some(stream)) =
            (self.queue, self.device, self.kind, self.stream)
        else {
            return ask_and_make(&self.attachment, &paths, console);
        };
        let port = self.port.unwrap_or(device.clone());
        make(&VirtualPrinter { queue, device }, &format!("{kind}.{stream}"), &port, &paths)
    }
}

fn make(printer: &VirtualPrinter, predefined: &str, port: &str, paths: &Paths) -> Result<()> {
    if printer.path(paths).exists() {
        return Err(Problem::new(
            format!("The virtual printer \"{printer}\" exists."),
            "Change it with chvirprt, or remove it with rmvirprt.",
        ));
    }
    let mut definition = store::predefined(predefined, paths)?;
    let (kind, stream) = predefined.rsplit_once('.').unwrap_or((predefined, "asc"));
    for (name, value) in [(b"mt", kind), (b"md", stream), (b"mn", port)] {
        definition.set(AttributeName::parse(name)?, value.as_bytes())?;
    }
    printer.set_owner_attributes(&mut definition)?;
    super::check_printable(&definition, paths)?;
    printer.save(&definition, paths)
}

fn ask_and_make(attachment: &str, paths: &Paths, console: &mut Console) -> Result<()> {
    let is_network = match attachment {
        "local" | "file" => false,
        "hpJetDirect" => true,
        _ => {
            return Err(Problem::bad_value(
                "attachment",
                attachment,
                "Use local, file or hpJetDirect.",
            ));
        }
    };
    let (names, given_up) = (store::predefined_names(paths), || Problem::note("Nothing was made."));
    let predefined = dialogue::choose("printer type", &names, console).ok_or_else(given_up)?;
    let mut ask = |prompt: &str| {
        dialogue::ask(prompt, console)
            .map(|answer| decode::lossy(&answer).into_owned())
            .ok_or_else(given_up)
    };
    let place = ask(if is_network {
        "Host name of the printer: "
    } else {
        "Device file, such as /dev/lp0: "
    })?;
    let printer =
        VirtualPrinter { queue: ask("Name of the queue: ")?.parse()?, device: Name::fixed("lp0") };
    let stanza = match is_network {
        true => vec![format!("backend = /usr/lib/lpd/pio/etc/piojetd {}", place.parse::<Name>()?)],
        false => vec![
            format!("file = {}", Path::new("/dev").join(place).display()),
            "backend = /usr/lib/lpd/piobe".into(),
        ],
    };
    run("mkque", &["-q", &printer.queue])?;
    let keys = stanza.iter().flat_map(|key| ["-a", key]);
    run(
        "mkquedev",
        &["-q", &printer.queue, "-d", &printer.device].into_iter().chain(keys).collect::<Vec<_>>(),
    )?;
    make(&printer, predefined, &printer.device, paths)
}

fn run(command: &str, arguments: &[&str]) -> Result<()> {
    let status = std::env::current_exe()
        .and_then(|executable| Command::new(executable).arg0(command).args(arguments).status());
    match status.on_file("run", Path::new(command))?.success() {
        true => Ok(()),
        false => Err(Problem::new(
            format!("{command} failed, so no virtual printer was made."),
            "Correct that, and try again.",
        )),
    }
}
