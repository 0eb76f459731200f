//! `lpadmin`.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, ArgMatches, Parser};
use liblp::access::AccessChange;
use liblp::alert::{self, AlertChange, Subject};
use liblp::cli::{self, Run};
use liblp::client::Client;
use liblp::console::Console;
use liblp::device::Device;
use liblp::dialect::Dialect;
use liblp::login::Login;
use liblp::printer::{CharsetEntry, Recovery};
use liblp::protocol::{
    ConfigurePrinter, ConfigureWheel, InterfaceSource, ListAlerts, PrinterChange,
    RemoveDestination, SetDefault,
};
use liblp::ticket::Ticket;
use liblp::{Name, Problem, Result, Text, decode, options};
use lpcups::{flags, setup};

use crate::{mount, profiles};

/// Adds, changes and removes printers and classes, and mounts forms and print wheels
#[derive(Parser)]
#[command(
    group = ArgGroup::new("setting").multiple(true).requires("printer"),
    group = ArgGroup::new("source"),
    after_help = "Example:\n  lpadmin -p laser -v socket://laser.example.com -T pcl -E\n  \
                  lpadmin -p labels -v /dev/usb/lp0 -i ./zebra.sh -E\n  lpadmin -d laser"
)]
pub struct Lpadmin {
    /// Add or change this printer; a new one needs -v or -s
    #[arg(short = 'p', value_name = "PRINTER")]
    printer: Option<Name>,
    /// Remove a printer, a class, or all
    #[arg(short = 'x', value_name = "DEST", conflicts_with_all = ["setting", "printer", "default", "charsets", "alert", "repeat", "threshold"])]
    remove: Option<Name>,
    /// Set the default destination, or clear it
    #[arg(short = 'd', value_name = "DEST", num_args = 0..=1, default_missing_value = "none")]
    default: Option<Name>,

    /// A file or port, socket://HOST[:PORT], lpd://HOST[:PORT]/QUEUE, ipp://..., ipps://... or
    /// smb://[USER:PASSWORD@][DOMAIN/]HOST/SHARE
    #[arg(short = 'v', value_name = "DEVICE", value_parser = cli::text(), group = "setting")]
    device: Option<Text>,
    /// For smb://: a file with username= and password= lines, as for smbclient -A; or none
    #[arg(long, value_name = "FILE", group = "setting")]
    login: Option<PathBuf>,
    /// Also accept and enable; in the CUPS dialect, only after -p
    #[arg(short = 'E')]
    accept_and_enable: bool,
    /// Copy the interface from a model: standard, raw, PS, everywhere or network; or a driver of lpinfo -m
    #[arg(short = 'm', value_name = "MODEL", groups = ["setting", "source"])]
    model: Option<String>,
    /// Copy the interface from a file
    #[arg(short = 'i', value_name = "FILE", groups = ["setting", "source"])]
    interface: Option<PathBuf>,
    /// Copy the interface from another printer
    #[arg(short = 'e', value_name = "PRINTER", groups = ["setting", "source"])]
    like: Option<Name>,
    /// Take the options of a PostScript printer from its PPD, or with none drop them
    #[arg(short = 'P', value_name = "PPD", group = "setting")]
    ppd: Option<PathBuf>,
    /// Terminfo types, such as pcl, PS, pdf, escp, proprinter, zpl, epl or escpos
    #[arg(short = 'T', value_name = "TYPES", group = "setting")]
    printer_types: Option<String>,
    /// Content types that need no filter, or any
    #[arg(short = 'I', value_name = "TYPES", group = "setting")]
    content_types: Option<String>,
    /// A description
    #[arg(short = 'D', value_name = "TEXT", value_parser = cli::text(), group = "setting")]
    description: Option<Text>,
    /// Where it stands
    #[arg(short = 'L', value_name = "TEXT", value_parser = cli::text(), group = "setting")]
    location: Option<Text>,
    /// Remove the default of this option
    #[arg(short = 'R', value_name = "KEY", group = "setting")]
    removed: Vec<String>,
    /// Join a class
    #[arg(short = 'c', value_name = "CLASS", group = "setting")]
    join: Vec<Name>,
    /// Leave a class
    #[arg(short = 'r', value_name = "CLASS", group = "setting")]
    leave: Vec<Name>,
    /// Defaults such as media=, media-source= and sides=; banner, nobanner, banner=never, cpi=, lpi=, width=, length=, stty='...', retry=, resend=,
    /// stall=, close=, linger=, confirm=, keep=, lpd-first=, lpd-source=, lpd-files=,
    /// lpd-format=, ipp-pin=, via-terminal=, publish=, printer-error-policy=, printer-is-shared=,
    /// job-sheets-default=, job-k-limit=, job-page-limit=, job-quota-period=, or KEY=VALUE for the interface
    #[arg(short = 'o', value_name = "OPTIONS", value_parser = cli::text(), group = "setting")]
    options: Vec<Text>,
    /// Who may print: allow:USERS or deny:USERS; in the CUPS dialect it replaces the list
    #[arg(short = 'u', value_name = "LIST", value_parser = cli::access_change(), group = "setting")]
    users: Vec<AccessChange>,
    /// Forms that may be asked for: allow:FORMS or deny:FORMS; with -M, the form to mount, or none
    #[arg(short = 'f', value_name = "LIST", group = "setting")]
    forms: Vec<String>,
    /// Print wheels, or SET=ALIAS pairs; with -M, the wheel to mount; without -p, a wheel for -A
    #[arg(short = 'S', value_name = "LIST")]
    charsets: Option<String>,
    /// Mount what -f and -S name
    #[arg(short = 'M', group = "setting")]
    mount: bool,
    /// How many trays forms can be mounted in; with -M -f, the tray that has the form
    #[arg(short = 't', value_name = "NUMBER", value_parser = liblp::printer::parse_tray, group = "setting")]
    tray: Option<u32>,
    /// With -M -f: print alignment patterns; -o filebreak puts a form feed between them
    #[arg(short = 'a', requires_all = ["mount", "forms"])]
    align: bool,
    /// After a fault: continue, beginning or wait
    #[arg(short = 'F', value_name = "RECOVERY", group = "setting")]
    recovery: Option<Recovery>,
    /// The alert: mail, write, a shell command, none, quiet or list
    #[arg(short = 'A', value_name = "ALERT", value_parser = cli::text())]
    alert: Option<Text>,
    /// Repeat the alert every so many minutes, or once
    #[arg(short = 'W', value_name = "MINUTES", value_parser = alert::parse_repeat)]
    repeat: Option<u32>,
    /// For a wheel: alert once this many requests wait
    #[arg(short = 'Q', value_name = "COUNT", value_parser = alert::parse_threshold, conflicts_with = "printer")]
    threshold: Option<u32>,
    /// With -A list: write JSON
    #[arg(long, requires = "alert")]
    json: bool,
    /// The printer is hardwired (the default)
    #[arg(short = (!Dialect::is_cups()).then_some('h'), long, group = "setting", conflicts_with = "login_terminal")]
    hardwired: bool,
    /// In the CUPS dialect, -h: the server, which must be this machine
    #[arg(short = Dialect::is_cups().then_some('h'), long = "server", value_name = "HOST", value_parser = flags::local_server)]
    _server: Option<String>,
    /// The printer is a login terminal, and is disabled whenever the scheduler starts
    #[arg(short = 'l', group = "setting")]
    login_terminal: bool,
    /// A printer on another system, reached over LPD
    #[arg(
        short = 's',
        value_name = "SYSTEM[!PRINTER]",
        group = "setting",
        conflicts_with = "device"
    )]
    system: Option<String>,
    /// Dial-up details; only direct is supported. In the CUPS dialect a user, which your account overrules
    #[arg(short = 'U', value_name = "DIAL")]
    dial: Option<String>,
    /// STREAMS modules, which Linux does not have
    #[arg(short = 'H', value_name = "MODULES", group = "setting")]
    modules: Option<String>,
    /// Whether lp copies files; it always does
    #[arg(short = 'O', value_name = "copy|nocopy", value_parser = ["copy", "nocopy"], hide_possible_values = true, group = "setting")]
    copying: Option<String>,
}

impl Run for Lpadmin {
    fn run(mut self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        if Dialect::is_cups() {
            // Before -p it asks CUPS to encrypt.
            let (place, printer) =
                (matches.index_of("accept_and_enable"), matches.index_of("printer"));
            self.accept_and_enable &= printer.is_some() && place > printer;
            self.dial = None;
        }
        if self.printer.is_none() && (self.accept_and_enable || self.dial.is_some()) {
            return Err(Problem::illegal_combination("-E and -U need a printer: give -p."));
        }
        let default = self.default.take().map(|name| Some(name).filter(|name| !name.is_none()));
        if default.is_none()
            || self.printer.is_some()
            || self.charsets.is_some()
            || self.alert.is_some()
        {
            self.change_or_remove(matches, console)?;
        }
        default.map_or(Ok(()), |name| Client::connect_or_edit()?.ask(SetDefault(name)))
    }
}

impl Lpadmin {
    fn change_or_remove(self, matches: &ArgMatches, console: &mut Console) -> Result<()> {
        let alert = AlertChange {
            script: None,
            kind: self.alert.clone(),
            repeat_minutes: self.repeat,
            threshold: self.threshold,
        };
        if let Some(name) = self.remove {
            return Client::connect_or_edit()?.ask(RemoveDestination(name));
        }
        let (mut client, subject) = match (self.printer.clone(), &self.charsets) {
            (Some(printer), _)
                if printer.is_all()
                    && (matches.contains_id("setting")
                        || self.accept_and_enable
                        || self.charsets.is_some()) =>
            {
                return Err(Problem::illegal_combination(
                    "The name all is reserved: -p all goes only with -A and -W.",
                ));
            }
            (Some(printer), _) => {
                (self.configure(&printer, alert.clone(), console)?, Subject::Printer(printer))
            }
            (None, Some(wheel)) if alert != AlertChange::default() => {
                let (mut client, wheel) = (Client::connect_or_edit()?, wheel.parse::<Name>()?);
                console.warn_all(
                    &client.ask(ConfigureWheel { wheel: wheel.clone(), alert: alert.clone() })?,
                );
                (client, Subject::Wheel(wheel))
            }
            _ => {
                return Err(Problem::new(
                    "Nothing to do.",
                    "Give -p, -x, -d, or -S with -A; see lpadmin --help.",
                ));
            }
        };
        if alert.is("list") {
            alert::write_listing(
                &subject,
                &client.ask(ListAlerts(subject.clone()))?,
                self.json,
                console,
            );
        }
        Ok(())
    }

    fn configure(
        &self,
        printer: &Name,
        alert: AlertChange,
        console: &mut Console,
    ) -> Result<Client> {
        self.check_supported(console)?;
        let mut change = PrinterChange { alert, ..self.change(printer)? };
        if let Some(model) = &self.model {
            console.warn_all(setup::take_model(model, &mut change)?.as_slice());
        }
        profiles::add(printer, self.ppd.as_deref(), &mut change, console)?;
        let alignment = change.mount_form.clone().filter(|form| self.align && !form.is_none());
        let Some(form) = alignment else {
            let mut client = Client::connect_or_edit()?;
            console.warn_all(&client.ask(ConfigurePrinter { name: printer.clone(), change })?);
            return Ok(client);
        };
        let mount = PrinterChange {
            mount_form: change.mount_form.take(),
            mount_tray: change.mount_tray.take(),
            ..PrinterChange::default()
        };
        let mut client = Client::connect()?;
        console.warn_all(&client.ask(ConfigurePrinter { name: printer.clone(), change })?);
        let tickets: Vec<_> = self.options.iter().map(Ticket::parse).collect();
        let words = tickets.iter().flat_map(Ticket::words);
        let filebreak =
            words.filter(is_break_word).last().is_some_and(|word| word.0 == b"filebreak");
        mount::mount_and_align(&mut client, (printer.clone(), form), mount, filebreak, console)?;
        Ok(client)
    }

    fn check_supported(&self, console: &mut Console) -> Result<()> {
        if self.dial.as_ref().is_some_and(|dial| dial != "direct") {
            return Err(Problem::new(
                "Dial-up printers (-U) are not supported.",
                "Dial from an interface script, with -i.",
            ));
        }
        if self.modules.is_some() {
            console.warn(&Problem::note("-H has no effect: Linux has no STREAMS modules."));
        }
        if self.copying.as_deref() == Some("nocopy") {
            console.warn(&Problem::note("-O nocopy has no effect: lp always copies."));
        }
        Ok(())
    }

    fn change(&self, printer: &Name) -> Result<PrinterChange> {
        let on_system = self.system.as_ref().map(|system| Device::on_system(system, printer));
        let (lists, mounts): (Vec<_>, Vec<_>) =
            self.forms.iter().partition(|word| !self.mount || word.contains(':'));
        let (mount_wheel, charsets) = if self.mount {
            (self.charsets.as_deref(), None)
        } else {
            (None, self.charsets.as_deref())
        };
        if self.mount && mounts.is_empty() && mount_wheel.is_none() {
            return Err(Problem::new(
                "There is nothing to mount.",
                "Give -f FORM or -S WHEEL with -M.",
            ));
        }
        // These two words belong to -a, and are no settings.
        let settings = |list: &Text| {
            Text::new(Ticket::parse(list).without(|word| self.align && is_break_word(&word)))
        };
        let (device, login) = self.device.as_ref().map(device).transpose()?.unzip();
        let removals = self.removed.iter().map(|key| Text::new(format!("{key}=")));
        let users = self.users.iter().cloned().flat_map(|list| match Dialect::is_cups() {
            true => list.in_place_of_the_list().to_vec(),
            false => vec![list],
        });
        Ok(PrinterChange {
            device: device.or(on_system.transpose()?),
            login: self.login.as_deref().map(read_login).transpose()?.or(login.flatten().map(Some)),
            location: self.location.clone(),
            driver: None,
            starts_as_in_cups: Dialect::is_cups(),
            interface: self.interface_source()?,
            description: self.description.clone(),
            printer_types: self.printer_types.as_deref().map(Name::parse_list).transpose()?,
            content_types: self.content_types.as_deref().map(Name::parse_list).transpose()?,
            options: removals.chain(self.options.iter().map(settings)).collect::<Result<_>>()?,
            recovery: self.recovery,
            is_login_terminal: (self.hardwired || self.login_terminal)
                .then_some(self.login_terminal),
            charsets: charsets.map(CharsetEntry::parse_list).transpose()?,
            users: users.collect(),
            forms: lists
                .iter()
                .map(|list| AccessChange::parse(list.as_bytes()))
                .collect::<Result<_>>()?,
            alert: AlertChange::default(),
            join: self.join.clone(),
            leave: self.leave.clone(),
            mount_form: mounts.last().map(|form| form.parse()).transpose()?,
            mount_tray: self.tray.filter(|_| !mounts.is_empty()),
            trays: self.tray.filter(|_| mounts.is_empty()),
            mount_wheel: mount_wheel.map(str::parse).transpose()?,
            accept_and_enable: self.accept_and_enable,
            profile: None,
        })
    }

    fn interface_source(&self) -> Result<Option<InterfaceSource>> {
        let Some(path) = &self.interface else {
            return Ok(self.like.clone().map(InterfaceSource::Printer));
        };
        let shown = std::path::absolute(path).unwrap_or(path.clone());
        Ok(Some(InterfaceSource::File {
            path: Text::new(shown.as_os_str().as_bytes())?,
            content: decode::read_limited(path)?,
        }))
    }
}

fn is_break_word(word: &options::Word) -> bool {
    matches!(word.0, b"filebreak" | b"nofilebreak")
}

fn read_login(path: &Path) -> Result<Option<Login>> {
    let read = || Login::parse(&decode::read_limited(path)?).map_err(|it| it.at(path.display()));
    (path != "none").then(read).transpose()
}

/// A relative path is the caller's, not the scheduler's. A bare word is more likely a mistake.
fn device(typed: &Text) -> Result<(Device, Option<Login>)> {
    let path = std::path::Path::new(typed.as_os_str());
    let is_relative_path = path.is_relative()
        && !typed.as_bytes().contains(&b':')
        && (path.exists() || path.iter().count() > 1);
    match std::path::absolute(path) {
        Ok(absolute) if is_relative_path => {
            Login::take_from(&Text::new(absolute.as_os_str().as_bytes())?)
        }
        _ => Login::take_from(typed),
    }
}
