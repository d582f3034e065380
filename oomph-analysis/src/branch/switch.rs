//! Setting out along the branch that crosses at a bifurcation.

use oomph_problem::{Problem, ProblemError};

use super::arc::{Arc, Direction, Station};
use crate::modes::Mode;

/// The amplitude of a mode at which its nonlinear terms match what a twentieth of the parameter's scale does to it.
///
/// That is about how large the new branch is by then, and no field need have a size to tell it from. It is zero
/// if rounding hides the match, as the stiff stretching of a thin ring does.
fn amplitude(arc: &Arc, problem: &mut Problem, at: &Station, mode: &Direction) -> Result<f64, ProblemError> {
    let mut residuals = |amplitude: f64, share: f64| {
        arc.go(problem, at, Some(&Direction { parameter: share * arc.span, ..mode.times(amplitude) }))?;
        problem.residuals().map(<[f64]>::to_vec)
    };
    let (here, there) = (residuals(0.0, 0.0)?, residuals(0.0, 0.05)?);
    for amplitude in (-45..=45).map(|power| 3f64.powi(-power)) {
        let (Ok(own), Ok(moved)) = (residuals(amplitude, 0.0), residuals(amplitude, 0.05)) else { continue };
        let largest =
            |term: &dyn Fn(usize) -> f64| (0..here.len()).map(|k| term(k).abs()).fold(0.0, f64::max);
        if largest(&|k| own[k] - here[k]) < largest(&|k| moved[k] - there[k] - own[k] + here[k]) {
            return Ok(amplitude);
        }
    }
    Ok(0.0)
}

/// The station of a bifurcation, with a tangent along its mode and across the old branch.
pub(super) fn turn(
    arc: &mut Arc,
    problem: &mut Problem,
    at: &Station,
    mode: &Mode,
) -> Result<Station, ProblemError> {
    let mut along = Direction { unknowns: mode.vector.iter().map(|own| own.re).collect(), parameter: 0.0 };
    let size = 4.0 * amplitude(arc, problem, at, &along)?;
    arc.go(problem, at, None)?;
    arc.widen(&along.times(size).unknowns, &at.state, problem.assemble()?.1);
    if !arc.dot(&along, &along).is_normal() {
        return Err(ProblemError::Invalid("no branch crosses here that the equations give a size to".into()));
    }
    let old = arc.unit(&at.tangent);
    // From a pitchfork's side branch, which sets out along the mode, the other is the one that changes the parameter.
    if arc.dot(&arc.unit(&along), &old).abs() > 0.999 {
        along = Direction { parameter: arc.span, ..along.times(0.0) };
    }
    let share = arc.dot(&along, &old);
    along.unknowns.iter_mut().zip(&old.unknowns).for_each(|(own, old)| *own -= share * old);
    along.parameter = -share * old.parameter;
    Ok(Station { tangent: arc.unit(&along), ..at.clone() })
}
