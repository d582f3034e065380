//! The values and gradients of formulas.

use oomph_fixtures::*;
use oomph_form::Expression;

#[test]
fn operators_and_functions_mean_what_they_do_in_mathematics() -> Outcome {
    let cases = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("1e-12*x", 3e-12),
        ("8/4/2-1-1", -1.0),
        ("2*-y**2+t", -1.0),
        ("−x + cos(PI)", -4.0),
        ("max(x, y, 5) + min(x, y)", 7.0),
        ("if(x > 2 and not y >= 3, 1, 2)", 1.0),
        ("if(x < 3 or y != 2, 1, 2) + if(x <= 3, 10, 20) + if(y == 2, 100, 200)", 112.0),
        ("det([[x, 1], [y, 4]])", 10.0),
        ("([[1, 2], [3, 4]]*[x, y]).y", 17.0),
        ("transpose([[1, x], [y, 4]])[0, 1]", 2.0),
        ("tr(inv([[x, 1, 0], [y, 1, 0], [0, 5, 2]]))", 4.5),
        ("dot(outer([x, y], [1, t]), sym([[0, 2], [0, 0]]))", 23.0),
        ("cross([x, 0, 0], [0, y, 0]).z + norm([x, 4])", 11.0),
        ("div([x^2, x*y, z]) + curl([-y, x, 0]).z", 12.0),
        ("grad([x*y, y, 0])[0, 1] + dt(t^2) + dtt(t^3)", 59.0),
    ];
    for (text, value) in cases {
        let found = text.parse::<Expression>()?.at(&[3.0, 2.0], 7.0);
        assert!((found - value).abs() <= 1e-15 * f64::abs(value), "{text} is {found}");
    }
    Ok(())
}

#[test]
fn every_gradient_agrees_with_differences() -> Outcome {
    let single = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp ln log log2 log10 sqrt cbrt abs sign floor ceil";
    let single = single.split(' ').map(|name| format!("{name}(x*y/3 + {})", u8::from(name == "acosh")));
    for text in
        single.chain(["pow", "atan2", "hypot", "min", "max"].map(|name| format!("{name}(x, y - x*x)")))
    {
        let formula: Expression = text.parse()?;
        let difference = (formula.at(&[0.4 + 1e-6, 0.9], 0.0) - formula.at(&[0.4 - 1e-6, 0.9], 0.0)) / 2e-6;
        assert!((formula.with_gradient(&[0.4, 0.9], 0.0).1[0] - difference).abs() < 1e-8, "{text}");
    }
    Ok(())
}

/// A random formula, and its value at x = 0.3 and y = -1.7 by plain arithmetic.
fn random_formula(random: &mut fastrand::Rng, depth: usize) -> (String, f64) {
    if depth == 0 {
        let (text, value) =
            [("x", 0.3), ("y", -1.7), ("0", 0.0), ("1", 1.0), ("2.5", 2.5)][random.usize(..5)];
        return (text.into(), value);
    }
    let mut operand = || {
        let depth = random.usize(..depth);
        random_formula(random, depth)
    };
    let ((a, x), (b, y)) = (operand(), operand());
    match random.usize(..8) {
        0 => (format!("({a} + {b})"), x + y),
        1 => (format!("({a} - {b})"), x - y),
        2 => (format!("({a}*{b})"), x * y),
        3 => (format!("({a}/(1 + {b}^2))"), x / (1.0 + y * y)),
        4 => (format!("(-{a})"), -x),
        5 => (format!("sin({a})"), x.sin()),
        6 => (format!("if(x > 1, {a}, {b})"), y),
        _ => (format!("({a}*{a} - {b}*{a})"), x * x - y * x),
    }
}

#[test]
fn folding_and_sharing_change_no_value() -> Outcome {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..3000 {
        let (text, value) = random_formula(&mut random, 6);
        let found = text.parse::<Expression>()?.at(&[0.3, -1.7], 0.0);
        assert!((found - value).abs() <= 1e-12 * (1.0 + value.abs()), "{text} is {found}, not {value}");
    }
    Ok(())
}
