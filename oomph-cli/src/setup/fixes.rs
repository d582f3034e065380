//! The tables `[[fix]]`.

use oomph_form::unstable::{Extent, Purpose, Tensor};
use oomph_mesh::Boundary;
use oomph_problem::Constraint;

use super::fields::{AXES, Kind, NO_SWIRL, Unknown};
use super::groups::{boundary, check_region, read_names};
use super::model::Model;

use crate::text::item::{Item, Table, all};

/// Where values are held.
enum Site {
    Faces(Boundary),
    Region(String),
    Point(Vec<f64>),
}

pub(crate) fn add_fixes(file: &Table, model: &mut Model) {
    for item in file.list_of("fix") {
        add_fix(item, model);
    }
}

fn read_site(item: Item, model: &mut Model) -> Option<Site> {
    let view = model.problem.view(model.mesh);
    match item.key {
        "on" => Some(Site::Faces(Boundary::AnyOf(read_names(item, |name| boundary(view, name))?))),
        "region" => {
            let name = item.name()?;
            item.accept(check_region(view, &name)).map(|()| Site::Region(name))
        }
        _ => {
            let point = model.sizes.reals(item)?;
            if !item.accept(view.is_near(&point))? {
                let [low, high] = view.bounds();
                return item
                    .fail(format!("this point is outside the mesh, which reaches from {low:?} to {high:?}"));
            }
            Some(Site::Point(point))
        }
    }
}

/// What a value is given to.
#[derive(Clone, Copy)]
enum Target {
    Component(usize),
    Normal,
}

/// What an entry such as `u = …` or `u.x = …` holds, each with its value.
fn read_values(item: Item, model: &mut Model) -> Option<Vec<(Target, Tensor)>> {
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
                .map(Target::Component)
                .zip(field.values(item, Purpose::Prescribed, &mut model.compiler)?)
                .collect(),
        );
    }
    if field.kind != Kind::Vector {
        return item.fail(format!("`{}` is a scalar, and has no components", item.key));
    }
    let components = field.components.clone();
    let keys = [&AXES[..model.compiler.vector_length()], &["normal"]].concat();
    let read = |entry: Item| {
        let value = model.lower(entry, Purpose::Prescribed)?;
        if value.extent().numeric() != Extent::Scalar {
            return entry.fail(format!("a component is a scalar, but this is {}", value.extent()));
        }
        match AXES.iter().position(|&axis| axis == entry.key) {
            None => Some(Some((Target::Normal, value))),
            Some(axis) if axis < components.len() => {
                Some(Some((Target::Component(components.start + axis), value)))
            }
            Some(_) if value.is_zero() => Some(None),
            Some(_) => entry.fail(NO_SWIRL),
        }
    };
    Some(all(item.table(&keys)?.entries.into_iter().map(read))?.into_iter().flatten().collect())
}

fn add_fix(item: Item, model: &mut Model) -> Option<()> {
    const SITES: [&str; 3] = ["on", "at", "region"];
    let keys: Vec<_> = SITES.into_iter().chain(model.fields.iter().map(Unknown::name)).collect();
    let table = item.table(&keys)?;
    let place = table.one_of(&SITES);
    let site = place.and_then(|place| read_site(place, model));
    if item.entries().iter().all(|entry| SITES.contains(&entry.key)) {
        return item
            .fail(format!("this fixes nothing; give a field its value, as in `{} = 0`", keys[SITES.len()]));
    }
    let entries = table.entries.iter().filter(|entry| !SITES.contains(&entry.key));
    for (entry, values) in all(entries.map(|&entry| Some((entry, read_values(entry, model)?))))? {
        for (target, value) in values {
            let value = model.compiler.prescribed(&value);
            let (blamed, constraint) = match (site.as_ref()?, target) {
                (Site::Faces(faces), Target::Normal) => {
                    (entry, Constraint::normal_component(faces.clone(), entry.key, value))
                }
                (_, Target::Normal) => return entry.fail("a normal needs boundaries, which `on` names"),
                (Site::Faces(faces), Target::Component(own)) => {
                    (entry, Constraint::dirichlet(faces.clone(), own, value))
                }
                (Site::Region(name), Target::Component(own)) => {
                    (entry, Constraint::in_region(name, own, value))
                }
                (Site::Point(point), Target::Component(own)) => {
                    (place?, Constraint::at_point(point, own, value))
                }
            };
            blamed.accept(model.problem.constrain(model.mesh, constraint))?;
        }
    }
    Some(())
}
