//! Reading the steps.

use std::path::{Path, PathBuf};

use super::study::{CONTINUE_KEYS, EIGEN_KEYS, Study, TRACK_KEYS, objection};
use super::timing::{TIME_KEYS, Timing, join_runs};
use crate::results::quantities::{Entry, Quantities};
use crate::setup::equations::Rates;
use crate::setup::initial::{Initial, read_initial_of_step};
use crate::setup::model::Model;
use crate::setup::parameters::Numbers;
use crate::text::item::{Item, Table, all};
use crate::text::source::Place;
use oomph_analysis::Critical;
use oomph_data::ValueId;
use oomph_form::unstable::suggest;
use oomph_mesh::Limits;
use oomph_problem::Problem;

const COMMON_KEYS: [&str; 4] = ["do", "set", "initial", "disturb"];
const ADAPT_KEYS: [&str; 6] = ["adapt", "max_error", "min_error", "min_level", "max_level", "max_unknowns"];

/// One `[[step]]`. By default it is a steady solve.
#[derive(Default)]
pub(crate) struct Stage {
    pub place: Place,
    /// Its place among the steps, from 0.
    pub index: usize,
    /// What the names of its files have after the stem.
    pub label: String,
    /// If `set` has lists, it is the step for their last values, and these are those for the others.
    pub earlier: Vec<Stage>,
    pub set: Vec<(ValueId, f64)>,
    pub initial: Vec<Initial>,
    /// The size of the mode that is added first.
    pub disturb: Option<f64>,
    pub adapt: Option<(usize, Limits)>,
    pub timing: Option<Timing>,
    pub study: Option<Study>,
    /// The parameters that a sensitivity is by, as their places.
    pub by: Vec<usize>,
    /// What the mesh adapts for, and the tolerance of that.
    pub goal: Option<(Entry, f64)>,
    pub checkpoint: Option<PathBuf>,
}

/// Reads the steps in order, and follows what they do to the parameters and the time.
pub(super) struct Planner<'a, 'b> {
    pub model: &'a mut Model<'b>,
    pub quantities: &'a Quantities,
    pub numbers: Numbers,
    pub rates: Rates,
    pub time: f64,
}

/// What an item gives, or a default if there is none.
pub(super) fn or_default<T>(
    item: Option<Item>,
    default: T,
    read: impl FnOnce(Item) -> Option<T>,
) -> Option<T> {
    item.map_or(Some(default), read)
}

/// How many times a step runs, which is the length of the lists in its `set`.
fn count_runs(table: &Table) -> Option<usize> {
    let lists: Vec<_> = table.entries_of("set").into_iter().filter(Item::is_list).collect();
    let count = lists.first().map_or(1, |first| first.list().len());
    if let Some(other) = lists.iter().find(|own| own.list().len() != count || count == 0) {
        return other.fail(
            "the lists of one `set` are gone through together, so they need the same length, of 1 or more",
        );
    }
    match table.get("checkpoint").filter(|own| count > 1 && own.as_switch() != Some(false)) {
        Some(item) => {
            item.fail("a step with a list in `set` is several runs, which cannot share a checkpoint")
        }
        None => Some(count),
    }
}

impl Planner<'_, '_> {
    fn stage(&mut self, item: Item, index: usize, is_alone: bool) -> Option<Stage> {
        let Some(action) = item.entries().into_iter().find(|entry| entry.key == "do") else {
            return item.table(&[&COMMON_KEYS[..], &ADAPT_KEYS, &TIME_KEYS].concat())?.need("do").and(None);
        };
        let name = action.choice(
            &["solve", "time", "eigen", "continue", "track", "sensitivity"].map(|name| (name, name)),
        )?;
        let keys = match name {
            "solve" => [&ADAPT_KEYS[..], &["goal", "tolerance"]].concat(),
            "sensitivity" => vec!["of", "by"],
            "time" => [&ADAPT_KEYS[..], &TIME_KEYS].concat(),
            "eigen" => EIGEN_KEYS.to_vec(),
            "track" => TRACK_KEYS.to_vec(),
            _ => [&ADAPT_KEYS[..], &CONTINUE_KEYS].concat(),
        };
        let table = item.table(&[&COMMON_KEYS[..], &keys].concat())?;
        if self.model.problem.rank_count() > 1
            && let Some(item) =
                if matches!(name, "solve" | "time") { table.get("goal") } else { Some(action) }
        {
            item.reject("modes, branches, goals and sensitivities need one process; run this without --mpi");
        }
        let initial =
            table.get("initial").and_then(|item| read_initial_of_step(item, self.model)).unwrap_or_default();
        let (count, start) = (count_runs(&table)?, self.time);
        let mut runs = all((0..count).map(|run| {
            self.time = start;
            let step = if is_alone { String::new() } else { format!("_step_{}", index + 1) };
            let label = if run + 1 < count { format!("{step}_set_{}", run + 1) } else { step };
            Some(Stage { index, label, initial: initial.clone(), ..self.run((action, name), &table, run)? })
        }))?;
        let last = runs.pop()?;
        Some(Stage { earlier: runs, ..last })
    }

    /// One run of the step that an action names.
    fn run(&mut self, (action, name): (Item, &str), table: &Table, run: usize) -> Option<Stage> {
        let set = all(table.entries_of("set").into_iter().map(|entry| self.setting(entry, run)))
            .unwrap_or_default();
        set.iter().for_each(|&(id, value)| self.numbers.set(id, value));
        let adapt = self.adaptation(table);
        Some(Stage {
            place: action.place,
            set,
            adapt,
            disturb: table.get("disturb").and_then(|item| self.numbers.real(item)),
            goal: if name == "solve" { self.goal(table) } else { None },
            checkpoint: table.get("checkpoint").and_then(read_checkpoint),
            by: if name == "sensitivity" { self.differentiated_by(action, table)? } else { Vec::new() },
            timing: if name == "time" { Some(self.timing(table)?) } else { None },
            study: if matches!(name, "solve" | "time") { None } else { Some(self.study(action, table)?) },
            ..Stage::default()
        })
    }

    /// The parameter with a name that an item gives, which a step may change.
    pub(super) fn parameter(&self, item: Item, name: &str) -> Option<ValueId> {
        let parameters = &self.model.parameters;
        if self.model.sizes.has_used(name) {
            return item.fail(format!(
                "`{name}` shapes the mesh, so it cannot change in a run; give it a value with --set"
            ));
        }
        parameters.iter().find(|own| own.name == name).map(|own| own.id).or_else(|| {
            let advice = suggest(name, parameters.iter().map(|own| own.name.as_str()));
            item.fail(format!("there is no parameter `{name}`; {advice}"))
        })
    }

    fn setting(&mut self, item: Item, run: usize) -> Option<(ValueId, f64)> {
        let value = item.list().get(run).copied().unwrap_or(item);
        Some((self.parameter(item, item.key)?, self.numbers.real(value)?))
    }

    fn adaptation(&mut self, table: &Table) -> Option<(usize, Limits)> {
        let Some(item) = table.get("adapt") else {
            for limit in ADAPT_KEYS.iter().filter_map(|key| table.get(key)) {
                limit.reject(format!("`{}` needs `adapt`, the most rounds of adaptation", limit.key));
            }
            return None;
        };
        let rounds = self.numbers.count(item, 0);
        let level = or_default(table.get("max_level"), usize::MAX, |own| self.numbers.count(own, 0));
        let most = or_default(table.get("max_error"), 1e-3, |own| self.numbers.positive(own))?;
        let least = if most < 1e-5 { most / 100.0 } else { 1e-5 };
        let least = or_default(table.get("min_error"), least, |own| self.numbers.real(own))?;
        let mut limits = Limits::default();
        if let Some(budget) = table.get("max_unknowns") {
            limits = limits.with_max_unknowns(self.numbers.count(budget, 1)?);
        }
        if limits.max_unknowns().is_none() || table.get("max_error").is_some() {
            limits = table.get("min_error").unwrap_or(item).accept(limits.with_errors(least, most))?;
        } else if let Some(given) = table.get("min_error") {
            limits = given.accept(limits.with_errors(least, least))?;
        }
        if rounds? > 0 {
            item.accept(self.model.view().mesh().check_local_refinement())?;
        }
        let limits = match table.get("min_level") {
            Some(given) => given.accept(limits.with_levels(self.numbers.count(given, 0)?, level?))?,
            None => limits.with_max_level(level?),
        };
        Some((rounds?, limits))
    }
}

/// A path that a restart file can be written to, with no loss of anything else.
fn read_checkpoint(item: Item) -> Option<PathBuf> {
    let path = match item.as_switch() {
        Some(false) => return None,
        Some(true) => item.source.path.with_extension("restart"),
        None => item.source.beside(item.text()?),
    };
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return item.fail(format!("there is no folder {}", folder.display()));
    }
    if path.exists() && Problem::saved_state::<()>(&path).is_err() {
        return item.fail(format!(
            "{} is not a restart file, and would be lost; remove it or choose another name",
            path.display()
        ));
    }
    Some(path)
}

/// The steps. Also warns of parameters that nothing reads, now that all formulas are known.
pub(crate) fn read_stages(
    file: &Table,
    model: &mut Model,
    quantities: &Quantities,
    rates: Rates,
) -> Vec<Stage> {
    let (items, source) = (file.list_of("step"), file.whole.source);
    let numbers = Numbers::with(&model.parameters, model.problem.store());
    let mut planner = Planner { model, quantities, numbers, rates, time: 0.0 };
    let read = |(index, &item): (usize, &Item)| planner.stage(item, index, items.len() == 1);
    let mut stages: Vec<_> = items.iter().enumerate().filter_map(read).collect();
    for (index, stage) in stages.iter().enumerate().filter(|_| stages.len() == items.len()) {
        if let Some(objection) = objection(stage, &stages[..index]) {
            source.mistake(stage.place, objection);
        }
    }
    join_runs(&mut stages, rates.order, source);
    let Planner { model, numbers, .. } = planner;
    let is_used =
        |name: &str| model.compiler.has_used(name) || model.sizes.has_used(name) || numbers.has_used(name);
    for item in
        file.entries_of("parameters").iter().filter(|item| !source.has_mistakes() && !is_used(item.key))
    {
        log::warn!(
            "{}",
            source.show(
                item.key_place,
                &format!("the parameter `{}` is unused: no formula reads it", item.key)
            )
        );
    }
    if stages.is_empty() {
        stages.push(Stage::default());
    }
    stages
}

/// The keys that the rows of these steps start with.
pub(crate) fn own_columns(stages: &[Stage]) -> Vec<String> {
    let timings = || stages.iter().filter_map(|stage| stage.timing.as_ref());
    let is_adaptive = timings().any(|timing| timing.control.is_some());
    let studies = || stages.iter().filter_map(|stage| stage.study);
    let has_modes = studies().any(|study| matches!(study, Study::Eigen(_)));
    let has_hopf =
        studies().any(|study| matches!(study, Study::Continue { stop_at: Some(Critical::Hopf), .. }));
    let watches = studies().any(|study| matches!(study, Study::Continue { watched: Some(_), .. }));
    let columns = [
        ("step", stages.len() > 1),
        ("time", timings().next().is_some()),
        ("dt", is_adaptive),
        ("time_error_estimate", is_adaptive),
        ("rejected_steps", is_adaptive),
        ("growth_rate", has_modes),
        ("frequency", has_modes || has_hopf),
        ("unstable_modes", watches),
        ("watched_modes", watches),
        ("watched_radius", watches),
        ("goal_error_estimate", stages.iter().any(|stage| stage.goal.is_some())),
        ("elements", true),
        ("unknowns", true),
    ];
    columns.iter().filter(|column| column.1).map(|column| column.0.to_owned()).collect()
}
