//! A problem with its mesh and names, to which the other tables add.

use std::collections::BTreeSet;

use oomph_element::{Interpolation, Swirl};
use oomph_form::Formula;
use oomph_form::unstable::{Compiler, Leaf, Purpose, Tensor};
use oomph_mesh::MeshView;
use oomph_mesh::unstable::MeshParts;
use oomph_problem::{MeshId, Problem};
use oomph_refine::{Refineable, Z2};

use super::fields::{Unknown, read_fields};
use super::groups::{Materials, check_region};
use super::mesh::{Geometry, make_periodic, mesh_table, name_groups, read_order, read_swirl, refine};
use super::parameters::{Numbers, Parameter, read_parameters};
use crate::text::item::{Item, Table, all};
use crate::text::source::Source;

pub(crate) struct Model<'a> {
    pub problem: Problem,
    pub mesh: MeshId,
    pub compiler: Compiler,
    pub parameters: Vec<Parameter>,
    /// Works out the sizes and points of the mesh, and so knows which parameters shape it.
    pub sizes: Numbers,
    pub fields: Vec<Unknown<'a>>,
    /// All that the equations on elements read, whose conditions on the position divide materials.
    pub materials: Option<Tensor>,
    /// Values, each with the first elements on which it is needed, or none for all.
    pub needs: Vec<(Tensor, Option<Vec<usize>>)>,
}

impl<'a> Model<'a> {
    /// Reads the mesh, parameters, fields and definitions.
    pub fn read(file: &Table<'a>, mut problem: Problem, sets: &[(String, f64)]) -> Option<Self> {
        let parameters = read_parameters(file, sets, problem.store_mut());
        let table = mesh_table(file)?;
        let mut sizes = Numbers::with(&parameters, problem.store());
        let order = read_order(&table, &mut sizes).unwrap_or(2);
        let geometry = Geometry::read(&table, &mut sizes, problem.store_mut())?;
        let mut compiler = Compiler::new(geometry.dimension());
        compiler.fix_mesh();
        compiler.set_offset(geometry.offset());
        let swirl = read_swirl(&table, &geometry);
        if swirl.is_some() {
            compiler.revolve(1e-12 * geometry.size());
        }
        let width = if swirl == Some(Swirl::With) { 3 } else { geometry.dimension() };
        let fields = read_fields(file, width, &mut compiler, problem.store_mut())?;
        for (item, parameter) in file.entries_of("parameters").iter().zip(&parameters) {
            _ = compiler.add_parameter(item.key, parameter.id).map_err(|error| item.reject(error.message()));
        }
        if order == 1
            && let Some(field) = fields.iter().find(|field| field.interpolation == Interpolation::Corners)
        {
            let message = "at order 1, `corners` is the same space as `nodes`, which is unstable for a pressure unless the form stabilises it";
            log::warn!("{}", file.whole.source.show(field.item.key_place, message));
        }
        let mut mesh = table.whole.accept(geometry.mesh(problem.store_mut(), order, &mut compiler))?;
        if swirl.is_some() {
            table.get("axisymmetric")?.accept(mesh.revolve(problem.store()))?;
        }
        name_groups(&table, &mut sizes, &mut mesh, problem.store())?;
        all(fields.iter().map(|field| field.confine(&mut mesh, problem.store())))?;
        let mesh = problem.add_mesh(Refineable::new(mesh, Z2::default()));
        let mut model =
            Model { problem, mesh, compiler, parameters, sizes, fields, materials: None, needs: Vec::new() };
        model.define(file);
        refine(&table, &mut model);
        make_periodic(&table, &mut model);
        Some(model)
    }

    /// Names the definitions, and then those reports whose names are free.
    fn define(&mut self, file: &Table) {
        let definitions = file.entries_of("define");
        for &item in &definitions {
            match self.formula(item) {
                Some(formula) => {
                    _ = self.compiler.define(item.key, formula).map_err(|error| item.reject(error.message()))
                }
                None => item.source.give_up(item.key),
            }
        }
        for item in
            file.entries_of("report").into_iter().filter(|item| !["n", "h", "I", "e"].contains(&item.key))
        {
            match item.formula() {
                Some(formula) => _ = self.compiler.define(item.key, formula),
                None => item.source.give_up(item.key),
            }
        }
        for item in &definitions {
            if self.compiler.has(item.key)
                && item.source.accept(self.compiler.check_definition(item.key)).is_none()
            {
                self.compiler.forget(item.key);
                item.source.give_up(item.key);
            }
        }
    }

    pub fn view(&self) -> MeshView<'_> {
        self.problem.view(self.mesh)
    }

    /// A formula, or a table that gives one for each region.
    pub fn formula(&self, item: Item) -> Option<Formula> {
        if !item.is_table() {
            return item.formula();
        }
        let row = |entry: Item| {
            let known = check_region(self.view(), entry.key).map_err(|message| entry.reject(message));
            Some((entry.key.to_owned(), entry.formula()?)).filter(|_| known.is_ok())
        };
        Some(Formula::by_region(all(item.entries().into_iter().map(row))?, item.source.tag(item.place)))
    }

    pub fn lower(&mut self, item: Item, purpose: Purpose) -> Option<Tensor> {
        let formula = self.formula(item)?;
        item.source.accept(self.compiler.lower(&formula, purpose))
    }

    /// Whether a value can differ between the two sides of a face.
    pub fn has_sides(&self, value: &Tensor) -> bool {
        self.compiler.program(value).leaves().iter().any(|leaf| match *leaf {
            Leaf::Value(component) | Leaf::Rate(component, _) | Leaf::Mode(component, None) => {
                self.jumps(component)
            }
            Leaf::History(history) => {
                history.axis().is_some() || history.component().is_some_and(|own| self.jumps(own))
            }
            Leaf::Mode(_, Some(_)) | Leaf::Inside(_) => true,
            Leaf::Normal(_) | Leaf::Size | Leaf::Gradient(..) | Leaf::Region(_) => true,
            _ => false,
        })
    }

    /// The regions that the fields in a value are confined to, with those whose test functions `tests` picks.
    pub fn regions_of(&self, value: &Tensor, tests: impl Fn(usize) -> bool) -> Vec<String> {
        let program = self.compiler.program(value);
        let is_used = |component: usize| {
            tests(component) || program.leaves().iter().any(|leaf| leaf.component() == Some(component))
        };
        let used = self.fields.iter().filter(|field| field.components.clone().any(is_used));
        used.filter_map(|field| field.region?.name()).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Whether a component jumps between elements.
    pub fn jumps(&self, component: usize) -> bool {
        self.fields.iter().any(|field| {
            field.components.contains(&component) && matches!(field.interpolation, Interpolation::Internal(_))
        })
    }

    /// Checks that each table has a value wherever one is needed.
    pub fn check_tables(&self, source: &Source, materials: &Materials) {
        for (value, roots) in &self.needs {
            for (is_in, element) in materials.among(roots.as_deref()) {
                let Some(element) = self.view().get(element) else { continue };
                let centre = oomph_element::Place::new(&element.centre()[..self.view().mesh().dimension()]);
                let place = element
                    .region()
                    .map_or(format!("the element at {centre}, which is in no region"), |name| {
                        format!("the region `{name}`")
                    });
                source.accept(self.compiler.check_defined(value, is_in, &place));
            }
        }
    }
}
