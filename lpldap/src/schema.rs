//! The RFC 7612 printer schema, and our own for what it lacks.

use liblp::name::join;

/// Made from a UUID (ITU-T X.667), so it needs no registration.
const OWN_ARC: &str = "2.25.158054477704434872126834147386931411854";

pub mod class {
    pub const SERVICE: &str = "printerService";
    pub const QUEUE: &str = "sysvlpQueue";
    pub const PRINTER: &str = "sysvlpPrinter";
    pub const OFFER: &str = "sysvlpOffer";
    pub const LINK: &str = "sysvlpLink";
    pub const SYSTEM: &str = "sysvlpSystem";
}

/// What a value is, and how it is compared.
#[derive(Clone, Copy)]
enum Syntax {
    Text,
    /// Text that is matched whole.
    Keyword,
    /// Text in which case matters.
    Exact,
    Integer,
    Boolean,
    Time,
}

#[derive(Clone, Copy, PartialEq)]
enum Count {
    One,
    Many,
}

use Count::*;
use Syntax::*;

type Attribute = (u16, &'static str, Syntax, Count);

macro_rules! own_attributes {
    ($($number:literal $constant:ident $name:literal $syntax:ident $count:ident,)*) => {
        pub mod attribute {
            pub const NAME: &str = "printer-name";
            pub const INFO: &str = "printer-info";
            pub const LOCATION: &str = "printer-location";
            pub const URI: &str = "printer-uri";
            pub const EVERY_URI: &str = "printer-xri-supported";
            pub const FORMATS: &str = "printer-document-format-supported";
            pub const COLOR: &str = "printer-color-supported";
            pub const SIDES: &str = "printer-sides-supported";
            pub const DESCRIPTION: &str = "description";
            $(pub const $constant: &str = $name;)*
        }

        const OWN_ATTRIBUTES: &[Attribute] = &[$(($number, $name, $syntax, $count),)*];
    };
}

own_attributes! {
    1 ACCEPTING "sysvlpAccepting" Boolean One,
    2 REJECT_REASON "sysvlpRejectReason" Text One,
    3 ACCEPTING_CHANGED "sysvlpAcceptingChanged" Time One,
    4 ENABLED "sysvlpEnabled" Boolean One,
    5 DISABLE_REASON "sysvlpDisableReason" Text One,
    6 ENABLED_CHANGED "sysvlpEnabledChanged" Time One,
    7 ALLOW "sysvlpAllow" Exact Many,
    8 DENY "sysvlpDeny" Exact Many,
    9 FAULT "sysvlpFault" Text One,
    10 LOCAL_NAME "sysvlpLocalName" Exact One,
    11 SYSTEMS "sysvlpSystemName" Keyword Many,
    12 PROTOCOLS "sysvlpProtocol" Keyword Many,
    13 BANNER "sysvlpBanner" Keyword One,
    14 ALERT "sysvlpAlert" Keyword One,
    15 RECOVERY "sysvlpRecovery" Keyword One,
    16 AUTOMATIC "sysvlpAutomatic" Boolean One,
    17 PRINTER_TYPE "sysvlpPrinterType" Exact Many,
    18 FEATURES "sysvlpFeature" Keyword Many,
    19 CONTENT_TYPES "sysvlpContentType" Exact Many,
    20 INTERFACE "sysvlpInterface" Exact One,
    21 OPTIONS "sysvlpOptions" Exact One,
    22 ADDRESS "sysvlpAddress" Keyword One,
    23 FAULT_SINCE "sysvlpFaultSince" Time One,
}

/// Under 1.3.18.0.2.4, as they were in RFC 3712; each name starts with `printer-`.
const FIRST_ATTRIBUTES: &[Attribute] = &[
    (1107, "xri-supported", Text, Many),
    (1108, "aliases", Text, Many),
    (1109, "charset-configured", Keyword, One),
    (1110, "job-priority-supported", Integer, One),
    (1111, "job-k-octets-supported", Integer, One),
    (1112, "current-operator", Text, One),
    (1113, "service-person", Text, One),
    (1114, "delivery-orientation-supported", Keyword, Many),
    (1115, "stacking-order-supported", Keyword, Many),
    (1116, "output-features-supported", Keyword, Many),
    (1117, "media-local-supported", Text, Many),
    (1118, "copies-supported", Integer, One),
    (1119, "natural-language-configured", Text, One),
    (1120, "print-quality-supported", Keyword, Many),
    (1121, "resolution-supported", Text, Many),
    (1122, "media-supported", Text, Many),
    (1123, "sides-supported", Keyword, Many),
    (1124, "number-up-supported", Integer, Many),
    (1125, "finishings-supported", Text, Many),
    (1126, "pages-per-minute-color", Integer, One),
    (1127, "pages-per-minute", Integer, One),
    (1128, "compression-supported", Text, Many),
    (1129, "color-supported", Boolean, One),
    (1130, "document-format-supported", Text, Many),
    (1131, "charset-supported", Keyword, Many),
    (1132, "multiple-document-jobs-supported", Boolean, One),
    (1133, "ipp-versions-supported", Text, Many),
    (1134, "more-info", Text, One),
    (1135, "name", Text, One),
    (1136, "location", Text, One),
    (1137, "generated-natural-language-supported", Text, Many),
    (1138, "make-and-model", Text, One),
    (1139, "info", Text, One),
    (1140, "uri", Text, One),
];

/// Under 1.3.18.0.2.24.46.1.
const LATER_ATTRIBUTES: &[Attribute] = &[
    (101, "device-id", Text, One),
    (102, "device-service-count", Integer, One),
    (104, "uuid", Text, One),
    (105, "charge-info", Text, One),
    (106, "charge-info-uri", Text, One),
    (107, "geo-location", Text, One),
    (108, "ipp-features-supported", Text, Many),
];

/// Definitions in the notation of RFC 4512.
pub struct Schema {
    pub name: &'static str,
    /// A server that knows this class has the schema.
    pub marker_class: &'static str,
    pub attributes: Vec<String>,
    pub classes: Vec<String>,
}

fn define(arc: &str, prefix: &str, &(number, name, syntax, count): &Attribute) -> String {
    let (rules, syntax) = match syntax {
        Text => ("caseIgnoreMatch SUBSTR caseIgnoreSubstringsMatch", 15),
        Keyword => ("caseIgnoreMatch", 15),
        Exact => ("caseExactMatch", 15),
        Integer => ("integerMatch ORDERING integerOrderingMatch", 27),
        Boolean => ("booleanMatch", 7),
        Time => ("generalizedTimeMatch ORDERING generalizedTimeOrderingMatch", 24),
    };
    let single = if count == One { " SINGLE-VALUE" } else { "" };
    format!(
        "( {arc}.{number} NAME '{prefix}{name}' EQUALITY {rules} \
         SYNTAX 1.3.6.1.4.1.1466.115.121.1.{syntax}{single} )"
    )
}

fn standard() -> Schema {
    let first = FIRST_ATTRIBUTES.iter().map(|row| define("1.3.18.0.2.4", "printer-", row));
    let later = LATER_ATTRIBUTES.iter().map(|row| define("1.3.18.0.2.24.46.1", "printer-", row));
    let service = ["uri", "xri-supported"];
    let ipp =
        ["ipp-versions-supported", "ipp-features-supported", "multiple-document-jobs-supported"];
    let names = FIRST_ATTRIBUTES.iter().chain(LATER_ATTRIBUTES).map(|row| row.1);
    let is_general =
        |name: &&str| !service.contains(name) && *name != "aliases" && !name.starts_with("ipp-");
    let general: Vec<_> = names.filter(is_general).collect();
    let class = |number: u16, name: &str, kind: &str, may: &[&str]| {
        let may = join(may.iter().map(|name| format!("printer-{name}")), " $ ");
        format!("( 1.3.18.0.2.6.{number} NAME '{name}' SUP {kind} MAY ( {may} ) )")
    };
    // slpServicePrinter is left out, since it needs the schema of RFC 2926.
    let classes = vec![
        class(258, "printerAbstract", "top ABSTRACT", &general),
        class(255, class::SERVICE, "printerAbstract STRUCTURAL", &service),
        class(257, "printerServiceAuxClass", "printerAbstract AUXILIARY", &service),
        class(256, "printerIPP", "top AUXILIARY", &ipp),
        class(253, "printerLPR", "top AUXILIARY MUST printer-name", &["aliases"]),
    ];
    let attributes = first.chain(later).collect();
    Schema { name: "printer", marker_class: class::SERVICE, attributes, classes }
}

fn own() -> Schema {
    use attribute::*;
    let switches =
        [ACCEPTING, REJECT_REASON, ACCEPTING_CHANGED, ENABLED, DISABLE_REASON, ENABLED_CHANGED];
    let state = [&switches[..], &[ALLOW, DENY]].concat();
    let settings =
        [DESCRIPTION, LOCAL_NAME, SYSTEMS, PROTOCOLS, BANNER, ALERT, RECOVERY, AUTOMATIC];
    let class = |number: u8, name: &str, kind: &str, may: &[&str]| {
        let may = may.join(" $ ");
        format!("( {OWN_ARC}.2.{number} NAME '{name}' SUP top {kind} MUST cn MAY ( {may} ) )")
    };
    let classes = vec![
        class(1, class::QUEUE, "AUXILIARY", &[&state[..], &settings].concat()),
        class(2, class::PRINTER, "AUXILIARY", &[PRINTER_TYPE, FEATURES]),
        class(
            3,
            class::OFFER,
            "AUXILIARY",
            &[&state[..], &[FAULT, FAULT_SINCE, CONTENT_TYPES]].concat(),
        ),
        class(4, class::LINK, "STRUCTURAL", &[CONTENT_TYPES, INTERFACE, OPTIONS]),
        class(5, class::SYSTEM, "STRUCTURAL", &[ADDRESS]),
    ];
    let arc = format!("{OWN_ARC}.1");
    let attributes = OWN_ATTRIBUTES.iter().map(|row| define(&arc, "", row)).collect();
    Schema { name: "sysvlp", marker_class: class::QUEUE, attributes, classes }
}

pub fn schemas() -> [Schema; 2] {
    [standard(), own()]
}
