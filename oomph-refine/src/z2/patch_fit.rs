//! Least-squares fits of a polynomial to the flux, one patch in each SIMD lane.
//!
//! Complete polynomials are the same in any affine coordinates. The fit uses those in which the
//! patch's points have zero mean and unit covariance, so thin and skewed patches lose no digits.

use super::spans::Spans;
use oomph_element::unstable::{Basis, Dispatch};
use oomph_kernel::{LANES, Lanes};
use oomph_mesh::unstable::{MeshParts, mapped_zeros, prefetch};
use oomph_mesh::{Mesh, MeshView};

use crate::dense;

/// The points that are summed at a time: few enough for their monomials to stay in the first cache.
const BLOCK: usize = 18;

/// For each integration point of each element: its weight, position and flux.
pub(super) struct Samples {
    pub numbers: Vec<f64>,
    pub spans: Spans,
    pub entries: usize,
    dimension: usize,
}

impl Samples {
    pub fn new(view: MeshView, entries: usize) -> Self {
        let (mesh, dimension) = (view.mesh(), view.mesh().dimension());
        let counts = mesh
            .discrete()
            .all_cells(view.store())
            .map(|(_, rule)| rule.iter().len() * (1 + dimension + entries));
        let spans = Spans::new(mesh.topology(), counts);
        Samples { numbers: mapped_zeros(spans.total), spans, entries, dimension }
    }

    pub fn per_point(&self) -> usize {
        1 + self.dimension + self.entries
    }
}

pub(super) struct Fitter<'a> {
    mesh: &'a Mesh,
    samples: &'a Samples,
    /// Each monomial after the first is an earlier one times a coordinate.
    recipe: Vec<(usize, usize)>,
    /// For each entry of the normal matrix, the first in its lower triangle that sums the same product of monomials.
    firsts: Vec<usize>,
    gathered: Vec<Lanes>,
    monomials: Vec<Lanes>,
    /// At a block of points, each monomial and then each entry of the flux.
    columns: Vec<[Lanes; BLOCK]>,
    /// At those points, each monomial times the weight.
    weighted: Vec<[Lanes; BLOCK]>,
    normal: Vec<Lanes>,
    coefficients: Vec<Lanes>,
    mean: [Lanes; 3],
    covariance: [Lanes; 9],
}

impl<'a> Fitter<'a> {
    pub fn new(mesh: &'a Mesh, samples: &'a Samples) -> Self {
        let exponents: Vec<_> = Basis::exponents(mesh.dimension(), mesh.shape().degree()).collect();
        let step = |powers: &[usize; 3]| {
            let axis = powers.iter().position(|&power| power > 0)?;
            let lower = [0, 1, 2].map(|k| powers[k] - usize::from(k == axis));
            Some((exponents.iter().position(|other| *other == lower)?, axis))
        };
        let n = exponents.len();
        let product =
            |entry: usize| [0, 1, 2].map(|axis| exponents[entry / n][axis] + exponents[entry % n][axis]);
        let first = |entry| {
            (0..entry).find(|&own| own % n <= own / n && product(own) == product(entry)).unwrap_or(entry)
        };
        Fitter {
            recipe: exponents.iter().filter_map(step).collect(),
            firsts: (0..n * n).map(first).collect(),
            gathered: Vec::new(),
            monomials: vec![Lanes::splat(1.0); n],
            columns: vec![[Lanes::ZERO; BLOCK]; n + samples.entries],
            weighted: vec![[Lanes::ZERO; BLOCK]; n],
            normal: vec![Lanes::ZERO; n * n],
            coefficients: vec![Lanes::ZERO; n * samples.entries],
            mean: [Lanes::ZERO; 3],
            covariance: [Lanes::ZERO; 9],
            mesh,
            samples,
        }
    }

    /// Appends each patch's fit at each of its `sites`, whose positions are given.
    pub fn fit_and_evaluate(
        &mut self,
        patches: &[&[u32]],
        sites: &[&[usize]],
        positions: &[[f64; 3]],
        values: &mut Vec<f64>,
    ) {
        let numbers = |&element: &u32| &self.samples.numbers[self.samples.spans.of(element as usize)];
        let most = patches.iter().map(|patch| patch.iter().map(|own| numbers(own).len()).sum()).max();
        for numbers in patches.iter().copied().flatten().map(numbers) {
            (0..numbers.len()).step_by(LANES).for_each(|line| prefetch(numbers, line..line + 1));
        }
        // A smaller patch is filled up with points of no weight.
        self.gathered.clear();
        self.gathered.resize(most.unwrap_or(0), Lanes::ZERO);
        for (lane, patch) in patches.iter().enumerate() {
            let mut gathered = self.gathered.iter_mut();
            for numbers in patch.iter().map(numbers) {
                numbers.iter().zip(&mut gathered).for_each(|(number, lanes)| lanes[lane] = *number);
            }
        }
        self.mesh.instruction_set().run(
            #[inline(always)]
            || match self.samples.dimension {
                1 => self.solve::<1>(sites, positions, values),
                2 => self.solve::<2>(sites, positions, values),
                _ => self.solve::<3>(sites, positions, values),
            },
        );
    }

    #[inline(always)]
    fn solve<const D: usize>(&mut self, sites: &[&[usize]], positions: &[[f64; 3]], values: &mut Vec<f64>) {
        self.choose_coordinates::<D>();
        self.fit::<D>();
        self.evaluate::<D>(sites, positions, values);
    }

    #[inline(always)]
    fn choose_coordinates<const D: usize>(&mut self) {
        let (points, n) = (self.gathered.chunks_exact(self.samples.per_point()), D);
        let (mut total, mut mean, mut covariance) = (Lanes::ZERO, [Lanes::ZERO; 3], [Lanes::ZERO; 9]);
        for point in points.clone() {
            total += point[0];
            for i in 0..n {
                mean[i] += point[0] * point[1 + i];
            }
        }
        let share = Lanes::splat(1.0) / total;
        for i in 0..n {
            mean[i] = mean[i] * share;
        }
        for point in points {
            for i in 0..n {
                for j in 0..=i {
                    covariance[i * n + j] +=
                        point[0] * share * (point[1 + i] - mean[i]) * (point[1 + j] - mean[j]);
                }
            }
        }
        if self.mesh.shape().dimension() < n {
            (0..LANES).for_each(|lane| keep_along(&mut covariance, lane, n, self.mesh.shape().dimension()));
        }
        dense::factorise(&mut covariance, n);
        (self.mean, self.covariance) = (mean, covariance);
    }

    #[inline(always)]
    fn set_monomials<const D: usize>(&mut self, mut position: [Lanes; 3]) {
        for axis in 0..3 {
            position[axis] -= self.mean[axis];
        }
        dense::forward(&self.covariance, &mut position[..D]);
        for (k, &(lower, axis)) in self.recipe.iter().enumerate() {
            self.monomials[k + 1] = self.monomials[lower] * position[axis];
        }
    }

    #[inline(always)]
    fn fit<const D: usize>(&mut self) {
        let (n, width) = (self.monomials.len(), self.samples.per_point());
        self.normal.fill(Lanes::ZERO);
        self.coefficients.fill(Lanes::ZERO);
        for first in (0..self.gathered.len()).step_by(BLOCK * width) {
            let count = BLOCK.min((self.gathered.len() - first) / width);
            for point in 0..count {
                let mut position = [Lanes::ZERO; 3];
                for axis in 0..D {
                    position[axis] = self.gathered[first + point * width + 1 + axis];
                }
                self.set_monomials::<D>(position);
                let numbers = &self.gathered[first + point * width..][..width];
                for i in 0..n {
                    self.weighted[i][point] = numbers[0] * self.monomials[i];
                    self.columns[i][point] = self.monomials[i];
                }
                for (column, &flux) in self.columns[n..].iter_mut().zip(&numbers[1 + D..]) {
                    column[point] = flux;
                }
            }
            // The innermost loops are sums over points. Loops over the entries of the matrix would be
            // compiled for AVX-512 into gathers and scatters, which take several times as long.
            for (i, weighted) in self.weighted.iter().enumerate() {
                for (j, column) in self.columns[..=i].iter().enumerate() {
                    if self.firsts[i * n + j] == i * n + j {
                        self.normal[i * n + j] += dense::dot(&weighted[..count], column);
                    }
                }
                for (entry, column) in self.columns[n..].iter().enumerate() {
                    self.coefficients[entry * n + i] += dense::dot(&weighted[..count], column);
                }
            }
        }
        (0..n * n).for_each(|entry| self.normal[entry] = self.normal[self.firsts[entry]]);
        dense::factorise(&mut self.normal, n);
        for coefficients in self.coefficients.chunks_exact_mut(n) {
            dense::solve(&self.normal, coefficients);
        }
    }

    #[inline(always)]
    fn evaluate<const D: usize>(
        &mut self,
        sites: &[&[usize]],
        positions: &[[f64; 3]],
        values: &mut Vec<f64>,
    ) {
        self.gathered.clear();
        for index in 0..sites.iter().map(|own| own.len()).max().unwrap_or(0) {
            let mut position = [Lanes::ZERO; 3];
            for (lane, own) in sites.iter().enumerate() {
                let x = positions[own[index.min(own.len() - 1)]];
                (0..3).for_each(|axis| position[axis][lane] = x[axis]);
            }
            self.set_monomials::<D>(position);
            for coefficients in self.coefficients.chunks_exact(self.monomials.len()) {
                self.gathered.push(dense::dot(coefficients, &self.monomials));
            }
        }
        for (lane, own) in sites.iter().enumerate() {
            values.extend(self.gathered[..own.len() * self.samples.entries].iter().map(|lanes| lanes[lane]));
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
