//! The rules that tie values to each other: seams first, then slip, then the user's own.
//!
//! All ties are found anew each time, and the store changes only where they differ from those that it has.

use std::collections::BTreeMap;

use oomph_data::Store;
use oomph_data::unstable::Slot;
use oomph_mesh::Mesh;
use oomph_mesh::unstable::{MeshParts, NodalValue, Seam};
use rustc_hash::{FxHashMap, FxHashSet};

use super::eliminate::{Elimination, Relation, Tie};
use super::relations::{LinearRule, Relations};
use super::rules::{Condition, Hold};
use super::slip::{Wall, slip_relations};
use crate::error::{AssemblyError, require};

/// Two held values agree to within this share of the largest that their conditions give.
const AGREEMENT: f64 = 1e-6;

/// The condition that holds a value: its place among all, and the largest value that it gives.
pub(super) type Holders = FxHashMap<Slot, (usize, f64)>;

struct Finder<'a> {
    store: &'a Store,
    meshes: &'a [Mesh],
    holders: &'a Holders,
    known: Elimination<'a>,
}

impl Finder<'_> {
    /// Fails unless a relation in fixed values holds.
    fn check(&self, relation: &Relation, given: &[(Slot, f64)], what: &str) -> Result<(), AssemblyError> {
        let terms =
            relation.terms.iter().map(|&(slot, factor)| factor * self.known.slots.level(0)[slot.index()]);
        let scale = |&(slot, factor): &(Slot, f64)| {
            factor.abs()
                * self
                    .holders
                    .get(&slot)
                    .map_or(0.0, |holder| holder.1)
                    .max(self.known.slots.read(0, slot).abs())
        };
        let miss = terms.sum::<f64>() - relation.sum;
        if miss.abs() <= AGREEMENT * given.iter().chain(&relation.terms).map(scale).sum::<f64>() {
            return Ok(());
        }
        let value = given
            .first()
            .map_or("a relation with no values".into(), |term| describe(self.store, self.meshes, term.0));
        Err(AssemblyError::Conflict {
            value,
            reason: format!("{what} misses what is held or tied there by {:.3e}", miss.abs()),
        })
    }

    fn seam(&mut self, seam: &Seam, meshes: [usize; 2]) -> Result<(), AssemblyError> {
        let levels =
            meshes.map(|mesh| &self.meshes[mesh]).into_iter().filter(|mesh| mesh.shape().kinds() > 1);
        let mut levels = levels.flat_map(|mesh| mesh.topology().ids()).map(|id| id.level());
        require(levels.next().is_none_or(|first| levels.all(|level| level == first)), || {
            "periodic Hermite elements can only be refined uniformly; a closed curve or surface has no such limit".into()
        })?;
        let mut outcome = Ok(());
        seam.relations(meshes.map(|mesh| self.meshes[mesh].view(self.store)), |terms, sum, faces_node| {
            let relation = self.known.reduce(terms, sum);
            if let Some(pivot) = self.known.free_pivot(&relation, terms[0].0, false) {
                return self.known.tie(pivot, relation);
            }
            // Pins and links are left as they are. Held values must agree, and then those of the finer side give way.
            if !relation.terms.iter().all(|term| self.holders.contains_key(&term.0)) {
                return;
            }
            let is_direct =
                faces_node && terms.iter().all(|term| relation.terms.iter().any(|own| own.0 == term.0));
            if is_direct && outcome.is_ok() {
                outcome = self.check(&relation, terms, "periodicity");
            }
            let first = Some(terms[0].0)
                .filter(|&first| relation.terms.iter().any(|term| term.0 == first && term.1.abs() > 0.5));
            if let Some(pivot) = first.or(Elimination::any_pivot(&relation)) {
                self.known.tie(pivot, relation);
            }
        });
        outcome
    }

    fn slip(&mut self, mesh: usize, walls: &[Wall], component: usize) -> Result<(), AssemblyError> {
        for (given, order) in
            slip_relations(self.meshes[mesh].view(self.store), walls, component, &self.known)?
        {
            let relation = self.known.reduce(&given.terms, given.sum);
            let is_earlier = |slot: &Slot| self.holders.get(slot).is_some_and(|holder| holder.0 < order);
            let first = Elimination::any_pivot(&given).unwrap_or_default();
            if let Some(pivot) = self
                .known
                .free_pivot(&relation, first, true)
                .or(Elimination::any_pivot(&relation).filter(is_earlier))
            {
                self.known.tie(pivot, relation);
            }
        }
        Ok(())
    }

    fn linear(&mut self, mesh: usize, rule: &LinearRule) -> Result<(), AssemblyError> {
        let mut relations = Relations::default();
        rule.0(self.meshes[mesh].view(self.store), &mut relations)?;
        for (terms, sum) in relations.0 {
            require(terms.iter().map(|term| term.1).chain([sum]).all(f64::is_finite), || {
                "a linear constraint has a number that is not finite".into()
            })?;
            let terms = terms
                .into_iter()
                .map(|(id, factor)| Ok((self.known.slots.slot(id)?, factor)))
                .collect::<Result<Vec<_>, AssemblyError>>()?;
            let relation = self.known.reduce(&terms, sum);
            match terms.first().and_then(|first| self.known.free_pivot(&relation, first.0, false)) {
                Some(pivot) => self.known.tie(pivot, relation),
                None => self.check(&relation, &terms, "a linear constraint")?,
            }
        }
        Ok(())
    }
}

/// A value's field and place, for messages.
fn describe(store: &Store, meshes: &[Mesh], slot: Slot) -> String {
    for mesh in meshes {
        for space in mesh.layout().spaces() {
            let values = space
                .components()
                .flat_map(|component| NodalValue::all(mesh.view(store), component).unwrap_or_default());
            if let Some(own) = values.into_iter().find(|own| own.slot() == slot) {
                return format!("`{}` at {}", space.field.name(), own.place(store));
            }
        }
    }
    "a value outside the meshes".into()
}

fn find_ties(
    conditions: &[Condition],
    holders: &Holders,
    store: &Store,
    meshes: &[Mesh],
) -> Result<Vec<Tie>, AssemblyError> {
    let mut finder = Finder { store, meshes, holders, known: Elimination::new(store.slots()) };
    let mut walls = BTreeMap::<_, Vec<Wall>>::new();
    for (order, Condition { mesh, hold }) in conditions.iter().enumerate() {
        match hold {
            Hold::Seam(first, seam) => finder.seam(seam, [*first, *mesh])?,
            Hold::Slip(boundary, component, value) => {
                walls.entry((*mesh, *component)).or_default().push(Wall { boundary, value, order })
            }
            _ => {}
        }
    }
    walls.iter().try_for_each(|(&(mesh, component), walls)| finder.slip(mesh, walls, component))?;
    for Condition { mesh, hold } in conditions {
        if let Hold::Linear(rule) = hold {
            finder.linear(*mesh, rule)?;
        }
    }
    Ok(finder.known.finish())
}

/// Makes the store's ties those that the conditions ask for.
pub(super) fn apply_ties(
    conditions: &[Condition],
    holders: &Holders,
    store: &mut Store,
    meshes: &[Mesh],
) -> Result<(), AssemblyError> {
    let ties = find_ties(conditions, holders, store, meshes)?;
    let slots = store.slots_mut();
    let kept: FxHashSet<_> = ties
        .iter()
        .filter(|tie| slots.masters(tie.slot).eq(tie.masters.iter().copied()))
        .map(|tie| tie.slot)
        .collect();
    for slot in slots.tied().filter(|slot| !kept.contains(slot)).collect::<Vec<_>>() {
        let held = slots.level(0)[slot.index()];
        slots.unhang(slot);
        if holders.contains_key(&slot) {
            slots.write(0, slot, held);
        }
    }
    Ok(ties.iter().try_for_each(|tie| slots.tie(tie.slot, &tie.masters, tie.constant))?)
}

/// Fails if a wall that a vector slips on has moved or turned since its ties were made.
pub(crate) fn check_walls(
    conditions: &[Condition],
    store: &Store,
    meshes: &[Mesh],
) -> Result<(), AssemblyError> {
    if !conditions.iter().any(|condition| matches!(condition.hold, Hold::Slip(..))) {
        return Ok(());
    }
    let (ties, slots) = (find_ties(conditions, &Holders::default(), store, meshes)?, store.slots());
    let values = ties.iter().flat_map(|tie| tie.masters.iter().map(|master| master.0).chain([tie.slot]));
    let size = values.map(|slot| slots.read(0, slot).abs()).fold(0.0, f64::max);
    let misses = |tie: &&Tie| {
        let wanted: f64 = tie.masters.iter().map(|&(master, weight)| weight * slots.read(0, master)).sum();
        (wanted + tie.constant - slots.read(0, tie.slot)).abs() > AGREEMENT * size
    };
    ties.iter().find(misses).map_or(Ok(()), |tie| {
        Err(AssemblyError::Invalid(format!(
            "the wall has turned under {}, and slip needs one that stays where it is",
            describe(store, meshes, tie.slot)
        )))
    })
}
