//! Rules that hold values, and are applied again whenever the mesh or the time has changed.

use oomph_data::Store;
use oomph_data::unstable::Slot;
use oomph_element::unstable::Sampling;
use oomph_element::{Coefficient, ElementError};
use oomph_kernel::Storage;
use oomph_mesh::unstable::{MeshParts, NodalValue};
use oomph_mesh::{Boundary, Mesh, MeshView};
use rustc_hash::FxHashSet;

use crate::error::{AssemblyError, require};

/// A rule that holds some of a mesh's values. It follows adaptation, motion and time.
#[derive(Clone, Debug)]
pub struct Constraint(pub(crate) Hold);

impl Constraint {
    /// Holds a component at the nodes of a boundary. For a solid, `value` is of the Lagrangian coordinates.
    pub fn dirichlet(boundary: impl Into<Boundary>, component: usize, value: impl Into<Coefficient>) -> Self {
        Constraint(Hold::Values(boundary.into(), component, value.into().named("boundary value")))
    }

    /// Holds one value of a component whose level is open: that at the mesh's first node, or for an
    /// internal field at the centre of the first element. The others are shifted along with it.
    pub fn level(component: usize, value: f64) -> Self {
        Constraint(Hold::Level(component, value))
    }

    /// Keeps a boundary of a solid where it was undeformed, and a beam's slope too.
    pub fn clamp(boundary: impl Into<Boundary>) -> Self {
        Constraint(Hold::InPlace(boundary.into(), None))
    }

    /// The same for one coordinate: of `kind` 0 for a roller, or 1 for a beam's slope.
    pub fn clamp_coordinate(boundary: impl Into<Boundary>, kind: usize, axis: usize) -> Self {
        Constraint(Hold::InPlace(boundary.into(), Some((kind, axis))))
    }

    /// Holds a component at zero except on a boundary, which makes it a field on that boundary alone.
    pub fn confine(boundary: impl Into<Boundary>, component: usize) -> Self {
        Constraint(Hold::Elsewhere(boundary.into(), component))
    }
}

/// What a [`Constraint`] holds.
#[derive(Clone, Debug)]
pub enum Hold {
    /// A component on a boundary.
    Values(Boundary, usize, Coefficient),
    /// A component's first value in the first element, which never hangs.
    Level(usize, f64),
    /// The coordinates of a solid's nodes, or that of one kind and axis, at their undeformed values.
    InPlace(Boundary, Option<(usize, usize)>),
    /// A component at zero, off a boundary.
    Elsewhere(Boundary, usize),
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
    let value = own.of(store, &|x| function.at(x, store.clock().time()));
    if value.is_finite() {
        return Ok(value);
    }
    Err(ElementError::Coefficient { name: function.name().into(), value, place: own.place(store) }.into())
}

impl Condition {
    /// Whether it fixes a level.
    pub fn is_level(&self) -> bool {
        matches!(self.hold, Hold::Level(..))
    }

    /// The values that it holds, and at what.
    pub fn values(&self, store: &Store, meshes: &[Mesh]) -> Result<Vec<(Slot, f64)>, AssemblyError> {
        let view = meshes[self.mesh].view(store);
        match &self.hold {
            Hold::Values(boundary, component, function) => {
                require(function.regions().is_empty(), || {
                    "a boundary value cannot differ by region; give each boundary its own".into()
                })?;
                let values = NodalValue::on_boundary(view, boundary, *component)?;
                values.iter().map(|own| Ok((own.slot(), sample(store, own, function)?))).collect()
            }
            &Hold::Level(component, value) => {
                require(value.is_finite(), || format!("a level must be finite, not {value}"))?;
                view.elements().take(1).map(|first| Ok((first.values(component)?[0].into(), value))).collect()
            }
            Hold::InPlace(boundary, coordinate) => in_place(view, boundary, *coordinate),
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

/// Applies those of the `conditions` from the `first` on. If one fails, nothing changes.
pub(crate) fn apply_rules(
    conditions: &[Condition],
    first: usize,
    store: &mut Store,
    meshes: &[Mesh],
) -> Result<(), AssemblyError> {
    let values = conditions[first..].iter().map(|condition| condition.values(store, meshes));
    let values = values.collect::<Result<Vec<_>, _>>()?;
    conditions.iter().try_for_each(|condition| shift_level(condition, store, meshes))?;
    for (slot, value) in values.into_iter().flatten() {
        store.slots_mut().set_held(slot, true);
        store.slots_mut().write(0, slot, value);
    }
    Ok(())
}

/// Adds to a field with a fixed level the constant that brings it there, so it keeps its shape.
fn shift_level(condition: &Condition, store: &mut Store, meshes: &[Mesh]) -> Result<(), AssemblyError> {
    let Hold::Level(component, level) = condition.hold else { return Ok(()) };
    let by = level - store.slots().read(0, condition.values(store, meshes)?[0].0);
    if by != 0.0 {
        let mesh = &meshes[condition.mesh];
        let space = mesh.layout().space_of(component)?;
        // Slopes and higher monomials are no part of a constant.
        let stride =
            if matches!(space.storage, Storage::Nodal { .. }) { space.kinds() } else { space.functions };
        for value in mesh.view(store).values(component)?.into_iter().step_by(stride) {
            store.slots_mut().level_mut(0)[Slot::from(value).index()] += by;
        }
    }
    Ok(())
}
