//! Integration rules on the reference element.

use crate::error::{ElementError, require};

/// Points in local coordinates, with their weights.
#[derive(Clone, Debug, PartialEq)]
pub struct Quadrature {
    dimension: usize,
    points: Vec<([f64; 3], f64)>,
}

impl Quadrature {
    /// The Gauss-Legendre rule on [-1, 1]^`dimension` with `points` along each axis.
    ///
    /// It is exact to degree 2 `points` - 1 in each coordinate. The dimension is at most 3, and
    /// the rule has from 1 to 32,768 points in all.
    pub fn gauss(dimension: usize, points: usize) -> Result<Self, ElementError> {
        require(dimension <= 3, || format!("a rule has at most 3 dimensions, not {dimension}"))?;
        let total = points.saturating_pow(dimension as u32);
        require(points > 0 && total.max(points) <= 1 << 15, || {
            format!(
                "a Gauss rule has from 1 to 32768 points in all, not {points} along each of {dimension} axes"
            )
        })?;
        let line = gauss_legendre(points);
        let point = |index: usize| {
            let (mut s, mut weight) = ([0.0; 3], 1.0);
            for axis in 0..dimension {
                let (x, w) = line[index / points.pow(axis as u32) % points];
                s[axis] = x;
                weight *= w;
            }
            (s, weight)
        };
        Ok(Quadrature { dimension, points: (0..total).map(point).collect() })
    }

    /// A rule of your own. It needs at least one point, and finite numbers.
    pub fn new<const D: usize>(points: &[([f64; D], f64)]) -> Result<Self, ElementError> {
        let finite = points.iter().all(|(s, weight)| s.iter().chain([weight]).all(|x| x.is_finite()));
        require(D <= 3 && !points.is_empty() && finite, || {
            "a rule needs at least one point, at most 3 dimensions and finite numbers".into()
        })?;
        let points = points.iter().map(|(s, weight)| (crate::tensor::padded(s), *weight)).collect();
        Ok(Quadrature { dimension: D, points })
    }

    /// The number of local coordinates.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Each point, padded with zeros, and its weight.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = ([f64; 3], f64)> + Clone {
        self.points.iter().copied()
    }
}

/// Finds the roots of the Legendre polynomial by Newton's method, from their asymptotic positions.
fn gauss_legendre(n: usize) -> Vec<(f64, f64)> {
    let legendre = |x: f64| {
        let (mut previous, mut current) = (1.0, x);
        for k in (1..n).map(|k| k as f64) {
            (previous, current) = (current, ((2.0 * k + 1.0) * x * current - k * previous) / (k + 1.0));
        }
        (current, n as f64 * (previous - x * current) / (1.0 - x * x))
    };
    let mut rule = vec![(0.0, 0.0); n];
    for i in 0..n.div_ceil(2) {
        let angle = std::f64::consts::PI * (i as f64 + 0.75) / (n as f64 + 0.5);
        let mut x = if 2 * i + 1 == n { 0.0 } else { angle.cos() };
        for _ in 0..8 {
            let (value, slope) = legendre(x);
            x -= value / slope;
        }
        let weight = 2.0 / ((1.0 - x * x) * legendre(x).1.powi(2));
        rule[i] = (-x, weight);
        rule[n - 1 - i] = (x, weight);
    }
    rule
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gauss_rule_is_exact_to_degree_2n_minus_1_and_no_further() -> Result<(), ElementError> {
        for n in (1..=12).chain([40]) {
            let rule = Quadrature::gauss(1, n)?;
            let error = |k: i32| {
                let exact = if k % 2 == 0 { 2.0 / f64::from(k + 1) } else { 0.0 };
                (rule.iter().map(|(s, w)| w * s[0].powi(k)).sum::<f64>() - exact).abs()
            };
            assert!((0..2 * n as i32).all(|k| error(k) < 1e-14), "{n} points");
            assert!(n > 12 || error(2 * n as i32) > 1e-8, "{n} points");
        }
        Ok(())
    }

    #[test]
    fn a_rule_on_the_cube_is_the_product_of_line_rules() -> Result<(), ElementError> {
        let rule = Quadrature::gauss(3, 3)?;
        let integral: f64 = rule.iter().map(|([x, y, z], w)| w * x.powi(4) * y * y * (1.0 + z)).sum();
        assert!((integral - 0.4 * (2.0 / 3.0) * 2.0).abs() < 1e-14);
        assert!(Quadrature::gauss(2, 0).is_err() && Quadrature::gauss(3, usize::MAX).is_err());
        Ok(())
    }
}
