//! A sample that is kept.

use crate::mesh::parts::MeshParts;
use crate::mesh::view::ElementView;
use crate::topology::element_id::ElementId;

/// The position and fields at one point of an element. Vectors are padded with zeros.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    element: ElementId,
    local: [f64; 3],
    position: [f64; 3],
    components: Vec<(f64, [f64; 3])>,
}

impl Probe {
    /// The element.
    pub fn element(&self) -> ElementId {
        self.element
    }

    /// The local coordinates in it.
    pub fn local(&self) -> [f64; 3] {
        self.local
    }

    /// The point.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// A component's value; NaN if there is no such component.
    pub fn value(&self, component: usize) -> f64 {
        self.components.get(component).map_or(f64::NAN, |found| found.0)
    }

    /// A component's gradient; NaN if there is no such component.
    pub fn gradient(&self, component: usize) -> [f64; 3] {
        self.components.get(component).map_or([f64::NAN; 3], |found| found.1)
    }
}

impl ElementView<'_> {
    /// The position and fields at local coordinates `s`. They are NaN if the store is not the mesh's.
    pub fn probe(self, s: [f64; 3]) -> Probe {
        let mut probe =
            Probe { element: self.id(), local: s, position: [f64::NAN; 3], components: Vec::new() };
        let count = self.view.mesh.layout().components();
        _ = self.view.sample(&[self.index()], &[s], |_, _, at| {
            probe.position = at.position();
            probe.components =
                (0..count).map(|component| (at.value(component), at.gradient(component))).collect();
        });
        probe
    }
}
