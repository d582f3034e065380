//! Prescribed values on boundaries, applied again whenever the mesh or the time has changed.

use oomph_data::Slot;
use oomph_element::{Coefficient, ElementError, Place};
use oomph_mesh::Boundary;

use crate::{Error, MeshId, Problem};

pub(crate) struct Dirichlet {
    mesh: MeshId,
    /// With none, the condition holds the first value of the first element, which never hangs.
    boundary: Option<Boundary>,
    component: usize,
    value: Coefficient,
}

impl Problem {
    /// Holds a mesh's first component at `value(x, t)` at the nodes of a boundary.
    ///
    /// Where conditions overlap the later one wins. Fails if the boundary is unknown or the value
    /// is not finite.
    pub fn dirichlet(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.dirichlet_component(mesh, boundary, 0, value)
    }

    /// As [`dirichlet`](Self::dirichlet), for any component that has values at nodes.
    pub fn dirichlet_component(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        component: usize,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let value = Coefficient::of_position_and_time(value).named("boundary value");
        self.add_condition(Dirichlet { mesh, boundary: Some(boundary.into()), component, value })
    }

    /// As [`dirichlet`](Self::dirichlet), for the `N` components from `first` on.
    pub fn dirichlet_vector<const N: usize>(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        first: usize,
        value: impl Fn(&[f64], f64) -> [f64; N] + Send + Sync + 'static,
    ) -> Result<(), Error> {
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
    pub fn fix_level(&mut self, mesh: MeshId, component: usize, value: f64) -> Result<(), Error> {
        self.add_condition(Dirichlet {
            mesh,
            boundary: None,
            component,
            value: Coefficient::from(value).named("level"),
        })
    }

    fn add_condition(&mut self, condition: Dirichlet) -> Result<(), Error> {
        self.hold(self.values_of(&condition)?);
        self.conditions.push(condition);
        Ok(())
    }

    /// Lifts all of a mesh's Dirichlet conditions. Pins made in the store remain.
    pub fn clear_dirichlet(&mut self, mesh: MeshId) -> Result<(), Error> {
        self.conditions.retain(|condition| condition.mesh != mesh);
        let slots: Vec<_> = self.store.slots().iter().collect();
        slots.into_iter().for_each(|slot| self.store.slots_mut().set_held(slot, false));
        self.apply_conditions()
    }

    fn values_of(&self, condition: &Dirichlet) -> Result<Vec<(Slot, f64)>, Error> {
        let (view, time) = (self.view(condition.mesh), self.store.clock().time());
        let evaluate = |(node, slot)| {
            let position = &self.store.node(node)?.position()[..view.mesh().dimension()];
            match condition.value.at(position, time) {
                value if value.is_finite() => Ok((slot, value)),
                value => Err(ElementError::Coefficient {
                    name: condition.value.name(),
                    value,
                    place: Place::new(position),
                }
                .into()),
            }
        };
        match &condition.boundary {
            Some(boundary) => {
                view.boundary_slots(boundary, condition.component)?.into_iter().map(evaluate).collect()
            }
            None => view
                .elements()
                .take(1)
                .map(|first| {
                    evaluate((
                        first.nodes()[0],
                        self.store.slots().slot(first.values(condition.component)?[0])?,
                    ))
                })
                .collect(),
        }
    }

    fn hold(&mut self, values: Vec<(Slot, f64)>) {
        for (slot, value) in values {
            self.store.slots_mut().set_held(slot, true);
            self.store.slots_mut().write(0, slot, value);
        }
    }

    pub(crate) fn apply_conditions(&mut self) -> Result<(), Error> {
        let values = self
            .conditions
            .iter()
            .map(|condition| self.values_of(condition))
            .collect::<Result<Vec<_>, _>>()?;
        values.into_iter().for_each(|values| self.hold(values));
        Ok(())
    }
}
