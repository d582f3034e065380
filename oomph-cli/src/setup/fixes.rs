//! The tables `[[fix]]`.

use oomph_form::unstable::{Extent, Purpose, Tensor};
use oomph_problem::Constraint;

use super::fields::{AXES, Kind, Unknown};
use super::groups::{Group, boundary, check_region, group, read_names};
use super::model::Model;
use super::parameters::Numbers;
use crate::text::item::{Item, Table, all};

/// Where values are held.
enum Site {
    Group(Group),
    Point(Vec<f64>),
}

pub(crate) fn add_fixes(file: &Table, model: &mut Model) {
    for item in file.list_of("fix") {
        add_fix(item, model);
    }
}

fn read_sites(item: Item, model: &Model) -> Option<Vec<Site>> {
    let view = model.view();
    let groups = match item.key {
        "on" => {
            read_names(item, |name| boundary(view, name).map(Group::Faces).or_else(|_| group(view, name)))
        }
        "region" => {
            read_names(item, |name| check_region(view, name).map(|()| Group::Region(name.to_owned())))
        }
        _ => {
            let point = Numbers::constants().reals(item)?;
            let [low, high] = view.bounds();
            if point
                .iter()
                .zip(low.iter().zip(high))
                .any(|(x, (low, high))| (low - x).max(x - high) > 0.1 * view.extent())
            {
                return item.fail(format!(
                    "this point is far from the mesh, which reaches from {low:?} to {high:?}"
                ));
            }
            return Some(vec![Site::Point(point)]);
        }
    };
    Some(groups?.into_iter().map(Site::Group).collect())
}

/// The components that an entry such as `u = …` or `u.x = …` holds, each with its value.
fn read_values(item: Item, model: &mut Model) -> Option<Vec<(usize, Tensor)>> {
    let field = model.fields.iter().find(|field| field.name() == item.key)?;
    if !field.is_nodal() {
        item.reject(format!("`{}` has no values at nodes to fix", item.key));
        return None;
    }
    if !item.is_table() {
        return Some(
            field
                .components
                .clone()
                .zip(field.values(item, Purpose::Prescribed, &mut model.compiler)?)
                .collect(),
        );
    }
    if field.kind != Kind::Vector {
        return item.fail(format!("`{}` is a scalar, and has no components", item.key));
    }
    let components = field.components.clone();
    let read = |entry: Item| {
        let value = model.lower(entry, Purpose::Prescribed)?;
        if value.extent().numeric() != Extent::Scalar {
            return entry.fail(format!("a component is a scalar, but this is {}", value.extent()));
        }
        Some((components.start + AXES.iter().position(|&axis| axis == entry.key)?, value))
    };
    all(item.table(&AXES[..components.len()], &["normal"])?.entries.into_iter().map(read))
}

fn add_fix(item: Item, model: &mut Model) -> Option<()> {
    const SITES: [&str; 3] = ["on", "at", "region"];
    let keys: Vec<_> = SITES.into_iter().chain(model.fields.iter().map(Unknown::name)).collect();
    let table = item.table(&keys, &[])?;
    let place = table.one_of(&SITES);
    let sites = place.and_then(|place| read_sites(place, model));
    if item.entries().iter().all(|entry| SITES.contains(&entry.key)) {
        return item
            .fail(format!("this fixes nothing; give a field its value, as in `{} = 0`", keys[SITES.len()]));
    }
    let entries = table.entries.iter().filter(|entry| !SITES.contains(&entry.key));
    for (entry, values) in all(entries.map(|&entry| Some((entry, read_values(entry, model)?))))? {
        for (component, value) in values {
            let value = model.compiler.prescribed(&value);
            for site in sites.as_ref()? {
                let (blamed, constraint) = match site {
                    Site::Group(Group::Faces(faces)) => {
                        (entry, Constraint::dirichlet(faces.clone(), component, value.clone()))
                    }
                    Site::Group(Group::Region(name)) => {
                        (entry, Constraint::in_region(name, component, value.clone()))
                    }
                    Site::Point(point) => (place?, Constraint::at_point(point, component, value.clone())),
                };
                blamed.accept(model.problem.constrain(model.mesh, constraint))?;
            }
        }
    }
    Some(())
}
