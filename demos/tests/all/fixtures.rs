//! Problems and checks that several tests share.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use oomph_demos::Outcome;
use oomph_element::{Element, Equations};
use oomph_geom::{Circle, Cylinder, FishDomain, PipeDomain};
use oomph_mesh::{CoarseMesh, Mesh};
use oomph_problem::{MeshId, Problem};
use oomph_refine::{Refineable, Z2};
use serde_json::Value;

pub fn add(problem: &mut Problem, mesh: Mesh) -> MeshId {
    problem.add_mesh(Refineable::new(mesh, Z2::default()))
}

/// The unit line, square or cube.
pub fn unit_box<const D: usize>(
    cells: usize,
    degree: usize,
    equations: impl Equations<D>,
) -> Outcome<(Problem, MeshId)> {
    let (mut problem, grid) = (Problem::new(), CoarseMesh::grid([cells; D], [1.0; D])?);
    let mesh = Mesh::new(problem.store_mut(), &grid, Element::of_degree(degree)?, equations)?;
    let id = add(&mut problem, mesh);
    Ok((problem, id))
}

/// Adds a refineable rectangle of quadratic elements, with its first corner at `origin`.
pub fn rectangle(
    problem: &mut Problem,
    cells: [usize; 2],
    [origin, size]: [[f64; 2]; 2],
    equations: impl Equations<2>,
) -> Outcome<MeshId> {
    let point = |i: usize, j: usize| j * (cells[0] + 1) + i;
    let pairs = |counts: [usize; 2]| (0..counts[1]).flat_map(move |j| (0..counts[0]).map(move |i| [i, j]));
    let place = |at: [usize; 2]| [0, 1].map(|k| origin[k] + size[k] * at[k] as f64 / cells[k] as f64);
    let points: Vec<_> = pairs(cells.map(|n| n + 1)).map(place).collect();
    let corners = |[i, j]: [usize; 2]| [point(i, j), point(i + 1, j), point(i + 1, j + 1), point(i, j + 1)];
    let mut coarse = CoarseMesh::new(&points, &pairs(cells).map(corners).collect::<Vec<_>>())?;
    for (name, i) in [("left", 0), ("right", cells[0])] {
        coarse.add_boundary(&[name], (0..cells[1]).map(|j| [point(i, j), point(i, j + 1)]));
    }
    for (name, j) in [("bottom", 0), ("top", cells[1])] {
        coarse.add_boundary(&[name], (0..cells[0]).map(|i| [point(i, j), point(i + 1, j)]));
    }
    let mesh = Mesh::new(problem.store_mut(), &coarse, Element::of_degree(2)?, equations)?;
    Ok(add(problem, mesh))
}

pub const UNIT_SQUARE: [[f64; 2]; 2] = [[0.0; 2], [1.0; 2]];

/// The first component at a point.
pub fn value_at(problem: &Problem, mesh: MeshId, point: &[f64]) -> Outcome<f64> {
    Ok(problem.view(mesh).probe(point)?.value(0))
}

/// The integral of the first component.
pub fn total(problem: &Problem, mesh: MeshId) -> Outcome<f64> {
    Ok(problem.view(mesh).integrate(|at| at.value(0))?)
}

thread_local!(static WARNINGS: RefCell<String> = RefCell::default());

struct Listener;

impl log::Log for Listener {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        WARNINGS.with_borrow_mut(|all| *all += &format!("{}\n", record.args()));
    }

    fn flush(&self) {}
}

/// The warnings that the library has given on this thread since the last call. The first call listens.
pub fn warnings() -> String {
    _ = log::set_logger(&Listener);
    log::set_max_level(log::LevelFilter::Warn);
    WARNINGS.take()
}

#[track_caller]
pub fn assert_warned(part: &str) {
    let given = warnings();
    assert!(given.contains(part), "expected `{part}` in the warnings: {given}");
}

pub fn fish(degree: usize, equations: impl Equations<2>) -> Outcome<(Problem, MeshId, Circle)> {
    let mut problem = Problem::new();
    let back = Circle::new(problem.store_mut(), [0.5, 0.0], 1.0);
    let mesh = Mesh::from_domain(
        problem.store_mut(),
        FishDomain::new(back),
        Element::of_degree(degree)?,
        equations,
    )?;
    let id = add(&mut problem, mesh);
    Ok((problem, id, back))
}

pub fn pipe(degree: usize, equations: impl Equations<3>) -> Outcome<(Problem, MeshId)> {
    let mut problem = Problem::new();
    let [inner, outer] = [1.0, 2.0].map(|radius| Cylinder::new(problem.store_mut(), radius));
    let mesh = Mesh::from_domain(
        problem.store_mut(),
        PipeDomain::new(inner, outer),
        Element::of_degree(degree)?,
        equations,
    )?;
    let id = add(&mut problem, mesh);
    Ok((problem, id))
}

/// Splits the last element `times` over, which leaves hanging nodes in two and three dimensions.
pub fn refine_last(problem: &mut Problem, mesh: MeshId, times: usize) -> Outcome {
    for _ in 0..times {
        let last = problem.mesh(mesh).element_count() - 1;
        problem.refine_where(mesh, |element| element.index() == last)?;
    }
    Ok(())
}

/// Every number in the store, at every time level, bit for bit.
pub fn state(problem: &Problem) -> Vec<u64> {
    let slots = problem.store().slots();
    (0..slots.levels())
        .flat_map(|level| slots.iter().map(move |slot| slots.read(level, slot).to_bits()))
        .collect()
}

pub fn message<T, E: ToString>(result: Result<T, E>) -> String {
    result.err().map_or("no error".into(), |error| error.to_string())
}

#[track_caller]
pub fn assert_says<T, E: ToString>(result: Result<T, E>, part: &str) {
    let message = message(result);
    assert!(message.contains(part), "expected `{part}` in: {message}");
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected} within {tolerance}");
}

/// Moves the unknowns at random by up to `spread`, and returns the largest difference between the
/// Jacobian and central differences of the residual, relative to the Jacobian's largest entry.
pub fn jacobian_error(problem: &mut Problem, spread: f64) -> Outcome<f64> {
    let (unknowns, mut random) = (problem.unknowns()?, fastrand::Rng::with_seed(7));
    for &id in &unknowns {
        let value = problem.store().value(id)? + spread * (random.f64() - 0.5);
        problem.store_mut().set_value(id, value)?;
    }
    let jacobian = problem.assemble()?.1.clone();
    let (step, mut worst) = (1e-6, 0.0);
    for (column, &id) in unknowns.iter().enumerate() {
        let value = problem.store().value(id)?;
        let mut residuals_at = |value| -> Outcome<Vec<f64>> {
            problem.store_mut().set_value(id, value)?;
            Ok(problem.residuals()?.to_vec())
        };
        let (above, below) = (residuals_at(value + step)?, residuals_at(value - step)?);
        problem.store_mut().set_value(id, value)?;
        for row in 0..unknowns.len() {
            let entry = jacobian.get(row, column).copied().unwrap_or(0.0);
            worst = f64::max(worst, (entry - (above[row] - below[row]) / (2.0 * step)).abs());
        }
    }
    Ok(worst / jacobian.data().iter().fold(0.0, |size, entry| entry.abs().max(size)))
}

/// Checks that some step squares a residual that is already small, relative to the first.
#[track_caller]
pub fn assert_quadratic(residuals: &[f64]) {
    let order = |r: &[f64]| (r[2] / r[1]).ln() / (r[1] / r[0]).ln();
    let mut orders =
        residuals.windows(3).filter(|r| r[1] < 0.1 * r[0] && r[2] > 1e-15 * residuals[0]).map(order);
    assert!(residuals.len() <= 9 && orders.any(|order| order > 1.8), "{residuals:?}");
}

pub fn mesh_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("meshes").join(name)
}

/// An empty folder of a test's own.
pub fn scratch(name: &str) -> Outcome<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// Runs a demo with `--json`. Returns its rows and warnings, or what it said on failing.
pub fn demo_with_warnings<S: AsRef<str>>(words: &[S]) -> Outcome<(Vec<Value>, String)> {
    let program = Path::new(env!("CARGO_BIN_EXE_poisson")).with_file_name(words[0].as_ref());
    let flags =
        words[1..].iter().map(|word| word.as_ref().replace("{meshes}/", &mesh_file("").to_string_lossy()));
    let output = Command::new(program).args(flags).arg("--json").output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0..=2)), "{complaint}");
    if !output.status.success() {
        return Err(complaint.into());
    }
    let rows =
        String::from_utf8(output.stdout)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    Ok((rows, complaint.into()))
}

pub fn demo<S: AsRef<str>>(words: &[S]) -> Outcome<Vec<Value>> {
    Ok(demo_with_warnings(words)?.0)
}

pub fn command(line: &str) -> Outcome<Vec<Value>> {
    demo(&line.split_whitespace().collect::<Vec<_>>())
}

pub fn number(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap_or(f64::NAN)
}
