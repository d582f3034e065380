//! The Jacobian without a matrix: the same products, and the same answers, as with one.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use oomph_element::{
    Coefficient, Equations, Field, InstructionSet, Integrand, Point, QElement, Scalar, Vector,
};
use oomph_fixtures::*;
use oomph_linalg::{Direct, LinearSolver, Matrix, Operator, Origin, SolveError, System};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::{Constraint, MeshId, Problem};
use oomph_timestep::Bdf;
use oomph_transport::{Heat, Robin};

/// A vector whose components act on each other through their values and gradients, symmetrically or not.
struct Tangled(usize, bool);

impl<const D: usize> Equations<D> for Tangled {
    fn fields(&self) -> Vec<Field> {
        vec![Field::vector("u", self.0)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        for k in 0..self.0 {
            let (other, x) = (self.0 - 1 - k, at.position());
            out.add_gradient(k, at.gradient(k) * (x[0] + 3.0) + at.gradient(other) * 0.5);
            out.add_value(k, at.value(k).sin() + at.value(other) * x[1] - 1.0);
            if !self.1 {
                out.add_value(k, at.gradient(0).dot(x));
                out.add_gradient(k, Vector::from_fn(|axis| at.value(other) + at.gradient(k)[0] * x[axis]));
            }
        }
    }
}

/// What an operator has said: its products with one vector, its first coarse matrix with that prolongation, and its mass.
struct Seen {
    has_matrix: bool,
    is_symmetric: bool,
    products: [Vec<f64>; 3],
    diagonal: Vec<f64>,
    coarse: Option<Matrix>,
    mass: Option<Matrix>,
}

/// A solver that only looks at what it is given.
struct Looker(bool, Arc<Mutex<Option<Seen>>>);

impl LinearSolver for Looker {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.prepare_operator(system)
    }

    fn solve(&mut self, _: &System, _: &[f64]) -> Result<Vec<f64>, SolveError> {
        Err(SolveError::Unsuitable("seen".into()))
    }

    fn prefers_no_matrix(&self, _: usize, _: &dyn Origin) -> bool {
        !self.0
    }

    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        let mut random = fastrand::Rng::with_seed(3);
        let rounded: Vec<_> = (0..operator.size()).map(|_| random.f32() - 0.5).collect();
        let x: Vec<_> = rounded.iter().map(|&x| f64::from(x)).collect();
        let (mut product, mut transposed, mut single) = (x.clone(), x.clone(), rounded.clone());
        operator.apply(&x, &mut product);
        operator.apply_transposed(&x, &mut transposed)?;
        let unit = operator.apply_rounded(&rounded, &mut single);
        let seen = Seen {
            has_matrix: operator.system().is_some(),
            is_symmetric: operator.is_symmetric(),
            products: [product, transposed, single.into_iter().map(|y| unit * f64::from(y)).collect()],
            diagonal: operator.diagonal().unwrap_or_default(),
            coarse: operator.origin().prolongations().first().and_then(|own| operator.coarsened(own)),
            mass: operator.origin().mass_matrix(),
        };
        *self.1.lock().map_err(|_| SolveError::Singular)? = Some(seen);
        Err(SolveError::Unsuitable("seen".into()))
    }
}

fn look(problem: &mut Problem, has_matrix: bool) -> Outcome<Seen> {
    let seen = Arc::default();
    problem.set_linear_solver(Looker(has_matrix, Arc::clone(&seen)));
    assert_says(problem.solve(), "seen");
    let found = seen.lock().ok().and_then(|mut seen| seen.take()).ok_or("nothing was seen")?;
    assert_eq!(found.has_matrix, has_matrix);
    Ok(found)
}

fn gap(found: &[f64], expected: &[f64]) -> f64 {
    difference(found, expected) / largest(expected.iter().copied())
}

fn compare_products(mut problem: Problem, mesh: MeshId, is_symmetric: bool) -> Outcome {
    let mut random = fastrand::Rng::with_seed(8);
    for is_adapted in [false, true] {
        if is_adapted {
            problem.refine_where(mesh, |element| element.index() % 9 == 0)?;
            refine_last(&mut problem, mesh, 2)?;
        }
        scramble(&mut problem, &mut random)?;
        let exact = look(&mut problem, true)?;
        for isa in InstructionSet::available() {
            problem.mesh_mut(mesh).set_instruction_set(isa);
            let free = look(&mut problem, false)?;
            assert_eq!([free.is_symmetric, exact.is_symmetric], [is_symmetric; 2]);
            for (k, tolerance) in [(0, 1e-13), (1, 1e-13), (2, 1e-5)] {
                assert!(gap(&free.products[k], &exact.products[k]) < tolerance, "product {k}");
            }
            assert!(is_adapted || gap(&free.diagonal, &exact.diagonal) < 1e-13);
            let (found, expected) =
                free.coarse.as_ref().zip(exact.coarse.as_ref()).ok_or("no coarse matrix")?;
            assert!(matrix_error(found, expected) < 1e-13);
        }
    }
    Ok(())
}

#[test]
fn products_without_a_matrix_are_those_with_one() -> Outcome {
    for (degree, components, is_symmetric) in [(2, 1, true), (3, 1, false), (2, 2, false), (3, 3, true)] {
        let (mut plane, mesh, _) = fish(degree, Tangled(components, is_symmetric))?;
        plane.refine_uniformly(3)?;
        plane.add_face_mesh::<2>(mesh, Boundary::All, Robin::new(2.0, 1.0))?;
        compare_products(plane, mesh, is_symmetric)?;
        let (mut space, mesh) = pipe(degree, Tangled(components, is_symmetric))?;
        space.refine_uniformly(3 - degree + usize::from(components == 1 && degree == 3))?;
        space.dirichlet(mesh, "inner", |_, _| 1.0)?;
        compare_products(space, mesh, is_symmetric)?;
    }
    Ok(())
}

#[test]
fn the_mass_matrix_of_an_origin_integrates_each_component_by_itself() -> Outcome {
    let (mut problem, _) = unit_box::<2>(3, 2, Tangled(3, true))?;
    let mass = look(&mut problem, true)?.mass.ok_or("no mass")?;
    assert_near(mass.data().iter().sum(), 3.0, 1e-13);
    Ok(())
}

/// Solves by default and then directly, and returns how the first went and with how many iterations.
fn solve_both_ways(make: impl Fn() -> Outcome<(Problem, MeshId)>) -> Outcome<(String, usize)> {
    let ((mut own, mesh), (mut direct, other)) = (make()?, make()?);
    direct.set_linear_solver(Direct::default());
    let (solve, _) = (own.solve()?, direct.solve()?);
    assert_near(total(&own, mesh)? / total(&direct, other)?, 1.0, 1e-10);
    Ok((solve.solver, solve.linear_iterations.unwrap_or(0)))
}

#[test]
fn the_fish_takes_few_iterations_although_its_nose_is_distorted() -> Outcome {
    let (method, iterations) = solve_both_ways(|| {
        let (mut problem, mesh, _) = fish(2, Poisson::new(-1.0))?;
        problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
        problem.refine_uniformly(7)?;
        Ok((problem, mesh))
    })?;
    assert!(method.contains("without a matrix") && iterations <= 18, "{method}: {iterations}");
    Ok(())
}

#[test]
fn thin_cells_get_a_matrix_after_all() -> Outcome {
    let (method, _) = solve_both_ways(|| {
        let (mut problem, grid) = (Problem::new(), CoarseMesh::grid([11; 3], [1.0, 1.0, 0.01])?);
        let mesh = Mesh::new(problem.store_mut(), &grid, QElement::<3, 3>, Poisson::new(-1.0))?;
        let mesh = problem.add_mesh(mesh);
        problem.dirichlet(mesh, "left", |_, _| 0.0)?;
        Ok((problem, mesh))
    })?;
    assert!(!method.contains("without a matrix"), "{method}");
    Ok(())
}

#[test]
fn an_open_level_is_named_without_a_matrix_too() -> Outcome {
    let (mut problem, _) = unit_box::<3>(10, 2, Poisson::new(-1.0))?;
    assert_says(problem.solve(), "nothing fixes the level of `u`");
    Ok(())
}

#[test]
fn a_periodic_adapted_run_without_a_matrix_restarts_bit_for_bit_on_other_threads() -> Outcome {
    let make = || -> Outcome<Problem> {
        let source = Coefficient::of_position(|x| -1e-6 * (1.0 + (std::f64::consts::TAU * x[0]).sin()));
        let (mut problem, mesh) = unit_box::<3>(10, 2, Heat::new(source))?;
        problem.constrain(mesh, Constraint::periodic("left", "right"))?;
        problem.dirichlet(mesh, "top", |_, t| 1e-6 * t)?;
        problem.refine_where(mesh, |element| element.centre()[0] + element.centre()[1] < 0.25)?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        Ok(problem)
    };
    let (path, mut whole, mut restored) = (scratch("free")?.join("state"), make()?, make()?);
    assert!(whole.step(0.01)?.solve.solver.contains("without a matrix"));
    whole.save(&path)?;
    restored.restore(&path)?;
    whole.step(0.01)?;
    rayon::ThreadPoolBuilder::new().num_threads(3).build()?.install(|| restored.step(0.01))?;
    assert!(mesh_state(&whole) == mesh_state(&restored));
    Ok(())
}

/// ∇·(eᵘ ∇u) = 0, with a count of the exponentials.
struct Counted(Arc<AtomicUsize>);

impl Equations<2> for Counted {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        let exponential = at.value(0).apply(|u| {
            self.0.fetch_add(1, Ordering::Relaxed);
            (u.exp(), u.exp())
        });
        out.add_gradient(0, at.gradient(0) * exponential);
    }
}

#[test]
fn a_jacobian_evaluates_a_function_once_at_each_point() -> Outcome {
    let count = Arc::default();
    let (mut problem, _) = unit_box::<2>(4, 2, Counted(Arc::clone(&count)))?;
    assert!(jacobian_error(&mut problem, 1.0)? < 1e-6);
    count.store(0, Ordering::Relaxed);
    problem.assemble()?;
    assert_eq!(count.load(Ordering::Relaxed), 16 * 9);
    Ok(())
}

/// Two fields that diffuse, and act on each other if the switch is on.
struct Pair(bool);

impl Equations<2> for Pair {
    fn fields(&self) -> Vec<Field> {
        vec![Field::vector("u", 2)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        (0..2).for_each(|k| out.add_gradient(k, at.gradient(k)));
        if self.0 {
            out.add_value(0, at.value(1));
        }
    }
}

#[test]
fn the_pattern_has_only_the_blocks_that_equations_and_constraints_reach() -> Outcome {
    let ((mut scalar, _), (mut pair, mesh)) =
        (unit_box::<2>(3, 2, Poisson::new(0.0))?, unit_box::<2>(3, 2, Pair(false))?);
    let one = scalar.assemble()?.1.nnz();
    for (is_on, blocks) in [(false, 2), (true, 4), (false, 2)] {
        pair.equations_mut::<Pair>(mesh)?.0 = is_on;
        assert_eq!(pair.assemble()?.1.nnz(), blocks * one);
        assert!(jacobian_error(&mut pair, 1.0)? < 1e-7);
    }
    // Slip along a curved wall ties one component to the other.
    let (mut curved, mesh, _) = fish(2, Pair(false))?;
    curved.refine_uniformly(1)?;
    curved.constrain(mesh, Constraint::slip(Boundary::All, "u"))?;
    assert!(jacobian_error(&mut curved, 1.0)? < 1e-7);
    Ok(())
}
