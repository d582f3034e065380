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

    /// A rule on the triangle or tetrahedron that is exact to a total `degree`.
    ///
    /// Up to degree 6 it is symmetric, so the order of an element's corners does not matter. Above, it
    /// is a Gauss rule on the collapsed cube. Fails unless the dimension is 2 or 3, or if it is too large.
    pub fn simplex(dimension: usize, degree: usize) -> Result<Self, ElementError> {
        require(matches!(dimension, 2 | 3), || {
            format!("a triangle or tetrahedron has 2 or 3 dimensions, not {dimension}")
        })?;
        if degree > 6 {
            let collapse = |(s, weight): ([f64; 3], f64)| {
                let (mut point, mut weight, mut left) = ([0.0; 3], weight, 1.0);
                for axis in 0..dimension {
                    (point[axis], weight) = (0.5 * left * (s[axis] + 1.0), 0.5 * left * weight);
                    left -= point[axis];
                }
                (point, weight)
            };
            return Ok(Quadrature {
                dimension,
                points: Self::gauss(dimension, degree.saturating_add(dimension).div_ceil(2))?
                    .iter()
                    .map(collapse)
                    .collect(),
            });
        }
        let (mut points, volume) = (Vec::new(), if dimension == 2 { 0.5 } else { 1.0 / 6.0 });
        for (first, weight) in orbits(dimension, degree) {
            // The last barycentric coordinate is one of the others, or what they leave.
            let rest = 1.0 - first.iter().sum::<f64>();
            let all =
                [&first[..], &[first.iter().copied().find(|x| (x - rest).abs() < 1e-12).unwrap_or(rest)]]
                    .concat();
            let choices = (0..all.len().pow(3))
                .map(|code| [code % all.len(), code / all.len() % all.len(), code / all.len().pow(2)]);
            for choice in choices.filter(|[a, b, c]| a != b && b != c && a != c) {
                let point = (
                    [0, 1, 2].map(|axis| if axis < dimension { all[choice[axis]] } else { 0.0 }),
                    weight * volume,
                );
                if !points.contains(&point) {
                    points.push(point);
                }
            }
        }
        Ok(Quadrature { dimension, points })
    }

    /// A rule in the plane, repeated at the points of one on a line for a third coordinate from 0 to 1.
    ///
    /// If it `tapers`, it is one on the square, and shrinks to a pyramid's apex.
    pub(crate) fn extruded(&self, line: &Quadrature, tapers: bool) -> Self {
        let layer = |([z, ..], along): ([f64; 3], f64)| {
            let (shift, scale) = if tapers { (1.0, 0.25 * (1.0 - z)) } else { (0.0, 1.0) };
            self.iter().map(move |([x, y, _], weight)| {
                (
                    [(x + shift) * scale, (y + shift) * scale, 0.5 * (z + 1.0)],
                    0.5 * along * weight * scale * scale,
                )
            })
        };
        Quadrature { dimension: 3, points: line.iter().flat_map(layer).collect() }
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

/// One point of each set of symmetric ones, and their weight: the rules of Radon and Dunavant on the
/// triangle, and those of Walkington and Keast on the tetrahedron.
fn orbits(dimension: usize, degree: usize) -> Vec<(Vec<f64>, f64)> {
    let radon = |root: f64| (vec![(6.0 + root) / 21.0; 2], (155.0 + root) / 1200.0);
    match (dimension, degree) {
        (2, ..=2) => vec![(vec![1.0 / 6.0; 2], 1.0 / 3.0)],
        (2, ..=5) => vec![(vec![1.0 / 3.0; 2], 0.225), radon(15f64.sqrt()), radon(-15f64.sqrt())],
        (2, _) => vec![
            (vec![0.06308901449150223; 2], 0.05084490637020682),
            (vec![0.2492867451709104; 2], 0.1167862757263794),
            (vec![0.05314504984481695, 0.3103524510337844], 0.08285107561837358),
        ],
        (_, ..=2) => vec![(vec![(5.0 - 5f64.sqrt()) / 20.0; 3], 0.25)],
        (_, ..=5) => vec![
            (vec![0.09273525031089123; 3], 0.07349304311636195),
            (vec![0.3108859192633006; 3], 0.1126879257180159),
            (vec![0.04550370412564965, 0.04550370412564965, 0.4544962958743504], 0.04254602077708147),
        ],
        _ => vec![
            (vec![0.2146028712591517; 3], 0.03992275025816787),
            (vec![0.04067395853461134; 3], 0.01007721105532066),
            (vec![0.3223378901422756; 3], 0.05535718154365439),
            (vec![0.06366100187501753, 0.06366100187501753, 0.2696723314583159], 27.0 / 560.0),
        ],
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
    fn a_rule_on_a_simplex_is_exact_to_its_degree() -> Result<(), ElementError> {
        let factorial = |n: usize| (1..=n).product::<usize>() as f64;
        for (dimension, degree) in
            [2, 3].into_iter().flat_map(|dimension| (1..=9).map(move |degree| (dimension, degree)))
        {
            let rule = Quadrature::simplex(dimension, degree)?;
            for powers in crate::basis::Basis::exponents(dimension, degree) {
                let exact = powers.map(factorial).iter().product::<f64>()
                    / factorial(dimension + powers.iter().sum::<usize>());
                let found: f64 = rule
                    .iter()
                    .map(|(s, w)| w * (0..3).map(|k| s[k].powi(powers[k] as i32)).product::<f64>())
                    .sum();
                assert!((found / exact - 1.0).abs() < 1e-13, "{dimension}D, degree {degree}, {powers:?}");
            }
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
