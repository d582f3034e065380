//! The number type that equations are written in.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// What seals [`Scalar`]: only the kernels' number types implement it.
pub trait Sealed {
    /// Whether this type records the structure of an expression instead of computing it.
    const TRACING: bool = false;
    /// Whether it carries a derivative.
    const DIFFERENTIATES: bool = false;
    /// Whether it is one number, for a function that has not been traced.
    const IS_PLAIN: bool = false;

    /// Any smooth function of two numbers, given as a map to its value and its slope in each.
    fn apply_pair(self, other: Self, function: impl Fn(f64, f64) -> (f64, [f64; 2])) -> Self;
}

/// A real number, which may stand for several elements at once and carry a derivative.
///
/// Put an `f64` on the right of an operator (`u * 2.0`), or convert it with `S::from`; Rust allows
/// no `1.0 - u` for a generic `u`, so write `u.subtracted_from(1.0)` and `u.recip()`. There are
/// no comparisons, because the elements may disagree: use [`if_positive`](Self::if_positive).
pub trait Scalar:
    Sealed
    + Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
{
    /// Any smooth function, given as a map from x to its value and slope at x.
    fn apply(self, function: impl Fn(f64) -> (f64, f64)) -> Self;

    /// `then` where `self` is above zero, and `otherwise` elsewhere.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;

    /// The square root.
    #[inline(always)]
    fn sqrt(self) -> Self {
        self.apply(|x| (x.sqrt(), 0.5 / x.sqrt()))
    }

    /// The exponential.
    #[inline(always)]
    fn exp(self) -> Self {
        self.apply(|x| (x.exp(), x.exp()))
    }

    /// The natural logarithm.
    #[inline(always)]
    fn ln(self) -> Self {
        self.apply(|x| (x.ln(), 1.0 / x))
    }

    /// The sine.
    #[inline(always)]
    fn sin(self) -> Self {
        self.apply(f64::sin_cos)
    }

    /// The cosine.
    #[inline(always)]
    fn cos(self) -> Self {
        self.apply(|x| (x.cos(), -x.sin()))
    }

    /// The hyperbolic tangent.
    #[inline(always)]
    fn tanh(self) -> Self {
        self.apply(|x| (x.tanh(), 1.0 - x.tanh().powi(2)))
    }

    /// The arc tangent.
    #[inline(always)]
    fn atan(self) -> Self {
        self.apply(|x| (x.atan(), 1.0 / (1.0 + x * x)))
    }

    /// The angle, from -π to π, of the point (`x`, `self`).
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        self.apply_pair(x, |y, x| (y.atan2(x), [x, -y].map(|top| top / (x * x + y * y))))
    }

    /// The length of the vector (`self`, `other`). Its derivative at the origin is taken to be zero.
    #[inline(always)]
    fn hypot(self, other: Self) -> Self {
        self.apply_pair(other, |a, b| {
            let length = a.hypot(b);
            (length, [a, b].map(|side| if length > 0.0 { side / length } else { 0.0 }))
        })
    }

    /// `number` - `self`.
    #[inline(always)]
    fn subtracted_from(self, number: f64) -> Self {
        -self + number
    }

    /// 1 / `self`.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::from(1.0) / self
    }

    /// A real power.
    #[inline(always)]
    fn powf(self, power: f64) -> Self {
        self.apply(|x| (x.powf(power), if power == 0.0 { 0.0 } else { power * x.powf(power - 1.0) }))
    }

    /// A whole power.
    #[inline(always)]
    fn powi(self, power: i32) -> Self {
        let slope =
            |x: f64| if power == 0 { 0.0 } else { f64::from(power) * x.powi(power.saturating_sub(1)) };
        self.apply(|x| (x.powi(power), slope(x)))
    }

    /// The absolute value.
    #[inline(always)]
    fn abs(self) -> Self {
        self.if_positive(self, -self)
    }

    /// The larger of two numbers.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        (other - self).if_positive(other, self)
    }

    /// The smaller of two numbers.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        (self - other).if_positive(other, self)
    }
}

impl Sealed for f64 {
    const IS_PLAIN: bool = true;

    fn apply_pair(self, other: f64, function: impl Fn(f64, f64) -> (f64, [f64; 2])) -> f64 {
        function(self, other).0
    }
}

impl Scalar for f64 {
    fn apply(self, function: impl Fn(f64) -> (f64, f64)) -> f64 {
        function(self).0
    }

    fn if_positive(self, then: f64, otherwise: f64) -> f64 {
        if self > 0.0 { then } else { otherwise }
    }
}
