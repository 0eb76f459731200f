//! The stock definitions, and what they need from the machine.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::{Name, Problem};

use crate::definition::Definition;
use crate::filter::{Filter, FiltersByName};

/// Where the original kept the programs that old tables name.
const CLASSIC_DIRECTORY: &str = "/usr/lib/lp/postscript/";
const CLASSIC_PROGRAMS: [&str; 6] =
    ["download", "dpost", "postio", "postior", "postprint", "postreverse"];

/// An outside program and the Debian package that has it.
#[derive(Debug, PartialEq)]
pub struct Package {
    pub name: &'static str,
    program: &'static str,
}

impl Package {
    pub fn needed_by(&self, filter: &Filter) -> Problem {
        Problem::new(
            format!(
                "The filter \"{}\" needs {}, which is not installed.",
                filter.name, self.program
            ),
            format!("Install the package {}.", self.name),
        )
    }
}

const COL: Option<&Package> = Some(&Package { name: "bsdextrautils", program: "col" });
const GHOSTSCRIPT: Option<&Package> = Some(&Package { name: "ghostscript", program: "gs" });
const GROFF: Option<&Package> = Some(&Package { name: "groff", program: "groff" });
const PLOT: Option<&Package> = Some(&Package { name: "plotutils", program: "plot" });
const PR: Option<&Package> = Some(&Package { name: "coreutils", program: "pr" });
const TEK: Option<&Package> = Some(&Package { name: "plotutils", program: "tek2plot" });

macro_rules! stock {
    ($($name:literal: $package:expr,)*) => {
        &[$(($name, include_str!(concat!("../factory/", $name, ".fd")), $package)),*]
    };
}

const STOCK: &[(&str, &str, Option<&Package>)] = stock! {
    "codepage": None,
    "col": COL,
    "decode": None,
    "download": None,
    "dpost": GROFF,
    "fortran": None,
    "framepcl": None,
    "frameps": None,
    "pages": None,
    "pdfpost": GHOSTSCRIPT,
    "postio": None,
    "postior": None,
    "postpcl": GHOSTSCRIPT,
    "postpdf": GHOSTSCRIPT,
    "postplot": PLOT,
    "postprint": None,
    "postreverse": None,
    "posttek": TEK,
    "pr": PR,
    "recode": None,
    "renderpages": GHOSTSCRIPT,
    "renderraster": GHOSTSCRIPT,
    "rendertext": None,
    "rendertyped": GHOSTSCRIPT,
};

pub fn definitions() -> impl Iterator<Item = (Name, &'static str)> {
    STOCK.iter().map(|&(name, text, _)| (Name::fixed(name), text))
}

pub fn filters() -> &'static FiltersByName {
    static FILTERS: LazyLock<FiltersByName> = LazyLock::new(|| {
        let parse = |(name, text): (Name, &str)| {
            let filter = Definition::parse_all(text.as_bytes(), &name)
                .and_then(|definitions| definitions[0].applied_to(&name, None))
                .expect("the stock definitions are valid");
            (name, Arc::new(filter))
        };
        definitions().map(parse).collect()
    });
    &FILTERS
}

/// A filter stops being a factory filter when the site changes its command.
pub fn package_for(filter: &Filter) -> Option<&'static Package> {
    let (_, _, package) = STOCK.iter().find(|(name, ..)| filter.name == **name)?;
    package.filter(|_| filters()[&filter.name].command == filter.command)
}

/// Whether the site has left its command as it came.
pub fn is_stock(filter: &Filter) -> bool {
    filters().get(&filter.name).is_some_and(|stock| stock.command == filter.command)
}

/// What this machine lacks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Installation {
    missing: Vec<&'static Package>,
    /// Stock programs that [`CLASSIC_DIRECTORY`] does not hold.
    relocated: Vec<&'static str>,
}

impl Installation {
    pub fn probe(paths: &Paths) -> Self {
        let packages = STOCK.iter().filter_map(|(_, _, package)| *package);
        let programs = CLASSIC_PROGRAMS.into_iter();
        Self {
            missing: packages.filter(|one| paths.find_program(one.program).is_none()).collect(),
            relocated: programs
                .filter(|name| !Path::new(CLASSIC_DIRECTORY).join(name).exists())
                .collect(),
        }
    }

    pub fn lacks(&self, package: &Package) -> bool {
        self.missing.contains(&package)
    }

    pub fn is_complete(&self) -> bool {
        self.missing.is_empty()
    }

    /// Turns the paths of classic programs that are gone into the names of ours.
    pub fn resolve(&self, command: &[u8]) -> Vec<u8> {
        let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"/._-".contains(byte);
        let words = command.chunk_by(|left, right| in_word(left) == in_word(right));
        bstr::concat(words.map(|word| {
            let program = word.strip_prefix(CLASSIC_DIRECTORY.as_bytes());
            let is_ours = |program: &&[u8]| self.relocated.iter().any(|n| program.as_bstr() == n);
            program.filter(is_ours).unwrap_or(word)
        }))
    }
}

#[cfg(test)]
mod tests {
    use liblp::layout::Layout;

    use super::*;
    use crate::{FilterTable, Wanted};

    fn plan_pdf_without_ghostscript(mut table: FilterTable) -> liblp::Result<crate::Chain> {
        table.installation.missing.extend(GHOSTSCRIPT);
        table.plan(&Wanted {
            content_type: &Name::fixed("pdf"),
            printer: &Name::fixed("laser"),
            printer_types: &[Name::fixed("PS")],
            printer_content_types: &[Name::fixed("PS")],
            modes: &[],
            pages: None,
            copies: 1,
            layout: Layout::default(),
            charset: None,
            form: None,
            all_fast: false,
            rendering: None,
        })
    }

    #[test]
    fn a_refusal_names_the_package_that_would_help() {
        let refusal = plan_pdf_without_ghostscript(FilterTable::factory()).unwrap_err();
        assert!(refusal.cause.starts_with("There is no filter to convert the file content."));
        assert!(refusal.cause.contains("\"pdfpost\" needs gs"), "{refusal}");
        assert_eq!(refusal.remedy, "Install the package ghostscript.");
    }

    #[test]
    fn a_sites_own_command_is_offered_whatever_is_installed() {
        let table = FilterTable::parse(b":::pdf:pdfpost:PS:slow:pdftops - -:", "table").unwrap();
        assert_eq!(plan_pdf_without_ghostscript(table).unwrap().slow.unwrap(), b"pdftops - -");
    }
}
