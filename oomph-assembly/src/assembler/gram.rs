//! The mass matrix of the basis functions themselves, whatever the equations.

use oomph_element::{Equations, Integrand, Point, Scalar};
use oomph_kernel::AnyEquations;
use oomph_mesh::Mesh;
use oomph_mesh::unstable::MeshParts;

use crate::error::AssemblyError;

/// ∫ u v, for each component.
struct Gram;

impl<const D: usize> Equations<D> for Gram {
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        (0..at.components()).for_each(|component| out.add_value(component, at.value(component)));
    }
}

/// That form, for a mesh.
pub(super) fn gram(mesh: &Mesh) -> Result<AnyEquations, AssemblyError> {
    let own = mesh.discrete().equations();
    let form = match own.dimension() {
        1 => AnyEquations::new::<1>(Gram),
        2 if !own.is_revolved() => AnyEquations::new::<2>(Gram),
        _ => AnyEquations::new::<3>(Gram),
    };
    Ok(form.beside(own)?)
}
