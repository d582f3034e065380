//! Result files.

use oomph_fixtures::*;
use oomph_io::{Colours, Picture, Plot, Tecplot, Vtu, write_tecplot};
use oomph_mesh::Derived;
use oomph_poisson::Poisson;

#[test]
fn tecplot_has_a_zone_for_each_element_with_coordinates_then_values() -> Outcome {
    let path = scratch("tecplot")?.join("zones.dat");
    let (mut problem, mesh) = unit_box::<2>(2, 2, Poisson::default())?;
    problem.interpolate(mesh, 0, |x| x[0] * x[0] + 8.0 * x[1])?;
    write_tecplot(&path, problem.view(mesh), 3)?;
    let text = std::fs::read_to_string(&path)?;
    assert!(
        text.strip_prefix("VARIABLES = \"x\", \"y\", \"u\"\n")
            .unwrap_or_default()
            .starts_with("ZONE I=3, J=3\n0.0 0.0 0.0\n0.25 0.0 0.0625\n0.5 0.0 0.25\n0.0 0.25 2.0\n")
            && text.lines().count() == 41,
        "{text}"
    );

    let (problem, mesh) = cube_of_simplices::<3>(1, Poisson::default())?;
    write_tecplot(&path, problem.view(mesh), 4)?;
    let text = std::fs::read_to_string(&path)?;
    assert!(
        text.contains("\"u\"\nZONE N=20, E=27, F=FEPOINT, ET=TETRAHEDRON\n")
            && text.lines().count() == 1 + 6 * 48,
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

#[test]
fn a_derived_field_is_smooth_in_a_material_and_jumps_between_two() -> Outcome {
    let path = scratch("derived")?.join("file");
    let (mut problem, mesh) = unit_box::<1>(4, 1, Poisson::default())?;
    let store = problem.store().clone();
    problem.mesh_mut(mesh).name_region(&store, "soft", |x| x[0] < 0.5)?;
    problem.interpolate(mesh, 0, |x| x[0] * x[0])?;
    let (view, slope) = (problem.view(mesh), Derived::scalar("slope", |at| at.gradient(0)[0]));
    Tecplot::new(view, 2).with_derived(slope.clone()).write(&path)?;
    let text = std::fs::read_to_string(&path)?;
    let slopes: Vec<f64> = text.lines().filter_map(|line| line.split(' ').nth(2)?.parse().ok()).collect();
    assert_eq!(slopes, [0.25, 0.5, 0.5, 0.75, 1.25, 1.5, 1.5, 1.75]);
    Vtu::new(view).with_derived(slope).write(&path)?;
    let text = std::fs::read_to_string(&path)?;
    assert!(
        ["NumberOfPoints=\"6\"", "Name=\"slope\"", "Name=\"region\"", "Name=\"region soft\""]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert_says(Vtu::new(view).with_derived(Derived::scalar("u", |_| 0.0)).write(&path), "another name");
    Ok(())
}

#[test]
fn a_picture_has_its_range_its_magnification_and_the_streamlines_of_a_rotation() -> Outcome {
    let path = scratch("styles")?.join("picture.svg");
    let (problem, mesh) = unit_box::<2>(3, 2, Poisson::default())?;
    let turning = Derived::vector("v", 2, |at, out| {
        out.copy_from_slice(&[0.5 - at.position()[1], at.position()[0] - 0.5].map(|own| 3e-4 * own))
    });
    let picture = Picture::new(problem.view(mesh)).with_derived(turning);
    let drawn = |picture: Picture| -> Outcome<String> {
        picture.write(&path)?;
        Ok(std::fs::read_to_string(&path)?)
    };
    assert!(drawn(picture.clone().with_deformation("v", None))?.contains("deformation × 500<"));
    assert!(drawn(picture.clone().with_range(0.0, 80.0))?.contains(">60<"));
    // Only the diverging scale starts with this blue.
    let blue = colorous::RED_BLUE.eval_continuous(1.0 - 0.5 / 32.0);
    for (field, is_signed) in [("v.x", true), ("v", false)] {
        assert_eq!(
            drawn(picture.clone().with_field(field).with_colours(Colours::BySign))?
                .contains(&format!("rgb({},{},{})", blue.r, blue.g, blue.b)),
            is_signed
        );
    }
    let text = drawn(picture.clone().with_streamlines("v"))?;
    let number = |text: &str| text.parse().unwrap_or(f64::NAN);
    let lines = text.split("points=\"").skip(1).filter_map(|rest| Some(rest.split_once('"')?.0));
    let radius = |point: &str| {
        point.split_once(',').map_or(f64::NAN, |(x, y)| (number(x) - 280.0).hypot(number(y) - 315.0))
    };
    let circles: Vec<Vec<_>> = lines
        .map(|line| line.split(' ').map(radius).collect())
        .filter(|radii: &Vec<_>| radii.len() > 10)
        .collect();
    assert!(
        circles.len() > 10
            && circles.iter().all(|radii| radii.iter().all(|own| (own - radii[0]).abs() < 0.2)),
        "{circles:?}"
    );
    assert_says(drawn(picture.clone().with_arrows("u")), "not a vector");
    assert_says(drawn(picture.with_range(1.0, 1.0)), "from 1 to 1");
    Ok(())
}
