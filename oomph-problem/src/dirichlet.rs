//! Prescribed values on boundaries, applied again whenever the mesh or the time has changed.

use oomph_data::Slot;
use oomph_element::{Coefficient, ElementError};
use oomph_mesh::{Boundary, Links, NodalValue, Term};

use crate::error::require;
use crate::{MeshId, Problem, ProblemError};

#[derive(Clone)]
pub(crate) enum Hold {
    /// A component on a boundary.
    Values(Boundary, usize, Coefficient),
    /// A component's first value in the first element, which never hangs.
    Level(usize, f64),
    /// Coordinates of a solid's nodes, counted through all kinds, at their undeformed values.
    InPlace(Boundary, std::ops::Range<usize>),
    /// A component at zero, off a boundary.
    Elsewhere(Boundary, usize),
}

#[derive(Clone)]
pub(crate) struct Dirichlet {
    pub mesh: MeshId,
    pub hold: Hold,
}

impl Problem {
    /// Holds a mesh's first component at `value(x, t)` at the nodes of a boundary.
    ///
    /// Where conditions overlap the later one wins. For a solid, x is the Lagrangian coordinate. Fails
    /// if the boundary is unknown or the value is not finite.
    pub fn dirichlet(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        self.dirichlet_component(mesh, boundary, 0, value)
    }

    /// As [`dirichlet`](Self::dirichlet), for any component that has values at nodes.
    pub fn dirichlet_component(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        component: usize,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        let value = Coefficient::of_position_and_time(value).named("boundary value");
        self.add_condition(mesh, Hold::Values(boundary.into(), component, value))
    }

    /// As [`dirichlet`](Self::dirichlet), for the `N` components from `first` on.
    pub fn dirichlet_vector<const N: usize>(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        first: usize,
        value: impl Fn(&[f64], f64) -> [f64; N] + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        let (boundary, value) = (boundary.into(), std::sync::Arc::new(value));
        self.transaction(|problem| {
            (0..N).try_for_each(|k| {
                let value = value.clone();
                problem.dirichlet_component(mesh, boundary.clone(), first + k, move |x, t| value(x, t)[k])
            })
        })
    }

    /// Holds one value of a component, where the equations leave its level open, as they do the
    /// pressure of an enclosed flow.
    ///
    /// It is the value at the mesh's first node, or for an internal field at the centre of the first
    /// element, and follows adaptation. Fails if there is no such component.
    ///
    /// That value's own equation is left out, since the others imply it if the data balance. A solve
    /// fails if they do not, by more than their interpolation explains.
    pub fn fix_level(&mut self, mesh: MeshId, component: usize, value: f64) -> Result<(), ProblemError> {
        require(value.is_finite(), || format!("a level must be finite, not {value}"))?;
        self.add_condition(mesh, Hold::Level(component, value))
    }

    /// Keeps a boundary of a solid where it was undeformed, and a beam's slope too.
    ///
    /// Fails if the boundary is unknown, or the mesh's position is not among its fields.
    pub fn clamp(&mut self, mesh: MeshId, boundary: impl Into<Boundary>) -> Result<(), ProblemError> {
        self.check(mesh)?;
        self.add_condition(
            mesh,
            Hold::InPlace(boundary.into(), 0..self.mesh(mesh).layout().reference_offset().max(1)),
        )
    }

    /// As [`clamp`](Self::clamp), for one coordinate: of `kind` 0 for a roller, or 1 for a beam's slope.
    pub fn clamp_coordinate(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        kind: usize,
        axis: usize,
    ) -> Result<(), ProblemError> {
        self.check(mesh)?;
        let dimension = self.mesh(mesh).dimension();
        require(axis < dimension && kind < 8, || {
            format!("there is no coordinate of kind {kind} along axis {axis}")
        })?;
        self.add_condition(
            mesh,
            Hold::InPlace(boundary.into(), kind * dimension + axis..kind * dimension + axis + 1),
        )
    }

    /// Holds a component at zero except on a boundary, which makes it a field on that boundary alone,
    /// such as a Lagrange multiplier. Fails as [`dirichlet`](Self::dirichlet) does.
    pub fn confine(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        component: usize,
    ) -> Result<(), ProblemError> {
        self.add_condition(mesh, Hold::Elsewhere(boundary.into(), component))
    }

    fn add_condition(&mut self, mesh: MeshId, hold: Hold) -> Result<(), ProblemError> {
        self.check(mesh)?;
        let condition = Dirichlet { mesh, hold };
        let values = self.values_of(&condition)?;
        self.conditions.push(condition);
        self.shift_levels()?;
        self.hold(values);
        Ok(())
    }

    /// Lifts all of a mesh's Dirichlet conditions. Pins made in the store remain.
    pub fn clear_dirichlet(&mut self, mesh: MeshId) -> Result<(), ProblemError> {
        self.check(mesh)?;
        self.transaction(|problem| {
            problem.conditions.retain(|condition| condition.mesh != mesh);
            let slots: Vec<_> = problem.store.slots().iter().collect();
            slots.into_iter().for_each(|slot| problem.store.slots_mut().set_held(slot, false));
            problem.apply_conditions()
        })
    }

    fn sample(&self, own: &NodalValue, function: &Coefficient) -> Result<f64, ProblemError> {
        match own.of(&self.store, &|x| function.at(x, self.time())) {
            value if value.is_finite() => Ok(value),
            value => Err(ElementError::Coefficient {
                name: function.name().into(),
                value,
                place: own.place(&self.store),
            }
            .into()),
        }
    }

    pub(crate) fn values_of(&self, condition: &Dirichlet) -> Result<Vec<(Slot, f64)>, ProblemError> {
        let (view, slots) = (self.view(condition.mesh), self.store.slots());
        match &condition.hold {
            Hold::Values(boundary, component, function) => view
                .boundary_values(boundary, *component)?
                .iter()
                .map(|own| Ok((own.slot(), self.sample(own, function)?)))
                .collect(),
            &Hold::Level(component, value) => view
                .elements()
                .take(1)
                .map(|first| Ok((slots.slot(first.values(component)?[0])?, value)))
                .collect(),
            Hold::InPlace(boundary, coordinates) => {
                let reference = view.mesh().layout().reference_offset();
                require(coordinates.end <= reference, || {
                    "the mesh has no such coordinate among its unknowns to clamp".into()
                })?;
                let nodes = view
                    .mesh()
                    .boundary_nodes(boundary.clone())?
                    .into_iter()
                    .map(|node| self.store.first_slot(node));
                let all = nodes.flat_map(|first| coordinates.clone().map(move |k| first.offset(k)));
                Ok(all.map(|slot| (slot, slots.read(0, slot.offset(reference)))).collect())
            }
            Hold::Elsewhere(boundary, component) => {
                let on: rustc_hash::FxHashSet<_> =
                    view.boundary_values(boundary, *component)?.iter().map(NodalValue::slot).collect();
                Ok(view
                    .nodal_values(*component)?
                    .iter()
                    .filter(|own| !on.contains(&own.slot()))
                    .map(|own| (own.slot(), 0.0))
                    .collect())
            }
        }
    }

    /// Makes the values given at a mesh's moving nodes follow them, unless a tie has already set them.
    pub(crate) fn link_conditions(&self, mesh: MeshId, links: &mut Links) -> Result<(), ProblemError> {
        let (view, mut found) = (self.view(mesh), Vec::new());
        let step = 1e-6 * view.extent();
        for condition in self.conditions.iter().filter(|condition| condition.mesh == mesh) {
            let Hold::Values(boundary, component, function) = &condition.hold else { continue };
            for own in view
                .boundary_values(boundary, *component)?
                .into_iter()
                .filter(|own| links.of(own.slot()).is_none())
            {
                let moved = |axis: usize, by: f64| {
                    own.of(&self.store, &|x| {
                        let mut x = x.to_vec();
                        x[axis] += by;
                        function.at(&x, self.time())
                    })
                };
                let moving =
                    own.coordinates().enumerate().filter(|&(_, slot)| links.varies(&self.store, slot));
                let terms = moving.map(|(axis, slot)| {
                    Term::new(slot, (moved(axis, step) - moved(axis, -step)) / (2.0 * step))
                });
                found.push((
                    own.slot(),
                    self.sample(&own, function)?,
                    terms.filter(|term| term.slope.is_finite()).collect::<Vec<_>>(),
                ));
            }
        }
        found.into_iter().for_each(|(slot, value, terms)| links.set(slot, value, terms));
        Ok(())
    }

    fn hold(&mut self, values: Vec<(Slot, f64)>) {
        for (slot, value) in values {
            self.store.slots_mut().set_held(slot, true);
            self.store.slots_mut().write(0, slot, value);
        }
    }

    pub(crate) fn apply_conditions(&mut self) -> Result<(), ProblemError> {
        let values = self
            .conditions
            .iter()
            .map(|condition| self.values_of(condition))
            .collect::<Result<Vec<_>, _>>()?;
        self.shift_levels()?;
        values.into_iter().for_each(|values| self.hold(values));
        self.give_held_rates()
    }

    /// Adds to each field with a fixed level the constant that brings it there, so it keeps its shape.
    fn shift_levels(&mut self) -> Result<(), ProblemError> {
        for condition in &self.conditions {
            let (&Hold::Level(component, level), view) = (&condition.hold, self.view(condition.mesh)) else {
                continue;
            };
            let by = level - self.store.slots().read(0, self.values_of(condition)?[0].0);
            if by != 0.0 {
                let space = view.mesh().layout().space_of(component)?;
                let stride = if matches!(space.storage, oomph_element::kernel::Storage::Nodal { .. }) {
                    space.kinds()
                } else {
                    space.functions
                };
                for slot in self.slots_of(view.values(component)?)?.into_iter().step_by(stride) {
                    self.store.slots_mut().level_mut(0)[slot.index()] += by;
                }
            }
        }
        Ok(())
    }
}
