//! What the demo programs share: flags, formulas and reports.
//!
//! This is not an interface to build on. The programs in `src/bin` show the library's calls.

pub mod adaptive;
pub mod conditions;
mod formula;
pub mod geometry;
pub mod lid;
pub mod scalar;
pub mod stepping;
pub mod swing;
pub mod turek_hron;

pub use formula::Formula;
pub use oomph_console::{Outcome, flags as run, main, report, warnings};

/// Parses a flag's value as a finite number.
pub fn finite(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|x: &f64| x.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}

/// Parses a flag's value as a finite number of zero or more.
pub fn not_negative(text: &str) -> Result<f64, String> {
    finite(text).and_then(|x| if x >= 0.0 { Ok(x) } else { Err(format!("`{text}` is negative")) })
}

/// Parses a flag's value as a finite number above zero.
pub fn positive(text: &str) -> Result<f64, String> {
    finite(text).and_then(|x| if x > 0.0 { Ok(x) } else { Err(format!("`{text}` is not above zero")) })
}

/// Compiles and runs the programs of the README and the manual as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/tutorials/first-problem.md")]
    struct FirstProblem;
    #[doc = include_str!("../../docs/guides/equations.md")]
    struct Equations;
    #[doc = include_str!("../../docs/guides/domains.md")]
    struct Domains;
    #[doc = include_str!("../../docs/guides/constraints.md")]
    struct Constraints;
    #[doc = include_str!("../../docs/guides/time.md")]
    struct Time;
    #[doc = include_str!("../../docs/guides/solids.md")]
    struct Solids;
    #[doc = include_str!("../../docs/guides/coupled.md")]
    struct Coupled;
    #[doc = include_str!("../../docs/guides/matrices.md")]
    struct Matrices;
    #[doc = include_str!("../../docs/reference/files.md")]
    struct Files;
    #[doc = include_str!("../../docs/tutorials/bifurcation-diagram.md")]
    struct BifurcationDiagram;
}
