//! Reading the steps `eigen`, `continue`, `track` and `sensitivity`, and goals.

use oomph_analysis::{Critical, Modes};
use oomph_data::ValueId;

use super::plan::{Planner, Stage};
use crate::results::quantities::Entry;
use crate::text::item::{Item, Table, all};

pub(super) const EIGEN_KEYS: [&str; 2] = ["count", "near"];
pub(super) const TRACK_KEYS: [&str; 2] = ["parameter", "to"];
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

impl Planner<'_, '_> {
    /// The places of the parameters that a sensitivity is `by`; by default, all.
    pub(super) fn differentiated_by(&self, action: Item, table: &Table) -> Option<Vec<usize>> {
        let parameters = &self.model.parameters;
        let place = |(item, name): (Item, &str)| {
            if self.model.sizes.has_used(name) {
                return item.fail(format!(
                    "`{name}` shapes the mesh, so there is no derivative by it; list the others as `by`"
                ));
            }
            let id = self.parameter(item, name)?;
            parameters.iter().position(|own| own.id == id)
        };
        match table.get("by") {
            Some(list) if list.list().is_empty() => list.fail("this list is empty"),
            Some(list) => all(list.list().into_iter().map(|item| place((item, item.text()?)))),
            None => all(parameters.iter().map(|own| place((action, &own.name)))),
        }
    }

    /// The number of a report that an item names, which must have one without a mode.
    fn steady_entry(&self, item: Item) -> Option<Entry> {
        let entry = self.quantities.entry(item)?;
        if self.quantities.needs_mode(&self.quantities.reports[entry.report]) {
            return item.fail("this report reads a mode, and this step has none");
        }
        Some(entry)
    }
    /// Fails, at an item that asks for modes, unless the equations can have any.
    fn check_rates(&self, item: Item) -> Option<()> {
        if self.rates.order > 0 { Some(()) } else { item.fail("modes need a `dt` or `dtt` in the equations") }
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
        Some((self.steady_entry(goal)?, tolerance?))
    }

    /// The step that an `action` names.
    pub(super) fn study(&mut self, action: Item, table: &Table) -> Option<Study> {
        match action.text()? {
            "eigen" => self.check_rates(action).and(self.modes(table, 6)).map(Study::Eigen),
            "sensitivity" if self.model.parameters.is_empty() => {
                action.fail("there are no [parameters] to differentiate by")
            }
            "sensitivity" => self.steady_entry(table.need("of")?).map(Study::Sensitivity),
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

impl Stage {
    /// Whether it takes the state and the parameters as the step before has left them.
    pub fn keeps_branch(&self) -> bool {
        self.set.is_empty() && self.initial.is_empty() && self.disturb.is_none()
    }
}

/// What is wrong with a step that needs a critical point from those before it, if anything.
pub(super) fn objection(stage: &Stage, earlier: &[Stage]) -> Option<&'static str> {
    let finds_mode = |own: &Stage| {
        matches!(
            own.study,
            Some(
                Study::Eigen(_)
                    | Study::Continue { stop_at: Some(Critical::Bifurcation | Critical::Hopf), .. }
            )
        )
    };
    if stage.disturb.is_some() && !earlier.iter().any(finds_mode) {
        return Some(
            "`disturb` adds the last mode found, so it comes after an `eigen`, or a `continue` to a bifurcation or Hopf point",
        );
    }
    let is_kept =
        |own: &&Stage| own.keeps_branch() && matches!(own.study, Some(Study::Track(_) | Study::Eigen(_)));
    let found = match earlier.iter().rfind(|own| !is_kept(own)).and_then(|own| own.study) {
        Some(Study::Continue { way, stop_at, .. }) if stage.keeps_branch() => {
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
