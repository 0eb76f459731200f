//! Imports printers many at a time, so that they share their syncs.

use std::iter::Peekable;
use std::path::Path;

use liblp::access::AccessChange;
use liblp::options::Word;
use liblp::problem::OnFile;
use liblp::protocol::{
    ConfigurePrinter, ConfigurePrinters, InterfaceSource, PrinterChange, RunningJob, SetEnabled,
};
use liblp::{Name, Problem, Result};
use model::terminfo::PrinterType;

use super::apply::Importer;
use super::plan::{Item, Kind, Notes, Printer, Thing, text};
use super::report::{Disposition, Report, differs};

const BATCH_LENGTH: usize = 500;
/// With one more script of the largest size, a batch still fits in one call.
const BATCH_SCRIPT_SIZE: usize = 512 << 10;

/// A printer that is to be added or replaced.
struct Order {
    name: Name,
    disposition: Disposition,
    printer: Box<Printer>,
}

impl Order {
    fn call(&self, change: PrinterChange) -> ConfigurePrinter {
        ConfigurePrinter { name: self.name.clone(), change }
    }
}

impl Importer<'_> {
    /// Takes one batch of the printers that come next.
    pub fn printers(
        &mut self,
        items: &mut Peekable<impl Iterator<Item = Item>>,
        report: &mut Report,
    ) {
        let (mut batch, mut size) = (Vec::new(), 0);
        while batch.len() < BATCH_LENGTH
            && size < BATCH_SCRIPT_SIZE
            && let Some(Item { name, thing, mut notes, .. }) =
                items.next_if(|it| it.kind == Kind::Printer)
        {
            let order = match thing {
                // It was left out before, and has been added by hand.
                Err(_)
                    if self.existing.printers.contains_key(name.as_str())
                        && !self.options.replaces =>
                {
                    Ok(None)
                }
                thing => thing.and_then(|thing| self.order(&name, thing, &mut notes)),
            };
            if let Ok(Some(order)) = &order
                && let Some(InterfaceSource::File { content, .. }) = &order.printer.change.interface
            {
                size += content.len();
            }
            batch.push((name, order, notes));
        }
        let orders = batch.iter().filter_map(|(_, order, _)| order.as_ref().ok()?.as_ref());
        let calls: Vec<_> = orders.map(|order| order.call(order.printer.change.clone())).collect();
        let answers = if calls.is_empty() { Ok(None) } else { self.ask(ConfigurePrinters(calls)) };
        let mut answers = answers.map(|answers| answers.unwrap_or_default().into_iter());
        for (name, order, mut notes) in batch {
            let disposition = order.and_then(|order| {
                let Some(order) = order else { return Ok(Disposition::Kept) };
                match answers.as_mut().map_err(|problem| problem.clone())?.next() {
                    None => notes.extend(self.predict_problems(&order)),
                    Some(Ok(warnings)) => notes.extend(warnings),
                    Some(Err(_)) => self.add_stepwise(&order, &mut notes)?,
                }
                self.existing.imported.insert(order.name.clone());
                self.set_state(&order).map(|()| order.disposition)
            });
            report.add(Kind::Printer, &name, disposition, notes);
        }
    }

    /// `None` if it is kept as it is.
    fn order(&self, name: &str, thing: Thing, notes: &mut Notes) -> Result<Option<Order>> {
        let (name, Thing::Printer(mut printer)) = (name.parse::<Name>()?, thing) else {
            return Ok(None);
        };
        name.check_unreserved()?;
        if self.existing.classes.contains_key(&name) {
            return Err(Problem::new("A class has this name here.", "Rename one of them."));
        }
        let own = self.existing.printers.get(&name);
        let disposition = Disposition::of(own.is_some(), self.options.replaces);
        let change = &mut printer.change;
        if disposition == Disposition::Kept {
            let other = change
                .device
                .as_ref()
                .filter(|device| own.is_some_and(|own| own.device.endpoint() != device.endpoint()));
            *notes =
                Vec::from_iter(other.map(|it| differs(format_args!("that had the device {it}"))));
            return Ok(None);
        }
        if let Some(detail) = own.and_then(|own| own.detail.as_ref()) {
            let keys = detail.printer.options.iter().map(|word| Word(word.as_bytes()).key());
            let keys = keys.chain(["cpi", "lpi", "width", "length", "stty"].map(Into::into));
            change.options.splice(..0, keys.map(|key| text(format!("{key}="))));
        }
        change.accept_and_enable = printer.rejected.is_none() && printer.disabled.is_none();
        Ok(Some(Order { name, disposition, printer }))
    }

    /// For a printer that the scheduler refused: adds it with only the essential settings, then
    /// tries each other setting by itself.
    fn add_stepwise(&mut self, order: &Order, notes: &mut Notes) -> Result<()> {
        let (mut core, empty) = (order.printer.change.clone(), PrinterChange::default);
        let mut pieces = vec![
            (
                "the printer types",
                PrinterChange { printer_types: core.printer_types.take(), ..empty() },
            ),
            (
                "the content types",
                PrinterChange { content_types: core.content_types.take(), ..empty() },
            ),
            ("the character sets", PrinterChange { charsets: core.charsets.take(), ..empty() }),
            ("the alert", PrinterChange { alert: std::mem::take(&mut core.alert), ..empty() }),
        ];
        let options = core.options.drain(..);
        pieces.extend(
            options.map(|it| ("an option", PrinterChange { options: vec![it], ..empty() })),
        );
        let forms = core.forms.drain(..).flat_map(|list| match list {
            AccessChange::Allow(forms) => {
                forms.into_iter().map(|it| AccessChange::Allow(vec![it])).collect()
            }
            denied => vec![denied],
        });
        pieces.extend(forms.map(|it| ("a form", PrinterChange { forms: vec![it], ..empty() })));
        pieces.extend([
            ("the mounted form", PrinterChange { mount_form: core.mount_form.take(), ..empty() }),
            (
                "the mounted wheel",
                PrinterChange { mount_wheel: core.mount_wheel.take(), ..empty() },
            ),
        ]);
        let start = PrinterChange {
            accept_and_enable: std::mem::take(&mut core.accept_and_enable),
            ..empty()
        };
        notes.extend(self.ask(order.call(core))?.unwrap_or_default());
        for (what, piece) in pieces {
            match self.ask(order.call(piece)) {
                Ok(warnings) => notes.extend(warnings.unwrap_or_default()),
                Err(problem) => notes.push(problem.at(format_args!("Not carried over: {what}"))),
            }
        }
        self.ask(order.call(start)).map(drop)
    }

    fn set_state(&mut self, order: &Order) -> Result<()> {
        let Printer { change, rejected, disabled } = &*order.printer;
        if change.accept_and_enable {
            return Ok(());
        }
        let disable = disabled.clone().map(|reason| (reason, RunningJob::Finish));
        self.ask(SetEnabled { printer: order.name.clone(), disable })?;
        self.set_accepting(&order.name, rejected.clone())
    }

    /// For a dry run: what the scheduler would find fault with, as far as that can be told here.
    fn predict_problems(&self, order: &Order) -> Notes {
        let (change, paths) = (&order.printer.change, &self.options.paths);
        let Some(device) = &change.device else { return Notes::new() };
        let mut trial = liblp::printer::Printer::new(order.name.clone(), device.clone());
        let options = change.options.iter().map(|list| trial.set_options(list.as_bytes()));
        let types =
            change.printer_types.iter().flatten().map(|it| PrinterType::load(it, paths).map(drop));
        let port = device.path().filter(|path| path.starts_with("/dev"));
        let port = port.map(|path| path.metadata().map(drop).on_file("find the device", path));
        let script = match &change.interface {
            Some(InterfaceSource::File { path, content })
                if model::script::damage(content).is_none() =>
            {
                Some(
                    model::script::interpreter(content, Path::new(path.as_os_str()), paths)
                        .map(drop),
                )
            }
            _ => None,
        };
        let problems = options.chain(types).chain(port).chain(script).filter_map(Result::err);
        problems.chain(device.query_warnings()).collect()
    }
}
