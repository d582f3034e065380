//! Steady advection and diffusion on any mesh.

use oomph_demos::Formula;
use oomph_demos::conditions::{Regional, coefficient, regional};
use oomph_demos::scalar::{InAnyDimension, ScalarProblem};
use oomph_demos::warnings::ignored;
use oomph_element::Equations;
use oomph_transport::AdvectionDiffusion;

/// Solves ∇²u = w · ∇u + f in a given wind w.
#[derive(clap::Parser)]
#[command(
    name = "advection_diffusion",
    version,
    after_help = "Example:\n  advection_diffusion --wind-x '200*(0.5-y)' --wind-y '200*(x-0.5)' --source=-1 --supg --adapt 3"
)]
struct Flags {
    /// The wind along x
    #[arg(long, value_name = "EXPR", default_value = "0", allow_hyphen_values = true)]
    wind_x: Formula,
    /// The wind along y
    #[arg(long, value_name = "EXPR", default_value = "0", allow_hyphen_values = true)]
    wind_y: Formula,
    /// The wind along z
    #[arg(long, value_name = "EXPR", default_value = "0", allow_hyphen_values = true)]
    wind_z: Formula,
    /// Stabilise along the streamlines
    #[arg(long)]
    supg: bool,
    /// A diffusivity κ, for ∇ · (κ∇u) in place of ∇²u, or with NAME= its value in a region [default: 1]
    #[arg(long, value_name = "[NAME=]EXPR", value_parser = regional, allow_hyphen_values = true)]
    diffusivity: Vec<Regional>,
    #[command(flatten)]
    problem: ScalarProblem,
}

impl InAnyDimension for Flags {
    fn equations<const D: usize>(&self) -> impl Equations<D> {
        ignored(&["wind-y", "wind-z"][D - 1..], &format!("on a mesh in {D}D"));
        let wind = std::array::from_fn(|axis| [&self.wind_x, &self.wind_y, &self.wind_z][axis]);
        let galerkin = AdvectionDiffusion::new(wind, self.problem.scalar.source())
            .with_diffusivity(coefficient(&self.diffusivity, 1.0));
        if self.supg { galerkin.with_supg(self.problem.refine.degree()) } else { galerkin }
    }
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(|flags: Flags| flags.problem.solve(&flags, "advection_diffusion"))
}
