//! The tables `[[equation]]`.

use oomph_form::WeakForm;
use oomph_form::unstable::{Leaf, Purpose, Weak};
use oomph_mesh::Boundary;

use super::fields::{AXES, Unknown};
use super::groups::{Group, boundary, check_region, is_faceless, is_interior, read_names};
use super::model::Model;
use super::parameters::Numbers;
use crate::text::item::{Item, Table, all};
use oomph_console::Outcome;

/// One of them.
struct Equation<'a> {
    item: Item<'a>,
    weak: Weak,
    faces: Option<Boundary>,
}

/// Makes a group of the point that an item gives.
fn name_point(item: Item, model: &mut Model) -> Option<Vec<Boundary>> {
    let (point, store) = (Numbers::constants().reals(item)?, model.problem.store().clone());
    let name = format!("at {point:?}");
    item.accept(model.problem.mesh_mut(model.mesh).name_point(&store, &name, &point))?;
    Some(vec![Boundary::Named(name)])
}

fn read_equation<'a>(item: Item<'a>, model: &mut Model) -> Option<Equation<'a>> {
    let table = item.table(&["weak", "on", "at", "region"])?;
    let point = table.get("at").map(|at| table.one_of(&["on", "at"]).and_then(|_| name_point(at, model)));
    let view = model.view();
    let on = table.get("on").map(|on| read_names(on, |name| boundary(view, name))).or(point);
    let regions = table
        .get("region")
        .map(|region| read_names(region, |name| check_region(view, name).map(|()| name.to_owned())));
    let text = table.need("weak")?;
    let formula = model.formula(text)?;
    let has_faces =
        on.as_ref().is_some_and(|on| on.iter().flatten().all(|own| !is_faceless(model.view(), own)));
    let purpose = if has_faces { Purpose::WeakOnFaces } else { Purpose::Weak };
    let mut weak = item.source.accept(model.compiler.weak(&formula, purpose))?;
    let mut regions = regions.unwrap_or(Some(Vec::new()))?;

    let Some(on) = on else {
        if !regions.is_empty() {
            weak = model.compiler.confine(&weak, &regions);
        }
        // Where a test function does not exist, its terms need no values.
        for field in &model.fields {
            if let Some(region) = field.region.and_then(|item| item.name()) {
                weak = model.compiler.confine_tests(&weak, field.components.clone(), &region);
            }
        }
        model.needs.push((weak.factors(), None));
        return Some(Equation { item, weak, faces: None });
    };
    let faces = Boundary::AnyOf(on?);
    let tests_jumps = model
        .fields
        .iter()
        .flat_map(|field| field.components.clone())
        .any(|own| weak.tests(own) && model.jumps(own));
    if regions.is_empty() && is_interior(model.view(), &faces) {
        let homes = model.regions_of(&weak.factors(), |component| weak.tests(component));
        if homes.len() > 1
            || homes.is_empty() && (weak.tests_gradients() || tests_jumps || model.has_sides(&weak.factors()))
        {
            return table.get("on")?.fail("this boundary is inside the mesh, and the form differs on its two sides; add the `region` from which it is seen");
        }
        regions = homes;
    }
    let faces = if regions.is_empty() {
        faces
    } else {
        Boundary::AnyOf(regions.iter().map(|region| faces.clone().seen_from(region)).collect())
    };
    let roots =
        table.get("region").unwrap_or(item).accept(Group::Faces(faces.clone()).roots(model.view()))?;
    model.needs.push((weak.factors(), Some(roots)));
    Some(Equation { item, weak, faces: Some(faces) })
}

/// Gives the mesh its equations, and returns the highest time derivative that they read.
pub(crate) fn add_equations(file: &Table, model: &mut Model) -> Option<usize> {
    let equations = all(file.need("equation")?.list().into_iter().map(|item| read_equation(item, model)))?;
    let leaves: Vec<_> = equations
        .iter()
        .flat_map(|equation| model.compiler.program(&equation.weak.factors()).leaves().to_vec())
        .collect();
    for field in &model.fields {
        check_field(field, &equations, &leaves);
    }
    // One pass over the elements serves all regions, and gives the whole flux to the error estimate.
    let inside = model
        .compiler
        .sum(equations.iter().filter(|equation| equation.faces.is_none()).map(|equation| &equation.weak));
    let add = match model.view().mesh().dimension() {
        1 => add::<1>,
        2 => add::<2>,
        _ => add::<3>,
    };
    equations.first()?.item.accept(add(model, &inside, None));
    for equation in equations.iter().filter(|equation| equation.faces.is_some()) {
        equation.item.accept(add(model, &equation.weak, equation.faces.clone()));
    }
    leaves.iter().map(|leaf| if let Leaf::Rate(_, order) = *leaf { order } else { 0 }).chain([0]).max()
}

fn add<const D: usize>(model: &mut Model, weak: &Weak, faces: Option<Boundary>) -> Outcome {
    let form = model.compiler.form::<D>(weak, faces.is_none()).map_err(|error| error.message().to_owned())?;
    match faces {
        Some(faces) => model.problem.add_face_mesh(model.mesh, faces, form)?,
        None => *model.problem.equations_mut::<WeakForm<D>>(model.mesh)? = form,
    }
    Ok(())
}

/// Each component needs an equation, and must appear in one.
fn check_field(field: &Unknown, equations: &[Equation], leaves: &[Leaf]) {
    let is_tested = |component: usize| equations.iter().any(|equation| equation.weak.tests(component));
    let is_read = |component: usize| leaves.iter().any(|leaf| leaf.component() == Some(component));
    let first_without = |has: &dyn Fn(usize) -> bool| {
        let axis = field.components.clone().position(|component| !has(component))?;
        Some(if field.components.clone().any(has) {
            format!("{}.{}", field.name(), AXES[axis])
        } else {
            field.name().to_owned()
        })
    };
    if let Some(name) = first_without(&is_tested) {
        field.item.reject(format!("`{name}` has no equation: no weak form has `test({name})`"));
    } else if let Some(name) = first_without(&is_read) {
        field.item.reject(format!(
            "nothing determines `{name}`: it appears in the weak forms only as a test function"
        ));
    }
}
