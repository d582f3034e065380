//! The symbolic factorisation on a dissection, and threaded walks over its tree.
//!
//! A front is a dense matrix over its own unknowns and its *border*: the later unknowns that its
//! subtree touches. Eliminating the own ones leaves an update on the border, which is added into
//! the parent's front.

use std::ops::Range;
use std::sync::Mutex;

use crate::Dissection;
use crate::dissection::Front;
use crate::sparse::Rows;

/// Subtrees with fewer unknowns stay on one thread.
const SERIAL_UNKNOWNS: usize = 1000;

#[derive(Clone, Default)]
struct Border {
    /// Its places in the elimination order, rising; and then the index of each in the parent's front.
    entries: Box<[u32]>,
}

pub(super) struct Tree {
    /// The unknown in each place, and the place of each unknown.
    pub order: Vec<u32>,
    pub places: Vec<u32>,
    fronts: Vec<Front>,
    borders: Vec<Border>,
}

/// Tables of one number for each unknown, lent to one thread at a time.
struct Tables(Mutex<Vec<Vec<u32>>>, usize);

impl Tables {
    fn with<R>(&self, work: impl FnOnce(&mut [u32]) -> R) -> R {
        let mut table =
            self.0.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_else(|| vec![0; self.1]);
        let result = work(&mut table);
        self.0.lock().iter_mut().for_each(|spare| spare.push(std::mem::take(&mut table)));
        result
    }
}

impl Tree {
    /// Gives nothing if the dissection does not fit the matrix, whose pattern must be symmetric.
    pub fn new(Dissection { order, fronts }: Dissection, rows: Rows) -> Option<Self> {
        if order.len() != rows.len() {
            return None;
        }
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &unknown)| places[unknown as usize] = place as u32);
        let mut borders = vec![Border::default(); fronts.len()];
        let mut tree = Tree { order, places, fronts, borders: Vec::new() };
        let fits =
            tree.ascend(&mut borders, &|front, border, children: Option<[Option<&mut Border>; 2]>, table| {
                let mut children = match children {
                    Some([left, right]) => vec![left?, right?],
                    None => Vec::new(),
                };
                tree.find_border(front, rows, border, &mut children, table).then_some(border)
            });
        fits?;
        tree.borders = borders;
        Some(tree)
    }

    fn find_border(
        &self,
        front: usize,
        rows: Rows,
        border: &mut Border,
        children: &mut [&mut Border],
        table: &mut [u32],
    ) -> bool {
        let own = self.fronts[front].own.clone();
        let mut all = Vec::with_capacity(64);
        let mut meet = |place: u32| {
            // `table` holds stale indices, so an entry counts only if it points back at its place.
            if place >= own.end && all.get(table[place as usize] as usize) != Some(&place) {
                table[place as usize] = all.len() as u32;
                all.push(place);
            }
        };
        for &unknown in &self.order[self.own(front)] {
            rows.columns[rows.range(unknown as usize)]
                .iter()
                .for_each(|&column| meet(self.places[column as usize]));
        }
        children
            .iter()
            .for_each(|child| child.entries[..child.entries.len() / 2].iter().for_each(|&place| meet(place)));
        all.sort_unstable();
        (own.clone().chain(all.iter().copied()).zip(0..))
            .for_each(|(place, index)| table[place as usize] = index);
        for child in children {
            let (places, indices) = child.entries.split_at_mut(child.entries.len() / 2);
            if places.first().is_some_and(|&place| place < own.start) {
                return false;
            }
            indices.iter_mut().zip(places).for_each(|(index, place)| *index = table[*place as usize]);
        }
        border.entries = [&all[..], &all[..]].concat().into();
        true
    }

    pub fn len(&self) -> usize {
        self.fronts.len()
    }

    #[inline]
    pub fn own(&self, front: usize) -> Range<usize> {
        self.fronts[front].own.start as usize..self.fronts[front].own.end as usize
    }

    #[inline]
    pub fn border(&self, front: usize) -> &[u32] {
        let entries = &self.borders[front].entries;
        &entries[..entries.len() / 2]
    }

    /// The index in the parent's front, own unknowns first, of each unknown of the border.
    #[inline]
    pub fn in_parent(&self, front: usize) -> &[u32] {
        let entries = &self.borders[front].entries;
        &entries[entries.len() / 2..]
    }

    #[inline]
    pub fn children(&self, front: usize) -> Option<[usize; 2]> {
        let [left, right] = self.fronts[front].below;
        (left > 0).then(|| [front - 1 - right as usize, front - 1])
    }

    fn is_large(&self, front: usize) -> bool {
        let [left, right] = self.fronts[front].below;
        left > 0 && self.own(front).end - self.own(front - (left + right) as usize).start >= SERIAL_UNKNOWNS
    }

    /// Splits a subtree's items into those of the two children's subtrees and the front's own.
    fn split<'a, I>(&self, front: usize, items: &'a mut [I]) -> (&'a mut [I], &'a mut [I], &'a mut I) {
        let (left, rest) = items.split_at_mut(self.fronts[front].below[0] as usize);
        let (right, own) = rest.split_at_mut(self.fronts[front].below[1] as usize);
        (left, right, &mut own[0])
    }

    /// Visits children before parents. `visit` gets a front, its item, its children's results,
    /// and a table of one number for each unknown to use as it likes.
    pub fn ascend<'a, I: Send, T: Send>(
        &self,
        items: &'a mut [I],
        visit: &(impl Fn(usize, &'a mut I, Option<[T; 2]>, &mut [u32]) -> T + Sync),
    ) -> T {
        self.ascend_large(self.len() - 1, items, visit, &Tables(Mutex::default(), self.order.len()))
    }

    fn ascend_large<'a, I: Send, T: Send>(
        &self,
        front: usize,
        items: &'a mut [I],
        visit: &(impl Fn(usize, &'a mut I, Option<[T; 2]>, &mut [u32]) -> T + Sync),
        tables: &Tables,
    ) -> T {
        let Some([a, b]) = self.children(front).filter(|_| self.is_large(front)) else {
            return tables.with(|table| self.ascend_small(front, items, visit, table));
        };
        let (left, right, own) = self.split(front, items);
        let results = rayon::join(
            || self.ascend_large(a, left, visit, tables),
            || self.ascend_large(b, right, visit, tables),
        );
        tables.with(|table| visit(front, own, Some(results.into()), table))
    }

    fn ascend_small<'a, I, T>(
        &self,
        front: usize,
        items: &'a mut [I],
        visit: &impl Fn(usize, &'a mut I, Option<[T; 2]>, &mut [u32]) -> T,
        table: &mut [u32],
    ) -> T {
        let (left, right, own) = self.split(front, items);
        let results = self.children(front).map(|[a, b]| {
            [self.ascend_small(a, left, visit, table), self.ascend_small(b, right, visit, table)]
        });
        visit(front, own, results, table)
    }

    /// Visits parents before children. `visit` gets a front, its item and its parent's result.
    pub fn descend<I: Send, T: Default + Sync>(
        &self,
        items: &mut [I],
        visit: &(impl Fn(usize, &mut I, &T) -> T + Sync),
    ) {
        self.descend_from(self.len() - 1, items, visit, &T::default());
    }

    fn descend_from<I: Send, T: Sync>(
        &self,
        front: usize,
        items: &mut [I],
        visit: &(impl Fn(usize, &mut I, &T) -> T + Sync),
        above: &T,
    ) {
        let (left, right, own) = self.split(front, items);
        let result = visit(front, own, above);
        if let Some([a, b]) = self.children(front) {
            let (mut first, mut second) = (
                || self.descend_from(a, left, visit, &result),
                || self.descend_from(b, right, visit, &result),
            );
            if self.is_large(front) {
                rayon::join(first, second);
            } else {
                second();
                first();
            }
        }
    }

    /// Cuts a vector into one piece for each front.
    pub fn pieces<'a>(&self, mut all: &'a mut [f64], length: impl Fn(usize) -> usize) -> Vec<&'a mut [f64]> {
        (0..self.len()).map(|front| all.split_off_mut(..length(front)).unwrap_or_default()).collect()
    }

    /// Writes into `table`, at each of a front's places, its index in the front.
    pub fn index_places(&self, front: usize, table: &mut [u32]) {
        let places = self.own(front).chain(self.border(front).iter().map(|&place| place as usize));
        places.zip(0..).for_each(|(place, index)| table[place] = index);
    }
}
