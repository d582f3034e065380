//! The places where the flux is recovered. Each node is one, or between materials one for each.
//!
//! Where a material's coefficient jumps, so does the gradient of the exact solution. Smoothing across that
//! would find an error that no refinement removes.

use super::spans::Spans;
use oomph_element::{Coefficient, Field};
use oomph_mesh::unstable::{CellBlock, MeshParts};
use oomph_mesh::{MeshError, MeshView};

/// How far inside an element, as a share of the way to its centre, its material is looked up.
const INSET: f64 = 1e-4;
/// Coefficients that differ by more than this share of their size have jumped.
const JUMP: f64 = 2e-3;

pub(super) struct Sites {
    /// The site of each node of one element after another.
    pub of_elements: Vec<u32>,
    pub spans: Spans,
    /// A bound on those numbers.
    pub count: usize,
    /// On a periodic mesh, each material's coefficient at each site that has one, with its size there.
    coefficients: Vec<Vec<Option<(f64, f64)>>>,
}

impl Sites {
    /// Those of one element.
    #[inline]
    pub fn of(&self, element: usize) -> &[u32] {
        &self.of_elements[self.spans.of(element)]
    }

    /// Whether no material jumps between two sites on the sides of a seam.
    pub fn are_alike(&self, first: u32, second: u32) -> bool {
        self.coefficients.iter().all(|at_sites| match [first, second].map(|site| at_sites[site as usize]) {
            [Some((a, size_a)), Some((b, size_b))] => (a - b).abs() <= JUMP * size_a.max(size_b),
            _ => true,
        })
    }

    /// For each element, a number below the count of elements that it shares with all those of its material: the ones
    /// that it reaches through common sites.
    pub fn materials(&self, view: MeshView) -> Vec<usize> {
        let count = view.mesh().element_count();
        if self.count == view.store().node_bound() {
            return vec![0; count];
        }
        let (mut parents, mut first_users): (Vec<_>, _) =
            ((0..count).collect(), vec![usize::MAX; self.count]);
        let find = |parents: &mut Vec<usize>, mut element: usize| {
            while parents[element] != element {
                parents[element] = parents[parents[element]];
                element = parents[element];
            }
            element
        };
        for element in 0..count {
            for &site in self.of(element) {
                let first = &mut first_users[site as usize];
                *first = element.min(*first);
                let (earlier, own) = (find(&mut parents, *first), find(&mut parents, element));
                parents[own.max(earlier)] = own.min(earlier);
            }
        }
        (0..count).map(|element| find(&mut parents, element)).collect()
    }

    pub fn new(view: MeshView) -> Result<Self, MeshError> {
        let (mesh, store, blocks) = (view.mesh(), view.store(), view.mesh().topology().blocks());
        let of_elements = blocks.iter().flat_map(CellBlock::nodes).map(|node| node.index() as u32).collect();
        let spans = Spans::new(mesh.topology(), blocks.iter().map(|block| block.shape().node_count()));
        let (mut sites, time) = (
            Sites { of_elements, spans, count: store.node_bound(), coefficients: Vec::new() },
            store.clock().time(),
        );
        let of_block = |(number, block): (usize, &CellBlock)| {
            let (shape, centre) = (super::nodal(block.shape()), block.shape().centre());
            let inside = |s: [f64; 3]| {
                shape.functions([0, 1, 2].map(|axis| s[axis] + INSET * (centre[axis] - s[axis])))
            };
            let points = (0..shape.node_count()).map(|node| shape.node_local(node)).chain([centre]);
            (mesh.discrete().cells(store, number), points.map(inside).collect::<Vec<_>>())
        };
        let tables: Vec<_> = blocks.iter().enumerate().map(of_block).collect();
        // A field that is confined jumps at the edge of its region.
        let regions =
            mesh.fields().filter_map(Field::region).map(|name| Coefficient::from(0.0).with_region(name, 1.0));
        for material in mesh.discrete().equations().materials(mesh.layout())?.into_iter().chain(regions) {
            // For each site: the first value that it was given, that value's size, and the node's next site.
            let mut known: Vec<Option<(f64, f64, Option<u32>)>> = vec![None; sites.count];
            for element in view.elements() {
                let block = mesh.topology().block_of(element.index());
                let ((cells, functions), own) =
                    (&tables[block], &mut sites.of_elements[sites.spans.of(element.index())]);
                let coefficient =
                    cells.coefficient_in(element.index() - blocks[block].elements().start, &material)?;
                let nodes: Vec<_> = element.node_positions().collect();
                let value_at = |point: usize| {
                    let x = [0, 1, 2].map(|axis| {
                        functions[point]
                            .values()
                            .iter()
                            .zip(&nodes)
                            .map(|(weight, x)| weight * x[axis])
                            .sum::<f64>()
                    });
                    coefficient.read(&x[..mesh.dimension()], time, store)
                };
                let at_centre = value_at(own.len()).abs();
                for (node, site) in own.iter_mut().enumerate() {
                    let value = value_at(node);
                    let size = value.abs().max(at_centre);
                    while let Some((other, other_size, next)) = known[*site as usize]
                        && (value - other).abs() > JUMP * size.max(other_size)
                    {
                        let next = next.unwrap_or(known.len() as u32);
                        known.resize(known.len().max(next as usize + 1), None);
                        known[*site as usize] = Some((other, other_size, Some(next)));
                        *site = next;
                    }
                    known[*site as usize].get_or_insert((value, size, None));
                }
            }
            sites.count = known.len();
            if !mesh.discrete().periodicities().is_empty() {
                for earlier in &mut sites.coefficients {
                    earlier.resize(known.len(), None);
                }
                sites
                    .coefficients
                    .push(known.iter().map(|found| found.map(|(value, size, _)| (value, size))).collect());
            }
        }
        Ok(sites)
    }
}
