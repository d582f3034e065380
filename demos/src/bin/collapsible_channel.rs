//! Steady flow through a channel, part of whose upper wall is a beam under tension and outside pressure.

use oomph_analysis::{Goal, Modes, Parameter};
use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, finite, not_negative};
use oomph_element::{HermiteElement, QElement};
use oomph_fsi::Interface;
use oomph_geom::{GeomObject, Parametric};
use oomph_mesh::{Algebraic, Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{Problem, ProblemError};
use oomph_refine::{Refineable, Z2};
use oomph_solid::{Beam, PseudoSolid};

const LENGTH: f64 = 12.0;
/// Where the beam starts and ends.
const BEAM: [f64; 2] = [2.0, 7.0];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Update {
    /// Each node below the beam moves with the point above it, in proportion to its height
    Algebraic,
    /// The mesh deforms like an elastic body
    PseudoSolid,
}

/// Solves Re u · ∇u = -∇p + ∇ · (∇u + ∇uᵀ) in a channel of height 1 with mean inflow 1, together with the
/// shape of a beam of tension 2000, EA = 1e5 and EI = 100.
#[derive(clap::Parser)]
#[command(
    name = "collapsible_channel",
    version,
    after_help = "Example:\n  collapsible_channel --re 100 --pressure 500"
)]
struct Flags {
    /// The Reynolds number
    #[arg(long, default_value_t = 50.0, value_parser = not_negative, allow_hyphen_values = true)]
    re: f64,
    /// The pressure outside the beam, above that at the outlet
    #[arg(long, default_value_t = 400.0, value_parser = finite, allow_hyphen_values = true)]
    pressure: f64,
    /// How the fluid's mesh follows the beam
    #[arg(long, value_enum, default_value = "algebraic")]
    update: Update,
    /// Halve the elements of fluid and beam N times
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=12))]
    refine: u8,
    /// Also find the N slowest modes of fluid, beam and mesh together
    #[arg(long, value_name = "N")]
    modes: Option<usize>,
    /// Also differentiate the height of the beam's middle by the pressure
    #[arg(long)]
    sensitivity: bool,
    #[command(flatten)]
    run: RunFlags,
}

fn run(flags: Flags) -> Outcome {
    let (mut problem, mut reporter) = flags.run.start()?;
    if problem.rank_count() > 1 && (flags.sensitivity || flags.modes.is_some()) {
        return Err("--modes and --sensitivity need one process; run this without --mpi".into());
    }
    let store = problem.store_mut();

    // The beam's coordinate is its undeformed x. It runs upstream, so that its right side is outside.
    let (pressure, line) = (store.add_parameter(0.0), Parametric::curve(|_, x| [x, 1.0]));
    let beam = Beam::new(1e5, 100.0).with_tension(2000.0).with_pressure(pressure);
    let beam =
        Mesh::on_curve(store, line, [BEAM[1], BEAM[0]], 7 << flags.refine, HermiteElement::IN_PLANE, beam)?;
    let wall = beam.view(store).as_object()?;

    let (grid, fluid) =
        (CoarseMesh::grid([24, 2], [LENGTH, 1.0])?, NavierStokes::taylor_hood().with_density(flags.re));
    let mut channel = match flags.update {
        Update::PseudoSolid => Mesh::new(store, &grid, QElement::<2, 3>, PseudoSolid::new(fluid))?,
        Update::Algebraic => {
            let (mut mesh, wall) = (Mesh::new(store, &grid, QElement::<2, 3>, fluid)?, wall.clone());
            mesh.set_node_update(Algebraic::new(&mesh, store, move |at, [x, y]| {
                let above =
                    if BEAM[0] < x && x < BEAM[1] { wall.position(at, [x, 0.0]) } else { [x, 1.0, 0.0] };
                [x + y * (above[0] - x), y * above[1]]
            })?);
            mesh
        }
    };
    channel
        .name_boundary(store, "beam", |x| x[1] > 0.99 && x[0] > BEAM[0] - 0.01 && x[0] < BEAM[1] + 0.01)?;
    Interface::new(wall.clone()).attach(&mut channel, "beam")?;

    let (beam, channel) = (problem.add_mesh(beam), problem.add_mesh(Refineable::new(channel, Z2::default())));
    problem.refine_uniformly(flags.refine.into())?;
    problem.clamp(beam, Boundary::All)?;
    if flags.update == Update::PseudoSolid {
        problem.clamp(channel, Boundary::All.except("beam"))?;
    }
    problem.dirichlet_vector(channel, Boundary::All.except(["beam", "right"]), 0, |_, _| [0.0; 2])?;
    problem.dirichlet_component(channel, "right", 1, |_, _| 0.0)?;

    // Raise the inflow and the outside pressure together from zero.
    let set = |problem: &mut Problem, share: f64| -> Result<(), ProblemError> {
        reporter.status(format!("{:.0}% of the load", 100.0 * share));
        problem.store_mut().set_value(pressure, share * flags.pressure)?;
        problem.dirichlet_component(channel, "left", 0, move |x, _| share * 6.0 * x[1] * (1.0 - x[1]))
    };
    let solve = problem.solve_by_continuation(0.0, 1.0, set)?;

    let height =
        |share: f64| wall.position(problem.store().now(), [BEAM[0] + share * (BEAM[1] - BEAM[0]), 0.0])[1];
    let mut row = Row::counting(&problem, &solve)
        .with("middle_height", height(0.5))
        .with("least_height", (0..=1000).map(|k| height(f64::from(k) / 1000.0)).fold(f64::MAX, f64::min))
        .with("inlet_pressure", problem.view(channel).integrate_over("left", |at| at.value(2))?);
    if flags.sensitivity {
        let middle = Goal::new(|gauge| gauge.at(beam, &[0.5 * (BEAM[0] + BEAM[1]), 1.0], |at| at.value(1)));
        let by = [Parameter::of(&problem, pressure)?];
        row = row.with("d_middle_height_d_pressure", middle.derivatives(&mut problem, &by)?[0]);
    }
    reporter.row(row, &mut problem, &solve)?;
    for mode in flags.modes.map_or(Ok(Vec::new()), |count| Modes::new(count).find(&mut problem))? {
        let row = Row::counting(&problem, &solve).with("growth_rate", mode.growth_rate());
        reporter.row(row.with("frequency", mode.frequency()), &mut problem, &solve)?;
    }
    reporter.write("collapsible_channel", problem.view(channel), None)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
