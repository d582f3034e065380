//! The default choice of solver.

use crate::{Direct, Factorisation, Krylov, LinearSolver, Multigrid, SaddlePoint, SolveError, System};

/// Below this many unknowns, factorising is faster even in three dimensions.
const ITERATE_FROM: usize = 8000;
/// A solve of a saddle point that need shrink its residual no further than this is a trial, with few iterations.
const TRIAL: f64 = 1e-3;
const TRIAL_ITERATIONS: usize = 40;

/// Chooses by the structure, dimension and size of a system.
///
/// A large three-dimensional one gets multigrid: [`SaddlePoint`] under GMRES if some fields constrain others,
/// and otherwise, if its diagonal is positive, [`Multigrid`] under CG if it is symmetric and GMRES if not.
/// Any other is factorised, and so is one on which multigrid makes too little progress. One whose factors do
/// not fit in memory gets multigrid in any dimension.
///
/// A rough solve for three digits or fewer may fail instead of factorising, since Newton's method may be astray.
#[derive(Default)]
pub struct Automatic {
    direct: Direct,
    /// The iteration, and whether it is for a saddle point.
    krylov: Option<(Krylov, bool)>,
    /// Whether its preconditioner is that of an earlier matrix.
    is_stale: bool,
    has_failed: bool,
}

/// About how many iterations cost as much as a factorisation, whose work for each unknown grows with their number.
fn worth(system: &System) -> usize {
    (50 + system.size() / 600).min(1000)
}

impl Automatic {
    /// Prepares to iterate, and says whether the system is of a kind that multigrid takes.
    fn iterate(&mut self, system: &System) -> Result<bool, SolveError> {
        let is_saddle = SaddlePoint::suits(system);
        if !is_saddle && system.rows().diagonal().iter().any(|&entry| entry <= 0.0) {
            return Ok(false);
        }
        self.direct.free_factors();
        self.krylov.take_if(|own| own.1 != is_saddle);
        let new = || {
            if is_saddle { Krylov::gmres(SaddlePoint::default()) } else { Krylov::cg(Multigrid::default()) }
        };
        let (krylov, _) = self.krylov.get_or_insert_with(|| (new(), is_saddle));
        krylov.suit(system.is_symmetric() && !is_saddle, worth(system));
        krylov.prepare(system).map(|()| true)
    }

    fn fall_back(&mut self, system: &System, error: &SolveError) -> Result<(), SolveError> {
        log::info!("factorising, because multigrid does not suit: {error}");
        self.krylov = None;
        self.has_failed = true;
        self.direct
            .prepare(system)
            .map_err(|error| if error == SolveError::OutOfMemory { SolveError::Exhausted } else { error })
    }

    /// Runs `solve` with the iteration; if that stalls, with a new preconditioner; and at last with factors.
    fn try_each(
        &mut self,
        system: &System,
        solve: impl Fn(&mut dyn LinearSolver) -> Result<Vec<f64>, SolveError>,
    ) -> Result<Vec<f64>, SolveError> {
        while let Some((krylov, _)) = &mut self.krylov {
            match solve(krylov) {
                Err(SolveError::Stalled { .. }) if self.is_stale => self.prepare(system)?,
                Err(error @ SolveError::Stalled { .. }) => self.fall_back(system, &error)?,
                result => return result,
            }
        }
        solve(&mut self.direct)
    }
}

impl LinearSolver for Automatic {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.is_stale = false;
        self.has_failed = false;
        if system.size() >= ITERATE_FROM && system.origin().dimension() == Some(3) {
            match self.iterate(system) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) => return self.fall_back(system, &error),
            }
        }
        self.krylov = None;
        match self.direct.prepare(system) {
            // The hierarchy and the iteration take about twice the room of the matrix.
            Err(SolveError::OutOfMemory)
                if system
                    .origin()
                    .has_room_for(30.0 * system.matrix().nnz() as f64 + 400.0 * system.size() as f64) =>
            {
                self.direct = Direct::default();
                match self.iterate(system) {
                    Ok(true) => Ok(()),
                    Ok(false) | Err(_) => {
                        self.krylov = None;
                        Err(SolveError::Exhausted)
                    }
                }
            }
            result => result,
        }
    }

    fn update(&mut self, system: &System) -> Result<(), SolveError> {
        // Conjugate gradients would not notice that the matrix is no longer symmetric.
        if !matches!(self.krylov, Some((_, true))) {
            return self.prepare(system);
        }
        self.is_stale = true;
        Ok(())
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        self.try_each(system, |solver| solver.solve(system, rhs))
    }

    fn solve_roughly(
        &mut self,
        system: &System,
        rhs: &[f64],
        reduction: f64,
    ) -> Result<Vec<f64>, SolveError> {
        if let Some((krylov, true)) = self.krylov.as_mut().filter(|_| reduction >= TRIAL && !self.is_stale) {
            krylov.suit(false, TRIAL_ITERATIONS);
            let result = krylov.solve_roughly(system, rhs, reduction);
            krylov.suit(false, worth(system));
            return result;
        }
        self.try_each(system, |solver| solver.solve_roughly(system, rhs, reduction))
    }

    fn describe(&self) -> String {
        match &self.krylov {
            Some((krylov, _)) => krylov.describe(),
            None => self.direct.describe() + if self.has_failed { ", after multigrid failed" } else { "" },
        }
    }

    fn iterations(&self) -> Option<usize> {
        self.krylov.as_ref()?.0.iterations()
    }

    fn factorisation(&self) -> Option<Factorisation> {
        self.direct.factorisation()
    }
}
