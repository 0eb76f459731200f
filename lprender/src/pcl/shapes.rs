//! Finds the letters in a page of dots, so that each need be sent only once.

use std::ops::Range;

use crate::fonts::Bitmap;

/// Past these, the page is mostly a picture, and its dots are no letters.
const MOST_RUNS: usize = 1_000_000;
const MOST_SHAPES: usize = 15_000;

/// Dots side by side.
#[derive(Clone, Copy)]
struct Run {
    y: u32,
    start: u32,
    end: u32,
    /// An earlier run that it touches, or itself.
    parent: u32,
}

/// Dots that touch each other and no others.
pub struct Shape {
    /// Of its bottom left dot.
    pub x: usize,
    pub y: usize,
    pub bitmap: Bitmap,
}

impl Shape {
    pub fn erase_from(&self, page: &mut Bitmap) {
        let (length, top) = (page.width.div_ceil(8), self.y + 1 - self.bitmap.height);
        let rows = page.rows[top * length..].chunks_mut(length);
        for (row, own) in rows.zip(self.bitmap.rows.chunks(self.bitmap.width.div_ceil(8))) {
            let mut spilt = 0;
            for (byte, dots) in row[self.x / 8..].iter_mut().zip(own.iter().chain([&0])) {
                let [here, next] = (u16::from(*dots) << 8 >> (self.x % 8)).to_be_bytes();
                *byte &= !(here | std::mem::replace(&mut spilt, next));
            }
        }
    }
}

fn for_each_byte(dots: Range<usize>, mut visit: impl FnMut(usize, u8)) {
    for at in dots.start / 8..dots.end.div_ceil(8) {
        let (first, end) = (dots.start.saturating_sub(8 * at), (dots.end - 8 * at).min(8));
        visit(at, (0xff >> first) & (0xff00u16 >> end) as u8);
    }
}

/// Calls `visit` with each column where the colour changes.
fn for_each_edge(row: &[u8], mut visit: impl FnMut(u32)) {
    let (words, rest) = row.as_chunks::<8>();
    let mut last = [0; 8];
    last[..rest.len()].copy_from_slice(rest);
    let mut before = 0;
    for (index, word) in words.iter().chain([&last]).enumerate() {
        let word = u64::from_be_bytes(*word);
        let mut edges = word ^ (word >> 1 | before << 63);
        while edges != 0 {
            visit(64 * index as u32 + edges.leading_zeros());
            edges &= !(1 << 63 >> edges.leading_zeros());
        }
        before = word & 1;
    }
}

fn root(runs: &mut [Run], mut at: usize) -> usize {
    while runs[at].parent as usize != at {
        runs[at].parent = runs[runs[at].parent as usize].parent;
        at = runs[at].parent as usize;
    }
    at
}

fn runs_of(page: &Bitmap) -> Option<Vec<Run>> {
    let (mut runs, mut above) = (Vec::<Run>::new(), 0..0);
    for y in 0..page.height {
        let (first, mut start) = (runs.len(), None);
        for_each_edge(page.row(y), |x| match start.take() {
            Some(start) => runs.push(Run { y: y as u32, start, end: x, parent: runs.len() as u32 }),
            None => start = Some(x),
        });
        for at in first..runs.len() {
            let Run { start, end, .. } = runs[at];
            while above.start < above.end && runs[above.start].end < start {
                above.start += 1;
            }
            for other in above.clone() {
                if runs[other].start > end {
                    break;
                }
                let (one, other) = (root(&mut runs, at), root(&mut runs, other));
                runs[one.max(other)].parent = one.min(other) as u32;
            }
        }
        above = first..runs.len();
        (runs.len() <= MOST_RUNS).then_some(())?;
    }
    Some(runs)
}

/// Those whose longer side, in dots, is within `sizes`.
pub fn find(page: &Bitmap, sizes: Range<u32>) -> Vec<Shape> {
    let mut runs = runs_of(page).unwrap_or_default();
    // Left, top, right and bottom of each group of runs. A run's parent becomes its group's number.
    let mut groups = Vec::<[u32; 4]>::new();
    for at in 0..runs.len() {
        let Run { y, start, end, parent } = runs[at];
        let group =
            if parent as usize == at { groups.len() as u32 } else { runs[parent as usize].parent };
        match groups.get_mut(group as usize) {
            Some([left, _, right, bottom]) => {
                (*left, *right, *bottom) = (start.min(*left), end.max(*right), y)
            }
            None => groups.push([start, y, end, y]),
        }
        runs[at].parent = group;
    }
    let is_wanted = |[left, top, right, bottom]: &[u32; 4]| {
        sizes.contains(&(right - left).max(bottom + 1 - top))
    };
    if groups.iter().filter(|it| is_wanted(it)).count() > MOST_SHAPES {
        return Vec::new();
    }
    let (mut shapes, mut places) = (Vec::new(), vec![usize::MAX; groups.len()]);
    for (place, group) in places.iter_mut().zip(&groups).filter(|(_, it)| is_wanted(it)) {
        let [left, top, right, bottom] = group.map(|it| it as usize);
        let bitmap =
            Bitmap { top: (bottom - top) as i32, ..Bitmap::blank(right - left, bottom + 1 - top) };
        *place = shapes.len();
        shapes.push(Shape { x: left, y: bottom, bitmap });
    }
    for run in runs {
        let Some(Shape { x, y, bitmap }) = shapes.get_mut(places[run.parent as usize]) else {
            continue;
        };
        let row = &mut bitmap.rows
            [(run.y as usize + bitmap.height - 1 - *y) * bitmap.width.div_ceil(8)..];
        for_each_byte(run.start as usize - *x..run.end as usize - *x, |at, mask| row[at] |= mask);
    }
    shapes
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_shapes_and_what_is_left_make_up_the_page(length in 1usize..18, dots: Vec<(u8, u8)>) {
            let mut rows: Vec<_> = dots.iter().map(|(one, other)| one & other).collect();
            rows.truncate(rows.len() / length * length);
            let page = Bitmap { width: 8 * length, height: rows.len() / length, rows, ..Bitmap::default() };
            let (shapes, mut rest) = (find(&page, 2..9), page.clone());
            shapes.iter().for_each(|shape| shape.erase_from(&mut rest));
            prop_assert!(find(&rest, 2..9).is_empty());
            shapes.iter().for_each(|shape| rest.stamp(&shape.bitmap, (shape.x as i32, shape.y as i32)));
            prop_assert!(rest == page);
        }
    }
}
