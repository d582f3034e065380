//! A scalar that computes nothing, but records how an expression depends on chosen inputs.
//!
//! Running the equations on it shows which inputs they read, which blocks of the Jacobian are
//! zero, and whether they are linear. Users therefore declare none of these.

use oomph_element::Scalar;
use oomph_element::unstable::Sealed;

use crate::simd::operators::{derived_operators, operator};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Trace {
    /// An output that nothing has been added to.
    Unset,
    Constant,
    Affine,
    Nonlinear,
}

impl Trace {
    pub fn varies(self) -> bool {
        self > Trace::Constant
    }

    fn bent(self) -> Trace {
        if self.varies() { Trace::Nonlinear } else { Trace::Constant }
    }
}

impl From<f64> for Trace {
    fn from(_: f64) -> Self {
        Trace::Constant
    }
}

operator!(Add add, |a: Trace, b: Trace| Ord::max(a, b));
operator!(Sub sub, |a: Trace, b: Trace| Ord::max(a, b));
operator!(Mul mul, |a: Trace, b: Trace| {
    if a.varies() && b.varies() { Trace::Nonlinear } else { Ord::max(a, b) }
});
operator!(Div div, |a: Trace, b: Trace| Ord::max(a, b.bent()));
operator!(Add add, |a: Trace, _b: f64| a);
operator!(Sub sub, |a: Trace, _b: f64| a);
operator!(Mul mul, |a: Trace, _b: f64| a);
operator!(Div div, |a: Trace, _b: f64| a);
derived_operators!(Trace);

impl Sealed for Trace {
    const TRACING: bool = true;

    fn apply_pair(self, other: Self, _: impl Fn(f64, f64) -> (f64, [f64; 2])) -> Self {
        (self + other).bent()
    }
}

impl Scalar for Trace {
    fn apply(self, _: impl Fn(f64) -> (f64, f64)) -> Self {
        self.bent()
    }

    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        self.bent() + then + otherwise
    }
}
