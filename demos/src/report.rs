//! The flags that every demo has, and its output: rows as a table or as JSON, and files.

use std::io::Write;
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};
use oomph_io::{Picture, Plot, Vtu, write_tecplot};
use oomph_linalg::{Direct, Jacobi, Krylov, Multigrid};
use oomph_mesh::MeshView;
use oomph_problem::{Problem, Solve};
use serde_json::{Map, Value};

use crate::Outcome;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Solver {
    /// Chosen by symmetry, dimension and size
    Auto,
    /// Sparse Cholesky or LU
    Direct,
    /// Conjugate gradients with multigrid
    #[value(alias = "multigrid")]
    Cg,
    /// GMRES with multigrid
    Gmres,
    /// Conjugate gradients with the diagonal
    CgJacobi,
}

/// The flags that every demo has.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Running and output")]
pub struct RunFlags {
    /// Print one JSON object a line instead of a table
    #[arg(long)]
    json: bool,
    /// Folder for result files [default: output, or none with --json]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also write a Tecplot file, with N points along each side of an element
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(2..=100))]
    tecplot: Option<u8>,
    /// Number of threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Linear solver
    #[arg(long, value_enum, default_value = "auto")]
    solver: Solver,
}

impl RunFlags {
    /// Starts the threads and makes the output folder. Returns an empty problem and the reporter.
    pub fn start(&self) -> Outcome<(Problem, Reporter)> {
        // The main thread is one of the pool, so that a single thread never waits for another.
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(0, usize::from))
            .use_current_thread()
            .build_global()?;
        let folder = self.output.clone().or_else(|| (!self.json).then(|| "output".into()));
        if let Some(folder) = &folder {
            let trial = folder.join(format!(".trial-{}", std::process::id()));
            std::fs::create_dir_all(folder)
                .and_then(|()| std::fs::write(&trial, ""))
                .and_then(|()| std::fs::remove_file(&trial))
                .map_err(|cause| format!("cannot write in the folder {}: {cause}", folder.display()))?;
        }
        let mut problem = Problem::new();
        match self.solver {
            Solver::Auto => {}
            Solver::Direct => problem.set_linear_solver(Direct::default()),
            Solver::Cg => problem.set_linear_solver(Krylov::cg(Multigrid::default())),
            Solver::Gmres => problem.set_linear_solver(Krylov::gmres(Multigrid::default())),
            Solver::CgJacobi => {
                problem.set_linear_solver(Krylov::cg(Jacobi::default()).with_max_iterations(50_000))
            }
        }
        Ok((
            problem,
            Reporter {
                rows: Vec::new(),
                tecplot: self.tecplot,
                json: self.json,
                folder,
                headings: Vec::new(),
                seconds: Vec::new(),
                solver: None,
                files: Vec::new(),
                bar: spinner()?,
            },
        ))
    }
}

/// Shows that work goes on. It draws only if standard error is a terminal.
fn spinner() -> Outcome<ProgressBar> {
    let bar =
        ProgressBar::new_spinner().with_style(ProgressStyle::with_template("{spinner} {elapsed} {msg}")?);
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(200));
    }
    Ok(bar.with_finish(indicatif::ProgressFinish::AndClear))
}

/// The most memory that the process has held, where the system says.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024e-6)
}

/// Named results, in order.
#[derive(Clone, Debug, Default)]
pub struct Row(Map<String, Value>);

impl Row {
    /// The numbers of elements and of unknowns.
    pub fn counting(problem: &Problem, solve: &Solve) -> Self {
        let elements: usize = problem.mesh_ids().map(|id| problem.mesh(id).element_count()).sum();
        Row::default().with("elements", elements).with("unknowns", solve.unknowns)
    }

    /// Adds the results of another row.
    pub fn and(mut self, other: Row) -> Self {
        self.0.extend(other.0);
        self
    }

    /// Adds a result.
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.into(), value.into());
        self
    }
}

/// Prints rows, and names result files.
#[derive(Debug)]
pub struct Reporter {
    json: bool,
    folder: Option<PathBuf>,
    headings: Vec<String>,
    /// The seconds in each phase so far, and the last linear solver, for the foot of the table.
    seconds: Vec<(&'static str, f64)>,
    solver: Option<String>,
    files: Vec<PathBuf>,
    tecplot: Option<u8>,
    /// The rows so far, if files are written.
    rows: Vec<Row>,
    bar: ProgressBar,
}

impl Reporter {
    /// Prints the results of a solve, with the time that the problem has taken since the last.
    pub fn row(&mut self, mut row: Row, problem: &mut Problem, solve: &Solve) -> Outcome {
        if let Some((key, _)) = row.0.iter().find(|(_, value)| value.is_null()) {
            return Err(format!("`{key}` is not a finite number; rescale the problem").into());
        }
        self.rows.extend(self.folder.as_ref().map(|_| row.clone()));
        let times = problem.take_timings();
        let phases = [
            ("adaptation", times.adaptation),
            ("numbering", times.numbering),
            ("assembly", times.assembly),
            ("factorisation", times.factorisation),
            ("solve", times.linear_solve),
            ("estimation", times.estimation),
        ]
        .map(|(name, time)| (name, time.as_secs_f64()));
        if self.json {
            row = row.with("newton_iterations", solve.iterations()).with("solver", solve.solver.as_str());
            row = row.with("linear_iterations", solve.linear_iterations.unwrap_or(0));
            row = row.with("assemblies", solve.assemblies).with("factorisations", solve.factorisations);
            row = peak_megabytes().into_iter().fold(row, |row, peak| row.with("peak_megabytes", peak));
            let row = phases
                .iter()
                .fold(row, |row, (name, seconds)| row.with(&format!("{name}_seconds"), *seconds));
            return self.print(Value::Object(row.0));
        }
        self.seconds = (0..)
            .zip(phases)
            .map(|(k, (name, more))| (name, more + self.seconds.get(k).map_or(0.0, |sum| sum.1)))
            .collect();
        let iterations =
            solve.linear_iterations.map(|count| format!(", {count} iterations")).unwrap_or_default();
        self.solver = Some(solve.solver.clone() + &iterations).filter(|solver| !solver.is_empty());
        self.print_table_row(
            row.with("seconds", format!("{:.3}", phases.iter().map(|phase| phase.1).sum::<f64>())),
        )
    }

    fn print_table_row(&mut self, row: Row) -> Outcome {
        let (mut headings, mut cells) = (String::new(), String::new());
        for (key, value) in &row.0 {
            let (text, width) = match (value.as_f64().filter(|_| value.is_f64()), value.as_str()) {
                (Some(x), _) if x == 0.0 || (0.01..1e4).contains(&x.abs()) => (format!("{x:.9}"), 14),
                (Some(x), _) => (format!("{x:.6e}"), 14),
                (_, Some(text)) => (text.to_owned(), 8),
                _ => (value.to_string(), 8),
            };
            let width = key.len().max(width);
            headings += &format!("  {key:>width$}");
            cells += &format!("  {text:>width$}");
        }
        if !row.0.keys().eq(&self.headings) {
            self.headings = row.0.keys().cloned().collect();
            self.print(headings)?;
        }
        self.print(cells)
    }

    fn print(&self, line: impl std::fmt::Display) -> Outcome {
        Ok(self.bar.suspend(|| writeln!(std::io::stdout(), "{line}"))?)
    }

    /// Says at a terminal what is being done.
    pub fn status(&self, message: String) {
        self.bar.set_message(message);
    }

    /// Shows at a terminal what share of a run is done.
    pub fn progress(&self, share: f64) -> Outcome {
        if self.bar.length().is_none() {
            self.bar.set_length(1000);
            self.bar.set_style(
                ProgressStyle::with_template("[{bar:40}] {percent}%, {eta} left")?.progress_chars("=> "),
            );
        }
        self.bar.set_position((1000.0 * share) as u64);
        Ok(())
    }

    /// Where a result file goes, if files are written.
    pub fn path(&self, name: &str) -> Option<PathBuf> {
        self.folder.as_ref().map(|folder| folder.join(name))
    }

    /// As [`path`](Self::path), for a file that the foot of the table names.
    pub fn result(&mut self, name: &str) -> Option<PathBuf> {
        self.path(name).inspect(|path| {
            if !self.files.contains(path) {
                self.files.push(path.clone())
            }
        })
    }

    /// Writes the result files of a mesh, with each element's error if it is given.
    pub fn write(&mut self, name: &str, view: MeshView, errors: Option<&[f64]>) -> Outcome {
        self.status("writing results".into());
        let vtu = errors.iter().fold(Vtu::new(view), |vtu, errors| vtu.with_cell_data("error", errors));
        self.result(&format!("{name}.vtu")).into_iter().try_for_each(|path| vtu.write(path))?;
        if let Some((points, path)) =
            self.tecplot.and_then(|points| Some((points, self.result(&format!("{name}.dat"))?)))
        {
            write_tecplot(path, view, points.into())?;
        }
        self.draw(name, Picture::new(view))
    }

    /// Writes a picture.
    pub fn draw(&mut self, name: &str, picture: Picture) -> Outcome {
        let title = name.replace('_', " ");
        Ok(self
            .result(&format!("{name}.svg"))
            .into_iter()
            .try_for_each(|path| picture.clone().with_title(&title).write(path))?)
    }

    /// Plots those of the results `ys` that the rows have against `x`, if there are several rows.
    pub fn plot(&mut self, name: &str, plot: Plot, x: &str, ys: &[&str]) -> Outcome {
        let points = |y: &str| -> Vec<_> {
            self.rows
                .iter()
                .filter_map(|row| Some([row.0.get(x)?.as_f64()?, row.0.get(y)?.as_f64()?]))
                .collect()
        };
        let curves: Vec<_> = ys.iter().map(|&y| (y, points(y))).filter(|curve| curve.1.len() > 1).collect();
        if let Some(path) = curves.first().and_then(|_| self.result(&format!("{name}.svg"))) {
            curves
                .into_iter()
                .fold(plot.with_title(&name.replace('_', " ")), |plot, (y, points)| {
                    plot.with_curve(y, points)
                })
                .write(path)?;
        }
        Ok(())
    }

    /// Ends the table with the time in each phase, and says which files were written.
    pub fn finish(&self) -> Outcome {
        self.bar.finish_and_clear();
        if self.json {
            self.files.iter().for_each(|path| _ = writeln!(std::io::stderr(), "Wrote {}", path.display()));
            return Ok(());
        }
        let phases: Vec<_> =
            self.seconds.iter().map(|(name, seconds)| format!("{name} {seconds:.3}")).collect();
        self.print(format!("\nSeconds: {}", phases.join(", ")))?;
        self.solver.iter().try_for_each(|solver| self.print(format!("Solver: {solver}")))?;
        self.files.iter().try_for_each(|path| self.print(format!("Wrote {}", path.display())))
    }
}
