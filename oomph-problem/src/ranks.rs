//! Sharing one problem between processes.
//!
//! Every rank holds all meshes and values, and makes the same calls. Each assembles a run of the
//! elements, in their depth-first order. Residuals are summed over ranks, and a distributed solver
//! sums the Jacobians. Whatever only one rank might fail at, all then agree on.

use std::path::PathBuf;
use std::sync::Arc;

use oomph_element::{ElementError, Place};
use oomph_linalg::{Residual, System};
use serde::{Deserialize, Serialize};

use crate::assemble::Assembled;
use crate::numbering::{Labelled, Numbering};
use crate::{Problem, ProblemError};

/// A group of processes that run one program. `oomph-mpi` provides one.
///
/// Every rank calls the last two methods together.
#[doc(hidden)]
pub trait Ranks: Send + Sync + 'static {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn count(&self) -> usize;

    /// Replaces each number by its sum over ranks, with the same bits on all.
    fn sum(&self, numbers: &mut [f64]);

    /// The message of the lowest rank that has one, with that rank.
    fn first(&self, message: Option<Vec<u8>>) -> Option<(usize, Vec<u8>)>;
}

/// An error on its way to the other ranks. Those that callers act on keep their kind.
#[derive(Serialize, Deserialize)]
enum Sent {
    Inverted(usize, Vec<f64>),
    Coefficient(String, f64, Vec<f64>),
    NotFinite(usize),
    Restart(PathBuf, String),
    Hook(String),
    Other(String),
}

impl Sent {
    fn new(error: &ProblemError) -> Self {
        match error {
            ProblemError::Element(ElementError::Inverted { element, place }) => {
                Sent::Inverted(*element, place.coordinates().to_vec())
            }
            ProblemError::Element(ElementError::Coefficient { name, value, place }) => {
                Sent::Coefficient(name.clone(), *value, place.coordinates().to_vec())
            }
            ProblemError::Element(ElementError::NotFinite { element }) => Sent::NotFinite(*element),
            ProblemError::Restart { path, reason } => {
                Sent::Restart(path.to_string_lossy().into_owned().into(), reason.clone())
            }
            ProblemError::Hook(error) => Sent::Hook(error.to_string()),
            error => Sent::Other(error.to_string()),
        }
    }

    fn into_error(self) -> ProblemError {
        match self {
            Sent::Inverted(element, x) => ElementError::Inverted { element, place: Place::new(&x) }.into(),
            Sent::Coefficient(name, value, x) => {
                ElementError::Coefficient { name, value, place: Place::new(&x) }.into()
            }
            Sent::NotFinite(element) => ElementError::NotFinite { element }.into(),
            Sent::Restart(path, reason) => ProblemError::Restart { path, reason },
            Sent::Hook(message) => ProblemError::Hook(message.into()),
            Sent::Other(message) => ProblemError::Invalid(message),
        }
    }
}

/// The ranks of a problem. With none, each method does nothing.
#[derive(Clone, Default)]
pub(crate) struct Team(Option<Arc<dyn Ranks>>);

impl Team {
    pub fn sum(&self, numbers: &mut [f64]) {
        self.0.iter().for_each(|ranks| ranks.sum(numbers));
    }

    pub fn any(&self, own: bool) -> bool {
        let mut count = [f64::from(own)];
        self.sum(&mut count);
        count[0] > 0.0
    }

    /// Gives every rank the error of the lowest that has one.
    pub fn agree<T>(&self, result: Result<T, ProblemError>) -> Result<T, ProblemError> {
        let Some(ranks) = &self.0 else { return result };
        let own =
            result.as_ref().err().map(|error| postcard::to_stdvec(&Sent::new(error)).unwrap_or_default());
        let Some((rank, first)) = ranks.first(own.clone()) else { return result };
        let error = postcard::from_bytes(&first)
            .map_or_else(|_| ProblemError::Invalid(format!("rank {rank} failed")), Sent::into_error);
        // Ranks must go on alike, so they keep their own error only if all have the same.
        if self.any(own != Some(first))
            && !matches!((&result, &error), (Err(ProblemError::Hook(_)), ProblemError::Hook(_)))
        {
            Err(error)
        } else {
            result
        }
    }

    /// The negative of the whole Jacobian times `x`, and the sizes of that product's terms.
    pub fn product(&self, assembled: &Assembled, x: &[f64]) -> Result<Residual, ProblemError> {
        let mut product = System::new(assembled.jacobian()?)?.residual(&vec![0.0; x.len()], x)?;
        self.sum(&mut product.values);
        self.sum(&mut product.scales);
        Ok(product)
    }

    /// Cuts the meshes' `elements` into equal runs. Each rank owns the rows that its run reaches first.
    pub fn share_out(&self, numbering: &mut Numbering, blocks: &[Labelled], elements: usize) {
        let Some(ranks) = &self.0 else { return };
        let (rank, count, size) = (ranks.rank(), ranks.count(), numbering.slots.len());
        // For each block, the end of the elements of the ranks before this one.
        let ends = |rank: usize| -> Vec<usize> {
            let end = |(labelled, range): (&Labelled, &std::ops::Range<usize>)| {
                range.start
                    + (0..range.len())
                        .take_while(|&k| (labelled.place)(k) * count < rank * elements.max(1))
                        .count()
            };
            blocks.iter().zip(&numbering.blocks).map(end).collect()
        };
        let first_row = |rank: usize| {
            let reached = numbering
                .blocks
                .iter()
                .zip(ends(rank))
                .flat_map(|(range, end)| numbering.all_unknowns(range.start..end));
            // Where the numbering does not follow the elements, no rank gets much more than its share.
            let (first, even) = (reached.max().map_or(0, |&row| row as usize + 1), size * rank / count);
            if rank == count { size } else { first.min(even + size / (2 * count)) }
        };
        let own = ends(rank).into_iter().zip(ends(rank + 1)).map(|(start, end)| start..end).collect();
        (numbering.own_rows, numbering.own) = (Some(first_row(rank)..first_row(rank + 1)), own);
    }
}

impl Problem {
    /// Shares assembly between ranks, which must all make the same calls from now on.
    ///
    /// The problem then needs a distributed linear solver. `oomph-mpi` sets both.
    #[doc(hidden)]
    pub fn set_ranks(&mut self, ranks: Arc<dyn Ranks>) {
        self.team = Team(Some(ranks));
        self.edition += 1;
    }

    /// This process's number among the ranks; 0 if it runs alone.
    pub fn rank(&self) -> usize {
        self.team.0.as_ref().map_or(0, |ranks| ranks.rank())
    }

    /// The number of ranks; 1 if it runs alone.
    pub fn rank_count(&self) -> usize {
        self.team.0.as_ref().map_or(1, |ranks| ranks.count())
    }

    /// Does `work`, such as printing or writing a file, on rank 0 only. If it fails, this fails on all.
    pub fn on_first_rank<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        &self,
        work: impl FnOnce(&Problem) -> Result<(), E>,
    ) -> Result<(), ProblemError> {
        self.team.agree(if self.rank() == 0 {
            work(self).map_err(|error| ProblemError::Hook(error.into()))
        } else {
            Ok(())
        })
    }
}
