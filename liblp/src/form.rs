//! Preprinted stock that jobs can ask for.

use serde::{Deserialize, Serialize};

use crate::access::AccessList;
use crate::alert::Alert;
use crate::layout::{Layout, Pitch, Scaled};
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
            comment: Vec::new(),
            users: AccessList::EVERYONE,
            alert: None,
        }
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
            "comment": crate::name::join(&self.comment, "\n"),
        })
    }

    /// Headings and values in the classic order, up to the comment.
    pub fn description(&self, mandatory_suffix: &str) -> [(&'static str, String); 7] {
        let charset = self.charset.as_deref().unwrap_or("any");
        let suffix = if self.charset_is_mandatory { mandatory_suffix } else { "" };
        [
            ("Page length", self.length.to_string()),
            ("Page width", self.width.to_string()),
            ("Number of pages", self.pages.to_string()),
            ("Line pitch", self.lpi.to_string()),
            ("Character pitch", self.cpi.to_string()),
            ("Character set choice", format!("{charset}{suffix}")),
            ("Ribbon color", self.ribbon.as_ref().map_or("any".into(), Text::to_string)),
        ]
    }
}
