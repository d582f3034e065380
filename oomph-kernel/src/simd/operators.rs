//! Macros that give a number type its operators.

/// Implements a binary operator, inlined so that it takes on the caller's instruction set.
macro_rules! operator {
    ($trait:ident $method:ident, |$a:ident: $left:ty, $b:ident: $right:ty| $body:expr) => {
        impl std::ops::$trait<$right> for $left {
            type Output = $left;

            #[inline(always)]
            fn $method(self, $b: $right) -> $left {
                let $a = self;
                $body
            }
        }
    };
}

/// Implements `+=`, `-=` and negation from the binary operators.
macro_rules! derived_operators {
    ($type:ty) => {
        impl std::ops::AddAssign for $type {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl std::ops::SubAssign for $type {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }

        impl std::ops::Neg for $type {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                self * -1.0
            }
        }
    };
}

pub(crate) use {derived_operators, operator};
