//! The coupling of a fluid to a wall that yields.

use std::sync::{Arc, Mutex, PoisonError};

use oomph_data::NodeId;
use oomph_data::unstable::Slot;
use oomph_element::{Interpolation, Place};
use oomph_mesh::unstable::{Anchor, Links, MeshParts, Term, Tie};
use oomph_mesh::{Boundary, Mesh, MeshError, MeshObject, MeshView};

use crate::no_slip::check_fluid;
use crate::spread::{Part, spread, undeformed};

/// Gives a fluid the velocity of a wall, and the wall the force of the fluid.
///
/// Each of the fluid's nodes on the boundary goes with the material point of the wall that it is
/// at. Its momentum residual, which is the force there, does virtual work on the wall, so force and
/// power balance exactly whatever the two meshes are. Where the wall is the finer, a node's velocity is a mean
/// of the wall around it, and its force is spread alike.
///
/// A pseudo-solid mesh gets the wall's displacement from this too. Any other mesh must follow the
/// wall by its node update. The fluid needs the stress form of the viscous term.
#[derive(Clone)]
pub struct Interface {
    wall: MeshObject,
    load_factor: f64,
    strouhal: f64,
}

/// The fluid's nodes on the boundary, each with the point of the wall that it is at and the mean that it moves with.
struct Meeting {
    nodes: Vec<NodeId>,
    places: Vec<[f64; 3]>,
    /// The undeformed wall, and the nodes' positions on that.
    premises: Vec<(Slot, f64)>,
    positions: Vec<[f64; 3]>,
    parts: Arc<[Part]>,
    anchors: Vec<Anchor>,
    means: Vec<Anchor>,
}

struct Attached {
    interface: Interface,
    boundary: Boundary,
    last: Mutex<Option<Arc<Meeting>>>,
}

impl Interface {
    /// The interface to a solid's boundary, or to a beam or shell.
    pub fn new(wall: MeshObject) -> Self {
        Interface { wall, load_factor: 1.0, strouhal: 1.0 }
    }

    /// Multiplies the fluid's force, where the two sides measure stress in different units.
    pub fn with_load_factor(self, load_factor: f64) -> Self {
        Interface { load_factor, ..self }
    }

    /// Multiplies the wall's velocity, to match the fluid's Strouhal number.
    pub fn with_strouhal(self, strouhal: f64) -> Self {
        Interface { strouhal, ..self }
    }

    /// Joins a boundary of the fluid to the wall. Give the fluid no other condition there.
    ///
    /// Fails if the boundary is unknown, the mesh's first field is no velocity, or the wall is no solid.
    pub fn attach(self, fluid: &mut Mesh, boundary: impl Into<Boundary>) -> Result<(), MeshError> {
        let boundary = check_fluid(fluid, boundary.into())?;
        if !self.wall.is_solid() || self.wall.dimension() != fluid.dimension() {
            return Err(MeshError::Invalid(format!(
                "the wall must be a solid, beam or shell in {} dimensions",
                fluid.dimension()
            )));
        }
        fluid.add_tie(Attached { interface: self, boundary, last: Mutex::default() });
        Ok(())
    }
}

impl Attached {
    /// A pseudo-solid meets the wall where both were undeformed, so that is found only once. On any mesh, so is the spreading.
    fn meet(&self, view: MeshView, is_pseudo_solid: bool) -> Result<Arc<Meeting>, MeshError> {
        let (store, wall) = (view.store(), &self.interface.wall);
        let nodes = view.mesh().boundary_nodes(self.boundary.clone())?;
        let mut places = vec![[0.0; 3]; nodes.len()];
        for (place, &node) in places.iter_mut().zip(&nodes) {
            for axis in 0..wall.dimension() {
                place[axis] = store.value(store.node(node)?.coordinate_id(is_pseudo_solid.into(), axis)?)?;
            }
        }
        let (premises, last) =
            (Anchor::premises(wall, store), || self.last.lock().unwrap_or_else(PoisonError::into_inner));
        let known = last().clone().filter(|own| own.nodes == nodes && own.premises == premises);
        if let Some(known) = known.clone().filter(|own| is_pseudo_solid && own.places == places) {
            return Ok(known);
        }
        let anchors = Anchor::find(wall, store, is_pseudo_solid, &places)?;
        let positions = undeformed(&anchors, store, wall.dimension());
        let parts = match known.filter(|own| own.positions == positions) {
            Some(known) => known.parts.clone(),
            None => spread((view, &self.boundary), wall, &nodes, &positions)?.into(),
        };
        let mean = |(anchor, part): (&Anchor, &Part)| match part {
            Some((finer, rest)) => anchor.blended([(finer, 1.0), (anchor, *rest)]),
            None => anchor.clone(),
        };
        let means = anchors.iter().zip(&*parts).map(mean).collect();
        Ok(last()
            .insert(Arc::new(Meeting { nodes, places, premises, positions, parts, anchors, means }))
            .clone())
    }
}

impl Tie for Attached {
    fn link(&self, view: MeshView, links: &mut Links) -> Result<(), MeshError> {
        let Interface { wall, load_factor, strouhal } = &self.interface;
        let (store, dimension) = (view.store(), wall.dimension());
        let is_pseudo_solid =
            view.mesh().fields().any(|field| field.interpolation() == Interpolation::Position);
        let Meeting { nodes, places, anchors, means, .. } = &*self.meet(view, is_pseudo_solid)?;
        for (((&node, place), anchor), mean) in nodes.iter().zip(places).zip(anchors).zip(means) {
            let node = store.node(node)?;
            if store.slots().hangs_untied(node.value_id(0)?.into()) {
                continue;
            }
            // Two meshes of one undeformed curve differ a little. A node update leaves no gap at all.
            if anchor.gap > anchor.size * if is_pseudo_solid { 0.1 } else { 1e-6 } {
                view.check_orientation()?;
                return Err(MeshError::Detached { place: Place::new(&place[..dimension]), gap: anchor.gap });
            }
            for axis in 0..dimension {
                let carries = |(value, weight)| {
                    Term::of_rate(value, strouhal * weight).with_share(load_factor * weight)
                };
                let speed = strouhal * mean.velocity(store, axis);
                links.set(node.value_id(axis)?, speed, mean.values(store, axis).map(carries));
                if is_pseudo_solid {
                    let terms = anchor.values(store, axis).map(|(value, weight)| Term::new(value, weight));
                    links.set(
                        node.coordinate_id(0, axis)?,
                        place[axis] + anchor.displacement(store, axis),
                        terms,
                    );
                }
            }
        }
        Ok(())
    }
}
