//! The coupling of a fluid to a wall that yields.

use oomph_data::Slot;
use oomph_element::Place;
use oomph_mesh::{Boundary, Links, Mesh, MeshError, MeshObject, MeshView, Term, Tie};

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
        if self.wall.reference_offset() == 0 || self.wall.dimension() != fluid.dimension() {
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
        let (Attached(Interface { wall, load_factor, strouhal }, boundary), slots) =
            (self, view.store().slots());
        let (dimension, reference, nodes) =
            (wall.dimension(), view.mesh().layout().reference_offset(), wetted(view, boundary)?);
        let place = |first: Slot| {
            [0, 1, 2].map(
                |axis| if axis < dimension { slots.read(0, first.offset(reference + axis)) } else { 0.0 },
            )
        };
        let places: Vec<_> = nodes.iter().map(|node| place(node.0)).collect();
        let anchors = wall.anchors(view.store(), reference > 0, &places)?;
        for (((position, velocity), place), anchor) in nodes.into_iter().zip(places).zip(anchors) {
            // Two meshes of one undeformed curve differ a little. A node update leaves no gap at all.
            if anchor.gap > anchor.size * if reference > 0 { 0.1 } else { 1e-6 } {
                view.check_orientation()?;
                return Err(MeshError::Detached { place: Place::new(&place[..dimension]), gap: anchor.gap });
            }
            for axis in 0..dimension {
                let terms = anchor.terms.iter().map(|&(slot, weight)| (slot.offset(axis), weight));
                let speed: f64 =
                    terms.clone().map(|(slot, weight)| weight * slots.time_derivative(1, slot)).sum();
                let term = |(slot, weight): (Slot, f64)| {
                    Term::new(slot, strouhal * weight * slots.weights_of(slot).slope(1))
                        .with_share(load_factor * weight)
                };
                links.set(velocity.offset(axis), strouhal * speed, terms.clone().map(term));
                if reference > 0 {
                    let moved = |slot: Slot| {
                        slots.read(0, slot) - slots.read(0, slot.offset(wall.reference_offset()))
                    };
                    let displacement: f64 = terms.clone().map(|(slot, weight)| weight * moved(slot)).sum();
                    links.set(
                        position.offset(axis),
                        place[axis] + displacement,
                        terms.map(|(slot, weight)| Term::new(slot, weight)),
                    );
                }
            }
        }
        Ok(())
    }
}
