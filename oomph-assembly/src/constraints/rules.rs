//! Rules that hold values, and are applied again whenever the mesh or the time has changed.

use std::sync::Arc;

use oomph_data::unstable::Slot;
use oomph_data::{Status, Store};
use oomph_element::unstable::Sampling;
use oomph_element::{Coefficient, ElementError};
use oomph_kernel::Storage;
use oomph_mesh::unstable::{MeshParts, NodalValue, Seam, Supports, integrate_where};
use oomph_mesh::{Boundary, Mesh, MeshError, MeshView};
use rustc_hash::FxHashSet;

use super::relations::LinearRule;
use super::ties::{Holders, apply_ties};
use crate::error::{AssemblyError, require};

/// The nodes at which values are held.
#[derive(Clone, Debug)]
pub enum Site {
    /// Those of a boundary.
    Boundary(Boundary),
    /// Those of a region's elements.
    Region(String),
    /// The one that is nearest to a point.
    Nearest(Vec<f64>),
}

impl Site {
    /// A component's values there. None of them hangs.
    pub fn values(&self, view: MeshView, component: usize) -> Result<Vec<NodalValue>, MeshError> {
        match self {
            Site::Boundary(boundary) => NodalValue::on_boundary(view, boundary, component),
            Site::Region(region) => {
                NodalValue::on_elements(view, &view.mesh().region_elements(region)?, component)
            }
            Site::Nearest(point) => Ok(NodalValue::nearest(view, point, component)?.into_iter().collect()),
        }
    }
}

/// What a [`Constraint`](crate::Constraint) holds of one component.
#[derive(Clone, Debug)]
pub enum Hold {
    /// A component at some nodes.
    Values(Site, usize, Coefficient),
    /// A component's first value in the first element, which never hangs.
    Level(usize, f64),
    /// The same value, at whatever gives the component this mean.
    Mean(usize, Coefficient),
    /// The coordinates of a solid's nodes, or that of one kind and axis, at their undeformed values.
    InPlace(Boundary, Option<(usize, usize)>),
    /// The position of a solid on a boundary, along every axis or one, at its undeformed value.
    Hinge(Boundary, Option<usize>),
    /// A component at zero, off a boundary.
    Elsewhere(Boundary, usize),
    /// The fields on the second side of a seam, at those that the mesh of this index has on the first.
    Seam(usize, Arc<Seam>),
    /// The normal component of the vector that starts at a component.
    Slip(Boundary, usize, Coefficient),
    /// Any linear relations.
    Linear(LinearRule),
}

/// A rule on one mesh.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The mesh's index.
    pub mesh: usize,
    /// What it holds.
    pub hold: Hold,
}

/// What a function asks of a value now. Fails if that is not finite.
pub(super) fn sample(store: &Store, own: &NodalValue, function: &Coefficient) -> Result<f64, AssemblyError> {
    let value = own.of(store, &|x| function.read(x, store.clock().time(), store));
    if value.is_finite() {
        return Ok(value);
    }
    Err(ElementError::Coefficient { name: function.name().into(), value, place: own.place(store) }.into())
}

/// The volume of those `chosen` elements that have a component, and its integral over them.
pub(super) fn volume_and_total(
    view: MeshView,
    component: usize,
    chosen: impl Fn(usize) -> bool,
) -> Result<[f64; 2], MeshError> {
    integrate_where(view, chosen, |at| [at.has(component).into(), at.value(component)])
}

impl Condition {
    /// Whether it fixes a level.
    pub fn is_level(&self) -> bool {
        matches!(self.hold, Hold::Level(..) | Hold::Mean(..))
    }

    /// The function that it prescribes, if any.
    pub fn coefficient(&self) -> Option<&Coefficient> {
        match &self.hold {
            Hold::Values(_, _, value) | Hold::Mean(_, value) | Hold::Slip(_, _, value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn coefficient_mut(&mut self) -> Option<&mut Coefficient> {
        match &mut self.hold {
            Hold::Values(_, _, value) | Hold::Mean(_, value) | Hold::Slip(_, _, value) => Some(value),
            _ => None,
        }
    }

    /// Whether it ties values to each other, and holds none.
    pub fn is_tie(&self) -> bool {
        matches!(self.hold, Hold::Seam(..) | Hold::Slip(..) | Hold::Linear(_))
    }

    /// The values that it holds, and at what.
    pub fn values(&self, store: &Store, meshes: &[Mesh]) -> Result<Vec<(Slot, f64)>, AssemblyError> {
        let view = meshes[self.mesh].view(store);
        match &self.hold {
            Hold::Values(site, component, function) => {
                require(function.regions().is_empty(), || {
                    "a boundary value cannot differ by region; give each boundary its own".into()
                })?;
                let values = site.values(view, *component)?;
                values.iter().map(|own| Ok((own.slot(), sample(store, own, function)?))).collect()
            }
            &Hold::Level(component, value) => {
                require(value.is_finite(), || format!("a level must be finite, not {value}"))?;
                view.elements()
                    .filter(|own| own.has(component))
                    .take(1)
                    .map(|first| Ok((first.values(component)?[0].into(), value)))
                    .collect()
            }
            &Hold::Mean(component, ref mean) => {
                let mean = mean.read(&[], store.clock().time(), store);
                require(mean.is_finite(), || format!("a mean must be finite, not {mean}"))?;
                let held = view
                    .values(component)?
                    .into_iter()
                    .skip(1)
                    .filter(|&id| store.status(id) == Ok(Status::Pinned));
                require(held.count() == 0, || {
                    "a field whose mean is fixed has held values too, which set its level; leave out one or the other".into()
                })?;
                let [volume, total] = volume_and_total(view, component, |_| true)?;
                let Some(first) = view.elements().find(|own| own.has(component)) else {
                    return Ok(Vec::new());
                };
                let first = first.values(component)?[0];
                Ok(vec![(first.into(), store.value(first)? + (mean - total / volume))])
            }
            Hold::Seam(..) | Hold::Slip(..) | Hold::Linear(_) => Ok(Vec::new()),
            Hold::InPlace(boundary, coordinate) => in_place(view, boundary, *coordinate),
            Hold::Hinge(boundary, axis) => hinged(view, boundary, *axis),
            Hold::Elsewhere(boundary, component) => {
                let on: FxHashSet<_> = NodalValue::on_boundary(view, boundary, *component)?
                    .iter()
                    .map(NodalValue::slot)
                    .collect();
                let all = NodalValue::all(view, *component)?.into_iter().map(|own| own.slot());
                Ok(all.filter(|slot| !on.contains(slot)).map(|slot| (slot, 0.0)).collect())
            }
        }
    }
}

/// Where some conditions hold a component of the mesh with an `index`.
pub fn supports(conditions: &[Condition], mesh: &Mesh, index: usize, component: usize) -> Supports {
    let mut all = Supports::default();
    for condition in conditions.iter().filter(|condition| condition.mesh == index) {
        match &condition.hold {
            Hold::Values(Site::Boundary(boundary), held, _) if *held == component => {
                all.fixed.push(boundary.clone())
            }
            Hold::Values(Site::Region(region), held, _) if *held == component => {
                all.regions.push(region.clone())
            }
            Hold::Slip(boundary, first, _) if (*first..first + mesh.dimension()).contains(&component) => {
                all.slipping.push(boundary.clone())
            }
            Hold::Linear(_) | Hold::InPlace(..) | Hold::Hinge(..) => all.has_relations = true,
            _ => {}
        }
    }
    all
}

fn in_place(
    view: MeshView,
    boundary: &Boundary,
    coordinate: Option<(usize, usize)>,
) -> Result<Vec<(Slot, f64)>, AssemblyError> {
    let (store, dimension) = (view.store(), view.mesh().dimension());
    let reference = view.mesh().layout().reference_offset();
    let mut offsets = 0..reference.max(1);
    if let Some((kind, axis)) = coordinate {
        require(axis < dimension && kind < 8, || {
            format!("there is no coordinate of kind {kind} along axis {axis}")
        })?;
        offsets = kind * dimension + axis..kind * dimension + axis + 1;
    }
    require(offsets.end <= reference, || {
        "the mesh has no such coordinate among its unknowns to clamp".into()
    })?;
    let mut all = Vec::new();
    for node in view.mesh().boundary_nodes(boundary.clone())? {
        let slots = offsets.clone().map(|k| store.first_slot(node).offset(k));
        all.extend(slots.map(|slot| (slot, store.slots().read(0, slot.offset(reference)))));
    }
    Ok(all)
}

fn hinged(
    view: MeshView,
    boundary: &Boundary,
    axis: Option<usize>,
) -> Result<Vec<(Slot, f64)>, AssemblyError> {
    let (layout, mut all) = (view.mesh().layout(), Vec::new());
    let position = layout.position().filter(|_| axis.is_none_or(|axis| axis < layout.dimension()));
    let Some(position) = position else {
        return Err(AssemblyError::Invalid(
            "the mesh has no such coordinate among its unknowns to hinge".into(),
        ));
    };
    for own in (0..layout.dimension()).filter(|&own| axis.is_none_or(|axis| axis == own)) {
        let slots = NodalValue::on_boundary(view, boundary, position.first_component + own)?
            .into_iter()
            .map(|own| own.slot());
        all.extend(
            slots.map(|slot| (slot, view.store().slots().read(0, slot.offset(layout.reference_offset())))),
        );
    }
    Ok(all)
}

/// Applies all of a model's conditions.
pub(crate) fn apply_all(
    conditions: &[Condition],
    store: &mut Store,
    meshes: &[Mesh],
) -> Result<(), AssemblyError> {
    let held = apply_rules(conditions, store, meshes)?;
    if store.slots().tied().len() == 0 && !conditions.iter().any(Condition::is_tie) {
        return Ok(());
    }
    let mut holders = Holders::default();
    for (order, values) in held.iter().enumerate() {
        let size = values.iter().map(|value| value.1.abs()).fold(0.0, f64::max);
        holders.extend(values.iter().map(|value| (value.0, (order, size))));
    }
    apply_ties(conditions, &holders, store, meshes)
}

/// Holds what some conditions ask for, and returns that for each. If one fails, nothing changes.
pub(crate) fn apply_rules(
    conditions: &[Condition],
    store: &mut Store,
    meshes: &[Mesh],
) -> Result<Vec<Vec<(Slot, f64)>>, AssemblyError> {
    let values = conditions.iter().map(|condition| Ok((condition, condition.values(store, meshes)?)));
    let values = values.collect::<Result<Vec<_>, AssemblyError>>()?;
    for (condition, values) in &values {
        if let (Hold::Level(component, _) | Hold::Mean(component, _), &[(slot, level)]) =
            (&condition.hold, &values[..])
        {
            let by = level - store.slots().read(0, slot);
            shift_field(&meshes[condition.mesh], *component, by, store)?;
        }
    }
    for &(slot, value) in values.iter().flat_map(|(_, values)| values) {
        store.slots_mut().set_held(slot, true);
        store.slots_mut().write(0, slot, value);
    }
    Ok(values.into_iter().map(|(_, values)| values).collect())
}

/// Adds a constant to a component, which so keeps its shape.
pub(super) fn shift_field(
    mesh: &Mesh,
    component: usize,
    by: f64,
    store: &mut Store,
) -> Result<(), AssemblyError> {
    if by != 0.0 {
        for slot in constant_slots(mesh.view(store), component)? {
            store.slots_mut().level_mut(0)[slot.index()] += by;
        }
    }
    Ok(())
}

/// The values of a component that a constant adds to. Slopes and higher monomials are no part of one.
pub(crate) fn constant_slots(view: MeshView, component: usize) -> Result<Vec<Slot>, AssemblyError> {
    let space = view.mesh().layout().space_of(component)?;
    let stride = if matches!(space.storage, Storage::Nodal { .. }) { space.kinds() } else { space.functions };
    Ok(view.values(component)?.into_iter().step_by(stride).map(Slot::from).collect())
}
