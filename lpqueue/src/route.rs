//! Which printers can print a request.

use liblp::form::Form;
use liblp::name::Keyword;
use liblp::problem::ProblemKind;
use liblp::request::{Owner, Request};
use liblp::{Name, Problem, Result, Text};

use crate::catalogue::Catalogue;
use crate::fit::{Checks, Fit, Plan, wanted_charset};
use crate::lanes::Needs;
use crate::printer::PrinterEntry;

pub(crate) struct Route {
    pub needs: Needs,
    /// The printer that is best placed now, with its plan.
    pub printer: Name,
    pub plan: Plan,
}

impl Catalogue {
    pub(crate) fn route(&self, request: &Request, checks: Checks) -> Result<Route> {
        let destination = &request.settings.destination;
        let accepting = match destination.keyword() {
            Some(Keyword::Any) => None,
            _ => Some(&self.switches(destination)?.accepting).filter(|_| checks != Checks::Queued),
        };
        if checks != Checks::Queued {
            self.check_open_to(destination, &request.owner)?;
        }
        let form = self.usable_form(request)?;
        let (mut fitting, mut first_problem) = (Vec::new(), None);
        for entry in self.candidates(destination) {
            if destination.is_any() && self.check_open_to(entry.name(), &request.owner).is_err() {
                continue;
            }
            let fit = Fit::new(self, request, entry, form);
            let plan = fit.able_types().and_then(|types| {
                match accepting.and_then(|on| on.off_because.as_ref()) {
                    Some(reason) => Err(Problem::not_accepting(destination, reason)),
                    None => fit.plan(&types, checks),
                }
            });
            match plan {
                Ok(plan) => fitting.push((entry, plan)),
                Err(problem) => drop(first_problem.get_or_insert(problem)),
            }
        }
        let is_accepting = |(entry, _): &(&PrinterEntry, Plan)| entry.switches.accepting.is_on();
        if destination.is_any() && (checks != Checks::Queued || fitting.iter().any(is_accepting)) {
            if let Some((entry, _)) = fitting.first() {
                let reason = entry.switches.accepting.off_because.as_ref();
                first_problem = reason.map(|reason| Problem::not_accepting(entry.name(), reason));
            }
            fitting.retain(is_accepting);
        }
        fitting.sort_by_key(|(_, plan)| (!plan.unmet.is_empty(), plan.chain.uses_filter_count > 0));
        let needs = Needs {
            printers: fitting.iter().map(|(entry, _)| entry.name().clone()).collect(),
            form: form.filter(|form| form.needs_mounting()).map(|form| form.name.clone()),
            chooses_its_tray: fitting.iter().any(|(_, plan)| plan.chooses_its_tray),
            charset: wanted_charset(request, form).cloned(),
            is_alignment: request.is_alignment,
            is_stopped: self.stopped_because(request).is_some(),
        };
        let best = fitting.into_iter().min_by_key(|(entry, _)| {
            let is_well = entry.switches.enabled.is_on() && entry.fault.is_none();
            (!entry.has_stock(&needs), !is_well, !entry.printing.is_empty())
        });
        let (entry, plan) = best.ok_or_else(|| {
            first_problem.unwrap_or_else(|| {
                Problem::new(
                    format!("Destination \"{destination}\" has no printers."),
                    "Add one with lpadmin.",
                )
            })
        })?;
        Ok(Route { needs, printer: entry.name().clone(), plan })
    }

    /// By the sharing of a destination, and the user list of a class.
    fn check_open_to(&self, destination: &Name, who: &Owner) -> Result<()> {
        if self.rules(destination).is_some_and(|it| !it.is_shared) && who.user.is_from_afar() {
            return Err(Problem::new(
                format!("Destination \"{destination}\" is not shared."),
                "An administrator can share it with lpadmin -o printer-is-shared=true.",
            )
            .of_kind(ProblemKind::NotAllowed));
        }
        match self.classes.get(destination) {
            Some(class) if !self.lets_in(&class.settings.users, who) => {
                Err(Problem::not_allowed_on(destination))
            }
            _ => Ok(()),
        }
    }

    /// The reason why the class that a request is for is disabled.
    pub(crate) fn stopped_because(&self, request: &Request) -> Option<&Text> {
        let class = self.classes.get(&request.settings.destination)?;
        class.switches.running.as_ref()?.off_because.as_ref()
    }

    pub(crate) fn plan(&self, request: &Request, entry: &PrinterEntry) -> Result<Plan> {
        self.plan_with(request, entry, Checks::Queued)
    }

    pub(crate) fn plan_with(
        &self,
        request: &Request,
        entry: &PrinterEntry,
        checks: Checks,
    ) -> Result<Plan> {
        let fit = Fit::new(self, request, entry, self.usable_form(request)?);
        fit.plan(&fit.able_types()?, checks)
    }

    pub fn candidates(&self, destination: &Name) -> Vec<&PrinterEntry> {
        match self.classes.get(destination) {
            Some(class) => {
                class.members.iter().filter_map(|name| self.printers.get(name)).collect()
            }
            None if destination.is_any() => self
                .local_printers()
                .filter(|entry| self.groups.of(entry.name()).is_none())
                .collect(),
            None => self.printers.get(destination).into_iter().collect(),
        }
    }

    fn usable_form(&self, request: &Request) -> Result<Option<&Form>> {
        let Some(name) = &request.settings.form else { return Ok(None) };
        let form = self.form(name).map_err(|problem| Problem {
            cause: format!("Form or character set not available. {}", problem.cause),
            ..problem
        })?;
        if !request.is_alignment && !self.lets_in(&form.users, &request.owner) {
            return Err(Problem::new(
                format!("You are not allowed to use the form \"{name}\"."),
                "Ask an administrator to allow you with lpforms -u.",
            )
            .of_kind(ProblemKind::NotAllowed));
        }
        match (&request.settings.charset, &form.charset) {
            (Some(wanted), Some(required)) if form.charset_is_mandatory && wanted != required => {
                Err(Problem::new(
                    "The character set can't be used with the form.",
                    format!("The form \"{name}\" needs \"{required}\"; leave -S out."),
                ))
            }
            _ => Ok(Some(form)),
        }
    }
}
