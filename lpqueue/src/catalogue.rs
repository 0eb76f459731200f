//! The printers, classes, forms and filters that the queue decides over.

use std::collections::BTreeMap;
use std::sync::Arc;

use liblp::alert::{Alert, Subject};
use liblp::class::Class;
use liblp::form::Form;
use liblp::printer::Switches;
use liblp::priority::PriorityLimits;
use liblp::request::Owner;
use liblp::rules::Rules;
use liblp::{Name, Problem, Result};
use lpfilter::FilterTable;

use super::memberships::Memberships;
use crate::groups::Groups;
use crate::printer::PrinterEntry;

/// The configuration that is in force.
pub struct Catalogue {
    pub printers: BTreeMap<Name, PrinterEntry>,
    pub classes: BTreeMap<Name, Class>,
    pub default: Option<Name>,
    pub forms: BTreeMap<Name, Arc<Form>>,
    pub wheel_alerts: BTreeMap<Name, Alert>,
    pub filters: Arc<FilterTable>,
    pub priorities: PriorityLimits,
    pub memberships: Memberships,
    pub groups: Arc<Groups>,
    /// The account of a system service.
    pub service_uid: Option<u32>,
}

impl Catalogue {
    pub fn new(filters: FilterTable) -> Self {
        Self {
            printers: BTreeMap::new(),
            classes: BTreeMap::new(),
            default: None,
            forms: BTreeMap::new(),
            wheel_alerts: BTreeMap::new(),
            filters: Arc::new(filters),
            priorities: PriorityLimits::default(),
            memberships: Memberships::default(),
            groups: Arc::default(),
            service_uid: None,
        }
    }

    pub fn printer(&self, name: &Name) -> Result<&PrinterEntry> {
        self.printers.get(name).ok_or_else(|| match self.classes.contains_key(name) {
            true => Problem::new(format!("\"{name}\" is a class."), "Name one of its printers."),
            false => Problem::unknown_printer(name),
        })
    }

    pub fn form(&self, name: &Name) -> Result<&Arc<Form>> {
        self.forms.get(name).ok_or_else(|| Problem::unknown_form(name))
    }

    pub fn switches(&self, destination: &Name) -> Result<&Switches> {
        let of_class = || self.classes.get(destination).map(|class| &class.switches);
        let of_printer = self.printers.get(destination).map(|entry| &entry.switches);
        of_printer.or_else(of_class).ok_or_else(|| Problem::unknown_destination(destination))
    }

    pub fn rules(&self, destination: &Name) -> Option<&Rules> {
        let of_class = || self.classes.get(destination).map(|class| &class.settings.rules);
        self.printers.get(destination).map(|entry| &entry.setup.printer.rules).or_else(of_class)
    }

    /// The destination that has this name in another letter case, unless one has it as it is.
    pub fn respelled(&self, name: &str) -> Option<&Name> {
        if self.printers.contains_key(name) || self.classes.contains_key(name) {
            return None;
        }
        self.printers.keys().chain(self.classes.keys()).find(|it| it.eq_ignore_ascii_case(name))
    }

    pub(crate) fn switches_mut(&mut self, destination: &Name) -> Result<&mut Switches> {
        let of_class = self.classes.get_mut(destination).map(|class| &mut class.switches);
        let of_printer = self.printers.get_mut(destination).map(|entry| &mut entry.switches);
        of_printer.or(of_class).ok_or_else(|| Problem::unknown_destination(destination))
    }

    /// Replaces a class, or removes it.
    pub fn put_class(&mut self, name: &Name, class: Option<Class>) {
        for member in self.classes.remove(name).map(|old| old.members).unwrap_or_default() {
            if let Some(entry) = self.printers.get_mut(&member) {
                entry.classes.retain(|joined| joined != name);
            }
        }
        let Some(class) = class else { return };
        if self.stand_in(name).is_some() {
            self.printers.remove(name);
        }
        for member in &class.members {
            if let Some(entry) = self.printers.get_mut(member) {
                entry.classes.push(name.clone());
            }
        }
        self.classes.insert(name.clone(), class);
    }

    /// The destinations whose jobs may end up on a printer, itself first.
    pub(crate) fn feeders(&self, printer: &Name) -> Vec<Name> {
        let classes = self.printers.get(printer).map(PrinterEntry::classes).unwrap_or_default();
        [printer].into_iter().chain(classes).cloned().chain([Name::any()]).collect()
    }

    pub fn alert(&self, subject: &Subject) -> Option<&Alert> {
        match subject {
            Subject::Printer(name) => self.printers.get(name)?.setup.printer.alert.as_ref(),
            Subject::Form(name) => self.forms.get(name)?.alert.as_ref(),
            Subject::Wheel(name) => self.wheel_alerts.get(name),
        }
    }

    /// Root and the service account pass every user list.
    pub(crate) fn lets_in(&self, users: &liblp::access::AccessList, who: &Owner) -> bool {
        let is_privileged = who.uid == 0 || Some(who.uid) == self.service_uid;
        (is_privileged && who.user.system.is_none())
            || users.permits_user(&who.user, self.memberships.of(&who.user))
    }
}
