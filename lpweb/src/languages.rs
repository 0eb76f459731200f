//! The printers that the page can set up.

use liblp::status::PrinterStatus;

/// A kind of printer that the page can set up.
pub struct Language {
    pub key: &'static str,
    pub label: &'static str,
    pub model: &'static str,
    pub printer_type: &'static str,
    pub content_types: &'static str,
}

pub const LANGUAGES: [Language; 10] = {
    const fn language(
        [key, label, model, printer_type, content_types]: [&'static str; 5],
    ) -> Language {
        Language { key, label, model, printer_type, content_types }
    }
    [
        language(["raw", "Whatever it is sent, unchanged", "raw", "unknown", "any"]),
        language(["pcl", "PCL", "standard", "pcl", "simple,pcl"]),
        language(["postscript", "PostScript", "standard", "PS", "postscript"]),
        language(["pjl-pdf", "PDF, on port 9100", "standard", "pdf", "pdf"]),
        language(["pdf", "PDF, unchanged", "raw", "unknown", "pdf"]),
        language(["escp", "ESC/P (dot matrix)", "standard", "escp", "simple"]),
        language(["zpl", "ZPL (Zebra labels)", "standard", "zpl", "simple"]),
        language(["epl", "EPL (Zebra labels)", "standard", "epl", "simple"]),
        language(["escpos", "ESC/POS (receipts)", "standard", "escpos", "simple"]),
        language(["text", "Plain text", "standard", "unknown", "simple"]),
    ]
};

/// A site's script may put its device on a command line, so that is not changed from here.
pub fn is_changeable(printer: &PrinterStatus) -> bool {
    printer.device.path().is_none() && printer.model.is_some()
}
