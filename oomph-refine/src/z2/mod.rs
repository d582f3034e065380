//! The Zienkiewicz-Zhu error estimator.

mod compare;
mod noise;
mod patch_fit;
mod recover;
mod seams;
mod sites;
mod spans;

use oomph_element::Shape;
use oomph_kernel::{FluxSampler, LANES};
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{MeshError, MeshView};

use rustc_hash::FxHashMap;

use self::compare::Squares;
use self::sites::Sites;
use crate::hooks::ErrorEstimator;

/// The elements or patches in one task.
const RUN: usize = 16 * LANES;

/// A flux whose error is above this share of its smooth part changes sign within each element.
const ROUGH: f64 = 0.7;

/// Estimates errors by comparing the equations' flux with a smoothed one.
///
/// 1. Each corner node, hanging or not, has a patch: the elements that have it among their nodes.
/// 2. On each patch of two or more, a complete polynomial of the elements' degree is fitted to the
///    flux, by least squares weighted with the mesh's rule.
/// 3. The recovered flux at a node is the mean of the fits of all patches that reach it.
/// 4. An element's error is the L2 norm on it of recovered minus computed flux, over the L2 norm
///    of the recovered flux on the whole mesh.
///
/// Each field counts on its own scale, and an element has the largest of its fields' errors. A multiplier, such as a
/// pressure, does not count. Patches and nodes are split where a material's coefficient jumps, and a material whose flux
/// is smaller than the rest counts on its own scale too. The two sides of a periodic seam share their fits.
///
/// An element in no patch has error 1.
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
        let (mesh, (noise, are_slight), sites) =
            (view.mesh(), noise::of_components(view)?, Sites::new(view)?);
        let blocks = || mesh.discrete().all_cells(view.store());
        let sampler = |(cells, rule)| {
            FluxSampler::new(cells, rule, mesh.discrete().equations(), mesh.instruction_set())
        };
        let samplers = blocks().map(sampler).collect::<Result<Vec<_>, _>>()?;
        let (mut recovered, mut squares) = (recover::recover(view, &sites, &samplers)?, Vec::new());
        seams::join(view, &sites, &samplers[0], &mut recovered);
        let (numbers, fields): (Vec<_>, Vec<_>) = entries_by_field(view, &samplers[0]).into_iter().unzip();
        if fields.is_empty() {
            return Ok(vec![0.0; mesh.element_count()]);
        }
        for (block, (sampler, (_, rule))) in samplers.into_iter().zip(blocks()).enumerate() {
            let sites = &sites.of_elements[sites.spans.of_block(block)];
            squares.extend(compare::compare(
                mesh,
                (sampler.with_noise(noise.clone()), rule),
                sites,
                &recovered,
                &fields,
            )?);
        }
        let (materials, mut errors) = (sites.materials(view), vec![0.0; mesh.element_count()]);
        for (field, number) in numbers.into_iter().enumerate() {
            let of_field = || squares[field..].iter().step_by(fields.len());
            let whole = total(of_field().flatten());
            // Where other terms balance, as a pressure does a weight, a field may be nothing but their error of
            // discretisation. It has no smooth part, and would have the same relative error on every mesh.
            if are_slight[number] && whole.error > ROUGH * ROUGH * whole.flux {
                continue;
            }
            let mut of_materials = FxHashMap::default();
            for (squares, material) in
                of_field().zip(&materials).filter(|_| sites.count > view.store().node_bound())
            {
                let sum = of_materials.entry(material).or_insert(Squares::default());
                *sum = total([*sum].iter().chain(squares));
            }
            for ((error, squares), material) in errors.iter_mut().zip(of_field()).zip(&materials) {
                let own =
                    of_materials.get(material).map_or(whole.flux, |sum| sum.flux * whole.volume / sum.volume);
                let norm = self
                    .reference
                    .unwrap_or_else(|| if own > 0.0 { own.min(whole.flux) } else { whole.flux }.sqrt());
                let relative =
                    |own: Squares| if own.error <= own.noise { 0.0 } else { own.error.sqrt() / norm };
                *error = f64::max(*error, squares.map_or(1.0, relative));
            }
        }
        Ok(errors)
    }
}

fn total<'a>(all: impl Iterator<Item = &'a Squares>) -> Squares {
    all.fold(Squares::default(), |sum, own| Squares {
        error: sum.error + own.error,
        flux: sum.flux + own.flux,
        noise: sum.noise + own.noise,
        volume: sum.volume + own.volume,
    })
}

/// The number of each field that has a flux, and its entries in that.
fn entries_by_field(view: MeshView, sampler: &FluxSampler) -> Vec<(usize, std::ops::Range<usize>)> {
    let before = |component: usize| {
        (0..sampler.entries()).filter(|&entry| sampler.place_of(entry).0 < component).count()
    };
    let spaces = view
        .mesh()
        .layout()
        .spaces()
        .iter()
        .map(|space| before(space.components().start)..before(space.components().end));
    spaces.enumerate().filter(|field| !field.1.is_empty()).collect()
}

/// The shape that interpolates between an element's nodes from values alone.
fn nodal(shape: Shape) -> Shape {
    if shape.kinds() > 1 { shape.linear() } else { shape }
}
