//! Putting surfaces and bodies on a raster.

use std::ops::Range;

use oomph_mesh::{MeshError, MeshView};

use super::pieces::{Piece, by_detail, cut_open, pieces};
use super::raster::{Corner, Raster, Surface};
use super::svg::range;
use crate::error::IoError;
use crate::lattice::{node_locals, simplices};
use crate::results::Results;

/// The most room for the mesh, in points, and the pixels to each point.
const ROOM: [f64; 2] = [820.0, 520.0];
pub(super) const PIXELS: f64 = 2.0;
/// The directions to the right, down and to the viewer: in a plane, and of a body seen from above.
const FLAT: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]];
const OBLIQUE: [[f64; 3]; 3] = [[0.8, -0.6, 0.0], [-0.2787, -0.3716, -0.8856], [-0.5314, -0.7085, 0.4645]];

/// A displacement that is drawn.
pub(super) struct Deformation {
    columns: Range<usize>,
    pub factor: f64,
    /// How much of it the points of the rows still lack.
    weight: f64,
}

/// Visits the row at each node of each element.
fn at_nodes(results: &Results, mut visit: impl FnMut(&[f64])) -> Result<(), MeshError> {
    results.blocks().into_iter().try_for_each(|(shape, elements)| {
        results.for_each(&elements, &node_locals(shape), |_, rows| {
            rows.chunks(results.width).for_each(&mut visit)
        })
    })
}

impl Deformation {
    pub fn new(
        view: MeshView,
        results: &Results,
        columns: Range<usize>,
        field: &str,
        factor: Option<f64>,
    ) -> Result<Self, IoError> {
        let mut largest = 0.0;
        at_nodes(results, |row| {
            largest = row[columns.clone()].iter().fold(largest, |most: f64, x| most.max(x.abs()))
        })?;
        let wanted = 0.1 * view.extent() / largest;
        let power: f64 = format!("1e{}", wanted.log10().floor()).parse().unwrap_or(f64::NAN);
        let round = [5.0, 2.0, 1.0].map(|digit| digit * power).into_iter().find(|&own| own <= wanted);
        let factor = factor.unwrap_or(round.unwrap_or(1.0).max(1.0));
        if !(factor * largest).is_finite() {
            return Err(IoError::Format(format!("a deformation cannot be magnified {factor} times")));
        }
        Ok(Deformation {
            columns,
            factor,
            weight: factor - f64::from(results.find(field)?.0.is_in_position()),
        })
    }
}

/// What is drawn, and how.
pub(super) struct Scene<'a> {
    pub view: MeshView<'a>,
    pub results: &'a Results<'a>,
    /// Those that are grey.
    pub others: Vec<MeshView<'a>>,
    /// The value of a row.
    pub value: &'a dyn Fn(&[f64]) -> f64,
    /// The columns of a vector for the raster to keep.
    pub flow: Option<Range<usize>>,
    pub deformation: Option<Deformation>,
    pub has_edges: bool,
    pub is_cut: bool,
}

impl<'a> Scene<'a> {
    fn is_flat(&self) -> bool {
        self.view.mesh().dimension() == 2
    }

    /// A vector as the viewer sees it.
    fn turn(&self, x: &[f64]) -> [f64; 3] {
        (if self.is_flat() { FLAT } else { OBLIQUE }).map(|axis| axis.iter().zip(x).map(|(a, b)| a * b).sum())
    }

    /// Where the point of one of the first mesh's rows is drawn.
    fn place(&self, row: &[f64]) -> [f64; 3] {
        let mut place = [row[0], row[1], row[2]];
        if let Some(Deformation { columns, weight, .. }) = &self.deformation {
            place
                .iter_mut()
                .zip(&row[columns.clone()])
                .filter(|own| !own.1.is_nan())
                .for_each(|(x, by)| *x += weight * by);
        }
        place
    }

    /// What the nodes span, to the right and down.
    fn spans(&self) -> Result<[[f64; 2]; 2], MeshError> {
        let mut spans = [[f64::MAX, f64::MIN]; 2];
        let mut cover = |x: [f64; 3]| {
            spans
                .iter_mut()
                .zip(self.turn(&x))
                .for_each(|(span, x)| *span = [span[0].min(x), span[1].max(x)]);
        };
        if self.deformation.is_some() {
            at_nodes(self.results, |row| cover(self.place(row)))?;
        }
        for view in self.others.iter().chain(self.deformation.is_none().then_some(&self.view)) {
            for &node in view.mesh().nodes() {
                cover(view.store().node(node)?.position());
            }
        }
        Ok(spans.map(range))
    }

    /// The raster, and the least and greatest value on it.
    pub fn draw(&self) -> Result<(Raster, [f64; 2]), IoError> {
        let spans = self.spans()?;
        let scale =
            PIXELS * (ROOM[0] / (spans[0][1] - spans[0][0])).min(ROOM[1] / (spans[1][1] - spans[1][0]));
        let project = |x: &[f64]| {
            let [x, y, z] = self.turn(x);
            [20.0 + scale * (x - spans[0][0]), 20.0 + scale * (y - spans[1][0]), scale * z]
        };
        let mut raster =
            Raster::new(spans.map(|[low, high]| (scale * (high - low)) as usize + 40), self.flow.is_some());
        let mut shown = [f64::MAX, f64::MIN];
        let mut number = 0;
        let mut draw = |view, results: &Results, seen, corner: &mut dyn FnMut(&[f64]) -> Corner| {
            by_detail(view, seen, project).into_iter().try_for_each(|group| {
                let triangles = simplices(group.cell(), group.gaps);
                results.for_each(&group.elements, &group.points(), |k, rows| {
                    let corners: Vec<_> = rows.chunks(results.width).map(&mut *corner).collect();
                    number += 1;
                    // The edges of small elements fade, or they would hide the field.
                    let edge = (group.pixels[k] as f32 / 50.0 - 0.03)
                        .clamp(0.0, if self.has_edges { 0.5 } else { 0.0 });
                    for triangle in triangles.iter().map(|points| [0, 1, 2].map(|k| corners[points[k]])) {
                        raster.triangle(triangle, light(triangle, self.is_flat()), Surface { number, edge });
                    }
                })
            })
        };
        draw(self.view, self.results, self.visible()?, &mut |row| {
            let ([x, y, z], value) = (project(&self.place(row)), (self.value)(row));
            let flow = self.flow.clone().map_or([f64::NAN; 3], |columns| self.turn(&row[columns]));
            shown = [shown[0].min(value), shown[1].max(value)];
            [x, y, z, value, flow[0], flow[1]]
        })?;
        for &view in &self.others {
            draw(view, &Results::new(view, &[])?, pieces(view)?, &mut |row| {
                let [x, y, z] = project(row);
                [x, y, z, f64::NAN, f64::NAN, f64::NAN]
            })?;
        }
        Ok((raster, if shown[0] > shown[1] { [0.0, 1.0] } else { range(shown) }))
    }

    /// What there is to see. If a body's surface shows nothing of its field, its front half is cut away.
    fn visible(&self) -> Result<Vec<Piece<'a>>, IoError> {
        let (shape, surface) = (self.view.mesh().shape(), pieces(self.view)?);
        if shape.dimension() < 3 {
            return Ok(surface);
        }
        let mut values = Vec::new();
        let elements: Vec<_> = surface.iter().map(|piece| piece.0.index()).collect();
        self.results.for_each(&elements, &node_locals(shape), |k, rows| {
            let nodes = surface[k].1.into_iter().flat_map(|face| shape.face_nodes(face));
            values.extend(nodes.map(|node| (self.value)(&rows[node * self.results.width..])));
        })?;
        let varies = values.iter().any(|value| (value - values[0]).abs() > 1e-9 * values[0].abs());
        Ok(if varies && !self.is_cut { surface } else { cut_open(self.view) })
    }
}

/// The brightness of a triangle under a light from above the viewer's left.
fn light([a, b, c]: [Corner; 3], flat: bool) -> f32 {
    let [u, v] = [b, c].map(|other| [0, 1, 2].map(|k| other[k] - a[k]));
    let normal = [0, 1, 2].map(|k| u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3]);
    let facing = (-0.3 * normal[0] - 0.7 * normal[1] + 0.65 * normal[2]).abs()
        / normal[0].hypot(normal[1]).hypot(normal[2]);
    if flat { 1.0 } else { 0.7 + 0.3 * facing.min(1.0) as f32 }
}
