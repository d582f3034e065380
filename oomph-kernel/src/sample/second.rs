//! What only stabilised methods read: Laplacians, and the element's length along a direction.
//!
//! With G the gradients of the local coordinates, the Hessian of a field is Gᵀ (u'' - ∇u · **x**'') G,
//! where primes are local derivatives. The Laplacian of a basis function therefore differs from element
//! to element, and is no table.

use oomph_element::Cell;
use oomph_element::unstable::Basis;

use super::sampler::Sampler;
use crate::elements::layout::Layout;
use crate::elements::table::Tables;
use crate::simd::lanes::Lanes;

type Square<T> = [[T; 3]; 3];

/// The second local derivatives of a basis: point by point, then function by function.
fn second_derivatives(basis: Basis, points: &[[f64; 3]]) -> Vec<Square<f64>> {
    // These differences are exact up to the fourth degree, which no basis reaches along an axis.
    const STENCIL: [(f64, f64); 4] =
        [(-0.5, 1.0 / 3.0), (-0.25, -8.0 / 3.0), (0.25, 8.0 / 3.0), (0.5, -1.0 / 3.0)];
    let at_point = |&s: &[f64; 3]| {
        // A pyramid's is no polynomial, and varies as quickly as the apex is near.
        let is_rational = matches!(basis, Basis::Shape(shape) if shape.cell() == Cell::Pyramid);
        let scale = if is_rational { 2e-3 * (1.0 - s[2]).max(1e-3) } else { 1.0 };
        let mut all = vec![Square::<f64>::default(); basis.functions(s).values().len()];
        for (axis, (offset, weight)) in (0..3).flat_map(|axis| STENCIL.map(|term| (axis, term))) {
            let (mut moved, offset, weight) = (s, offset * scale, weight / scale);
            moved[axis] += offset;
            for (second, first) in all.iter_mut().zip(basis.functions(moved).derivatives()) {
                (0..3).for_each(|other| second[axis][other] += weight * first[other]);
            }
        }
        all
    };
    points.iter().flat_map(at_point).collect()
}

/// Second derivatives at the points of a batch.
#[derive(Clone)]
pub(crate) struct Second {
    /// For each field, and last for the geometry.
    tables: std::sync::Arc<[Vec<Square<f64>>]>,
    /// At each point, the second local derivatives of each coordinate.
    bends: Vec<[Square<Lanes>; 3]>,
    /// Point by point, then component by component.
    hessians: Vec<Square<Lanes>>,
}

impl Second {
    pub fn new(layout: &Layout, tables: &Tables) -> Self {
        let spaces = layout.spaces().iter().chain([layout.geometry()]);
        Second {
            tables: spaces.map(|space| second_derivatives(space.basis, &tables.points)).collect(),
            bends: vec![Default::default(); tables.points.len()],
            hessians: vec![Default::default(); tables.points.len() * layout.components()],
        }
    }
}

/// The second local derivatives of the sum of a basis times every `step`th of the `values`.
#[inline(always)]
fn combine<const D: usize>(table: &[Square<f64>], values: &[Lanes], step: usize) -> Square<Lanes> {
    let mut sums = Square::<Lanes>::default();
    for (function, second) in table.iter().enumerate() {
        for a in 0..D {
            for b in 0..D {
                sums[a][b] += values[function * step] * second[a][b];
            }
        }
    }
    sums
}

impl Sampler<'_> {
    /// Takes the second derivatives of the geometry, whose values have just been gathered.
    #[inline(always)]
    pub(crate) fn bend<const D: usize>(&mut self) {
        let Some(Second { tables, bends, .. }) = &mut self.second else { return };
        for (bends, table) in
            bends.iter_mut().zip(tables[tables.len() - 1].chunks(self.tables.geometry.functions))
        {
            for k in 0..D {
                bends[k] = combine::<D>(table, &self.values[k..], D);
            }
        }
    }

    /// Sets the Laplacians of a field, whose values have just been gathered and whose gradients are set.
    #[inline(always)]
    pub(crate) fn set_laplacians<const D: usize>(&mut self, field: usize) {
        let Some(Second { tables, bends, hessians }) = &mut self.second else { return };
        let (space, components) = (&self.cells.layout.spaces()[field], self.cells.layout.components());
        for (point, table) in tables[field].chunks(space.functions).enumerate() {
            let (inputs, inverse) =
                (&mut self.inputs[point * self.inputs_each..], &self.inverse[point * D * D..]);
            for (k, component) in space.components().enumerate() {
                let mut local = combine::<D>(table, &self.values[k..], space.field.components());
                let mut hessian = Square::<Lanes>::default();
                for a in 0..D {
                    for b in 0..D {
                        for axis in 0..D {
                            local[a][b] -=
                                inputs[self.at.value(component) + 1 + axis].value * bends[point][axis][a][b];
                        }
                        for i in 0..D {
                            for j in 0..D {
                                hessian[i][j] += local[a][b] * inverse[a * D + i] * inverse[b * D + j];
                            }
                        }
                    }
                }
                let trace = (0..D).fold(Lanes::ZERO, |sum, i| sum + hessian[i][i]);
                inputs[self.at.laplacians(components) + component].value = trace;
                hessians[point * components + component] = hessian;
            }
        }
    }

    /// Fills `out` with the Laplacian of each basis function of a field, or past the last of the geometry.
    #[inline(always)]
    pub(crate) fn basis_laplacians<const D: usize>(&self, field: usize, point: usize, out: &mut [Lanes]) {
        let Some(Second { tables, bends, .. }) = &self.second else { return };
        let (table, inverse) = (self.tables.of(field), &self.inverse[point * D * D..][..D * D]);
        // The products of the local coordinates' gradients, and those coordinates' own Laplacians.
        let (mut products, mut own) = (Square::<Lanes>::default(), [Lanes::ZERO; D]);
        for a in 0..D {
            for b in 0..D {
                (0..D).for_each(|i| products[a][b] += inverse[a * D + i] * inverse[b * D + i]);
                for c in 0..D {
                    (0..D)
                        .for_each(|i| own[c] -= products[a][b] * bends[point][i][a][b] * inverse[c * D + i]);
                }
            }
        }
        let seconds = &tables[field.min(tables.len() - 1)][point * table.functions..][..table.functions];
        for (function, (out, second)) in out.iter_mut().zip(seconds).enumerate() {
            *out = Lanes::ZERO;
            for a in 0..D {
                *out += own[a] * table.by_row[((a + 1) * table.points + point) * table.functions + function];
                (0..D).for_each(|b| *out += products[a][b] * second[a][b]);
            }
        }
    }

    /// Sets the metric: the cell's own, carried to space.
    #[inline(always)]
    pub(crate) fn set_metric<const D: usize>(&mut self) {
        let first = self.at.metric(self.cells.layout.components());
        let local = self.cells.layout.shape().cell().metric();
        for (inputs, inverse) in
            self.inputs.chunks_exact_mut(self.inputs_each).zip(self.inverse.chunks(D * D))
        {
            for j in 0..D {
                let mut half = [Lanes::ZERO; D];
                for a in 0..D {
                    (0..D).for_each(|b| half[a] += inverse[b * D + j] * local[a][b]);
                }
                for i in 0..D {
                    let entry = (0..D).fold(Lanes::ZERO, |sum, a| sum + inverse[a * D + i] * half[a]);
                    inputs[first + i * D + j].value = entry;
                }
            }
        }
    }

    /// Seeds the Laplacians and the metric for a change in the derivative of coordinate `k` along `b`.
    pub(crate) fn seed_second_stretch(&mut self, k: usize, b: usize) {
        let (at, components) = (self.at, self.cells.layout.components());
        let (metric, dimension) = (at.metric(components), at.0);
        let weight = self.value_weight();
        for (point, inputs) in self.inputs.chunks_exact_mut(self.inputs_each).enumerate() {
            if let Some(second) = &self.second {
                for (component, hessian) in
                    second.hessians[point * components..][..components].iter().enumerate()
                {
                    inputs[at.laplacians(components) + component].slope = hessian[k][b] * (-2.0 * weight);
                }
            }
            for j in (0..dimension).filter(|_| self.needed[metric]) {
                let entry = inputs[metric + k * dimension + j].value * weight;
                inputs[metric + b * dimension + j].slope -= entry;
                inputs[metric + j * dimension + b].slope -= entry;
            }
        }
    }

    /// Seeds the Laplacians for a unit Laplacian of a component, which may be the coordinate along an
    /// `axis`; or if not `on`, clears them.
    pub(crate) fn seed_laplacians(&mut self, component: usize, axis: Option<usize>, on: bool) {
        let weight = self.value_weight();
        let (at, components) = (self.at, self.cells.layout.components());
        for inputs in self.inputs.chunks_exact_mut(self.inputs_each) {
            for other in 0..components {
                let carried = axis.map_or(Lanes::ZERO, |axis| inputs[at.value(other) + 1 + axis].value);
                let slope = Lanes::splat(f64::from(other == component)) - carried;
                inputs[at.laplacians(components) + other].slope =
                    if on { slope * weight } else { Lanes::ZERO };
            }
        }
    }
}
