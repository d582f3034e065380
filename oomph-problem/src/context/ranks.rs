//! Sharing one problem between processes.
//!
//! Every rank holds all meshes and values, and makes the same calls. Each assembles a run of the
//! elements, in their depth-first order. Residuals are summed over ranks, and a distributed solver
//! sums the Jacobians. Whatever only one rank might fail at, all then agree on.

use std::path::PathBuf;
use std::sync::Arc;

use oomph_element::{ElementError, Place};
use serde::{Deserialize, Serialize};

use crate::error::{ProblemError, RestartFault};

/// A group of processes that run one program. `oomph-mpi` provides one.
///
/// Every rank calls the last two methods together.
pub trait Communicator: Send + Sync + 'static {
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
    Restart(PathBuf, RestartFault, String),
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
            ProblemError::Restart { path, fault, reason } => {
                Sent::Restart(path.to_string_lossy().into_owned().into(), *fault, reason.clone())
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
            Sent::Restart(path, fault, reason) => ProblemError::Restart { path, fault, reason },
            Sent::Hook(message) => ProblemError::Hook(message.into()),
            Sent::Other(message) => ProblemError::Invalid(message),
        }
    }
}

/// The processes that share a problem; by default this one alone. MPI runs for as long as any clone lasts.
#[derive(Clone, Default)]
pub struct Ranks(pub(crate) Option<Arc<dyn Communicator>>);

impl Ranks {
    /// This process's number; 0 if it runs alone.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |ranks| ranks.rank())
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |ranks| ranks.count())
    }

    /// Does `work`, such as printing or writing a file, on rank 0 only. Every rank calls this together.
    ///
    /// If it fails, rank 0 gets its error, and the others get the message.
    pub fn on_first<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        &self,
        work: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let own =
            if self.rank() == 0 { work().map_err(|error| ProblemError::Hook(error.into())) } else { Ok(()) };
        self.agree(own).map_err(|error| match error {
            ProblemError::Hook(error) => error,
            error => error.into(),
        })
    }

    pub(crate) fn sum(&self, numbers: &mut [f64]) {
        if let Some(ranks) = &self.0 {
            ranks.sum(numbers);
        }
    }

    pub(crate) fn any(&self, own: bool) -> bool {
        let mut count = [f64::from(own)];
        self.sum(&mut count);
        count[0] > 0.0
    }

    /// Gives every rank the error of the lowest that has one.
    pub(crate) fn agree<T>(&self, result: Result<T, ProblemError>) -> Result<T, ProblemError> {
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
}
