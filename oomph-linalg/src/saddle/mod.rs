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
use crate::direct::gathered::Gathered;
use crate::error::{SolveError, require, unprepared};
use crate::multigrid::transfers::{Transfer, Transfers, restrict};
use crate::operator::{find_residual, multiply, whole_size};
use crate::ranks::sharing::Sharing;
use crate::sparse::{Rows, from_sorted, with_transpose};
use crate::vector::update;
use crate::{LinearSolver, Matrix, Preconditioner, System};

/// A level with at most this many unknowns is factorised.
const COARSEST: usize = 1000;
/// So is one with at most this many, if it has no coarse space, and some more for each rank's last aggregate.
const STRANDED: usize = 8000;
const STRANDED_EACH: usize = 10;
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
    coarsest: Gathered,
}

struct Level {
    relaxation: Relaxation,
    /// The number of its unknowns on all ranks, and that of the level above.
    size: usize,
    size_above: usize,
    coarse: Coarse,
}

/// The space beneath a level.
struct Coarse {
    /// The prolongation and its transpose, unless those that were given serve.
    transfer: Option<Transfer>,
    is_given: bool,
    matrix: Matrix,
    sharing: Sharing,
}

impl Coarse {
    fn system(&self) -> Result<System<'_>, SolveError> {
        Ok(System::new(&self.matrix)?.with_sharing(&self.sharing))
    }
}

/// What lies below a level.
#[derive(Clone, Copy)]
struct Below<'a> {
    given: &'a [Transfer],
    coarsest: &'a Gathered,
}

/// An approximate solution for `b`, on the first of the `levels`, whose `system` is given.
fn cycle(levels: &mut [Level], system: &System, below: Below, b: &[f64]) -> Result<Vec<f64>, SolveError> {
    let Some((level, coarser)) = levels.split_first_mut() else { return below.coarsest.apply(b) };
    let mut residual = b.to_vec();
    let mut x = level.relaxation.smooth(&mut residual)?;

    let coarse = &level.coarse;
    let (prolongation, restriction) =
        coarse.transfer.as_ref().or(below.given.first()).ok_or_else(unprepared)?;
    let restricted = restrict(restriction, [system.sharing(), &coarse.sharing], &mut residual);
    let below = Below { given: below.given.get(1..).unwrap_or_default(), ..below };
    let correction = solve_coarse(coarser, &coarse.system()?, below, restricted)?;
    Rows::of(prolongation).multiply(&correction, &mut residual);
    update(&mut x, &residual, |x, correction| x + correction);

    find_residual(system, b, &x, &mut residual);
    update(&mut x, &level.relaxation.smooth(&mut residual)?, |x, correction| x + correction);
    Ok(x)
}

fn solve_coarse(
    levels: &mut [Level],
    system: &System,
    below: Below,
    mut b: Vec<f64>,
) -> Result<Vec<f64>, SolveError> {
    let Some(level) = levels.first() else { return below.coarsest.apply(&b) };
    let weights = level.relaxation.weights.clone();
    // Small levels may take several steps, and still cost less than the one above.
    let steps = (level.size_above / (2 * level.size)).clamp(1, COARSE_STEPS);
    descend(system.sharing(), &mut b, &weights, steps, COARSE_REDUCTION, |residual, product| {
        let direction = cycle(levels, system, below, residual)?;
        multiply(system, &direction, product);
        Ok(direction)
    })
}

impl SaddlePoint {
    /// Whether a system has constraints.
    pub(crate) fn suits(system: &System) -> bool {
        Unknowns::has_constraints(system)
    }

    /// The next level, with its unknowns, beneath the last one so far, whose `system` this is.
    fn coarsen(
        &self,
        system: &System,
        unknowns: &Unknowns,
        blocks: &Blocks,
    ) -> Result<Option<(Coarse, Unknowns)>, SolveError> {
        let (rows, depth) = (system.rows(), self.levels.len());
        let given = self.levels.iter().all(|level| level.coarse.is_given).then_some((&self.given, depth));
        let Some(Space { prolongation, is_given, coarse }) = Space::choose(rows, unknowns, blocks, given)?
        else {
            return Ok(None);
        };
        // Only on ranks has it rows beyond this level's, which the cycle does not want.
        let (own, wide) = match prolongation {
            Some(wide) if wide.rows() > rows.len() => {
                let own = from_sorted(wide.cols(), (0..rows.len()).map(|row| Rows::of(&wide).entries(row)))?;
                (Some(own), Some(wide))
            }
            own => (own, None),
        };
        let transfer = own.map(with_transpose);
        let used = transfer.as_ref().or(self.given.all.get(depth)).ok_or_else(unprepared)?;
        let matrix = coarse_matrix(rows, unknowns, blocks, used, wide.as_ref().unwrap_or(&used.0), &coarse);
        let matrix = system.sharing().agree(matrix)?;
        Ok(Some((Coarse { transfer, is_given, matrix, sharing: coarse.sharing.clone() }, coarse)))
    }
}

impl Preconditioner for SaddlePoint {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.levels.clear();
        self.given.renew(system)?;
        let mut unknowns = Unknowns::of(system)?;
        loop {
            let last = self.levels.last().map_or(Ok(*system), |level| level.coarse.system())?;
            let size = whole_size(&last);
            if size <= COARSEST {
                return self.coarsest.prepare(&last);
            }
            let blocks = Blocks::new(last.rows(), &unknowns)?;
            let Some((coarse, next)) = self.coarsen(&last, &unknowns, &blocks)? else {
                require(size <= STRANDED + STRANDED_EACH * (last.sharing().rank_count() - 1), || {
                    "the constraints of this system have no coarse space; use the direct solver".into()
                })?;
                return self.coarsest.prepare(&last);
            };
            let relaxation = Relaxation::new(last.rows(), &unknowns, blocks)?;
            let size_above = self.levels.last().map_or(0, |level| level.size);
            self.levels.push(Level { relaxation, size, size_above, coarse });
            unknowns = next;
        }
    }

    fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<(), SolveError> {
        let size = self.levels.first().map_or(system.size(), |level| level.relaxation.weights.len());
        if [residual.len(), correction.len(), system.size()] != [size; 3] {
            return Err(unprepared());
        }
        let below = Below { given: &self.given.all, coarsest: &self.coarsest };
        correction.copy_from_slice(&cycle(&mut self.levels, system, below, residual)?);
        Ok(())
    }

    fn describe(&self) -> String {
        format!("{}-level multigrid for saddle points", self.levels.len() + 1)
    }

    fn takes_shares(&self) -> bool {
        true
    }
}
