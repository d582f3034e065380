//! A formula that stands alone.

use std::str::FromStr;

use oomph_element::Coefficient;

use crate::error::FormError;
use crate::lower::{Compiler, Purpose};
use crate::run::program::Program;
use crate::syntax::Formula;
use crate::tensor::Extent;

/// A scalar formula in x, y, z and t, with its exact gradient. Coordinates that are not given are zero.
///
/// ```
/// let formula: oomph_form::Expression = "-x^2 + t".parse()?;
/// assert_eq!(formula.with_gradient(&[3.0], 1.0), (-8.0, [-6.0, 0.0, 0.0]));
/// # Ok::<(), oomph_form::FormError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Expression {
    value: Program,
    with_gradient: Program,
}

impl Expression {
    /// Its value at a place and time.
    pub fn at(&self, x: &[f64], t: f64) -> f64 {
        self.value.first_at(x, t, None)
    }

    /// Its value and gradient.
    pub fn with_gradient(&self, x: &[f64], t: f64) -> (f64, [f64; 3]) {
        let mut all = [0.0; 4];
        self.with_gradient.evaluate_at(x, t, None, &mut all);
        (all[0], [all[1], all[2], all[3]])
    }
}

impl From<&Expression> for Coefficient {
    fn from(expression: &Expression) -> Coefficient {
        let program = expression.value.clone();
        if program.leaves().is_empty() {
            return expression.at(&[], 0.0).into();
        }
        Coefficient::of_position_and_time(move |x, t| program.first_at(x, t, None))
    }
}

impl FromStr for Expression {
    type Err = FormError;

    fn from_str(text: &str) -> Result<Self, FormError> {
        let (formula, mut compiler) = (Formula::parse(text)?, Compiler::new(3));
        compiler.allow_any_constant();
        let value = compiler.lower(&formula, Purpose::Prescribed)?;
        if value.extent().numeric() != Extent::Scalar {
            return Err(formula.span.error(format!("this is {}, but a scalar is needed", value.extent())));
        }
        Ok(Expression {
            value: compiler.program(&value),
            with_gradient: compiler.program_with_gradient(&value),
        })
    }
}
