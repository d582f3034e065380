//! Forward differentiation: a batch of values, each with its derivative in one direction.

use super::recall::once;
use oomph_element::Scalar;
use oomph_element::unstable::Sealed;

use crate::simd::lanes::{LANES, Lanes};
use crate::simd::operators::{derived_operators, operator};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dual {
    pub value: Lanes,
    pub slope: Lanes,
}

impl From<f64> for Dual {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Dual { value: Lanes::splat(value), slope: Lanes::ZERO }
    }
}

operator!(Add add, |a: Dual, b: Dual| Dual { value: a.value + b.value, slope: a.slope + b.slope });
operator!(Sub sub, |a: Dual, b: Dual| Dual { value: a.value - b.value, slope: a.slope - b.slope });
operator!(Mul mul, |a: Dual, b: Dual| Dual {
    value: a.value * b.value,
    slope: a.slope * b.value + a.value * b.slope,
});
operator!(Div div, |a: Dual, b: Dual| {
    let value = a.value / b.value;
    let slope = (a.slope - value * b.slope) / b.value;
    // A divisor that has overflowed, as in a steep switch, leaves a quotient that is zero all around.
    Dual { value, slope: Lanes::from_fn(|lane| if b.value[lane].is_infinite() { value[lane] } else { slope[lane] }) }
});
operator!(Add add, |a: Dual, b: f64| Dual { value: a.value + Lanes::splat(b), ..a });
operator!(Sub sub, |a: Dual, b: f64| a + -b);
operator!(Mul mul, |a: Dual, b: f64| Dual { value: a.value * b, slope: a.slope * b });
operator!(Div div, |a: Dual, b: f64| std::ops::Mul::mul(a, 1.0 / b));
derived_operators!(Dual);

/// This stands for an infinite derivative, so that a factor of zero removes it, as in u |u|^¼ at 0.
const STEEP: f64 = 1e280;

/// A derivative above this still has some of that in it, and so is not finite.
pub(crate) const NOT_FINITE: f64 = 1e240;

/// A slope times that of what it is in. What does not vary has derivative zero even where a function is steep, as √0 is.
#[inline(always)]
fn chain(slope: Lanes, inner: Lanes) -> Lanes {
    Lanes::from_fn(
        |lane| if inner[lane] == 0.0 { 0.0 } else { (slope[lane] * inner[lane]).clamp(-STEEP, STEEP) },
    )
}

/// The value and slopes of a function, lane by lane.
#[inline(always)]
fn in_lanes(function: impl Fn(usize) -> (f64, [f64; 2])) -> [Lanes; 3] {
    let [mut value, mut first, mut second] = [Lanes::ZERO; 3];
    for lane in 0..LANES {
        (value[lane], [first[lane], second[lane]]) = function(lane);
    }
    [value, first, second]
}

impl Sealed for Dual {
    const DIFFERENTIATES: bool = true;

    #[inline(always)]
    fn apply_pair(self, other: Self, function: impl Fn(f64, f64) -> (f64, [f64; 2])) -> Self {
        let [value, first, second] = once([self.value, other.value], || {
            in_lanes(|lane| function(self.value[lane], other.value[lane]))
        });
        Dual { value, slope: chain(first, self.slope) + chain(second, other.slope) }
    }
}

impl Scalar for Dual {
    #[inline(always)]
    fn apply(self, function: impl Fn(f64) -> (f64, f64)) -> Self {
        let of_lane = |lane| {
            let (value, slope) = function(self.value[lane]);
            (value, [slope, 0.0])
        };
        let [value, slope, _] = once([self.value, Lanes::ZERO], || in_lanes(of_lane));
        Dual { value, slope: chain(slope, self.slope) }
    }

    // These two cost less than looking them up.
    #[inline(always)]
    fn sqrt(self) -> Self {
        let value = self.value.sqrt();
        Dual { value, slope: chain(Lanes::splat(0.5) / value, self.slope) }
    }

    #[inline(always)]
    fn powi(self, power: i32) -> Self {
        let to_the = |power: i32| Lanes::from_fn(|lane| self.value[lane].powi(power));
        let slope = if power == 0 { Lanes::ZERO } else { to_the(power.saturating_sub(1)) * f64::from(power) };
        Dual { value: to_the(power), slope: chain(slope, self.slope) }
    }

    #[inline(always)]
    fn if_positive(self, then: Self, mut otherwise: Self) -> Self {
        for lane in 0..LANES {
            let chosen = self.value[lane] > 0.0;
            otherwise.value[lane] = if chosen { then.value[lane] } else { otherwise.value[lane] };
            otherwise.slope[lane] = if chosen { then.slope[lane] } else { otherwise.slope[lane] };
        }
        otherwise
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn everything<S: Scalar>(x: S) -> S {
        let smooth = (x.sin() * x.exp() - x.cos() / (x * x + 1.0)).tanh() + (x.powi(2) + 2.0).ln().sqrt();
        let angles = (x * x).atan2(x - 0.5) + x.atan().subtracted_from(3.0).recip();
        smooth
            + angles
            + x.abs().powf(1.5) / 3.0
            + x.max(S::from(0.2)) * (-x).min(x - 1.0)
            + S::from(0.0).sqrt()
    }

    #[test]
    fn derivatives_agree_with_differences_in_every_lane() {
        let value = Lanes::from_fn(|lane| 0.37 * lane as f64 - 1.3);
        let result = everything(Dual { value, slope: Lanes::splat(1.0) });
        for lane in 0..LANES {
            let x = value[lane];
            assert!((result.value[lane] - everything(x)).abs() < 1e-14);
            assert!((result.slope[lane] - (everything(x + 1e-6) - everything(x - 1e-6)) / 2e-6).abs() < 1e-8);
        }
    }
}
