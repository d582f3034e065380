//! Starting and ending MPI, and the collective calls that a problem needs.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Root};
use oomph_problem::unstable::Communicator;
use oomph_problem::{Problem, ProblemError};

use crate::{Hypre, ffi};

/// hypre ends before MPI does.
struct Session {
    _hypre: ffi::Library,
    _universe: Universe,
    place: (usize, usize),
    lock: Mutex<()>,
}

impl Drop for Session {
    fn drop(&mut self) {
        // The other ranks would wait for ever for one that has panicked.
        if std::thread::panicking() {
            SimpleCommunicator::world().abort(101)
        }
    }
}

/// All the processes of an MPI run. MPI ends when the last clone, and the last problem that it has
/// distributed, are dropped.
#[derive(Clone)]
pub struct Mpi(Arc<Session>);

impl Mpi {
    /// Starts MPI, or joins the session that is running.
    ///
    /// Fails if other code has started MPI, or it has already ended, since it cannot start twice.
    pub fn new() -> Result<Self, ProblemError> {
        static RUNNING: Mutex<Weak<Session>> = Mutex::new(Weak::new());
        let mut running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(session) = running.upgrade() {
            return Ok(Mpi(session));
        }
        let started = mpi::initialize_with_threading(mpi::Threading::Serialized)
            .filter(|(_, threading)| *threading >= mpi::Threading::Serialized);
        let (universe, _) = started.ok_or_else(|| {
            ProblemError::Invalid(
                "MPI has been started before, or does not allow threads; keep one `Mpi` for the whole run"
                    .into(),
            )
        })?;
        let place = (universe.world().rank() as usize, universe.world().size() as usize);
        let session = Arc::new(Session {
            _hypre: ffi::Library::start(),
            _universe: universe,
            place,
            lock: Mutex::new(()),
        });
        *running = Arc::downgrade(&session);
        Ok(Mpi(session))
    }

    /// Shares a problem's assembly between the ranks, and gives it the [`Hypre`] solver.
    pub fn distribute(&self, problem: &mut Problem) {
        problem.set_ranks(Arc::new(self.clone()));
        problem.set_linear_solver(Hypre::new(self));
    }

    /// Runs `work` while no other thread is in MPI or hypre.
    pub(crate) fn alone<R>(&self, work: impl FnOnce(SimpleCommunicator) -> R) -> R {
        let _guard = self.0.lock.lock().unwrap_or_else(PoisonError::into_inner);
        work(SimpleCommunicator::world())
    }
}

impl Communicator for Mpi {
    fn rank(&self) -> usize {
        self.0.place.0
    }

    fn count(&self) -> usize {
        self.0.place.1
    }

    fn sum(&self, numbers: &mut [f64]) {
        let own = numbers.to_vec();
        self.alone(|world| world.all_reduce_into(&own[..], numbers, SystemOperation::sum()));
    }

    fn first(&self, message: Option<Vec<u8>>) -> Option<(usize, Vec<u8>)> {
        self.alone(|world| {
            let (own, mut first) = (if message.is_some() { world.rank() } else { i32::MAX }, 0);
            world.all_reduce_into(&own, &mut first, SystemOperation::min());
            let sender = (first < i32::MAX).then(|| world.process_at_rank(first))?;
            let mut message = message.unwrap_or_default();
            let mut length = message.len() as u64;
            sender.broadcast_into(&mut length);
            message.resize(length as usize, 0);
            sender.broadcast_into(&mut message[..]);
            Some((first as usize, message))
        })
    }
}
