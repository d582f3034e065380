//! Pictures, as SVG. A field is an embedded image, so the file's size does not grow with the mesh.

mod pieces;
mod plot;
mod raster;
mod svg;

use self::pieces::pieces;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use oomph_element::Cell;
use oomph_mesh::{MeshError, MeshView};
use rustc_hash::FxHashMap;

use self::pieces::{Piece, by_detail};
pub use self::plot::Plot;
use self::raster::{BANDS, Raster, Surface, colour};
use self::svg::{Page, range, ticks};
use crate::error::IoError;
use crate::lattice::{locals, node_locals, simplices};
use crate::results::Results;

/// The most room for the mesh, in points, and the pixels to each point.
const ROOM: [f64; 2] = [820.0, 520.0];
const PIXELS: f64 = 2.0;
/// The directions to the right, down and to the viewer: in a plane, and of a body seen from above.
const FLAT: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]];
const OBLIQUE: [[f64; 3]; 3] = [[0.8, -0.6, 0.0], [-0.2787, -0.3716, -0.8856], [-0.5314, -0.7085, 0.4645]];

/// Writes an SVG picture of a mesh's first field; see [`Picture`].
pub fn write_picture(path: impl AsRef<Path>, view: MeshView) -> Result<(), IoError> {
    Picture::new(view).write(path)
}

/// An SVG picture of a field, or of its magnitude if it has several components.
///
/// In two dimensions it has colours, a colour bar and the mesh. In three it shows the surface, cut
/// open if the field is the same all over that. A field in one dimension is plotted, and so is the
/// shape of a curve.
#[derive(Clone, Debug)]
pub struct Picture<'a> {
    view: MeshView<'a>,
    field: Option<&'a str>,
    title: &'a str,
    others: Vec<MeshView<'a>>,
}

impl<'a> Picture<'a> {
    /// The picture of a mesh's first field.
    pub fn new(view: MeshView<'a>) -> Self {
        Picture { view, field: None, title: "", others: Vec::new() }
    }

    /// Shows the field with this name.
    pub fn with_field(self, name: &'a str) -> Self {
        Picture { field: Some(name), ..self }
    }

    /// Sets the title.
    pub fn with_title(self, title: &'a str) -> Self {
        Picture { title, ..self }
    }

    /// Also draws another mesh of surfaces or volumes, in grey.
    pub fn with_mesh(mut self, other: MeshView<'a>) -> Self {
        self.others.push(other);
        self
    }

    /// The field's label, and its value from a row of results.
    fn field(&self) -> Result<(String, impl Fn(&[f64]) -> f64 + Copy + use<>), IoError> {
        let outputs = Results::new(self.view).outputs;
        let mut first = 3;
        for output in &outputs {
            let count = output.components;
            if self.field.is_none_or(|name| name == output.name) {
                let value = move |row: &[f64]| {
                    if count == 1 {
                        row[first]
                    } else {
                        row[first..][..count].iter().fold(0.0, |size: f64, &x| size.hypot(x))
                    }
                };
                return Ok((
                    if count == 1 { output.name.clone() } else { format!("|{}|", output.name) },
                    value,
                ));
            }
            first += count;
        }
        let known: Vec<_> = outputs.into_iter().map(|output| output.name).collect();
        Err(IoError::Format(format!(
            "there is no field `{}` to draw; the mesh has: {}",
            self.field.unwrap_or_default(),
            known.join(", ")
        )))
    }

    /// Writes the file. Fails, leaving any earlier one as it was, if there is no such field or it
    /// cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), IoError> {
        let views: Vec<_> = [self.view]
            .into_iter()
            .chain(self.others.iter().copied().filter(|view| view.mesh().shape().dimension() > 1))
            .collect();
        for view in &views {
            view.store().node(view.mesh().nodes()[0]).map_err(MeshError::from)?;
        }
        let (label, value) = self.field()?;
        if self.view.mesh().shape().dimension() == 1 {
            return self.plot(&label, value)?.write(path);
        }

        let axes = if self.view.mesh().dimension() == 2 { FLAT } else { OBLIQUE };
        let turn = |x: &[f64]| axes.map(|axis| axis[0] * x[0] + axis[1] * x[1] + axis[2] * x[2]);
        let places = || {
            views.iter().flat_map(|view| {
                view.mesh()
                    .nodes()
                    .iter()
                    .filter_map(|&node| Some(turn(&view.store().node(node).ok()?.position())))
            })
        };
        let spans = [0, 1].map(|axis| range(places().map(|x| x[axis])));
        let scale =
            PIXELS * (ROOM[0] / (spans[0][1] - spans[0][0])).min(ROOM[1] / (spans[1][1] - spans[1][0]));
        let size = spans.map(|[low, high]| (scale * (high - low)) as usize + 40);
        let project = |row: &[f64]| {
            let [x, y, z] = turn(row);
            [20.0 + scale * (x - spans[0][0]), 20.0 + scale * (y - spans[1][0]), scale * z]
        };

        let (mut raster, mut shown, mut number) = (Raster::new(size), [f64::MAX, f64::MIN], 0);
        for (index, &view) in views.iter().enumerate() {
            let results = Results::new(view);
            let seen = if index == 0 { self.visible(value)? } else { pieces(view)? };
            for group in by_detail(view, seen, project) {
                let triangles = simplices(group.cell(), group.gaps);
                results.for_each(&group.elements, &group.points(), |k, rows| {
                    let corner = |row: &[f64]| {
                        let [x, y, z] = project(row);
                        [x, y, z, if index == 0 { value(row) } else { f64::NAN }]
                    };
                    let corners: Vec<_> = rows.chunks(results.width).map(corner).collect();
                    corners
                        .iter()
                        .for_each(|corner| shown = [shown[0].min(corner[3]), shown[1].max(corner[3])]);
                    number += 1;
                    // The edges of small elements fade, or they would hide the field.
                    let surface =
                        Surface { number, edge: (group.pixels[k] as f32 / 50.0 - 0.03).clamp(0.0, 0.5) };
                    for triangle in triangles.iter().map(|points| [0, 1, 2].map(|k| corners[points[k]])) {
                        raster.triangle(triangle, light(triangle, axes == FLAT), surface);
                    }
                })?;
            }
        }
        self.page(&raster, size.map(|pixels| pixels as f64 / PIXELS), range(shown), &label)?
            .write(path.as_ref())
    }

    /// What there is to see. If a body's surface shows nothing of its field, its front half is cut away.
    fn visible(&self, value: impl Fn(&[f64]) -> f64) -> Result<Vec<Piece<'a>>, IoError> {
        let (view, surface) = (self.view, pieces(self.view)?);
        if view.mesh().shape().dimension() < 3 {
            return Ok(surface);
        }
        let (results, mut values) = (Results::new(view), Vec::new());
        let elements: Vec<_> = surface.iter().map(|piece| piece.0.index()).collect();
        let shape = view.mesh().shape();
        results.for_each(&elements, &node_locals(shape), |k, rows| {
            let nodes = surface[k].1.into_iter().flat_map(|face| shape.face_nodes(face));
            values.extend(nodes.map(|node| value(&rows[node * results.width..])));
        })?;
        if values.iter().any(|value| (value - values[0]).abs() > 1e-9 * values[0].abs()) {
            return Ok(surface);
        }
        let [low, high] = view.bounds();
        let mut open = FxHashMap::default();
        for element in view.elements().filter(|element| {
            element.position(element.shape().centre())[2] <= low[2] + 0.501 * (high[2] - low[2])
        }) {
            for face in 0..element.shape().face_count() {
                let mut nodes: Vec<_> =
                    element.shape().face_nodes(face).map(|k| element.nodes()[k]).collect();
                nodes.sort_unstable();
                if open.remove(&nodes).is_none() {
                    open.insert(nodes, (element, Some(face)));
                }
            }
        }
        Ok(open.into_values().collect())
    }

    fn page(
        &self,
        raster: &Raster,
        [width, height]: [f64; 2],
        span: [f64; 2],
        label: &str,
    ) -> Result<Page, IoError> {
        let (room, bar) = (height.max(200.0), width.max(300.0) + 35.0);
        let mut page = Page::new([bar + 125.0, room + 60.0], self.title);
        page.body += &format!(
            "<image x=\"{}\" y=\"{}\" width=\"{width}\" height=\"{height}\" xlink:href=\"data:image/png;base64,{}\"/>\n",
            0.5 * (bar - 15.0 - width),
            45.0 + 0.5 * (room - height),
            BASE64_STANDARD.encode(raster.png(span)?)
        );
        let along = |share: f64| 35.0 + room - share * (room - 45.0);
        for band in 0..BANDS {
            let ([red, green, blue], top) = (colour(band), along((band + 1) as f64 / BANDS as f64));
            page.body += &format!(
                "<rect x=\"{bar}\" y=\"{top:.2}\" width=\"18\" height=\"{:.2}\" fill=\"rgb({red},{green},{blue})\" shape-rendering=\"crispEdges\"/>\n",
                along(band as f64 / BANDS as f64) - top + 0.5
            );
        }
        for (value, text) in ticks(span) {
            let y = along((value - span[0]) / (span[1] - span[0]));
            page.line([[bar + 18.0, y], [bar + 23.0, y]], "#444", 1.0);
            page.text([bar + 27.0, y], "start", &text);
        }
        page.text([bar, along(1.0) - 18.0], "start", label);
        Ok(page)
    }

    fn plot(&self, label: &str, value: impl Fn(&[f64]) -> f64) -> Result<Plot, IoError> {
        let (mesh, results) = (self.view.mesh(), Results::new(self.view));
        let elements: Vec<_> = (0..mesh.element_count()).collect();
        let mut points = Vec::<[f64; 2]>::new();
        results.for_each(
            &elements,
            &locals(Cell::Line, (1000 / elements.len()).clamp(1, 64)),
            |_, rows| {
                let point = |row: &[f64]| [row[0], if mesh.dimension() == 1 { value(row) } else { row[1] }];
                if points.last().is_some_and(|&last| last != point(rows)) {
                    points.push([f64::NAN; 2]);
                }
                points.extend(rows.chunks(results.width).map(point));
            },
        )?;
        let plot = if mesh.dimension() == 1 {
            Plot::new("x", label)
        } else {
            Plot::new("x", "y").with_equal_scales()
        };
        Ok(plot.with_title(self.title).with_curve(label, points))
    }
}

/// The brightness of a triangle under a light from above the viewer's left.
fn light([a, b, c]: [[f64; 4]; 3], flat: bool) -> f32 {
    let [u, v] = [b, c].map(|other| [0, 1, 2].map(|k| other[k] - a[k]));
    let normal = [0, 1, 2].map(|k| u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3]);
    let facing = (-0.3 * normal[0] - 0.7 * normal[1] + 0.65 * normal[2]).abs()
        / normal[0].hypot(normal[1]).hypot(normal[2]);
    if flat { 1.0 } else { 0.7 + 0.3 * facing.min(1.0) as f32 }
}
