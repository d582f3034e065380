//! The Zienkiewicz-Zhu error estimator.

use oomph_data::NodeId;
use oomph_element::kernel::{FluxSampler, LANES};
use oomph_mesh::{MeshError, MeshView};
use rayon::prelude::*;

use crate::ErrorEstimator;
use crate::patch_fit::{Fitter, Samples};

/// The elements or patches in one task.
const RUN: usize = 16 * LANES;

/// Estimates errors by comparing the equations' flux with a smoothed one.
///
/// 1. Each corner node, hanging or not, has a patch: the elements that have it among their nodes.
/// 2. On each patch of two or more, a complete polynomial of the elements' degree is fitted to the
///    flux, by least squares weighted with the mesh's rule.
/// 3. The recovered flux at a node is the mean of the fits of all patches that reach it.
/// 4. An element's error is the L2 norm on it of recovered minus computed flux, over the L2 norm
///    of the recovered flux on the whole mesh.
///
/// An element in no patch has error 1. If the fields are constant, every error is 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Z2 {
    reference: Option<f64>,
}

impl Z2 {
    /// Divides errors by a fixed norm instead, which suits a flux that decays in time.
    pub fn with_reference_norm(self, norm: f64) -> Self {
        Z2 { reference: Some(norm) }
    }
}

impl ErrorEstimator for Z2 {
    fn estimate(&self, view: MeshView) -> Result<Vec<f64>, MeshError> {
        if fields_are_constant(view) {
            return Ok(vec![0.0; view.mesh().element_count()]);
        }
        let samples = sample(view)?;
        let recovered = recover(view, &samples);
        let squares = compare(view, &samples, &recovered);
        let norm = self
            .reference
            .unwrap_or_else(|| squares.iter().flatten().map(|square| square.1).sum::<f64>().sqrt());
        let error = |(error, _): (f64, f64)| if error == 0.0 { 0.0 } else { error.sqrt() / norm };
        Ok(squares.into_iter().map(|square| square.map_or(1.0, error)).collect())
    }
}

/// The gradient of a constant is rounding error, whose relative error would be large.
fn fields_are_constant(view: MeshView) -> bool {
    let (mesh, slots) = (view.mesh(), view.store().slots());
    let cells = mesh.cells(view.store());
    mesh.layout().spaces().iter().filter(|space| space.is_primary()).all(|space| {
        let (mut first, width) = (Vec::new(), space.field.components());
        // A position is constant if its displacement is.
        let origin = |slot: oomph_data::Slot| match space.field.interpolation() {
            oomph_element::Interpolation::Position => {
                slots.read(0, slot.offset(mesh.layout().reference_offset()))
            }
            _ => 0.0,
        };
        cells.for_each_slot(0, space, |slot| first.push(slots.read(0, slot) - origin(slot)));
        (0..cells.len()).all(|element| {
            let (mut same, mut local) = (true, 0);
            cells.for_each_slot(element, space, |slot| {
                let (own, origin) = (first[local % width], origin(slot));
                same &=
                    (slots.read(0, slot) - origin - own).abs() <= 1e-11 * own.abs() + 1e-14 * origin.abs();
                local += 1;
            });
            same
        })
    })
}

fn sample(view: MeshView) -> Result<Samples, MeshError> {
    let mesh = view.mesh();
    let sampler =
        FluxSampler::new(mesh.cells(view.store()), mesh.rule(), mesh.equations(), mesh.instruction_set())?;
    let mut samples = Samples::new(mesh, sampler.entries());
    let (each, width, dimension) = (samples.per_element(), samples.per_point(), mesh.dimension());
    let fill = |sampler: &mut FluxSampler, (run, numbers): (usize, &mut [f64])| {
        for (batch, numbers) in numbers.chunks_mut(LANES * each).enumerate() {
            let start = run * RUN + batch * LANES;
            sampler.load(start..start + numbers.len() / each)?;
            for (point, weights) in sampler.points().weights().iter().enumerate() {
                let positions = (0..dimension).map(|axis| sampler.points().position(point, axis));
                let fluxes = (0..sampler.entries()).map(|entry| sampler.flux(point, entry));
                for (k, lanes) in [weights].into_iter().chain(positions).chain(fluxes).enumerate() {
                    let each_element = numbers[point * width + k..].iter_mut().step_by(each);
                    each_element.enumerate().for_each(|(lane, number)| *number = lanes[lane]);
                }
            }
        }
        Ok(())
    };
    let runs = samples.numbers.par_chunks_mut(RUN * each).enumerate();
    let results: Vec<Result<(), MeshError>> = runs.map_init(|| sampler.clone(), fill).collect();
    results.into_iter().collect::<Result<(), _>>().map(|()| samples)
}

/// The elements of each patch of two or more, as starts into one list.
fn patches(view: MeshView) -> (Vec<std::ops::Range<usize>>, Vec<u32>) {
    let (shape, nodes) = (view.mesh().shape(), &view.mesh().connectivity().nodes);
    let (mut patch_of, mut ends) = (vec![usize::MAX; view.store().node_bound()], Vec::new());
    let corners: Vec<_> = shape.corners().collect();
    for node in nodes.chunks(shape.node_count()).flat_map(|nodes| corners.iter().map(|&corner| nodes[corner]))
    {
        if patch_of[node.index()] == usize::MAX {
            patch_of[node.index()] = ends.len();
            ends.push(0..0);
        }
    }
    nodes
        .iter()
        .for_each(|node| ends.get_mut(patch_of[node.index()]).into_iter().for_each(|patch| patch.end += 1));
    let total = ends.iter_mut().fold(0, |start, patch| start + std::mem::replace(patch, start..start).end);
    let mut elements = vec![0; total];
    for (element, nodes) in nodes.chunks(shape.node_count()).enumerate() {
        for node in nodes {
            if let Some(patch) = ends.get_mut(patch_of[node.index()]) {
                elements[patch.end] = element as u32;
                patch.end += 1;
            }
        }
    }
    ends.retain(|patch| patch.len() > 1);
    (ends, elements)
}

/// By node index, the number of fits that reach the node and then their sum.
fn recover(view: MeshView, samples: &Samples) -> Vec<f64> {
    let (mesh, store, entries) = (view.mesh(), view.store(), samples.entries);
    let ((patches, elements), count) = (patches(view), mesh.shape().node_count());
    let mut positions = vec![[0.0; 3]; store.node_bound()];
    for &node in mesh.nodes() {
        let first = store.first_slot(node).offset(mesh.layout().geometry_offset());
        (0..mesh.dimension())
            .for_each(|axis| positions[node.index()][axis] = store.slots().read(0, first.offset(axis)));
    }
    let fit = |fitter: &mut Fitter, run: &[std::ops::Range<usize>]| {
        let mut values = Vec::new();
        for batch in run.chunks(LANES) {
            let members: Vec<_> = batch.iter().map(|patch| &elements[patch.clone()]).collect();
            fitter.fit_and_evaluate(&members, &positions, &mut values);
        }
        values
    };
    let (mut sums, mut last_patch) =
        (vec![0.0; store.node_bound() * (1 + entries)], vec![usize::MAX; store.node_bound()]);
    // Fitting a wave of patches at a time keeps their values in cache until they are summed.
    for wave in patches.chunks(32 * RUN) {
        let fitted: Vec<_> = wave.par_chunks(RUN).map_init(|| Fitter::new(mesh, samples), fit).collect();
        for (run, values) in wave.chunks(RUN).zip(&fitted) {
            let mut values = values.chunks_exact(entries.max(1));
            for patch in run {
                for &element in &elements[patch.clone()] {
                    let nodes = &mesh.connectivity().nodes[element as usize * count..][..count];
                    for (node, flux) in nodes.iter().zip(&mut values) {
                        if std::mem::replace(&mut last_patch[node.index()], patch.start) != patch.start {
                            let sum = &mut sums[node.index() * (1 + entries)..][..1 + entries];
                            sum[0] += 1.0;
                            sum[1..].iter_mut().zip(flux).for_each(|(sum, flux)| *sum += flux);
                        }
                    }
                }
            }
        }
    }
    sums
}

/// For each element that the patches cover, the squared norms of its error and its recovered flux.
fn compare(view: MeshView, samples: &Samples, sums: &[f64]) -> Vec<Option<(f64, f64)>> {
    let (mesh, entries) = (view.mesh(), samples.entries);
    let (shape, count) = (mesh.shape(), mesh.shape().node_count());
    let table: Vec<_> = mesh.rule().iter().flat_map(|(s, _)| shape.functions(s).values().to_vec()).collect();
    let element = |nodal: &mut Vec<f64>, (nodes, points): (&[NodeId], &[f64])| {
        for (local, node) in nodes.iter().enumerate() {
            let sum = &sums[node.index() * (1 + entries)..][..1 + entries];
            let share = (sum[0] > 0.0).then(|| 1.0 / sum[0])?;
            (0..entries).for_each(|entry| nodal[entry * count + local] = sum[1 + entry] * share);
        }
        let (mut error, mut norm) = (0.0, 0.0);
        for (point, functions) in points.chunks_exact(samples.per_point()).zip(table.chunks_exact(count)) {
            for (nodal, computed) in nodal.chunks_exact(count).zip(&point[1 + mesh.dimension()..]) {
                let recovered: f64 =
                    nodal.iter().zip(functions).map(|(flux, function)| flux * function).sum();
                error += point[0] * (recovered - computed).powi(2);
                norm += point[0] * recovered.powi(2);
            }
        }
        Some((error, norm))
    };
    let elements =
        mesh.connectivity().nodes.par_chunks(count).zip(samples.numbers.par_chunks(samples.per_element()));
    elements.with_min_len(RUN).map_init(|| vec![0.0; count * entries], element).collect()
}
