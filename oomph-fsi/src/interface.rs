//! The coupling of a fluid to a wall that yields.

use oomph_element::{Interpolation, Place};
use oomph_mesh::unstable::{Anchor, Links, MeshParts, Term, Tie};
use oomph_mesh::{Boundary, Mesh, MeshError, MeshObject, MeshView};

use crate::no_slip::{check_fluid, wetted};

/// Gives a fluid the velocity of a wall, and the wall the force of the fluid.
///
/// Each of the fluid's nodes on the boundary goes with the material point of the wall that it is
/// at. Its momentum residual, which is the force there, does virtual work on the wall, so force and
/// power balance exactly whatever the two meshes are.
///
/// A pseudo-solid mesh gets the wall's displacement from this too. Any other mesh must follow the
/// wall by its node update. The fluid needs the stress form of the viscous term.
#[derive(Clone)]
pub struct Interface {
    wall: MeshObject,
    load_factor: f64,
    strouhal: f64,
}

struct Attached(Interface, Boundary);

impl Interface {
    /// The interface to a solid's boundary, or to a beam.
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
                "the wall must be a solid or beam in {} dimensions",
                fluid.dimension()
            )));
        }
        fluid.add_tie(Attached(self, boundary));
        Ok(())
    }
}

impl Tie for Attached {
    fn link(&self, view: MeshView, links: &mut Links) -> Result<(), MeshError> {
        let Attached(Interface { wall, load_factor, strouhal }, boundary) = self;
        let (store, dimension) = (view.store(), wall.dimension());
        let is_pseudo_solid =
            view.mesh().fields().any(|field| field.interpolation() == Interpolation::Position);
        let nodes = wetted(view, boundary)?;
        // A pseudo-solid meets the wall where both were undeformed: at its second kind of coordinate.
        let mut places = vec![[0.0; 3]; nodes.len()];
        for (place, node) in places.iter_mut().zip(&nodes) {
            for axis in 0..dimension {
                place[axis] = store.value(node.coordinate_id(is_pseudo_solid.into(), axis)?)?;
            }
        }
        let anchors = Anchor::find(wall, store, is_pseudo_solid, &places)?;
        for ((node, place), anchor) in nodes.into_iter().zip(places).zip(anchors) {
            // Two meshes of one undeformed curve differ a little. A node update leaves no gap at all.
            if anchor.gap > anchor.size * if is_pseudo_solid { 0.1 } else { 1e-6 } {
                view.check_orientation()?;
                return Err(MeshError::Detached { place: Place::new(&place[..dimension]), gap: anchor.gap });
            }
            for axis in 0..dimension {
                let carries = |(value, weight)| {
                    Term::of_rate(value, strouhal * weight).with_share(load_factor * weight)
                };
                let speed = strouhal * anchor.velocity(store, axis);
                links.set(node.value_id(axis)?, speed, anchor.values(store, axis).map(carries));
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
