//! Lines, circles, ellipses and cylinders. Their parameters start as pinned values.

use oomph_data::{Moment, Store, ValueId};

use crate::object::{GeomObject, padded};

/// The straight line through a start at ξ = 0 and an end at ξ = 1.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    ends: [[ValueId; 3]; 2],
}

impl Line {
    /// The line through two points.
    pub fn new<const D: usize>(store: &mut Store, start: [f64; D], end: [f64; D]) -> Self {
        Line { ends: [start, end].map(|point| padded(&point).map(|x| store.add_parameter(x))) }
    }

    /// The coordinates of the start and of the end.
    pub fn ends(&self) -> [[ValueId; 3]; 2] {
        self.ends
    }
}

impl GeomObject for Line {
    fn position(&self, at: Moment, [xi, _]: [f64; 2]) -> [f64; 3] {
        [0, 1, 2].map(|k| (1.0 - xi) * at.value(self.ends[0][k]) + xi * at.value(self.ends[1][k]))
    }

    fn tangents(&self, at: Moment, _: [f64; 2]) -> [[f64; 3]; 2] {
        [[0, 1, 2].map(|k| at.value(self.ends[1][k]) - at.value(self.ends[0][k])), [0.0; 3]]
    }
}

/// The ellipse centre + (A cos ξ, B sin ξ).
#[derive(Clone, Copy, Debug)]
pub struct Ellipse {
    centre: [ValueId; 2],
    semi_axes: [ValueId; 2],
}

impl Ellipse {
    /// The ellipse with a centre and semi-axes A and B.
    pub fn new(store: &mut Store, centre: [f64; 2], semi_axes: [f64; 2]) -> Self {
        let [centre, semi_axes] = [centre, semi_axes].map(|pair| pair.map(|x| store.add_parameter(x)));
        Ellipse { centre, semi_axes }
    }

    /// The coordinates of the centre.
    pub fn centre(&self) -> [ValueId; 2] {
        self.centre
    }

    /// The semi-axes.
    pub fn semi_axes(&self) -> [ValueId; 2] {
        self.semi_axes
    }
}

impl GeomObject for Ellipse {
    fn position(&self, at: Moment, [xi, _]: [f64; 2]) -> [f64; 3] {
        let ([x, y], [a, b]) = (self.centre.map(|id| at.value(id)), self.semi_axes.map(|id| at.value(id)));
        [x + a * xi.cos(), y + b * xi.sin(), 0.0]
    }

    fn tangents(&self, at: Moment, [xi, _]: [f64; 2]) -> [[f64; 3]; 2] {
        let [a, b] = self.semi_axes.map(|id| at.value(id));
        [[-a * xi.sin(), b * xi.cos(), 0.0], [0.0; 3]]
    }
}

/// The circle centre + R (cos ξ, sin ξ).
#[derive(Clone, Copy, Debug)]
pub struct Circle(Ellipse);

impl Circle {
    /// The circle with a centre and a radius.
    pub fn new(store: &mut Store, centre: [f64; 2], radius: f64) -> Self {
        let centre = centre.map(|x| store.add_parameter(x));
        Circle(Ellipse { centre, semi_axes: [store.add_parameter(radius); 2] })
    }

    /// The coordinates of the centre.
    pub fn centre(&self) -> [ValueId; 2] {
        self.0.centre
    }

    /// The radius.
    pub fn radius(&self) -> ValueId {
        self.0.semi_axes[0]
    }
}

impl GeomObject for Circle {
    fn position(&self, at: Moment, xi: [f64; 2]) -> [f64; 3] {
        self.0.position(at, xi)
    }

    fn tangents(&self, at: Moment, xi: [f64; 2]) -> [[f64; 3]; 2] {
        self.0.tangents(at, xi)
    }
}

/// The cylinder (R cos ξ₁, R sin ξ₁, ξ₀) about the z axis.
#[derive(Clone, Copy, Debug)]
pub struct Cylinder {
    radius: ValueId,
}

impl Cylinder {
    /// The cylinder of a radius.
    pub fn new(store: &mut Store, radius: f64) -> Self {
        Cylinder { radius: store.add_parameter(radius) }
    }

    /// The radius.
    pub fn radius(&self) -> ValueId {
        self.radius
    }
}

impl GeomObject for Cylinder {
    fn position(&self, at: Moment, [z, angle]: [f64; 2]) -> [f64; 3] {
        let radius = at.value(self.radius);
        [radius * angle.cos(), radius * angle.sin(), z]
    }

    fn tangents(&self, at: Moment, xi: [f64; 2]) -> [[f64; 3]; 2] {
        let [x, y, _] = self.position(at, xi);
        [[0.0, 0.0, 1.0], [-y, x, 0.0]]
    }
}

#[cfg(test)]
mod tests {
    use oomph_data::{Clock, DataError, Weights};

    use super::*;
    use crate::Parametric;

    #[test]
    fn written_tangents_agree_with_differences() {
        let mut store = Store::new();
        let objects: [Box<dyn GeomObject>; 4] = [
            Box::new(Line::new(&mut store, [1.0, 2.0], [0.0, 5.0])),
            Box::new(Circle::new(&mut store, [1.0, 2.0], 3.0)),
            Box::new(Ellipse::new(&mut store, [1.0, 2.0], [3.0, 0.5])),
            Box::new(Cylinder::new(&mut store, 2.0)),
        ];
        for object in objects {
            let written = object.tangents(store.now(), [0.4, 0.9]);
            let plain = Parametric::surface(move |at, xi| object.position(at, xi));
            let differences = plain.tangents(store.now(), [0.4, 0.9]);
            assert!(
                written
                    .as_flattened()
                    .iter()
                    .zip(differences.as_flattened())
                    .all(|(a, b)| (a - b).abs() < 1e-10)
            );
        }
    }

    #[test]
    fn a_falling_point_has_its_exact_velocity_and_acceleration() {
        let (mut store, falling) =
            (Store::new(), Parametric::curve(|at, _| [at.time(), -2.0 * at.time().powi(2)]));
        store.set_clock(Clock::new(3.0, vec![0.5, 0.25]));
        assert_eq!(
            [falling.velocity(&store, [0.0; 2]), falling.acceleration(&store, [0.0; 2])],
            [[1.0, -12.0, 0.0], [0.0, -4.0, 0.0]]
        );
    }

    #[test]
    fn a_circle_remembers_its_earlier_radius() -> Result<(), DataError> {
        let mut store = Store::new();
        let circle = Circle::new(&mut store, [0.0, 0.0], 2.0);
        let stepper = store.slots_mut().add_stepper(Weights::new(1, vec![2.0, -2.0], vec![]))?;
        let slot = store.slots().slot(circle.radius())?;
        store.slots_mut().set_stepper(slot, stepper);
        store.set_clock(Clock::new(0.5, vec![0.5]));
        store.set_value(circle.radius(), 3.0)?;
        assert_eq!(circle.position(store.moment(1), [0.0; 2]), [2.0, 0.0, 0.0]);
        assert_eq!(circle.velocity(&store, [0.0; 2]), [2.0, 0.0, 0.0]);
        assert!((circle.second_derivatives(store.now(), [0.0; 2])[0][0][0] + 3.0).abs() < 1e-10);
        Ok(())
    }
}
