//! The times at which a problem's data switch, for steps to end on.

use std::sync::Arc;

use oomph_assembly::unstable::{ModelParts, coefficients};
use oomph_element::Coefficient;
use oomph_element::unstable::Sampling;
use oomph_mesh::unstable::MeshParts;

use super::state::Stepping;
use crate::context::Context;
use crate::error::ProblemError;

/// A problem's formulas, with the revisions of its meshes and the number of its conditions when they were listed.
pub(super) type Formulas = (Vec<u64>, Arc<[Coefficient]>);

impl Stepping {
    /// Notes that the equations may have changed.
    pub fn forget_switches(&mut self) {
        self.formulas = None;
    }

    /// The last time before the first switch within an interval, if there is one.
    pub fn next_switch(&mut self, cx: &Context, interval: [f64; 2]) -> Result<Option<f64>, ProblemError> {
        if interval[0] >= interval[1] || interval.iter().any(|time| !time.is_finite()) {
            return Ok(None);
        }
        let revisions = cx.meshes().iter().map(|mesh| mesh.discrete().revision());
        let revisions: Vec<_> = revisions.chain([cx.model.conditions().len() as u64]).collect();
        let formulas = match self.formulas.take().filter(|known| known.0 == revisions) {
            Some(known) => known.1,
            None => {
                let all = coefficients(&cx.model)?;
                all.iter()
                    .flat_map(Sampling::definitions)
                    .filter(|found| found.formula().is_some())
                    .cloned()
                    .collect()
            }
        };
        let of_formulas =
            formulas.iter().filter_map(|found| found.formula()?.next_switch(interval, cx.store()));
        let given = self
            .switch_times
            .iter()
            .map(|time| time.next_down())
            .filter(|time| (interval[0]..interval[1]).contains(time));
        let first = of_formulas.chain(given).reduce(f64::min);
        self.formulas = Some((revisions, formulas));
        Ok(first)
    }
}
