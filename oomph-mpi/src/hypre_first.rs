//! The solver of [`Mpi::distribute`]: hypre for as long as it serves, and from then on the default.

use oomph_linalg::{Accuracy, Automatic, LinearSolver, Operator, Origin, SolveError, System};

use crate::{Hypre, Mpi};

pub(crate) struct HypreFirst {
    hypre: Option<Hypre>,
    default: Automatic,
}

impl HypreFirst {
    pub fn new(mpi: &Mpi) -> Self {
        HypreFirst { hypre: Some(Hypre::new(mpi)), default: Automatic::default() }
    }

    fn present(&self) -> &dyn LinearSolver {
        self.hypre.as_ref().map_or(&self.default, |hypre| hypre)
    }

    /// hypre fails on all ranks or none, so they all do this together.
    fn take_over(&mut self, operator: &dyn Operator, cause: &SolveError) -> Result<(), SolveError> {
        log::info!("the default solver takes over from hypre: {cause}");
        self.hypre = None;
        self.default.prepare_operator(operator)
    }
}

impl LinearSolver for HypreFirst {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.prepare_operator(system)
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        self.solve_operator(system, rhs, Accuracy::Full)
    }

    fn prefers_no_matrix(&self, size: usize, origin: &dyn Origin) -> bool {
        self.present().prefers_no_matrix(size, origin)
    }

    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        match &mut self.hypre {
            Some(hypre) => hypre.prepare_operator(operator).or_else(|cause| self.take_over(operator, &cause)),
            None => self.default.prepare_operator(operator),
        }
    }

    fn reuse_for(&mut self, operator: &dyn Operator) -> bool {
        self.hypre.is_none() && self.default.reuse_for(operator)
    }

    fn solve_operator(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        accuracy: Accuracy,
    ) -> Result<Vec<f64>, SolveError> {
        if let Some(hypre) = &mut self.hypre {
            match hypre.solve_operator(operator, rhs, accuracy) {
                Ok(x) => return Ok(x),
                Err(cause) => self.take_over(operator, &cause)?,
            }
        }
        self.default.solve_operator(operator, rhs, accuracy)
    }

    fn describe(&self) -> String {
        self.present().describe()
    }

    fn iterations(&self) -> Option<usize> {
        self.present().iterations()
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn takes_shares(&self) -> bool {
        true
    }
}
