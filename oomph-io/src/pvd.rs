//! ParaView's index of a series of files in time.

use std::path::Path;

use crate::IoError;
use crate::file::{escape, replace};

/// Writes a `.pvd` file that lists a file for each time, by its path from the same folder.
///
/// Fails, leaving any earlier file as it was, if it cannot be written.
pub fn write_pvd<S: AsRef<str>>(
    path: impl AsRef<Path>,
    series: impl IntoIterator<Item = (f64, S)>,
) -> Result<(), IoError> {
    let entry = |(time, file): (f64, S)| {
        format!("<DataSet timestep=\"{time:?}\" file=\"{}\"/>\n", escape(file.as_ref()))
    };
    let entries: String = series.into_iter().map(entry).collect();
    let xml = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n"
    );
    replace(path.as_ref(), xml.as_bytes())
}
