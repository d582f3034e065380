//! One number for each element of a batch.

use std::ops::{Index, IndexMut};

use pulp::Simd;

use super::operators::{derived_operators, operator};

/// The number of elements in a batch: one AVX-512 register, or two of AVX2.
pub const LANES: usize = 8;

/// One number for each element of a batch, on a cache line of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub(crate) [f64; LANES]);

impl Lanes {
    /// Zero in every lane.
    pub const ZERO: Lanes = Lanes([0.0; LANES]);

    /// The same number in every lane.
    #[inline(always)]
    pub fn splat(value: f64) -> Lanes {
        Lanes([value; LANES])
    }

    /// `value(lane)` in each lane.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Lanes {
        let mut lanes = Lanes::ZERO;
        for lane in 0..LANES {
            lanes[lane] = value(lane);
        }
        lanes
    }

    /// The square root of each lane.
    #[inline(always)]
    pub fn sqrt(self) -> Lanes {
        Lanes::from_fn(|lane| self[lane].sqrt())
    }

    /// The absolute value of each lane.
    #[inline(always)]
    pub fn abs(self) -> Lanes {
        Lanes::from_fn(|lane| self[lane].abs())
    }

    /// Whether every lane passes a test. It does not stop early, so it vectorises.
    #[inline(always)]
    pub(crate) fn all(self, test: impl Fn(f64) -> bool) -> bool {
        let mut all = true;
        for lane in 0..LANES {
            all &= test(self[lane]);
        }
        all
    }
}

/// One of the machine's own vectors among the lanes.
#[inline(always)]
pub(crate) fn piece_of<S: Simd>(lanes: &Lanes, piece: usize) -> S::f64s {
    bytemuck::cast_slice(&lanes.0)[piece]
}

#[inline(always)]
pub(crate) fn set_piece<S: Simd>(lanes: &mut Lanes, piece: usize, value: S::f64s) {
    bytemuck::cast_slice_mut(&mut lanes.0)[piece] = value;
}

/// `factor` × `lanes` + `sum`, fused if the machine can.
#[inline(always)]
pub(crate) fn multiply_add<S: Simd>(simd: S, factor: f64, lanes: &Lanes, mut sum: Lanes) -> Lanes {
    for piece in 0..LANES / S::F64_LANES {
        let value = simd.mul_add_e_f64s(
            simd.splat_f64s(factor),
            piece_of::<S>(lanes, piece),
            piece_of::<S>(&sum, piece),
        );
        set_piece::<S>(&mut sum, piece, value);
    }
    sum
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

operator!(Add add, |a: Lanes, b: Lanes| Lanes::from_fn(|lane| a[lane] + b[lane]));
operator!(Sub sub, |a: Lanes, b: Lanes| Lanes::from_fn(|lane| a[lane] - b[lane]));
operator!(Mul mul, |a: Lanes, b: Lanes| Lanes::from_fn(|lane| a[lane] * b[lane]));
operator!(Div div, |a: Lanes, b: Lanes| Lanes::from_fn(|lane| a[lane] / b[lane]));
operator!(Mul mul, |a: Lanes, b: f64| Lanes::from_fn(|lane| a[lane] * b));
derived_operators!(Lanes);
