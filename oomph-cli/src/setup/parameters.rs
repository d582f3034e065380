//! Parameters, and settings that are one number.

use oomph_data::{Store, ValueId};
use oomph_form::unstable::{Compiler, Extent, Leaf, Purpose, suggest};
use rustc_hash::FxHashMap;

use crate::text::item::{Item, Table, all};

/// A named number of the store.
pub(crate) struct Parameter {
    pub name: String,
    pub id: ValueId,
}

/// Works out settings.
pub(crate) struct Numbers {
    compiler: Compiler,
    /// The parameters that settings may read, as they are at the step that is being read.
    values: FxHashMap<ValueId, f64>,
}

impl Numbers {
    /// For formulas of numbers alone.
    pub fn constants() -> Self {
        Numbers { compiler: Compiler::new(3), values: FxHashMap::default() }
    }

    /// For those of parameters too.
    pub fn with(parameters: &[Parameter], store: &Store) -> Self {
        let mut numbers = Self::constants();
        for Parameter { name, id } in parameters {
            _ = numbers.compiler.add_parameter(name, *id);
            numbers.values.extend(store.value(*id).map(|value| (*id, value)));
        }
        numbers
    }

    /// Whether any of its formulas has read a name.
    pub fn has_used(&self, name: &str) -> bool {
        self.compiler.has_used(name)
    }

    /// A condition on the position.
    pub fn condition(&mut self, item: Item) -> Option<impl Fn(&[f64]) -> bool + use<>> {
        let test = item.source.accept(self.compiler.lower(&item.formula()?, Purpose::Prescribed))?;
        if test.extent() != Extent::Condition {
            return item
                .fail(format!("this is {}, but a condition is needed, such as `x < 1`", test.extent()));
        }
        let (program, values) = (self.compiler.program(&test), self.values.clone());
        Some(move |x: &[f64]| {
            let read = |leaf| match leaf {
                Leaf::Position(axis) => x.get(axis).copied().unwrap_or(0.0),
                Leaf::Parameter(id) => values[&id],
                _ => 0.0,
            };
            let mut result = [0.0];
            program.evaluate(read, &mut result);
            result[0] > 0.0
        })
    }

    pub fn set(&mut self, id: ValueId, value: f64) {
        self.values.insert(id, value);
    }

    pub fn real(&mut self, item: Item) -> Option<f64> {
        let lowered = self.compiler.lower(&item.formula()?, Purpose::Setting);
        if let Err(error) = &lowered
            && error.message().contains("is unknown")
        {
            let known = if self.values.is_empty() { "numbers" } else { "numbers and parameters" };
            return item.fail(format!("`{}` is not known here, where a formula may have only {known}; one under [define] may read any name", &error.text()[error.bytes()]));
        }
        let value = item.source.accept(lowered)?;
        if value.extent() != Extent::Scalar {
            return item.fail(format!("`{}` needs a number here, not {}", item.key, value.extent()));
        }
        let mut result = [0.0];
        let read = |leaf| if let Leaf::Parameter(id) = leaf { self.values[&id] } else { f64::NAN };
        self.compiler.program(&value).evaluate(read, &mut result);
        if result[0].is_finite() {
            Some(result[0])
        } else {
            item.fail("this must be a finite number, that does not depend on `t`")
        }
    }

    pub fn reals(&mut self, item: Item) -> Option<Vec<f64>> {
        all(item.list().into_iter().map(|entry| self.real(entry)))
    }

    pub fn positive(&mut self, item: Item) -> Option<f64> {
        let value = self.real(item)?;
        if value > 0.0 {
            Some(value)
        } else {
            item.fail(format!("`{}` must be above zero, not {value}", item.key))
        }
    }

    /// A whole number of `least` or more.
    pub fn count(&mut self, item: Item, least: usize) -> Option<usize> {
        let value = self.real(item)?;
        if value.fract() == 0.0 && (least as f64..1e15).contains(&value) {
            Some(value as usize)
        } else {
            item.fail(format!("`{}` needs a whole number of {least} or more, not {value:?}", item.key))
        }
    }
}

/// Adds the parameters to the store, with the values that the command line `sets` in place of the file's.
pub(crate) fn read_parameters(file: &Table, sets: &[(String, f64)], store: &mut Store) -> Vec<Parameter> {
    let entries = file.entries_of("parameters");
    for (name, _) in sets.iter().filter(|set| entries.iter().all(|entry| entry.key != set.0)) {
        file.whole.fail::<()>(format!(
            "--set: there is no parameter `{name}`; {}",
            suggest(name, entries.iter().map(|entry| entry.key))
        ));
    }
    let add = |item: Item| {
        let given = sets.iter().rfind(|set| set.0 == item.key).map(|set| set.1);
        let value = given.or(Numbers::constants().real(item)).unwrap_or(1.0);
        Parameter { name: item.key.to_owned(), id: store.add_parameter(value) }
    };
    entries.into_iter().map(add).collect()
}
