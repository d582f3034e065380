//! Stiffness, damping and mass apart, against closed forms and against the Jacobian of a scheme.

use oomph_data::ValueId;
use oomph_element::{
    Coefficient, Equations, FreeNodes, GeneralisedElement, Integrand, LocalJacobian, LocalState, Point,
    Scalar, Vector,
};
use oomph_fixtures::*;
use oomph_kernel::Weighting;
use oomph_mesh::Boundary;
use oomph_problem::Problem;

/// Nonsense that is nonlinear in every time derivative, and reads all of the geometry.
struct Restless(Coefficient);

impl<const D: usize> Equations<D> for Restless {
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let length = at.element_length(at.gradient(0) + Vector::constant([2.0; D]));
        let motion = at.rate(0).sin() + at.acceleration(0).tanh() * at.sample(&self.0);
        out.add_value(0, motion * at.position()[0] + (at.laplacian(0) * 0.05).sin() * length);
        out.add_gradient(0, at.gradient(0) * (motion + at.element_size()) + at.normal() * at.value(0));
    }
}

#[test]
fn the_three_matrices_sum_to_the_jacobian_where_the_geometry_is_unknown() -> Outcome {
    let equations = || Restless(Coefficient::of_position(|x| 1.0 + x[0] * x[1]));
    let (mut problem, mesh) = unit_box::<2>(2, 2, FreeNodes::new(equations()))?;
    refine_last(&mut problem, mesh, 1)?;
    problem.add_face_mesh::<2>(mesh, "top", equations())?;
    assert!(weighting_error(&mut problem, 6.0, 0.01)? < 1e-12);

    let (mut problem, mesh, back) = fish(2, equations())?;
    problem.store_mut().unpin(back.radius())?;
    problem.dirichlet(mesh, Boundary::All, |x, _| x[0] * x[1])?;
    assert!(weighting_error(&mut problem, 3.0, 0.01)? < 1e-12);
    Ok(())
}

/// m x'' + c x' + k x, with no Jacobian of its own.
struct Oscillator {
    x: ValueId,
    moduli: [f64; 3],
}

impl GeneralisedElement for Oscillator {
    fn internal(&self) -> Vec<ValueId> {
        vec![self.x]
    }

    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]) {
        let [k, c, m] = self.moduli;
        residuals[0] += k * state.values()[0] + c * state.rates()[0] + m * state.accelerations()[0];
    }
}

struct ByHand(Oscillator);

impl GeneralisedElement for ByHand {
    fn internal(&self) -> Vec<ValueId> {
        self.0.internal()
    }

    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]) {
        self.0.add_residuals(state, residuals);
    }

    fn add_jacobian(&self, state: &LocalState, jacobian: &mut LocalJacobian) {
        let ([k, c, m], (rate, acceleration)) = (self.0.moduli, state.time_slopes(0));
        jacobian.add(0, 0, k + c * rate + m * acceleration);
    }
}

#[test]
fn a_generalised_element_has_its_stiffness_damping_and_mass_in_any_units() -> Outcome {
    for moduli in [[3.0, 0.5, 2.0], [4e9, 1e-7, 3e-21], [1e-6, 20.0, 5e8]] {
        let mut problem = Problem::new();
        let [first, second] = [0.7; 2].map(|value| problem.store_mut().add_value(value));
        problem.add_element(Oscillator { x: first, moduli });
        problem.add_element(ByHand(Oscillator { x: second, moduli }));
        for (weighting, exact) in
            [Weighting::STIFFNESS, Weighting::DAMPING, Weighting::MASS].into_iter().zip(moduli)
        {
            let matrix = problem.matrix(weighting)?;
            assert_near(matrix.data()[0] / exact, 1.0, 1e-9);
            assert_near(matrix.data()[1] / exact, 1.0, 1e-14);
        }
        assert_near(problem.mass_matrix()?.data()[1] / moduli[2], 1.0, 1e-14);
    }
    Ok(())
}
