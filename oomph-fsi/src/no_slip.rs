//! A fluid that sticks to a moving boundary.

use oomph_data::Node;
use oomph_element::Interpolation;
use oomph_mesh::unstable::{Links, MeshParts, Term, Tie};
use oomph_mesh::{Boundary, Mesh, MeshError, MeshView};

/// Gives a fluid the velocity of its mesh's nodes on a boundary.
#[derive(Clone, Copy, Debug)]
pub struct NoSlip {
    strouhal: f64,
}

struct Attached(NoSlip, Boundary);

impl Default for NoSlip {
    fn default() -> Self {
        NoSlip { strouhal: 1.0 }
    }
}

impl NoSlip {
    /// Multiplies the nodes' velocity, to match the fluid's Strouhal number.
    pub fn with_strouhal(self, strouhal: f64) -> Self {
        NoSlip { strouhal }
    }

    /// Imposes it on a boundary. Fails if that is unknown, or the mesh's first field is no velocity.
    pub fn attach(self, fluid: &mut Mesh, boundary: impl Into<Boundary>) -> Result<(), MeshError> {
        let boundary = check_fluid(fluid, boundary.into())?;
        fluid.add_tie(Attached(self, boundary));
        Ok(())
    }
}

impl Tie for Attached {
    fn link(&self, view: MeshView, links: &mut Links) -> Result<(), MeshError> {
        let (store, strouhal) = (view.store(), self.0.strouhal);
        for node in wetted(view, &self.1)? {
            for axis in 0..view.mesh().dimension() {
                let position = node.coordinate_id(0, axis)?;
                let speed = store.time_derivative(position, 1)?;
                links.set(node.value_id(axis)?, strouhal * speed, [Term::of_rate(position, strouhal)]);
            }
        }
        Ok(())
    }
}

pub(crate) fn check_fluid(fluid: &Mesh, boundary: Boundary) -> Result<Boundary, MeshError> {
    fluid.boundary_nodes(boundary.clone())?;
    let field = fluid.fields().next().ok_or_else(|| MeshError::Invalid("the fluid has no fields".into()))?;
    if field.interpolation() == Interpolation::Nodes
        && field.components() == fluid.dimension()
        && fluid.shape().kinds() == 1
    {
        return Ok(boundary);
    }
    Err(MeshError::Invalid(format!(
        "a fluid's first field is its velocity, on Lagrange elements, unlike `{}`",
        field.name()
    )))
}

/// The nodes of a boundary whose velocity, which is their first values, does not hang.
fn wetted<'a>(view: MeshView<'a>, boundary: &Boundary) -> Result<Vec<Node<'a>>, MeshError> {
    let mut all = Vec::new();
    for id in view.mesh().boundary_nodes(boundary.clone())? {
        let node = view.store().node(id)?;
        if !view.store().slots().hangs_untied(node.value_id(0)?.into()) {
            all.push(node);
        }
    }
    Ok(all)
}
