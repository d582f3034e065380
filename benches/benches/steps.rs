//! Whole steps on one thread: of the heat equation in time, on the fish with 261,121 unknowns, and
//! of Newton's method on the cavity, and the derivatives of a goal there.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use oomph_analysis::{Goal, Parameter};
use oomph_benches::{FISH, cavity, fish, on_threads};
use oomph_element::Coefficient;
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{Problem, ProblemError};
use oomph_timestep::Bdf;
use oomph_transport::Heat;

const DT: f64 = 0.01;

fn heat(steps: usize) -> Result<Problem, ProblemError> {
    let (mut problem, _) = fish(FISH - 1, Heat::new(-1.0))?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.start(DT)?;
    (0..steps).try_for_each(|_| problem.step(DT).map(drop))?;
    Ok(problem)
}

/// Sets a problem up, and returns the time of one step.
type Step = fn() -> Result<Duration, ProblemError>;

fn timed<T>(
    mut problem: Problem,
    work: impl FnOnce(&mut Problem) -> Result<T, ProblemError>,
) -> Result<Duration, ProblemError> {
    let start = Instant::now();
    work(&mut problem).map(|_| start.elapsed())
}

/// The time that so many derivatives of the cavity's energy add to its solve. Each parameter is a part of the density.
fn sensitivity(count: usize) -> Result<Duration, ProblemError> {
    let (mut problem, mesh) = cavity()?;
    let ids: Vec<_> = (0..count).map(|_| problem.store_mut().add_parameter(100.0 / count as f64)).collect();
    let parameters = ids.iter().map(|&id| Parameter::of(&problem, id)).collect::<Result<Vec<_>, _>>()?;
    let density =
        Coefficient::uniform(move |_, store| ids.iter().filter_map(|&id| store.value(id).ok()).sum());
    *problem.equations_mut(mesh)? = NavierStokes::<2>::taylor_hood().with_density_from(density);
    problem.solve()?;
    let energy = Goal::new(|gauge| gauge.integrate(mesh, |at| at.value(0).powi(2) + at.value(1).powi(2)));
    timed(problem, |problem| energy.derivatives(problem, &parameters))
}

const STEPS: &[(&str, Step)] = &[
    ("heat/first", || timed(heat(0)?, |problem| problem.step(DT))),
    ("heat/later", || timed(heat(2)?, |problem| problem.step(DT))),
    ("newton/cavity", || {
        let start = Instant::now();
        cavity()?.0.solve().map(|solve| start.elapsed() / solve.iterations() as u32)
    }),
    ("sensitivity/1", || sensitivity(1)),
    ("sensitivity/20", || sensitivity(20)),
];

fn main() {
    let mut criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(1));
    criterion = criterion.measurement_time(Duration::from_millis(1)).configure_from_args();
    let mut group = criterion.benchmark_group("step");
    group.sampling_mode(SamplingMode::Flat);
    for &(name, step) in STEPS {
        let once = |_| step().expect("the problem is valid");
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|count| on_threads(1, || (0..count).map(once).sum()))
        });
    }
    group.finish();
    criterion.final_summary();
}
