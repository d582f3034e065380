//! One assembly of residual and Jacobian into an existing pattern, geometry included.
//!
//! An id ends with the number of threads, or with the instruction set on one thread.

use criterion::{Criterion, SamplingMode};
use oomph_benches::{
    FISH, NonlinearDiffusion, PIPE, bracket, cavity, cavity_in_space, cube, fish, on_threads, periodic_flow,
    pipe, strip, text_flow, text_poisson, text_rubber,
};
use oomph_element::InstructionSet;
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem, ProblemError};
use oomph_solid::{Elasticity, Moduli, NeoHookean};

type Build = fn() -> Result<(Problem, MeshId), ProblemError>;

const PROBLEMS: [(&str, Build); 16] = [
    ("fish", || fish(FISH, Poisson::new(-1.0))),
    ("pipe", || pipe(PIPE, Poisson::new(-1.0))),
    ("nonlinear-fish", || fish(FISH, NonlinearDiffusion)),
    ("nonlinear-pipe", || pipe(PIPE, NonlinearDiffusion)),
    ("navier-stokes", cavity),
    ("bracket", bracket),
    ("cavity-3d", cavity_in_space),
    ("text-fish", || fish(FISH, text_poisson()?)),
    ("text-pipe", || pipe(PIPE, text_poisson()?)),
    ("flow-cube", || cube(NavierStokes::taylor_hood().with_density(100.0))),
    ("periodic-flow-cube", periodic_flow),
    ("strip", || strip(false)),
    ("periodic-strip", || strip(true)),
    ("text-flow-cube", || cube(text_flow()?)),
    ("rubber-cube", || cube(Elasticity::new(NeoHookean::new(Moduli::from_shear(1.0, 0.4)?)))),
    ("text-rubber-cube", || cube(text_rubber()?)),
];

fn set_up(build: Build) -> Result<(Problem, MeshId), ProblemError> {
    let (mut problem, mesh) = build()?;
    // Values of zero would make the nonlinear Jacobians symmetric, which is quicker.
    problem.interpolate(mesh, 0, |x| x[0] * (1.0 + x[1] / 4.0))?;
    eprintln!("{} stored entries", problem.assemble()?.1.nnz());
    Ok((problem, mesh))
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("refill");
    group.sampling_mode(SamplingMode::Flat);
    for (name, build) in PROBLEMS {
        let mut built = None;
        let by_threads = [1, 2].map(|threads| (threads.to_string(), threads, InstructionSet::default()));
        let narrower = InstructionSet::available().skip(1).map(|isa| (isa.name().to_owned(), 1, isa));
        for (label, threads, isa) in by_threads.into_iter().chain(narrower) {
            group.bench_function(format!("{name}/{label}"), |bencher| {
                let (problem, mesh) =
                    built.get_or_insert_with(|| set_up(build).expect("the problem is valid"));
                problem.mesh_mut(*mesh).set_instruction_set(isa);
                bencher.iter_custom(|count| {
                    on_threads(threads, || {
                        let start = std::time::Instant::now();
                        (0..count).for_each(|_| _ = problem.assemble().expect("it assembles"));
                        start.elapsed()
                    })
                });
            });
        }
    }
    group.finish();
    criterion.final_summary();
}
