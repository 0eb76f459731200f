//! Says why no chain was found.

use liblp::{Problem, decode, name};

use crate::search::{Demand, Miss, Route};
use crate::table::FilterTable;
use crate::template::Keyword;
use crate::wanted::Wanted;

fn no_filter(detail: impl AsRef<str>, remedy: impl Into<String>) -> Problem {
    let cause = format!("There is no filter to convert the file content. {}", detail.as_ref());
    Problem::new(cause, remedy)
}

/// `route` would serve if its filters' programs were installed.
pub fn for_missing_packages(table: &FilterTable, route: &Route) -> Problem {
    let (mut causes, mut remedies) = (Vec::new(), Vec::new());
    for step in &route.steps {
        if let Some(package) = table.missing_package(step.position) {
            let Problem { cause, remedy, .. } =
                package.needed_by(&table.index.filters[step.position]);
            causes.push(cause);
            remedies.push(remedy);
        }
    }
    remedies.dedup();
    no_filter(causes.join(" "), remedies.join(" "))
}

pub fn for_miss(table: &FilterTable, wanted: &Wanted, demands: &[Demand], miss: Miss) -> Problem {
    let Wanted { content_type, printer, .. } = wanted;
    if !miss.reaches_printer {
        return for_content_type(table, wanted);
    }
    let describe = |(_, (keyword, value)): (usize, &Demand)| {
        let what = if *keyword == Keyword::Pages { "page list" } else { "mode" };
        format!("the {what} \"{}\"", decode::lossy(value))
    };
    let all = demands.iter().enumerate();
    let unmet = all.clone().filter(|(bit, _)| miss.met & (1 << bit) == 0);
    let detail = match name::join(unmet.map(describe), " or ").as_str() {
        "" => format!("No one chain takes {} together", name::join(all.map(describe), " and ")),
        unmet => format!("No filter takes {unmet}"),
    };
    no_filter(
        format!("{detail} for type \"{content_type}\" on printer \"{printer}\"."),
        "Check -y and -P against the options that lpfilter -f all -l lists.",
    )
}

fn for_content_type(table: &FilterTable, wanted: &Wanted) -> Problem {
    let Wanted { content_type, printer, printer_types, printer_content_types, .. } = *wanted;
    let mut taken: Vec<_> = printer_content_types.iter().collect();
    let unlisted = |one: &&liblp::Name| *one != "unknown" && !printer_content_types.contains(one);
    taken.extend(printer_types.iter().filter(unlisted));
    let known = table.index.type_numbers.keys().chain(taken.iter().copied());
    let lookalike =
        known.filter(|one| *one != content_type && one.eq_ignore_ascii_case(content_type)).min();
    no_filter(
        format!(
            "Nothing turns type \"{content_type}\" into what printer \"{printer}\" takes ({}).",
            name::join(&taken, ", ")
        ),
        match lookalike {
            Some(other) => format!("Letter case counts in types; try -T {other}."),
            None => "Check -T, or have the type added with lpadmin -I or a filter with lpfilter."
                .to_owned(),
        },
    )
}
