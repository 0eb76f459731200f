//! Keeps users to the quotas of destinations. As with CUPS, the job that crosses a limit still prints.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Mutex;

use liblp::access::User;
use liblp::rules::Quota;
use liblp::time::Epoch;
use liblp::workers::lock;
use liblp::{Name, Problem, Result};
use lpspool::charges::{self, Charge};

use crate::logging::report;
use crate::service::Service;

/// How many lines a file may have beyond twice those that still count.
const SPARE_LINES: usize = 1000;

/// One destination's charges that still count.
#[derive(Default)]
struct Charges {
    by_user: HashMap<Vec<u8>, Vec<Charge>>,
    lines_left: usize,
}

/// What users have printed on the destinations that have quotas.
pub struct Quotas {
    service: &'static Service,
    by_destination: Mutex<HashMap<Name, Charges>>,
}

fn counts(charge: &Charge, quota: Quota, now: Epoch) -> bool {
    quota.period.0 == 0 || now.0 - charge.at.0 < quota.period.0.into()
}

impl Charges {
    fn add(&mut self, charge: Charge, quota: Quota) {
        let own = self.by_user.entry(charge.user.clone()).or_default();
        match own.last_mut().filter(|last| quota.period.0 == 0 || last.at == charge.at) {
            Some(last) => {
                let sum = |one: u64, other: u64| (one + other).min(u32::MAX.into());
                let kibibytes = sum(last.kibibytes, charge.kibibytes);
                *last = Charge { kibibytes, pages: sum(last.pages, charge.pages), ..charge }
            }
            None => own.push(charge),
        }
    }
}

impl Quotas {
    pub fn new(service: &'static Service) -> Self {
        Self { service, by_destination: Mutex::default() }
    }

    pub fn of(&self, destination: &Name) -> Option<Quota> {
        let quota = self.service.catalogue(|it| Some(it.rules(destination)?.quota));
        quota.filter(|quota| quota.is_set())
    }

    fn with<T>(
        &self,
        destination: &Name,
        quota: Quota,
        step: impl FnOnce(&mut Charges) -> T,
    ) -> Result<T> {
        let (mut all, paths) = (lock(&self.by_destination), &self.service.paths);
        let known = match all.entry(destination.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let mut stored = Charges::default();
                charges::read(destination, paths)?.into_iter().for_each(|it| stored.add(it, quota));
                place.insert(stored)
            }
        };
        if known.lines_left == 0 {
            let now = Epoch::now();
            known.by_user.values_mut().for_each(|own| own.retain(|it| counts(it, quota, now)));
            known.by_user.retain(|_, own| !own.is_empty());
            let live: Vec<_> = known.by_user.values().flatten().cloned().collect();
            report(charges::replace(destination, &live, paths));
            known.lines_left = live.len() + SPARE_LINES;
        }
        Ok(step(known))
    }

    pub fn check(&self, destination: &Name, user: &User) -> Result<()> {
        let Some(quota) = self.of(destination) else { return Ok(()) };
        let now = Epoch::now();
        let (kibibytes, pages) = self.with(destination, quota, |known| {
            let own = known.by_user.get(&user.to_bytes()).into_iter().flatten();
            let own = own.filter(|it| counts(it, quota, now));
            own.fold((0, 0), |sum, it| (sum.0 + it.kibibytes, sum.1 + it.pages))
        })?;
        let limits = [
            (kibibytes, quota.kibibytes, "KiB", "job-k-limit"),
            (pages, quota.pages, "pages", "job-page-limit"),
        ];
        let reached =
            limits.into_iter().find(|(used, most, ..)| *most > 0 && *used >= (*most).into());
        let Some((used, most, unit, option)) = reached else { return Ok(()) };
        let wait = if quota.period.0 > 0 { "Wait, or have" } else { "Have" };
        Err(Problem::new(
            format!(
                "Quota limit reached: user \"{}\" has had {used} of {most} {unit} on \"{destination}\".",
                user.login
            ),
            format!("{wait} an administrator raise it with lpadmin -o {option}=."),
        ))
    }

    pub fn charge(&self, destination: &Name, user: &User, kibibytes: u64, pages: u64) {
        let Some(quota) = self.of(destination) else { return };
        let most = u32::MAX.into();
        let (kibibytes, pages) = (kibibytes.min(most), pages.min(most));
        let charge = Charge { at: Epoch::now(), kibibytes, pages, user: user.to_bytes() };
        report(self.with(destination, quota, |known| {
            report(charges::append(destination, &charge, &self.service.paths));
            known.lines_left -= 1;
            known.add(charge, quota);
        }));
    }

    /// For a destination that may have gone, or have lost its quota.
    pub fn review(&self, destination: &Name) {
        if self.of(destination).is_none() {
            lock(&self.by_destination).remove(destination);
            report(charges::replace(destination, &[], &self.service.paths));
        }
    }
}
