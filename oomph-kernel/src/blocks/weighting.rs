//! Which derivative of the residual a matrix is.

/// The weights a, b and c of a matrix a K + b C + c M.
///
/// The stiffness K, damping C and mass M are the derivatives of the residual in the values u, in their
/// rates ∂u/∂t and in their accelerations ∂²u/∂t². In an equation of first order in time, such as that of
/// heat, the matrix that is usually called the mass is C.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weighting {
    /// a is 1, and b and c are those of each value's time-stepping scheme. Newton's method needs this one.
    Jacobian,
    /// These a, b and c, for every value.
    Sum([f64; 3]),
}

impl Weighting {
    /// K alone.
    pub const STIFFNESS: Weighting = Weighting::Sum([1.0, 0.0, 0.0]);
    /// C alone.
    pub const DAMPING: Weighting = Weighting::Sum([0.0, 1.0, 0.0]);
    /// M alone.
    pub const MASS: Weighting = Weighting::Sum([0.0, 0.0, 1.0]);
}
