//! The pages of the file formats. Their text is the manual's, so there is one description of each.

use liblp::{Problem, Result};

use super::markdown;

const AIX: &str = include_str!("../../docs/aix.md");
const ALERTS: &str = include_str!("../../docs/alerts.md");
const FILES: &str = include_str!("../../docs/files.md");
const FILTERS: &str = include_str!("../../docs/filters.md");
const FORMS: &str = include_str!("../../docs/forms.md");
const INTERFACES: &str = include_str!("../../docs/interfaces.md");
const LDAP: &str = include_str!("../../docs/ldap.md");
const REMOTE: &str = include_str!("../../docs/remote.md");
const SECURITY: &str = include_str!("../../docs/security.md");
const SETTINGS: &str = include_str!("../../docs/settings.md");
const STOCK_FILTERS: &str = include_str!("../../docs/stock-filters.md");
const VIRTUAL_PRINTERS: &str = include_str!("../../docs/virtual-printers.md");
const WEB: &str = include_str!("../../docs/web.md");

/// A file format, and where the manual describes it.
pub struct Format {
    pub name: &'static str,
    pub summary: &'static str,
    /// Pages of the manual, each with the heading of a section.
    sections: &'static [(&'static str, &'static str)],
}

pub const FORMATS: &[Format] = &[
    Format {
        name: "lpsched.toml",
        summary: "Settings of the LP scheduler",
        sections: &[
            (SETTINGS, "Settings"),
            (ALERTS, "Mail"),
            (WEB, "Settings"),
            (SETTINGS, "Fixed limits"),
            (SETTINGS, "Environment"),
        ],
    },
    Format {
        name: "lp-config",
        summary: "The files of printers, classes and forms in /etc/lp",
        sections: &[(FILES, "etc/lp"), (SECURITY, "User lists")],
    },
    Format {
        name: "lp-spool",
        summary: "The files of requests in /var/spool/lp",
        sections: &[(FILES, "var/spool/lp")],
    },
    Format {
        name: "lp-log",
        summary: "The log of finished print requests",
        sections: &[(FILES, "The request log")],
    },
    Format {
        name: "lp-interface",
        summary: "Interface scripts of printers",
        sections: &[(INTERFACES, "The contract"), (INTERFACES, "Scripts from other systems")],
    },
    Format {
        name: "lp-remote",
        summary: "Commands of pseudo-printers",
        sections: &[(INTERFACES, "Pseudo-printers")],
    },
    Format {
        name: "lp-filter",
        summary: "Filter definitions and filter.table",
        sections: &[(FILTERS, "Definitions"), (FILTERS, "Templates"), (FILTERS, "filter.table")],
    },
    Format {
        name: "lp-fontmap",
        summary: "The map of PostScript host fonts",
        sections: &[(STOCK_FILTERS, "Host fonts")],
    },
    Format { name: "lp-form", summary: "Form definitions", sections: &[(FORMS, "Definitions")] },
    Format {
        name: "lp-hosts",
        summary: "Systems and hosts.lpd: the machines that may print",
        sections: &[(REMOTE, "Who may print")],
    },
    Format {
        name: "qconfig",
        summary: "Queues and devices of AIX mode",
        sections: &[(AIX, "qconfig"), (AIX, "Accounting")],
    },
    Format {
        name: "lp-colon",
        summary: "Colon files of AIX virtual printers",
        sections: &[(VIRTUAL_PRINTERS, "Colon files")],
    },
    Format {
        name: "server.print",
        summary: "The LDAP directory of the print service",
        sections: &[(LDAP, "Joining it")],
    },
];

impl Format {
    pub fn page(&self) -> Result<String> {
        let mut page =
            markdown::heading(self.name, 5, &markdown::escape(self.summary)) + ".SH DESCRIPTION\n";
        for (document, title) in self.sections {
            let missing = || {
                Problem::note(format!(
                    "The manual has no section \"{title}\" for {}(5).",
                    self.name
                ))
            };
            page += &markdown::to_roff(markdown::section(document, title).ok_or_else(missing)?);
        }
        Ok(page + ".SH \"SEE ALSO\"\n.BR sysvlp (1)\n")
    }
}
