//! The layers are those of the architecture page, between crates and inside the larger ones.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use oomph_fixtures::*;
use serde_json::Value;

/// What each crate or module uses directly.
type Uses = BTreeMap<String, BTreeSet<String>>;

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Everything that `name` uses, directly or not.
fn reach(uses: &Uses, name: &str) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    let mut waiting = vec![name];
    while let Some(next) = waiting.pop() {
        let below = uses.get(next).into_iter().flatten();
        waiting.extend(below.filter(|&below| found.insert(below.clone())).map(String::as_str));
    }
    found
}

/// The table of crates on the architecture page.
fn documented() -> Outcome<Uses> {
    let mut all = Uses::new();
    for line in std::fs::read_to_string(workspace().join("docs/architecture.md"))?.lines() {
        if let Some(row) = line.strip_prefix("| `oomph-")
            && let [name, _, below, _] = row.split('|').collect::<Vec<_>>()[..]
        {
            let below = below.split([',', ' ']).filter(|word| !word.is_empty()).map(str::to_owned);
            all.insert(name.trim_end_matches(['`', ' ']).to_owned(), below.collect());
        }
    }
    Ok(all)
}

/// The published crates, with those of them that each depends on, and faer.
fn declared() -> Outcome<Uses> {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--offline", "--format-version", "1"])
        .output()?;
    let metadata: Value = serde_json::from_slice(&output.stdout)?;
    let short = |item: &Value| {
        let name = item["name"].as_str()?;
        name.strip_prefix("oomph-").or((name == "faer").then_some(name)).map(str::to_owned)
    };
    let mut all = Uses::new();
    for package in metadata["packages"]
        .as_array()
        .ok_or("no packages")?
        .iter()
        .filter(|package| package["publish"].is_null())
    {
        let needed =
            package["dependencies"].as_array().into_iter().flatten().filter(|item| item["kind"].is_null());
        all.insert(
            short(package).ok_or("a crate's name must start with oomph-")?,
            needed.filter_map(short).collect(),
        );
    }
    Ok(all)
}

#[test]
fn the_crates_build_on_exactly_those_that_the_architecture_page_says() -> Outcome {
    let (documented, mut declared) = (documented()?, declared()?);
    for (name, below) in &mut declared {
        assert_eq!(below.remove("faer"), name == "linalg", "{name} and faer");
    }
    assert!(documented.keys().eq(declared.keys()), "{:?} and {:?}", documented.keys(), declared.keys());
    for name in declared.keys() {
        assert_eq!(reach(&declared, name), reach(&documented, name), "below {name}");
    }
    Ok(())
}

/// The code of a file, or of all in a folder, without comments.
fn code(path: &Path) -> Outcome<String> {
    if path.is_dir() {
        return std::fs::read_dir(path)?.map(|entry| code(&entry?.path())).collect();
    }
    Ok(std::fs::read_to_string(path)?.lines().filter(|line| !line.trim_start().starts_with("//")).collect())
}

#[test]
fn the_modules_of_the_larger_crates_import_in_no_circle() -> Outcome {
    for name in ["mesh", "refine", "assembly", "problem", "form", "cli"] {
        let mut uses = Uses::new();
        for entry in std::fs::read_dir(workspace().join(format!("oomph-{name}/src")))? {
            let path = entry?.path();
            let module = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let first_word =
                |rest: &str| rest.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
            let mut below: BTreeSet<String> = code(&path)?.split("crate::").skip(1).map(first_word).collect();
            below.remove(&module);
            uses.insert(module, below);
        }
        uses.retain(|module, _| module != "lib" && module != "main");
        for (module, below) in &uses {
            // A path through the crate's root would hide which module it reaches.
            assert!(below.iter().all(|other| uses.contains_key(other)), "{name}::{module} uses {below:?}");
            assert!(!reach(&uses, module).contains(module), "{name}::{module} is in a circle: {uses:?}");
        }
    }
    Ok(())
}
