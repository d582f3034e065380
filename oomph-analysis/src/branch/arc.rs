//! Steps along a curve of solutions: its tangent, and Newton's method across that.
//!
//! Lengths take each field and the parameter relative to its own scale: at first what [`start`](super::start) finds, and
//! then that and how far it has come. So they depend on no unit, offset or mesh, nor on where the branch is going. The
//! parameter's column stays outside the Jacobian, and costs one more substitution.

use oomph_element::ElementError;
use oomph_linalg::unstable::{Sharing, Woodbury};
use oomph_linalg::{Direct, LinearSolver, Matrix, SolveError, System};
use oomph_problem::unstable::{Linearised, ProblemParts};
use oomph_problem::{Problem, ProblemError, Weighting};

use crate::difference::{central, differentiate};
use crate::parameter::Parameter;

/// The length of a correction that is small enough, and the most that may be taken.
const TOLERANCE: f64 = 1e-9;
const CORRECTIONS: usize = 8;
/// A field whose terms in its own equations are below this share of the others' is only their rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// A field's scale is at least these shares of how much it varies in space, and of its size.
const OF_SPREAD: f64 = 0.1;
const OF_SIZE: f64 = 1e-6;
/// It is also at least this share of the size at which it would match all terms in its equations, whose rounding it has.
const OF_TERMS: f64 = 1e-6;

/// The factors of a matrix with its border.
#[derive(Default)]
pub(super) struct Factors {
    direct: Direct,
    border: Option<Woodbury>,
}

impl Factors {
    pub fn prepare(&mut self, problem: &Problem, matrix: &Linearised) -> Result<(), ProblemError> {
        Ok(problem.with_origin(|origin| {
            let system = System::new(&matrix.matrix)?.with_symmetry(matrix.is_symmetric).with_origin(origin);
            self.direct.prepare(&system)?;
            self.border = matrix
                .border
                .prepare(&Sharing::default(), |rhs| self.direct.solve_roughly(&system, rhs, 0.0))?;
            Ok::<_, SolveError>(())
        })??)
    }

    /// Substitutes with no check: near a fold two solutions are large, and only their difference is accurate.
    pub fn solve(&mut self, matrix: &Linearised, rhs: &[f64]) -> Result<Vec<f64>, ProblemError> {
        let mut x = self.direct.solve_roughly(&System::new(&matrix.matrix)?, rhs, 0.0)?;
        self.border.iter().try_for_each(|border| border.correct(&mut x))?;
        Ok(x)
    }
}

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

    pub fn plus(&self, other: &Direction) -> Direction {
        Direction {
            unknowns: self.unknowns.iter().zip(&other.unknowns).map(|(a, b)| a + b).collect(),
            parameter: self.parameter + other.parameter,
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
    pub span: f64,
    /// Whether the residuals' derivatives by the parameter are known exactly, once that has been found out.
    is_transparent: Option<bool>,
    /// If not, the step that suits a difference near the present point.
    step: Option<f64>,
    /// How many times the tolerance the rounding of a field with a large offset may need.
    slack: f64,
    /// The place of each unknown in the state, and its field.
    pub places: Vec<usize>,
    fields: Vec<usize>,
    /// The scale of each field, and the weight of the square of each of its unknowns.
    pub scales: Vec<f64>,
    pub weights: Vec<f64>,
    factors: Factors,
}

pub(super) fn failure(reason: &str) -> ProblemError {
    ProblemError::NotConverged { reason: reason.into(), residuals: Vec::new() }
}

impl Arc {
    pub fn new(parameter: Parameter) -> Self {
        let (places, fields, scales, weights) = Default::default();
        Arc {
            parameter,
            span: 1.0,
            is_transparent: None,
            step: None,
            slack: 1.0,
            places,
            fields,
            scales,
            weights,
            factors: Factors::default(),
        }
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

    /// Adds the size of a `change` to the scale of each field, and weighs the fields at a `state` by its Jacobian.
    pub fn widen(&mut self, change: &[f64], state: &[f64], jacobian: &Matrix) {
        let values = || self.places.iter().map(|&place| state[place]);
        let mut ranges = vec![[f64::MAX, f64::MIN]; self.scales.len()];
        self.fields
            .iter()
            .zip(values())
            .for_each(|(&field, x)| ranges[field] = [ranges[field][0].min(x), ranges[field][1].max(x)]);
        let (sizes, changes) = (self.sizes(values()), self.sizes(change.iter().copied()));
        for (field, scale) in self.scales.iter_mut().enumerate() {
            *scale = (*scale + changes[field])
                .max(OF_SPREAD * (ranges[field][1] - ranges[field][0]))
                .max(OF_SIZE * sizes[field]);
        }
        let diagonal = self.sizes(jacobian.diag_iter().map(|entry| entry.copied().unwrap_or(0.0)));
        let size = |column: usize| self.scales[self.fields[column]].max(sizes[self.fields[column]]);
        let terms = self.sizes(
            jacobian
                .outer_iterator()
                .map(|row| row.iter().map(|(column, entry)| entry.abs() * size(column)).sum()),
        );
        for (field, scale) in self.scales.iter().enumerate() {
            // A constraint's multiplier, such as a pressure, has no terms of its own, and follows the other fields.
            let counts = diagonal[field] * scale > NEGLIGIBLE * terms[field];
            let count = self.fields.iter().filter(|&&own| own == field).count() as f64;
            let scale = scale.max(OF_TERMS * terms[field] / diagonal[field]);
            self.weights[field] = if counts { 1.0 / (scale * count.sqrt()) } else { 0.0 };
        }
        self.note_sizes(state);
    }

    /// Notes how large each field is beside its scale, at a new point.
    pub fn note_sizes(&mut self, state: &[f64]) {
        let sizes = self.sizes(self.places.iter().map(|&place| state[place]));
        let counted = (0..sizes.len()).filter(|&field| self.weights[field] > 0.0);
        self.slack = counted.map(|field| 1e-3 * sizes[field] / self.scales[field]).fold(1.0, f64::max);
        self.step = None;
    }

    pub fn dot(&self, a: &Direction, b: &Direction) -> f64 {
        let terms = self.fields.iter().zip(a.unknowns.iter().zip(&b.unknowns));
        let sum: f64 =
            terms.map(|(&field, (a, b))| (a * self.weights[field]) * (b * self.weights[field])).sum();
        sum + (a.parameter / self.span) * (b.parameter / self.span)
    }

    pub fn length(&self, direction: &Direction) -> f64 {
        self.dot(direction, direction).sqrt()
    }

    pub fn unit(&self, direction: &Direction) -> Direction {
        direction.times(self.length(direction).recip())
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

    /// The derivatives of the residuals by the parameter, at a state whose own are `here`.
    fn residual_derivatives(
        &mut self,
        problem: &mut Problem,
        parameter: f64,
        here: &[f64],
    ) -> Result<Vec<f64>, ProblemError> {
        if let Some(id) = self.parameter.id() {
            let is_transparent = self.is_transparent.map_or_else(|| problem.are_transparent(&[id]), Ok)?;
            if *self.is_transparent.insert(is_transparent) {
                return problem.residual_derivatives(id);
            }
        }
        let mut residuals_at = |value: f64| {
            self.parameter.set(problem, value)?;
            problem.residuals().map(<[f64]>::to_vec)
        };
        let derivatives = match self.step {
            Some(step) => central((parameter, here), step, &mut residuals_at).map(|found| found.0),
            None => differentiate(parameter, Some(1e-6 * self.span.min(parameter.abs())), &mut residuals_at)
                .and_then(|found| {
                    self.step = Some(found.step);
                    if found.has_converged() || found.first_change > 0.0 {
                        Ok(found.derivatives)
                    } else {
                        Err(ElementError::NotFinite { element: 0 }.into())
                    }
                }),
        };
        self.parameter.set(problem, parameter).and(derivatives)
    }

    /// At the problem's present state: Newton's step at a fixed parameter, the slope of the unknowns in the parameter,
    /// and the Jacobian.
    pub fn linearise(
        &mut self,
        problem: &mut Problem,
        parameter: f64,
    ) -> Result<(Direction, Direction, Linearised), ProblemError> {
        let jacobian = problem.linearise(Weighting::STIFFNESS)?;
        self.factors.prepare(problem, &jacobian)?;
        let derivatives = self.residual_derivatives(problem, parameter, &jacobian.residuals)?;
        if jacobian.residuals.len() != self.places.len() || derivatives.len() != self.places.len() {
            return Err(ProblemError::Invalid(
                "the parameter of a branch must not change which values are unknown".into(),
            ));
        }
        let step =
            Direction { unknowns: self.factors.solve(&jacobian, &jacobian.residuals)?, parameter: 0.0 };
        let slope = Direction { unknowns: self.factors.solve(&jacobian, &derivatives)?, parameter: -1.0 };
        Ok((step.times(-1.0), slope.times(-1.0), jacobian))
    }

    /// The straight way from one station to another.
    pub fn chord(&self, problem: &Problem, from: &Station, to: &Station) -> Result<Direction, ProblemError> {
        Ok(Direction {
            unknowns: problem.change_between(&from.state, &to.state)?,
            parameter: to.parameter - from.parameter,
        })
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
        // Near a singular Jacobian, corrections may only magnify rounding. The first point with no other residual then stands.
        let (mut last, mut exact) = (f64::INFINITY, None);
        for count in 1..=CORRECTIONS {
            let (mut change, slope, jacobian) =
                self.linearise(problem, parameter).map_err(|error| match error {
                    ProblemError::Solver(SolveError::Singular) => failure("reached a singular Jacobian"),
                    error => error,
                })?;
            let along = self.dot(&from.tangent, &slope);
            if exact.is_none() && self.is_rounding(&jacobian, problem.state()) {
                let tangent = self.unit(&slope).times(along.signum());
                exact = Some(Station { state: problem.state().to_vec(), parameter, tangent });
            }
            change.parameter = -self.dot(&from.tangent, &change) / along;
            change
                .unknowns
                .iter_mut()
                .zip(&slope.unknowns)
                .for_each(|(own, slope)| *own += change.parameter * slope);
            let (size, tolerance) = (self.length(&change), TOLERANCE * self.slack);
            if size.is_nan() || size > 1.0 || size > 0.7 * last && size > 100.0 * tolerance {
                break;
            }
            parameter = self.shift(problem, parameter, &change)?;
            // Corrections that are this small and no longer shrink are rounding error.
            if size <= tolerance || size > 0.7 * last {
                let tangent = self.unit(&slope).times(along.signum());
                return Ok((Station { state: problem.state().to_vec(), parameter, tangent }, count));
            }
            last = size;
        }
        let station = exact.ok_or_else(|| failure("did not come back to the branch"))?;
        self.go(problem, &station, None)?;
        Ok((station, 1))
    }

    /// Whether each residual is only the rounding of the terms of its field.
    fn is_rounding(&self, jacobian: &Linearised, state: &[f64]) -> bool {
        let term = |(column, entry): (usize, &f64)| (entry * state[self.places[column]]).abs();
        let mut terms = self.sizes(jacobian.matrix.outer_iterator().map(|row| row.iter().map(term).sum()));
        // A field that has no weight is itself only rounding, or follows the others.
        terms
            .iter_mut()
            .zip(&self.weights)
            .filter(|own| *own.1 == 0.0)
            .for_each(|own| *own.0 = f64::INFINITY);
        let residuals = self.sizes(jacobian.residuals.iter().copied());
        residuals
            .iter()
            .zip(terms)
            .all(|(residual, terms)| residual.is_finite() && *residual <= 16.0 * f64::EPSILON * terms)
    }
}
