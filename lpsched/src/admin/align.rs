//! `lpadmin -M -a`: alignment patterns, on a printer that takes nothing else meanwhile.

use liblp::protocol::{Align, AlignmentPattern, Warnings};
use liblp::request::{Choices, Document, Handling, Outcome};
use liblp::{Name, Problem, Result, Text};
use lpqueue::{Draft, event};

use super::Admin;
use crate::service::Service;

/// Gives `None` if the client leaves first.
type AwaitEnding<'a> = &'a dyn Fn(
    &std::sync::mpsc::Receiver<liblp::protocol::Ending>,
) -> Option<liblp::protocol::Ending>;

/// A dialogue in progress. However it ends, the printer goes back to the state it had.
pub struct Alignment {
    service: &'static Service,
    printer: Name,
    form: Name,
    pages: u32,
    pattern: AlignmentPattern,
    has_printed: bool,
    /// The last pattern did not end with a form feed.
    owes_feed: bool,
}

impl Drop for Alignment {
    fn drop(&mut self) {
        self.service.handle(event::Release(self.printer.clone()));
    }
}

/// `Begin` answers with a warning, and begins nothing, if the form has no pattern.
pub fn align(
    admin: &Admin,
    dialogue: &mut Option<Alignment>,
    step: Align,
    await_ending: AwaitEnding,
) -> Result<Warnings> {
    let service = admin.service;
    match (step, dialogue.take()) {
        (Align::Begin { printer, form }, _) => {
            let pages =
                service.catalogue(|catalogue| catalogue.form(&form).map(|form| form.pages))?;
            let Some(pattern) = lpspool::config::read_pattern(&form, &service.paths)? else {
                return Ok(vec![Problem::new(
                    format!("Form \"{form}\" has no alignment pattern."),
                    "Add one with lpforms.",
                )]);
            };
            service.handle(event::Reserve(printer.clone()))?;
            *dialogue = Some(Alignment {
                service,
                printer,
                form,
                pages,
                pattern,
                has_printed: false,
                owes_feed: false,
            });
        }
        (Align::Print { filebreak }, Some(mut alignment)) => {
            let step = if alignment.has_printed { "again" } else { "first" };
            let options =
                format!("nobanner align={step}{}", if filebreak { "" } else { " nofilebreak" });
            let choices = Choices {
                content_type: Some(alignment.pattern.content_type.clone()),
                pages: format!("1-{}", alignment.pages).parse().ok(),
                ..alignment.choices(&options)?
            };
            let printed = print(admin, await_ending, choices, &alignment.pattern.data);
            (alignment.has_printed, alignment.owes_feed) = (true, !filebreak);
            *dialogue = Some(alignment);
            printed?;
        }
        (Align::End, Some(alignment)) => {
            let model = service.catalogue(|catalogue| {
                catalogue.printer(&alignment.printer).map(|entry| entry.setup.model)
            })?;
            // A site's own script has ended each pattern as it saw fit.
            if alignment.owes_feed && model == Some("standard") {
                print(admin, await_ending, alignment.choices("nobanner raw align=end")?, b"")?;
            }
        }
        (_, None) => {
            return Err(Problem::new(
                "No form is being aligned.",
                "Run lpadmin -M -f FORM -a again.",
            ));
        }
    }
    Ok(Warnings::new())
}

impl Alignment {
    fn choices(&self, options: &str) -> Result<Choices> {
        Ok(Choices {
            destination: Some(self.printer.clone()),
            form: Some(self.form.clone()),
            title: Some(Text::new("Aligning Form")?),
            options: Some(Text::new(options)?),
            handling: Some(Handling::Immediate),
            ..Choices::default()
        })
    }
}

fn print(admin: &Admin, await_ending: AwaitEnding, choices: Choices, data: &[u8]) -> Result<()> {
    let mut upload = admin.intake.upload();
    upload.begin(&Document { name: Text::new("alignment pattern")?, size: data.len() as u64 })?;
    upload.append(data)?;
    let (accepted, ending) = upload
        .submit(Draft { is_alignment: true, ..Draft::new(admin.caller.clone(), choices) }, true)?;
    match ending.and_then(|ending| await_ending(&ending)) {
        Some(ending) if ending.outcome == Outcome::Printed => Ok(()),
        Some(ending) => Err(Problem::new(
            format!("The alignment pattern {}", ending.remarks.replace('\n', " ")),
            "See to the printer, and try again.",
        )),
        None => admin.service.handle(event::Cancel(accepted.id, admin.caller.clone())),
    }
}
