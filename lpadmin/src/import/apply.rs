//! Carries out a plan, on one connection.

use std::collections::{HashMap, HashSet};

use liblp::alert::Subject;
use liblp::client::Client;
use liblp::priority::PriorityLimits;
use liblp::protocol::{
    Ask, ConfigurePrinter, ConfigureWheel, EditSystems, FilterOperation, Filters, Forms,
    ListAlerts, ListDestinations, ListForms, PrinterChange, Priorities, RunningJob, SetAccepting,
    SetDefault, SetEnabled,
};
use liblp::status::PrinterStatus;
use liblp::{Name, Problem, Result, Text};
use lpfilter::FilterTable;
use lpsystem::systems;

use super::Options;
use super::ledger::Ledger;
use super::plan::{Class, Item, Kind, Notes, Plan, Thing, dropped};
use super::report::{Disposition, Report, differs};
use crate::check::programs;

/// What the service has, kept up to date as the import goes.
#[derive(Default)]
pub struct Existing {
    pub printers: HashMap<Name, PrinterStatus>,
    pub classes: HashMap<Name, Vec<Name>>,
    /// The printers that this import has made, or would have.
    pub imported: HashSet<Name>,
    default: Option<Name>,
    filter_commands: HashMap<String, String>,
    forms: HashSet<Name>,
    wheels: HashSet<Name>,
    systems: Vec<systems::System>,
    priorities: PriorityLimits,
}

impl Existing {
    /// A dry run makes no tree where there is none.
    fn read(options: &Options) -> Result<(Self, Option<Client>)> {
        let commands = |listing: Vec<u8>| {
            let field =
                |entry: &serde_json::Value, key| entry[key].as_str().unwrap_or("").to_owned();
            let entries = programs::filter_entries(&listing);
            entries.iter().map(|it| (field(it, "name"), field(it, "command"))).collect()
        };
        if options.is_dry_run && !options.paths.spool().exists() {
            let (_, factory) = FilterTable::factory().apply(&programs::list_filters())?;
            return Ok((
                Self { filter_commands: commands(factory.listing), ..Self::default() },
                None,
            ));
        }
        let mut client = Client::connect_or_edit()?;
        let filter_commands = commands(client.ask(programs::list_filters())?.listing);
        let found = client.ask(ListDestinations { names: None, detail: true })?;
        let wheels = client.ask(ListAlerts(Subject::Wheel(Name::all())))?;
        let existing = Self {
            printers: found.printers.into_iter().map(|it| (it.name.clone(), it)).collect(),
            classes: found.classes.into_iter().map(|it| (it.name, it.members)).collect(),
            imported: HashSet::new(),
            default: found.default,
            filter_commands,
            forms: client.ask(ListForms)?.iter().map(|it| it.form.name.clone()).collect(),
            wheels: wheels.iter().map(|(wheel, _)| wheel.name().clone()).collect(),
            systems: systems::parse(&systems::read_file(&options.paths)?, &mut Vec::new()),
            priorities: client.ask(Priorities::Get)?,
        };
        Ok((existing, Some(client).filter(|_| !options.is_dry_run)))
    }

    pub fn has_destination(&self, name: &Name) -> bool {
        self.has_printer(name) || self.classes.contains_key(name)
    }

    fn has_printer(&self, name: &Name) -> bool {
        self.printers.contains_key(name) || self.imported.contains(name)
    }
}

/// Applies the items of a plan to the service, or only reports them in a dry run.
pub struct Importer<'a> {
    pub options: &'a Options,
    pub existing: Existing,
    /// Read when the first job comes.
    pub ledger: Option<Ledger>,
    /// None in a dry run.
    client: Option<Client>,
    is_disconnected: bool,
}

pub fn apply(plan: Plan, options: &Options, report: &mut Report) -> Result<()> {
    let mut items = plan.items;
    if items.is_empty() {
        return Ok(());
    }
    items.sort_by_key(|item| item.kind);
    report.expected = items.len();
    let (existing, client) = Existing::read(options)?;
    let mut importer = Importer { options, existing, ledger: None, client, is_disconnected: false };
    let mut items = items.into_iter().peekable();
    while items.peek().is_some() {
        importer.printers(&mut items, report);
        if let Some(Item { kind, name, thing, mut notes }) =
            items.next_if(|it| it.kind != Kind::Printer)
        {
            let disposition = thing.and_then(|thing| importer.other(&name, thing, &mut notes));
            report.add(kind, &name, disposition, notes);
        }
        if importer.is_disconnected {
            return Err(lost_contact());
        }
    }
    Ok(())
}

fn lost_contact() -> Problem {
    Problem::new("Lost contact with the LP print service.", "Run the import again to finish it.")
}

impl Importer<'_> {
    /// Sends a call to the scheduler. A dry run sends nothing and returns `None`.
    pub fn ask<A: Ask>(&mut self, call: A) -> Result<Option<A::Answer>> {
        let Some(client) = &mut self.client else { return Ok(None) };
        let answer = client.try_ask(call);
        self.is_disconnected |= answer.is_err();
        answer.map_err(|_| lost_contact())?.map(Some)
    }

    /// Runs `change` unless the thing exists and must be kept.
    fn unless_kept(
        &mut self,
        exists: bool,
        change: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Disposition> {
        match Disposition::of(exists, self.options.replaces) {
            Disposition::Kept => Ok(Disposition::Kept),
            disposition => change(self).map(|()| disposition),
        }
    }

    fn other(&mut self, name: &str, thing: Thing, notes: &mut Notes) -> Result<Disposition> {
        match thing {
            Thing::Filter { source, command } => {
                let own = self.existing.filter_commands.get(name).cloned();
                let is_stock = command.starts_with(programs::CLASSIC_FILTERS);
                // The original's stock filters are replaced by ours, whose flags differ.
                if own.is_some() && is_stock {
                    return Ok(Disposition::Kept);
                }
                let is_missed = |own: &&String| **own != command && !self.options.replaces;
                notes.extend(
                    own.as_ref()
                        .filter(is_missed)
                        .map(|_| differs(format_args!("that ran {command}"))),
                );
                self.unless_kept(own.is_some(), |importer| {
                    match programs::check_command(&command, &importer.options.paths) {
                        Err(problem) if is_stock => return Err(problem),
                        checked => notes.extend(checked.err()),
                    }
                    let call =
                        Filters { name: name.parse()?, operation: FilterOperation::Define(source) };
                    notes.extend(importer.ask(call)?.unwrap_or_default().warnings);
                    Ok(())
                })
            }
            Thing::Form(operation) => {
                self.unless_kept(self.existing.forms.contains(name), |importer| {
                    let answer = importer.ask(Forms { name: name.parse()?, operation })?;
                    notes.extend(answer.unwrap_or_default().warnings);
                    Ok(())
                })
            }
            Thing::Wheel(alert) => self
                .unless_kept(self.existing.wheels.contains(name), |importer| {
                    importer.ask(ConfigureWheel { wheel: name.parse()?, alert }).map(drop)
                }),
            Thing::System(change) => {
                let exists = self.existing.systems.iter().any(|it| it.host.to_string() == name);
                let call = EditSystems { names: vec![name.into()], change: Some(change) };
                self.unless_kept(exists, |importer| importer.ask(call).map(drop))
            }
            Thing::Class(class) => self.class(name.parse()?, *class, notes),
            Thing::Job(job) => self.job(*job, notes),
            Thing::Default => self.default(name.parse()?, notes),
            Thing::Priorities(limits) => {
                let own = self.existing.priorities.clone();
                let exists = own != PriorityLimits::default() || own == limits;
                self.unless_kept(exists, |importer| importer.priorities(&own, &limits))
            }
            Thing::Printer(_) | Thing::Remark => Ok(Disposition::Remark),
        }
    }

    fn class(
        &mut self,
        name: Name,
        Class { mut members, settings, rejected, disabled }: Class,
        notes: &mut Notes,
    ) -> Result<Disposition> {
        name.check_unreserved()?;
        if self.existing.has_printer(&name) {
            return Err(Problem::new("A printer has this name here.", "Rename one of them."));
        }
        let absent = members.extract_if(.., |member| !self.existing.has_printer(member));
        notes.extend(
            absent.map(|it| dropped(format_args!("the member {it}"), "It is no printer here.")),
        );
        if members.is_empty() {
            return Err(Problem::new("It would have no members.", "Add them, then import again."));
        }
        let own = self.existing.classes.get(&name).cloned().unwrap_or_default();
        if !own.is_empty() && !self.options.replaces && !members.iter().all(|it| own.contains(it)) {
            notes.push(differs(format_args!("that had {}", liblp::name::join(&members, ", "))));
        }
        self.unless_kept(!own.is_empty(), |importer| {
            let class = || vec![name.clone()];
            let joins =
                members.iter().filter(|it| !own.contains(it)).map(|it| (it, class(), Vec::new()));
            let leaves =
                own.iter().filter(|it| !members.contains(it)).map(|it| (it, Vec::new(), class()));
            for (printer, join, leave) in joins.chain(leaves) {
                let change = PrinterChange { join, leave, ..PrinterChange::default() };
                importer.ask(ConfigurePrinter { name: printer.clone(), change })?;
            }
            importer.existing.classes.insert(name.clone(), members.clone());
            if let Some(change) = settings {
                notes.extend(
                    importer
                        .ask(ConfigurePrinter { name: name.clone(), change })?
                        .unwrap_or_default(),
                );
                let disable = disabled.map(|reason| (reason, RunningJob::Finish));
                importer.ask(SetEnabled { printer: name.clone(), disable })?;
            }
            importer.set_accepting(&name, rejected)
        })
    }

    pub fn set_accepting(&mut self, name: &Name, reject_because: Option<Text>) -> Result<()> {
        self.ask(SetAccepting { destination: name.clone(), reject_because }).map(drop)
    }

    fn default(&mut self, name: Name, notes: &mut Notes) -> Result<Disposition> {
        if !self.existing.has_destination(&name) {
            return Err(Problem::unknown_destination(&name));
        }
        let own = self.existing.default.clone();
        let other = own.as_ref().filter(|own| **own != name && !self.options.replaces);
        notes.extend(other.map(|own| differs(format_args!("here it is {own}"))));
        self.unless_kept(own.is_some(), |importer| importer.ask(SetDefault(Some(name))).map(drop))
    }

    fn priorities(&mut self, own: &PriorityLimits, limits: &PriorityLimits) -> Result<()> {
        self.ask(Priorities::SetUsers(own.users.keys().cloned().collect(), None))?;
        self.ask(Priorities::SetDefault(limits.default))?;
        self.ask(Priorities::SetLimit(limits.limit))?;
        for (level, users) in limits.by_level() {
            self.ask(Priorities::SetUsers(users.into_iter().cloned().collect(), Some(level)))?;
        }
        Ok(())
    }
}
