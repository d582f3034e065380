//! MPI itself: its start, messages that cannot wait for ever, and its end.
//!
//! A rank that returns an error has not printed it when it drops its last handle. So MPI ends only when the process
//! exits. The rank then tells the next one how many *calls* it has taken part in. If that one is waiting in a later
//! call, which can never finish, it ends the job.

use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use mpi::environment::Universe;
use mpi::request::{Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use crate::ffi;

/// The tags of messages, which hypre does not use.
pub(crate) const DATA: i32 = 32_001;
const FAREWELL: i32 = 32_002;
const COMPLAINT: i32 = 32_003;
/// After waiting so long, a rank looks for a farewell.
const SUSPICIOUS: Duration = Duration::from_millis(100);
/// A rank that has failed waits so long to hear whether the one before it has too.
const PATIENCE: Duration = Duration::from_secs(2);

/// hypre ends before MPI does.
pub(crate) struct World {
    _hypre: ffi::Library,
    exit: ffi::Channel,
    _universe: Universe,
    pub rank: usize,
    pub count: usize,
    /// The calls that this rank has begun, and those that the one before it had when it ended.
    calls: u64,
    ended: Option<u64>,
}

static WORLD: Mutex<Option<World>> = Mutex::new(None);

fn lock() -> MutexGuard<'static, Option<World>> {
    WORLD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts MPI unless this has done so, and says whether it is running.
pub(crate) fn start() -> bool {
    let mut world = lock();
    if world.is_none()
        && let Some((universe, threading)) = mpi::initialize_with_threading(mpi::Threading::Serialized)
        && threading >= mpi::Threading::Serialized
    {
        let (rank, count) = (universe.world().rank() as usize, universe.world().size() as usize);
        *world = Some(World {
            _hypre: ffi::Library::start(),
            exit: ffi::Channel(universe.world().duplicate()),
            _universe: universe,
            rank,
            count,
            calls: 0,
            ended: None,
        });
        ffi::at_exit(end);
    }
    world.is_some()
}

/// Runs `work` while no other thread is in MPI or hypre. Gives nothing once the process is exiting.
pub(crate) fn alone<R>(work: impl FnOnce(&mut World) -> R) -> Option<R> {
    lock().as_mut().map(work)
}

/// The same for a call that all ranks make.
pub(crate) fn together(work: impl FnOnce(&mut World, SimpleCommunicator)) {
    alone(|world| {
        world.calls += 1;
        work(world, SimpleCommunicator::world());
    });
}

extern "C" fn end() {
    // If another thread is in MPI, this rank cannot end it, and the launcher ends the job.
    let world = match WORLD.try_lock() {
        Ok(mut world) => world.take(),
        Err(TryLockError::Poisoned(world)) => world.into_inner().take(),
        Err(TryLockError::WouldBlock) => None,
    };
    let Some(mut world) = world.filter(|world| world.count > 1) else { return };
    world.tell_next(FAREWELL, world.calls);
    let ended = world.ended.or_else(|| world.hear_previous(FAREWELL, Duration::MAX));
    if ended < Some(world.calls) {
        world.give_up();
    }
    // Open MPI's launcher can hang if a job is stopped while some ranks are ending MPI. So none does until all can.
    let mut barrier = world.exit.0.immediate_barrier();
    while let Err(pending) = barrier.test() {
        barrier = pending;
        std::thread::sleep(Duration::from_millis(1));
    }
}

impl World {
    fn previous(&self) -> usize {
        (self.rank + self.count - 1) % self.count
    }

    fn tell_next(&self, tag: i32, number: u64) {
        SimpleCommunicator::world()
            .process_at_rank(((self.rank + 1) % self.count) as i32)
            .send_with_tag(&number, tag);
    }

    fn hear_previous(&self, tag: i32, patience: Duration) -> Option<u64> {
        let (world, start) = (SimpleCommunicator::world(), Instant::now());
        loop {
            if let Some((message, _)) =
                world.process_at_rank(self.previous() as i32).immediate_matched_probe_with_tag(tag)
            {
                return Some(message.matched_receive().0);
            }
            if start.elapsed() >= patience {
                return None;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn give_up(&mut self) -> ! {
        _ = writeln!(
            std::io::stderr(),
            "error: rank {} has ended early, so the job is stopped",
            self.previous()
        );
        SimpleCommunicator::world().abort(1)
    }

    /// Waits for a part of the present call.
    pub fn wait<'a, D: ?Sized, S: Scope<'a>>(&mut self, mut request: Request<'a, D, S>) {
        let mut since = Instant::now();
        while let Err(pending) = request.test() {
            request = pending;
            if since.elapsed() > SUSPICIOUS {
                self.ended = self.ended.or_else(|| self.hear_previous(FAREWELL, Duration::ZERO));
                if self.ended.is_some_and(|calls| calls < self.calls) {
                    self.give_up();
                }
                since = Instant::now();
            }
        }
    }

    /// Has this rank `print` its failure, unless the one before it has had the same `digest` of one.
    pub fn complain(&self, digest: u64, print: impl FnOnce()) {
        if self.rank == 0 || self.hear_previous(COMPLAINT, PATIENCE) != Some(digest) {
            print();
        }
        if self.rank + 1 < self.count {
            self.tell_next(COMPLAINT, digest);
        }
    }
}
