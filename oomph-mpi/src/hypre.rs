//! hypre as a linear solver.

use std::ops::Range;

use oomph_linalg::unstable::{AlgebraicSystem, Communicator};
use oomph_linalg::{LinearSolver, Operator, SolveError, System};

use crate::Mpi;
use crate::boomer::check;
use crate::ffi::{Hierarchy, Solver, Use};
use crate::world::alone;

/// hypre's BoomerAMG, under its CG for a symmetric system and its GMRES for any other.
///
/// By default it stops at a relative residual of 1e-12, or where rounding allows no better, and
/// fails after 1,000 iterations. It needs a diagonal without zeros, which rules out incompressible flow.
///
/// The default solver is usually several times as fast.
pub struct Hypre {
    /// With the entries of a vector that this rank owns.
    prepared: Option<(Solver, Range<usize>)>,
    mpi: Mpi,
    tolerance: f64,
    max_iterations: usize,
    symmetric: bool,
    iterations: usize,
}

fn norm(system: &System, vector: &[f64]) -> f64 {
    let own = &vector[..system.sharing().own_count(vector.len())];
    system.sharing().sum_of(own.iter().map(|x| x * x).sum()).sqrt()
}

impl Hypre {
    /// The solver on these ranks.
    pub fn new(mpi: &Mpi) -> Self {
        Hypre {
            prepared: None,
            mpi: mpi.clone(),
            tolerance: 1e-12,
            max_iterations: 1000,
            symmetric: true,
            iterations: 0,
        }
    }

    /// Sets the relative residual to reach, in the Euclidean norm.
    pub fn with_tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Sets the number of iterations after which it fails.
    pub fn with_max_iterations(mut self, max_iterations: usize) -> Self {
        self.max_iterations = max_iterations;
        self
    }

    fn method(&self) -> &'static str {
        if self.symmetric { "hypre's CG" } else { "hypre's GMRES" }
    }

    /// Replaces each rank's terms of a vector by their sums. Vectors are whole if a user's solver has passed them on.
    fn add_up(&self, system: &System, vector: &mut [f64]) {
        if system.sharing().is_shared() { system.sharing().add_up(vector) } else { self.mpi.sum(vector) }
    }

    fn release(&mut self) {
        alone(|_| self.prepared = None);
    }
}

impl Drop for Hypre {
    fn drop(&mut self) {
        self.release();
    }
}

impl LinearSolver for Hypre {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.release();
        let unsuitable = |why: &str| Err(SolveError::Unsuitable(why.into()));
        let Some(own) = system.origin().own_rows().or((self.mpi.count() == 1).then_some(0..system.size()))
        else {
            return unsuitable(
                "on several ranks, hypre needs a problem that `Mpi::share` or `distribute` has shared out",
            );
        };
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return unsuitable("hypre's tolerance must be between 0 and 1");
        }
        let mut diagonal: Vec<_> =
            (0..system.size()).map(|row| system.matrix().get(row, row).copied().unwrap_or(0.0)).collect();
        self.add_up(system, &mut diagonal);
        let sharing = system.sharing();
        if sharing.any(diagonal.contains(&0.0)) {
            return unsuitable(
                "the matrix has a zero on its diagonal, which BoomerAMG cannot take; use the default solver",
            );
        }
        self.symmetric = system.is_symmetric() && sharing.all(diagonal.iter().all(|&entry| entry > 0.0));
        let rows = if sharing.is_shared() { 0..own.len() } else { own.clone() };

        let components = system.origin().components().unwrap_or_else(|| vec![0; system.size()]);
        let whole = AlgebraicSystem {
            part: system.matrix(),
            numbers: &(0..system.size()).map(|row| sharing.number(row) as u32).collect::<Vec<_>>(),
            scales: &vec![1.0; system.size()],
            own,
            components: &components[rows.clone()],
            component_count: sharing.class_count(&components).max(1),
            rotations: &[],
            is_symmetric: self.symmetric,
            dimension: system.origin().dimension().unwrap_or(0),
        };
        let limit = self.max_iterations.try_into().unwrap_or(i32::MAX);
        let (solver, flags) =
            alone(|_| Solver::new(Hierarchy::new(&whole, Use::Alone), self.symmetric, limit)).unzip();
        self.prepared = solver.map(|solver| (solver, rows));
        check(&self.mpi, flags.unwrap_or(0)).inspect_err(|_| self.release())
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        self.solve_roughly(system, rhs, self.tolerance)
    }

    fn solve_roughly(
        &mut self,
        system: &System,
        rhs: &[f64],
        reduction: f64,
    ) -> Result<Vec<f64>, SolveError> {
        let tolerance = reduction.max(self.tolerance);
        let Some((solver, own)) =
            self.prepared.as_mut().filter(|(_, own)| own.end <= rhs.len() && rhs.len() == system.size())
        else {
            return Err(SolveError::Unsuitable("the solver has not been prepared for this system".into()));
        };
        // Working at unit size keeps squares in range, whatever the units of the problem.
        let (scale, mut x) = (system.sharing().largest(rhs), vec![0.0; rhs.len()]);
        self.iterations = 0;
        if scale == 0.0 {
            return Ok(x);
        }
        let rhs: Vec<_> = rhs.iter().map(|entry| entry / scale).collect();
        // Inside hypre, no rank could notice that another has ended.
        self.mpi.sum(&mut [0.0]);
        let outcome =
            alone(|_| solver.solve(&rhs[own.clone()], &mut x[own.clone()], tolerance)).unwrap_or_default();
        self.iterations = outcome.iterations;
        self.add_up(system, &mut x);

        // hypre's residual comes from a recurrence, so the true one must be small too.
        let stalled = |residual| SolveError::Stalled {
            method: self.method(),
            iterations: outcome.iterations,
            residual,
        };
        let is_whole = !system.sharing().is_shared();
        let given = if is_whole && self.mpi.rank() > 0 { vec![0.0; rhs.len()] } else { rhs.clone() };
        let mut residual = system.residual(&given, &x).map_err(|_| stalled(outcome.residual))?;
        if is_whole {
            self.mpi.sum(&mut residual.values);
            self.mpi.sum(&mut residual.scales);
        }
        let [left, rounding] =
            [norm(system, &residual.values), 64.0 * f64::EPSILON * norm(system, &residual.scales)]
                .map(|size| size / norm(system, &rhs));
        let allowed = (10.0 * tolerance).max(rounding.min(1e-6));
        if !(left <= allowed && outcome.residual <= allowed) {
            return Err(stalled(left.max(outcome.residual)));
        }
        check(&self.mpi, outcome.flags)?;
        Ok(x.into_iter().map(|x| x * scale).collect())
    }

    fn describe(&self) -> String {
        format!("{} with BoomerAMG", self.method())
    }

    fn iterations(&self) -> Option<usize> {
        Some(self.iterations)
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn takes_shares(&self) -> bool {
        true
    }
}
