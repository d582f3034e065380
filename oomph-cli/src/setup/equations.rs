//! The tables `[[equation]]`.

use oomph_element::unstable::History;
use oomph_form::WeakForm;
use oomph_form::unstable::{Leaf, Purpose, Weak};
use oomph_mesh::{Boundary, Terms};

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
    /// The degree that its rule must integrate exactly.
    quadrature: Option<usize>,
}

/// Makes a group of the point that an item gives.
fn name_point(item: Item, model: &mut Model) -> Option<Vec<Boundary>> {
    let (point, store) = (model.sizes.reals(item)?, model.problem.store().clone());
    let name = format!("at {point:?}");
    item.accept(model.problem.mesh_mut(model.mesh).name_point(&store, &name, &point))?;
    Some(vec![Boundary::Named(name)])
}

fn read_equation<'a>(item: Item<'a>, model: &mut Model) -> Option<Equation<'a>> {
    let table = item.table(&["weak", "on", "at", "region", "quadrature"])?;
    let quadrature = table.get("quadrature").and_then(|item| Numbers::constants().count(item, 0));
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
        return Some(Equation { item, weak, faces: None, quadrature });
    };
    let faces = Boundary::AnyOf(on?);
    let tests_jumps = model
        .fields
        .iter()
        .flat_map(|field| field.components.clone())
        .any(|own| weak.tests(own) && model.jumps(own));
    if regions.is_empty() && is_interior(model.view(), &faces) {
        let homes = model.regions_of(&weak.factors(), |component| weak.tests(component));
        if homes.len() != 1 && (weak.tests_gradients() || tests_jumps || model.has_sides(&weak.factors())) {
            return table.get("on")?.fail("this boundary is inside the mesh, and the form differs on its two sides; add the `region` from which it is seen");
        }
        regions = homes.into_iter().take(1).collect();
    }
    let faces = if regions.is_empty() {
        faces
    } else {
        Boundary::AnyOf(regions.iter().map(|region| faces.clone().seen_from(region)).collect())
    };
    let roots =
        table.get("region").unwrap_or(item).accept(Group::Faces(faces.clone()).roots(model.view()))?;
    model.needs.push((weak.factors(), Some(roots)));
    Some(Equation { item, weak, faces: Some(faces), quadrature })
}

/// How the equations depend on the past.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rates {
    /// The highest time derivative that they read.
    pub order: usize,
    /// Whether they have that of a function which is not linear.
    pub are_of_functions: bool,
}

/// Gives the mesh its equations.
pub(crate) fn add_equations(file: &Table, model: &mut Model) -> Option<Rates> {
    let equations = all(file.need("equation")?.list().into_iter().map(|item| read_equation(item, model)))?;
    let leaves: Vec<_> = equations
        .iter()
        .flat_map(|equation| model.compiler.program(&equation.weak.factors()).leaves().to_vec())
        .collect();
    for field in &model.fields {
        check_field(field, &equations, &leaves);
    }
    // One pass over the elements serves all regions, and gives the whole flux to the error estimate.
    let inside = || equations.iter().filter(|equation| equation.faces.is_none());
    let whole = model.compiler.sum(inside().map(|equation| &equation.weak));
    let weak = model.compiler.sum(inside().filter(|own| own.quadrature.is_none()).map(|own| &own.weak));
    let usual = Equation { item: equations.first()?.item, weak, faces: None, quadrature: None };
    let add = match model.view().mesh().dimension() {
        1 => add::<1>,
        2 => add::<2>,
        _ => add::<3>,
    };
    let others = equations.iter().filter(|own| own.faces.is_some() || own.quadrature.is_some());
    for equation in std::iter::once(&usual).chain(others) {
        equation.item.accept(add(model, equation, &whole));
    }
    model.materials = Some(whole.factors());
    Some(Rates {
        order: leaves.iter().map(|leaf| leaf.time_order()).max().unwrap_or(0),
        are_of_functions: leaves.iter().any(|leaf| matches!(leaf, Leaf::History(History::Weight(_)))),
    })
}

/// One on elements with their own rule is the mesh's, and has the flux of the `whole`. Any other is added to that.
fn add<const D: usize>(model: &mut Model, equation: &Equation, whole: &Weak) -> Outcome {
    let Equation { weak, faces, quadrature, .. } = equation;
    let is_own = faces.is_none() && quadrature.is_none();
    let form = model.compiler.part_of_form::<D>(weak, if is_own { whole } else { weak }, is_own);
    let form = form.map_err(|error| error.message().to_owned())?;
    if is_own {
        *model.problem.equations_mut::<WeakForm<D>>(model.mesh)? = form;
        return Ok(());
    }
    let terms = faces.iter().cloned().fold(Terms::new(form), Terms::on_boundary);
    Ok(model.problem.add_terms(model.mesh, quadrature.iter().copied().fold(terms, Terms::with_quadrature))?)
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
