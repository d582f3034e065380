//! The points of a branch where its stability changes, and locating one again once it has moved a little.
//!
//! Each kind is a zero of a number that varies smoothly along the branch: the slope of the parameter, or the growth of one
//! mode. The secant method closes in on that zero, and the last stretch is interpolated. So nothing is solved at the point
//! itself, where the Jacobian may be singular.

use oomph_linalg::Complex;
use oomph_problem::{Problem, ProblemError};

use super::arc::{Arc, Station};
use crate::modes::{Matrices, Mode, Modes};

/// The length that is left to interpolate over. The error is about its square.
const CLOSE: f64 = 2e-5;
const MOST_TRIES: usize = 25;
/// Modes at neighbouring points are the same if the cosine between them is above this.
const ALIKE: f64 = 0.7;

/// A kind of point where the stability of a branch changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Critical {
    /// The parameter turns back.
    Fold,
    /// A mode that does not oscillate starts or stops growing, and another branch crosses, as at a pitchfork.
    Bifurcation,
    /// A mode that oscillates starts or stops growing.
    Hopf,
}

impl std::fmt::Display for Critical {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Critical::Fold => "fold",
            Critical::Bifurcation => "bifurcation",
            Critical::Hopf => "Hopf point",
        })
    }
}

/// A point near a critical one, with the mode that matters there unless that is a fold.
#[derive(Clone)]
pub(super) struct Sample {
    pub station: Station,
    pub mode: Option<Mode>,
}

impl Mode {
    /// The cosine between its vector and another's.
    fn likeness(&self, other: &Mode) -> f64 {
        let dot = |a: &Mode, b: &Mode| {
            a.vector.iter().zip(&b.vector).map(|(a, b)| a.conj() * b).sum::<Complex>().norm()
        };
        dot(self, other) / (dot(self, self) * dot(other, other)).sqrt()
    }

    /// The one among some that it has become, or was.
    pub(super) fn among<'a>(&self, others: &'a [Mode]) -> Option<&'a Mode> {
        let alike = others.iter().map(|other| (self.likeness(other), other)).filter(|own| own.0 > ALIKE);
        alike.max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
    }
}

impl Sample {
    fn test(&self) -> f64 {
        self.mode.as_ref().map_or(self.station.tangent.parameter, Mode::growth)
    }

    /// The one at a `length` along the tangent of a station. Its mode is that which was `like` one near `value`.
    pub fn at(
        arc: &mut Arc,
        problem: &mut Problem,
        (from, length): (&Station, f64),
        like: Option<(&Mode, Complex)>,
    ) -> Result<Sample, ProblemError> {
        let (station, _) = arc.reach(problem, from, length)?;
        let Some((like, value)) = like else { return Ok(Sample { station, mode: None }) };
        let matrices = Matrices::of(problem)?;
        for count in [1, 4] {
            if let Some(mode) =
                like.among(&Modes::new(count).near(value.re, value.im).find_in(problem, &matrices)?)
            {
                return Ok(Sample { station, mode: Some(mode.clone()) });
            }
        }
        Err(ProblemError::NotConverged { reason: "lost the critical mode".into(), residuals: Vec::new() })
    }
}

/// The critical point near two samples, each at a length along the tangent of a station. The problem is left there.
pub(super) fn locate(
    arc: &mut Arc,
    problem: &mut Problem,
    from: &Station,
    mut ends: [(f64, Sample); 2],
) -> Result<Sample, ProblemError> {
    for _ in 0..MOST_TRIES {
        ends.sort_by(|a, b| a.1.test().abs().total_cmp(&b.1.test().abs()));
        let [(near, best), (far, other)] = &ends;
        let share = best.test() / (best.test() - other.test());
        let (left, between) = (share * (far - near), |a: Complex, b: Complex| a + (b - a) * share);
        let value = best
            .mode
            .as_ref()
            .zip(other.mode.as_ref())
            .map(|(a, b)| Complex::new(0.0, between(a.value, b.value).im));
        let value = value.map(|own| {
            if best.mode.as_ref().is_some_and(|mode| mode.is_undamped) { Complex::ZERO } else { own }
        });
        if left.is_nan() || left.abs() > 1.0 {
            break;
        }
        if (left * (far - near)).abs() < CLOSE * CLOSE && left.abs() <= (far - near).abs().max(CLOSE) {
            let station = best.station.towards(&other.station, share);
            arc.go(problem, &station, None)?;
            let mode = best.mode.clone().zip(value).map(|(mode, value)| Mode { value, ..mode });
            return Ok(Sample { station, mode });
        }
        // The estimate may be exact, so the next sample stays a little beside it.
        let length = near + left + 0.25 * CLOSE * left.signum();
        ends[1] = (length, Sample::at(arc, problem, (from, length), best.mode.as_ref().zip(value))?);
    }
    Err(ProblemError::NotConverged {
        reason: "did not close in on the critical point".into(),
        residuals: Vec::new(),
    })
}
