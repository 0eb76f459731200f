//! What a request and a printer ask of a chain of filters.

use std::sync::LazyLock;

use liblp::layout::{Layout, PageList};
use liblp::{Name, Problem, Result, Text};

use crate::search::Demand;
use crate::template::Keyword;

/// The most distinct modes in one request. Each can double the work of the search.
pub const MAX_MODES: usize = 12;

/// The type of a printer that has none.
pub static UNKNOWN: LazyLock<Name> = LazyLock::new(|| Name::fixed("unknown"));

/// A request's needs, and one printer that might serve it.
#[derive(Clone, Copy, Debug)]
pub struct Wanted<'a> {
    pub content_type: &'a Name,
    pub printer: &'a Name,
    pub printer_types: &'a [Name],
    /// May hold `any`.
    pub printer_content_types: &'a [Name],
    pub modes: &'a [Text],
    pub pages: Option<&'a PageList>,
    pub copies: u32,
    pub layout: Layout,
    pub charset: Option<&'a Name>,
    pub form: Option<&'a Name>,
    /// Puts every filter in [`crate::Chain::fast`], as alignment patterns need.
    pub all_fast: bool,
    pub rendering: Option<Rendering<'a>>,
}

/// What a chain must do for a printer whose language is known.
#[derive(Clone, Copy, Debug)]
pub struct Rendering<'a> {
    /// What the printer takes in the end.
    pub content_types: &'a [Name],
    /// For the filter that has an `OPTIONS` template.
    pub options: &'a [u8],
    /// If not, a chain without such a filter is better.
    pub is_needed: bool,
}

impl<'a> Wanted<'a> {
    pub(crate) fn takes_any(&self) -> bool {
        self.printer_content_types.iter().any(|content| content.is_any())
    }

    pub(crate) fn types(&self) -> &'a [Name] {
        match self.printer_types {
            [] => std::slice::from_ref(&UNKNOWN),
            types => types,
        }
    }

    /// The distinct modes in the user's order, then the page list.
    pub(crate) fn demands(&self) -> Result<Vec<Demand<'a>>> {
        let mut demands = Vec::new();
        for mode in self.modes.iter().map(|mode| (Keyword::Modes, mode.as_bytes())) {
            if !demands.contains(&mode) {
                demands.push(mode);
            }
            if demands.len() > MAX_MODES {
                let cause = format!("The request has more than {MAX_MODES} different modes.");
                return Err(Problem::new(cause, "Give fewer with -y."));
            }
        }
        demands.extend(self.pages.map(|pages| (Keyword::Pages, pages.as_str().as_bytes())));
        Ok(demands)
    }

    /// The printer type under which the content needs no conversion.
    pub(crate) fn direct_type(&self) -> Option<&'a Name> {
        let is_taken = self.takes_any() || self.printer_content_types.contains(self.content_type);
        let own = self.types().iter().find(|own| *own == self.content_type);
        own.or(self.types().first().filter(|_| is_taken))
    }

    /// The values that every filter of a chain is offered, apart from the modes.
    pub(crate) fn settings(&self, printer_type: &Name) -> Vec<(Keyword, String)> {
        let Layout { cpi, lpi, width, length } = self.layout;
        [
            (Keyword::Term, Some(printer_type.to_string())),
            (Keyword::Printer, Some(self.printer.to_string())),
            (Keyword::Cpi, cpi.map(|cpi| cpi.to_string())),
            (Keyword::Lpi, lpi.map(|lpi| lpi.to_string())),
            (Keyword::Length, length.map(|length| length.to_string())),
            (Keyword::Width, width.map(|width| width.to_string())),
            (Keyword::Charset, self.charset.map(Name::to_string)),
            (Keyword::Form, self.form.map(Name::to_string)),
        ]
        .into_iter()
        .filter_map(|(keyword, value)| Some((keyword, value?)))
        .collect()
    }
}
