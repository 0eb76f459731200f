//! What makes a queue that renders an IPP Everywhere printer (PWG 5100.14), in IPP and in DNS-SD.

use liblp::description::Description;
use liblp::ticket::Resolution;
use lpcups::state;
use lpsystem::ipp::message::{OCTETS, TEXT, UNKNOWN, URI};

use super::queue::{Queue, usual_resolution};
use super::values::*;

pub const ICON_PATH: &str = "/assets/icon.png";
const JOB_ATTRIBUTES: &str = "copies finishings ipp-attribute-fidelity job-hold-until job-name job-priority \
    job-sheets media media-col multiple-document-handling number-up orientation-requested output-bin \
    page-ranges print-color-mode print-content-optimize print-quality print-rendering-intent print-scaling \
    printer-resolution sides";
/// RFC 3805 has -2 for a level that is not known.
const UNKNOWN_SUPPLY: &str =
    "index=1;class=supplyThatIsConsumed;type=unknown;unit=percent;maxcapacity=100;level=-2;";

pub const DESCRIPTION: &[Row<Queue>] = &[
    ("ipp-features-supported", |_| keyword("ipp-everywhere")),
    ("color-supported", |it| boolean(state::has_colour(&it.of))),
    // The speed is not known, and the attribute is required.
    ("pages-per-minute", |_| integer(1)),
    ("pages-per-minute-color", |it| only_if(state::has_colour(&it.of), integer(1))),
    ("job-creation-attributes-supported", |_| keywords(JOB_ATTRIBUTES.split(' '))),
    // These choose pages. No attribute is listed as one that can differ for them.
    ("overrides-supported", |_| keywords(["document-number", "document-numbers", "pages"])),
    ("preferred-attributes-supported", |_| boolean(false)),
    ("printer-get-attributes-supported", |_| keyword("document-format")),
    ("printer-config-change-time", |it| time(Some(state::changed_at(&it.of)))),
    ("printer-config-change-date-time", |it| date_time(Some(state::changed_at(&it.of)))),
    ("printer-device-id", |_| string(TEXT, "MFG:sysvlp;MDL:Queue;CMD:PDF,PWGRaster,URF,JPEG;")),
    ("printer-geo-location", |_| absent(UNKNOWN)),
    ("printer-icons", |it| string(URI, it.web_uri(ICON_PATH))),
    ("printer-organization", |_| string(TEXT, "")),
    ("printer-organizational-unit", |_| string(TEXT, "")),
    ("printer-supply", |_| string(OCTETS, UNKNOWN_SUPPLY)),
    ("printer-supply-description", |_| string(TEXT, "Supplies")),
    ("printer-supply-info-uri", |it| string(URI, it.web_uri(&format!("/printers/{}", it.of.name)))),
    ("printer-uuid", |it| string(URI, format_args!("urn:uuid:{}", uuid(&it.of)))),
    ("pwg-raster-document-resolution-supported", |it| resolutions([raster_resolution(&it.of)])),
    ("pwg-raster-document-sheet-back", |_| keyword("normal")),
    ("pwg-raster-document-type-supported", |it| {
        keywords(
            ["black_1", "sgray_8"].into_iter().chain(state::has_colour(&it.of).then_some("srgb_8")),
        )
    }),
    ("urf-supported", |it| keywords(apple_raster(&it.of))),
];

/// A label's barcodes must fall on the dots of the head.
fn raster_resolution(queue: &Description) -> Resolution {
    let is_thermal = queue.language.is_some_and(|language| language.is_thermal());
    if is_thermal { usual_resolution(queue) } else { Resolution { across: 300, down: 300 } }
}

fn has_duplex(queue: &Description) -> bool {
    state::honours(queue, "sides=two-sided-long-edge")
}

fn apple_raster(queue: &Description) -> Vec<String> {
    let optional =
        [state::has_colour(queue).then_some("SRGB24"), has_duplex(queue).then_some("DM1")];
    let words = ["V1.4", "CP1", "PQ4", "W8"].into_iter().chain(optional.into_iter().flatten());
    words.map(String::from).chain([format!("RS{}", raster_resolution(queue).across)]).collect()
}

/// Of version 8 (RFC 9562), from the names of the machine and the queue.
fn uuid(queue: &Description) -> String {
    let name = format!("{}/{}", lpsystem::host_name(), queue.name);
    let mut bytes =
        ring::digest::digest(&ring::digest::SHA256, name.as_bytes()).as_ref()[..16].to_vec();
    (bytes[6], bytes[8]) = (bytes[6] & 0x0f | 0x80, bytes[8] & 0x3f | 0x80);
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| liblp::secret::hexadecimal(&bytes[part])).join("-")
}

/// The keys of section 4.2.3, and Apple's `URF`. `queue` is described in full.
pub fn text_record(queue: &Description, offers_tls: bool) -> Vec<(&'static str, String)> {
    let flag = |is_set: bool| if is_set { "T" } else { "F" }.to_owned();
    let short = |text: &liblp::Text| liblp::Text::cleaned(text.to_string(), 127).to_string();
    let formats =
        queue.formats.iter().filter(|it| it.starts_with("image/") || *it == "application/pdf");
    let mut record = vec![
        ("txtvers", "1".into()),
        ("qtotal", "1".into()),
        ("rp", state::path(queue)),
        ("ty", short(&queue.make_and_model)),
        ("note", short(&queue.location)),
        ("pdl", liblp::name::join(formats, ",")),
        ("Color", flag(state::has_colour(queue))),
        ("Duplex", flag(has_duplex(queue))),
        ("UUID", uuid(queue)),
        ("URF", apple_raster(queue).join(",")),
    ];
    record.extend(offers_tls.then(|| ("TLS", "1.2".into())));
    record
}
