//! Finds the best chain of filters for one printer type.
//!
//! The search is breadth-first over pairs of a content type and the set of demands (modes and
//! the page list) met so far. Each pair is expanded once, so it ends on cycles, and its cost
//! grows with the size of the table, not with the number of chains.

use liblp::Name;

use crate::filter::{Filter, Speed, TERMINFO};
use crate::table::FilterTable;
use crate::template::Keyword;

/// A value that some template in the chain must take.
pub type Demand<'a> = (Keyword, &'a [u8]);

/// One bit for each demand.
pub type DemandSet = u16;

/// The inputs of a search for a chain.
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

/// A chain that the search found, before its commands are built.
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
    /// The filters that list that type as an input.
    takers: &'a [usize],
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

/// A set of pairs: an index, and a set of demands.
struct Seen {
    bits: Vec<u64>,
    demand_count: usize,
}

impl Seen {
    fn new(count: usize, demand_count: usize) -> Self {
        Self { bits: vec![0; (count << demand_count).div_ceil(64)], demand_count }
    }

    /// Returns whether the pair is new.
    fn insert(&mut self, number: usize, met: DemandSet) -> bool {
        let place = number << self.demand_count | usize::from(met);
        let (word, bit) = (place / 64, 1 << (place % 64));
        let is_new = self.bits[word] & bit == 0;
        self.bits[word] |= bit;
        is_new
    }
}

struct Progress<'a> {
    nodes: Vec<Node<'a>>,
    /// One number past the table's types stands for `any`.
    seen_types: Seen,
    seen_filters: Seen,
    /// The sets from which the filters that take any type have been tried.
    seen_sets: Seen,
    /// For each filter, once it is examined: the demands that it meets, or `None` if it may not be
    /// used.
    demands_met: Vec<Option<Option<DemandSet>>>,
}

impl<'a> Search<'a> {
    pub fn run(&self) -> Result<Route<'a>, Miss> {
        let (content, takers) = (Some(self.content_type), self.takers_of(self.content_type));
        let (index, demand_count) = (&self.table.index, self.demands.len());
        let mut progress = Progress {
            nodes: vec![Node {
                content,
                takers,
                met: 0,
                slow_count: 0,
                name_rank: 0,
                origin: None,
            }],
            seen_types: Seen::new(index.takers.len() + 1, demand_count),
            seen_filters: Seen::new(index.filters.len(), demand_count),
            seen_sets: Seen::new(1, demand_count),
            demands_met: vec![None; index.filters.len()],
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

    fn takers_of(&self, content: &str) -> &'a [usize] {
        let index = &self.table.index;
        index.type_numbers.get(content).map_or(&[], |&number| &index.takers[number])
    }

    fn may_use(&self, position: usize) -> bool {
        let Filter { printers, printer_types, .. } = self.filter(position);
        let is_rendering = self.demands.iter().any(|(keyword, _)| *keyword == Keyword::Options);
        (is_rendering || !self.filter(position).renders())
            && printers.admits(self.printer)
            && (printer_types.admits(self.printer_type)
                || printer_types.admits(TERMINFO)
                    && self.terminfo_types.contains(&self.printer_type))
            && (self.assume_installed || self.table.missing_package(position).is_none())
    }

    fn demands_met_by(&self, filter: &Filter) -> DemandSet {
        let met = |(bit, &(keyword, value)): (usize, &Demand)| {
            DemandSet::from(filter.has_template_for(keyword, value)) << bit
        };
        self.demands.iter().enumerate().map(met).sum()
    }

    /// A layer is sorted best first, so the first node to reach a type and set of demands is the
    /// one kept.
    fn extend(&self, progress: &mut Progress<'a>, parent: usize, extensions: &mut Vec<Extension>) {
        let (node, index) = (progress.nodes[parent], &self.table.index);
        let offer = |position: usize| {
            let filter = self.filter(position);
            let assess = || self.may_use(position).then(|| self.demands_met_by(filter));
            if let Some(demands_met_by) = *progress.demands_met[position].get_or_insert_with(assess)
                && progress.seen_filters.insert(position, node.met | demands_met_by)
            {
                extensions.push(Extension {
                    slow_count: node.slow_count + usize::from(filter.speed == Speed::Slow),
                    name_rank: node.name_rank,
                    position,
                    parent,
                    met: node.met | demands_met_by,
                });
            }
        };
        let Some(content) = node.content else {
            return (0..index.filters.len()).for_each(offer);
        };
        let of_any = progress.seen_sets.insert(0, node.met).then_some(&index.taking_any[..]);
        let of_terminfo = self.terminfo_types.contains(&content).then(|| self.takers_of(TERMINFO));
        [Some(node.takers), of_any, of_terminfo]
            .into_iter()
            .flatten()
            .flatten()
            .copied()
            .for_each(offer);
    }

    fn add_layer(&self, progress: &mut Progress<'a>, mut extensions: Vec<Extension>) {
        let index = &self.table.index;
        extensions.sort_unstable();
        let start = progress.nodes.len();
        for Extension { slow_count, name_rank, position, parent, met } in extensions {
            let origin = Some((parent, position));
            let node = Node { content: None, takers: &[], met, slow_count, name_rank, origin };
            let outputs = &self.filter(position).output_types;
            if outputs.is_any() && progress.seen_types.insert(index.takers.len(), met) {
                progress.nodes.push(node);
            }
            for (listed, &number) in outputs.names().iter().zip(&index.outputs[position]) {
                if progress.seen_types.insert(number, met)
                    && let Some(content) = self.concrete(listed)
                {
                    let takers = self.takers_of(content);
                    progress.nodes.push(Node { content: Some(content), takers, ..node });
                }
            }
        }
        // So far each new node has its parent's rank.
        let name_of = |node: &Node| (node.name_rank, node.origin.map(|(_, position)| position));
        let mut names: Vec<_> = progress.nodes[start..].iter().map(name_of).collect();
        names.sort_unstable();
        for node in &mut progress.nodes[start..] {
            node.name_rank = names.partition_point(|other| *other < name_of(node));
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
            // A filter that can make any type is asked for the first type that the next stage
            // takes.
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
