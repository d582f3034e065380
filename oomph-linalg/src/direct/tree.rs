//! The symbolic factorisation on a dissection, and threaded walks over its tree.
//!
//! A front is a dense matrix over its own unknowns and its *border*: the later unknowns that its
//! subtree touches. Eliminating the own ones leaves an update on the border, which is added into
//! the parent's front.

use std::ops::Range;
use std::sync::Mutex;

use oomph_machine::hints::prefetch;
use oomph_machine::threads;

use crate::Dissection;
use crate::dissection::Front;
use crate::sparse::Rows;

/// Subtrees with fewer unknowns stay on one thread.
const SERIAL_UNKNOWNS: usize = 1000;
/// Longer buffers are few, and keeping them to the end would raise the peak of memory by a tenth.
const LARGEST_KEPT: usize = 1 << 19;
/// Allocators map this many numbers straight from the system, so untouched and freed pages cost nothing.
const MAPPED: usize = 1 << 22;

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

/// Working memory that one thread has at a time.
pub(super) struct Scratch {
    /// One number for each unknown.
    pub table: Vec<u32>,
    /// Spare buffers, by the logarithm of their length.
    buffers: Vec<Vec<Vec<f64>>>,
}

impl Scratch {
    /// At least `length` numbers, with any content. Reuse spares the cost of fresh pages.
    pub fn borrow(&mut self, length: usize) -> Vec<f64> {
        let length = if length > LARGEST_KEPT { length.max(MAPPED) } else { length }.next_power_of_two();
        self.buffers[length.ilog2() as usize].pop().unwrap_or_else(|| vec![0.0; length])
    }

    /// Long buffers are kept only while they are less than the numbers of the factor that are `to_come`.
    pub fn give_back(&mut self, buffer: Vec<f64>, to_come: usize) {
        let (length, long) = (buffer.len(), MAPPED.ilog2() as usize);
        self.buffers[length.ilog2() as usize].push(buffer);
        if length > LARGEST_KEPT
            && self.buffers[long..].iter().flatten().map(Vec::len).sum::<usize>() > to_come
        {
            self.buffers[long..].iter_mut().for_each(Vec::clear);
        }
    }
}

/// The scratch space that no thread is using, and the number of unknowns.
struct Tables(Mutex<Vec<Scratch>>, usize);

impl Tables {
    fn with<R>(&self, work: impl FnOnce(&mut Scratch) -> R) -> R {
        let spare = self.0.lock().ok().and_then(|mut spare| spare.pop());
        let mut scratch =
            spare.unwrap_or_else(|| Scratch { table: vec![0; self.1], buffers: vec![Vec::new(); 64] });
        let result = work(&mut scratch);
        if let Ok(mut spare) = self.0.lock() {
            spare.push(scratch);
        }
        result
    }
}

impl Tree {
    /// The number of entries in the two factors, if no pivot is delayed.
    pub fn entries(&self) -> usize {
        (0..self.len()).map(|k| self.own(k).len() * (self.own(k).len() + 2 * self.border(k).len())).sum()
    }

    /// Gives nothing if the dissection does not fit the matrix, whose pattern must be symmetric.
    pub fn new(Dissection { order, fronts }: Dissection, rows: Rows) -> Option<Self> {
        if order.len() != rows.len() {
            return None;
        }
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &unknown)| places[unknown as usize] = place as u32);
        let mut borders = vec![Border::default(); fronts.len()];
        let mut tree = Tree { order, places, fronts, borders: Vec::new() };
        let fits = tree.ascend(&mut borders, &|front,
                                               border,
                                               children: Option<[Option<&mut Border>; 2]>,
                                               scratch| {
            let mut children = match children {
                Some([left, right]) => vec![left?, right?],
                None => Vec::new(),
            };
            tree.find_border(front, rows, border, &mut children, &mut scratch.table).then_some(border)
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
        let columns = |&unknown: &u32| &rows.columns[rows.range(unknown as usize)];
        let from_rows = self.order[self.own(front)].iter().map(columns);
        let from_children = children.iter().map(|child| &child.entries[..child.entries.len() / 2]);
        let mut all =
            vec![0; 1 + from_rows.clone().chain(from_children.clone()).map(<[u32]>::len).sum::<usize>()];
        // Each place is written, but counted only if it is new, so there is no branch to mispredict.
        let (mark, mut count, places) = (!(front as u32), 0, &self.places[..]);
        let mut meet = |count: usize, place: u32| {
            all[count] = place;
            count
                + usize::from(
                    (place >= own.end) & (std::mem::replace(&mut table[place as usize], mark) != mark),
                )
        };
        self.prefetch_rows::<u32>(front + 1, rows, &[]);
        for row in from_rows {
            for &column in row {
                count = meet(count, places[column as usize]);
            }
        }
        for child in from_children {
            for &place in child {
                count = meet(count, place);
            }
        }
        all.truncate(count);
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

    /// Asks for the columns of a front's rows, and any `values`. A separator's are scattered in memory.
    #[inline]
    pub fn prefetch_rows<T>(&self, front: usize, rows: Rows, values: &[T]) {
        if front < self.len() {
            for &unknown in self.order[self.own(front)].iter().take(64) {
                let range = rows.range(unknown as usize);
                prefetch(rows.columns, range.clone());
                prefetch(values, range.start..range.end.min(values.len()));
            }
        }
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
    /// and scratch space.
    pub fn ascend<'a, I: Send, T: Send>(
        &self,
        items: &'a mut [I],
        visit: &(impl Fn(usize, &'a mut I, Option<[T; 2]>, &mut Scratch) -> T + Sync),
    ) -> T {
        self.ascend_large(self.len() - 1, items, visit, &Tables(Mutex::default(), self.order.len()))
    }

    fn ascend_large<'a, I: Send, T: Send>(
        &self,
        front: usize,
        items: &'a mut [I],
        visit: &(impl Fn(usize, &'a mut I, Option<[T; 2]>, &mut Scratch) -> T + Sync),
        tables: &Tables,
    ) -> T {
        let Some([a, b]) = self.children(front).filter(|_| self.is_large(front)) else {
            return tables.with(|scratch| self.ascend_small(front, items, visit, scratch));
        };
        let (left, right, own) = self.split(front, items);
        let results = threads::join(
            || self.ascend_large(a, left, visit, tables),
            || self.ascend_large(b, right, visit, tables),
        );
        tables.with(|scratch| visit(front, own, Some(results.into()), scratch))
    }

    fn ascend_small<'a, I, T>(
        &self,
        front: usize,
        items: &'a mut [I],
        visit: &impl Fn(usize, &'a mut I, Option<[T; 2]>, &mut Scratch) -> T,
        scratch: &mut Scratch,
    ) -> T {
        let (left, right, own) = self.split(front, items);
        let results = self.children(front).map(|[a, b]| {
            [self.ascend_small(a, left, visit, scratch), self.ascend_small(b, right, visit, scratch)]
        });
        visit(front, own, results, scratch)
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
                threads::join(first, second);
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
