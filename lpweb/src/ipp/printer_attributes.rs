//! What every destination says of itself (RFC 8011 section 5.4), and what CUPS adds to that.

use liblp::priority::Priority;
use liblp::request::Handling;
use liblp::rules::ErrorPolicy;
use liblp::time::Epoch;
use lpcups::state;
use lpsystem::ipp::message::{CHARSET, LANGUAGE, MEDIA_TYPE, NAME, TEXT, URI};

use super::codes::Operation;
use super::job_lists::WHICH_JOBS;
use super::paper::default_finishings;
use super::queue::Queue;
use super::ticket::MOST_COPIES;
use super::values::*;

/// They need neither a queue's formats nor its profile.
pub const DESCRIPTION: &[Row<Queue>] = &[
    ("printer-uri-supported", |it| {
        string(URI, format_args!("{}/{}", it.server.base_uri, state::path(&it.of)))
    }),
    ("uri-security-supported", |it| keyword(if it.is_secure() { "tls" } else { "none" })),
    ("uri-authentication-supported", |_| keyword("requesting-user-name")),
    ("printer-name", |it| string(NAME, &it.of.name)),
    ("printer-info", |it| short_text(it.of.caption())),
    ("printer-location", |it| short_text(&it.of.location)),
    ("printer-make-and-model", |it| short_text(&it.of.make_and_model)),
    ("printer-more-info", |it| string(URI, it.web_uri(&format!("/printers/{}", it.of.name)))),
    ("device-uri", |it| string(URI, state::device_uri(&it.of))),
    ("member-names", |it| strings(NAME, &it.of.members)),
    ("member-uris", |it| {
        strings(
            URI,
            it.of.members.iter().map(|name| format!("{}/printers/{name}", it.server.base_uri)),
        )
    }),
    ("printer-type", |it| enums([state::type_bits(&it.of)])),
    ("printer-state", |it| enums([state::printer_state(&it.of) as i32])),
    ("printer-state-reasons", |it| keywords(state::printer_reasons(&it.of))),
    ("printer-state-message", |it| string(TEXT, it.of.state_message())),
    ("printer-state-change-time", |it| time(Some(state::changed_at(&it.of)))),
    ("printer-state-change-date-time", |it| date_time(Some(state::changed_at(&it.of)))),
    ("printer-is-accepting-jobs", |it| boolean(it.of.accepting.is_on())),
    ("printer-is-shared", |it| boolean(it.of.rules.is_shared)),
    ("printer-is-temporary", |_| boolean(false)),
    ("queued-job-count", |it| integer(it.of.queued)),
    ("printer-up-time", |_| time(Some(Epoch::now()))),
    ("printer-current-time", |_| date_time(Some(Epoch::now()))),
    ("printer-error-policy", |it| string(NAME, it.of.rules.error_policy.keyword())),
    ("printer-error-policy-supported", |_| {
        strings(NAME, ErrorPolicy::ALL.map(ErrorPolicy::keyword))
    }),
    ("printer-op-policy", |_| string(NAME, "default")),
    ("printer-op-policy-supported", |_| string(NAME, "default")),
    ("port-monitor", |_| string(NAME, "none")),
    ("job-k-limit", |it| integer(it.of.rules.quota.kibibytes)),
    ("job-page-limit", |it| integer(it.of.rules.quota.pages)),
    ("job-quota-period", |it| integer(it.of.rules.quota.period.0)),
    ("requesting-user-name-allowed", |it| strings(NAME, it.of.users.allow.iter().flatten())),
    ("requesting-user-name-denied", |it| {
        only_if(it.of.users.allow.is_none(), strings(NAME, &it.of.users.deny))
    }),
    ("ipp-versions-supported", |it| {
        keywords(["1.0", "1.1"].into_iter().chain(it.renders().then_some("2.0")))
    }),
    ("operations-supported", |_| enums(Operation::ALL.iter().map(|it| *it as i32))),
    ("charset-configured", |_| string(CHARSET, "utf-8")),
    ("charset-supported", |_| strings(CHARSET, ["utf-8", "us-ascii"])),
    ("natural-language-configured", |_| string(LANGUAGE, "en")),
    ("generated-natural-language-supported", |_| string(LANGUAGE, "en")),
    ("document-format-default", |_| string(MEDIA_TYPE, liblp::media_type::ANY.name)),
    ("compression-supported", |_| keywords(["none", "deflate", "gzip"])),
    ("pdl-override-supported", |it| {
        keyword(if it.renders() { "attempted" } else { "not-attempted" })
    }),
    ("multiple-document-jobs-supported", |_| boolean(true)),
    ("multiple-operation-time-out", |it| integer(it.server.patience.as_secs())),
    ("multiple-operation-time-out-action", |_| keyword("abort-job")),
    ("which-jobs-supported", |_| keywords(WHICH_JOBS.iter().map(|(name, _)| name))),
    ("job-ids-supported", |_| boolean(true)),
    ("identify-actions-default", |_| keyword("display")),
    ("identify-actions-supported", |_| keyword("display")),
];

pub const FORMATS: &[Row<Queue>] =
    &[("document-format-supported", |it| strings(MEDIA_TYPE, &it.of.formats))];

/// libcups asks for these as `printer-defaults`, and sends them back with each job.
pub const DEFAULTS: &[Row<Queue>] = &[
    ("copies-default", |it| {
        integer(it.defaults.values().copies().map_or(1, |copies| copies.count()))
    }),
    ("finishings-default", |it| enums(default_finishings(it))),
    ("job-hold-until-default", |it| hold_until(it.of.rules.handling.unwrap_or(Handling::Resume))),
    ("job-priority-default", |it| {
        integer(it.of.rules.priority.unwrap_or(Priority::DEFAULT).for_ipp())
    }),
    ("job-sheets-default", |it| {
        let has_banner = it.defaults.asks_for_banner() == Some(true);
        strings(NAME, [if has_banner { "standard" } else { "none" }, "none"])
    }),
    ("number-up-default", |it| {
        integer(it.defaults.values().number_up().map_or(1, |pages| pages.count()))
    }),
];

pub const TEMPLATE: &[Row<Queue>] = &[
    ("copies-supported", |_| range(1, MOST_COPIES)),
    ("job-priority-supported", |_| integer(40)),
    ("job-hold-until-supported", |_| keywords(Handling::keywords())),
    ("job-sheets-supported", |_| strings(NAME, ["none", "standard"])),
    ("page-ranges-supported", |_| boolean(true)),
];
