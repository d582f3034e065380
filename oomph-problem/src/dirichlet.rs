//! Prescribed values on boundaries, applied again whenever the mesh or the time has changed.

use oomph_data::Slot;
use oomph_element::{Coefficient, ElementError, Place};
use oomph_mesh::Boundary;

use crate::{Error, MeshId, Problem};

pub(crate) struct Dirichlet {
    mesh: MeshId,
    boundary: Boundary,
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
        self.add_condition(Dirichlet { mesh, boundary: boundary.into(), component, value })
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
        view.boundary_slots(&condition.boundary, condition.component)?.into_iter().map(evaluate).collect()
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
