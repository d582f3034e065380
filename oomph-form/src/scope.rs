//! The names that formulas can use, and what is made of them.

use oomph_data::ValueId;
use oomph_element::{Coefficient, Field};

use crate::error::FormError;
use crate::lower::{Compiler, Purpose};
use crate::run::form::WeakForm;
use crate::syntax::IntoFormula;
use crate::tensor::Extent;

/// Fields, parameters and definitions, from which weak forms and coefficients are compiled.
///
/// Adding a name fails if it is taken, is one of `x`, `y`, `z`, `t` and `pi`, or could not be spelt in a formula.
pub struct Scope(Compiler);

impl Scope {
    /// One for a space of this `dimension`, from 1 to 3.
    pub fn new(dimension: usize) -> Self {
        Scope(Compiler::new(dimension))
    }

    /// Adds the next field. One of several components is a vector.
    pub fn add_field(&mut self, field: Field) -> Result<(), FormError> {
        self.0.add_field(field, false)
    }

    /// Names a [parameter](oomph_data::Store::add_parameter) of the store.
    pub fn add_parameter(&mut self, name: &str, value: ValueId) -> Result<(), FormError> {
        self.0.add_parameter(name, value)
    }

    /// Names a formula, which may use names that are added later.
    pub fn define(&mut self, name: &str, formula: impl IntoFormula) -> Result<(), FormError> {
        self.0.define(name, formula.into_formula()?)
    }

    /// The equations ∫ `weak` = 0 for a mesh, which declare the fields.
    ///
    /// Fails if a name is unknown, shapes do not fit, or a term is not linear in the test functions.
    pub fn weak_form<const D: usize>(&mut self, weak: impl IntoFormula) -> Result<WeakForm<D>, FormError> {
        let weak = self.0.weak(&weak.into_formula()?, Purpose::Weak)?;
        self.0.form(&weak, true)
    }

    /// Further terms for a mesh that has these fields, on a boundary or in a region. On a boundary `n` is the normal.
    pub fn terms<const D: usize>(&mut self, weak: impl IntoFormula) -> Result<WeakForm<D>, FormError> {
        let weak = self.0.weak(&weak.into_formula()?, Purpose::WeakOnFaces)?;
        self.0.form(&weak, false)
    }

    /// A scalar formula of position, time and parameters, for any equations or a prescribed value.
    pub fn coefficient(&mut self, formula: impl IntoFormula) -> Result<Coefficient, FormError> {
        let formula = formula.into_formula()?;
        match self.0.coefficients(&formula, Purpose::Coefficient)? {
            (Extent::Scalar, mut all) => Ok(all.swap_remove(0)),
            (other, _) => Err(formula.span.error(format!("a coefficient is a scalar, not {other}"))),
        }
    }
}
