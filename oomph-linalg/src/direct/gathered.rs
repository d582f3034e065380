//! The direct solver for a system that may be shared: its first rank gathers the matrix, and factorises it alone.

use sprs::TriMatI;

use super::{Direct, Factorisation};
use crate::error::SolveError;
use crate::operator::system_of;
use crate::ranks::rows::Entry;
use crate::ranks::sharing::Sharing;
use crate::{Accuracy, Dissection, LinearSolver, Matrix, Operator, Origin, System};

/// [`Direct`], for a coarsest level or as a last resort.
#[derive(Default)]
pub(crate) struct Gathered {
    direct: Direct,
    whole: Option<Gathering>,
    /// The name of the last pattern that was gathered.
    pattern: Option<u64>,
}

/// The origin of a gathered matrix, with an order that all ranks have had a part in.
struct Ordered<'a> {
    dissection: Option<Dissection>,
    own: &'a dyn Origin,
}

impl Origin for Ordered<'_> {
    fn dissection(&self) -> Option<Dissection> {
        self.dissection.clone()
    }

    fn has_room_for(&self, bytes: f64) -> bool {
        self.own.has_room_for(bytes)
    }
}

/// What a system on several ranks needs.
struct Gathering {
    sharing: Sharing,
    /// The same unknowns, of which the first rank has all and the others only their own.
    on_first: Sharing,
    /// The sum of the parts, on the first rank.
    matrix: Option<Matrix>,
}

impl Gathering {
    /// Gives nothing unless there are several ranks.
    fn new(system: &System) -> Option<Self> {
        let sharing = system.sharing();
        let ranks = sharing.ranks().filter(|ranks| ranks.count() > 1)?;
        let (size, own) = (sharing.whole_count(0), sharing.own_count(0));
        let number = |row: u32| sharing.number(row as usize) as u32;
        let entries = system.matrix().iter();
        let entries =
            entries.map(|(&value, (row, column))| Entry { row: number(row), column: number(column), value });
        let received = ranks.deliver(&[(0, entries.collect())]);
        let is_first = ranks.rank() == 0;
        let matrix = is_first.then(|| {
            let mut sum = TriMatI::new((size, size));
            for Entry { row, column, value } in received.into_iter().flat_map(|own| own.1) {
                sum.add_triplet(row as usize, column as usize, value);
            }
            sum.to_csr()
        });
        let ghosts = if is_first { (own as u32..size as u32).collect() } else { Vec::new() };
        Some(Gathering {
            sharing: sharing.clone(),
            on_first: Sharing::new(ranks.clone(), sharing.starts(), ghosts),
            matrix,
        })
    }

    /// Has the first rank `solve` for the whole of a right-hand side.
    fn solve(
        &self,
        rhs: &[f64],
        solve: impl FnOnce(&Matrix, &[f64]) -> Result<Vec<f64>, SolveError>,
    ) -> Result<Vec<f64>, SolveError> {
        let own = self.sharing.own_count(0);
        let whole = self.on_first.with_ghosts(rhs[..own].to_vec());
        let solved = self.matrix.as_ref().map_or(Ok(vec![0.0; own]), |matrix| solve(matrix, &whole));
        Ok(self.sharing.with_ghosts(self.on_first.own_sums(self.sharing.agree(solved)?)))
    }
}

impl Gathered {
    /// Keeps only the analysis.
    pub fn free_factors(&mut self) {
        self.direct.free_factors();
        self.whole = None;
    }

    /// Solves without checking the answer, as a preconditioner may.
    pub fn apply(&self, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        match &self.whole {
            Some(whole) => whole.solve(rhs, |_, rhs| self.direct.apply(rhs)),
            None => self.direct.apply(rhs),
        }
    }
}

impl LinearSolver for Gathered {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.free_factors();
        self.whole = Gathering::new(system);
        let Some(Gathering { sharing, matrix, .. }) = &self.whole else { return self.direct.prepare(system) };
        let is_new = system.pattern().is_none() || self.pattern != system.pattern();
        let origin = Ordered {
            dissection: is_new.then(|| system.origin().dissection()).flatten(),
            own: system.origin(),
        };
        self.pattern = system.pattern();
        sharing.agree(matrix.iter().try_for_each(|matrix| {
            let whole = System::new(matrix)?.with_symmetry(system.is_symmetric()).with_origin(&origin);
            self.direct.prepare(&system.pattern().map_or(whole, |name| whole.with_pattern(name)))
        }))
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        self.solve_operator(system, rhs, Accuracy::Full)
    }

    fn solve_operator(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        accuracy: Accuracy,
    ) -> Result<Vec<f64>, SolveError> {
        let Some(whole) = &self.whole else { return self.direct.solve_operator(operator, rhs, accuracy) };
        system_of(operator)?;
        whole.solve(rhs, |matrix, rhs| self.direct.solve_operator(&System::new(matrix)?, rhs, accuracy))
    }

    fn solve_transposed(&mut self, operator: &dyn Operator, rhs: &[f64]) -> Option<Vec<f64>> {
        self.whole.is_none().then(|| self.direct.solve_transposed(operator, rhs))?
    }

    fn factorisation(&self) -> Option<Factorisation> {
        self.direct.factorisation().filter(|_| self.whole.is_none())
    }

    fn describe(&self) -> String {
        if self.whole.is_some() { "a factorisation on the first rank".into() } else { self.direct.describe() }
    }
}
