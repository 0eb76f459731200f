//! What the page's forms do. Each is a call that a command makes, on a connection that carries the
//! user's identity, so the scheduler decides who may. No field reaches a script, a filter, an
//! alert, a path or an option list.

use liblp::client::Client;
use liblp::device::Device;
use liblp::protocol::{
    Accepted, Cancel, Change, ConfigurePrinter, InterfaceSource, Move, MoveSource, PrinterChange,
    RunningJob, SetAccepting, SetEnabled, Submit, Warnings,
};
use liblp::request::{Choices, Document, Handling, Owner};
use liblp::time::{Epoch, Seconds};
use liblp::{Name, Problem, RequestId, Result, Text};

use crate::Backend;
use crate::http::Fields;
use crate::pages::{count, job_path, printer_path};
use crate::sessions::Notice;
use liblp::view::Printer;

/// A kind of printer that the page can set up.
pub struct Language {
    pub key: &'static str,
    pub label: &'static str,
    model: &'static str,
    printer_type: &'static str,
    content_types: &'static str,
}

pub const LANGUAGES: [Language; 5] = {
    const fn language(
        [key, label, model, printer_type, content_types]: [&'static str; 5],
    ) -> Language {
        Language { key, label, model, printer_type, content_types }
    }
    [
        language(["raw", "Whatever it is sent, unchanged", "raw", "unknown", "any"]),
        language(["pcl", "PCL", "standard", "pcl", "simple,pcl"]),
        language(["postscript", "PostScript", "standard", "PS", "postscript"]),
        language(["pdf", "PDF", "raw", "unknown", "pdf"]),
        language(["text", "Plain text", "standard", "unknown", "simple"]),
    ]
};

/// A site's script may put its device on a command line, so that is not changed from here.
pub fn is_changeable(printer: &Printer) -> bool {
    printer.device.path().is_none() && printer.model.is_some()
}

struct Action<'a> {
    backend: &'a dyn Backend,
    owner: &'a Owner,
    form: &'a Fields,
    client: Client,
    notices: Vec<Notice>,
    next: Option<String>,
}

/// Returns what came of it, and the path of the page to show that on.
pub fn perform(backend: &dyn Backend, owner: &Owner, form: &Fields) -> (Vec<Notice>, String) {
    let back = form.get("back");
    let is_local = back.starts_with('/')
        && !back.starts_with("//")
        && back.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    let back = if is_local { back } else { "/" }.to_owned();
    let mut action = match backend.connect(owner) {
        Ok(client) => Action { backend, owner, form, client, notices: Vec::new(), next: None },
        Err(problem) => return (vec![Notice::Refused(problem)], back),
    };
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
        let usual = || Text::new(format!("{what} by {}", self.owner.user.login));
        self.optional("reason")?.map_or_else(usual, Ok)
    }

    fn warn(&mut self, warnings: Warnings) {
        self.notices.extend(warnings.into_iter().map(Notice::Warning));
    }

    fn set_enabled(&mut self, off_because: Option<Text>) -> Result<String> {
        let printer = self.name()?;
        let state = if off_because.is_some() { "disabled" } else { "enabled" };
        let disable = off_because.map(|reason| (reason, RunningJob::Requeue));
        self.client.ask(SetEnabled { printer: printer.clone(), disable })?;
        Ok(format!("Printer {printer} is {state}."))
    }

    fn set_accepting(&mut self, reject_because: Option<Text>) -> Result<String> {
        let name = self.name()?;
        let verb = if reject_because.is_some() { "rejects" } else { "accepts" };
        self.client.ask(SetAccepting { destination: name.clone(), reject_because })?;
        Ok(format!("{name} now {verb} new jobs."))
    }

    fn mount(&mut self) -> Result<String> {
        let name = self.name()?;
        let (mount_form, mount_wheel) =
            (self.optional::<Name>("form")?, self.optional::<Name>("wheel")?);
        let done = match (&mount_form, &mount_wheel) {
            (Some(form), _) if form.is_none() => format!("Printer {name} has plain paper."),
            (Some(form), _) => format!("Form {form} is mounted on {name}."),
            (_, Some(wheel)) if wheel.is_none() => format!("Printer {name} has no print wheel."),
            (_, Some(wheel)) => format!("Print wheel {wheel} is mounted on {name}."),
            _ => return Err(Problem::new("Nothing was chosen.", "Choose a form or a wheel.")),
        };
        let change = PrinterChange { mount_form, mount_wheel, ..PrinterChange::default() };
        let warnings = self.client.ask(ConfigurePrinter { name, change })?;
        self.warn(warnings);
        Ok(done)
    }

    fn print_test_page(&mut self) -> Result<String> {
        let name = self.name()?;
        let (page, title) = (test_page(&name, self.owner), Text::new("Test page")?);
        // Otherwise it would wait for plain paper, on a printer that may never get any.
        let form = self.backend.destination(&name, self.owner)?.printer.and_then(|it| it.form);
        let choices =
            Choices { destination: Some(name), title: Some(title.clone()), form, ..<_>::default() };
        self.client.ask(Submit { choices, wait: false })?;
        self.client.send(&Some(Document { name: title, size: page.len() as u64 }))?;
        self.client.send_data(page.as_bytes())?;
        self.client.send(&None::<Document>)?;
        let Accepted { id, warnings } = self.client.answer()?;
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
        let warnings = self.client.ask(Change { id: id.clone(), choices, wait: false })?;
        self.warn(warnings);
        let from = first.map(|first| format!(" from page {first}")).unwrap_or_default();
        Ok(format!("Job {id} {done}{from}."))
    }

    fn cancel(&mut self) -> Result<String> {
        let id = self.id()?;
        self.client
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
            let warnings = self.client.ask(Change { id: id.clone(), choices, wait: false })?;
            self.warn(warnings);
            return Ok(format!("Job {id} has moved to {target}."));
        }
        let moves = self.client.ask(Move { source, target: target.clone() })?;
        let moved = moves.iter().flatten().count();
        let stayed = moves.len() - moved;
        let first_problem = moves.into_iter().find_map(Result::err);
        let place = format!("{} stayed", count(stayed, "job"));
        self.notices.extend(first_problem.map(|problem| Notice::Warning(problem.at(place))));
        Ok(format!("{} moved to {target}.", count(moved, "job")))
    }

    fn configure(&mut self, is_new: bool) -> Result<String> {
        let name = self.name()?;
        match (is_new, self.backend.destination(&name, self.owner)) {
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
        if let Some(key) = Some(self.form.get("language")).filter(|key| !key.is_empty()) {
            let language = LANGUAGES.iter().find(|language| language.key == key);
            let language = language
                .ok_or_else(|| Problem::bad_value("language", key, "Choose one from the list."))?;
            change.interface = Some(InterfaceSource::Model(Name::fixed(language.model)));
            change.printer_types = Some(vec![Name::fixed(language.printer_type)]);
            change.content_types = Some(Name::parse_list(language.content_types)?);
            change.options.extend(is_new.then(|| Text::new("banner=never")).transpose()?);
        }
        let warnings = self.client.ask(ConfigurePrinter { name: name.clone(), change })?;
        self.warn(warnings);
        self.next = Some(printer_path(&name));
        Ok(format!("Printer {name} is {}.", if is_new { "added" } else { "changed" }))
    }
}

/// A bare host stands for its port 9100.
fn network_device(address: &str) -> Result<Device> {
    let is_bare = !address.contains(['/', '!']);
    let typed = if is_bare { format!("socket://{address}") } else { address.to_owned() };
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_:/[]@+%!".contains(&byte);
    let device = Device::try_from(Text::new(&typed)?).ok();
    device.filter(|it| it.path().is_none() && typed.bytes().all(is_plain)).ok_or_else(|| {
        Problem::bad_value(
            "network address",
            address,
            "Write HOST, socket://HOST:PORT, lpd://HOST/QUEUE or ipp://HOST/PATH. Files and ports \
             are set with lpadmin.",
        )
    })
}

/// Line ends and a form feed that suit a printer which gets the text unchanged.
fn test_page(destination: &Name, owner: &Owner) -> String {
    let characters: Vec<char> = ('!'..='~').collect();
    let ripple = |row: usize| characters.iter().cycle().skip(row * 4).take(70).collect::<String>();
    let heading = [
        "TEST PAGE".to_owned(),
        String::new(),
        format!("Destination:  {destination}"),
        format!("Server:       {}", lpsystem::host_name()),
        format!("Sent by:      {}", owner.user.login),
        format!("Time:         {}", Epoch::now()),
        String::new(),
        (1..=7).map(|tens| format!("....+....{tens}")).collect(),
    ];
    heading.into_iter().chain((0..12).map(ripple)).map(|line| line + "\r\n").collect::<String>()
        + "\x0c"
}
