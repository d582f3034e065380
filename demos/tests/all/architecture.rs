//! Each crate can be used without those above it.

use std::collections::BTreeSet;
use std::process::Command;

use serde_json::Value;

use crate::fixtures::Outcome;

/// Each library crate, and all those that it may need, directly or not.
const ALLOWED: &[(&str, &str)] = &[
    ("data", ""),
    ("element", "data"),
    ("fsi", "data element geom mesh navier-stokes solid"),
    ("geom", "data"),
    ("io", "data element geom mesh"),
    ("linalg", ""),
    ("mesh", "data element geom"),
    ("mpi", "linalg problem"),
    ("navier-stokes", "data element"),
    ("poisson", "data element"),
    ("problem", "data element geom linalg mesh timestep"),
    ("refine", "data element geom mesh"),
    ("solid", "data element geom"),
    ("timestep", "data"),
    ("transport", "data element"),
];

#[test]
fn crates_depend_only_on_those_below_them() -> Outcome {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--offline", "--format-version", "1"])
        .output()?;
    let metadata: Value = serde_json::from_slice(&output.stdout)?;
    let short =
        |item: &Value| item["name"].as_str().and_then(|name| name.strip_prefix("oomph-")).map(str::to_owned);
    for package in metadata["packages"].as_array().ok_or("no packages")? {
        let Some(name) = short(package).filter(|name| name != "demos" && name != "benches") else { continue };
        let (_, allowed) =
            ALLOWED.iter().find(|entry| entry.0 == name).ok_or(format!("{name} is not in the table"))?;
        let allowed: BTreeSet<_> = allowed.split_whitespace().collect();
        for dependency in
            package["dependencies"].as_array().into_iter().flatten().filter(|item| item["kind"].is_null())
        {
            assert!(
                short(dependency).is_none_or(|below| allowed.contains(below.as_str())),
                "{name} needs {}",
                dependency["name"]
            );
            assert!(dependency["name"] != "faer" || name == "linalg", "{name} needs faer");
        }
    }
    Ok(())
}
