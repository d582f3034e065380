//! Files that can be read, but are probably not what was meant.

use oomph_element::{Element, Shape};
use oomph_fixtures::*;
use oomph_io::parse_gmsh;
use oomph_mesh::{CoarseMesh, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::Problem;

/// A file of version 2.2 with two unit squares, the second from this corner, and any further elements.
fn squares([x, y]: [f64; 2], names: &str, more: &[&str]) -> String {
    let corners = |first: usize, x: f64, y: f64| {
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
            .iter()
            .zip(first..)
            .map(|([u, v], tag)| format!("{tag} {} {} 0\n", x + u, y + v))
            .collect::<String>()
    };
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n{names}$EndPhysicalNames\n$Nodes\n8\n{}{}$EndNodes\n\
         $Elements\n{}\n1 3 0 1 2 3 4\n2 3 0 5 6 7 8\n{}$EndElements\n",
        names.lines().count(),
        corners(1, 0.0, 0.0),
        corners(5, x, y),
        2 + more.len(),
        more.concat(),
    )
}

fn build<const D: usize>(coarse: &CoarseMesh) -> Outcome<(Problem, Mesh)> {
    let (mut problem, element) =
        (Problem::new(), Element::<D>::embedding(Shape::cube(coarse.shape().dimension(), 2)?)?);
    let mesh = Mesh::new(problem.store_mut(), coarse, element, Poisson::default())?;
    Ok((problem, mesh))
}

#[test]
fn parts_that_overlap_or_touch_without_being_joined_are_legal_and_warned_of() -> Outcome {
    warnings();
    for (corner, part) in [
        ([1.0, 0.0], "4 nodes coincide"),
        ([1.0, 0.3], "cells touch near (0.99"),
        ([0.7, 0.2], "overlap near"),
    ] {
        build::<2>(&parse_gmsh(squares(corner, "", &[]).as_bytes())?)?;
        assert_warned(part);
    }
    build::<2>(&parse_gmsh(squares([1.1, 0.0], "", &[]).as_bytes())?)?;
    assert_eq!(warnings(), "");
    Ok(())
}

#[test]
fn a_stray_group_does_no_harm_until_it_is_used() -> Outcome {
    let file = squares([2.0, 0.0], "1 7 \"wire  \"\n1 8 \"left\"\n", &["3 1 1 7 2 5\n", "4 1 1 8 1 4\n"]);
    let (_, mesh) = build::<2>(&parse_gmsh(file.as_bytes())?)?;
    assert_eq!(mesh.boundary_nodes("left")?.len(), 3);
    for name in ["wire", "7"] {
        assert_says(
            mesh.boundary_nodes(name),
            "the mesh file: the group `wire` is not on the cells' faces at (1.0, 0.0)",
        );
    }
    Ok(())
}

#[test]
fn groups_that_cannot_be_used_and_a_missing_body_are_warned_of() -> Outcome {
    warnings();
    let outline = squares([2.0, 0.0], "", &["3 1 1 7 2 3\n", "4 1 1 7 1 4\n"])
        .replace("4\n1 3 0 1 2 3 4\n2 3 0 5 6 7 8\n", "2\n");
    for (file, part) in [
        (squares([2.0, 0.0], "1 7 \"all\"\n", &["3 1 1 7 1 4\n"]), "called `all`"),
        (squares([2.0, 0.0], "1 7 \"left\"\n", &["3 1 1 0 1 4\n"]), "SaveAll"),
        (outline, "give the body a physical group"),
    ] {
        parse_gmsh(file.as_bytes())?;
        assert_warned(part);
    }
    assert_says(parse_gmsh(b"(0 \"Grid\")\n(2 3)"), "ANSYS");
    Ok(())
}

#[test]
fn a_mesh_that_an_appended_view_repeats_is_read_once() -> Outcome {
    for name in ["plane-gmsh-4.1.msh", "plane-gmsh-2.2.msh", "solid-gmsh-order-2.msh"] {
        let content = std::fs::read(mesh_file(&format!("formats/{name}")))?;
        assert_eq!(parse_gmsh(&content.repeat(2))?.cell_count(), parse_gmsh(&content)?.cell_count());
    }
    Ok(())
}
