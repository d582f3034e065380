//! What the solvers need of MPI and hypre.

use std::ops::Range;

use bytemuck::Pod;

use crate::{Matrix, SolveError};

/// A group of processes that run one program. `oomph-mpi` provides one.
///
/// All ranks make the same calls in the same order, apart from the first two.
pub trait Communicator: Send + Sync + 'static {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn count(&self) -> usize;

    /// Replaces each number by its sum over ranks, with the same bits on all.
    fn sum(&self, numbers: &mut [f64]);

    /// Replaces each number by the greatest over ranks, in the order of [`f64::total_cmp`].
    fn greatest(&self, numbers: &mut [f64]);

    /// Gives each rank one of these numbers, and returns the one that each gave to this.
    fn transpose(&self, numbers: &[u64]) -> Vec<u64>;

    /// Every rank's `own` numbers in turn, given how many each has.
    fn gather(&self, own: &[u64], counts: &[usize]) -> Vec<u64>;

    /// Sends and receives messages, each with the rank at its other end.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);

    /// Sets up algebraic multigrid. Fails on all ranks or none.
    fn algebraic(&self, system: &AlgebraicSystem) -> Result<Box<dyn Cycle>, SolveError>;
}

/// A sum of parts whose rows are numbered through all ranks, for algebraic multigrid.
pub struct AlgebraicSystem<'a> {
    /// This rank's part.
    pub part: &'a Matrix,
    /// The number of each of its rows and columns.
    pub numbers: &'a [u32],
    /// What each of its rows is multiplied by.
    pub scales: &'a [f64],
    /// The numbers that this rank owns. Any that has no row in the part has a row of the identity.
    pub own: Range<usize>,
    /// The component of each of those.
    pub components: &'a [usize],
    /// The number of components on all ranks.
    pub component_count: usize,
    /// The rotations of a solid in those rows. If there are any, each node has every component, in turn.
    pub rotations: &'a [Vec<f64>],
    /// Whether the sum is symmetric and positive definite.
    pub is_symmetric: bool,
}

/// Algebraic multigrid that has been set up.
pub trait Cycle: Send + Sync {
    /// Replaces this rank's rows of a residual by those of its correction.
    fn apply(&self, vector: &mut [f64]);
}

impl dyn Communicator {
    /// Where each rank's items start, and the last one's end, if this one has so many.
    pub fn starts(&self, own: usize) -> Vec<usize> {
        let mut starts = vec![0];
        for count in self.gather(&[own as u64], &vec![1; self.count()]) {
            starts.push(starts[starts.len() - 1] + count as usize);
        }
        starts
    }

    /// The message of the lowest rank that has one, with that rank.
    pub fn first(&self, message: Option<&[u8]>) -> Option<(usize, Vec<u8>)> {
        let mut lowest = [if message.is_some() { -(self.rank() as f64) } else { f64::MIN }];
        self.greatest(&mut lowest);
        let sender = (lowest[0] > f64::MIN).then(|| -lowest[0] as usize)?;
        let own = message
            .filter(|_| sender == self.rank())
            .map(|own| (0..self.count()).map(|to| (to, own.to_vec())));
        let received = self.deliver(&own.into_iter().flatten().collect::<Vec<_>>());
        Some((sender, received.into_iter().flat_map(|own| own.1).collect()))
    }

    /// Sends lists to some ranks, and returns those that are not empty of the ones sent here, in order of rank.
    pub fn deliver<T: Pod>(&self, lists: &[(usize, Vec<T>)]) -> Vec<(usize, Vec<T>)> {
        let mut lengths = vec![0; self.count()];
        lists.iter().for_each(|(rank, list)| lengths[*rank] = list.len() as u64);
        let coming = self.transpose(&lengths).into_iter().enumerate().filter(|own| own.1 > 0);
        self.exchange_lists(lists, coming.map(|(rank, length)| (rank, length as usize)))
    }

    /// The same, where the rank and length of each list that is `coming` are known.
    pub(crate) fn exchange_lists<T: Pod>(
        &self,
        lists: &[(usize, Vec<T>)],
        coming: impl Iterator<Item = (usize, usize)>,
    ) -> Vec<(usize, Vec<T>)> {
        let mut received: Vec<_> = coming.map(|(rank, length)| (rank, vec![T::zeroed(); length])).collect();
        let sends = lists.iter().filter(|own| !own.1.is_empty());
        let sends: Vec<_> = sends.map(|(rank, list)| (*rank, bytemuck::cast_slice(list))).collect();
        let receives = received.iter_mut().filter(|own| !own.1.is_empty());
        let mut receives: Vec<_> =
            receives.map(|(rank, list)| (*rank, bytemuck::cast_slice_mut(list))).collect();
        self.exchange(&sends, &mut receives);
        received
    }
}
