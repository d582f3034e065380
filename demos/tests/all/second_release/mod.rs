//! Programs written against the second release, by its documentation alone.
//!
//! Each is also the `main.rs` of a package that depends on single crates. They must go on compiling
//! and passing as they are: a change that needs one edited breaks users' programs too.

mod own_solver;
mod turing;

#[test]
fn they_still_compile_and_pass() -> Result<(), Box<dyn std::error::Error>> {
    own_solver::main()?;
    turing::main()
}
