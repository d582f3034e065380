//! The manual's links. Its examples are run as doctests, and by the tests of `oomph`.

use std::path::{Path, PathBuf};

use oomph_fixtures::*;

fn pages(path: PathBuf) -> Outcome<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(Vec::from_iter(path.extension().is_some_and(|own| own == "md").then_some(path)));
    }
    let each = std::fs::read_dir(path)?.map(|entry| pages(entry?.path()));
    Ok(each.collect::<Outcome<Vec<_>>>()?.concat())
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
    words.chars().filter(|&c| c.is_alphanumeric() || c == '-').collect()
}

#[test]
fn every_link_leads_to_a_file_and_its_heading() -> Outcome {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for page in [pages(root.join("docs"))?, vec![root.join("README.md")]].concat() {
        let text = std::fs::read_to_string(&page)?;
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let target =
                std::fs::read_to_string(target).map_err(|cause| format!("{page:?}: {link}: {cause}"))?;
            let mut headings = target.lines().filter(|line| line.starts_with('#'));
            assert!(heading.is_empty() || headings.any(|own| anchor(own) == heading), "{page:?}: {link}");
        }
    }
    Ok(())
}
