//! The generalised-α scheme, on one mass.

use oomph_data::ValueId;
use oomph_element::{GeneralisedElement, LocalState};
use oomph_fixtures::*;
use oomph_problem::Problem;
use oomph_timestep::{GeneralisedAlpha, StepControl};

/// m q'' + c q' + q = 0.
struct Mass(ValueId, [f64; 2]);

impl GeneralisedElement for Mass {
    fn external(&self) -> Vec<ValueId> {
        vec![self.0]
    }

    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]) {
        residuals[0] +=
            self.1[0] * state.accelerations()[0] + self.1[1] * state.rates()[0] + state.values()[0];
    }
}

/// From rest at 1.
fn released(terms: [f64; 2], scheme: GeneralisedAlpha) -> Outcome<(Problem, ValueId)> {
    let mut problem = Problem::new();
    let id = problem.store_mut().add_value(1.0);
    problem.add_element(Mass(id, terms));
    problem.set_time_stepper(scheme)?;
    Ok((problem, id))
}

#[test]
fn generalised_alpha_is_of_second_order_with_unequal_steps() -> Outcome {
    for radius in [0.0, 0.5, 0.9] {
        let scheme = GeneralisedAlpha::new(radius)?;
        let cases =
            [([1.0, 0.0], scheme, 2, -2f64.cos()), ([0.0, 1.0], scheme.for_first_order(), 1, -(-2f64).exp())];
        for (terms, scheme, order, exact) in cases {
            let mut errors = Vec::new();
            for pairs in [100, 200] {
                let (mut problem, id) = released(terms, scheme)?;
                for share in [0.8, 1.2].into_iter().cycle().take(2 * pairs) {
                    problem.step(share / pairs as f64)?;
                }
                errors.push(problem.store().time_derivative(id, order)? - exact);
            }
            assert_near((errors[0] / errors[1]).log2(), 2.0, 0.1);
        }
    }
    assert_says(GeneralisedAlpha::new(1.1), "from 0 to 1");
    Ok(())
}

#[test]
fn generalised_alpha_damps_what_it_cannot_resolve_by_its_spectral_radius() -> Outcome {
    for radius in [0.3, 0.8] {
        let ((mut problem, id), mut rates) =
            (released([1e-14, 0.0], GeneralisedAlpha::new(radius)?)?, Vec::new());
        for _ in 0..20 {
            problem.step(1.0)?;
            rates.push(problem.store().time_derivative(id, 1)?);
        }
        // The root -ρ is double.
        assert_near(
            rates[19] + 2.0 * radius * rates[18],
            -radius * radius * rates[17],
            1e-3 * rates[17].abs(),
        );
    }
    Ok(())
}

#[test]
fn generalised_alpha_chooses_its_steps() -> Outcome {
    let (mut problem, id) = released([1.0, 0.0], GeneralisedAlpha::default())?;
    problem.set_step_control(StepControl::new(1e-6, 1e-3)?);
    while problem.time() < 5.0 {
        problem.step_adaptively(5.0)?;
    }
    assert_near(problem.store().value(id)?, 5f64.cos(), 5e-4);
    assert!(problem.store().clock().step_count() < 400);
    Ok(())
}
