//! What `oomph` keeps in a restart file, beside the problem's state.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use oomph_analysis::Bookmark;
use oomph_console::Outcome;
use oomph_mesh::MeshView;
use oomph_problem::{Problem, ProblemError, RestartFault};

use super::plan::Stage;
use super::timing::Scheme;
use crate::setup::groups::Group;
use crate::setup::model::Model;
use crate::setup::parameters::Parameter;
use crate::text::item::{Item, Table};

/// The mark of this layout. Another layout takes another number.
const MARK: [u8; 8] = *b"oomph/02";
const FIRST_MARK: [u8; 8] = *b"oomph/01";

/// What may change in the step that was under way.
const FREE_KEYS: [&str; 10] =
    ["until", "dt", "max_dt", "stop_when", "to", "stop_at", "count", "near", "checkpoint", "every"];

/// Values of a file, each under its path, such as `equation 2.weak`.
type Values = BTreeMap<String, String>;

/// What states a problem.
pub(crate) struct Statement {
    values: Values,
    /// The names that its equations and conditions read, directly or through others.
    names: BTreeSet<String>,
}

/// A step that has started a run in time, and so has given the problem schemes.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Started {
    /// From 0.
    pub step: usize,
    /// Whether the default scheme was Newmark's for every field.
    pub is_newmark: bool,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Saved {
    mark: [u8; 8],
    statement: Values,
    /// The step that was under way, from 1.
    pub step: u64,
    /// The number of states in the series.
    pub frames: u64,
    /// Where that step has got to, if it follows a branch.
    pub bookmark: Option<Bookmark>,
    pub started: Vec<Started>,
}

/// What every layout after the first has.
#[derive(serde::Deserialize)]
struct Marked {
    mark: [u8; 8],
}

/// The layout `oomph/01`.
#[derive(serde::Deserialize)]
struct FirstLayout {
    mark: [u8; 8],
    statement: Values,
    step: u64,
    frames: u64,
    bookmark: Option<Bookmark>,
}

impl FirstLayout {
    /// It does not list the steps that started runs. Those were any after another kind of step, and any that start now.
    fn upgraded(self, stages: &[Stage]) -> Saved {
        let starts = |&step: &usize| {
            let follows_time = step > 0 && stages[step - 1].timing.is_some();
            stages[step].timing.as_ref().is_some_and(|timing| timing.starts || !follows_time)
        };
        let started = (0..stages.len().min(self.step as usize))
            .filter(starts)
            .map(|step| Started { step, is_newmark: true });
        let FirstLayout { mark, statement, step, frames, bookmark } = self;
        Saved { mark, statement, step, frames, bookmark, started: started.collect() }
    }
}

impl Started {
    pub fn scheme(self, stages: &[Stage]) -> Option<Scheme> {
        let scheme = stages.get(self.step)?.timing.as_ref()?.scheme;
        Some(if scheme == Scheme::Mixed && self.is_newmark { Scheme::Newmark } else { scheme })
    }
}

/// The number of first elements or their faces in a group, and a sum that tells which they are.
fn fingerprint(view: MeshView, group: &Group) -> String {
    let pieces = group.pieces(view).unwrap_or_default();
    let all: BTreeSet<_> =
        pieces.iter().map(|(element, face)| (8 * element.id().root() + face.unwrap_or(0)) as u64).collect();
    let sum = all.iter().fold(0_u64, |sum, own| sum.wrapping_mul(1_000_003).wrapping_add(*own));
    format!("{} parts with the sum {sum:x}", all.len())
}

/// The name that a key such as `define.k.steel` belongs to, if it is of a definition or a report.
fn defined_name(key: &str) -> Option<&str> {
    key.strip_prefix("define.").or(key.strip_prefix("report."))?.split(['.', ' ']).next()
}

impl Statement {
    pub fn read(file: &Table, model: &Model) -> Self {
        let mut values = Values::new();
        for item in ["mesh", "fields", "define", "report"].into_iter().filter_map(|key| file.get(key)) {
            item.flatten(item.key, &mut values);
        }
        for key in ["equation", "fix", "step"] {
            file.list_of(key)
                .iter()
                .zip(1..)
                .for_each(|(item, number)| item.flatten(&format!("{key} {number}"), &mut values));
        }
        for Parameter { name, id } in &model.parameters {
            values.extend(
                model
                    .problem
                    .store()
                    .value(*id)
                    .map(|value| (format!("parameters.{name}"), format!("{value:?}"))),
            );
        }
        // The file may have moved. The library checks the mesh itself, but not its groups.
        values.remove("mesh.file");
        if file.list_of("step").iter().any(|step| step.entries().iter().any(|own| own.key == "checkpoint")) {
            let view = model.view();
            let regions = view.mesh().region_names().map(|name| ("region", name, Group::Region(name.into())));
            let boundaries =
                view.mesh().boundary_names().map(|name| ("boundary", name, Group::Faces(name.into())));
            values.extend(
                regions
                    .chain(boundaries)
                    .map(|(kind, name, group)| (format!("the {kind} {name}"), fingerprint(view, &group))),
            );
        }
        let definitions = [file.entries_of("define"), file.entries_of("report")].concat();
        let mut waiting: Vec<_> =
            ["mesh", "fields", "equation", "fix"].into_iter().filter_map(|key| file.get(key)).collect();
        let mut names = BTreeSet::new();
        while let Some(item) = waiting.pop() {
            for word in Item::words(&item).into_iter().filter(|&word| names.insert(word.to_owned())) {
                waiting.extend(definitions.iter().find(|own| own.key == word));
            }
        }
        Statement { values, names }
    }
}

impl Saved {
    /// For the step with an `index`.
    pub fn new(statement: &Statement, index: usize, frames: u64, started: &[Started]) -> Self {
        let (statement, step) = (statement.values.clone(), index as u64 + 1);
        Saved { mark: MARK, statement, step, frames, bookmark: None, started: started.to_vec() }
    }

    fn of_any_layout(path: &Path, stages: &[Stage]) -> Result<Result<Self, &'static str>, ProblemError> {
        const FOREIGN: &str = "it is from another program";
        let is_foreign = |error: &ProblemError| {
            matches!(error, ProblemError::Restart { fault: RestartFault::Foreign, .. })
        };
        match Problem::saved_state::<Marked>(path) {
            Ok(Marked { mark: MARK }) => Problem::saved_state(path).map(Ok),
            Ok(Marked { mark }) => {
                Ok(Err(if mark.starts_with(b"oomph/") { "a later release wrote it" } else { FOREIGN }))
            }
            Err(error) if is_foreign(&error) => {
                let first =
                    Problem::saved_state::<FirstLayout>(path).ok().filter(|own| own.mark == FIRST_MARK);
                Ok(first.map(|own| own.upgraded(stages)).ok_or(FOREIGN))
            }
            Err(error) => Err(error),
        }
    }

    /// Reads it from a file. Fails, naming each difference, unless that is of the problem that is now stated.
    pub fn read(path: &Path, now: &Statement, stages: &[Stage]) -> Outcome<Self> {
        let refusal = |reason: &str| format!("restart file {}: {reason}", path.display());
        let saved = Self::of_any_layout(path, stages)?.map_err(refusal)?;
        let is_read = |key: &&String| defined_name(key).is_none_or(|name| now.names.contains(name));
        let keys: BTreeSet<_> = saved
            .statement
            .keys()
            .chain(now.values.keys())
            .filter(|key| saved.matters(key))
            .filter(is_read)
            .collect();
        let difference = |key: &String| match (saved.statement.get(key), now.values.get(key)) {
            (Some(then), Some(now)) => {
                (then != now).then(|| format!("\n  `{key}` was {then}, and is now {now}"))
            }
            _ if key.starts_with("the ") || saved.mark == FIRST_MARK && key.starts_with("report.") => None,
            (Some(then), None) => Some(format!("\n  `{key}` was {then}, and is now missing")),
            _ => Some(format!("\n  `{key}` is new")),
        };
        let differences: String = keys.into_iter().filter_map(difference).collect();
        if differences.is_empty() {
            return Ok(saved);
        }
        let advice = "To go on with other settings or parameters, add a [[step]] that has them";
        Err(refusal(&format!("the problem has changed since it was saved:{differences}\n{advice}")).into())
    }

    /// Whether the saved state depends on a value. Later steps and the rest of the present one may change.
    fn matters(&self, key: &str) -> bool {
        let Some((number, key)) = key.strip_prefix("step ").and_then(|rest| rest.split_once('.')) else {
            return true;
        };
        match number.parse::<u64>().map(|number| number.cmp(&self.step)) {
            Ok(std::cmp::Ordering::Less) => !["checkpoint", "every"].contains(&key),
            Ok(std::cmp::Ordering::Equal) => !FREE_KEYS.contains(&key),
            _ => false,
        }
    }
}
