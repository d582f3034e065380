//! A Jacobian that is kept as the equations' slopes at the points, and never contracted.
//!
//! A quadratic brick then holds 162 numbers for a symmetric equation, where its rows of a sparse matrix hold 512 and
//! their columns.

use crate::simd::pairs::PARTS;
use std::marker::PhantomData;
use std::ops::Range;

use oomph_element::InstructionSet;
use oomph_element::unstable::Dispatch;

use crate::pointwise::structure::Structure;
use crate::sample::sampler::Sampler;
use crate::simd::action::{Action, GradientTerm, ValueTerm};
use crate::simd::lanes::Lanes;
use crate::simd::line::{Line, Squares};
use crate::simd::precision::Precision;
use crate::simd::spread::SYMMETRY_TOLERANCE;

/// The slopes that a block's Jacobian has, and how to multiply by them. It is for one field of degree 2 or 3 on
/// quadrilaterals or bricks.
///
/// Local values and results are one [`Lanes`] each, and go component by component. The slopes of a batch go one after another, each at all points.
#[derive(Clone, Debug)]
pub struct JacobianTerms {
    line: Line,
    isa: InstructionSet,
    components: usize,
    /// The row and column of each slope that a worker gives. Both are parts, counted through all components.
    given: Vec<[usize; 2]>,
    /// For each of those, the one that is stored for it; and the one that each stored slope is.
    stored: Vec<usize>,
    sources: Vec<usize>,
    gradient_terms: Vec<GradientTerm>,
    value_terms: Vec<ValueTerm>,
    is_folded: bool,
}

impl JacobianTerms {
    /// Gives nothing unless the elements suit, and each component has a term in its own gradient.
    pub(crate) fn new(sampler: &Sampler, structure: &Structure) -> Option<Self> {
        let ([table], layout) = (&sampler.tables.fields[..], sampler.cells.layout) else { return None };
        let (line, components) = (table.line.clone()?, layout.components());
        let (count, all) = (line.dimension + 1, || 0..components);
        let is_elliptic = |own: usize| structure.parts_of(own, own).iter().all(|parts| parts.end > 1);
        if !sampler.confined.is_empty()
            || all().any(|row| structure.reads_laplacian(row, all()) || !is_elliptic(row))
        {
            return None;
        }
        let mut given = Vec::new();
        for (column, row) in all().flat_map(|column| all().map(move |row| (column, row))) {
            let [rows, columns] = structure.parts_of(row, column);
            given.extend(pairs(rows, columns).map(|[a, b]| [row * count + a, column * count + b]));
        }
        let own: Vec<_> = (0..given.len()).collect();
        let terms = JacobianTerms {
            line,
            isa: sampler.isa,
            components,
            given,
            stored: own.clone(),
            sources: own,
            gradient_terms: Vec::new(),
            value_terms: Vec::new(),
            is_folded: false,
        };
        Some(terms.sorted(false))
    }

    /// The same with its terms listed for multiplying, or for multiplying by the transpose.
    fn sorted(mut self, transposed: bool) -> Self {
        let count = self.line.dimension + 1;
        let (mut gradients, mut values) = (Vec::<GradientTerm>::new(), Vec::new());
        for (&[a, b], &stored) in self.given.iter().zip(&self.stored) {
            let [a, b] = if transposed { [b, a] } else { [a, b] };
            if a % count == 0 || b % count == 0 {
                values.push(ValueTerm { row: a, column: b, stored });
                continue;
            }
            let (row, column) = (a / count, b / count);
            let known = gradients.iter().position(|term| (term.row, term.column) == (row, column));
            let index = known.unwrap_or_else(|| {
                gradients.push(GradientTerm { row, column, stored: Default::default() });
                gradients.len() - 1
            });
            gradients[index].stored[a % count - 1][b % count - 1] = stored;
        }
        gradients.sort_by_key(|term| term.row != term.column);
        (self.gradient_terms, self.value_terms) = (gradients, values);
        self
    }

    /// The same with one slope stored for each mirrored pair, if all have mirrors.
    pub fn folded(&self) -> Option<Self> {
        let (mut stored, mut sources) = (Vec::new(), Vec::new());
        for (index, &[a, b]) in self.given.iter().enumerate() {
            let mirror = self.given.iter().position(|&other| other == [b, a])?;
            stored.push(stored.get(mirror).copied().unwrap_or_else(|| {
                sources.push(index);
                sources.len() - 1
            }));
        }
        Some(JacobianTerms { stored, sources, is_folded: true, ..self.clone() }.sorted(false))
    }

    /// Whether it is [`folded`](Self::folded).
    pub fn is_symmetric(&self) -> bool {
        self.is_folded
    }

    /// The terms of the transpose, with the same stored slopes.
    pub fn transposed(&self) -> Self {
        self.clone().sorted(true)
    }

    fn points(&self) -> usize {
        self.line.length.pow(self.line.dimension as u32)
    }

    /// The number of local values.
    pub fn local_count(&self) -> usize {
        self.points() * self.components
    }

    /// The place in that order of each of a [`Block`](crate::Block)'s local values.
    pub fn order(&self) -> Vec<usize> {
        (0..self.local_count())
            .map(|local| local % self.components * self.points() + local / self.components)
            .collect()
    }

    /// For a scalar in the plane, the ratio of its stiffest direction to its softest, at a point in the middle of each
    /// element. That is the square of the aspect ratio, if the equation is isotropic.
    pub fn anisotropy(&self, slopes: &[Lanes]) -> Option<Lanes> {
        let ([term], 2) = (&self.gradient_terms[..], self.line.dimension) else { return None };
        let middle = (self.line.length + 1) * (self.line.length / 2);
        let [[a, b], [c, d]] =
            [0, 1].map(|i| [0, 1].map(|j| slopes[term.stored[i][j] * self.points() + middle]));
        let ratios = [a / (a + d), b / (a + d), c / (a + d), d / (a + d)];
        let gap = (Lanes::splat(1.0) - (ratios[0] * ratios[3] - ratios[1] * ratios[2]) * 4.0).abs().sqrt();
        Some((Lanes::splat(1.0) + gap) / (Lanes::splat(1.0) - gap).abs())
    }

    /// How many [`Lanes`] the stored slopes of a batch take.
    pub fn stored_count(&self) -> usize {
        self.points() * self.sources.len()
    }

    /// The room to work in that its methods need.
    pub fn work(&self) -> Vec<Lanes> {
        vec![Lanes::ZERO; 2 * PARTS * self.local_count()]
    }

    /// Appends those of a [worker's slopes](crate::Worker::slopes) that are stored. Says whether that has lost nothing.
    pub fn store(&self, given: &[Lanes], stored: &mut Vec<Lanes>) -> bool {
        let points = self.points();
        self.sources.iter().for_each(|source| stored.extend_from_slice(&given[source * points..][..points]));
        self.isa.run(
            #[inline(always)]
            || {
                (0..points).all(
                    #[inline(always)]
                    |point| {
                        let mut margin = Lanes::ZERO;
                        for (index, &stored) in self.stored.iter().enumerate() {
                            let own = given[index * points + point];
                            let mirror = given[self.sources[stored] * points + point];
                            margin += own.abs() * SYMMETRY_TOLERANCE - (own - mirror).abs();
                        }
                        margin.all(|margin| margin >= 0.0)
                    },
                )
            },
        )
    }

    #[inline(always)]
    fn act<T: Precision>(&self, slopes: &[Lanes], values: &mut [Lanes], work: &mut [Lanes]) {
        let JacobianTerms { line, components, gradient_terms, value_terms, .. } = self;
        let (components, precision) = (*components, PhantomData::<T>);
        let action =
            Action { line, components, gradient_terms, value_terms, slopes, values, work, precision };
        self.isa.arch().dispatch(action);
    }

    /// Replaces the local values of a batch by their products with its Jacobians.
    pub fn multiply(&self, slopes: &[Lanes], values: &mut [Lanes], work: &mut [Lanes]) {
        self.act::<f64>(slopes, values, work);
    }

    /// The same where each [`Lanes`] holds twice as many elements, in single precision.
    pub fn multiply_rounded(&self, slopes: &[Lanes], values: &mut [Lanes], work: &mut [Lanes]) {
        self.act::<f32>(slopes, values, work);
    }

    /// Sets `entries` to the diagonals of a batch's Jacobians.
    pub fn diagonal(&self, slopes: &[Lanes], entries: &mut [Lanes], work: &mut [Lanes]) {
        let (points, count) = (self.points(), self.line.dimension + 1);
        entries.fill(Lanes::ZERO);
        for (&[a, b], &stored) in self.given.iter().zip(&self.stored) {
            if a / count != b / count || self.is_folded && a > b {
                continue;
            }
            let (own, copies) = (&mut work[..points], if self.is_folded && a < b { 2.0 } else { 1.0 });
            own.copy_from_slice(&slopes[stored * points..][..points]);
            self.isa.arch().dispatch(Squares {
                line: &self.line,
                parts: [a % count, b % count],
                values: own,
            });
            for (entries, &term) in entries[a / count * points..].iter_mut().zip(&*own) {
                *entries += term * copies;
            }
        }
    }
}

/// Each part of a row with each part of a column, in the order that slopes are given.
pub(super) fn pairs(rows: Range<usize>, columns: Range<usize>) -> impl Iterator<Item = [usize; 2]> {
    rows.flat_map(move |a| columns.clone().map(move |b| [a, b]))
}
