//! What the equations of a fixed mean need from the elements.
//!
//! One value of such a field is held, which keeps the matrix regular and sparse. Its residual, row and column are
//! found here from the few elements that have it, together with the integral of each basis function.

use oomph_data::unstable::{Slot, Slots};
use oomph_element::{Equations, Integrand, Point, Scalar};
use oomph_kernel::{AnyEquations, Block, Weighting};
use oomph_mesh::Mesh;
use oomph_mesh::unstable::MeshParts;

use crate::error::AssemblyError;
use crate::numbering::Numbering;

/// The terms of one fixed mean. On ranks they are this one's, until they are added up.
#[derive(Clone, Debug, Default)]
pub struct MeanTerms {
    /// The value that is held.
    pub slot: Slot,
    /// The unknowns that a constant adds to.
    pub constant: Vec<u32>,
    /// The integral of each unknown's basis function, and of the held value's.
    pub weights: Vec<f64>,
    /// The latter.
    pub held_weight: f64,
    /// The held value's residual.
    pub residual: f64,
    /// Its entries in the matrix that was last filled, by unknown. One may be listed more than once.
    pub row: Vec<(u32, f64)>,
    /// Those of its column.
    pub column: Vec<(u32, f64)>,
    /// Its row's entry in the column of each mean's held value.
    pub corner: Vec<f64>,
    /// The block and index of each element that has the held value.
    pub(super) elements: Vec<[usize; 2]>,
    /// A fingerprint of where the nodes were when the weights were found.
    pub(super) geometry: Option<u64>,
}

/// ∫ v for one component.
struct Measure(usize);

impl<const D: usize> Equations<D> for Measure {
    fn integrand<S: Scalar>(&self, _: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(self.0, S::from(1.0));
    }
}

/// That form, on the components as a mesh stores them.
pub(super) fn measure(mesh: &Mesh, component: usize) -> AnyEquations {
    match mesh.dimension() {
        1 => AnyEquations::new::<1>(Measure(component)),
        2 => AnyEquations::new::<2>(Measure(component)),
        _ => AnyEquations::new::<3>(Measure(component)),
    }
}

/// Tells one place of a mesh's nodes from another.
pub(super) fn geometry_print(mesh: &Mesh, store: &oomph_data::Store) -> u64 {
    let (values, offset) = (store.slots().level(0), mesh.layout().geometry_offset());
    let of_node = |&node| &values[store.first_slot(node).index() + offset..][..mesh.dimension()];
    mesh.nodes()
        .iter()
        .flat_map(of_node)
        .fold(0, |print: u64, x| print.rotate_left(7).wrapping_add(x.to_bits()))
}

/// How much of a value follows a `held` one.
fn share_in(table: &Slots, slot: Slot, held: Slot) -> f64 {
    let mut share = 0.0;
    table.expand(slot, 1.0, &mut |master, weight| share += weight * f64::from(master == held));
    share
}

impl MeanTerms {
    /// Finds the elements of some blocks that have the held value.
    pub(super) fn find_elements(&mut self, table: &Slots, blocks: &[&dyn Block]) {
        let mut slots = Vec::new();
        for (number, block) in blocks.iter().enumerate() {
            for element in 0..block.element_count() {
                slots.clear();
                block.slots(element, &mut slots);
                if slots.iter().any(|&slot| share_in(table, slot, self.slot) != 0.0) {
                    self.elements.push([number, element]);
                }
            }
        }
    }

    /// Finds the held value's residual in some blocks. With a weighting it also finds its row and column, and its
    /// entries in the columns of the values that `all` the means hold.
    pub(super) fn fill(
        &mut self,
        (table, numbering): (&Slots, &Numbering),
        blocks: &[Option<&dyn Block>],
        weighting: Option<Weighting>,
        all: &[Slot],
    ) -> Result<(), AssemblyError> {
        self.residual = 0.0;
        if weighting.is_some() {
            (self.row, self.column, self.corner) = (Vec::new(), Vec::new(), vec![0.0; all.len()]);
        }
        let (mut workers, mut slots): (Vec<_>, _) = (blocks.iter().map(|_| None).collect(), Vec::new());
        for &[number, element] in &self.elements {
            let Some(block) = blocks[number] else { continue };
            slots.clear();
            block.slots(element, &mut slots);
            let found = workers[number]
                .get_or_insert_with(|| block.worker())
                .evaluate(element..element + 1, weighting)?;
            let entry =
                |row: usize, column: usize| found.jacobian[(row * slots.len() + column) * block.lanes()];
            let shares = slots.iter().map(|&slot| share_in(table, slot, self.slot)).enumerate();
            for (held, share) in shares.filter(|local| local.1 != 0.0) {
                self.residual += share * found.residuals[held * block.lanes()];
                if weighting.is_none() {
                    continue;
                }
                for (local, unknown, [slope, weight]) in
                    numbering.terms(numbering.blocks[number].start + element)
                {
                    self.row.push((unknown, share * entry(held, local) * slope));
                    self.column.push((unknown, weight * entry(local, held) * share));
                }
                for (corner, &other) in self.corner.iter_mut().zip(all) {
                    let entries = slots
                        .iter()
                        .enumerate()
                        .map(|(local, &slot)| entry(held, local) * share_in(table, slot, other));
                    *corner += share * entries.sum::<f64>();
                }
            }
        }
        Ok(())
    }
}
