//! The default choice of solver.

use crate::{Direct, Krylov, LinearSolver, Multigrid, SolveError, System};

/// Below this many unknowns, factorising is faster even in three dimensions.
const ITERATE_FROM: usize = 8000;
/// Multigrid that needs more iterations than this does not suit the problem.
const PATIENCE: usize = 150;

/// Chooses by symmetry, dimension and size.
///
/// A large three-dimensional system with a positive diagonal gets multigrid, under CG if it is
/// symmetric and GMRES if not. Any other is factorised, and so is one on which multigrid stalls.
#[derive(Default)]
pub struct Automatic {
    direct: Direct,
    krylov: Option<Krylov>,
    /// The pattern on which multigrid last failed.
    failed_on: Option<Option<u64>>,
}

impl Automatic {
    fn fall_back(&mut self, system: &System, error: &SolveError) -> Result<(), SolveError> {
        log::info!("factorising, because multigrid failed: {error}");
        (self.krylov, self.failed_on) = (None, Some(system.pattern()));
        self.direct.prepare(system)
    }
}

impl LinearSolver for Automatic {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.failed_on = self.failed_on.filter(|pattern| pattern.is_some() && *pattern == system.pattern());
        let large = system.size() >= ITERATE_FROM && system.origin().dimension() == Some(3);
        if !large || self.failed_on.is_some() || system.rows().diagonal().iter().any(|&entry| entry <= 0.0) {
            self.krylov = None;
            return self.direct.prepare(system);
        }
        self.direct = Direct::default();
        let krylov =
            self.krylov.get_or_insert_with(|| Krylov::cg(Multigrid::default()).with_max_iterations(PATIENCE));
        krylov.suit(system);
        krylov.prepare(system).or_else(|error| self.fall_back(system, &error))
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        match self.krylov.as_mut().map(|krylov| krylov.solve(system, rhs)) {
            Some(Err(error @ SolveError::Stalled { .. })) => self.fall_back(system, &error)?,
            Some(result) => return result,
            None => {}
        }
        self.direct.solve(system, rhs)
    }

    fn solve_roughly(
        &mut self,
        system: &System,
        rhs: &[f64],
        reduction: f64,
    ) -> Result<Vec<f64>, SolveError> {
        match self.krylov.as_mut().map(|krylov| krylov.solve_roughly(system, rhs, reduction)) {
            Some(Err(error @ SolveError::Stalled { .. })) => self.fall_back(system, &error)?,
            Some(result) => return result,
            None => {}
        }
        self.direct.solve_roughly(system, rhs, reduction)
    }

    fn describe(&self) -> String {
        let direct = || {
            self.direct.describe() + if self.failed_on.is_some() { ", after multigrid failed" } else { "" }
        };
        self.krylov.as_ref().map_or_else(direct, Krylov::describe)
    }

    fn iterations(&self) -> Option<usize> {
        self.krylov.as_ref()?.iterations()
    }
}
