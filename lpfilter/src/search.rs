//! Finds the best chain of filters for one printer type.
//!
//! The search is breadth-first over pairs of a content type and the set of demands (modes and
//! the page list) met so far. Each pair is expanded once, so it ends on cycles, and its cost
//! grows with the size of the table, not with the number of chains.

use std::collections::HashSet;

use liblp::Name;

use crate::filter::{Filter, Speed, TERMINFO};
use crate::table::FilterTable;
use crate::template::Keyword;

/// A value that some template in the chain must take.
pub type Demand<'a> = (Keyword, &'a [u8]);

/// One bit for each demand.
pub type DemandSet = u16;

pub struct Search<'a> {
    pub table: &'a FilterTable,
    pub content_type: &'a Name,
    pub printer: &'a Name,
    pub printer_type: &'a Name,
    /// What `terminfo` stands for.
    pub terminfo_types: &'a [&'a Name],
    /// Where a chain may end, best first.
    pub targets: Vec<&'a Name>,
    pub may_end_anywhere: bool,
    pub demands: &'a [Demand<'a>],
    /// Also uses filters whose programs are missing, to learn what would help.
    pub assume_installed: bool,
}

/// A filter, by its position in the table, with the types at its place in the chain.
pub struct Step<'a> {
    pub position: usize,
    pub input: &'a Name,
    pub output: &'a Name,
}

pub struct Route<'a> {
    pub printer_type: &'a Name,
    pub steps: Vec<Step<'a>>,
    slow_count: usize,
}

impl<'a> Route<'a> {
    pub fn direct(printer_type: &'a Name) -> Self {
        Self { printer_type, steps: Vec::new(), slow_count: 0 }
    }

    /// The least is best: shortest, then fewest slow filters, then by name.
    pub fn cost(&self) -> (usize, usize, Vec<usize>) {
        (self.steps.len(), self.slow_count, self.steps.iter().map(|step| step.position).collect())
    }
}

/// How close a failed search came.
#[derive(Clone, Copy, Default)]
pub struct Miss {
    pub reaches_printer: bool,
    /// The demands that some chain to the printer meets.
    pub met: DemandSet,
}

/// The end of a partial chain.
#[derive(Clone, Copy)]
struct Node<'a> {
    /// None after a filter that can make any type.
    content: Option<&'a Name>,
    met: DemandSet,
    slow_count: usize,
    /// The chain's place by name among the chains of its length.
    name_rank: usize,
    /// The node before, and the filter that leads here from it.
    origin: Option<(usize, usize)>,
}

/// A partial chain with one more filter. The order of the fields is the order of preference.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Extension {
    slow_count: usize,
    name_rank: usize,
    position: usize,
    parent: usize,
    met: DemandSet,
}

#[derive(Default)]
struct Progress<'a> {
    nodes: Vec<Node<'a>>,
    seen_types: HashSet<(Option<&'a Name>, DemandSet)>,
    seen_filters: HashSet<(usize, DemandSet)>,
    /// The sets from which the filters that take any type have been tried.
    seen_sets: HashSet<DemandSet>,
    /// What each filter meets, worked out when the search first comes to it.
    abilities: Vec<Option<DemandSet>>,
}

impl<'a> Search<'a> {
    pub fn run(&self) -> Result<Route<'a>, Miss> {
        let content = Some(self.content_type);
        let mut progress = Progress {
            nodes: vec![Node { content, met: 0, slow_count: 0, name_rank: 0, origin: None }],
            abilities: vec![None; self.table.index.filters.len()],
            ..Progress::default()
        };
        let everything: DemandSet = (1 << self.demands.len()) - 1;
        let (mut miss, mut layer) = (Miss::default(), 0..1);
        while !layer.is_empty() {
            let arrivals = layer.clone().filter_map(|at| {
                let node = progress.nodes[at];
                let target_rank = self.target_rank(node.content)?;
                miss = Miss { reaches_printer: true, met: miss.met | node.met };
                (node.met == everything).then_some((
                    node.slow_count,
                    node.name_rank,
                    target_rank,
                    at,
                ))
            });
            if let Some((.., end)) = arrivals.min() {
                return Ok(self.route(&progress.nodes, end));
            }
            let mut extensions = Vec::new();
            for parent in layer.clone() {
                self.extend(&mut progress, parent, &mut extensions);
            }
            self.add_layer(&mut progress, extensions);
            layer = layer.end..progress.nodes.len();
        }
        Err(miss)
    }

    fn target_rank(&self, content: Option<&Name>) -> Option<usize> {
        let listed = self.targets.iter().position(|target| content.is_none_or(|c| c == *target));
        listed.or(self.may_end_anywhere.then_some(self.targets.len()))
    }

    fn filter(&self, position: usize) -> &'a Filter {
        &self.table.index.filters[position]
    }

    fn may_use(&self, position: usize) -> bool {
        let Filter { printers, printer_types, .. } = self.filter(position);
        printers.admits(self.printer)
            && (printer_types.admits(self.printer_type)
                || printer_types.admits(TERMINFO)
                    && self.terminfo_types.contains(&self.printer_type))
            && (self.assume_installed || self.table.missing_package(position).is_none())
    }

    fn ability(&self, filter: &Filter) -> DemandSet {
        let met = |(bit, &(keyword, value)): (usize, &Demand)| {
            DemandSet::from(filter.has_template_for(keyword, value)) << bit
        };
        self.demands.iter().enumerate().map(met).sum()
    }

    fn extend(&self, progress: &mut Progress<'a>, parent: usize, extensions: &mut Vec<Extension>) {
        let (node, index) = (progress.nodes[parent], &self.table.index);
        let taking = |content: &str| index.by_input.get(content).into_iter().flatten().copied();
        let offer = |position: usize| {
            if self.may_use(position) {
                let filter = self.filter(position);
                let ability =
                    progress.abilities[position].get_or_insert_with(|| self.ability(filter));
                extensions.push(Extension {
                    slow_count: node.slow_count + usize::from(filter.speed == Speed::Slow),
                    name_rank: node.name_rank,
                    position,
                    parent,
                    met: node.met | *ability,
                });
            }
        };
        let Some(content) = node.content else {
            return (0..index.filters.len()).for_each(offer);
        };
        // A layer is in order of preference, so the first node with a set speaks for the rest.
        let takers_of_any = progress.seen_sets.insert(node.met).then_some(&index.taking_any);
        let takers_of_terminfo = self.terminfo_types.contains(&content).then(|| taking(TERMINFO));
        taking(content)
            .chain(takers_of_any.into_iter().flatten().copied())
            .chain(takers_of_terminfo.into_iter().flatten())
            .for_each(offer);
    }

    fn add_layer(&self, progress: &mut Progress<'a>, mut extensions: Vec<Extension>) {
        extensions.sort_unstable();
        extensions.retain(|one| progress.seen_filters.insert((one.position, one.met)));
        let mut by_name: Vec<_> =
            extensions.iter().map(|one| (one.name_rank, one.position)).collect();
        by_name.sort_unstable();
        for Extension { slow_count, name_rank, position, parent, met } in extensions {
            let name_rank = by_name.partition_point(|other| *other < (name_rank, position));
            let outputs = &self.filter(position).output_types;
            let listed =
                outputs.names().iter().filter_map(|output| self.concrete(output)).map(Some);
            for content in listed.chain(outputs.is_any().then_some(None)) {
                if progress.seen_types.insert((content, met)) {
                    let origin = Some((parent, position));
                    progress.nodes.push(Node { content, met, slow_count, name_rank, origin });
                }
            }
        }
    }

    /// The type that an entry of a filter's list stands for on this printer.
    fn concrete(&self, listed: &'a Name) -> Option<&'a Name> {
        if listed != TERMINFO {
            return Some(listed);
        }
        self.terminfo_types.contains(&self.printer_type).then_some(self.printer_type)
    }

    fn route(&self, nodes: &[Node<'a>], end: usize) -> Route<'a> {
        let mut links = Vec::new();
        let mut at = end;
        while let Some((parent, position)) = nodes[at].origin {
            links.push((position, nodes[at].content));
            at = parent;
        }
        let (mut steps, mut input) = (Vec::new(), self.content_type);
        while let Some((position, content)) = links.pop() {
            // A filter that can make any type makes the first that the next in line takes.
            let asked_for = || match links.last() {
                Some(&(next, _)) => {
                    self.filter(next).input_types.names().iter().find_map(|one| self.concrete(one))
                }
                None => self.targets.first().copied(),
            };
            let output = content.or_else(asked_for).unwrap_or(input);
            steps.push(Step { position, input, output });
            input = output;
        }
        Route { printer_type: self.printer_type, steps, slow_count: nodes[end].slow_count }
    }
}
