//! The handle to MPI, and the calls that a problem makes on it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, Once, PoisonError, Weak};

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::request::scope;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Source};
use oomph_linalg::SolveError;
use oomph_linalg::unstable::{AlgebraicSystem, Communicator, Cycle};
use oomph_machine::threads;
use oomph_problem::{Problem, ProblemError};

use crate::boomer::Boomer;

use crate::world::{self, DATA, together};

struct Session {
    rank: usize,
    count: usize,
}

impl Drop for Session {
    fn drop(&mut self) {
        // The other ranks may be waiting inside hypre, where they cannot notice that this one has gone.
        if std::thread::panicking() && self.count > 1 {
            SimpleCommunicator::world().abort(101)
        }
    }
}

/// All the processes of an MPI run.
///
/// MPI ends when the process exits. If one does that while others wait for it, whether by an error or not, the job is
/// stopped.
#[derive(Clone)]
pub struct Mpi(Arc<Session>);

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Divides the cores that this process may run on between the ranks that have the same ones on its node.
fn share_of_cores(ranks: &(dyn Communicator + 'static)) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    let place = digest((world::alone(|_| mpi::environment::processor_name().ok()), cores));
    let rivals = ranks.gather(&[place], &vec![1; ranks.count()]).into_iter().filter(|&other| other == place);
    (std::thread::available_parallelism().map_or(1, usize::from) / rivals.count()).max(1)
}

impl Mpi {
    /// Starts MPI, or joins the session that is running.
    ///
    /// Ranks on one node share its cores, so rayon's global pool gets only this rank's share of them. That does not hold if
    /// the pool is already running, if the program goes on to build it, or if `RAYON_NUM_THREADS` is set.
    ///
    /// Fails if other code has started MPI, since it cannot start twice.
    pub fn new() -> Result<Self, ProblemError> {
        static RUNNING: Mutex<Weak<Session>> = Mutex::new(Weak::new());
        static CORES: Once = Once::new();
        let mut running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(session) = running.upgrade() {
            return Ok(Mpi(session));
        }
        let place = world::start().then(|| world::alone(|world| (world.rank, world.count))).flatten();
        let (rank, count) = place.ok_or_else(|| {
            ProblemError::Invalid("other code has started MPI, or it does not allow threads".into())
        })?;
        let mpi = Mpi(Arc::new(Session { rank, count }));
        CORES.call_once(|| {
            let share = share_of_cores(&mpi);
            if std::env::var_os("RAYON_NUM_THREADS").is_none() {
                threads::set_default_count(share);
            }
        });
        *running = Arc::downgrade(&mpi.0);
        Ok(mpi)
    }

    /// Shares a problem between the ranks. It keeps its linear solver, which by default runs on them.
    pub fn share(&self, problem: &mut Problem) {
        problem.set_ranks(Arc::new(self.clone()));
    }

    /// Has a rank that is about to exit `print` its `message`, unless the one before it is exiting with the same.
    #[doc(hidden)]
    pub fn complain(&self, message: &str, print: impl FnOnce()) {
        world::alone(|world| world.complain(digest(message), print));
    }
}

/// Turns the bits of a number into an integer that orders as it does, and back.
fn ordered(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Communicator for Mpi {
    fn rank(&self) -> usize {
        self.0.rank
    }

    fn count(&self) -> usize {
        self.0.count
    }

    fn sum(&self, numbers: &mut [f64]) {
        let own = numbers.to_vec();
        together(|world, all| {
            scope(|scope| {
                world.wait(all.immediate_all_reduce_into(scope, &own[..], numbers, SystemOperation::sum()))
            });
        });
    }

    fn greatest(&self, numbers: &mut [f64]) {
        let own: Vec<_> = numbers.iter().map(|number| ordered(number.to_bits() as i64)).collect();
        let mut found = own.clone();
        together(|world, all| {
            scope(|scope| {
                world.wait(all.immediate_all_reduce_into(
                    scope,
                    &own[..],
                    &mut found[..],
                    SystemOperation::max(),
                ))
            });
        });
        numbers
            .iter_mut()
            .zip(found)
            .for_each(|(number, bits)| *number = f64::from_bits(ordered(bits) as u64));
    }

    fn transpose(&self, numbers: &[u64]) -> Vec<u64> {
        let mut found = numbers.to_vec();
        together(|world, all| {
            scope(|scope| world.wait(all.immediate_all_to_all_into(scope, numbers, &mut found[..])))
        });
        found
    }

    fn gather(&self, own: &[u64], counts: &[usize]) -> Vec<u64> {
        let mut found = vec![0; counts.iter().sum()];
        let counts: Vec<_> = counts.iter().map(|&count| count as i32).collect();
        let starts: Vec<_> =
            counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        let mut pieces = PartitionMut::new(&mut found[..], counts, starts);
        together(|world, all| {
            scope(|scope| world.wait(all.immediate_all_gather_varcount_into(scope, own, &mut pieces)))
        });
        found
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        // MPI counts in 32 bits.
        const PIECE: usize = 1 << 30;
        together(|world, all| {
            scope(|scope| {
                let mut requests = Vec::new();
                for (rank, bytes) in receives {
                    let from = all.process_at_rank(*rank as i32);
                    requests.extend(
                        bytes
                            .chunks_mut(PIECE)
                            .map(|own| from.immediate_receive_into_with_tag(scope, own, DATA)),
                    );
                }
                for (rank, bytes) in sends {
                    let to = all.process_at_rank(*rank as i32);
                    requests
                        .extend(bytes.chunks(PIECE).map(|own| to.immediate_send_with_tag(scope, own, DATA)));
                }
                requests.into_iter().for_each(|request| world.wait(request));
            });
        });
    }

    fn algebraic(&self, system: &AlgebraicSystem) -> Result<Box<dyn Cycle>, SolveError> {
        Ok(Box::new(Boomer::new(self, system)?))
    }
}
