//! The table `[fields]`.

use std::ops::Range;

use oomph_data::Store;
use oomph_element::{Field, Interpolation};
use oomph_form::unstable::{Compiler, Extent, Purpose, Tensor};
use oomph_mesh::Mesh;
use oomph_problem::Constraint;

use super::groups::check_region;
use super::model::Model;
use crate::text::item::{Item, Table};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Scalar,
    Vector,
    Number,
}

/// The names of a vector's components.
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];
pub(crate) const NO_SWIRL: &str = "the third component is zero without `swirl = true` under [mesh]";
const KINDS: [(&str, Kind); 3] =
    [("scalar", Kind::Scalar), ("vector", Kind::Vector), ("number", Kind::Number)];
const SPACES: [(&str, Interpolation); 3] = [
    ("nodes", Interpolation::Nodes),
    ("corners", Interpolation::Corners),
    ("cells", Interpolation::Internal(0)),
];

/// A field, as the file declares it.
pub(crate) struct Unknown<'a> {
    pub item: Item<'a>,
    pub kind: Kind,
    pub interpolation: Interpolation,
    pub components: Range<usize>,
    pub region: Option<Item<'a>>,
    pub initial: Option<Item<'a>>,
    mean: Option<Item<'a>>,
}

impl<'a> Unknown<'a> {
    fn read(
        item: Item<'a>,
        first: usize,
        width: usize,
        compiler: &mut Compiler,
        store: &mut Store,
    ) -> Option<Self> {
        if ["on", "at", "region"].contains(&item.key) {
            item.reject(format!("`{}` is a key of [[fix]], and cannot name a field", item.key));
            return None;
        }
        let table = if item.as_text().is_some() {
            None
        } else {
            Some(item.table(&["type", "space", "initial", "mean", "region"])?)
        };
        let get = |key: &str| table.as_ref()?.get(key);
        let kind = if table.is_some() { get("type") } else { Some(item) }
            .map_or(Some(Kind::Scalar), |kind| kind.choice(&KINDS));
        let space = get("space").map_or(Some(Interpolation::Nodes), |space| space.choice(&SPACES));
        let field = match kind? {
            Kind::Scalar => Field::scalar(item.key).with_interpolation(space?),
            Kind::Vector => Field::vector(item.key, width).with_interpolation(space?),
            Kind::Number => {
                for other in ["space", "mean", "region"].into_iter().filter_map(get) {
                    other.reject(format!("a field of type `number` has no `{}`", other.key));
                }
                Field::shared(item.key, store.add_value(0.0))
            }
        };
        let (interpolation, components) = (field.interpolation(), first..first + field.components());
        compiler
            .add_field(field, kind? == Kind::Vector)
            .map_err(|error| item.reject(error.message()))
            .ok()?;
        Some(Unknown {
            item,
            kind: kind?,
            interpolation,
            components,
            region: get("region").filter(|_| kind != Some(Kind::Number)),
            initial: get("initial"),
            mean: get("mean").filter(|_| kind != Some(Kind::Number)),
        })
    }

    /// Confines it to its region, if it has one.
    pub fn confine(&self, mesh: &mut Mesh, store: &Store) -> Option<()> {
        let Some(item) = self.region else { return Some(()) };
        let region = item.name()?;
        item.accept(check_region(mesh.view(store), &region))?;
        item.accept(mesh.confine_field(self.name(), &region))
    }

    pub fn name(&self) -> &'a str {
        self.item.key
    }

    pub fn is_nodal(&self) -> bool {
        matches!(self.interpolation, Interpolation::Nodes | Interpolation::Corners)
    }

    /// A value for each component. A zero stands for a vector of zeros.
    pub fn values(&self, item: Item, purpose: Purpose, compiler: &mut Compiler) -> Option<Vec<Tensor>> {
        let wanted =
            if self.kind == Kind::Vector { Extent::Vector(compiler.vector_length()) } else { Extent::Scalar };
        let value = item.source.accept(compiler.lower(&item.formula()?, purpose))?;
        let mut entries = value.entries_as(wanted).or_else(|| {
            item.fail(format!("`{}` is {wanted}, but this is {}", self.name(), value.extent()))
        })?;
        if !entries.split_off(self.components.len()).iter().all(Tensor::is_zero) {
            return item.fail(NO_SWIRL);
        }
        Some(entries)
    }
}

/// The fields, among which a vector has this `width`.
pub(crate) fn read_fields<'a>(
    file: &Table<'a>,
    width: usize,
    compiler: &mut Compiler,
    store: &mut Store,
) -> Option<Vec<Unknown<'a>>> {
    let table = file.need("fields")?;
    let mut fields: Vec<Unknown> = Vec::new();
    for item in table.entries() {
        match Unknown::read(item, fields.last().map_or(0, |last| last.components.end), width, compiler, store)
        {
            Some(field) => fields.push(field),
            None => item.source.give_up(item.key),
        }
    }
    if fields.iter().any(|field| field.kind != Kind::Number) {
        return Some(fields);
    }
    if table.source.has_mistakes() {
        None
    } else {
        table.fail("a problem needs a scalar or vector field, as in `u = \"scalar\"`")
    }
}

/// Fixes the levels that have a `mean`.
pub(crate) fn fix_means(model: &mut Model) {
    for field in &model.fields {
        let Some(item) = field.mean else { continue };
        for (component, mean) in field
            .components
            .clone()
            .zip(field.values(item, Purpose::Setting, &mut model.compiler).unwrap_or_default())
        {
            item.accept(
                model
                    .problem
                    .constrain(model.mesh, Constraint::mean(component, model.compiler.prescribed(&mean))),
            );
        }
    }
}
