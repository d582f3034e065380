//! Conjugate gradients and GMRES.
//!
//! Each runs until its own estimate of the residual is small enough. The true residual then
//! decides, and the iteration starts again from there for as long as that helps.
//!
//! Residuals are measured with each row divided by its largest entry, or without a matrix by its diagonal.
//! Otherwise a penalty, or a stiff material, would hide every other row.

use crate::error::{SolveError, require, unprepared};
use crate::operator::{diagonal_of, find_residual, multiply};
use crate::system::check_vector;
use crate::vector::{in_range_of, update};
use crate::{Accuracy, LinearSolver, Operator, Preconditioner, System};

/// The length of GMRES's basis.
const RESTART: usize = 60;
/// Progress is first judged after so many iterations, and is too slow if it would take so many times those allowed.
const FIRST_LOOK: usize = 15;
const MARGIN: f64 = 3.0;
/// The steps say how large the error is only if each is below this share of the last.
const QUICK: f64 = 0.4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    ConjugateGradients,
    Gmres,
}

/// An iterative solver. By default it stops at a relative residual of 5e-11 in the maximum norm,
/// with all rows scaled alike, or where rounding allows no better, and fails after 2,000 iterations.
pub struct Krylov {
    method: Method,
    preconditioner: Box<dyn Preconditioner>,
    tolerance: f64,
    max_iterations: usize,
    /// Whether it fails as soon as its progress shows that those will not do.
    is_impatient: bool,
    iterations: usize,
    /// What each row is multiplied by, to make all alike.
    weights: Vec<f64>,
    /// The size of the largest row, or zero if that is not known.
    heaviest: f64,
    /// The estimated error, as a share of the solution, that is enough in this solve.
    error: f64,
}

impl Krylov {
    /// Conjugate gradients, for a symmetric positive definite matrix.
    pub fn cg(preconditioner: impl Preconditioner + 'static) -> Self {
        let preconditioner = Box::new(preconditioner);
        Krylov {
            method: Method::ConjugateGradients,
            preconditioner,
            tolerance: 5e-11,
            max_iterations: 2000,
            is_impatient: false,
            iterations: 0,
            weights: Vec::new(),
            heaviest: 0.0,
            error: 0.0,
        }
    }

    /// Restarted GMRES, for any matrix.
    pub fn gmres(preconditioner: impl Preconditioner + 'static) -> Self {
        Krylov { method: Method::Gmres, ..Self::cg(preconditioner) }
    }

    /// Sets the relative residual to reach.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Krylov { tolerance, ..self }
    }

    /// Sets the number of iterations after which it fails.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Krylov { max_iterations, ..self }
    }

    /// Chooses the method and the iterations that are worth taking, and gives up early if those will not do.
    pub(crate) fn suit(&mut self, is_definite: bool, worth: usize) {
        self.method = if is_definite { Method::ConjugateGradients } else { Method::Gmres };
        self.max_iterations = worth;
        self.is_impatient = true;
    }

    /// Given the size of the residual after each iteration so far, fails if `reduction` is out of reach.
    ///
    /// The rate over the later half is carried on, with a wide margin, since convergence tends to speed up.
    fn check_progress(&self, sizes: &[f64], reduction: f64) -> Result<(), SolveError> {
        if !self.is_impatient || sizes.len() <= FIRST_LOOK.max(self.max_iterations / 8).min(RESTART - 1) {
            return Ok(());
        }
        let least = |sizes: &[f64]| sizes.iter().copied().fold(f64::INFINITY, f64::min);
        let (halfway, now) = (least(&sizes[..=sizes.len() / 2]), least(sizes));
        let rate = (halfway / now).ln() / (sizes.len() / 2) as f64;
        if (now / sizes[0] / reduction).ln() <= rate * MARGIN * self.max_iterations as f64 {
            return Ok(());
        }
        Err(SolveError::Stalled {
            method: self.name(),
            iterations: self.iterations,
            residual: now / sizes[0],
        })
    }

    fn name(&self) -> &'static str {
        if self.method == Method::Gmres { "GMRES" } else { "CG" }
    }

    fn iterate(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>, SolveError> {
        self.iterations = 0;
        let sharing = operator.sharing();
        let (given, mut x, mut r) =
            (sharing.largest_product(rhs, &self.weights), vec![0.0; rhs.len()], rhs.to_vec());
        let (mut left, mut length, mut target) = (given, f64::INFINITY, tolerance * given);
        while left > target {
            // Working at unit size keeps squares in range, whatever the units of the problem.
            r.iter_mut().for_each(|r| *r /= left);
            let own = r.iter().zip(&self.weights).take(sharing.own_count(r.len()));
            let square = sharing.sum_of(own.map(|(r, weight)| (r * weight).powi(2)).sum());
            let before = std::mem::replace(&mut length, left * square.sqrt());
            let stalled = SolveError::Stalled {
                method: self.name(),
                iterations: self.iterations,
                residual: left / given,
            };
            if self.iterations >= self.max_iterations || length > 0.99 * before {
                return Err(stalled);
            }
            let (correction, is_enough) = match self.method {
                Method::ConjugateGradients => self.conjugate_gradients(operator, r, target / left)?,
                Method::Gmres => (self.gmres_cycle(operator, r, target / left)?, false),
            };
            update(&mut x, &correction, |x, correction| x + left * correction);
            if is_enough {
                break;
            }
            let (residual, terms) = self.residual(operator, rhs, &x).map_err(|_| stalled.clone())?;
            let rounding = 8.0 * f64::EPSILON * terms;
            // An answer so large that its rounding rivals the right-hand side means nothing.
            if rounding > 0.1 * given {
                return Err(stalled);
            }
            left = sharing.largest_product(&residual, &self.weights);
            r = residual;
            target = target.max(rounding.min(1e-6 * given));
        }
        Ok(x)
    }

    fn precondition(
        &mut self,
        operator: &dyn Operator,
        residual: &[f64],
        x: &mut [f64],
    ) -> Result<(), SolveError> {
        self.preconditioner.apply_operator(operator, residual, x)?;
        // Ranks may have rounded differently.
        operator.sharing().spread(x);
        Ok(())
    }

    /// The true residual, and the largest weighted sum of the sizes of a row's terms.
    fn residual(
        &self,
        operator: &dyn Operator,
        rhs: &[f64],
        x: &[f64],
    ) -> Result<(Vec<f64>, f64), SolveError> {
        let sharing = operator.sharing();
        if let Some(system) = operator.system() {
            let residual = system.residual(rhs, x)?;
            return Ok((residual.values, sharing.largest_product(&residual.scales, &self.weights)));
        }
        let mut residual = vec![0.0; x.len()];
        find_residual(operator, rhs, x, &mut residual);
        sharing.agree(check_vector(x.len(), &residual))?;
        // The weights make every diagonal entry the heaviest, and the rest of its row is about as large.
        Ok((residual, 2.0 * self.heaviest * sharing.largest(x)))
    }

    /// Each of these two returns a correction that shrinks the residual `r` by about `reduction`.
    ///
    /// This one stops sooner if the estimated error is enough, and says so.
    fn conjugate_gradients(
        &mut self,
        operator: &dyn Operator,
        mut r: Vec<f64>,
        reduction: f64,
    ) -> Result<(Vec<f64>, bool), SolveError> {
        let sharing = operator.sharing();
        let [mut x, mut direction, mut work] = [(); 3].map(|()| vec![0.0; r.len()]);
        let (target, mut previous) = (reduction * sharing.largest_product(&r, &self.weights), f64::INFINITY);
        let mut sizes = Vec::new();
        while self.iterations < self.max_iterations && sharing.largest_product(&r, &self.weights) > target {
            self.iterations += 1;
            self.precondition(operator, &r, &mut work)?;
            let energy = sharing.dot(&r, &work);
            sizes.push(energy.abs().sqrt());
            self.check_progress(&sizes, reduction)?;
            update(&mut direction, &work, |p, z| z + energy / previous * p);
            multiply(operator, &direction, &mut work);
            let step = energy / sharing.dot(&direction, &work);
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            update(&mut x, &direction, |x, p| x + step * p);
            update(&mut r, &work, |r, product| r - step * product);
            previous = energy;
            // While the steps shrink quickly, the error is about as large as the next.
            let rates = sizes.windows(2).rev().take(3).map(|pair| pair[1] / pair[0]);
            let rate =
                rates.reduce(f64::max).filter(|&rate| rate < QUICK && sizes.len() > 3 && self.error > 0.0);
            if rate.is_some_and(|rate| {
                rate * step * sharing.largest(&direction) <= self.error * sharing.largest(&x)
            }) {
                return Ok((x, true));
            }
        }
        Ok((x, false))
    }

    fn gmres_cycle(
        &mut self,
        operator: &dyn Operator,
        mut next: Vec<f64>,
        reduction: f64,
    ) -> Result<Vec<f64>, SolveError> {
        let sharing = operator.sharing();
        update(&mut next, &self.weights, |r, weight| r * weight);
        // The preconditioned vectors are kept, since rounding in a preconditioner makes it not quite linear.
        let (mut directions, mut length) = (Vec::new(), sharing.dot(&next, &next).sqrt());
        // The basis, the triangle that Givens rotations leave, and the rotated right-hand side.
        let (mut basis, mut triangle, mut rotations) =
            (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new(), Vec::new());
        let (mut rhs, target) = (vec![length], 0.2 * reduction * length);
        let mut sizes = vec![length];
        for k in 0..RESTART.min(self.max_iterations - self.iterations) {
            self.iterations += 1;
            basis.push(next.iter().map(|x| x / length).collect());
            directions.push(vec![0.0; next.len()]);
            update(&mut next, &self.weights, |r, weight| r / (length * weight));
            self.precondition(operator, &next, &mut directions[k])?;
            multiply(operator, &directions[k], &mut next);
            update(&mut next, &self.weights, |r, weight| r * weight);
            let project = |vector: &Vec<f64>| {
                let share = sharing.dot(&next, vector);
                update(&mut next, vector, |x, v| x - share * v);
                share
            };
            let mut column: Vec<_> = basis.iter().map(project).collect();
            length = sharing.dot(&next, &next).sqrt();
            for (j, &(cos, sin)) in rotations.iter().enumerate() {
                (column[j], column[j + 1]) =
                    (cos * column[j] + sin * column[j + 1], cos * column[j + 1] - sin * column[j]);
            }
            let radius = column[k].hypot(length);
            if !radius.is_normal() {
                break;
            }
            let (cos, sin): (f64, f64) = (column[k] / radius, length / radius);
            column[k] = radius;
            rotations.push((cos, sin));
            triangle.push(column);
            rhs.push(-sin * rhs[k]);
            rhs[k] *= cos;
            if rhs[k + 1].abs() <= target {
                break;
            }
            sizes.push(rhs[k + 1].abs());
            self.check_progress(&sizes, reduction)?;
        }
        next.fill(0.0);
        for (k, column) in triangle.iter().enumerate().rev() {
            let share = rhs[k] / column[k];
            (0..k).for_each(|j| rhs[j] -= share * column[j]);
            update(&mut next, &directions[k], |x, v| x + share * v);
        }
        Ok(next)
    }
}

impl LinearSolver for Krylov {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.prepare_operator(system)
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        self.solve_operator(system, rhs, Accuracy::Full)
    }

    fn solve_roughly(
        &mut self,
        system: &System,
        rhs: &[f64],
        reduction: f64,
    ) -> Result<Vec<f64>, SolveError> {
        self.solve_operator(system, rhs, Accuracy::Rough(reduction))
    }

    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        require(self.tolerance > 0.0 && self.tolerance < 1.0, || {
            format!("the tolerance {} is not between 0 and 1", self.tolerance)
        })?;
        require(operator.is_symmetric() || self.method == Method::Gmres, || {
            "conjugate gradients need a symmetric matrix; use GMRES".into()
        })?;
        self.weights = match operator.system() {
            Some(system) => system.row_sizes(),
            None => diagonal_of(operator).unwrap_or_else(|_| vec![0.0; operator.size()]),
        };
        let sharing = operator.sharing();
        sharing.merge(&mut self.weights, 1, |own, other| *own = own.max(other));
        let heaviest = sharing.largest(&self.weights);
        self.heaviest = heaviest;
        self.weights
            .iter_mut()
            .for_each(|size| *size = if *size != 0.0 { heaviest / size.abs() } else { 1.0 });
        self.preconditioner.prepare_operator(operator)
    }

    fn solve_operator(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        accuracy: Accuracy,
    ) -> Result<Vec<f64>, SolveError> {
        let sharing = operator.sharing();
        sharing.agree(check_vector(operator.size(), rhs))?;
        if self.weights.len() != rhs.len() {
            return Err(unprepared());
        }
        let tolerance = match accuracy {
            Accuracy::Full | Accuracy::Error(_) => self.tolerance,
            Accuracy::Rough(reduction) | Accuracy::Trial(reduction) => reduction.max(self.tolerance),
        };
        self.error = if let Accuracy::Error(share) = accuracy { share } else { 0.0 };
        in_range_of(sharing.largest(rhs), rhs, |rhs| self.iterate(operator, rhs, tolerance))
    }

    fn solve_transposed(&mut self, operator: &dyn Operator, rhs: &[f64]) -> Option<Vec<f64>> {
        operator.is_symmetric().then(|| self.solve_operator(operator, rhs, Accuracy::Error(1e-8)).ok())?
    }

    fn describe(&self) -> String {
        format!("{} with {}", self.name(), self.preconditioner.describe())
    }

    fn iterations(&self) -> Option<usize> {
        Some(self.iterations)
    }

    fn takes_shares(&self) -> bool {
        self.preconditioner.takes_shares()
    }
}
