//! Carries fields that are internal to elements through splits and merges.
//!
//! Both directions are L2 projections in local coordinates, so a split is exact and a merge
//! undoes it.

use oomph_data::unstable::Slot;
use oomph_data::{DataId, Store};
use oomph_element::Shape;
use oomph_kernel::{Lanes, Layout, Space, Storage};
use oomph_mesh::MeshError;

use crate::dense;
use crate::hooks::Member;

/// A term of a projection: the value written, the value read, and the weight.
type Term = (usize, usize, f64);

pub(crate) struct InternalTransfer {
    count: usize,
    /// For each son.
    to_sons: Vec<Vec<Term>>,
    to_father: Vec<Vec<Term>>,
}

/// The integrals over a shape of a basis's function i times its function j at the `image` of each point, row by row.
fn products(
    space: &Space,
    shape: Shape,
    image: impl Fn([f64; 3]) -> [f64; 3],
) -> Result<Vec<Lanes>, MeshError> {
    let n = space.functions;
    let mut sums = vec![Lanes::ZERO; n * n];
    for (s, weight) in shape.linear().rule(2)?.iter() {
        let (own, other) = (space.basis.functions(s), space.basis.functions(image(s)));
        (0..n * n)
            .for_each(|k| sums[k] += Lanes::splat(weight * own.values()[k / n] * other.values()[k % n]));
    }
    Ok(sums)
}

/// The terms that project onto a shape. `mixed` integrates the function that is written times the one that is read.
fn projection(
    (space, offset): (&Space, usize),
    shape: Shape,
    mixed: impl Fn(usize, usize) -> Lanes,
) -> Result<Vec<Term>, MeshError> {
    let (n, width, mut terms) = (space.functions, space.field.components(), Vec::new());
    let mut mass = products(space, shape, |s| s)?;
    dense::factorise(&mut mass, n);
    for from in 0..n {
        let mut weights: Vec<_> = (0..n).map(|to| mixed(to, from)).collect();
        dense::solve(&mass, &mut weights);
        for (to, weight) in weights.into_iter().enumerate() {
            terms.extend((0..width).map(|k| (offset + to * width + k, offset + from * width + k, weight[0])));
        }
    }
    Ok(terms)
}

impl InternalTransfer {
    pub fn new(layout: &Layout, sons: &[Shape]) -> Result<Self, MeshError> {
        let (father, mut to_sons) = (layout.shape(), vec![Vec::new(); sons.len()]);
        let (mut to_father, share) = (to_sons.clone(), 0.5f64.powi(father.dimension() as i32));
        for space in layout.spaces() {
            let (Storage::Internal { offset }, n) = (&space.storage, space.functions) else { continue };
            for (son, &shape) in sons.iter().enumerate() {
                let mixed = products(space, shape, |s| father.cell().son_to_father(son, s))?;
                to_sons[son].extend(projection((space, *offset), shape, |to, from| mixed[to * n + from])?);
                to_father[son]
                    .extend(projection((space, *offset), father, |to, from| mixed[from * n + to] * share)?);
            }
        }
        Ok(InternalTransfer { count: layout.internal_count(), to_sons, to_father })
    }

    /// Gives data the steppers of `like`.
    fn copy_steppers(&self, store: &mut Store, like: DataId, data: DataId) {
        for k in 0..self.count {
            let stepper = store.slots().stepper(Slot::from(like).offset(k));
            store.slots_mut().set_stepper(Slot::from(data).offset(k), stepper);
        }
    }

    fn add_terms(&self, store: &mut Store, terms: &[Term], (from, to): (DataId, DataId), pins: bool) {
        let (slots, from, to) = (store.slots_mut(), Slot::from(from), Slot::from(to));
        for level in 0..slots.levels() {
            for &(written, read, weight) in terms {
                let term = weight * slots.read(level, from.offset(read));
                slots.level_mut(level)[to.index() + written] += term;
            }
        }
        for k in 0..self.count {
            if pins && slots.is_pinned(from.offset(k)) {
                slots.set_pinned(to.offset(k), true);
            }
        }
    }

    /// Fills each son's data. A lone pin, which fixes a level, passes to the first son only.
    pub fn split(&self, store: &mut Store, father: Member, sons: &[Member]) {
        let Some(from) = father.internal else { return };
        let all_pinned = (0..self.count).all(|k| store.slots().is_pinned(Slot::from(from).offset(k)));
        for (son, to) in sons.iter().filter_map(|son| son.internal).enumerate() {
            self.copy_steppers(store, from, to);
            self.add_terms(store, &self.to_sons[son], (from, to), son == 0 || all_pinned);
        }
    }

    /// Fills the father's data.
    pub fn merge(&self, store: &mut Store, sons: &[Member], father: Member) {
        let (Some(first), Some(to)) = (sons[0].internal, father.internal) else { return };
        self.copy_steppers(store, first, to);
        for (son, from) in sons.iter().filter_map(|son| son.internal).enumerate() {
            self.add_terms(store, &self.to_father[son], (from, to), true);
        }
    }
}
