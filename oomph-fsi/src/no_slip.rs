//! A fluid that sticks to a moving boundary.

use oomph_data::Slot;
use oomph_element::Interpolation;
use oomph_mesh::{Boundary, Links, Mesh, MeshError, MeshView, Term, Tie};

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
        let (slots, strouhal) = (view.store().slots(), self.0.strouhal);
        for (position, velocity) in wetted(view, &self.1)? {
            for (position, velocity) in
                (0..view.mesh().dimension()).map(|axis| (position.offset(axis), velocity.offset(axis)))
            {
                let term = Term::new(position, strouhal * slots.weights_of(position).slope(1));
                links.set(velocity, strouhal * slots.time_derivative(1, position), [term]);
            }
        }
        Ok(())
    }
}

pub(crate) fn check_fluid(fluid: &Mesh, boundary: Boundary) -> Result<Boundary, MeshError> {
    fluid.boundary_nodes(boundary.clone())?;
    let field = &fluid.layout().space_of(0)?.field;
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

/// The first slots of the position and of the velocity, at each node of a boundary that does not hang.
pub(crate) fn wetted(view: MeshView, boundary: &Boundary) -> Result<Vec<(Slot, Slot)>, MeshError> {
    Ok(view
        .boundary_values(boundary, 0)?
        .iter()
        .filter_map(|value| Some((value.coordinates().next()?, value.slot())))
        .collect())
}
