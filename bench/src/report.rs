//! The table, and the plot of its ratios.

use std::fmt::{self, Display, Write};

use crate::measure::median;
use crate::systems::Kind;

pub const HEADING: &str =
    "| Workload | Unit | sysvlp | Others | Ratio | Target | Met |\n|---|---|---|---|---|---|---|";

/// Which way a figure improves.
#[derive(Clone, Copy, PartialEq)]
pub enum Better {
    Lower,
    Higher,
}

/// What a figure must reach.
#[derive(Clone, Copy)]
pub enum Target {
    /// So many times better than this peer, or than the best.
    Times(f64, Option<Kind>),
    AtMost(f64),
    AtLeast(f64),
    None,
}

/// One figure, for each system.
pub struct Row {
    pub name: &'static str,
    pub unit: &'static str,
    pub better: Better,
    pub own: f64,
    pub others: Vec<(&'static str, f64)>,
    pub target: Target,
}

impl Row {
    pub fn alone(name: &'static str, unit: &'static str, own: f64, target: Target) -> Self {
        Self { name, unit, better: Better::Lower, own, others: Vec::new(), target }
    }

    /// `runs` has sysvlp first.
    pub fn against_peers(
        name: &'static str,
        unit: &'static str,
        better: Better,
        times: f64,
        runs: Vec<(Kind, Vec<f64>)>,
    ) -> Self {
        let mut others: Vec<_> =
            runs.into_iter().map(|(kind, figures)| (kind.name(), median(figures))).collect();
        Self {
            name,
            unit,
            better,
            own: others.remove(0).1,
            others,
            target: Target::Times(times, None),
        }
    }

    /// The peer that the target is about, how many times better we are, and the target.
    fn ratio(&self) -> Option<(&'static str, f64, f64)> {
        let Target::Times(target, peer) = self.target else { return None };
        let chosen =
            self.others.iter().filter(|(name, _)| peer.is_none_or(|peer| peer.name() == *name));
        let ratios = chosen.map(|&(name, theirs)| {
            (
                name,
                if self.better == Better::Lower { theirs / self.own } else { self.own / theirs },
                target,
            )
        });
        ratios.min_by(|left, right| left.1.total_cmp(&right.1))
    }
}

/// To three significant figures, or a whole number.
fn figure(value: f64) -> String {
    let places = if value >= 100.0 {
        0
    } else if value >= 10.0 {
        1
    } else {
        2
    };
    format!("{value:.places$}")
}

impl Display for Row {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let others: Vec<_> =
            self.others.iter().map(|(name, value)| format!("{name} {}", figure(*value))).collect();
        let ratio =
            self.ratio().map(|(name, ratio, _)| format!("{ratio:.1} × {name}")).unwrap_or_default();
        let (target, is_met) = match self.target {
            Target::Times(times, _) => {
                (format!("{times} ×"), self.ratio().map(|(_, ratio, _)| ratio >= times))
            }
            Target::AtMost(most) => (format!("≤ {most}"), Some(self.own <= most)),
            Target::AtLeast(least) => (format!("≥ {least}"), Some(self.own >= least)),
            Target::None => (String::new(), None),
        };
        let is_met = is_met.map_or("", |is_met| if is_met { "yes" } else { "no" });
        write!(
            out,
            "| {} | {} | {} | {} | {ratio} | {target} | {is_met} |",
            self.name,
            self.unit,
            figure(self.own),
            others.join(", ")
        )
    }
}

/// A bar for each ratio on a logarithmic scale, with a mark at its target.
pub fn plot(rows: &[Row]) -> String {
    let bars: Vec<_> = rows.iter().filter_map(|row| Some((row.name, row.ratio()?))).collect();
    let x = |ratio: f64| 250.0 + 62.0 * ratio.clamp(0.5, 64.0).log2();
    let bottom = 44 + 26 * bars.len();
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 760 {0}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"760\" height=\"{0}\" fill=\"white\"/>\n\
         <text x=\"10\" y=\"22\" font-weight=\"bold\">How many times faster sysvlp is; the black mark is the target</text>\n",
        bottom + 26
    );
    for ratio in [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0] {
        let _ = writeln!(
            svg,
            "<path d=\"M{0} 36V{bottom}\" stroke=\"#ddd\"/><text x=\"{0}\" y=\"{1}\" text-anchor=\"middle\">{ratio}×</text>",
            x(ratio),
            bottom + 16
        );
    }
    for (index, (name, (peer, ratio, target))) in bars.into_iter().enumerate() {
        let (y, colour) = (42 + 26 * index, if ratio >= target { "#2b7bba" } else { "#e39a3b" });
        let _ = writeln!(
            svg,
            "<text x=\"240\" y=\"{text}\" text-anchor=\"end\">{name}</text><path d=\"M250 {}H{:.0}\" stroke=\"{colour}\" stroke-width=\"16\"/>\
             <path d=\"M{:.0} {y}v22\" stroke=\"black\" stroke-width=\"2\"/><text x=\"{:.0}\" y=\"{text}\">{ratio:.1}× {peer}</text>",
            y + 11,
            x(ratio),
            x(target),
            x(ratio.max(target)) + 8.0,
            text = y + 16,
        );
    }
    svg + "</svg>\n"
}
