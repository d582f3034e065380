//! The fields of a result file, as functions of position.

use std::path::Path;

use oomph_element::{Mapping, Shape};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::complete::Completion;
use super::kind::Kind;
use super::vtk::{PointData, read_with_values};
use crate::error::IoError;

/// How far outside the file's cells a point may be, as a share of the nearest one's size. Another mesh of the same
/// curved body has such points.
const REACH: f64 = 0.25;

/// The arrays on the points of a VTU file, which can be read anywhere in its cells.
///
/// Its mesh may be any, with hanging nodes too.
#[derive(Debug)]
pub struct ResultFile {
    points: Vec<[f64; 3]>,
    arrays: PointData,
    cells: Vec<StoredCell>,
    kinds: Vec<(Shape, Completion)>,
    tree: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
    /// That of the cells.
    dimension: usize,
}

#[derive(Debug)]
struct StoredCell {
    kind: usize,
    points: Vec<u32>,
    size: f64,
}

impl ResultFile {
    /// Reads a VTU file, or fails with its name and the cause.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, IoError> {
        let fail = |cause: String| IoError::Format(format!("{}: {cause}", path.as_ref().display()));
        let (contents, arrays) = read_with_values(&super::load(path.as_ref())?).map_err(fail)?;
        let count = contents.points.len();
        if let Some(array) =
            arrays.iter().find(|own| own.1.0 == 0 || Some(own.1.1.len()) != own.1.0.checked_mul(count))
        {
            return Err(fail(format!("the array `{}` does not have values for all {count} points", array.0)));
        }
        let (mut cells, mut kinds, mut boxes, mut known) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for block in contents.of_dimension(contents.dimension()) {
            let shape = Kind::shape_of(block.kind.cell, block.kind.degree)
                .ok_or_else(|| fail("it has no cells".into()))?;
            let kind = known.iter().position(|&own| own == block.kind).unwrap_or_else(|| {
                known.push(block.kind);
                kinds.push((shape, Completion::new(block.kind, shape)));
                kinds.len() - 1
            });
            for points in block.nodes.chunks(block.kind.nodes) {
                let along = |axis: usize| {
                    points.iter().map(|&point| contents.points[point as usize][axis]).collect::<Vec<_>>()
                };
                let low = [0, 1, 2].map(|axis| along(axis).into_iter().fold(f64::MAX, f64::min));
                let high = [0, 1, 2].map(|axis| along(axis).into_iter().fold(f64::MIN, f64::max));
                let size = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
                let bounds =
                    Rectangle::from_corners(low.map(|x| x - REACH * size), high.map(|x| x + REACH * size));
                boxes.push(GeomWithData::new(bounds, cells.len()));
                cells.push(StoredCell { kind, points: points.to_vec(), size });
            }
        }
        let dimension = contents.dimension();
        Ok(ResultFile {
            points: contents.points,
            arrays,
            cells,
            kinds,
            tree: RTree::bulk_load(boxes),
            dimension,
        })
    }

    /// The name of each array, with its number of components.
    pub fn arrays(&self) -> impl Iterator<Item = (&str, usize)> {
        self.arrays.iter().map(|(name, array)| (name.as_str(), array.0))
    }

    /// One component of an array at a point. It is `None` if there is no such component, or the point is outside.
    ///
    /// A field is stored as zero beyond its region. So where cells meet, the value of greatest size is taken.
    pub fn value(&self, array: &str, component: usize, point: &[f64]) -> Option<f64> {
        let (width, values) = self.arrays.get(array).filter(|own| component < own.0)?;
        let first = self.points.first()?;
        let x = [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(first[axis]));
        let mut found = Vec::new();
        for cell in self.tree.locate_all_at_point(x).map(|own| &self.cells[own.data]) {
            let (shape, completion) = &self.kinds[cell.kind];
            // Positions are measured from the point, so that nothing is lost far from the origin.
            let arm = |k: usize, axis: usize| self.points[cell.points[k] as usize][axis] - x[axis];
            let [xs, ys, zs] = [0, 1, 2].map(|axis| completion.values(|k| arm(k, axis)));
            let nodes = || (0..xs.len()).map(|k| [xs[k], ys[k], zs[k]]);
            let space = point.len().clamp(self.dimension, 3);
            let (s, gap) = Mapping::nearest(*shape, [0.0; 3], |s| {
                Mapping::new(*shape, space, &shape.functions(s), nodes())
            });
            let own = completion.values(|k| values[cell.points[k] as usize * width + component]);
            let value: f64 =
                shape.functions(s).values().iter().zip(own).map(|(weight, own)| weight * own).sum();
            let is_inside = gap <= 1e-9 * cell.size;
            found.extend((gap <= REACH * cell.size).then_some((if is_inside { 0.0 } else { gap }, value)));
        }
        found
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0).then(b.1.abs().total_cmp(&a.1.abs())))
            .map(|own| own.1)
    }
}
