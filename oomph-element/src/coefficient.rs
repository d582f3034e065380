//! Given functions of position and time: sources, loads and material properties.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use oomph_data::{Store, ValueId};

use crate::error::Place;
use crate::history::History;
use crate::symbolic::Symbolic;

type Function = dyn Fn(&[f64], f64) -> f64 + Send + Sync;

type StoreFunction = dyn Fn(&[f64], f64, &Store) -> f64 + Send + Sync;

#[derive(Clone)]
enum Definition {
    Constant(f64),
    Function(Arc<Function>),
    Parameter(ValueId),
    /// With whether it is the same at every place.
    OfStore(Arc<StoreFunction>, bool),
    Symbolic(Arc<dyn Symbolic>, bool),
    /// The kernels fill it in. Anywhere else it reads as zero.
    History(History),
}

/// A known number at each place and time, which equations read with [`Point::sample`].
///
/// The library evaluates it once for each integration point, and reports a value that is not
/// finite by name and place. An `f64` converts to a constant one. So does the [`ValueId`] of a
/// [parameter](Store::add_parameter), whose present value it then has: setting that changes the equations,
/// a restart file keeps it, and a failed transaction restores it.
///
/// [`Point::sample`]: crate::Point::sample
#[derive(Clone)]
pub struct Coefficient {
    definition: Definition,
    name: &'static str,
    regions: Vec<(String, Coefficient)>,
    /// If it stands for its own derivative, the axis of that.
    derivative: Option<usize>,
    /// If it should not be negative, whether that has been said.
    warned: Option<Arc<AtomicBool>>,
}

impl Coefficient {
    /// A function of the coordinates.
    pub fn of_position(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::of_position_and_time(move |x, _| function(x))
    }

    /// A function of the coordinates and the time.
    pub fn of_position_and_time(function: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static) -> Self {
        Coefficient { definition: Definition::Function(Arc::new(function)), ..0.0.into() }
    }

    /// A function of the coordinates, the time and any parameters in the store.
    ///
    /// The Jacobian has no derivatives in what it reads. To solve for a value, make it a [shared](crate::Field::shared) field.
    pub fn of_store(function: impl Fn(&[f64], f64, &Store) -> f64 + Send + Sync + 'static) -> Self {
        Coefficient { definition: Definition::OfStore(Arc::new(function), false), ..0.0.into() }
    }

    /// The same for a function that does not depend on the place, and so is called far less often.
    pub fn uniform(function: impl Fn(f64, &Store) -> f64 + Send + Sync + 'static) -> Self {
        let function = move |_: &[f64], time, store: &Store| function(time, store);
        Coefficient { definition: Definition::OfStore(Arc::new(function), true), ..0.0.into() }
    }

    /// Takes `value` instead in a named region of the mesh. Where regions overlap, the later wins.
    ///
    /// A mesh that has no such region reports an error.
    pub fn with_region(mut self, region: &str, value: impl Into<Coefficient>) -> Self {
        self.regions.push((region.to_owned(), value.into()));
        self
    }

    /// Sets what error messages call it.
    pub fn named(self, name: &'static str) -> Self {
        Coefficient { name, ..self }
    }

    /// Makes the library warn, once, if it is ever negative.
    pub fn not_negative(self) -> Self {
        Coefficient { warned: Some(Arc::default()), ..self }
    }

    /// Its derivative along an axis.
    pub(crate) fn along(&self, axis: usize) -> Coefficient {
        if self.is_flat() && self.regions.iter().all(|region| region.1.is_flat()) {
            return 0.0.into();
        }
        Coefficient { derivative: Some(axis), warned: None, ..self.clone() }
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

    /// Its value at a place and time, outside any of its regions; NaN if it reads a store.
    #[inline]
    pub fn at(&self, position: &[f64], time: f64) -> f64 {
        match &self.definition {
            Definition::Constant(value) => *value,
            Definition::Function(function) => function(position, time),
            Definition::Parameter(_) | Definition::OfStore(..) | Definition::Symbolic(..) => f64::NAN,
            Definition::History(_) => 0.0,
        }
    }

    /// The same with the present values of a store; NaN if a parameter is not one of its own.
    #[inline]
    pub fn read(&self, position: &[f64], time: f64, store: &Store) -> f64 {
        match &self.definition {
            Definition::Parameter(id) => store.value(*id).unwrap_or(f64::NAN),
            Definition::OfStore(function, _) => function(position, time, store),
            Definition::Symbolic(formula, _) => formula.value(position, time, store),
            _ => self.at(position, time),
        }
    }
}

/// What a kernel needs in order to sample a [`Coefficient`].
pub trait Sampling {
    /// The coefficient of a formula, which `is_flat` if it is the same at every place.
    fn symbolic(formula: Arc<dyn Symbolic>, is_flat: bool) -> Self;

    /// One that stands for a quantity from the history.
    fn of_history(history: History) -> Self;

    /// That quantity, if it stands for one.
    fn history(&self) -> Option<History>;

    /// Its definition outside any of its regions, and then that in each.
    fn definitions(&self) -> impl Iterator<Item = &Coefficient>;

    /// Its formula outside any of its regions, if it has one.
    fn formula(&self) -> Option<&dyn Symbolic>;

    /// The parameters that it reads in any region; none if they, or its derivatives by them, are not known.
    fn parameters(&self) -> Option<Vec<ValueId>>;

    /// Gives `add` its derivative by each of those, outside any of its regions.
    fn derivatives(&self, position: &[f64], store: &Store, add: &mut dyn FnMut(ValueId, f64));

    /// That by one parameter.
    fn derivative_by(&self, parameter: ValueId, position: &[f64], store: &Store) -> f64 {
        let mut sum = 0.0;
        self.derivatives(position, store, &mut |id, derivative| {
            if id == parameter {
                sum += derivative;
            }
        });
        sum
    }

    /// Its other definitions, each with the name of its region. The later wins.
    fn regions(&self) -> &[(String, Coefficient)];

    /// The definition of one of those, or with none its own.
    fn in_region(&self, choice: Option<usize>) -> &Coefficient;

    /// Whether it is the same at every place, outside any of its regions.
    fn is_flat(&self) -> bool;

    /// The parameter that it is, outside any of its regions.
    fn parameter(&self) -> Option<ValueId>;

    /// Whether it is a closure that may read any value of the store, in any region.
    fn reads_store(&self) -> bool;

    /// If it stands for its own derivative, the axis of that.
    fn derivative_axis(&self) -> Option<usize>;

    /// Warns, once, of a negative value at a place if it should have none.
    fn check_sign(&self, value: f64, position: &[f64]);

    /// Its value, or that of a `derivative` by differences over `step`. Beside a jump, those keep to one side.
    fn value_or_slope(
        &self,
        derivative: Option<usize>,
        position: &[f64],
        time: f64,
        step: f64,
        store: &Store,
    ) -> f64;
}

impl Sampling for Coefficient {
    fn symbolic(formula: Arc<dyn Symbolic>, is_flat: bool) -> Self {
        Coefficient { definition: Definition::Symbolic(formula, is_flat), ..0.0.into() }
    }

    fn of_history(history: History) -> Self {
        Coefficient { definition: Definition::History(history), ..0.0.into() }
    }

    #[inline]
    fn history(&self) -> Option<History> {
        if let Definition::History(history) = self.definition { Some(history) } else { None }
    }

    fn definitions(&self) -> impl Iterator<Item = &Coefficient> {
        std::iter::once(self).chain(self.regions.iter().map(|region| &region.1))
    }

    fn formula(&self) -> Option<&dyn Symbolic> {
        if let Definition::Symbolic(formula, _) = &self.definition { Some(formula.as_ref()) } else { None }
    }

    fn parameters(&self) -> Option<Vec<ValueId>> {
        let mut all = Vec::new();
        for coefficient in self.definitions() {
            match &coefficient.definition {
                Definition::Parameter(id) => all.push(*id),
                Definition::Symbolic(formula, _) => all.extend(formula.parameters()),
                Definition::OfStore(..) => return None,
                _ => {}
            }
        }
        (self.derivative.is_none() || all.is_empty()).then_some(all)
    }

    fn derivatives(&self, position: &[f64], store: &Store, add: &mut dyn FnMut(ValueId, f64)) {
        match &self.definition {
            Definition::Parameter(id) => add(*id, 1.0),
            Definition::Symbolic(formula, _) => {
                formula.derivatives(position, store.clock().time(), store, add)
            }
            _ => {}
        }
    }
    #[inline]
    fn is_flat(&self) -> bool {
        !matches!(
            self.definition,
            Definition::Function(_) | Definition::OfStore(_, false) | Definition::Symbolic(_, false)
        )
    }

    fn parameter(&self) -> Option<ValueId> {
        if let Definition::Parameter(id) = self.definition { Some(id) } else { None }
    }

    fn reads_store(&self) -> bool {
        matches!(self.definition, Definition::OfStore(..) | Definition::Symbolic(..))
            || self.regions.iter().any(|own| own.1.reads_store())
    }

    fn regions(&self) -> &[(String, Coefficient)] {
        &self.regions
    }

    #[inline]
    fn in_region(&self, choice: Option<usize>) -> &Coefficient {
        choice.map_or(self, |choice| &self.regions[choice].1)
    }

    #[inline]
    fn derivative_axis(&self) -> Option<usize> {
        self.derivative
    }

    #[inline]
    fn check_sign(&self, value: f64, position: &[f64]) {
        if value < 0.0 && self.warned.as_ref().is_some_and(|warned| !warned.swap(true, Ordering::Relaxed)) {
            let place =
                if position.is_empty() { String::new() } else { format!(" at {}", Place::new(position)) };
            log::warn!(
                "the {} is {value:e}{place}; a negative one is not physical, and the results may mean nothing",
                self.name
            );
        }
    }

    #[inline]
    fn value_or_slope(
        &self,
        derivative: Option<usize>,
        position: &[f64],
        time: f64,
        step: f64,
        store: &Store,
    ) -> f64 {
        let here = self.read(position, time, store);
        let Some(axis) = derivative else { return here };
        let [above, below] = [step, -step].map(|step| {
            let mut x = crate::tensor::padded(position);
            x[axis] += step;
            (self.read(&x[..position.len()], time, store) - here) / step
        });
        match () {
            () if above.abs() > 100.0 * below.abs() => below,
            () if below.abs() > 100.0 * above.abs() => above,
            () => 0.5 * (above + below),
        }
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Coefficient {
            definition: Definition::Constant(value),
            name: "coefficient",
            regions: Vec::new(),
            derivative: None,
            warned: None,
        }
    }
}

impl From<ValueId> for Coefficient {
    fn from(parameter: ValueId) -> Self {
        Coefficient { definition: Definition::Parameter(parameter), ..0.0.into() }
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coefficient").field("name", &self.name).field("constant", &self.constant()).finish()
    }
}
