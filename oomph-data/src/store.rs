//! The store: checked access to values and nodes.

use crate::attachments::Attachments;
use crate::clock::{Clock, Moment};
use crate::error::{DataError, check_index};
use crate::handle::{DataId, NodeId, Slot, ValueId};
use crate::node::{Node, NodeLayout, NodeRecord};
use crate::slots::{Slots, Status};

/// Owns the values, nodes and clock of one problem.
///
/// Every method that returns a `Result` fails on a stale handle.
#[derive(Debug)]
pub struct Store {
    slots: Slots,
    nodes: Vec<NodeRecord>,
    vacant_nodes: Vec<u32>,
    clock: Clock,
    pub(crate) attachments: Attachments,
}

/// A derived one would be compiled again in each crate that calls it.
impl Clone for Store {
    fn clone(&self) -> Self {
        Store {
            slots: self.slots.clone(),
            nodes: self.nodes.clone(),
            vacant_nodes: self.vacant_nodes.clone(),
            clock: self.clock.clone(),
            attachments: self.attachments.clone(),
        }
    }
}

impl Default for Store {
    fn default() -> Self {
        Self::new()
    }
}

impl Store {
    /// An empty store at time zero.
    pub fn new() -> Self {
        Store {
            slots: Slots::new(),
            nodes: Vec::new(),
            vacant_nodes: Vec::new(),
            clock: Clock::default(),
            attachments: Attachments::default(),
        }
    }

    /// Adds free values, with the same number at every time level.
    pub fn add_data(&mut self, values: &[f64]) -> DataId {
        let data = self.slots.allocate(values.len());
        self.fill(data.first, values);
        data
    }

    /// Adds one free value.
    pub fn add_value(&mut self, value: f64) -> ValueId {
        let data = self.add_data(&[value]);
        self.slots.id(data.first)
    }

    /// Adds one pinned value. Unpin it to solve for it.
    pub fn add_parameter(&mut self, value: f64) -> ValueId {
        let id = self.add_value(value);
        self.slots.set_pinned(id.slot, true);
        id
    }

    /// Removes data. Nothing may hang on it; if you have made something [hang](Self::hang), this fails.
    pub fn remove_data(&mut self, data: DataId) -> Result<(), DataError> {
        self.slots.release(data)
    }

    fn fill(&mut self, first: Slot, values: &[f64]) {
        for (k, &value) in values.iter().enumerate() {
            (0..self.slots.levels()).for_each(|level| self.slots.write(level, first.offset(k), value));
        }
    }

    /// Adds a node at rest, with pinned coordinates and free values of zero.
    ///
    /// `coordinates` holds the position and then each further kind; missing ones are zero.
    pub fn add_node(&mut self, layout: NodeLayout, coordinates: &[f64]) -> NodeId {
        let DataId { first, stamp, .. } = self.slots.allocate(layout.slots());
        self.fill(first, &coordinates[..coordinates.len().min(layout.coordinates())]);
        (0..layout.coordinates()).for_each(|k| self.slots.set_pinned(first.offset(k), true));
        let record = NodeRecord { first, stamp, layout, meshes: 0 };
        let index = self.vacant_nodes.pop().unwrap_or(self.nodes.len() as u32);
        match self.nodes.get_mut(index as usize) {
            Some(vacant) => *vacant = record,
            None => self.nodes.push(record),
        }
        NodeId { index, stamp }
    }

    /// Removes a node. Nothing may hang on it; if you have made something [hang](Self::hang), this fails.
    pub fn remove_node(&mut self, id: NodeId) -> Result<(), DataError> {
        let data = self.node(id)?.record.data();
        self.slots.release(data)?;
        self.nodes[id.index()].stamp = 0;
        self.vacant_nodes.push(id.index);
        Ok(())
    }

    /// Records that one more mesh uses a node; see [`Node::is_shared`].
    #[doc(hidden)]
    pub fn claim_node(&mut self, id: NodeId) -> Result<(), DataError> {
        self.nodes[id.index()].meshes = self.node(id)?.record.meshes.saturating_add(1);
        Ok(())
    }

    /// A node, for reading.
    #[inline]
    pub fn node(&self, id: NodeId) -> Result<Node<'_>, DataError> {
        match self.nodes.get(id.index()) {
            Some(&record) if record.stamp == id.stamp => Ok(Node { record, slots: &self.slots }),
            _ => Err(DataError::Stale("node")),
        }
    }

    /// The slot of a live node's first coordinate, without a check for staleness.
    #[inline]
    #[doc(hidden)]
    pub fn first_slot(&self, id: NodeId) -> Slot {
        self.nodes[id.index()].first
    }

    /// The number of live nodes.
    pub fn node_count(&self) -> usize {
        self.nodes.len() - self.vacant_nodes.len()
    }

    /// A bound on [`NodeId::index`], for sizing tables.
    #[doc(hidden)]
    pub fn node_bound(&self) -> usize {
        self.nodes.len()
    }

    /// A value at the present time, from its masters if it hangs.
    pub fn value(&self, id: ValueId) -> Result<f64, DataError> {
        self.history(id, 0)
    }

    /// A value at a time level; 0 is the present. Fails on a level that no stepper keeps.
    pub fn history(&self, id: ValueId, level: usize) -> Result<f64, DataError> {
        check_index("time level", level, self.slots.levels())?;
        Ok(self.slots.read(level, self.slots.slot(id)?))
    }

    /// Sets a value at the present time. Fails if it hangs or `value` is not finite.
    pub fn set_value(&mut self, id: ValueId, value: f64) -> Result<(), DataError> {
        self.set_history(id, 0, value)
    }

    /// Sets a value at a time level. Fails if it hangs or `value` is not finite.
    pub fn set_history(&mut self, id: ValueId, level: usize, value: f64) -> Result<(), DataError> {
        check_index("time level", level, self.slots.levels())?;
        if self.status(id)? == Status::Hanging {
            return Err(DataError::Hanging);
        }
        if !value.is_finite() {
            return Err(DataError::NotFinite("value"));
        }
        self.slots.write(level, id.slot, value);
        if level > 0 {
            self.slots.note_given_history(id.slot);
        }
        Ok(())
    }

    /// The time derivative of `order` 1 or 2, by the value's stepper.
    pub fn time_derivative(&self, id: ValueId, order: usize) -> Result<f64, DataError> {
        Ok(self.slots.time_derivative(order, self.slots.slot(id)?))
    }

    /// What decides a value.
    pub fn status(&self, id: ValueId) -> Result<Status, DataError> {
        Ok(self.slots.status(self.slots.slot(id)?))
    }

    /// Takes a value out of the unknowns.
    pub fn pin(&mut self, id: ValueId) -> Result<(), DataError> {
        self.slots.set_pinned(self.slots.slot(id)?, true);
        Ok(())
    }

    /// Undoes [`pin`](Self::pin). A boundary condition on the value still holds it.
    pub fn unpin(&mut self, id: ValueId) -> Result<(), DataError> {
        self.slots.set_pinned(self.slots.slot(id)?, false);
        Ok(())
    }

    /// A value's equation number, if the last numbering made it an unknown.
    pub fn equation(&self, id: ValueId) -> Result<Option<usize>, DataError> {
        Ok(self.slots.equation(self.slots.slot(id)?))
    }

    /// Makes a value the weighted sum of `masters`. Fails if that is circular.
    ///
    /// Adaptation keeps the constraint, and merges away none of its values. New nodes do not get one.
    pub fn hang(&mut self, id: ValueId, masters: &[(ValueId, f64)]) -> Result<(), DataError> {
        let slots = masters.iter().map(|&(master, weight)| Ok((self.slots.slot(master)?, weight)));
        let masters = slots.collect::<Result<Vec<_>, DataError>>()?;
        self.slots.hang_by_user(self.slots.slot(id)?, &masters)
    }

    /// Lifts a value's constraint, leaving it where its masters put it.
    pub fn unhang(&mut self, id: ValueId) -> Result<(), DataError> {
        self.slots.unhang(self.slots.slot(id)?);
        Ok(())
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// Replaces the clock. No value changes.
    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    /// The store at the present time.
    pub fn now(&self) -> Moment<'_> {
        self.moment(0)
    }

    /// The store `level` time steps ago.
    pub fn moment(&self, level: usize) -> Moment<'_> {
        Moment::new(self, level)
    }

    /// Goes back to an earlier copy. Handles that were given out since then stay stale for good.
    #[doc(hidden)]
    pub fn roll_back(&mut self, earlier: Store) {
        let Store { slots, nodes, vacant_nodes, clock, attachments } = earlier;
        self.attachments = attachments;
        self.slots.roll_back(slots);
        (self.nodes, self.vacant_nodes, self.clock) = (nodes, vacant_nodes, clock);
    }

    /// What other crates keep with the values, for changing. A [`Moment`] reads it.
    #[doc(hidden)]
    pub fn attachments_mut(&mut self) -> &mut Attachments {
        &mut self.attachments
    }

    /// The flat table of values.
    #[inline]
    #[doc(hidden)]
    pub fn slots(&self) -> &Slots {
        &self.slots
    }

    /// The flat table of values, for writing.
    #[inline]
    #[doc(hidden)]
    pub fn slots_mut(&mut self) -> &mut Slots {
        &mut self.slots
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Weights;

    #[test]
    fn hanging_reads_follow_masters_of_masters_at_every_level() -> Result<(), DataError> {
        let mut store = Store::new();
        store.slots_mut().add_stepper(Weights::new(1, vec![1.0, -1.0], vec![]))?;
        let [a, b, half, quarter] = [0.0, 8.0, 0.0, 0.0].map(|value| store.add_value(value));
        store.hang(quarter, &[(a, 0.5), (half, 0.5)])?;
        store.hang(half, &[(a, 0.5), (b, 0.5)])?;
        store.set_history(b, 1, 4.0)?;
        assert_eq!((store.value(quarter)?, store.history(quarter, 1)?), (2.0, 1.0));
        assert_eq!(store.hang(b, &[(quarter, 1.0)]), Err(DataError::CircularConstraint));
        assert_eq!(store.set_value(half, 1.0), Err(DataError::Hanging));
        store.unhang(quarter)?;
        store.set_value(b, 100.0)?;
        assert_eq!((store.value(quarter)?, store.history(quarter, 1)?), (2.0, 1.0));
        Ok(())
    }

    #[test]
    fn a_handle_is_stale_once_its_storage_is_reused() -> Result<(), DataError> {
        let mut store = Store::new();
        let layout = NodeLayout::new(2, 1)?;
        let old = store.add_node(layout, &[1.0, 2.0]);
        let value = store.node(old)?.value_id(0)?;
        store.pin(value)?;
        store.remove_node(old)?;
        let new = store.add_node(layout, &[3.0, 4.0]);
        assert_eq!((new.index(), store.slots().len()), (old.index(), 3));
        assert_eq!(store.node(old).err(), Some(DataError::Stale("node")));
        assert_eq!(store.value(value), Err(DataError::Stale("value")));
        assert_eq!(store.status(store.node(new)?.value_id(0)?)?, Status::Free);
        Ok(())
    }

    #[test]
    fn generalised_coordinates_are_pinned_values() -> Result<(), DataError> {
        let mut store = Store::new();
        let layout = NodeLayout::new(2, 1)?.with_generalised_coordinates(1);
        let id = store.add_node(layout, &[1.0, 2.0, 0.6, 0.8]);
        let node = store.node(id)?;
        let slope = node.coordinate_id(1, 1)?;
        assert_eq!((node.position(), node.value(0)?), ([1.0, 2.0, 0.0], 0.0));
        assert_eq!((store.value(slope)?, store.status(slope)?), (0.8, Status::Pinned));
        assert!(node.coordinate_id(2, 0).is_err());
        Ok(())
    }

    #[test]
    fn constraints_survive_being_replaced_many_times() -> Result<(), DataError> {
        let mut store = Store::new();
        let [master, kept, changed] = [2.0, 0.0, 0.0].map(|value| store.add_value(value));
        store.hang(kept, &[(master, 3.0)])?;
        for weight in (0..50).map(f64::from) {
            store.hang(changed, &[(master, weight)])?;
            assert_eq!((store.value(kept)?, store.value(changed)?), (6.0, 2.0 * weight));
        }
        Ok(())
    }
}
