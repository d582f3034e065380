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
        pressures.retain(|&own| {
            let others: Vec<_> = tests
                .iter()
                .zip(&factors)
                .filter(|term| term.0.component != own)
                .map(|term| *term.1)
                .collect();
            self.only_adds(Leaf::Value(own), &others)
                && (others.len() == tests.len() || self.is_constraint(own, terms))
        });
        // The gradient of a pressure's own test function only stabilises it.
        let (tests, factors): (Vec<_>, Vec<_>) =
            tests.into_iter().zip(factors).filter(|term| !pressures.contains(&term.0.component)).unzip();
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

    /// Whether a component's equation has a term like the divergence of another field.
    fn is_constraint(&mut self, component: usize, terms: &[(Test, Id)]) -> bool {
        let test = Test { component, axis: None };
        let factor: Vec<_> = terms.iter().filter(|term| term.0 == test).map(|term| term.1).collect();
        self.graph.leaves(&factor).into_iter().any(|leaf| {
            matches!(leaf, Leaf::Gradient(other, _) if other != component) && self.only_adds(leaf, &factor)
        })
    }

    /// Whether some expressions have a leaf only as a term, times what is known before any solve.
    fn only_adds(&mut self, term: Leaf, expressions: &[Id]) -> bool {
        let seed = |_: &mut _, leaf| Ok::<_, Infallible>(if leaf == term { ONE } else { ZERO });
        let Ok(slopes) = self.graph.derivative(expressions, seed);
        slopes.iter().any(|&slope| slope != ZERO)
            && slopes.iter().all(|&slope| self.graph.reads(slope) & !GIVEN == 0)
    }
}
