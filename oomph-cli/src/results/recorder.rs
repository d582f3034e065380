//! Printing rows and writing files as a run goes on.

use std::path::PathBuf;

use oomph_analysis::{Gauge, Goal, Mode};
use oomph_io::{Picture, Plot, Pvd, Vtu};
use oomph_mesh::{Derived, MeshView};
use oomph_problem::{MeshId, Problem, ProblemError, Solve};

use super::evaluate::Evaluator;
use super::figures::{Figure, Graph};
use super::quantities::{Entry, Quantities};
use super::rows::Rows;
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

/// How far a run had come.
#[derive(Clone, Copy)]
pub(crate) struct Reached {
    /// Counted from 1.
    pub step: usize,
    pub time: f64,
    pub frames: u64,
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
    /// The time from which it goes on, after a restart.
    resumed: Option<f64>,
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
    pub fn new(
        mut reporter: Reporter,
        source: &'a Source,
        wanted: &'a Wanted,
        mesh: MeshId,
        reached: Option<Reached>,
    ) -> Outcome<Self> {
        let stem = source.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut rows = Rows::new(wanted.columns.clone());
        let saved = reached.map(|reached| [reached.step as f64, reached.time]);
        reporter.file(&format!("{stem}.csv"), |path| rows.open(path, saved))?;
        Ok(Recorder {
            reporter,
            source,
            wanted,
            mesh,
            stem,
            rows,
            series: None,
            frames: reached.map_or(0, |own| own.frames),
            resumed: reached.map(|own| own.time),
        })
    }

    /// One number of a report, as a goal.
    pub fn goal(&self, entry: Entry) -> Goal<'a> {
        let (quantities, mesh) = (&self.wanted.quantities, self.mesh);
        let report = &quantities.reports[entry.report];
        Goal::new(move |gauge| match Evaluator::new(quantities, gauge, mesh).report(gauge, report) {
            Ok(values) => Ok(values[entry.index]),
            Err(error) => {
                Err(ProblemError::Invalid(format!("in the report `{}`: {}", report.name, error.message())))
            }
        })
    }

    /// Prints and keeps a row, which starts with the step's own results.
    pub fn row(&mut self, row: Row, problem: &mut Problem, solve: &Solve, errors: Option<&[f64]>) -> Outcome {
        let mut row = row.and(Row::counting(problem, solve));
        for Parameter { name, id } in &self.wanted.parameters {
            row = row.with(name, problem.store().value(*id)?);
        }
        let gauge = Gauge::new(problem);
        let mut evaluator = Evaluator::new(&self.wanted.quantities, &gauge, self.mesh);
        for report in &self.wanted.quantities.reports {
            let values = evaluator.report(&gauge, report).map_err(|error| self.source.show_error(&error))?;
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
        self.reporter.file(&format!("{}.csv", self.stem), |path| self.rows.add(path, &row))?;
        self.reporter.row(row, problem, solve)
    }

    /// Calls `write` with the outputs, if files are written.
    fn with_outputs(
        &mut self,
        problem: &Problem,
        write: impl FnOnce(&mut Self, MeshView, &[Derived]) -> Outcome,
    ) -> Outcome {
        if !self.reporter.writes_files() {
            return Ok(());
        }
        let gauge = Gauge::new(problem);
        let mut evaluator = Evaluator::new(&self.wanted.quantities, &gauge, self.mesh);
        let outputs = evaluator.outputs(&gauge).map_err(|error| self.source.show_error(&error))?;
        write(self, problem.view(self.mesh), &outputs)
    }

    /// Adds the present state to the series for ParaView.
    pub fn frame(&mut self, problem: &Problem) -> Outcome {
        let stem = format!("{}_{:05}", self.stem, self.frames);
        self.frames += 1;
        self.with_outputs(problem, |own, view, outputs| {
            let file =
                own.reporter.grid(&stem, &outputs.iter().cloned().fold(Vtu::new(view), Vtu::with_derived))?;
            own.reporter.file(&format!("{}.pvd", own.stem), |index| {
                let series = match (own.series.take(), own.resumed) {
                    (Some(series), _) => series,
                    (None, Some(time)) => Pvd::resume(index, time)?,
                    (None, None) => Pvd::create(index)?,
                };
                own.series.insert(series).add(problem.time(), &file)
            })
        })
    }

    /// Writes a mode as fields and as the first picture, with the number of its step if there are several.
    pub fn mode(
        &mut self,
        problem: &mut Problem,
        mode: &Mode,
        step: Option<usize>,
        number: usize,
    ) -> Outcome {
        if !self.reporter.writes_files() {
            return Ok(());
        }
        let name = format!(
            "{}{}_mode_{number}",
            self.stem,
            step.map_or(String::new(), |step| format!("_step_{step}"))
        );
        let store = mode.fields(problem, 0.0)?;
        let view = problem.mesh(self.mesh).view(&store);
        self.reporter.write_fields(&name, view, &[], None)?;
        let title = format!("growth rate {:.4e}, frequency {:.4e}", mode.growth_rate(), mode.frequency());
        self.reporter.file(&format!("{name}.svg"), |path| Picture::new(view).with_title(&title).write(path))
    }

    /// Writes the state that a step has left for the next.
    pub fn between_steps(&mut self, number: usize, problem: &Problem, errors: Option<&[f64]>) -> Outcome {
        self.with_outputs(problem, |own, view, outputs| {
            own.reporter.write_fields(&format!("{}_step_{number}", own.stem), view, outputs, errors)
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
        self.with_outputs(problem, |own, view, outputs| {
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
