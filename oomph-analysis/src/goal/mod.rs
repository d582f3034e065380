//! A number that is wanted of a steady solution: its derivatives in parameters, and its error.
//!
//! 1. The goal's function runs once, and its readings are noted.
//! 2. It runs again with each reading changed in turn, which gives that one's weight. A goal that is a formula knows
//!    its weights and slopes exactly.
//! 3. The slopes of the readings in the unknowns, so weighted, are the right-hand side for the transposed Jacobian.
//! 4. With that adjoint z, the goal G and the residuals R, the derivative in λ is that of G - z · R at fixed unknowns.
//!    One pass over the elements gives that of z · R in all the parameters.

mod estimate;
mod gauge;
mod shares;

use oomph_data::ValueId;
use oomph_mesh::unstable::Slopes;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

pub use self::estimate::Estimate;
pub use self::gauge::Gauge;
use crate::difference::differentiate;
use crate::parameter::Parameter;

/// A change that is so many times the rounding error, where a shorter step made none, is a jump.
const JUMP: f64 = 1e6;

type Function<'a> = dyn Fn(&Gauge) -> Result<f64, ProblemError> + 'a;

type Exact<'a> = dyn Fn(&Problem, &mut Slopes) -> Result<(), ProblemError> + 'a;

/// Any smooth function of integrals, point values and reactions.
///
/// ```
/// use oomph_analysis::{Goal, Parameter};
/// use oomph_element::QElement;
/// use oomph_mesh::{CoarseMesh, Mesh};
/// use oomph_poisson::Poisson;
/// use oomph_problem::Problem;
///
/// let mut problem = Problem::new();
/// let source = problem.store_mut().add_parameter(3.0);
/// let grid = CoarseMesh::grid([4], [1.0])?;
/// let rod = Mesh::new(problem.store_mut(), &grid, QElement::<1, 3>, Poisson::new(source))?;
/// let rod = problem.add_mesh(rod);
/// problem.dirichlet(rod, "all", |_, _| 0.0)?;
/// let (source, total) = (Parameter::of(&problem, source)?, Goal::new(|gauge| gauge.integrate(rod, |at| at.value(0))));
/// assert!((total.derivatives(&mut problem, &[source])?[0] + 1.0 / 12.0).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Goal<'a> {
    function: Box<Function<'a>>,
    exact: Option<Box<Exact<'a>>>,
}

impl std::fmt::Debug for Goal<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Goal").finish_non_exhaustive()
    }
}

/// Ends any run in time, and solves.
fn solve(problem: &mut Problem) -> Result<(), ProblemError> {
    problem.set_time(problem.time())?;
    problem.solve().map(drop)
}

impl<'a> Goal<'a> {
    /// The number that a function makes of its readings. It is called many times, and must take them in the same order.
    pub fn new(function: impl Fn(&Gauge) -> Result<f64, ProblemError> + 'a) -> Self {
        Goal { function: Box::new(function), exact: None }
    }

    /// Gives it a function that adds its exact slopes on a fixed mesh: in the values, and in the parameters.
    #[doc(hidden)]
    pub fn with_slopes(
        self,
        slopes: impl Fn(&Problem, &mut Slopes) -> Result<(), ProblemError> + 'a,
    ) -> Self {
        Goal { exact: Some(Box::new(slopes)), ..self }
    }

    /// Its value at the problem's present state. Fails unless that is finite.
    pub fn value(&self, problem: &Problem) -> Result<f64, ProblemError> {
        self.read(&Gauge::new(problem))
    }

    fn read(&self, gauge: &Gauge) -> Result<f64, ProblemError> {
        match (self.function)(gauge)? {
            value if value.is_finite() => Ok(value),
            value => Err(ProblemError::Invalid(format!("the goal is {value}"))),
        }
    }

    /// Its value, and its slopes in every value of the store.
    fn linearise(&self, problem: &mut Problem) -> Result<(f64, Slopes), ProblemError> {
        let moving = problem.moving_meshes()?;
        let gauge = Gauge::new(problem);
        let value = self.read(&gauge)?;
        let (readings, mut slopes) = (gauge.into_readings(), Slopes::new(problem.state().len()));
        if let Some(exact) = &self.exact {
            return exact(problem, &mut slopes).map(|()| (value, slopes));
        }
        let weight = |number: usize| {
            // Later readings are taken anew, since what they read may depend on this one.
            let with = |reading: f64| {
                let given = [&readings[..number], &[reading]].concat();
                self.read(&Gauge::replaying(problem, &given)).map(|value| vec![value])
            };
            differentiate(readings[number], None, with).map(|found| found.derivatives[0])
        };
        let weights = (0..readings.len()).map(weight).collect::<Result<Vec<_>, ProblemError>>()?;
        self.read(&Gauge::replaying(problem, &readings).adding(&weights, &moving, &mut slopes))?;
        Ok((value, slopes))
    }

    /// Solves the steady problem, and gives the goal's derivative in each parameter.
    ///
    /// That takes one transposed solve and one pass over the elements for all of them. Fails on several ranks, or if a
    /// parameter moves a jump in the equations, so that they have no derivative by it.
    pub fn derivatives(
        &self,
        problem: &mut Problem,
        parameters: &[Parameter],
    ) -> Result<Vec<f64>, ProblemError> {
        problem.transaction(|problem| {
            let values = parameters.iter().map(|own| own.value(problem)).collect::<Result<Vec<_>, _>>()?;
            parameters.iter().zip(&values).try_for_each(|(own, &value)| own.impose(problem, value))?;
            solve(problem)?;
            let (goal, slopes) = self.linearise(problem)?;
            let adjoint = problem.adjoint(slopes.clone())?;
            let switched = problem.switched_by()?;
            if let Some(place) =
                parameters.iter().position(|own| own.id().is_some_and(|id| switched.contains(&id)))
            {
                return Err(no_derivative(place));
            }
            let ids: Vec<_> = parameters.iter().filter_map(Parameter::id).collect();
            let all: Vec<f64> = if ids.len() == parameters.len() && problem.are_transparent(&ids)? {
                let implicit = problem.implicit_derivatives(&slopes, &adjoint, &ids)?;
                let explicit = ids.iter().map(|&id| self.explicit_derivative(problem, &slopes, id));
                explicit.zip(implicit).map(|(explicit, implicit)| Ok(explicit? + implicit)).collect()
            } else {
                self.by_differences(problem, (goal, &adjoint), parameters, &values)
            }?;
            match all.iter().position(|derivative: &f64| !derivative.is_finite()) {
                Some(place) => Err(ProblemError::Invalid(format!(
                    "the derivative by parameter {} is not finite here",
                    place + 1
                ))),
                None => Ok(all),
            }
        })
    }

    /// The derivative by a parameter, with every other value as it is.
    fn explicit_derivative(
        &self,
        problem: &mut Problem,
        slopes: &Slopes,
        id: ValueId,
    ) -> Result<f64, ProblemError> {
        let (value, place) = (problem.store().value(id)?, problem.store().slots().slot(id)?.index());
        if self.exact.is_some() {
            return Ok(slopes.of_parameters.get(&id).copied().unwrap_or(0.0));
        }
        let mut with = |value: f64| {
            problem.state_mut()[place] = value;
            self.value(problem).map(|goal| vec![goal])
        };
        // Most goals read no parameter themselves, which a few changes of any size show.
        let here = with(value)?;
        let is_unread = [1e-9, -1e-3, 0.5].iter().all(|share| {
            with(value + share * value.abs().max(f64::from(value == 0.0))).is_ok_and(|other| other == here)
        });
        let found = if is_unread {
            Ok(0.0)
        } else {
            differentiate(value, None, &mut with).map(|found| found.derivatives[0])
        };
        problem.state_mut()[place] = value;
        found
    }

    /// The derivatives of G - z · R, for parameters that may act through closures or the geometry.
    fn by_differences(
        &self,
        problem: &mut Problem,
        (goal, adjoint): (f64, &[f64]),
        parameters: &[Parameter],
        values: &[f64],
    ) -> Result<Vec<f64>, ProblemError> {
        let weighted = problem.terms()?.into_iter().zip(adjoint).map(|(terms, z)| (terms * z).abs());
        let rounding = f64::EPSILON * (goal.abs() + weighted.sum::<f64>());
        let (state, mut all) = (problem.state().to_vec(), Vec::new());
        for (parameter, &value) in parameters.iter().zip(values) {
            let terms = |value: f64| {
                problem.state_mut().copy_from_slice(&state);
                parameter.set(problem, value)?;
                let mut terms: Vec<_> =
                    problem.residuals()?.iter().zip(adjoint).map(|(residual, z)| -residual * z).collect();
                if problem.unknown_count()? != adjoint.len() {
                    return Err(ProblemError::Invalid(
                        "a parameter must not change which values are unknown".into(),
                    ));
                }
                terms.push(self.value(problem)?);
                Ok(terms)
            };
            let found = differentiate(value, None, terms);
            problem.state_mut().copy_from_slice(&state);
            parameter.set(problem, value)?;
            let found = found?;
            let is_abrupt = !found.has_converged() && found.first_change > JUMP * rounding;
            if is_abrupt {
                return Err(no_derivative(all.len()));
            }
            // Far off, on one side only, a change says nothing of the derivative here.
            let is_far =
                !found.has_converged() && found.first_change == 0.0 && found.step > 1e-6 * value.abs();
            all.push(if is_far { 0.0 } else { found.derivatives.iter().sum() });
        }
        Ok(all)
    }
}

fn no_derivative(place: usize) -> ProblemError {
    ProblemError::Invalid(format!(
        "parameter {} moves a jump in the equations or is at a kink, so they have no derivative by it; smooth the switch, as with tanh",
        place + 1
    ))
}
