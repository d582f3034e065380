//! The functions of one and of two numbers.

use std::f64::consts::{LN_2, LN_10};

type Unary = fn(f64) -> f64;
/// The value, and its derivatives in each argument.
type Binary = fn(f64, f64) -> (f64, [f64; 2]);

/// Each function's name, value and slope.
pub(crate) const FUNCTIONS: &[(&str, Unary, Unary)] = &[
    ("sin", f64::sin, f64::cos),
    ("cos", f64::cos, |x| -x.sin()),
    ("tan", f64::tan, |x| x.cos().powi(-2)),
    ("asin", f64::asin, |x| (1.0 - x * x).sqrt().recip()),
    ("acos", f64::acos, |x| -(1.0 - x * x).sqrt().recip()),
    ("atan", f64::atan, |x| (1.0 + x * x).recip()),
    ("sinh", f64::sinh, f64::cosh),
    ("cosh", f64::cosh, f64::sinh),
    ("tanh", f64::tanh, |x| 1.0 - x.tanh().powi(2)),
    ("asinh", f64::asinh, |x| (x * x + 1.0).sqrt().recip()),
    ("acosh", f64::acosh, |x| (x * x - 1.0).sqrt().recip()),
    ("atanh", f64::atanh, |x| (1.0 - x * x).recip()),
    ("exp", f64::exp, f64::exp),
    ("ln", f64::ln, f64::recip),
    ("log", f64::ln, f64::recip),
    ("log2", f64::log2, |x| (x * LN_2).recip()),
    ("log10", f64::log10, |x| (x * LN_10).recip()),
    ("sqrt", f64::sqrt, |x| 0.5 / x.sqrt()),
    ("cbrt", f64::cbrt, |x| x.cbrt().powi(-2) / 3.0),
    ("abs", f64::abs, f64::signum),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }, |_| 0.0),
    ("floor", f64::floor, |_| 0.0),
    ("ceil", f64::ceil, |_| 0.0),
];

/// The product of two derivatives, which is zero where the second is, however steep the first. No formula can spell it.
pub(crate) const CHAIN: &str = "chain rule";

/// Each function's name, and its value with its slopes.
pub(crate) const PAIR_FUNCTIONS: &[(&str, Binary)] = &[
    ("pow", |a, b| {
        let value = a.powf(b);
        (
            value,
            [
                if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) },
                if value == 0.0 { 0.0 } else { value * a.ln() },
            ],
        )
    }),
    ("atan2", |y, x| (y.atan2(x), [x, -y].map(|top| top / (x * x + y * y)))),
    ("hypot", |a, b| {
        let length = a.hypot(b);
        (length, [a, b].map(|side| if length > 0.0 { side / length } else { 0.0 }))
    }),
    (CHAIN, |outer, inner| (if inner == 0.0 { 0.0 } else { outer * inner }, [inner, outer])),
    ("min", |a, b| if a < b || a.is_nan() { (a, [1.0, 0.0]) } else { (b, [0.0, 1.0]) }),
    ("max", |a, b| if a > b || a.is_nan() { (a, [1.0, 0.0]) } else { (b, [0.0, 1.0]) }),
];

/// The place of a function in [`FUNCTIONS`]. Of two names for one, such as `log` and `ln`, each has its own.
pub(crate) fn function(name: &str) -> Option<u8> {
    FUNCTIONS.iter().position(|own| own.0 == name).map(|index| index as u8)
}

/// The same for [`PAIR_FUNCTIONS`].
pub(crate) fn pair_function(name: &str) -> Option<u8> {
    PAIR_FUNCTIONS.iter().position(|own| own.0 == name).map(|index| index as u8)
}
