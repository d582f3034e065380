//! The geometry of a mesh before it has nodes or equations.

mod grid;
mod orient;
mod part;
mod sort;

use oomph_element::Shape;

use crate::error::{MeshError, require};
use crate::groups::region::Region;
use crate::groups::rigid::{Offer, Rigid};
use crate::points::{bounds, resized};
use crate::topology::roots::{FaceKey, face_key};

/// A named set of faces, each given by its corner points.
#[derive(Clone, Debug)]
pub(crate) struct CoarseBoundary {
    pub names: Vec<String>,
    pub faces: Vec<FaceKey>,
    /// The axes that serve as boundary coordinates, if any do.
    pub axes: Option<Vec<usize>>,
}

impl CoarseBoundary {
    fn new<F: AsRef<[usize]>>(names: &[&str], faces: impl IntoIterator<Item = F>) -> Self {
        let key = |face: F| {
            face_key(face.as_ref().iter().map(|&point| u32::try_from(point).unwrap_or(u32::MAX - 1)))
        };
        CoarseBoundary {
            names: names.iter().map(|name| name.to_string()).collect(),
            faces: faces.into_iter().map(key).collect(),
            axes: None,
        }
    }
}

/// Consecutive cells of one shape.
#[derive(Clone, Debug)]
pub(crate) struct CoarseBlock {
    pub shape: Shape,
    /// The points of one cell after another.
    pub points: Vec<u32>,
}

impl CoarseBlock {
    /// The points of each cell.
    pub fn cells(&self) -> std::slice::ChunksExact<'_, u32> {
        self.points.chunks_exact(self.shape.node_count())
    }
}

/// Points, cells and named boundaries, from which a [`Mesh`](crate::Mesh) of any degree is made.
#[derive(Clone, Debug)]
pub struct CoarseMesh {
    pub(crate) dimension: usize,
    pub(crate) points: Vec<[f64; 3]>,
    /// Cells are numbered through one block after another.
    pub(crate) blocks: Vec<CoarseBlock>,
    pub(crate) regions: Vec<Region>,
    pub(crate) boundaries: Vec<CoarseBoundary>,
    /// Groups of edges and of points. Each of their faces has two corners or one.
    pub(crate) lower: Vec<CoarseBoundary>,
    pub(crate) offered: Vec<Offer>,
    pub(crate) offset: [f64; 3],
    /// The file that it came from, if any.
    pub(crate) source: Option<String>,
    /// Whether its cells are known to fit together.
    pub(crate) is_sound: bool,
}

impl CoarseMesh {
    /// Straight-sided cells with `N` corners each, as indices into `points`.
    ///
    /// A line has 2 corners. A quadrilateral has 4, anticlockwise. A brick has 4 anticlockwise
    /// seen from above, then the 4 above them.
    pub fn new<const D: usize, const N: usize>(
        points: &[[f64; D]],
        cells: &[[usize; N]],
    ) -> Result<Self, MeshError> {
        require(matches!(N, 2 | 4 | 8), || format!("a cell has 2, 4 or 8 corners, not {N}"))?;
        let mut cells = cells.to_vec();
        cells.iter_mut().flat_map(|cell| cell.chunks_exact_mut(4)).for_each(|ring| ring.swap(2, 3));
        Self::curved(Shape::cube(N.ilog2() as usize, 1)?, D, points.as_flattened(), cells.as_flattened())
    }

    /// Straight-sided triangles or tetrahedra, with `N` = 3 or 4 corners each in either orientation.
    pub fn simplices<const D: usize, const N: usize>(
        points: &[[f64; D]],
        cells: &[[usize; N]],
    ) -> Result<Self, MeshError> {
        let mut mesh = Self::curved(
            Shape::simplex(N.saturating_sub(1), 1)?,
            D,
            points.as_flattened(),
            cells.as_flattened(),
        )?;
        mesh.orient().map(|()| mesh)
    }

    /// Cells of any `shape`, with `dimension` coordinates for each point.
    ///
    /// `cells` lists the points of one cell after another, in the shape's node order.
    pub fn curved(
        shape: Shape,
        dimension: usize,
        coordinates: &[f64],
        cells: &[usize],
    ) -> Result<Self, MeshError> {
        require(
            (shape.dimension()..=3).contains(&dimension) && coordinates.len().is_multiple_of(dimension),
            || {
                format!(
                    "{}D cells cannot have {} coordinates in {dimension} dimensions",
                    shape.dimension(),
                    coordinates.len()
                )
            },
        )?;
        let points = coordinates.chunks(dimension).map(resized).collect();
        require(shape.kinds() == 1, || "cells have Lagrange shapes".into())?;
        let mut mesh = CoarseMesh {
            dimension,
            points,
            blocks: Vec::new(),
            regions: Vec::new(),
            boundaries: Vec::new(),
            lower: Vec::new(),
            offered: Vec::new(),
            offset: [0.0; 3],
            source: None,
            is_sound: false,
        };
        mesh.add_cells(shape, cells)?;

        Ok(mesh)
    }

    /// Adds triangles of the same degree to a mesh of quadrilaterals, listed as for [`curved`](Self::curved).
    pub fn add_triangles(&mut self, cells: &[usize]) -> Result<(), MeshError> {
        require(self.shape().dimension() == 2, || "triangles mix only with quadrilaterals".into())?;
        self.add_cells(self.shape().to_simplex(), cells)
    }

    /// Adds cells of another shape, such as prisms to tetrahedra, listed as for [`curved`](Self::curved).
    ///
    /// Fails unless they have the dimension and degree of the first.
    pub fn add_cells(&mut self, shape: Shape, cells: &[usize]) -> Result<(), MeshError> {
        let first = self.blocks.first().map_or(shape, |block| block.shape);
        require(
            (shape.dimension(), shape.degree(), shape.kinds()) == (first.dimension(), first.degree(), 1),
            || "all cells of a mesh have Lagrange shapes of one dimension and degree".into(),
        )?;
        self.is_sound = false;
        let (count, points) = (shape.node_count(), &self.points);
        require(!cells.is_empty() && cells.len().is_multiple_of(count), || {
            format!("a mesh needs at least one cell, and {count} points for each")
        })?;
        for (index, &point) in cells.iter().enumerate() {
            require(point < points.len(), || {
                format!("cell {} uses point {point}, but there are {}", index / count, points.len())
            })?;
            require(points[point].iter().all(|x| x.is_finite()), || format!("point {point} is not finite"))?;
        }
        let cells = cells.iter().map(|&point| point as u32);
        match self.blocks.last_mut().filter(|last| last.shape == shape) {
            Some(last) => last.points.extend(cells),
            None => self.blocks.push(CoarseBlock { shape, points: cells.collect() }),
        }
        Ok(())
    }

    /// Adds a region of these cells, which answers to each of `names`. Fails if there is no such cell.
    pub fn add_region(
        &mut self,
        names: &[&str],
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<(), MeshError> {
        self.regions.push(Region::new(names, cells, self.cell_count())?);
        Ok(())
    }

    /// Adds a boundary that answers to each of `names`. Each face is its corner points, in any order.
    ///
    /// Faces may be inside the mesh, and may belong to several boundaries.
    pub fn add_boundary<F: AsRef<[usize]>>(&mut self, names: &[&str], faces: impl IntoIterator<Item = F>) {
        self.boundaries.push(CoarseBoundary::new(names, faces));
    }

    /// Adds a group of cells' edges, each given by its two ends, or of single corner points.
    ///
    /// Like a boundary, it can hold values and carry equations, such as a load along a line or at a point.
    pub fn add_group<F: AsRef<[usize]>>(&mut self, names: &[&str], members: impl IntoIterator<Item = F>) {
        self.lower.push(CoarseBoundary::new(names, members));
    }

    /// Says that a translation or rotation takes the outer faces between these corner `points` to others, as a
    /// Gmsh file's `$Periodic` does. It has no effect until a constraint asks for it.
    ///
    /// Fails if the map changes lengths, or a point is unknown.
    pub fn add_periodicity(
        &mut self,
        points: impl IntoIterator<Item = usize>,
        map: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<(), MeshError> {
        let mut points: Vec<_> =
            points.into_iter().map(|point| u32::try_from(point).unwrap_or(u32::MAX)).collect();
        points.sort_unstable();
        require(points.last().is_some_and(|&last| (last as usize) < self.points.len()), || {
            "a periodicity needs points of the mesh".into()
        })?;

        let map = Rigid::of(&map, self.points[points[0] as usize], self.dimension, self.extent())?;
        self.offered.push(Offer { map, points });
        Ok(())
    }

    /// Whether it has any such periodicity.
    pub fn has_periodicity(&self) -> bool {
        !self.offered.is_empty()
    }

    /// Moves every point by the same offset, as from a grid's corner at the origin. Fails unless that is finite.
    pub fn translate(&mut self, offset: &[f64]) -> Result<(), MeshError> {
        require(offset.len() == self.dimension && offset.iter().all(|x| x.is_finite()), || {
            format!("an offset of this mesh has {} finite coordinates, unlike {offset:?}", self.dimension)
        })?;
        for point in &mut self.points {
            point.iter_mut().zip(offset).for_each(|(x, by)| *x += by);
        }
        for Offer { map, .. } in &mut self.offered {
            let by: [f64; 3] = resized(offset);
            let origin = map.apply(by.map(|x| -x));
            map.shift = [0, 1, 2].map(|k| origin[k] + by[k]);
        }
        Ok(())
    }

    /// Says where a line or plane mesh lies along the axes that it does not have, such as a plate at z = 5.
    ///
    /// Equations do not see that, but result files and problem files do. The entries for its own axes are not read.
    pub fn set_offset(&mut self, offset: [f64; 3]) {
        self.offset = [0, 1, 2].map(|axis| if axis < self.dimension { 0.0 } else { offset[axis] });
    }

    /// What its points, padded with zeros, are short of their true coordinates.
    pub fn offset(&self) -> [f64; 3] {
        self.offset
    }

    /// Names the file that it came from, for messages. A boundary whose faces are not the cells' is then an error only
    /// once it is used.
    #[doc(hidden)]
    pub fn set_source(&mut self, name: &str) {
        self.source = Some(name.to_owned());
    }

    /// The longest side of the box around its points.
    pub fn extent(&self) -> f64 {
        let [low, high] = bounds(self.points.iter().copied());
        (0..3).map(|k| high[k] - low[k]).fold(0.0, f64::max)
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The shape of the cells; where they are mixed, of the first.
    pub fn shape(&self) -> Shape {
        self.blocks[0].shape
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.blocks.iter().map(|block| block.cells().len()).sum()
    }
}
