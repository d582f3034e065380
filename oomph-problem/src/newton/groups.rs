//! The groups of unknowns that are judged together, their sizes, and how strongly they act on each other.

use oomph_assembly::unstable::{Assembled, Label};
use oomph_data::unstable::{Slot, Slots};
use oomph_linalg::unstable::Sharing;
use oomph_machine::threads;

use crate::error::ProblemError;

/// The rows in one task.
const RUN: usize = 4096;

/// Values outside the meshes each have a group of their own, up to so many. Any more share the last.
const MOST_LOOSE: usize = 256;

/// Each field of each mesh is a group. Sizes are those over all ranks.
#[derive(Clone, Default)]
pub(super) struct Groups {
    of_unknown: Vec<u32>,
    of_label: Vec<u32>,
    /// A label of each group.
    pub labels: Vec<usize>,
    /// Which groups have unknowns.
    pub occupied: Vec<bool>,
    /// The group of each value that a mean holds.
    pub of_held: Vec<usize>,
    pub sharing: Sharing,
}

/// The largest values of a group, free or pinned.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    /// As stored, which decides their rounding.
    pub stored: f64,
    /// The same, or for a position the displacement.
    pub own: f64,
    /// How far those differ within a component.
    pub spread: f64,
}

impl Groups {
    pub fn new(assembled: &Assembled, sharing: &Sharing) -> Self {
        Self::by(assembled, sharing, |a, b| (a.mesh, &a.field) == (b.mesh, &b.field))
    }

    /// A group for each component instead.
    pub fn of_components(assembled: &Assembled, sharing: &Sharing) -> Self {
        Self::by(assembled, sharing, Label::eq)
    }

    fn by(
        Assembled { labels: all, numbering, means, .. }: &Assembled,
        sharing: &Sharing,
        are_alike: impl Fn(&Label, &Label) -> bool,
    ) -> Self {
        let (mut labels, mut of_label) = (Vec::<usize>::new(), Vec::new());
        for (index, own) in all.iter().enumerate() {
            let known = labels.iter().position(|&k| are_alike(&all[k], own));
            of_label.push(known.unwrap_or(labels.len()) as u32);
            labels.extend(known.is_none().then_some(index));
        }
        let mut of_unknown: Vec<_> =
            numbering.labels.iter().map(|&label| of_label[usize::from(label)]).collect();
        let mut occupied = vec![false; labels.len()];
        for label in numbering.used_labels().into_iter().filter(|&label| label > 0) {
            occupied[of_label[usize::from(label)] as usize] = true;
        }
        // Every rank has all the loose values.
        let mut loose: Vec<_> =
            (0..of_unknown.len()).filter(|&unknown| numbering.labels[unknown] == 0).collect();
        loose.sort_by_key(|&unknown| sharing.number(unknown));
        for (count, unknown) in loose.into_iter().enumerate() {
            if count < MOST_LOOSE {
                labels.push(0);
                occupied.push(true);
            }
            of_unknown[unknown] = labels.len() as u32 - 1;
        }
        let of_held = means
            .iter()
            .map(|mean| {
                let group = mean.constant.first().map_or(0, |&unknown| of_unknown[unknown as usize]);
                sharing.greatest_of(group.into()) as usize
            })
            .collect();
        Groups { of_unknown, of_label, labels, occupied, of_held, sharing: sharing.clone() }
    }

    pub fn unknown_count(&self) -> usize {
        self.of_unknown.len()
    }

    /// The group that a label is in.
    pub fn of_label(&self, label: usize) -> usize {
        self.of_label[label] as usize
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// How many of them have unknowns.
    pub fn count(&self) -> usize {
        self.occupied.iter().filter(|&&occupied| occupied).count()
    }

    #[inline]
    pub fn of(&self, unknown: usize) -> usize {
        self.of_unknown[unknown] as usize
    }

    /// Whether it has as many unknowns as a system.
    pub fn fits(&self, assembled: &Assembled) -> bool {
        self.sharing.all(self.of_unknown.len() == assembled.residuals.len())
    }

    /// The largest size of an entry in each group.
    pub fn largest(&self, vector: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut sizes = vec![0.0; self.len()];
        for (&group, x) in self.of_unknown.iter().zip(vector) {
            if x.abs() > sizes[group as usize] {
                sizes[group as usize] = x.abs();
            }
        }
        self.sharing.greatest(&mut sizes);
        sizes
    }

    pub fn sizes(&self, Assembled { labels, numbering, .. }: &Assembled, table: &Slots) -> Vec<Size> {
        let mut sizes = vec![Size::default(); self.len()];
        let mut ranges = vec![[f64::MAX, f64::MIN]; labels.len()];
        let mut include = |slot: Slot, label: u16, group: usize| {
            let (stored, size) = (table.level(0)[slot.index()], &mut sizes[group]);
            let reference = labels[usize::from(label)].reference;
            let own = stored - reference.map_or(0.0, |offset| table.read(0, slot.offset(offset)));
            let [low, high] = &mut ranges[usize::from(label)];
            (size.stored, size.own) = (size.stored.max(stored.abs()), size.own.max(own.abs()));
            (*low, *high) = (low.min(own), high.max(own));
        };
        for (unknown, (&slot, &label)) in numbering.slots.iter().zip(&numbering.labels).enumerate() {
            include(slot, label, self.of(unknown));
        }
        for &(slot, label) in numbering.pinned.iter().filter(|pinned| pinned.1 > 0) {
            include(slot, label, self.of_label[usize::from(label)] as usize);
        }
        let of_sizes = sizes.iter().flat_map(|size| [size.stored, size.own]);
        let mut all: Vec<_> = of_sizes.chain(ranges.iter().flat_map(|&[low, high]| [-low, high])).collect();
        self.sharing.greatest(&mut all);
        let (of_sizes, ranges) = all.as_chunks::<2>().0.split_at(sizes.len());
        sizes.iter_mut().zip(of_sizes).for_each(|(size, own)| [size.stored, size.own] = *own);
        for (&group, [below, high]) in self.of_label.iter().zip(ranges).skip(1) {
            let size = &mut sizes[group as usize];
            size.spread = size.spread.max(high + below);
        }
        sizes
    }

    /// The largest entry of the Jacobian in the rows of each group and the columns of each.
    pub fn couplings(&self, assembled: &Assembled) -> Result<Couplings, ProblemError> {
        let (count, jacobian) = (self.len(), assembled.matrix()?);
        let (starts, columns, values) = (jacobian.proper_indptr(), jacobian.indices(), jacobian.data());
        let of_run = |run: usize| {
            let mut largest = vec![0.0; count * count];
            for row in run * RUN..jacobian.rows().min((run + 1) * RUN) {
                let own = &mut largest[self.of(row) * count..][..count];
                for k in starts[row] as usize..starts[row + 1] as usize {
                    let entry = &mut own[self.of(columns[k] as usize)];
                    if values[k].abs() > *entry {
                        *entry = values[k].abs();
                    }
                }
            }
            largest
        };
        let mut largest = vec![0.0; count * count];
        for own in threads::map(0..jacobian.rows().div_ceil(RUN), of_run) {
            largest.iter_mut().zip(own).for_each(|(entry, own)| *entry = own.max(*entry));
        }
        self.sharing.greatest(&mut largest);
        Ok(Couplings { count, largest })
    }
}

pub(super) struct Couplings {
    count: usize,
    largest: Vec<f64>,
}

impl Couplings {
    pub fn between(&self, row: usize, column: usize) -> f64 {
        self.largest[row * self.count + column]
    }

    /// The size at which a group's terms would match all others' in the equations of `row`, if it has any.
    pub fn rival(&self, group: usize, row: usize, sizes: &[f64]) -> Option<f64> {
        let others = (0..self.count).filter(|&other| other != group);
        let terms = || others.map(|other| self.between(row, other) * sizes[other]).sum::<f64>();
        (self.between(row, group) > 0.0).then(|| terms() / self.between(row, group))
    }

    /// A size beside which a group is certainly lost in the others' rounding, once small enough.
    pub fn least_rival(&self, group: usize, sizes: &[f64]) -> f64 {
        let rival = |row| self.rival(group, row, sizes).filter(|&size| size > 0.0 || row == group);
        (0..self.count).filter_map(rival).reduce(f64::min).unwrap_or(0.0)
    }

    /// A size beside which it may be so.
    pub fn greatest_rival(&self, group: usize, sizes: &[f64]) -> f64 {
        let in_any = || (0..self.count).filter_map(|row| self.rival(group, row, sizes)).fold(0.0, f64::max);
        self.rival(group, group, sizes).unwrap_or_else(in_any)
    }
}
