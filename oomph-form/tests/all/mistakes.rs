//! What is refused, and where it is said to be.

use oomph_element::Field;
use oomph_fixtures::*;
use oomph_form::{Formula, Scope};

fn scope() -> Outcome<Scope> {
    let mut scope = Scope::new(2);
    scope.add_field(Field::vector("u", 2))?;
    scope.add_field(Field::scalar("θ"))?;
    scope.define("viscosity", "1 + θ^2")?;
    scope.define("a", "b + 1")?;
    scope.define("b", "2*a")?;
    Ok(scope)
}

#[test]
fn each_mistake_is_named_and_underlined() -> Outcome {
    let deep = "(".repeat(500);
    let cases = [
        ("2x*test(θ)", "x", "*"),
        ("sin(1,5)*test(θ)", "sin(1,5)", "a decimal has a point"),
        ("viscocity*test(θ)", "viscocity", "did you mean `viscosity`"),
        ("dot(grd(θ), u)", "grd", "did you mean `grad`"),
        ("θ*test(θ) + 3*x", "3*x", "no test function"),
        ("sin(test(θ))", "sin(test(θ))", "not linear"),
        ("test(θ)*test(θ)", "test(θ)*test(θ)", "not linear"),
        ("test(u)", "test(u)", "a vector of 2"),
        ("test(2*θ)", "test(2*θ)", "takes a field"),
        ("div(grad(θ))*test(θ)", "div(grad(θ))", "integrate by parts"),
        ("dot(n, test(u))", "n", "on a boundary"),
        ("integral(θ)*test(θ)", "integral(θ)", "only reports"),
        ("a*test(θ)", "a", "a → b → a"),
        ("1/0*test(θ)", "1/0*test(θ)", "not a finite number"),
        (&deep, "(", "nested"),
    ];
    for (text, place, part) in cases {
        let error = scope()?.weak_form::<2>(text).err().ok_or(text)?;
        assert!(
            error.message().contains(part) && error.text()[error.bytes()].contains(place),
            "{text}: {error}"
        );
    }
    assert_says(scope()?.weak_form::<2>("(u + θ).x*test(θ)"), "a vector of 2");
    assert_says(scope()?.weak_form::<3>("test(θ)"), "2 dimensions");
    assert_says(scope()?.define("x", "1"), "already has a meaning");
    assert_says(Formula::parse(&"1+".repeat(60_000)), "100000");
    Ok(())
}

#[test]
fn definitions_that_double_at_each_level_stay_small() -> Outcome {
    let mut scope = scope()?;
    scope.define("d0", "θ + x")?;
    for level in 1..=90 {
        scope.define(&format!("d{level}"), format!("d{0}*sin(d{0})", level - 1).as_str())?;
    }
    // Written out as a tree, this would have 2⁹⁰ leaves.
    let (mut problem, _) =
        unit_box::<2>(1, 1, scope.weak_form::<2>("dot(grad(d90), test(u)) + d90*test(θ)")?)?;
    assert_eq!(problem.assemble()?.0.len(), 12);
    for level in 91..1000 {
        scope.define(&format!("d{level}"), format!("d{0} + d{0}", level - 1).as_str())?;
    }
    assert_says(scope.weak_form::<2>("d999*test(θ)"), "nested more than");
    Ok(())
}

#[test]
fn random_text_is_an_error_that_prints_or_a_form() -> Outcome {
    let words = [
        "x",
        "u",
        "θ",
        "1",
        "0",
        ".",
        ".x",
        "e",
        "-",
        "+",
        "*",
        "/",
        "^",
        "(",
        ")",
        ")",
        "[",
        "]",
        ",",
        " ",
        "<",
        " and ",
        "'",
        "I",
        "n",
        "\u{a0}",
        "1e999",
        "sin(",
        "if(",
        "grad(",
        "dot(",
        "inv(",
        "dt(",
        "test(u)",
        "test(θ)",
        "*test(θ)",
    ];
    let (mut random, mut scope, mut forms) = (fastrand::Rng::with_seed(1), scope()?, 0);
    let rounds = std::env::var("OOMPH_FUZZ").map_or(Ok(1), |factor| factor.parse::<usize>())?;
    for round in 0..60_000 * rounds {
        let text: String = (0..random.usize(1..9)).map(|_| words[random.usize(..words.len())]).collect();
        match scope.terms::<2>(text.as_str()) {
            Ok(_) => forms += 1,
            Err(error) => assert!(error.to_string().contains('^'), "{round}: {text}"),
        }
    }
    assert!(forms > 300, "{forms}");
    Ok(())
}
