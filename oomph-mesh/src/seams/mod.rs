//! Faces of roots that are one: the two sides of a periodicity, or those of meshes that share nodes.
//!
//! Positions are compared once, to pair the roots' faces. From then on, a point's image follows from its
//! place in the tree, however the mesh moves and whatever the levels on the two sides.

mod pairing;
mod relations;

use crate::groups::rigid::{Periodicity, Rigid};

/// A face of a root, with its corners' numbers in that root.
#[derive(Clone, Debug)]
struct Side {
    root: usize,
    face: usize,
    corners: Vec<usize>,
}

/// Pairs of faces on which the fields agree.
#[derive(Clone, Debug)]
pub struct Seam {
    /// Corners go with those at the same place in the other's list.
    pairs: Vec<[Side; 2]>,
    /// From the first side to the second.
    map: Rigid,
}

impl Seam {
    /// Its sides and the map between them, if both are of one mesh.
    pub fn periodicity(&self) -> Periodicity {
        Periodicity { sides: [0, 1].map(|side| self.faces(side).collect()), map: self.map }
    }
    /// The roots and faces of the first or second side.
    pub fn faces(&self, side: usize) -> impl Iterator<Item = (usize, usize)> {
        self.pairs.iter().map(move |pair| (pair[side].root, pair[side].face))
    }
}
