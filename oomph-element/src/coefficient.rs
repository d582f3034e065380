//! Given functions of position and time: sources, loads and material properties.

use std::fmt;
use std::sync::Arc;

type Function = dyn Fn(&[f64], f64) -> f64 + Send + Sync;

#[derive(Clone)]
enum Definition {
    Constant(f64),
    Function(Arc<Function>),
}

/// A known number at each place and time, which equations read with [`Point::sample`].
///
/// The library evaluates it once for each integration point, and reports a value that is not
/// finite by name and place. An `f64` converts to a constant one.
///
/// [`Point::sample`]: crate::Point::sample
#[derive(Clone)]
pub struct Coefficient {
    definition: Definition,
    name: &'static str,
    pub(crate) regions: Vec<(String, Coefficient)>,
}

impl Coefficient {
    /// A function of the coordinates.
    pub fn of_position(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::of_position_and_time(move |x, _| function(x))
    }

    /// A function of the coordinates and the time.
    pub fn of_position_and_time(function: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static) -> Self {
        Coefficient {
            definition: Definition::Function(Arc::new(function)),
            name: "coefficient",
            regions: Vec::new(),
        }
    }

    /// Takes `value` instead in a named region of the mesh. Where regions overlap, the later wins.
    ///
    /// A mesh that has no such region reports an error.
    pub fn with_region(mut self, region: &str, value: impl Into<Coefficient>) -> Self {
        self.regions.push((region.to_owned(), value.into()));
        self
    }

    pub(crate) fn in_region(&self, choice: Option<usize>) -> &Coefficient {
        choice.map_or(self, |choice| &self.regions[choice].1)
    }

    /// Sets what error messages call it.
    pub fn named(self, name: &'static str) -> Self {
        Coefficient { name, ..self }
    }

    /// What error messages call it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its value, if it is one number everywhere.
    pub fn constant(&self) -> Option<f64> {
        match self.definition {
            Definition::Constant(value) if self.regions.is_empty() => Some(value),
            _ => None,
        }
    }

    /// Its value at a place and time, outside any of its regions.
    #[inline]
    pub fn at(&self, position: &[f64], time: f64) -> f64 {
        match &self.definition {
            Definition::Constant(value) => *value,
            Definition::Function(function) => function(position, time),
        }
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Coefficient { definition: Definition::Constant(value), name: "coefficient", regions: Vec::new() }
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coefficient").field("name", &self.name).field("constant", &self.constant()).finish()
    }
}
