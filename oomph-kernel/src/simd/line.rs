//! Bases that are products of one basis on a line, and sums over them taken one axis at a time.
//!
//! With n functions and n points along each of d axes, a dense table costs n²ᵈ operations for each
//! part, and a sweep along one axis nᵈ⁺¹. The points determine the polynomial, so derivatives come
//! from its values there, in one more sweep each.

use oomph_element::unstable::{Basis, Dispatch};
use oomph_element::{InstructionSet, Quadrature, Shape};
use pulp::{Simd, WithSimd};

use super::lanes::{LANES, Lanes, piece_of, set_piece};

/// The most functions on a line.
const LONGEST: usize = 4;

/// A matrix over the points or functions of a line, padded with zeros.
pub(crate) type Square = [[f64; LONGEST]; LONGEST];

/// The Lagrange functions of a line, at as many Gauss points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub length: usize,
    pub dimension: usize,
    /// The values and then the derivatives: point by point, then function by function.
    pub parts: [Square; 2],
    /// The derivative at each point, from the values at all.
    pub differences: Square,
}

/// Calls a method that is generic in the length and dimension of a [`Line`].
macro_rules! on_line {
    ($line:expr, $owner:ident.$method:ident($simd:ident)) => {
        match ($line.length, $line.dimension) {
            (3, 2) => $owner.$method::<_, 3, 2>($simd),
            (3, _) => $owner.$method::<_, 3, 3>($simd),
            (_, 2) => $owner.$method::<_, 4, 2>($simd),
            _ => $owner.$method::<_, 4, 3>($simd),
        }
    };
}
pub(crate) use on_line;

impl Line {
    /// Gives nothing unless the basis and the rule are products, and large enough to gain by it.
    pub fn new(basis: Basis, rule: &Quadrature, dimension: usize) -> Option<Self> {
        let Basis::Shape(shape) = basis else { return None };
        let length = shape.degree() + 1;
        if dimension < 2
            || !(3..=LONGEST).contains(&length)
            || Shape::cube(dimension, shape.degree()).ok()? != shape
            || Quadrature::gauss(dimension, length).ok()? != *rule
        {
            return None;
        }
        let (segment, points) = (
            Shape::cube(1, shape.degree()).ok()?,
            rule.iter().take(length).map(|(s, _)| s[0]).collect::<Vec<_>>(),
        );
        let mut line = Line { length, dimension, parts: Default::default(), differences: Square::default() };
        let others = |k: usize| (0..length).filter(move |&other| other != k);
        let spread = |k: usize| others(k).map(|other| points[k] - points[other]).product::<f64>();
        for (q, &s) in points.iter().enumerate() {
            let functions = segment.functions([s, 0.0, 0.0]);
            for k in 0..length {
                line.parts[0][q][k] = functions.values()[k];
                line.parts[1][q][k] = functions.derivatives()[k][0];
            }
            for k in others(q) {
                line.differences[q][k] = spread(q) / spread(k) / (s - points[k]);
                line.differences[q][q] -= line.differences[q][k];
            }
        }
        Some(line)
    }
}

/// Carries the components of a field between their functions and the points.
pub(crate) struct Sweeps<'a> {
    pub line: &'a Line,
    /// Function by function, then component by component.
    pub at_functions: &'a mut [Lanes],
    /// Row by row of the table, then component by component.
    pub at_points: &'a mut [Lanes],
    pub components: usize,
    /// Whether `at_points` has derivatives after the values.
    pub derivatives: bool,
    /// Whether to fill `at_functions`, by the transpose of interpolation. That spoils `at_points`.
    pub integrate: bool,
}

impl Sweeps<'_> {
    #[inline(never)]
    pub fn compute(self, isa: InstructionSet) {
        isa.arch().dispatch(self);
    }

    #[inline(always)]
    fn run<S: Simd, const N: usize, const D: usize>(&mut self, simd: S) {
        let (size, line) = (N.pow(D as u32) * self.components, self.line);
        let (values, derivatives) = self.at_points.split_at_mut(size);
        let (functions, axes) = (&mut self.at_functions[..size], if self.derivatives { D } else { 0 });
        let step = |axis: usize| N.pow(axis as u32) * self.components;
        if self.integrate {
            let matrix = Sweep::<S, N>::new(simd, &line.differences, true);
            for axis in 0..axes {
                matrix.apply::<true>(step(axis), Some(&derivatives[axis * size..][..size]), values);
            }
            let matrix = Sweep::<S, N>::new(simd, &line.parts[0], true);
            matrix.apply::<false>(step(0), Some(values), functions);
            for axis in 1..D {
                matrix.apply::<false>(step(axis), None, functions);
            }
        } else {
            let matrix = Sweep::<S, N>::new(simd, &line.parts[0], false);
            matrix.apply::<false>(step(0), Some(functions), values);
            for axis in 1..D {
                matrix.apply::<false>(step(axis), None, values);
            }
            let matrix = Sweep::<S, N>::new(simd, &line.differences, false);
            for axis in 0..axes {
                matrix.apply::<false>(step(axis), Some(values), &mut derivatives[axis * size..][..size]);
            }
        }
    }
}

impl WithSimd for Sweeps<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        on_line!(self.line, self.run(simd))
    }
}

/// Replaces values at the points by their sums against two parts of each function, multiplied together.
pub(crate) struct Squares<'a> {
    pub line: &'a Line,
    pub parts: [usize; 2],
    pub values: &'a mut [Lanes],
}

impl Squares<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize, const D: usize>(&mut self, simd: S) {
        for axis in 0..D {
            let [a, b] = self.parts.map(|part| &self.line.parts[usize::from(part == axis + 1)]);
            let products = std::array::from_fn(|q| std::array::from_fn(|k| a[q][k] * b[q][k]));
            Sweep::<S, N>::new(simd, &products, true).apply::<false>(N.pow(axis as u32), None, self.values);
        }
    }
}

impl WithSimd for Squares<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        on_line!(self.line, self.run(simd))
    }
}

/// A matrix that is kept in registers.
struct Sweep<S: Simd, const N: usize>(S, [[S::f64s; N]; N]);

impl<S: Simd, const N: usize> Sweep<S, N> {
    #[inline(always)]
    fn new(simd: S, matrix: &Square, transposed: bool) -> Self {
        let mut entries = [[simd.splat_f64s(0.0); N]; N];
        for i in 0..N {
            for k in 0..N {
                entries[i][k] = simd.splat_f64s(if transposed { matrix[k][i] } else { matrix[i][k] });
            }
        }
        Sweep(simd, entries)
    }

    /// Multiplies each row of entries that are `step` apart. Without a `source` it works in place.
    #[inline(always)]
    fn apply<const ADD: bool>(&self, step: usize, source: Option<&[Lanes]>, target: &mut [Lanes]) {
        let (&Sweep(simd, ref matrix), mut start) = (self, 0);
        while start < target.len() {
            for first in start..start + step {
                for piece in 0..LANES / S::F64_LANES {
                    let mut given = [simd.splat_f64s(0.0); N];
                    for k in 0..N {
                        given[k] = piece_of::<S>(&source.unwrap_or(target)[first + k * step], piece);
                    }
                    for i in 0..N {
                        let entry = &mut target[first + i * step];
                        let mut sum = if ADD {
                            simd.mul_add_e_f64s(matrix[i][0], given[0], piece_of::<S>(entry, piece))
                        } else {
                            simd.mul_f64s(matrix[i][0], given[0])
                        };
                        for k in 1..N {
                            sum = simd.mul_add_e_f64s(matrix[i][k], given[k], sum);
                        }
                        set_piece::<S>(entry, piece, sum);
                    }
                }
            }
            start += N * step;
        }
    }
}
