//! A flag's formula, which sees where the mesh lies along the axes that it does not have.

use std::str::FromStr;
use std::sync::OnceLock;

use oomph_element::Coefficient;
use oomph_form::{Expression, FormError};

/// The offset of the program's mesh, if it has one. Flags are parsed before the mesh is read.
pub(crate) static OFFSET: OnceLock<[f64; 3]> = OnceLock::new();

/// An [`Expression`] in the true coordinates: on a plate at z = 5, its z is 5.
#[derive(Clone, Debug)]
pub struct Formula(Expression);

fn true_position(x: &[f64]) -> [f64; 3] {
    let offset = OFFSET.get().unwrap_or(&[0.0; 3]);
    [0, 1, 2].map(|axis| x.get(axis).unwrap_or(&0.0) + offset[axis])
}

impl Formula {
    /// Its value at a place and time.
    pub fn at(&self, x: &[f64], t: f64) -> f64 {
        self.0.at(&true_position(x), t)
    }

    /// Its value and gradient.
    pub fn with_gradient(&self, x: &[f64], t: f64) -> (f64, [f64; 3]) {
        self.0.with_gradient(&true_position(x), t)
    }
}

impl From<&Formula> for Coefficient {
    fn from(formula: &Formula) -> Coefficient {
        if OFFSET.get().is_none() {
            return (&formula.0).into();
        }
        let own = formula.clone();
        Coefficient::of_position_and_time(move |x, t| own.at(x, t))
    }
}

impl FromStr for Formula {
    type Err = FormError;

    fn from_str(text: &str) -> Result<Self, FormError> {
        text.parse().map(Formula)
    }
}
