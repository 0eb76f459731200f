//! What the page's forms do. Each is a call that a command makes, with the rights of
//! whoever has signed in.

use liblp::access::User;
use liblp::device::Device;
use liblp::door::{BeginFile, PAGE_OPTIONS, ShowDestination, SubmitFiles};
use liblp::door_client::Connection;
use liblp::protocol::{
    Accepted, Cancel, Change, ConfigurePrinter, InterfaceSource, Move, MoveSource, PrinterChange,
    RunningJob, SetAccepting, SetEnabled, Warnings,
};
use liblp::request::{Choices, Document, Handling};
use liblp::ticket::Key;
use liblp::time::Seconds;
use liblp::{Name, Problem, RequestId, Result, Text};

use crate::http::Fields;
use crate::languages::LANGUAGES;
use crate::languages::is_changeable;
use crate::notices::Notice;
use crate::pages::{count, job_path, printer_path};
use crate::test_page;

struct Action<'a> {
    scheduler: &'a Connection,
    user: &'a User,
    form: &'a Fields,
    notices: Vec<Notice>,
    next: Option<String>,
}

/// Returns what came of it, and the path of the page to show that on.
pub fn perform(scheduler: &Connection, user: &User, form: &Fields) -> (Vec<Notice>, String) {
    let back = form.get("back");
    let is_local = back.starts_with('/')
        && !back.starts_with("//")
        && back.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    let back = if is_local { back } else { "/" }.to_owned();
    let mut action = Action { scheduler, user, form, notices: Vec::new(), next: None };
    let outcome = action.run().map_or_else(Notice::Refused, Notice::Done);
    action.notices.insert(0, outcome);
    (action.notices, action.next.unwrap_or(back))
}

impl Action<'_> {
    fn run(&mut self) -> Result<String> {
        match self.form.get("action") {
            "enable" => self.set_enabled(None),
            "disable" => self.set_enabled(Some(self.reason("disabled")?)),
            "accept" => self.set_accepting(None),
            "reject" => self.set_accepting(Some(self.reason("closed")?)),
            "mount" => self.mount(),
            "test" => self.print_test_page(),
            "move-all" => self.move_jobs(MoveSource::Destination(self.name()?)),
            "add" => self.configure(true),
            "change" => self.configure(false),
            "hold" => self.handle(Handling::Hold, "is held"),
            "resume" => self.handle(Handling::Resume, "is resumed"),
            "reprint" => self.handle(Handling::Restart, "will print again"),
            "move" => self.move_jobs(MoveSource::Request(self.id()?)),
            "cancel" => self.cancel(),
            other => Err(Problem::bad_value("action", other, "Use the page's buttons.")),
        }
    }

    fn name(&self) -> Result<Name> {
        let name: Name = self.form.get("name").parse()?;
        name.check_unreserved().map(|()| name)
    }

    fn id(&self) -> Result<RequestId> {
        self.form.get("id").parse()
    }

    /// `None` if the field is empty.
    fn optional<T: std::str::FromStr<Err = Problem>>(&self, field: &str) -> Result<Option<T>> {
        Some(self.form.get(field)).filter(|text| !text.is_empty()).map(str::parse).transpose()
    }

    fn reason(&self, what: &str) -> Result<Text> {
        let usual = || Text::new(format!("{what} by {}", self.user.login));
        self.optional("reason")?.map_or_else(usual, Ok)
    }

    fn warn(&mut self, warnings: Warnings) {
        self.notices.extend(warnings.into_iter().map(Notice::Warning));
    }

    fn set_enabled(&mut self, off_because: Option<Text>) -> Result<String> {
        let printer = self.name()?;
        let state = if off_because.is_some() { "disabled" } else { "enabled" };
        let disable = off_because.map(|reason| (reason, RunningJob::Requeue));
        self.scheduler.ask(SetEnabled { printer: printer.clone(), disable })?;
        Ok(format!("Printer {printer} is {state}."))
    }

    fn set_accepting(&mut self, reject_because: Option<Text>) -> Result<String> {
        let name = self.name()?;
        let verb = if reject_because.is_some() { "rejects" } else { "accepts" };
        self.scheduler.ask(SetAccepting { destination: name.clone(), reject_because })?;
        Ok(format!("{name} now {verb} new jobs."))
    }

    fn mount(&mut self) -> Result<String> {
        let name = self.name()?;
        let (mount_form, mount_wheel) =
            (self.optional::<Name>("form")?, self.optional::<Name>("wheel")?);
        let tray = Some(self.form.get("tray")).filter(|it| !it.is_empty());
        let mount_tray = tray.map(liblp::printer::parse_tray).transpose()?;
        let done = match (&mount_form, &mount_wheel) {
            (Some(form), _) if let Some(tray) = mount_tray => match form.is_none() {
                true => format!("Tray {tray} of {name} has plain paper."),
                false => format!("Form {form} is in tray {tray} of {name}."),
            },
            (Some(form), _) if form.is_none() => format!("Printer {name} has plain paper."),
            (Some(form), _) => format!("Form {form} is mounted on {name}."),
            (_, Some(wheel)) if wheel.is_none() => format!("Printer {name} has no print wheel."),
            (_, Some(wheel)) => format!("Print wheel {wheel} is mounted on {name}."),
            _ => return Err(Problem::new("Nothing was chosen.", "Choose a form or a wheel.")),
        };
        let change =
            PrinterChange { mount_form, mount_tray, mount_wheel, ..PrinterChange::default() };
        let warnings = self.scheduler.ask(ConfigurePrinter { name, change })?;
        self.warn(warnings);
        Ok(done)
    }

    fn print_test_page(&mut self) -> Result<String> {
        let name = self.name()?;
        let destination = self.scheduler.ask(ShowDestination(name.clone()))?;
        let (page, title) = (test_page::text(&destination, self.user), Text::new("Test page")?);
        // Otherwise it would wait for plain paper, on a printer that may never get any.
        let form = destination.printer.and_then(|it| it.switches.form);
        let choices =
            Choices { destination: Some(name), title: Some(title.clone()), form, ..<_>::default() };
        self.scheduler.ask(BeginFile(Document { name: title, size: page.len() as u64 }))?;
        self.scheduler.append(page.as_bytes())?;
        let accepted = self.scheduler.ask(SubmitFiles {
            choices,
            sender_number: None,
            hops: 0,
            chosen: None,
        })?;
        let Accepted { id, warnings } = accepted.ok_or_else(Problem::no_input)?;
        self.warn(warnings);
        self.next = Some(job_path(&id));
        Ok(format!("The test page is job {id}."))
    }

    fn handle(&mut self, handling: Handling, done: &str) -> Result<String> {
        let (id, page) = (self.id()?, self.form.get("page"));
        let first = match page.parse::<std::num::NonZeroU32>() {
            Ok(first) => Some(first),
            Err(_) if page.is_empty() => None,
            Err(_) => return Err(Problem::bad_value("page", page, "Give a number from 1.")),
        };
        let pages = first.map(|first| format!("{first}-").parse()).transpose()?;
        let choices = Choices { handling: Some(handling), pages, ..Choices::default() };
        let warnings = self.scheduler.ask(Change { id: id.clone(), choices, wait: false })?;
        self.warn(warnings);
        let from = first.map(|first| format!(" from page {first}")).unwrap_or_default();
        Ok(format!("Job {id} {done}{from}."))
    }

    fn cancel(&mut self) -> Result<String> {
        let id = self.id()?;
        self.scheduler
            .ask(Cancel::Request(id.clone()))?
            .into_iter()
            .try_for_each(|it| it.map(drop))?;
        Ok(format!("Job {id} is cancelled."))
    }

    fn move_jobs(&mut self, source: MoveSource) -> Result<String> {
        let target: Name = self.form.get("target").parse()?;
        // As `lp -i ID -d`, which its owner may use too.
        if let MoveSource::Request(id) = source {
            let choices = Choices { destination: Some(target.clone()), ..Choices::default() };
            let warnings = self.scheduler.ask(Change { id: id.clone(), choices, wait: false })?;
            self.warn(warnings);
            return Ok(format!("Job {id} has moved to {target}."));
        }
        let moves = self.scheduler.ask(Move { source, target: target.clone() })?;
        let moved = moves.iter().flatten().count();
        let stayed = moves.len() - moved;
        let first_problem = moves.into_iter().find_map(Result::err);
        let place = format!("{} stayed", count(stayed, "job"));
        self.notices.extend(first_problem.map(|problem| Notice::Warning(problem.at(place))));
        Ok(format!("{} moved to {target}.", count(moved, "job")))
    }

    fn configure(&mut self, is_new: bool) -> Result<String> {
        let name = self.name()?;
        match (is_new, self.scheduler.ask(ShowDestination(name.clone()))) {
            (true, Err(_)) => {}
            (true, Ok(_)) => {
                return Err(Problem::new(format!("\"{name}\" exists."), "Choose another name."));
            }
            (false, old) => {
                old?.printer.filter(is_changeable).ok_or_else(|| {
                    Problem::new(
                        format!("\"{name}\" is not a network printer with a stock interface."),
                        "Change it with lpadmin.",
                    )
                })?;
            }
        }
        let mut change = PrinterChange {
            device: Some(network_device(self.form.get("device"))?),
            description: Some(self.form.get("description").parse()?),
            accept_and_enable: is_new,
            ..PrinterChange::default()
        };
        if let Some(keep) = self.optional::<Seconds>("keep")? {
            change.options.push(Text::new(format!("keep={keep}"))?);
        }
        for key in PAGE_OPTIONS.map(Key::name) {
            let value = match self.form.get(key) {
                "" => continue,
                "none" => "",
                value => value,
            };
            change.options.push(Text::new(format!("{key}={value}"))?);
        }
        if let Some(key) = Some(self.form.get("language")).filter(|key| !key.is_empty()) {
            let language = LANGUAGES.iter().find(|language| language.key == key);
            let language = language
                .ok_or_else(|| Problem::bad_value("language", key, "Choose one from the list."))?;
            change.interface = Some(InterfaceSource::Model(Name::fixed(language.model)));
            change.printer_types = Some(vec![Name::fixed(language.printer_type)]);
            change.content_types = Some(Name::parse_list(language.content_types)?);
            change.options.extend(is_new.then(|| Text::new("banner=never")).transpose()?);
        }
        let warnings = self.scheduler.ask(ConfigurePrinter { name: name.clone(), change })?;
        self.warn(warnings);
        self.next = Some(printer_path(&name));
        Ok(format!("Printer {name} is {}.", if is_new { "added" } else { "changed" }))
    }
}

/// A bare host stands for its port 9100.
fn network_device(address: &str) -> Result<Device> {
    let is_bare = !address.contains(['/', '!']);
    let typed = if is_bare { format!("socket://{address}") } else { address.to_owned() };
    let device = Device::try_from(Text::new(&typed)?).ok();
    device.filter(Device::is_plain_address).ok_or_else(|| {
        Problem::bad_value(
            "network address",
            address,
            "Write HOST, socket://HOST:PORT, lpd://HOST/QUEUE or ipp://HOST/PATH. Files and ports \
             are set with lpadmin.",
        )
    })
}
