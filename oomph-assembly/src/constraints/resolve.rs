//! One view of every constraint, with chains of them written out.

use std::ops::Range;

use oomph_data::Status;
use oomph_data::unstable::{Slot, Slots};
use oomph_kernel::Weighting;
use oomph_mesh::unstable::{Links, Term};
use rustc_hash::FxHashMap;

/// Why a constraint cannot be written out.
pub(crate) enum Unresolved {
    /// This value is among its own masters.
    Cycle(Slot),
    /// This value follows the rate of one that follows a rate.
    SecondRate(Slot),
}

/// Writes each value in terms of those that have no masters, and so are unknowns or fixed.
///
/// Each chain is followed once, when it is first asked for.
pub(crate) struct Constraints<'a> {
    table: &'a Slots,
    links: &'a Links,
    /// For a Jacobian, slopes in rates become slopes in values, by each master's scheme.
    weighting: Weighting,
    /// The terms of each value with masters; none while they are being found.
    known: FxHashMap<Slot, Option<Range<u32>>>,
    terms: Vec<Term>,
}

impl<'a> Constraints<'a> {
    pub fn new(table: &'a Slots, links: &'a Links, weighting: Weighting) -> Self {
        Constraints { table, links, weighting, known: FxHashMap::default(), terms: Vec::new() }
    }

    pub fn table(&self) -> &'a Slots {
        self.table
    }

    pub fn has_links(&self) -> bool {
        !self.links.is_empty()
    }

    /// Visits a value's terms, each master once. A value without masters is its own.
    #[inline]
    pub fn expand(&mut self, slot: Slot, mut visit: impl FnMut(Term)) -> Result<(), Unresolved> {
        if self.hangs_plainly(slot) {
            let masters = self.table.masters(slot).filter(|own| own.1 != 0.0);
            masters.for_each(|(master, weight)| visit(Term::new(master, weight).with_share(weight)));
        } else if self.has_masters(slot) {
            let range = self.resolve(slot)?;
            self.terms[range].iter().copied().for_each(visit);
        } else {
            visit(Term::new(slot, 1.0).with_share(1.0));
        }
        Ok(())
    }

    /// Whether a value's residual goes through a link.
    pub fn passes_on(&self, slot: Slot) -> bool {
        match self.table.status(slot) {
            Status::Free => false,
            Status::Hanging => self.table.masters(slot).any(|own| self.passes_on(own.0)),
            _ => self.links.of(slot).is_some_and(|terms| terms.iter().any(|term| term.share != 0.0)),
        }
    }

    /// Whether a value hangs by refinement, which lists each master once, and none of those has masters in turn.
    #[inline]
    fn hangs_plainly(&self, slot: Slot) -> bool {
        self.table.hangs_by_refinement(slot) && !self.table.masters(slot).any(|own| self.has_masters(own.0))
    }

    #[inline]
    fn has_masters(&self, slot: Slot) -> bool {
        match self.table.status(slot) {
            Status::Free => false,
            Status::Hanging => true,
            _ => self.links.of(slot).is_some(),
        }
    }

    /// The terms that a value was given. Hanging overrides a link, as it does a pin.
    fn given(&self, slot: Slot) -> Vec<Term> {
        if self.table.status(slot) == Status::Hanging {
            let masters = self.table.masters(slot);
            return masters.map(|(master, weight)| Term::new(master, weight).with_share(weight)).collect();
        }
        let mut terms = self.links.of(slot).unwrap_or_default().to_vec();
        if self.weighting == Weighting::Jacobian {
            for term in &mut terms {
                term.slope +=
                    std::mem::take(&mut term.rate_slope) * self.table.weights_of(term.master).slope(1);
            }
        }
        terms
    }

    fn resolve(&mut self, slot: Slot) -> Result<Range<usize>, Unresolved> {
        match self.known.get(&slot) {
            Some(Some(range)) => return Ok(range.start as usize..range.end as usize),
            Some(None) => return Err(Unresolved::Cycle(slot)),
            None => self.known.insert(slot, None),
        };
        let mut sums: Vec<Term> = Vec::new();
        let mut has_second_rate = false;
        for outer in self.given(slot) {
            self.expand(outer.master, |inner| {
                let index = sums.iter().position(|sum| sum.master == inner.master).unwrap_or_else(|| {
                    sums.push(Term::new(inner.master, 0.0));
                    sums.len() - 1
                });
                sums[index].slope += outer.slope * inner.slope;
                sums[index].rate_slope += outer.slope * inner.rate_slope + outer.rate_slope * inner.slope;
                sums[index].share += outer.share * inner.share;
                has_second_rate |= outer.rate_slope * inner.rate_slope != 0.0;
            })?;
        }
        if has_second_rate {
            return Err(Unresolved::SecondRate(slot));
        }
        let start = self.terms.len();
        self.terms.extend(sums.into_iter().filter(|sum| [sum.slope, sum.rate_slope, sum.share] != [0.0; 3]));
        self.known.insert(slot, Some(start as u32..self.terms.len() as u32));
        Ok(start..self.terms.len())
    }
}
