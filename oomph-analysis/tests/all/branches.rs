//! Branches of reaction and diffusion on a line, against closed forms.

use std::f64::consts::PI;

use oomph_analysis::{Branch, Critical, Modes, Parameter};
use oomph_element::{Coefficient, Equations, Field, Integrand, Point, Scalar};
use oomph_fixtures::*;
use oomph_mesh::Limits;
use oomph_problem::{MeshId, Problem};

/// Where Bratu's problem on the unit line has its fold.
const FOLD: f64 = 3.513_830_719;

/// ∂u/∂t = k u'' + λ s exp(u / s), where s is the unit of u.
struct Bratu {
    load: f64,
    conductivity: f64,
    unit: f64,
}

impl Equations<1> for Bratu {
    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        out.add_value(0, at.rate(0) - (at.value(0) / self.unit).exp() * (self.load * self.unit));
        out.add_gradient(0, at.gradient(0) * self.conductivity);
    }
}

fn bratu(cells: usize, conductivity: f64, unit: f64) -> Outcome<(Problem, MeshId, Branch)> {
    let (mut problem, mesh) = unit_box(cells, 3, Bratu { load: 0.0, conductivity, unit })?;
    problem.dirichlet(mesh, "all", |_, _| 0.0)?;
    let load = Parameter::new(0.0, move |problem, value| {
        problem.equations_mut::<Bratu>(mesh).map(|own| own.load = value)
    });
    Ok((problem, mesh, Branch::new(load)))
}

#[test]
fn a_fold_is_found_in_the_same_steps_in_any_units_and_can_be_tracked() -> Outcome {
    let mut counts = Vec::new();
    for (conductivity, unit) in [(1.0, 1.0), (1e-9, 1e7), (1e8, 1e-10)] {
        let ((mut problem, mesh, mut branch), mut count) = (bratu(16, conductivity, unit)?, 0);
        let fold = branch.find(&mut problem, Critical::Fold, 5.0 * conductivity, |_, _| {
            count += 1;
            Ok(())
        })?;
        assert_near(fold.parameter / conductivity, FOLD, 1e-7);
        let second = Parameter::new(conductivity, move |problem, value| {
            problem.equations_mut::<Bratu>(mesh).map(|own| own.conductivity = value)
        });
        let fold = branch.track(&mut problem, &second, 3.0 * conductivity, |_, _| Ok(()))?;
        assert_near(fold.parameter / conductivity, 3.0 * FOLD, 1e-6);
        counts.push(count);
    }
    assert_eq!(counts, [counts[0]; 3]);
    Ok(())
}

#[test]
fn the_upper_branch_is_unstable_and_adapts() -> Outcome {
    let (mut problem, mesh, mut branch) = bratu(4, 1.0, 1.0)?;
    problem.mesh_mut(mesh).set_limits(Limits::default().with_errors(1e-8, 1e-5)?);
    branch.watch(Modes::new(1)).adapt(3);
    branch.find(&mut problem, Critical::Fold, 5.0, |_, point| {
        assert!(point.unstable_modes.is_none_or(|count| count == 0));
        Ok(())
    })?;
    // With θ = √(2λ) cosh(θ / 4), the middle has u = 2 ln cosh(θ / 4).
    let peak = 3f64.cosh();
    let end = branch.follow(&mut problem, 0.5 * (12.0 / peak).powi(2), |_, _| Ok(()))?;
    assert_eq!(end.unstable_modes, Some(1));
    assert!(problem.mesh(mesh).element_count() > 8);
    assert_near(value_at(&problem, mesh, &[0.5])?, 2.0 * peak.ln(), 1e-6);
    Ok(())
}

#[test]
fn a_search_that_finds_nothing_says_so_and_keeps_its_last_solution() -> Outcome {
    let (mut problem, _, mut branch) = bratu(8, 1.0, 1.0)?;
    assert_says(
        branch.find(&mut problem, Critical::Fold, 3.5, |_, _| Ok(())),
        "no fold before the parameter reaches 3.5",
    );
    assert!(problem.residuals()?.iter().all(|own| own.abs() < 1e-8));
    assert_says(branch.switch(), "only at a bifurcation");
    Ok(())
}

/// ∂u/∂t = u'' + λ u - u³ - ω v and ∂v/∂t = v'' + λ v + ω u, or the first alone if there is no ω.
struct Growth(Coefficient, Option<f64>);

impl Equations<1> for Growth {
    fn fields(&self) -> Vec<Field> {
        vec![Field::vector("u", if self.1.is_some() { 2 } else { 1 })]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        for component in 0..at.components() {
            out.add_value(component, at.rate(component) - at.sample(&self.0) * at.value(component));
            out.add_gradient(component, at.gradient(component));
        }
        out.add_value(0, at.value(0).powi(3));
        if let Some(frequency) = self.1 {
            out.add_value(0, at.value(1) * frequency);
            out.add_value(1, at.value(0) * -frequency);
        }
    }
}

fn growth(frequency: Option<f64>) -> Outcome<(Problem, MeshId, Branch)> {
    let (mut problem, mesh) = unit_box(16, 3, Growth(Coefficient::from(0.0), frequency))?;
    let rate = problem.store_mut().add_parameter(-1.0);
    problem.equations_mut::<Growth>(mesh)?.0 = rate.into();
    let branch = Branch::new(Parameter::of(&problem, rate)?);
    Ok((problem, mesh, branch))
}

#[test]
fn a_pitchfork_is_found_and_its_branch_taken() -> Outcome {
    let (mut problem, mesh, mut branch) = growth(None)?;
    assert_near(branch.find(&mut problem, Critical::Bifurcation, 2.0, |_, _| Ok(()))?.parameter, 0.0, 1e-9);
    let end = branch.switch()?.follow(&mut problem, 4.0, |_, _| Ok(()))?;
    assert_eq!(end.unstable_modes, Some(0));
    assert_near(value_at(&problem, mesh, &[0.3])?.abs(), 2.0, 1e-9);
    Ok(())
}

#[test]
fn a_hopf_point_is_found_with_its_frequency_and_is_no_bifurcation() -> Outcome {
    for kind in [Critical::Hopf, Critical::Bifurcation] {
        let (mut problem, mesh, mut branch) = growth(Some(7.0))?;
        problem.dirichlet_vector(mesh, "all", 0, |_, _| [0.0; 2])?;
        let found = branch.find(&mut problem, kind, 20.0, |_, _| Ok(()));
        if kind == Critical::Bifurcation {
            assert_says(found, "no bifurcation before");
            continue;
        }
        let found = found?;
        assert_near(found.parameter, PI * PI, 1e-7);
        assert_near(found.mode.ok_or("no mode")?.frequency(), 7.0, 1e-8);
    }
    Ok(())
}

#[test]
fn a_restarted_branch_goes_on_round_the_fold_bit_for_bit() -> Outcome {
    let (file, mut expected) = (scratch("branch")?.join("saved"), Vec::new());
    let (mut problem, _, mut branch) = bratu(4, 1.0, 1.0)?;
    branch.adapt(1).find(&mut problem, Critical::Fold, 5.0, |problem, point| {
        expected.push(point.parameter);
        if expected.len() == 4 { problem.save_with(&file, &point.bookmark) } else { Ok(()) }
    })?;
    let ((mut restored, _, mut branch), mut found) = (bratu(4, 1.0, 1.0)?, Vec::new());
    let bookmark = restored.restore_with(&file)?;
    branch.adapt(1).resume(&mut restored, &bookmark)?.find(
        &mut restored,
        Critical::Fold,
        5.0,
        |_, point| {
            found.push(point.parameter);
            Ok(())
        },
    )?;
    assert_eq!(found, expected[4..]);
    let (mut other, _, mut branch) = bratu(3, 1.0, 1.0)?;
    assert_says(branch.resume(&mut other, &bookmark), "other unknowns");
    Ok(())
}
