//! Restart files.

use std::path::Path;

use oomph_element::Coefficient;
use oomph_mesh::{Boundary, Limits};
use oomph_problem::{MeshId, Problem};
use oomph_timestep::StepControl;

use crate::fixtures::*;
use crate::time::wobbling;

fn run() -> Outcome<(Problem, MeshId)> {
    let source = Coefficient::of_position_and_time(|x, t| {
        -(-60.0 * ((x[0] - 0.2 - 3.0 * t).powi(2) + (x[1] - 0.4).powi(2))).exp()
    });
    let (mut problem, mesh) = wobbling(0.2, source)?;
    problem.mesh_mut(mesh).set_limits(Limits::default().with_errors(4e-3, 1e-2)?);
    problem.refine_uniformly(2)?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.set_step_adaptations(1);
    problem.set_step_control(StepControl::new(3e-3, 0.02)?);
    Ok((problem, mesh))
}

/// The bits of every value of every mesh at every level, wherever the store keeps them.
pub fn mesh_state(problem: &Problem) -> Vec<u64> {
    let slots = problem.store().slots();
    let all = problem.mesh_ids().flat_map(|id| problem.view(id).slots());
    all.flat_map(|slot| (0..slots.levels()).map(move |level| slots.read(level, slot).to_bits())).collect()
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
    for (content, part) in [
        (whole[..whole.len() / 2].to_vec(), "truncated"),
        (Vec::new(), "truncated"),
        (changed(900), "checksum"),
        (changed(8), "newer version 3"),
        (changed(0), "not a restart file"),
    ] {
        std::fs::write(&path, content)?;
        assert_says(problem.restore(&path), part);
    }
    unit_box::<2>(3, 2, oomph_transport::Heat::default())?.0.save(&path)?;
    assert_says(problem.restore(&path), "number of first elements of mesh 0, which is 9 there and 3 here");
    assert_eq!(state(&problem), before);

    let checkpoint =
        |flags: &str| command(&format!("heat --mesh sector --steps 2 {flags} {}", path.display()));
    checkpoint("--checkpoint")?;
    for (flags, part) in [
        ("--order 1", "degree"),
        ("--scheme bdf3", "[BDF2] there"),
        ("--semi-axes 2,1", "another geometry"),
        ("--wobble 0.1", "--wobble 0"),
    ] {
        assert_says(checkpoint(&format!("{flags} --restart")), part);
    }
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

#[test]
fn a_file_of_version_1_goes_on_as_the_run_that_wrote_it() -> Outcome {
    let line = "heat --mesh sector --wobble 0.2 --order 1 --refine-near 0.7,0.2,0.3,1 --source=-1 --tolerance 1e-2 --steps 6";
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/all/version-1.restart");
    let (whole, rest) = (command(line)?, command(&format!("{line} --restart {}", file.display()))?);
    assert_eq!(rest.len(), 3);
    for (whole, rest) in whole[3..].iter().zip(&rest) {
        for key in ["time", "unknowns", "integral_u"] {
            assert_near(number(rest, key) / number(whole, key), 1.0, 1e-10);
        }
    }
    Ok(())
}
