//! The tables `[report]` and `[output]`.

use std::collections::BTreeSet;

use oomph_form::FormError;
use oomph_form::unstable::{Extent, Leaf, Program, Purpose, Reducer, Reduction, Switches, Tensor, suggest};
use oomph_mesh::Boundary;
use oomph_problem::unstable::ProblemParts;

use crate::setup::fields::{AXES, Kind};
use crate::setup::groups::{Group, Materials, boundary, check_region, group, is_faceless, is_interior};
use crate::setup::model::Model;
use crate::text::item::{Item, Table};
use crate::text::source::Place;

/// The keys that a row has of its own.
const ROW_KEYS: [&str; 21] = [
    "step",
    "time",
    "time_error_estimate",
    "rejected_steps",
    "elements",
    "unknowns",
    "max_error_estimate",
    "goal_error_estimate",
    "seconds",
    "solver",
    "newton_iterations",
    "linear_iterations",
    "assemblies",
    "factorisations",
    "peak_megabytes",
    "adaptation_seconds",
    "numbering_seconds",
    "assembly_seconds",
    "factorisation_seconds",
    "solve_seconds",
    "estimation_seconds",
];

/// A report or an output.
pub(crate) struct Quantity {
    pub name: String,
    pub extent: Extent,
    pub program: Program,
    pub switches: Switches,
    pub place: Place,
}

/// The condition of a `stop_when`.
pub(crate) struct Stop {
    pub condition: Quantity,
    /// The margin of each comparison in it.
    pub margins: Program,
}

/// One number of a report, by their places.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub report: usize,
    pub index: usize,
}

/// How a reduction is evaluated.
pub(crate) enum Method {
    /// By the elements' own rule if that is exact, and otherwise by a finer one.
    Integral {
        is_fine: bool,
    },
    /// The greatest, or with a negative sign the least.
    Extreme(f64),
    At(Program),
    Reaction(Vec<Option<usize>>),
}

/// A call that makes numbers of the solution.
pub(crate) struct Call {
    pub reduction: Reduction,
    pub method: Method,
    pub operand: Program,
    pub group: Option<Group>,
    pub switches: Switches,
    /// Whether it integrates across a jump that the solution moves.
    pub has_moving_jump: bool,
}

pub(crate) struct Quantities {
    pub reports: Vec<Quantity>,
    pub outputs: Vec<Quantity>,
    pub stops: Vec<Stop>,
    pub calls: Vec<Call>,
    pub materials: Materials,
}

impl Call {
    /// Its operand, and any point.
    fn programs(&self) -> impl Iterator<Item = &Program> {
        let point = if let Method::At(point) = &self.method { Some(point) } else { None };
        point.into_iter().chain([&self.operand])
    }
}

impl Quantity {
    /// The name of each entry, as in `force.x`.
    pub fn keys(&self) -> Vec<String> {
        let name = &self.name;
        match self.extent {
            Extent::Vector(length @ ..=3) => {
                AXES[..length].iter().map(|axis| format!("{name}.{axis}")).collect()
            }
            Extent::Vector(length) => (0..length).map(|k| format!("{name}[{k}]")).collect(),
            Extent::Matrix(rows, columns) => {
                (0..rows * columns).map(|k| format!("{name}[{}][{}]", k / columns, k % columns)).collect()
            }
            _ => vec![name.clone()],
        }
    }
}

fn quantity_of(item: Item, value: Tensor, model: &mut Model) -> Quantity {
    let judged = model.compiler.judged_inside(&value, None);
    let quantity = Quantity {
        name: item.key.to_owned(),
        extent: value.extent(),
        program: model.compiler.program(&judged),
        switches: model.compiler.switches(&value),
        place: item.place,
    };
    model.needs.push((value, None));
    quantity
}

fn read_quantity(item: Item, purpose: Purpose, model: &mut Model) -> Option<Quantity> {
    let value = model.lower(item, purpose)?;
    Some(quantity_of(item, value, model))
}

fn read_stop(item: Item, model: &mut Model) -> Option<Stop> {
    let value = model.lower(item, Purpose::Report)?;
    if value.extent() != Extent::Condition {
        return item
            .fail(format!("this is {}, but a condition is needed, such as `peak > 1`", value.extent()));
    }
    Some(Stop { margins: model.compiler.margins(&value), condition: quantity_of(item, value, model) })
}

/// The group of a call, or the mistake in it.
fn find_group(reduction: &Reduction, model: &Model) -> Result<Option<Group>, String> {
    let (view, homes) = (model.view(), model.regions_of(&reduction.operand, |_| false));
    let is_extreme = matches!(reduction.reducer, Reducer::Minimum | Reducer::Maximum);
    let Some(name) = reduction.groups.first() else {
        // A formula of a confined field is meant where that exists. Only an integral may have more.
        return Ok(homes.first().filter(|_| is_extreme).cloned().map(Group::Region));
    };
    if matches!(reduction.reducer, Reducer::Reaction(_)) {
        let all = reduction.groups.iter().map(|name| boundary(view, name)).collect::<Result<_, _>>()?;
        return Ok(Some(Group::Faces(Boundary::AnyOf(all))));
    }
    let found =
        if reduction.side.is_some() { Group::Faces(boundary(view, name)?) } else { group(view, name)? };
    let has_normal = || {
        model.compiler.program(&reduction.operand).leaves().iter().any(|leaf| matches!(leaf, Leaf::Normal(_)))
    };
    match (found, &reduction.side) {
        (Group::Faces(faces), Some(side)) => {
            check_region(view, side).map(|()| Some(Group::Faces(faces.seen_from(side))))
        }
        (Group::Faces(faces), None) if is_faceless(view, &faces) && (is_extreme || has_normal()) => Err(
            format!("`{name}` has only edges or points, so it has no normal, and no `minimum` or `maximum`"),
        ),
        (Group::Faces(faces), None)
            if (homes.len() == 1 || homes.len() > 1 && !model.has_sides(&reduction.operand))
                && is_interior(view, &faces) =>
        {
            Ok(Some(Group::Faces(faces.seen_from(&homes[0]))))
        }
        (Group::Faces(faces), None) if model.has_sides(&reduction.operand) && is_interior(view, &faces) => {
            Err(format!(
                "`{name}` is inside the mesh, and the formula differs on its two sides; add the region from which it is seen, as in `integral(f, '{name}', 'region')`"
            ))
        }
        (Group::Region(_), _) if has_normal() => {
            Err(format!("`{name}` is a region, and the normal `n` exists only on a boundary"))
        }
        (found, _) => Ok(Some(found)),
    }
}

fn read_call(reduction: Reduction, model: &mut Model) -> Result<Call, FormError> {
    let group = find_group(&reduction, model).map_err(|message| reduction.error_in_place(message))?;
    let view = model.view();
    let mut roots = group
        .as_ref()
        .map(|group| group.roots(view))
        .transpose()
        .map_err(|error| reduction.error_in_place(error.to_string()))?;
    let method = match &reduction.reducer {
        Reducer::Integral => Method::Integral { is_fine: !model.compiler.is_quadratic(&reduction.operand) },
        Reducer::Minimum => Method::Extreme(-1.0),
        Reducer::Maximum => Method::Extreme(1.0),
        Reducer::At(point) => {
            let point = model.compiler.program(point);
            let mut place = [f64::NAN; 3];
            point.evaluate_at(&[], 0.0, Some(view.store()), &mut place);
            // A point that follows the solution is not known yet.
            let is_known = place[..point.results()].iter().all(|x| x.is_finite());
            let read = components_read(&model.compiler.program(&reduction.operand));
            let found = is_known
                .then(|| view.probe_for(&place[..point.results()], &read))
                .transpose()
                .map_err(|error| reduction.error_in_place(error.to_string()))?;
            roots = Some(found.iter().map(|probe| probe.element().root()).collect());
            Method::At(point)
        }
        Reducer::Reaction(components) => {
            check_held(&reduction, components, group.as_ref(), model)?;
            Method::Reaction(components.clone())
        }
    };
    model.needs.push((reduction.operand.clone(), roots));
    let is_integral = matches!(method, Method::Integral { .. });
    let judged = match (&group, &model.materials) {
        (Some(Group::Faces(_)), Some(materials)) => {
            model.compiler.judged_inside(&reduction.operand, Some(materials))
        }
        // The points of a rule are inside in any case.
        _ if is_integral => reduction.operand.clone(),
        _ => model.compiler.judged_inside(&reduction.operand, None),
    };
    Ok(Call {
        operand: model.compiler.program(&judged),
        switches: model.compiler.switches(&reduction.operand),
        has_moving_jump: is_integral && model.compiler.jumps_with_solution(&reduction.operand),
        reduction,
        method,
        group,
    })
}

/// The components of the fields that a program reads.
pub(super) fn components_read(program: &Program) -> Vec<usize> {
    program.leaves().iter().filter_map(|leaf| leaf.component()).collect()
}

/// A reaction would be zero where nothing is held, whatever passes there.
fn check_held(
    reduction: &Reduction,
    components: &[Option<usize>],
    group: Option<&Group>,
    model: &Model,
) -> Result<(), FormError> {
    let Some(Group::Faces(faces)) = group else { return Ok(()) };
    for &component in components.iter().flatten() {
        let supports = model
            .problem
            .supports(model.mesh, component)
            .map_err(|error| reduction.error(error.to_string()))?;
        if model
            .view()
            .is_held(faces, component, &supports)
            .map_err(|error| reduction.error(error.to_string()))?
        {
            return Ok(());
        }
    }
    Err(reduction
        .error("no [[fix]] holds this field there, so it has no reaction; use an `integral` of the flux"))
}

impl Quantities {
    /// The places of the calls that a program needs, directly or through others. Each reads only earlier ones.
    pub fn calls_of(&self, program: &Program) -> BTreeSet<usize> {
        let (mut wanted, mut waiting) = (BTreeSet::new(), vec![program]);
        while let Some(program) = waiting.pop() {
            for leaf in program.leaves() {
                let (Leaf::Reduced(number) | Leaf::ModeOfReduced(number)) = *leaf else { continue };
                let index = self.calls.partition_point(|call| call.reduction.results.end <= number);
                if wanted.insert(index) {
                    waiting.extend(self.calls.get(index).into_iter().flat_map(Call::programs));
                }
            }
        }
        wanted
    }

    /// The leaves that a program and its calls read.
    pub fn leaves_of<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = Leaf> + 'a {
        let calls = self.calls_of(program).into_iter().filter_map(|index| self.calls.get(index));
        calls.flat_map(Call::programs).chain([program]).flat_map(|own| own.leaves().iter().copied())
    }

    /// Whether a quantity has a value only in the row of a mode.
    pub fn needs_mode(&self, quantity: &Quantity) -> bool {
        self.leaves_of(&quantity.program).any(Leaf::is_of_mode)
    }
    /// The number of a report that an item names.
    pub fn entry(&self, item: Item) -> Option<Entry> {
        let (name, keys) = (item.text()?, self.reports.iter().map(Quantity::keys).collect::<Vec<_>>());
        let find = |(report, keys): (usize, &Vec<String>)| {
            Some(Entry { report, index: keys.iter().position(|key| key == name)? })
        };
        keys.iter().enumerate().find_map(find).or_else(|| {
            match self.reports.iter().position(|own| own.name == name) {
                Some(report) => item.fail(format!("this needs one number, such as `{}`", keys[report][0])),
                None => item.fail(format!(
                    "there is no report `{name}`; {}",
                    suggest(name, keys.iter().flatten().map(String::as_str))
                )),
            }
        })
    }

    /// The key of a number's derivative in a parameter.
    pub fn derivative_key(&self, entry: Entry, parameter: &str) -> String {
        format!("d_{}_d_{parameter}", self.reports[entry.report].keys()[entry.index])
    }

    /// Call it after all other formulas have been read.
    pub fn read(file: &Table, model: &mut Model) -> Self {
        let mut taken: Vec<_> = ROW_KEYS.map(str::to_owned).to_vec();
        let mut claim = |item: &Item, key: String| {
            if taken.contains(&key) {
                item.reject(format!("each row already has a result `{key}`; choose another name"));
            }
            taken.push(key);
        };
        file.entries_of("parameters").iter().for_each(|item| claim(item, item.key.to_owned()));
        let mut reports = Vec::new();
        for item in file.entries_of("report") {
            let Some(report) = read_quantity(item, Purpose::Report, model) else { continue };
            report.keys().into_iter().for_each(|key| claim(&item, key));
            reports.push(report);
        }
        let mut outputs = Vec::new();
        for item in file.entries_of("output") {
            if model.fields.iter().any(|field| field.name() == item.key && field.kind != Kind::Number) {
                item.reject(format!("the field `{}` is written in any case; choose another name", item.key));
            }
            outputs.extend(read_quantity(item, Purpose::Output, model));
        }
        let keys = file.list_of("step").into_iter().filter(Item::is_table).flat_map(|step| step.entries());
        let stops =
            keys.filter(|item| item.key == "stop_when").filter_map(|item| read_stop(item, model)).collect();
        let source = file.whole.source;
        let calls = model
            .compiler
            .reductions()
            .to_vec()
            .into_iter()
            .filter_map(|reduction| source.accept(read_call(reduction, model)))
            .collect();
        let materials = Materials::new(model.view(), model.compiler.regions());
        model.check_tables(source, &materials);
        Quantities { reports, outputs, stops, calls, materials }
    }
}
