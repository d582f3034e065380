//! Multigrid's smoother: a Chebyshev polynomial in the matrix, scaled by its diagonal or by its lines.

use oomph_machine::threads;

use crate::Operator;
use crate::error::SolveError;
use crate::multigrid::lines::Lines;
use crate::multigrid::segmented::{Segmented, WIDE};
use crate::operator::rough_vector;
use crate::preconditioner::inverse_diagonal;
use crate::ranks::sharing::Sharing;
use crate::vector::{CHUNK, combine, round, update};

/// The number of products in each smoothing.
const DEGREE: usize = 4;
/// The smoother damps eigenvalues from the largest down to this share of it.
const SMOOTHED_SHARE: f64 = 1.0 / 22.0;

/// Rows of an operator that differ by more than this leave the range of single precision.
const LEAST_SCALE: f32 = 1e-20;

/// An operator in single precision, with each row divided by its diagonal entry.
struct Scaled {
    form: Form,
    sharing: Sharing,
    /// Room for the product, unless each row can be finished as soon as it is multiplied.
    product: Vec<f32>,
}

enum Form {
    Stored(Segmented),
    /// The operator multiplies for itself. This is the inverse diagonal in some unit.
    Free {
        scales: Vec<f32>,
        unit: f64,
    },
}

impl Scaled {
    fn new(operator: &dyn Operator, inverse_diagonal: &[f64]) -> Result<Self, SolveError> {
        let (sharing, size) = (operator.sharing().clone(), inverse_diagonal.len());
        if let Some(system) = operator.system() {
            let product = vec![0.0; if sharing.is_shared() { size } else { 0 }];
            return Ok(Scaled {
                form: Form::Stored(Segmented::new(system.rows(), inverse_diagonal)),
                sharing,
                product,
            });
        }
        let [mut scales, product] = [(); 2].map(|()| vec![0.0; size]);
        let unit = round(inverse_diagonal, &mut scales);
        let is_in_range = sharing.all(scales.iter().all(|scale| scale.abs() > LEAST_SCALE));
        is_in_range
            .then_some(Scaled { form: Form::Free { scales, unit }, sharing, product })
            .ok_or(SolveError::NeedsMatrix)
    }

    /// As [`Segmented::apply`]. Only a stored one does without its `operator`.
    fn apply<T: Copy + Send>(
        &mut self,
        operator: Option<&dyn Operator>,
        [x, other]: [&[f32]; 2],
        y: &mut [T],
        finish: impl Fn(T, f32, f32, f32) -> T + Sync,
    ) {
        let Scaled { form, sharing, product } = self;
        match form {
            Form::Stored(matrix) if !sharing.is_shared() => return matrix.apply(x, other, y, finish),
            Form::Stored(matrix) => matrix.multiply(x, product, |_, product| product),
            Form::Free { scales, unit } => {
                let own = operator.map_or(0.0, |own| own.apply_rounded(&x[..scales.len()], product));
                let unit = (*unit * own) as f32;
                update(product, scales, |product, scale| product * (unit * scale));
            }
        }
        sharing.add_up(product);
        threads::for_chunks(&mut y[..product.len()], CHUNK, |number, y| {
            let [x, other, product] = [x, other, product].map(|all| &all[number * CHUNK..][..y.len()]);
            for k in 0..y.len() {
                y[k] = finish(y[k], product[k], x[k], other[k]);
            }
        });
    }
}

pub(crate) struct Smoother {
    scaled: Scaled,
    pub inverse_diagonal: Vec<f64>,
    /// A bound on the eigenvalues of the scaled matrix.
    pub radius: f64,
    /// Where cells are stretched, these take the place of the diagonal.
    pub lines: Option<Lines>,
    /// The scaled right-hand side, the iterate, and a vector for it to alternate with.
    rhs: Vec<f32>,
    x: Vec<f32>,
    spare: Vec<f32>,
}

impl Smoother {
    pub fn new(operator: &dyn Operator, may_have_lines: bool) -> Result<Self, SolveError> {
        let inverse_diagonal = inverse_diagonal(operator)?;
        let mut scaled = Scaled::new(operator, &inverse_diagonal)?;
        let radius = spectral_radius(&mut scaled, operator, &inverse_diagonal);
        let [rhs, x, spare] = [0, WIDE, WIDE].map(|padding| vec![0.0; operator.size() + padding]);
        let system = operator.system().filter(|_| may_have_lines);
        let lines = system.and_then(|system| Lines::find(&system, &inverse_diagonal));
        Ok(Smoother { scaled, inverse_diagonal, radius, lines, rhs, x, spare })
    }

    /// Replaces a residual of the `operator` by its correction.
    pub fn apply(&mut self, operator: &dyn Operator, vector: &mut [f64]) {
        match self.lines.as_ref().zip(operator.system()) {
            Some((lines, system)) => lines.smooth(&system, vector),
            None => self.apply_by_points(Some(operator), vector),
        }
    }

    /// The same without any lines. A smoother that was made from a matrix needs no `operator`.
    pub fn apply_by_points(&mut self, operator: Option<&dyn Operator>, vector: &mut [f64]) {
        let unit = self.start(operator, vector);
        update(vector, &self.x, |_, x| unit * f64::from(x));
    }

    /// Sets `vector` to the correction for `b` from that before and after a step that `correct`s the residual between.
    pub fn around(
        &mut self,
        operator: Option<&dyn Operator>,
        b: &[f64],
        vector: &mut [f64],
        correct: impl FnOnce(&mut [f64]) -> Result<(), SolveError>,
    ) -> Result<(), SolveError> {
        let unit = self.start(operator, b);
        self.scaled.apply(operator, [&self.x, &self.rhs], &mut self.spare, |_, product, _, b| b - product);
        combine(vector, &self.spare, &self.inverse_diagonal, |residual, inverse| {
            f64::from(residual) / inverse
        });
        correct(vector)?;
        update(&mut self.x, vector, |x, correction| x + correction as f32);
        self.smooth(operator, false);
        update(vector, &self.x, |_, x| unit * f64::from(x));
        Ok(())
    }

    /// Smooths from zero for a residual. Returns the unit that `x` is then in.
    fn start(&mut self, operator: Option<&dyn Operator>, residual: &[f64]) -> f64 {
        let unit =
            self.scaled.sharing.largest_product(residual, &self.inverse_diagonal).max(f64::MIN_POSITIVE);
        let scale = unit.recip();
        combine(&mut self.rhs, residual, &self.inverse_diagonal, |b, inverse| (b * inverse * scale) as f32);
        self.smooth(operator, true);
        unit
    }

    /// Improves `x` by the three-term Chebyshev recurrence. If `fresh`, it starts from zero.
    fn smooth(&mut self, operator: Option<&dyn Operator>, fresh: bool) {
        let Smoother { scaled, radius, rhs, x, spare, .. } = self;
        let [centre, half_width] =
            [1.0 + SMOOTHED_SHARE, 1.0 - SMOOTHED_SHARE].map(|share| (0.5 * *radius * share) as f32);
        if fresh {
            x.fill(0.0);
            update(spare, rhs, |_, b| b / centre);
        } else {
            scaled.apply(operator, [x, rhs], spare, move |_, product, x, b| x + (b - product) / centre);
        }
        std::mem::swap(x, spare);
        let mut ratio = half_width / centre;
        for _ in 1..DEGREE {
            let next = 1.0 / (2.0 * centre / half_width - ratio);
            let (momentum, step) = (next * ratio, 2.0 * next / half_width);
            scaled.apply(operator, [x, rhs], spare, move |earlier, product, x, b| {
                x + momentum * (x - earlier) + step * (b - product)
            });
            std::mem::swap(x, spare);
            ratio = next;
        }
    }
}

/// An upper estimate from ten Lanczos steps, in the inner product that the diagonal weights.
fn spectral_radius(scaled: &mut Scaled, operator: &dyn Operator, inverse_diagonal: &[f64]) -> f64 {
    let (sharing, mut current) = (operator.sharing(), rough_vector(operator, inverse_diagonal));
    let mut rounded = vec![0.0; current.len() + WIDE];
    let (mut previous, mut weighted) = (vec![0.0; current.len()], vec![0.0; current.len()]);
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    for step in 0..10 {
        combine(&mut weighted, &current, inverse_diagonal, |x, inverse| x / inverse.abs());
        let length = sharing.dot(&current, &weighted).sqrt();
        if step > 0 && length <= 1e-5 {
            break;
        }
        beside.push(if step > 0 { length } else { 0.0 });
        let shrink = length.recip();
        current.iter_mut().for_each(|x| *x *= shrink);
        let unit = sharing.round(&current, &mut rounded);
        scaled.apply(Some(operator), [&rounded; 2], &mut previous, move |earlier, product, _, _| {
            unit * f64::from(product) - length * earlier
        });
        diagonal.push(sharing.dot(&previous, &weighted) / length);
        update(&mut previous, &current, |x, v| x - diagonal[step] * v);
        std::mem::swap(&mut previous, &mut current);
    }
    // Bisect on whether the tridiagonal matrix, shifted down, is negative definite.
    let is_above = |shift: f64| {
        let pivot =
            |last: f64, (a, b): (&f64, &f64)| Some(shift - a - b * b / last).filter(|&pivot| pivot > 0.0);
        diagonal.iter().zip(&beside).try_fold(1.0, pivot).is_some()
    };
    let mut bounds = (0.0, diagonal.iter().chain(&beside).map(|x| 2.0 * x.abs()).sum());
    for _ in 0..30 {
        let middle = 0.5 * (bounds.0 + bounds.1);
        *(if is_above(middle) { &mut bounds.1 } else { &mut bounds.0 }) = middle;
    }
    1.1 * bounds.1
}
