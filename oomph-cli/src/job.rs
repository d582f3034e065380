//! A whole problem file, read and checked.

use oomph_problem::Problem;

use crate::results::figures::{read_figures, read_graphs};
use crate::results::quantities::{Quantities, Quantity};
use crate::results::recorder::Wanted;
use crate::setup::equations::add_equations;
use crate::setup::fields::fix_means;
use crate::setup::fixes::add_fixes;
use crate::setup::initial::read_initial;
use crate::setup::model::Model;
use crate::setup::parameters::Parameter;
use crate::steps::checkpoint::Statement;
use crate::steps::plan::{own_columns, read_stages};
use crate::steps::runner::Plan;
use crate::steps::study::Study;
use crate::text::item::{Item, Table};
use crate::text::source::Source;
use oomph_console::Outcome;

const TABLES: [&str; 11] = [
    "mesh",
    "parameters",
    "fields",
    "define",
    "equation",
    "fix",
    "step",
    "report",
    "output",
    "picture",
    "plot",
];

/// Sets up an empty problem as a file says, with the parameters that the command line `sets`. Fails with
/// every mistake that the file has.
pub(crate) fn read_job(source: &Source, problem: Problem, sets: &[(String, f64)]) -> Outcome<(Plan, Wanted)> {
    let document = source.parse()?;
    let job = Item::root(source, &document).table(&TABLES).and_then(|file| read_tables(&file, problem, sets));
    Ok(job.filter(|_| !source.has_mistakes()).ok_or_else(|| source.mistakes())?)
}

fn read_tables(file: &Table, problem: Problem, sets: &[(String, f64)]) -> Option<(Plan, Wanted)> {
    let mut model = Model::read(file, problem, sets)?;
    let rates = add_equations(file, &mut model);
    add_fixes(file, &mut model);
    fix_means(&mut model);
    let initial = read_initial(&mut model);
    let quantities = Quantities::read(file, &mut model);
    let stages = read_stages(file, &mut model, &quantities, rates.unwrap_or_default());
    for Parameter { name, id } in
        model.parameters.iter().filter(|own| sets.iter().any(|set| set.0 == own.name))
    {
        if stages.iter().flat_map(|stage| &stage.set).any(|set| set.0 == *id) {
            log::warn!("--set {name}=… holds only until a step sets `{name}`");
        }
    }
    let mut columns = own_columns(&stages);
    let derivatives = stages.iter().filter_map(|stage| match stage.study {
        Some(Study::Sensitivity(of)) => Some(stage.by.iter().map(move |&place| (of, place))),
        _ => None,
    });
    for (of, place) in derivatives.flatten() {
        let key = quantities.derivative_key(of, &model.parameters[place].name);
        if !columns.contains(&key) {
            columns.push(key);
        }
    }
    let names =
        model.parameters.iter().map(|own| &own.name).chain(quantities.reports.iter().map(|own| &own.name));
    let is_of_study = |name: &str| {
        ["growth_rate", "frequency", "unstable_modes", "watched_modes", "watched_radius"].contains(&name)
            || name.starts_with("d_")
    };
    for name in names.filter(|name| is_of_study(name) && columns.contains(name)) {
        file.whole
            .fail::<()>(format!("the steps give each row a result `{name}`; choose another name for yours"));
    }
    columns.extend(model.parameters.iter().map(|parameter| parameter.name.clone()));
    columns.extend(quantities.reports.iter().flat_map(Quantity::keys));
    let is_estimated = stages.iter().any(|stage| stage.adapt.is_some() && stage.goal.is_none());
    columns.extend(is_estimated.then(|| "max_error_estimate".to_owned()));
    let (figures, graphs) = (read_figures(file, &model, &quantities), read_graphs(file, &columns));
    let statement = Statement::read(file, &model);
    let plan = Plan { problem: model.problem, mesh: model.mesh, initial, stages, statement };
    Some((plan, Wanted { parameters: model.parameters, quantities, figures, graphs, columns }))
        .filter(|_| rates.is_some())
}
