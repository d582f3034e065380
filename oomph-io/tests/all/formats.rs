//! The same meshes as Gmsh, meshio, VTK, Triangle and TetGen write them; see `demos/meshes/formats/make.py`.

use std::path::{Path, PathBuf};

use oomph_element::{Coefficient, Element};
use oomph_fixtures::*;
use oomph_io::{Tecplot, read_mesh, write_vtu};
use oomph_mesh::{CoarseMesh, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem};
use oomph_transport::Heat;

/// One file of each mesh.
fn samples() -> Outcome<Vec<PathBuf>> {
    let mut all = std::fs::read_dir(mesh_file("formats"))?
        .map(|entry| Ok(entry?.path()))
        .collect::<Outcome<Vec<_>>>()?;
    all.retain(|path| {
        path.extension()
            .is_some_and(|own| ["msh", "vtk", "vtu", "inp", "ele"].map(Some).contains(&own.to_str()))
    });
    all.retain(|path| !path.to_string_lossy().contains("split_"));
    all.sort();
    assert_eq!(all.len(), 45);
    Ok(all)
}

fn layers<const D: usize>(coarse: &CoarseMesh, [left, right, soft]: [&str; 3]) -> Outcome<(Problem, MeshId)> {
    let heat = Heat::default().with_diffusivity(Coefficient::from(3.0).with_region(soft, 1.0));
    let mut problem = Problem::new();
    let mesh =
        Mesh::new(problem.store_mut(), coarse, Element::<D>::of_degree(coarse.shape().degree())?, heat)?;
    let mesh = add(&mut problem, mesh);
    problem.dirichlet(mesh, left, |_, _| 0.0)?;
    problem.dirichlet(mesh, right, |_, _| 4.0)?;
    problem.solve()?;
    Ok((problem, mesh))
}

/// Through layers of diffusivity 1 and 3, u rises from 0 to 3 and then to 4, so ∫u is 5.
fn assert_is_layered(path: &Path) -> Outcome {
    let coarse = read_mesh(path)?;
    let names = if path.extension().is_some_and(|own| own.eq_ignore_ascii_case("inp")) {
        ["left", "RIGHT", "soft"]
    } else {
        ["1", "2", "3"]
    };
    let (problem, mesh) =
        if coarse.dimension() == 2 { layers::<2>(&coarse, names) } else { layers::<3>(&coarse, names) }?;
    let found = total(&problem, mesh)?;
    assert!((found - 5.0).abs() < 1e-10, "{}: {found}", path.display());
    Ok(())
}

#[test]
fn every_format_has_the_same_groups_and_answer_and_no_warning() -> Outcome {
    warnings();
    samples()?.iter().try_for_each(|path| assert_is_layered(path))?;
    assert_eq!(warnings(), "");
    Ok(())
}

/// Copies a mesh's files into a folder, with a change to each. Returns the new path.
fn copy(path: &Path, folder: &Path, mut change: impl FnMut(Vec<u8>) -> Vec<u8>) -> Outcome<PathBuf> {
    let others = ["node", "poly", "face"].map(|extension| path.with_extension(extension));
    for own in others.iter().map(PathBuf::as_path).chain([path]).filter(|own| own.exists()) {
        std::fs::write(folder.join(own.file_name().ok_or("no name")?), change(std::fs::read(own)?))?;
    }
    Ok(folder.join(path.file_name().ok_or("no name")?))
}

#[test]
fn line_ends_encodings_and_letter_cases_change_nothing() -> Outcome {
    let folder = scratch("encodings")?;
    let changes: [fn(String) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| if text.starts_with('<') { text.into() } else { text.to_lowercase().into() },
        |text| if text.starts_with('<') { text.into() } else { text.to_uppercase().into() },
    ];
    for name in
        ["gmsh-1.msh", "gmsh-4.0.msh", "gmsh.inp", "gmsh.vtk", "meshio.vtk", "meshio.vtu", "triangle.1.ele"]
    {
        for change in changes {
            let path = mesh_file(&format!("formats/plane-{name}"));
            assert_is_layered(&copy(&path, &folder, |bytes| {
                change(String::from_utf8_lossy(&bytes).into())
            })?)?;
        }
    }
    Ok(())
}

#[test]
fn damage_to_a_file_of_any_format_is_no_panic_and_an_error_names_it() -> Outcome {
    let (folder, mut random) = (scratch("damage")?, fastrand::Rng::with_seed(18));
    for path in samples()? {
        let mut refused = 0;
        for round in 0..60 {
            let damaged = copy(&path, &folder, |mut bytes| {
                let at = random.usize(..bytes.len());
                match round % 4 {
                    0 => bytes.truncate(at),
                    1 => (0..4).for_each(|_| *random.choice(&mut bytes).unwrap_or(&mut 0) = random.u8(..)),
                    2 => _ = bytes.splice(at..at, *b"99999999999"),
                    _ => _ = bytes.drain(at..bytes.len().min(at + 40)),
                }
                bytes
            })?;
            match read_mesh(&damaged) {
                Ok(coarse) if coarse.dimension() == 2 => _ = layers::<2>(&coarse, ["all", "all", "3"]),
                Ok(_) => {}
                Err(error) => {
                    assert!(error.to_string().contains(&*damaged.to_string_lossy()));
                    refused += 1;
                }
            }
        }
        assert!(refused >= 20, "{}: {refused}", path.display());
    }
    Ok(())
}

#[test]
fn a_vtu_file_of_any_cells_reads_back_with_its_regions() -> Outcome {
    let path = scratch("back")?.join("solid.vtu");
    for degree in 1..=3 {
        let (problem, mesh) = from_file::<3>("formats/solid-gmsh-4.1.msh", degree, Poisson::default())?;
        write_vtu(&path, problem.view(mesh))?;
        let mut again = Problem::new();
        let read = Mesh::new(
            again.store_mut(),
            &read_mesh(&path)?,
            Element::<3>::of_degree(degree)?,
            Poisson::default(),
        )?;
        assert_eq!(read.nodes().len(), problem.mesh(mesh).nodes().len());
        assert_near(read.view(again.store()).integrate_in("hard", |at| at.position()[0])?, 1.5, 1e-13);
    }
    Ok(())
}

#[test]
fn the_cells_of_split_files_add_up_without_their_ghosts() -> Outcome {
    warnings();
    let count =
        |name: &str| read_mesh(mesh_file(&format!("formats/{name}.msh"))).map(|mesh| mesh.cell_count());
    assert_eq!(count("split_1")? + count("split_2")?, count("plane-gmsh-4.1")?);
    assert_warned("only some partitions");
    Ok(())
}

#[test]
fn an_abaqus_assembly_has_its_instances_in_place_with_their_sets_and_surfaces() -> Outcome {
    let folder = scratch("assembly")?;
    std::fs::write(
        folder.join("nodes.inp"),
        "1, 0., 0.\n2, 2.D0, 0.\n3, 2., 1.\n4, , 1.\n5, 1, 0\n6, 1, 1\n",
    )?;
    let deck = "*Heading\n*Part, name=Strip\n*Node\n*Include, input=nodes.inp\n*Element, type=CPS4R\n1, 1, 5, 6, 4\n2, 5, 2,\n3, 6\n\
        *Elset, elset=Steel, generate\n1, 4000000000000, 1\n*End Part\n*Assembly, name=A\n*Instance, name=Flat, part=Strip\n\
        *End Instance\n*Instance, name=Tall, part=strip\n5., 0., 0.\n5., 0., 0., 5., 0., 1., 90.\n*End Instance\n\
        *Nset, nset=Base, instance=Tall\n1, 4\n*Nset, nset=Tips\nFlat.2, Tall.3\n*Elset, elset=_End, internal, instance=Flat\n2,\n\
        *Surface, type=ELEMENT, name=End\n_End, S2\n*End Assembly\n*Step\n*Boundary\nBase, 1, 2\n*End Step\n";
    std::fs::write(folder.join("job.inp"), deck)?;
    let mut problem = Problem::new();
    let mesh = Mesh::new(
        problem.store_mut(),
        &read_mesh(folder.join("job.inp"))?,
        Element::<2>::of_degree(1)?,
        Poisson::default(),
    )?;
    let view = mesh.view(problem.store());
    let (x, y) = (|at: &oomph_mesh::Sample| at.position()[0], |at: &oomph_mesh::Sample| at.position()[1]);
    assert_near(view.integrate_in("steel", x)?, 2.0 + 9.0, 1e-13);
    assert_near(view.integrate_in("Tall.Steel", y)?, 2.0, 1e-13);
    assert_eq!(
        [view.faces("Base")?.len(), view.faces("end")?.len(), mesh.boundary_nodes("Tips")?.len()],
        [1, 1, 2]
    );
    assert_near(view.faces("End")?[0].normal([0.0; 3])[0], 1.0, 1e-14);
    Ok(())
}

#[test]
fn a_plate_keeps_its_height_in_files_and_a_tecplot_file_can_name_its_columns() -> Outcome {
    let (folder, mut grid) = (scratch("height")?, CoarseMesh::grid([1, 1], [1.0; 2])?);
    grid.set_offset([0.0, 0.0, 5.0]);
    let mut problem = Problem::new();
    let mesh = Mesh::new(problem.store_mut(), &grid, Element::<2>::of_degree(1)?, Poisson::default())?;
    let view = mesh.view(problem.store());
    assert!(view.probe(&[0.5, 0.5, 5.0]).is_ok() && view.probe(&[0.5, 0.5, 4.0]).is_err());
    write_vtu(folder.join("plate.vtu"), view)?;
    let read = read_mesh(folder.join("plate.vtu"))?;
    assert_eq!((read.dimension(), read.offset()), (2, [0.0, 0.0, 5.0]));
    Tecplot::new(view, 2).write(folder.join("plate.dat"))?;
    let text = std::fs::read_to_string(folder.join("plate.dat"))?;
    assert!(
        text.starts_with("VARIABLES = \"x\", \"y\", \"z\", \"u\"\nZONE I=2, J=2\n0.0 0.0 5.0 0.0\n"),
        "{text}"
    );
    Ok(())
}
