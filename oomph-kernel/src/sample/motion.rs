//! Derivatives with respect to the geometry.
//!
//! Let coordinate k change by a function φ. Its value moves the point, the mesh velocity and the
//! coefficients. Its derivative φ_b changes everything that goes through the mapping:
//!
//! | Quantity | Change for each unit of φ_b |
//! | --- | --- |
//! | ∂u/∂x_j, of a field or a test function | -δ_jb ∂u/∂x_k |
//! | weight w | w (δ_kb - n_k n_b), where n = 0 inside an element |
//! | the same around an axis, for each unit of φ itself | w / r, if k is the radius |
//! | normal n_j | n_j n_k n_b - δ_jb n_k |
//! | element size h | h δ_kb / D |
//! | metric M_ij | -δ_ib M_kj - δ_jb M_ik |
//! | Laplacian of a field | -2 ∂²u/∂x_k∂x_b, and -∂u/∂x_k for each unit of ∇²φ |
//!
//! So a coordinate is one more column of the matrix, with these as the seeds of its passes. The mesh
//! velocity has the weight of a rate, and all the rest that of a value.

use oomph_element::unstable::{Dispatch, Inputs, Sampling};

use super::coefficients::difference_step;
use super::sampler::Sampler;
use crate::pointwise::dual::Dual;
use crate::pointwise::erased::{AnyEquations, Function};
use crate::simd::lanes::Lanes;

impl Sampler<'_> {
    /// Runs the equations with the slopes for one `part` of the coordinate `k`, and clears all seeds.
    pub(crate) fn call_moving(
        &mut self,
        equations: &AnyEquations,
        function: Function,
        k: usize,
        part: usize,
        outputs: &mut [Dual],
    ) {
        let (at, isa) = (self.at, self.isa);
        let weight = self.value_weight();
        if part == 0 {
            self.seed_place(k)
        } else {
            isa.run(
                #[inline(always)]
                || self.seed_stretch(k, part - 1),
            )
        }
        let has_measure = self.cells.line.is_none();
        let widens = has_measure && (k, part) == (0, 0) && self.cells.layout.is_revolved();
        let second = at.laplacians(self.cells.layout.components());
        if part > 0 && self.needed[second..].contains(&true) {
            self.seed_second_stretch(k, part - 1);
        }
        self.call(equations, function, outputs);
        isa.run(
            #[inline(always)]
            || {
                let each = outputs.len() / self.weights.len();
                for (inputs, outputs) in
                    self.inputs.chunks_exact_mut(self.inputs_each).zip(outputs.chunks_exact_mut(each))
                {
                    if let Some(b) = part.checked_sub(1) {
                        let across = inputs[at.normal() + k].value * inputs[at.normal() + b].value;
                        let growth =
                            (Lanes::splat(f64::from(k == b)) - across) * (weight * f64::from(has_measure));
                        for outputs in outputs.chunks_exact_mut(at.0 + 1) {
                            for output in outputs.iter_mut() {
                                output.slope += output.value * growth;
                            }
                            let turned = outputs[1 + b].value * weight;
                            outputs[1 + k].slope -= turned;
                        }
                    }
                    if widens {
                        let radius = inputs[Inputs::POSITION].value;
                        let growth =
                            Lanes::from_fn(
                                |lane| if radius[lane] > 0.0 { weight / radius[lane] } else { 0.0 },
                            );
                        for output in outputs.iter_mut() {
                            output.slope += output.value * growth;
                        }
                    }
                    for input in inputs {
                        input.slope = Lanes::ZERO;
                    }
                }
            },
        );
    }

    fn seed_place(&mut self, k: usize) {
        let (dimension, time) = (self.at.0, self.cells.store.clock().time());
        let weight = self.value_weight();
        self.seed(Inputs::POSITION + k, Lanes::splat(weight));
        self.seed(self.at.mesh_velocity() + k, self.time_slopes(self.cells.layout.geometry(), k, 1));
        // Coefficients are plain functions, so their slopes are central differences on the element's scale.
        for &index in &self.varying {
            let coefficient = &self.coefficients[index];
            let in_lane = self.choices(index).map(|choice| coefficient.in_region(choice));
            for (inputs, inverse) in
                self.inputs.chunks_exact_mut(self.inputs_each).zip(self.inverse.chunks(dimension * dimension))
            {
                inputs[self.needed.len() + index].slope = Lanes::from_fn(|lane| {
                    let step = difference_step(inverse, lane);
                    let [above, below] = [step, -step].map(|by| {
                        let mut x = [0.0; 3];
                        (0..dimension).for_each(|axis| x[axis] = inputs[Inputs::POSITION + axis].value[lane]);
                        x[k] += by;
                        in_lane[lane].value_or_slope(
                            coefficient.derivative_axis(),
                            &x[..dimension],
                            time,
                            step,
                            self.cells.store,
                        )
                    });
                    weight * (above - below) / (2.0 * step)
                });
            }
        }
    }

    #[inline(always)]
    fn seed_stretch(&mut self, k: usize, b: usize) {
        let (at, components) = (self.at, self.cells.layout.components());
        let weight = self.value_weight();
        for inputs in self.inputs.chunks_exact_mut(self.inputs_each) {
            for gradient in (0..components).map(|component| at.value(component) + 1) {
                let along = inputs[gradient + k].value * weight;
                inputs[gradient + b].slope -= along;
            }
            let n_k = inputs[at.normal() + k].value * weight;
            let n_b = inputs[at.normal() + b].value;
            for normal in &mut inputs[at.normal()..][..at.0] {
                normal.slope = normal.value * n_k * n_b;
            }
            inputs[at.normal() + b].slope -= n_k;
            inputs[Inputs::SIZE].slope =
                inputs[Inputs::SIZE].value * (weight * f64::from(k == b) / at.0 as f64);
        }
    }
}
