//! The scale on which a branch first changes, in its parameter.
//!
//! It is the change of the parameter that, along the tangent, changes the Jacobian J by a given share: the spectral radius
//! of J⁻¹ ΔJ, which is 1 where J has become singular. It is shorter if the solution leaves the tangent by that share first.
//! Neither measure has units, and neither knows where the branch is going.

use oomph_problem::unstable::{Linearised, ProblemParts};
use oomph_problem::{Problem, ProblemError, Weighting};

use super::arc::{Arc, Direction, Factors, Station};

/// That share.
const CHANGE: f64 = 0.3;
/// The steps of the power method in each probe, which goes on from the vector of the last.
const POWERS: usize = 8;
const MOST_PROBES: usize = 40;

/// One matrix at the start, and the vector along which it changes most.
struct Probe {
    weighting: Weighting,
    matrix: Linearised,
    factors: Factors,
    vector: Vec<f64>,
}

impl Probe {
    fn new(problem: &mut Problem, weighting: Weighting) -> Result<Self, ProblemError> {
        let (matrix, mut factors) = (problem.linearise(weighting)?, Factors::default());
        factors.prepare(problem, &matrix)?;
        Ok(Probe { weighting, matrix, factors, vector: Vec::new() })
    }

    /// The spectral radius of A⁻¹ ΔA for a `changed` matrix.
    fn radius(&mut self, changed: &Linearised) -> Result<f64, ProblemError> {
        if changed.matrix == self.matrix.matrix {
            return Ok(0.0);
        }
        let mut x = std::mem::take(&mut self.vector);
        let powers = if x.is_empty() { 2 * POWERS } else { POWERS };
        x.extend((x.len()..changed.residuals.len()).map(|k| 0.5 + (0.618 * k as f64).fract()));
        let mut growth = 1.0;
        for power in 0..powers {
            let change: Vec<_> =
                changed.product(&x).iter().zip(self.matrix.product(&x)).map(|(a, b)| a - b).collect();
            x = self.factors.solve(&self.matrix, &change)?;
            let size = x.iter().fold(0.0, |size: f64, entry| size.max(entry.abs()));
            if !size.is_normal() {
                return Ok(size);
            }
            x.iter_mut().for_each(|entry| *entry /= size);
            // A pair of complex values makes the growth alternate, so the last four count.
            growth *= if power + 4 >= powers { size.powf(0.25) } else { 1.0 };
        }
        self.vector = x;
        Ok(growth)
    }
}

/// Gives an arc the scales for a `span` of the parameter, at a station whose tangent is the slope in the parameter.
pub(super) fn set_scales(arc: &mut Arc, at: &Station, span: f64, jacobian: &Linearised) {
    arc.span = span;
    arc.scales.fill(0.0);
    arc.widen(&at.tangent.times(span).unknowns, &at.state, &jacobian.matrix);
}

/// The size of that change, which is at most that of the whole `way`. Modes at these `rates` count too.
pub(super) fn first_change(
    arc: &mut Arc,
    problem: &mut Problem,
    at: &Station,
    way: f64,
    rates: [f64; 2],
) -> Result<f64, ProblemError> {
    let mut probes = vec![Probe::new(problem, Weighting::STIFFNESS)?];
    for rate in rates.into_iter().filter(|rate| rate.is_normal()) {
        probes.extend(Probe::new(problem, Weighting::Sum([1.0, rate, rate * rate])));
    }
    let mut measure = |size: f64| {
        set_scales(arc, at, size, &probes[0].matrix);
        arc.go(problem, at, Some(&at.tangent.times(size.copysign(way))))?;
        let mut largest = 0.0f64;
        for probe in &mut probes {
            let changed = problem.linearise(probe.weighting)?;
            largest = largest.max(probe.radius(&changed)?);
            if probe.weighting == Weighting::STIFFNESS {
                let unknowns = probe.factors.solve(&probe.matrix, &changed.residuals)?;
                largest = largest.max(arc.length(&Direction { unknowns, parameter: 0.0 }));
            }
        }
        Ok::<_, ProblemError>(largest)
    };
    // The secant method, on the logarithms of the size and of the measure over its aim.
    let (mut size, mut last) = (way.abs(), None::<[f64; 2]>);
    let mut bracket = [0.0, size];
    for _ in 0..MOST_PROBES {
        let excess = measure(size).map_or(f64::INFINITY, |found| (found / CHANGE).ln());
        if excess.abs() < 1e-6 || excess < 0.0 && size == way.abs() {
            break;
        }
        bracket[usize::from(excess.is_nan() || excess > 0.0)] = size;
        let order = last.map_or(1.0, |[earlier, other]| (excess - other) / (size / earlier).ln());
        last = Some([size, excess]);
        let next =
            size * (-excess / if order.is_finite() { order.max(0.2) } else { 1.0 }).exp().clamp(1e-3, 1e3);
        size = if bracket[0] < next && next < bracket[1] {
            next
        } else {
            (bracket[0].max(1e-4 * bracket[1]) * bracket[1]).sqrt()
        };
        if bracket[1] < (1.0 + 1e-6) * bracket[0] || size < 1e-12 * at.parameter.abs() {
            break;
        }
    }
    arc.go(problem, at, None)?;
    Ok(size)
}
