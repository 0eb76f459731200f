//! The printer languages that the service can write.

use serde::{Deserialize, Serialize};

/// What a printer of a known type is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Language {
    /// PCL 5, in PJL.
    Pcl,
    PostScript,
    /// For IPP, which carries the options beside it.
    BarePdf,
    /// In PJL.
    Pdf,
    Escp,
    Proprinter,
    Pwg,
    /// Apple's raster.
    Urf,
    /// Zebra's label languages.
    Zpl,
    Epl,
    /// For receipts.
    Escpos,
}

/// Each with its content type, and the printer types that speak it.
const LANGUAGES: [(Language, &str, &[&str]); 11] = [
    (Language::Pcl, "pcl", &["pcl", "hplaser", "hplaserjet"]),
    (Language::PostScript, "postscript", &["PS", "PS-b", "PS-r", "PS-br", "PSR"]),
    (Language::BarePdf, "pdf", &["ipp-pdf"]),
    (Language::Pdf, "pdf", &["pdf"]),
    (Language::Escp, "escp", &["escp", "epson", "escp-w"]),
    (Language::Proprinter, "proprinter", &["proprinter", "proprinter-w"]),
    (Language::Pwg, "pwg", &["ipp-pwg"]),
    (Language::Urf, "urf", &["ipp-urf"]),
    (Language::Zpl, "zpl", &["zpl"]),
    (Language::Epl, "epl", &["epl"]),
    (Language::Escpos, "escpos", &["escpos"]),
];

impl Language {
    pub fn of_type(printer_type: &str) -> Option<Self> {
        LANGUAGES.iter().find(|(.., types)| types.contains(&printer_type)).map(|row| row.0)
    }

    pub fn of_content(content_type: &str) -> Option<Self> {
        LANGUAGES.iter().find(|(_, content, _)| *content == content_type).map(|row| row.0)
    }

    pub fn content_type(self) -> &'static str {
        LANGUAGES[self as usize].1
    }

    pub fn printer_type(self) -> &'static str {
        LANGUAGES[self as usize].2[0]
    }

    pub fn is_dot_matrix(self) -> bool {
        matches!(self, Self::Escp | Self::Proprinter)
    }

    pub fn is_for_labels(self) -> bool {
        matches!(self, Self::Zpl | Self::Epl)
    }

    /// Labels and receipts.
    pub fn is_thermal(self) -> bool {
        self.is_for_labels() || self == Self::Escpos
    }

    /// Whether plain text makes a whole job in it.
    pub fn prints_text(self) -> bool {
        self == Self::Pcl || self.is_dot_matrix()
    }
}
