//! Reading the step `time`.

use oomph_timestep::{GeneralisedAlpha, StepControl};

use super::plan::{Planner, Stage, or_default};
use super::study::Study;
use crate::text::item::{Item, Table, all};
use crate::text::source::Source;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scheme {
    Bdf(usize),
    Newmark,
    /// With none, the default.
    Alpha(Option<GeneralisedAlpha>),
    /// Newmark's for the components that have `dtt`, and BDF2 for any that have only `dt`.
    Mixed,
}

const SCHEMES: [(&str, Scheme); 6] = [
    ("bdf1", Scheme::Bdf(1)),
    ("bdf2", Scheme::Bdf(2)),
    ("bdf3", Scheme::Bdf(3)),
    ("bdf4", Scheme::Bdf(4)),
    ("newmark", Scheme::Newmark),
    ("generalised-alpha", Scheme::Alpha(None)),
];

pub(super) const TIME_KEYS: [&str; 10] = [
    "dt",
    "until",
    "tolerance",
    "absolute_tolerance",
    "max_dt",
    "stop_when",
    "checkpoint",
    "scheme",
    "spectral_radius",
    "every",
];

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
    /// The error that each field may have in a step, however little it varies.
    pub absolute_tolerances: Vec<(String, f64)>,
    /// The place of its `stop_when` among the quantities' stops.
    pub stop: Option<usize>,
    /// Each so many steps go into the series.
    pub every: u64,
}

impl Planner<'_, '_> {
    fn scheme(&mut self, table: &Table) -> Option<Scheme> {
        let usual = if self.rates.order == 2 { Scheme::Mixed } else { Scheme::Bdf(2) };
        let scheme = or_default(table.get("scheme"), usual, |item| item.choice(&SCHEMES))?;
        if let (Some(item), Scheme::Newmark | Scheme::Alpha(_)) = (table.get("scheme"), scheme)
            && self.rates.are_of_functions
        {
            let message = "this scheme takes `dt` of a function by the chain rule, which does not conserve it; the default does";
            log::warn!("{}", item.source.show(item.place, message));
        }
        match (scheme, table.get("spectral_radius")) {
            (scheme, None) => Some(scheme),
            (Scheme::Alpha(_), Some(item)) => {
                Some(Scheme::Alpha(Some(item.accept(GeneralisedAlpha::new(self.numbers.real(item)?))?)))
            }
            (_, Some(item)) => item.fail("only the scheme `generalised-alpha` has a spectral radius"),
        }
    }

    /// One for each field, from a number for all or a table.
    fn absolute_tolerances(&mut self, item: Option<Item>) -> Option<Vec<(String, f64)>> {
        let names: Vec<_> = self.model.fields.iter().map(|field| field.name()).collect();
        let table = item.filter(Item::is_table).and_then(|item| item.table(&names));
        all(names.iter().map(|&name| {
            let own = table.as_ref().map_or(item, |table| table.get(name));
            Some((name.to_owned(), or_default(own, 0.0, |own| self.numbers.positive(own))?))
        }))
    }

    fn control(&mut self, table: &Table, dt: Option<f64>) -> Option<StepControl> {
        let Some(item) = table.get("tolerance") else {
            for other in ["max_dt", "absolute_tolerance"].into_iter().filter_map(|key| table.get(key)) {
                other.reject(format!("`{}` needs `tolerance`; without that, every step is `dt`", other.key));
            }
            return None;
        };
        if self.model.parameters.iter().any(|own| own.name == "dt") {
            item.reject("with a tolerance, each row has its step as `dt`; give the parameter another name");
        }
        let control = item.accept(StepControl::new(self.numbers.positive(item)?, dt?))?;
        or_default(table.get("max_dt"), control, |most| {
            most.accept(control.with_max(self.numbers.positive(most)?))
        })
    }

    pub(super) fn timing(&mut self, table: &Table) -> Option<Timing> {
        let scheme = self.scheme(table);
        let dt = table.need("dt").and_then(|item| self.numbers.positive(item));
        let control = self.control(table, dt);
        let absolute_tolerances = self.absolute_tolerances(table.get("absolute_tolerance"));
        let every = or_default(table.get("every"), 1, |item| self.numbers.count(item, 1));
        let stops = &self.quantities.stops;
        let stop = table
            .get("stop_when")
            .and_then(|item| stops.iter().position(|own| own.condition.place == item.place));
        if let Some(own) = stop.map(|own| &stops[own].condition).filter(|own| self.quantities.needs_mode(own))
        {
            table.whole.source.mistake(own.place, "a step in time has no mode");
        }
        let end = table.need("until")?;
        let (start, until) = (self.time, self.numbers.real(end)?);
        // A run that may stop early leaves the time unknown.
        self.time = if stop.is_some() { start } else { until };
        if until <= start {
            return end.fail(format!("this step starts at the time {start}, and must end later"));
        }
        if table.get("tolerance").is_none() && (until - start) / dt? > MAX_STEPS {
            return end.fail(format!("this is more than {MAX_STEPS:e} steps away"));
        }
        let (absolute_tolerances, every) = (absolute_tolerances?, every? as u64);
        Some(Timing {
            scheme: scheme?,
            starts: true,
            dt: dt?,
            until,
            control,
            absolute_tolerances,
            stop,
            every,
        })
    }
}

/// Finds the steps that go on with the history of one before, in equations whose highest derivative has this `order`.
pub(super) fn join_runs(stages: &mut [Stage], order: usize, source: &Source) {
    // The scheme of the run that is under way, and whether anything has jumped since its last step.
    let (mut running, mut has_jumped) = (None, false);
    for stage in stages {
        running = running.filter(|_| stage.initial.is_empty());
        if order == 2 && running.is_some() && stage.disturb.is_some() {
            source.mistake(
                stage.place,
                "with `dtt`, `disturb` cannot come within a run in time, whose velocity it would spoil",
            );
        }
        has_jumped |= !stage.set.is_empty() || stage.disturb.is_some();
        let Some(scheme) = stage.timing.as_ref().map(|timing| timing.scheme) else {
            running = running.filter(|_| matches!(stage.study, Some(Study::Eigen(_))));
            continue;
        };
        let is_other = |before| {
            before != scheme
                && ![[before, scheme], [scheme, before]].contains(&[Scheme::Mixed, Scheme::Newmark])
        };
        if order == 2 && running.is_some_and(is_other) {
            source.mistake(stage.place, "with `dtt`, this must keep the scheme of the step before, whose velocity it would otherwise lose");
        }
        // A jump puts a kink in the solution, which BDF must not look back across.
        let starts = running.is_none_or(|before| order < 2 && (is_other(before) || has_jumped));
        let earlier = stage.earlier.iter_mut().map(|own| &mut own.timing);
        earlier.chain([&mut stage.timing]).flatten().for_each(|timing| timing.starts = starts);
        (running, has_jumped) = (Some(scheme), false);
    }
}
