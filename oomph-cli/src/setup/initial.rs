//! The key `initial`, of a field or of a step.

use std::sync::Arc;

use oomph_console::Outcome;
use oomph_element::Interpolation;
use oomph_form::unstable::{Compiler, Program, Purpose};
use oomph_io::ResultFile;
use oomph_problem::{MeshId, Problem};

use super::fields::{Kind, Unknown};
use super::model::Model;
use crate::text::item::Item;
use crate::text::source::Place;

/// Where the values of a component come from.
#[derive(Clone)]
enum Origin {
    Formula(Program),
    /// A file, with the name of an array and one of its components.
    Stored(Arc<ResultFile>, String, usize),
}

/// The state of one component at the start.
#[derive(Clone)]
pub(crate) struct Initial {
    component: usize,
    interpolation: Interpolation,
    origin: Origin,
    pub place: Place,
}

fn names_a_file(item: Item) -> bool {
    item.as_text().is_some_and(|text| [".vtu", ".pvtu"].iter().any(|end| text.to_lowercase().ends_with(end)))
}

fn read_file(item: Item) -> Option<Arc<ResultFile>> {
    item.accept(ResultFile::read(item.source.input(item.text()?))).map(Arc::new)
}

impl Unknown<'_> {
    fn starting_from(&self, origins: impl Iterator<Item = Origin>, place: Place) -> Vec<Initial> {
        let initial =
            |(component, origin)| Initial { component, interpolation: self.interpolation, origin, place };
        self.components.clone().zip(origins).map(initial).collect()
    }

    /// Its array in the result file that an item names.
    fn stored_in(&self, file: &Arc<ResultFile>, item: Item) -> Option<Vec<Initial>> {
        let (name, count) = (self.name(), self.components.len());
        match file.arrays().find(|array| array.0 == name) {
            // A plane vector is stored with three.
            Some((_, width)) if width == count || (count, width) == (2, 3) => {
                Some(self.starting_from(
                    (0..count).map(|k| Origin::Stored(file.clone(), name.into(), k)),
                    item.place,
                ))
            }
            Some((_, width)) => {
                item.fail(format!("`{name}` has {count} components, and {width} in this file"))
            }
            None => {
                let known: Vec<_> = file.arrays().map(|array| array.0).collect();
                item.fail(format!("this file has no field `{name}`; it has: {}", known.join(", ")))
            }
        }
    }

    /// Its state from a formula or a result file.
    fn read_initial(&self, item: Item, compiler: &mut Compiler) -> Option<Vec<Initial>> {
        if names_a_file(item) {
            return self.stored_in(&read_file(item)?, item);
        }
        let purpose = if self.kind == Kind::Number { Purpose::Setting } else { Purpose::Prescribed };
        let values = self.values(item, purpose, compiler)?;
        Some(
            self.starting_from(
                values.iter().map(|value| Origin::Formula(compiler.program(value))),
                item.place,
            ),
        )
    }
}

/// That of the fields.
pub(crate) fn read_initial(model: &mut Model) -> Vec<Initial> {
    let Model { fields, compiler, .. } = model;
    fields.iter().filter_map(|field| field.read_initial(field.initial?, compiler)).flatten().collect()
}

/// That of a step: a result file for every field that it has, or a table of fields.
pub(crate) fn read_initial_of_step(item: Item, model: &mut Model) -> Option<Vec<Initial>> {
    let Model { fields, compiler, .. } = model;
    if item.is_table() {
        let table = item.table(&fields.iter().map(Unknown::name).collect::<Vec<_>>())?;
        return Some(
            fields
                .iter()
                .filter_map(|own| own.read_initial(table.get(own.name())?, compiler))
                .flatten()
                .collect(),
        );
    }
    if !names_a_file(item) {
        return item
            .fail("a step's `initial` is a `.vtu` file, or a table of fields, as in `{ u = \"sin(x)\" }`");
    }
    let file = read_file(item)?;
    let (stored, others): (Vec<_>, Vec<_>) =
        fields.iter().partition(|field| file.arrays().any(|array| array.0 == field.name()));
    if stored.is_empty() {
        return fields.first()?.stored_in(&file, item);
    }
    for field in others {
        let message = format!("this file has no field `{}`, which keeps its values", field.name());
        log::warn!("{}", item.source.show(item.place, &message));
    }
    Some(stored.into_iter().filter_map(|field| field.stored_in(&file, item)).flatten().collect())
}

impl Initial {
    /// Sets the values, by the parameters as they are now, and makes that the condition from which a run starts.
    pub fn apply(&self, problem: &mut Problem, mesh: MeshId) -> Outcome {
        let origin = match &self.origin {
            Origin::Formula(program) => Origin::Formula(program.with_parameters(problem.store())),
            stored => stored.clone(),
        };
        let value = move |x: &[f64], time: f64| match &origin {
            Origin::Formula(program) => program.first_at(x, time, None),
            Origin::Stored(file, array, component) => file.value(array, *component, x).unwrap_or(f64::NAN),
        };
        let time = problem.time();
        if let Interpolation::Shared(id) = self.interpolation {
            problem.store_mut().set_value(id, value(&[], time))?;
            return Ok(problem.set_initial_value(id, move |time| value(&[], time))?);
        }
        problem.interpolate(mesh, self.component, |x| value(x, time)).map_err(|error| match self.origin {
            Origin::Stored(..) => format!("{error}; is that point outside the mesh of this file?"),
            Origin::Formula(_) => error.to_string(),
        })?;
        Ok(problem.set_initial_condition(mesh, self.component, value)?)
    }
}
