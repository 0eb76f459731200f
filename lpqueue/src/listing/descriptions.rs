//! Printers and classes as CUPS's callers see them.

use liblp::class::Class;
use liblp::description::{Describe, Description, Destinations};
use liblp::device::Endpoint;
use liblp::language::Language;
use liblp::media_type::{self, Content, MediaType};
use liblp::request::Owner;
use liblp::ticket::{Media, Ticket};
use liblp::{Name, Text};

use super::slices::{QueueAccess, each_class, each_printer};
use crate::Queue;
use crate::printer::{PrinterEntry, Setup};

/// `office_paper` is the size that the renderer takes for a job that names none.
pub fn descriptions(
    access: &impl QueueAccess,
    call: &Describe,
    viewer: &Owner,
    office_paper: Media,
) -> Vec<Description> {
    let mut all = Vec::new();
    let mut add =
        |queue: &Queue, name: &Name| all.extend(queue.describe(name, viewer, office_paper));
    match &call.which {
        Destinations::All => {
            each_printer(access, |queue, entry| add(queue, entry.name()));
            each_class(access, |queue, name, _| add(queue, name));
        }
        Destinations::Default => {
            access.read(|queue| queue.catalogue.default.iter().for_each(|name| add(queue, name)))
        }
        Destinations::Named(names) => names.iter().for_each(|name| {
            access.read(|queue| add(queue, queue.catalogue.respelled(name).unwrap_or(name)))
        }),
    }
    fn folded(it: &Description) -> impl Iterator<Item = u8> {
        it.name.bytes().map(|letter| letter.to_ascii_lowercase())
    }
    all.sort_by(|one, other| folded(one).cmp(folded(other)));
    if call.in_full {
        all.iter_mut().for_each(|it| access.read(|queue| queue.complete(it)));
    }
    all
}

fn text(words: impl AsRef<[u8]>) -> Text {
    Text::cleaned(words, usize::MAX)
}

fn make_and_model(setup: &Setup) -> Text {
    let printer = &setup.printer;
    let is_queue = |path: &str| path.starts_with("/printers/") || path.starts_with("/classes/");
    match (setup.language(), printer.device.endpoint()) {
        _ if !printer.driver.is_empty() => printer.driver.clone(),
        _ if let Some(profile) = &printer.profile => text(&profile.model),
        (Some(_), _) => text(format!("Generic {} printer", setup.types[0].name)),
        _ if setup.model != Some("raw") => text("Local System V Printer"),
        (_, Endpoint::Ipp(address)) if is_queue(&address.path) => text("Remote Printer"),
        _ => text("Local Raw Printer"),
    }
}

impl Queue {
    fn describe(&self, name: &Name, viewer: &Owner, office_paper: Media) -> Option<Description> {
        let entry =
            self.catalogue.candidates(name).into_iter().next().filter(|_| !name.is_any())?;
        if entry.setup.policy.is_stand_in && viewer.user.system.is_some() {
            return None;
        }
        let of_printer = Description {
            name: name.clone(),
            is_default: self.catalogue.default.as_ref() == Some(name),
            queued: self.load_of(name).0,
            ..self.describe_printer(entry, office_paper)
        };
        Some(match self.catalogue.classes.get(name) {
            Some(class) => self.describe_class(class, of_printer),
            None => of_printer,
        })
    }

    fn describe_printer(&self, entry: &PrinterEntry, office_paper: Media) -> Description {
        let (setup, printer, switches) = (&entry.setup, &entry.setup.printer, &entry.switches);
        let fault = self.fault_status(entry);
        let trying = || self.numbers_for(entry.name()).find(|it| !self.jobs[it].is_held());
        let is_trying = fault.is_some() && switches.enabled.is_on();
        let printing = entry.printing.first().copied().or_else(|| is_trying.then(trying)?);
        let fanfold = Media::in_points(612.0, 792.0);
        let usual = |it: Language| Media::usual_for(it).or(it.is_dot_matrix().then_some(fanfold));
        let makes_banners = setup.model != Some("raw") || printer.device.is_remote();
        Description {
            name: printer.name.clone(),
            info: printer.description.clone(),
            location: printer.location.clone(),
            make_and_model: make_and_model(setup),
            device: Some(printer.device.clone()),
            members: Vec::new(),
            is_default: false,
            accepting: switches.accepting.clone(),
            enabled: switches.enabled.clone(),
            holds_new_jobs: switches.holds_new_jobs,
            printing: printing.and_then(|number| self.id_of(number)),
            fault: fault.map(|fault| fault.reason),
            queued: 0,
            users: printer.users.clone(),
            rules: printer.rules,
            defaults: text(bstr::join(" ", printer.default_words())),
            has_banner: makes_banners && printer.prints_banner(&Ticket::default()),
            passes_options_on: !setup.answers_for_options() || printer.device.is_remote(),
            has_driver: !printer.driver.is_empty(),
            language: setup.language(),
            usual_media: setup.language().and_then(usual).unwrap_or(office_paper),
            profile: None,
            formats: Vec::new(),
        }
    }

    fn describe_class(&self, class: &Class, first_member: Description) -> Description {
        let (settings, name) = (&class.settings, &first_member.name);
        let members = self.catalogue.candidates(name);
        let mut running = members.iter().flat_map(|entry| self.jobs_on(entry));
        let printing = running.find(|job| job.request.settings.destination == *name);
        let own = Ticket::of_words(&settings.options);
        Description {
            info: settings.description.clone(),
            location: settings.location.clone(),
            make_and_model: text("Local Printer Class"),
            device: None,
            members: class.members.clone(),
            accepting: class.switches.accepting.clone(),
            enabled: class.running(),
            holds_new_jobs: class.switches.holds_new_jobs,
            printing: printing.map(|job| job.request.id.clone()),
            fault: None,
            users: settings.users.clone(),
            rules: settings.rules,
            has_banner: own.asks_for_banner().unwrap_or(first_member.has_banner),
            defaults: text(own),
            ..first_member
        }
    }

    fn complete(&self, description: &mut Description) {
        let name = &description.name;
        let Some(first) = self.catalogue.candidates(name).into_iter().next() else { return };
        let printer = &first.setup.printer;
        // A desktop that is offered rasters sends them, and few raw printers would know them.
        let takes_anything = printer.content_types.iter().any(Name::is_any);
        let is_offered = |format: &&MediaType| match format.content {
            Content::Typed(_) if takes_anything && format.name.starts_with("image/") => false,
            Content::Typed(content_type) => self.can_print(name, &Name::fixed(content_type)),
            Content::Unnamed | Content::Raw => true,
        };
        let received = media_type::ALL.iter().filter(|format| format.is_received);
        description.formats = received.filter(is_offered).map(|it| it.name.into()).collect();
        description.profile = printer.profile.clone();
    }
}
