//! Equations in three dimensions, on a plane mesh that is revolved about the y axis.
//!
//! The equations see the point at the angle zero, with z along the angle. Nothing changes in that direction
//! but the directions of vectors, so ∂v_x/∂z = -v_z / r and ∂v_z/∂z = v_x / r, for test functions too.

use std::any::Any;

use oomph_element::unstable::{Dispatch, Inputs, Notes};
use oomph_element::{Field, InstructionSet, Interpolation, Scalar, Swirl};

use super::dual::Dual;
use super::erased::{Function, Points, Pointwise};
use super::trace::Trace;
use crate::elements::layout::Layout;

const PLANE: Inputs = Inputs(2);
const SPACE: Inputs = Inputs(3);

/// Where a mesh keeps the components that equations in space have.
#[derive(Clone, Debug)]
pub(super) struct Revolution {
    swirl: Swirl,
    /// For each vector, its first component in space, and whether the mesh has its third.
    vectors: Vec<(usize, bool)>,
}

impl Revolution {
    /// That of a mesh whose equations declare these fields.
    pub fn new(fields: &[Field], swirl: Swirl) -> Self {
        let mut revolution = Revolution { swirl, vectors: Vec::new() };
        let mut first = 0;
        for field in fields {
            revolution
                .vectors
                .extend((field.components() == 3).then(|| (first, revolution.width(field) == 3)));
            first += field.components();
        }
        revolution
    }

    /// The number of a field's components that the mesh keeps.
    fn width(&self, field: &Field) -> usize {
        let is_place = matches!(field.interpolation(), Interpolation::Position | Interpolation::Lagrangian);
        if field.components() == 3 && (is_place || self.swirl == Swirl::Without) {
            2
        } else {
            field.components()
        }
    }

    /// For each component in space, the mesh's, if it has so many in all.
    pub fn homes(&self, components: usize) -> Vec<Option<usize>> {
        let mut homes: Vec<_> = (0..components).map(Some).collect();
        self.vectors.iter().filter(|vector| !vector.1).for_each(|vector| homes.insert(vector.0 + 2, None));
        homes
    }

    /// Fills the inputs of a point in space from those in the plane, and returns 1 / r. On the axis that is zero.
    #[inline(always)]
    fn lift<S: Scalar>(&self, homes: &[Option<usize>], components: usize, plane: &[S], space: &mut [S]) -> S {
        let (count, radius) = (homes.len(), plane[Inputs::POSITION]);
        let curvature = radius.if_positive(radius.recip(), S::from(0.0));
        space.fill(S::from(0.0));
        let mut copy = |to: usize, from: usize, length: usize| {
            space[to..][..length].copy_from_slice(&plane[from..][..length])
        };
        copy(0, 0, PLANE.normal());
        copy(SPACE.normal(), PLANE.normal(), 2);
        copy(SPACE.mesh_velocity(), PLANE.mesh_velocity(), 2);
        copy(SPACE.metric(count), PLANE.metric(components), 2);
        copy(SPACE.metric(count) + 3, PLANE.metric(components) + 2, 2);
        copy(SPACE.count(count), PLANE.count(components), plane.len() - PLANE.count(components));
        for (own, home) in homes.iter().enumerate() {
            let Some(home) = *home else { continue };
            space[SPACE.value(own)..][..3].copy_from_slice(&plane[PLANE.value(home)..][..3]);
            space[SPACE.time_derivative(own, 1)..][..2]
                .copy_from_slice(&plane[PLANE.time_derivative(home, 1)..][..2]);
            space[SPACE.laplacians(count) + own] =
                plane[PLANE.laplacians(components) + home] + plane[PLANE.value(home) + 1] * curvature;
        }
        for &(first, _) in &self.vectors {
            let (outwards, around) =
                (space[SPACE.value(first)] * curvature, space[SPACE.value(first + 2)] * curvature);
            space[SPACE.value(first) + 3] = -around;
            space[SPACE.value(first + 2) + 3] = outwards;
            space[SPACE.laplacians(count) + first] -= outwards * curvature;
            space[SPACE.laplacians(count) + first + 2] -= around * curvature;
        }
        curvature
    }

    /// Fills the outputs in the plane. `turn` makes a factor of ∂v/∂z one of v.
    #[inline(always)]
    fn lower<S: Scalar>(&self, homes: &[Option<usize>], space: &[S], plane: &mut [S], turn: impl Fn(S) -> S) {
        for (home, outputs) in homes.iter().zip(space.chunks_exact(4)) {
            if let Some(home) = home {
                plane[3 * home..][..3].copy_from_slice(&outputs[..3]);
            }
        }
        for &(first, _) in &self.vectors {
            if let Some(home) = homes[first] {
                plane[3 * home] += turn(space[4 * (first + 2) + 3]);
            }
            if let Some(home) = homes[first + 2] {
                plane[3 * home] -= turn(space[4 * first + 3]);
            }
        }
    }
}

/// The inputs in space of a point of a revolved mesh, and their number of components.
///
/// Each field of two or three components is taken for a vector. On the axis, v_x / r is ∂v_x/∂x.
pub(crate) fn lift_point(layout: &Layout, plane: &[f64]) -> (Vec<f64>, usize) {
    let (mut revolution, mut count) = (Revolution { swirl: Swirl::With, vectors: Vec::new() }, 0);
    for width in layout.spaces().iter().map(|space| space.field.components()) {
        revolution.vectors.extend(matches!(width, 2 | 3).then_some((count, width == 3)));
        count += if width == 2 { 3 } else { width };
    }
    let mut space = vec![0.0; SPACE.count(count)];
    revolution.lift(&revolution.homes(layout.components()), layout.components(), plane, &mut space);
    if plane[Inputs::POSITION] <= 1e-8 * plane[Inputs::SIZE] {
        for &(first, _) in &revolution.vectors {
            space[SPACE.value(first) + 3] = -space[SPACE.value(first + 2) + 1];
            space[SPACE.value(first + 2) + 3] = space[SPACE.value(first) + 1];
        }
    }
    (space, count)
}

/// Equations in space, as ones in the plane.
pub(super) struct Revolved {
    pub inner: Box<dyn Pointwise>,
    pub revolution: Revolution,
}

impl Pointwise for Revolved {
    fn fields(&self) -> Vec<Field> {
        self.inner
            .fields()
            .iter()
            .map(|field| field.clone().with_components(self.revolution.width(field)))
            .collect()
    }

    fn skip(&mut self, components: usize) {
        let before = |skipped: usize, &(first, is_whole): &(usize, bool)| {
            skipped + usize::from(!is_whole && first + 2 <= skipped)
        };
        self.inner.skip(self.revolution.vectors.iter().fold(components, before));
    }

    fn trace(&self, function: Function, inputs: &[Trace], outputs: &mut [Trace], notes: &Notes) {
        let components = outputs.len() / 3;
        let homes = self.revolution.homes(components);
        let mut lifted =
            vec![Trace::Constant; SPACE.count(homes.len()) + inputs.len() - PLANE.count(components)];
        let mut results = vec![Trace::Unset; 4 * homes.len()];
        let curvature = self.revolution.lift(&homes, components, inputs, &mut lifted);
        self.inner.trace(function, &lifted, &mut results, notes);
        self.revolution
            .lower(&homes, &results, outputs, |own| if own == Trace::Unset { own } else { own * curvature });
    }

    fn evaluate(&self, function: Function, isa: InstructionSet, points: Points) {
        let Points { inputs, inputs_each, outputs, components } = points;
        let (homes, count) = (self.revolution.homes(components), inputs.len() / inputs_each);
        let each = SPACE.count(homes.len()) + inputs_each - PLANE.count(components);
        let mut lifted = vec![Dual::default(); each];
        let mut results = vec![Dual::default(); 4 * homes.len()];
        isa.run(
            #[inline(always)]
            || {
                for point in 0..count {
                    let curvature = self.revolution.lift(
                        &homes,
                        components,
                        &inputs[point * inputs_each..][..inputs_each],
                        &mut lifted,
                    );
                    self.inner.evaluate(
                        function,
                        isa,
                        Points {
                            inputs: &lifted,
                            inputs_each: each,
                            outputs: &mut results,
                            components: homes.len(),
                        },
                    );
                    // For an error estimate, the entries of a flux count as they are.
                    let turn = if function == Function::Flux { Dual::from(1.0) } else { curvature };
                    self.revolution.lower(
                        &homes,
                        &results,
                        &mut outputs[point * 3 * components..][..3 * components],
                        #[inline(always)]
                        |own| own * turn,
                    );
                }
            },
        );
    }

    fn as_any(&self) -> &dyn Any {
        self.inner.as_any()
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self.inner.as_any_mut()
    }
}
