//! The code that chooses paper, tray and sides: a PPD's own, or what most printers understand.

use std::io::{self, BufRead, BufReader, Read, Write};

use bstr::ByteSlice;
use liblp::options::Word;
use liblp::profile::{Chosen, Profile};
use liblp::ticket::{MediaSource, Sides};
use lpfilter::detect::job_prefix;

use crate::job::Job;
use crate::measure::Paper;
use crate::streams::{copy, read_block};

struct Feature {
    name: String,
    choice: String,
    code: String,
    /// The job has asked for it, so the document's own choice gives way.
    is_asked_for: bool,
}

/// What goes into and around a document.
#[derive(Default)]
pub struct Setup {
    features: Vec<Feature>,
    before: String,
    after: String,
}

impl Setup {
    pub fn new(job: &Job, paper: Option<Paper>) -> Self {
        let mut setup = match &job.profile {
            Some(profile) => Self::of_profile(job, profile, paper),
            None => Self::usual(job, paper),
        };
        if job.copies() > 1 {
            let entries = format!("/NumCopies {} /Collate {}", job.copies(), job.collates());
            setup.ask("NumCopies", &job.copies().to_string(), &entries);
        }
        setup
    }

    fn ask(&mut self, name: &str, choice: &str, entries: &str) {
        let code = format!("<< {entries} >> setpagedevice");
        self.features.push(Feature {
            name: name.into(),
            choice: choice.into(),
            code,
            is_asked_for: true,
        });
    }

    fn ask_for_paper(&mut self, paper: Paper) {
        self.ask(
            "PageSize",
            paper.name(),
            &format!("/PageSize [{} {}]", paper.width, paper.height),
        );
    }

    fn ask_for_source(&mut self, source: &MediaSource) {
        match source {
            MediaSource::Manual => self.ask("ManualFeed", "True", "/ManualFeed true"),
            MediaSource::Tray(number) => {
                let entries = format!("/ManualFeed false /MediaPosition {}", number - 1);
                self.ask("InputSlot", &format!("Tray{number}"), &entries);
            }
            _ => {}
        }
    }

    /// For a change of tray between two pages.
    pub fn of_source(job: &Job, source: &MediaSource) -> Self {
        let (mut setup, word) = (Self::default(), format!("media-source={source}"));
        match job.profile.as_ref().and_then(|profile| profile.find(Word(word.as_bytes()))) {
            Some(Chosen { feature, choice, .. }) if !feature.is_job_control => {
                let (name, code) = (feature.name.clone(), choice.code.clone());
                setup.features.push(Feature {
                    name,
                    choice: choice.name.clone(),
                    code,
                    is_asked_for: true,
                });
            }
            _ if *source == MediaSource::Auto => {
                setup.ask("InputSlot", "Auto", "/MediaPosition null")
            }
            _ => setup.ask_for_source(source),
        }
        setup
    }

    fn usual(job: &Job, paper: Option<Paper>) -> Self {
        let (mut setup, values) = (Self::default(), job.values());
        paper.into_iter().for_each(|paper| setup.ask_for_paper(paper));
        values.media_source().into_iter().for_each(|source| setup.ask_for_source(source));
        if let Some(kind) = values.media_type().map(|kind| kind.as_media_type()) {
            let plain: String = kind.chars().filter(char::is_ascii_alphanumeric).collect();
            setup.ask("MediaType", &plain, &format!("/MediaType ({plain})"));
        }
        match values.sides() {
            Some(Sides::One) => setup.ask("Duplex", "None", "/Duplex false"),
            Some(Sides::TwoLongEdge) => {
                setup.ask("Duplex", "DuplexNoTumble", "/Duplex true /Tumble false")
            }
            Some(Sides::TwoShortEdge) => {
                setup.ask("Duplex", "DuplexTumble", "/Duplex true /Tumble true")
            }
            None => {}
        }
        if values.color_mode().is_some_and(|mode| mode.is_grey()) {
            setup.ask("ColorModel", "Gray", "/ProcessColorModel /DeviceGray");
        }
        if let Some(dots) = values.resolution() {
            let entries = format!("/HWResolution [{} {}]", dots.across, dots.down);
            setup.ask("Resolution", &format!("{}dpi", dots.across), &entries);
        }
        setup
    }

    fn of_profile(job: &Job, profile: &Profile, paper: Option<Paper>) -> Self {
        let (mut setup, mut job_control) = (Self::default(), String::new());
        let size = paper.map(|paper| format!("media={}x{}pt", paper.width, paper.height));
        let ticket = size.map_or(job.ticket.clone(), |word| job.ticket.with(&word));
        for chosen in profile.selection(&ticket) {
            let (name, choice) = (chosen.feature.name.clone(), chosen.choice.name.clone());
            let (code, is_asked_for) = (chosen.choice.code.clone(), chosen.is_asked_for);
            match chosen.feature.is_job_control {
                true => job_control += &code,
                false => setup.features.push(Feature { name, choice, code, is_asked_for }),
            }
        }
        if let Some(paper) = paper.filter(|paper| profile.paper(paper.media()).is_none()) {
            setup.ask_for_paper(paper);
        }
        if let Some([begin, enter, end]) = &profile.job_control {
            (setup.before, setup.after) = (format!("{begin}{job_control}{enter}"), end.clone());
        }
        setup
    }

    pub fn write_features(&self, output: &mut dyn Write) -> io::Result<()> {
        for Feature { name, choice, code, .. } in
            self.features.iter().filter(|it| !it.code.trim().is_empty())
        {
            // A printer that lacks the feature prints without it.
            let comment = format!("%%BeginFeature: *{name} {choice}");
            writeln!(output, "mark {{\n{comment}\n{code}\n%%EndFeature\n}} stopped cleartomark")?;
        }
        Ok(())
    }

    fn overrides(&self, line: &[u8]) -> bool {
        let name = line
            .strip_prefix(b"%%BeginFeature:")
            .and_then(|rest| rest.fields_with(|it| it.is_whitespace()).next());
        let name = name.map(|name| if name == b"*PageRegion" { b"PageSize" } else { &name[1..] });
        self.features.iter().any(|it| it.is_asked_for && name == Some(it.name.as_bytes()))
    }

    /// Copies a document, with the features at the start of its setup.
    pub fn add_to(&self, mut document: impl Read, output: &mut dyn Write) -> io::Result<()> {
        if self.features.is_empty() && self.before.is_empty() {
            return copy(document, output);
        }
        let mut head = Vec::new();
        read_block(&mut document, &mut head)?;
        let (prefix, body) = head.split_at(job_prefix(&head).0);
        let has_own_job = prefix.contains_str("@PJL");
        output.write_all(if has_own_job { prefix } else { self.before.as_bytes() })?;
        let setup =
            body.find("\n%%BeginSetup").filter(|at| !body[..*at].contains_str("\n%%BeginDocument"));
        // Without one nearby, they go ahead of the prolog.
        let line = setup.or(body.find("\n%%EndComments")).map_or(0, |at| at + 1);
        let end = body[line..].find_byteset("\r\n").filter(|_| body.starts_with(b"%"));
        let (start, rest) = body.split_at(end.map_or(0, |end| line + end + 1));
        output.write_all(start)?;
        self.write_features(output)?;
        let mut rest = BufReader::new(rest.chain(document));
        let (mut line, mut is_dropping) = (Vec::new(), false);
        while !line.starts_with(b"%%Page:") && !line.starts_with(b"%%EndSetup") {
            line.clear();
            if (&mut rest).take(1 << 16).read_until(b'\n', &mut line)? == 0 {
                break;
            }
            is_dropping |= self.overrides(&line);
            output.write_all(if is_dropping { b"" } else { &line })?;
            is_dropping &= !line.starts_with(b"%%EndFeature");
        }
        copy(rest, output)?;
        output.write_all(if has_own_job { b"" } else { self.after.as_bytes() })
    }
}
