//! Derivatives of closures, which can only be sampled.
//!
//! No step is guessed. It starts at the last digits of the argument, where it cannot pass over any feature, and grows
//! while two central differences of different steps agree better and better. Richardson's extrapolation of the pair that
//! agrees best is the derivative, and their disagreement says how far to trust it.

/// The second step of a pair, over the first. It is not round, so that rounding cannot make the two agree.
const RATIO: f64 = 2.3;
/// A disagreement, as a share of the derivative: one that cannot be bettered, and one that shows convergence.
const EXACT: f64 = 1e-12;
const CONVERGED: f64 = 1e-4;
const MOST_PAIRS: usize = 40;

/// The derivatives of some numbers.
pub(crate) struct Differenced {
    pub derivatives: Vec<f64>,
    /// The step that gave them.
    pub step: f64,
    /// The disagreement, as a share of the sum of their sizes.
    pub error: f64,
    /// The first change that any step made, if the shorter made none at all and it came on both sides.
    pub first_change: f64,
}

impl Differenced {
    pub fn has_converged(&self) -> bool {
        self.error <= 10.0 * CONVERGED
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

/// A central difference, or a one-sided one where the function ends; and the lesser of the changes on its two sides.
pub(crate) fn central<E>(
    (value, here): (f64, &[f64]),
    step: f64,
    function: &mut impl FnMut(f64) -> Result<Vec<f64>, E>,
) -> Result<(Vec<f64>, f64), E> {
    let [(high, above), (low, below)] = match (function(value + step), function(value - step)) {
        (Ok(above), Ok(below)) => [(value + step, above), (value - step, below)],
        (Ok(above), Err(_)) => [(value + step, above), (value, here.to_vec())],
        (Err(_), below) => [(value, here.to_vec()), (value - step, below?)],
    };
    let least = distance(&above, here).min(distance(&below, here));
    Ok((above.iter().zip(below).map(|(above, below)| (above - below) / (high - low)).collect(), least))
}

/// The derivatives of a function at a `value`. A step that suited it nearby, if there is one, saves some tries.
pub(crate) fn differentiate<E>(
    value: f64,
    suited: Option<f64>,
    mut function: impl FnMut(f64) -> Result<Vec<f64>, E>,
) -> Result<Differenced, E> {
    let (here, shortest) = (function(value)?, (256.0 * f64::EPSILON * value.abs()).max(1e-40));
    let mut step = suited.map_or(shortest, |step| shortest.max(step / 40.0));
    let mut best =
        Differenced { derivatives: vec![0.0; here.len()], step, error: f64::INFINITY, first_change: 0.0 };
    let mut is_flat = false;
    for _ in 0..MOST_PAIRS {
        let pair = central((value, &here), step, &mut function)
            .and_then(|short| Ok((short, central((value, &here), RATIO * step, &mut function)?)));
        let ((short, _), (long, change)) = match pair {
            Ok(pair) => pair,
            Err(error) if step == shortest => return Err(error),
            Err(_) => break,
        };
        let size: f64 = long.iter().map(|entry| entry.abs()).sum();
        if size == 0.0 {
            // What has no effect at twice its own size is beyond the reach of a difference.
            if best.error.is_finite() || value.abs() > 1e-10 && step > value.abs() || step > 1e10 {
                break;
            }
            (is_flat, step) =
                (true, step * if step < 1e-4 * value.abs() || value == 0.0 { 300.0 } else { 6.0 });
            continue;
        }
        if std::mem::take(&mut is_flat) {
            best.first_change = change;
        }
        let error = distance(&short, &long) / size;
        if error < best.error {
            let extrapolate = |(short, long): (&f64, &f64)| short + (short - long) / (RATIO * RATIO - 1.0);
            best = Differenced {
                derivatives: short.iter().zip(&long).map(extrapolate).collect(),
                step,
                error,
                ..best
            };
        }
        if best.error <= EXACT || best.error <= CONVERGED && (error.is_nan() || error > 4.0 * best.error) {
            break;
        }
        step *= if error > 1e-6 { 30.0 } else { 6.0 };
    }
    if best.error.is_infinite() {
        best.error = 0.0;
    }
    Ok(best)
}
