//! One cycle of BoomerAMG, for the coarsest levels of the library's own multigrid.

use oomph_linalg::SolveError;
use oomph_linalg::unstable::{AlgebraicSystem, Communicator, Cycle};

use crate::Mpi;
use crate::ffi::{Hierarchy, NOT_CONVERGED, OUT_OF_MEMORY};
use crate::world::alone;

pub(crate) struct Boomer(Option<Hierarchy>);

/// Fails on every rank if any has an error flag other than that for not converging.
fn check(mpi: &Mpi, flags: i32) -> Result<(), SolveError> {
    let own = [flags as u8];
    match (mpi as &dyn Communicator).first((flags & !NOT_CONVERGED != 0).then_some(&own)) {
        None => Ok(()),
        Some((_, flags)) if i32::from(flags[0]) & OUT_OF_MEMORY != 0 => Err(SolveError::OutOfMemory),
        Some((rank, flags)) => Err(SolveError::Unsuitable(format!(
            "hypre failed on rank {rank} with error flags {}; the matrix may not suit multigrid",
            flags[0]
        ))),
    }
}

impl Boomer {
    pub fn new(mpi: &Mpi, system: &AlgebraicSystem) -> Result<Self, SolveError> {
        let (hierarchy, flags) = alone(|_| {
            let hierarchy = Hierarchy::new(system);
            let flags = hierarchy.set_up();
            (hierarchy, flags)
        })
        .unzip();
        let boomer = Boomer(hierarchy);
        check(mpi, flags.unwrap_or(0)).map(|()| boomer)
    }
}

impl Cycle for Boomer {
    fn apply(&self, vector: &mut [f64]) {
        alone(|_| self.0.iter().for_each(|hierarchy| hierarchy.cycle(vector)));
    }
}

impl Drop for Boomer {
    fn drop(&mut self) {
        alone(|_| self.0 = None);
    }
}
