//! Fluxes and forces through a boundary, from the residual.
//!
//! For a solution, the residual of a test function v is the integral of the flux times v over the
//! boundary. Taking v = 1 at the nodes of one part gives its flux at twice the order of the computed
//! gradient. That v reaches one element into the neighbouring parts, whose flux is taken off again:
//! the given one where the field is free, and the computed one where it is held. Where a free face of
//! the part meets a held neighbour, the node between them is the neighbour's, and the face's flux there is
//! the given one.

use oomph_data::unstable::{Slot, Slots};
use oomph_data::{NodeId, Status};
use oomph_kernel::{Block, FiniteBlock, LANES};
use rustc_hash::{FxHashMap, FxHashSet};

use super::nodal::NodalValue;

use crate::discrete::component::Component;
use crate::error::MeshError;
use crate::groups::boundary::{Boundary, FaceGroup, FaceSet};
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;

/// Takes one term of a reaction: the residuals of a block, each times a weight for its slot.
pub(super) type Visit<'v> = dyn FnMut(FiniteBlock, &dyn Fn(Slot) -> f64) -> Result<(), MeshError> + 'v;

/// The index of each element of some groups, with the number of its face.
pub(super) fn face_ids(groups: &[FaceGroup]) -> impl Iterator<Item = (u32, usize)> {
    groups.iter().flat_map(|group| group.elements.iter().map(|&element| (element, group.face)))
}

impl MeshView<'_> {
    /// The integral over a boundary of a component's flux along the outer normal, once solved.
    ///
    /// The flux is the factor of ∇v in the equations. For Poisson this gives ∫ ∂u/∂n, and for a fluid
    /// or solid the force that the boundary exerts on it. Fails if the boundary is unknown or the
    /// component has no values at nodes.
    pub fn reaction(self, boundary: impl Into<Boundary>, component: usize) -> Result<f64, MeshError> {
        let mut total = 0.0;
        self.reaction_terms(boundary.into(), component, &mut |block, test| {
            tested(block, test).map(|sum| total += sum)
        })?;
        Ok(total)
    }

    /// Visits the terms of that, and returns the weight of each value's residual in it.
    pub(super) fn reaction_terms(
        self,
        boundary: Boundary,
        component: usize,
        visit: &mut Visit,
    ) -> Result<FxHashMap<Slot, f64>, MeshError> {
        let MeshView { mesh, store } = self;
        mesh.discrete.check_fields()?;
        let mut ones: FxHashMap<_, _> = NodalValue::on_boundary(self, &boundary, component)?
            .iter()
            .filter(|value| value.kind == 0)
            .map(|value| (value.slot(), 1.0))
            .collect();
        let chosen: FxHashSet<_> = face_ids(&mesh.discrete.face_groups(&boundary)?).collect();
        let seams = self.seam_faces(component, &chosen)?;
        let offset = mesh.discrete.nodal_offset(component)?;
        let slot = |&node: &NodeId| store.first_slot(node).offset(offset);
        let (own_held, own_free) = self.held_and_free(&boundary, component)?;
        let (other_held, other_free) = self.held_and_free(&Boundary::All.except(boundary), component)?;
        let slots_on = |groups: &[FaceGroup]| -> FxHashSet<Slot> {
            let mut all = FxHashSet::default();
            for group in groups {
                let nodes = mesh.discrete.face_nodes(group, component);
                for &element in &group.elements {
                    all.extend(nodes.iter().map(|&k| slot(&mesh.topology().nodes_of(element as usize)[k])));
                }
            }
            all
        };
        slots_on(&other_held).difference(&slots_on(&own_held)).for_each(|slot| _ = ones.remove(slot));
        let weights = ones.clone();
        let test = self.test_function(&weights);
        let reached = |element: u32| {
            mesh.topology().nodes_of(element as usize).iter().any(|node| test(slot(node)) != 0.0)
        };

        self.residual(&reached, &test, false, visit)?;
        for group in other_held.iter().chain(&seams) {
            let near = group.only(|element| reached(element) && !chosen.contains(&(element, group.face)));
            self.computed_flux(&near, &|slot| -test(slot), visit)?;
        }
        for group in &other_free {
            self.given_terms(&group.only(reached), &test, visit)?;
        }
        let on_free = slots_on(&own_free);
        for group in &own_free {
            self.given_terms(group, &|slot| f64::from(on_free.contains(&slot)) * (test(slot) - 1.0), visit)?;
        }
        Ok(ones)
    }

    /// The function that has some `weights` at values, follows them where it hangs, and is otherwise 0.
    ///
    /// It does not follow ties, which may turn one component into another.
    pub(super) fn test_function(self, weights: &FxHashMap<Slot, f64>) -> impl Fn(Slot) -> f64 {
        move |slot| share_of(self.store.slots(), slot, weights)
    }

    /// The periodic faces whose fluxes of a component do not cancel in a sum over a boundary with these `chosen` faces.
    pub(super) fn seam_faces(
        self,
        component: usize,
        chosen: &FxHashSet<(u32, usize)>,
    ) -> Result<Vec<FaceGroup>, MeshError> {
        let (topology, mut all) = (self.mesh.topology(), Vec::new());
        let is_vector = self.mesh.layout().space_of(component)?.field.components() > 1;
        let nodes_of = |(element, face): (u32, usize)| {
            topology
                .shape_of(element as usize)
                .face_nodes(face)
                .map(move |k| topology.nodes_of(element as usize)[k])
        };
        let nodes: FxHashSet<_> = chosen.iter().copied().flat_map(nodes_of).collect();
        for periodicity in self.mesh.discrete.periodicities() {
            let sides = periodicity
                .sides
                .clone()
                .map(|side| FaceSet::of(side, topology.roots().len()).groups(topology));
            let is_chosen = sides.iter().any(|side| face_ids(side).any(|face| chosen.contains(&face)));
            let [first, second] = [0, 1]
                .map(|side| face_ids(&sides[side]).flat_map(nodes_of).any(|node| nodes.contains(&node)));
            if is_chosen || first != second || is_vector && periodicity.turns() {
                all.extend(sides.into_iter().flatten());
            }
        }
        Ok(all)
    }

    /// The flux of the equations on elements through some faces, from the computed gradients.
    pub(super) fn computed_flux(
        self,
        faces: &FaceGroup,
        test: &dyn Fn(Slot) -> f64,
        visit: &mut Visit,
    ) -> Result<(), MeshError> {
        if faces.elements.is_empty() {
            return Ok(());
        }
        let discrete = &self.mesh.discrete;
        let (cells, rule) = discrete.face_cells(self.store, faces);
        visit(FiniteBlock::normal_flux(cells, rule, &discrete.equations, discrete.isa)?, test)?;
        for added in &discrete.additions {
            for inside in added
                .selections
                .iter()
                .filter(|own| (own.block, own.face, own.line) == (faces.block, None, None))
            {
                let common = faces.only(|element| inside.elements.binary_search(&element).is_ok());
                let cells =
                    discrete.face_cells(self.store, &common).0.with_layout(&added.layouts[faces.block]);
                visit(FiniteBlock::normal_flux(cells, rule, &added.equations, discrete.isa)?, test)?;
            }
        }
        Ok(())
    }

    /// The faces of a boundary on which every value of a component is held, and the others.
    fn held_and_free(
        self,
        boundary: &Boundary,
        component: usize,
    ) -> Result<(Vec<FaceGroup>, Vec<FaceGroup>), MeshError> {
        let (offset, slots) = (self.mesh.discrete.nodal_offset(component)?, self.store.slots());
        let is_free = |node: NodeId| {
            let mut is_free = false;
            let slot = self.store.first_slot(node).offset(offset);
            slots.expand(slot, 1.0, &mut |master, _| is_free |= slots.status(master) == Status::Free);
            is_free
        };
        let split = |group: FaceGroup| {
            let nodes = self.mesh.discrete.face_nodes(&group, component);
            let has_free = |element: u32| {
                nodes.iter().any(|&k| is_free(self.mesh.topology().nodes_of(element as usize)[k]))
            };
            (group.only(|element| !has_free(element)), group.only(has_free))
        };
        Ok(self.mesh.discrete.face_groups(boundary)?.into_iter().map(split).unzip())
    }

    /// What the face meshes add on these faces, which is the negative of the flux that they give.
    pub(super) fn given_terms(
        self,
        faces: &FaceGroup,
        test: &dyn Fn(Slot) -> f64,
        visit: &mut Visit,
    ) -> Result<(), MeshError> {
        let discrete = &self.mesh.discrete;
        for given in discrete.additions.iter().filter(|_| !faces.elements.is_empty()) {
            for own in
                given.selections.iter().filter(|own| (own.block, own.face) == (faces.block, Some(faces.face)))
            {
                let common = own.only(|element| faces.elements.binary_search(&element).is_ok());
                visit(given.block(discrete, self.store, &common, &discrete.rules)?, test)?;
            }
        }
        Ok(())
    }

    /// The residuals of the `reached` elements, and perhaps of the faces too, each times `test` of its slot.
    pub(super) fn residual(
        self,
        reached: &dyn Fn(u32) -> bool,
        test: &dyn Fn(Slot) -> f64,
        with_faces: bool,
        visit: &mut Visit,
    ) -> Result<(), MeshError> {
        let discrete = &self.mesh.discrete;
        for (cells, rule) in discrete.all_cells(self.store) {
            let near = cells.elements_where(|element| reached(element as u32));
            visit(
                FiniteBlock::new(cells.select(&near, None), rule, &discrete.equations, discrete.isa)?,
                test,
            )?;
        }
        for added in &discrete.additions {
            for own in added.selections.iter().filter(|own| with_faces || own.face.is_none()) {
                visit(added.block(discrete, self.store, &own.only(reached), &discrete.rules)?, test)?;
            }
        }
        Ok(())
    }

    /// The [`reaction`](Self::reaction) of each component of a field, or of one, by its name.
    pub fn reaction_of(
        self,
        boundary: impl Into<Boundary>,
        field: impl Into<Component>,
    ) -> Result<Vec<f64>, MeshError> {
        let boundary = boundary.into();
        self.mesh.components_of(field)?.map(|component| self.reaction(boundary.clone(), component)).collect()
    }

    /// The values of a component on a boundary that are pinned, or on either side of a tie.
    pub(crate) fn held_values(
        self,
        boundary: &Boundary,
        component: usize,
    ) -> Result<FxHashSet<Slot>, MeshError> {
        let slots = self.store.slots();
        let masters: FxHashSet<_> =
            slots.tied().flat_map(|slot| slots.masters(slot)).map(|master| master.0).collect();
        let values =
            NodalValue::on_boundary(self, boundary, component)?.into_iter().filter(|value| value.kind == 0);
        Ok(values
            .map(|value| value.slot())
            .filter(|slot| slots.status(*slot) != Status::Free || masters.contains(slot))
            .collect())
    }
}

/// The sum of a block's residuals, each times `test` of its slot.
pub(super) fn tested(block: FiniteBlock, test: &dyn Fn(Slot) -> f64) -> Result<f64, MeshError> {
    let (mut worker, mut slots, mut total) = (block.worker(), Vec::new(), 0.0);
    for start in (0..block.element_count()).step_by(LANES) {
        let batch = start..block.element_count().min(start + LANES);
        let residuals = worker.evaluate(batch.clone(), None)?.residuals;
        for (lane, element) in batch.enumerate() {
            slots.clear();
            block.slots(element, &mut slots);
            total += slots
                .iter()
                .zip(residuals.chunks(LANES))
                .map(|(&slot, residual)| test(slot) * residual[lane])
                .sum::<f64>();
        }
    }
    Ok(total)
}

/// The value at a slot of the function that has some `weights`, and is 0 at the other values that do not hang.
fn share_of(slots: &Slots, slot: Slot, weights: &FxHashMap<Slot, f64>) -> f64 {
    match weights.get(&slot) {
        Some(&weight) => weight,
        None if slots.hangs_untied(slot) => {
            slots.masters(slot).map(|(master, weight)| weight * share_of(slots, master, weights)).sum()
        }
        None => 0.0,
    }
}
