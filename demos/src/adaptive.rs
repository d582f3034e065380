//! The flags that refine a mesh, and the loop that solves, reports and adapts.

use oomph_mesh::{Limits, Mesh, MeshView};
use oomph_problem::{MeshId, Problem, ProblemError, Solve};
use oomph_refine::{Refineable, Z2};

use crate::report::{Reporter, Row};
use crate::warnings::{ignored, is_given};
use crate::{Outcome, finite};

/// The flags that refine a mesh, in the order in which they apply.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Refinement")]
pub struct RefineFlags {
    /// Degree of the elements
    #[arg(long, value_name = "P", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=3))]
    order: u8,
    /// Split every element N times
    #[arg(long, value_name = "N", default_value_t = 0)]
    refine: usize,
    /// N times, split each element whose centre is within R of the point; may be repeated
    #[arg(long, value_name = "X,Y[,Z],R,N", value_parser = near, allow_hyphen_values = true)]
    refine_near: Vec<Near>,
    /// After solving, up to N times: adapt to the estimated error and solve again
    #[arg(long, value_name = "N")]
    pub adapt: Option<usize>,
    /// Split elements whose error is above this
    #[arg(long, value_name = "E", default_value = "1e-3", value_parser = finite, allow_hyphen_values = true)]
    max_error: f64,
    /// Merge siblings whose errors are all below this [default: 1e-5, or if --max-error is less, a hundredth of that]
    #[arg(long, value_name = "E", value_parser = finite, allow_hyphen_values = true)]
    min_error: Option<f64>,
    /// Adapt to no deeper level than this
    #[arg(long, value_name = "L", default_value_t = 5)]
    max_level: usize,
    /// Adapt to a budget instead: split the elements with the largest errors while there are at most N unknowns
    #[arg(long, value_name = "N")]
    max_unknowns: Option<usize>,
}

#[derive(Clone, Debug)]
struct Near {
    point: Vec<f64>,
    radius: f64,
    times: usize,
}

fn near(text: &str) -> Result<Near, String> {
    let [point @ .., radius, times] = &text.split(',').collect::<Vec<_>>()[..] else {
        return Err("expected X,Y[,Z],R,N".into());
    };
    let times = times.trim().parse().map_err(|_| format!("the count `{times}` is not a whole number"))?;
    let (point, radius) = (point.iter().map(|x| finite(x)).collect::<Result<Vec<_>, _>>()?, finite(radius)?);
    if radius < 0.0 || !(1..=3).contains(&point.len()) {
        return Err("expected X,Y[,Z],R,N with a radius R that is not negative".into());
    }
    Ok(Near { point, radius, times })
}

impl RefineFlags {
    /// The degree of the elements.
    pub fn degree(&self) -> usize {
        self.order.into()
    }

    /// Makes a mesh refineable, adds it to the problem, and refines it as the flags ask.
    pub fn add_mesh(&self, problem: &mut Problem, mesh: Mesh) -> Outcome<MeshId> {
        let min_error =
            self.min_error.unwrap_or(if self.max_error < 1e-5 { self.max_error / 100.0 } else { 1e-5 });
        if self.adapt.is_none() {
            ignored(&["max-error", "min-error", "max-level", "max-unknowns"], "without --adapt");
        }
        let mut limits = Limits::default().with_levels(0, self.max_level)?;
        limits = self.max_unknowns.map_or(limits, |budget| limits.with_max_unknowns(budget));
        if self.max_unknowns.is_none() || is_given("max-error") {
            limits = limits.with_errors(min_error, self.max_error)?;
        } else if let Some(least) = self.min_error {
            limits = limits.with_errors(least, least)?;
        }
        if self.refine_near.iter().any(|near| near.point.len() < mesh.dimension()) {
            return Err(format!(
                "--refine-near needs {} coordinates before R and N on this mesh",
                mesh.dimension()
            )
            .into());
        }
        if self.adapt > Some(0) || self.refine_near.iter().any(|near| near.times > 0) {
            mesh.check_local_refinement()?;
        }
        let id = problem.add_mesh(Refineable::new(mesh, Z2::default()).with_limits(limits));
        problem.refine_uniformly(self.refine)?;
        for Near { point, radius, times } in &self.refine_near {
            let distance =
                |x: [f64; 3]| point.iter().zip(x).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
            if point.iter().skip(problem.mesh(id).dimension()).any(|&x| x != 0.0) {
                log::warn!("--refine-near has more coordinates than the mesh, so its point is off the mesh");
            }
            for round in 0..*times {
                if problem.refine_where(id, |element| distance(element.centre()) < *radius)?.is_none() {
                    if round == 0 {
                        log::warn!(
                            "--refine-near has no effect: no element's centre is within {radius} of {point:?}"
                        );
                    }
                    break;
                }
            }
        }
        Ok(id)
    }

    /// Each element's estimated error, if the flags ask to adapt .
    pub fn errors(&self, problem: &mut Problem, mesh: MeshId) -> Outcome<Option<Vec<f64>>> {
        Ok(self.adapt.map(|_| problem.estimate_errors(mesh)).transpose()?)
    }

    /// Solves and adapts as the flags ask, and writes files of this `name`. The `first` mesh is solved
    /// in the demo's own way, and `results` adds to each solve's row.
    ///
    /// This is [`Problem::solve_adaptively`], opened up to report on every mesh.
    pub fn solve(
        &self,
        problem: &mut Problem,
        mesh: MeshId,
        reporter: &mut Reporter,
        name: &str,
        first: impl FnOnce(&mut Problem) -> Result<Solve, ProblemError>,
        results: impl Fn(Row, MeshView) -> Outcome<Row>,
    ) -> Outcome {
        ignored(&["wobble"], "in a steady problem");
        let (mut errors, mut first) = (None, Some(first));
        for left in (0..=self.adapt.unwrap_or(0)).rev() {
            reporter.status(format!("solving on {} elements", problem.mesh(mesh).element_count()));
            let solve = match first.take() {
                Some(first) => first(problem)?,
                None => problem.solve()?,
            };
            errors = self.errors(problem, mesh)?;
            let row = Row::counting(problem, &solve);
            let row = results(row, problem.view(mesh))?.with_largest_error(errors.as_deref());
            reporter.row(row, problem, &solve)?;
            let Some(errors) = errors.as_deref().filter(|_| left > 0) else { break };
            if problem.adapt_to_errors(mesh, errors)?.is_none() {
                break;
            }
        }
        let plot = oomph_io::Plot::new("unknowns", "error").with_logarithmic_axes();
        reporter.plot(
            &format!("{name}_convergence"),
            plot,
            "unknowns",
            &["max_error_estimate", "l2_error", "h1_error"],
        )?;
        reporter.write(name, problem.view(mesh), errors.as_deref())
    }
}
