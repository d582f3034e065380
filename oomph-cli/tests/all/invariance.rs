//! A problem's answer, mesh and steps under seeded changes that must not matter.

use oomph_fixtures::*;
use serde_json::Value;

use crate::folder::{Folder, last};

/// Units, offsets, the scale of an equation and the order of the fields.
#[derive(Debug)]
struct Disguise {
    length: f64,
    origin: f64,
    unit: f64,
    zero: f64,
    scale: f64,
    is_reversed: bool,
}

impl Disguise {
    const NONE: Disguise =
        Disguise { length: 1.0, origin: 0.0, unit: 1.0, zero: 0.0, scale: 1.0, is_reversed: false };

    fn random(random: &mut fastrand::Rng) -> Self {
        let [length, unit, scale] = [5, 8, 9].map(|most| 10f64.powi(random.i32(-most..=most)));
        let [origin, zero] = [length, unit].map(|size| 300.0 * size * random.f64());
        Disguise { length, origin, unit, zero, scale, is_reversed: random.bool() }
    }

    /// Two fields with a layer each, in different places.
    fn run(&self, folder: &Folder, step: &str) -> Outcome<Vec<Value>> {
        let Disguise { length, origin, unit, zero, scale, is_reversed } = self;
        let mut fields = ["u.initial = 'zero'", "w = 'scalar'"];
        fields.rotate_left(usize::from(*is_reversed));
        let file = format!(
            r#"mesh = {{ box = [["x0", "x0 + L"]], cells = 5 }}
            parameters = {{ L = {length:e}, x0 = {origin:e}, unit = {unit:e}, zero = {zero:e} }}
            fields = {{ {} }}
            define = {{ s = "(x - x0)/L", v = "(u - zero)/unit" }}
            equation = [
                {{ weak = "{scale:e}*((dt(v) + v^3 - 90*exp(-400*(s - 0.23)^2))*test(u) + L^2*dot(grad(v), grad(test(u))))" }},
                {{ weak = "(dt(w) - v*exp(-900*(s - 0.81)^2))*test(w) + L^2*dot(grad(w), grad(test(w)))" }},
            ]
            fix = {{ on = "all", u = "zero", w = 0 }}
            step = {{ {step} }}
            report = {{ a = "integral(v)/L", b = "integral(w)/L" }}"#,
            fields.join(", ")
        );
        folder.run(file, "")
    }
}

fn check(name: &str, step: &str, keys: &[&str], tolerance: f64) -> Outcome {
    let (folder, mut random) = (Folder::new(name)?, fastrand::Rng::with_seed(5));
    let plain = Disguise::NONE.run(&folder, step)?;
    assert!(plain.len() > 3);
    for disguise in (0..6).map(|_| Disguise::random(&mut random)) {
        let rows = disguise.run(&folder, step)?;
        assert_eq!(rows.len(), plain.len(), "{disguise:?}");
        for (count, key) in (1..=rows.len()).flat_map(|count| keys.iter().map(move |key| (count, key))) {
            let ratio = last(&rows[..count], key) / last(&plain[..count], key);
            assert!((ratio - 1.0).abs() <= tolerance, "{key} in row {count}: {ratio} under {disguise:?}");
        }
    }
    Ok(())
}

#[test]
fn the_adapted_mesh_and_its_answer_do_not_change() -> Outcome {
    check("same-mesh", "do = 'solve', adapt = 8", &["elements", "a", "b"], 1e-6)
}

#[test]
fn adaptive_steps_and_their_answer_do_not_change() -> Outcome {
    check("same-steps", "do = 'time', dt = 1e-3, until = 0.5, tolerance = 1e-4", &["time", "a", "b"], 1e-3)
}

#[test]
fn modes_do_not_change() -> Outcome {
    check("same-modes", "do = 'eigen', count = 4", &["growth_rate"], 1e-6)
}
