//! The flags of a run in time, and the loop that steps, reports and saves.

use std::path::PathBuf;

use oomph_io::{Pvd, Vtu};
use oomph_mesh::MeshView;
use oomph_problem::{MeshId, Problem};
use oomph_timestep::StepControl;

use crate::report::{Reporter, Row};
use crate::scalar::ScalarProblem;
use crate::warnings::ignored;
use crate::{Outcome, positive};

/// The flags of a run in time.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Time")]
pub struct TimeFlags {
    /// The time step, or with --tolerance the first to try
    #[arg(long, value_name = "DT", default_value_t = 0.01, value_parser = positive, allow_hyphen_values = true)]
    dt: f64,
    /// Stop after this many steps, counted from t = 0 [default: 10, unless there is an --until]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// Stop at exactly this time
    #[arg(long, value_name = "T", value_parser = positive, allow_hyphen_values = true)]
    until: Option<f64>,
    /// Choose each step so that its relative error is below this
    #[arg(long, value_name = "E", value_parser = positive, allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// With --tolerance, fail rather than take a smaller step [default: 1e-12 of --dt]
    #[arg(long, value_name = "DT", value_parser = positive, allow_hyphen_values = true, requires = "tolerance")]
    min_dt: Option<f64>,
    /// With --tolerance, take no larger step
    #[arg(long, value_name = "DT", value_parser = positive, allow_hyphen_values = true, requires = "tolerance")]
    max_dt: Option<f64>,
    /// Write a restart file after every step
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Go on from a restart file; give the problem's flags again
    #[arg(long, value_name = "FILE")]
    restart: Option<PathBuf>,
}

/// The demos' own part of a restart file: the wobble, and a list that only stored files of version 1 fill.
type Saved = (f64, Vec<(f64, u64)>);

impl TimeFlags {
    fn begin(&self, flags: &ScalarProblem, problem: &mut Problem) -> Outcome {
        problem.set_step_adaptations(flags.refine.adapt.unwrap_or(0));
        if let Some(tolerance) = self.tolerance {
            let (min, max) = (self.min_dt.unwrap_or(1e-12 * self.dt), self.max_dt.unwrap_or(f64::INFINITY));
            problem.set_step_control(StepControl::new(tolerance, self.dt)?.with_limits(min, max)?);
        }
        let wobble = flags.geometry.wobble();
        let Some(path) = &self.restart else {
            problem.start(self.dt)?;
            return Ok(());
        };
        ignored(&["refine", "refine-near"], "with --restart, whose file gives the mesh");
        match problem.restore_with::<Saved>(path)? {
            saved if saved.0 == wobble => Ok(()),
            (other, _) => Err(format!(
                "restart file {}: it is from another problem, with --wobble {other}",
                path.display()
            )
            .into()),
        }
    }

    /// Steps a problem as the flags ask, and writes files of this name. `results` adds to each row.
    pub fn run(
        &self,
        flags: &ScalarProblem,
        (mut problem, mut reporter): (Problem, Reporter),
        mesh: MeshId,
        name: &str,
        results: impl Fn(Row, MeshView) -> Outcome<Row>,
    ) -> Outcome {
        self.begin(flags, &mut problem)?;
        reporter.join_pieces();
        let saved: Saved = (flags.geometry.wobble(), Vec::new());
        let (steps, until) = (
            self.steps.unwrap_or(if self.until.is_some() { u64::MAX } else { 10 }),
            self.until.unwrap_or(f64::INFINITY),
        );
        let mut errors = None;
        let mut series = None;
        reporter.file(&format!("{name}.pvd"), |path| {
            series = Some(if self.restart.is_some() {
                Pvd::resume(path, problem.time())?
            } else {
                Pvd::create(path)?
            });
            Ok(())
        })?;
        if self.restart.is_none() {
            record(&mut reporter, problem.view(mesh), name, &mut series)?;
        } else if problem.store().clock().step_count() >= steps || problem.time() >= until {
            log::warn!("the restart file is already at the end of the run; raise --steps or --until");
        }
        while problem.store().clock().step_count() < steps && problem.time() < until {
            let step = match self.tolerance {
                Some(_) => problem.step_adaptively(until)?,
                None => problem.step_towards(until, self.dt)?,
            };
            errors = flags.refine.errors(&mut problem, mesh)?;
            let mut row = Row::default().with("time", step.time);
            if let Some(error) = step.error {
                row = row
                    .with("dt", step.size)
                    .with("time_error_estimate", error)
                    .with("rejected_steps", step.rejected);
            }
            let row = results(row.and(Row::counting(&problem, &step.solve)), problem.view(mesh))?;
            record(&mut reporter, problem.view(mesh), name, &mut series)?;
            self.checkpoint.iter().try_for_each(|path| problem.save_with(path, &saved))?;
            reporter.row(row.with_largest_error(errors.as_deref()), &mut problem, &step.solve)?;
            reporter.progress(
                (problem.store().clock().step_count() as f64 / steps as f64).max(step.time / until),
            )?;
        }
        reporter.write(name, problem.view(mesh), errors.as_deref())?;
        reporter.finish()
    }
}

/// Adds the present state to the series for ParaView, if files are written.
fn record(reporter: &mut Reporter, view: MeshView, name: &str, series: &mut Option<Pvd>) -> Outcome {
    let clock = view.store().clock();
    let file = reporter.grid(&format!("{name}_{:05}", clock.step_count()), &Vtu::new(view))?;
    reporter.file(&format!("{name}.pvd"), |_| {
        series.as_mut().map_or(Ok(()), |series| series.add(clock.time(), &file))
    })
}
