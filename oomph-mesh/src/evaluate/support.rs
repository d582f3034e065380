//! The force that one support exerts, from the residuals of the values that it holds.
//!
//! Let r be the residual at a node, and F the integral there of the computed flux and the loads over the held faces
//! around it. A support that has the share α of those faces, and the part F₁ of F, gets F₁ + α (r - F). So the supports'
//! forces add up to r, and each is exact when the solution is, since r is then F.

use oomph_data::NodeId;
use oomph_data::unstable::Slot;
use rustc_hash::{FxHashMap, FxHashSet};

use super::reaction::{Visit, face_ids, tested};
use crate::error::MeshError;
use crate::groups::boundary::{Boundary, FaceGroup};
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;

/// A component of a slip wall's normal below this is rounding, and the wall does not hold that component.
const ALONG_WALL: f64 = 1e-9;

/// Where conditions hold one component.
#[derive(Clone, Debug, Default)]
pub struct Supports {
    /// The boundaries on which it is prescribed.
    pub fixed: Vec<Boundary>,
    /// Those on which its vector slips.
    pub slipping: Vec<Boundary>,
    /// The regions in which it is prescribed.
    pub regions: Vec<String>,
    /// Whether a user's relations may tie it anywhere.
    pub has_relations: bool,
}

impl MeshView<'_> {
    /// The faces of a boundary on which a component is held.
    fn held_faces(
        self,
        boundary: &Boundary,
        component: usize,
        supports: &Supports,
    ) -> Result<Vec<FaceGroup>, MeshError> {
        let discrete = &self.mesh.discrete;
        let mut held: FxHashSet<_> =
            face_ids(&discrete.face_groups(&Boundary::AnyOf(supports.fixed.clone()))?).collect();
        let axis = component - self.mesh.layout().space_of(component)?.first_component;
        for face in self.faces(Boundary::AnyOf(supports.slipping.clone()))? {
            let shape = face.element().shape().cell().face(face.number());
            let rule = oomph_element::Shape::rule_of_degree(shape, 3)?;
            if rule.iter().any(|(s, _)| face.normal(s).get(axis).is_some_and(|part| part.abs() > ALONG_WALL))
            {
                held.insert((face.element().index() as u32, face.number()));
            }
        }
        let mut in_regions = FxHashSet::<NodeId>::default();
        for region in &supports.regions {
            for element in self.mesh.region_elements(region)? {
                in_regions.extend(self.mesh.topology().nodes_of(element));
            }
        }
        let tied = if supports.has_relations {
            self.held_values(boundary, component)?
        } else {
            FxHashSet::default()
        };
        let offset = discrete.nodal_offset(component)?;
        let is_held = |node: &NodeId| {
            in_regions.contains(node) || tied.contains(&self.store.first_slot(*node).offset(offset))
        };
        let only_held = |group: FaceGroup| {
            let nodes = discrete.face_nodes(&group, component);
            group.only(|element| {
                held.contains(&(element, group.face))
                    || nodes.iter().all(|&k| is_held(&self.mesh.topology().nodes_of(element as usize)[k]))
            })
        };
        Ok(discrete.face_groups(boundary)?.into_iter().map(only_held).collect())
    }

    /// How many of some faces each value of a component is on.
    fn face_counts(self, groups: &[FaceGroup], component: usize, offset: usize) -> FxHashMap<Slot, f64> {
        let mut counts = FxHashMap::default();
        for group in groups {
            let nodes = self.mesh.discrete.face_nodes(group, component);
            for &element in &group.elements {
                for &k in &nodes {
                    let slot = self
                        .store
                        .first_slot(self.mesh.topology().nodes_of(element as usize)[k])
                        .offset(offset);
                    if !self.store.slots().hangs_untied(slot) {
                        *counts.entry(slot).or_default() += 1.0;
                    }
                }
            }
        }
        counts
    }

    /// Whether a boundary holds a component anywhere.
    #[doc(hidden)]
    pub fn is_held(
        self,
        boundary: &Boundary,
        component: usize,
        supports: &Supports,
    ) -> Result<bool, MeshError> {
        Ok(!self.support_terms(boundary, component, supports, &mut |_, _| Ok(()))?.is_empty())
    }

    /// The force or flux with which a boundary holds a component. It has no load that is applied there.
    pub(super) fn support_force(
        self,
        boundary: &Boundary,
        component: usize,
        supports: &Supports,
    ) -> Result<f64, MeshError> {
        let mut total = 0.0;
        self.support_terms(boundary, component, supports, &mut |block, test| {
            tested(block, test).map(|sum| total += sum)
        })?;
        Ok(total)
    }

    /// Visits the terms of that, and returns the weight of each value's residual in it.
    pub(super) fn support_terms(
        self,
        boundary: &Boundary,
        component: usize,
        supports: &Supports,
        visit: &mut Visit,
    ) -> Result<FxHashMap<Slot, f64>, MeshError> {
        let discrete = &self.mesh.discrete;
        discrete.check_fields()?;
        let offset = discrete.nodal_offset(component)?;
        let holding = Boundary::AnyOf([&supports.fixed[..], &supports.slipping].concat());
        let mut own = self.held_faces(boundary, component, supports)?;
        let others = self.held_faces(&holding.except(boundary.clone()), component, supports)?;
        // A periodic side is held by its partner.
        let chosen: FxHashSet<_> = face_ids(&discrete.face_groups(boundary)?).collect();
        let mut seams = Vec::new();
        for group in self.seam_faces(component, &chosen)? {
            own.push(group.only(|element| chosen.contains(&(element, group.face))));
            seams.push(group.only(|element| !chosen.contains(&(element, group.face))));
        }
        let (own_counts, other_counts) =
            (self.face_counts(&own, component, offset), self.face_counts(&others, component, offset));
        let share = |(&slot, &count): (&Slot, &f64)| {
            (slot, count / (count + other_counts.get(&slot).unwrap_or(&0.0)))
        };
        let mut shares: FxHashMap<_, _> = own_counts.iter().map(share).collect();
        // Edges and points take all that the faces around them leave.
        if !discrete.boundaries.strands(boundary)?.is_empty() {
            let on_faces = self.face_counts(&discrete.face_groups(boundary)?, component, offset);
            let held = self.held_values(boundary, component)?;
            shares
                .extend(held.into_iter().filter(|slot| !on_faces.contains_key(slot)).map(|slot| (slot, 1.0)));
        }
        let rests: FxHashMap<_, _> =
            shares.iter().filter(|share| *share.1 < 1.0).map(|(&slot, share)| (slot, 1.0 - share)).collect();
        let (test, rest) = (self.test_function(&shares), self.test_function(&rests));
        let reaches = |function: &dyn Fn(Slot) -> f64, element: u32| {
            let nodes = discrete.topology().nodes_of(element as usize);
            nodes.iter().any(|&node| function(self.store.first_slot(node).offset(offset)) != 0.0)
        };
        self.residual(&|element| reaches(&test, element), &test, true, visit)?;
        for group in &own {
            let near = group.only(|element| reaches(&rest, element));
            self.computed_flux(&near, &rest, visit)?;
            self.given_terms(&near, &rest, visit)?;
        }
        for group in others.iter().chain(&seams) {
            let near = group.only(|element| reaches(&test, element));
            self.computed_flux(&near, &|slot| -test(slot), visit)?;
            self.given_terms(&near, &|slot| -test(slot), visit)?;
        }
        drop(test);
        Ok(shares)
    }
}
