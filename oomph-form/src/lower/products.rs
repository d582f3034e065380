//! What lowered formulas are made into: forms, programs and coefficients.

use std::ops::Range;

use oomph_element::{Coefficient, Interpolation};

use super::calculus::along;
use super::{Compiler, Purpose};
use crate::error::{FormError, Span};
use crate::graph::{Id, Leaf, MAX_NODES, Node, ZERO};
use crate::run::coefficient::{coefficient_of, plain};
use crate::run::form::WeakForm;
use crate::run::program::Program;
use crate::run::switches::Switches;
use crate::syntax::Formula;
use crate::tensor::{Entry, Extent, Tensor, Test};

/// A sum of terms that are linear in the test functions.
#[derive(Clone, Debug, Default)]
pub struct Weak(Vec<(Test, Id)>);

impl Weak {
    /// Whether it has a component's test function.
    pub fn tests(&self, component: usize) -> bool {
        self.0.iter().any(|term| term.0.component == component)
    }

    /// Whether it has the gradient of any.
    pub fn tests_gradients(&self) -> bool {
        self.0.iter().any(|term| term.0.axis.is_some())
    }

    /// Its factors, as one value.
    pub fn factors(&self) -> Tensor {
        Tensor::of(Extent::Vector(self.0.len()), self.0.iter().map(|term| term.1))
    }
}

impl Compiler {
    /// Lowers a weak form, for [`Purpose::Weak`] or [`Purpose::WeakOnFaces`].
    pub fn weak(&mut self, formula: &Formula, purpose: Purpose) -> Result<Weak, FormError> {
        let value = self.lower(formula, purpose)?;
        if value.extent.numeric() != Extent::Scalar {
            let advice = "contract it with a test function, as in `dot(f, test(u))`";
            return Err(formula
                .span
                .error(format!("a weak form is a scalar, not {}; {advice}", value.extent)));
        }
        let terms = value.entries[0].terms(0).map_err(|_| {
            formula
                .span
                .error("this has no test function; each term of a weak form needs one, as in `f*test(u)`")
        })?;
        Ok(Weak(terms.to_vec()))
    }

    /// A form that has these terms in any of some regions, and is zero elsewhere.
    pub fn confine(&mut self, weak: &Weak, regions: &[String]) -> Weak {
        let regions: Vec<_> = regions.iter().map(|name| self.region(name)).collect();
        let mut confine = |factor: Id| {
            regions.iter().fold(ZERO, |outside, &inside| self.graph.choose(inside, factor, outside))
        };
        Weak(weak.0.iter().map(|&(test, factor)| (test, confine(factor))).collect())
    }

    /// The same for only the terms that test some components, if they read a table.
    pub fn confine_tests(&mut self, weak: &Weak, components: Range<usize>, region: &str) -> Weak {
        let inside = self.region(region);
        let mut confine = |&(test, factor): &(Test, Id)| {
            let is_missing = |&id: &Id| matches!(self.graph.node(id), Node::Leaf(Leaf::Missing(_)));
            let needs_it =
                components.contains(&test.component) && self.graph.below(&[factor]).iter().any(is_missing);
            (test, if needs_it { self.graph.choose(inside, factor, ZERO) } else { factor })
        };
        Weak(weak.0.iter().map(&mut confine).collect())
    }

    /// The sum of some forms.
    pub fn sum<'a>(&mut self, all: impl IntoIterator<Item = &'a Weak>) -> Weak {
        let sum = Entry::tested(&mut self.graph, all.into_iter().flat_map(|weak| weak.0.iter().copied()));
        Weak(sum.terms(0).unwrap_or_default().to_vec())
    }

    /// Makes equations of a form. Those that are to be added to a mesh do not `declare` the fields.
    pub fn form<const D: usize>(&mut self, weak: &Weak, declare: bool) -> Result<WeakForm<D>, FormError> {
        self.part_of_form(weak, weak, declare)
    }

    /// The same for a part of a `whole` form, whose flux it has for error estimates.
    pub fn part_of_form<const D: usize>(
        &mut self,
        weak: &Weak,
        whole: &Weak,
        declare: bool,
    ) -> Result<WeakForm<D>, FormError> {
        let fail = |message: String| Err(Span::whole("", 0).error(message));
        if D != self.dimension {
            return fail(format!(
                "the formulas are in {} dimensions, but the form is wanted in {D}",
                self.dimension
            ));
        }
        let mut factors = weak.factors().ids();
        if self.graph.leaves(&factors).iter().any(|leaf| leaf.is_of_mode()) {
            return fail("only reports and outputs can use `mode`".into());
        }
        if !self.is_fixed {
            // `dt` is taken at a fixed point in space.
            let numbers: Vec<_> = self
                .fields
                .iter()
                .flat_map(|field| {
                    vec![matches!(field.interpolation(), Interpolation::Shared(_)); field.components()]
                })
                .collect();
            factors = self.graph.substitute(&factors, |graph, leaf| match leaf {
                Leaf::Rate(component, 1) if !numbers[component] => {
                    Some((0..D).fold(graph.leaf(leaf), |rate, axis| {
                        let factors = [
                            graph.leaf(Leaf::MeshVelocity(axis)),
                            graph.leaf(Leaf::Gradient(component, axis)),
                        ];
                        let carried = graph.multiply(factors[0], factors[1]);
                        graph.subtract(rate, carried)
                    }))
                }
                _ => None,
            });
        }
        let steady = self.graph.steady(&factors);
        let switches = Switches::new(&self.graph, &factors, &steady);
        let terms: Vec<_> = weak.0.iter().map(|term| term.0).zip(factors).collect();
        let flux = self.flux(if weak.0 == whole.0 { &terms } else { &whole.0 });
        if self.graph.is_full() {
            return fail(format!(
                "the formulas are too large: written out, they have more than {MAX_NODES} operations"
            ));
        }

        Ok(WeakForm::new(
            &self.graph,
            if declare { self.fields.clone() } else { Vec::new() },
            [&terms, &flux],
            switches,
            &self.regions,
        ))
    }

    /// A program for the entries of a value.
    pub fn program(&self, value: &Tensor) -> Program {
        Program::new(&self.graph, &value.ids())
    }

    /// Whether a value is at most quadratic in the fields and coordinates, so that the elements' own rule integrates it.
    pub fn is_quadratic(&self, value: &Tensor) -> bool {
        self.graph.degree(&value.ids()) <= 2.0
    }

    /// Whether a value has a jump that the solution moves, as `if(u > 1, 1, 0)` has.
    pub fn jumps_with_solution(&self, value: &Tensor) -> bool {
        crate::run::switches::jump_with_solution(&self.graph, &value.ids())
    }

    /// The switches of a value.
    pub fn switches(&mut self, value: &Tensor) -> Switches {
        let steady = self.graph.steady(&value.ids());
        Switches::new(&self.graph, &value.ids(), &steady)
    }

    /// A program for the margin of each comparison in a condition, which passes through zero as that switches.
    pub fn margins(&self, condition: &Tensor) -> Program {
        let test = |id: Id| if let Node::If(test, ..) = self.graph.node(id) { Some(test) } else { None };
        let tests = self.graph.below(&condition.ids()).into_iter().filter_map(test);
        Program::new(&self.graph, &tests.filter(|&id| test(id).is_none()).collect::<Vec<_>>())
    }

    /// A program for a scalar, followed by its three derivatives.
    pub(crate) fn program_with_gradient(&mut self, value: &Tensor) -> Program {
        let mut all = value.ids();
        for axis in 0..3 {
            all.extend(
                self.graph.derivative(&all[..1], |graph, leaf| along(graph, leaf, axis)).unwrap_or_default(),
            );
        }
        Program::new(&self.graph, &all)
    }

    /// The coefficient of a scalar that was lowered as [`Purpose::Prescribed`].
    pub fn prescribed(&self, value: &Tensor) -> Coefficient {
        plain(&self.graph, value.ids()[0], true)
    }

    /// A coefficient for each entry of a formula, with its shape.
    pub fn coefficients(
        &mut self,
        formula: &Formula,
        purpose: Purpose,
    ) -> Result<(Extent, Vec<Coefficient>), FormError> {
        let value = self.lower(formula, purpose)?;
        let all: Option<_> =
            value.ids().into_iter().map(|id| coefficient_of(&self.graph, id, &self.regions, true)).collect();
        let all = all.ok_or_else(|| {
            formula.span.error("the tables in a coefficient must list the same regions in the same order")
        })?;
        Ok((value.extent.numeric(), all))
    }

    /// An error at a table that a value needs, and that has nothing for an element in just these regions.
    ///
    /// `is_in` says for each [region](Self::regions) whether the element is in it, and `place` where that is.
    pub fn check_defined(&self, value: &Tensor, is_in: &[bool], place: &str) -> Result<(), FormError> {
        let graph = &self.graph;
        let taken = |id: Id| match graph.node(id) {
            Node::If(test, inside, outside) => match graph.node(test) {
                Node::Leaf(Leaf::Region(number)) => vec![if is_in[number] { inside } else { outside }],
                _ => vec![test, inside, outside],
            },
            node => node.operands().collect(),
        };
        for id in graph.reach(&value.ids(), taken) {
            if let Node::Leaf(Leaf::Missing(table)) = graph.node(id) {
                return Err(self.tables[table]
                    .error(format!("this table has no value for {place}, where one is needed")));
            }
        }
        Ok(())
    }
}
