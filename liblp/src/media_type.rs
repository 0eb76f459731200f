//! MIME media types, and what each is called here and in a directory.

/// What a media type says about a document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Nothing: it is told from the data.
    Unnamed,
    /// It is ready for the printer.
    Raw,
    /// It has this content type, as for `lp -T`.
    Typed(&'static str),
}

/// One row of [`ALL`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MediaType {
    pub name: &'static str,
    pub content: Content,
    /// Whether our IPP server takes it.
    pub is_received: bool,
    /// Whether our IPP client names it to a printer.
    is_sent: bool,
    /// The printer languages of `dslpadmin` that stand for it.
    languages: &'static [&'static str],
}

const fn row(name: &'static str, content: Content, languages: &'static [&str]) -> MediaType {
    MediaType { name, content, is_received: true, is_sent: true, languages }
}

pub const ANY: MediaType = row("application/octet-stream", Content::Unnamed, &["AUTOSW"]);
pub const RAW: MediaType = row("application/vnd.cups-raw", Content::Raw, &[]);
pub const TEXT: MediaType = row("text/plain", Content::Typed("simple"), &["TEXT", "SIMPLE"]);

/// In the order in which the IPP server offers them; the first is its default.
pub const ALL: &[MediaType] = &[
    ANY,
    row("application/pdf", Content::Typed("pdf"), &["PDF"]),
    row("application/postscript", Content::Typed("postscript"), &["POSTSCRIPT"]),
    RAW,
    row("application/vnd.hp-PCL", Content::Typed("pcl"), &["PCL"]),
    MediaType {
        is_received: false,
        is_sent: false,
        ..row("application/vnd.hp-PCLXL", Content::Typed("pclxl"), &["PCLXL"])
    },
    TEXT,
    row("image/jpeg", Content::Typed("jpeg"), &[]),
    row("image/pwg-raster", Content::Typed("pwg"), &[]),
    row("image/urf", Content::Typed("urf"), &[]),
    row("image/png", Content::Typed("png"), &[]),
    row("image/tiff", Content::Typed("tiff"), &[]),
];

impl MediaType {
    /// What to tell an IPP printer about data of this content type.
    pub fn for_sending(content_type: &str) -> Self {
        let wanted =
            if content_type.eq_ignore_ascii_case("ps") { "postscript" } else { content_type };
        let fits = |row: &&Self| matches!(row.content, Content::Typed(name) if name.eq_ignore_ascii_case(wanted));
        *ALL.iter().filter(|row| row.is_sent).find(fits).unwrap_or(&ANY)
    }

    /// The type for a directory's name of a printer language, such as `PCL`.
    pub fn of_language(language: &str) -> Option<Self> {
        ALL.iter().find(|row| row.languages.contains(&language)).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_types_and_languages_find_their_media_types() {
        let sent =
            ["PS", "Pcl", "escp", "pclxl", "troff"].map(|it| MediaType::for_sending(it).name);
        assert_eq!(sent[..2], ["application/postscript", "application/vnd.hp-PCL"]);
        assert_eq!(sent[2..], [ANY.name; 3]);
        let found = ["AUTOSW", "SIMPLE", "ESCP"].map(MediaType::of_language);
        assert_eq!(found, [Some(ANY), Some(TEXT), None]);
    }
}
