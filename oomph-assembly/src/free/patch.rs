//! A run of elements with its own small vector, in which all of its gathering and scattering is done.
//!
//! That vector has the rows that the patch *owns*, which are consecutive; then the *foreign* ones that it also adds to;
//! then a zero for the held values, and a place for each value that hangs.

use oomph_machine::hints::prefetch_each;
use std::ops::Range;

use oomph_element::ElementError;
use oomph_kernel::{JacobianTerms, LANES, Lanes, Precision, Worker};
use rustc_hash::FxHashMap;

use crate::numbering::Numbering;

/// The most places in a patch's vector. Every index is then in bounds by its type.
const PLACES: usize = 1 << 16;
/// The elements that one product in single precision takes.
const WIDE: usize = 2 * LANES;

/// Where each local value of a patch is.
pub(super) struct Patch {
    /// Which terms it has, and its elements.
    pub block: usize,
    pub elements: Range<usize>,
    pub own: Range<usize>,
    pub foreign: Vec<u32>,
    /// Group by group of elements, then value by value. An element that only fills a group has held values.
    pub places: Vec<[u16; WIDE]>,
    /// The place of a value that hangs, that of one of its masters, and the weight. They are in order.
    pub shares: Vec<(u16, u16, f64)>,
    size: usize,
}

/// What one thread works in.
pub(super) struct Scratch<T> {
    x: Vec<T>,
    y: Vec<T>,
    values: Vec<Lanes>,
    work: Vec<Lanes>,
}

impl<T: Precision> Scratch<T> {
    pub fn new(all: &[JacobianTerms]) -> Self {
        let work = all.iter().map(JacobianTerms::work).max_by_key(Vec::len).unwrap_or_default();
        Scratch { x: vec![T::zeroed(); PLACES], y: vec![T::zeroed(); PLACES], values: work.clone(), work }
    }
}

/// The slopes of a patch, batch by batch, and what it adds to the residual and to the diagonal in its vector.
pub(super) struct Linearised {
    pub slopes: Vec<Lanes>,
    pub residuals: Vec<f64>,
    pub diagonal: Vec<f64>,
}

impl Patch {
    /// Gives nothing if its vector would be too long.
    pub fn new(
        numbering: &Numbering,
        (block, order): (usize, &[usize]),
        elements: Range<usize>,
        own: Range<usize>,
    ) -> Option<Self> {
        let all = numbering.all_unknowns(elements.clone()).iter().copied();
        let mut foreign: Vec<_> = all.filter(|&row| !own.contains(&(row as usize))).collect();
        foreign.sort_unstable();
        foreign.dedup();
        let of_foreign: FxHashMap<_, _> = foreign.iter().copied().zip(own.len()..).collect();
        let place = |row: u32| {
            (if own.contains(&(row as usize)) { row as usize - own.start } else { of_foreign[&row] }) as u16
        };
        let (held, locals) = (own.len() + foreign.len(), order.len());
        let (mut shares, mut size) = (Vec::new(), held + 1);
        let mut places = vec![[held as u16; WIDE]; elements.len().div_ceil(WIDE) * locals];
        for (k, element) in elements.clone().enumerate() {
            let (places, unknowns) =
                (&mut places[k / WIDE * locals..][..locals], numbering.unknowns(element));
            if numbering.shares(element).is_empty() {
                order.iter().zip(unknowns).for_each(|(&local, &row)| places[local][k % WIDE] = place(row));
            }
            for run in numbering.shares(element).chunk_by(|a, b| a.local == b.local) {
                let local = &mut places[order[run[0].local as usize]][k % WIDE];
                let masters = run.iter().map(|share| (place(unknowns[share.index as usize]), share.weight));
                if run.len() == 1 && run[0].weight == 1.0 {
                    *local = place(unknowns[run[0].index as usize]);
                } else {
                    *local = size as u16;
                    shares.extend(masters.map(|(master, weight)| (size as u16, master, weight)));
                    size += 1;
                }
            }
        }
        (size <= PLACES).then_some(Patch { block, elements, own, foreign, places, shares, size })
    }

    /// The number of rows that it owns or adds to.
    pub fn rows(&self) -> usize {
        self.own.len() + self.foreign.len()
    }

    /// The row at one of those places.
    pub fn row(&self, place: usize) -> usize {
        place.checked_sub(self.own.len()).map_or(self.own.start + place, |k| self.foreign[k] as usize)
    }

    /// The places of one batch in double precision, value by value.
    pub fn batch(&self, index: usize, locals: usize) -> impl Iterator<Item = &[u16]> + Clone {
        self.places[index / 2 * locals..][..locals]
            .iter()
            .map(move |places| &places[index % 2 * LANES..][..LANES])
    }

    /// Evaluates its elements, which are counted from the `first` of their block.
    ///
    /// Gives nothing if the `terms` cannot hold their slopes.
    pub fn linearise(
        &self,
        terms: &JacobianTerms,
        worker: &mut dyn Worker,
        first: usize,
    ) -> Result<Option<Linearised>, ElementError> {
        let order = terms.order();
        let mut slopes = Vec::with_capacity(self.elements.len().div_ceil(LANES) * terms.stored_count());
        let [mut residuals, mut diagonal] = [(); 2].map(|()| vec![0.0; self.size]);
        let (mut entries, mut work) = (vec![Lanes::ZERO; terms.local_count()], terms.work());
        for (index, start) in self.elements.clone().step_by(LANES).enumerate() {
            let batch = start - first..self.elements.end.min(start + LANES) - first;
            let Some([found, given]) = worker.slopes(batch)? else { return Ok(None) };
            if !terms.store(given, &mut slopes) {
                return Ok(None);
            }
            terms.diagonal(&slopes[index * terms.stored_count()..], &mut entries, &mut work);
            order.iter().zip(found).for_each(|(&local, &residual)| work[local] = residual);
            for (places, (residual, entry)) in self.batch(index, entries.len()).zip(work.iter().zip(&entries))
            {
                for (lane, &place) in places.iter().enumerate() {
                    residuals[usize::from(place)] += residual[lane];
                    diagonal[usize::from(place)] += entry[lane];
                }
            }
        }
        for &(place, master, weight) in &self.shares {
            let [place, master] = [place, master].map(usize::from);
            residuals[master] += weight * residuals[place];
            diagonal[master] += weight * weight * diagonal[place];
        }
        Ok(Some(Linearised { slopes, residuals, diagonal }))
    }

    /// Sets the rows that it owns to its part of a product, and `foreign` to what it adds to the others.
    ///
    /// The `slopes` are for batches of `N` elements, which `multiply` takes with their values and room to work in.
    #[inline(always)]
    pub fn apply<T: Precision, const N: usize>(
        &self,
        (x, scratch): (&[T], &mut Scratch<T>),
        (own, foreign): (&mut [T], &mut [T]),
        (terms, slopes): (&JacobianTerms, &[Lanes]),
        multiply: fn(&JacobianTerms, &[Lanes], &mut [Lanes], &mut [Lanes]),
    ) {
        let (locals, count) = (terms.local_count(), terms.stored_count());
        let (given, found) = (&mut scratch.x[..PLACES], &mut scratch.y[..PLACES]);
        given[..own.len()].copy_from_slice(&x[self.own.clone()]);
        given[own.len()..].iter_mut().zip(&self.foreign).for_each(|(own, &row)| *own = x[row as usize]);
        given[self.rows()..self.size].fill(T::zeroed());
        found[..self.size].fill(T::zeroed());
        for &(place, master, weight) in &self.shares {
            let [place, master] = [place, master].map(usize::from);
            given[place] = given[place] + T::round(weight) * given[master];
        }
        let (values, each) = (&mut scratch.values[..locals], WIDE / N);
        // The slopes come from memory, so those of the next batch are asked for a few at a time.
        let few = count.div_ceil(2 * locals);
        for (index, own) in slopes.chunks_exact(count).enumerate() {
            let (places, offset) = (&self.places[index / each * locals..][..locals], index % each * N);
            let mut ahead = count;
            for (values, places) in
                bytemuck::cast_slice_mut::<_, T>(values).as_chunks_mut::<N>().0.iter_mut().zip(places)
            {
                prefetch_each(own, ahead..ahead + few);
                prefetch_each(std::slice::from_ref(places), locals..locals + 1);
                ahead += few;
                for lane in 0..N {
                    values[lane] = given[usize::from(places[offset + lane])];
                }
            }
            multiply(terms, own, values, &mut scratch.work);
            for (values, places) in bytemuck::cast_slice::<_, T>(values).as_chunks::<N>().0.iter().zip(places)
            {
                prefetch_each(own, ahead..ahead + few);
                ahead += few;
                for lane in 0..N {
                    let sum = &mut found[usize::from(places[offset + lane])];
                    *sum = *sum + values[lane];
                }
            }
        }
        for &(place, master, weight) in &self.shares {
            let [place, master] = [place, master].map(usize::from);
            found[master] = found[master] + T::round(weight) * found[place];
        }
        own.copy_from_slice(&found[..own.len()]);
        foreign.copy_from_slice(&found[own.len()..self.rows()]);
    }
}
