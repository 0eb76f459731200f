//! Preprinted stock, or overlays in its place, that jobs can ask for.

use serde::{Deserialize, Serialize};

use crate::access::AccessList;
use crate::alert::Alert;
use crate::layout::{Layout, Pitch, Scaled};
use crate::sheets::Sheets;
use crate::{Name, Text};

/// A form without its alignment pattern, which only administrators may see.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Form {
    pub name: Name,
    pub length: Scaled,
    pub width: Scaled,
    pub pages: u32,
    pub lpi: Scaled,
    pub cpi: Pitch,
    pub charset: Option<Name>,
    /// Whether a job may not choose another character set.
    pub charset_is_mandatory: bool,
    pub ribbon: Option<Text>,
    /// The name of its stock, as on Solaris.
    pub paper: Option<Text>,
    pub sheets: Sheets,
    pub comment: Vec<Text>,
    pub users: AccessList,
    pub alert: Option<Alert>,
}

impl Form {
    pub fn new(name: Name) -> Self {
        Self {
            name,
            length: Scaled::plain(66),
            width: Scaled::plain(80),
            pages: 1,
            lpi: Scaled::plain(6),
            cpi: Pitch::Exactly(Scaled::plain(10)),
            charset: None,
            charset_is_mandatory: false,
            ribbon: None,
            paper: None,
            sheets: Sheets::default(),
            comment: Vec::new(),
            users: AccessList::EVERYONE,
            alert: None,
        }
    }

    /// One that the service draws or repeats itself prints on plain paper, unless it names another.
    pub fn needs_mounting(&self) -> bool {
        self.paper.is_some() || self.sheets.is_plain()
    }

    pub fn layout(&self) -> Layout {
        Layout {
            cpi: Some(self.cpi),
            lpi: Some(self.lpi),
            width: Some(self.width),
            length: Some(self.length),
        }
    }

    /// What everyone may know of it.
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "name": self.name,
            "length": self.length,
            "width": self.width,
            "pages": self.pages,
            "lpi": self.lpi,
            "cpi": self.cpi,
            "charset": self.charset,
            "charset_is_mandatory": self.charset_is_mandatory,
            "ribbon": self.ribbon.as_ref().map(Text::to_string),
            "paper": self.paper.as_ref().map(Text::to_string),
            "parts": self.sheets.parts,
            "overlays": self.sheets.overlays.keys().map(ToString::to_string).collect::<Vec<_>>(),
            "needs_mounting": self.needs_mounting(),
            "comment": crate::name::join(&self.comment, "\n"),
        })
    }

    /// Headings and values in the classic order, up to the comment.
    pub fn description(&self, mandatory_suffix: &str) -> Vec<(String, String)> {
        let charset = self.charset.as_deref().unwrap_or("any");
        let suffix = if self.charset_is_mandatory { mandatory_suffix } else { "" };
        let classic = [
            ("Page length", self.length.to_string()),
            ("Page width", self.width.to_string()),
            ("Number of pages", self.pages.to_string()),
            ("Line pitch", self.lpi.to_string()),
            ("Character pitch", self.cpi.to_string()),
            ("Character set choice", format!("{charset}{suffix}")),
            ("Ribbon color", self.ribbon.as_ref().map_or("any".into(), Text::to_string)),
        ];
        let paper = self.paper.as_ref().map(|paper| ("Paper", paper.to_string()));
        let named =
            classic.into_iter().chain(paper).map(|(heading, value)| (heading.into(), value));
        named.chain(self.sheets.description()).collect()
    }
}
