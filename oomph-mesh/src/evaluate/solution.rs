//! A copy of a mesh's fields, for use in another problem or on another mesh.

use std::sync::Arc;

use oomph_data::Store;
use oomph_element::{Coefficient, Equations, Field, Integrand, Point, Scalar};
use oomph_kernel::AnyEquations;

use super::locate::Boxes;
use super::nodal::NodalValue;
use super::probe::Probe;
use crate::discrete::component::Component;
use crate::error::{MeshError, require};
use crate::mesh::Mesh;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;
use crate::topology::roots::Roots;

/// The fields of a mesh as they were when it was copied. Clones share the copy.
#[derive(Clone, Debug)]
pub struct Solution(Arc<Copied>);

#[derive(Debug)]
struct Copied {
    mesh: Mesh,
    store: Store,
    boxes: Boxes,
}

/// The fields of some equations, without their terms.
struct Declared(Vec<Field>);

impl<const D: usize> Equations<D> for Declared {
    fn fields(&self) -> Vec<Field> {
        self.0.clone()
    }

    fn integrand<S: Scalar>(&self, _: &Point<S, D>, _: &mut Integrand<S, D>) {}
}

impl Solution {
    /// Copies a mesh with its present values. Fails if the store is not the mesh's.
    pub fn of(view: MeshView) -> Result<Self, MeshError> {
        view.mesh.discrete.check_handles(view.store)?;
        view.mesh.discrete.check_fields()?;
        let declared = Declared(view.mesh.fields().cloned().collect());
        let equations = match view.mesh.dimension() {
            1 => AnyEquations::new::<1>(declared),
            2 => AnyEquations::new::<2>(declared),
            _ => AnyEquations::new::<3>(declared),
        };
        let mut mesh = Mesh::empty(Roots::clone(view.mesh.topology().roots()), equations)?;
        if view.mesh.is_axisymmetric() {
            mesh.discrete.revolve()?;
        }
        mesh.discrete.set_topology(view.mesh.discrete.topology().clone());
        mesh.discrete.boundaries = view.mesh.discrete.boundaries.clone();
        mesh.discrete.regions = view.mesh.discrete.regions.clone();
        mesh.motion = view.mesh.motion.clone();
        Ok(Solution(Arc::new(Copied { mesh, store: view.store.clone(), boxes: Boxes::new(view) })))
    }

    /// The copy, for integrals and files. It has no equations, and so no reactions.
    pub fn view(&self) -> MeshView<'_> {
        self.0.mesh.view(&self.0.store)
    }

    /// The fields at a point, as [`MeshView::probe`] gives them.
    pub fn probe(&self, point: &[f64]) -> Result<Probe, MeshError> {
        self.0.boxes.probe(self.view(), point)
    }

    /// One component as a coefficient of any problem. That fails where it is read outside the copied mesh.
    ///
    /// Fails unless there is exactly one such component.
    pub fn coefficient(&self, component: impl Into<Component>) -> Result<Coefficient, MeshError> {
        let components = self.0.mesh.components_of(component)?;
        require(components.len() == 1, || {
            "a coefficient is one component; name it as in `velocity.x`".into()
        })?;
        let own = self.clone();
        Ok(Coefficient::of_position(move |x| {
            own.probe(x).map_or(f64::NAN, |found| found.value(components.start))
        }))
    }

    /// Interpolates a field, or one component, at the nodes of another mesh that has one of the same name.
    ///
    /// Fails, changing nothing, if that has no such field at nodes, or has a node outside the copied mesh.
    pub fn transfer(&self, field: &str, mesh: &Mesh, store: &mut Store) -> Result<(), MeshError> {
        let (from, to) = (self.0.mesh.components_of(field)?, mesh.components_of(field)?);
        require(from.len() == to.len(), || {
            format!("`{field}` has {} components, and {} on the other mesh", from.len(), to.len())
        })?;
        let mut values = Vec::new();
        for (from, to) in from.zip(to) {
            for own in NodalValue::all(mesh.view(store), to)? {
                let value = own.of(store, &|x| self.probe(x).map_or(f64::NAN, |found| found.value(from)));
                if value.is_nan() {
                    return Err(MeshError::Outside(own.place(store)));
                }
                values.push((own.slot(), value));
            }
        }
        values.into_iter().for_each(|(slot, value)| store.slots_mut().write(0, slot, value));
        Ok(())
    }
}
