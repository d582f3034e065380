//! Running `oomph` in a folder of a test's own.

use std::path::PathBuf;
use std::process::Command;

use oomph_fixtures::*;
use serde_json::Value;

pub struct Folder(pub PathBuf);

/// A Gmsh file of [0, 2] × [0, 1] in 4 × 2 uneven quadrilaterals. It has the regions `near` and `far`, with
/// the boundary `middle` between them, and `left`, `right`, `bottom` and `top`.
fn layers() -> String {
    let node = |i: usize, j: usize| 1 + i + 5 * j;
    let mut text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n7\n".to_owned();
    for (name, tag) in ["left", "middle", "right", "bottom", "top", "near", "far"].iter().zip(1..) {
        text += &format!("{} {tag} \"{name}\"\n", if tag > 5 { 2 } else { 1 });
    }
    text += "$EndPhysicalNames\n$Nodes\n15\n";
    for (i, j) in (0..15).map(|k| (k % 5, k / 5)) {
        let shift = if i % 2 == 1 && j == 1 { 0.15 } else { 0.0 };
        text += &format!("{} {} {} 0\n", node(i, j), 0.5 * i as f64 + shift, 0.5 * j as f64 - shift);
    }
    let mut elements = Vec::new();
    elements.extend((0..6).map(|k| {
        format!("1 2 {0} {0} {1} {2}", 1 + k / 2, node(k / 2 * 2, k % 2), node(k / 2 * 2, k % 2 + 1))
    }));
    elements.extend((0..8).map(|k| {
        format!("1 2 {0} {0} {1} {2}", 4 + k / 4, node(k % 4, k / 4 * 2), node(k % 4 + 1, k / 4 * 2))
    }));
    for (i, j) in (0..8).map(|k| (k / 2, k % 2)) {
        elements.push(format!(
            "3 2 {0} {0} {1} {2} {3} {4}",
            6 + i / 2,
            node(i, j),
            node(i + 1, j),
            node(i + 1, j + 1),
            node(i, j + 1)
        ));
    }
    text += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    elements.iter().zip(1..).fold(text, |text, (element, number)| format!("{text}{number} {element}\n"))
        + "$EndElements\n"
}

impl Folder {
    /// One that has only `layers.msh`.
    pub fn new(name: &str) -> Outcome<Self> {
        let folder = Folder(scratch(name)?);
        folder.write("layers.msh", layers())?;
        Ok(folder)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Outcome {
        Ok(std::fs::write(self.0.join(name), content)?)
    }

    pub fn read(&self, name: &str) -> Outcome<String> {
        Ok(std::fs::read_to_string(self.0.join(name))?)
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oomph"));
        command.args(words.split_whitespace()).current_dir(&self.0);
        command
    }

    /// What a command prints. If it fails, that is its error; it must not panic.
    pub fn oomph(&self, words: &str) -> Outcome<String> {
        let output = self.command(words).output()?;
        let message = String::from_utf8(output.stderr)?;
        assert!(matches!(output.status.code(), Some(0..=2)), "{message}");
        if output.status.success() { Ok(String::from_utf8(output.stdout)?) } else { Err(message.into()) }
    }

    /// The rows of a problem, which is saved as `p.toml`.
    pub fn run(&self, problem: impl AsRef<[u8]>, flags: &str) -> Outcome<Vec<Value>> {
        self.write("p.toml", problem)?;
        self.oomph(&format!("run p.toml --json {flags}"))?
            .lines()
            .map(|line| Ok(serde_json::from_str(line)?))
            .collect()
    }
}

/// A number of the last row.
pub fn last(rows: &[Value], key: &str) -> f64 {
    rows.last().and_then(|row| row[key].as_f64()).unwrap_or(f64::NAN)
}

/// Conduction through two layers: T = 3x/4 in the near one.
pub const WALL: &str = r#"
[mesh]
file = "layers.msh"

[parameters]
hot = 1

[fields]
T = "scalar"

[define]
k = { near = 1, far = 3 }

[[equation]]
weak = "k*dot(grad(T), grad(test(T)))"

[[fix]]
on = "left"
T = 0

[[fix]]
on = "right"
T = "hot"

[report]
heat = "reaction(T, 'right')"
"#;
