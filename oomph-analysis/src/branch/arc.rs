//! Steps along a curve of solutions: its tangent, and Newton's method across that.
//!
//! Lengths take each field relative to its own scale and the parameter relative to its way, so they do not depend on units
//! or on the mesh. The parameter's column stays outside the Jacobian, and costs one more substitution.

use oomph_linalg::{Direct, LinearSolver, Matrix, SolveError, System};
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError, Weighting};

use crate::parameter::Parameter;

/// The length of a correction that is small enough, and the most that may be taken.
const TOLERANCE: f64 = 1e-9;
const CORRECTIONS: usize = 8;
/// A field whose terms in its own equations are below this share of the others' is only their rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// A change of the unknowns and of the parameter.
#[derive(Clone)]
pub(super) struct Direction {
    pub unknowns: Vec<f64>,
    pub parameter: f64,
}

impl Direction {
    pub fn times(&self, factor: f64) -> Direction {
        Direction {
            unknowns: self.unknowns.iter().map(|own| factor * own).collect(),
            parameter: factor * self.parameter,
        }
    }
}

/// A solution: every value of the store, the parameter, and the direction in which the curve goes on.
#[derive(Clone)]
pub(super) struct Station {
    pub state: Vec<f64>,
    pub parameter: f64,
    pub tangent: Direction,
}

impl Station {
    /// The one that is a share of the straight way to another.
    pub fn towards(&self, other: &Station, share: f64) -> Station {
        let between = |a: f64, b: f64| a + share * (b - a);
        let all = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(&a, &b)| between(a, b)).collect();
        let tangent = Direction {
            unknowns: all(&self.tangent.unknowns, &other.tangent.unknowns),
            parameter: between(self.tangent.parameter, other.tangent.parameter),
        };
        Station {
            state: all(&self.state, &other.state),
            parameter: between(self.parameter, other.parameter),
            tangent,
        }
    }
}

pub(super) struct Arc {
    pub parameter: Parameter,
    /// The change of the parameter that has unit length.
    pub way: f64,
    /// The place of each unknown in the state, and its field.
    pub places: Vec<usize>,
    fields: Vec<usize>,
    /// The scale of each field, and the weight of the square of each of its unknowns.
    pub scales: Vec<f64>,
    pub weights: Vec<f64>,
    factors: Direct,
}

fn failure(reason: &str) -> ProblemError {
    ProblemError::NotConverged { reason: reason.into(), residuals: Vec::new() }
}

impl Arc {
    pub fn new(parameter: Parameter) -> Self {
        let (places, fields, scales, weights) = Default::default();
        Arc { parameter, way: 1.0, places, fields, scales, weights, factors: Direct::default() }
    }

    /// Takes in the problem's unknowns, which may be new ones.
    pub fn number(&mut self, problem: &mut Problem) -> Result<(), ProblemError> {
        self.places = problem.places()?;
        self.fields = problem.with_origin(|origin| origin.fields())?.unwrap_or_default();
        let count = self.fields.iter().max().map_or(0, |last| last + 1);
        self.scales.resize(count, 0.0);
        self.weights.resize(count, 0.0);
        Ok(())
    }

    /// The largest size of an entry in each field.
    fn sizes(&self, entries: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sizes = vec![0.0; self.scales.len()];
        self.fields.iter().zip(entries).for_each(|(&field, own)| sizes[field] = own.abs().max(sizes[field]));
        sizes
    }

    /// Lets the scale of each field be at least its size in a `change`, and weighs the fields by a Jacobian.
    pub fn widen(&mut self, change: impl Iterator<Item = f64>, jacobian: &Matrix) {
        self.scales =
            self.sizes(change).into_iter().zip(&self.scales).map(|(size, scale)| size.max(*scale)).collect();
        let diagonal = self.sizes(jacobian.diag_iter().map(|entry| entry.copied().unwrap_or(0.0)));
        let terms = self.sizes(jacobian.outer_iterator().map(|row| {
            row.iter().map(|(column, entry)| entry.abs() * self.scales[self.fields[column]]).sum()
        }));
        for (field, scale) in self.scales.iter().enumerate() {
            // A constraint's multiplier, such as a pressure, has no terms of its own, and follows the other fields.
            let counts = diagonal[field] * scale > NEGLIGIBLE * terms[field];
            let count = self.fields.iter().filter(|&&own| own == field).count() as f64;
            self.weights[field] = if counts { 1.0 / (scale * count.sqrt()) } else { 0.0 };
        }
    }

    pub fn dot(&self, a: &Direction, b: &Direction) -> f64 {
        let terms = self.fields.iter().zip(a.unknowns.iter().zip(&b.unknowns));
        let sum: f64 =
            terms.map(|(&field, (a, b))| (a * self.weights[field]) * (b * self.weights[field])).sum();
        sum + (a.parameter / self.way) * (b.parameter / self.way)
    }

    pub fn unit(&self, direction: &Direction) -> Direction {
        direction.times(self.dot(direction, direction).sqrt().recip())
    }

    /// Gives the problem the state and parameter of a station, moved by a change.
    pub fn go(
        &self,
        problem: &mut Problem,
        from: &Station,
        change: Option<&Direction>,
    ) -> Result<f64, ProblemError> {
        problem.state_mut().copy_from_slice(&from.state);
        match change {
            Some(change) => self.shift(problem, from.parameter, change),
            None => self.parameter.set(problem, from.parameter).map(|()| from.parameter),
        }
    }

    /// Adds a change to the problem's unknowns and to the `parameter`, which it returns.
    fn shift(&self, problem: &mut Problem, parameter: f64, change: &Direction) -> Result<f64, ProblemError> {
        let state = problem.state_mut();
        self.places.iter().zip(&change.unknowns).for_each(|(&place, own)| state[place] += own);
        self.parameter.set(problem, parameter + change.parameter).map(|()| parameter + change.parameter)
    }

    /// At the problem's present state: Newton's step at a fixed parameter, the slope of the unknowns in the parameter,
    /// and the Jacobian.
    pub fn linearise(
        &mut self,
        problem: &mut Problem,
        parameter: f64,
    ) -> Result<(Direction, Direction, Matrix), ProblemError> {
        let step = 1e-6 * parameter.abs().max(1e-3 * self.way);
        let mut residuals_at = |value: f64| {
            self.parameter.set(problem, value)?;
            problem.residuals().map(<[f64]>::to_vec)
        };
        let (above, below) = (residuals_at(parameter + step)?, residuals_at(parameter - step)?);
        let slopes: Vec<_> =
            above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * step)).collect();
        self.parameter.set(problem, parameter)?;
        let (residuals, jacobian, is_symmetric) = problem.linearise(Weighting::STIFFNESS)?;
        if residuals.len() != self.places.len() {
            return Err(ProblemError::Invalid(
                "the parameter of a branch must not change which values are unknown".into(),
            ));
        }
        let [step, slope] = problem.with_origin(|origin| {
            let system = System::new(&jacobian)?.with_symmetry(is_symmetric).with_origin(origin);
            self.factors.prepare(&system)?;
            // Near a fold both are large, and only their difference is accurate.
            let mut solve = |rhs: &[f64]| self.factors.solve_roughly(&system, rhs, 0.0);
            Ok::<_, SolveError>([solve(&residuals)?, solve(&slopes)?])
        })??;
        let [step, slope] = [(step, 0.0), (slope, -1.0)]
            .map(|(unknowns, parameter)| Direction { unknowns, parameter }.times(-1.0));
        Ok((step, slope, jacobian))
    }

    /// The solution that is this `length` from a station along its tangent, with the corrections that it took.
    ///
    /// The problem is left there. The tangent points the same way as the station's.
    pub fn reach(
        &mut self,
        problem: &mut Problem,
        from: &Station,
        length: f64,
    ) -> Result<(Station, usize), ProblemError> {
        let mut parameter = self.go(problem, from, Some(&from.tangent.times(length)))?;
        let mut last = f64::INFINITY;
        for count in 1..=CORRECTIONS {
            let (mut change, slope, _) = self.linearise(problem, parameter).map_err(|error| match error {
                ProblemError::Solver(SolveError::Singular) => failure("reached a singular Jacobian"),
                error => error,
            })?;
            let along = self.dot(&from.tangent, &slope);
            change.parameter = -self.dot(&from.tangent, &change) / along;
            change
                .unknowns
                .iter_mut()
                .zip(&slope.unknowns)
                .for_each(|(own, slope)| *own += change.parameter * slope);
            let size = self.dot(&change, &change).sqrt();
            if size.is_nan() || size > 1.0 || size > 0.7 * last && size > 100.0 * TOLERANCE {
                break;
            }
            parameter = self.shift(problem, parameter, &change)?;
            // Corrections that are this small and no longer shrink are rounding error.
            if size <= TOLERANCE || size > 0.7 * last {
                let tangent = self.unit(&slope).times(along.signum());
                return Ok((Station { state: problem.state().to_vec(), parameter, tangent }, count));
            }
            last = size;
        }
        Err(failure("did not come back to the branch"))
    }
}
