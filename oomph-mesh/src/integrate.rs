//! Integrals over a mesh or a boundary, and error norms.
//!
//! Sums are taken over fixed runs of elements and then in order, so any number of threads gives
//! the same bits.

use oomph_element::Quadrature;
use oomph_element::kernel::{Cells, LANES, Regions, Sampler};
use rayon::prelude::*;

use crate::{Boundary, MeshError, MeshView};

const RUN: usize = 64 * LANES;

/// Geometry and fields at one integration point. Vectors are padded with zeros.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    sampler: &'a Sampler<'a>,
    point: usize,
    lane: usize,
    dimension: usize,
    components: usize,
}

impl Sample<'_> {
    #[inline(always)]
    fn vector(&self, entry: impl Fn(usize) -> f64) -> [f64; 3] {
        let entry = |axis| if axis < self.dimension { entry(axis) } else { 0.0 };
        [entry(0), entry(1), entry(2)]
    }

    /// The point.
    #[inline]
    pub fn position(&self) -> [f64; 3] {
        self.vector(|axis| self.sampler.position(self.point, axis)[self.lane])
    }

    /// The outer unit normal on a boundary, and zero elsewhere.
    #[inline]
    pub fn normal(&self) -> [f64; 3] {
        self.vector(|axis| self.sampler.normal(self.point, axis)[self.lane])
    }

    /// A component's value; NaN if there is no such component.
    #[inline]
    pub fn value(&self, component: usize) -> f64 {
        if component < self.components {
            self.sampler.value(self.point, component)[self.lane]
        } else {
            f64::NAN
        }
    }

    /// A component's time derivative following the mesh; NaN if there is no such component.
    #[inline]
    pub fn nodal_rate(&self, component: usize) -> f64 {
        if component < self.components {
            self.sampler.nodal_rate(self.point, component)[self.lane]
        } else {
            f64::NAN
        }
    }

    /// A component's gradient; NaN if there is no such component.
    #[inline]
    pub fn gradient(&self, component: usize) -> [f64; 3] {
        if component >= self.components {
            return [f64::NAN; 3];
        }
        self.vector(|axis| self.sampler.derivative(self.point, component, axis)[self.lane])
    }
}

/// How far a field is from a known function.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorNorms {
    /// The L2 norm of the difference.
    pub l2: f64,
    /// The L2 norm of its gradient.
    pub h1_seminorm: f64,
    /// The root of the sum of the squares of the other two.
    pub h1: f64,
}

fn add<const K: usize>(a: [f64; K], b: [f64; K]) -> [f64; K] {
    std::array::from_fn(|k| a[k] + b[k])
}

/// Integrals fail if an element is inverted.
impl<'a> MeshView<'a> {
    /// The integral of a function over the mesh, by the mesh's rule.
    pub fn integrate(self, integrand: impl Fn(&Sample) -> f64 + Sync) -> Result<f64, MeshError> {
        Ok(self.integrate_many(|at| [integrand(at)])?[0])
    }

    /// Several integrals in one pass.
    pub fn integrate_many<const K: usize>(
        self,
        integrand: impl Fn(&Sample) -> [f64; K] + Sync,
    ) -> Result<[f64; K], MeshError> {
        self.mesh.parts().try_fold([0.0; K], |total, part| {
            Ok(add(total, self.sum(self.mesh.part_cells(self.store, &part), part.rule, &integrand)?))
        })
    }

    /// The integral of a function over a named region. Fails if there is none such.
    pub fn integrate_in(
        self,
        region: &str,
        integrand: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, MeshError> {
        let region = self.mesh.find(region)?;
        self.mesh.parts().try_fold(0.0, |total, part| {
            let inside: Vec<_> = part
                .elements
                .clone()
                .filter(|&element| self.mesh.contains(region, element))
                .map(|element| element as u32)
                .collect();
            Ok(total
                + self.sum(
                    self.mesh.part_cells(self.store, &part).select(&inside, None),
                    part.rule,
                    &|at| [integrand(at)],
                )?[0])
        })
    }

    /// The integral of a function over a boundary.
    pub fn integrate_over(
        self,
        boundary: impl Into<Boundary>,
        integrand: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, MeshError> {
        let mut total = 0.0;
        for group in self.mesh.face_groups(&boundary.into())? {
            let cells = self.mesh.face_cells(self.store, &group);
            total += self.sum(cells, &self.mesh.face_rule, &|at| [integrand(at)])?[0];
        }
        Ok(total)
    }

    /// Compares a component with `exact`, which gives the value and gradient at a position.
    ///
    /// The rule has two more points an axis than the default, whose points flatter the solution.
    pub fn error_norms(
        self,
        component: usize,
        exact: impl Fn(&[f64]) -> (f64, [f64; 3]) + Sync,
    ) -> Result<ErrorNorms, MeshError> {
        self.mesh.layout.space_of(component)?;
        let dimension = self.mesh.dimension();
        let squares = |at: &Sample| {
            let ((value, gradient), own) = (exact(&at.position()[..dimension]), at.gradient(component));
            [
                (at.value(component) - value).powi(2),
                (0..dimension).map(|k| (own[k] - gradient[k]).powi(2)).sum(),
            ]
        };
        let of_part = |part: crate::mesh::Part| {
            self.sum(self.mesh.part_cells(self.store, &part), &part.layout.shape().rule(2)?, &squares)
        };
        let [values, gradients] =
            self.mesh.parts().try_fold([0.0; 2], |total, part| of_part(part).map(|own| add(total, own)))?;
        crate::error::require((values + gradients).is_finite(), || {
            "the exact solution or its gradient is not finite somewhere in the mesh".into()
        })?;
        Ok(ErrorNorms { l2: values.sqrt(), h1_seminorm: gradients.sqrt(), h1: (values + gradients).sqrt() })
    }

    /// Fails if an element is inverted at an integration point; for a solid, before or after deforming.
    pub fn check_orientation(self) -> Result<(), MeshError> {
        for part in self.mesh.parts() {
            let deformed = (part.layout.geometry_offset() > 0).then(|| part.layout.deformed());
            for layout in [part.layout].into_iter().chain(&deformed) {
                let sampler = Sampler::geometry_only(
                    self.mesh.part_cells(self.store, &part).with_layout(layout),
                    part.rule,
                    self.mesh.isa,
                )?;
                for_each_run(&sampler, |_, _, _: &mut ()| {})?;
            }
        }
        Ok(())
    }

    fn sum<const K: usize>(
        self,
        cells: Cells,
        rule: &Quadrature,
        integrand: &(impl Fn(&Sample) -> [f64; K] + Sync),
    ) -> Result<[f64; K], MeshError> {
        let (dimension, components) = (self.mesh.dimension(), self.mesh.layout.components());
        let sums = for_each_run(
            &Sampler::new(cells, rule, self.mesh.isa)?.with_rates(),
            |sampler, lanes, total: &mut Option<[f64; K]>| {
                let mut sum = [0.0; K];
                for (point, weights) in sampler.weights().iter().enumerate() {
                    for lane in 0..lanes {
                        let values = integrand(&Sample { sampler, point, lane, dimension, components });
                        sum = add(sum, values.map(|value| value * weights[lane]));
                    }
                }
                *total = Some(total.map_or(sum, |total| add(total, sum)));
            },
        )?;
        Ok(sums.into_iter().flatten().fold([0.0; K], add))
    }
}

/// Visits every batch, with its number of elements and the result of its run so far.
fn for_each_run<T: Default + Send>(
    sampler: &Sampler,
    visit: impl Fn(&Sampler, usize, &mut T) + Sync,
) -> Result<Vec<T>, MeshError> {
    let count = sampler.cells().len();
    let run = |sampler: &mut Sampler, run: usize| {
        let mut result = T::default();
        for start in (run * RUN..count.min((run + 1) * RUN)).step_by(LANES) {
            let batch = start..count.min(start + LANES);
            sampler.load(batch.clone())?;
            visit(sampler, batch.len(), &mut result);
        }
        Ok(result)
    };
    let runs: Vec<_> = (0..count.div_ceil(RUN)).into_par_iter().map_init(|| sampler.clone(), run).collect();
    runs.into_iter().collect()
}
