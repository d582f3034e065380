//! The Zienkiewicz-Zhu error estimator.

mod noise;
mod patch_fit;
mod sites;
mod spans;

use oomph_element::{Quadrature, Shape};
use oomph_kernel::{Cells, FluxSampler, LANES};
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{ElementView, MeshError, MeshView};
use rayon::prelude::*;

use self::patch_fit::{Fitter, Samples};
use self::sites::Sites;
use crate::hooks::ErrorEstimator;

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
/// Patches and nodes are split where a material's coefficient jumps. An element in no patch has error 1.
/// Between Hermite nodes the recovered flux is linear, which suits second derivatives and overstates the error of first ones.
/// An error that rounding could cause is 0, and so is every error if the fields are constant.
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
        if noise::fields_are_constant(view) {
            return Ok(vec![0.0; view.mesh().element_count()]);
        }
        let ((samples, noise), sites) = (sample(view)?, Sites::new(view)?);
        let recovered = recover(view, &sites, &samples);
        let blocks = view.mesh().discrete().all_cells(view.store()).enumerate();
        let of_block = |(number, (cells, rule)): (usize, (Cells, _))| {
            compare((number, nodal(cells.layout().shape()), rule), &sites, &samples, &recovered)
        };
        let squares: Vec<_> = blocks.flat_map(of_block).collect();
        let norm = self
            .reference
            .unwrap_or_else(|| squares.iter().flatten().map(|square| square.1).sum::<f64>().sqrt());
        let error = |(square, noise): (Option<(f64, f64)>, f64)| {
            square.map_or(1.0, |(error, _)| if error <= noise { 0.0 } else { error.sqrt() / norm })
        };
        Ok(squares.into_iter().zip(noise).map(error).collect())
    }
}

/// The shape that interpolates between an element's nodes from values alone.
fn nodal(shape: Shape) -> Shape {
    if shape.kinds() > 1 { shape.linear() } else { shape }
}

/// The flux at the integration points, and for each element the squared norm of its noise.
fn sample(view: MeshView) -> Result<(Samples, Vec<f64>), MeshError> {
    let mesh = view.mesh();
    let of_components = noise::of_components(view)?;
    let of_block = |(cells, rule)| {
        let sampler = FluxSampler::new(cells, rule, mesh.discrete().equations(), mesh.instruction_set())?;
        Ok(sampler.with_noise(of_components.clone()))
    };
    let samplers =
        mesh.discrete().all_cells(view.store()).map(of_block).collect::<Result<Vec<_>, MeshError>>()?;
    let (mut samples, mut noise) =
        (Samples::new(view, samplers[0].entries()), vec![0.0; mesh.element_count()]);
    let width = samples.per_point();
    for (number, (sampler, block)) in samplers.iter().zip(mesh.topology().blocks()).enumerate() {
        let (range, each) = samples.spans.of_block(number);
        sample_block(sampler, [each, width], &mut samples.numbers[range], &mut noise[block.elements()])?;
    }
    Ok((samples, noise))
}

/// The same for one block, with so many numbers for `each` element and for each point.
fn sample_block(
    sampler: &FluxSampler,
    [each, width]: [usize; 2],
    numbers: &mut [f64],
    noise: &mut [f64],
) -> Result<(), MeshError> {
    let dimension = width - 1 - sampler.entries();
    let fill = |sampler: &mut FluxSampler, (run, (numbers, noise)): (usize, (&mut [f64], &mut [f64]))| {
        for (batch, (numbers, noise)) in
            numbers.chunks_mut(LANES * each).zip(noise.chunks_mut(LANES)).enumerate()
        {
            let start = run * RUN + batch * LANES;
            sampler.load(start..start + noise.len())?;
            let in_lanes = sampler.noise();
            noise.iter_mut().enumerate().for_each(|(lane, noise)| *noise = in_lanes[lane]);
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
    let runs = numbers.par_chunks_mut(RUN * each).zip(noise.par_chunks_mut(RUN)).enumerate();
    let results: Vec<Result<(), MeshError>> = runs.map_init(|| sampler.clone(), fill).collect();
    results.into_iter().collect()
}

/// The elements of each patch of two or more, as starts into one list.
fn patches(view: MeshView, sites: &Sites) -> (Vec<std::ops::Range<usize>>, Vec<u32>) {
    let nodes = &sites.of_elements;
    let (mut patch_of, mut ends) = (vec![usize::MAX; sites.count], Vec::new());
    let corners = |element: ElementView| {
        let own = sites.of(element.index());
        element.shape().corners().map(move |corner| own[corner])
    };
    for node in view.elements().flat_map(corners) {
        if patch_of[node as usize] == usize::MAX {
            patch_of[node as usize] = ends.len();
            ends.push(0..0);
        }
    }
    nodes
        .iter()
        .for_each(|&node| ends.get_mut(patch_of[node as usize]).into_iter().for_each(|patch| patch.end += 1));
    let total = ends.iter_mut().fold(0, |start, patch| start + std::mem::replace(patch, start..start).end);
    let mut elements = vec![0; total];
    for element in 0..view.mesh().element_count() {
        for &node in sites.of(element) {
            if let Some(patch) = ends.get_mut(patch_of[node as usize]) {
                elements[patch.end] = element as u32;
                patch.end += 1;
            }
        }
    }
    ends.retain(|patch| patch.len() > 1);
    // A batch takes as long as its largest patch.
    ends.chunks_mut(4 * RUN).for_each(|near| near.sort_by_key(|patch| patch.len()));
    (ends, elements)
}

/// For each site, the number of fits that reach it and then their sum.
fn recover(view: MeshView, sites: &Sites, samples: &Samples) -> Vec<f64> {
    let (mesh, store, entries) = (view.mesh(), view.store(), samples.entries);
    let (patches, elements) = patches(view, sites);
    let mut positions = vec![[0.0; 3]; sites.count];
    let nodes = mesh.topology().blocks().iter().flat_map(|block| block.nodes());
    let mut is_known = vec![false; sites.count];
    for (&site, &node) in sites.of_elements.iter().zip(nodes) {
        if !std::mem::replace(&mut is_known[site as usize], true) {
            let first = store.first_slot(node).offset(mesh.layout().geometry_offset());
            (0..mesh.dimension())
                .for_each(|axis| positions[site as usize][axis] = store.slots().read(0, first.offset(axis)));
        }
    }
    let fit = |(fitter, is_listed): &mut (Fitter, Vec<bool>), run: &[std::ops::Range<usize>]| {
        let (mut reached, mut values) = (Vec::new(), Vec::new());
        for batch in run.chunks(LANES) {
            let members: Vec<_> = batch.iter().map(|patch| &elements[patch.clone()]).collect();
            let mut ends = vec![reached.len()];
            for patch in &members {
                let all =
                    patch.iter().flat_map(|&element| sites.of(element as usize)).map(|&site| site as usize);
                reached.extend(all.filter(|&site| !std::mem::replace(&mut is_listed[site], true)));
                reached[ends[ends.len() - 1]..].iter().for_each(|&site| is_listed[site] = false);
                ends.push(reached.len());
            }
            let own: Vec<_> = ends.windows(2).map(|ends| &reached[ends[0]..ends[1]]).collect();
            fitter.fit_and_evaluate(&members, &own, &positions, &mut values);
        }
        (reached, values)
    };
    let mut sums = vec![0.0; sites.count * (1 + entries)];
    // Fitting a wave of patches at a time keeps their values in cache until they are summed.
    for wave in patches.chunks(64 * RUN) {
        let fitter = || (Fitter::new(mesh, samples), vec![false; sites.count]);
        for (reached, values) in
            wave.par_chunks(RUN).with_min_len(8).map_init(fitter, fit).collect::<Vec<_>>()
        {
            for (site, flux) in reached.into_iter().zip(values.chunks_exact(entries.max(1))) {
                let sum = &mut sums[site * (1 + entries)..][..1 + entries];
                sum[0] += 1.0;
                sum[1..].iter_mut().zip(flux).for_each(|(sum, flux)| *sum += flux);
            }
        }
    }
    sums
}

/// For each element of a block that the patches cover, the squared norms of its error and its recovered flux.
fn compare(
    (block, shape, rule): (usize, Shape, &Quadrature),
    sites: &Sites,
    samples: &Samples,
    sums: &[f64],
) -> Vec<Option<(f64, f64)>> {
    let (entries, (of_sites, count), (of_samples, each)) =
        (samples.entries, sites.spans.of_block(block), samples.spans.of_block(block));
    let table: Vec<_> = rule.iter().flat_map(|(s, _)| shape.functions(s).values().to_vec()).collect();
    let element = |nodal: &mut Vec<f64>, (nodes, points): (&[u32], &[f64])| {
        for (local, &node) in nodes.iter().enumerate() {
            let sum = &sums[node as usize * (1 + entries)..][..1 + entries];
            let share = (sum[0] > 0.0).then(|| 1.0 / sum[0])?;
            (0..entries).for_each(|entry| nodal[entry * count + local] = sum[1 + entry] * share);
        }
        let (mut error, mut norm) = (0.0, 0.0);
        for (point, functions) in points.chunks_exact(samples.per_point()).zip(table.chunks_exact(count)) {
            for (nodal, computed) in nodal.chunks_exact(count).zip(&point[point.len() - entries..]) {
                let recovered: f64 =
                    nodal.iter().zip(functions).map(|(flux, function)| flux * function).sum();
                error += point[0] * (recovered - computed).powi(2);
                norm += point[0] * recovered.powi(2);
            }
        }
        Some((error, norm))
    };
    let elements =
        sites.of_elements[of_sites].par_chunks(count).zip(samples.numbers[of_samples].par_chunks(each));
    elements.with_min_len(RUN).map_init(|| vec![0.0; count * entries], element).collect()
}
