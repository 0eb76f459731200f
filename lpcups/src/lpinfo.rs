//! `lpinfo`.

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::Result;
use liblp::cli::Run;
use liblp::console::Console;
use liblp::name::list_items;

use crate::flags::ServerFlags;
use crate::{devices, drivers};

/// Lists the drivers that lpadmin -m takes, or the devices that lpadmin -v takes
#[derive(Parser)]
#[command(after_help = "Example:\n  lpinfo -m\n  lpinfo -l -v", group = ArgGroup::new("what").required(true).multiple(true))]
pub struct Lpinfo {
    /// The drivers
    #[arg(short = 'm', group = "what")]
    drivers: bool,
    /// This machine's ports, and the schemes of network printers
    #[arg(short = 'v', group = "what")]
    devices: bool,
    /// The long form
    #[arg(short = 'l')]
    long: bool,
    /// Only the drivers that have this in their make and model
    #[arg(long, alias = "product", value_name = "TEXT")]
    make_and_model: Option<String>,
    /// Only what has one of these schemes
    #[arg(long, value_name = "LIST")]
    include_schemes: Option<String>,
    /// Nothing that has one of these schemes
    #[arg(long, value_name = "LIST")]
    exclude_schemes: Option<String>,
    /// For CUPS, how long to search; the network is not searched
    #[arg(long = "timeout", value_name = "SECONDS")]
    _timeout: Option<u32>,
    #[command(flatten)]
    _server: ServerFlags,
}

impl Lpinfo {
    fn is_wanted(&self, name: &str) -> bool {
        let has = |list: &String| list_items(list).any(|it| name.split(':').next() == Some(it));
        self.include_schemes.as_ref().is_none_or(has)
            && !self.exclude_schemes.as_ref().is_some_and(has)
    }
}

impl Run for Lpinfo {
    fn run(self, _: &ArgMatches, console: &mut Console) -> Result<()> {
        let part = self.make_and_model.as_deref().unwrap_or_default().to_lowercase();
        let is_listed = |(name, model): &(String, &str)| {
            self.drivers && self.is_wanted(name) && model.to_lowercase().contains(&part)
        };
        for (name, model) in drivers::listing().filter(is_listed) {
            match self.long {
                true => console.line(format_args!(
                    "Model:  name = {name}\n        natural_language = en\n        make-and-model = {model}\n        device-id = "
                )),
                false => console.line(format_args!("{name} {model}")),
            }
        }
        let found = if self.devices { devices::list() } else { Vec::new() };
        for devices::Found { uri, class, info } in found.iter().filter(|it| self.is_wanted(&it.uri))
        {
            match self.long {
                true => console.line(format_args!(
                    "Device: uri = {uri}\n        class = {class}\n        info = {info}\n        \
                     make-and-model = Unknown\n        device-id = \n        location = "
                )),
                false => console.line(format_args!("{class} {uri}")),
            }
        }
        Ok(())
    }
}
