//! Who owns each unknown, and the sums and copies between ranks that follow from that.

use std::ops::{AddAssign, Range};
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::communicator::Communicator;
use crate::SolveError;
use crate::vector::{dot, largest, largest_product, round_to};

/// Some ranks, each with the unknowns that this one shares with it, in an order that both know.
pub(super) type Neighbours = Vec<(usize, Vec<u32>)>;

pub(super) struct Links {
    pub ranks: Arc<dyn Communicator>,
    /// The first number of each rank's unknowns, and the end of the last.
    pub starts: Vec<usize>,
    pub own: Range<usize>,
    /// The number of each ghost.
    pub ghosts: Vec<u32>,
    /// The owners of the ghosts, and the ranks that have this one's unknowns as ghosts.
    pub owners: Neighbours,
    pub users: Neighbours,
}

impl Links {
    /// Sends `width` entries for each unknown of some neighbours, and merges in those that come from others.
    fn pass<T: Pod>(
        &self,
        [to, from]: [&Neighbours; 2],
        vector: &mut [T],
        width: usize,
        merge: impl Fn(&mut T, T),
    ) {
        let entries = |row: u32| row as usize * width..(row as usize + 1) * width;
        let mut sent = Vec::new();
        for &row in to.iter().flat_map(|own| &own.1) {
            sent.extend_from_slice(&vector[entries(row)]);
        }
        let mut received = vec![T::zeroed(); width * from.iter().map(|own| own.1.len()).sum::<usize>()];
        self.trade([to, from], width * size_of::<T>(), cast_slice(&sent), cast_slice_mut(&mut received));
        for (&row, others) in from.iter().flat_map(|own| &own.1).zip(received.chunks(width.max(1))) {
            vector[entries(row)].iter_mut().zip(others).for_each(|(own, &other)| merge(own, other));
        }
    }

    /// Sends and receives so many `bytes` for each unknown, of one neighbour after another.
    fn trade(&self, [to, from]: [&Neighbours; 2], bytes: usize, mut sent: &[u8], mut received: &mut [u8]) {
        let send = |(rank, rows): &(usize, Vec<u32>)| Some((*rank, sent.split_off(..bytes * rows.len())?));
        let receive =
            |(rank, rows): &(usize, Vec<u32>)| Some((*rank, received.split_off_mut(..bytes * rows.len())?));
        let sends: Vec<_> = to.iter().filter_map(send).collect();
        self.ranks.exchange(&sends, &mut from.iter().filter_map(receive).collect::<Vec<_>>());
    }
}

/// How the unknowns of a system are shared between ranks. By default one process has them all, and nothing is sent.
///
/// All ranks call its methods together, unless they only look something up.
#[derive(Clone, Default)]
pub struct Sharing(pub(super) Option<Arc<Links>>);

pub(crate) static ALONE: Sharing = Sharing(None);

impl Sharing {
    /// Each rank owns the numbers from its entry of `starts` to the next, and this one also has these `ghosts`.
    pub fn new(ranks: Arc<dyn Communicator>, starts: Vec<usize>, ghosts: Vec<u32>) -> Self {
        let own = starts[ranks.rank()]..starts[ranks.rank() + 1];
        let mut by_rank = vec![Vec::new(); ranks.count()];
        for (row, &number) in (own.len() as u32..).zip(&ghosts) {
            by_rank[starts.partition_point(|&start| start <= number as usize) - 1].push(row);
        }
        let owners: Neighbours = by_rank.into_iter().enumerate().filter(|own| !own.1.is_empty()).collect();
        let numbers = |rows: &[u32]| rows.iter().map(|&row| ghosts[row as usize - own.len()]).collect();
        let wanted: Neighbours = owners.iter().map(|(rank, rows)| (*rank, numbers(rows))).collect();
        let mut users = ranks.deliver(&wanted);
        users.iter_mut().flat_map(|own| &mut own.1).for_each(|number| *number -= own.start as u32);
        Sharing(Some(Arc::new(Links { ranks, starts, own, ghosts, owners, users })))
    }

    /// The ranks, if there is MPI, even for one.
    pub fn ranks(&self) -> Option<&Arc<dyn Communicator>> {
        self.0.as_ref().map(|links| &links.ranks)
    }

    /// Their number.
    pub(crate) fn rank_count(&self) -> usize {
        self.ranks().map_or(1, |ranks| ranks.count())
    }

    /// Whether there is MPI.
    pub fn is_shared(&self) -> bool {
        self.0.is_some()
    }

    /// How many unknowns this rank has; without ranks, `size`.
    pub(crate) fn size(&self, size: usize) -> usize {
        self.0.as_ref().map_or(size, |links| links.own.len() + links.ghosts.len())
    }

    /// How many of its `size` unknowns this rank owns.
    pub fn own_count(&self, size: usize) -> usize {
        self.0.as_ref().map_or(size, |links| links.own.len())
    }

    /// How many unknowns all ranks have, if this one has `size`.
    pub fn whole_count(&self, size: usize) -> usize {
        self.0.as_ref().map_or(size, |links| links.starts[links.starts.len() - 1])
    }

    /// The number of one of this rank's unknowns among those of all.
    #[inline]
    pub fn number(&self, row: usize) -> usize {
        let Some(links) = &self.0 else { return row };
        row.checked_sub(links.own.len()).map_or(links.own.start + row, |ghost| links.ghosts[ghost] as usize)
    }

    /// For each of its `size` unknowns, whether another rank has it too.
    pub fn on_cuts(&self, size: usize) -> Vec<bool> {
        let mut flags = vec![false; size];
        for (_, rows) in self.0.iter().flat_map(|links| links.owners.iter().chain(&links.users)) {
            rows.iter().for_each(|&row| flags[row as usize] = true);
        }
        flags
    }

    /// That of the unknowns which are `chosen`, alike on all ranks that have them.
    pub(crate) fn subset(&self, chosen: &[bool]) -> Self {
        let Some(links) = &self.0 else { return Self::default() };
        let own = || (0..links.own.len()).filter(|&row| chosen[row]);
        let (starts, mut numbers) = (links.ranks.starts(own().count()), vec![0; chosen.len()]);
        own().zip(starts[links.ranks.rank()] as u32..).for_each(|(row, number)| numbers[row] = number);
        self.spread(&mut numbers);
        let ghosts = (links.own.len()..chosen.len()).filter(|&row| chosen[row]).map(|row| numbers[row]);
        Self::new(links.ranks.clone(), starts, ghosts.collect())
    }

    /// Gives each ghost its owner's entry.
    pub fn spread<T: Pod>(&self, vector: &mut [T]) {
        if let Some(links) = &self.0 {
            links.pass([&links.users, &links.owners], vector, 1, |own, other| *own = other);
        }
    }

    /// A vector with its ghosts, from the entries that this rank owns.
    pub(crate) fn with_ghosts<T: Pod>(&self, mut own: Vec<T>) -> Vec<T> {
        own.extend(self.0.iter().flat_map(|links| &links.ghosts).map(|_| T::zeroed()));
        self.spread(&mut own);
        own
    }

    /// Replaces each rank's terms of a vector by their sums.
    pub fn add_up<T: Pod + AddAssign>(&self, vector: &mut [T]) {
        self.merge(vector, 1, |own, other| *own += other);
    }

    /// The same for the entries that this rank owns, without the ghosts.
    pub(crate) fn own_sums(&self, mut vector: Vec<f64>) -> Vec<f64> {
        if let Some(links) = &self.0 {
            links.pass([&links.owners, &links.users], &mut vector, 1, |own, other| *own += other);
            vector.truncate(links.own.len());
        }
        vector
    }

    /// [`add_up`](Self::add_up) for `width` entries for each unknown, and any way to `merge` two.
    pub fn merge<T: Pod>(&self, vector: &mut [T], width: usize, merge: impl Fn(&mut T, T)) {
        if let Some(links) = &self.0 {
            links.pass([&links.owners, &links.users], vector, width, merge);
            links.pass([&links.users, &links.owners], vector, width, |own, other| *own = other);
        }
    }

    /// The whole of a vector, on every rank.
    pub fn gather(&self, vector: &[f64]) -> Vec<f64> {
        let Some(links) = &self.0 else { return vector.to_vec() };
        let counts: Vec<_> = links.starts.windows(2).map(|ends| ends[1] - ends[0]).collect();
        links
            .ranks
            .gather(cast_slice(&vector[..links.own.len()]), &counts)
            .into_iter()
            .map(f64::from_bits)
            .collect()
    }

    /// Replaces each of a few numbers by its sum over ranks.
    pub fn sum(&self, numbers: &mut [f64]) {
        self.ranks().iter().for_each(|ranks| ranks.sum(numbers));
    }

    /// Replaces each by its greatest.
    pub fn greatest(&self, numbers: &mut [f64]) {
        self.ranks().iter().for_each(|ranks| ranks.greatest(numbers));
    }

    /// The sum of one number.
    pub fn sum_of(&self, number: f64) -> f64 {
        let mut numbers = [number];
        self.sum(&mut numbers);
        numbers[0]
    }

    /// The greatest of one.
    pub fn greatest_of(&self, number: f64) -> f64 {
        let mut numbers = [number];
        self.greatest(&mut numbers);
        numbers[0]
    }

    /// Whether something holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.greatest_of(f64::from(holds)) > 0.0
    }

    /// Whether it holds on all.
    pub fn all(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    /// How many classes there are, such as fields, given the number of each unknown's.
    pub fn class_count(&self, classes: &[usize]) -> usize {
        self.greatest_of(classes.iter().max().map_or(0, |last| last + 1) as f64) as usize
    }

    pub(crate) fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        let own = self.own_count(a.len());
        self.sum_of(dot(&a[..own], &b[..own]))
    }

    /// The largest size of an entry, or NaN if one is.
    pub fn largest(&self, vector: &[f64]) -> f64 {
        self.greatest_of(largest(vector))
    }

    pub(crate) fn largest_product(&self, a: &[f64], b: &[f64]) -> f64 {
        self.greatest_of(largest_product(a, b))
    }

    /// Rounds a vector to single precision, in units that keep it in range, and returns the unit.
    pub(crate) fn round(&self, exact: &[f64], rounded: &mut [f32]) -> f64 {
        round_to(self.largest(exact), exact, rounded)
    }

    /// Gives every rank the error of the lowest that has one.
    pub(crate) fn agree<T>(&self, result: Result<T, SolveError>) -> Result<T, SolveError> {
        let Some(ranks) = self.ranks() else { return result };
        // These travel as their place in the list, and any other as its message.
        const KINDS: [SolveError; 3] =
            [SolveError::Singular, SolveError::OutOfMemory, SolveError::NeedsMatrix];
        let own = result.as_ref().err().map(|error| {
            let kind = KINDS.iter().position(|kind| kind == error).unwrap_or(KINDS.len());
            [&[kind as u8], error.to_string().as_bytes()].concat()
        });
        let Some((_, first)) = ranks.first(own.as_deref()) else { return result };
        let other = || SolveError::Unsuitable(String::from_utf8_lossy(&first[1..]).into_owned());
        Err(KINDS.get(usize::from(first[0])).cloned().unwrap_or_else(other))
    }

    /// Fails on every rank unless a condition `holds` on all.
    pub(crate) fn require(&self, holds: bool, message: impl FnOnce() -> String) -> Result<(), SolveError> {
        crate::error::require(self.all(holds), message)
    }
}
