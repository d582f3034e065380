//! What Abaqus decks and VTK files have beyond nodes and cells, and what other programs need of ours.

use oomph_element::Element;
use oomph_fixtures::*;
use oomph_io::{ResultFile, Vtu, read_mesh};
use oomph_mesh::{Derived, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem};

/// The nodes of two unit cubes in a row along x.
fn nodes() -> String {
    let node = |k: usize| format!("{}, {}, {}, {}\n", k + 1, k / 4, [0, 1, 1, 0][k % 4], [0, 0, 1, 1][k % 4]);
    "*Node\n".to_owned() + &(0..12).map(node).collect::<String>()
}

const BRICKS: &str = "*Element, type=C3D8R, elset=both\n1, 1,2,3,4,5,6,7,8\n2, 5,6,7,8,9,10,11,12\n";

fn read<const D: usize>(name: &str, content: impl AsRef<[u8]>) -> Outcome<(Problem, MeshId)> {
    let path = scratch(name)?.join(name);
    std::fs::write(&path, content)?;
    let (coarse, mut problem) = (read_mesh(path)?, Problem::new());
    let element = Element::<D>::embedding(oomph_element::Shape::cube(
        coarse.shape().dimension(),
        coarse.shape().degree(),
    )?)?;
    let mesh = Mesh::new(problem.store_mut(), &coarse, element, Poisson::new(0.0))?;
    let mesh = problem.add_mesh(mesh);
    Ok((problem, mesh))
}

fn measure<const D: usize>(name: &str, content: impl AsRef<[u8]>) -> Outcome<f64> {
    let (problem, mesh) = read::<D>(name, content)?;
    Ok(problem.view(mesh).integrate(|_| 1.0)?)
}

#[test]
fn surfaces_may_be_free_faces_or_combined_and_ranges_abbreviated() -> Outcome {
    let groups = "*Elset, elset=first, gen\n1, 1\n*Surface, name=skin\nboth\n*Surface, name=cap\nfirst,\n\
                  *Surface, name=rest, combine=difference\nskin, cap\n*Surface, name=end\n2, S2\n\
                  *Surface, name=open, combine=UNION\ncap, end\n";
    let (problem, mesh) = read::<3>("surfaces.inp", nodes() + BRICKS + groups)?;
    for (name, area) in [("skin", 10.0), ("cap", 5.0), ("rest", 5.0), ("open", 6.0)] {
        assert_near(problem.view(mesh).integrate_over(name, |_| 1.0)?, area, 1e-12);
    }
    assert_says(read::<3>("face.inp", nodes() + BRICKS + "*Surface, name=s\n1, S7\n"), "no face S7");
    Ok(())
}

#[test]
fn a_set_of_the_assembly_hides_that_of_a_part() -> Outcome {
    let part = format!("*Part, name=P\n{}{BRICKS}*Nset, nset=A\n9,10,11,12\n*End Part\n", nodes());
    let assembly = "*Instance, name=I, part=P\n*End Instance\n*Nset, nset=A, instance=I\n1,2,3,4\n";
    let (problem, mesh) = read::<3>("scope.inp", part + assembly)?;
    for (name, moment) in [("A", 1.0), ("I.A", 3.0)] {
        assert_near(problem.view(mesh).integrate_over(name, |at| 1.0 + at.position()[0])?, moment, 1e-12);
    }
    Ok(())
}

#[test]
fn collapsed_cells_are_the_cells_that_they_stand_for() -> Outcome {
    for (corners, volume) in [
        ("1,2,3,3,5,6,7,7", 0.5),
        ("1,2,3,4,5,5,8,8", 0.5),
        ("1,2,3,4,5,5,5,5", 1.0 / 3.0),
        ("1,2,3,3,5,5,5,5", 1.0 / 6.0),
    ] {
        assert_near(
            measure::<3>("collapsed.inp", format!("{}*Element, type=C3D8\n1, {corners}\n", nodes()))?,
            volume,
            1e-12,
        );
    }
    // The edge along x bulges as a parabola of height 1/4.
    let curved =
        "*Node\n1,0,0\n2,2,0\n3,0,2\n4,1,-0.25\n5,1,1\n6,0,1\n*Element, type=CPS8\n1, 1,2,3,3,4,5,3,6\n";
    assert_near(measure::<2>("curved.inp", curved)?, 2.0 + 1.0 / 3.0, 1e-12);
    Ok(())
}

#[test]
fn types_spare_nodes_and_later_definitions_are_as_the_solvers_take_them() -> Outcome {
    assert_says(read::<3>("type.inp", nodes() + &BRICKS.replace("C3D8R", "XY8")), "XY8 is not supported");
    assert_says(read::<3>("avs.inp", "1 0 0 0 0\n1 0 0 0\n"), "UCD");
    let moved = "*Node\n9,3,0,0\n10,3,1,0\n11,3,1,1\n12,3,0,1\n";
    assert_near(measure::<3>("spare.inp", nodes() + moved + &BRICKS.replace(",8\n", ",8,1,\n"))?, 3.0, 1e-12);
    assert_near(measure::<1>("beam.inp", nodes() + "*Element, type=B33\n1, 1, 9, 3\n")?, 2.0, 1e-12);
    Ok(())
}

#[test]
fn includes_are_found_from_the_jobs_folder() -> Outcome {
    let folder = scratch("includes")?;
    std::fs::create_dir(folder.join("parts"))?;
    std::fs::write(folder.join("parts/nodes.inp"), nodes())?;
    std::fs::write(folder.join("parts/all.inp"), format!("*Include, input=parts/nodes.inp\n{BRICKS}"))?;
    std::fs::write(folder.join("job.inp"), "*Include, input=parts/all.inp\n")?;
    assert_eq!(read_mesh(folder.join("job.inp"))?.cell_count(), 2);
    Ok(())
}

#[test]
fn what_is_left_out_is_named() -> Outcome {
    warnings();
    read::<3>("left.inp", nodes() + BRICKS + "*Element, type=S4R\n3, 1,2,3,4\n*Tie, name=t\na, b\n")?;
    let said = warnings();
    assert!(said.contains("1 of the type S4R") && said.contains("*TIE is left out"), "{said}");
    Ok(())
}

#[test]
fn strings_and_bits_in_a_legacy_file_are_passed_over() -> Outcome {
    let head = |form: &str| {
        format!(
            "# vtk DataFile Version 4.2\nline\n{form}\nDATASET UNSTRUCTURED_GRID\nFIELD f 2\nnote 1 2 string\n"
        )
    };
    let text = head("ASCII")
        + "\nb%20c\nflags 1 3 bit\n1 0 1\nPOINTS 2 float\n0 0 0 3 0 0\nCELLS 1 3\n2 0 1\nCELL_TYPES 1\n3\n";
    assert_near(measure::<1>("text.vtk", text)?, 3.0, 1e-12);
    let whole = |all: &[i32]| all.iter().flat_map(|own| own.to_be_bytes()).collect::<Vec<_>>();
    let parts: [&[u8]; 7] = [
        b"\xc1\n\xc2ab\nflags 1 9 bit\n\xff\x80\nPOINTS 2 int\n",
        &whole(&[0, 0, 0, 3, 0, 0]),
        b"\nCELLS 1 3\n",
        &whole(&[2, 0, 1]),
        b"\nCELL_TYPES 1\n",
        &whole(&[3]),
        b"\n",
    ];
    assert_near(
        measure::<1>("binary.vtk", [head("BINARY").into_bytes(), parts.concat()].concat())?,
        3.0,
        1e-12,
    );
    Ok(())
}

#[test]
fn a_plane_tensor_is_written_with_nine_components() -> Outcome {
    let ((problem, mesh), path) = (unit_box::<2>(1, 1, Poisson::new(0.0))?, scratch("tensor")?.join("t.vtu"));
    let tensor = Derived::tensor("t", 2, |_, out| out.copy_from_slice(&[1.0, 2.0, 3.0, 4.0]));
    Vtu::new(problem.view(mesh)).with_derived(tensor).write(&path)?;
    let file = ResultFile::read(path)?;
    let found: Vec<_> = (0..10).filter_map(|k| file.value("t", k, &[0.5, 0.5])).collect();
    assert_near(difference(&found, &[1.0, 2.0, 0.0, 3.0, 4.0, 0.0, 0.0, 0.0, 0.0]), 0.0, 1e-14);
    Ok(())
}
