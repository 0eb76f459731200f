//! Turns a job's type and options into IPP attributes.

use liblp::Text;
use liblp::media_type::{self, MediaType};
use liblp::profile::Profile;
use liblp::ticket::{self, Key, Resolution};

use super::message::{
    BEGIN_COLLECTION, END_COLLECTION, ENUM, JOB_GROUP, KEYWORD, MEDIA_TYPE, MEMBER_NAME, NAME,
    RANGE, RESOLUTION, Request, Response,
};
use super::profile::FINISHINGS;
use crate::Document;

/// What an IPP printer says that it supports.
#[derive(Clone, Debug)]
pub struct Capabilities {
    pub most_copies: u32,
    formats: Vec<String>,
    has_banners: bool,
}

impl Capabilities {
    pub(super) const ATTRIBUTES: &[&str] =
        &["copies-supported", "document-format-supported", "job-sheets-supported"];

    pub fn of(response: &Response) -> Self {
        Self {
            most_copies: response.integer("copies-supported").unwrap_or(1).max(1).unsigned_abs(),
            formats: response.texts("document-format-supported").collect(),
            has_banners: response.texts("job-sheets-supported").count() > 1,
        }
    }
}

/// What a job asks of an IPP printer.
#[derive(Clone, Copy)]
pub struct Ticket<'a> {
    pub title: &'a Text,
    /// `None` for data that is ready for the printer.
    pub content_type: Option<&'a str>,
    pub copies: u32,
    pub options: &'a ticket::Ticket,
    pub profile: Option<&'a Profile>,
}

impl Ticket<'_> {
    /// The most exact name that the printer knows; failing that it is left to say what it lacks.
    fn format(&self, document: &Document, capabilities: &Capabilities) -> &'static str {
        let exact = match self.content_type.map_or(media_type::RAW, MediaType::for_sending) {
            named if named == media_type::TEXT && !document.looks_like_text() => {
                media_type::ANY.name
            }
            named => named.name,
        };
        let knows = |format: &str| {
            capabilities.formats.iter().any(|known| known.eq_ignore_ascii_case(format))
        };
        if knows(exact) || (!knows(media_type::ANY.name) && self.content_type.is_some()) {
            exact
        } else {
            media_type::ANY.name
        }
    }

    pub(super) fn add_to(
        &self,
        request: &mut Request,
        document: &Document,
        capabilities: &Capabilities,
    ) {
        let title = if self.title.is_empty() { &document.name } else { self.title };
        request.text(NAME, "job-name", &title.to_string());
        let format = self
            .options
            .ipp_value(Key::DocumentFormat)
            .unwrap_or_else(|| self.format(document, capabilities).into());
        request.text(MEDIA_TYPE, "document-format", &format);

        let mut job = Request::default();
        if self.copies > 1 {
            job.integer("copies", self.copies as i32);
        }
        for key in [Key::Sides, Key::OutputBin, Key::ColorMode] {
            self.value(key).iter().for_each(|value| job.text(KEYWORD, key.name(), value));
        }
        let no_banner = capabilities.has_banners && self.options.omits_banner();
        // A printer has one sheet, where CUPS names one for each end of the job.
        let start = |both: String| both.split(',').next().map(String::from);
        let asked = self.options.ipp_value(Key::JobSheets).and_then(start);
        let sheets = asked.or(no_banner.then(|| "none".into()));
        sheets.iter().for_each(|sheets| job.text(KEYWORD, "job-sheets", sheets));
        self.add_media(&mut job);
        self.add_finish(&mut job);
        if self.options.values().rendered().is_none() {
            self.add_arrangement(&mut job);
        }
        // Some printers refuse an empty group.
        if !job.is_empty() {
            request.begin(JOB_GROUP);
            request.append(job);
        }
    }

    /// In the printer's own words if they are known, and else in IPP's.
    fn value(&self, key: Key) -> Option<String> {
        let word = self.options.words_for(key).last()?;
        let alone = ticket::Ticket::parse(word.0);
        let values = alone.values();
        let standard = match key {
            Key::Media => {
                values.media().and_then(|media| media.office()).map(|it| it.standard.into())
            }
            Key::Sides => values.sides().map(|sides| sides.keyword().into()),
            Key::ColorMode => values.color_mode().map(|mode| mode.keyword().into()),
            Key::MediaSource => values.media_source().map(ToString::to_string),
            _ => None,
        };
        match self.profile {
            Some(profile) => profile.find(word).map(|chosen| chosen.choice.name.clone()),
            None => standard.or(Some(word.text().into_owned())).filter(|value| !value.is_empty()),
        }
    }

    /// A tray, a kind of paper, or a size without a name needs the collection.
    fn add_media(&self, job: &mut Request) {
        let name = self
            .value(Key::Media)
            .filter(|name| name.contains('_') || !name.starts_with(|it: char| it.is_ascii_digit()));
        let members =
            [Key::MediaSource, Key::MediaType].map(|key| Some((key.name(), self.value(key)?)));
        let size = self.options.values().media().filter(|media| {
            self.profile.is_none_or(|it| it.takes_any_size || it.paper(**media).is_some())
        });
        if members.iter().all(Option::is_none) && (name.is_some() || size.is_none()) {
            return name.iter().for_each(|name| job.text(KEYWORD, "media", name));
        }
        job.add(BEGIN_COLLECTION, "media-col", b"");
        if let Some(size) = size {
            job.text(MEMBER_NAME, "", "media-size");
            job.add(BEGIN_COLLECTION, "", b"");
            for (member, length) in
                [("x-dimension", size.width), ("y-dimension", size.length.unwrap_or(0))]
            {
                job.text(MEMBER_NAME, "", member);
                job.integer("", length as i32);
            }
            job.add(END_COLLECTION, "", b"");
        }
        for (member, value) in members.iter().flatten() {
            job.text(MEMBER_NAME, "", member);
            job.text(KEYWORD, "", value);
        }
        job.add(END_COLLECTION, "", b"");
    }

    fn add_finish(&self, job: &mut Request) {
        let number = |name: &str| {
            FINISHINGS.iter().find(|it| it.0 == name).map(|it| it.1).or(name.parse().ok())
        };
        for (index, number) in self
            .value(Key::Finishings)
            .unwrap_or_default()
            .split(',')
            .filter_map(number)
            .enumerate()
        {
            job.add(ENUM, if index == 0 { "finishings" } else { "" }, &number.to_be_bytes());
        }
        if let Some(Ok(Resolution { across, down })) =
            self.value(Key::Resolution).map(|it| it.parse())
        {
            const PER_INCH: &[u8] = &[3];
            job.add(
                RESOLUTION,
                "printer-resolution",
                &[&across.to_be_bytes(), &down.to_be_bytes(), PER_INCH].concat(),
            );
        }
    }

    fn add_arrangement(&self, job: &mut Request) {
        let values = self.options.values();
        if let Some(&orientation) = values.orientation() {
            job.add(ENUM, "orientation-requested", &(3 + orientation as i32).to_be_bytes());
        }
        values.number_up().iter().for_each(|pages| job.integer("number-up", pages.count() as i32));
        values
            .scaling()
            .iter()
            .for_each(|scaling| job.text(KEYWORD, "print-scaling", scaling.keyword()));
        for (index, range) in values.page_ranges().iter().flat_map(|list| list.ranges()).enumerate()
        {
            let ends = [range.0, range.1]
                .map(|page| i32::try_from(page).unwrap_or(i32::MAX).to_be_bytes());
            job.add(RANGE, if index == 0 { "page-ranges" } else { "" }, &ends.concat());
        }
    }
}
