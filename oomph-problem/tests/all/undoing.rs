//! A call that fails or panics leaves no trace.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use oomph_element::{Coefficient, Quadrature};
use oomph_fixtures::*;
use oomph_linalg::{Jacobi, Krylov};
use oomph_mesh::{Boundary, Limits};
use oomph_poisson::Flux;
use oomph_problem::{Event, MeshId, Newton, Problem, ProblemError, Start};
use oomph_timestep::{Bdf, StepControl};
use oomph_transport::Heat;

/// Counts the calls of a problem's closures, and makes one of them fail.
#[derive(Clone)]
struct Fuse {
    left: Arc<AtomicI64>,
    panics: bool,
}

impl Fuse {
    /// 1, or at the chosen call NaN or a panic.
    fn one(&self) -> f64 {
        match self.left.fetch_sub(1, Ordering::Relaxed) {
            1 if self.panics => std::panic::resume_unwind(Box::new("on purpose")),
            1 => f64::NAN,
            _ => 1.0,
        }
    }
}

/// Adaptive heat on a moving mesh, whose source, condition and hooks all go through the fuse.
fn fused(fuse: &Fuse, steps: usize) -> Outcome<(Problem, MeshId)> {
    let [in_source, in_condition] = [fuse.clone(), fuse.clone()];
    let source = Coefficient::of_position(move |x| {
        -(5.0 * x[0]).exp() * if x[0] < 0.06 { in_source.one() } else { 1.0 }
    });
    let (mut problem, mesh) = wobbling(0.2, source)?;
    problem.dirichlet(mesh, "wall", move |_, t| t * in_condition.one())?;
    for event in [
        Event::BeforeNewtonSolve,
        Event::AfterNewtonSolve,
        Event::BeforeAdapt,
        Event::AfterAdapt,
        Event::InitialCondition,
        Event::BeforeTimeStep,
        Event::AfterTimeStep,
    ] {
        let fuse = fuse.clone();
        problem.on(event, move |_| {
            if fuse.one() == 1.0 { Ok(()) } else { Err(ProblemError::Hook("on purpose".into())) }
        });
    }
    problem.mesh_mut(mesh).set_limits(Limits::default().with_levels(0, 2)?);
    problem.set_step_adaptations(1);
    problem.set_step_control(StepControl::new(1e-2, 0.05)?);
    (0..steps).try_for_each(|_| problem.step(0.02).map(drop))?;
    Ok((problem, mesh))
}

/// What a problem goes on to do, which shows any state that it has.
fn future(problem: &mut Problem) -> Outcome<(Vec<u64>, f64)> {
    problem.step(0.02)?;
    problem.step_adaptively(1.0)?;
    Ok((mesh_state(problem), problem.time()))
}

#[test]
fn a_failure_or_panic_anywhere_in_any_call_leaves_no_trace() -> Outcome {
    type Call = fn(&mut Problem, MeshId) -> Result<(), ProblemError>;
    let calls: [Call; 12] = [
        |problem, _| problem.solve().map(drop),
        |problem, _| problem.solve_steady().map(drop),
        |problem, _| problem.solve_adaptively(1).map(drop),
        |problem, _| problem.step(0.03).map(drop),
        |problem, _| problem.step_adaptively(1.0).map(drop),
        |problem, _| problem.start(0.1),
        |problem, _| problem.adapt().map(drop),
        |problem, _| problem.refine_uniformly(1).map(drop),
        |problem, _| problem.update_nodes(),
        |problem, mesh| problem.refine_where(mesh, |element| element.index() == 1).map(drop),
        |problem, _| problem.restore(scratch_folder("undoing").join("state")),
        |problem, mesh| {
            problem.transaction(|problem| problem.clear_dirichlet(mesh).and(problem.step(0.1).map(drop)))
        },
    ];
    let (mut random, mut failures) = (fastrand::Rng::with_seed(13), 0);
    let idle = Fuse { left: Arc::default(), panics: false };
    fused(&idle, 3)?.0.save(scratch("undoing")?.join("state"))?;
    for steps in [0, 1] {
        let expected = future(&mut fused(&idle, steps)?.0)?;
        for (number, call) in calls.iter().enumerate() {
            let (mut problem, mesh) = fused(&idle, steps)?;
            idle.left.store(0, Ordering::Relaxed);
            call(&mut problem, mesh)?;
            let count = -idle.left.load(Ordering::Relaxed);
            for place in [1, random.i64(1..=count), count] {
                let fuse = Fuse { left: Arc::default(), panics: random.bool() };
                let (mut problem, mesh) = fused(&fuse, steps)?;
                let before = (mesh_state(&problem), problem.store().clock().clone());
                fuse.left.store(place, Ordering::Relaxed);
                if !matches!(catch_unwind(AssertUnwindSafe(|| call(&mut problem, mesh))), Ok(Ok(()))) {
                    failures += 1;
                    assert!(
                        before == (mesh_state(&problem), problem.store().clock().clone()),
                        "call {number}"
                    );
                    assert!(future(&mut problem)? == expected, "call {number}");
                }
            }
        }
    }
    assert!(failures > 60, "{failures}");
    Ok(())
}

#[test]
fn a_failed_transaction_takes_back_every_addition_and_setting() -> Outcome {
    let idle = Fuse { left: Arc::default(), panics: false };
    let ((mut problem, mesh), mut made) = (fused(&idle, 0)?, None);
    let mut work = |problem: &mut Problem| -> Outcome {
        let value = problem.store_mut().add_value(1.0);
        let element = problem.add_element(Algebraic([value], |[x]| [x - 2.0]));
        made = Some((value, element, rectangle(problem, [1, 1], UNIT_SQUARE, Heat::default())?));
        problem.add_global_data([value]);
        problem.clear_dirichlet(mesh)?;
        problem.dirichlet(mesh, Boundary::All, |_, _| 2.0)?;
        problem.add_face_mesh::<2>(mesh, "left", Flux::new(1.0))?;
        problem.set_time_stepper(Bdf::new(4)?)?;
        problem.set_start(Start::SelfStarting);
        problem.set_initial_condition(mesh, 0, |_, _| 9.0)?;
        problem.set_renumbering(|_, unknowns| unknowns.reverse());
        problem.set_linear_solver(Krylov::gmres(Jacobi::default()));
        problem.set_time_error_norm(|_| Ok(0.0));
        problem.set_step_adaptations(0);
        problem.mesh_mut(mesh).set_rule(Quadrature::gauss(2, 5)?)?;
        problem.mesh_mut(mesh).remove_node_update();
        problem.step(0.1)?;
        problem.set_newton(Newton::default().with_max_iterations(0));
        problem.on(Event::BeforeTimeStep, |_| Err(ProblemError::Hook("left behind".into())));
        Err("on purpose".into())
    };
    assert_says(problem.transaction(|problem| Ok(work(problem)?)), "on purpose");
    assert!(future(&mut problem)? == future(&mut fused(&idle, 0)?.0)?);

    // What takes the places of the things that were added does not answer to their handles.
    let ((value, element, other), new) =
        (made.ok_or("nothing was made")?, problem.store_mut().add_value(5.0));
    problem.add_element(Algebraic([new], |[x]| [x]));
    rectangle(&mut problem, [1, 1], UNIT_SQUARE, Heat::default())?;
    assert_says(problem.store().value(value), "stale value");
    assert_says(problem.element_mut::<Algebraic<1>>(element).map(drop), "stale element");
    assert_says(problem.interpolate(other, 0, |_| 0.0), "stale mesh");
    Ok(())
}
