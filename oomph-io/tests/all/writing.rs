//! Result files.

use oomph_fixtures::*;
use oomph_io::{Picture, Plot, Vtu, write_tecplot};
use oomph_poisson::Poisson;

#[test]
fn tecplot_has_a_zone_for_each_element_with_coordinates_then_values() -> Outcome {
    let path = scratch("tecplot")?.join("zones.dat");
    let (mut problem, mesh) = unit_box::<2>(2, 2, Poisson::default())?;
    problem.interpolate(mesh, 0, |x| x[0] * x[0] + 8.0 * x[1])?;
    write_tecplot(&path, problem.view(mesh), 3)?;
    let text = std::fs::read_to_string(&path)?;
    assert!(
        text.starts_with("ZONE I=3, J=3\n0.0 0.0 0.0\n0.25 0.0 0.0625\n0.5 0.0 0.25\n0.0 0.25 2.0\n")
            && text.lines().count() == 40,
        "{text}"
    );

    let (problem, mesh) = cube_of_simplices::<3>(1, Poisson::default())?;
    write_tecplot(&path, problem.view(mesh), 4)?;
    let text = std::fs::read_to_string(&path)?;
    assert!(
        text.starts_with("ZONE N=20, E=27, F=FEPOINT, ET=TETRAHEDRON\n") && text.lines().count() == 6 * 48,
        "{text}"
    );
    assert_says(write_tecplot(&path, problem.view(mesh), 1), "from 2 to 100");
    Ok(())
}

#[test]
fn names_from_users_are_escaped() -> Outcome {
    let (path, name, (problem, mesh)) =
        (scratch("names")?.join("file"), "a<b & \"c\"", unit_box::<2>(1, 1, Poisson::default())?);
    let assert_escaped = |written: Result<(), oomph_io::IoError>| -> Outcome {
        written?;
        assert!(std::fs::read_to_string(&path)?.contains("a&#60;b &#38; &#34;c&#34;"));
        Ok(())
    };
    assert_escaped(Vtu::new(problem.view(mesh)).with_cell_data(name, &[1.0]).write(&path))?;
    assert_escaped(Picture::new(problem.view(mesh)).with_title(name).write(&path))?;
    assert_escaped(
        Plot::new(name, "y").with_logarithmic_axes().with_curve("none", [[0.0, f64::NAN]]).write(&path),
    )?;
    assert_escaped(oomph_io::write_pvd(&path, [(0.0, name)]))?;
    assert_says(Picture::new(problem.view(mesh)).with_field("v").write(&path), "the mesh has: u");
    Ok(())
}

#[test]
fn a_series_grows_in_place_and_goes_on_from_a_time() -> Outcome {
    let folder = scratch("series")?;
    let mut series = oomph_io::Pvd::create(folder.join("grown.pvd"))?;
    [(0.0, "a.vtu"), (0.5, "<b>.vtu"), (1.0, "lost.vtu")]
        .into_iter()
        .try_for_each(|(time, file)| series.add(time, file))?;
    oomph_io::Pvd::resume(folder.join("grown.pvd"), 0.5)?.add(0.75, "c.vtu")?;
    oomph_io::write_pvd(folder.join("whole.pvd"), [(0.0, "a.vtu"), (0.5, "<b>.vtu"), (0.75, "c.vtu")])?;
    assert_eq!(
        std::fs::read_to_string(folder.join("grown.pvd"))?,
        std::fs::read_to_string(folder.join("whole.pvd"))?
    );
    Ok(())
}
