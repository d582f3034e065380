//! Moving nodes to where the geometry says they belong.

use std::ops::Range;
use std::sync::Arc;

use oomph_data::unstable::{Reads, Slot, Watching};
use oomph_data::{Moment, NodeId, StepperId, Store};
use oomph_geom::MacroElement;
use oomph_machine::threads;

use super::hermite::FirstGeometry;
use super::links::{Links, Term};
use crate::discrete::Discretisation;
use crate::error::{MeshError, require};
use crate::points::extent_of;
use crate::topology::leaves::CellBlock;

/// Gives each point of a mesh its position, from its place in one of the first elements.
///
/// That place never changes, so one rule serves the nodes of every refinement. If the rule reads
/// unknowns, the nodes follow them in Newton's method and the Jacobian has the derivatives. In a
/// solid the rule gives the Lagrangian coordinates.
pub trait NodeUpdate: Send + Sync + 'static {
    /// Replaces local coordinates in the element `root` by positions.
    fn place(&self, at: Moment, root: usize, points: &mut [[f64; 3]]);
}

impl NodeUpdate for Vec<MacroElement> {
    fn place(&self, at: Moment, root: usize, points: &mut [[f64; 3]]) {
        match self.get(root) {
            Some(element) => element.map(at, points),
            None => points.fill([f64::NAN; 3]),
        }
    }
}

type Points = Vec<[f64; 3]>;

/// The nodes in one task.
const RUN: usize = 2048;

/// What the nodes' places depended on when they were last set.
#[derive(Clone, Debug)]
pub struct Placed {
    revision: u64,
    time: Option<f64>,
    values: Vec<(Slot, f64)>,
}

impl Placed {
    /// Whether the places depend on the time.
    pub fn reads_time(&self) -> bool {
        self.time.is_some()
    }

    /// Whether placing the nodes again would put them in the same places.
    pub fn holds(&self, mesh: &Discretisation, store: &Store) -> bool {
        self.revision == mesh.revision
            && self.time.is_none_or(|time| time == store.clock().time())
            && self.values.iter().all(|&(slot, value)| store.slots().read(0, slot) == value)
    }
}

/// Some nodes of one root: the first slot of each, and its local coordinates there.
struct Run {
    root: usize,
    slots: Vec<Slot>,
    points: Points,
}

/// What places a mesh's nodes.
#[derive(Clone, Default)]
pub(crate) struct Motion {
    pub update: Option<Arc<dyn NodeUpdate>>,
    /// Whether that was set after the mesh was built, and so may read the mesh's own values.
    pub is_later: bool,
    /// For Hermite elements, where refinement puts new nodes.
    pub first: Option<Arc<FirstGeometry>>,
}

impl Motion {
    /// Moves every node to its present place.
    ///
    /// Fails, moving nothing, if a position is not finite.
    pub fn place_nodes(&self, mesh: &Discretisation, store: &mut Store) -> Result<Placed, MeshError> {
        let (runs, mut found) = (
            self.runs(mesh, store, RUN, &|_| true)?,
            Placed { revision: mesh.revision, time: None, values: Vec::new() },
        );
        let (placed, reads) = self.evaluate(store, &runs, 0)?;
        self.write(mesh, store, &runs, &placed, 0..1);
        for reads in reads {
            found.time = found.time.or(reads.time.then(|| store.clock().time()));
            found.values.extend(reads.slots.into_iter().map(|slot| (slot, store.slots().read(0, slot))));
        }
        Ok(found)
    }

    /// Gives the `chosen` nodes, which refinement has interpolated, their exact places and history.
    ///
    /// Where the geometry keeps less history than the mesh, the last correction serves the rest.
    pub fn place_new_nodes(
        &self,
        mesh: &Discretisation,
        store: &mut Store,
        chosen: impl Fn(NodeId) -> bool,
    ) -> Result<(), MeshError> {
        if let Some(first) = &self.first {
            return first.place(mesh, store, &chosen);
        }
        let (runs, position) =
            (self.runs(mesh, store, RUN, &chosen)?, store.first_slot(mesh.topology().nodes_of(0)[0]));
        let levels = store.slots().weights_of(position).earlier_values() + 1;
        let (mut placed, reads) = self.evaluate(store, &runs, 0)?;
        let changing = reads
            .into_iter()
            .flat_map(|reads| reads.slots)
            .filter(|&slot| store.slots().stepper(slot) != StepperId::STEADY);
        let known =
            changing.map(|slot| store.slots().weights_of(slot).earlier_values() + 1).fold(levels, usize::min);
        for level in 1..known {
            self.write(mesh, store, &runs, &placed, level - 1..level);
            placed = self.evaluate(store, &runs, level)?.0;
        }
        self.write(mesh, store, &runs, &placed, known - 1..levels);
        Ok(())
    }

    /// The chosen nodes that do not hang, in runs of about `length` within one root.
    fn runs(
        &self,
        mesh: &Discretisation,
        store: &Store,
        length: usize,
        chosen: &dyn Fn(NodeId) -> bool,
    ) -> Result<Vec<Run>, MeshError> {
        let (shape, mut runs) = (mesh.layout().shape(), Vec::<Run>::new());
        if self.update.is_none() {
            return Ok(runs);
        }
        require(shape.kinds() == 1, || "Hermite elements cannot have a node update".into())?;
        let topology = mesh.topology();
        let of_block = |block: &CellBlock| {
            (0..block.shape().node_count()).map(|node| block.shape().node_local(node)).collect()
        };
        let locals: Vec<Vec<_>> = topology.blocks().iter().map(of_block).collect();
        let mut seen = vec![false; store.node_bound()];
        for (index, id) in topology.ids().iter().enumerate() {
            if runs.last().is_none_or(|run| run.root != id.root() || run.slots.len() >= length) {
                runs.push(Run { root: id.root(), slots: Vec::new(), points: Vec::new() });
            }
            let Some(run) = runs.last_mut() else { continue };
            for (&node, &local) in topology.nodes_of(index).iter().zip(&locals[topology.block_of(index)]) {
                let first = store.first_slot(node);
                if !std::mem::replace(&mut seen[node.index()], true)
                    && chosen(node)
                    && !store.slots().hangs_untied(first)
                {
                    run.slots.push(first);
                    run.points.push(id.to_root(local));
                }
            }
        }
        Ok(runs)
    }

    fn positions(&self, at: Moment, run: &Run) -> Result<Points, MeshError> {
        let mut points = run.points.clone();
        if let Some(update) = &self.update {
            update.place(at, run.root, &mut points);
        }
        require(points.as_flattened().iter().all(|x| x.is_finite()), || {
            "the node update gives a position that is not finite; check the geometry's parameters".into()
        })?;
        Ok(points)
    }

    /// Each run's positions at a time level, and what it read for them.
    fn evaluate(
        &self,
        store: &Store,
        runs: &[Run],
        level: usize,
    ) -> Result<(Vec<Points>, Vec<Reads>), MeshError> {
        let (placed, reads): (Vec<_>, Vec<_>) =
            threads::map(runs, |run| store.moment(level).watch(|at| self.positions(at, run)))
                .into_iter()
                .unzip();
        Ok((placed.into_iter().collect::<Result<_, _>>()?, reads))
    }

    /// Puts nodes in their places at the first of these `levels`, and moves them as far at the rest.
    /// A solid's node keeps its displacement.
    fn write(
        &self,
        mesh: &Discretisation,
        store: &mut Store,
        runs: &[Run],
        placed: &[Points],
        levels: Range<usize>,
    ) {
        let (dimension, reference, slots) =
            (mesh.layout().dimension(), mesh.layout().reference_offset(), store.slots_mut());
        for (first, x) in runs.iter().zip(placed).flat_map(|(run, placed)| run.slots.iter().zip(placed)) {
            for axis in 0..dimension {
                let given = first.index() + reference + axis;
                let old = slots.level(levels.start)[given];
                for level in levels.clone() {
                    let values = slots.level_mut(level);
                    values[given] = x[axis] + (values[given] - old);
                    if reference > 0 {
                        values[first.index() + axis] += x[axis] - old;
                    }
                }
            }
        }
    }

    /// Links the nodes whose places depend on values that are not fixed.
    pub(crate) fn link_nodes(
        &self,
        mesh: &Discretisation,
        store: &Store,
        links: &mut Links,
    ) -> Result<(), MeshError> {
        if self.update.is_none() {
            return Ok(());
        }
        let extent = extent_of(mesh.topology().nodes(), store);
        let reference = mesh.layout().reference_offset();
        let slopes_of = |run: &Run| {
            let (positions, Reads { slots: mut reads, .. }) = store.now().watch(|at| self.positions(at, run));
            reads.retain(|&slot| links.varies(store, slot));
            let positions = if reads.is_empty() { Vec::new() } else { positions? };
            let slopes = reads
                .into_iter()
                .filter(|_| links.needs_slopes())
                .map(|slot| Ok((slot, self.slopes(store, run, slot, extent)?)))
                .collect::<Result<Vec<_>, MeshError>>()?;
            Ok((positions, slopes))
        };
        let runs = self.runs(mesh, store, 1, &|_| true)?;
        for (run, (positions, slopes)) in runs
            .iter()
            .zip(threads::map(&runs, slopes_of).into_iter().collect::<Result<Vec<_>, MeshError>>()?)
        {
            for (k, axis) in
                (0..positions.len()).flat_map(|k| (0..mesh.layout().dimension()).map(move |axis| (k, axis)))
            {
                let terms = slopes.iter().map(|(slot, slopes)| Term::new(*slot, slopes[k][axis]));
                links.set(run.slots[k].offset(reference + axis), positions[k][axis], terms);
            }
        }
        Ok(())
    }

    /// Central differences, with a step that moves nodes by a small share of the mesh in any units.
    fn slopes(&self, store: &Store, run: &Run, slot: Slot, extent: f64) -> Result<Points, MeshError> {
        let slopes = |step: f64| -> Result<Points, MeshError> {
            let (above, below) = (
                self.positions(store.now().shifted(slot, step), run)?,
                self.positions(store.now().shifted(slot, -step), run)?,
            );
            let slope = |a: f64, b: f64| {
                if (a - b).abs() <= 8.0 * f64::EPSILON * (a.abs() + extent) {
                    0.0
                } else {
                    (a - b) / (2.0 * step)
                }
            };
            Ok(above.iter().zip(below).map(|(a, b)| [0, 1, 2].map(|axis| slope(a[axis], b[axis]))).collect())
        };
        let value = store.slots().read(0, slot).abs();
        let step = 1e-5 * value.max(extent.min(1.0));
        let first = slopes(step)?;
        let moved = first.as_flattened().iter().fold(0.0, |largest, slope| slope.abs().max(largest)) * step
            / (1e-5 * extent);
        match moved {
            30.0.. => slopes(step / moved),
            1e-30..0.03 if step < 1e-5 * extent.max(1.0) => {
                slopes((step / moved).min(1e-5 * extent.max(1.0)))
            }
            _ => Ok(first),
        }
    }
}
