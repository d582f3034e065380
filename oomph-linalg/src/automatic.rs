//! The default choice of solver.

use crate::direct::gathered::Gathered;
use crate::operator::{diagonal_of, system_of, whole_size};
use crate::{
    Accuracy, Factorisation, Krylov, LinearSolver, Multigrid, Operator, Origin, SaddlePoint, SolveError,
    System,
};

/// Below this many unknowns, factorising is faster even in three dimensions.
const ITERATE_FROM: usize = 8000;
/// The same in two, where only an operator without a matrix is faster at all.
const IN_PLANE_FROM: usize = 150_000;
/// The iterations that are worth taking there, and in a trial solve of a saddle point.
const IN_PLANE_ITERATIONS: usize = 50;
const TRIAL_ITERATIONS: usize = 40;
/// On ranks, all would wait for the one that factorises. So they iterate from this size on, and for at least so long.
const ON_RANKS_FROM: usize = 1000;
const ON_RANKS_ITERATIONS: usize = 300;

/// Chooses by the structure, dimension and size of a system.
///
/// A large three-dimensional one gets multigrid: [`SaddlePoint`] under GMRES if some fields constrain others,
/// and otherwise, if its diagonal is positive, [`Multigrid`] under CG if it is symmetric and GMRES if not.
/// Any other is factorised, and so is one on which multigrid makes too little progress. One whose factors do
/// not fit in memory gets multigrid in any dimension.
///
/// It prefers an operator without a matrix where that is faster, which includes very large scalar problems on even
/// meshes in two dimensions. If multigrid does not suit that, it fails with [`SolveError::NeedsMatrix`].
///
/// On several ranks it tries multigrid in any dimension, and only the first rank factorises.
#[derive(Default)]
pub struct Automatic {
    direct: Gathered,
    /// The iteration, and whether it is for a saddle point.
    krylov: Option<(Krylov, bool)>,
    /// Whether its preconditioner is that of an earlier matrix.
    is_stale: bool,
    has_failed: bool,
    /// The pattern whose matrix it has just asked for, because the iteration stalled.
    stalled: Option<u64>,
    /// The pattern of a shared system that it has given up iterating on.
    hopeless: Option<u64>,
}

/// About how many iterations cost as much as a factorisation, whose work for each unknown grows with their number.
fn worth(operator: &dyn Operator) -> usize {
    let worth = (50 + whole_size(operator) / 600).min(1000);
    if operator.sharing().is_shared() {
        return if may_gather(operator) { worth.max(ON_RANKS_ITERATIONS) } else { 1000 };
    }
    if operator.system().is_none() && operator.origin().dimension() == Some(2) {
        return IN_PLANE_ITERATIONS;
    }
    worth
}

/// Whether one rank can factorise a shared system in minutes.
fn may_gather(operator: &dyn Operator) -> bool {
    whole_size(operator) <= if operator.origin().dimension() == Some(3) { 100_000 } else { 1_000_000 }
}

impl Automatic {
    /// Prepares to iterate, and says whether the operator is of a kind that multigrid takes.
    fn iterate(&mut self, operator: &dyn Operator) -> Result<bool, SolveError> {
        let is_saddle = operator.system().is_some_and(|system| SaddlePoint::suits(&system));
        let (sharing, diagonal) =
            (operator.sharing(), if is_saddle { Vec::new() } else { diagonal_of(operator)? });
        let is_positive = sharing.all(diagonal.iter().all(|&entry| entry > 0.0));
        // On ranks, a factorisation is so dear that an equation of either sign is worth trying.
        if !is_positive && (!sharing.is_shared() || sharing.any(diagonal.contains(&0.0))) {
            return Ok(false);
        }
        self.direct.free_factors();
        self.krylov.take_if(|own| own.1 != is_saddle);
        let new = || {
            if is_saddle { Krylov::gmres(SaddlePoint::default()) } else { Krylov::cg(Multigrid::default()) }
        };
        let (krylov, _) = self.krylov.get_or_insert_with(|| (new(), is_saddle));
        krylov.suit(operator.is_symmetric() && is_positive && !is_saddle, worth(operator));
        krylov.prepare_operator(operator).map(|()| true)
    }

    fn factorise_instead(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        self.krylov = None;
        self.has_failed = true;
        if operator.system().is_some() && operator.sharing().rank_count() > 1 {
            if !may_gather(operator) {
                return Err(SolveError::Exhausted);
            }
            if self.hopeless.is_none() {
                log::warn!(
                    "multigrid does not suit this system, so the first rank factorises it while the others wait"
                );
            }
            self.hopeless = operator.pattern();
        }
        self.direct
            .prepare_operator(operator)
            .map_err(|error| if error == SolveError::OutOfMemory { SolveError::Exhausted } else { error })
    }

    /// Iterates on a system whose factors do not fit in memory.
    fn iterate_instead(&mut self, system: &System) -> Result<(), SolveError> {
        // The hierarchy and the iteration take about twice the room of the matrix.
        let bytes = 30.0 * system.matrix().nnz() as f64 + 400.0 * system.size() as f64;
        if !system.sharing().all(system.origin().has_room_for(bytes)) {
            return Err(SolveError::OutOfMemory);
        }
        self.direct = Gathered::default();
        if self.iterate(system) == Ok(true) {
            return Ok(());
        }
        self.krylov = None;
        Err(SolveError::Exhausted)
    }
}

impl LinearSolver for Automatic {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.prepare_operator(system)
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        self.solve_operator(system, rhs, Accuracy::Full)
    }

    fn solve_roughly(
        &mut self,
        system: &System,
        rhs: &[f64],
        reduction: f64,
    ) -> Result<Vec<f64>, SolveError> {
        self.solve_operator(system, rhs, Accuracy::Rough(reduction))
    }

    fn prefers_no_matrix(&self, size: usize, origin: &dyn Origin) -> bool {
        let is_scalar = || origin.components().is_some_and(|all| all.iter().all(|&own| own == 0));
        match origin.dimension() {
            Some(3) => size >= ITERATE_FROM,
            Some(2) => size >= IN_PLANE_FROM && !origin.is_repeated() && !origin.is_graded() && is_scalar(),
            _ => false,
        }
    }

    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        self.is_stale = false;
        self.has_failed = false;
        if [self.stalled.take(), self.hopeless].iter().any(|own| own.is_some() && *own == operator.pattern())
        {
            return self.factorise_instead(operator);
        }
        let dimension = operator.origin().dimension();
        let should_iterate = match operator.system() {
            Some(_) if operator.sharing().is_shared() => whole_size(operator) > ON_RANKS_FROM,
            Some(_) => operator.size() >= ITERATE_FROM && dimension == Some(3),
            None => operator.is_symmetric() || dimension != Some(2),
        };
        match should_iterate.then(|| self.iterate(operator)) {
            Some(Ok(true)) => return Ok(()),
            Some(Err(error)) if error != SolveError::NeedsMatrix => {
                log::info!("factorising, because multigrid does not suit: {error}");
                return self.factorise_instead(operator);
            }
            Some(_) if operator.sharing().is_shared() => return self.factorise_instead(operator),
            _ => self.krylov = None,
        }
        let system = system_of(operator)?;
        match self.direct.prepare(&system) {
            Err(SolveError::OutOfMemory) => self.iterate_instead(&system),
            result => result,
        }
    }

    fn reuse_for(&mut self, _: &dyn Operator) -> bool {
        // Conjugate gradients would not notice that the matrix is no longer symmetric.
        self.is_stale = matches!(self.krylov, Some((_, true)));
        self.is_stale
    }

    /// Iterates; if that stalls, with a new preconditioner; and at last factorises.
    fn solve_operator(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        accuracy: Accuracy,
    ) -> Result<Vec<f64>, SolveError> {
        let is_trial = matches!(accuracy, Accuracy::Trial(_)) && !self.is_stale;
        if let Some((krylov, true)) = self.krylov.as_mut().filter(|_| is_trial) {
            krylov.suit(false, TRIAL_ITERATIONS);
            let result = krylov.solve_operator(operator, rhs, accuracy);
            krylov.suit(false, worth(operator));
            return result;
        }
        while let Some((krylov, _)) = &mut self.krylov {
            match krylov.solve_operator(operator, rhs, accuracy) {
                Err(SolveError::Stalled { .. }) if self.is_stale => self.prepare_operator(operator)?,
                Err(error @ SolveError::Stalled { .. }) => {
                    log::info!("factorising, because multigrid makes too little progress: {error}");
                    self.stalled = operator.pattern().filter(|_| operator.system().is_none());
                    self.factorise_instead(operator)?;
                }
                result => return result,
            }
        }
        self.direct.solve_operator(operator, rhs, accuracy)
    }

    fn solve_transposed(&mut self, operator: &dyn Operator, rhs: &[f64]) -> Option<Vec<f64>> {
        match &mut self.krylov {
            Some((krylov, _)) => krylov.solve_transposed(operator, rhs),
            None => self.direct.solve_transposed(operator, rhs),
        }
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

    fn takes_shares(&self) -> bool {
        true
    }
}
