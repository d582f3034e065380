//! Turning cells the right way round.

use oomph_element::unstable::NodeGrid;
use oomph_element::{ElementError, Mapping, Place, Shape, ShapeFunctions};
use rustc_hash::FxHashMap;

use super::{CoarseBlock, CoarseMesh};
use crate::error::MeshError;
use crate::topology::roots::face_key;

impl CoarseMesh {
    fn mapping(&self, shape: Shape, cell: &[u32], functions: &ShapeFunctions) -> Mapping {
        Mapping::new(shape, self.dimension, functions, cell.iter().map(|&k| self.points[k as usize]))
    }

    /// Renumbers the cells that run clockwise, or are inside out.
    ///
    /// Fails, changing nothing, if a cell is turned over because it overlaps its neighbour.
    pub fn orient(&mut self) -> Result<(), MeshError> {
        let mut turned = Vec::new();
        for block in &self.blocks {
            let centre = block.shape.functions(block.shape.centre());
            turned.extend(
                block.cells().map(|cell| self.mapping(block.shape, cell, &centre).determinant() < 0.0),
            );
        }
        if turned.contains(&true) && turned.contains(&false) {
            self.check_overlap(&turned)?;
        }
        let mut turned = turned.into_iter();
        for CoarseBlock { shape, points } in &mut self.blocks {
            let swaps = mirror_images(*shape);
            for cell in points.chunks_exact_mut(shape.node_count()) {
                if turned.next() == Some(true) {
                    swaps.iter().for_each(|&(a, b)| cell.swap(a, b));
                }
            }
        }
        Ok(())
    }

    /// Neighbours lie on opposite sides of their face, so their outer normals oppose each other.
    fn check_overlap(&self, turned: &[bool]) -> Result<(), MeshError> {
        let mut seen = FxHashMap::default();
        let mut first = 0;
        for block in &self.blocks {
            let (shape, cell) = (block.shape, block.shape.cell());
            let corners: Vec<_> = shape.corners().collect();
            for face in 0..cell.face_count() {
                let functions = shape.functions(cell.face_to_local(face, cell.face(face).centre()));
                for (index, points) in (first..).zip(block.cells()) {
                    let mapping = self.mapping(shape, points, &functions);
                    let normal = mapping.normal(cell.face_normal(face));
                    let key = face_key(cell.face_corners(face).iter().map(|&k| points[corners[k]]));
                    if let Some((other, opposite)) = seen.insert(key, (index, normal))
                        && (0..3).map(|k| normal[k] * opposite[k]).sum::<f64>() > 0.0
                    {
                        let element = if turned[index] { index } else { other };
                        let place = Place::new(&mapping.position()[..self.dimension]);
                        return Err(ElementError::Inverted { element, place }.into());
                    }
                }
            }
            first += block.cells().len();
        }
        Ok(())
    }
}

/// The pairs of nodes that change places in a reflection: of a box along its first axis, and of any
/// other cell between its first two.
fn mirror_images(shape: Shape) -> Vec<(usize, usize)> {
    let mirror =
        |[i, j, k]: [usize; 3]| if shape.cell().is_box() { [shape.degree() - i, j, k] } else { [j, i, k] };
    let pairs =
        (0..shape.node_count()).map(|node| (node, shape.node_at_steps(mirror(shape.node_steps(node)))));
    pairs.filter(|(node, image)| node < image).collect()
}
