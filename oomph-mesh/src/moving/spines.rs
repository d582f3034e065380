//! Nodes that slide along fixed lines as a free surface moves.

use std::sync::Arc;

use oomph_data::unstable::Slot;
use oomph_element::Place;
use rustc_hash::FxHashSet;

use super::anchor::Anchor;
use crate::error::{MeshError, require};
use crate::groups::boundary::Boundary;
use crate::mesh::Mesh;
use crate::mesh::movement::Tie;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;
use crate::motion::links::{Links, Term};
use crate::points::resized;

type Ends = dyn Fn([f64; 3]) -> [[f64; 3]; 2] + Send + Sync;

/// Keeps each node on a *spine*, a line from a fixed foot to a surface, at its first share of the way.
///
/// The mesh's equations must be wrapped in `FreeNodes`. Of all their positions, only one coordinate
/// of each node on the surface stays unknown: the one along which its spine runs most. A kinematic
/// condition determines that.
#[derive(Clone)]
pub struct Spines {
    surface: Boundary,
    ends: Arc<Ends>,
}

/// The nodes below the surface, which follow once those on it are in place.
struct Below(Spines);

impl Spines {
    /// Spines up to a `surface`. For an undeformed point, `ends` gives the foot and tip of its spine.
    pub fn new<const D: usize>(
        surface: impl Into<Boundary>,
        ends: impl Fn([f64; D]) -> [[f64; D]; 2] + Send + Sync + 'static,
    ) -> Self {
        Spines {
            surface: surface.into(),
            ends: Arc::new(move |x| ends(resized(&x)).map(|end| resized(&end))),
        }
    }

    /// Makes a mesh follow them. Fails if it has no such surface, or its positions are not unknown.
    pub fn attach(self, mesh: &mut Mesh) -> Result<(), MeshError> {
        mesh.discrete.face_set(&self.surface)?;
        require(mesh.layout().moving_position().is_some() && mesh.shape().kinds() == 1, || {
            "spines need Lagrange elements, with equations wrapped in `FreeNodes`".into()
        })?;
        mesh.add_tie(self.clone());
        mesh.add_tie(Below(self));
        Ok(())
    }

    /// The first slot and undeformed position of each node that is `on` the surface, or is not.
    fn nodes(&self, view: MeshView, on: bool) -> Result<Vec<(Slot, [f64; 3])>, MeshError> {
        let (mesh, slots) = (view.mesh, view.store.slots());
        let surface: FxHashSet<_> = mesh.boundary_nodes(self.surface.clone())?.into_iter().collect();
        let firsts = mesh
            .nodes()
            .iter()
            .filter(|node| surface.contains(node) == on)
            .map(|&node| view.store.first_slot(node));
        let undeformed = |first: Slot| {
            [0, 1, 2].map(|axis| {
                if axis < mesh.dimension() {
                    slots.read(0, first.offset(mesh.layout().reference_offset() + axis))
                } else {
                    0.0
                }
            })
        };
        Ok(firsts
            .filter(|&first| !slots.hangs_untied(first))
            .map(|first| (first, undeformed(first)))
            .collect())
    }

    /// A point's spine: its tip, its direction, and the axis along which it runs most.
    fn through(&self, x: [f64; 3]) -> Result<([f64; 3], [f64; 3], usize), MeshError> {
        let [foot, tip] = (self.ends)(x);
        let direction = [0, 1, 2].map(|axis| tip[axis] - foot[axis]);
        let major = (1..3)
            .fold(0, |best, axis| if direction[axis].abs() > direction[best].abs() { axis } else { best });
        require(direction[major].is_normal(), || {
            format!("the spine through {} has no length", Place::new(&x))
        })?;
        Ok((tip, direction, major))
    }
}

impl Tie for Spines {
    fn link(&self, view: MeshView, links: &mut Links) -> Result<(), MeshError> {
        for (first, x) in self.nodes(view, true)? {
            let (_, direction, major) = self.through(x)?;
            let rise = view.store.slots().read(0, first.offset(major)) - x[major];
            for axis in (0..view.mesh.dimension()).filter(|&axis| axis != major) {
                let slope = direction[axis] / direction[major];
                links.set(
                    first.offset(axis),
                    x[axis] + slope * rise,
                    [Term::new(first.offset(major), slope)],
                );
            }
        }
        Ok(())
    }
}

impl Tie for Below {
    fn link(&self, view: MeshView, links: &mut Links) -> Result<(), MeshError> {
        let nodes = self.0.nodes(view, false)?;
        let spines = nodes.iter().map(|node| self.0.through(node.1)).collect::<Result<Vec<_>, _>>()?;
        let tips: Vec<_> = spines.iter().map(|spine| spine.0).collect();
        let anchors = Anchor::find(&view.boundary_object(self.0.surface.clone())?, view.store, true, &tips)?;
        for (((first, x), (tip, direction, major)), anchor) in nodes.into_iter().zip(spines).zip(anchors) {
            require(anchor.gap < 0.1 * anchor.size, || {
                format!("the tip {} of a spine is not on the surface", Place::new(&tip))
            })?;
            let share = 1.0 - (tip[major] - x[major]) / direction[major];
            for axis in 0..view.mesh.dimension() {
                let terms =
                    anchor.values(view.store, axis).map(|(value, weight)| Term::new(value, share * weight));
                links.set(first.offset(axis), x[axis] + share * anchor.displacement(view.store, axis), terms);
            }
        }
        Ok(())
    }
}
