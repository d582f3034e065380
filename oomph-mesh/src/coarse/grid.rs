//! A line, rectangle or box of equal cells.

use oomph_element::Shape;

use super::{CoarseBoundary, CoarseMesh};
use crate::error::{MeshError, require};
use crate::system::capacity::check_capacity;
use crate::topology::roots::face_key;

impl CoarseMesh {
    /// The line, rectangle or box from the origin to `size`, with `cells` along each axis.
    ///
    /// Its boundaries are `left` and `right` (x), `bottom` and `top` (y), `back` and `front` (z).
    /// Their boundary coordinates are the other axes, in order.
    pub fn grid<const D: usize>(cells: [usize; D], size: [f64; D]) -> Result<Self, MeshError> {
        let shape = Shape::cube(D, 1)?;
        require(!cells.contains(&0), || "a grid needs at least one cell along each axis".into())?;
        require(size.iter().all(|&x| x > 0.0 && x.is_finite()), || {
            format!("a grid's size must be positive, not {size:?}")
        })?;
        check_capacity(cells.iter().map(|&n| n as f64).product(), 400.0, shape.node_count() as f64)?;
        let indices = |counts: [usize; D]| {
            (0..counts.iter().product()).map(move |mut rest: usize| {
                counts.map(|n| {
                    let index = rest % n;
                    rest /= n;
                    index
                })
            })
        };
        let point = |cell: [usize; D], node: usize| {
            (0..D).rev().fold(0, |number, axis| number * (cells[axis] + 1) + cell[axis] + (node >> axis & 1))
        };
        let coordinates =
            |at: [usize; D]| (0..D).map(move |axis| size[axis] * (at[axis] as f64 / cells[axis] as f64));
        let points: Vec<_> = indices(cells.map(|n| n + 1)).flat_map(coordinates).collect();
        let corners: Vec<_> =
            indices(cells).flat_map(|cell| (0..1 << D).map(move |node| point(cell, node))).collect();
        let mut mesh = Self::curved(shape, D, &points, &corners)?;
        for (face, name) in ["left", "right", "bottom", "top", "back", "front"].iter().enumerate().take(2 * D)
        {
            let on_side = indices(cells).filter(|cell| cell[face / 2] == face % 2 * (cells[face / 2] - 1));
            mesh.boundaries.push(CoarseBoundary {
                names: vec![name.to_string()],
                faces: on_side
                    .map(|cell| face_key(shape.face_nodes(face).map(|k| point(cell, k) as u32)))
                    .collect(),
                axes: Some((0..D).filter(|&axis| axis != face / 2).collect()),
            });
        }
        Ok(CoarseMesh { is_sound: true, ..mesh })
    }
}
