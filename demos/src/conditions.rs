//! The flags and results that the demos of one scalar field share.

use oomph_element::Coefficient;
use oomph_form::FormError;
use oomph_mesh::{Boundary, MeshView};
use oomph_poisson::Flux;
use oomph_problem::{MeshId, Problem};

use crate::Formula;
use crate::Outcome;
use crate::report::Row;

/// The source, boundary conditions and exact solution.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Equation (formulas in x, y, z, t and pi)")]
pub struct ScalarFlags {
    /// The source f, or with NAME= its value in a region of a Gmsh mesh; may be repeated [default: 0]
    #[arg(long, value_name = "[NAME=]EXPR", value_parser = regional, allow_hyphen_values = true)]
    source: Vec<Regional>,
    /// The value of u on a boundary; where two meet, the later wins [default: all=0, unless there is a --flux]
    #[arg(long, value_name = "NAME=EXPR", value_parser = condition)]
    dirichlet: Vec<(String, Formula)>,
    /// ∂u/∂n on a boundary; it is zero where no condition is given
    #[arg(long, value_name = "NAME=EXPR", value_parser = condition)]
    flux: Vec<(String, Formula)>,
    /// The exact solution, to report L2 and H1 errors against
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub exact: Option<Formula>,
}

fn condition(text: &str) -> Result<(String, Formula), String> {
    let (name, formula) = text.rsplit_once('=').ok_or("expected a boundary and a formula, as in left=1")?;
    Ok((name.trim().to_owned(), formula.parse().map_err(|error: FormError| error.to_string())?))
}

/// A formula, and the region in which it holds if it is not the whole mesh.
pub type Regional = (Option<String>, Formula);

/// Parses `[NAME=]EXPR`.
pub fn regional(text: &str) -> Result<Regional, String> {
    if text.contains('=') {
        condition(text).map(|(name, formula)| (Some(name), formula))
    } else {
        Ok((None, text.parse().map_err(|error: FormError| error.to_string())?))
    }
}

/// The coefficient that such flags give, which is `default` where none does.
pub fn coefficient(flags: &[Regional], default: f64) -> Coefficient {
    for (index, (region, _)) in flags.iter().enumerate() {
        if flags[index + 1..].iter().any(|later| later.0 == *region) {
            let place = region.as_ref().map_or("the whole mesh".into(), |name| format!("region `{name}`"));
            log::warn!("a flag gives several formulas for {place}; only the last has an effect");
        }
    }
    let everywhere =
        flags.iter().rfind(|flag| flag.0.is_none()).map_or(default.into(), |flag| Coefficient::from(&flag.1));
    flags.iter().fold(everywhere, |all, (region, formula)| match region {
        Some(region) => all.with_region(region, formula),
        None => all,
    })
}

impl ScalarFlags {
    /// The source.
    pub fn source(&self) -> Coefficient {
        coefficient(&self.source, 0.0)
    }

    /// Gives a mesh its boundary conditions.
    pub fn impose<const D: usize>(&self, problem: &mut Problem, mesh: MeshId) -> Outcome {
        if self.dirichlet.is_empty() && self.flux.is_empty() {
            problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
        }
        for (index, (name, value)) in self.dirichlet.iter().enumerate() {
            let later = self.dirichlet[index + 1..].iter().map(|(name, _)| name.as_str().into());
            let left = Boundary::from(name.as_str()).except(Boundary::AnyOf(later.collect()));
            if problem.mesh(mesh).boundary_nodes(left)?.is_empty() {
                log::warn!("--dirichlet {name}=… has no effect, since later ones cover all of that boundary");
            }
            let value = value.clone();
            problem.dirichlet(mesh, name.as_str(), move |x, t| value.at(x, t))?;
        }
        for (index, (name, flux)) in self.flux.iter().enumerate() {
            let later = self.flux[index + 1..].iter().map(|(name, _)| name.as_str().into());
            let faces = Boundary::from(name.as_str()).except(Boundary::AnyOf(later.collect()));
            if problem.mesh(mesh).boundary_nodes(faces.clone())?.is_empty() {
                log::warn!("--flux {name}=… has no effect, since later ones cover all of that boundary");
            }
            problem.add_face_mesh::<D>(mesh, faces, Flux::new(flux))?;
        }
        Ok(())
    }
}

/// Adds the mesh's measure, ∫u and ∫|∇u|², and the errors against an exact solution.
pub fn scalar_results(row: Row, view: MeshView, exact: Option<&Formula>) -> Outcome<Row> {
    let [measure, integral, energy] =
        view.integrate_many(|at| [1.0, at.value(0), at.gradient(0).iter().map(|g| g * g).sum()])?;
    let row = row.with("measure", measure).with("integral_u", integral).with("energy", energy);
    let Some(exact) = exact else { return Ok(row) };
    let errors = view.error_norms(0, |x| exact.with_gradient(x, view.store().clock().time()))?;
    Ok(row.with("l2_error", errors.l2).with("h1_error", errors.h1))
}
