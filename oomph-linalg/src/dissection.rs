//! Nested dissection of a finite-element matrix, by cutting its mesh.
//!
//! Elements are halved again and again. An unknown is eliminated at the smallest set of elements
//! that holds all of its own, so those on a cut come after both halves. Cutting elements instead of
//! unknowns gives separators one node thick at any degree, and handles hanging nodes and global
//! unknowns without special cases.
//!
//! Within a refinement tree the cuts follow the tree. Between trees, which for an imported mesh
//! means between elements, the cut is the plane that severs the fewest unknowns for its balance.

use std::cmp::Ordering;
use std::ops::Range;

/// A set with at most this many unknowns of its own is not worth cutting.
const LEAF_UNKNOWNS: usize = 12;
/// Sets of fewer elements are cut across their longest side, without trying other planes.
const SEARCH_FROM: usize = 24;
const DIRECTIONS: usize = 4;

/// Unknowns that one element couples, and where the element is.
#[derive(Clone, Copy, Debug)]
pub struct Clique<'a> {
    tree: u32,
    cell: [u32; 3],
    unknowns: &'a [u32],
}

impl<'a> Clique<'a> {
    /// An element of refinement tree number `tree`, with its lowest corner at the integer
    /// coordinates `cell`. The tree's side is a power of two.
    pub fn new(tree: usize, cell: [u32; 3], unknowns: &'a [u32]) -> Self {
        Clique { tree: tree as u32, cell, unknowns }
    }

    /// The axis and bit of the first halving that parts two cells.
    fn parting(&self, other: &Clique) -> Option<(usize, u32)> {
        let parts =
            (0..3).filter_map(|axis| Some(((self.cell[axis] ^ other.cell[axis]).checked_ilog2()?, axis)));
        parts.max().map(|(bit, axis)| (axis, bit))
    }

    fn order(&self, other: &Clique) -> Ordering {
        let within = || {
            self.parting(other).map_or(Ordering::Equal, |(axis, _)| self.cell[axis].cmp(&other.cell[axis]))
        };
        self.tree.cmp(&other.tree).then_with(within)
    }
}

/// One set of unknowns that are eliminated together.
#[derive(Clone, Debug)]
pub(crate) struct Front {
    /// Its places in the elimination order.
    pub own: Range<u32>,
    /// The number of fronts under each of its two children; zeros for a leaf.
    pub below: [u32; 2],
}

/// An elimination order, as a binary tree of separators.
#[derive(Clone, Debug)]
pub struct Dissection {
    /// The unknown in each place.
    pub(crate) order: Vec<u32>,
    /// Children before their parent.
    pub(crate) fronts: Vec<Front>,
}

impl Dissection {
    /// The same for two unknowns side by side in place of each.
    pub(crate) fn doubled(mut self) -> Self {
        self.order = self.order.iter().flat_map(|&unknown| [2 * unknown, 2 * unknown + 1]).collect();
        self.fronts.iter_mut().for_each(|front| front.own = 2 * front.own.start..2 * front.own.end);
        self
    }

    /// Dissects `size` unknowns, where every entry of the matrix lies within one of the `cliques`.
    ///
    /// `centres` has a position for each tree. Unknowns from `size` on are ignored.
    pub fn new(size: usize, mut cliques: Vec<Clique>, centres: &[[f64; 3]]) -> Self {
        if !cliques.is_sorted_by(|a, b| a.order(b).is_le()) {
            cliques.sort_by(Clique::order);
        }
        let mut cutter = Cutter::new(size, &cliques, centres);
        cutter.cut_trees(&mut (0..cutter.trees.len()).collect::<Vec<_>>());
        let Cutter { cuts, spans, .. } = cutter;

        // An unknown belongs to the first cut, from its last leaf upwards, that is over its first.
        let owner = |&(first, last): &(u32, u32)| {
            let mut at = if first > last { cuts.len() - 1 } else { last as usize };
            while first < at as u32 - cuts[at].below[0] - cuts[at].below[1] {
                at = cuts[at].parent as usize;
            }
            at as u32
        };
        let owners: Vec<u32> = spans.iter().map(owner).collect();
        let mut starts = vec![0u32; cuts.len() + 1];
        owners.iter().for_each(|&owner| starts[owner as usize + 1] += 1);
        (0..cuts.len()).for_each(|k| starts[k + 1] += starts[k]);
        let mut fronts = Vec::new();
        collect_fronts(&cuts, &starts, cuts.len() - 1, &mut fronts);
        let mut order = vec![0; size];
        for (unknown, &owner) in owners.iter().enumerate() {
            order[starts[owner as usize] as usize] = unknown as u32;
            starts[owner as usize] += 1;
        }
        Dissection { order, fronts }
    }

    /// The unknowns, in the order to eliminate them.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> {
        self.order.iter().map(|&unknown| unknown as usize)
    }
}

#[derive(Clone, Copy)]
struct Cut {
    below: [u32; 2],
    parent: u32,
}

/// Appends the fronts under a cut, and returns how many there are.
fn collect_fronts(cuts: &[Cut], starts: &[u32], at: usize, fronts: &mut Vec<Front>) -> u32 {
    let [left, right] = cuts[at].below.map(|count| count as usize);
    let all = starts[at - left - right]..starts[at + 1];
    if left == 0 || all.len() <= LEAF_UNKNOWNS {
        fronts.push(Front { own: all, below: [0, 0] });
        return 1;
    }
    let below = [at - right - 1, at - 1].map(|child| collect_fronts(cuts, starts, child, fronts));
    fronts.push(Front { own: starts[at]..starts[at + 1], below });
    1 + below[0] + below[1]
}

struct Tree<'a> {
    cliques: &'a [Clique<'a>],
    centre: [f64; 3],
    /// Its part of `Cutter::shared`.
    shared: Range<usize>,
}

struct Cutter<'a> {
    trees: Vec<Tree<'a>>,
    /// The unknowns of each tree that another tree also has.
    shared: Vec<u32>,
    /// For each unknown and direction, one bit for each slab that it is in.
    slabs: Vec<[u32; DIRECTIONS]>,
    cuts: Vec<Cut>,
    /// The first and last leaf of each unknown.
    spans: Vec<(u32, u32)>,
}

impl<'a> Cutter<'a> {
    fn new(size: usize, cliques: &'a [Clique<'a>], centres: &[[f64; 3]]) -> Self {
        let by_tree = || cliques.chunk_by(|a, b| a.tree == b.tree).zip(1u32..);
        let unknowns = |cliques: &'a [Clique]| {
            cliques.iter().flat_map(|c| c.unknowns).filter(move |&&k| (k as usize) < size)
        };
        // The last tree that had each unknown, and whether another had it before.
        let mut seen = vec![(0u32, false); size];
        for (cliques, number) in by_tree() {
            for &unknown in unknowns(cliques) {
                let (last, before) = seen[unknown as usize];
                seen[unknown as usize] = (number, before || last != 0 && last != number);
            }
        }
        let (mut trees, mut shared) = (Vec::new(), Vec::new());
        for (cliques, number) in by_tree() {
            let start = shared.len();
            for &unknown in unknowns(cliques) {
                let (last, several) = &mut seen[unknown as usize];
                if *several && std::mem::replace(last, !number) != !number {
                    shared.push(unknown);
                }
            }
            let centre = centres.get(cliques[0].tree as usize).copied().unwrap_or_default();
            trees.push(Tree { cliques, centre, shared: start..shared.len() });
        }
        Cutter {
            trees,
            shared,
            slabs: vec![[0; DIRECTIONS]; size],
            cuts: Vec::new(),
            spans: vec![(u32::MAX, 0); size],
        }
    }

    fn join(&mut self, below: [u32; 2]) -> u32 {
        let at = self.cuts.len();
        for child in [at - below[1] as usize - 1, at - 1] {
            self.cuts[child].parent = at as u32;
        }
        self.cuts.push(Cut { below, parent: 0 });
        1 + below[0] + below[1]
    }

    /// Each of these two returns the number of cuts that it added.
    fn cut_cells(&mut self, cliques: &[Clique]) -> u32 {
        if let Some((axis, bit)) =
            cliques.first().zip(cliques.last()).and_then(|(first, last)| first.parting(last))
        {
            let (lower, upper) =
                cliques.split_at(cliques.partition_point(|clique| clique.cell[axis] >> bit & 1 == 0));
            let below = [self.cut_cells(lower), self.cut_cells(upper)];
            return self.join(below);
        }
        let leaf = self.cuts.len() as u32;
        for &unknown in cliques.iter().flat_map(|clique| clique.unknowns) {
            if let Some(span) = self.spans.get_mut(unknown as usize) {
                *span = (span.0.min(leaf), leaf);
            }
        }
        self.cuts.push(Cut { below: [0, 0], parent: 0 });
        1
    }

    fn cut_trees(&mut self, trees: &mut [usize]) -> u32 {
        if trees.len() < 2 {
            return self.cut_cells(trees.first().map_or(&[], |&tree| self.trees[tree].cliques));
        }
        let middle = self.partition(trees);
        let (lower, upper) = trees.split_at_mut(middle);
        let below = [self.cut_trees(lower), self.cut_trees(upper)];
        self.join(below)
    }

    /// Reorders the trees so that the cut falls at the index returned.
    fn partition(&mut self, trees: &mut [usize]) -> usize {
        let (mut low, mut high, mut elements) = ([f64::MAX; 3], [f64::MIN; 3], 0);
        for tree in trees.iter().map(|&tree| &self.trees[tree]) {
            (low, high) = (
                [0, 1, 2].map(|k| low[k].min(tree.centre[k])),
                [0, 1, 2].map(|k| high[k].max(tree.centre[k])),
            );
            elements += tree.cliques.len();
        }
        let sides = [0, 1, 2].map(|k| high[k] - low[k]);
        let longest = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let scales = sides.map(|side| if side > 1e-9 * sides[longest] { 1.0 / side } else { 0.0 });
        let slabs = |centre: [f64; 3]| {
            let [x, y, z] = [0, 1, 2].map(|k| (centre[k] - low[k]) * scales[k]);
            let third = if scales[2] > 0.0 { z } else { 0.5 * (1.0 + x - y) };
            [x, y, third, 0.5 * (x + y)].map(|along| ((32.0 * along) as u32).min(31))
        };
        if elements >= SEARCH_FROM
            && let Some((direction, last_slab)) = self.best_plane(trees, elements, slabs)
        {
            let mut middle = 0;
            for k in 0..trees.len() {
                if slabs(self.trees[trees[k]].centre)[direction] <= last_slab {
                    trees.swap(middle, k);
                    middle += 1;
                }
            }
            return middle;
        }
        let (middle, along) = (trees.len() / 2, |tree: &usize| self.trees[*tree].centre[longest]);
        trees.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)));
        middle
    }

    /// The direction, and the last slab before the cut, with the fewest unknowns for its balance.
    fn best_plane(
        &mut self,
        trees: &[usize],
        elements: usize,
        slabs: impl Fn([f64; 3]) -> [u32; DIRECTIONS],
    ) -> Option<(usize, u32)> {
        let (mut weights, mut changes) = ([[0; 32]; DIRECTIONS], [[0i64; 32]; DIRECTIONS]);
        let trees = trees.iter().map(|&tree| &self.trees[tree]);
        for tree in trees.clone() {
            let own = slabs(tree.centre);
            (0..DIRECTIONS).for_each(|k| weights[k][own[k] as usize] += tree.cliques.len());
            for &unknown in &self.shared[tree.shared.clone()] {
                (0..DIRECTIONS).for_each(|k| self.slabs[unknown as usize][k] |= 1 << own[k]);
            }
        }
        for &unknown in trees.flat_map(|tree| &self.shared[tree.shared.clone()]) {
            let bits = std::mem::take(&mut self.slabs[unknown as usize]);
            for k in (0..DIRECTIONS).take_while(|_| bits[0] != 0) {
                changes[k][bits[k].trailing_zeros() as usize] += 1;
                changes[k][bits[k].ilog2() as usize] -= 1;
            }
        }
        let mut best = (f64::MAX, None);
        for direction in 0..DIRECTIONS {
            let (mut severed, mut lower) = (1, 0);
            for slab in 0..31 {
                (severed, lower) = (severed + changes[direction][slab], lower + weights[direction][slab]);
                let score = severed as f64 / (lower as f64 * (elements - lower) as f64);
                // A lopsided cut would make the tree deep; the median is taken instead.
                if score < best.0 && 10 * lower.min(elements - lower) >= elements {
                    best = (score, Some((direction, slab as u32)));
                }
            }
        }
        best.1
    }
}
