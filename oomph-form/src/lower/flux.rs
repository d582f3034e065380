//! The part of a weak form that error estimates smooth.
//!
//! It is the factor of the test functions' gradients, without any pressure. Errors are relative to the size of the flux,
//! so a pressure of one atmosphere would hide all those of a viscous stress.

use std::convert::Infallible;

use super::Compiler;
use crate::graph::{GIVEN, Id, Leaf, ONE, ZERO};
use crate::tensor::Test;

impl Compiler {
    /// The flux of a form with these `terms`.
    pub(super) fn flux(&mut self, terms: &[(Test, Id)]) -> Vec<(Test, Id)> {
        let (tests, factors): (Vec<_>, Vec<_>) =
            terms.iter().copied().filter(|term| term.0.axis.is_some()).unzip();
        if tests.is_empty() {
            // With no gradients there is no flux, and the roughness of the terms themselves serves.
            return terms.to_vec();
        }
        let mut pressures = self.scalars();
        pressures
            .retain(|&own| tests.iter().all(|test| test.component != own) && self.only_adds(own, &factors));
        let rest = self.graph.substitute(&factors, |_, leaf| match leaf {
            Leaf::Value(own) if pressures.contains(&own) => Some(ZERO),
            _ => None,
        });
        // In Darcy's law the pressure is all there is.
        let is_left = rest.iter().any(|&own| self.graph.reads(own) & !GIVEN != 0);
        tests.into_iter().zip(if is_left { rest } else { factors }).collect()
    }

    /// The components that are fields by themselves.
    fn scalars(&self) -> Vec<usize> {
        let (mut all, mut first) = (Vec::new(), 0);
        for field in &self.fields {
            if field.components() == 1 {
                all.push(first);
            }
            first += field.components();
        }
        all
    }

    /// Whether some expressions have a component only as a term, times what is known before any solve.
    fn only_adds(&mut self, component: usize, expressions: &[Id]) -> bool {
        let seed =
            |_: &mut _, leaf| Ok::<_, Infallible>(if leaf == Leaf::Value(component) { ONE } else { ZERO });
        let Ok(slopes) = self.graph.derivative(expressions, seed);
        slopes.iter().any(|&slope| slope != ZERO)
            && slopes.iter().all(|&slope| self.graph.reads(slope) & !GIVEN == 0)
    }
}
