//! Nodes. Each is one run of slots: its generalised coordinates, then its values.

use crate::error::{DataError, check_index};
use crate::handle::{DataId, Slot, ValueId};
use crate::slots::{Slots, Status};

/// How many coordinates and values a node has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeLayout {
    dimension: u8,
    kinds: u8,
    values: u16,
}

impl NodeLayout {
    /// A node in 1, 2 or 3 dimensions with up to 65,535 values.
    pub fn new(dimension: usize, values: usize) -> Result<Self, DataError> {
        if !(1..=3).contains(&dimension) {
            return Err(DataError::Dimension(dimension));
        }
        check_index("room for nodal value", values, 1 << 16)?;
        Ok(NodeLayout { dimension: dimension as u8, kinds: 1, values: values as u16 })
    }

    /// Adds `extra` kinds of generalised coordinate, such as slopes, after the position itself.
    pub fn with_generalised_coordinates(self, extra: u8) -> Self {
        NodeLayout { kinds: extra.saturating_add(1), ..self }
    }

    /// The dimension of the space that the node is in.
    #[inline]
    pub fn dimension(self) -> usize {
        self.dimension.into()
    }

    /// The number of kinds of coordinate, the position included.
    pub fn kinds(self) -> usize {
        self.kinds.into()
    }

    /// The number of coordinates of all kinds, which is also the offset of the first value.
    #[inline]
    pub fn coordinates(self) -> usize {
        self.dimension() * self.kinds()
    }

    /// The number of values.
    pub fn values(self) -> usize {
        self.values.into()
    }

    /// The number of coordinates and values together.
    #[inline]
    pub fn slots(self) -> usize {
        self.coordinates() + self.values()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeRecord {
    pub first: Slot,
    pub stamp: u32,
    pub layout: NodeLayout,
    pub meshes: u16,
}

impl NodeRecord {
    pub fn data(&self) -> DataId {
        DataId { first: self.first, len: self.layout.slots() as u32, stamp: self.stamp }
    }
}

/// A live node, for reading. All reads honour hanging constraints.
#[derive(Clone, Copy, Debug)]
pub struct Node<'a> {
    pub(crate) record: NodeRecord,
    pub(crate) slots: &'a Slots,
}

impl Node<'_> {
    /// How many coordinates and values it has.
    pub fn layout(&self) -> NodeLayout {
        self.record.layout
    }

    /// Its present position, padded with zeros.
    #[inline]
    pub fn position(&self) -> [f64; 3] {
        let mut position = [0.0; 3];
        for axis in 0..self.layout().dimension() {
            position[axis] = self.slots.read(0, self.record.first.offset(axis));
        }
        position
    }

    /// The handle of a coordinate. Kind 0 is the position; the others are generalised coordinates.
    pub fn coordinate_id(&self, kind: usize, axis: usize) -> Result<ValueId, DataError> {
        check_index("kind of coordinate", kind, self.layout().kinds())?;
        check_index("axis", axis, self.layout().dimension())?;
        self.record.data().value(kind * self.layout().dimension() + axis)
    }

    /// The handle of a value.
    pub fn value_id(&self, index: usize) -> Result<ValueId, DataError> {
        check_index("nodal value", index, self.layout().values())?;
        self.record.data().value(self.layout().coordinates() + index)
    }

    /// A value at the present time.
    pub fn value(&self, index: usize) -> Result<f64, DataError> {
        Ok(self.slots.read(0, self.value_id(index)?.slot))
    }

    /// Whether its position hangs. Each value has a constraint of its own.
    pub fn is_hanging(&self) -> bool {
        self.slots.status(self.record.first) == Status::Hanging
    }

    /// Whether more than one mesh has claimed it.
    pub fn is_shared(&self) -> bool {
        self.record.meshes > 1
    }
}
