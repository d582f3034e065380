//! The eigenvalues λ of (K + λ C + λ² M) x = 0 that are nearest to a given one.
//!
//! Shifting and inverting makes those the largest of a linear map, which `arnoldi` finds. With two matrices that map acts
//! on x, and its variable is λ or λ². With three it acts on x and λ x. Entries that C and M do not read are left out of
//! its vectors, and come back with one more product.

mod arnoldi;
mod shifted;

use std::cell::Cell;

use self::arnoldi::{Arnoldi, Map, dot};
use self::shifted::{Shifted, Term};
use crate::System;
use crate::border::Border;
use crate::error::{SolveError, require};

/// A complex number, as `num-complex` has it.
pub type Complex = faer::c64;

/// An eigenvalue within this share of the matrices' own scale is zero, for all that rounding can tell.
const ROUNDING: f64 = 1e-14;
/// The shift moves away if the eigenvalues that are wanted differ in their distance from it by more than this.
const SPREAD: f64 = 1e5;
/// An eigenvalue is infinite if it is so many times further away than that scale.
const INFINITE: f64 = 1e6;
/// The most that a pair may miss its equation by, beside the terms of that.
const RESIDUAL: f64 = 1e-7;

/// A search for growing modes takes so many steps at each of at most so many shifts.
const GLANCE: usize = 24;
const MOST_SHIFTS: usize = 8;

fn is_used(term: &Term) -> bool {
    term.system.matrix().data().iter().any(|&entry| entry != 0.0)
}

/// An eigenvalue with its vector, whose largest entry among those that C or M read is 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenpair {
    /// λ. Its imaginary part is not negative.
    pub value: Complex,
    /// x.
    pub vector: Vec<Complex>,
}

/// The eigenproblem (K + λ C + λ² M) x = 0, for real matrices of one pattern. C and M may be singular.
///
/// ```
/// use oomph_linalg::{Complex, Matrix, Pencil, System};
///
/// let diagonal = |entries: [f64; 2]| Matrix::new((2, 2), vec![0, 1, 2], vec![0, 1], entries.to_vec());
/// let (stiffness, mass) = (diagonal([18.0, 4.0]), diagonal([2.0, 1.0]));
/// let pencil = Pencil::new(System::new(&stiffness)?).with_mass(System::new(&mass)?);
/// let found = pencil.nearest(1, Complex::ZERO)?;
/// assert!((found[0].value - Complex::new(0.0, 2.0)).norm() < 1e-12);
/// # Ok::<(), oomph_linalg::SolveError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Pencil<'a> {
    stiffness: Term<'a>,
    damping: Option<Term<'a>>,
    mass: Option<Term<'a>>,
}

/// The map for one shift.
struct Inverted<'a> {
    /// The matrices that go with each power of the variable, from the first.
    later: &'a [Term<'a>],
    /// Whether that variable is λ².
    is_squared: bool,
    near: Complex,
    count: usize,
    shift: Complex,
    factors: Shifted,
    /// The weight of each entry in the inner product, unless the map is symmetric. It is zero if the entry is left out.
    weights: &'a [f64],
    is_symmetric: bool,
    /// A size of the variable that is typical of the matrices, and of λ where the map acts on λ x too.
    scale: f64,
    rate: f64,
    /// How far the shift should move, once that is known.
    better: Cell<Option<f64>>,
}

impl Inverted<'_> {
    /// The whole of the first half of the map's product.
    fn solve(&self, vector: &[Complex]) -> Result<Vec<Complex>, SolveError> {
        let (x, y) = vector.split_at(self.weights.len());
        let mut rhs = self.later[0].product(x);
        if let Some(mass) = self.later.get(1) {
            let sum: Vec<_> = x.iter().zip(y).map(|(x, y)| self.shift * x + y * self.rate).collect();
            rhs.iter_mut().zip(mass.product(&sum)).for_each(|(rhs, term)| *rhs += term);
        }
        rhs.iter_mut().for_each(|own| *own = -*own);
        self.factors.solve(&rhs)
    }

    /// The values of λ that an eigenvalue of the map stands for, apart from conjugates.
    fn values_of(&self, inverted: Complex) -> Vec<Complex> {
        let distance = inverted.inv();
        let mut own = self.shift + distance;
        if !distance.is_finite() || distance.norm() > INFINITE * (self.scale + self.shift.norm()) {
            return Vec::new();
        }
        if own.im.abs() <= 1e-8 * distance.norm() + ROUNDING * self.scale {
            own.im = 0.0;
        }
        match own {
            _ if own.norm() <= ROUNDING * self.scale => vec![Complex::ZERO],
            _ if !self.is_squared => [own].into_iter().filter(|own| own.im >= 0.0).collect(),
            Complex { re, im: 0.0 } if re < 0.0 => vec![Complex::new(0.0, (-re).sqrt())],
            _ => [own.sqrt(), -own.sqrt()].into_iter().filter(|own| own.im >= 0.0).collect(),
        }
    }

    /// The nearest values of λ, each with the place of its eigenvalue of the map.
    fn nearest(&self, values: impl Iterator<Item = Complex>) -> Vec<(usize, Complex)> {
        let all = values
            .enumerate()
            .flat_map(|(index, own)| self.values_of(own).into_iter().map(move |own| (index, own)));
        let mut all: Vec<_> = all.collect();
        all.sort_by(|a, b| (a.1 - self.near).norm().total_cmp(&(b.1 - self.near).norm()));
        all.truncate(self.count);
        all
    }
}

impl Map for Inverted<'_> {
    fn apply(&self, vector: &[Complex]) -> Result<Vec<Complex>, SolveError> {
        let mut found = self.solve(vector)?;
        if self.later.len() == 2 {
            let rates: Vec<_> =
                vector.iter().zip(&found).map(|(x, found)| (x + self.shift * found) / self.rate).collect();
            found.extend(rates);
        }
        let left_out = found.iter_mut().zip(self.weights.iter().cycle()).filter(|own| *own.1 == 0.0);
        left_out.for_each(|own| *own.0 = Complex::ZERO);
        Ok(found)
    }

    fn weigh(&self, x: &[Complex]) -> Vec<Complex> {
        if self.is_symmetric {
            return self.later[0].product(x);
        }
        x.iter().zip(self.weights.iter().cycle()).map(|(x, weight)| x * weight).collect()
    }

    fn wanted(&self, values: &[Complex]) -> Result<usize, SolveError> {
        let nearest = self.nearest(values.iter().copied());
        let Some(&(_, last)) = nearest.get(self.count - 1) else { return Ok(values.len() + 1) };
        // Any λ as near as the last is within this distance of the shift.
        let (reach, aim) =
            ((last - self.near).norm(), if self.is_squared { self.near * self.near } else { self.near });
        let radius = reach * if self.is_squared { reach + 2.0 * self.near.norm() } else { 1.0 }
            + (self.shift - aim).norm();
        let within = values.iter().take_while(|own| own.norm() * radius >= 1.0 - 1e-8).count();
        let wanted = nearest.iter().map(|own| own.0 + 1).fold(within, usize::max);
        if values[0].norm() > SPREAD * values[wanted - 1].norm() {
            self.better.set(Some(100.0 / (SPREAD * values[wanted - 1].norm())));
            return Err(SolveError::Singular);
        }
        Ok(wanted)
    }
}

impl<'a> Pencil<'a> {
    /// One with K, whose origin gives the order of elimination.
    pub fn new(stiffness: System<'a>) -> Self {
        Pencil { stiffness: Term { system: stiffness, border: None }, damping: None, mass: None }
    }

    /// Gives it C.
    pub fn with_damping(self, damping: System<'a>) -> Self {
        Pencil { damping: Some(Term { system: damping, border: None }), ..self }
    }

    /// Gives it M.
    pub fn with_mass(self, mass: System<'a>) -> Self {
        Pencil { mass: Some(Term { system: mass, border: None }), ..self }
    }

    /// Adds a border to each of K, C and M that it has by now.
    #[doc(hidden)]
    pub fn with_borders(mut self, borders: impl IntoIterator<Item = &'a Border>) -> Self {
        for (term, border) in
            [Some(&mut self.stiffness), self.damping.as_mut(), self.mass.as_mut()].into_iter().zip(borders)
        {
            term.into_iter().for_each(|term| term.border = Some(border));
        }
        self
    }

    /// C and M, unless they are zero.
    fn later(&self) -> Vec<Term<'a>> {
        [self.damping, self.mass].into_iter().flatten().filter(is_used).collect()
    }

    /// The size of λ at which rounding the matrices' entries could move it to zero.
    #[doc(hidden)]
    pub fn rounding(&self) -> f64 {
        let later = self.later();
        let scale = if later.is_empty() { 0.0 } else { measure(self.stiffness, &later).1 };
        if self.mass.as_ref().is_some_and(is_used) {
            (ROUNDING * scale.powi(later.len() as i32)).sqrt()
        } else {
            ROUNDING * scale
        }
    }

    /// Rough values of λ that grow, and are further from zero than a `radius`.
    ///
    /// It looks around shifts that rise tenfold up to the matrices' own scale. That finds those which stand apart from the
    /// others, and is no proof that there are no more.
    #[doc(hidden)]
    pub fn growing_beyond(&self, radius: f64) -> Result<Vec<Complex>, SolveError> {
        let (later, mut all) = (self.later(), Vec::<Complex>::new());
        if later.is_empty() || !radius.is_normal() {
            return Ok(all);
        }
        let is_squared = !self.damping.as_ref().is_some_and(is_used);
        let (weights, scale) = measure(self.stiffness, &later);
        let first = if is_squared { radius * radius } else { radius };
        let shifts = std::iter::successors(Some(3.0 * first), |&shift| {
            Some(10.0 * shift).filter(|&next| next < 10.0 * scale)
        });
        for shift in shifts.take(MOST_SHIFTS).map(Complex::from) {
            let Ok(factors) = self.shifted(&later, shift) else { continue };
            let (rate, better) = (shift.norm(), Cell::new(None));
            let map = Inverted {
                later: &later,
                is_squared,
                near: shift,
                count: 1,
                shift,
                factors,
                weights: &weights,
                is_symmetric: false,
                scale,
                rate,
                better,
            };
            let found =
                Arnoldi::new(&map, later.len() * weights.len(), false).glance(GLANCE).unwrap_or_default();
            for value in found.into_iter().flat_map(|inverted| map.values_of(inverted)) {
                let is_new = all.iter().all(|known| (known - value).norm() > 1e-2 * value.norm());
                if is_new && value.re > 1e-3 * value.norm() && value.norm() > radius {
                    all.push(value);
                }
            }
        }
        Ok(all)
    }

    fn shifted(&self, later: &[Term], shift: Complex) -> Result<Shifted, SolveError> {
        let all = [self.stiffness].into_iter().chain(later.iter().copied());
        Shifted::new(&[Complex::ONE, shift, shift * shift].into_iter().zip(all).collect::<Vec<_>>())
    }

    /// Fails unless a pair satisfies its equation, with all rows scaled alike.
    fn check(&self, Eigenpair { value, vector }: &Eigenpair) -> Result<(), SolveError> {
        let terms = [Some(self.stiffness), self.damping, self.mass].into_iter().zip([
            Complex::ONE,
            *value,
            value * value,
        ]);
        let terms: Vec<_> = terms
            .filter_map(|(own, factor)| Some((own?.system.rows(), factor, own?.product(vector))))
            .collect();
        let (mut misfit, mut size) = (0.0, 0.0);
        let lengths: Vec<_> = vector.iter().map(|own| own.l1_norm()).collect();
        for row in 0..vector.len() {
            let (mut sum, mut sizes, mut entries) = (Complex::ZERO, 0.0, f64::MIN_POSITIVE);
            for (rows, factor, product) in &terms {
                sum += factor * product[row];
                for (column, entry) in rows.entries(row) {
                    sizes += factor.l1_norm() * entry.abs() * lengths[column];
                    entries += factor.l1_norm() * entry.abs();
                }
            }
            (misfit, size) = (f64::max(misfit, sum.l1_norm() / entries), f64::max(size, sizes / entries));
        }
        if misfit <= RESIDUAL * size {
            return Ok(());
        }
        Err(SolveError::NoModes(format!("that at {value:.6e} misses its equation by {:.0e}", misfit / size)))
    }

    /// The `count` finite eigenvalues that are nearest to one, the nearest first.
    ///
    /// A conjugate pair counts once, and a repeated value as often as it occurs. Without C, a zero counts once for each
    /// of its vectors. Fails if there are fewer, or they do not converge.
    pub fn nearest(&self, count: usize, near: Complex) -> Result<Vec<Eigenpair>, SolveError> {
        let (later, rows, size) = (self.later(), self.stiffness.system.rows(), self.stiffness.system.size());
        require(!later.is_empty() && count > 0 && near.is_finite(), || {
            "modes need a count above zero, a finite place to look, and a damping or mass that is not zero"
                .into()
        })?;
        require(
            later.iter().all(|own| {
                (own.system.rows().starts, own.system.rows().columns) == (rows.starts, rows.columns)
            }),
            || "the matrices of a pencil must have one pattern".into(),
        )?;
        require(count <= later.len() * 2 * size, || format!("{size} unknowns cannot have {count} modes"))?;
        let is_squared = !self.damping.as_ref().is_some_and(is_used);
        let (weights, scale) = measure(self.stiffness, &later);
        let near = Complex::new(near.re, near.im.abs());
        let aim = if is_squared { near * near } else { near };
        let is_symmetric = matches!(later[..], [Term { system: own, .. }] if own.is_symmetric() && self.stiffness.system.is_symmetric() && aim.im == 0.0
            && own.rows().diagonal().iter().zip(&weights).all(|(&entry, &weight)| entry > 0.0 || weight == 0.0));
        let mut offset = 0.0;
        for _ in 0..5 {
            let shift = aim + offset;
            let factors = self.shifted(&later, shift);
            let (rate, better) = (shift.norm().max(1e-2 * scale), Cell::new(None));
            let (later, weights) = (&later[..], &weights[..]);
            let map = factors.map(|factors| Inverted {
                later,
                is_squared,
                near,
                count,
                shift,
                factors,
                weights,
                is_symmetric,
                scale,
                rate,
                better,
            });
            match map.as_ref().map_err(Clone::clone).and_then(|map| self.solve(map)) {
                Err(SolveError::Singular) => {
                    let better = map.ok().and_then(|map| map.better.get()).unwrap_or(0.0);
                    offset = better.max(1e3 * ROUNDING * scale).max(10.0 * offset);
                }
                result => return result,
            }
        }
        Err(SolveError::Singular)
    }

    fn solve(&self, map: &Inverted) -> Result<Vec<Eigenpair>, SolveError> {
        let found =
            Arnoldi::new(map, map.later.len() * map.weights.len(), map.is_symmetric).run(map.count)?;
        // A shift on an eigenvalue hides all the others.
        if found.first().is_some_and(|first| first.0.norm() * ROUNDING * map.scale > 0.1) {
            return Err(SolveError::Singular);
        }
        let nearest = map.nearest(found.iter().map(|pair| pair.0));
        require(nearest.len() == map.count, || {
            format!("there are only {} finite modes, not {}", nearest.len(), map.count)
        })?;
        let complete = |(index, value): (usize, Complex)| {
            let (inverted, given) = &found[index];
            let mut vector = map.solve(given)?;
            let mut error = vec![Complex::ZERO; given.len()];
            (0..vector.len())
                .for_each(|k| error[k] = (vector[k] / inverted - given[k]) * f64::from(map.weights[k] > 0.0));
            if dot(&error, &map.weigh(&error)).re.abs().sqrt() > 1e-5 {
                return Err(SolveError::NoModes(format!("rounding leaves that at {value:.6e} uncertain")));
            }
            let read = vector.iter().zip(map.weights).filter(|own| *own.1 > 0.0).map(|own| *own.0);
            let largest = read.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or(Complex::ONE);
            vector
                .iter_mut()
                .for_each(|own| *own = *own / largest.norm() * (largest / largest.norm()).conj());
            let pair = Eigenpair { value, vector };
            self.check(&pair).map(|()| pair)
        };
        nearest.into_iter().map(complete).collect()
    }
}

/// The largest entry of each column of the later matrices, as a share of the largest of all; and the typical size of the
/// variable at which the last of those matches the stiffness.
fn measure(stiffness: Term, later: &[Term]) -> (Vec<f64>, f64) {
    let (stiffness, later): (_, Vec<_>) = (stiffness.system, later.iter().map(|term| term.system).collect());
    let columns = |own: &System| {
        let mut sizes = vec![0.0; own.size()];
        own.rows()
            .columns
            .iter()
            .zip(own.rows().values)
            .for_each(|(&k, entry)| sizes[k as usize] = entry.abs().max(sizes[k as usize]));
        sizes
    };
    let mut weights = vec![0.0; stiffness.size()];
    for sizes in later.iter().map(columns) {
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        weights.iter_mut().zip(sizes).for_each(|(weight, size)| *weight = f64::max(*weight, size / largest));
    }
    let diagonals = [stiffness, later[later.len() - 1]].map(|own| own.rows().diagonal());
    let ratios = |[above, below]: [Vec<f64>; 2]| -> Vec<f64> {
        above.iter().zip(below).map(|(a, b)| (a / b).abs()).filter(|own| own.is_normal()).collect()
    };
    let mut all = Some(ratios(diagonals)).filter(|all| !all.is_empty());
    let all = all.get_or_insert_with(|| ratios([&stiffness, &later[later.len() - 1]].map(columns)));
    all.sort_by(f64::total_cmp);
    (weights, all.get(all.len() / 2).map_or(1.0, |ratio| ratio.powf(1.0 / later.len() as f64)))
}
