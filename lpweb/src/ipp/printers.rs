//! The operations that describe destinations, drivers and devices.

use std::rc::Rc;

use liblp::description::{Describe, Description, Destinations};
use liblp::door_client::Scheduler;
use liblp::{Name, Problem};
use lpcups::devices::{self, Found};
use lpcups::{drivers, menus, ppd, state};
use lpsystem::ipp::message::{LANGUAGE, NAME, PRINTER_GROUP, TEXT, URI};

use super::failure::{Outcome, Status};
use super::printer_attributes::{DEFAULTS, DESCRIPTION, FORMATS, TEMPLATE};
use super::queue::{Queue, Server};
use super::values::*;
use super::{Call, everywhere, paper};
use crate::caller::{Caller, not_admitted};
use crate::exchange::Exchange;
use crate::http::{self, Response};

const DEVICE: &[Row<Found>] = &[
    ("device-class", |it| keyword(it.class)),
    ("device-info", |it| short_text(&it.info)),
    ("device-make-and-model", |_| short_text("Unknown")),
    ("device-uri", |it| string(URI, &it.uri)),
    ("device-id", |_| short_text("")),
    ("device-location", |_| short_text("")),
];

const DRIVER: &[Row<(String, &str)>] = &[
    ("ppd-name", |it| string(NAME, &it.0)),
    ("ppd-natural-language", |_| string(LANGUAGE, "en")),
    ("ppd-make", |it| strings(TEXT, it.1.split(' ').next())),
    ("ppd-make-and-model", |it| string(TEXT, it.1)),
    ("ppd-device-id", |_| string(TEXT, "")),
];

/// The rows that a request asks for.
struct Selection {
    of_any: Vec<Row<Queue>>,
    of_rendering: Vec<Row<Queue>>,
    /// Whether any needs a queue's formats or profile, which take longer to get.
    in_full: bool,
}

impl Selection {
    fn new(wanted: &Wanted) -> Self {
        let (description, template) = (&["printer-description"], &["job-template"]);
        let brief = [
            wanted.among(description, DESCRIPTION),
            wanted.among(&["job-template", "printer-defaults"], DEFAULTS),
            wanted.among(template, TEMPLATE),
        ];
        let detailed =
            [wanted.among(description, FORMATS), wanted.among(template, paper::COMMON)].concat();
        let mut rendered = [
            wanted.among(template, paper::TEMPLATE),
            wanted.among(description, everywhere::DESCRIPTION),
        ]
        .concat();
        rendered.extend(wanted.names(paper::DATABASE.0).then_some(paper::DATABASE));
        let in_full = !detailed.is_empty() || !rendered.is_empty();
        let of_any = [brief.concat(), detailed].concat();
        Self { of_rendering: [of_any.clone(), rendered].concat(), of_any, in_full }
    }
}

fn ppd_of(queue: &Description) -> liblp::Result<String> {
    match menus::of(queue) {
        menus if menus.is_empty() => Err(Problem::new(
            format!("\"{}\" takes data as it is, and has no PPD.", queue.name),
            "Give it a type with lpadmin -m standard -T.",
        )),
        menus => Ok(ppd::write(
            &queue.make_and_model.to_string(),
            None,
            &menus,
            state::has_colour(queue),
        )),
    }
}

/// Answers `GET /printers/NAME.ppd`. `None` for any other path.
pub fn ppd_file(scheduler: &'static Scheduler, exchange: &Exchange) -> Option<Response> {
    let [folder, file] = <[String; 2]>::try_from(http::segments(exchange.head.path())).ok()?;
    let name = file.strip_suffix(".ppd").filter(|_| folder == "printers" || folder == "classes")?;
    let name: Name = name.parse().ok()?;
    let caller = match Caller::admit(scheduler, exchange) {
        Err(_) if exchange.origin.address().is_loopback() => Caller::onlooker(scheduler),
        admitted => admitted,
    };
    let which = Destinations::Named(vec![name.clone()]);
    Some(match caller.and_then(|it| it.connection.ask(Describe { which, in_full: true })) {
        Err(problem) => not_admitted(&problem),
        Ok(found) => {
            match found.first().ok_or_else(|| Problem::unknown_destination(name)).and_then(ppd_of) {
                Ok(text) => Response::new(http::Status::OK, "application/vnd.cups-ppd", text),
                Err(problem) => Response::refusal(http::Status::NOT_FOUND, &problem),
            }
        }
    })
}

impl Call<'_> {
    fn selection(&self) -> Selection {
        Selection::new(&Wanted::asked(self.request, &["all"]))
    }

    fn write_queues(
        &mut self,
        selection: &Selection,
        queues: impl IntoIterator<Item = Description>,
    ) {
        let server =
            Rc::new(Server { base_uri: self.base_uri(), patience: self.open_jobs.patience });
        for queue in queues.into_iter().map(|queue| Queue::new(queue, server.clone())) {
            let rows = if queue.renders() { &selection.of_rendering } else { &selection.of_any };
            write_group(&mut self.out, PRINTER_GROUP, rows, &queue);
        }
    }

    pub(super) fn get_printer_attributes(&mut self) -> Outcome<()> {
        let selection = self.selection();
        self.write_queues(
            &selection,
            [self.queue_called(&self.destination_name()?, selection.in_full)?],
        );
        Ok(())
    }

    pub(super) fn get_default(&mut self) -> Outcome<()> {
        let selection = self.selection();
        let found = self.describe(Destinations::Default, selection.in_full)?;
        if found.is_empty() {
            return Status::NotFound.saying("No default destination.", "Set one with lpadmin -d.");
        }
        self.write_queues(&selection, found);
        Ok(())
    }

    pub(super) fn get_printers(&mut self, only_classes: bool) -> Outcome<()> {
        let selection = self.selection();
        let all = self.describe(Destinations::All, selection.in_full)?;
        if all.is_empty() {
            return Status::NotFound.saying("No destinations added.", "Add one with lpadmin -p.");
        }
        let [kind, mask] =
            ["printer-type", "printer-type-mask"].map(|it| self.request.integer(it).unwrap_or(0));
        let first = self.text("first-printer-name").unwrap_or_default().to_ascii_lowercase();
        let (location, is_here) =
            (self.text("printer-location"), self.exchange.origin.address().is_loopback());
        let is_listed = |queue: &Description| {
            (is_here || queue.rules.is_shared)
                && (!only_classes || queue.device.is_none())
                && (mask == 0 || state::type_bits(queue) & mask == kind & mask)
                && (first.is_empty() || queue.name.to_ascii_lowercase() >= first)
                && location
                    .as_ref()
                    .is_none_or(|it| it.eq_ignore_ascii_case(&queue.location.to_string()))
        };
        self.write_queues(&selection, all.into_iter().filter(is_listed).take(self.limit()));
        Ok(())
    }

    /// The service's display is its log.
    pub(super) fn identify_printer(&mut self) -> Outcome<()> {
        if self.request.texts("identify-actions").any(|action| action != "display") {
            self.ignore("identify-actions");
        }
        let (name, message) = (self.destination()?.name, self.text("message").unwrap_or_default());
        let text = format!("{} asks which printer {name} is. {message}", self.caller.user.login);
        self.scheduler.warn(self.exchange.origin.address(), text);
        Ok(())
    }

    pub(super) fn get_devices(&mut self) -> Outcome<()> {
        let rows = Wanted::asked(self.request, &["all"]).among(&[], DEVICE);
        for device in devices::list().iter().take(self.limit()) {
            write_group(&mut self.out, PRINTER_GROUP, &rows, device);
        }
        Ok(())
    }

    pub(super) fn get_ppds(&mut self) -> Outcome<()> {
        let rows = Wanted::asked(self.request, &["all"]).among(&[], DRIVER);
        let model = self
            .text("ppd-make-and-model")
            .or(self.text("ppd-make"))
            .unwrap_or_default()
            .to_lowercase();
        for driver in
            drivers::listing().filter(|it| it.1.to_lowercase().contains(&model)).take(self.limit())
        {
            write_group(&mut self.out, PRINTER_GROUP, &rows, &driver);
        }
        Ok(())
    }

    pub(super) fn get_ppd(&mut self) -> Outcome<()> {
        let text = match self.text("ppd-name") {
            Some(name) => drivers::named(&name).map(drivers::Driver::ppd),
            None => ppd_of(&self.queue_called(&self.destination_name()?, true)?),
        };
        self.attachment = text.map_err(|problem| Status::NotFound.because(problem))?.into();
        Ok(())
    }
}
