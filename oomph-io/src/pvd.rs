//! ParaView's index of a series of files in time.

use std::fs::OpenOptions;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::error::IoError;
use crate::file::{escape, replace};
use crate::text::text_of;

const HEAD: &str = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
const FOOT: &str = "</Collection>\n</VTKFile>\n";

fn entry(time: f64, file: &str) -> String {
    format!("<DataSet timestep=\"{time:?}\" file=\"{}\"/>\n", escape(file))
}

/// Writes a `.pvd` file that lists a file for each time, by its path from the same folder.
///
/// Fails, leaving any earlier file as it was, if it cannot be written. To add one file after another, use [`Pvd`].
pub fn write_pvd<S: AsRef<str>>(
    path: impl AsRef<Path>,
    series: impl IntoIterator<Item = (f64, S)>,
) -> Result<(), IoError> {
    let entries: String = series.into_iter().map(|(time, file)| entry(time, file.as_ref())).collect();
    replace(path.as_ref(), [HEAD, &entries, FOOT].concat().as_bytes())
}

/// A `.pvd` file that grows as a run goes on. It is whole after each addition, whose cost does not grow.
#[derive(Debug)]
pub struct Pvd {
    path: PathBuf,
    /// Where the next entry goes.
    end: u64,
}

impl Pvd {
    /// Starts an empty series, in place of any file at this path.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, IoError> {
        Self::with_entries(path.as_ref(), "")
    }

    /// Goes on with the series at this path after a restart, without its entries later than `time`.
    /// If there is no such file, it starts empty. One that cannot be understood is an error, and stays as it is.
    pub fn resume(path: impl AsRef<Path>, time: f64) -> Result<Self, IoError> {
        let path = path.as_ref();
        let content = match std::fs::read(path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Self::create(path),
            read => read.map_err(|cause| IoError::File { action: "read", path: path.to_owned(), cause })?,
        };
        let (text, mut kept) = (text_of(&content), String::new());
        let fail = |cause: &dyn std::fmt::Display| IoError::Format(format!("{}: {cause}", path.display()));
        let document = roxmltree::Document::parse(&text).map_err(|error| fail(&error))?;
        for set in document.descendants().filter(|node| node.has_tag_name("DataSet")) {
            let own = set.attribute("timestep").and_then(|own| own.trim().parse::<f64>().ok());
            if own.ok_or_else(|| fail(&"a DataSet has no timestep"))? <= time {
                kept += &text[set.range()];
                kept.push('\n');
            }
        }
        Self::with_entries(path, &kept)
    }

    fn with_entries(path: &Path, entries: &str) -> Result<Self, IoError> {
        replace(path, [HEAD, entries, FOOT].concat().as_bytes())?;
        Ok(Pvd { path: path.to_owned(), end: (HEAD.len() + entries.len()) as u64 })
    }

    /// Lists a file for a time, by its path from the same folder. If that fails, the series is as it was.
    pub fn add(&mut self, time: f64, file: &str) -> Result<(), IoError> {
        let entry = entry(time, file);
        let end_with = |text: &str| {
            let mut index = OpenOptions::new().write(true).open(&self.path)?;
            index.seek(SeekFrom::Start(self.end))?;
            index.write_all(text.as_bytes())?;
            index.set_len(self.end + text.len() as u64)
        };
        end_with(&[&entry, FOOT].concat()).map_err(|cause| {
            _ = end_with(FOOT);
            IoError::File { action: "write", path: self.path.clone(), cause }
        })?;
        self.end += entry.len() as u64;
        Ok(())
    }
}
