//! Files that earlier releases wrote.

use std::path::Path;

use oomph_fixtures::*;

use crate::fixtures::*;

#[test]
fn a_file_of_version_1_goes_on_as_the_run_that_wrote_it() -> Outcome {
    let line = "heat --mesh sector --wobble 0.2 --order 1 --refine-near 0.7,0.2,0.3,1 --source=-1 --tolerance 1e-2 --steps 6";
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/all/version-1.restart");
    let rest = command(&format!("{line} --restart {}", file.display()))?;
    assert_eq!(rest.len(), 3);
    // These are of release 0.2's fourth step. The file has its size and all its history; later sizes are chosen anew.
    for (key, expected) in
        [("time", 0.006124371046964391), ("unknowns", 2.0), ("integral_u", 0.0022459475829275724)]
    {
        assert_near(number(&rest[0], key) / expected, 1.0, 1e-10);
    }
    Ok(())
}
