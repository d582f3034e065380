//! Carries fields that are internal to elements through splits and merges.
//!
//! Both directions are L2 projections in local coordinates, so a split is exact and a merge
//! undoes it.

use oomph_data::unstable::Slot;
use oomph_data::{DataId, Store};
use oomph_element::{Quadrature, Shape};
use oomph_kernel::{Lanes, Layout, Space, Storage};
use oomph_mesh::MeshError;

use crate::dense;
use crate::hooks::Member;

/// A term of a projection: the value written, the value read, and the weight for each son.
type Term = (usize, usize, Lanes);

pub(crate) struct InternalTransfer {
    count: usize,
    sons: usize,
    to_sons: Vec<Term>,
    to_father: Vec<Term>,
}

impl InternalTransfer {
    pub fn new(layout: &Layout) -> Result<Self, MeshError> {
        let count = layout.internal_count();
        let mut transfer = InternalTransfer {
            count,
            sons: layout.shape().cell().son_count(),
            to_sons: Vec::new(),
            to_father: Vec::new(),
        };
        for space in layout.spaces() {
            if let Storage::Internal { offset } = space.storage {
                transfer.add(space, offset, layout.shape(), &layout.shape().linear().rule(2)?);
            }
        }
        Ok(transfer)
    }

    fn add(&mut self, space: &Space, offset: usize, shape: Shape, rule: &Quadrature) {
        let (n, width) = (space.functions, space.field.components());
        // `mixed[i * n + j]` integrates a son's function i times the father's function j.
        let (mut mass, mut mixed) = (vec![Lanes::ZERO; n * n], vec![Lanes::ZERO; n * n]);
        for (s, weight) in rule.iter() {
            let own = space.basis.functions(s);
            for son in 0..self.sons {
                let fathers = space.basis.functions(shape.cell().son_to_father(son, s));
                for k in 0..n * n {
                    mass[k][son] += weight * own.values()[k / n] * own.values()[k % n];
                    mixed[k][son] += weight * own.values()[k / n] * fathers.values()[k % n];
                }
            }
        }
        dense::factorise(&mut mass, n);
        for from in 0..n {
            let down: Vec<_> = (0..n).map(|to| mixed[to * n + from]).collect();
            let up: Vec<_> = (0..n).map(|to| mixed[from * n + to] * (1.0 / self.sons as f64)).collect();
            for (mut weights, terms) in [(down, &mut self.to_sons), (up, &mut self.to_father)] {
                dense::solve(&mass, &mut weights);
                for (to, weights) in weights.into_iter().enumerate() {
                    terms.extend(
                        (0..width).map(|k| (offset + to * width + k, offset + from * width + k, weights)),
                    );
                }
            }
        }
    }

    /// Gives data the steppers of `like`.
    fn copy_steppers(&self, store: &mut Store, like: DataId, data: DataId) {
        for k in 0..self.count {
            let stepper = store.slots().stepper(Slot::from(like).offset(k));
            store.slots_mut().set_stepper(Slot::from(data).offset(k), stepper);
        }
    }

    fn add_terms(
        &self,
        store: &mut Store,
        terms: &[Term],
        son: usize,
        (from, to): (DataId, DataId),
        pins: bool,
    ) {
        let (slots, from, to) = (store.slots_mut(), Slot::from(from), Slot::from(to));
        for level in 0..slots.levels() {
            for &(written, read, weights) in terms {
                let term = weights[son] * slots.read(level, from.offset(read));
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
            self.add_terms(store, &self.to_sons, son, (from, to), son == 0 || all_pinned);
        }
    }

    /// Fills the father's data.
    pub fn merge(&self, store: &mut Store, sons: &[Member], father: Member) {
        let (Some(first), Some(to)) = (sons[0].internal, father.internal) else { return };
        self.copy_steppers(store, first, to);
        for (son, from) in sons.iter().filter_map(|son| son.internal).enumerate() {
            self.add_terms(store, &self.to_father, son, (from, to), true);
        }
    }
}
