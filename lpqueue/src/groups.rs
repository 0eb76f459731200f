//! Queues that a file of their own defines, each with named devices.

use std::collections::{BTreeMap, HashMap};

use liblp::Name;
use liblp::priority::Priority;

use crate::printer::Setup;

/// With one device it is a printer, and with more a class. Neither takes jobs for `any`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub name: Name,
    pub devices: Vec<GroupDevice>,
    pub shortest_first: bool,
    /// Why its definition has it disabled. An operator's word counts until this changes.
    pub down_because: Option<&'static str>,
    /// The best priority that a user may ask for.
    pub priority_limit: Priority,
}

/// A device of a [`Group`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GroupDevice {
    pub name: Name,
    /// The group's name, or `GROUP.DEVICE` if it has several.
    pub printer: Name,
}

impl Group {
    /// Its names in the catalogue, its own first.
    pub fn destinations(&self) -> impl Iterator<Item = &Name> {
        let printers = self.devices.iter().map(|device| &device.printer);
        [&self.name].into_iter().chain(printers.filter(|name| **name != self.name))
    }
}

/// Each group that is new, different or gone, with a setup for each device that it now has.
pub type GroupChanges = BTreeMap<Name, Vec<Setup>>;

/// All groups, by order and by name.
#[derive(Default)]
pub struct Groups {
    all: Vec<Group>,
    places: HashMap<Name, usize>,
}

impl Groups {
    pub fn new(all: Vec<Group>) -> Self {
        Self { places: all.iter().map(|group| group.name.clone()).zip(0..).collect(), all }
    }

    /// In the order of their definitions.
    pub fn all(&self) -> &[Group] {
        &self.all
    }

    pub fn named(&self, name: &str) -> Option<&Group> {
        self.places.get(name).map(|&place| &self.all[place])
    }

    /// The group that a printer or class belongs to.
    pub fn of(&self, destination: &Name) -> Option<&Group> {
        let group = self.named(destination.split('.').next()?)?;
        group.destinations().any(|name| name == destination).then_some(group)
    }
}
