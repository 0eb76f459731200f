//! Which part of the scheduler answers each call.

use std::io;

use liblp::protocol::{Align, Ask, Call, Warnings};
use liblp::{Result, wire};
use lpqueue::Draft;
use lpqueue::listing::{self, QueueAccess};

use super::session::{Role, Session};
use crate::examine::examine;
use crate::{admin, memberships, tokens};

impl Session<'_> {
    pub(super) fn dispatch(&mut self, mut call: Call) -> io::Result<()> {
        if self.ignores_case {
            super::spelling::respell(self.service, &mut call);
        }
        // A remote host can use no queue of the directory.
        let prepared = self.check_rights(&call).and_then(|()| match self.role {
            Role::Command | Role::Page | Role::Local => self.ask_directory(&call),
            Role::Door | Role::Host | Role::Token => Ok(()),
        });
        match (&prepared, &call) {
            (Ok(()), _) => self.ask_name_service(&call),
            (Err(_), Call::SubmitAtOnce(_) | Call::AppendData(_) | Call::Notice(_)) => {
                return self.cut_off(&prepared);
            }
            (Err(_), _) => return wire::send(self.stream, &prepared),
        }
        let (parts, service, caller) = (self.parts, self.service, &self.caller);
        match call {
            Call::Submit(call) => self.submit(*call),
            Call::SubmitAtOnce(call) => self.submit_at_once(call.0),
            Call::Change(call) => self.change(*call),
            Call::ListCompleted(call) => self.list_completed(&call),
            Call::Notice(notice) => self.take_notice(*notice),
            Call::AppendData(_) => self.append_data(),
            Call::Shutdown(call) => {
                let _ = self.reply(*call, |_| Ok(()));
                parts.stop(None)
            }
            Call::Drain(call) => {
                let _owed = parts.intake.owe_answer();
                self.answer(*call, Self::drain)
            }
            Call::Explain(call) => self.answer(*call, Self::explain),
            Call::Cancel(call) => self.answer(*call, Self::cancel),
            Call::SetEnabled(call) => self.answer(*call, Self::set_enabled),
            Call::SetAccepting(call) => self.answer(*call, Self::set_accepting),
            Call::Tell(call) => self.answer(*call, Self::tell),
            Call::Move(call) => self.answer(*call, Self::move_requests),
            Call::ListQueues(call) => self.answer(*call, Self::list_queues),
            Call::FindJob(call) => self.answer(*call, Self::find_job),
            Call::Report(call) => self.answer(*call, Self::report),
            Call::GoAhead(call) => self.answer(*call, Self::go_ahead),
            Call::Align(call) => self.answer(*call, Self::align),
            Call::WebLink(call) => self.answer(*call, Self::web_link),
            Call::UseDirectory(call) => self.answer(*call, Self::use_directory),
            Call::OpenDoor(call) => self.answer(*call, Self::open_door),
            Call::AdmitHost(call) => self.answer(*call, Self::admit_host),
            Call::AdmitLocal(call) => self.answer(*call, Self::admit_local),
            Call::AdmitToken(call) => self.answer(*call, Self::admit_token),
            Call::ActFor(call) => self.answer(*call, Self::act_for),
            Call::ReserveId(call) => self.answer(*call, Self::reserve_id),
            Call::HoldNewJobs(call) => self.answer(*call, Self::hold_new_jobs),
            Call::SignIn(call) => self.answer(*call, Self::sign_in),
            Call::Resume(call) => self.answer(*call, Self::resume),
            Call::SignOut(call) => self.answer(*call, Self::sign_out),
            Call::LogWarning(call) => self.answer(*call, Self::log_warning),
            Call::BeginFile(call) => self.answer(*call, Self::begin_file),
            Call::SubmitFiles(call) => self.answer(*call, Self::submit_files),
            Call::ListForHost(call) => self.answer(*call, Self::list_for_host),
            Call::Health(call) => self.answer(*call, Self::health),
            Call::ListGauges(call) => self.answer(*call, Self::list_gauges),
            Call::ShowOverview(call) => self.answer(*call, Self::show_overview),
            Call::FindJobs(call) => self.answer(*call, Self::find_jobs),
            Call::ShowJob(call) => self.answer(*call, Self::show_job),
            Call::ListAlerts(call) => self.administer(*call, admin::list_alerts),
            Call::ConfigurePrinter(call) => self.administer(*call, admin::configure_printer),
            Call::ConfigurePrinters(call) => self.administer(*call, admin::configure_printers),
            Call::RemoveDestination(call) => self.administer(*call, admin::remove_destination),
            Call::SetDefault(call) => self.administer(*call, admin::set_default),
            Call::ConfigureWheel(call) => self.administer(*call, admin::configure_wheel),
            Call::Priorities(call) => self.administer(*call, admin::priorities),
            Call::Filters(call) => self.administer(*call, admin::filters),
            Call::Forms(call) => self.administer(*call, admin::forms),
            Call::EditSystems(call) => self.administer(*call, admin::edit_systems),
            Call::ListDestinations(call) => self.reply(*call, |call| {
                Ok(listing::destinations(service, call.names.as_deref(), call.detail, caller))
            }),
            Call::ListRequests(call) => {
                self.reply(*call, |call| listing::requests(service, &call.selection, caller))
            }
            Call::ListRows(call) => {
                self.reply(*call, |call| listing::rows(service, &call.0, caller))
            }
            Call::ListForms(call) => self.reply(*call, |_| Ok(listing::forms(service, caller))),
            Call::ListSent(call) => {
                self.reply(*call, |call| Ok(parts.lpd_servers.list(&call.0.selection, caller)))
            }
            Call::RemoteStatus(call) => {
                self.reply(*call, |call| parts.lpd_servers.remote_status(call))
            }
            Call::ShowDestination(call) => {
                self.reply(*call, |call| listing::destination(service, &call.0, caller))
            }
            Call::FindDestinations(call) => {
                self.reply(*call, |call| Ok(listing::find_destinations(service, &call.0, caller)))
            }
            Call::Describe(call) => self.reply(*call, |call| {
                Ok(listing::descriptions(service, &call, caller, lprender::usual_media()))
            }),
            Call::Screen(call) => {
                self.reply(*call, |call| parts.intake.screen(&Draft::new(caller.clone(), call.0)))
            }
            Call::FindRequest(call) => self.reply(*call, |call| Ok(self.id_with(call.0))),
            Call::AddToken(call) => self.reply(*call, |call| tokens::add(service, call)),
            Call::ListTokens(call) => self.reply(*call, |_| tokens::list(service)),
            Call::RevokeToken(call) => self.reply(*call, |call| tokens::revoke(service, &call.0)),
            Call::DrawFirstSheet(call) => {
                self.reply(*call, |call| parts.first_sheets.draw(service, call.0, caller))
            }
            Call::Digest(call) => self.reply(*call, |_| parts.qconfig.digest()),
            Call::Examine(call) => self.reply(*call, |call| examine(service, &parts.qconfig, call)),
            Call::LpdAddresses(call) => self.reply(*call, |_| {
                Ok(parts.doors.iter().flat_map(|it| it.addresses().lpd.clone()).collect())
            }),
        }
    }

    fn reply<A: Ask>(
        &self,
        call: A,
        handler: impl FnOnce(A) -> Result<A::Answer>,
    ) -> io::Result<()> {
        wire::send(self.stream, &handler(call))
    }

    fn administer<A: Ask>(
        &self,
        call: A,
        handler: fn(&admin::Admin, A) -> Result<A::Answer>,
    ) -> io::Result<()> {
        self.reply(call, |call| handler(&self.admin(), call))
    }

    fn align(&mut self, step: Align) -> Result<Warnings> {
        let mut dialogue = self.alignment.take();
        let answer =
            admin::align(&self.admin(), &mut dialogue, step, &|ending| self.await_ending(ending));
        self.alignment = dialogue;
        answer
    }

    /// Learns the groups of the users whose rights a call will ask for.
    fn ask_name_service(&self, call: &Call) {
        let service = self.service;
        match call {
            Call::Explain(_) | Call::ListDestinations(_) | Call::ListForms(_) => {
                memberships::learn(service, [&self.caller.user])
            }
            Call::Change(call) => {
                memberships::learn(service, &service.read(|it| it.owner_of(call.id.number)))
            }
            Call::Move(_) => memberships::learn_waiting(service),
            _ => {}
        }
    }
}
