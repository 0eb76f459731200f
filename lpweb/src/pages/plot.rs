//! The last hour, as two small charts with one time axis.

use liblp::view::Minute;
use maud::{Markup, html};

use super::parts::grouped;

const HEIGHT: f64 = 60.0;
const STEP: usize = 10;
/// Just after the start there are fewer, which stand at the right.
const LEAST_MINUTES: usize = 10;

/// The least of 1, 2, 5, 10, 20 and so on that is no less than every value.
fn ceiling(values: &[u64]) -> u64 {
    let most = values.iter().copied().max().unwrap_or(0).max(5);
    let mut round =
        [1, 2, 5, 10].into_iter().map(|digit| 10u64.pow(most.ilog10()).saturating_mul(digit));
    round.find(|round| *round >= most).unwrap_or(most)
}

fn chart(label: &str, values: &[u64], draw: impl Fn(&[f64]) -> Markup) -> Markup {
    let (top, width) = (ceiling(values), values.len().max(LEAST_MINUTES) * STEP);
    let unknown = width - values.len() * STEP;
    let levels: Vec<_> =
        values.iter().map(|it| HEIGHT - HEIGHT * *it as f64 / top as f64).collect();
    let most = grouped(values.iter().max().unwrap_or(&0));
    html! {
        figure {
            figcaption { (label) span.muted { "peak " (most) } }
            div.chart {
                div.scale aria-hidden="true" { span { (grouped(top)) } span { "0" } }
                svg viewBox={ "0 0 " (width) " " (HEIGHT) } preserveAspectRatio="none" role="img"
                    aria-label={ (label) ", at most " (most) } {
                    path.grid d={ "M0 0H" (width) "M0 " (HEIGHT / 2.0) "H" (width) "M0 " (HEIGHT) "H" (width) } {}
                    g transform={ "translate(" (unknown) ")" } { (draw(&levels)) }
                }
            }
        }
    }
}

pub fn plot(minutes: &[Minute]) -> Markup {
    let printed: Vec<_> = minutes.iter().map(|minute| minute.printed).collect();
    let backlog: Vec<_> = minutes.iter().map(|minute| minute.backlog as u64).collect();
    let bars = |levels: &[f64]| {
        let bar = |(at, level): (usize, &f64)| {
            format!("M{} {HEIGHT}V{level:.1}h{}V{HEIGHT}z", at * STEP + 1, STEP - 3)
        };
        html! { path.bars d=(levels.iter().enumerate().map(bar).collect::<String>()) {} }
    };
    let steps = |levels: &[f64]| {
        let line: String = levels.iter().map(|level| format!("V{level:.1}h{STEP}")).collect();
        html! {
            path.area d={ "M0 " (HEIGHT) (line) "V" (HEIGHT) "z" } {}
            path.line d={ "M0 " (levels.first().unwrap_or(&HEIGHT)) (line) } {}
        }
    };
    html! {
        (chart("Jobs printed each minute", &printed, bars))
        (chart("Jobs in the queue", &backlog, steps))
        div.axis aria-hidden="true" { span { (minutes.len().max(LEAST_MINUTES)) " min ago" } span { "now" } }
    }
}
