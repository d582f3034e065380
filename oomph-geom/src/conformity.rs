//! Checks that macro elements meet.
//!
//! Elements that share corners share the edges and faces between them, so they can only fail to
//! meet in these ways: a curve misses its corners, two objects disagree about one edge, two
//! corners are in one place, or a corner lies inside a neighbour's face.

use oomph_data::{Moment, Store};

use crate::domain::Curved;
use crate::error::{GeomError, require};
use crate::macro_element::{MacroElement, multilinear};

/// Points closer than this, relative to the domain's size, are the same.
const TOLERANCE: f64 = 1e-9;

pub(crate) fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

/// Each face that only one element has: the element, the face and its corners.
pub(crate) fn outer_faces(elements: &[MacroElement]) -> Vec<(usize, usize, Vec<usize>)> {
    let mut outer = Vec::new();
    for (index, element) in elements.iter().enumerate() {
        for face in 0..2 * element.dimension() {
            let corners = element.part_corners(element.face_sides(face));
            if elements.iter().filter(|other| corners.iter().all(|k| other.numbers.contains(k))).count() == 1
            {
                outer.push((index, face, corners));
            }
        }
    }
    outer
}

pub(crate) fn check(
    store: &Store,
    positions: &[[f64; 3]],
    curved: &[Curved],
    elements: &[MacroElement],
) -> Result<(), GeomError> {
    let at = store.now();
    for (index, position) in positions.iter().enumerate() {
        require(position.iter().all(|x| x.is_finite()), || format!("corner {index} is at {position:?}"))?;
    }
    let tolerance = TOLERANCE * positions.iter().map(|&x| distance(x, positions[0])).fold(0.0, f64::max);
    let same = |a, b| distance(a, b) <= tolerance;
    for part in curved {
        check_curved(at, part, curved, positions, &same)?;
        let numbers: Vec<_> = part.corners.iter().map(|corner| corner.0).collect();
        let has =
            |e: &MacroElement| e.bends.iter().any(|bend| part.xi_at(&e.part_corners(bend.sides)).is_some());
        require(elements.iter().any(has), || {
            format!(
                "corners {numbers:?} follow a curve or surface, but are no edge or face of a macro element"
            )
        })?;
    }
    let used: Vec<_> =
        (0..positions.len()).filter(|k| elements.iter().any(|e| e.numbers.contains(k))).collect();
    for (index, face, corners) in outer_faces(elements) {
        for &corner in used.iter().filter(|corner| !elements[index].numbers.contains(corner)) {
            let x = positions[corner];
            if let Some(twin) = corners.iter().find(|&&twin| same(positions[twin], x)) {
                return Err(GeomError::Mismatch(format!(
                    "corners {twin} and {corner} are both at {x:?}; use one of them"
                )));
            }
            if same(nearest_on_face(at, &elements[index], face, x), x) {
                return Err(GeomError::Mismatch(format!(
                    "corner {corner} at {x:?} lies inside a face of macro element {index}; split that element there"
                )));
            }
        }
    }
    Ok(())
}

fn check_curved(
    at: Moment,
    part: &Curved,
    all: &[Curved],
    positions: &[[f64; 3]],
    same: &impl Fn([f64; 3], [f64; 3]) -> bool,
) -> Result<(), GeomError> {
    for &(corner, xi) in &part.corners {
        let (x, expected) = (part.object.position(at, xi), positions[corner]);
        if !same(x, expected) {
            return Err(GeomError::Mismatch(format!(
                "corner {corner} is at {expected:?}, but the curve or surface through it is at {x:?} for ξ = {xi:?}"
            )));
        }
    }
    let mut numbers: Vec<_> = part.corners.iter().map(|corner| corner.0).collect();
    numbers.chunks_exact_mut(4).for_each(|ring| ring.swap(2, 3));
    for t in [[0.23, 0.61, 0.0], [0.5, 0.5, 0.0], [0.83, 0.17, 0.0]] {
        let on = |other: &Curved| Some(other.object.position(at, multilinear(&other.xi_at(&numbers)?, t)));
        let points: Vec<_> = all.iter().filter_map(on).collect();
        if !points.iter().all(|&x| same(x, points[0])) {
            return Err(GeomError::Mismatch(format!(
                "the objects between corners {numbers:?} part ways: {points:?}"
            )));
        }
    }
    Ok(())
}

/// Searches a face for `x` with ever smaller steps, which needs no derivatives of the map.
fn nearest_on_face(at: Moment, element: &MacroElement, face: usize, x: [f64; 3]) -> [f64; 3] {
    let sides = element.face_sides(face);
    let mut best = sides.map(|side| side.map_or(0.0, |upper| if upper { 1.0 } else { -1.0 }));
    let mut nearest = element.position(at, best);
    let mut step: f64 = 0.5;
    for _ in 0..400 {
        let moves =
            (0..3).filter(|&axis| sides[axis].is_none()).flat_map(|axis| [(axis, step), (axis, -step)]);
        let (before, mut reach) = (best, 0.0);
        for (axis, by) in moves {
            let mut trial = best;
            trial[axis] = (trial[axis] + by).clamp(-1.0, 1.0);
            let position = element.position(at, trial);
            reach = distance(position, nearest).max(reach);
            if distance(position, x) < distance(nearest, x) {
                (best, nearest) = (trial, position);
            }
        }
        if best == before {
            step *= 0.5;
            // From this far, some step would lead towards a point on the face, unless its axes are all but parallel.
            if distance(nearest, x) > 30.0 * reach || step < 0.01 * TOLERANCE {
                break;
            }
        }
    }
    nearest
}

#[cfg(test)]
mod tests {
    use oomph_data::Store;

    use crate::{Circle, Corner, Domain};

    fn complaint(extend: impl FnOnce(&mut Domain, &mut Store, [Corner; 4])) -> String {
        let (mut domain, mut store) = (Domain::new(2), Store::new());
        let square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|x| domain.corner(x));
        domain.element(square);
        extend(&mut domain, &mut store, square);
        domain.boundaries(&store).err().map(|error| error.to_string()).unwrap_or_default()
    }

    #[test]
    fn each_way_of_not_meeting_is_named() {
        assert_eq!(complaint(|_, _, _| {}), "");
        let missed = complaint(|domain, store, [_, b, c, _]| {
            domain.bend_edge(Circle::new(store, [0.0, 0.0], 1.0), [(b, 0.0), (c, 0.8)]);
        });
        assert!(missed.contains("corner 2 is at"), "{missed}");
        let beside = |top: f64| {
            complaint(|domain, _, [_, b, _, _]| {
                let [e, f, g] = [[2.0, 0.0], [2.0, 1.0], [1.0, top]].map(|x| domain.corner(x));
                domain.element([b, e, f, g]);
            })
        };
        assert!(beside(1.0).contains("are both at"), "{}", beside(1.0));
        assert!(beside(0.37).contains("lies inside a face of macro element 0"), "{}", beside(0.37));
        let empty = complaint(|domain, _, [a, _, c, _]| _ = domain.boundary("diagonal", [a, c]));
        assert!(empty.contains("`diagonal`"), "{empty}");
    }
}
