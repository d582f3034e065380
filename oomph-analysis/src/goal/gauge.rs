//! The readings that a goal is made of.

use std::cell::RefCell;

use oomph_data::ValueId;
use oomph_mesh::unstable::{Domain, Reading, Slopes};
use oomph_mesh::{Boundary, Component, Sample};
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{MeshId, Problem, ProblemError};

/// Reads numbers from a problem's solution, as a `MeshView` does, in a way that a [`Goal`](crate::Goal) can differentiate.
///
/// Each reading fails where the view's does, or if the mesh is of another problem.
pub struct Gauge<'a> {
    problem: &'a Problem,
    /// What the first readings are to give.
    given: &'a [f64],
    taken: RefCell<Vec<f64>>,
    sums: Option<Sums<'a>>,
}

/// The slopes of a weighted sum of the readings.
struct Sums<'a> {
    weights: &'a [f64],
    moving: &'a [MeshId],
    slopes: RefCell<&'a mut Slopes>,
}

impl<'a> Gauge<'a> {
    /// One that only reads.
    pub(super) fn new(problem: &'a Problem) -> Self {
        Self::replaying(problem, &[])
    }

    /// One whose first readings are `given`.
    pub(super) fn replaying(problem: &'a Problem, given: &'a [f64]) -> Self {
        Gauge { problem, given, taken: RefCell::default(), sums: None }
    }

    /// The same gauge, which also adds the slopes of each reading, times its weight.
    pub(super) fn adding(self, weights: &'a [f64], moving: &'a [MeshId], slopes: &'a mut Slopes) -> Self {
        Gauge { sums: Some(Sums { weights, moving, slopes: RefCell::new(slopes) }), ..self }
    }

    pub(super) fn into_readings(self) -> Vec<f64> {
        self.taken.into_inner()
    }

    /// The problem, for its parameters and groups. What is read from the solution through this is not differentiated.
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    fn take(
        &self,
        value: impl FnOnce() -> Result<f64, ProblemError>,
        add: impl FnOnce(&Sums, f64) -> Result<(), ProblemError>,
    ) -> Result<f64, ProblemError> {
        let number = self.taken.borrow().len();
        if let Some(sums) = &self.sums
            && let Some(&weight) = sums.weights.get(number).filter(|&&weight| weight != 0.0)
        {
            add(sums, weight)?;
        }
        let value = self.given.get(number).map_or_else(value, |&given| Ok(given))?;
        self.taken.borrow_mut().push(value);
        Ok(value)
    }

    fn read(&self, mesh: MeshId, reading: Reading) -> Result<f64, ProblemError> {
        let view = self.problem.try_view(mesh)?;
        self.take(
            || Ok(reading.value(view)?),
            |sums, weight| {
                Ok(reading.add_slopes(
                    view,
                    sums.moving.contains(&mesh),
                    weight,
                    &mut sums.slopes.borrow_mut(),
                )?)
            },
        )
    }

    /// One value of the store, which may be unknown.
    pub fn value(&self, id: ValueId) -> Result<f64, ProblemError> {
        let store = self.problem.store();
        self.take(
            || Ok(store.value(id)?),
            |sums, weight| {
                sums.slopes.borrow_mut().of_values[store.slots().slot(id)?.index()] += weight;
                Ok(())
            },
        )
    }

    /// The integral of a function over a mesh.
    pub fn integrate(
        &self,
        mesh: MeshId,
        integrand: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, ProblemError> {
        self.read(mesh, Reading::Integral(Domain::Mesh, &integrand))
    }

    /// That over a named region.
    pub fn integrate_in(
        &self,
        mesh: MeshId,
        region: &str,
        integrand: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, ProblemError> {
        self.read(mesh, Reading::Integral(Domain::Region(region), &integrand))
    }

    /// That over a boundary.
    pub fn integrate_over(
        &self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        integrand: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, ProblemError> {
        self.read(mesh, Reading::Integral(Domain::Boundary(boundary.into()), &integrand))
    }

    /// A function at a point, which stays where it is if the mesh moves. For a solid it is an undeformed position.
    pub fn at(
        &self,
        mesh: MeshId,
        point: &[f64],
        function: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, ProblemError> {
        self.read(mesh, Reading::At(point, &function))
    }

    /// The flux of one component through a boundary, or the force there. Name it as in `"velocity.x"`, or by number.
    pub fn reaction(
        &self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        component: impl Into<Component>,
    ) -> Result<f64, ProblemError> {
        let components = self.problem().try_view(mesh)?.mesh().components_of(component)?;
        if components.len() != 1 {
            return Err(ProblemError::Invalid(
                "a goal reads one component of a reaction; name it, as in `velocity.x`".into(),
            ));
        }
        self.read(mesh, Reading::Reaction(boundary.into(), components.start))
    }

    /// The force or flux with which the conditions on a boundary hold one component.
    ///
    /// Unlike the [`reaction`](Self::reaction), it has no load that is applied there, and nothing of a component that
    /// the boundary leaves free. A node of two supports is shared by the flux on each side.
    pub fn support_force(
        &self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        component: usize,
    ) -> Result<f64, ProblemError> {
        self.read(
            mesh,
            Reading::SupportForce(boundary.into(), component, self.problem.supports(mesh, component)?),
        )
    }
}
