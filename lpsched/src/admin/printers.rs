//! `lpadmin -p`.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

use disk::PRIVATE;
use liblp::access::AccessChange;
use liblp::alert::{Alert, AlertAction, Subject};
use liblp::class::Class;
use liblp::device::{Device, Endpoint};
use liblp::language::Language;
use liblp::name::Keyword;
use liblp::printer::{Banner, Printer, Switch, Switches};
use liblp::protocol::{
    ConfigurePrinter, ConfigurePrinters, InterfaceSource, PrinterChange, Warnings,
};
use liblp::ticket::Ticket;
use liblp::time::Epoch;
use liblp::{Name, Problem, Result, Text, options, rules};
use lpqueue::{Catalogue, Setup, event};
use lpspool::config::Transaction;
use lpspool::disk;
use nix::unistd::{AccessFlags, access};

use super::{Admin, edits, mounts};
use crate::config::{self, TypeCache};
use crate::directory::Sharing;
use crate::service::Service;
use crate::{aix, directory, groups, interfaces, memberships};

pub fn configure_printer(admin: &Admin, call: ConfigurePrinter) -> Result<Warnings> {
    let service = admin.service;
    let mut types = service.configuring();
    let class = || service.catalogue(|it| it.classes.get(&call.name).cloned());
    if class().is_some() {
        service.catalogue(|it| aix::check_not_in_qconfig(it, &call.name))?;
        edits::class(service, &call.name, &mut Warnings::new())?;
        if let Some(class) = class() {
            return super::classes::configure(admin, &call.name, class, &call.change);
        }
    }
    let subjects = match call.name.keyword() {
        Some(Keyword::All) => {
            let local =
                service.local_printers().into_iter().map(|setup| setup.printer.name.clone());
            let own = local
                .filter(|name| service.catalogue(|it| aix::check_not_in_qconfig(it, name)).is_ok());
            own.map(Subject::Printer).collect()
        }
        _ => call.name.check_unreserved().map(|()| vec![Subject::Printer(call.name.clone())])?,
    };
    let mut edit = Edit::new(admin, &call.change);
    for printer in &subjects {
        let mut transaction = service.config.begin();
        let checked = edit.check(printer.name(), &mut types, &mut transaction)?;
        transaction.commit()?;
        edit.put_in_force(checked)?;
        if !call.change.options.is_empty() {
            admin.intake.quotas.review(printer.name());
        }
    }
    edit.warnings.extend(super::quieten(service, &call.change.alert, &call.name, &subjects));
    Ok(edit.warnings)
}

pub fn configure_printers(
    admin: &Admin,
    ConfigurePrinters(calls): ConfigurePrinters,
) -> Result<Vec<Result<Warnings>>> {
    let service = admin.service;
    let mut types = service.configuring();
    let (mut transaction, mut names, mut edits) =
        (service.config.begin(), HashSet::new(), Vec::new());
    for ConfigurePrinter { name, change } in &calls {
        // Each is checked against the catalogue as it was before them all.
        if !names.insert(name) || !change.join.is_empty() || !change.leave.is_empty() {
            return Err(Problem::illegal_combination("Change classes one printer at a time."));
        }
        let mut edit = Edit::new(admin, change);
        let checked =
            name.check_unreserved().and_then(|()| edit.check(name, &mut types, &mut transaction));
        edits.push((edit, checked));
    }
    transaction.commit()?;
    let finish = |(edit, checked): (Edit, Result<Checked>)| {
        edit.put_in_force(checked?).map(|()| edit.warnings)
    };
    Ok(edits.into_iter().map(finish).collect())
}

/// A printer as it will be, with the classes that change.
struct Checked {
    setup: Setup,
    classes: Vec<(Name, Option<Class>)>,
    now: Epoch,
}

struct Edit<'a> {
    service: &'static Service,
    sharing: &'static Sharing,
    change: &'a PrinterChange,
    caller: &'a Text,
    warnings: Warnings,
}

impl<'a> Edit<'a> {
    fn new(admin: &Admin<'a>, change: &'a PrinterChange) -> Self {
        Self {
            service: admin.service,
            sharing: admin.sharing,
            change,
            caller: &admin.caller.user.login,
            warnings: Warnings::new(),
        }
    }

    /// Adds to the transaction only if all is well.
    fn check(
        &mut self,
        name: &Name,
        types: &mut TypeCache,
        transaction: &mut Transaction,
    ) -> Result<Checked> {
        let (service, change, now) = (self.service, self.change, Epoch::now());
        let mut named = [name].into_iter().chain(&change.join).chain(&change.leave);
        service.catalogue(|catalogue| {
            named.try_for_each(|it| aix::check_not_in_qconfig(catalogue, it))
        })?;
        self.take_up_edits(name, types)?;
        let existing = service.catalogue(|catalogue| {
            let entry = catalogue
                .classes
                .get(name)
                .map_or(Ok(catalogue.printers.get(name)), |_| catalogue.printer(name).map(Some));
            entry.map(|entry| {
                // A new printer takes the place of a directory queue.
                let entry = entry.filter(|entry| !entry.setup.policy.is_stand_in);
                entry.map(|entry| (entry.setup.printer.clone(), entry.switches.clone()))
            })
        })?;
        let is_remote = change.device.as_ref().is_some_and(Device::is_remote);
        // A remote printer that is given a language is not a server that would render for itself.
        let has_language = change.content_types.is_none()
            && matches!(change.printer_types.as_deref(), Some([kind]) if Language::of_type(kind).is_some());
        let is_untyped = change.printer_types.is_none() && change.content_types.is_none();
        let is_raw = (is_remote && !has_language) || (change.starts_as_in_cups && is_untyped);
        let model = Name::fixed(if is_raw { "raw" } else { "standard" });
        let standard = existing.is_none().then_some(InterfaceSource::Model(model));
        let (mut printer, mut switches) = match existing.clone() {
            Some(existing) => existing,
            None => (self.new_printer(name)?, Switches::new(now)),
        };
        let source = change.interface.as_ref().or(standard.as_ref());
        let script = source
            .map(|source| interfaces::install(service, &mut printer, source, &mut self.warnings))
            .transpose()?;
        if change.interface.is_none() {
            script.iter().try_for_each(|script| self.check_no_other_interface(name, script))?;
        }
        if is_remote && standard.is_some() && change.interface.is_none() {
            // The other side makes it.
            printer.banner = if has_language { Banner::Never } else { Banner::Optional };
        }
        if change.starts_as_in_cups && standard.is_some() {
            printer.banner = Banner::OnRequest;
        }
        self.set_fields(&mut printer)?;
        self.check_options(&printer)?;
        lpsystem::transport::check_terminal(&printer, &service.paths)?;
        self.warnings.extend(directory::check_publishing(self.sharing, &printer)?);
        types.forget(change.printer_types.as_deref().unwrap_or_default());
        let kinds = printer
            .printer_types
            .iter()
            .map(|kind| types.get(kind, &service.paths))
            .collect::<Result<_>>()?;
        let setup =
            config::note_edits(config::equip(printer, kinds), script.as_deref(), &service.paths);
        let given = Ticket::of_words(&change.options);
        let is_new_kind =
            source.is_some() || change.printer_types.is_some() || change.profile.is_some();
        self.warnings.extend(setup.useless_defaults(Some(&given).filter(|_| !is_new_kind)));
        self.check_types(&setup)?;
        self.check_charsets(&setup)?;
        let classes = service.catalogue(|catalogue| {
            self.check_forms(&setup, catalogue).and_then(|()| self.classes(name, catalogue))
        })?;
        change.device.iter().try_for_each(|device| self.check_device(device))?;

        set_switches(change, setup.printer.trays, &mut switches, now);
        self.warnings.extend(mounts::check(change, &setup, &switches)?);
        let (old, old_switches) = existing.unzip();
        transaction.put_printer(old.as_ref(), &setup.printer, &change.alert);
        if old_switches.as_ref() != Some(&switches) || change.accept_and_enable {
            transaction.put_switches(name, Some(&switches));
        }
        // A password must not follow its printer to another server.
        let server = |printer: &Printer| match printer.device.endpoint() {
            Endpoint::Smb(share) => Some(share.host.clone()),
            _ => None,
        };
        if change.login.is_some() || old.as_ref().and_then(server) != server(&setup.printer) {
            transaction.put_login(name, change.login.as_ref().and_then(Option::as_ref));
        }
        script.into_iter().for_each(|script| {
            transaction.put_with_mode(format!("interfaces/{name}"), 0o755, script)
        });
        put_classes(transaction, &classes);
        Ok(Checked { setup, classes, now })
    }

    /// Printers and classes share their names and `status/`, so a new one may be the other on disk.
    fn take_up_edits(&mut self, name: &Name, types: &mut TypeCache) -> Result<()> {
        let (service, change, warnings) = (self.service, self.change, &mut self.warnings);
        let mut classes = BTreeSet::from_iter(change.join.iter().chain(&change.leave).cloned());
        if classes.remove(&Name::all()) {
            service.catalogue(|catalogue| classes.extend(catalogue.classes.keys().cloned()));
        }
        for name in [name].into_iter().chain(classes.iter().filter(|it| *it != name)) {
            edits::printer(service, name, types, warnings)?;
            edits::class(service, name, warnings)?;
        }
        if !change.leave.is_empty() {
            edits::default(service);
        }
        Ok(())
    }

    /// For a new printer that is to get a stock model without asking for one.
    fn check_no_other_interface(&self, name: &Name, model: &[u8]) -> Result<()> {
        let path = self.service.paths.interface(name);
        match disk::read_if_present(&path)? {
            Some(found) if found != model => Err(Problem::new(
                format!("There is already an interface \"{}\".", path.display()),
                "Keep it by naming it with -i, or replace it with -m.",
            )),
            _ => Ok(()),
        }
    }

    fn put_in_force(&self, Checked { setup, classes, now }: Checked) -> Result<()> {
        let (service, change, name) = (self.service, self.change, &setup.printer.name.clone());
        let trays = setup.printer.trays;
        let edit_switches = |switches: &mut Switches| set_switches(change, trays, switches, now);
        if !change.users.is_empty() {
            memberships::adopt(service, &setup.printer.users);
        }
        tracing::info!(by = %self.caller, "printer {name} configured");
        service.put_printer(setup, edit_switches, classes);
        if change.accept_and_enable {
            service.handle(event::Enable(name.clone()))?;
        }
        Ok(())
    }

    fn new_printer(&self, name: &Name) -> Result<Printer> {
        let device = self.change.device.clone().ok_or_else(|| {
            Problem::new(
                Problem::unknown_printer(name).cause,
                "To add it, give its device with -v.",
            )
        })?;
        let alert = Some(Alert::once(AlertAction::Mail(self.caller.clone())));
        Ok(Printer { alert, ..Printer::new(name.clone(), device) })
    }

    fn set_fields(&self, printer: &mut Printer) -> Result<()> {
        let change = self.change.clone();
        if let Some(device) = change.device {
            let words = device.query_options().0;
            words.iter().try_for_each(|word| printer.set_options(word.as_bytes()))?;
            printer.device = device;
        }
        change.location.into_iter().for_each(|text| printer.location = text);
        if change.interface.is_some() || change.printer_types.is_some() {
            printer.driver = change.driver.unwrap_or_default();
        }
        change.description.into_iter().for_each(|text| printer.description = text);
        let is_thermal = |printer: &Printer| {
            Language::of_type(&printer.printer_types[0]).is_some_and(Language::is_thermal)
        };
        let was_thermal = is_thermal(printer);
        change.printer_types.into_iter().for_each(|types| printer.set_printer_types(types));
        if is_thermal(printer) && !was_thermal {
            printer.banner = Banner::Never;
        }
        change.content_types.into_iter().for_each(|types| printer.set_content_types(types));
        change.charsets.into_iter().for_each(|charsets| printer.charsets = charsets);
        match change.profile {
            Some(profile) => printer.profile = profile.map(Into::into),
            // It describes the printer in another language.
            None if self.change.printer_types.is_some() || self.change.interface.is_some() => {
                let is_postscript =
                    Language::of_type(&printer.printer_types[0]) == Some(Language::PostScript);
                let is_everywhere = config::stock_model(&printer.interface) == Some("everywhere");
                printer
                    .profile
                    .take_if(|it| if it.is_ipp { !is_everywhere } else { !is_postscript });
            }
            None => {}
        }
        printer.trays = change.trays.unwrap_or(printer.trays);
        printer.recovery = change.recovery.unwrap_or(printer.recovery);
        printer.is_login_terminal = change.is_login_terminal.unwrap_or(printer.is_login_terminal);
        change.users.iter().try_for_each(|list| groups::apply(&mut printer.users, list))?;
        change.forms.iter().for_each(|list| printer.forms.apply(list));
        change.options.iter().try_for_each(|list| printer.set_options(list.as_bytes()))?;
        change.alert.apply(&mut printer.alert, self.caller)
    }

    fn check_options(&mut self, printer: &Printer) -> Result<()> {
        let change = self.change;
        if matches!(change.login, Some(Some(_)))
            && !matches!(printer.device.endpoint(), Endpoint::Smb(_))
        {
            return Err(Problem::illegal_combination("A login is only for an smb:// device."));
        }
        let words = change.options.iter().flat_map(|list| options::words(list.as_bytes()));
        self.warnings.extend(words.filter_map(rules::warning));
        self.warnings.extend(change.device.iter().flat_map(Device::query_warnings));
        Ok(())
    }

    fn check_types(&mut self, setup: &Setup) -> Result<()> {
        let printer = &setup.printer;
        if printer.printer_types.len() > 1
            && printer.content_types.iter().any(|content| content != "simple")
        {
            return Err(Problem::illegal_combination(
                "With several printer types, -I must be simple or empty.",
            ));
        }
        let given = Ticket::of_words(&self.change.options).layout()?;
        let least = setup
            .types
            .iter()
            .map(|kind| setup.shortfall(kind, printer.layout, None))
            .min_by_key(Vec::len);
        let failed = least.unwrap_or_default();
        let mut possible = given;
        failed.iter().for_each(|setting| setting.clear_in(&mut possible));
        if possible != given {
            return Err(setup.cannot_handle(&failed));
        }
        // Older defaults that a new type cannot do are passed over when printing.
        self.warnings.extend(
            (!failed.is_empty() && self.change.printer_types.is_some())
                .then(|| setup.cannot_handle(&failed)),
        );
        Ok(())
    }

    fn check_charsets(&mut self, setup: &Setup) -> Result<()> {
        let name = &setup.printer.name;
        for entry in self.change.charsets.iter().flatten() {
            let is_known = setup.types.iter().any(|kind| {
                !kind.is_unknown() && model::settings::charset_selection(kind, &entry.set).is_some()
            });
            let remedy = match (setup.has_wheels(), &entry.alias) {
                (true, Some(_)) => "This printer takes wheels: list their names.",
                (false, None) => "This printer takes no wheels: write csN=ALIAS or NAME=ALIAS.",
                (false, Some(_)) if !is_known => {
                    "Name a set that the printer's type (-T) has; see lpstat -S."
                }
                _ => continue,
            };
            return Err(Problem::bad_value("character set", entry, remedy));
        }
        match self.change.mount_wheel.as_ref().filter(|wheel| !wheel.is_none()) {
            Some(_) if !setup.has_wheels() => Err(Problem::new(
                format!("Printer \"{name}\" does not take print wheels."),
                "Its terminfo type must have daisy.",
            )),
            Some(wheel) if !setup.lists_wheel(wheel) => {
                let cause = format!(
                    "Print wheel \"{wheel}\" is mounted, but is not listed for printer \"{name}\"."
                );
                self.warnings.push(Problem::new(cause, "List it with -S."));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn check_forms(&mut self, setup: &Setup, catalogue: &Catalogue) -> Result<()> {
        let unsuited = |name: &Name| {
            let form = catalogue.form(name)?;
            let least = setup
                .types
                .iter()
                .map(|kind| setup.form_shortfall(kind, form))
                .min_by_key(Vec::len);
            let failed = least.filter(|failed| !failed.is_empty());
            Result::Ok(
                failed
                    .map(|failed| setup.cannot_handle(&failed).at(format_args!("Form \"{name}\""))),
            )
        };
        for change in &self.change.forms {
            let AccessChange::Allow(names) = change else { continue };
            for name in names {
                let name: Name = name.to_string().parse()?;
                if name.check_unreserved().is_ok() {
                    unsuited(&name)?.map_or(Ok(()), Err)?;
                }
            }
        }
        if let Some(form) = self.change.mount_form.as_ref().filter(|form| !form.is_none()) {
            self.warnings.extend(unsuited(form)?);
            if !catalogue.form(form)?.needs_mounting() {
                return Err(Problem::new(
                    format!("Form \"{form}\" prints on plain paper, so there is nothing to mount."),
                    format!("Use -f allow:{form} without -M, or name its paper with lpforms -P."),
                ));
            }
            if !setup.printer.forms.permits_name(form) {
                let cause = format!(
                    "Form \"{form}\" is mounted, but is not allowed on printer \"{}\".",
                    setup.printer.name
                );
                self.warnings.push(Problem::new(
                    cause,
                    format!("To take its requests at any time, add -f allow:{form}."),
                ));
            }
        }
        Ok(())
    }

    /// The classes that change, each as it will be; `None` for one that is left empty.
    fn classes(
        &mut self,
        printer: &Name,
        catalogue: &Catalogue,
    ) -> Result<Vec<(Name, Option<Class>)>> {
        let mut changed = BTreeMap::<Name, Class>::new();
        let steps = self
            .change
            .join
            .iter()
            .map(|class| (class, true))
            .chain(self.change.leave.iter().map(|class| (class, false)));
        for (named, joins) in steps {
            let is_all = named.is_all();
            let names = if is_all { catalogue.classes.keys().collect() } else { vec![named] };
            for name in names {
                name.check_unreserved()?;
                let is_printer = catalogue.printers.contains_key(name) && catalogue.is_local(name);
                if name == printer || is_printer {
                    return Err(Problem::new(
                        format!("\"{name}\" is a printer."),
                        "Give the class another name.",
                    ));
                }
                let new = || joins.then(|| Class::new(Epoch::now()));
                let known = changed.remove(name).or_else(|| catalogue.classes.get(name).cloned());
                let mut class = known.or_else(new).ok_or_else(|| Problem::unknown_class(name))?;
                match (joins, class.members.contains(printer)) {
                    (true, false) => class.members.push(printer.clone()),
                    (false, true) => class.members.retain(|member| member != printer),
                    _ if is_all => {}
                    (true, true) => self.warnings.push(Problem::note(format!(
                        "Printer \"{printer}\" is already in class \"{name}\"."
                    ))),
                    (false, false) => {
                        return Err(Problem::new(
                            format!("Printer \"{printer}\" is not in class \"{name}\"."),
                            "See lpstat -c.",
                        ));
                    }
                }
                changed.insert(name.clone(), class);
            }
        }
        Ok(changed
            .into_iter()
            .map(|(name, class)| (name, Some(class).filter(|class| !class.members.is_empty())))
            .collect())
    }

    /// A plain file is made now. Later its absence is a fault, since it may be an unplugged device.
    fn check_device(&mut self, device: &Device) -> Result<()> {
        let Some(path) = device.path() else { return Ok(()) };
        if path.is_dir() {
            return Err(Problem::bad_value(
                "device",
                device,
                "Give a file or port, not a directory.",
            ));
        }
        if !path.exists() && (!path.starts_with("/dev") || path.starts_with("/dev/shm")) {
            let _ = disk::create(path, PRIVATE);
        }
        self.warnings.extend(unwritable(path, self.service));
        Ok(())
    }
}

pub fn unwritable(path: &Path, service: &Service) -> Option<Problem> {
    let error = access(path, AccessFlags::W_OK).err()?;
    let remedy = format!(
        "Jobs will wait until the account {} can write to it.",
        service.identity.account.login.display()
    );
    Some(Problem { remedy, ..Problem::file("write to the device", path, &error.into()) })
}

fn set_switches(change: &PrinterChange, trays: u32, switches: &mut Switches, now: Epoch) {
    mounts::apply(change, trays, switches);
    for switch in [&mut switches.accepting, &mut switches.enabled] {
        if change.accept_and_enable && !switch.is_on() {
            *switch = Switch::on(now);
        }
    }
}

/// The default destination goes with its class.
pub(super) fn put_classes(transaction: &mut Transaction, classes: &[(Name, Option<Class>)]) {
    for (name, class) in classes {
        transaction.put_class(name, class.as_ref());
        if class.is_none() {
            transaction.drop_default(name);
        }
    }
}
