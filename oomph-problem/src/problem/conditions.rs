//! Prescribed values. Each is a rule, which follows adaptation, motion and time.

use oomph_assembly::{Constraint, MeshId};
use oomph_element::Coefficient;
use oomph_mesh::Boundary;

use super::Problem;
use crate::error::ProblemError;
use crate::time::host::StepHost;

impl Problem {
    /// Holds every component of a mesh's first field at `value(x, t)` at the nodes of a boundary.
    ///
    /// Where conditions overlap the later one wins. For a solid, x is the Lagrangian coordinate. Fails
    /// if the boundary is unknown or the value is not finite.
    pub fn dirichlet(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        let field = self.try_view(mesh)?.mesh().fields().next().map_or("", |field| field.name()).to_owned();
        self.constrain(
            mesh,
            Constraint::dirichlet(boundary, field.as_str(), Coefficient::of_position_and_time(value)),
        )
    }

    /// As [`dirichlet`](Self::dirichlet), for any one component that has values at nodes.
    pub fn dirichlet_component(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        component: usize,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        self.constrain(
            mesh,
            Constraint::dirichlet(boundary, component, Coefficient::of_position_and_time(value)),
        )
    }

    /// As [`dirichlet`](Self::dirichlet), for the `N` components from `first` on.
    pub fn dirichlet_vector<const N: usize>(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        first: usize,
        value: impl Fn(&[f64], f64) -> [f64; N] + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        let (boundary, value) = (boundary.into(), std::sync::Arc::new(value));
        self.transaction(|problem| {
            (0..N).try_for_each(|k| {
                let value = value.clone();
                problem.dirichlet_component(mesh, boundary.clone(), first + k, move |x, t| value(x, t)[k])
            })
        })
    }

    /// Holds one value of a component, where the equations leave its level open, as they do the
    /// pressure of an enclosed flow.
    ///
    /// It is the value at the mesh's first node, or for an internal field at the centre of the first
    /// element, and follows adaptation. Fails if there is no such component.
    ///
    /// That value's own equation is left out, since the others imply it if the data balance. A solve
    /// fails if they do not, by more than their interpolation explains.
    pub fn fix_level(&mut self, mesh: MeshId, component: usize, value: f64) -> Result<(), ProblemError> {
        self.constrain(mesh, Constraint::level(component, value))
    }

    /// Keeps a boundary of a solid where it was undeformed, and a beam's slope or a shell's normal too.
    ///
    /// Fails if the boundary is unknown, or the mesh's position is not among its fields.
    pub fn clamp(&mut self, mesh: MeshId, boundary: impl Into<Boundary>) -> Result<(), ProblemError> {
        self.constrain(mesh, Constraint::clamp(boundary))
    }

    /// As [`clamp`](Self::clamp), for one coordinate: of `kind` 0 for a roller, or 1 for a beam's slope.
    pub fn clamp_coordinate(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        kind: usize,
        axis: usize,
    ) -> Result<(), ProblemError> {
        self.constrain(mesh, Constraint::clamp_coordinate(boundary, kind, axis))
    }

    /// Holds a component at zero except on a boundary, which makes it a field on that boundary alone,
    /// such as a Lagrange multiplier. Fails as [`dirichlet`](Self::dirichlet) does.
    pub fn confine(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        component: usize,
    ) -> Result<(), ProblemError> {
        self.constrain(mesh, Constraint::confine(boundary, component))
    }

    /// Lifts all of a mesh's Dirichlet conditions, and any other constraint but periodicity. Pins made in the
    /// store remain.
    pub fn clear_dirichlet(&mut self, mesh: MeshId) -> Result<(), ProblemError> {
        self.transaction(|problem| {
            problem.cx.model.clear_constraints(mesh)?;
            problem.apply_conditions()
        })
    }

    /// Adds any [`Constraint`]: by a field's name, with a parameter as its value, on a region or at a point,
    /// or of a level by its mean. Fails, changing nothing, if it does not fit the mesh.
    ///
    /// With a level that is fixed in any way, a solve fails as [`fix_level`](Self::fix_level) says.
    pub fn constrain(&mut self, mesh: MeshId, constraint: Constraint) -> Result<(), ProblemError> {
        Ok(self.cx.model.constrain(mesh, constraint)?)
    }
}
