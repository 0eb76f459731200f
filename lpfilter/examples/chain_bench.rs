//! Times the chain search over 500 filters:
//! `cargo run --release -p lpfilter --example chain_bench`

use std::hint::black_box;
use std::time::Instant;

use liblp::layout::Layout;
use liblp::{Name, Result, Text};
use lpfilter::{FilterTable, Wanted};

const FILTER_COUNT: usize = 500;
const RUN_COUNT: usize = 501;

/// Every filter has templates to match; one in 20 takes each mode, and one in 50 a page list.
fn table(types_of: impl Fn(usize) -> (usize, usize)) -> Result<FilterTable> {
    let line = |number: usize| {
        let (input, output) = types_of(number);
        let speed = if number.is_multiple_of(3) { "fast" } else { "slow" };
        let pages = if number % 50 == 7 { ",PAGES * = -o*" } else { "" };
        let options = format!(r"LENGTH * = -l*,MODES m{}\=\([0-9]*\) = -m\1{pages}", number % 20);
        format!(":any:any:t{input}:f{number}:t{output}:{speed}:f{number}:{options}\n")
    };
    FilterTable::parse((0..FILTER_COUNT).map(line).collect::<String>().as_bytes(), "benchmark")
}

fn time(label: &str, table: &FilterTable, target: &str) -> Result<()> {
    let wanted = Wanted {
        content_type: &Name::fixed("t0"),
        printer: &Name::fixed("laser"),
        printer_types: &[Name::fixed("hp")],
        printer_content_types: &[target.parse()?],
        modes: &[Text::new("m3=1")?, Text::new("m11=2")?],
        pages: Some(&"2-9".parse()?),
        copies: 1,
        layout: Layout::default(),
        charset: None,
        form: None,
        all_fast: false,
        rendering: None,
    };
    let run = |_| {
        let start = Instant::now();
        let _ = black_box(table.plan(black_box(&wanted)));
        start.elapsed()
    };
    let mut times: Vec<_> = (0..RUN_COUNT).map(run).collect();
    times.sort();
    let outcome = match table.plan(&wanted) {
        Ok(chain) => format!("hit, {} filters", chain.uses_filter_count),
        Err(_) => "miss".to_owned(),
    };
    println!("{label:<28} {outcome:<18} median {:>5} µs", times[RUN_COUNT / 2].as_micros());
    Ok(())
}

fn main() -> Result<()> {
    let web = table(|number| (number % 100, (number * 37 + number / 100 * 11 + 1) % 100))?;
    let dense = table(|number| (number % 23, number / 23))?;
    let ring = table(|number| (number, (number + 1) % FILTER_COUNT))?;
    for (label, table) in
        [("100 types, 5 ways from each", web), ("23 types, all joined", dense), ("one ring", ring)]
    {
        time(label, &table, "t21")?;
        time(label, &table, "absent")?;
    }
    Ok(())
}
