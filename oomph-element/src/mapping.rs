//! The map from an element's local coordinates to space, at one point.

use crate::functions::ShapeFunctions;
use crate::shape::Shape;

/// The position, tangents and inverse of an element's map at one point. Vectors are zero-padded.
#[derive(Clone, Debug)]
pub struct Mapping {
    position: [f64; 3],
    tangents: [[f64; 3]; 3],
    /// The gradient of each local coordinate.
    inverse: [[f64; 3]; 3],
    determinant: f64,
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn unit(a: [f64; 3]) -> [f64; 3] {
    a.map(|x| x / dot(a, a).sqrt())
}

impl Mapping {
    /// The local coordinates of an element's point that is nearest to `x` in those coordinates, and the distance in space.
    ///
    /// It takes the element's map `at` any local coordinates, and uses Newton's method kept inside the `shape`.
    pub fn nearest(shape: Shape, x: [f64; 3], at: impl Fn([f64; 3]) -> Mapping) -> ([f64; 3], f64) {
        let (mut s, mut left) = (shape.centre(), 40);
        loop {
            let mapping = at(s);
            let gap = [0, 1, 2].map(|k| x[k] - mapping.position()[k]);
            let step = mapping.local_step(gap);
            let next = shape.clamp([0, 1, 2].map(|k| s[k] + step[k]));
            if left == 0 || !(0..3).any(|k| (next[k] - s[k]).abs() > 1e-14) {
                return (s, gap[0].hypot(gap[1]).hypot(gap[2]));
            }
            (s, left) = (next, left - 1);
        }
    }
    /// The map of a `shape` in a space of `dimension`, where its `functions` were evaluated.
    pub fn new(
        shape: Shape,
        dimension: usize,
        functions: &ShapeFunctions,
        nodes: impl IntoIterator<Item = [f64; 3]>,
    ) -> Self {
        let (mut position, mut tangents) = ([0.0; 3], [[0.0; 3]; 3]);
        for ((value, derivatives), x) in functions.values().iter().zip(functions.derivatives()).zip(nodes) {
            for k in 0..3 {
                position[k] += value * x[k];
                (0..3).for_each(|a| tangents[a][k] += derivatives[a] * x[k]);
            }
        }
        // Unit normals complete the frame, so one 3 × 3 inverse serves every pair of dimensions.
        let mut frame = tangents;
        let [t, _, _] = frame;
        match (shape.dimension(), dimension) {
            (1, 1) => frame[1..].copy_from_slice(&[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]),
            (1, _) => {
                let across = if t[2].abs() > t[0].abs() { [1.0, 0.0, 0.0] } else { [0.0, 0.0, 1.0] };
                frame[1] = unit(cross(across, t));
                frame[2] = unit(cross(t, frame[1]));
            }
            (2, 2) => frame[2] = [0.0, 0.0, 1.0],
            (2, _) => frame[2] = unit(cross(t, frame[1])),
            _ => {}
        }
        let determinant = dot(frame[0], cross(frame[1], frame[2]));
        let mut inverse = [[0.0; 3]; 3];
        for a in 0..shape.dimension() {
            inverse[a] = cross(frame[(a + 1) % 3], frame[(a + 2) % 3]).map(|x| x / determinant);
        }
        Mapping { position, tangents, inverse, determinant }
    }

    /// The point in space.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// The derivative of the position along each local coordinate.
    pub fn tangents(&self) -> [[f64; 3]; 3] {
        self.tangents
    }

    /// Length, area or volume in space for each unit of it in local coordinates.
    ///
    /// It is negative where an element of the space's own dimension is inverted.
    pub fn determinant(&self) -> f64 {
        self.determinant
    }

    /// The gradient in space of a function with these derivatives in the local coordinates.
    pub fn gradient(&self, local: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|k| (0..3).map(|a| local[a] * self.inverse[a][k]).sum())
    }

    /// The change of local coordinates that best gives a small `step` in space.
    pub fn local_step(&self, step: [f64; 3]) -> [f64; 3] {
        self.inverse.map(|gradient| dot(gradient, step))
    }

    /// The unit normal in space of a face with this [normal](Shape::face_normal) in the element.
    pub fn normal(&self, local_normal: [f64; 3]) -> [f64; 3] {
        unit(self.gradient(local_normal))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::QElement;

    #[test]
    fn a_sheared_square_has_the_exact_determinant_gradient_and_normal() {
        let shape = QElement::<2, 2>.shape();
        let nodes = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [3.0, 4.0, 0.0], [7.0, 4.0, 0.0]];
        let functions = shape.functions([1.0, 0.5, 0.0]);
        let mapping = Mapping::new(shape, 2, &functions, nodes);
        let (_, local) = functions.interpolate(nodes.map(|[x, y, _]| 2.0 * x - y));
        assert_eq!((mapping.determinant(), mapping.gradient(local)), (4.0, [2.0, -1.0, 0.0]));
        assert_eq!(mapping.normal(shape.face_normal(1)), [0.8, -0.6, 0.0]);
    }

    #[test]
    fn a_line_in_space_measures_its_length() {
        let shape = QElement::<1, 2>.shape();
        let mapping = Mapping::new(shape, 3, &shape.functions([0.0; 3]), [[0.0; 3], [2.0, 3.0, 6.0]]);
        assert!((mapping.determinant() - 3.5).abs() < 1e-14);
        assert!((mapping.local_step([2.0, 3.0, 6.0])[0] - 2.0).abs() < 1e-14);
    }
}
