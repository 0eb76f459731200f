//! The pitches, sizes and character sets that a printer's type cannot do.

use liblp::form::Form;
use liblp::layout::Layout;
use liblp::{Name, Problem};
use model::settings::{self, Setting};
use model::terminfo::PrinterType;

use crate::printer::Setup;

impl Setup {
    /// What one of the printer's types cannot do.
    pub fn shortfall(
        &self,
        kind: &PrinterType,
        layout: Layout,
        charset: Option<&Name>,
    ) -> Vec<Setting> {
        let mut failed = settings::layout_controls(kind, layout).failed;
        let charset = charset.map(|name| self.printer.resolve_charset(name));
        if charset.is_some_and(|name| settings::charset_selection(kind, name).is_none()) {
            failed.insert(0, Setting::Charset);
        }
        failed
    }

    /// Nothing is known of a printer without a type, so any form may be put on it.
    pub fn form_shortfall(&self, kind: &PrinterType, form: &Form) -> Vec<Setting> {
        match kind.is_unknown() {
            true => Vec::new(),
            false => self.shortfall(kind, form.layout(), form.charset.as_ref()),
        }
    }

    pub fn cannot_handle(&self, failed: &[Setting]) -> Problem {
        let flags = liblp::name::join(failed.iter().map(|setting| setting.flag()), ", ");
        let types = liblp::name::join(&self.printer.printer_types, ", ");
        Problem::new(
            format!("The following options can't be handled: {flags}"),
            format!(
                "(printer \"{}\", type {types}). Use values that the type has, or set the type with lpadmin -T.",
                self.printer.name
            ),
        )
    }
}
