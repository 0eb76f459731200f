//! The jobs that `lpstat`, `lpq` and `cancel` select.

use std::collections::HashMap;

use liblp::protocol::Selection;
use liblp::request::{Owner, Request};
use liblp::rows::{Row, Rows};
use liblp::status::RequestStatus;
use liblp::{Name, Problem, RequestId, Result, Text};

use super::slices::{QueueAccess, each_job, each_printer};
use crate::Queue;
use crate::job::Job;
use crate::view::state_of;

/// What a word of `lpstat -o` names.
enum Operand {
    Destination(Name),
    Request(RequestId),
}

impl Queue {
    /// With the destinations whose jobs share a printer with it; `None` for all.
    fn operand(&self, word: &Text) -> Result<(Operand, Option<Vec<Name>>)> {
        if let Some(name) = self.destination_named(word) {
            let neighbours = self.neighbours(&name);
            return Ok((Operand::Destination(name), neighbours));
        }
        let id: RequestId =
            word.to_string().parse().map_err(|_| Problem::unknown_destination(word))?;
        let job = self.jobs.get(&id.number).filter(|job| job.request.id == id);
        let destination =
            &job.ok_or_else(|| Problem::unknown_request(&id))?.request.settings.destination;
        Ok((Operand::Request(id), self.neighbours(destination)))
    }

    fn neighbours(&self, destination: &Name) -> Option<Vec<Name>> {
        let members =
            self.catalogue.classes.get(destination).into_iter().flat_map(|it| &it.members);
        let names = [destination].into_iter().chain(members);
        let mut feeders: Vec<_> = names.flat_map(|name| self.catalogue.feeders(name)).collect();
        feeders.sort();
        feeders.dedup();
        (!destination.is_any()).then_some(feeders)
    }
}

/// Shows each chosen job with its place on its printer, in queue order.
pub fn each_request(
    access: &impl QueueAccess,
    selection: &Selection,
    viewer: &Owner,
    mut show: impl FnMut(&Queue, &Job, usize),
) -> Result<()> {
    let (operand, near) = match selection {
        Selection::Operand(word) => Some(access.read(|queue| queue.operand(word))?),
        _ => None,
    }
    .unzip();
    let is_wanted = |job: &Job| match (selection, &operand) {
        (_, Some(Operand::Request(id))) => job.request.id == *id,
        (_, Some(Operand::Destination(name))) => {
            job.printer.as_ref() == Some(name) || job.request.settings.destination == *name
        }
        (Selection::Own, _) => job.request.owner.user == viewer.user,
        (Selection::Users(users), _) => users.iter().any(|it| job.request.owner.user.matches(it)),
        _ => true,
    };
    // Neighbours mostly share their printer, which spares a look-up for each.
    let (mut counts, mut printer, mut count) = (HashMap::new(), None, 0);
    each_job(access, near.flatten().as_deref(), |queue, job| {
        if job.printer != printer {
            counts.insert(std::mem::replace(&mut printer, job.printer.clone()), count);
            count = counts.get(&printer).copied().unwrap_or(0);
        }
        count += 1;
        if is_wanted(job) {
            show(queue, job, count);
        }
    });
    Ok(())
}

pub fn requests(
    access: &impl QueueAccess,
    selection: &Selection,
    viewer: &Owner,
) -> Result<Vec<RequestStatus>> {
    let mut statuses = Vec::new();
    each_request(access, selection, viewer, |queue, job, position| {
        statuses.push(RequestStatus { position, ..queue.job_status(job, viewer) })
    })?;
    Ok(statuses)
}

/// The first columns of [`requests`], packed.
pub fn rows(access: &impl QueueAccess, selection: &Selection, viewer: &Owner) -> Result<Rows> {
    let mut rows = Rows::default();
    each_request(access, selection, viewer, |_, job, position| {
        let Request { id, owner, submitted, .. } = &*job.request;
        rows.push(&Row {
            printer: job.printer.as_deref().filter(|_| job.is_printing()),
            position,
            ..Row::new(id, &owner.user, job.request.size(), *submitted, state_of(job))
        })
    })?;
    Ok(rows)
}

fn first_job(
    access: &impl QueueAccess,
    among: Option<&[Name]>,
    is_it: impl Fn(&Queue, &Job) -> bool,
) -> Option<RequestId> {
    let mut first = None;
    each_job(access, among, |queue, job| {
        if first.is_none() && !job.is_retiring() && is_it(queue, job) {
            first = Some(job.request.id.clone());
        }
    });
    first
}

/// Refuses to remove a destination while a request can go nowhere else.
pub fn check_removable(access: &impl QueueAccess, destination: &Name) -> Result<()> {
    let feeders = access.read(|queue| {
        queue.catalogue.switches(destination).map(|_| queue.catalogue.feeders(destination))
    })?;
    let stuck = first_job(access, Some(&feeders), |queue, job| {
        let printers = job.lane.map(|lane| &queue.lanes.get(lane).needs.printers[..]);
        job.request.settings.destination == *destination
            || printers == Some(std::slice::from_ref(destination))
    });
    let id = stuck.or_else(|| access.read(|queue| queue.request_on(destination).cloned()));
    id.map_or(Ok(()), |id| {
        Err(Problem::new(
            format!("Destination \"{destination}\" still has requests, such as {id}."),
            "Move them with lpmove, or cancel them.",
        ))
    })
}

pub fn check_form_unused(access: &impl QueueAccess, form: &Name) -> Result<()> {
    let in_use = |how, remedy| Problem::new(format!("Form \"{form}\" is in use: {how}."), remedy);
    if let Some(id) =
        first_job(access, None, |_, job| job.request.settings.form.as_ref() == Some(form))
    {
        return Err(in_use(
            format!("request {id} needs it"),
            "Print or cancel its requests first.",
        ));
    }
    let mut mounted_on = Vec::new();
    each_printer(access, |_, entry| {
        mounted_on.extend(entry.switches.has_mounted(form).then(|| entry.name().clone()))
    });
    mounted_on.first().map_or(Ok(()), |name| {
        Err(in_use(
            format!("it is mounted on {name}"),
            "Unmount it with lpadmin -M -f none, and -t for a tray.",
        ))
    })
}
