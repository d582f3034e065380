//! What every loop works on: the model, its assembled system, and the ranks that share them.

pub(crate) mod host;
pub(crate) mod means;
pub(crate) mod ranks;
pub(crate) mod row_sums;
pub(crate) mod shared;
pub(crate) mod sharing;
pub(crate) mod timings;
mod warnings;

use oomph_assembly::Model;
use oomph_assembly::unstable::{Assembled, Condition, Engine, ModelParts};
use oomph_data::unstable::{Slot, Slots};
use oomph_data::{Clock, NodeId, Store, ValueId};
use oomph_kernel::GeneralisedBlock;
use oomph_linalg::System;
use oomph_linalg::unstable::{Residual, Sharing};
use oomph_mesh::unstable::{MeshParts, NodalValue};
use oomph_mesh::{Mesh, MeshView};

use self::ranks::Ranks;
use self::row_sums::row_sums;
use self::sharing::Shares;
use self::timings::Timings;
use self::warnings::Warnings;
use crate::error::ProblemError;

/// Meshes are named by their indices here, since the front has checked the user's handles.
#[derive(Default)]
pub(crate) struct Context {
    pub model: Model,
    pub engine: Engine,
    pub ranks: Ranks,
    pub shares: Shares,
    /// For each fixed mean, the sum of its field's residuals in the last fill, which the multiplier takes up.
    pub imbalances: Vec<f64>,
    /// Those that the engine does not keep.
    pub timings: Timings,
    pub warnings: Warnings,
}

impl Context {
    #[inline]
    pub fn store(&self) -> &Store {
        self.model.store()
    }

    #[inline]
    pub fn store_mut(&mut self) -> &mut Store {
        self.model.store_mut()
    }

    #[inline]
    pub fn slots(&self) -> &Slots {
        self.store().slots()
    }

    #[inline]
    pub fn slots_mut(&mut self) -> &mut Slots {
        self.store_mut().slots_mut()
    }

    pub fn clock(&self) -> &Clock {
        self.store().clock()
    }

    pub fn time(&self) -> f64 {
        self.clock().time()
    }

    /// Whether a run in time has started.
    pub fn is_running(&self) -> bool {
        !self.clock().steps().is_empty()
    }

    pub fn meshes(&self) -> &[Mesh] {
        self.model.meshes()
    }

    pub fn mesh(&self, index: usize) -> &Mesh {
        &self.meshes()[index]
    }

    pub fn view(&self, index: usize) -> MeshView<'_> {
        self.mesh(index).view(self.store())
    }

    pub fn set_ranks(&mut self, ranks: Ranks) {
        self.engine.share = ranks.0.is_some().then(|| [ranks.rank(), ranks.count()]);
        self.ranks = ranks;
    }

    /// The system as it was last filled.
    pub fn current(&self) -> Result<&Assembled, ProblemError> {
        self.engine.current().ok_or_else(unassembled)
    }

    pub fn unknown_values(&self) -> Result<Vec<f64>, ProblemError> {
        Ok(self.values_at(&self.current()?.numbering.slots))
    }

    /// The slots that a step moves: the unknowns, and then the values that fixed means hold.
    pub fn moved_slots(&self) -> Result<Vec<Slot>, ProblemError> {
        let assembled = self.current()?;
        Ok(assembled
            .numbering
            .slots
            .iter()
            .copied()
            .chain(assembled.means.iter().map(|mean| mean.slot))
            .collect())
    }

    pub fn values_at(&self, slots: &[Slot]) -> Vec<f64> {
        let values = self.slots().level(0);
        slots.iter().map(|slot| values[slot.index()]).collect()
    }

    /// Moves such slots from a `start` by the negative of a share of a step in the unknowns.
    pub fn step_from(
        &mut self,
        (slots, start): (&[Slot], &[f64]),
        step: &[f64],
        share: f64,
    ) -> Result<(), ProblemError> {
        let steps = step.iter().chain(std::iter::repeat(&0.0));
        self.set_slots(slots, start.iter().zip(steps).map(|(x, step)| x - share * step))
    }

    /// For each row, the sum of the sizes of the Jacobian's entries times the unknowns.
    pub fn terms(&self) -> Result<Vec<f64>, ProblemError> {
        let values = self.unknown_values()?;
        Ok(row_sums(self.current()?, self.sharing(), |column| [values[column].abs()])?.into_flattened())
    }

    /// The values that a condition holds, and at what.
    pub fn values_of(&self, condition: &Condition) -> Result<Vec<(Slot, f64)>, ProblemError> {
        Ok(condition.values(self.store(), self.meshes())?)
    }

    pub fn slots_of(&self, values: Vec<ValueId>) -> Result<Vec<Slot>, ProblemError> {
        Ok(values.into_iter().map(|id| self.slots().slot(id)).collect::<Result<_, _>>()?)
    }

    /// The slots of a component at every node. Fails if it is not nodal.
    pub fn nodal_slots(&self, mesh: usize, component: usize) -> Result<Vec<Slot>, ProblemError> {
        Ok(NodalValue::all(self.view(mesh), component)?.iter().map(NodalValue::slot).collect())
    }

    /// The slots of a mesh's coordinates, of all kinds.
    pub fn position_slots(&self, mesh: usize) -> Vec<Slot> {
        let count = self.mesh(mesh).layout().node().coordinates();
        let of_node = |&node: &NodeId| (0..count).map(move |k| self.store().first_slot(node).offset(k));
        self.mesh(mesh).nodes().iter().flat_map(of_node).collect()
    }

    /// The slots of no mesh, in the order of their creation.
    pub fn loose_slots(&self) -> Vec<Slot> {
        let mut in_mesh = vec![false; self.slots().len()];
        for mesh in self.meshes() {
            mesh.discrete().slots(self.store()).for_each(|slot| in_mesh[slot.index()] = true);
        }
        let mut loose: Vec<_> = self.slots().iter().filter(|slot| !in_mesh[slot.index()]).collect();
        self.slots().sort_by_age(&mut loose);
        loose
    }

    pub fn put_all_at_rest(&mut self) {
        let slots: Vec<_> = self.slots().iter().collect();
        slots.into_iter().for_each(|slot| self.slots_mut().put_at_rest(slot));
    }

    /// The highest time derivative that any equations read.
    pub fn time_order(&self) -> Result<usize, ProblemError> {
        let mut highest = GeneralisedBlock::new(self.store(), self.model.elements())?.time_order();
        for mesh in self.meshes() {
            highest = mesh.discrete().time_orders()?.into_iter().fold(highest, usize::max);
        }
        Ok(highest)
    }
}

/// The negative of the whole Jacobian times `x`, and the sizes of that product's terms.
pub(crate) fn product(assembled: &Assembled, sharing: &Sharing, x: &[f64]) -> Result<Residual, ProblemError> {
    Ok(System::new(assembled.matrix()?)?.with_sharing(sharing).residual(&vec![0.0; x.len()], x)?)
}

fn unassembled() -> ProblemError {
    ProblemError::Invalid("the system has not been assembled".into())
}
