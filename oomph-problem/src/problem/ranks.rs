//! The problem as one of several processes.

use std::sync::Arc;

use oomph_linalg::unstable::Communicator;

use super::Problem;
use crate::context::ranks::Ranks;
use crate::error::ProblemError;

impl Problem {
    /// Shares it between ranks, which must all make the same calls from now on.
    #[doc(hidden)]
    pub fn set_ranks(&mut self, ranks: Arc<dyn Communicator>) {
        self.cx.set_ranks(Ranks(Some(ranks)));
    }

    /// The processes that share it.
    #[doc(hidden)]
    pub fn ranks(&self) -> &Ranks {
        &self.cx.ranks
    }

    /// This process's number among the ranks; 0 if it runs alone.
    pub fn rank(&self) -> usize {
        self.cx.ranks.rank()
    }

    /// The number of ranks; 1 if it runs alone.
    pub fn rank_count(&self) -> usize {
        self.cx.ranks.count()
    }

    /// Does `work`, such as printing or writing a file, on rank 0 only. If it fails, this fails on all.
    pub fn on_first_rank<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        &self,
        work: impl FnOnce(&Problem) -> Result<(), E>,
    ) -> Result<(), ProblemError> {
        self.cx.ranks.on_first(|| work(self)).map_err(ProblemError::Hook)
    }

    /// Does `work` on every rank, such as writing its piece of a result. If it fails on one, this fails on all.
    pub fn on_each_rank<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        &self,
        work: impl FnOnce(&Problem) -> Result<(), E>,
    ) -> Result<(), ProblemError> {
        self.cx.ranks.on_each(|| work(self)).map_err(ProblemError::Hook)
    }
}
