//! Least-squares fits of a polynomial to the flux, one patch in each SIMD lane.
//!
//! Complete polynomials are the same in any affine coordinates. The fit uses those in which the
//! patch's sites have zero mean and unit covariance, so thin and skewed patches lose no digits.

use oomph_element::unstable::{Basis, Dispatch};
use oomph_kernel::{LANES, Lanes};
use oomph_mesh::Mesh;

use crate::dense;

/// The points that are summed at a time.
const BLOCK: usize = 8;

/// One number at each point of a block.
type Column = [Lanes; BLOCK];

/// For each integration point of an element: its weight, position and flux.
pub(super) type Samples = Box<[f64]>;

pub(super) struct Fitter<'a> {
    mesh: &'a Mesh,
    /// Each monomial after the first, up to twice the degree, is an earlier one times a coordinate.
    recipe: Vec<(usize, usize)>,
    /// For each entry of the normal matrix, the monomial that it integrates.
    products: Vec<usize>,
    /// The number of monomials in a fit.
    count: usize,
    /// The position of each site, and the fits there.
    at_sites: Vec<[Lanes; 3]>,
    fits: Vec<Lanes>,
    /// The samples at a block of points.
    columns: Vec<Column>,
    /// Each monomial there times the weight, and its sum so far.
    weighted: Vec<Column>,
    moments: Vec<Lanes>,
    normal: Vec<Lanes>,
    coefficients: Vec<Lanes>,
    /// A sample of no weight, which fills up a smaller patch.
    padding: Vec<f64>,
    mean: [Lanes; 3],
    covariance: [Lanes; 9],
}

/// Adds in pairs, so that few sums wait for one another.
#[inline(always)]
fn total(terms: &Column) -> Lanes {
    ((terms[0] + terms[1]) + (terms[2] + terms[3])) + ((terms[4] + terms[5]) + (terms[6] + terms[7]))
}

#[inline(always)]
fn times(first: &Column, second: &Column) -> Column {
    let mut product = [Lanes::ZERO; BLOCK];
    for point in 0..BLOCK {
        product[point] = first[point] * second[point];
    }
    product
}

impl<'a> Fitter<'a> {
    /// One for a flux with so many `entries`.
    pub fn new(mesh: &'a Mesh, entries: usize) -> Self {
        let (dimension, degree) = (mesh.dimension(), mesh.shape().degree());
        let exponents: Vec<_> = Basis::exponents(dimension, 2 * degree).collect();
        let find = |powers: [usize; 3]| exponents.iter().position(|&other| other == powers);
        let step = |powers: &[usize; 3]| {
            let axis = powers.iter().position(|&power| power > 0)?;
            Some((find([0, 1, 2].map(|k| powers[k] - usize::from(k == axis)))?, axis))
        };
        let (n, width) = (Basis::exponents(dimension, degree).count(), 1 + dimension + entries);
        let product = |entry: usize| {
            find([0, 1, 2].map(|axis| exponents[entry / n][axis] + exponents[entry % n][axis]))
        };
        Fitter {
            recipe: exponents.iter().filter_map(step).collect(),
            products: (0..n * n).filter_map(product).collect(),
            count: n,
            at_sites: Vec::new(),
            fits: Vec::new(),
            columns: vec![[Lanes::ZERO; BLOCK]; width],
            weighted: vec![[Lanes::ZERO; BLOCK]; exponents.len()],
            moments: vec![Lanes::ZERO; exponents.len()],
            normal: vec![Lanes::ZERO; n * n],
            coefficients: vec![Lanes::ZERO; n * entries],
            padding: vec![0.0; width],
            mean: [Lanes::ZERO; 3],
            covariance: [Lanes::ZERO; 9],
            mesh,
        }
    }

    /// Appends each patch's fit at each of its sites. The `samples` are by element, and the `positions` by site.
    pub fn fit_and_evaluate(
        &mut self,
        (patches, samples): (&[&[u32]], &[Samples]),
        (sites, positions): (&[&[u32]], &[[f64; 3]]),
        values: &mut Vec<f64>,
    ) {
        self.at_sites.clear();
        self.at_sites.resize(sites.iter().map(|own| own.len()).max().unwrap_or(0), [Lanes::ZERO; 3]);
        for (lane, own) in sites.iter().enumerate().take(LANES) {
            for (position, &site) in self.at_sites.iter_mut().zip(*own) {
                (0..3).for_each(|axis| position[axis][lane] = positions[site as usize][axis]);
            }
        }
        let counts = Lanes::from_fn(|lane| sites.get(lane).map_or(1.0, |own| own.len() as f64));
        self.mesh.instruction_set().run(
            #[inline(always)]
            || match self.mesh.dimension() {
                1 => self.solve::<1>(patches, samples, counts),
                2 => self.solve::<2>(patches, samples, counts),
                _ => self.solve::<3>(patches, samples, counts),
            },
        );
        let entries = self.coefficients.len() / self.count;
        for (lane, own) in sites.iter().enumerate().take(LANES) {
            values.extend(self.fits[..own.len() * entries].iter().map(|lanes| lanes[lane]));
        }
    }

    #[inline(always)]
    fn solve<const D: usize>(&mut self, patches: &[&[u32]], samples: &[Samples], counts: Lanes) {
        self.choose_coordinates::<D>(counts);
        self.moments.fill(Lanes::ZERO);
        self.coefficients.fill(Lanes::ZERO);
        // For each lane, the elements that are still to come, and the rest of the present one.
        let mut rests: [(&[u32], &[f64]); LANES] = [(&[], &[]); LANES];
        rests.iter_mut().zip(patches).for_each(|(rest, patch)| rest.0 = patch);
        while rests.iter().any(|rest| !rest.0.is_empty() || !rest.1.is_empty()) {
            self.gather(&mut rests, samples);
            self.add_block::<D>();
        }
        for (entry, &monomial) in self.normal.iter_mut().zip(&self.products) {
            *entry = self.moments[monomial];
        }
        dense::factorise(&mut self.normal, self.count);
        for coefficients in self.coefficients.chunks_exact_mut(self.count) {
            dense::solve(&self.normal, coefficients);
        }
        self.evaluate::<D>();
    }

    /// Each lane has so many sites as `counts` says.
    #[inline(always)]
    fn choose_coordinates<const D: usize>(&mut self, counts: Lanes) {
        let (mut mean, mut covariance, share) =
            ([Lanes::ZERO; 3], [Lanes::ZERO; 9], Lanes::splat(1.0) / counts);
        for position in &self.at_sites {
            for i in 0..D {
                mean[i] += position[i] * share;
            }
        }
        for (index, position) in self.at_sites.iter().enumerate() {
            let weight = Lanes::from_fn(|lane| if (index as f64) < counts[lane] { share[lane] } else { 0.0 });
            for i in 0..D {
                for j in 0..=i {
                    covariance[i * D + j] += weight * (position[i] - mean[i]) * (position[j] - mean[j]);
                }
            }
        }
        if self.mesh.shape().dimension() < D {
            (0..LANES).for_each(|lane| keep_along(&mut covariance, lane, D, self.mesh.shape().dimension()));
        }
        dense::factorise(&mut covariance, D);
        (self.mean, self.covariance) = (mean, covariance);
    }

    #[inline(always)]
    fn coordinates<const D: usize>(&self, mut position: [Lanes; 3]) -> [Lanes; 3] {
        for axis in 0..D {
            position[axis] -= self.mean[axis];
        }
        dense::forward(&self.covariance, &mut position[..D]);
        position
    }

    /// Takes the next block of points of each patch.
    #[inline(always)]
    fn gather<'s>(&mut self, rests: &mut [(&[u32], &'s [f64]); LANES], samples: &'s [Samples]) {
        for point in 0..BLOCK {
            let mut own = [&self.padding[..]; LANES];
            for (own, (elements, numbers)) in own.iter_mut().zip(&mut *rests) {
                if numbers.is_empty()
                    && let Some(&element) = elements.split_off_first()
                {
                    *numbers = &samples[element as usize];
                }
                *own = numbers.split_off(..own.len()).unwrap_or(own);
            }
            for k in 0..self.padding.len() {
                self.columns[k][point] = Lanes::from_fn(|lane| own[lane][k]);
            }
        }
    }

    #[inline(always)]
    fn add_block<const D: usize>(&mut self) {
        for point in 0..BLOCK {
            let mut position = [Lanes::ZERO; 3];
            for axis in 0..D {
                position[axis] = self.columns[1 + axis][point];
            }
            let position = self.coordinates::<D>(position);
            for axis in 0..D {
                self.columns[1 + axis][point] = position[axis];
            }
        }
        self.weighted[0] = self.columns[0];
        self.moments[0] += total(&self.columns[0]);
        for (k, &(lower, axis)) in self.recipe.iter().enumerate() {
            let product = times(&self.weighted[lower], &self.columns[1 + axis]);
            self.moments[k + 1] += total(&product);
            self.weighted[k + 1] = product;
        }
        for (flux, sums) in self.columns[1 + D..].iter().zip(self.coefficients.chunks_exact_mut(self.count)) {
            for (sum, weighted) in sums.iter_mut().zip(&self.weighted) {
                // Otherwise this loop is compiled for AVX-512 into gathers and scatters, which take several times as long.
                *sum += total(&times(std::hint::black_box(weighted), flux));
            }
        }
    }

    #[inline(always)]
    fn evaluate<const D: usize>(&mut self) {
        self.fits.clear();
        self.moments[0] = Lanes::splat(1.0);
        for &position in &self.at_sites {
            let position = self.coordinates::<D>(position);
            // The moments have served, and make room for the monomials.
            for (k, &(lower, axis)) in self.recipe[..self.count - 1].iter().enumerate() {
                self.moments[k + 1] = self.moments[lower] * position[axis];
            }
            for coefficients in self.coefficients.chunks_exact(self.count) {
                self.fits.push(dense::dot(coefficients, &self.moments));
            }
        }
    }
}

/// Keeps in one lane of a covariance of `n` axes only the `count` that a curve or surface extends along the most.
/// The others say only how it bends.
fn keep_along(covariance: &mut [Lanes; 9], lane: usize, n: usize, count: usize) {
    let entry = |i: usize, j: usize| covariance[i.max(j) * n + i.min(j)][lane];
    let largest =
        |size: &dyn Fn(usize) -> f64| (0..n).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0);
    let first = largest(&|axis| entry(axis, axis));
    let second = largest(&|axis| entry(axis, axis) - entry(axis, first).powi(2) / entry(first, first));
    let is_kept = |axis: usize| [first, second][..count].contains(&axis);
    (0..n * n).filter(|k| !is_kept(k / n) || !is_kept(k % n)).for_each(|k| covariance[k][lane] = 0.0);
}
