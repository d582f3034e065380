//! Operations on vectors. Threaded sums go over fixed chunks, so threads do not change them.

use oomph_machine::threads;

use crate::arch::Arch;

pub(crate) const CHUNK: usize = 4096;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    threads::map(a.chunks(CHUNK).zip(b.chunks(CHUNK)), |(a, b)| short_dot(a, b)).iter().sum()
}

/// The largest size of an entry, or NaN if one is.
pub(crate) fn largest(vector: &[f64]) -> f64 {
    let arch = Arch::new();
    let part = |chunk: &[f64]| {
        arch.run(
            #[inline(always)]
            || short_largest(chunk).to_bits(),
        )
    };
    f64::from_bits(threads::map(vector.chunks(CHUNK), part).into_iter().max().unwrap_or(0))
}

/// The largest size of a product of two entries, or NaN if one is.
pub(crate) fn largest_product(a: &[f64], b: &[f64]) -> f64 {
    let arch = Arch::new();
    let part = |(a, b): (&[f64], &[f64])| {
        arch.run(
            #[inline(always)]
            || a.iter().zip(b).fold(0, |bits, (a, b)| bits.max((a * b).abs().to_bits() as i64)) as u64,
        )
    };
    f64::from_bits(threads::map(a.chunks(CHUNK).zip(b.chunks(CHUNK)), part).into_iter().max().unwrap_or(0))
}

/// The largest size of an entry, on one thread.
#[inline(always)]
pub(crate) fn short_largest(vector: &[f64]) -> f64 {
    // Sizes order as their bits do, with NaN on top.
    f64::from_bits(vector.iter().fold(0, |bits, x| bits.max(x.abs().to_bits() as i64)) as u64)
}

/// Solves for a right-hand side that a power of two has brought near unit size, if it is so far from
/// that as to lose digits to underflow.
pub(crate) fn in_range<E>(
    rhs: &[f64],
    solve: impl FnOnce(&[f64]) -> Result<Vec<f64>, E>,
) -> Result<Vec<f64>, E> {
    in_range_of(largest(rhs), rhs, solve)
}

/// The same, given the `size` of its largest entry on any rank.
pub(crate) fn in_range_of<E>(
    size: f64,
    rhs: &[f64],
    solve: impl FnOnce(&[f64]) -> Result<Vec<f64>, E>,
) -> Result<Vec<f64>, E> {
    const TINY: f64 = f64::from_bits((1023 - 500) << 52);
    if size > TINY {
        return solve(rhs);
    }
    let x = solve(&rhs.iter().map(|entry| entry / TINY).collect::<Vec<_>>())?;
    Ok(x.into_iter().map(|x| x * TINY).collect())
}

/// Replaces each `y` by `combine(y, x)`.
pub(crate) fn update<Y: Copy + Send, X: Copy + Sync>(
    y: &mut [Y],
    x: &[X],
    combine: impl Fn(Y, X) -> Y + Sync,
) {
    let length = y.len().min(x.len());
    threads::for_chunks(&mut y[..length], CHUNK, |number, y| {
        y.iter_mut().zip(&x[number * CHUNK..]).for_each(|(y, &x)| *y = combine(*y, x));
    });
}

/// Sets each `y` to `function(a, b)`.
pub(crate) fn combine<Y: Send, A: Copy + Sync, B: Copy + Sync>(
    y: &mut [Y],
    a: &[A],
    b: &[B],
    function: impl Fn(A, B) -> Y + Sync,
) {
    let length = y.len().min(a.len()).min(b.len());
    threads::for_chunks(&mut y[..length], CHUNK, |number, y| {
        let (a, b) = (&a[number * CHUNK..], &b[number * CHUNK..]);
        y.iter_mut().zip(a.iter().zip(b)).for_each(|(y, (&a, &b))| *y = function(a, b))
    });
}

#[inline(always)]
pub(crate) fn subtract_multiple<T: Copy + Into<f64>>(target: &mut [f64], source: &[T], factor: f64) {
    target.iter_mut().zip(source).for_each(|(target, &source)| *target -= factor * source.into());
}

/// A dot product on one thread, whose partial sums let it vectorise.
#[inline(always)]
pub(crate) fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, last_a), (b, last_b), mut sums) = (a.as_chunks::<4>(), b.as_chunks::<4>(), [0.0; 4]);
    a.iter().zip(b).for_each(|(a, b)| (0..4).for_each(|k| sums[k] += a[k] * b[k]));
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + last_a.iter().zip(last_b).map(|(a, b)| a * b).sum::<f64>()
}

/// An entry of a fixed vector that has some of every mode.
pub(crate) fn noise(index: usize) -> f64 {
    let mixed = (index as u64 + 1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .rotate_left(31)
        .wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed >> 40) as f64 - f64::from(1 << 23)
}

/// Rounds a vector to single precision, in units that keep it in range, and returns the unit.
pub(crate) fn round(exact: &[f64], rounded: &mut [f32]) -> f64 {
    round_to(largest(exact), exact, rounded)
}

/// The same, given the `size` of its largest entry on any rank.
pub(crate) fn round_to(size: f64, exact: &[f64], rounded: &mut [f32]) -> f64 {
    let unit = size.max(f64::MIN_POSITIVE);
    update(rounded, exact, |_, x| (x * unit.recip()) as f32);
    unit
}
