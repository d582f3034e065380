//! A mesh of lines along a curve.

use std::sync::Arc;

use oomph_data::{Moment, Store};
use oomph_element::{Element, Equations, Shape};
use oomph_geom::GeomObject;
use oomph_kernel::AnyEquations;

use super::nodes::check_plan;
use crate::error::{MeshError, require};
use crate::groups::boundary::{NamedBoundary, RootFace};
use crate::mesh::Mesh;
use crate::motion::update::NodeUpdate;
use crate::topology::roots::Roots;

struct AlongCurve {
    curve: Box<dyn GeomObject>,
    span: [f64; 2],
    cells: usize,
}

impl NodeUpdate for AlongCurve {
    fn place(&self, at: Moment, root: usize, points: &mut [[f64; 3]]) {
        for point in points {
            let share = (root as f64 + 0.5 * (point[0] + 1.0)) / self.cells as f64;
            *point = self.curve.position(at, [(1.0 - share) * self.span[0] + share * self.span[1], 0.0]);
        }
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
        let element = element.into();
        Self::along(
            store,
            AlongCurve { curve: Box::new(curve), span, cells },
            element.shape(),
            AnyEquations::on(element, equations),
        )
    }

    fn along(
        store: &mut Store,
        along: AlongCurve,
        shape: Shape,
        equations: AnyEquations,
    ) -> Result<Mesh, MeshError> {
        let (cells, span) = (along.cells, along.span);
        require(shape.dimension() == 1 && cells > 0, || {
            "a curve needs at least one element, and each is a line".into()
        })?;
        check_plan(shape, &equations, cells)?;
        let [start, near, end] = [span[0], span[0] + (span[1] - span[0]) / cells as f64, span[1]]
            .map(|xi| along.curve.position(store.now(), [xi, 0.0]));
        let from_start = |x: [f64; 3]| (0..3).map(|k| (x[k] - start[k]).abs()).sum::<f64>();
        let points = cells + usize::from(from_start(end) >= 1e-9 * from_start(near));
        let vertices = (0..cells).flat_map(|cell| [cell as u32, ((cell + 1) % points) as u32]);
        let mut mesh = Mesh::empty(Roots::new([(shape, vertices.collect())])?.0, equations)?;
        for (face, (name, root)) in [("start", 0), ("end", cells - 1)].into_iter().enumerate() {
            Arc::make_mut(&mut mesh.discrete.boundaries).add([NamedBoundary::new(
                vec![name.into()],
                vec![RootFace { root, face, coordinates: None }],
            )]);
        }
        mesh.span = Some(span);
        mesh.create_placed_nodes(store, Arc::new(along))
    }
}
