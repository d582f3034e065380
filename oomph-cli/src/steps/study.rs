//! Reading the steps `eigen`, `continue`, `track` and `sensitivity`, and goals.

use oomph_analysis::{Critical, Modes};
use oomph_data::ValueId;

use super::plan::{Planner, Stage};
use crate::results::quantities::Entry;
use crate::text::item::{Item, Table};

pub(super) const EIGEN_KEYS: [&str; 4] = ["do", "set", "count", "near"];
pub(super) const TRACK_KEYS: [&str; 4] = ["do", "set", "parameter", "to"];
pub(super) const CONTINUE_KEYS: [&str; 7] =
    ["checkpoint", "parameter", "to", "stop_at", "count", "near", "switch"];
const KINDS: [(&str, Critical); 3] =
    [("fold", Critical::Fold), ("bifurcation", Critical::Bifurcation), ("hopf", Critical::Hopf)];

/// A parameter, and the value that it goes to.
#[derive(Clone, Copy)]
pub(crate) struct Way {
    pub parameter: ValueId,
    pub to: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum Study {
    Eigen(Modes),
    Continue { way: Way, stop_at: Option<Critical>, watched: Option<Modes>, switches: bool },
    Track(Way),
    Sensitivity(Entry),
}

impl Planner<'_> {
    /// Fails, at an item that asks for modes, unless the equations can have any.
    fn check_rates(&self, item: Item) -> Option<()> {
        if self.order > 0 { Some(()) } else { item.fail("modes need a `dt` or `dtt` in the equations") }
    }

    fn modes(&mut self, table: &Table, default: usize) -> Option<Modes> {
        let modes = Modes::new(table.get("count").map_or(Some(default), |item| self.numbers.count(item, 1))?);
        let Some(near) = table.get("near") else { return Some(modes) };
        match self.numbers.reals(near)?[..] {
            [growth_rate] => Some(modes.near(growth_rate, 0.0)),
            [growth_rate, frequency] => Some(modes.near(growth_rate, frequency)),
            _ => near.fail("`near` is a growth rate, or that and a frequency, as in `[0, 12]`"),
        }
    }

    fn way(&mut self, table: &Table) -> Option<Way> {
        let (name, to) = (table.need("parameter"), table.need("to"));
        let way = Way { parameter: self.parameter(name?, name?.text()?)?, to: self.numbers.real(to?)? };
        self.numbers.set(way.parameter, way.to);
        Some(way)
    }

    /// What a solve adapts for, and the tolerance.
    pub(super) fn goal(&mut self, table: &Table) -> Option<(Entry, f64)> {
        let Some(goal) = table.get("goal") else {
            return table
                .get("tolerance")?
                .fail("a solve's `tolerance` needs `goal`, the report that it is for");
        };
        for limit in ["max_error", "min_error"].into_iter().filter_map(|key| table.get(key)) {
            limit.reject("with a `goal`, the limit on the error is `tolerance`");
        }
        goal.accept(self.model.view().mesh().check_local_refinement())?;
        let tolerance = match table.get("tolerance") {
            Some(item) if table.get("adapt").is_none() => {
                item.fail("`tolerance` needs `adapt`, the most rounds of adaptation")
            }
            Some(item) => self.numbers.positive(item),
            None => Some(0.0),
        };
        Some((self.quantities.entry(goal)?, tolerance?))
    }

    /// The step that an `action` names.
    pub(super) fn study(&mut self, action: Item, table: &Table) -> Option<Study> {
        match action.text()? {
            "eigen" => self.check_rates(action).and(self.modes(table, 6)).map(Study::Eigen),
            "sensitivity" if self.model.parameters.is_empty() => {
                action.fail("there are no [parameters] to differentiate by")
            }
            "sensitivity" => self.quantities.entry(table.need("of")?).map(Study::Sensitivity),
            "track" => self.way(table).map(Study::Track),
            _ => {
                let stop = table.get("stop_at");
                let stop_at = stop.map_or(Some(None), |item| item.choice(&KINDS).map(Some))?;
                let asks = table
                    .get("count")
                    .or(table.get("near"))
                    .or(stop.filter(|_| stop_at != Some(Critical::Fold)));
                let watched = asks
                    .map_or(Some(None), |item| self.check_rates(item).and(self.modes(table, 6)).map(Some))?;
                let switches = table.get("switch").map_or(Some(false), |item| item.switch())?;
                Some(Study::Continue { way: self.way(table)?, stop_at, watched, switches })
            }
        }
    }
}

/// What is wrong with a step that needs a critical point from those before it, if anything.
pub(super) fn objection(stage: &Stage, earlier: &[Stage]) -> Option<&'static str> {
    let is_kept =
        |own: &&Stage| own.set.is_empty() && matches!(own.study, Some(Study::Track(_) | Study::Eigen(_)));
    let found = match earlier.iter().rfind(|own| !is_kept(own)).and_then(|own| own.study) {
        Some(Study::Continue { way, stop_at, .. }) if stage.set.is_empty() => {
            stop_at.map(|kind| (way.parameter, kind))
        }
        _ => None,
    };
    match stage.study? {
        Study::Track(way) if found.is_none_or(|found| found.0 == way.parameter) => Some(
            "`track` comes after a `continue` that has `stop_at`, in another parameter and with no `set` between",
        ),
        Study::Continue { way, switches: true, .. }
            if found != Some((way.parameter, Critical::Bifurcation)) =>
        {
            Some(
                "`switch` comes after a `continue` in the same parameter that stops at a bifurcation, with no `set` between",
            )
        }
        _ => None,
    }
}
