//! Steady flow through an elastic tube, which the pressure outside shrinks and then buckles into two lobes.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, not_negative, positive};
use oomph_element::{Coefficient, HermiteElement, QElement};
use oomph_fsi::Interface;
use oomph_geom::{Cylinder, Domain, GeomObject};
use oomph_mesh::{Algebraic, Mesh, Terms};
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{Constraint, Problem, Solve};
use oomph_refine::{Refineable, Z2};
use oomph_solid::{DeadLoad, DisplacementControl, Shell};

const LENGTH: f64 = 15.0;
const LAYERS: usize = 8;
const THICKNESS: f64 = 0.05;
const POISSON: f64 = 0.3;
/// That which makes the bending stiffness 1.
const YOUNG: f64 = 12.0 * (1.0 - POISSON * POISSON) / (THICKNESS * THICKNESS * THICKNESS);

/// Solves Navier-Stokes in a quarter of a clamped tube of radius 1 and length 15, with mean inflow 1, together with
/// its Kirchhoff-Love wall. Pressures are in units of the wall's bending stiffness.
#[derive(clap::Parser)]
#[command(
    name = "collapsible_tube",
    version,
    after_help = "Example:\n  collapsible_tube --gap 0.4 --refine 1"
)]
struct Flags {
    /// The Reynolds number
    #[arg(long, default_value_t = 10.0, value_parser = not_negative, allow_hyphen_values = true)]
    re: f64,
    /// The fluid's viscous scale of pressure, in those units
    #[arg(long, value_name = "Q", default_value_t = 0.005, value_parser = not_negative, allow_hyphen_values = true)]
    load_factor: f64,
    /// The last distance from the axis to the wall, halfway along; 1 for no buckling
    #[arg(long, default_value_t = 0.6, value_parser = positive, allow_hyphen_values = true)]
    gap: f64,
    /// Halve the elements of fluid and wall N times
    #[arg(long, value_name = "N", default_value_t = 0)]
    refine: usize,
    #[command(flatten)]
    run: RunFlags,
}

/// Each layer has a square at the axis, and two macro elements between that and the wall.
fn quarter_tube(wall: Cylinder) -> Domain {
    let mut domain = Domain::new(3);
    let xi = |layer: usize, k: usize| [LENGTH * layer as f64 / LAYERS as f64, FRAC_PI_4 * k as f64];
    let mut section = |layer: usize| {
        let z = xi(layer, 0)[0];
        let [o, a, b, c] =
            [[0.0, 0.0], [0.5, 0.0], [0.45, 0.45], [0.0, 0.5]].map(|[x, y]| domain.corner([x, y, z]));
        let [d, e, f] = [0, 1, 2].map(|k| domain.corner_on(wall, xi(layer, k)));
        [o, a, b, c, d, e, f]
    };
    let sections: Vec<_> = (0..=LAYERS).map(&mut section).collect();
    for (layer, pair) in sections.windows(2).enumerate() {
        for k in 0..2 {
            let ring = [(layer, k), (layer, k + 1), (layer + 1, k + 1), (layer + 1, k)];
            domain.bend_face(wall, ring.map(|(layer, k)| (sections[layer][4 + k], xi(layer, k))));
        }
        for cell in [[0, 1, 2, 3], [1, 4, 5, 2], [2, 5, 6, 3]] {
            domain.element(pair.iter().flat_map(|section| cell.map(|k| section[k])));
        }
    }
    for (name, own) in [("wall", [4, 5, 6]), ("bottom", [0, 1, 4]), ("left", [0, 3, 6])] {
        domain.boundary(name, sections.iter().flat_map(|section| own.map(|k| section[k])));
    }
    domain.boundary("inlet", sections[0]).boundary("outlet", sections[LAYERS]);
    domain
}

fn run(flags: Flags) -> Outcome {
    if flags.gap > 1.0 {
        return Err("--gap is at most 1, the radius of the tube".into());
    }
    let (mut problem, mut reporter) = flags.run.start()?;
    let store = problem.store_mut();
    let (cylinder, pressure, nudge) =
        (Cylinder::new(store, 1.0), store.add_parameter(1.0), store.add_parameter(0.0));

    let shell = Shell::new(YOUNG, POISSON, THICKNESS)?.with_pressure(pressure);
    let spans = [[0.0, LENGTH], [0.0, FRAC_PI_2]];
    let mut shell = Mesh::on_surface(store, cylinder, spans, [LAYERS, 6], HermiteElement::IN_SPACE, shell)?;
    let oval = [Coefficient::of_position(|x| x[0]), Coefficient::of_position(|x| -x[1]), 0.0.into()];
    shell.add_terms(Terms::new(DeadLoad::new(oval).with_factor(nudge)))?;
    let wall = shell.view(store).as_object()?;

    // Each node of the fluid keeps its share of the way from the axis to a point of the wall.
    let fluid = NavierStokes::taylor_hood().with_density(flags.re);
    let (mut fluid, followed) =
        (Mesh::from_domain(store, quarter_tube(cylinder), QElement::<3, 3>, fluid)?, wall.clone());
    fluid.set_node_update(Algebraic::new(&fluid, store, move |at, [x, y, z]| {
        let (share, end) = (x.hypot(y), followed.position(at, [z, y.atan2(x)]));
        [share * end[0], share * end[1], z + share * (end[2] - z)]
    })?);
    Interface::new(wall.clone()).with_load_factor(flags.load_factor).attach(&mut fluid, "wall")?;

    let [shell, fluid] = [shell, fluid].map(|mesh| problem.add_mesh(Refineable::new(mesh, Z2::default())));
    problem.refine_uniformly(flags.refine)?;
    for reach in [2.0, 1.0] {
        problem.refine_where(shell, |element| {
            (element.centre()[2] - 0.5 * LENGTH).abs() > 0.5 * LENGTH - reach
        })?;
    }
    problem.clamp(shell, ["left", "right"])?;
    problem.constrain(shell, Constraint::symmetry(["bottom", "top"]))?;
    problem.dirichlet_component(fluid, "left", 0, |_, _| 0.0)?;
    problem.dirichlet_component(fluid, "bottom", 1, |_, _| 0.0)?;
    problem.dirichlet_vector(fluid, ["inlet", "outlet"], 0, |_, _| [0.0; 2])?;
    problem.dirichlet_component(fluid, "inlet", 2, |x, _| 2.0 * (1.0 - x[0] * x[0] - x[1] * x[1]))?;

    let gap = |problem: &Problem| wall.position(problem.store().now(), [0.5 * LENGTH, FRAC_PI_2])[1];
    let results = |problem: &Problem, solve: &Solve| -> Outcome<Row> {
        let inlet = problem.view(fluid).integrate_over("inlet", |at| at.value(3))? / FRAC_PI_4;
        let row = Row::counting(problem, solve)
            .with("gap", gap(problem))
            .with("pressure", problem.store().value(pressure)?);
        Ok(row.with("inlet_pressure", flags.load_factor * inlet))
    };

    // Halfway along, Poiseuille's pressure is 4 L. A membrane whose ends are held shrinks by p (1 - ν²) / E h.
    let radius = |problem: &Problem| {
        let angles = (0..96).map(|k| FRAC_PI_2 * (f64::from(k) + 0.5) / 96.0);
        let around = angles.map(|angle| wall.position(problem.store().now(), [0.5 * LENGTH, angle]));
        around.map(|x| x[0].hypot(x[1])).sum::<f64>() / 96.0
    };
    let (round, solve) = (radius(&problem), problem.solve()?);
    let theory = (1.0 - 4.0 * LENGTH * flags.load_factor) * (1.0 - POISSON * POISSON) / (YOUNG * THICKNESS);
    let shrinking = round - radius(&problem);
    let row = results(&problem, &solve)?.with("contraction", shrinking).with("membrane_theory", theory);
    reporter.row(row, &mut problem, &solve)?;

    if flags.gap < 1.0 {
        // The round tube is a solution at any pressure. A small oval load leads off it, and is then taken away.
        let set_nudge = |problem: &mut Problem, value| Ok(problem.store_mut().set_value(nudge, value)?);
        problem.solve_by_continuation(0.0, 0.2, set_nudge)?;
        let (mut reached, neck) = (gap(&problem), problem.view(shell).probe(&[0.0, 1.0, 0.5 * LENGTH])?);
        let element = problem.view(shell).element(neck.element())?;
        let corner =
            element.shape().node_at(neck.local().map(f64::round)).ok_or("no node is halfway along")?;
        let neck = problem.store().node(element.nodes()[corner])?.coordinate_id(0, 1)?;
        problem.store_mut().unpin(pressure)?;
        let control = problem.add_element(DisplacementControl::new(pressure, neck, reached));
        let first = flags.gap.max(0.95);
        let steps = ((first - flags.gap) / 0.1).ceil() as usize;
        for left in (0..=steps).rev() {
            let next = flags.gap + (first - flags.gap) * left as f64 / steps.max(1) as f64;
            reporter.status(format!("gap {next:.2}"));
            let mut solve = problem.solve_by_continuation(reached, next, |problem, gap| {
                problem.element_mut::<DisplacementControl>(control).map(|control| control.set_target(gap))
            })?;
            if left == steps {
                solve = problem.solve_by_continuation(0.2, 0.0, set_nudge)?;
            }
            reached = next;
            reporter.row(results(&problem, &solve)?, &mut problem, &solve)?;
        }
    }
    reporter.plot(
        "collapsible_tube_pressure",
        oomph_io::Plot::new("gap", "pressure"),
        "gap",
        &["pressure"],
    )?;
    reporter.write("collapsible_tube", problem.view(fluid), None)?;
    reporter.write("collapsible_tube_wall", problem.view(shell), None)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
