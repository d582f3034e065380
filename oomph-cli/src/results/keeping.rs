//! What keeps a run from destroying files: its inputs, those of a run beside it, and earlier rows and checkpoints.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use oomph_console::Outcome;

/// Whether a run whose files start with this `stem` may write one of this name.
fn is_result(name: &str, stem: &str) -> bool {
    let Some((middle, ending)) = name.strip_prefix(stem).and_then(|rest| rest.rsplit_once('.')) else {
        return false;
    };
    let is_label = |word: &str| {
        ["step", "set", "mode", "rank"].contains(&word) || word.bytes().all(|own| own.is_ascii_digit())
    };
    let is_own =
        middle.is_empty() || middle.starts_with('_') && (ending == "svg" || middle.split('_').all(is_label));
    is_own && ["vtu", "pvtu", "pvd", "csv", "svg", "dat"].contains(&ending)
}

/// Fails if a result file in a folder would take the place of one of the `inputs`.
pub(crate) fn check_inputs(folder: &Path, stem: &str, inputs: &[PathBuf]) -> Outcome {
    let inputs: Vec<_> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
    for entry in std::fs::read_dir(folder)?.flatten() {
        if is_result(&entry.file_name().to_string_lossy(), stem)
            && entry.path().canonicalize().is_ok_and(|path| inputs.contains(&path))
        {
            let path = entry.path();
            return Err(format!(
                "the results would replace {}, which this run reads; choose another --output",
                path.display()
            )
            .into());
        }
    }
    Ok(())
}

/// The sole right to write a file and those that go with it, for as long as this lasts.
pub(crate) struct Claim {
    path: PathBuf,
    _lock: File,
}

impl Claim {
    /// Fails if another run has it. Where files cannot be locked, there is none.
    pub fn on(file: &Path) -> Outcome<Option<Claim>> {
        let path =
            file.with_file_name(format!(".{}.lock", file.file_name().unwrap_or_default().to_string_lossy()));
        let Ok(lock) = File::options().append(true).create(true).open(&path) else { return Ok(None) };
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            let advice = "wait for it to end, or give each run its own --output and checkpoint";
            return Err(format!("another run is writing {}; {advice}", file.display()).into());
        }
        Ok(Some(Claim { path, _lock: lock }))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        _ = std::fs::remove_file(&self.path);
    }
}

/// A copy of a file that is being replaced. It is removed if the file comes to have all of it again, as in a repeated run.
pub(crate) struct Kept {
    file: PathBuf,
    copy: PathBuf,
}

impl Kept {
    /// Copies `NAME.END` to the first free `NAME.1.END`, `NAME.2.END` and so on.
    pub fn new(file: &Path) -> std::io::Result<Kept> {
        let ending = file.extension().unwrap_or_default().to_string_lossy();
        let mut names = (1..).map(|number| file.with_extension(format!("{number}.{ending}")));
        let copy = names.find(|own| own.symlink_metadata().is_err()).unwrap_or_default();
        std::fs::copy(file, &copy)?;
        Ok(Kept { file: file.to_owned(), copy })
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        match (std::fs::read(&self.file), std::fs::read(&self.copy)) {
            (Ok(now), Ok(before)) if now.starts_with(&before) => _ = std::fs::remove_file(&self.copy),
            _ => log::warn!(
                "what {} had before this run is now in {}",
                self.file.display(),
                self.copy.display()
            ),
        }
    }
}
