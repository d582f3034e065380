//! Every solver against systems with a known solution.

use oomph_linalg::unstable::{Clique, Dissection};
use oomph_linalg::*;
use oomph_linalg::{
    Automatic, Direct, Jacobi, Krylov, LinearSolver, Matrix, Multigrid, Origin, SolveError, System,
};

/// A square grid of elements, each coupling `width` unknowns at each of its four corners.
struct Grid {
    side: usize,
    size: usize,
    elements: Vec<Vec<u32>>,
    dimension: usize,
}

impl Grid {
    fn new(side: usize, width: usize) -> Self {
        let corners = |e: usize| [0, 1, side + 1, side + 2].map(|k| e + e / side + k);
        let element = |e| {
            corners(e).iter().flat_map(|node| node * width..(node + 1) * width).map(|k| k as u32).collect()
        };
        Grid {
            side,
            size: (side + 1) * (side + 1) * width,
            elements: (0..side * side).map(element).collect(),
            dimension: 2,
        }
    }

    fn matrix(&self, mut entry: impl FnMut(usize, usize) -> f64) -> Matrix {
        let mut triplets = sprs::TriMatI::new((self.size, self.size));
        for element in &self.elements {
            for (i, j) in element.iter().flat_map(|&i| element.iter().map(move |&j| (i as usize, j as usize)))
            {
                triplets.add_triplet(i, j, entry(i, j));
            }
        }
        triplets.to_csr()
    }

    fn laplacian(&self, shift: f64) -> Matrix {
        self.matrix(|i, j| if i == j { 3.0 + shift } else { -1.0 })
    }
}

impl Origin for Grid {
    fn dimension(&self) -> Option<usize> {
        Some(self.dimension)
    }

    fn dissection(&self) -> Option<Dissection> {
        let centres: Vec<_> =
            (0..self.elements.len()).map(|e| [(e % self.side) as f64, (e / self.side) as f64, 0.0]).collect();
        let cliques = self.elements.iter().enumerate().map(|(e, unknowns)| Clique::new(e, [0; 3], unknowns));
        Some(Dissection::new(self.size, cliques.collect(), &centres))
    }
}

/// The largest error in recovering a known solution.
fn error(solver: &mut dyn LinearSolver, system: System) -> Result<f64, SolveError> {
    let exact: Vec<_> = (0..system.size()).map(|k| (k as f64).sin() + 0.5).collect();
    let rhs: Vec<_> =
        system.matrix().outer_iterator().map(|row| row.iter().map(|(k, a)| a * exact[k]).sum()).collect();
    solver.prepare(&system)?;
    Ok(solver
        .solve(&system, &rhs)?
        .iter()
        .zip(exact)
        .map(|(x, exact)| (x - exact).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(f64::NAN))
}

#[test]
fn every_solver_recovers_the_solution_of_a_definite_system() -> Result<(), SolveError> {
    let grid = Grid::new(90, 1);
    let matrix = grid.laplacian(0.01);
    let plain = System::new(&matrix)?;
    let solvers: [(Box<dyn LinearSolver>, _, _); 7] = [
        (Box::new(Direct::default()), plain.with_symmetry(true), "Cholesky, minimum degree"),
        (Box::new(Direct::default()), plain, "LU, minimum degree"),
        (
            Box::new(Direct::default()),
            plain.with_symmetry(true).with_origin(&grid),
            "Cholesky, nested dissection",
        ),
        (Box::new(Direct::default()), plain.with_origin(&grid), "LU, nested dissection"),
        (Box::new(Krylov::cg(Jacobi::default())), plain.with_symmetry(true), "CG with Jacobi"),
        (Box::new(Krylov::cg(Multigrid::default())), plain.with_symmetry(true), "CG with 2-level multigrid"),
        (Box::new(Krylov::gmres(Jacobi::default())), plain, "GMRES with Jacobi"),
    ];
    for (mut solver, system, name) in solvers {
        assert!(error(solver.as_mut(), system)? < 1e-8, "{name}");
        assert_eq!(solver.describe(), name);
    }
    Ok(())
}

#[test]
fn lu_delays_the_pivots_of_random_matrices_with_zero_blocks() -> Result<(), SolveError> {
    for (seed, side, width) in [(1, 1, 3), (2, 7, 3), (3, 12, 5), (4, 30, 9)] {
        let (grid, mut random) = (Grid::new(side, width), fastrand::Rng::with_seed(seed));
        let matrix = grid
            .matrix(|i, j| if i % width == 0 && j % width == 0 || i == j { 0.0 } else { random.f64() - 0.5 });
        assert!(
            error(&mut Direct::default(), System::new(&matrix)?.with_origin(&grid))? < 1e-8,
            "seed {seed}"
        );
    }
    Ok(())
}

#[test]
fn the_factors_of_a_matrix_solve_for_its_transpose() -> Result<(), SolveError> {
    let (grid, mut random) = (Grid::new(12, 5), fastrand::Rng::with_seed(5));
    let matrix = grid.matrix(|i, j| if i == j { 0.0 } else { random.f64() - 0.5 });
    let (exact, mut rhs): (Vec<_>, Vec<_>) = (0..grid.size).map(|k| ((k as f64).sin(), 0.0)).unzip();
    matrix.iter().for_each(|(entry, (i, j))| rhs[j as usize] += entry * exact[i as usize]);
    for system in [System::new(&matrix)?, System::new(&matrix)?.with_origin(&grid)] {
        let mut solver = Direct::default();
        solver.prepare(&system)?;
        let found = solver.solve_transposed(&system, &rhs).expect("the factors serve");
        assert!(found.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-8));
        // So do those of a matrix that is near it.
        let near = matrix.map(|entry| entry * (1.0 + 1e-3 * (1e3 * entry).sin()));
        solver.prepare(&System::new(&near)?)?;
        let found = solver.solve_transposed(&system, &rhs).expect("the factors serve");
        assert!(found.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-8));
    }
    Ok(())
}

#[test]
fn wide_fronts_are_factorised_in_strips() -> Result<(), SolveError> {
    let grid = Grid::new(24, 12);
    let matrix = grid.matrix(|i, j| if i == j { 50.0 } else { ((i * j) as f64).sin() });
    let mut solver = Direct::default();
    assert!(error(&mut solver, System::new(&matrix)?.with_symmetry(true).with_origin(&grid))? < 1e-12);
    assert_eq!(solver.describe(), "Cholesky, nested dissection");
    Ok(())
}

#[test]
fn a_singular_matrix_is_an_error_for_every_solver() -> Result<(), SolveError> {
    for side in [1, 20] {
        let grid = Grid::new(side, 1);
        let matrix = grid.laplacian(0.0);
        let plain = System::new(&matrix)?;
        for system in [plain, plain.with_symmetry(true)]
            .into_iter()
            .flat_map(|system| [system, system.with_origin(&grid)])
        {
            let attempt = |solver: &mut dyn LinearSolver| {
                solver.prepare(&system).and_then(|()| solver.solve(&system, &vec![1.0; grid.size]))
            };
            assert_eq!(attempt(&mut Direct::default()), Err(SolveError::Singular));
            assert!(attempt(&mut Krylov::gmres(Jacobi::default())).is_err());
            assert!(attempt(&mut Krylov::cg(Multigrid::default())).is_err());
        }
    }
    Ok(())
}

#[test]
fn the_default_solver_falls_back_when_multigrid_stalls() -> Result<(), SolveError> {
    let grid = Grid { dimension: 3, ..Grid::new(95, 1) };
    let mut solver = Automatic::default();
    for (shift, name) in
        [(0.01, "CG with 2-level multigrid"), (-1.37, "LU, nested dissection, after multigrid failed")]
    {
        let matrix = grid.laplacian(shift);
        assert!(error(&mut solver, System::new(&matrix)?.with_symmetry(true).with_origin(&grid))? < 1e-8);
        assert_eq!(solver.describe(), name);
    }
    Ok(())
}

#[test]
fn a_dissection_that_does_not_fit_the_matrix_is_set_aside() -> Result<(), SolveError> {
    let (grid, mut other) = (Grid::new(10, 1), Grid::new(10, 1));
    other.elements.push(vec![0, 120]);
    let (matrix, mut solver) = (other.laplacian(1.0), Direct::default());
    assert!(error(&mut solver, System::new(&matrix)?.with_symmetry(true).with_origin(&grid))? < 1e-12);
    assert_eq!(solver.describe(), "Cholesky, minimum degree");
    Ok(())
}

/// A grid on a machine that has room only for what is asked about when its count of questions is zero.
struct Cramped(Grid, std::sync::atomic::AtomicIsize);

impl Origin for Cramped {
    fn dissection(&self) -> Option<Dissection> {
        self.0.dissection()
    }

    fn has_room_for(&self, _: f64) -> bool {
        // The factors are asked about before and after the iteration is.
        self.1.fetch_add(1, std::sync::atomic::Ordering::Relaxed) == 0
    }
}

#[test]
fn a_system_whose_factors_do_not_fit_is_iterated_on_or_said_to_be_too_large() -> Result<(), SolveError> {
    for (diagonal, has_room) in [(3.1, true), (-3.1, true), (3.1, false)] {
        let origin = Cramped(Grid::new(90, 1), (if has_room { -1 } else { 1 }).into());
        let matrix = origin.0.matrix(|i, j| if i == j { diagonal } else { -1.0 });
        let system = System::new(&matrix)?.with_origin(&origin);
        let (mut solver, ones) = (Automatic::default(), vec![1.0; system.size()]);
        let mut rhs = ones.clone();
        system.apply(&ones, &mut rhs);
        let found = solver.prepare(&system).and_then(|()| solver.solve(&system, &rhs));
        match (diagonal > 0.0, has_room) {
            (true, true) => {
                assert!(found?.iter().all(|x| (x - 1.0).abs() < 1e-8) && solver.iterations().is_some())
            }
            (false, _) => assert_eq!(found, Err(SolveError::Exhausted)),
            (true, false) => assert_eq!(found, Err(SolveError::OutOfMemory)),
        }
    }
    Ok(())
}
