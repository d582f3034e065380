//! A number that is wanted of a steady solution: its derivatives in parameters, and its error.
//!
//! 1. The goal's function runs once, and its readings are noted.
//! 2. It runs again with each reading changed in turn, which gives that one's weight.
//! 3. The slopes of the readings in the unknowns, so weighted, are the right-hand side for the transposed Jacobian.
//! 4. With that adjoint z, the goal G and the residuals R, the derivative in λ is that of G - z · R at fixed unknowns.

mod difference;
mod estimate;
mod gauge;
mod shares;

use oomph_mesh::unstable::Slopes;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

use self::difference::{Across, slope};
pub use self::estimate::Estimate;
pub use self::gauge::Gauge;
use crate::parameter::Parameter;

type Function<'a> = dyn Fn(&Gauge) -> Result<f64, ProblemError> + 'a;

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
        Goal { function: Box::new(function) }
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
        let readings = gauge.into_readings();
        let weight = |number: usize| {
            // Later readings are taken anew, since what they read may depend on this one.
            let with = |step: f64| {
                let mut given = readings[..=number].to_vec();
                given[number] += step;
                self.read(&Gauge::replaying(problem, &given))
            };
            slope(readings[number], |step| {
                let (above, below) = (with(step)?, with(-step)?);
                let change = (above - value).abs().max((below - value).abs());
                Ok(Across { difference: above - below, clarity: change / (f64::EPSILON * value.abs()) })
            })
        };
        let weights = (0..readings.len()).map(weight).collect::<Result<Vec<_>, ProblemError>>()?;
        let mut slopes = Slopes::new(problem.state().len());
        self.read(&Gauge::replaying(problem, &readings).adding(&weights, &moving, &mut slopes))?;
        Ok((value, slopes))
    }

    /// Solves the steady problem, and gives the goal's derivative in each parameter.
    ///
    /// That takes one transposed solve for all of them, and two residuals for each. Fails on several ranks.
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
            let adjoint = problem.adjoint(slopes)?;
            let weighted: Vec<_> =
                problem.terms()?.iter().zip(&adjoint).map(|(terms, z)| terms * z).collect();
            let rounding = f64::EPSILON * weighted.into_iter().fold(goal.abs(), f64::hypot);
            let (state, mut all) = (problem.state().to_vec(), Vec::new());
            for (parameter, value) in parameters.iter().zip(values) {
                let mut at = |value: f64| {
                    problem.state_mut().copy_from_slice(&state);
                    parameter.set(problem, value)?;
                    let residuals = problem.residuals()?.to_vec();
                    if residuals.len() != adjoint.len() {
                        return Err(ProblemError::Invalid(
                            "a parameter must not change which values are unknown".into(),
                        ));
                    }
                    Ok((self.value(problem)?, residuals))
                };
                let derivative = slope(value, |step| {
                    let (above, below) = (at(value + step)?, at(value - step)?);
                    let terms =
                        adjoint.iter().zip(above.1.iter().zip(&below.1)).map(|(z, (a, b))| z * (b - a));
                    let terms = terms.chain([above.0 - below.0]);
                    let change: f64 = terms.clone().map(f64::abs).sum();
                    Ok::<_, ProblemError>(Across { difference: terms.sum(), clarity: change / rounding })
                });
                problem.state_mut().copy_from_slice(&state);
                parameter.set(problem, value)?;
                all.push(derivative?);
            }
            Ok(all)
        })
    }
}
