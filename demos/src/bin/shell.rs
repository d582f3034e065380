//! Four benchmarks of thin shells. Planes of symmetry cut all but the strip down to a quarter or an eighth.

use std::f64::consts::FRAC_PI_2;

use oomph_demos::report::{Reporter, Row};
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, finite, positive};
use oomph_element::HermiteElement;
use oomph_geom::{Cylinder, GeomObject, Parametric};
use oomph_mesh::{Mesh, Terms};
use oomph_problem::{Constraint, MeshId, Problem, Solve};
use oomph_refine::{Refineable, Z2};
use oomph_solid::{DeadLoad, EdgeMoment, Shell};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Case {
    /// Scordelis and Lo's roof, under its own weight
    Roof,
    /// A cylinder on diaphragms, pinched by two forces
    Cylinder,
    /// A simply supported plate under a uniform load
    Plate,
    /// A clamped strip that an end moment rolls up
    Strip,
}

/// Solves the Kirchhoff-Love equations. The first three cases are linear, and so are solved for a small share of the load.
#[derive(clap::Parser)]
#[command(name = "shell", version, after_help = "Example:\n  shell --case strip --moment 6.28")]
struct Flags {
    /// The benchmark
    #[arg(long, value_enum, default_value = "roof")]
    case: Case,
    /// The plate's second side; its first is 1
    #[arg(long, default_value_t = 1.0, value_parser = positive, allow_hyphen_values = true)]
    aspect: f64,
    /// The moment on the strip, in units of EI
    #[arg(long, default_value_t = 4.0, value_parser = finite, allow_hyphen_values = true)]
    moment: f64,
    /// Split every element N times
    #[arg(long, value_name = "N", default_value_t = 0)]
    refine: usize,
    #[command(flatten)]
    run: RunFlags,
}

/// A problem with one shell, whose two coordinates run over `spans`.
struct Model {
    problem: Problem,
    shell: MeshId,
}

impl Model {
    fn new(
        mut problem: Problem,
        (surface, spans, cells): (impl GeomObject, [[f64; 2]; 2], [usize; 2]),
        shell: Shell,
        flags: &Flags,
    ) -> Outcome<Self> {
        let mesh =
            Mesh::on_surface(problem.store_mut(), surface, spans, cells, HermiteElement::IN_SPACE, shell)?;
        let shell = problem.add_mesh(Refineable::new(mesh, Z2::default()));
        problem.refine_uniformly(flags.refine)?;
        Ok(Model { problem, shell })
    }

    fn hold(&mut self, all: impl IntoIterator<Item = Constraint>) -> Outcome {
        Ok(all.into_iter().try_for_each(|own| self.problem.constrain(self.shell, own))?)
    }

    /// Prints the displacement of a point along some axes, each with its name and a factor.
    fn report(
        mut self,
        reporter: &mut Reporter,
        solve: Solve,
        point: [f64; 3],
        keys: &[(&str, usize, f64)],
    ) -> Outcome {
        let (mut row, moved) =
            (Row::counting(&self.problem, &solve), self.problem.view(self.shell).probe(&point)?);
        for &(key, axis, factor) in keys {
            row = row.with(key, factor * (moved.value(axis) - moved.position()[axis]));
        }
        reporter.row(row, &mut self.problem, &solve)?;
        reporter.write("shell", self.problem.view(self.shell), None)
    }
}

/// An end of a cylinder about the z axis, which may move only along that.
fn diaphragm() -> [Constraint; 2] {
    [0, 1].map(|axis| Constraint::hinge_along("left", axis))
}

fn plane() -> Parametric {
    Parametric::surface(|_, [x, y]| [x, y, 0.0])
}

fn roof(mut problem: Problem, reporter: &mut Reporter, flags: &Flags) -> Outcome {
    let (share, edge) = (1e-5, 50f64.to_radians());
    let surface = (Cylinder::new(problem.store_mut(), 25.0), [[0.0, 25.0], [edge, FRAC_PI_2]], [16, 16]);
    let mut model = Model::new(problem, surface, Shell::new(4.32e8, 0.0, 0.25)?, flags)?;
    model.hold(diaphragm())?;
    model.hold([Constraint::symmetry(["right", "top"])])?;
    model.problem.add_terms(model.shell, Terms::new(DeadLoad::new([0.0, -90.0 * share, 0.0])))?;
    let solve = model.problem.solve()?;
    model.report(
        reporter,
        solve,
        [25.0 * edge.cos(), 25.0 * edge.sin(), 25.0],
        &[("deflection", 1, -1.0 / share)],
    )
}

fn cylinder(mut problem: Problem, reporter: &mut Reporter, flags: &Flags) -> Outcome {
    let surface = (Cylinder::new(problem.store_mut(), 300.0), [[0.0, 300.0], [0.0, FRAC_PI_2]], [12, 20]);
    let (mut model, point) =
        (Model::new(problem, surface, Shell::new(3e6, 0.3, 3.0)?, flags)?, [0.0, 300.0, 300.0]);
    let distance = |x: [f64; 3]| (0..3).map(|k| (x[k] - point[k]).powi(2)).sum::<f64>().sqrt();
    for reach in [100.0, 30.0] {
        model.problem.refine_where(model.shell, |element| distance(element.centre()) < reach)?;
    }
    model.hold(diaphragm())?;
    model.hold([Constraint::symmetry(["right", "bottom", "top"])])?;
    let store = model.problem.store().clone();
    model.problem.mesh_mut(model.shell).name_point(&store, "pinch", &point)?;
    model.problem.add_face_mesh(model.shell, "pinch", DeadLoad::new([0.0, -0.25, 0.0]))?;
    let solve = model.problem.solve()?;
    model.report(reporter, solve, point, &[("deflection", 1, -1.0)])
}

/// A shell whose bending stiffness is 1.
fn unit_stiffness(poisson: f64, thickness: f64) -> Outcome<Shell> {
    Ok(Shell::new(12.0 * (1.0 - poisson * poisson) / thickness.powi(3), poisson, thickness)?)
}

fn plate(problem: Problem, reporter: &mut Reporter, flags: &Flags) -> Outcome {
    let (half, side) = ([0.5, 0.5 * flags.aspect], flags.aspect.min(1.0));
    let (load, cells) = (1e-3 / side.powi(3), half.map(|own| (16.0 * own / side).min(64.0) as usize));
    let shell = unit_stiffness(0.3, 0.01 * side)?.with_pressure(load);
    let mut model = Model::new(problem, (plane(), half.map(|own| [0.0, own]), cells), shell, flags)?;
    model.hold([Constraint::hinge(["left", "bottom"]), Constraint::symmetry(["right", "top"])])?;
    let solve = model.problem.solve()?;
    model.report(reporter, solve, [half[0], half[1], 0.0], &[("deflection", 2, 1.0 / load)])
}

fn strip(mut problem: Problem, reporter: &mut Reporter, flags: &Flags) -> Outcome {
    let (moment, cells) =
        (problem.store_mut().add_parameter(0.0), (8.0 * flags.moment.abs()).clamp(16.0, 400.0));
    let surface = (plane(), [[0.0, 1.0], [0.0, 0.1]], [cells as usize, 1]);
    let mut model = Model::new(problem, surface, unit_stiffness(0.0, 0.005)?, flags)?;
    model.hold([Constraint::clamp("left")])?;
    model.problem.add_face_mesh(model.shell, "right", EdgeMoment::new(moment))?;
    let solve = model.problem.solve_by_continuation(0.0, flags.moment, |problem, value| {
        Ok(problem.store_mut().set_value(moment, value)?)
    })?;
    model.report(reporter, solve, [1.0, 0.05, 0.0], &[("tip_x", 0, 1.0), ("tip_z", 2, 1.0)])
}

fn run(flags: Flags) -> Outcome {
    let (problem, mut reporter) = flags.run.start()?;
    let case = match flags.case {
        Case::Roof => roof,
        Case::Cylinder => cylinder,
        Case::Plate => plate,
        Case::Strip => strip,
    };
    case(problem, &mut reporter, &flags)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
