//! Two species that react and diffuse in half a ring, adaptively in space and time.
//!
//! They end evenly spread, in the balance u² = v, with the amount of u + v that they began with.

use std::f64::consts::PI;

use oomph_element::{Equations, Field, Integrand, Point, QElement, Scalar};
use oomph_geom::{Circle, Domain};
use oomph_mesh::{Limits, Mesh};
use oomph_problem::Problem;
use oomph_refine::{Refineable, Z2};
use oomph_timestep::{Bdf, StepControl};

struct Reaction;

impl Equations<2> for Reaction {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("u"), Field::scalar("v")]
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        let reaction = (at.value(0) * at.value(0) - at.value(1)) * 5.0;
        out.add_value(0, at.rate(0) + reaction);
        out.add_value(1, at.rate(1) - reaction);
        out.add_gradient(0, at.gradient(0));
        out.add_gradient(1, at.gradient(1) * 3.0);
    }
}

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut problem, mut domain) = (Problem::new(), Domain::new(2));
    let [inner, outer] = [1.0, 2.0].map(|radius| {
        domain.curve(Circle::new(problem.store_mut(), [0.0, 0.0], radius), [0.0, PI / 2.0, PI])
    });
    for k in 0..2 {
        domain.element([inner[k], outer[k], outer[k + 1], inner[k + 1]]);
    }
    let mesh = Mesh::from_domain(problem.store_mut(), domain, QElement::<2, 3>, Reaction)?;
    let limits = Limits::default().with_errors(1e-4, 2e-3)?.with_levels(2, 4)?;
    let ring =
        problem.add_mesh(Refineable::new(mesh, Z2::default().with_reference_norm(1.0)).with_limits(limits));
    problem.refine_uniformly(2)?;

    // The mean of 2 + tanh 5x over the half ring is 2, so u = v = 1 at the end.
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_initial_condition(ring, 0, |x, _t| 2.0 + (5.0 * x[0]).tanh())?;
    problem.set_step_control(StepControl::new(1e-3, 1e-3)?);
    problem.set_step_adaptations(2);
    let mut most = 0;
    while problem.time() < 30.0 {
        problem.step_adaptively(30.0)?;
        most = most.max(problem.mesh(ring).element_count());
    }
    let end = problem.view(ring).probe(&[1.0, 1.0])?;
    assert!((end.value(0) - 1.0).abs() + (end.value(problem.mesh(ring).component("v")?) - 1.0).abs() < 1e-3);
    assert!(most > 50 && problem.mesh(ring).element_count() == 32);
    Ok(())
}
