//! Saving a run, and going on from it.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Problem;
use crate::error::ProblemError;
use crate::restart::{read_own, restore_file, save_file};

impl Problem {
    /// Writes a restart file. If that fails or is cut short, any earlier file stays whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), ProblemError> {
        self.save_with(path, &())
    }

    /// As [`save`](Self::save), with a state of your own, such as the parameters of the equations.
    ///
    /// That is stored with its types and names, so whatever serde writes can be read, and never as something else.
    pub fn save_with(&self, path: impl AsRef<Path>, own: &impl Serialize) -> Result<(), ProblemError> {
        save_file(&self.cx, &self.stepping, &self.solver.carried, path.as_ref(), own)
    }

    /// The state that [`save_with`](Self::save_with) was given, for a program that needs it to set the problem up.
    pub fn saved_state<T: DeserializeOwned>(path: impl AsRef<Path>) -> Result<T, ProblemError> {
        read_own(path.as_ref())
    }

    /// Goes on from a restart file, bit for bit. Set the problem up as it was for the saved run.
    ///
    /// Fails, changing nothing, if the file is damaged, of a newer version or from another problem.
    pub fn restore(&mut self, path: impl AsRef<Path>) -> Result<(), ProblemError> {
        self.restore_with(path)
    }

    /// As [`restore`](Self::restore), and returns the state that [`save_with`](Self::save_with) was given.
    pub fn restore_with<T: DeserializeOwned>(&mut self, path: impl AsRef<Path>) -> Result<T, ProblemError> {
        let (own, carried) = restore_file(self, path.as_ref())?;
        self.solver.set_carried(carried);
        Ok(own)
    }
}
