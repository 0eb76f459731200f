//! Turns a request and a printer into the pipelines that convert the one for the other.

use liblp::layout::PageList;
use liblp::{Name, Result};

use crate::filter::{Filter, Speed};
use crate::search::{Demand, Miss, Route, Search};
use crate::shell_text::ShellText;
use crate::table::FilterTable;
use crate::template::Keyword;
use crate::wanted::{UNKNOWN, Wanted};
use crate::{factory, refusal};

/// The filter pipelines chosen for one request on one printer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// Shell text to run ahead of printing.
    pub slow: Option<Vec<u8>>,
    /// Shell text for the interface's `FILTER`.
    pub fast: Option<Vec<u8>>,
    /// Which of the printer's types is used.
    pub printer_type: Name,
    /// What reaches the port.
    pub output_type: Name,
    /// A filter makes the copies, so the interface prints once.
    pub makes_copies: bool,
    pub uses_filter_count: usize,
    /// A filter has been given the options of the [`crate::Rendering`].
    pub is_rendered: bool,
}

impl Chain {
    /// Whether its slow part ends in the stock renderer, which can draw the sheets.
    pub fn has_preview(&self) -> bool {
        let last = self.slow.as_deref().and_then(|it| it.rsplit(|byte| *byte == b'|').next());
        self.is_rendered && last.is_some_and(|it| it.trim_ascii().starts_with(b"lprender "))
    }
}

impl FilterTable {
    /// The best chain, or a refusal that says what found no filter.
    pub fn plan(&self, wanted: &Wanted) -> Result<Chain> {
        let demands = wanted.demands()?;
        let terminfo_types: Vec<_> =
            wanted.types().iter().filter(|one| **one != *UNKNOWN).collect();
        let plain = self.route(wanted, &demands, &terminfo_types);
        let Some(rendering) = wanted.rendering.filter(|it| it.is_needed || plain.is_err()) else {
            return self.assemble(wanted, &plain?);
        };
        let to_language = Wanted { printer_content_types: rendering.content_types, ..*wanted };
        let demands = [&demands[..], &[(Keyword::Options, rendering.options)]].concat();
        match (self.route(&to_language, &demands, &terminfo_types), plain) {
            (Ok(rendered), Ok(plain)) if self.leaves_out_a_sites_filter(&rendered, &plain) => {
                self.assemble(wanted, &plain)
            }
            (Ok(route), _) | (Err(_), Ok(route)) => self.assemble(wanted, &route),
            (Err(problem), Err(_)) if problem.remedy.starts_with("Install") => Err(problem),
            (Err(_), Err(problem)) => Err(problem),
        }
    }

    /// A fast filter cannot come before a renderer either, since it may need the port.
    fn leaves_out_a_sites_filter(&self, rendered: &Route, plain: &Route) -> bool {
        plain.steps.iter().any(|step| {
            let filter = &self.index.filters[step.position];
            let is_kept = rendered.steps.iter().any(|other| other.position == step.position);
            !factory::is_stock(filter) && (!is_kept || filter.speed == Speed::Fast)
        })
    }

    fn route<'a>(
        &'a self,
        wanted: &Wanted<'a>,
        demands: &'a [Demand<'a>],
        terminfo_types: &'a [&'a Name],
    ) -> Result<Route<'a>> {
        if let Some(printer_type) = wanted.direct_type().filter(|_| demands.is_empty()) {
            return Ok(Route::direct(printer_type));
        }
        let miss = match self.best_route(wanted, demands, terminfo_types, false) {
            Ok(route) => return Ok(route),
            Err(miss) if self.installation.is_complete() => miss,
            Err(_) => match self.best_route(wanted, demands, terminfo_types, true) {
                Ok(route) => return Err(refusal::for_missing_packages(self, &route)),
                Err(miss) => miss,
            },
        };
        Err(refusal::for_miss(self, wanted, demands, miss))
    }

    fn best_route<'a>(
        &'a self,
        wanted: &Wanted<'a>,
        demands: &'a [Demand<'a>],
        terminfo_types: &'a [&'a Name],
        assume_installed: bool,
    ) -> Result<Route<'a>, Miss> {
        let mut miss = Miss::default();
        // For a printer that takes any type, prefer a chain that leaves the content type unchanged.
        for keep_type in [true, false].into_iter().filter(|keep| !keep || wanted.takes_any()) {
            let routes = wanted.types().iter().filter_map(|printer_type| {
                let listed = wanted.printer_content_types.iter().filter(|one| !one.is_any());
                let mut targets: Vec<_> = [printer_type].into_iter().chain(listed).collect();
                targets.retain(|target| **target != *UNKNOWN);
                let search = Search {
                    table: self,
                    content_type: wanted.content_type,
                    printer: wanted.printer,
                    printer_type,
                    terminfo_types,
                    targets: if keep_type { vec![wanted.content_type] } else { targets },
                    may_end_anywhere: wanted.takes_any() && !keep_type,
                    demands,
                    assume_installed,
                };
                let note = |this: &Miss| {
                    miss.reaches_printer |= this.reaches_printer;
                    miss.met |= this.met;
                };
                search.run().inspect_err(note).ok()
            });
            if let Some(route) = routes.min_by_key(Route::cost) {
                return Ok(route);
            }
        }
        Err(miss)
    }

    fn assemble(&self, wanted: &Wanted, route: &Route) -> Result<Chain> {
        let settings = wanted.settings(route.printer_type);
        let copies = (wanted.copies > 1).then(|| wanted.copies.to_string());
        let mut copies = copies.as_deref();
        let mut pages = wanted.pages.map(PageList::as_str);
        let (mut modes, mut options) =
            (wanted.modes.to_vec(), wanted.rendering.map(|it| it.options));
        let (mut stages, mut slow_count) = (Vec::new(), 0);
        for step in &route.steps {
            let filter = &self.index.filters[step.position];
            let mut values = vec![
                (Keyword::Input, step.input.as_bytes()),
                (Keyword::Output, step.output.as_bytes()),
            ];
            values.extend(settings.iter().map(|(keyword, value)| (*keyword, value.as_bytes())));
            // A renderer must not turn the page that an earlier filter has turned.
            let given =
                wanted.modes.iter().filter(|mode| !filter.renders() || modes.contains(mode));
            values.extend(given.map(|mode| (Keyword::Modes, mode.as_bytes())));
            modes.retain(|mode| !filter.has_template_for(Keyword::Modes, mode.as_bytes()));
            let taken = options.take_if(|_| filter.renders());
            values.extend(taken.map(|options| (Keyword::Options, options)));
            // Pages and copies go to the first filter that takes them, or they would compound.
            for (keyword, left) in [(Keyword::Pages, &mut pages), (Keyword::Copies, &mut copies)] {
                let taken =
                    left.take_if(|value| filter.has_template_for(keyword, value.as_bytes()));
                values.extend(taken.map(|value| (keyword, value.as_bytes())));
            }
            let stage = self.stage(filter, &values);
            stages.push(stage.map_err(|why| why.at(format_args!("Filter \"{}\"", filter.name)))?);
            if filter.speed == Speed::Slow && !wanted.all_fast {
                slow_count = stages.len();
            }
        }
        let pipeline = |stages: &[Vec<u8>]| (!stages.is_empty()).then(|| bstr::join(" | ", stages));
        Ok(Chain {
            slow: pipeline(&stages[..slow_count]),
            fast: pipeline(&stages[slow_count..]),
            printer_type: route.printer_type.clone(),
            output_type: route.steps.last().map_or(wanted.content_type, |last| last.output).clone(),
            makes_copies: wanted.copies > 1 && copies.is_none(),
            uses_filter_count: stages.len(),
            is_rendered: wanted.rendering.is_some() && options.is_none(),
        })
    }

    fn stage(&self, filter: &Filter, values: &[(Keyword, &[u8])]) -> Result<Vec<u8>> {
        let mut text = ShellText::default();
        text.push_syntax(&self.installation.resolve(filter.command.as_bytes()));
        for template in &filter.templates {
            for (_, value) in values.iter().filter(|(key, value)| template.matches(*key, value)) {
                template.expand(value, &mut text)?;
            }
        }
        text.finish()
    }
}
