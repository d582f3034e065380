//! Sparse rows that pass between neighbours, and the further ghosts that their columns bring.

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::sharing::{Links, Neighbours, Sharing};
use crate::sparse::{Rows, from_sorted};
use crate::{Matrix, SolveError};

/// An entry of a matrix on its way to another rank. Its column is a number among all ranks' unknowns.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// A row of a matrix, as its columns and values.
pub(crate) type Row = Vec<(usize, f64)>;
/// A few rows, and a way to get any.
pub(crate) type SomeRows = FxHashMap<usize, Row>;
pub(crate) type RowOf<'a> = &'a (dyn Fn(usize) -> Row + Sync);

/// Puts a row in rising columns. Terms of one column keep their order, and so does their sum.
pub(crate) fn sort(row: &mut Row) {
    row.sort_by_key(|term| term.0);
}

/// Sends the rows that are shared with some neighbours, and returns the entries that come from others.
fn pass(links: &Links, [to, from]: [&Neighbours; 2], entries: RowOf) -> SomeRows {
    let of_row = |(&row, place): (&u32, u32)| {
        entries(row as usize).into_iter().map(move |(column, value)| Entry {
            row: place,
            column: column as u32,
            value,
        })
    };
    let sent: Vec<(_, Vec<_>)> =
        to.iter().map(|(rank, rows)| (*rank, rows.iter().zip(0..).flat_map(of_row).collect())).collect();
    let lengths: Vec<_> = sent.iter().map(|(rank, list)| (*rank, vec![list.len() as u64])).collect();
    let coming = links.ranks.exchange_lists(&lengths, from.iter().map(|own| (own.0, 1)));
    let coming = coming.into_iter().map(|(rank, length)| (rank, length[0] as usize));
    let mut all = SomeRows::default();
    for ((_, rows), (_, list)) in from.iter().zip(links.ranks.exchange_lists(&sent, coming)) {
        for Entry { row, column, value } in list {
            all.entry(rows[row as usize] as usize).or_default().push((column as usize, value));
        }
    }
    all
}

/// Gives each number its place among a rank's unknowns, where a new one becomes a ghost.
struct Places {
    own: std::ops::Range<usize>,
    ghosts: Vec<u32>,
    of_ghosts: FxHashMap<u32, usize>,
}

impl Places {
    /// New ghosts come after those that are `known`, in order of number.
    fn new(own: std::ops::Range<usize>, known: &[u32], needed: impl Iterator<Item = usize>) -> Self {
        let mut of_ghosts: FxHashMap<_, _> = known.iter().copied().zip(own.len()..).collect();
        let is_new = |number: &usize| !own.contains(number) && !of_ghosts.contains_key(&(*number as u32));
        let mut new: Vec<_> = needed.filter(is_new).map(|number| number as u32).collect();
        new.sort_unstable();
        new.dedup();
        of_ghosts.extend(new.iter().copied().zip(own.len() + known.len()..));
        Places { own, ghosts: [known, &new].concat(), of_ghosts }
    }

    fn of(&self, number: usize) -> usize {
        if self.own.contains(&number) { number - self.own.start } else { self.of_ghosts[&(number as u32)] }
    }

    /// Turns a row's numbers into places, and sorts it by those.
    fn renumber(&self, row: &mut Row) {
        row.iter_mut().for_each(|term| term.0 = self.of(term.0));
        sort(row);
    }
}

impl Sharing {
    /// A prolongation to all of this rank's unknowns, and how its coarse space is shared.
    ///
    /// That space is numbered from `starts`. `entries` gives a row that this rank owns, with those numbers as columns.
    pub(crate) fn prolongation(
        &self,
        starts: Vec<usize>,
        entries: RowOf,
    ) -> Result<(Matrix, Sharing), SolveError> {
        let links = self.0.as_ref().ok_or_else(crate::error::unprepared)?;
        let fetched = pass(links, [&links.users, &links.owners], entries);
        let rows = || {
            let fetched = |row| fetched.get(&row).cloned().unwrap_or_default();
            (0..links.own.len()).map(entries).chain((links.own.len()..self.size(0)).map(fetched))
        };
        let rank = links.ranks.rank();
        let places = Places::new(starts[rank]..starts[rank + 1], &[], rows().flatten().map(|entry| entry.0));
        let placed = |mut row: Row| {
            places.renumber(&mut row);
            row.into_iter()
        };
        let matrix = from_sorted(places.own.len() + places.ghosts.len(), rows().map(placed));
        Ok((self.agree(matrix)?, Sharing::new(links.ranks.clone(), starts, places.ghosts)))
    }

    /// The sums over ranks of the rows that this one owns and others have too, in rising columns. Those are numbers.
    pub(crate) fn sums_on_cuts(&self, entries: RowOf) -> SomeRows {
        let Some(links) = &self.0 else { return Default::default() };
        let mut all = pass(links, [&links.owners, &links.users], entries);
        for (&row, terms) in &mut all {
            terms.extend(entries(row));
            sort(terms);
            let runs = terms.chunk_by(|a, b| a.0 == b.0);
            *terms = runs.map(|run| (run[0].0, run.iter().map(|term| term.1).sum())).collect();
        }
        all
    }

    /// The rows on the cuts of the sum of the ranks' parts, which have these `entries`, each in rising columns.
    ///
    /// They reach further unknowns. The sharing that is returned has those after all of this one's.
    pub(crate) fn whole_rows(&self, entries: RowOf) -> (SomeRows, Sharing) {
        let Some(links) = &self.0 else { return Default::default() };
        let numbered = |row: usize| {
            entries(row).into_iter().map(|(column, value)| (self.number(column), value)).collect()
        };
        let mut all = self.sums_on_cuts(&numbered);
        let whole = |row: usize| all.get(&row).cloned().unwrap_or_else(|| numbered(row));
        let of_ghosts = pass(links, [&links.users, &links.owners], &whole);
        all.extend(of_ghosts);

        let places = Places::new(links.own.clone(), &links.ghosts, all.values().flatten().map(|term| term.0));
        all.values_mut().for_each(|row| places.renumber(row));
        (all, Sharing::new(links.ranks.clone(), links.starts.clone(), places.ghosts))
    }

    /// The entries of the sum of the ranks' parts between the unknowns that this one owns, if there are other ranks.
    pub(crate) fn among_own(&self, part: Rows) -> Option<Matrix> {
        let own = Some(self.own_count(0)).filter(|_| self.rank_count() > 1)?;
        let (on_cuts, _) = self.whole_rows(&|row| part.entries(row).collect());
        let entries = |row: usize| on_cuts.get(&row).cloned().unwrap_or_else(|| part.entries(row).collect());
        from_sorted(own, (0..own).map(|row| entries(row).into_iter().filter(move |entry| entry.0 < own))).ok()
    }

    /// The first number of each rank's unknowns, and the end of the last.
    pub(crate) fn starts(&self) -> Vec<usize> {
        self.0.as_ref().map_or(Vec::new(), |links| links.starts.clone())
    }
}
