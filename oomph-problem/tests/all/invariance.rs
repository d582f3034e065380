//! What must not matter does not: units, the origin, other meshes in the problem, and solving again.

use oomph_element::{Coefficient, Equations, Field, Integrand, Interpolation, Point, Scalar, Vector};
use oomph_fixtures::*;
use oomph_mesh::{Boundary, Limits};
use oomph_problem::{MeshId, Problem, Start};
use oomph_solid::{Elasticity, Moduli, NeoHookean, Pressure};
use oomph_timestep::{Bdf, StepControl};
use oomph_transport::Heat;

/// The units in which a problem is stated, and where.
#[derive(Clone, Copy, Debug)]
struct Frame {
    length: f64,
    time: f64,
    pressure: f64,
    temperature: f64,
    /// The zero of temperature and the origin of space, in those units.
    zero: f64,
    origin: f64,
    /// The size of the solution on an unrelated mesh with the same fields, if there is one.
    stranger: Option<f64>,
}

const PLAIN: Frame =
    Frame { length: 1.0, time: 1.0, pressure: 1.0, temperature: 1.0, zero: 0.0, origin: 0.0, stranger: None };

fn frames(seed: u64) -> impl Iterator<Item = Frame> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..6).map(move |k| {
        let mut unit = |decades: f64| 10f64.powf(decades * (2.0 * random.f64() - 1.0));
        let [length, time, pressure, temperature] = [unit(8.0), unit(8.0), unit(12.0), unit(12.0)];
        let (zero, origin) = (30.0 * unit(1.5) * temperature, -30.0 * unit(1.5) * length);
        Frame {
            length,
            time,
            pressure,
            temperature,
            zero,
            origin,
            stranger: (k % 2 == 0).then(|| unit(12.0)),
        }
    })
}

/// Convection with a viscosity that depends on temperature.
struct Convection(Frame);

impl Equations<2> for Convection {
    fn fields(&self) -> Vec<Field> {
        let pressure = Field::scalar("pressure").with_interpolation(Interpolation::Corners);
        vec![Field::vector("velocity", 2), pressure, Field::scalar("temperature")]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        let Frame { length, time, pressure, temperature, zero, .. } = self.0;
        let (warmth, shear) = ((at.value(3) - zero) / temperature, at.vector_gradient(0));
        out.add_vector_gradient(
            0,
            (shear * ((-warmth).exp() * (pressure * time))).add_diagonal(-at.value(2)),
        );
        out.add_vector(0, Vector([S::from(0.0), warmth * (-300.0 * pressure / length)]));
        out.add_value(2, shear.trace());
        out.add_value(3, at.rate(3) + at.vector(0).dot(at.gradient(3)));
        out.add_gradient(3, at.gradient(3) * (length * length / time));
    }

    fn flux<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_gradient(3, at.gradient(3));
    }
}

fn heated_box(problem: &mut Problem, frame: Frame) -> Outcome<MeshId> {
    let mesh = rectangle(problem, [3, 3], [[frame.origin; 2], [frame.length; 2]], Convection(frame))?;
    problem.mesh_mut(mesh).set_limits(Limits::default().with_errors(0.0, 5e-3)?.with_levels(0, 1)?);
    let conduction =
        move |x: &[f64], _| frame.zero + frame.temperature * (x[0] - frame.origin) / frame.length;
    problem.interpolate(mesh, 3, |x| conduction(x, 0.0))?;
    problem.dirichlet_component(mesh, ["left", "right"], 3, conduction)?;
    problem.dirichlet_vector(mesh, Boundary::All, 0, |_, _| [0.0; 2])?;
    problem.fix_level(mesh, 2, 0.0)?;
    Ok(mesh)
}

/// The number of elements, a speed and the heat flux, without their units.
fn convection(frame: Frame, solve: impl Fn(&mut Problem) -> Outcome) -> Outcome<[f64; 3]> {
    let mut problem = Problem::new();
    if let Some(size) = frame.stranger {
        heated_box(
            &mut problem,
            Frame {
                pressure: frame.pressure * size,
                temperature: frame.temperature * size,
                zero: 0.0,
                ..frame
            },
        )?;
    }
    let mesh = heated_box(&mut problem, frame)?;
    solve(&mut problem)?;
    let (view, point) = (problem.view(mesh), [0.2, 0.6].map(|x| frame.origin + x * frame.length));
    let flux = view.reaction("right", 3)? * frame.time / (frame.temperature * frame.length.powi(2));
    Ok([view.mesh().element_count() as f64, view.probe(&point)?.value(1) * frame.time / frame.length, flux])
}

#[track_caller]
fn assert_same<const N: usize>(found: [f64; N], expected: [f64; N], frame: Frame) {
    let is_near = |k: usize| (found[k] / expected[k] - 1.0).abs() < 1e-7;
    assert!((0..N).all(is_near), "{found:?} and {expected:?} in {frame:?}");
}

#[test]
fn an_adaptive_steady_flow_is_the_same_in_any_frame() -> Outcome {
    let solve = |problem: &mut Problem| -> Outcome {
        problem.solve_adaptively(1)?;
        let before = state(problem);
        assert_eq!(problem.solve()?.iterations(), 0);
        assert!(state(problem) == before);
        Ok(())
    };
    warnings();
    let expected = convection(PLAIN, solve)?;
    assert!(expected[0] > 9.0 && expected[2] > 1.01, "{expected:?}");
    frames(1)
        .try_for_each(|frame| convection(frame, solve).map(|found| assert_same(found, expected, frame)))?;
    assert_eq!(warnings(), "");
    Ok(())
}

#[test]
fn a_flow_in_time_is_the_same_in_any_frame() -> Outcome {
    let run = |frame: Frame| {
        convection(frame, |problem| {
            problem.set_time_stepper(Bdf::new(2)?)?;
            problem.set_start(Start::SelfStarting);
            problem.set_step_adaptations(1);
            Ok((0..4).try_for_each(|_| problem.step(0.02 * frame.time).map(drop))?)
        })
    };
    let expected = run(PLAIN)?;
    frames(2).try_for_each(|frame| run(frame).map(|found| assert_same(found, expected, frame)))
}

#[test]
fn adaptive_steps_are_the_same_in_any_units() -> Outcome {
    let run = |frame: Frame| -> Outcome<[f64; 2]> {
        let Frame { length, time, temperature, origin, .. } = frame;
        let source =
            Coefficient::of_position_and_time(move |_, t| -temperature / time * (9.0 * t / time).cos());
        let (mut problem, heat) =
            (Problem::new(), Heat::new(source).with_diffusivity(length * length / time));
        let mesh = rectangle(&mut problem, [3, 2], [[origin; 2], [length; 2]], heat)?;
        problem.dirichlet(mesh, "left", |_, _| 0.0)?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        problem.set_step_control(StepControl::new(1e-3, 0.01 * time)?);
        while problem.time() < time {
            problem.step_adaptively(time)?;
        }
        Ok([
            problem.store().clock().step_count() as f64,
            total(&problem, mesh)? / (temperature * length * length),
        ])
    };
    let expected = run(PLAIN)?;
    frames(3).try_for_each(|frame| run(frame).map(|found| assert_same(found, expected, frame)))
}

#[test]
fn a_bent_solid_is_the_same_in_any_frame() -> Outcome {
    let run = |frame: Frame| -> Outcome<[f64; 2]> {
        let Frame { length, pressure, origin, .. } = frame;
        let mut problem = Problem::new();
        let mut add_bar = |length: f64, pressure: f64| -> Outcome<MeshId> {
            let rubber = Elasticity::new(NeoHookean::new(Moduli::from_young(pressure, 0.4)?));
            let bar = rectangle(
                &mut problem,
                [10, 1],
                [[origin * length / frame.length; 2], [length, 0.05 * length]],
                rubber,
            )?;
            problem.clamp(bar, "left")?;
            problem.add_face_mesh::<2>(bar, "top", Pressure::new(1e-5 * pressure))?;
            Ok(bar)
        };
        frame.stranger.map(|size| add_bar(length * size.sqrt(), pressure * size)).transpose()?;
        let bar = add_bar(length, pressure)?;
        problem.solve()?;
        let view = problem.view(bar);
        Ok([
            (view.probe(&[origin + length, origin])?.value(1) - origin) / length,
            view.integrate(|at| at.gradient(0)[1].powi(2))? / (length * length),
        ])
    };
    let expected = run(PLAIN)?;
    frames(4).try_for_each(|frame| run(frame).map(|found| assert_same(found, expected, frame)))
}
