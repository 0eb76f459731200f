//! What a printer whose language is known makes of a request's data.

use liblp::language::Language;
use liblp::layout::Layout;
use liblp::request::Request;
use liblp::ticket::{Key, Ticket};
use liblp::{Name, Problem, Result};
use lpfilter::detect::Data;
use model::Treatment;

use crate::options::Sorted;
use crate::printer::Setup;

/// One request's data on one printer.
pub(crate) struct Content<'a> {
    setup: &'a Setup,
    request: &'a Request,
    data: Data,
    pub content_type: Name,
}

fn is_code_page(content_type: &str) -> bool {
    let is_multibyte = ["gb18030", "shift-jis", "big5", "euc-kr"].contains(&content_type);
    is_multibyte
        || (Treatment::for_content(content_type) == Treatment::Text
            && !["simple", "text"].contains(&content_type))
}

impl Setup {
    /// The language that jobs are rendered in, if they are.
    pub fn language(&self) -> Option<Language> {
        let is_stock =
            matches!(self.model, Some("standard" | "PS" | "everywhere")) && !self.is_edited;
        let [kind] = &self.types[..] else { return None };
        kind.language().filter(|_| is_stock && !self.printer.content_types.iter().any(Name::is_any))
    }

    pub(crate) fn takes(&self, content_type: &str) -> bool {
        let mut taken = self.printer.content_types.iter().chain(&self.printer.printer_types);
        taken.any(|taken| taken == content_type || taken.is_any())
            || (content_type == "postscript" && self.types[0].is_postscript())
    }

    /// The words that tell the renderer of the printer itself.
    pub fn own_words(&self, charset: Option<&Name>) -> Vec<String> {
        let (printer, kind) = (&self.printer, &self.types[0]);
        let is_pcl = kind.language() == Some(Language::Pcl);
        let number = charset.filter(|_| is_pcl).and_then(|name| kind.charset_number(name));
        let selected = number.and_then(|number| kind.charset_names().find(|it| it.0 == number));
        let listed = printer.content_types.iter().find(|it| is_code_page(it));
        let code_page =
            selected.as_ref().map(|it| &it.1).or(listed).map(|it| format!("code-page={it}"));
        code_page
            .into_iter()
            .chain(printer.profile.as_ref().map(|_| format!("profile={}", printer.name)))
            .collect()
    }
}

impl<'a> Content<'a> {
    /// A site's own script gets `simple`, as it always did.
    pub fn of(setup: &'a Setup, request: &'a Request) -> Result<Self> {
        let data = request.detected_type.as_deref().and_then(Data::named).unwrap_or(Data::Plain);
        let settings = &request.settings;
        let name = if data == Data::Eps { "postscript" } else { data.name() };
        let is_listed = setup.printer.content_types.iter().any(|listed| listed == name);
        let recognised = match (data, setup.language()) {
            _ if setup.model.is_none() || settings.content_type.is_some() => "simple",
            (Data::PostScript | Data::Eps | Data::Pdf, _) if !settings.raw || setup.takes(name) => {
                name
            }
            (Data::Text | Data::PostScript | Data::Eps | Data::Pdf, _) => "simple",
            (Data::Escp, Some(language)) if data.is_ready_for(language) => language.content_type(),
            (Data::Escpos, Some(Language::Escpos)) if !is_listed => "simple",
            (_, language) if is_listed || language.is_some_and(|it| data.is_ready_for(it)) => name,
            (_, Some(language)) if !settings.is_raw() && !data.is_text_for(language) => {
                match data.has_pages() {
                    true => name,
                    false => return Err(foreign(data, &setup.printer.name)),
                }
            }
            _ => "simple",
        };
        let content_type = settings.content_type.clone().unwrap_or(Name::fixed(recognised));
        Ok(Self { setup, request, data, content_type })
    }

    pub fn sets_the_printer_up(&self) -> bool {
        self.data == Data::PclText
    }

    fn is_text(&self) -> bool {
        self.content_type == *"simple" || is_code_page(&self.content_type)
    }

    /// Whether it is in the printer's language, and so has no pages that could be arranged.
    pub fn is_ready(&self) -> bool {
        let is_own = |language: Language| {
            let named = Data::named(&self.content_type).is_some_and(|it| it.is_ready_for(language));
            named
                || ((language.is_dot_matrix() || language.is_thermal())
                    && self.content_type == *language.content_type())
                || (self.is_text() && self.data.is_ready_for(language))
        };
        self.setup.language().is_some_and(is_own)
    }

    /// Whether the renderer can give it overlays and a tray. It reads no commands but PCL's.
    pub fn can_be_changed(&self) -> bool {
        match self.data {
            Data::Pjl | Data::EscpText | Data::Escp | Data::Escpos => false,
            _ => !self.is_ready() || self.setup.language() == Some(Language::Pcl),
        }
    }

    /// What the printer takes without a renderer.
    pub fn taken_types(&self) -> Vec<Name> {
        let mut taken = self.setup.printer.content_types.clone();
        if let Some(language) = self.setup.language() {
            taken.retain(|it| language.prints_text() || it != "simple");
            let is_own =
                language != Language::PostScript && self.content_type == *language.content_type();
            taken.extend((is_own || self.is_ready()).then(|| self.content_type.clone()));
        }
        taken
    }

    /// The types in which a rendered chain may end, unless the data is to go as it always did.
    pub fn rendered_types(&self, ticket: &Ticket) -> Option<Vec<Name>> {
        let (language, listed) = (self.setup.language()?, &self.setup.printer.content_types);
        let own = Name::fixed(language.content_type());
        let is_for_the_printer =
            listed.contains(&self.content_type) && !self.is_text() && self.content_type != own;
        let keeps_its_bytes = self.is_text()
            && language.prints_text()
            && Treatment::for_line(&ticket.stty()) == Some(Treatment::AsIs);
        // PostScript goes on through the filters for fonts and for the line.
        let end = if language == Language::PostScript && !listed.contains(&own) {
            Name::fixed("PS")
        } else {
            own
        };
        (!is_for_the_printer && !keeps_its_bytes && !self.request.settings.is_raw())
            .then(|| vec![end])
    }

    /// Whether the renderer would change anything.
    pub fn needs_rendering(&self, sorted: &Sorted, layout: Layout) -> bool {
        let (settings, language) = (&self.request.settings, self.setup.language());
        let is_postscript = language == Some(Language::PostScript)
            && self.content_type == *"postscript"
            && self.data != Data::Eps;
        let is_plain = self.data == Data::Plain
            && self.content_type == *"simple"
            && language.is_some_and(Language::prints_text)
            && layout.is_empty()
            && settings.modes.is_empty()
            && settings.pages.is_none();
        let has_options = !sorted.kept.is_empty() || self.setup.printer.profile.is_some();
        has_options || !(is_plain || is_postscript || (self.is_ready() && !self.is_text()))
    }

    /// Whether each file goes on where the last one ends, so that only the interface ends the page.
    pub fn runs_on(&self, ticket: &Ticket) -> bool {
        let is_asked =
            ticket.values().no_filebreak().is_some() || ticket.values().alignment().is_some();
        let has_pages = Data::named(&self.content_type).is_some_and(Data::has_pages);
        is_asked
            && !has_pages
            && !self.is_ready()
            && self.setup.language().is_some_and(Language::prints_text)
    }

    /// Whether the printer, given the job once, makes the copies in the order that was asked for.
    pub fn leaves_copies_to_printer(&self, ticket: &Ticket) -> bool {
        if self.setup.language().is_some_and(Language::is_for_labels) {
            return ticket.values().collate() != Some(&true);
        }
        let collates = self
            .setup
            .printer
            .profile
            .as_ref()
            .is_some_and(|it| it.features_for(Key::Collate).next().is_some());
        matches!(self.setup.language(), Some(Language::Pcl | Language::Pdf | Language::PostScript))
            && !self.runs_on(ticket)
            && (ticket.values().collate() == Some(&false)
                || (collates && self.request.documents.len() == 1))
    }
}

fn foreign(data: Data, printer: &Name) -> Problem {
    Problem::new(
        format!(
            "The data seems to be {}, which printer \"{printer}\" can't print.",
            data.description()
        ),
        "Send it as text, PDF or a picture. If the printer does understand it, add -o raw.",
    )
}
