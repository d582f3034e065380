//! Ready-made domains, written with the same calls as a user's own.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use crate::domain::{Corner, Domain};
use crate::object::{GeomObject, Parametric};

/// A fish: a body under a curved back and a tail fin, mirrored in y = 0.
///
/// The back runs from the nose at ξ = 2.6 to the tail at ξ = 0.4, and the fin ends at
/// (1.7, ±0.9). The boundaries are `nose`, `back`, `belly`, `upper fin`, `lower fin` and `tail`.
#[derive(Clone)]
pub struct FishDomain(Domain);

impl FishDomain {
    /// The fish with this back, usually the unit circle about (0.5, 0).
    pub fn new(back: impl GeomObject + Clone) -> Self {
        Self::between(back, [2.6, 0.4])
    }

    /// The fish whose back runs between other values of ξ, at the nose and at the tail.
    pub fn between(back: impl GeomObject + Clone, ends: [f64; 2]) -> Self {
        let original = back.clone();
        let belly = Parametric::surface(move |at, xi| {
            let [x, y, _] = original.position(at, xi);
            [x, -y, 0.0]
        });
        let mut domain = Domain::new(2);
        let [brow, top] = domain.curve(back, ends);
        let [chin, bottom] = domain.curve(belly, ends);
        let waist = domain.corner_from([top], |[top]| [top[0], 0.0]);
        let [mouth, lower, fork, upper] =
            [[0.0, 0.0], [1.7, -0.9], [1.7, 0.0], [1.7, 0.9]].map(|x| domain.corner(x));
        domain
            .element([chin, bottom, waist, mouth])
            .element([bottom, lower, fork, waist])
            .element([mouth, waist, top, brow])
            .element([waist, fork, upper, top])
            .boundary("nose", [chin, mouth, brow])
            .boundary("back", [brow, top])
            .boundary("belly", [chin, bottom])
            .boundary("upper fin", [top, upper])
            .boundary("lower fin", [bottom, lower])
            .boundary("tail", [lower, fork, upper]);
        FishDomain(domain)
    }
}

/// The quarter of a disc or ellipse in x, y ≥ 0: a rectangle at the origin and two curved pieces.
///
/// The boundaries are `bottom`, `wall` and `left`.
#[derive(Clone)]
pub struct SectorDomain(Domain);

impl SectorDomain {
    /// The sector inside a `wall` that runs from the x axis at ξ = 0 to the y axis at ξ = π/2.
    pub fn new(wall: impl GeomObject + Clone) -> Self {
        let mut domain = Domain::new(2);
        let origin = domain.corner([0.0, 0.0]);
        let [east, middle, north] = domain.curve(wall, [0.0, FRAC_PI_4, FRAC_PI_2]);
        let [right, inner, above] = [[0.5, 0.0], [0.5, 0.5], [0.0, 0.5]].map(|[a, b]| {
            domain.corner_from([east, north], move |[east, north]| [a * east[0], b * north[1]])
        });
        domain
            .element([origin, right, inner, above])
            .element([right, east, middle, inner])
            .element([above, inner, middle, north])
            .boundary("bottom", [origin, right, east])
            .boundary("wall", [east, middle, north])
            .boundary("left", [origin, above, north]);
        SectorDomain(domain)
    }
}

/// A quarter of a thick pipe, of height 1, as 2 × 2 × 2 macro elements.
///
/// The boundaries are `inner`, `outer`, `bottom` (y = 0), `left` (x = 0), `back` (z = 0) and `front`.
#[derive(Clone)]
pub struct PipeDomain(Domain);

impl PipeDomain {
    /// The pipe between two surfaces whose coordinates are height and angle, such as cylinders.
    pub fn new(inner: impl GeomObject + Clone, outer: impl GeomObject + Clone) -> Self {
        let walls = [0.0, 0.5, 1.0].map(|share| {
            let (inner, outer) = (inner.clone(), outer.clone());
            Parametric::surface(move |at, xi| {
                let (a, b) = (inner.position(at, xi), outer.position(at, xi));
                [0, 1, 2].map(|k| (1.0 - share) * a[k] + share * b[k])
            })
        });
        // Corners are indexed by radius, angle and height.
        let grid = |n: usize| (0..n * n * n).map(move |k| [k % n, k / n % n, k / (n * n)]);
        let xi = |[_, a, h]: [usize; 3]| [0.5 * h as f64, FRAC_PI_4 * a as f64];
        let mut domain = Domain::new(3);
        let corners: Vec<Corner> = grid(3).map(|at| domain.corner_on(walls[at[0]].clone(), xi(at))).collect();
        let corner = |[r, a, h]: [usize; 3]| corners[r + 3 * a + 9 * h];
        let ring = [(0, 0), (1, 0), (1, 1), (0, 1)];
        for [r, a, h] in grid(3).filter(|&[_, a, h]| a < 2 && h < 2) {
            domain.bend_face(
                walls[r].clone(),
                ring.map(|(i, j)| [r, a + i, h + j]).map(|at| (corner(at), xi(at))),
            );
        }
        for [r, a, h] in grid(2) {
            domain.element([h, h + 1].into_iter().flat_map(|h| ring.map(|(i, j)| corner([r + i, a + j, h]))));
        }
        for (face, name) in ["inner", "outer", "bottom", "left", "back", "front"].into_iter().enumerate() {
            domain.boundary(name, grid(3).filter(|at| at[face / 2] == 2 * (face % 2)).map(corner));
        }
        PipeDomain(domain)
    }
}

macro_rules! into_domain {
    ($($stock:ty),*) => {$(
        impl From<$stock> for Domain {
            fn from(stock: $stock) -> Domain {
                stock.0
            }
        }
    )*};
}

into_domain!(FishDomain, SectorDomain, PipeDomain);

#[cfg(test)]
mod tests {
    use oomph_data::Store;

    use super::*;
    use crate::{Cylinder, GeomError};

    #[test]
    fn the_pipe_map_is_cylindrical_polar_coordinates() -> Result<(), GeomError> {
        let mut store = Store::new();
        let pipe = PipeDomain::new(Cylinder::new(&mut store, 1.0), Cylinder::new(&mut store, 2.0));
        let [x, y, z] = Domain::from(pipe).macro_elements(&store)?[7].position(store.now(), [0.2, -0.6, 0.5]);
        let errors = [x.hypot(y) - 1.8, y.atan2(x) - 1.2 * FRAC_PI_4, z - 0.875];
        assert!(errors.iter().all(|error| error.abs() < 1e-14), "{errors:?}");
        Ok(())
    }

    #[test]
    fn a_doubly_curved_face_lies_on_its_surface() -> Result<(), GeomError> {
        let dome = Parametric::surface(|_, [x, y]| [x, y, 1.0 + (2.0 * x).sin() * y * y]);
        let ring = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
        let (mut domain, store) = (Domain::new(3), Store::new());
        let (floor, roof) =
            (ring.map(|x| domain.corner(x)), ring.map(|xi| (domain.corner_on(dome.clone(), xi), xi)));
        domain.bend_face(dome.clone(), roof).element(floor.into_iter().chain(roof.map(|corner| corner.0)));
        let x = domain.macro_elements(&store)?[0].position(store.now(), [-0.4, 0.2, 1.0]);
        assert!(crate::conformity::distance(x, dome.position(store.now(), [0.3, 0.6])) < 1e-14);
        Ok(())
    }
}
