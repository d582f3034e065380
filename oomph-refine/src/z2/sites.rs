//! The places where the flux is recovered. Each node is one, or between materials one for each.
//!
//! Where a material's coefficient jumps, so does the gradient of the exact solution. Smoothing across that
//! would find an error that no refinement removes.

use oomph_element::{Coefficient, Field};
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{MeshError, MeshView};

/// How far inside an element, as a share of the way to its centre, its material is looked up.
const INSET: f64 = 1e-4;
/// Coefficients that differ by more than this share of their size have jumped.
const JUMP: f64 = 2e-3;

pub(super) struct Sites {
    /// The site of each node of one element after another.
    pub of_elements: Vec<u32>,
    /// A bound on those numbers.
    pub count: usize,
}

impl Sites {
    pub fn new(view: MeshView) -> Result<Self, MeshError> {
        let (mesh, store) = (view.mesh(), view.store());
        let of_elements =
            mesh.topology().blocks()[0].nodes().iter().map(|node| node.index() as u32).collect();
        let mut sites = Sites { of_elements, count: store.node_bound() };
        let (shape, cells, time) = (mesh.shape(), mesh.discrete().cells(store, 0), store.clock().time());
        let inside = |node: usize| {
            let (s, centre) = (shape.node_local(node), shape.centre());
            shape.functions([0, 1, 2].map(|axis| s[axis] + INSET * (centre[axis] - s[axis])))
        };
        let functions: Vec<_> =
            (0..shape.node_count()).map(inside).chain([shape.functions(shape.centre())]).collect();
        // A field that is confined jumps at the edge of its region.
        let regions =
            mesh.fields().filter_map(Field::region).map(|name| Coefficient::from(0.0).with_region(name, 1.0));
        for material in mesh.discrete().equations().materials(mesh.layout())?.into_iter().chain(regions) {
            // For each site: the first value that it was given, that value's size, and the node's next site.
            let mut known: Vec<Option<(f64, f64, Option<u32>)>> = vec![None; sites.count];
            for (element, own) in view.elements().zip(sites.of_elements.chunks_mut(shape.node_count())) {
                let (coefficient, nodes) =
                    (cells.coefficient_in(element.index(), &material)?, element.node_positions());
                let nodes: Vec<_> = nodes.collect();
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
                let at_centre = value_at(shape.node_count()).abs();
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
        }
        Ok(sites)
    }
}
