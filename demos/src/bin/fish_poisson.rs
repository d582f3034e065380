//! The Poisson equation on a fish whose back is an exact circle, solved adaptively.

use oomph_demos::Formula;
use oomph_demos::adaptive::RefineFlags;
use oomph_demos::conditions::scalar_results;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, finite};
use oomph_element::Element;
use oomph_geom::{Circle, FishDomain};
use oomph_mesh::{Boundary, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::Problem;

/// Solves ∇²u = -1 on a fish, with u = 0 on its edge, adapting the mesh four times by default.
#[derive(clap::Parser)]
#[command(
    name = "fish_poisson",
    version,
    after_help = "Example:\n  fish_poisson --order 3 --adapt 6 --max-level 8"
)]
struct Flags {
    /// Height of the centre of the circle that forms the back
    #[arg(long, value_name = "Y", default_value_t = 0.0, value_parser = finite, allow_hyphen_values = true)]
    y_centre: f64,
    /// Place new nodes by their father's shape functions, not on the exact boundary
    #[arg(long, conflicts_with = "narrow")]
    no_macro: bool,
    /// N times: lower the circle by 0.1, move the nodes and solve
    #[arg(long, value_name = "N", default_value_t = 0)]
    narrow: usize,
    /// A function of x and y to report L2 and H1 errors against
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    exact: Option<Formula>,
    #[command(flatten)]
    refine: RefineFlags,
    #[command(flatten)]
    run: RunFlags,
}

fn run(mut flags: Flags) -> Outcome {
    flags.refine.adapt.get_or_insert(4);
    let (mut problem, mut reporter) = flags.run.start()?;
    reporter.join_pieces();

    // The circle's centre is data in the problem's store, so it can be changed later.
    let back = Circle::new(problem.store_mut(), [0.5, flags.y_centre], 1.0);
    let element = Element::<2>::of_degree(flags.refine.degree())?;
    let mut mesh =
        Mesh::from_domain(problem.store_mut(), FishDomain::new(back), element, Poisson::new(-1.0))?;
    if flags.no_macro {
        mesh.remove_node_update();
    }
    let fish = flags.refine.add_mesh(&mut problem, mesh)?;
    problem.dirichlet(fish, Boundary::All, |_x, _t| 0.0)?;

    for narrowings in flags.narrow.min(1)..=flags.narrow {
        let y_centre = flags.y_centre - 0.1 * narrowings as f64;
        if narrowings > 0 {
            problem.store_mut().set_value(back.centre()[1], y_centre)?;
            problem.update_nodes()?;
        }
        flags.refine.solve(
            &mut problem,
            fish,
            &mut reporter,
            "fish_poisson",
            Problem::solve,
            |row, view| {
                let row = if narrowings > 0 { row.with("y_centre", y_centre) } else { row };
                scalar_results(row, view, flags.exact.as_ref())
            },
        )?;
    }
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
