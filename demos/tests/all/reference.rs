//! The demos against other software. Each case of `reference.json` names its source.

use oomph_fixtures::*;
use serde_json::Value;

use crate::fixtures::*;

fn check(prefixes: &[&str]) -> Outcome {
    let cases: Vec<Value> = serde_json::from_str(include_str!("reference.json"))?;
    let named = |case: &&Value| {
        prefixes.iter().any(|prefix| case["name"].as_str().is_some_and(|name| name.starts_with(prefix)))
    };
    assert!(cases.iter().any(|case| named(&case)), "no case starts with {prefixes:?}");
    for case in cases.iter().filter(named) {
        let mut printed = demo(&serde_json::from_value::<Vec<String>>(case["command"].clone())?)?;
        let expected = case["rows"].as_array().cloned().unwrap_or_else(|| {
            printed.drain(..printed.len().saturating_sub(1));
            vec![case["last"].clone()]
        });
        assert_eq!(printed.len(), expected.len(), "{}", case["name"]);
        for (row, expected) in printed.iter().zip(&expected) {
            for key in expected.as_object().ok_or("a row is an object")?.keys() {
                let tolerance = match key.as_str() {
                    "elements" | "unknowns" => 0.0,
                    "max_error_estimate" => 1e-3,
                    _ => case["tolerance"][key].as_f64().unwrap_or(1e-11),
                };
                let (found, wanted) = (number(row, key), number(expected, key));
                assert!(
                    (found - wanted).abs() <= tolerance * wanted.abs(),
                    "{}: {key} is {found}, not {wanted}",
                    case["name"]
                );
            }
        }
    }
    Ok(())
}

#[test]
fn the_fish_matches_at_any_scale() -> Outcome {
    check(&["fish", "scale"])
}

#[test]
fn poisson_matches_on_the_built_in_meshes() -> Outcome {
    check(&["line", "square", "sector", "cube", "pipe"])
}

#[test]
fn poisson_matches_on_gmsh_files() -> Outcome {
    check(&["file", "simplex"])
}

#[test]
fn transport_matches_on_fixed_adapting_and_moving_meshes() -> Outcome {
    check(&["heat", "advection"])
}

#[test]
fn flows_match_the_cavity_and_the_published_benchmarks() -> Outcome {
    check(&["cavity", "flow"])
}

#[test]
fn solids_match_the_published_bar_and_the_elastica() -> Outcome {
    check(&["solid"])
}

#[test]
fn coupled_problems_match_their_sources() -> Outcome {
    check(&["coupled"])
}

#[test]
fn shells_match_their_series_and_the_published_roof() -> Outcome {
    check(&["shell"])
}

#[test]
fn a_drop_keeps_its_volume_and_comes_to_rest_as_a_spherical_cap() -> Outcome {
    check(&["drop"])
}

#[test]
fn a_tube_shrinks_as_a_membrane_and_then_buckles() -> Outcome {
    let rows = command("collapsible_tube --gap 0.95")?;
    assert_near(number(&rows[0], "contraction") / number(&rows[0], "membrane_theory"), 1.0, 0.02);
    // A ring buckles at 3, and the clamped ends of so long a tube add less than half of that.
    assert!((3.0..4.5).contains(&number(&rows[1], "pressure")), "{rows:?}");
    Ok(())
}

#[test]
fn a_spring_of_any_sign_holds_the_fish_unless_it_is_too_soft() -> Outcome {
    for stiffness in [-1.0, 0.9] {
        let row = &command(&format!("free_boundary_fish --stiffness {stiffness}"))?[0];
        assert_near(stiffness * number(row, "y_centre"), number(row, "integral_u"), 1e-8);
    }
    assert_says(command("free_boundary_fish --stiffness 0.5"), "cannot hold");
    Ok(())
}
