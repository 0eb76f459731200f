//! The filter table through its public interface.

mod brute_force;
mod chains;
mod editing;
mod quoting;
mod stock_chains;

use liblp::layout::Layout;
use liblp::protocol::{FilterAnswer, FilterOperation, Filters, Source};
use liblp::{Name, Result, Text};
use lpfilter::{Chain, FilterTable, Wanted};

fn table(lines: &str) -> FilterTable {
    FilterTable::parse(lines.as_bytes(), "filter.table").unwrap()
}

fn apply(
    table: &FilterTable,
    name: &str,
    operation: FilterOperation,
) -> Result<(Option<FilterTable>, FilterAnswer)> {
    table.apply(&Filters { name: name.parse().unwrap(), operation })
}

fn define(table: &FilterTable, name: &str, content: impl AsRef<[u8]>) -> Result<FilterTable> {
    let source = Source { name: "my.fd".parse().unwrap(), content: content.as_ref().to_vec() };
    Ok(apply(table, name, FilterOperation::Define(source))?.0.unwrap())
}

/// A request and a printer named `laser`, in the words of the command line.
#[derive(Clone, Copy, Default)]
struct Job<'a> {
    content: &'a str,
    types: &'a str,
    takes: &'a str,
    modes: &'a [&'a str],
    pages: Option<&'a str>,
    copies: u32,
    layout: &'a [(&'a str, &'a str)],
    charset: Option<&'a str>,
    form: Option<&'a str>,
    all_fast: bool,
}

fn job<'a>(content: &'a str, types: &'a str, takes: &'a str) -> Job<'a> {
    Job { content, types, takes, copies: 1, ..Job::default() }
}

impl Job<'_> {
    fn plan(self, table: &FilterTable) -> Result<Chain> {
        let mut layout = Layout::default();
        self.layout.iter().for_each(|(key, value)| assert!(layout.set(key, value).unwrap()));
        table.plan(&Wanted {
            content_type: &self.content.parse().unwrap(),
            printer: &Name::fixed("laser"),
            printer_types: &Name::parse_list(self.types).unwrap(),
            printer_content_types: &Name::parse_list(self.takes).unwrap(),
            modes: &self.modes.iter().map(|mode| Text::new(mode).unwrap()).collect::<Vec<_>>(),
            pages: self.pages.map(|pages| pages.parse().unwrap()).as_ref(),
            copies: self.copies,
            layout,
            charset: self.charset.map(|name| name.parse().unwrap()).as_ref(),
            form: self.form.map(|name| name.parse().unwrap()).as_ref(),
            all_fast: self.all_fast,
            rendering: None,
        })
    }

    /// The slow pipeline, then the fast one in angle brackets.
    fn pipeline(self, table: &FilterTable) -> String {
        let chain = self.plan(table).unwrap();
        let text = |pipeline| String::from_utf8(pipeline).unwrap();
        let fast = chain.fast.map(|fast| format!("<{}>", text(fast)));
        chain.slow.map(text).into_iter().chain(fast).collect::<Vec<_>>().join(" ")
    }

    fn refusal(self, table: &FilterTable) -> String {
        let refusal = self.plan(table).unwrap_err().to_string();
        refusal.strip_prefix("There is no filter to convert the file content. ").unwrap().into()
    }
}
