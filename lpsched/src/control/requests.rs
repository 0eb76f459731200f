//! The calls about requests.

use std::io;
use std::os::unix::ffi::OsStringExt;
use std::sync::mpsc::Receiver;

use liblp::name::RequestNumber;
use liblp::protocol::{
    Accepted, Cancel, Change, Ending, Explain, Explanation, Move, MoveSource, Selection, Submit,
};
use liblp::request::{Choices, Outcome, Request};
use liblp::{Problem, RequestId, Result, wire};
use lpqueue::listing::{self, QueueAccess};
use lpqueue::{Draft, event};

use super::receive;
use super::session::{Role, STOP_PATIENCE, Session};
use crate::intake;

impl Session<'_> {
    pub(super) fn submit(&mut self, call: Submit) -> io::Result<()> {
        let draft = Draft::new(self.caller.clone(), call.choices);
        let screened = self.parts.intake.screen(&draft);
        wire::send(self.stream, &screened)?;
        screened.map_or(Ok(()), |()| self.take_in(draft, call.wait))
    }

    pub(super) fn submit_at_once(&mut self, call: Submit) -> io::Result<()> {
        let draft = Draft::new(self.caller.clone(), call.choices);
        match self.parts.intake.screen(&draft) {
            Ok(()) => self.take_in(draft, call.wait),
            refusal => self.cut_off(&refusal),
        }
    }

    fn take_in(&mut self, draft: Draft, wait: bool) -> io::Result<()> {
        // A report generator may be silent for hours before its next page.
        self.stream.set_read_timeout(None)?;
        let upload = match receive::documents(&mut self.input, self.parts.intake.upload())? {
            Ok(upload) => upload,
            Err(problem) => return self.cut_off(&Err(problem)),
        };
        let owed = self.parts.intake.owe_answer();
        let submitted = upload.submit(draft, wait);
        let accepted: Result<&Accepted, &Problem> =
            submitted.as_ref().map(|(accepted, _)| accepted);
        wire::send(self.stream, &accepted)?;
        drop(owed);
        match submitted {
            Ok((_, Some(ending))) => self.send_ending(&ending),
            _ => Ok(()),
        }
    }

    fn send_ending(&self, ending: &Receiver<Ending>) -> io::Result<()> {
        let ending = self.await_ending(ending).ok_or(io::ErrorKind::ConnectionAborted)?;
        wire::send(self.stream, &Result::<_>::Ok(ending))
    }

    pub(super) fn explain(&mut self, call: Explain) -> Result<Explanation> {
        let mut draft = Draft::new(self.caller.clone(), call.choices);
        draft.documents = call.documents;
        draft.detected_type = lpfilter::detect::detect(call.heads.iter().map(Vec::as_slice));
        draft.is_preview = call.is_preview;
        let (request, printer, mut plan, mut warnings) =
            self.service.read(|queue| queue.preview(&draft))?;
        warnings.extend(intake::missing_font(
            self.service,
            &draft,
            call.heads.iter().map(Vec::as_slice),
        )?);
        let heads = call.heads.iter().map(Vec::as_slice);
        crate::aix::virtual_printers::check_flags(self.service, &draft, heads)?;
        if plan.is_streamed {
            // `lp --output` is to run the renderer itself, and show what that says.
            plan.chain.slow = plan.chain.fast.take();
        }
        let files = self.service.spool.files_to_print(&request, plan.chain.slow.is_some());
        let setup = self.service.catalogue(|it| it.printer(&printer).map(|it| it.setup.clone()))?;
        let interface = setup.interface(&self.service.paths);
        let is_stock = setup
            .model
            .is_some_and(|it| it != "network" && crate::config::is_copy_of(it, &interface));
        let environment = crate::print::environment(&self.service.paths, &request, &setup, &plan);
        let command =
            crate::aix::explain(self.service, &printer, &request, &files).unwrap_or_else(|| {
                crate::print::arguments(interface, &request, plan.copies, &plan.ticket, &files)
            });
        Ok(Explanation {
            environment: environment
                .into_iter()
                .map(|(name, value)| (name.into(), value.into_vec()))
                .collect(),
            is_stock,
            copies: request.settings.copies.count().max(plan.copies),
            has_preview: plan.chain.has_preview(),
            sheet_files: crate::print::sheet_files(self.service, &request)?,
            printer,
            printer_type: plan.kind.name.clone(),
            content_type: plan.content_type,
            detected_type: request.detected_type,
            slow_filter: plan.chain.slow,
            fast_filter: plan.chain.fast,
            command: command.into_iter().map(OsStringExt::into_vec).collect(),
            warnings,
        })
    }

    pub(super) fn change(&mut self, call: Change) -> io::Result<()> {
        let mut ending = None;
        // Or a quota could be got round by way of another queue.
        if let Some(target) =
            call.choices.destination.as_ref().filter(|_| !self.caller.is_administrator)
            && let Err(problem) = self.parts.intake.quotas.check(target, &self.caller.user)
        {
            return wire::send(self.stream, &Result::<()>::Err(problem));
        }
        let changed = self.service.with_saved(|state| {
            let warnings = state.handle(event::Change(
                call.id.clone(),
                call.choices.clone(),
                self.caller.clone(),
            ))?;
            ending = call.wait.then(|| state.watch(call.id.number));
            Ok(warnings)
        });
        if changed.is_ok() {
            tracing::info!(request = %call.id, by = %self.caller.user.login, "changed");
            self.service.await_stops(STOP_PATIENCE, |number| number == call.id.number);
        }
        wire::send(self.stream, &changed)?;
        ending.filter(|_| changed.is_ok()).map_or(Ok(()), |ending| self.send_ending(&ending))
    }

    fn chosen_for_cancel(&self, call: &Cancel) -> Result<Vec<RequestId>> {
        match call {
            Cancel::Operand(operand) => self.service.read(|queue| {
                let text = operand.to_string();
                match (queue.catalogue().printers.get(text.as_str()), text.parse()) {
                    (Some(entry), _) => {
                        queue.request_on(entry.name()).map(|id| vec![id.clone()]).ok_or_else(|| {
                            Problem::new(
                                format!("Printer \"{text}\" was not busy."),
                                "To cancel a waiting request, give its id.",
                            )
                        })
                    }
                    (None, Ok(id)) => Ok(vec![id]),
                    (None, Err(_)) => Err(Problem::new(
                        format!("\"{text}\" is not a request id or a printer."),
                        "List the requests with lpstat -o.",
                    )),
                }
            }),
            Cancel::Request(id) => Ok(vec![id.clone()]),
            Cancel::Users { users, destinations } | Cancel::Purge { users, destinations } => {
                destinations.iter().try_for_each(|name| {
                    self.service.catalogue(|it| it.switches(name).map(drop))
                })?;
                let selections: Vec<_> =
                    destinations.iter().map(|name| Selection::Operand(name.into())).collect();
                // To CUPS's callers, a job that waits for a class is not that of its members.
                let spares_classes = self.ignores_case || self.role != Role::Command;
                let mut ids = Vec::new();
                for selection in
                    if selections.is_empty() { &[Selection::All][..] } else { &selections }
                {
                    listing::each_request(self.service, selection, &self.caller, |_, job, _| {
                        let request = &job.request;
                        let is_addressed = destinations.is_empty()
                            || destinations.contains(&request.settings.destination);
                        if !job.is_retiring()
                            && (is_addressed || !spares_classes)
                            && users.iter().any(|user| request.owner.user.matches(user))
                        {
                            ids.push(request.id.clone());
                        }
                    })?;
                }
                if matches!(call, Cancel::Purge { .. }) {
                    let is_chosen = |request: &&Request| {
                        (destinations.is_empty()
                            || destinations.contains(&request.settings.destination))
                            && users.iter().any(|user| request.owner.user.matches(user))
                    };
                    self.service.read(|queue| {
                        ids.extend(queue.kept().filter(is_chosen).map(|it| it.id.clone()))
                    });
                }
                ids.sort_by_key(|id| id.number);
                ids.dedup();
                Ok(ids)
            }
        }
    }

    pub(super) fn id_with(&self, number: RequestNumber) -> Option<RequestId> {
        let here = self.service.read(|queue| queue.id_with(number));
        here.or_else(|| self.parts.lpd_servers.id_with(number))
    }

    pub(super) fn cancel(&mut self, mut call: Cancel) -> Result<Vec<Result<RequestId>>> {
        if let Cancel::Operand(word) = &call
            && let Ok(number) = word.to_string().parse()
            && self.service.read(|queue| queue.destination_named(word)).is_none()
        {
            let id = self.id_with(RequestNumber(number));
            call = Cancel::Request(id.ok_or_else(|| Problem::unknown_request(number))?);
        }
        self.parts.lpd_servers.cancel(&self.caller, &call, self.cancel_here(&call))
    }

    /// Returns once the requests have left the queue.
    fn cancel_here(&self, call: &Cancel) -> Result<Vec<Result<RequestId>>> {
        let ids = self.chosen_for_cancel(call)?;
        // In one step, so that none starts to print as the one before it goes.
        let pending = self.service.with(|state| {
            let cancel = |id: RequestId| {
                if state.handle(event::Discard(id.clone(), self.caller.clone()))? {
                    tracing::info!(request = %id, by = %self.caller.user.login, "no longer kept");
                    return Ok((None, id));
                }
                state
                    .handle(event::Cancel(id.clone(), self.caller.clone()))
                    .map(|()| (Some(state.watch(id.number)), id))
            };
            ids.into_iter().map(cancel).collect::<Vec<_>>()
        });
        let conclude = |(ending, id): (Option<Receiver<Ending>>, RequestId)| match ending
            .map(|it| self.await_ending(&it))
        {
            None | Some(Some(Ending { outcome: Outcome::Cancelled, .. })) => Ok(id),
            _ => Err(Problem::request_done(id)),
        };
        Ok(pending.into_iter().map(|pending| pending.and_then(conclude)).collect())
    }

    pub(super) fn move_requests(&mut self, call: Move) -> Result<Vec<Result<RequestId>>> {
        let choices = Choices { destination: Some(call.target.clone()), ..Choices::default() };
        let moves = self.service.with_saved(|state| {
            if !call.target.is_any() {
                state.queue().catalogue().switches(&call.target)?;
            }
            let ids = match &call.source {
                MoveSource::Request(id) => vec![id.clone()],
                MoveSource::Destination(name) => state.queue().requests_for(name),
            };
            let move_one = |id: RequestId| {
                state
                    .handle(event::Change(id.clone(), choices.clone(), self.caller.clone()))
                    .map(|_| id.clone())
                    .map_err(|problem| Problem {
                        cause: format!("Request \"{id}\" cannot be moved. {}", problem.cause),
                        ..problem
                    })
            };
            Ok(ids.into_iter().map(move_one).collect::<Vec<_>>())
        })?;
        moves
            .iter()
            .flatten()
            .for_each(|id| tracing::info!(request = %id, "moved to {}", call.target));
        Ok(moves)
    }
}
