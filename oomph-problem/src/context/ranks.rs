//! The processes that share one problem.
//!
//! Every rank holds all meshes and values, and makes the same calls. Whatever only one might fail at, all then agree on.

use std::path::PathBuf;
use std::sync::Arc;

use oomph_element::{ElementError, Place};
use oomph_linalg::unstable::Communicator;
use serde::{Deserialize, Serialize};

use crate::error::{ProblemError, RestartFault};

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

/// The processes that share a problem; by default this one alone.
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
        self.on_each(|| if self.rank() == 0 { work() } else { Ok(()) })
    }

    /// Does `work` on every rank, such as writing its piece of a result. If it fails on one, this fails on all.
    pub fn on_each<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        &self,
        work: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        self.agree(work().map_err(|error| ProblemError::Hook(error.into()))).map_err(|error| match error {
            ProblemError::Hook(error) => error,
            error => error.into(),
        })
    }

    /// Whether there is MPI, even for one process.
    pub(crate) fn is_shared(&self) -> bool {
        self.0.is_some()
    }

    /// The greatest of a number over ranks.
    pub fn greatest_of(&self, number: f64) -> f64 {
        let mut numbers = [number];
        self.0.iter().for_each(|ranks| ranks.greatest(&mut numbers));
        numbers[0]
    }

    pub(crate) fn any(&self, own: bool) -> bool {
        self.greatest_of(f64::from(own)) > 0.0
    }

    /// Gives every rank the error of the lowest that has one.
    pub(crate) fn agree<T>(&self, result: Result<T, ProblemError>) -> Result<T, ProblemError> {
        let Some(ranks) = &self.0 else { return result };
        let own =
            result.as_ref().err().map(|error| postcard::to_stdvec(&Sent::new(error)).unwrap_or_default());
        let Some((rank, first)) = ranks.first(own.as_deref()) else { return result };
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
