//! Gmsh files: each form that it saves, and damaged ones.

use oomph_element::{Coefficient, Element};
use oomph_fixtures::*;
use oomph_io::parse_gmsh;
use oomph_mesh::Mesh;
use oomph_problem::Problem;
use oomph_transport::Heat;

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
    for name in [
        "plate.msh",
        "plate-binary.msh",
        "plate-v2-binary.msh",
        "block-bricks.msh",
        "layers-v2.msh",
        "layers-partitioned.msh",
    ] {
        let content = std::fs::read(mesh_file(name))?;
        for _ in 0..200 {
            let mut damaged = content.clone();
            (0..4).for_each(|_| damaged[random.usize(..content.len())] = random.u8(..));
            refused += usize::from(parse_gmsh(&damaged).is_err());
        }
    }
    assert!(refused > 600, "{refused}");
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

/// The flux through two layers of diffusivity 1 and 3 is 1.5, and ∫u is 5/8.
fn assert_is_the_layered_square(path: &std::path::Path, scale: f64) -> Outcome {
    let mut integrals = Vec::new();
    for degree in 1..=3 {
        let diffusivity = Coefficient::from(0.0).with_region("whole", 3.0).with_region("21", 1.0);
        let mut problem = Problem::new();
        let mesh = Mesh::new(
            problem.store_mut(),
            &oomph_io::read_mesh(path)?,
            Element::<2>::of_degree(degree)?,
            Heat::default().with_diffusivity(diffusivity),
        )?;
        let mesh = add(&mut problem, mesh);
        problem.refine_uniformly(1)?;
        problem.dirichlet(mesh, "both ends", |_, _| 1.0)?;
        problem.dirichlet(mesh, "côté gauche", |_, _| 0.0)?;
        problem.solve()?;
        integrals.push(total(&problem, mesh)? / (scale * scale));
    }
    assert!(
        integrals.iter().all(|integral| (integral - 0.625).abs() < 1e-11),
        "{}: {integrals:?}",
        path.display()
    );
    Ok(())
}

#[test]
fn every_form_that_gmsh_saves_has_the_same_regions_boundaries_and_answer() -> Outcome {
    let forms = [
        "",
        "-v2",
        "-v2-binary-second-order",
        "-incomplete",
        "-partitioned",
        "-partitioned-binary",
        "-partitioned-v2",
        "-v2-parametric",
    ];
    forms
        .iter()
        .try_for_each(|form| assert_is_the_layered_square(&mesh_file(&format!("layers{form}.msh")), 1.0))
}

/// Rewrites the words of each node and element of a file of version 2.2.
fn rewritten(node: impl Fn(&mut [String]), element: impl Fn(&mut [String])) -> Outcome<String> {
    let (text, mut section) = (std::fs::read_to_string(mesh_file("layers-v2.msh"))?, String::new());
    let line = |line: &str| {
        let mut words: Vec<_> = line.split(' ').map(str::to_owned).collect();
        match (section.as_str(), words.len()) {
            _ if line.starts_with('$') => section = line.to_owned(),
            ("$Nodes", 2..) => node(&mut words),
            ("$Elements", 2..) => element(&mut words),
            _ => {}
        }
        words.join(" ") + "\n"
    };
    Ok(text.lines().map(line).collect())
}

#[test]
fn sparse_tags_spare_nodes_other_sections_line_ends_and_scales_change_nothing() -> Outcome {
    let (path, clean) = (scratch("forms")?.join("form.msh"), rewritten(|_| {}, |_| {})?);
    let retag =
        |word: &mut String| *word = (9_000_000_000_000 - 977 * word.parse::<u64>().unwrap_or(0)).to_string();
    let scaled = |power: &'static str| {
        rewritten(
            move |words| {
                words[1..].iter_mut().for_each(|word| {
                    *word = format!(
                        "{:e}",
                        word.parse::<f64>().unwrap_or(0.0) * power.parse::<f64>().unwrap_or(0.0)
                    )
                })
            },
            |_| {},
        )
    };
    let (head, rest) = clean.split_once("$Nodes\n").ok_or("no nodes")?;
    let (count, rest) = rest.split_once('\n').ok_or("no count")?;
    let forms = [
        (rewritten(|words| retag(&mut words[0]), |words| words[5..].iter_mut().for_each(retag))?, 1.0),
        (format!("{head}$Nodes\n{}\n777 5 5 5\n{rest}", count.parse::<usize>()? + 1), 1.0),
        (
            clean.replace("$Nodes", "$Remarks\nabout $Nodes\n$EndRemarks\n$Nodes")
                + "$NodeData\n1\n$EndNodeData\n",
            1.0,
        ),
        (format!("\u{feff}{}", clean.replace('\n', "\r\n")), 1.0),
        (clean.replace('\n', "\r"), 1.0),
        (scaled("1e-9")?, 1e-9),
        (scaled("1e9")?, 1e9),
    ];
    std::fs::write(
        &path,
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )?;
    assert_is_the_layered_square(&path, 1.0)?;
    forms.iter().try_for_each(|(text, scale)| {
        std::fs::write(&path, text)?;
        assert_is_the_layered_square(&path, *scale)
    })
}

#[test]
fn each_fault_is_named_with_its_file_and_line() -> Outcome {
    let path = scratch("faults")?.join("faulty.msh");
    let good = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n$Elements\n1\n1 3 0 1 2 3 4\n$EndElements\n";
    for (from, to, place, cause) in [
        ("2.2", "3.0", "line 2", "version 3.0 is not supported"),
        ("\n4\n", "\n4000000000000\n", "line 5", "too short for a count"),
        ("3 1 1 0", "3 1 inf 0", "line 8", "a node is at"),
        ("2 3 4\n", "2 3 9\n", "line 13", "node 9"),
        ("1 3 0 1", "1 37 0 1", "line 13", "order 1, 2 or 3"),
        ("4\n$EndElements\n", "", "line 13", "cut short"),
    ] {
        std::fs::write(&path, good.replace(from, to))?;
        [&format!("faulty.msh: {place}"), cause]
            .into_iter()
            .for_each(|part| assert_says(oomph_io::read_mesh(&path), part));
    }
    Ok(())
}
