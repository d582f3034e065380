//! Fields that are functions of the others at each point, such as a stress or a vorticity.

use std::sync::Arc;

use oomph_element::Point;
use rustc_hash::FxHashMap;

use super::sample::Sample;
use crate::error::MeshError;
use crate::groups::region::Region;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;

type Function<'a> = dyn Fn(&Sample, &mut [f64]) + Send + Sync + 'a;

/// A named function of a [`Sample`], for result files and pictures.
///
/// Gradients jump between elements, so it is [recovered](Self::recover) at the nodes before it is shown.
#[derive(Clone)]
pub struct Derived<'a> {
    name: String,
    components: usize,
    is_tensor: bool,
    function: Arc<Function<'a>>,
}

impl std::fmt::Debug for Derived<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Derived").field("name", &self.name).finish_non_exhaustive()
    }
}

/// A derived field at the nodes of each element.
#[derive(Clone, Debug)]
pub struct Recovered {
    components: usize,
    /// Where each element's nodes start among the sites.
    starts: Vec<usize>,
    sites: Vec<u32>,
    values: Vec<f64>,
}

impl<'a> Derived<'a> {
    /// One number at each point.
    pub fn scalar(name: impl Into<String>, function: impl Fn(&Sample) -> f64 + Send + Sync + 'a) -> Self {
        Self::vector(name, 1, move |at, out| out[0] = function(at))
    }

    /// So many `components`, at least one, which `function` fills in.
    pub fn vector(
        name: impl Into<String>,
        components: usize,
        function: impl Fn(&Sample, &mut [f64]) + Send + Sync + 'a,
    ) -> Self {
        Derived {
            name: name.into(),
            components: components.max(1),
            is_tensor: false,
            function: Arc::new(function),
        }
    }

    /// A square tensor of so many `rows`, which `function` fills in one after another.
    pub fn tensor(
        name: impl Into<String>,
        rows: usize,
        function: impl Fn(&Sample, &mut [f64]) + Send + Sync + 'a,
    ) -> Self {
        Derived { is_tensor: true, ..Self::vector(name, rows * rows, function) }
    }

    /// Whether it was made as a [tensor](Self::tensor).
    pub fn is_tensor(&self) -> bool {
        self.is_tensor
    }

    /// A function of the point as equations see it; see [`Sample::evaluate`].
    pub fn pointwise<const D: usize, const N: usize>(
        name: impl Into<String>,
        function: impl Fn(&Point<f64, D>) -> [f64; N] + Send + Sync + 'a,
    ) -> Self {
        Self::vector(name, N, move |at, out| out[..N].copy_from_slice(&at.evaluate(&function)))
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of its components.
    pub fn components(&self) -> usize {
        self.components
    }

    /// Takes at each node the mean of the finite values that the elements around it have there.
    ///
    /// Elements in different regions do not share a mean, so a jump between materials stays sharp. A node
    /// that has no finite value gets NaN. Fails if the store is not the mesh's.
    pub fn recover(&self, view: MeshView) -> Result<Recovered, MeshError> {
        let (starts, sites, count) = sites(view);
        let width = self.components;
        let mut values = vec![0.0; count * width];
        let mut counts = vec![0.0; count];
        let mut own = vec![0.0; width];
        for block in view.mesh.topology().blocks() {
            let points: Vec<_> =
                (0..block.shape().node_count()).map(|node| block.shape().node_local(node)).collect();
            view.sample(&block.elements().collect::<Vec<_>>(), &points, |_, node, at| {
                (self.function)(at, &mut own);
                if own.iter().all(|value| value.is_finite()) {
                    let site = sites[starts[at.element()] + node] as usize;
                    counts[site] += 1.0;
                    values[site * width..].iter_mut().zip(&own).for_each(|(sum, value)| *sum += value);
                }
            })?;
        }
        for (sums, count) in values.chunks_mut(width).zip(counts) {
            sums.iter_mut().for_each(|sum| *sum /= count);
        }
        Ok(Recovered { components: width, starts, sites, values })
    }
}

/// Numbers each node once for each set of regions that meets it. Returns where each element starts among
/// those numbers, the numbers, and a bound on them.
fn sites(view: MeshView) -> (Vec<usize>, Vec<u32>, usize) {
    let (topology, regions) = (view.mesh.topology(), &view.mesh.discrete.regions);
    let materials = Region::classes(regions, topology.roots().len());
    let mut numbers = FxHashMap::default();
    let mut starts = vec![0];
    let mut all = Vec::new();
    for (element, id) in topology.ids().iter().enumerate() {
        for node in topology.nodes_of(element) {
            let next = numbers.len() as u32;
            all.push(*numbers.entry((node.index() as u32, materials[id.root()])).or_insert(next));
        }
        starts.push(all.len());
    }
    (starts, all, numbers.len())
}

impl Recovered {
    /// For each node of the element with this index, a number that it shares with the elements that have the
    /// same values there. These count from 0, in the order that the elements first reach them.
    ///
    /// # Panics
    /// Like a slice, if there is no such element.
    #[doc(hidden)]
    pub fn sites(&self, element: usize) -> &[u32] {
        &self.sites[self.starts[element]..self.starts[element + 1]]
    }

    /// The components at each node of an element in turn.
    ///
    /// # Panics
    /// Like a slice, if there is no such element.
    pub fn at_nodes(&self, element: usize) -> impl ExactSizeIterator<Item = &[f64]> {
        self.sites(element)
            .iter()
            .map(|&site| &self.values[site as usize * self.components..][..self.components])
    }
}
