//! Fields that exist only in a region.

use std::sync::Arc;

use oomph_element::Field;
use oomph_kernel::Regions;

use super::Discretisation;
use crate::error::MeshError;

impl Discretisation {
    /// Whether an element has the field of a component.
    pub fn has(&self, element: usize, component: usize) -> bool {
        let region = self.layout().space_of(component).ok().and_then(|space| space.field.region());
        region.is_none_or(|name| self.find(name).is_ok_and(|region| self.contains(region, element)))
    }

    /// The number of fields that an element does not have.
    pub(crate) fn absent_fields(&self, element: usize) -> usize {
        self.layout().spaces().iter().filter(|space| !self.has(element, space.first_component)).count()
    }

    /// Gives each face of a boundary inside the mesh to that of its two elements which has more fields.
    pub(crate) fn face_confined_fields(&mut self) -> Result<(), MeshError> {
        let regions = self
            .fields()
            .filter_map(Field::region)
            .map(|name| self.find(name))
            .collect::<Result<Vec<_>, _>>()?;
        if !regions.is_empty() {
            let fields =
                |root: usize| regions.iter().filter(|&&region| self.regions[region].contains(root)).count();
            Arc::make_mut(&mut self.boundaries).prefer(self.topology.roots(), fields);
        }
        Ok(())
    }
}
