//! Giving nodal values from a function of position.

use oomph_data::unstable::Slot;
use oomph_data::{NodeId, Store};
use oomph_element::{Interpolation, Place};
use oomph_kernel::Storage;
use rustc_hash::FxHashSet;

use crate::error::{MeshError, require};
use crate::groups::boundary::Boundary;
use crate::mesh::Mesh;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;
use crate::points::generalised;

/// One value of a component at a node, and the coordinates that a function giving it is of.
///
/// Those are the ones that the equations are written in, but for a position the Lagrangian ones.
#[derive(Clone, Copy, Debug)]
pub struct NodalValue {
    slot: Slot,
    coordinates: Slot,
    dimension: usize,
    pub(crate) kind: usize,
}

impl NodalValue {
    /// Where the value is.
    pub fn slot(&self) -> Slot {
        self.slot
    }

    /// Where its coordinates are.
    pub fn coordinates(&self) -> impl Iterator<Item = Slot> + use<> {
        let first = self.coordinates;
        (0..self.dimension).map(move |axis| first.offset(axis))
    }

    /// Its node, for messages.
    pub fn place(&self, store: &Store) -> Place {
        Place::new(&self.coordinates().map(|slot| store.slots().read(0, slot)).collect::<Vec<_>>())
    }

    /// What the value must be to represent `function`.
    pub fn of(&self, store: &Store, function: &dyn Fn(&[f64]) -> f64) -> f64 {
        // Near a Hermite node, the map is the series that its generalised coordinates give.
        generalised(self.kind, &|s| {
            let mut x = [0.0; 3];
            for kind in (0..=self.kind).filter(|kind| kind & !self.kind == 0) {
                let weight: f64 = (0..3).filter(|axis| kind >> axis & 1 == 1).map(|axis| s[axis]).product();
                (0..self.dimension).for_each(|axis| {
                    x[axis] +=
                        weight * store.slots().read(0, self.coordinates.offset(kind * self.dimension + axis))
                });
            }
            function(&x[..self.dimension])
        })
    }
}

impl Mesh {
    /// The number of kinds that a component has at each node, and the value of each node and kind.
    fn nodal_values<'a>(
        &self,
        store: &'a Store,
        component: usize,
    ) -> Result<(usize, impl Fn(NodeId, usize) -> NodalValue + use<'a>), MeshError> {
        self.discrete.check_handles(store)?;
        let (offset, space, dimension) =
            (self.discrete.nodal_offset(component)?, self.layout().space_of(component)?, self.dimension());
        require(space.is_primary(), || {
            format!("field `{}` has no values of its own to set", space.field.name())
        })?;
        let is_position = space.field.interpolation() == Interpolation::Position;
        let (frame, width) = (
            if is_position { self.layout().reference_offset() } else { self.layout().geometry_offset() },
            space.field.components(),
        );
        Ok((space.kinds(), move |node, kind| {
            let first = store.first_slot(node);
            NodalValue {
                slot: first.offset(offset + kind * width),
                coordinates: first.offset(frame),
                dimension,
                kind,
            }
        }))
    }

    /// Sets a component to `function` of position at every node, pinned or not.
    ///
    /// For a solid, the function is of the Lagrangian coordinates. Fails, changing nothing, if it is
    /// not finite or the component is not nodal.
    pub fn interpolate(
        &self,
        store: &mut Store,
        component: usize,
        function: impl Fn(&[f64]) -> f64,
    ) -> Result<(), MeshError> {
        if !matches!(self.layout().space_of(component)?.storage, Storage::Nodal { .. }) {
            return self.fit_inside(store, component, &function);
        }
        let sample = |own: NodalValue| {
            let value = own.of(store, &function);
            require(value.is_finite(), || {
                format!("the function to interpolate is {value} at {}", own.place(store))
            })
            .map(|()| (own.slot, value))
        };
        let values = NodalValue::all(self.view(store), component)?
            .into_iter()
            .map(sample)
            .collect::<Result<Vec<_>, _>>()?;
        values.into_iter().for_each(|(slot, value)| store.slots_mut().write(0, slot, value));
        Ok(())
    }
}

impl NodalValue {
    /// A component's values at every node. Fails if it is not nodal.
    pub fn all(view: MeshView, component: usize) -> Result<Vec<NodalValue>, MeshError> {
        let (kinds, value) = view.mesh.nodal_values(view.store, component)?;
        Ok(view
            .mesh
            .nodes()
            .iter()
            .flat_map(|&node| (0..kinds).map(move |kind| (node, kind)))
            .map(|(node, kind)| value(node, kind))
            .collect())
    }

    /// The values that determine a component on some elements, each once. None of them hangs.
    pub fn on_elements(
        view: MeshView,
        elements: &[usize],
        component: usize,
    ) -> Result<Vec<NodalValue>, MeshError> {
        let (kinds, value) = view.mesh.nodal_values(view.store, component)?;
        let mut all = Vec::new();
        let mut seen = FxHashSet::default();
        for &element in elements {
            let layout = &view.mesh.discrete.layouts()[view.mesh.topology().block_of(element)];
            let Storage::Nodal { nodes, .. } = &layout.space_of(component)?.storage else { continue };
            for &local in nodes {
                let values =
                    (0..kinds).map(|kind| value(view.mesh.topology().nodes_of(element)[local], kind));
                all.extend(
                    values.filter(|own| !view.store.slots().hangs_untied(own.slot) && seen.insert(own.slot)),
                );
            }
        }
        Ok(all)
    }

    /// The value of a component, among those that do not hang, whose node is nearest to a point.
    pub fn nearest(view: MeshView, point: &[f64], component: usize) -> Result<Option<NodalValue>, MeshError> {
        let dimension = view.mesh.dimension();
        require(point.len() == dimension && point.iter().all(|x| x.is_finite()), || {
            format!("a point of this mesh has {dimension} finite coordinates, unlike {point:?}")
        })?;
        let distance = |own: &NodalValue| -> f64 {
            own.coordinates().zip(point).map(|(slot, x)| (view.store.slots().read(0, slot) - x).powi(2)).sum()
        };
        let all = Self::on_elements(
            view,
            &(0..view.mesh.element_count())
                .filter(|&element| view.mesh.discrete.has(element, component))
                .collect::<Vec<_>>(),
            component,
        )?;
        Ok(all.into_iter().filter(|own| own.kind == 0).min_by(|a, b| distance(a).total_cmp(&distance(b))))
    }

    /// The values that determine a component on a boundary, each once. None of them hangs.
    ///
    /// Fails if the boundary is unknown or the component is not nodal.
    pub fn on_boundary(
        view: MeshView,
        boundary: &Boundary,
        component: usize,
    ) -> Result<Vec<NodalValue>, MeshError> {
        let ((kinds, value), mut all, mut seen) =
            (view.mesh.nodal_values(view.store, component)?, Vec::new(), FxHashSet::default());
        for strand in view.mesh.discrete.boundaries.strands(boundary)? {
            let mut nodes = strand.nodes(view.mesh.topology());
            nodes.retain(|&(element, node)| {
                let space =
                    view.mesh.discrete.layouts()[view.mesh.topology().block_of(element)].space_of(component);
                space.is_ok_and(
                    |space| matches!(&space.storage, Storage::Nodal { nodes, .. } if nodes.contains(&node)),
                )
            });
            require(!nodes.is_empty(), || {
                format!("the field has no node at the point {}", boundary.describe())
            })?;
            let values = nodes
                .into_iter()
                .map(|(element, node)| value(view.mesh.topology().nodes_of(element)[node], 0));
            all.extend(
                values.filter(|own| !view.store.slots().hangs_untied(own.slot) && seen.insert(own.slot)),
            );
        }
        for group in view.mesh.discrete.face_groups(boundary)? {
            let (nodes, axis) = (view.mesh.discrete.face_nodes(&group, component), group.face / 2);
            let on_face: Vec<_> = nodes
                .into_iter()
                .flat_map(|node| {
                    (0..kinds).filter(move |kind| kind >> axis & 1 == 0).map(move |kind| (node, kind))
                })
                .collect();
            for element in group.elements {
                let values = on_face
                    .iter()
                    .map(|&(node, kind)| value(view.mesh.topology().nodes_of(element as usize)[node], kind));
                all.extend(
                    values.filter(|own| !view.store.slots().hangs_untied(own.slot) && seen.insert(own.slot)),
                );
            }
        }
        Ok(all)
    }
}
