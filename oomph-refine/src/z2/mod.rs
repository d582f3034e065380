//! The Zienkiewicz-Zhu error estimator.

mod compare;
mod noise;
mod patch_fit;
mod recover;
mod sites;
mod spans;

use oomph_element::Shape;
use oomph_kernel::{FluxSampler, LANES};
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{MeshError, MeshView};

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
        let (mesh, noise, sites) = (view.mesh(), noise::of_components(view)?, Sites::new(view)?);
        let blocks = || mesh.discrete().all_cells(view.store());
        let sampler = |(cells, rule)| {
            FluxSampler::new(cells, rule, mesh.discrete().equations(), mesh.instruction_set())
        };
        let samplers = blocks().map(sampler).collect::<Result<Vec<_>, _>>()?;
        let (recovered, mut squares) = (recover::recover(view, &sites, &samplers)?, Vec::new());
        for (block, (sampler, (_, rule))) in samplers.into_iter().zip(blocks()).enumerate() {
            let sites = &sites.of_elements[sites.spans.of_block(block)];
            squares.extend(compare::compare(
                mesh,
                (sampler.with_noise(noise.clone()), rule),
                sites,
                &recovered,
            )?);
        }
        let norm = self
            .reference
            .unwrap_or_else(|| squares.iter().flatten().map(|own| own.flux).sum::<f64>().sqrt());
        let error =
            |own: compare::Squares| if own.error <= own.noise { 0.0 } else { own.error.sqrt() / norm };
        Ok(squares.into_iter().map(|own| own.map_or(1.0, error)).collect())
    }
}

/// The shape that interpolates between an element's nodes from values alone.
fn nodal(shape: Shape) -> Shape {
    if shape.kinds() > 1 { shape.linear() } else { shape }
}
