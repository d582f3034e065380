//! What a restart file needs beside the problem's state, for a branch to go on.

use oomph_linalg::Complex;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};
use serde::{Deserialize, Serialize};

use super::arc::{Direction, Station};
use super::{Branch, Critical, invalid};
use crate::modes::Mode;

const KINDS: [Critical; 3] = [Critical::Fold, Critical::Bifurcation, Critical::Hopf];

/// Where a branch has got to. Give it to `Problem::save_with`, and after a restart to [`Branch::resume`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bookmark(Version);

/// Another layout takes another variant.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Version {
    First(First),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct First {
    parameter: f64,
    tangent: (Vec<f64>, f64),
    /// Those of the fields, and their weights.
    scales: [Vec<f64>; 2],
    /// Where the branch was going, the whole way to there, and the length of the next step.
    pace: [f64; 3],
    growing: Vec<[f64; 2]>,
    /// The place of its kind among `KINDS`.
    critical: Option<usize>,
    /// The critical mode's λ followed by its amplitudes, and whether it is undamped.
    mode: Option<(Vec<[f64; 2]>, bool)>,
}

fn pairs<'a>(numbers: impl IntoIterator<Item = &'a Complex>) -> Vec<[f64; 2]> {
    numbers.into_iter().map(|own| [own.re, own.im]).collect()
}

fn numbers(pairs: &[[f64; 2]]) -> Vec<Complex> {
    pairs.iter().map(|&[re, im]| Complex::new(re, im)).collect()
}

impl Bookmark {
    /// The parameter's value.
    pub fn parameter(&self) -> f64 {
        let Version::First(saved) = &self.0;
        saved.parameter
    }

    /// What kind of critical point it is at, if any.
    pub fn critical(&self) -> Option<Critical> {
        let Version::First(saved) = &self.0;
        KINDS.get(saved.critical?).copied()
    }
}

impl Branch {
    pub(super) fn bookmark(
        &self,
        station: &Station,
        critical: Option<&(Critical, Option<Mode>)>,
    ) -> Bookmark {
        let mode = critical.and_then(|own| own.1.as_ref());
        Bookmark(Version::First(First {
            parameter: station.parameter,
            tangent: (station.tangent.unknowns.clone(), station.tangent.parameter),
            scales: [self.arc.scales.clone(), self.arc.weights.clone()],
            pace: [self.to, self.arc.way, self.length],
            growing: pairs(&self.growing),
            critical: critical.and_then(|own| KINDS.iter().position(|&kind| kind == own.0)),
            mode: mode.map(|own| (pairs([&own.value].into_iter().chain(&own.vector)), own.is_undamped)),
        }))
    }

    /// Takes up a bookmark, in a problem that has been restored to that point. Say first which modes to [watch](Self::watch).
    ///
    /// Fails if the problem has other unknowns.
    pub fn resume(&mut self, problem: &mut Problem, bookmark: &Bookmark) -> Result<&mut Self, ProblemError> {
        let Version::First(saved) = bookmark.0.clone();
        self.arc.parameter.set(problem, saved.parameter)?;
        self.arc.number(problem)?;
        let count = self.arc.places.len();
        if saved.tangent.0.len() != count
            || saved.scales.iter().any(|own| own.len() != self.arc.scales.len())
            || saved.mode.as_ref().is_some_and(|own| own.0.len() != 1 + count)
        {
            return Err(invalid("the bookmark is of a problem with other unknowns"));
        }
        [self.arc.scales, self.arc.weights] = saved.scales;
        [self.to, self.arc.way, self.length] = saved.pace;
        self.growing = numbers(&saved.growing);
        let mode = saved.mode.map(|(all, is_undamped)| Mode {
            value: numbers(&all)[0],
            vector: numbers(&all[1..]),
            is_undamped,
        });
        self.critical = bookmark.critical().map(|kind| (kind, mode));
        let tangent = Direction { unknowns: saved.tangent.0, parameter: saved.tangent.1 };
        let modes = if self.critical.is_some() { Vec::new() } else { self.modes(problem)? };
        self.last =
            Some((Station { state: problem.state().to_vec(), parameter: saved.parameter, tangent }, modes));
        Ok(self)
    }
}
