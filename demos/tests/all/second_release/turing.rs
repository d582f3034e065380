//! Turing patterns of the Brusselator on a ring, and their bifurcation diagram.
//!
//! The uniform state loses stability to cos x at b = (1 + d₁)(1 + a² / d₂).

use std::f64::consts::TAU;

use oomph_analysis::{Branch, BranchState, Critical, Modes, Parameter};
use oomph_data::ValueId;
use oomph_element::{Coefficient, Equations, Field, Integrand, Point, QElement, Scalar};
use oomph_io::Plot;
use oomph_mesh::{CoarseMesh, Mesh};
use oomph_problem::{Constraint, Problem, ProblemError};

const A: f64 = 2.0;
const DIFFUSIVITIES: [f64; 2] = [0.5, 8.0];

struct Brusselator {
    b: Coefficient,
    /// The unknown force that keeps a pattern from sliding round the ring.
    anchor: ValueId,
}

impl Equations<1> for Brusselator {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("u"), Field::scalar("v"), Field::shared("anchor", self.anchor)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        let (u, v) = (at.value(0), at.value(1));
        let reaction = u * u * v - at.sample(&self.b) * u;
        out.add_value(0, at.rate(0) + u - reaction - A);
        out.add_value(1, at.rate(1) + reaction);
        let phase = at.position()[0].sin();
        out.add_value(0, at.value(2) * phase);
        out.add_value(2, u * phase);
        for (field, diffusivity) in DIFFUSIVITIES.into_iter().enumerate() {
            out.add_gradient(field, at.gradient(field) * diffusivity);
        }
    }
}

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut problem = Problem::new();
    let b = problem.store_mut().add_parameter(1.5);
    let anchor = problem.store_mut().add_value(0.0);
    let grid = CoarseMesh::grid([24], [TAU])?;
    let mesh = Mesh::new(problem.store_mut(), &grid, QElement::<1, 3>, Brusselator { b: b.into(), anchor })?;
    let ring = problem.add_mesh(mesh);
    problem.constrain(ring, Constraint::periodic("left", "right"))?;
    problem.interpolate(ring, 0, |_| A)?;
    problem.interpolate(ring, 1, |_| 1.5 / A)?;

    let mut points = Vec::new();
    let mut record = |problem: &mut Problem, state: &BranchState| -> Result<(), ProblemError> {
        let variance = problem.view(ring).integrate(|at| (at.value(0) - A).powi(2))? / TAU;
        points.push([state.parameter, variance.sqrt()]);
        Ok(())
    };
    let mut branch = Branch::new(Parameter::of(&problem, b)?);
    branch.watch(Modes::new(4));
    let onset = branch.find(&mut problem, Critical::Bifurcation, 3.0, &mut record)?;
    assert!((onset.parameter - (1.0 + DIFFUSIVITIES[0]) * (1.0 + A * A / DIFFUSIVITIES[1])).abs() < 1e-4);

    let last = branch.switch()?.follow(&mut problem, 2.6, &mut record)?;
    assert!(last.parameter == 2.6 && last.unstable_modes == Some(0));
    // The mean of u is a in any steady state.
    assert!((problem.view(ring).integrate(|at| at.value(0))? / TAU - A).abs() < 1e-9);
    assert!(points.last().is_some_and(|last| last[1] > 0.3));
    Plot::new("b", "amplitude").with_curve("u", points).write(std::env::temp_dir().join("turing.svg"))?;
    Ok(())
}
