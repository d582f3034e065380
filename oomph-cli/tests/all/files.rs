//! What the commands read and write.

use oomph_fixtures::*;
use serde_json::Value;

use crate::folder::{Folder, WALL, last};

#[test]
fn a_file_means_the_same_however_it_is_typed_and_saved() -> Outcome {
    let folder = Folder::new("encodings")?;
    let text = format!(
        "# Wärme{}",
        WALL.replace("hot = 1", "θ₁\u{a0}= −4").replace("\"hot\"", "\"−θ₁*cos(2*PI)**2\"")
    );
    let wide = |write: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(write).collect()
    };
    let latin = [&b"# W\xe4rme"[..], WALL.replace("hot = 1", "hot = 4.0").as_bytes()].concat();
    for bytes in [
        text.clone().into(),
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r").into(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        latin,
    ] {
        assert_near(last(&folder.run(bytes, "")?, "heat"), 3.0, 1e-12);
    }
    Ok(())
}

#[test]
fn names_stay_text_in_every_file() -> Outcome {
    let folder = Folder::new("names")?;
    folder.run([WALL, "'=1+2,\"a\"' = 5\n[output]\n'../<b>' = 'T'"].concat(), "--output out")?;
    assert!(
        folder.read("out/p.csv")?.starts_with("elements,unknowns,hot,heat,\"'=1+2,\"\"a\"\"\"\n8,35,1,0.7")
    );
    assert!(folder.read("out/p.vtu")?.contains("Name=\"../&#60;b&#62;\""));
    assert!(folder.read("out/p_b.svg")?.contains(">../&#60;b&#62;<"));
    Ok(())
}

#[test]
fn info_and_check_give_the_sizes() -> Outcome {
    let folder = Folder::new("info")?;
    let info: Value = serde_json::from_str(&folder.oomph("info layers.msh --json")?)?;
    assert!(
        info["cells"]["quadrilateral"] == 8
            && info["bounds"][1][0] == 2.0
            && info["groups"][5]["name"] == "bottom",
        "{info}"
    );
    assert_near(info["groups"][5]["measure"].as_f64().unwrap_or_default(), 2.0, 1e-14);
    // A right isosceles triangle has a mean ratio of √3 / 2.
    folder.write("one.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 3 0 0\n3 3 3 0\n$EndNodes\n$Elements\n1\n1 2 0 1 2 3\n$EndElements\n")?;
    assert!(folder.oomph("info one.msh")?.contains("least 0.866"));
    folder.write("p.toml", WALL)?;
    assert!(folder.oomph("check p.toml")?.contains("unknowns   35"));
    folder.write("p.toml", WALL.replace("near = 1", "near = 'log(x - 1)'"))?;
    assert_says(folder.oomph("check p.toml"), "NaN");
    Ok(())
}

#[test]
fn each_example_runs_and_leaves_a_picture_and_is_never_overwritten() -> Outcome {
    let folder = Folder::new("examples")?;
    let list = folder.oomph("new")?;
    let names: Vec<_> = list.lines().map_while(|line| line.split_whitespace().next()).collect();
    assert!(names.len() >= 3, "{list}");
    for name in names {
        folder.oomph(&format!("new {name}"))?;
        assert!(folder.oomph(&format!("run {name}.toml"))?.contains(".svg"));
        assert_says(folder.oomph(&format!("new {name}")), "exists already");
    }
    let rows = folder.read("output/cylinder.csv")?;
    let drag = rows.lines().nth(1).and_then(|row| row.split(',').nth(4)).ok_or("no drag")?;
    assert_near(drag.parse()?, 5.5795, 0.01);
    assert_says(folder.oomph("new braket"), "`bracket`");
    Ok(())
}

#[test]
fn completions_name_the_commands_and_their_flags() -> Outcome {
    let folder = Folder::new("completions")?;
    for shell in ["bash", "zsh", "fish"] {
        let script = folder.oomph(&format!("completions {shell}"))?;
        assert!(script.contains("check") && script.contains("restart"), "{shell}");
    }
    assert_says(folder.oomph("completions bosh"), "bash");
    Ok(())
}

#[test]
fn the_problems_of_the_manual_run() -> Outcome {
    let folder = Folder::new("manual")?;
    folder.oomph("new bracket")?;
    let blocks = |page: &str| -> Outcome<Vec<String>> {
        let text = std::fs::read_to_string(format!("{}/../{page}", env!("CARGO_MANIFEST_DIR")))?;
        Ok(text
            .split("```toml")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once("```")?.0.to_owned()))
            .collect())
    };
    let rows = folder.run(blocks("docs/tutorials/stress-picture.md")?.concat(), "")?;
    // The hole has a radius and a depth of 8 mm.
    assert!(rows.len() == 4 && last(&rows, "frequency") > 0.0);
    assert_near(last(&rows[..1], "support"), 2e6 * std::f64::consts::TAU * 64e-6, 0.1);
    for problem in [blocks("docs/reference/problem-files.md")?, blocks("README.md")?].concat() {
        assert!(last(&folder.run(problem, "")?, "unknowns") > 0.0);
    }
    folder.oomph("new cylinder")?;
    let cylinder = folder.read("cylinder.toml")?;
    let (steady, _) = cylinder.split_once("[[step]]").ok_or("no steps")?;
    // DOLFINx finds the onset at Re = 49.38 on a fine mesh. The example's is coarse, and good to 5%.
    assert_near(
        last(&folder.run(steady.to_owned() + &blocks("docs/guides/stability.md")?[0], "")?, "Re"),
        49.38,
        2.5,
    );
    Ok(())
}
