//! What each of three ranks checks of the library.

use oomph_demos::Outcome;
use oomph_element::{Coefficient, ElementError, QElement};
use oomph_linalg::{Automatic, Direct};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_mpi::Mpi;
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::Poisson;
use oomph_problem::{Constraint, Event, MeshId, Problem, ProblemError};

/// The unit square with u = 0 around it, on ranks or alone.
fn square(mpi: Option<&Mpi>, cells: usize) -> Outcome<(Problem, MeshId)> {
    let mut problem = Problem::new();
    mpi.iter().for_each(|mpi| mpi.share(&mut problem));
    let grid = CoarseMesh::grid([cells; 2], [1.0; 2])?;
    let mesh = Mesh::new(problem.store_mut(), &grid, QElement::<2, 2>, Poisson::new(-1.0))?;
    let mesh = problem.add_mesh(mesh);
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    Ok((problem, mesh))
}

fn integral(problem: &mut Problem, mesh: MeshId) -> Outcome<f64> {
    problem.solve()?;
    Ok(problem.view(mesh).integrate(|at| at.value(0))?)
}

fn ranks_share_the_cores(mpi: &Mpi) -> Outcome {
    square(Some(mpi), 40)?.0.solve()?;
    assert!(rayon::current_num_threads() <= std::thread::available_parallelism()?.get().div_ceil(3));
    Ok(())
}

fn vectors_are_whole_and_the_matrix_is_a_share(mpi: &Mpi) -> Outcome {
    let (mut problem, _) = square(Some(mpi), 30)?;
    assert_eq!([problem.unknown_count()?, problem.unknowns()?.len()], [29 * 29; 2]);
    let (residuals, part) = problem.assemble()?;
    assert!(residuals.len() == 29 * 29 && residuals.iter().all(|own| (900.0 * own + 1.0).abs() < 1e-12));
    let rows = part.outer_iterator().filter(|row| row.nnz() > 0).count();
    assert!(part.rows() == 29 * 29 && (10 * 29..=11 * 29).contains(&rows), "{rows}");
    Ok(())
}

/// Poiseuille's flow, driven by a unit gradient of the pressure.
fn an_enclosed_flow_keeps_its_mean_pressure(mpi: &Mpi) -> Outcome {
    let mut problem = Problem::new();
    mpi.share(&mut problem);
    let grid = CoarseMesh::grid([16; 2], [1.0; 2])?;
    let mesh = Mesh::new(problem.store_mut(), &grid, QElement::<2, 3>, NavierStokes::<2>::taylor_hood())?;
    let mesh = problem.add_mesh(mesh);
    problem.dirichlet_vector(mesh, Boundary::All, 0, |x, _| [0.5 * x[1] * (1.0 - x[1]), 0.0])?;
    problem.constrain(mesh, Constraint::mean("pressure", 0.0))?;
    assert!(problem.solve()?.solver.contains("saddle"));
    assert!((problem.view(mesh).values_at("pressure", &[0.2, 0.7])?[0] - 0.3).abs() < 1e-8);
    Ok(())
}

fn work_that_fails_on_one_rank_fails_on_all(mpi: &Mpi) -> Outcome {
    let (problem, _) = square(Some(mpi), 2)?;
    let result = problem.on_each_rank(|problem| if problem.rank() == 2 { Err("no room") } else { Ok(()) });
    assert!(result.is_err_and(|error| error.to_string() == "no room"));
    Ok(())
}

fn another_order_gives_the_same_answer(mpi: &Mpi) -> Outcome {
    let (mut alone, mesh) = square(None, 40)?;
    let expected = integral(&mut alone, mesh)?;
    for is_reversed in [false, true] {
        let (mut problem, mesh) = square(Some(mpi), 40)?;
        if is_reversed {
            problem.set_renumbering(|_, ids| ids.reverse());
        }
        assert!((integral(&mut problem, mesh)? / expected - 1.0).abs() < 1e-10);
    }
    Ok(())
}

/// The source depends on the value at a node that only one rank has.
fn a_coefficient_may_read_any_value(mpi: &Mpi) -> Outcome {
    let solved = |mpi: Option<&Mpi>| {
        let (mut problem, mesh) = square(mpi, 12)?;
        let far = problem.view(mesh).get(130).ok_or("no element")?.values(0)?[0];
        let source = Coefficient::of_store(move |_, _, store| store.value(far).unwrap_or(f64::NAN) - 1.0);
        *problem.equations_mut(mesh)? = Poisson::new(source);
        integral(&mut problem, mesh)
    };
    assert!((solved(Some(mpi))? / solved(None)? - 1.0).abs() < 1e-9);
    Ok(())
}

fn each_rank_sees_the_errors_of_the_others(mpi: &Mpi) -> Outcome {
    let (mut problem, mesh) = square(Some(mpi), 30)?;
    problem.set_linear_solver(Direct::default());
    assert!(problem.solve().is_err_and(|error| error.to_string().contains("distributed linear solver")));
    problem.set_linear_solver(Automatic::default());
    problem.solve()?;

    let last = *problem.mesh(mesh).nodes().last().ok_or("no nodes")?;
    let corner = problem.store().node(last)?.coordinate_id(0, 0)?;
    problem.store_mut().set_value(corner, 0.5)?;
    assert!(matches!(
        problem.solve(),
        Err(ProblemError::Element(ElementError::Inverted { element: 899, .. }))
    ));
    problem.on(Event::BeforeNewtonSolve, |problem| {
        if problem.rank() == 1 { Err(ProblemError::Hook("rank 1 objects".into())) } else { Ok(()) }
    });
    assert!(problem.solve().is_err_and(|error| error.to_string() == "rank 1 objects"));
    Ok(())
}

/// Plays one rank in a `role`.
pub fn as_rank(role: &str) -> Outcome {
    let mpi = Mpi::new()?;
    if role == "pooling" {
        // The program's own choice of threads stands, even after `share`.
        mpi.share(&mut Problem::new());
        rayon::ThreadPoolBuilder::new().num_threads(5).build_global()?;
        square(Some(&mpi), 40)?.0.solve()?;
        assert_eq!(rayon::current_num_threads(), 5);
        return Ok(());
    }
    if role == "checking" {
        ranks_share_the_cores(&mpi)?;
        vectors_are_whole_and_the_matrix_is_a_share(&mpi)?;
        another_order_gives_the_same_answer(&mpi)?;
        an_enclosed_flow_keeps_its_mean_pressure(&mpi)?;
        work_that_fails_on_one_rank_fails_on_all(&mpi)?;
        a_coefficient_may_read_any_value(&mpi)?;
        return each_rank_sees_the_errors_of_the_others(&mpi);
    }
    let (mut problem, mesh) = square(Some(&mpi), 4)?;
    match (problem.rank(), role) {
        (1, "failing") => Err("a fault of rank 1 alone".into()),
        (1, _) => Ok(()),
        _ => integral(&mut problem, mesh).map(drop),
    }
}
