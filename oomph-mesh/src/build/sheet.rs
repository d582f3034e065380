//! A mesh of lines along a curve, or of quadrilaterals over a surface.

use std::sync::Arc;

use oomph_data::{Moment, Store};
use oomph_element::{Cell, Element, Equations, Shape};
use oomph_geom::GeomObject;
use oomph_kernel::AnyEquations;

use super::nodes::check_plan;
use crate::error::{MeshError, require};
use crate::groups::boundary::{NamedBoundary, RootFace};
use crate::mesh::Mesh;
use crate::motion::update::NodeUpdate;
use crate::topology::roots::Roots;
use crate::topology::sheet::Sheet;

struct OnObject {
    object: Box<dyn GeomObject>,
    sheet: Sheet,
}

impl NodeUpdate for OnObject {
    fn place(&self, at: Moment, root: usize, points: &mut [[f64; 3]]) {
        points
            .iter_mut()
            .for_each(|point| *point = self.object.position(at, self.sheet.coordinates(root, *point)));
    }
}

impl OnObject {
    /// Fails if an edge of a surface is one point, as at the pole of a sphere.
    fn check_edges(&self, at: Moment) -> Result<(), MeshError> {
        let spans = self.sheet.spans;
        let extents = [0, 1, 2, 3].map(|face| {
            let (axis, [from, to]) = (face / 2, spans[1 - face / 2]);
            let [start, later] = [0.1, 0.4].map(|share| {
                let mut xi = [from + share * (to - from); 2];
                xi[axis] = spans[axis][face % 2];
                self.object.position(at, xi)
            });
            (0..3).map(|k| (later[k] - start[k]).abs()).sum::<f64>()
        });
        let least = 1e-10 * extents.iter().sum::<f64>();
        require(extents.iter().all(|&extent| extent > least), || {
            "an edge of the surface is a point or is not finite; leave a small hole at a pole".into()
        })
    }

    /// Whether the two ends of a coordinate meet.
    fn is_closed(&self, at: Moment, axis: usize) -> bool {
        let ([first, last], [from, to]) = (self.sheet.spans[axis], self.sheet.spans[1 - axis]);
        [0.2, 0.7].into_iter().all(|share| {
            let [start, near, end] = [first, first + (last - first) / self.sheet.cells[axis] as f64, last]
                .map(|own| {
                    let mut xi = [from + share * (to - from); 2];
                    xi[axis] = own;
                    self.object.position(at, xi)
                });
            let from_start = |x: [f64; 3]| (0..3).map(|k| (x[k] - start[k]).abs()).sum::<f64>();
            from_start(end) < 1e-9 * from_start(near)
        })
    }
}

impl Mesh {
    /// Puts `cells` line elements along a curve, equal in its coordinate, which runs over `span`.
    ///
    /// The boundaries are `start` and `end`. If the ends of the curve meet, they are one node and the
    /// mesh is closed. Fails if the element is no line, there are no cells, or one has no length.
    pub fn on_curve<const D: usize>(
        store: &mut Store,
        curve: impl GeomObject,
        span: [f64; 2],
        cells: usize,
        element: impl Into<Element<D>>,
        equations: impl Equations<D>,
    ) -> Result<Mesh, MeshError> {
        let (element, sheet) = (element.into(), Sheet { spans: [span, [0.0; 2]], cells: [cells, 1] });
        require(element.shape().dimension() == 1 && cells > 0, || {
            "a curve needs at least one element, and each is a line".into()
        })?;
        let on = OnObject { object: Box::new(curve), sheet };
        Self::on_object(store, on, element.shape(), AnyEquations::on(element, equations))
    }

    /// Puts a grid of quadrilaterals over a surface, with `cells` along each of its coordinates, which run over `spans`.
    ///
    /// The boundaries are `left` and `right` for the first coordinate, and `bottom` and `top` for the second. If a pair
    /// meets, the mesh is closed there. Fails if the element is no quadrilateral, or an edge of the surface is a point.
    pub fn on_surface<const D: usize>(
        store: &mut Store,
        surface: impl GeomObject,
        spans: [[f64; 2]; 2],
        cells: [usize; 2],
        element: impl Into<Element<D>>,
        equations: impl Equations<D>,
    ) -> Result<Mesh, MeshError> {
        let element = element.into();
        require(element.shape().cell() == Cell::Quadrilateral && !cells.contains(&0), || {
            "a surface needs at least one element along each coordinate, and each is a quadrilateral".into()
        })?;
        let on = OnObject { object: Box::new(surface), sheet: Sheet { spans, cells } };
        on.check_edges(store.now())?;
        Self::on_object(store, on, element.shape(), AnyEquations::on(element, equations))
    }

    fn on_object(
        store: &mut Store,
        on: OnObject,
        shape: Shape,
        equations: AnyEquations,
    ) -> Result<Mesh, MeshError> {
        let (cells, dimension) = (on.sheet.cells, shape.dimension());
        let count = cells[0].saturating_mul(cells[1]);
        check_plan(shape, &equations, count)?;
        let points = [0, 1].map(|axis| cells[axis] + usize::from(!on.is_closed(store.now(), axis)));
        require(dimension == 1 || (0..2).all(|axis| points[axis] > cells[axis].min(2)), || {
            "a closed surface needs at least three elements around it".into()
        })?;
        let place = |root: usize| [root % cells[0], root / cells[0]];
        let vertex = |root: usize, corner: usize| {
            let [i, j] = [0, 1].map(|axis| (place(root)[axis] + (corner >> axis & 1)) % points[axis]);
            (i + j * points[0]) as u32
        };
        let vertices =
            (0..count).flat_map(|root| (0..1 << dimension).map(move |corner| vertex(root, corner)));
        let mut mesh = Mesh::empty(Roots::new([(shape, vertices.collect())])?.0, equations)?;
        let names: &[&str] =
            if dimension == 1 { &["start", "end"] } else { &["left", "right", "bottom", "top"] };
        for (face, &name) in names.iter().enumerate() {
            let roots = (0..count).filter(|&root| place(root)[face / 2] == face % 2 * (cells[face / 2] - 1));
            let faces = roots.map(|root| RootFace { root, face, coordinates: None }).collect();
            Arc::make_mut(&mut mesh.discrete.boundaries).add([NamedBoundary::new(vec![name.into()], faces)]);
        }
        mesh.sheet = Some(on.sheet);
        mesh.create_placed_nodes(store, Arc::new(on))
    }
}
