//! The calls of the network doors.

use std::io;
use std::time::Instant;

use liblp::door::{
    AdmitHost, BeginFile, FindJobs, Health, ListForHost, ListGauges, LogWarning, Notice, OpenDoor,
    ReserveId, Resume, ShowJob, ShowOverview, SignIn, SignOut, SignedIn, SubmitFiles,
};
use liblp::problem::OnFile;
use liblp::protocol::{Accepted, Selection, SentRequests, WebLink};
use liblp::request::Owner;
use liblp::status::RequestStatus;
use liblp::view::{Gauges, JobDetails, JobSet, Overview, Page};
use liblp::{Problem, RequestId, Result, Text, wire};
use lpqueue::listing::{self, QueueAccess};
use lpqueue::{Draft, Queue};
use lpsystem::plain;

use super::session::{Role, Session};
use crate::activity::Activity;
use crate::doors::Doors;

const MAX_WARNING_LENGTH: usize = 2048;

impl Session<'_> {
    fn doors(&self) -> Result<&'static Doors> {
        self.parts.doors.as_ref().ok_or_else(no_web_page)
    }

    pub(super) fn web_link(&mut self, _: WebLink) -> Result<String> {
        let doors = self.doors()?;
        let site = doors.addresses().web.as_ref().ok_or_else(no_web_page)?;
        tracing::info!(by = %self.caller.user.login, "a link to the web page was made");
        let secret = doors.sign_ins.invite(self.caller.clone(), Instant::now())?;
        Ok(site.sign_in_link(&lpsystem::host_name().to_string(), &secret))
    }

    /// The doors keep the time limits of their own clients.
    pub(super) fn open_door(&mut self, _: OpenDoor) -> Result<()> {
        self.stream.set_read_timeout(None).on_file("use", &self.service.paths.socket())
    }

    pub(super) fn admit_host(&mut self, AdmitHost(address): AdmitHost) -> Result<Text> {
        self.leave();
        let system = self.doors()?.admit(address)?;
        self.caller = self.service.identity.remote_owner(&system, Text::default())?;
        self.role = Role::Host;
        Ok(system)
    }

    pub(super) fn sign_in(&mut self, SignIn(link): SignIn) -> Result<String> {
        self.doors()?.sign_ins.sign_in(&link, Instant::now())
    }

    pub(super) fn resume(&mut self, Resume(cookie): Resume) -> Result<Option<SignedIn>> {
        self.leave();
        let Some(found) = self.doors()?.sign_ins.find(&cookie, Instant::now()) else {
            return Ok(None);
        };
        (self.role, self.caller) = (Role::Page, found.owner.clone());
        let Owner { user, is_administrator, .. } = found.owner.clone();
        Ok(Some(SignedIn { user, is_administrator, form_token: found.form_token.clone() }))
    }

    pub(super) fn sign_out(&mut self, SignOut(cookie): SignOut) -> Result<()> {
        self.leave();
        self.doors().map(|doors| doors.sign_ins.sign_out(&cookie, Instant::now()))
    }

    pub(super) fn take_notice(&mut self, notice: Notice) -> io::Result<()> {
        match notice {
            Notice::ActAs(login) if self.role == Role::Host => {
                self.caller.user.login = plain::word(login.as_bytes())
            }
            Notice::ActAs(_) => return Err(io::ErrorKind::PermissionDenied.into()),
            Notice::DiscardFiles => self.files = None,
            Notice::Answered => self.unanswered.clear(),
            Notice::Leave => self.leave(),
        }
        Ok(())
    }

    pub(super) fn log_warning(&mut self, LogWarning(from, text): LogWarning) -> Result<()> {
        let text = Text::cleaned(text, MAX_WARNING_LENGTH);
        match from {
            Some(from) => tracing::warn!(%from, "{text}"),
            None => tracing::error!("the network doors: {text}"),
        }
        Ok(())
    }

    pub(super) fn reserve_id(&mut self, ReserveId(choices): ReserveId) -> Result<RequestId> {
        let id = self.parts.intake.reserve_id(Draft::new(self.caller.clone(), choices))?;
        Ok(self.reserved.insert(id).clone())
    }

    pub(super) fn begin_file(&mut self, BeginFile(document): BeginFile) -> Result<()> {
        self.files.get_or_insert_with(|| self.parts.intake.upload()).begin(&document)
    }

    pub(super) fn append_data(&mut self) -> io::Result<()> {
        let block = wire::read_frame(&mut self.input, wire::BLOCK_SIZE)?;
        let files = self.files.as_mut().ok_or_else(Problem::no_input);
        let stored = files.and_then(|files| files.append(&block));
        // A file with a hole must never become a request.
        self.files.take_if(|_| stored.is_err());
        wire::send(self.stream, &stored)
    }

    pub(super) fn submit_files(&mut self, call: SubmitFiles) -> Result<Option<Accepted>> {
        let SubmitFiles { choices, sender_number, hops, chosen } = call;
        let upload = match &chosen {
            None => self.files.take().ok_or_else(Problem::no_input)?,
            Some(chosen) => self
                .files
                .as_mut()
                .ok_or_else(Problem::no_input)?
                .extract(&chosen.documents, &chosen.spent)?,
        };
        if chosen.is_some_and(|chosen| chosen.documents.is_empty()) {
            return Ok(None);
        }
        let owed = self.parts.intake.owe_answer();
        let number = self.reserved.take().map(|id| id.number);
        let draft =
            Draft { sender_number, hops, number, ..Draft::new(self.caller.clone(), choices) };
        let (accepted, _) = upload.submit(draft, false)?;
        self.unanswered.push((accepted.id.clone(), owed));
        Ok(Some(accepted))
    }

    /// Those on other servers come first.
    pub(super) fn list_for_host(
        &mut self,
        ListForHost(queue): ListForHost,
    ) -> Result<SentRequests> {
        let all_seeing = Owner { is_administrator: true, ..self.caller.clone() };
        let selection = Selection::Operand((&queue).into());
        let mut here = listing::requests(self.service, &selection, &all_seeing)?;
        let mut found = self.parts.lpd_servers.list(&selection, &all_seeing);
        here.retain(|request| !found.requests.iter().any(|sent| sent.id == request.id));
        found.requests.append(&mut here);
        let others =
            found.requests.iter_mut().filter(|it| it.user.system != self.caller.user.system);
        others.for_each(RequestStatus::conceal);
        Ok(found)
    }

    pub(super) fn health(&mut self, _: Health) -> Result<()> {
        match self.service.read(Queue::is_closed) {
            true => Err(Problem::note("The LP print service is stopping.")),
            false => self.service.spool.check_room(0),
        }
    }

    fn activity<T>(&self, look: impl FnOnce(&Queue, &Activity) -> T) -> T {
        self.service.with(|state| {
            let (queue, activity) = state.activity();
            look(queue, activity)
        })
    }

    pub(super) fn list_gauges(&mut self, _: ListGauges) -> Result<Vec<Gauges>> {
        Ok(listing::gauges(self.service, |name| self.service.state().totals(name)))
    }

    pub(super) fn show_overview(&mut self, _: ShowOverview) -> Result<Overview> {
        let minutes = self.activity(|_, activity| activity.minutes());
        Ok(Overview { minutes, ..listing::overview(self.service, &self.caller) })
    }

    pub(super) fn find_jobs(&mut self, FindJobs(query): FindJobs) -> Result<Page<RequestStatus>> {
        let mut page = match query.set {
            JobSet::Finished => {
                self.activity(|_, activity| activity.finished(&query, &self.caller))
            }
            _ => listing::find_jobs(self.service, &query, &self.caller),
        };
        self.activity(|_, activity| page.rows.iter_mut().for_each(|job| activity.add_times(job)));
        Ok(page)
    }

    pub(super) fn show_job(&mut self, ShowJob(key): ShowJob) -> Result<Option<JobDetails>> {
        Ok(self.activity(|queue, activity| activity.details(queue, &key, &self.caller)))
    }
}

fn no_web_page() -> Problem {
    Problem::new(
        "The scheduler serves no web page.",
        "Restart it with lpshut and lpsched --http 127.0.0.1:8631.",
    )
}
