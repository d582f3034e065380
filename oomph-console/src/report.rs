//! A program's output: rows as a table or as JSON, and files.

use std::io::Write;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use oomph_io::{IoError, Picture, Plot, Tecplot, Vtu};
use oomph_mesh::unstable::{Outlast, replace_file};
use oomph_mesh::{Derived, MeshView};
use oomph_problem::{Problem, Solve};
use serde_json::{Map, Value};

use crate::Outcome;
use crate::ranks::{self, is_first};

/// Shows that work goes on. It draws only if standard error is a terminal.
fn spinner() -> Outcome<ProgressBar> {
    let bar = if is_first() { ProgressBar::new_spinner() } else { ProgressBar::hidden() }
        .with_style(ProgressStyle::with_template("{spinner} {elapsed} {msg}")?);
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

    /// A result, if it is a number.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.0.get(key)?.as_f64()
    }

    /// Adds the largest of the estimated errors, if there are any.
    pub fn with_largest_error(self, errors: Option<&[f64]>) -> Self {
        match errors.into_iter().flatten().copied().reduce(f64::max) {
            Some(error) => self.with("max_error_estimate", error),
            None => self,
        }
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

/// A hidden folder of files that are yet to take the place of earlier ones.
#[derive(Debug)]
struct Held(PathBuf);

impl Drop for Held {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.0);
    }
}

/// Writes a mesh in a folder, if there is one; with MPI each rank its own piece. Returns the file's name.
fn write_grid(folder: Option<&Path>, stem: &str, vtu: &Vtu) -> Outcome<String> {
    let (name, ranks) =
        (format!("{stem}.{}", if ranks::are_started() { "pvtu" } else { "vtu" }), ranks::all());
    match folder.map(|folder| folder.join(&name)) {
        Some(path) if ranks::are_started() => {
            ranks.on_each(|| vtu.write_piece(path, ranks.rank(), ranks.count()))?
        }
        Some(path) => vtu.write(path)?,
        None => {}
    }
    Ok(name)
}

/// Prints rows, and names result files.
#[derive(Debug)]
pub struct Reporter {
    json: bool,
    folder: Option<PathBuf>,
    held: Option<Held>,
    /// Whether the ranks also write the last state as one file.
    joins_pieces: bool,
    headings: Vec<String>,
    /// The seconds in each phase so far, and the last linear solver, for the foot of the table.
    seconds: Vec<(&'static str, f64)>,
    solver: Option<String>,
    files: Vec<PathBuf>,
    /// The points along each side in a Tecplot file.
    tecplot: Option<u8>,
    /// The rows so far, for plots, apart from those of time steps.
    rows: Vec<Row>,
    bar: ProgressBar,
    style: fn(Picture) -> Picture,
}

impl Reporter {
    /// Makes the folder, if there is one, and checks that it can be written in.
    pub(crate) fn new(json: bool, folder: Option<PathBuf>, tecplot: Option<u8>) -> Outcome<Self> {
        ranks::all().on_each(|| {
            let Some(folder) = &folder else { return Ok(()) };
            let trial = folder.join(format!(".trial-{}-{}", std::process::id(), ranks::all().rank()));
            let tried = std::fs::create_dir_all(folder)
                .and_then(|()| std::fs::write(&trial, ""))
                .and_then(|()| std::fs::remove_file(&trial));
            tried.map_err(|cause| format!("cannot write in the folder {}: {cause}", folder.display()))
        })?;
        Ok(Reporter {
            json,
            folder,
            held: None,
            joins_pieces: false,
            tecplot,
            rows: Vec::new(),
            headings: Vec::new(),
            seconds: Vec::new(),
            solver: None,
            files: Vec::new(),
            bar: spinner()?,
            style: |picture| picture,
        })
    }

    /// Prints the results of a solve, with the time that the problem has taken since the last.
    pub fn row(&mut self, mut row: Row, problem: &mut Problem, solve: &Solve) -> Outcome {
        if let Some((key, _)) = row.0.iter().find(|(_, value)| value.is_null()) {
            return Err(format!("`{key}` is not a finite number; rescale the problem").into());
        }
        self.rows.extend((!row.0.contains_key("time")).then(|| row.clone()));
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
            let peak = problem.ranks().greatest_of(peak_megabytes().unwrap_or(0.0));
            row = if peak > 0.0 { row.with("peak_megabytes", peak) } else { row };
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
            let width = key.chars().count().max(width);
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
        let printed = || self.bar.suspend(|| writeln!(std::io::stdout(), "{line}"));
        ranks::all().on_first(|| {
            printed().map_err(|cause| format!("the run stops, since its rows cannot be printed: {cause}"))
        })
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

    /// Whether any rank writes files.
    pub fn writes_files(&self) -> bool {
        self.folder.is_some()
    }

    /// Where a result file goes, if this rank is the one that writes them.
    pub fn path(&self, name: &str) -> Option<PathBuf> {
        self.folder.as_ref().filter(|_| is_first()).map(|folder| folder.join(name))
    }

    /// Writes a mesh for ParaView, if files are written; with MPI each rank its own piece. Returns the file's name.
    pub fn grid(&self, stem: &str, vtu: &Vtu) -> Outcome<String> {
        write_grid(self.folder.as_deref(), stem, vtu)
    }

    /// The same, but the file replaces an earlier one only on [`release_held`](Self::release_held).
    pub fn hold_grid(&mut self, stem: &str, vtu: &Vtu) -> Outcome<String> {
        let name = format!(".held-{}-{}", std::process::id(), ranks::all().rank());
        self.held = self.folder.as_ref().map(|folder| Held(folder.join(name)));
        let folder = self.held.as_ref().map(|held| held.0.as_path());
        ranks::all().on_each(|| folder.map_or(Ok(()), std::fs::create_dir_all))?;
        write_grid(folder, stem, vtu)
    }

    /// Puts the files that are held in their places.
    pub fn release_held(&mut self) -> Outcome {
        let (Some(held), Some(folder)) = (self.held.take(), &self.folder) else { return Ok(()) };
        ranks::all().on_each(|| {
            std::fs::read_dir(&held.0)?.try_for_each(|entry| {
                let entry = entry?;
                replace_file(&folder.join(entry.file_name()), &std::fs::read(entry.path())?, Outlast::Program)
            })
        })
    }

    /// With MPI, has [`write_fields`](Self::write_fields) also write one file for the whole mesh.
    pub fn join_pieces(&mut self) {
        self.joins_pieces = ranks::are_started();
    }

    /// Writes a result file, if files are written, and names it at the foot of the table.
    pub fn file(&mut self, name: &str, write: impl FnOnce(&Path) -> Result<(), IoError>) -> Outcome {
        let path = self.path(name);
        let result = path.as_deref().map_or(Ok(()), write);
        self.written(path, result)
    }

    /// Names files that the first rank has written, and tells all ranks its `result`.
    pub fn written(
        &mut self,
        paths: impl IntoIterator<Item = PathBuf>,
        result: Result<(), IoError>,
    ) -> Outcome {
        for path in paths {
            if !self.files.contains(&path) {
                self.files.push(path);
            }
        }
        ranks::all().on_first(|| result)
    }

    /// Writes the result files of a mesh and its picture, with each element's error if it is given.
    pub fn write(&mut self, name: &str, view: MeshView, errors: Option<&[f64]>) -> Outcome {
        self.write_fields(name, view, &[], errors)?;
        self.draw(name, (self.style)(Picture::new(view)))
    }

    /// Changes the picture that [`write`](Self::write) draws.
    pub fn set_style(&mut self, style: fn(Picture) -> Picture) {
        self.style = style;
    }

    /// Writes the result files of a mesh with derived fields, and no picture.
    pub fn write_fields(
        &mut self,
        name: &str,
        view: MeshView,
        derived: &[Derived],
        errors: Option<&[f64]>,
    ) -> Outcome {
        self.status("writing results".into());
        let vtu = derived.iter().cloned().fold(Vtu::new(view), Vtu::with_derived);
        let vtu = errors.iter().fold(vtu, |vtu, errors| vtu.with_cell_data("error", errors));
        let grid = self.grid(name, &vtu)?;
        self.file(&grid, |_| Ok(()))?;
        if self.joins_pieces {
            self.file(&format!("{name}.vtu"), |path| vtu.write(path))?;
        }
        let Some(points) = self.tecplot else { return Ok(()) };
        let tecplot = derived.iter().cloned().fold(Tecplot::new(view, points.into()), Tecplot::with_derived);

        self.file(&format!("{name}.dat"), |path| tecplot.write(path))
    }

    /// Writes a picture.
    pub fn draw(&mut self, name: &str, picture: Picture) -> Outcome {
        let title = name.replace('_', " ");
        self.file(&format!("{name}.svg"), |path| picture.with_title(&title).write(path))
    }

    /// Plots those of the results `ys` that the rows have against `x`, if there are several rows.
    pub fn plot(&mut self, name: &str, plot: Plot, x: &str, ys: &[&str]) -> Outcome {
        let points = |y: &str| -> Vec<_> {
            self.rows.iter().filter_map(|row| Some([row.number(x)?, row.number(y)?])).collect()
        };
        let curves: Vec<_> = ys.iter().map(|&y| (y, points(y))).filter(|curve| curve.1.len() > 1).collect();
        if curves.is_empty() {
            return Ok(());
        }
        let plot = curves
            .into_iter()
            .fold(plot.with_title(&name.replace('_', " ")), |plot, (y, points)| plot.with_curve(y, points));
        self.file(&format!("{name}.svg"), |path| plot.write(path))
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
        self.print(
            self.files.iter().map(|path| format!("Wrote {}", path.display())).collect::<Vec<_>>().join("\n"),
        )
    }
}
