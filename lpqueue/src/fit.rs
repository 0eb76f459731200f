//! Whether one printer can print a request, and how.

use std::sync::Arc;

use liblp::device::Endpoint;
use liblp::form::Form;
use liblp::language::Language;
use liblp::layout::Layout;
use liblp::printer::Banner;
use liblp::request::Request;
use liblp::ticket::{Key, Ticket};
use liblp::{Name, Problem, Result};
use lpfilter::{Chain, Rendering, Wanted};
use model::settings;
use model::terminfo::PrinterType;

use super::catalogue::Catalogue;
use super::job::SlowFilter;
use crate::options::Sorted;
use crate::printer::{PrinterEntry, Setup};
use crate::rendering::Content;

/// How one printer would print one request.
#[derive(Clone, Debug)]
pub struct Plan {
    pub kind: Arc<PrinterType>,
    /// Of the data as submitted.
    pub content_type: Name,
    pub chain: Chain,
    /// The form's options over the job's over the printer's. Its bytes are the interface's fifth
    /// argument.
    pub ticket: Ticket,
    /// How many copies the interface makes.
    pub copies: u32,
    /// With any alias resolved; none on a printer with wheels.
    pub charset: Option<Name>,
    /// The user asked for no banner, but may not.
    pub forces_banner: bool,
    /// Forms are in the printer's trays, and the data goes out with no word from us on the tray.
    pub chooses_its_tray: bool,
    /// While forms are in trays, the word for the banner's source.
    pub banner_source: Option<String>,
    /// The fast filter is the renderer, whose labels can leave as they are made.
    pub is_streamed: bool,
    /// At admission, the options that will have no effect.
    pub unmet: Vec<Problem>,
}

impl Plan {
    pub(crate) fn slow_filter(&self) -> Option<SlowFilter> {
        let pipeline = self.chain.slow.as_deref()?.into();
        Some(SlowFilter { pipeline, printer_type: self.kind.name.clone() })
    }
}

/// How much of a request to check.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Checks {
    /// Before the data has come, so that its type is not known.
    Early,
    Admission,
    /// As at admission, with the renderer even where it would change nothing.
    Preview,
    /// It is in the queue, where a `reject` does not concern it.
    Queued,
}

pub(crate) fn wanted_charset<'a>(request: &'a Request, form: Option<&'a Form>) -> Option<&'a Name> {
    request.settings.charset.as_ref().or(form.and_then(|form| form.charset.as_ref()))
}

pub(crate) struct Fit<'a> {
    catalogue: &'a Catalogue,
    request: &'a Request,
    entry: &'a PrinterEntry,
    form: Option<&'a Form>,
    /// The request's, as this printer is to read them.
    options: Ticket,
}

impl<'a> Fit<'a> {
    pub fn new(
        catalogue: &'a Catalogue,
        request: &'a Request,
        entry: &'a PrinterEntry,
        form: Option<&'a Form>,
    ) -> Self {
        let typed = &request.settings.options;
        let options = match entry.setup.answers_for_options() {
            true => entry
                .setup
                .as_its_driver_reads(typed.with_flags_as_options().with_media_lists_apart()),
            false => typed.clone(),
        };
        Self { catalogue, request, entry, form, options }
    }

    fn setup(&self) -> &Setup {
        &self.entry.setup
    }

    /// The job's form, if the renderer is to add overlays or parts for it.
    fn form_with_sheets(&self) -> Option<&'a Form> {
        self.form.filter(|form| !form.sheets.is_plain() && !self.request.is_alignment)
    }

    /// The checks that need no content type. Returns the printer's types that pass them.
    pub fn able_types(&self) -> Result<Vec<Arc<PrinterType>>> {
        let setup = self.setup();
        if self.request.is_alignment {
            return Ok(setup.types.clone());
        }
        if !self.catalogue.may_print(setup, &self.request.owner) {
            return Err(Problem::not_allowed_on(&self.request.settings.destination));
        }
        if let (Some(refusal), Some(_)) =
            (&setup.policy.no_remote_jobs, &self.request.owner.user.system)
        {
            return Err(refusal.clone());
        }
        self.check_stock()?;
        let user_layout = self.options.layout()?;
        let shortfall = |kind: &PrinterType| {
            let mut failed =
                setup.shortfall(kind, user_layout, self.request.settings.charset.as_ref());
            failed
                .extend(self.form.map(|form| setup.form_shortfall(kind, form)).unwrap_or_default());
            failed
        };
        let able: Vec<_> =
            setup.types.iter().filter(|kind| shortfall(kind).is_empty()).cloned().collect();
        if able.is_empty() {
            return Err(setup.cannot_handle(&shortfall(&setup.types[0])));
        }
        Ok(able)
    }

    fn check_stock(&self) -> Result<()> {
        let (setup, mounted) = (self.setup(), &self.entry.switches);
        let unusable = |name: &Name, flag: &str| {
            Err(Problem::new(
                "The form or print wheel can't be used.",
                format!(
                    "Allow \"{name}\" on the printer with lpadmin -p {} {flag}{name}.",
                    setup.printer.name
                ),
            ))
        };
        if let Some(Form { name, .. }) = self.form
            && !setup.printer.forms.permits_name(name)
            && !mounted.has_mounted(name)
        {
            return unusable(name, "-f allow:");
        }
        self.form_with_sheets().map_or(Ok(()), |form| self.entry.check_sheets(form))?;
        match wanted_charset(self.request, self.form) {
            Some(wheel) if self.entry.lacks_wheel(Some(wheel)) && !setup.lists_wheel(wheel) => {
                unusable(wheel, "-S ")
            }
            _ => Ok(()),
        }
    }

    /// Form, else user, else the printer's defaults that the type can do.
    fn layout(&self, kind: &PrinterType) -> Result<Layout> {
        if let Some(form) = self.form {
            return Ok(form.layout());
        }
        let chosen = self.options.layout()?;
        let mut layout = chosen.or(self.setup().printer.layout);
        settings::layout_controls(kind, layout)
            .failed
            .iter()
            .for_each(|failed| failed.clear_in(&mut layout));
        let is_stock = self.setup().answers_for_options();
        Ok(if is_stock {
            settings::with_fitting_pitch(kind, chosen.or(layout))
        } else {
            chosen.or(layout)
        })
    }

    fn unfiltered(&self, content_type: &Name, types: &[Arc<PrinterType>]) -> Chain {
        let named = types.iter().find(|kind| kind.name == *content_type);
        Chain {
            slow: None,
            fast: None,
            printer_type: named.unwrap_or(&types[0]).name.clone(),
            output_type: content_type.clone(),
            makes_copies: false,
            uses_filter_count: 0,
            is_rendered: false,
        }
    }

    fn chain(
        &self,
        content: &Content,
        types: &[Arc<PrinterType>],
        copies: u32,
        rendering: Option<Rendering>,
    ) -> Result<Chain> {
        let (settings, printer) = (&self.request.settings, &self.setup().printer);
        let content_type = &content.content_type;
        if settings.raw && !self.setup().takes(content_type) && !content.is_ready() {
            return Err(Problem::new(
                format!(
                    "Printer \"{}\" does not take {content_type} data without a filter.",
                    printer.name
                ),
                "Leave -r out, or name the data's type with -T.",
            ));
        }
        if settings.is_raw() {
            return Ok(self.unfiltered(content_type, types));
        }
        let printer_types: Vec<_> = types.iter().map(|kind| kind.name.clone()).collect();
        let wanted = Wanted {
            content_type,
            printer: &printer.name,
            printer_types: &printer_types,
            printer_content_types: &content.taken_types(),
            modes: &settings.modes,
            pages: settings.pages.as_ref(),
            copies,
            layout: self.layout(&types[0])?,
            charset: wanted_charset(self.request, self.form),
            form: settings.form.as_ref(),
            all_fast: self.request.is_alignment,
            rendering,
        };
        let filters = &self.catalogue.filters;
        filters.plan(&wanted).or_else(|problem| match self.request.is_alignment {
            true => filters.plan(&Wanted { pages: None, ..wanted }),
            false if content.is_ready() && settings.pages.is_some() => Err(Problem {
                remedy: "Leave -P out: the data is in the printer's own language.".into(),
                ..problem
            }),
            false => Err(problem),
        })
    }

    /// `-n`, or else `copies=` where no script or LPD server is given that word as well.
    fn copies(&self, ticket: &Ticket) -> u32 {
        let (setup, given) = (self.setup(), self.request.settings.copies.count());
        let is_ipp = setup.model == Some("raw")
            && matches!(setup.printer.device.endpoint(), Endpoint::Ipp(_));
        let option = ticket
            .values()
            .copies()
            .filter(|_| given == 1 && (setup.answers_for_options() || is_ipp));
        option.filter(|_| !self.request.is_alignment).map_or(given, |copies| copies.count())
    }

    /// The argument of the renderer's `-o`.
    fn rendering_options(
        &self,
        content: &Content,
        sorted: &Sorted,
        ticket: &Ticket,
        charset: Option<&Name>,
    ) -> Vec<u8> {
        let mut own = self.setup().own_words(charset);
        own.extend(
            ticket
                .layout()
                .into_iter()
                .flat_map(Layout::entries)
                .map(|(key, value)| format!("{key}={value}")),
        );
        own.extend(content.runs_on(ticket).then(|| "nofilebreak".into()));
        own.extend(content.sets_the_printer_up().then(|| Key::KeepSetup.name().into()));
        own.extend((!self.entry.switches.trays.is_empty()).then(|| Key::FixedSource.name().into()));
        let edition = self.form_with_sheets().map(|form| liblp::sheets::digest(&form.sheets));
        own.extend(edition.map(|it| format!("{}={it}", Key::FormSheets.name())));
        let copies = self.copies(ticket);
        own.extend(
            (copies > 1 && content.leaves_copies_to_printer(ticket))
                .then(|| format!("copies={copies}")),
        );
        let given =
            sorted.kept.iter().copied().chain(ticket.words_for(Key::CodePage)).map(|word| word.0);
        bstr::join(" ", own.iter().map(String::as_bytes).chain(given))
    }

    pub fn plan(&self, types: &[Arc<PrinterType>], checks: Checks) -> Result<Plan> {
        let (setup, settings) = (self.setup(), &self.request.settings);
        let content = Content::of(setup, self.request)?;
        let may_omit_banner =
            setup.printer.banner != Banner::Required || self.request.owner.is_administrator;
        let charset =
            wanted_charset(self.request, self.form).map(|it| setup.printer.resolve_charset(it));
        let asked = self.ticket(self.layout(&types[0])?, may_omit_banner);
        let words = asked.words().filter(|_| setup.answers_for_options());
        let (sorted, copies) =
            (setup.sort_options(words, !content.is_ready()), self.copies(&asked));
        self.entry.check_source(self.form, &asked, &sorted.kept)?;
        let mut chain = match content.rendered_types(&asked) {
            _ if checks == Checks::Early => self.unfiltered(&content.content_type, types),
            None => self.chain(&content, types, copies, None)?,
            Some(content_types) => {
                let options = &self.rendering_options(&content, &sorted, &asked, charset);
                let is_needed = checks == Checks::Preview
                    || self.form_with_sheets().is_some()
                    || content.needs_rendering(&sorted, asked.layout()?);
                let rendering = Rendering { content_types: &content_types, options, is_needed };
                self.chain(&content, types, copies, Some(rendering))?
            }
        };
        if let (Some(refusal), Some(_)) = (&setup.policy.no_fast_filters, &chain.fast) {
            return Err(refusal.clone());
        }
        let is_in_our_hands = chain.is_rendered && content.can_be_changed();
        if let Some(form) =
            self.form_with_sheets().filter(|_| checks != Checks::Early && !is_in_our_hands)
        {
            return Err(Problem::new(
                format!(
                    "Form \"{}\" has overlays or parts, which can't be added to data that goes to printer \"{}\" as it is.",
                    form.name, setup.printer.name
                ),
                "Send text, PDF or PostScript, and leave -o raw out.",
            ));
        }
        let is_streamed = checks != Checks::Preview && self.can_stream(&content, &chain, &asked);
        if is_streamed {
            chain.fast = chain.slow.take();
        }
        let kind =
            types.iter().find(|kind| kind.name == chain.printer_type).unwrap_or(&types[0]).clone();
        if chain.fast.is_none()
            && (chain.uses_filter_count == 0 || chain.output_type == *"postscript")
        {
            chain.fast = self.postscript_driver(&kind).map(Into::into);
        }
        let mut ticket = match kind.name == types[0].name {
            true => asked.clone(),
            false => self.ticket(self.layout(&kind)?, may_omit_banner),
        };
        if chain.is_rendered {
            chain.makes_copies |= content.leaves_copies_to_printer(&asked);
            ticket = ticket.with(Key::Rendered.name());
            if content.runs_on(&asked) {
                chain.output_type = Name::fixed("simple");
            }
        }
        let mut unmet = match checks {
            Checks::Admission | Checks::Preview => {
                let mut unmet = setup.complaints(sorted, chain.is_rendered, &self.options);
                unmet.extend(self.entry.changed_source(&self.options, &asked));
                unmet
            }
            Checks::Early | Checks::Queued => Vec::new(),
        };
        if let Some(problem) = unmet.first().filter(|_| asked.is_strict()) {
            return Err(Problem {
                cause: format!("{} It is refused under -o strict.", problem.cause),
                ..problem.clone()
            });
        }
        if checks == Checks::Admission {
            unmet.extend(setup.banner_shortfall(&self.options));
        }
        let has_forms_in_trays = !self.entry.switches.trays.is_empty();
        let defaults = || setup.defaults();
        let banner_source = has_forms_in_trays.then(|| self.entry.plain_source(&defaults()));
        if banner_source == Some(None) {
            ticket = ticket.with(Key::NoBanner.name());
        }
        let chooses_its_tray = has_forms_in_trays
            && (settings.is_raw() || (setup.answers_for_options() && !is_in_our_hands));
        let own = self.form.map(|form| &form.name);
        if let Some(other) = self.entry.switches.forms().find(|it| Some(*it) != own)
            && chooses_its_tray
            && checks == Checks::Admission
        {
            unmet.push(Problem::new(
                format!("The job waits while form \"{other}\" is in a tray of printer \"{}\", since it might draw from it.", setup.printer.name),
                "Have the form unmounted, or send text, PDF, PostScript or PCL 5 without -o raw.",
            ));
        }
        Ok(Plan {
            chooses_its_tray,
            banner_source: banner_source.flatten(),
            is_streamed,
            content_type: content.content_type,
            ticket,
            copies: if chain.makes_copies { 1 } else { copies },
            charset: charset.filter(|_| !kind.has_wheels()).cloned(),
            forces_banner: !may_omit_banner && !setup.printer.prints_banner(&settings.options),
            unmet,
            chain,
            kind,
        })
    }

    /// Whether the renderer alone makes all that a label printer is sent, in one run.
    fn can_stream(&self, content: &Content, chain: &Chain, ticket: &Ticket) -> bool {
        let setup = self.setup();
        setup.language().is_some_and(Language::is_for_labels)
            && (chain.has_preview() && chain.uses_filter_count == 1)
            && (ticket.omits_banner() && setup.policy.no_fast_filters.is_none())
            && (self.request.documents.len() == 1 && self.form_with_sheets().is_none())
            && (self.copies(ticket) == 1 || content.leaves_copies_to_printer(ticket))
    }

    /// The filter that the standard model uses for a PostScript printer when the job has none.
    fn postscript_driver(&self, kind: &PrinterType) -> Option<&'static str> {
        let printer = &self.setup().printer;
        let device = &printer.device;
        let may_be_serial = !device.is_null()
            && printer.remote.terminal.is_none()
            && device.path().is_some_and(|path| path.starts_with("/dev"));
        match self.setup().model {
            _ if self.request.settings.is_raw() => None,
            Some("standard" | "PS") if kind.reverses_pages() => Some("postior"),
            Some("standard" | "PS") if kind.reports_status() && may_be_serial => Some("postio"),
            _ => None,
        }
    }

    /// One list in which later words win.
    fn ticket(&self, layout: Layout, may_omit_banner: bool) -> Ticket {
        let (printer, settings) = (&self.setup().printer, &self.request.settings);
        let mut words: Vec<Vec<u8>> =
            self.setup().defaults().words().map(|word| word.0.into()).collect();
        if !printer.stty.is_empty() {
            words.push([b"stty='", printer.stty.as_bytes(), b"'"].concat());
        }
        let users = || self.options.words();
        words.extend(
            users()
                .filter(|word| may_omit_banner || Key::of(*word) != Some(Key::NoBanner))
                .filter(|word| {
                    self.form_with_sheets().is_none() || Key::of(*word) != Some(Key::NoFilebreak)
                })
                .map(|word| word.0.to_vec()),
        );
        // A site's script may not know `nb`.
        let is_unwanted = !printer.prints_banner(&self.options);
        if may_omit_banner
            && is_unwanted
            && (printer.banner == Banner::Never || !self.options.omits_banner())
            && !users().any(|word| word.0 == b"nobanner")
        {
            words.push("nobanner".into());
        }
        words.extend(layout.entries().map(|(key, value)| format!("{key}={value}").into_bytes()));
        if settings.is_raw() {
            words.push("stty=-opost".into());
        }
        let ticket = Ticket::of_words(words);
        let paper = self.entry.paper_words(self.form, &ticket);
        paper.iter().fold(ticket, |ticket, word| ticket.with(word))
    }
}
