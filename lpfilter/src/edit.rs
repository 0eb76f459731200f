//! What each `lpfilter` operation does to the table.

use std::sync::Arc;

use liblp::protocol::{FilterAnswer, FilterOperation, Filters, Source};
use liblp::{Name, Problem, Result, decode};
use serde_json::{Value, json};

use crate::definition::{self, Definition};
use crate::factory;
use crate::filter::{Filter, FiltersByName, NameList};
use crate::table::FilterTable;

impl FilterTable {
    /// Carries out a call. The table, if one is returned, replaces this one.
    pub fn apply(&self, call: &Filters) -> Result<(Option<Self>, FilterAnswer)> {
        let name = Some(&call.name).filter(|name| !name.is_all());
        let named = |filter: &Arc<Filter>| (filter.name.clone(), filter.clone());
        let mut filters: FiltersByName = self.index.filters.iter().map(named).collect();
        let mut answer = FilterAnswer::default();
        match (&call.operation, name) {
            (FilterOperation::List { json }, _) => return Ok((None, self.list(name, *json)?)),
            (FilterOperation::Define(source), _) => {
                answer.warnings = define(&mut filters, name, source)?;
            }
            (FilterOperation::Delete, None) => filters.clear(),
            (FilterOperation::Delete, Some(name)) => {
                filters.remove(name).ok_or_else(|| unknown_filter(name))?;
            }
            (FilterOperation::Restore, None) => filters.extend(factory::filters().clone()),
            (FilterOperation::Restore, Some(name)) => {
                let original = factory::filters().get(name).ok_or_else(|| {
                    Problem::new(
                        format!("The filter \"{name}\" has no factory definition."),
                        "Change it with -F, or delete it with -x.",
                    )
                })?;
                filters.insert(name.clone(), original.clone());
            }
        }
        Ok((Some(Self::new(filters, self.installation.clone())), answer))
    }

    fn list(&self, name: Option<&Name>, as_json: bool) -> Result<FilterAnswer> {
        let filters = &self.index.filters;
        let chosen: Vec<usize> =
            (0..filters.len()).filter(|&at| name.is_none_or(|n| filters[at].name == *n)).collect();
        if let (Some(name), []) = (name, &chosen[..]) {
            return Err(unknown_filter(name));
        }
        if as_json {
            let entries: Value = chosen.iter().map(|&position| self.to_json(position)).collect();
            let listing = format!("{entries:#}\n").into_bytes();
            return Ok(FilterAnswer { listing, warnings: Vec::new() });
        }
        let (mut entries, mut warnings) = (Vec::new(), Vec::new());
        for position in chosen {
            let filter = &filters[position];
            let title = format!("(Filter \"{}\")\n", filter.name);
            let title = if name.is_none() { title.as_bytes() } else { b"" };
            entries.push([title, &definition::listing(filter)].concat());
            warnings
                .extend(self.missing_package(position).map(|package| package.needed_by(filter)));
        }
        Ok(FilterAnswer { listing: bstr::join("\n", entries), warnings })
    }

    fn to_json(&self, position: usize) -> Value {
        let filter = &self.index.filters[position];
        let names = |list: &NameList| -> Value { list.to_string().split(',').collect() };
        let options: Value = filter.templates.iter().map(|one| decode::lossy(one.text())).collect();
        json!({
            "name": filter.name,
            "input_types": names(&filter.input_types),
            "output_types": names(&filter.output_types),
            "printer_types": names(&filter.printer_types),
            "printers": names(&filter.printers),
            "filter_type": filter.speed.to_string(),
            "command": decode::lossy(filter.command.as_bytes()),
            "options": options,
            "missing_package": self.missing_package(position).map(|package| package.name),
        })
    }
}

/// Without a name, titled definitions go to the filters they name and an untitled one to all.
fn define(
    filters: &mut FiltersByName,
    name: Option<&Name>,
    source: &Source,
) -> Result<Vec<Problem>> {
    let file_name = source.name.to_string();
    let definitions = Definition::parse_all(&source.content, &file_name)?;
    if name.is_some() && definitions.len() > 1 {
        let cause = format!("{file_name} defines {} filters.", definitions.len());
        return Err(Problem::new(cause, "Load it with -f all, or keep one definition in it."));
    }
    let mut warnings = Vec::from_iter(legacy_bytes_warning(&source.content, &file_name));
    for definition in definitions {
        let names = match name.or(definition.title.as_ref()) {
            Some(name) => vec![name.clone()],
            None => filters.keys().cloned().collect(),
        };
        for name in names {
            name.check_unreserved()?;
            let old = filters.get(&name).map(Arc::as_ref);
            let filter = definition.applied_to(&name, old).map_err(|why| why.at(&file_name))?;
            if old.is_none() && filter.input_types.is_any() && filter.output_types.is_any() {
                warnings.push(Problem::new(
                    format!("The filter \"{name}\" claims to convert any type to any other."),
                    "Unless it does, give it Input types: and Output types:.",
                ));
            }
            filters.insert(name, Arc::new(filter));
        }
    }
    Ok(warnings)
}

/// A command may name a file in any encoding, so its bytes are never converted.
fn legacy_bytes_warning(content: &[u8], file_name: &str) -> Option<Problem> {
    let text = decode::normalise(content);
    let (number, _) =
        decode::content_lines(&text).find(|(_, line)| str::from_utf8(line).is_err())?;
    let warning = Problem::new(
        "The line is not UTF-8, and is kept byte for byte.",
        "If it should match what users type in UTF-8, save it as that.",
    );
    Some(warning.at(format_args!("{file_name}, line {number}")))
}

fn unknown_filter(name: &Name) -> Problem {
    Problem::new(
        format!("No filter by the name \"{name}\" exists."),
        "List the filters with lpfilter -f all -l.",
    )
}
