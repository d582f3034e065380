//! The geometry of a mesh before it has nodes or equations.

use oomph_element::{ElementError, Mapping, Place, Shape};
use rustc_hash::FxHashMap;

use crate::capacity;
use crate::error::{MeshError, require};
use crate::region::Region;
use crate::roots::{FaceKey, face_key};

/// A named set of faces, each given by its corner points.
#[derive(Clone, Debug)]
pub(crate) struct CoarseBoundary {
    pub names: Vec<String>,
    pub faces: Vec<FaceKey>,
    /// The axes that serve as boundary coordinates, if any do.
    pub axes: Option<Vec<usize>>,
}

/// Points, cells and named boundaries, from which a [`Mesh`](crate::Mesh) of any degree is made.
#[derive(Clone, Debug)]
pub struct CoarseMesh {
    pub(crate) dimension: usize,
    pub(crate) shape: Shape,
    pub(crate) points: Vec<[f64; 3]>,
    /// The points of each cell. Triangles follow any quadrilaterals, padded to their length.
    pub(crate) cells: Vec<u32>,
    /// The number of cells before the first triangle or tetrahedron.
    pub(crate) cubes: usize,
    pub(crate) regions: Vec<Region>,
    pub(crate) boundaries: Vec<CoarseBoundary>,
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
        let points = coordinates.chunks(dimension).map(crate::view::resized).collect();
        require(shape.kinds() == 1, || "cells have Lagrange shapes".into())?;
        let mut mesh = CoarseMesh {
            dimension,
            shape,
            points,
            cells: Vec::new(),
            cubes: 0,
            regions: Vec::new(),
            boundaries: Vec::new(),
        };
        mesh.add_cells(shape, cells)?;
        mesh.cubes = if shape.is_simplex() { 0 } else { mesh.cell_count() };
        Ok(mesh)
    }

    /// Adds triangles of the same degree to a mesh of quadrilaterals, listed as for [`curved`](Self::curved).
    pub fn add_triangles(&mut self, cells: &[usize]) -> Result<(), MeshError> {
        require(self.shape.dimension() == 2, || "triangles mix only with quadrilaterals".into())?;
        self.add_cells(self.shape.to_simplex(), cells)
    }

    fn add_cells(&mut self, shape: Shape, cells: &[usize]) -> Result<(), MeshError> {
        let (count, stride, points) = (shape.node_count(), self.shape.node_count(), &self.points);
        require(!cells.is_empty() && cells.len().is_multiple_of(count), || {
            format!("a mesh needs at least one cell, and {count} points for each")
        })?;
        for (index, &point) in cells.iter().enumerate() {
            require(point < points.len(), || {
                format!("cell {} uses point {point}, but there are {}", index / count, points.len())
            })?;
            require(points[point].iter().all(|x| x.is_finite()), || format!("point {point} is not finite"))?;
        }
        self.cells.extend(
            cells.chunks(count).flat_map(|cell| (0..stride).map(move |k| cell[k.min(count - 1)] as u32)),
        );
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
        capacity::check(cells.iter().map(|&n| n as f64).product(), 400.0, shape.node_count() as f64)?;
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
        Ok(mesh)
    }

    /// Adds a boundary that answers to each of `names`. Each face is its corner points, in any order.
    ///
    /// Faces may be inside the mesh, and may belong to several boundaries.
    pub fn add_boundary<F: AsRef<[usize]>>(&mut self, names: &[&str], faces: impl IntoIterator<Item = F>) {
        let key = |face: F| {
            face_key(face.as_ref().iter().map(|&point| u32::try_from(point).unwrap_or(u32::MAX - 1)))
        };
        self.boundaries.push(CoarseBoundary {
            names: names.iter().map(|name| name.to_string()).collect(),
            faces: faces.into_iter().map(key).collect(),
            axes: None,
        });
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The shape of the cells; where they are mixed, of the quadrilaterals.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.cells.len() / self.shape.node_count()
    }

    /// Each shape with its cells.
    pub(crate) fn parts(&self) -> [(Shape, std::ops::Range<usize>); 2] {
        [(self.shape, 0..self.cubes), (self.shape.to_simplex(), self.cubes..self.cell_count())]
    }

    /// A cell's points, with any padding.
    pub(crate) fn cell(&self, cell: usize) -> &[u32] {
        let stride = self.shape.node_count();
        &self.cells[cell * stride..][..stride]
    }

    fn mapping(&self, cell: usize, functions: &oomph_element::ShapeFunctions) -> Mapping {
        Mapping::new(
            self.shape,
            self.dimension,
            functions,
            self.cell(cell).iter().map(|&k| self.points[k as usize]),
        )
    }

    /// Renumbers the cells that run clockwise, or are inside out.
    ///
    /// Fails, changing nothing, if a cell is turned over because it overlaps its neighbour.
    pub fn orient(&mut self) -> Result<(), MeshError> {
        let mut turned = Vec::new();
        for (shape, cells) in self.parts() {
            let centre = shape.functions(shape.centre());
            turned.extend(cells.map(|cell| self.mapping(cell, &centre).determinant() < 0.0));
        }
        if turned.contains(&true) && turned.contains(&false) {
            self.check_overlap(&turned)?;
        }
        let stride = self.shape.node_count();
        for (shape, cells) in self.parts() {
            let mirror = |[i, j, k]: [usize; 3]| {
                if shape.is_simplex() { [j, i, k] } else { [shape.degree() - i, j, k] }
            };
            let mirrored = (0..shape.node_count())
                .map(|node| (node, shape.node_at_steps(mirror(shape.node_steps(node)))));
            let swaps: Vec<_> = mirrored.filter(|(node, image)| node < image).collect();
            for cell in cells.filter(|&cell| turned[cell]) {
                swaps.iter().for_each(|&(a, b)| self.cells.swap(cell * stride + a, cell * stride + b));
            }
        }
        Ok(())
    }

    /// Neighbours lie on opposite sides of their face, so their outer normals oppose each other.
    fn check_overlap(&self, turned: &[bool]) -> Result<(), MeshError> {
        let mut seen = FxHashMap::default();
        for (shape, cells) in self.parts() {
            for face in 0..shape.face_count() {
                let corners: Vec<_> = shape
                    .corners()
                    .filter(|corner| shape.face_nodes(face).any(|node| node == *corner))
                    .collect();
                let middle = [0, 1, 2].map(|axis| {
                    corners.iter().map(|&corner| shape.node_local(corner)[axis]).sum::<f64>()
                        / corners.len() as f64
                });
                let functions = shape.functions(middle);
                for cell in cells.clone() {
                    let mapping = self.mapping(cell, &functions);
                    let normal = mapping.normal(shape.face_normal(face));
                    if let Some((other, opposite)) =
                        seen.insert(face_key(corners.iter().map(|&k| self.cell(cell)[k])), (cell, normal))
                        && (0..3).map(|k| normal[k] * opposite[k]).sum::<f64>() > 0.0
                    {
                        let place = Place::new(&mapping.position()[..self.dimension]);
                        return Err(ElementError::Inverted {
                            element: if turned[cell] { cell } else { other },
                            place,
                        }
                        .into());
                    }
                }
            }
        }
        Ok(())
    }
}
