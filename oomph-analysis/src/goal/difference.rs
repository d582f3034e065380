//! A central difference whose step suits the function, in any units.

/// A step, as a share of the value.
const STEP: f64 = 1e-5;
/// A step is long enough once it changes the function by so many times its rounding error.
const CLEAR: f64 = 1e7;

/// What a step to either side does to a function.
pub(super) struct Across {
    /// Its value above, less that below.
    pub difference: f64,
    /// How many times its rounding error the change is.
    pub clarity: f64,
}

/// The slope of a function at a `value`.
///
/// A value that is zero, or only rounding error, says nothing of how long the step should be. So that grows until it
/// has a clear effect.
pub(super) fn slope<E>(value: f64, mut across: impl FnMut(f64) -> Result<Across, E>) -> Result<f64, E> {
    let mut step = if value.abs() > 1e-200 { STEP * value.abs() } else { 1e-20 };
    let mut found = across(step)?;
    let longest = if found.clarity > 10.0 && value != 0.0 { 1e-2 * value.abs() } else { f64::INFINITY };
    for _ in 0..5 {
        let clarity = found.clarity.max(1.0);
        let growth = (3.0 * CLEAR / clarity).min(longest / step);
        if clarity >= CLEAR || growth < 2.0 {
            break;
        }
        match across(growth * step) {
            // What changes out of all proportion has met a jump or a kink.
            Ok(further) if further.clarity < 100.0 * growth * clarity => found = further,
            _ => break,
        }
        step *= growth;
    }
    Ok(found.difference / (2.0 * step))
}
