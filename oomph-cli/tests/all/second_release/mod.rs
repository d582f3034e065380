//! Problem files and a checkpoint of the second release. They must go on running as they are.

use oomph_fixtures::*;

use crate::folder::{Folder, last};

#[test]
fn a_cantilever_has_the_stress_and_frequencies_of_beam_theory() -> Outcome {
    let folder = Folder::new("cantilever")?;
    folder.write("bar.msh", include_str!("bar.msh"))?;
    let rows = folder.run(include_str!("bar.toml"), "--output out")?;
    let inertia = 0.05 * 0.02f64.powi(3) / 12.0;
    assert_near(last(&rows[..1], "support"), 100.0, 1e-3);
    assert_near(last(&rows[..1], "sag") / (100.0 / (3.0 * 210e9 * inertia)), 1.0, 0.015);
    assert_near(last(&rows[..1], "bending") / (100.0 * 0.5 * 0.01 / inertia), 1.0, 0.015);
    // The first two modes bend it in its thin direction and in its wide one, and the third has a node.
    let unit = (210e9 * inertia / (7850.0 * 0.05 * 0.02)).sqrt();
    for (row, factor) in [(2, 3.516), (3, 3.516 * 2.5), (4, 22.034)] {
        assert_near(last(&rows[..row], "frequency") / (factor * unit), 1.0, 0.015);
    }
    Ok(())
}

#[test]
fn a_checkpoint_goes_on_to_the_exact_solution() -> Outcome {
    let folder = Folder::new("kept")?;
    folder.write("wave.restart", include_bytes!("wave.restart"))?;
    let rows = folder.run(include_str!("wave.toml"), "--restart wave.restart")?;
    assert!(rows.len() == 25 && last(&rows, "time") == 1.0 && last(&rows, "error") < 1e-3, "{rows:?}");
    Ok(())
}
