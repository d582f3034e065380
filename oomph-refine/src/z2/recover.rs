//! The smoothed flux at the sites.
//!
//! The elements are sampled a wave at a time. Each patch is fitted once it is complete, and each element's samples go with
//! its last patch. So only those along a front are held.

use std::ops::Range;

use oomph_kernel::{FluxSampler, LANES, Lanes};
use oomph_machine::threads;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{ElementView, MeshError, MeshView};

use super::RUN;
use super::patch_fit::{Fitter, Samples};
use super::sites::Sites;

/// The elements in a wave.
const WAVE: usize = 64 * RUN;

/// The elements of each patch of two or more, as ranges of one list. They are in the order of their last elements.
fn patches(view: MeshView, sites: &Sites) -> (Vec<Range<usize>>, Vec<u32>) {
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
    ends.sort_by_cached_key(|patch| elements[patch.end - 1]);
    (ends, elements)
}

fn positions(view: MeshView, sites: &Sites) -> Vec<[f64; 3]> {
    let (mesh, store) = (view.mesh(), view.store());
    let (mut all, mut is_known) = (vec![[0.0; 3]; sites.count], vec![false; sites.count]);
    let nodes = mesh.topology().blocks().iter().flat_map(|block| block.nodes());
    for (&site, &node) in sites.of_elements.iter().zip(nodes) {
        if !std::mem::replace(&mut is_known[site as usize], true) {
            let first = store.first_slot(node).offset(mesh.layout().geometry_offset());
            (0..mesh.dimension())
                .for_each(|axis| all[site as usize][axis] = store.slots().read(0, first.offset(axis)));
        }
    }
    all
}

/// Samples the elements of a block from the `first` on.
fn sample(
    sampler: &FluxSampler,
    dimension: usize,
    first: usize,
    samples: &mut [Samples],
) -> Result<(), MeshError> {
    let fill = |(sampler, columns): &mut (FluxSampler, Vec<Lanes>),
                (batch, samples): (usize, &mut [Samples])| {
        let start = first + batch * LANES;
        sampler.load(start..start + samples.len())?;
        columns.clear();
        for (point, &weight) in sampler.points().weights().iter().enumerate() {
            columns.push(weight);
            columns.extend((0..dimension).map(|axis| sampler.points().position(point, axis)));
            columns.extend((0..sampler.entries()).map(|entry| sampler.flux(point, entry)));
        }
        for (lane, own) in samples.iter_mut().enumerate().take(LANES) {
            *own = columns.iter().map(|column| column[lane]).collect();
        }
        Ok(())
    };
    let batches = samples.chunks_mut(LANES).enumerate();
    let results: Vec<Result<(), MeshError>> =
        threads::map_with(batches, || (sampler.clone(), Vec::new()), fill);
    results.into_iter().collect()
}

/// Adds the sites of a patch to a list, each once. `is_listed` is all false before and after.
fn list_sites(patch: &[u32], sites: &Sites, is_listed: &mut [bool], all: &mut Vec<u32>) {
    let (start, mut end) = (all.len(), all.len());
    for own in patch.iter().map(|&element| sites.of(element as usize)) {
        all.resize(all.len().max(end + own.len()), 0);
        for &site in own {
            // Whether a site is new cannot be predicted, so there is no branch on it.
            all[end] = site;
            end += usize::from(!std::mem::replace(&mut is_listed[site as usize], true));
        }
    }
    all.truncate(end);
    all[start..].iter().for_each(|&site| is_listed[site as usize] = false);
}

/// For each site, the number of fits that reach it and then their sum. There is a sampler for each block.
pub(super) fn recover(
    view: MeshView,
    sites: &Sites,
    samplers: &[FluxSampler],
) -> Result<Vec<f64>, MeshError> {
    let (mesh, entries) = (view.mesh(), samplers[0].entries());
    let ((mut patches, elements), positions) =
        threads::join(|| patches(view, sites), || positions(view, sites));
    let mut uses = vec![0u32; mesh.element_count()];
    patches
        .iter()
        .flat_map(|patch| &elements[patch.clone()])
        .for_each(|&element| uses[element as usize] += 1);
    let (mut samples, mut sums) =
        (vec![Samples::default(); uses.len()], vec![0.0; sites.count * (1 + entries)]);
    let mut waiting = &mut patches[..];
    for (sampler, block) in samplers.iter().zip(mesh.topology().blocks()) {
        for start in block.elements().step_by(WAVE) {
            let end = block.elements().end.min(start + WAVE);
            sample(sampler, mesh.dimension(), start - block.elements().start, &mut samples[start..end])?;
            let ready;
            (ready, waiting) =
                waiting.split_at_mut(waiting.partition_point(|own| (elements[own.end - 1] as usize) < end));
            // A batch takes as long as its largest patch.
            ready.chunks_mut(4 * RUN).for_each(|near| near.sort_by_key(|patch| patch.len()));
            let fit = |(fitter, is_listed): &mut (Fitter, Vec<bool>), run: &[Range<usize>]| {
                let (mut reached, mut values) = (Vec::new(), Vec::new());
                for batch in run.chunks(LANES) {
                    let members: Vec<_> = batch.iter().map(|patch| &elements[patch.clone()]).collect();
                    let mut ends = vec![reached.len()];
                    for patch in &members {
                        list_sites(patch, sites, is_listed, &mut reached);
                        ends.push(reached.len());
                    }
                    let own: Vec<_> = ends.windows(2).map(|ends| &reached[ends[0]..ends[1]]).collect();
                    fitter.fit_and_evaluate((&members, &samples), (&own, &positions), &mut values);
                }
                (reached, values)
            };
            let fitter = || (Fitter::new(mesh, entries), vec![false; sites.count]);
            for (reached, values) in threads::map_with(ready.chunks(RUN), fitter, fit) {
                for (site, flux) in reached.into_iter().zip(values.chunks_exact(entries.max(1))) {
                    let sum = &mut sums[site as usize * (1 + entries)..][..1 + entries];
                    sum[0] += 1.0;
                    sum[1..].iter_mut().zip(flux).for_each(|(sum, flux)| *sum += flux);
                }
            }
            for element in ready.iter().flat_map(|patch| &elements[patch.clone()]).map(|&own| own as usize) {
                uses[element] -= 1;
                if uses[element] == 0 {
                    samples[element] = Samples::default();
                }
            }
        }
    }
    Ok(sums)
}
