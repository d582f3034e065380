//! The translations and rotations that take one periodic side to another.

use crate::error::{MeshError, require};
use crate::points::resized;

type Point = [f64; 3];

/// Gives the coordinates of a point's image.
pub type PointMap<'a> = dyn Fn(&[f64]) -> Vec<f64> + 'a;

/// x ↦ `turn` x + `shift`, where the first is orthogonal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rigid {
    pub(crate) turn: [Point; 3],
    pub(crate) shift: Point,
}

/// A map that a coarse mesh came with, and the sorted numbers of the points that it takes to others.
#[derive(Clone, Debug)]
pub(crate) struct Offer {
    pub map: Rigid,
    pub points: Vec<u32>,
}

/// Two sides of a mesh that are one.
#[derive(Clone, Debug)]
pub struct Periodicity {
    /// The roots and faces of each.
    pub sides: [Vec<(usize, usize)>; 2],
    /// From the first to the second.
    pub(crate) map: Rigid,
}

impl Periodicity {
    /// The rotation from the first side to the second, row by row.
    pub fn turn(&self) -> [Point; 3] {
        self.map.turn
    }

    /// Whether there is any.
    pub fn turns(&self) -> bool {
        let identity = Rigid::translation([0.0; 3]).turn;
        self.turn().as_flattened().iter().zip(identity.as_flattened()).any(|(a, b)| (a - b).abs() > 1e-9)
    }

    /// The image on the second side of a point on the first.
    pub fn image(&self, x: Point) -> Point {
        self.map.apply(x)
    }
}

impl Rigid {
    pub(crate) fn translation(shift: Point) -> Self {
        Rigid { turn: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], shift }
    }

    /// The one that agrees with a function near a point, in so many dimensions and over a length. Fails if
    /// that changes lengths.
    pub fn of(function: &PointMap, near: Point, dimension: usize, length: f64) -> Result<Self, MeshError> {
        let image = |x: Point| -> Point { resized(&function(&x[..dimension])) };
        let (mut map, centre) = (Rigid::translation([0.0; 3]), image(near));
        for axis in 0..dimension {
            let moved = image([0, 1, 2].map(|k| near[k] + length * f64::from(k == axis)));
            for k in 0..dimension {
                // Rounding must not make a translation turn.
                let entry = (moved[k] - centre[k]) / length;
                map.turn[k][axis] = if (entry - entry.round()).abs() < 1e-9 { entry.round() } else { entry };
            }
        }
        let product = |a: usize, b: usize| (0..3).map(|k| map.turn[k][a] * map.turn[k][b]).sum::<f64>();
        require((0..9).all(|k| (product(k / 3, k % 3) - f64::from(k / 3 == k % 3)).abs() < 1e-5), || {
            "the map between periodic sides must be a translation or a rotation".into()
        })?;
        let turned = map.apply(near);
        Ok(Rigid { shift: [0, 1, 2].map(|k| centre[k] - turned[k]), ..map })
    }

    pub(crate) fn apply(&self, x: Point) -> Point {
        [0, 1, 2].map(|k| self.shift[k] + (0..3).map(|axis| self.turn[k][axis] * x[axis]).sum::<f64>())
    }

    pub(crate) fn inverse(&self) -> Self {
        let back = Rigid { turn: [0, 1, 2].map(|k| self.turn.map(|row| row[k])), shift: [0.0; 3] };
        Rigid { shift: back.apply(self.shift).map(|x| -x), ..back }
    }
}
