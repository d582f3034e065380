//! Restart files.

use oomph_element::Coefficient;
use oomph_fixtures::*;
use oomph_mesh::{Boundary, Limits};
use oomph_problem::{MeshId, Problem, ProblemError, RestartFault};
use oomph_timestep::StepControl;

fn run() -> Outcome<(Problem, MeshId)> {
    let source = Coefficient::of_position_and_time(|x, t| {
        -(-60.0 * ((x[0] - 0.2 - 3.0 * t).powi(2) + (x[1] - 0.4).powi(2))).exp()
    });
    let (mut problem, mesh) = wobbling(0.2, source)?;
    problem.mesh_mut(mesh).set_limits(Limits::default().with_errors(4e-3, 1e-2)?.with_levels(0, 5)?);
    problem.refine_uniformly(2)?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.set_step_adaptations(1);
    problem.set_step_control(StepControl::new(3e-3, 0.02)?);
    Ok((problem, mesh))
}

#[test]
fn a_restarted_run_on_an_adapted_moving_mesh_continues_bit_for_bit() -> Outcome {
    let (path, (mut first, _), (mut second, _)) = (scratch("restart")?.join("state"), run()?, run()?);
    (0..8).try_for_each(|_| first.step_adaptively(1.0).map(drop))?;
    assert!(first.store().slots().has_hanging());
    first.save_with(&path, &("note", 7u8))?;
    assert_eq!(second.restore_with::<(String, u8)>(&path)?, ("note".into(), 7));
    for _ in 0..6 {
        assert_eq!(first.step_adaptively(1.0)?.time, second.step_adaptively(1.0)?.time);
        assert!(mesh_state(&first) == mesh_state(&second));
    }
    Ok(())
}

#[test]
fn a_damaged_or_foreign_file_is_refused_and_changes_nothing() -> Outcome {
    let (path, (mut problem, _)) = (scratch("damaged")?.join("state"), run()?);
    problem.step(0.01)?;
    problem.save(&path)?;
    problem.step(0.01)?;
    let (whole, before) = (std::fs::read(&path)?, state(&problem));
    let changed = |at: usize| [&whole[..at], &[whole[at] ^ 2], &whole[at + 1..]].concat();
    let fault = |result| match result {
        Err(ProblemError::Restart { fault, .. }) => Some(fault),
        _ => None,
    };
    for (content, kind, part) in [
        (whole[..whole.len() / 2].to_vec(), RestartFault::Damaged, "truncated"),
        (Vec::new(), RestartFault::Damaged, "truncated"),
        (changed(900), RestartFault::Damaged, "checksum"),
        ([&whole[..8], &[4], &whole[9..]].concat(), RestartFault::Newer, "newer version 4"),
        (changed(0), RestartFault::Damaged, "not a restart file"),
    ] {
        std::fs::write(&path, content)?;
        assert_says(problem.restore(&path), part);
        assert_eq!(fault(problem.restore(&path)), Some(kind));
    }
    assert_eq!(fault(problem.restore(path.with_extension("none"))), Some(RestartFault::Missing));
    unit_box::<2>(3, 2, oomph_transport::Heat::default())?.0.save(&path)?;
    assert_says(problem.restore(&path), "number of first elements of mesh 0, which is 9 there and 3 here");
    assert_eq!(fault(problem.restore(&path)), Some(RestartFault::Foreign));
    assert_eq!(state(&problem), before);

    Ok(())
}

#[test]
fn damage_behind_a_good_checksum_is_no_panic_and_changes_nothing_if_refused() -> Outcome {
    let (path, (mut problem, mesh)) = (scratch("mutated")?.join("state"), wobbling(0.2, (-1.0).into())?);
    refine_last(&mut problem, mesh, 1)?;
    problem.step(0.01)?;
    problem.save(&path)?;
    let (whole, mut random, mut refused) = (std::fs::read(&path)?, fastrand::Rng::with_seed(5), 0);
    for round in 0..600 {
        let (mut body, before) = (whole[..whole.len() - 4].to_vec(), state(&problem));
        let reach = if round % 2 == 0 { 260 } else { body.len() };
        (0..2).for_each(|_| body[random.usize(20..reach)] = random.u8(..));
        std::fs::write(&path, [&body[..], &crc32fast::hash(&body).to_le_bytes()].concat())?;
        if problem.restore(&path).is_err() {
            refused += 1;
            assert_eq!(state(&problem), before);
        }
    }
    assert!(refused > 100, "{refused}");
    Ok(())
}

#[test]
fn a_write_that_fails_leaves_the_previous_checkpoint_whole() -> Outcome {
    let (folder, (mut problem, _)) = (scratch("interrupted")?, run()?);
    problem.save(folder.join("state"))?;
    problem.step(0.01)?;
    std::fs::create_dir(folder.join("state.partial"))?;
    assert_says(problem.save(folder.join("state")), "cannot be written");
    problem.restore(folder.join("state"))?;
    assert_eq!(problem.time(), 0.0);
    Ok(())
}
