//! Writing a file whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// What a new file must outlast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlast {
    /// The end of the program.
    Program,
    /// A loss of power too, which means waiting for the disc.
    Machine,
}

/// The most links that are followed, as in Linux.
const MOST_LINKS: usize = 40;

/// Where a path leads, even if nothing is there yet.
fn target(path: &Path) -> PathBuf {
    let follow = |path: &PathBuf| Some(path.parent()?.join(path.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).last().unwrap_or_default()
}

/// Writes beside `path` and renames, so a failure leaves any earlier file as it was.
///
/// That file's permissions are kept, and a link stays a link. One that is read-only is not replaced.
pub fn replace_file(path: &Path, content: &[u8], outlast: Outlast) -> io::Result<()> {
    let path = &target(path);
    let old = path.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe takes the bytes as they come.
        return std::fs::write(path, content);
    }
    let permissions = old.map(|old| old.permissions());
    if permissions.as_ref().is_some_and(|permissions| permissions.readonly()) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut builder = tempfile::Builder::new();
    // A checkpoint has one name, so that runs which are killed leave no more than one partial file.
    builder
        .prefix(path.file_name().unwrap_or_default())
        .suffix(".partial")
        .rand_bytes(if outlast == Outlast::Machine { 0 } else { 6 });
    // A file that is opened in the usual way gets the usual permissions, and not those of a private one.
    let mut partial = builder.make_in(folder, |path| File::create(path))?;
    permissions.into_iter().try_for_each(|permissions| partial.as_file().set_permissions(permissions))?;
    partial.as_file_mut().write_all(content)?;
    if outlast == Outlast::Machine {
        partial.as_file().sync_all()?;
    }
    partial.persist(path)?;
    if outlast == Outlast::Machine {
        // This makes the new name last. Not every system can, and the file is whole without it.
        _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(())
}
