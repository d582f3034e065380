//! The recovered flux against the computed one.

use std::ops::Range;

use oomph_element::Quadrature;
use oomph_element::unstable::Dispatch;
use oomph_kernel::{FluxSampler, LANES, Lanes};
use oomph_machine::threads;
use oomph_mesh::{Mesh, MeshError};

use super::nodal;

/// The squares of three L2 norms on an element.
#[derive(Clone, Copy, Default)]
pub(super) struct Squares {
    pub error: f64,
    /// That of the recovered flux.
    pub flux: f64,
    /// That of the computed one's rounding error.
    pub noise: f64,
    /// The element's volume.
    pub volume: f64,
}

/// The element's volume, and the integrals of the squares of the error and of the recovered flux in some `entries`.
/// The recovered flux `at_nodes` is entry by entry.
#[inline(always)]
fn integrate(
    sampler: &FluxSampler,
    table: &[f64],
    (at_nodes, count): (&[Lanes], usize),
    entries: &Range<usize>,
) -> [Lanes; 3] {
    let [mut volume, mut error, mut flux] = [Lanes::ZERO; 3];
    for (point, (&weight, functions)) in
        sampler.points().weights().iter().zip(table.chunks_exact(count)).enumerate()
    {
        volume += weight;
        for (entry, at_nodes) in entries.clone().zip(at_nodes[entries.start * count..].chunks_exact(count)) {
            let mut recovered = Lanes::ZERO;
            for (&value, &function) in at_nodes.iter().zip(functions) {
                recovered += value * function;
            }
            let miss = recovered - *sampler.flux(point, entry);
            error += weight * miss * miss;
            flux += weight * recovered * recovered;
        }
    }
    [volume, error, flux]
}

/// For each element of a block, with these `sites`, and the entries of each of some `fields`. There are none for an
/// element that the patches do not cover.
pub(super) fn compare(
    mesh: &Mesh,
    (sampler, rule): (FluxSampler, &Quadrature),
    sites: &[u32],
    sums: &[f64],
    fields: &[Range<usize>],
) -> Result<Vec<Option<Squares>>, MeshError> {
    let (shape, entries) = (nodal(sampler.points().cells().layout().shape()), sampler.entries());
    let table: Vec<_> = rule.iter().flat_map(|(s, _)| shape.functions(s).values().to_vec()).collect();
    let count = shape.node_count();
    let fill = |(sampler, at_nodes): &mut (FluxSampler, Vec<Lanes>),
                (batch, all): (usize, &mut [Option<Squares>])| {
        let (start, mut is_covered) = (batch * LANES, [true; LANES]);
        for (lane, own) in sites[start * count..].chunks_exact(count).take(LANES).enumerate() {
            for (local, &site) in own.iter().enumerate() {
                let sum = &sums[site as usize * (1 + entries)..][..1 + entries];
                is_covered[lane] &= sum[0] > 0.0;
                let share = sum[0].recip();
                (0..entries).for_each(|entry| at_nodes[entry * count + local][lane] = sum[1 + entry] * share);
            }
        }
        sampler.load(start..start + all.len() / fields.len())?;
        for (field, entries) in fields.iter().enumerate() {
            let ([volume, error, flux], noise) = mesh.instruction_set().run(
                #[inline(always)]
                || (integrate(sampler, &table, (at_nodes, count), entries), sampler.noise(entries.clone())),
            );
            for (lane, own) in all[field..].iter_mut().step_by(fields.len()).enumerate() {
                *own = is_covered[lane].then(|| Squares {
                    error: error[lane],
                    flux: flux[lane],
                    noise: noise[lane],
                    volume: volume[lane],
                });
            }
        }
        Ok(())
    };
    let mut all = vec![None; sites.len() / count * fields.len()];
    let batches = all.chunks_mut(LANES * fields.len()).enumerate();
    let results: Vec<Result<(), MeshError>> =
        threads::map_with(batches, || (sampler.clone(), vec![Lanes::ZERO; count * entries]), fill);
    results.into_iter().collect::<Result<(), _>>().map(|()| all)
}
