//! What `oomph` keeps in a restart file, beside the problem's state.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use oomph_analysis::Bookmark;
use oomph_problem::{Problem, ProblemError, RestartFault};

use crate::setup::model::Model;
use crate::setup::parameters::Parameter;
use crate::text::item::Table;
use oomph_console::Outcome;

/// The first bytes of that. Another layout takes another number.
const MARK: [u8; 8] = *b"oomph/01";

/// The values that state a problem, each under its path, such as `equation 2.weak`.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Statement(BTreeMap<String, String>);

#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Saved {
    mark: [u8; 8],
    statement: Statement,
    /// The step that was under way, from 1.
    pub step: u64,
    /// The number of states in the series.
    pub frames: u64,
    /// Where that step has got to, if it follows a branch.
    pub bookmark: Option<Bookmark>,
}

impl Statement {
    pub fn read(file: &Table, model: &Model) -> Self {
        let mut all = BTreeMap::new();
        for item in ["mesh", "fields", "define"].into_iter().filter_map(|key| file.get(key)) {
            item.flatten(item.key, &mut all);
        }
        for key in ["equation", "fix", "step"] {
            file.list_of(key)
                .iter()
                .zip(1..)
                .for_each(|(item, number)| item.flatten(&format!("{key} {number}"), &mut all));
        }
        for Parameter { name, id } in &model.parameters {
            all.extend(
                model
                    .problem
                    .store()
                    .value(*id)
                    .map(|value| (format!("parameters.{name}"), format!("{value:?}"))),
            );
        }
        // The file may have moved. The library checks the mesh itself.
        all.remove("mesh.file");
        Statement(all)
    }
}

impl Saved {
    pub fn new(statement: &Statement, step: usize, frames: u64) -> Self {
        Saved { mark: MARK, statement: statement.clone(), step: step as u64, frames, bookmark: None }
    }

    /// Reads it from a file. Fails, naming each difference, unless that is of the problem that is now stated.
    pub fn read(path: &Path, now: &Statement) -> Outcome<Self> {
        let refuse = |reason: &str| Err(format!("restart file {}: {reason}", path.display()).into());
        match Problem::saved_state::<[u8; 8]>(path) {
            Ok(MARK) => {}
            Ok(mark) if mark.starts_with(b"oomph/") => return refuse("a later release wrote it"),
            Ok(_) | Err(ProblemError::Restart { fault: RestartFault::Foreign, .. }) => {
                return refuse("it is from another program");
            }
            Err(error) => return Err(error.into()),
        }
        let saved: Saved = Problem::saved_state(path)?;
        let keys: BTreeSet<_> =
            saved.statement.0.keys().chain(now.0.keys()).filter(|key| saved.matters(key)).collect();
        let difference = |key: &String| match (saved.statement.0.get(key), now.0.get(key)) {
            (Some(then), Some(now)) => {
                (then != now).then(|| format!("\n  `{key}` was {then}, and is now {now}"))
            }
            _ if key.starts_with("define.") => None,
            (Some(then), None) => Some(format!("\n  `{key}` was {then}, and is now missing")),
            _ => Some(format!("\n  `{key}` is new")),
        };
        let differences: String = keys.into_iter().filter_map(difference).collect();
        if differences.is_empty() {
            return Ok(saved);
        }
        refuse(&format!(
            "the problem has changed since it was saved:{differences}\nTo go on with another value of a parameter, add a [[step]] that has `set`"
        ))
    }

    /// Whether the saved state depends on a value. Later steps and the rest of the present one may change.
    fn matters(&self, key: &str) -> bool {
        let Some((number, key)) = key.strip_prefix("step ").and_then(|rest| rest.split_once('.')) else {
            return true;
        };
        match number.parse::<u64>().map(|number| number.cmp(&self.step)) {
            Ok(std::cmp::Ordering::Less) => !["checkpoint", "every"].contains(&key),
            Ok(std::cmp::Ordering::Equal) => {
                ["do", "parameter", "switch"].contains(&key) || key.starts_with("set.")
            }
            _ => false,
        }
    }
}
