//! The rows of a run, kept for plots and written as CSV one at a time.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::Path;

use oomph_console::report::Row;
use oomph_io::text_of;
use oomph_mesh::unstable::{Outlast, replace_file};

use super::keeping::Kept;

/// How far a run had come at a checkpoint.
#[derive(Clone)]
pub(crate) struct Reached {
    /// Counted from 1.
    pub step: usize,
    pub time: f64,
    /// The name and value of the parameter, if it was following a branch.
    pub branch: Option<(String, f64)>,
    pub frames: u64,
}

/// Rows of numbers, in which NaN is an empty cell.
pub(crate) struct Rows {
    columns: Vec<String>,
    all: Vec<Vec<f64>>,
    file: Option<File>,
    /// What the file had before.
    kept: Option<Kept>,
}

/// A name as a cell that a spreadsheet reads as text.
fn heading(name: &str) -> String {
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula { format!("'{name}") } else { name.to_owned() }
}

fn cell(x: &f64) -> String {
    match x {
        _ if x.is_nan() => String::new(),
        _ if x.fract() == 0.0 && x.abs() < 1e15 => x.to_string(),
        _ => format!("{x:?}"),
    }
}

fn lines<Cells: Iterator<Item = String>>(rows: impl IntoIterator<Item = Cells>) -> std::io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().try_for_each(|cells| writer.write_record(cells))?;
    writer.into_inner().map_err(|error| error.into_error())
}

impl Rows {
    pub fn new(columns: Vec<String>) -> Self {
        Rows { columns, all: Vec::new(), file: None, kept: None }
    }

    pub fn is_open(&self) -> bool {
        self.file.is_some()
    }

    /// Takes from a file the rows up to the one that a restart has `reached`. Says whether that is all that it has.
    fn take_up(&mut self, content: &[u8], reached: &Reached) -> bool {
        let text = text_of(content);
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
        if !reader
            .headers()
            .is_ok_and(|own| own.iter().eq(self.columns.iter().map(|name| heading(name.trim()))))
        {
            return false;
        }
        let number = |cell: &str| if cell.is_empty() { Some(f64::NAN) } else { cell.parse().ok() };
        let rows: Vec<_> =
            reader.records().map(|own| own.ok()?.iter().map(number).collect::<Option<Vec<_>>>()).collect();
        let count = rows.len();
        self.all = rows.into_iter().flatten().collect();
        let step = |row: usize| self.get(row, "step").unwrap_or(1.0);
        let is_later = |row: usize| {
            [step(row), self.get(row, "time").unwrap_or(0.0)] > [reached.step as f64, reached.time]
        };
        let follows_the_point = |row: usize| {
            let is_point = |(name, value): &(String, f64)| self.get(row - 1, name) == Some(*value);
            row > 0 && step(row - 1) == reached.step as f64 && reached.branch.as_ref().is_some_and(is_point)
        };
        let end = (0..self.all.len()).find(|&row| is_later(row) || follows_the_point(row));
        self.all.truncate(end.unwrap_or(count));
        self.all.len() == count
    }

    /// Starts the file, or after a restart goes on with it.
    ///
    /// It keeps a copy of a file that loses rows by a restart, or that `goes_with_a_checkpoint` of another run.
    pub fn open(
        &mut self,
        path: &Path,
        reached: Option<&Reached>,
        goes_with_a_checkpoint: bool,
    ) -> std::io::Result<()> {
        if let Ok(content) = std::fs::read(path)
            && reached.map_or(goes_with_a_checkpoint, |reached| !self.take_up(&content, reached))
        {
            self.kept = Some(Kept::new(path)?);
        }
        let head = lines([self.columns.iter().map(|name| heading(name))])?;
        let body = lines(self.all.iter().map(|row| row.iter().map(cell)))?;
        replace_file(path, &[head, body].concat(), Outlast::Program)?;
        self.file = Some(OpenOptions::new().append(true).open(path)?);
        Ok(())
    }

    /// Adds a row, to the file too.
    pub fn add(&mut self, row: &Row) -> std::io::Result<()> {
        let numbers: Vec<_> = self.columns.iter().map(|key| row.number(key).unwrap_or(f64::NAN)).collect();
        let line = lines([numbers.iter().map(cell)])?;
        self.file.iter_mut().try_for_each(|file| file.write_all(&line))?;
        self.all.push(numbers);
        Ok(())
    }

    fn get(&self, row: usize, key: &str) -> Option<f64> {
        Some(self.all[row][self.columns.iter().position(|own| own == key)?]).filter(|value| !value.is_nan())
    }

    /// The curves of a result with their names: one, or where modes were watched, its stretches without and with a growing one.
    pub fn curves(&self, x: &str, y: &str) -> Vec<(String, Vec<[f64; 2]>)> {
        let growing = |row: usize| self.get(row, "unstable_modes");
        if (0..self.all.len()).all(|row| growing(row).is_none()) {
            return vec![(y.to_owned(), self.points(x, y))];
        }
        let point = |row: usize| [x, y].map(|key| self.get(row, key).unwrap_or(f64::NAN));
        let mut curves =
            [", no watched mode grows", ", unstable", ""].map(|kind| (format!("{y}{kind}"), Vec::new()));
        for row in 1..self.all.len() {
            // A critical point has no count, and belongs to the stretches on both sides.
            let kind = growing(row).or(growing(row - 1)).map_or(2, |count| usize::from(count > 0.0));
            let points = &mut curves[kind].1;
            if points.last() != Some(&point(row - 1)) {
                points.extend([[f64::NAN; 2], point(row - 1)]);
            }
            points.push(point(row));
        }
        curves.into_iter().filter(|curve| !curve.1.is_empty()).collect()
    }

    /// The rows that have both results. Of neighbours with the same x, as on finer meshes, the last counts.
    pub fn points(&self, x: &str, y: &str) -> Vec<[f64; 2]> {
        let all: Vec<_> =
            (0..self.all.len()).filter_map(|row| Some([self.get(row, x)?, self.get(row, y)?])).collect();
        all.chunk_by(|a, b| a[0] == b[0]).map(|run| run[run.len() - 1]).collect()
    }
}
