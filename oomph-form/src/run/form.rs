//! A weak form as equations.
//!
//! What is known before any solve becomes a coefficient, so it is evaluated once for each point and not in
//! each pass. The rest is a tape, which runs on the kernels' own scalars: they trace it and differentiate
//! it as they do compiled equations.

use oomph_element::unstable::{AllPoints, Inputs, Sampling};
use oomph_element::{Coefficient, Equations, Field, Integrand, Point, Scalar, Vector};
use rustc_hash::FxHashMap;

use super::coefficient::{coefficient_of, of_switches};
use super::switches::Switches;
use super::tape::Tape;
use crate::graph::{GIVEN, Graph, Id, Leaf, Node};
use crate::tensor::Test;

/// Where an input of the tape comes from.
#[derive(Clone, Copy, Debug)]
enum Source {
    Leaf(Leaf),
    /// The coefficient of this number.
    Sample(usize),
}

/// One pointwise function.
#[derive(Clone, Debug)]
struct Function {
    tape: Tape,
    sources: Vec<Source>,
    coefficients: Vec<Coefficient>,
    /// A last sample, which no result needs, if there are switches to tell the library of.
    switches: Option<Coefficient>,
    /// The test function of each result.
    tests: Vec<Test>,
}

/// A weak form in `D` dimensions that was given as text. It is an ordinary [`Equations`].
///
/// Its flux, for error estimates, is its own factor of the test functions' gradients, without any pressure. That is a
/// scalar field which only adds to the flux, and whose own equation is a constraint, stabilised or not.
#[derive(Clone, Debug)]
pub struct WeakForm<const D: usize> {
    fields: Vec<Field>,
    integrand: Function,
    flux: Function,
}

impl Function {
    fn new(graph: &Graph, terms: &[(Test, Id)], regions: &[String]) -> Self {
        let results: Vec<_> = terms.iter().map(|term| term.1).collect();
        let mut hoisted = FxHashMap::default();
        // A branch may be undefined where it is not taken, and a coefficient must not be. So the search for
        // them stops at branches, inside which only parameters and regions are sampled.
        graph.reach(&results, |id| {
            let node = graph.node(id);
            let is_known =
                graph.reads(id) & !GIVEN == 0 && !matches!(node, Node::Constant(_) | Node::Leaf(_));
            hoisted.extend(
                is_known.then(|| coefficient_of(graph, id, regions, false)).flatten().map(|own| (id, own)),
            );
            node.operands().take(match node {
                _ if hoisted.contains_key(&id) => 0,
                Node::If(..) => 1,
                _ => 3,
            })
        });
        let tape = Tape::new(graph, &results, |id| hoisted.contains_key(&id));
        let mut coefficients = Vec::new();
        let source = |&id: &Id| match graph.node(id) {
            Node::Leaf(Leaf::History(history)) => {
                coefficients.push(Coefficient::of_history(history));
                Source::Sample(coefficients.len() - 1)
            }
            Node::Leaf(leaf) if !matches!(leaf, Leaf::Parameter(_) | Leaf::Region(_)) => Source::Leaf(leaf),
            _ => {
                let own = hoisted.remove(&id).or_else(|| coefficient_of(graph, id, regions, false));
                coefficients.push(own.unwrap_or(f64::NAN.into()).named("coefficient of the weak form"));
                Source::Sample(coefficients.len() - 1)
            }
        };
        let sources = tape.inputs.iter().map(source).collect();
        Function {
            tape,
            sources,
            coefficients,
            switches: None,
            tests: terms.iter().map(|term| term.0).collect(),
        }
    }

    /// Evaluates it through the interface that any equations have, as a trace or a wrapper needs.
    fn at_point<S: Scalar, const D: usize>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let read = |source: &Source| match *source {
            Source::Sample(number) => at.sample(&self.coefficients[number]),
            Source::Leaf(Leaf::Position(axis)) => at.position()[axis],
            Source::Leaf(Leaf::Time) => at.time(),
            Source::Leaf(Leaf::Normal(axis)) => at.normal()[axis],
            Source::Leaf(Leaf::Size) => at.element_size(),
            Source::Leaf(Leaf::MeshVelocity(axis)) => at.mesh_velocity()[axis],
            Source::Leaf(Leaf::Value(component) | Leaf::Number(component)) => at.value(component),
            Source::Leaf(Leaf::Gradient(component, axis)) => at.gradient(component)[axis],
            Source::Leaf(Leaf::Rate(component, 1)) => at.nodal_rate(component),
            Source::Leaf(Leaf::Rate(component, _)) => at.acceleration(component),
            Source::Leaf(_) => S::from(f64::NAN),
        };
        let mut registers: Vec<_> = self.sources.iter().map(read).collect();
        if let Some(switches) = &self.switches {
            at.sample(switches);
        }
        registers.resize(self.tape.registers, S::from(0.0));
        self.tape.run(&mut registers);
        for (test, &result) in self.tests.iter().zip(&self.tape.results) {
            match test.axis {
                None => out.add_value(test.component, registers[result]),
                Some(own) => out.add_gradient(
                    test.component,
                    Vector::from_fn(|axis| if axis == own { registers[result] } else { S::from(0.0) }),
                ),
            }
        }
    }

    /// The place of each source among a point's inputs. A missing value has none.
    fn places(&self, at: Inputs, components: usize) -> Vec<Option<usize>> {
        let place = |source: &Source| {
            Some(match *source {
                Source::Sample(number) => at.count(components) + number,
                Source::Leaf(Leaf::Position(axis)) => Inputs::POSITION + axis,
                Source::Leaf(Leaf::Time) => Inputs::TIME,
                Source::Leaf(Leaf::Normal(axis)) => at.normal() + axis,
                Source::Leaf(Leaf::Size) => Inputs::SIZE,
                Source::Leaf(Leaf::MeshVelocity(axis)) => at.mesh_velocity() + axis,
                Source::Leaf(Leaf::Value(component) | Leaf::Number(component)) => at.value(component),
                Source::Leaf(Leaf::Gradient(component, axis)) => at.value(component) + 1 + axis,
                Source::Leaf(Leaf::Rate(component, order)) => at.time_derivative(component, order),
                Source::Leaf(_) => return None,
            })
        };
        self.sources.iter().map(place).collect()
    }

    /// For each output of a point, its register. One that is zero has none.
    fn outputs(&self, dimension: usize, components: usize) -> Vec<Option<usize>> {
        let mut all = vec![None; components * (dimension + 1)];
        for (test, &result) in self.tests.iter().zip(&self.tape.results) {
            all[test.component * (dimension + 1) + test.axis.map_or(0, |axis| 1 + axis)] = Some(result);
        }
        all
    }
}

impl<const D: usize> WeakForm<D> {
    pub(crate) fn new(
        graph: &Graph,
        fields: Vec<Field>,
        [terms, flux]: [&[(Test, Id)]; 2],
        switches: Switches,
        regions: &[String],
    ) -> Self {
        WeakForm {
            fields,
            integrand: Function {
                switches: (!switches.is_empty()).then(|| of_switches(graph, switches)),
                ..Function::new(graph, terms, regions)
            },
            flux: Function::new(graph, flux, regions),
        }
    }
}

impl<const D: usize> Equations<D> for WeakForm<D> {
    fn fields(&self) -> Vec<Field> {
        self.fields.clone()
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.integrand.at_point(at, out);
    }

    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.flux.at_point(at, out);
    }

    fn sample_derivatives(&self, inputs: &[f64], weights: &[f64], derivatives: &mut [f64]) -> bool {
        let function = &self.integrand;
        let places = function.places(Inputs(D), weights.len() / (D + 1));
        let inputs = places.into_iter().map(|place| place.map_or(f64::NAN, |place| inputs[place])).collect();
        let weight = |test: &Test| weights[test.component * (D + 1) + test.axis.map_or(0, |axis| 1 + axis)];
        let by_sources =
            function.tape.derivatives(inputs, &function.tests.iter().map(weight).collect::<Vec<_>>());
        for (source, derivative) in function.sources.iter().zip(by_sources) {
            if let Source::Sample(number) = *source {
                derivatives[number] = derivative;
            }
        }
        true
    }

    #[inline(always)]
    fn at_all_points<S: Scalar>(&self, points: &mut AllPoints<S>) -> bool {
        let function = if points.is_flux { &self.flux } else { &self.integrand };
        let places = function.places(Inputs(D), points.components);
        let homes = function.outputs(D, points.components);
        let mut registers = vec![S::from(0.0); function.tape.registers];
        for (inputs, outputs) in points.inputs.by_ref().zip(points.outputs.by_ref()) {
            for (register, place) in registers.iter_mut().zip(&places) {
                match *place {
                    Some(place) => *register = inputs[place],
                    None => *register = S::from(f64::NAN),
                }
            }
            function.tape.run(&mut registers);
            for (output, home) in outputs.iter_mut().zip(&homes) {
                match *home {
                    Some(home) => *output = registers[home],
                    None => *output = S::from(0.0),
                }
            }
        }
        true
    }
}
