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
    /// With the greatest change of the parameter in one step.
    Second(First, f64),
}

impl Version {
    fn first(&self) -> &First {
        let (Version::First(first) | Version::Second(first, _)) = self;
        first
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct First {
    parameter: f64,
    tangent: (Vec<f64>, f64),
    /// Those of the fields, and their weights.
    scales: [Vec<f64>; 2],
    /// Where the branch was going, the parameter's scale, and the length of the next step.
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
        self.0.first().parameter
    }

    /// What kind of critical point it is at, if any.
    pub fn critical(&self) -> Option<Critical> {
        KINDS.get(self.0.first().critical?).copied()
    }
}

impl Branch {
    pub(super) fn bookmark(
        &self,
        station: &Station,
        critical: Option<&(Critical, Option<Mode>)>,
    ) -> Bookmark {
        let mode = critical.and_then(|own| own.1.as_ref());
        let first = First {
            parameter: station.parameter,
            tangent: (station.tangent.unknowns.clone(), station.tangent.parameter),
            scales: [self.arc.scales.clone(), self.arc.weights.clone()],
            pace: [self.to, self.arc.span, self.length],
            growing: pairs(self.watch.growing.iter().flatten()),
            critical: critical.and_then(|own| KINDS.iter().position(|&kind| kind == own.0)),
            mode: mode.map(|own| (pairs([&own.value].into_iter().chain(&own.vector)), own.is_undamped)),
        };
        Bookmark(Version::Second(first, self.longest))
    }

    /// Takes up a bookmark, in a problem that has been restored to that point. Say first which modes to [watch](Self::watch).
    ///
    /// Fails if the problem has other unknowns.
    pub fn resume(&mut self, problem: &mut Problem, bookmark: &Bookmark) -> Result<&mut Self, ProblemError> {
        let saved = bookmark.0.first().clone();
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
        [self.to, self.arc.span, self.length] = saved.pace;
        self.longest = if let Version::Second(_, longest) = bookmark.0 { longest } else { f64::INFINITY };
        self.arc.note_sizes(problem.state());
        self.watch.growing = Some(numbers(&saved.growing));
        problem.residuals()?;
        let mode = saved
            .mode
            .map(|(all, is_undamped)| Mode::new(problem, numbers(&all)[0], numbers(&all[1..]), is_undamped))
            .transpose()?;
        self.critical = bookmark.critical().map(|kind| (kind, mode));
        let tangent = Direction { unknowns: saved.tangent.0, parameter: saved.tangent.1 };
        let modes = if self.critical.is_some() { Default::default() } else { self.watch.find(problem)? };
        self.last =
            Some((Station { state: problem.state().to_vec(), parameter: saved.parameter, tangent }, modes));
        Ok(self)
    }
}
