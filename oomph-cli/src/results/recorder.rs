//! Printing rows and writing files as a run goes on.

use std::path::{Path, PathBuf};

use oomph_analysis::{Goal, Mode};
use oomph_data::Store;
use oomph_io::{IoError, Picture, Plot, Pvd, Vtu};
use oomph_mesh::{Derived, MeshView};
use oomph_problem::{MeshId, Problem, ProblemError, Solve};

use super::evaluate::Evaluator;
use super::figures::{Figure, Graph};
use super::keeping::{Claim, Kept, check_inputs};
use super::quantities::{Entry, Quantities};
use super::rows::{Reached, Rows};
use crate::setup::parameters::Parameter;
use crate::text::source::Source;
use oomph_console::Outcome;
use oomph_console::report::{Reporter, Row};
use oomph_machine::threads;

/// What a file asks to be told.
pub(crate) struct Wanted {
    pub parameters: Vec<Parameter>,
    pub quantities: Quantities,
    pub figures: Vec<Figure>,
    pub graphs: Option<Vec<Graph>>,
    /// The keys that rows may have, but for those of work and memory.
    pub columns: Vec<String>,
}

pub(crate) struct Recorder<'a> {
    pub reporter: Reporter,
    source: &'a Source,
    pub wanted: &'a Wanted,
    mesh: MeshId,
    /// What the names of files start with.
    stem: String,
    rows: Rows,
    series: Option<Pvd>,
    /// The number of states in that series.
    pub frames: u64,
    /// What the names of that series have after the stem.
    series_label: String,
    /// The time and file of its first state. That is held back until there is a row, so that a run without any changes nothing.
    first_frame: Option<(f64, String)>,
    /// Where a restart goes on from.
    reached: Option<Reached>,
    /// The checkpoints of other runs, which this one is yet to replace.
    foreign: Vec<PathBuf>,
    kept: Vec<Kept>,
    _claims: Vec<Claim>,
}

/// A file's name for each of these, which is short, plain and differs from the others in more than case.
fn file_names<'a>(stem: &str, names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    for name in names {
        let words: Vec<_> =
            name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let plain: String = words.join("_").chars().take(48).collect();
        let mut own = format!("{stem}_{plain}.svg");
        let mut number = 1;
        while all.iter().any(|other| other.to_lowercase() == own.to_lowercase()) {
            number += 1;
            own = format!("{stem}_{plain}_{number}.svg");
        }
        all.push(own);
    }
    all
}

impl<'a> Recorder<'a> {
    /// One for a run that writes these `checkpoints`, and may go on from a `restart` file.
    ///
    /// It changes no file before the first row.
    pub fn new(
        reporter: Reporter,
        (source, wanted): (&'a Source, &'a Wanted),
        (problem, mesh): (&Problem, MeshId),
        mut checkpoints: Vec<PathBuf>,
        restart: Option<(&Path, Reached)>,
    ) -> Outcome<Self> {
        let stem = source.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let (table, mut claims) = (reporter.path(&format!("{stem}.csv")), Vec::new());
        checkpoints.sort();
        checkpoints.dedup();
        problem.ranks().on_first(|| -> Outcome {
            if let Some(folder) = table.as_deref().and_then(Path::parent) {
                check_inputs(folder, &stem, &source.inputs())?;
            }
            for path in table.iter().chain(&checkpoints) {
                claims.extend(Claim::on(path)?);
            }
            Ok(())
        })?;
        let own = restart.as_ref().and_then(|own| own.0.canonicalize().ok());
        checkpoints.retain(|path| path.exists() && path.canonicalize().ok() != own);
        let reached = restart.map(|own| own.1);
        Ok(Recorder {
            reporter,
            source,
            wanted,
            mesh,
            stem,
            rows: Rows::new(wanted.columns.clone()),
            series: None,
            frames: reached.as_ref().map_or(0, |own| own.frames),
            series_label: String::new(),
            first_frame: None,
            reached,
            foreign: checkpoints,
            kept: Vec::new(),
            _claims: claims,
        })
    }

    /// Writes a checkpoint with a state of its `own`, after keeping a copy of any that another run has left there.
    pub fn checkpoint(&mut self, path: &Path, problem: &Problem, own: &impl serde::Serialize) -> Outcome {
        let count = self.foreign.len();
        self.foreign.retain(|other| other != path);
        problem.ranks().on_first(|| -> Outcome {
            if self.foreign.len() < count {
                let kept = Kept::new(path)
                    .map_err(|cause| format!("cannot keep a copy of {}: {cause}", path.display()))?;
                self.kept.push(kept);
            }
            Ok(())
        })?;
        Ok(problem.save_with(path, own)?)
    }

    /// One number of a report, as a goal.
    pub fn goal(&self, entry: Entry) -> Goal<'a> {
        let (quantities, mesh) = (&self.wanted.quantities, self.mesh);
        let report = &quantities.reports[entry.report];
        let blame = |cause: &str| ProblemError::Invalid(format!("in the report `{}`: {cause}", report.name));
        let goal = Goal::new(move |gauge| {
            let values = Evaluator::new(quantities, gauge.problem(), mesh, None).report(report);
            Ok(values.map_err(|error| blame(error.message()))?[entry.index])
        });
        goal.with_slopes(move |problem, slopes| {
            let added =
                Evaluator::new(quantities, problem, mesh, None).add_slopes(report, entry.index, slopes);
            added.map_err(|error| blame(&error.to_string()))
        })
    }

    /// Adds a row to the file of rows, or only starts that.
    fn write_row(&mut self, row: Option<&Row>) -> Outcome {
        self.reporter.file(&format!("{}.csv", self.stem), |path| {
            let failure = |cause| IoError::File { action: "write", path: path.to_owned(), cause };
            if !self.rows.is_open() {
                self.rows.open(path, self.reached.as_ref(), !self.foreign.is_empty()).map_err(failure)?;
            }
            row.map_or(Ok(()), |row| self.rows.add(row)).map_err(failure)
        })
    }

    /// Prints and keeps a row, which starts with the step's own results.
    pub fn row(&mut self, row: Row, problem: &mut Problem, solve: &Solve, errors: Option<&[f64]>) -> Outcome {
        self.row_of_mode(row, problem, (solve, errors), None)
    }

    /// The same for one that may have a mode.
    pub fn row_of_mode(
        &mut self,
        row: Row,
        problem: &mut Problem,
        (solve, errors): (&Solve, Option<&[f64]>),
        mode: Option<&Mode>,
    ) -> Outcome {
        let quantities = &self.wanted.quantities;

        let mut row = row.and(Row::counting(problem, solve));
        for Parameter { name, id } in &self.wanted.parameters {
            row = row.with(name, problem.store().value(*id)?);
        }
        let is_read = |_: &&Mode| quantities.reports.iter().any(|own| quantities.needs_mode(own));
        let mode = mode.filter(is_read).map(|mode| mode.fields(problem, 0.0)).transpose()?;
        let mut evaluator = Evaluator::new(quantities, problem, self.mesh, mode.as_ref());
        for report in quantities.reports.iter().filter(|own| mode.is_some() || !quantities.needs_mode(own)) {
            let values = evaluator.report(report).map_err(|error| self.source.show_error(&error))?;
            for (key, value) in report.keys().iter().zip(values) {
                if !value.is_finite() {
                    return Err(self
                        .source
                        .show(report.place, &format!("the report `{key}` is {value}"))
                        .into());
                }
                row = row.with(key, value);
            }
        }
        let row = row.with_largest_error(errors);
        self.release_first_frame()?;
        self.write_row(Some(&row))?;
        self.reporter.row(row, problem, solve)
    }

    /// Calls `write` with the state or a `mode`, and its outputs, if files are written.
    fn with_outputs(
        &mut self,
        problem: &Problem,
        mode: Option<&Store>,
        write: impl FnOnce(&mut Self, MeshView, &[Derived]) -> Outcome,
    ) -> Outcome {
        if !self.reporter.writes_files() {
            return Ok(());
        }
        let mut evaluator = Evaluator::new(&self.wanted.quantities, problem, self.mesh, mode);
        let outputs = evaluator.outputs().map_err(|error| self.source.show_error(&error))?;
        write(self, problem.mesh(self.mesh).view(mode.unwrap_or(problem.store())), &outputs)
    }

    /// Starts another series, whose files have a `label`. Returns the main one.
    pub fn begin_series(&mut self, label: String) -> (Option<Pvd>, u64) {
        self.series_label = label;
        (self.series.take(), std::mem::take(&mut self.frames))
    }

    /// Goes back to the main series.
    pub fn end_series(&mut self, main: (Option<Pvd>, u64)) {
        self.series_label.clear();
        (self.series, self.frames) = main;
    }

    fn list_frame(&mut self, time: f64, file: &str) -> Outcome {
        self.reporter.file(&format!("{}{}.pvd", self.stem, self.series_label), |index| {
            let series =
                match (self.series.take(), self.reached.as_ref().filter(|_| self.series_label.is_empty())) {
                    (Some(series), _) => series,
                    (None, Some(reached)) => Pvd::resume(index, reached.time)?,
                    (None, None) => Pvd::create(index)?,
                };
            self.series.insert(series).add(time, file)
        })
    }

    fn release_first_frame(&mut self) -> Outcome {
        let Some((time, file)) = self.first_frame.take() else { return Ok(()) };
        self.reporter.release_held()?;
        self.list_frame(time, &file)
    }

    /// Adds the present state to the series for ParaView.
    pub fn frame(&mut self, problem: &Problem) -> Outcome {
        let (stem, is_first) =
            (format!("{}{}_{:05}", self.stem, self.series_label, self.frames), self.frames == 0);
        self.frames += 1;
        self.release_first_frame()?;
        self.with_outputs(problem, None, |own, view, outputs| {
            let vtu = outputs.iter().cloned().fold(Vtu::new(view), Vtu::with_derived);
            if is_first {
                own.first_frame = Some((problem.time(), own.reporter.hold_grid(&stem, &vtu)?));
                return Ok(());
            }
            let file = own.reporter.grid(&stem, &vtu)?;
            own.list_frame(problem.time(), &file)
        })
    }

    /// Writes a mode as fields and as the first picture, with the `label` of its step.
    pub fn mode(&mut self, problem: &mut Problem, mode: &Mode, label: &str, number: usize) -> Outcome {
        if !self.reporter.writes_files() {
            return Ok(());
        }
        let (name, store) = (format!("{}{label}_mode_{number}", self.stem), mode.fields(problem, 0.0)?);
        self.with_outputs(problem, Some(&store), |own, view, outputs| {
            own.reporter.write_fields(&name, view, outputs, None)?;
            let title = format!("growth rate {:.4e}, frequency {:.4e}", mode.growth_rate(), mode.frequency());
            own.reporter
                .file(&format!("{name}.svg"), |path| Picture::new(view).with_title(&title).write(path))
        })
    }

    /// Writes the state that a step with this `label` has left for the next.
    pub fn between_steps(&mut self, label: &str, problem: &Problem, errors: Option<&[f64]>) -> Outcome {
        self.with_outputs(problem, None, |own, view, outputs| {
            own.reporter.write_fields(&format!("{}{label}", own.stem), view, outputs, errors)
        })
    }

    /// Each report against the time, or else a parameter that has changed, or else the number of unknowns.
    fn default_graphs(&self) -> Vec<Graph> {
        let candidates = ["time"]
            .into_iter()
            .chain(self.wanted.parameters.iter().map(|own| own.name.as_str()))
            .chain(["unknowns"]);
        let x = candidates.into_iter().find(|x| self.rows.points(x, x).len() > 1);
        let reports = self.wanted.quantities.reports.iter();
        reports.filter_map(|report| Some(Graph { x: x?.to_owned(), ys: report.keys() })).collect()
    }

    /// Writes the last state, its pictures and the plots.
    pub fn write_all(&mut self, problem: &Problem, errors: Option<&[f64]>) -> Outcome {
        self.write_row(None)?;
        self.with_outputs(problem, None, |own, view, outputs| {
            own.reporter.write_fields(&own.stem, view, outputs, errors)?;
            let (figures, defaults) = (&own.wanted.figures, own.default_graphs());
            let graphs = own.wanted.graphs.as_ref().unwrap_or(&defaults);
            let titles: Vec<_> =
                graphs.iter().map(|graph| format!("{} against {}", graph.ys.join(", "), graph.x)).collect();
            let names = file_names(
                &own.stem,
                figures.iter().map(|figure| &figure.name).chain(&titles).map(String::as_str),
            );
            let title = own.stem.replace(['_', '-'], " ");
            let paths: Vec<_> = names.iter().map(|name| own.reporter.path(name)).collect();
            let draw = |(figure, path): (&Figure, &Option<PathBuf>)| {
                path.iter().try_for_each(|path| figure.picture(view, outputs, &title).write(path))
            };
            let mut drawn = threads::map(figures.iter().zip(&paths), draw);
            for (Graph { x, ys }, path) in graphs.iter().zip(&paths[figures.len()..]) {
                let plot = Plot::new(x, if let [y] = &ys[..] { y } else { "" }).with_title(&title);
                let curves = ys.iter().flat_map(|y| own.rows.curves(x, y));
                let plot = curves.fold(plot, |plot, (name, points)| plot.with_curve(&name, points));
                drawn.push(path.iter().try_for_each(|path| plot.write(path)));
            }
            // Only the first rank has the rows, and so knows which plots there are.
            own.reporter.written(paths.into_iter().flatten(), drawn.into_iter().collect())
        })
    }
}
