//! What an adaptation is asked to do, and how the topology that it makes comes from the last.

use std::ops::Range;

/// What to do with an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// Leave it.
    #[default]
    Keep,
    /// Replace it by its sons.
    Split,
    /// Replace it and its siblings by their father, if they all have this mark.
    Merge,
}

/// What an adaptation did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The number of elements that were split.
    pub split: usize,
    /// The number of families that were merged.
    pub merged: usize,
}

impl Change {
    /// Whether the mesh is as it was.
    pub fn is_none(self) -> bool {
        self == Change::default()
    }
}

impl std::ops::AddAssign for Change {
    fn add_assign(&mut self, other: Change) {
        self.split += other.split;
        self.merged += other.merged;
    }
}

/// A change of one family. The indices are those of the old topology before, and of the new one after.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Move {
    /// A father has become his sons.
    Split {
        /// The father.
        before: usize,
        /// The sons of his own cell, and any others.
        after: [Range<usize>; 2],
    },
    /// Sons have become their father.
    Merge {
        /// The sons.
        before: Range<usize>,
        /// The father.
        after: usize,
    },
}

/// What a node of the new topology was in the old one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    /// A node with a position of its own.
    Kept,
    /// One that hung.
    Hung,
    /// Nothing.
    New,
}

/// Where the elements and nodes of a new topology come from. Elements in no move are kept, in order.
#[derive(Clone, Debug, Default)]
pub struct TransferMap {
    /// In depth-first order.
    pub moves: Vec<Move>,
    /// By [`NodeId::index`](oomph_data::NodeId::index).
    pub nodes: Vec<Provenance>,
}

impl TransferMap {
    /// How many moves there are of each kind.
    pub fn change(&self) -> Change {
        let split = self.moves.iter().filter(|own| matches!(own, Move::Split { .. })).count();
        Change { split, merged: self.moves.len() - split }
    }
}
