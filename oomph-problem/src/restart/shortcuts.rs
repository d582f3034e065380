//! What one step passes to the next, as a file has it.

use std::sync::Arc;

use super::format::{KeptJacobian, Shortcuts};
use crate::newton::kept::{Carried, Jacobian, Kept};
use crate::newton::trend::Trend;

pub(super) fn save(Carried { kept, trend }: &Carried) -> Shortcuts<'_> {
    Shortcuts {
        jacobian: kept.as_ref().map(|Kept { jacobian, solves, substitutions }| KeptJacobian {
            pattern: jacobian.pattern,
            entries: jacobian.entries[..].into(),
            is_definite: jacobian.is_definite,
            solves: *solves,
            substitutions: *substitutions,
        }),
        trend: trend.as_ref().map(|trend| (trend.step, trend.differences[..].into())),
    }
}

pub(super) fn load(Shortcuts { jacobian, trend }: Shortcuts) -> Carried {
    Carried {
        kept: jacobian.map(|KeptJacobian { pattern, entries, is_definite, solves, substitutions }| Kept {
            jacobian: Arc::new(Jacobian { pattern, entries: entries.into_owned(), is_definite }),
            solves,
            substitutions,
        }),
        trend: trend
            .map(|(step, differences)| Arc::new(Trend { step, differences: differences.into_owned() })),
    }
}
