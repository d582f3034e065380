//! Bad files.

use oomph_fixtures::*;

use crate::folder::{Folder, WALL};

/// The line and the text that a message underlines first.
fn underlined(message: &str) -> Option<(usize, String)> {
    let lines: Vec<_> = message.lines().collect();
    let pair = lines.windows(2).find(|pair| pair[1].trim_start_matches([' ', '|']).starts_with('^'))?;
    let text = pair[0].chars().zip(pair[1].chars()).filter(|own| own.1 == '^').map(|own| own.0).collect();
    Some((pair[0].split_whitespace().next()?.parse().ok()?, text))
}

#[test]
fn each_mistake_has_its_line_its_place_and_the_nearest_name() -> Outcome {
    let folder = Folder::new("mistakes")?;
    let cases = [
        ("file =", "order = 4\nfile =", 3, "4", "1, 2 or 3"),
        ("layers.msh", "layer.msh", 3, "\"layer.msh\"", "cannot read"),
        ("hot = 1", "hot = 1,5", 6, ",", "a decimal has a point"),
        ("hot = 1", "hot = 1\ntime = 2", 7, "time", "already has"),
        ("\"scalar\"", "\"scaler\"", 9, "\"scaler\"", "`scalar`"),
        ("\"scalar\"", "\"scalar\"\nc = {}", 10, "c", "has no equation"),
        ("near = 1", "neer = 1", 12, "neer", "`near`"),
        ("near = 1, ", "", 12, "{ far = 3 }", "the region `near`"),
        ("far = 3", "far = \"2*k\"", 12, "k", "k → k"),
        ("weak =", "week =", 15, "week", "`weak`"),
        (
            "\"k*dot(grad(T), grad(test(T)))\"",
            "\"\"\"\nk*dot(grad(T), \\\n   grad(test(T))) \\u002b hott*test(T)\"\"\"",
            17,
            "hott",
            "`hot`",
        ),
        ("k*dot", "T + k*dot", 15, "T", "no test function"),
        ("[[equation]]", "[[equation]]\non = 'middle'", 15, "'middle'", "add the `region`"),
        ("\"left\"", "[\"top\", \"lft\"]", 18, "\"lft\"", "`left`"),
        ("T = 0", "T = [0, 0]", 19, "[0, 0]", "is a scalar"),
        ("T = 0", "T = \"2*T\"", 19, "T", "not known before a solve"),
        ("T = 0", "T = \"1/x\"", 19, "\"1/x\"", "inf"),
        ("[report]", "[reports]", 25, "reports", "`report`"),
        ("reaction(T, 'right')", "T", 26, "T", "use `integral`"),
        ("reaction(T, 'right')", "at(T, [3, 0])", 26, "[3, 0]", "outside the mesh"),
        ("T, 'right'", "T, 'middle'", 26, "reaction(T, 'middle')", "no [[fix]]"),
        ("[report]", "[[step]]\ndo = 'time'\ndt = 1\nuntil = -1\n[report]", 28, "-1", "must end later"),
        ("[report]", "[[step]]\ndo = 'sensitivity'\nof = 'flax'\n[report]", 27, "'flax'", "report"),
    ];
    for (old, new, line, place, part) in cases {
        let message = message(folder.run(WALL.replacen(old, new, 1), ""));
        assert!(
            message.contains(part)
                && message.contains("p.toml:")
                && underlined(&message) == Some((line, place.into())),
            "{new}: {message}"
        );
        assert_eq!(message.matches("error:").count(), 1, "{message}");
    }
    assert_says(folder.run(WALL, "--set hott=1"), "did you mean `hot`");
    assert_says(folder.run(" ".repeat(2 << 20), ""), "at most");
    Ok(())
}

#[test]
fn all_mistakes_are_reported_together_before_anything_is_written() -> Outcome {
    let folder = Folder::new("together")?;
    let problem =
        WALL.replace("k*dot", "kk*dot").replace("\"left\"", "\"west\"").replace("reaction", "reacton");
    assert_eq!(message(folder.run(problem, "--output out")).matches("error:").count(), 3);
    assert!(!folder.0.join("out").exists());
    Ok(())
}

#[test]
fn a_file_that_is_changed_at_random_is_solved_or_refused() -> Outcome {
    let folder = Folder::new("fuzz")?;
    let whole = [WALL, "[output]\nq = 'grad(T)'\n[[step]]\ndo = 'time'\ndt = 1\nuntil = 1\nadapt = 1\nmax_level = 1\n[[picture]]\nshow = 'T'\narrows = 'q'\n"].concat();
    let values = [
        "0",
        "-1",
        "1e400",
        "nan",
        "true",
        "[]",
        "[[1]]",
        "{}",
        "{ x = 1 }",
        "''",
        "'all'",
        "'far'",
        "'vector'",
        "'é'",
        "'T'",
        "'1/0'",
        "\"\\u0000\"",
        "1979-05-27",
        "'n'",
        "[1, 'x']",
    ];
    let marks = ["\"", "\"\"\"", "'", "\\", "[", "]", "{", ".", "=", "é", "−", "\n", "#", "\u{feff}", ""];
    let (mut random, mut solved) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..400 * std::env::var("OOMPH_FUZZ").map_or(Ok(1), |factor| factor.parse::<usize>())? {
        let mut lines: Vec<_> = whole.lines().filter(|line| !line.is_empty()).map(str::to_owned).collect();
        for _ in 0..random.usize(1..3) {
            let (index, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
            let line = &lines[index];
            let cut = line.char_indices().nth(random.usize(..=line.len())).map_or(line.len(), |own| own.0);
            lines[index] = match random.usize(..5) {
                0 => [&line[..cut], marks[random.usize(..marks.len())], &line[cut..]].concat(),
                1 => lines[other].clone(),
                2 => String::new(),
                _ => format!(
                    "{}= {}",
                    line.split('=').next().unwrap_or_default(),
                    values[random.usize(..values.len())]
                ),
            };
        }
        match folder.run(lines.join("\n"), "--threads 1") {
            Ok(_) => solved += 1,
            Err(error) => assert!(error.to_string().contains("p.toml"), "{error}\n{}", lines.join("\n")),
        }
    }
    assert!(solved > 10, "{solved}");
    Ok(())
}
