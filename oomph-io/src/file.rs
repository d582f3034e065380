//! Writing a file whole or not at all.

use std::path::Path;

use oomph_mesh::unstable::{Outlast, replace_file};

use crate::error::IoError;

/// A failure leaves any earlier file as it was.
pub(crate) fn replace(path: &Path, content: &[u8]) -> Result<(), IoError> {
    replace_file(path, content, Outlast::Program).map_err(|cause| IoError::File {
        action: "write",
        path: path.to_owned(),
        cause,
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
