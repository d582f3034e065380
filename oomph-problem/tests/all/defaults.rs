//! What the Rust interface does when nothing else is asked for.

use oomph_element::{Coefficient, Equations, Field, Integrand, Point, Scalar};
use oomph_fixtures::*;
use oomph_problem::Problem;
use oomph_timestep::Bdf;
use oomph_transport::Heat;

/// Laplace's equation for each component of a vector.
struct Harmonic;

impl Equations<2> for Harmonic {
    fn fields(&self) -> Vec<Field> {
        vec![Field::vector("v", 2)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_vector_gradient(0, at.vector_gradient(0));
    }
}

#[test]
fn a_condition_holds_every_component_of_a_vector() -> Outcome {
    let (mut problem, mesh) = unit_box(2, 1, Harmonic)?;
    problem.dirichlet(mesh, "all", |_, _| 2.0)?;
    problem.solve()?;
    assert_near(difference(&problem.view(mesh).values_at("v", &[0.5, 0.5])?, &[2.0; 2]), 0.0, 1e-12);
    Ok(())
}

#[test]
fn bdf_keeps_its_order_with_no_history() -> Outcome {
    let error = |steps: usize| -> Outcome<f64> {
        let heat = Heat::new(Coefficient::of_position_and_time(|_, t| t.cos()));
        let (mut problem, mesh) = unit_box::<1>(1, 1, heat)?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        (0..steps).try_for_each(|_| problem.step(1.0 / steps as f64).map(drop))?;
        Ok(total(&problem, mesh)?.abs() - 1f64.sin())
    };
    assert_near((error(50)? / error(100)?).log2(), 2.0, 0.1);
    Ok(())
}

#[test]
fn a_state_of_ones_own_comes_back_whole_and_never_as_something_else() -> Outcome {
    #[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Own {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        note: Option<String>,
        load: f64,
    }
    let (path, (problem, _)) = (scratch("own")?.join("state"), unit_box::<1>(1, 1, Heat::default())?);
    problem.save_with(&path, &Own { note: None, load: 2.5 })?;
    assert_eq!(Problem::saved_state::<Own>(&path)?, Own { note: None, load: 2.5 });
    assert!(Problem::saved_state::<u64>(&path).is_err());
    Ok(())
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode_and_a_link_stays_one() -> Outcome {
    use std::os::unix::fs::PermissionsExt;
    let (folder, (problem, _)) = (scratch("links")?, unit_box::<1>(1, 1, Heat::default())?);
    let (file, link) = (folder.join("file"), folder.join("link"));
    std::fs::write(&file, "")?;
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o600))?;
    std::os::unix::fs::symlink(&file, &link)?;
    problem.save(&link)?;
    let now = file.metadata()?;
    assert!(link.is_symlink() && now.len() > 0 && now.permissions().mode() & 0o777 == 0o600);
    Ok(())
}
