//! Reading the steps.

use std::path::{Path, PathBuf};

use oomph_analysis::Critical;
use oomph_data::ValueId;
use oomph_form::unstable::suggest;
use oomph_mesh::Limits;
use oomph_problem::Problem;
use oomph_timestep::{GeneralisedAlpha, StepControl};

use super::study::{CONTINUE_KEYS, EIGEN_KEYS, Study, TRACK_KEYS, objection};
use crate::results::quantities::{Entry, Quantities};
use crate::setup::model::Model;
use crate::setup::parameters::Numbers;
use crate::text::item::{Item, Table, all};
use crate::text::source::Place;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scheme {
    Bdf(usize),
    Newmark,
    /// With none, the default.
    Alpha(Option<GeneralisedAlpha>),
}

const SCHEMES: [(&str, Scheme); 6] = [
    ("bdf1", Scheme::Bdf(1)),
    ("bdf2", Scheme::Bdf(2)),
    ("bdf3", Scheme::Bdf(3)),
    ("bdf4", Scheme::Bdf(4)),
    ("newmark", Scheme::Newmark),
    ("generalised-alpha", Scheme::Alpha(None)),
];
const SOLVE_KEYS: [&str; 7] = ["do", "set", "adapt", "max_error", "min_error", "max_level", "max_unknowns"];
const TIME_KEYS: [&str; 7] = ["dt", "until", "tolerance", "checkpoint", "scheme", "spectral_radius", "every"];
/// The most steps of a fixed size.
const MAX_STEPS: f64 = 1e9;

/// A run in time.
pub(crate) struct Timing {
    pub scheme: Scheme,
    /// Whether it starts anew, or goes on with the history of the step before.
    pub starts: bool,
    pub dt: f64,
    pub until: f64,
    pub control: Option<StepControl>,
    /// Each so many steps go into the series.
    pub every: u64,
}

/// One `[[step]]`. By default it is a steady solve.
#[derive(Default)]
pub(crate) struct Stage {
    pub place: Place,
    pub set: Vec<(ValueId, f64)>,
    pub adapt: Option<(usize, Limits)>,
    pub timing: Option<Timing>,
    pub study: Option<Study>,
    /// What the mesh adapts for, and the tolerance of that.
    pub goal: Option<(Entry, f64)>,
    pub checkpoint: Option<PathBuf>,
}

/// Reads the steps in order, and follows what they do to the parameters and the time.
pub(super) struct Planner<'a> {
    pub model: &'a Model<'a>,
    pub quantities: &'a Quantities,
    pub numbers: Numbers,
    /// The highest time derivative in the equations.
    pub order: usize,
    time: f64,
}

/// What an item gives, or a default if there is none.
fn or_default<T>(item: Option<Item>, default: T, read: impl FnOnce(Item) -> Option<T>) -> Option<T> {
    item.map_or(Some(default), read)
}

impl Planner<'_> {
    fn stage(&mut self, item: Item) -> Option<Stage> {
        let Some(action) = item.entries().into_iter().find(|entry| entry.key == "do") else {
            return item.table(&[&SOLVE_KEYS[..], &TIME_KEYS].concat())?.need("do").and(None);
        };
        let name = action.choice(
            &["solve", "time", "eigen", "continue", "track", "sensitivity"].map(|name| (name, name)),
        )?;
        let table = match name {
            "solve" => item.table(&[&SOLVE_KEYS[..], &["goal", "tolerance"]].concat()),
            "sensitivity" => item.table(&["do", "set", "of"]),
            "time" => item.table(&[&SOLVE_KEYS[..], &TIME_KEYS].concat()),
            "eigen" => item.table(&EIGEN_KEYS),
            "track" => item.table(&TRACK_KEYS),
            _ => item.table(&[&SOLVE_KEYS[..], &CONTINUE_KEYS].concat()),
        }?;
        if self.model.problem.rank_count() > 1
            && let Some(item) =
                if matches!(name, "solve" | "time") { table.get("goal") } else { Some(action) }
        {
            item.reject("modes, branches, goals and sensitivities need one process; run this without --mpi");
        }
        let set =
            all(table.entries_of("set").into_iter().map(|entry| self.setting(entry))).unwrap_or_default();
        set.iter().for_each(|&(id, value)| self.numbers.set(id, value));
        let adapt = self.adaptation(&table);
        Some(Stage {
            place: action.place,
            set,
            adapt,
            goal: if name == "solve" { self.goal(&table) } else { None },
            checkpoint: table.get("checkpoint").and_then(read_checkpoint),
            timing: if name == "time" { Some(self.timing(&table)?) } else { None },
            study: if matches!(name, "solve" | "time") { None } else { Some(self.study(action, &table)?) },
        })
    }

    /// The parameter with a name that an item gives.
    pub(super) fn parameter(&self, item: Item, name: &str) -> Option<ValueId> {
        let parameters = &self.model.parameters;
        parameters.iter().find(|own| own.name == name).map(|own| own.id).or_else(|| {
            let advice = suggest(name, parameters.iter().map(|own| own.name.as_str()));
            item.fail(format!("there is no parameter `{name}`; {advice}"))
        })
    }

    fn setting(&mut self, item: Item) -> Option<(ValueId, f64)> {
        Some((self.parameter(item, item.key)?, self.numbers.real(item)?))
    }

    fn adaptation(&mut self, table: &Table) -> Option<(usize, Limits)> {
        let Some(item) = table.get("adapt") else {
            for limit in SOLVE_KEYS[3..].iter().filter_map(|key| table.get(key)) {
                limit.reject(format!("`{}` needs `adapt`, the most rounds of adaptation", limit.key));
            }
            return None;
        };
        let rounds = self.numbers.count(item, 0);
        let level = or_default(table.get("max_level"), 5, |own| self.numbers.count(own, 0));
        let most = or_default(table.get("max_error"), 1e-3, |own| self.numbers.positive(own))?;
        let least =
            or_default(table.get("min_error"), if most < 1e-5 { most / 100.0 } else { 1e-5 }, |own| {
                self.numbers.real(own)
            })?;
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
        Some((rounds?, item.accept(limits.with_levels(0, level?))?))
    }

    fn scheme(&mut self, table: &Table) -> Option<Scheme> {
        let usual = if self.order == 2 { Scheme::Newmark } else { Scheme::Bdf(2) };
        match (
            or_default(table.get("scheme"), usual, |item| item.choice(&SCHEMES))?,
            table.get("spectral_radius"),
        ) {
            (scheme, None) => Some(scheme),
            (Scheme::Alpha(_), Some(item)) => {
                Some(Scheme::Alpha(Some(item.accept(GeneralisedAlpha::new(self.numbers.real(item)?))?)))
            }
            (_, Some(item)) => item.fail("only the scheme `generalised-alpha` has a spectral radius"),
        }
    }

    fn timing(&mut self, table: &Table) -> Option<Timing> {
        let scheme = self.scheme(table);
        let dt = table.need("dt").and_then(|item| self.numbers.positive(item));
        let tolerance = table.get("tolerance").and_then(|item| Some((item, self.numbers.positive(item)?)));
        let every = or_default(table.get("every"), 1, |item| self.numbers.count(item, 1));
        let end = table.need("until")?;
        let until = self.numbers.real(end)?;
        let start = std::mem::replace(&mut self.time, until);
        if until <= start {
            return end.fail(format!("this step starts at the time {start}, and must end later"));
        }
        if tolerance.is_none() && (until - start) / dt? > MAX_STEPS {
            return end.fail(format!("this is more than {MAX_STEPS:e} steps away"));
        }
        if let Some((item, _)) = tolerance
            && self.model.parameters.iter().any(|own| own.name == "dt")
        {
            item.reject("with a tolerance, each row has its step as `dt`; give the parameter another name");
        }
        let control = tolerance.and_then(|(item, tolerance)| item.accept(StepControl::new(tolerance, dt?)));
        Some(Timing { scheme: scheme?, starts: true, dt: dt?, until, control, every: every? as u64 })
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

/// The steps, for equations whose highest time derivative has this `order`.
pub(crate) fn read_stages(file: &Table, model: &Model, quantities: &Quantities, order: usize) -> Vec<Stage> {
    let mut planner = Planner {
        model,
        quantities,
        numbers: Numbers::with(&model.parameters, model.problem.store()),
        order,
        time: 0.0,
    };
    let mut stages: Vec<_> =
        file.list_of("step").into_iter().filter_map(|item| planner.stage(item)).collect();
    for (index, stage) in stages.iter().enumerate().filter(|_| stages.len() == file.list_of("step").len()) {
        if let Some(objection) = objection(stage, &stages[..index]) {
            file.whole.source.mistake(stage.place, objection);
        }
    }
    let mut before = None;
    for Stage { place, set, timing, .. } in &mut stages {
        if let (Some(scheme), Some(timing)) = (before, timing.as_mut()) {
            if order == 2 && scheme != timing.scheme {
                file.whole.source.mistake(*place, "with `dtt`, this must keep the scheme of the step before, whose velocity it would otherwise lose");
            }
            // A parameter that jumps puts a kink in the solution, which BDF must not look back across.
            timing.starts = order < 2 && (scheme != timing.scheme || !set.is_empty());
        }
        before = timing.as_ref().map(|timing| timing.scheme);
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
    let columns = [
        ("step", stages.len() > 1),
        ("time", timings().next().is_some()),
        ("dt", is_adaptive),
        ("time_error_estimate", is_adaptive),
        ("rejected_steps", is_adaptive),
        ("growth_rate", has_modes),
        ("frequency", has_modes || has_hopf),
        ("unstable_modes", studies().any(|study| matches!(study, Study::Continue { watched: Some(_), .. }))),
        ("goal_error_estimate", stages.iter().any(|stage| stage.goal.is_some())),
        ("elements", true),
        ("unknowns", true),
    ];
    columns.iter().filter(|column| column.1).map(|column| column.0.to_owned()).collect()
}
