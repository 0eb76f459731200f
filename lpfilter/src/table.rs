//! The table of filters and its file, `filter.table`.

use std::collections::HashMap;
use std::sync::Arc;

use bstr::ByteSlice;
use liblp::paths::Paths;
use liblp::{Name, Problem, Result, decode};

use crate::factory::{self, Installation, Package};
use crate::filter::{Filter, FiltersByName, NameList, Speed, parse_command};
use crate::template::{Template, split_unescaped};

const COMPLETE: &str = "# The stock renderers that are missing here were removed on purpose.";

/// Every filter of the service. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct FilterTable {
    pub(crate) index: Arc<Index>,
    pub(crate) installation: Installation,
}

/// Filters in name order, and their positions by input type.
#[derive(Debug, Default)]
pub(crate) struct Index {
    pub filters: Vec<Arc<Filter>>,
    /// For each filter, the outside software that it needs, if it is a factory filter.
    pub packages: Vec<Option<&'static Package>>,
    /// Numbers every type that a filter names, so that the search need not hash names.
    pub type_numbers: HashMap<Name, usize>,
    /// For each type, the filters that take it.
    pub takers: Vec<Vec<usize>>,
    /// For each filter, the numbers of its output types.
    pub outputs: Vec<Vec<usize>>,
    pub taking_any: Vec<usize>,
}

impl Index {
    fn number(&mut self, content: &Name) -> usize {
        *self.type_numbers.entry(content.clone()).or_insert_with(|| {
            self.takers.push(Vec::new());
            self.takers.len() - 1
        })
    }
}

impl FilterTable {
    pub(crate) fn new(filters: FiltersByName, installation: Installation) -> Self {
        let mut index = Index::default();
        for (position, filter) in filters.into_values().enumerate() {
            if filter.input_types.is_any() {
                index.taking_any.push(position);
            }
            for input in filter.input_types.names() {
                let number = index.number(input);
                index.takers[number].push(position);
            }
            let outputs = filter.output_types.names().iter().map(|one| index.number(one)).collect();
            index.outputs.push(outputs);
            index.packages.push(factory::package_for(&filter));
            index.filters.push(filter);
        }
        Self { index: Arc::new(index), installation }
    }

    /// The stock filters.
    pub fn factory() -> Self {
        Self::new(factory::filters().clone(), Installation::default())
    }

    /// The name and definition file of each stock filter.
    pub fn factory_definitions() -> Vec<(Name, Vec<u8>)> {
        factory::definitions().map(|(name, text)| (name, text.into())).collect()
    }

    /// Notes which outside programs are installed. Until then every filter is offered.
    pub fn probe(&mut self, paths: &Paths) {
        self.installation = Installation::probe(paths);
    }

    /// The table after another [`Self::probe`], if programs have come or gone since the last.
    pub fn probed_again(&self, paths: &Paths) -> Option<Self> {
        let installation = Installation::probe(paths);
        (installation != self.installation).then(|| Self { installation, ..self.clone() })
    }

    /// The package that must be installed before the filter at `position` is offered.
    pub(crate) fn missing_package(&self, position: usize) -> Option<&'static Package> {
        self.index.packages[position].filter(|package| self.installation.lacks(package))
    }

    /// Reads a `filter.table`. Of two lines with one name, the later counts.
    pub fn parse(table_file: &[u8], file_name: &str) -> Result<Self> {
        let mut filters = FiltersByName::new();
        for (number, line) in decode::content_lines(&decode::normalise(table_file)) {
            let filter = parse_line(line)
                .map_err(|problem| problem.at(format_args!("{file_name}, line {number}")))?;
            filters.insert(filter.name.clone(), Arc::new(filter));
        }
        Ok(Self::new(filters, Installation::default()))
    }

    /// Reads the service's own file. One from before there were renderers gains them.
    pub fn parse_stored(table_file: &[u8], file_name: &str) -> Result<Self> {
        let table = Self::parse(table_file, file_name)?;
        if decode::normalise(table_file).contains_str(COMPLETE) {
            return Ok(table);
        }
        let renderers = factory::filters().values().filter(|filter| filter.renders());
        let all = renderers.chain(&table.index.filters).map(|it| (it.name.clone(), it.clone()));
        Ok(Self::new(all.collect(), Installation::default()))
    }

    /// The service's own file. A comment tells it from one that has yet to gain the renderers.
    pub fn render_stored(&self) -> Vec<u8> {
        let renderers = || factory::filters().values().filter(|filter| filter.renders());
        let has_all =
            renderers().all(|it| self.index.filters.iter().any(|own| own.name == it.name));
        [if has_all { Vec::new() } else { format!("{COMPLETE}\n").into() }, self.render()].concat()
    }

    /// The text of `filter.table`.
    pub fn render(&self) -> Vec<u8> {
        self.index.filters.iter().flat_map(|filter| render_line(filter)).collect()
    }
}

fn parse_line(line: &[u8]) -> Result<Filter> {
    let (mut fields, mut rest) = (Vec::new(), line);
    while let Some((field, after)) = split_unescaped(rest, b':').filter(|_| fields.len() < 8) {
        fields.push(unescape(field));
        rest = after;
    }
    fields.push(unescape(rest));
    let [_, printer_types, printers, inputs, name, outputs, speed, command, templates @ ..] =
        &fields[..]
    else {
        return Err(Problem::new(
            format!("The line has {} of the 9 fields of a filter.", fields.len()),
            "Write :printer types:printers:input types:name:output types:slow or fast:command:\
             templates.",
        ));
    };
    Ok(Filter {
        name: decode::lossy(name).trim().parse()?,
        input_types: NameList::parse(inputs)?,
        output_types: NameList::parse(outputs)?,
        printer_types: NameList::parse(printer_types)?,
        printers: NameList::parse(printers)?,
        speed: Speed::parse(speed)?,
        command: parse_command(command)?,
        templates: Template::parse_list(&templates.concat())?,
    })
}

fn unescape(field: &[u8]) -> Vec<u8> {
    let (mut plain, mut bytes) = (Vec::new(), field.iter().copied().peekable());
    while let Some(byte) = bytes.next() {
        let escaped = bytes.next_if(|next| byte == b'\\' && matches!(next, b'\\' | b':'));
        plain.push(escaped.unwrap_or(byte));
    }
    plain
}

fn render_line(filter: &Filter) -> Vec<u8> {
    let escape = |field: &[u8]| field.replace(r"\", r"\\").replace(":", r"\:");
    let Filter { name, input_types, output_types, printer_types, printers, speed, .. } = filter;
    let names = format!(":{printer_types}:{printers}:{input_types}:{name}:{output_types}:{speed}:");
    let templates = bstr::join(",", filter.templates.iter().map(Template::text));
    [names.as_bytes(), &escape(filter.command.as_bytes()), b":", &escape(&templates), b"\n"]
        .concat()
}
