//! Programs written against the first release, by its documentation alone.
//!
//! Each is also the `main.rs` of a package that depends on single crates. They must go on compiling
//! and passing as they are: a change that needs one edited breaks users' programs too.

mod elastic_wall;
mod fish;
mod reaction_diffusion;
mod shapes;

#[test]
fn they_still_compile_and_pass() -> Result<(), Box<dyn std::error::Error>> {
    shapes::main()?;
    fish::main()?;
    reaction_diffusion::main()?;
    elastic_wall::main()
}
