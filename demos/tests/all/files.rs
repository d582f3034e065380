//! Gmsh files in, and VTU out.

use oomph_io::parse_gmsh;

use crate::fixtures::*;

#[test]
fn a_gmsh_file_cut_short_is_an_error() -> Outcome {
    for name in ["plate.msh", "plate-binary.msh", "plate-v2.msh", "plate-v2-binary.msh"] {
        let content = std::fs::read(mesh_file(name))?;
        assert_eq!(
            parse_gmsh(&content)?.cell_count(),
            parse_gmsh(&std::fs::read(mesh_file("plate.msh"))?)?.cell_count()
        );
        (0..content.len() - 2)
            .step_by(97)
            .for_each(|length| assert!(parse_gmsh(&content[..length]).is_err(), "{name}, {length}"));
    }
    Ok(())
}

#[test]
fn most_damage_to_a_gmsh_file_is_an_error_and_none_is_a_panic() -> Outcome {
    let (mut random, mut refused) = (fastrand::Rng::with_seed(3), 0);
    for name in ["plate.msh", "plate-binary.msh", "plate-v2-binary.msh", "block-bricks.msh"] {
        let content = std::fs::read(mesh_file(name))?;
        for _ in 0..200 {
            let mut damaged = content.clone();
            (0..4).for_each(|_| damaged[random.usize(..content.len())] = random.u8(..));
            refused += usize::from(parse_gmsh(&damaged).is_err());
        }
    }
    assert!(refused > 400, "{refused}");
    Ok(())
}

#[test]
fn a_cell_folded_over_its_neighbour_is_not_turned_round() {
    let file = |x| {
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 {x} 0 0\n6 {x} 1 0\n$EndNodes\n\
         $Elements\n2\n1 3 0 1 2 3 4\n2 3 0 3 6 5 2\n$EndElements\n"
        )
    };
    assert!(parse_gmsh(file(2.0).as_bytes()).is_ok());
    let folded = file(0.5).replace("3 6 5 2", "2 5 6 3");
    assert_says(parse_gmsh(folded.as_bytes()), "element 1 is inverted");
}

#[test]
fn the_fish_demo_writes_its_mesh_field_and_errors() -> Outcome {
    let folder = scratch("fish")?;
    let rows = demo(&["fish_poisson", "--adapt", "1", "--output", &folder.to_string_lossy()])?;
    let file = std::fs::read_to_string(folder.join("fish.vtu"))?;
    assert_eq!(number(&rows[1], "elements"), 16.0);
    for part in
        ["NumberOfPoints=\"81\" NumberOfCells=\"16\"", "Name=\"u\"", "Name=\"error\"", "Name=\"level\""]
    {
        assert!(file.contains(part), "{part}");
    }
    Ok(())
}
