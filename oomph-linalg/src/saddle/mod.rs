//! Multigrid for saddle points, on all fields at once.
//!
//! Write the matrix as [F G; B C], where the second block is of the constraints, such as a pressure.
//!
//! 1. `unknowns` finds the constraints from the matrix, so no equation is known by name.
//! 2. `relaxation` smooths by a few minimal-residual steps, each with Braess and Sarazin's
//!    preconditioner: the same matrix with F replaced by a diagonal D.
//! 3. `coarsen` forms Galerkin products. A coarse space of equal order is not stable by itself, so C gains
//!    -B D⁻¹ G, which stands for the fine unknowns that were left out.
//! 4. Each coarse level takes a few minimal-residual steps with its own cycle, and the last is factorised.

mod blocks;
mod coarsen;
mod descent;
mod relaxation;
mod scaling;
mod unknowns;

use self::blocks::Blocks;
use self::coarsen::{Space, coarse_matrix};
use self::descent::descend;
use self::relaxation::Relaxation;
use self::unknowns::Unknowns;
use crate::error::{SolveError, require, unprepared};
use crate::multigrid::transfers::Transfers;
use crate::sparse::{Rows, with_transpose};
use crate::vector::update;
use crate::{Direct, LinearSolver, Matrix, Preconditioner, System};

/// A level with at most this many unknowns is factorised.
const COARSEST: usize = 1000;
/// So is one with at most this many, if it has no coarse space.
const STRANDED: usize = 8000;
/// The most steps that a coarse level takes, and the reduction of its residual that is enough.
const COARSE_STEPS: usize = 3;
const COARSE_REDUCTION: f64 = 0.1;

/// One multigrid cycle for a system with constraints, such as incompressible flow or rubber.
///
/// A field is a constraint's if its diagonal is zero, or small beside what it gets through a larger field.
/// The cycle is not linear, so it needs [`Krylov::gmres`](crate::Krylov::gmres).
#[derive(Default)]
pub struct SaddlePoint {
    given: Transfers,
    levels: Vec<Level>,
    coarsest: Direct,
}

struct Level {
    relaxation: Relaxation,
    /// The number of unknowns on the level above.
    size_above: usize,
    /// The prolongation and its transpose, if they come from aggregation.
    aggregated: Option<(Matrix, Matrix)>,
    coarse: Matrix,
}

/// What lies below a level.
#[derive(Clone, Copy)]
struct Below<'a> {
    given: &'a [(Matrix, Matrix)],
    coarsest: &'a Direct,
}

/// An approximate solution for `b`, on the first of the `levels`, whose `matrix` is given.
fn cycle(levels: &mut [Level], matrix: Rows, below: Below, b: &[f64]) -> Result<Vec<f64>, SolveError> {
    let Some((level, coarser)) = levels.split_first_mut() else { return below.coarsest.apply(b) };
    let (prolongation, restriction) =
        level.aggregated.as_ref().or(below.given.first()).ok_or_else(unprepared)?;
    let mut residual = b.to_vec();
    let mut x = level.relaxation.smooth(&mut residual)?;

    let mut restricted = vec![0.0; restriction.rows()];
    Rows::of(restriction).multiply(&residual, &mut restricted);
    let below = Below { given: below.given.get(1..).unwrap_or_default(), ..below };
    let correction = solve_coarse(coarser, Rows::of(&level.coarse), below, restricted)?;
    Rows::of(prolongation).multiply(&correction, &mut residual);
    update(&mut x, &residual, |x, correction| x + correction);

    matrix.find_residual(b, &x, &mut residual);
    update(&mut x, &level.relaxation.smooth(&mut residual)?, |x, correction| x + correction);
    Ok(x)
}

fn solve_coarse(
    levels: &mut [Level],
    matrix: Rows,
    below: Below,
    mut b: Vec<f64>,
) -> Result<Vec<f64>, SolveError> {
    let Some(level) = levels.first() else { return below.coarsest.apply(&b) };
    let weights = level.relaxation.weights.clone();
    // Small levels may take several steps, and still cost less than the one above.
    let steps = (level.size_above / (2 * b.len())).clamp(1, COARSE_STEPS);
    descend(&mut b, &weights, steps, COARSE_REDUCTION, |residual, product| {
        let direction = cycle(levels, matrix, below, residual)?;
        matrix.multiply(&direction, product);
        Ok(direction)
    })
}

impl SaddlePoint {
    /// Whether a system has constraints.
    pub(crate) fn suits(system: &System) -> bool {
        Unknowns::has_constraints(system)
    }
}

impl Preconditioner for SaddlePoint {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.levels.clear();
        self.given.renew(system);
        let mut unknowns = Unknowns::of(system)?;
        let mut last_size = 0;
        loop {
            let rows = self.levels.last().map_or(system.rows(), |level| Rows::of(&level.coarse));
            if rows.len() <= COARSEST {
                break;
            }
            let blocks = Blocks::new(rows, &unknowns)?;
            let is_first = self.levels.is_empty();
            let is_given = self.levels.iter().all(|level| level.aggregated.is_none());
            let given =
                self.given.all.get(self.levels.len()).filter(|own| is_given && own.0.rows() == rows.len());
            let kept = given.and_then(|_| self.given.kept[self.levels.len()].as_ref());
            let Some(Space { aggregated, coarse }) = Space::choose(rows, &unknowns, &blocks, kept, is_first)?
            else {
                require(rows.len() <= STRANDED, || {
                    "the constraints of this system have no coarse space; use the direct solver".into()
                })?;
                break;
            };
            let aggregated = aggregated.map(with_transpose);
            let matrix = coarse_matrix(
                rows,
                &unknowns,
                &blocks,
                aggregated.as_ref().or(given).ok_or_else(unprepared)?,
                &coarse,
            )?;
            let relaxation = Relaxation::new(rows, &unknowns, blocks)?;
            let size_above = std::mem::replace(&mut last_size, rows.len());
            self.levels.push(Level { relaxation, size_above, aggregated, coarse: matrix });
            unknowns = coarse;
        }
        match self.levels.last() {
            Some(level) => self.coarsest.prepare(&System::new(&level.coarse)?),
            None => self.coarsest.prepare(system),
        }
    }

    fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<(), SolveError> {
        let size = self.levels.first().map_or(system.size(), |level| level.relaxation.weights.len());
        if [residual.len(), correction.len(), system.size()] != [size; 3] {
            return Err(unprepared());
        }
        let below = Below { given: &self.given.all, coarsest: &self.coarsest };
        correction.copy_from_slice(&cycle(&mut self.levels, system.rows(), below, residual)?);
        Ok(())
    }

    fn describe(&self) -> String {
        format!("{}-level multigrid for saddle points", self.levels.len() + 1)
    }
}
