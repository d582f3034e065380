//! Groups of edges and of points.

use crate::error::MeshError;
use crate::topology::element_id::MAX_LEVEL;
use crate::topology::leaves::Topology;

/// An edge of a root, or a point in one if its ends are the same, by the root's local coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Strand {
    pub root: usize,
    pub ends: [[f64; 3]; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct StrandGroup {
    /// Its name, then any aliases.
    pub names: Vec<String>,
    pub dimension: usize,
    /// A group that is not on the cells does no harm until it is used.
    pub strands: Result<Vec<Strand>, MeshError>,
}

impl Strand {
    /// The elements that it runs through, each with the ends there of its piece.
    pub fn pieces(&self, topology: &Topology) -> Vec<(usize, [[f64; 3]; 2])> {
        let ([from, to], dimension) = (self.ends, topology.roots().shape_of(self.root).dimension());
        let at = |share: f64| [0, 1, 2].map(|k| from[k] + share * (to[k] - from[k]));
        let mut all = Vec::new();
        let mut share = 0.0;
        while share < 1.0 {
            // This is inside the next piece, however short that is.
            let element = topology.find(self.root, at(share + (-2.0 - MAX_LEVEL as f64).exp2())).0;
            let id = topology.ids()[element];
            let next = if from == to { 1.0 } else { share + (-(id.level() as f64)).exp2() };
            let local = |share: f64| {
                let s = id.local_of_root(at(share));
                [0, 1, 2].map(|k| if k < dimension { s[k] } else { 0.0 })
            };
            all.push((element, [share, next].map(local)));
            share = next;
        }
        all
    }

    /// The nodes on it, each as an element and a number in that.
    pub fn nodes(&self, topology: &Topology) -> Vec<(usize, usize)> {
        let mut all = Vec::new();
        for (element, [from, to]) in self.pieces(topology) {
            let shape = topology.shape_of(element);
            let gaps = if from == to { 0 } else { shape.degree() };
            let at = |step: usize| {
                [0, 1, 2].map(|k| from[k] + (to[k] - from[k]) * step as f64 / shape.degree() as f64)
            };
            all.extend((0..=gaps).filter_map(|step| Some((element, shape.node_at(at(step))?))));
        }
        all
    }
}
