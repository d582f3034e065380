//! Writing a file whole or not at all.

use std::path::Path;

use crate::IoError;

/// Writes beside `path` and renames, so a failure leaves any earlier file as it was.
pub(crate) fn replace(path: &Path, content: &[u8]) -> Result<(), IoError> {
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(format!(".{}.tmp", std::process::id()));
    std::fs::write(&temporary, content).and_then(|()| std::fs::rename(&temporary, path)).map_err(|cause| {
        _ = std::fs::remove_file(&temporary);
        IoError::File { action: "write", path: path.to_owned(), cause }
    })
}

/// Makes text safe inside XML, as an attribute too.
pub(crate) fn escape(text: &str) -> String {
    let escape = |c: char| match c {
        '<' | '>' | '&' | '"' | '\'' => format!("&#{};", u32::from(c)),
        c if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => " ".into(),
        c => c.into(),
    };
    text.chars().map(escape).collect()
}
