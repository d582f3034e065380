//! The rows of a run, kept for plots and written as CSV one at a time.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::Path;

use oomph_io::IoError;
use oomph_mesh::unstable::{Outlast, replace_file};

use oomph_console::report::Row;

/// Rows of numbers, in which NaN is an empty cell.
pub(crate) struct Rows {
    columns: Vec<String>,
    all: Vec<Vec<f64>>,
    file: Option<File>,
}

/// A name as a cell that a spreadsheet reads as text.
fn heading(name: &str) -> String {
    let guard = if name.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
        "'"
    } else {
        ""
    };
    let is_plain = guard.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_.[]".contains(c));
    if is_plain { name.to_owned() } else { format!("\"{guard}{}\"", name.replace('"', "\"\"")) }
}

fn line(row: &[f64]) -> String {
    let cell = |x: &f64| match x {
        _ if x.is_nan() => String::new(),
        _ if x.fract() == 0.0 && x.abs() < 1e15 => x.to_string(),
        _ => format!("{x:?}"),
    };
    row.iter().map(cell).collect::<Vec<_>>().join(",") + "\n"
}

fn failure(path: &Path, cause: std::io::Error) -> IoError {
    IoError::File { action: "write", path: path.to_owned(), cause }
}

impl Rows {
    pub fn new(columns: Vec<String>) -> Self {
        Rows { columns, all: Vec::new(), file: None }
    }

    /// Starts the file. After a restart it keeps the rows up to the saved one, which is of this step and time.
    pub fn open(&mut self, path: &Path, saved: Option<[f64; 2]>) -> Result<(), IoError> {
        let head = self.columns.iter().map(|name| heading(name)).collect::<Vec<_>>().join(",") + "\n";
        if let Some(saved) = saved
            && let Ok(old) = std::fs::read_to_string(path)
        {
            if let Some(lines) = old.strip_prefix(&head) {
                let parse = |line: &str| {
                    line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect::<Vec<_>>()
                };
                self.all =
                    lines.lines().map(parse).take_while(|row| row.len() == self.columns.len()).collect();
                let is_saved = |&row: &usize| {
                    [self.get(row, "step").unwrap_or(1.0), self.get(row, "time").unwrap_or(0.0)] <= saved
                };
                self.all.truncate((0..self.all.len()).take_while(is_saved).count());
            } else {
                let aside = (1..)
                    .map(|number| path.with_extension(format!("{number}.csv")))
                    .find(|aside| !aside.exists())
                    .unwrap_or_default();
                std::fs::rename(path, &aside).map_err(|cause| failure(path, cause))?;
                log::warn!("the earlier rows have other columns, and are now in {}", aside.display());
            }
        }
        let text = self.all.iter().fold(head, |text, row| text + &line(row));
        let opened = replace_file(path, text.as_bytes(), Outlast::Program)
            .and_then(|()| OpenOptions::new().append(true).open(path));
        self.file = Some(opened.map_err(|cause| failure(path, cause))?);
        Ok(())
    }

    /// Adds a row, to the file at this path too.
    pub fn add(&mut self, path: &Path, row: &Row) -> Result<(), IoError> {
        let numbers: Vec<_> = self.columns.iter().map(|key| row.number(key).unwrap_or(f64::NAN)).collect();
        self.file
            .iter_mut()
            .try_for_each(|file| file.write_all(line(&numbers).as_bytes()))
            .map_err(|cause| failure(path, cause))?;
        self.all.push(numbers);
        Ok(())
    }

    fn get(&self, row: usize, key: &str) -> Option<f64> {
        Some(self.all[row][self.columns.iter().position(|own| own == key)?]).filter(|value| !value.is_nan())
    }

    /// The curves of a result with their names: one, or where stability is known, its stable and its unstable stretches.
    pub fn curves(&self, x: &str, y: &str) -> Vec<(String, Vec<[f64; 2]>)> {
        let growing = |row: usize| self.get(row, "unstable_modes");
        if (0..self.all.len()).all(|row| growing(row).is_none()) {
            return vec![(y.to_owned(), self.points(x, y))];
        }
        let point = |row: usize| [x, y].map(|key| self.get(row, key).unwrap_or(f64::NAN));
        let mut curves = [", stable", ", unstable", ""].map(|kind| (format!("{y}{kind}"), Vec::new()));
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
