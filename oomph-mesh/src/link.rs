//! Values that follow the unknowns without being unknowns themselves.
//!
//! A *link* gives a value, and how it changes with its masters. Like a hanging constraint it is
//! applied in the scatter, so kernels know nothing of it. Unlike one it may be nonlinear, and is
//! found again for each assembly; and what becomes of the value's own equation is a separate choice.

use std::ops::Range;
use std::sync::Arc;

use oomph_data::{Slot, Status, Store};
use rustc_hash::FxHashMap;

use crate::error::require;
use crate::{Mesh, MeshError, MeshView};

/// How a linked value goes with one master.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Term {
    /// The master, which may hang or be linked in turn.
    pub master: Slot,
    /// The derivative of the value in the master.
    pub slope: f64,
    /// The share of the value's residual that is added to the master's.
    pub share: f64,
}

impl Term {
    /// A term that passes on none of the residual.
    pub fn new(master: Slot, slope: f64) -> Self {
        Term { master, slope, share: 0.0 }
    }

    /// Passes on this share of the residual, as a force does its virtual work.
    pub fn with_share(self, share: f64) -> Self {
        Term { share, ..self }
    }
}

/// The links of one assembly.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Links {
    ranges: FxHashMap<Slot, Range<u32>>,
    terms: Vec<Term>,
    unwritten: Vec<(Slot, f64)>,
}

impl Links {
    /// Holds a slot at `value`, which changes with its masters as `terms` say. A later link wins.
    pub fn set(&mut self, slot: Slot, value: f64, terms: impl IntoIterator<Item = Term>) {
        let start = self.terms.len() as u32;
        self.terms.extend(terms.into_iter().filter(|term| term.slope != 0.0 || term.share != 0.0));
        self.ranges.insert(slot, start..self.terms.len() as u32);
        self.unwritten.push((slot, value));
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    /// The terms of a slot, if it is linked.
    #[inline]
    pub fn of(&self, slot: Slot) -> Option<&[Term]> {
        self.ranges.get(&slot).map(|range| &self.terms[range.start as usize..range.end as usize])
    }

    /// Whether a slot is an unknown, or follows any through links and hanging constraints.
    pub fn varies(&self, store: &Store, slot: Slot) -> bool {
        let mut varies = false;
        store.slots().expand(slot, 1.0, &mut |slot, _| {
            varies |= store.slots().status(slot) == Status::Free || self.of(slot).is_some()
        });
        varies
    }

    /// Writes and holds the values that were set since the last call. Fails if one is not finite.
    pub fn write(&mut self, store: &mut Store) -> Result<(), MeshError> {
        require(self.unwritten.iter().all(|(_, value)| value.is_finite()), || {
            "a linked value is not finite".into()
        })?;
        for (slot, value) in self.unwritten.drain(..) {
            if store.slots().status(slot) == Status::Free {
                store.slots_mut().set_held(slot, true);
            }
            store.slots_mut().write(0, slot, value);
        }
        Ok(())
    }
}

/// Makes some of a mesh's values follow others, of any mesh.
#[doc(hidden)]
pub trait Tie: Send + Sync + 'static {
    /// Sets the links at the present values. It runs for each assembly, after the node update.
    fn link(&self, view: MeshView, links: &mut Links) -> Result<(), MeshError>;
}

impl Mesh {
    /// Adds a tie. It sees the values that earlier ones have set.
    #[doc(hidden)]
    pub fn add_tie(&mut self, tie: impl Tie) {
        self.ties.push(Arc::new(tie));
        self.revision += 1;
    }

    /// Whether anything in it could follow its own values.
    #[doc(hidden)]
    pub fn may_follow_itself(&self) -> bool {
        !self.ties.is_empty() || self.later_update
    }

    /// Brings its nodes and tied values up to date with the unknowns, and adds their links.
    ///
    /// Says whether the coordinates that its equations are written in depend on unknowns.
    #[doc(hidden)]
    pub fn follow(&self, store: &mut Store, links: &mut Links) -> Result<bool, MeshError> {
        self.link_nodes(store, links)?;
        links.write(store)?;
        for tie in &self.ties {
            tie.link(self.view(store), links)?;
            links.write(store)?;
        }
        let first = |&node| store.first_slot(node).offset(self.layout.geometry_offset());
        Ok(self
            .nodes()
            .iter()
            .map(first)
            .any(|first| (0..self.layout.geometry().run()).any(|k| links.varies(store, first.offset(k)))))
    }
}
