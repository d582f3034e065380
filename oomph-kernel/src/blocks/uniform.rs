//! The Jacobian of linear equations on straight triangles and tetrahedra.
//!
//! If nothing that the equations are given varies within such an element, their slopes in local coordinates are
//! the same at every point. They are then found at one, and multiply integrals over the reference element.

use std::ops::Range;

use oomph_element::unstable::Inputs;

use crate::elements::table::Tables;
use crate::pointwise::structure::Structure;
use crate::sample::sampler::Sampler;
use crate::simd::contract::Product;
use crate::simd::lanes::Lanes;
use crate::simd::pairs::PARTS;

/// An element is straight if its mapping varies by less than this, which rounding alone can cause.
const STRAIGHT: f64 = 1e-12;

/// A block of the Jacobian: the fields of its rows and columns, and the parts of each that are coupled.
#[derive(Clone, PartialEq)]
pub(super) struct Pairing {
    pub fields: [usize; 2],
    pub parts: [Range<usize>; 2],
}

pub(super) struct Uniform {
    /// The inputs that the equations read and that are not unknowns.
    given: Vec<usize>,
    /// For each pair of parts and then each pair of functions, the integral of their product over the first point's weight.
    integrals: Vec<(Pairing, Vec<f64>)>,
    entries: Vec<Lanes>,
}

impl Pairing {
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.parts[0].clone().flat_map(|a| self.parts[1].clone().map(move |b| (a, b)))
    }

    fn integrate(&self, tables: &Tables) -> Vec<f64> {
        let ([test, trial], mut all) = (self.fields.map(|field| tables.of(field)), Vec::new());
        for (a, b) in self.pairs() {
            for (i, j) in (0..test.functions).flat_map(|i| (0..trial.functions).map(move |j| (i, j))) {
                let first = &test.by_function[i * test.rows + a * test.points..];
                let second = &trial.by_function[j * trial.rows + b * trial.points..];
                let products = tables.weights.iter().zip(first.iter().zip(second));
                all.push(products.map(|(weight, (u, v))| weight * (u * v)).sum::<f64>() / tables.weights[0]);
            }
        }
        all
    }
}

impl Uniform {
    /// Gives nothing unless these equations and elements can have uniform slopes.
    pub fn new(sampler: &Sampler, structure: &Structure) -> Option<Self> {
        let (cells, at) = (&sampler.cells, sampler.at);
        let (shape, components) = (cells.layout.shape(), cells.layout.components());
        let is_inside = cells.face.is_none() && cells.line.is_none() && shape.dimension() == at.0;
        if shape.cell().is_box()
            || !is_inside
            || !structure.linear
            || sampler.second.is_some()
            || !sampler.tables.weights[0].is_normal()
        {
            return None;
        }
        let read = structure.inputs_read();
        let given = (Inputs::POSITION..at.value(0))
            .chain(at.metric(components)..read.len())
            .filter(|&input| read[input]);
        let given = given.chain(sampler.varying.iter().map(|coefficient| read.len() + coefficient)).collect();
        Some(Uniform { given, integrals: Vec::new(), entries: Vec::new() })
    }

    /// Whether the slopes are uniform in each element of the present batch.
    #[inline(always)]
    pub fn holds(&self, sampler: &Sampler) -> bool {
        let (inverse, weights, rule) = (&sampler.inverse, &sampler.weights, &sampler.tables.weights);
        let first = &inverse[..sampler.at.0 * sampler.at.0];
        let (mut size, mut bend, mut swelling) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        for &entry in first {
            size += entry.abs();
        }
        for (point, own) in inverse.chunks_exact(first.len()).enumerate().skip(1) {
            for (&own, &first) in own.iter().zip(first) {
                bend += (own - first).abs();
            }
            swelling += (weights[point] * (rule[0] / rule[point]) - weights[0]).abs();
        }
        let limit = STRAIGHT * rule.len() as f64;
        let is_even = |&input: &usize| {
            sampler.inputs[input..]
                .iter()
                .step_by(sampler.inputs_each)
                .all(|own| own.value == sampler.inputs[input].value)
        };
        (size * limit - bend).all(|margin| margin >= 0.0)
            && (weights[0].abs() * limit - swelling).all(|margin| margin >= 0.0)
            && self.given.iter().all(is_even)
    }

    /// A block, row by row, from the weighted `slopes` at the first point. Those are in rows of [`PARTS`].
    pub fn block(&mut self, sampler: &Sampler, pairing: &Pairing, slopes: &mut [Lanes]) -> &[Lanes] {
        let known = self.integrals.iter().position(|own| own.0 == *pairing).unwrap_or_else(|| {
            self.integrals.push((pairing.clone(), pairing.integrate(&sampler.tables)));
            self.integrals.len() - 1
        });
        let mut pairs = 0;
        for (a, b) in pairing.pairs() {
            slopes[pairs] = slopes[a * PARTS + b];
            pairs += 1;
        }
        let integrals = &self.integrals[known].1;
        let count = integrals.len() / pairs;
        self.entries.resize(count.max(self.entries.len()), Lanes::ZERO);
        Product {
            table: (integrals, count),
            batches: (slopes, 1),
            out: (&mut self.entries, 1, 1),
            sizes: [count, 1, pairs],
            upper: false,
        }
        .compute(sampler.isa);
        &self.entries[..count]
    }
}
