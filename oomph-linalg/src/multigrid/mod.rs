//! The multigrid V-cycle.
//!
//! Coarse spaces come from the system's origin, and from aggregation where those run out while
//! still large. Coarse matrices are Galerkin products, so any equations and hanging nodes need no
//! code of their own. On ranks, algebraic multigrid takes the place of aggregation.

pub(crate) mod aggregation;
mod bundled;
mod lines;
mod local;
pub(crate) mod segmented;
pub(crate) mod smoother;
pub(crate) mod transfers;

use oomph_machine::threads;

use crate::Operator;
use crate::direct::gathered::Gathered;
use crate::error::{SolveError, require, unprepared};
use crate::multigrid::aggregation::Motions;
use crate::multigrid::lines::Lines;
use crate::multigrid::local::Local;
use crate::multigrid::smoother::Smoother;
use crate::multigrid::transfers::{Transfer, Transfers, restrict};
use crate::operator::{find_residual, system_of, whole_size};
use crate::preconditioner::inverse_diagonal;
use crate::ranks::algebraic::Algebraic;
use crate::ranks::sharing::Sharing;
use crate::sparse::{Rows, galerkin, with_transpose};
use crate::vector::update;
use crate::{LinearSolver, Matrix, Preconditioner, System};

/// A level with at most this many unknowns is factorised.
const COARSEST: usize = 1000;
/// A level with no coarser mesh is aggregated if it has more unknowns than this.
const AGGREGATE_FROM: usize = 5000;
/// A matrix whose diagonal varies by more than this factor needs its residuals in full precision.
const CONTRAST: f64 = 1e4;

/// One V-cycle with a direct solve on the coarsest level, for elliptic problems.
///
/// An [`Operator`] without a matrix must give its diagonal and its first coarse matrix, and have no thin cells.
#[derive(Default)]
pub struct Multigrid {
    transfers: Transfers,
    levels: Vec<Level>,
    coarsest: Coarsest,
    /// Whether residuals come from the matrices themselves. The smoother's rounded copies lose the soft modes
    /// of a slender solid, or of a stiff part within a soft one.
    is_exact: bool,
    is_matrix_free: bool,
}

/// What solves the last level.
#[derive(Default)]
struct Coarsest {
    direct: Gathered,
    /// This takes its place on a large one that ranks share.
    algebraic: Option<Algebraic>,
}

struct Level {
    smoother: Smoother,
    local: Option<Local>,
    /// The prolongation and its transpose, if they come from aggregation.
    aggregated: Option<(Matrix, Matrix)>,
    /// The next level's matrix, if residuals need that.
    coarse: Option<Matrix>,
    /// How ranks share this level and the next.
    sharings: [Sharing; 2],
}

/// What lies below a level.
#[derive(Clone, Copy)]
struct Below<'a> {
    transfers: &'a [Transfer],
    coarsest: &'a Coarsest,
    is_exact: bool,
}

/// Overwrites `x` with an approximate solution for `b`, on the first of the `levels`. Its `operator` is given unless
/// the smoother has all that is needed of it.
fn cycle(
    levels: &mut [Level],
    operator: Option<&dyn Operator>,
    below: Below,
    b: &[f64],
    x: &mut [f64],
) -> Result<(), SolveError> {
    let Some((level, coarser)) = levels.split_first_mut() else {
        let Coarsest { direct, algebraic } = below.coarsest;
        let solution = algebraic.as_ref().map_or_else(|| direct.apply(b), |own| Ok(own.apply(b)))?;
        update(x, &solution, |_, x| x);
        return Ok(());
    };
    let Level { smoother, local, aggregated, coarse, sharings } = level;
    let (prolongation, restriction) =
        aggregated.as_ref().or(below.transfers.first()).ok_or_else(unprepared)?;
    let coarse = coarse.as_ref().map(System::new).transpose()?.map(|own| own.with_sharing(&sharings[1]));
    // Replaces a residual by its coarse correction.
    let mut descend = |vector: &mut [f64]| {
        let residual = restrict(restriction, sharings.each_ref(), vector);
        let mut correction = vec![0.0; residual.len()];
        let below = Below { transfers: below.transfers.get(1..).unwrap_or_default(), ..below };
        cycle(coarser, coarse.as_ref().map(|own| own as &dyn Operator), below, &residual, &mut correction)?;
        Rows::of(prolongation).multiply(&correction, vector);
        Ok(())
    };
    let mut correct = |vector: &mut [f64]| match local {
        Some(local) => local.around(vector, &mut descend),
        None => descend(vector),
    };
    let Some(operator) = operator.filter(|_| below.is_exact) else {
        return smoother.around(operator, b, x, correct);
    };
    let mut work = vec![0.0; x.len()];
    update(x, b, |_, b| b);
    smoother.apply(operator, x);
    find_residual(operator, b, x, &mut work);
    correct(&mut work)?;
    update(x, &work, |x, correction| x + correction);
    find_residual(operator, b, x, &mut work);
    smoother.apply(operator, &mut work);
    update(x, &work, |x, correction| x + correction);
    Ok(())
}

/// What a level needs of its own operator alone.
type Smoothing = Result<(Smoother, Option<Local>), SolveError>;

fn smoothing(operator: &dyn Operator, may_have_lines: bool, distorted: Vec<usize>) -> Smoothing {
    if operator.sharing().is_shared() {
        return Ok((Smoother::new(operator, may_have_lines)?, None));
    }
    let (smoother, local) =
        threads::join(|| Smoother::new(operator, may_have_lines), || Local::new(operator, distorted));
    Ok((smoother?, local))
}

impl Multigrid {
    /// The distorted unknowns of the next level: the operator's own, or those that the last level's are made from.
    fn distorted(&self, operator: &dyn Operator) -> Vec<usize> {
        let Some(finer) = self.levels.last() else {
            return if operator.is_symmetric() { operator.distorted() } else { Vec::new() };
        };
        let transfer = finer.aggregated.as_ref().or(self.transfers.all.get(self.levels.len() - 1));
        let Some((local, (prolongation, _))) = finer.local.as_ref().zip(transfer) else { return Vec::new() };
        local
            .unknowns
            .iter()
            .flat_map(|&row| Rows::of(prolongation).entries(row))
            .map(|entry| entry.0)
            .collect()
    }

    /// The smoother of the next level, whose operator this is, with the next matrix if there is a coarser space.
    fn coarsen(
        &mut self,
        operator: &dyn Operator,
        may_have_lines: bool,
        motions: &mut Option<Motions>,
        ready: Option<Smoothing>,
    ) -> Result<Option<(Level, Matrix)>, SolveError> {
        let (depth, system) = (self.levels.len(), operator.system());
        let (given, sharings) =
            (self.transfers.all.get(depth), [operator.sharing(), self.transfers.sharing(depth)]);
        require(given.is_none_or(|(own, _)| own.is_csr() && own.rows() == operator.size()), || {
            "a prolongation does not fit its level".into()
        })?;
        let mut free_coarse = None;
        if system.is_none() {
            let coarse = given
                .and_then(|own| operator.coarsened(&own.0).filter(|coarse| coarse.cols() == own.0.cols()));
            let coarse = free_coarse.insert(sharings[0].agree(coarse.ok_or(SolveError::NeedsMatrix))?);
            let coarse = System::new(coarse)?.with_sharing(sharings[1]);
            // Lines are found in a matrix, and the coarse one shows whether there would be any.
            if may_have_lines && Lines::are_needed(&coarse, &inverse_diagonal(&coarse)?) {
                return Err(SolveError::NeedsMatrix);
            }
        }
        let (smoother, local) =
            ready.unwrap_or_else(|| smoothing(operator, may_have_lines, self.distorted(operator)))?;
        let Smoother { inverse_diagonal, radius, lines, .. } = &smoother;
        if depth == 0 {
            let most = sharings[0].largest(inverse_diagonal);
            let has_contrast = inverse_diagonal.iter().any(|inverse| CONTRAST * inverse.abs() < most);
            self.is_exact |= lines.is_some() || sharings[0].any(has_contrast);
        }
        let aggregated;
        (aggregated, *motions) = match (system.filter(|_| given.is_none()), motions.take()) {
            (None, own) => {
                let own = own.filter(|own| own.len() >= sharings[0].own_count(operator.size()));
                (None, own.zip(self.transfers.kept[depth].as_ref()).map(|(own, kept)| own.select(kept)))
            }
            (Some(system), Some(own)) => {
                aggregation::of_motions(&system, inverse_diagonal, *radius, &own)?.unzip()
            }
            (Some(system), None) => (aggregation::prolongation(&system, inverse_diagonal, *radius)?, None),
        };
        let aggregated = aggregated.map(|own| with_transpose(own.matrix));
        let coarse = match (system, given.or(aggregated.as_ref())) {
            (Some(system), Some((prolongation, restriction))) => {
                Some(sharings[0].agree(galerkin(restriction, system.rows(), prolongation))?)
            }
            _ => free_coarse,
        };

        let sharings = sharings.map(Sharing::clone);
        Ok(coarse.map(|coarse| (Level { smoother, local, aggregated, coarse: None, sharings }, coarse)))
    }

    /// Prepares for the `last` level beneath an operator.
    fn prepare_coarsest(
        &mut self,
        operator: &dyn Operator,
        last: &dyn Operator,
        motions: Option<&Motions>,
    ) -> Result<(), SolveError> {
        let system = system_of(last)?.with_symmetry(operator.is_symmetric());
        if !operator.sharing().is_shared() || whole_size(last) <= COARSEST {
            return self.coarsest.direct.prepare(&system);
        }
        let mut components = operator.origin().components().unwrap_or_else(|| vec![0; operator.size()]);
        for kept in &self.transfers.kept[..self.levels.len()] {
            let kept = operator.sharing().agree(kept.as_ref().ok_or_else(unprepared))?;
            components = kept.iter().map(|&row| components[row]).collect();
        }
        let dimension = operator.origin().dimension().unwrap_or(0);
        self.coarsest.algebraic = Some(Algebraic::new(&system, &components, motions, dimension)?);
        Ok(())
    }
}

impl Preconditioner for Multigrid {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.prepare_operator(system)
    }

    fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<(), SolveError> {
        self.apply_operator(system, residual, correction)
    }

    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        self.levels.clear();
        self.coarsest.algebraic = None;
        let (mut matrix, mut motions) = (None::<Matrix>, Motions::of(operator));
        self.is_exact = motions.is_some();
        self.is_matrix_free = operator.system().is_none();
        let is_scalar = operator.is_symmetric() && motions.is_none();
        let distorted = (operator.size() > AGGREGATE_FROM).then(|| self.distorted(operator));
        // Ranks must send their messages in one order.
        let is_shared = operator.sharing().is_shared();
        let (renewed, mut ready) = if is_shared {
            (self.transfers.renew(operator), None)
        } else {
            threads::join(
                || self.transfers.renew(operator),
                || distorted.map(|own| smoothing(operator, is_scalar, own)),
            )
        };
        renewed?;
        loop {
            let sharing = self.levels.last().map_or(operator.sharing(), |level| &level.sharings[1]).clone();
            let coarse = matrix.as_ref().map(System::new).transpose()?.map(|own| own.with_sharing(&sharing));
            let own = coarse.as_ref().map_or(operator, |own| own);
            let is_given = self.levels.len() < self.transfers.all.len();
            let is_small = whole_size(own) <= if is_given { COARSEST } else { AGGREGATE_FROM };
            if is_small && own.system().is_some() || is_shared && !is_given {
                return self.prepare_coarsest(operator, own, motions.as_ref());
            }
            let has_lines =
                operator.is_symmetric() && motions.is_none() && (self.is_exact || self.levels.is_empty());
            let Some((level, coarse)) = self.coarsen(own, has_lines, &mut motions, ready.take())? else {
                return self.prepare_coarsest(operator, own, None);
            };
            if let (own, Some(finer)) =
                (matrix.replace(coarse), self.levels.last_mut().filter(|_| self.is_exact))
            {
                finer.coarse = own;
            }
            self.levels.push(level);
        }
    }

    fn apply_operator(
        &mut self,
        operator: &dyn Operator,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<(), SolveError> {
        if self.levels.first().is_some_and(|level| {
            [residual.len(), correction.len(), operator.size()] != [level.smoother.inverse_diagonal.len(); 3]
        }) {
            return Err(unprepared());
        }
        let below =
            Below { transfers: &self.transfers.all, coarsest: &self.coarsest, is_exact: self.is_exact };
        cycle(&mut self.levels, Some(operator), below, residual, correction)
    }

    fn describe(&self) -> String {
        format!(
            "{}-level multigrid{}{}",
            self.levels.len() + 1,
            if self.coarsest.algebraic.is_some() { " over BoomerAMG" } else { "" },
            if self.is_matrix_free { ", without a matrix" } else { "" }
        )
    }

    fn takes_shares(&self) -> bool {
        true
    }
}
