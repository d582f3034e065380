//! Handles into the store.
//!
//! Storage is reused after elements merge, so each handle carries the stamp of its allocation. A
//! handle whose stamp no longer matches is stale.

use crate::error::{DataError, check_index};

/// A position in [`Slots`](crate::unstable::Slots). It has no stamp, so do not keep one across adaptation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub(crate) u32);

impl Slot {
    /// The position, for indexing a table of [`Slots::len`](crate::unstable::Slots::len) entries.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The slot `count` places further on, within the same node or data.
    #[inline]
    pub fn offset(self, count: usize) -> Slot {
        Slot(self.0 + count as u32)
    }
}

/// One value: a nodal value, a coordinate or a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ValueId {
    pub(crate) slot: Slot,
    pub(crate) stamp: u32,
}

/// A group of values that were created together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataId {
    pub(crate) first: Slot,
    pub(crate) len: u32,
    pub(crate) stamp: u32,
}

impl DataId {
    /// The number of values.
    pub fn len(self) -> usize {
        self.len as usize
    }

    /// Whether there are no values.
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// The value at `index`, or an error if there are not that many.
    pub fn value(self, index: usize) -> Result<ValueId, DataError> {
        check_index("value", index, self.len())?;
        Ok(ValueId { slot: self.first.offset(index), stamp: self.stamp })
    }

    /// All the values, in order.
    pub fn values(self) -> impl ExactSizeIterator<Item = ValueId> + Clone {
        (0..self.len()).map(move |index| ValueId { slot: self.first.offset(index), stamp: self.stamp })
    }
}

/// Where the first value is stored; the others follow it.
impl From<DataId> for Slot {
    #[inline]
    fn from(data: DataId) -> Slot {
        data.first
    }
}

/// Where a value is stored, without a check for staleness.
impl From<ValueId> for Slot {
    #[inline]
    fn from(value: ValueId) -> Slot {
        value.slot
    }
}

/// A node: a position and some values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId {
    pub(crate) index: u32,
    pub(crate) stamp: u32,
}

impl NodeId {
    /// A small number that no other live node has, for indexing tables.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }
}
