//! Arithmetic on the machine's vectors, in double or single precision.

use bytemuck::Pod;
use pulp::Simd;

/// `f64` or `f32`. One [`Lanes`](super::lanes::Lanes) holds eight of the first, or sixteen of the second.
pub trait Precision:
    Pod + Send + Sync + Into<f64> + std::ops::Add<Output = Self> + std::ops::Mul<Output = Self>
{
    /// The machine's vector of these.
    type Vector<S: Simd>: Pod;

    /// The nearest to a number.
    fn round(number: f64) -> Self;

    /// A number in every place.
    fn splat<S: Simd>(simd: S, number: f64) -> Self::Vector<S>;

    /// a + b
    fn sum<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;

    /// a b
    fn product<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;

    /// a b + c
    fn fused<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>)
    -> Self::Vector<S>;
}

macro_rules! precision {
    ($number:ty, $vector:ident, $splat:ident, $sum:ident, $product:ident, $fused:ident) => {
        impl Precision for $number {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn round(number: f64) -> Self {
                number as $number
            }

            #[inline(always)]
            fn splat<S: Simd>(simd: S, number: f64) -> S::$vector {
                simd.$splat(number as $number)
            }

            #[inline(always)]
            fn sum<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$sum(a, b)
            }

            #[inline(always)]
            fn product<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$product(a, b)
            }

            #[inline(always)]
            fn fused<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$fused(a, b, c)
            }
        }
    };
}
precision!(f64, f64s, splat_f64s, add_f64s, mul_f64s, mul_add_e_f64s);
precision!(f32, f32s, splat_f32s, add_f32s, mul_f32s, mul_add_e_f32s);
