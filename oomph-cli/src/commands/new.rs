//! `oomph new`.

use std::io::Write;
use std::path::Path;

use oomph_form::unstable::suggest;
use oomph_mesh::unstable::{Outlast, replace_file};

use oomph_console::Outcome;

/// An example's name, and each of its files' extension and content. The problem comes first.
type Example = (&'static str, &'static [(&'static str, &'static str)]);

macro_rules! example {
($name:literal: $($extension:literal),*) => {
($name, &[$(($extension, include_str!(concat!("../../problems/", $name, ".", $extension)))),*])
};
}

const EXAMPLES: [Example; 4] = [
    example!("heat": "toml", "msh", "geo"),
    example!("bracket": "toml", "msh", "geo"),
    example!("cylinder": "toml", "msh", "geo"),
    example!("bratu": "toml"),
];

/// Lists each with the first line of its problem file.
pub(super) fn list() -> Outcome {
    let mut out = std::io::stdout();
    for (name, files) in EXAMPLES {
        writeln!(out, "{name:<10}{}", files[0].1.lines().next().unwrap_or_default().trim_start_matches('#'))?;
    }
    Ok(writeln!(out, "\n`oomph new NAME` writes one in this folder.")?)
}

pub(super) fn write(name: &str) -> Outcome {
    let (_, files) = EXAMPLES.iter().find(|example| example.0 == name).ok_or_else(|| {
        format!("there is no example `{name}`; {}", suggest(name, EXAMPLES.map(|example| example.0)))
    })?;
    let files: Vec<_> =
        files.iter().map(|(extension, content)| (format!("{name}.{extension}"), content)).collect();
    if let Some((path, _)) = files.iter().find(|file| std::fs::symlink_metadata(&file.0).is_ok()) {
        return Err(format!("{path} exists already; move it, or use another folder").into());
    }
    for (path, content) in files {
        replace_file(Path::new(&path), content.as_bytes(), Outlast::Program)
            .map_err(|cause| format!("cannot write {path}: {cause}"))?;
        writeln!(std::io::stdout(), "Wrote {path}")?;
    }
    Ok(writeln!(std::io::stdout(), "Now try: oomph run {name}.toml")?)
}
