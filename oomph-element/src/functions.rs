//! Polynomials on a line and on a simplex, and the functions of a basis at a point.

const MAX_FUNCTIONS: usize = 64;

/// The value and two derivatives of the cubics for the values at -1 and 1, and for the slopes there.
pub(crate) fn hermite(s: f64) -> [[f64; 3]; 4] {
    let cubics =
        [[2.0, -3.0, 0.0, 1.0], [2.0, 3.0, 0.0, -1.0], [1.0, -1.0, -1.0, 1.0], [-1.0, -1.0, 1.0, 1.0]];
    cubics.map(|[a, b, c, d]| {
        [a + s * (b + s * (c + s * d)), b + s * (2.0 * c + 3.0 * s * d), 2.0 * c + 6.0 * s * d]
            .map(|x| x / 4.0)
    })
}

/// The value and slope at `s` of each Lagrange polynomial on evenly spaced points of [-1, 1].
pub(crate) fn lagrange(degree: usize, s: f64) -> [(f64, f64); 4] {
    let scale = degree as f64 / 2.0;
    let steps = (s + 1.0) * scale;
    let mut all = [(0.0, 0.0); 4];
    for i in 0..=degree {
        let (mut value, mut slope, mut denominator) = (1.0, 0.0, 1.0);
        for j in (0..=degree).filter(|&j| j != i) {
            slope = slope * (steps - j as f64) + value * scale;
            value *= steps - j as f64;
            denominator *= i as f64 - j as f64;
        }
        all[i] = (value / denominator, slope / denominator);
    }
    all
}

/// The value and derivatives at `s` of a simplex's function, for the node with these steps.
///
/// It is a product, over the barycentric coordinates, of factors that vanish on the layers of nodes
/// before its own.
pub(crate) fn barycentric(
    dimension: usize,
    degree: usize,
    [i, j, k]: [usize; 3],
    s: [f64; 3],
) -> (f64, [f64; 3]) {
    let s = [0, 1, 2].map(|axis| if axis < dimension { s[axis] } else { 0.0 });
    let factor = |share: f64, layers: usize| {
        (0..layers).map(|layer| layer as f64).fold((1.0, 0.0), |(value, slope), layer| {
            let next = degree as f64 * share - layer;
            (value * next / (layer + 1.0), (slope * next + value * degree as f64) / (layer + 1.0))
        })
    };
    let (x, dx) = factor(s[0], i);
    let (y, dy) = factor(s[1], j);
    let (z, dz) = factor(s[2], k);
    let (w, dw) = factor(1.0 - s[0] - s[1] - s[2], degree - i - j - k);
    let back = x * y * z * dw;
    let third = if dimension > 2 { x * y * dz * w - back } else { 0.0 };
    (x * y * z * w, [dx * y * z * w - back, x * dy * z * w - back, third])
}

/// The functions of a basis at one point.
#[derive(Clone, Debug)]
pub struct ShapeFunctions {
    len: usize,
    values: [f64; MAX_FUNCTIONS],
    derivatives: [[f64; 3]; MAX_FUNCTIONS],
}

impl ShapeFunctions {
    /// Each function is a product of one factor, a value with its slope, from each axis.
    pub(crate) fn products(
        choices: impl Iterator<Item = [usize; 3]>,
        factors: &[[(f64, f64); 4]; 3],
    ) -> Self {
        Self::collect(choices.map(|[i, j, k]| {
            let ((x, dx), (y, dy), (z, dz)) = (factors[0][i], factors[1][j], factors[2][k]);
            (x * y * z, [dx * y * z, x * dy * z, x * y * dz])
        }))
    }

    pub(crate) fn collect(functions: impl Iterator<Item = (f64, [f64; 3])>) -> Self {
        let mut all =
            ShapeFunctions { len: 0, values: [0.0; MAX_FUNCTIONS], derivatives: [[0.0; 3]; MAX_FUNCTIONS] };
        for function in functions {
            (all.values[all.len], all.derivatives[all.len]) = function;
            all.len += 1;
        }
        all
    }

    /// Each function's value.
    pub fn values(&self) -> &[f64] {
        &self.values[..self.len]
    }

    /// Each function's derivatives in the local coordinates, padded with zeros.
    pub fn derivatives(&self) -> &[[f64; 3]] {
        &self.derivatives[..self.len]
    }

    /// The value and local derivatives of the sum of the functions times `coefficients`.
    pub fn interpolate(&self, coefficients: impl IntoIterator<Item = f64>) -> (f64, [f64; 3]) {
        let (mut value, mut derivatives) = (0.0, [0.0; 3]);
        for (i, coefficient) in (0..self.len).zip(coefficients) {
            value += coefficient * self.values[i];
            (0..3).for_each(|axis| derivatives[axis] += coefficient * self.derivatives[i][axis]);
        }
        (value, derivatives)
    }
}
