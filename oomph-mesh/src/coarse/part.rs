//! A region as a mesh of its own.

use oomph_element::Shape;
use rustc_hash::FxHashSet;

use super::{CoarseBoundary, CoarseMesh};
use crate::error::{MeshError, require};
use crate::groups::region::Region;
use crate::topology::roots::{FaceKey, face_key};

impl CoarseMesh {
    /// Each cell with its shape.
    fn cells(&self) -> impl Iterator<Item = (Shape, &[u32])> {
        self.blocks.iter().flat_map(|block| block.cells().map(|cell| (block.shape, cell)))
    }

    /// The cells of one region, with the parts of the other groups that they have.
    ///
    /// Where it has been cut from another region, it also has a boundary of that region's name. Fails if there
    /// is no such region.
    pub fn region(&self, name: &str) -> Result<CoarseMesh, MeshError> {
        let region = &self.regions[Region::find(&self.regions, name)?];
        let mut part = CoarseMesh { blocks: Vec::new(), regions: Vec::new(), ..self.clone() };
        let mut kept = Vec::new();
        let mut faces = FxHashSet::default();
        for (number, (shape, cell)) in self.cells().enumerate().filter(|own| region.contains(own.0)) {
            part.add_cells(shape, &cell.iter().map(|&point| point as usize).collect::<Vec<_>>())?;
            faces.extend(faces_of(shape, cell));
            kept.push(number);
        }
        require(!kept.is_empty(), || format!("the region `{name}` has no cells"))?;
        part.regions = self.regions.iter().filter_map(|other| other.among(&kept)).collect();
        let points: FxHashSet<_> =
            part.blocks.iter().flat_map(|block| block.points.iter().copied()).chain([u32::MAX]).collect();
        part.boundaries.iter_mut().for_each(|boundary| boundary.faces.retain(|face| faces.contains(face)));
        part.lower
            .iter_mut()
            .for_each(|group| group.faces.retain(|member| member.iter().all(|point| points.contains(point))));
        let outside = self.cells().enumerate().filter(|own| !region.contains(own.0));
        let cut: Vec<_> = outside
            .flat_map(|(number, (shape, cell))| faces_of(shape, cell).map(move |face| (number, face)))
            .filter(|own| faces.contains(&own.1))
            .collect();
        for other in &self.regions {
            let faces = cut.iter().filter(|own| other.contains(own.0)).map(|own| own.1).collect();
            part.boundaries.push(CoarseBoundary {
                names: other.name().into_iter().map(str::to_owned).collect(),
                faces,
                axes: None,
            });
        }
        part.boundaries.retain(|boundary| !boundary.faces.is_empty());
        part.lower.retain(|group| !group.faces.is_empty());
        Ok(part)
    }
}

fn faces_of(shape: Shape, cell: &[u32]) -> impl Iterator<Item = FaceKey> {
    let corners: Vec<_> = shape.corners().map(|corner| cell[corner]).collect();
    (0..shape.face_count())
        .map(move |face| face_key(shape.cell().face_corners(face).iter().map(|&k| corners[k])))
}
