//! Files that earlier releases wrote.

use std::path::Path;

use oomph_fixtures::*;

use crate::fixtures::*;

#[test]
fn a_file_of_version_1_goes_on_as_the_run_that_wrote_it() -> Outcome {
    let line = "heat --mesh sector --wobble 0.2 --order 1 --refine-near 0.7,0.2,0.3,1 --source=-1 --tolerance 1e-2 --steps 6";
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/all/version-1.restart");
    let (whole, rest) = (command(line)?, command(&format!("{line} --restart {}", file.display()))?);
    assert_eq!(rest.len(), 3);
    for (whole, rest) in whole[3..].iter().zip(&rest) {
        for key in ["time", "unknowns", "integral_u"] {
            assert_near(number(rest, key) / number(whole, key), 1.0, 1e-10);
        }
    }
    Ok(())
}
