//! Checks the declarations of `src/ffi.rs` against the installed hypre, and links to it.

use std::env;
use std::process::Command;

fn main() -> Result<(), String> {
    ["HYPRE_DIR", "MPICC"].iter().for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    println!("cargo::rerun-if-changed=src/ffi.c");
    if env::var_os("CARGO_FEATURE_MPI").is_none() {
        return Ok(());
    }
    let prefix = env::var("HYPRE_DIR")
        .inspect(|prefix| println!("cargo::rustc-link-search={prefix}/lib"))
        .unwrap_or("/usr".into());
    let compiler = env::var("MPICC").unwrap_or("mpicc".into());
    let includes = ["include", "include/hypre"].map(|folder| format!("-I{prefix}/{folder}"));
    let status = Command::new(&compiler).args(includes).args(["-fsyntax-only", "src/ffi.c"]).status();
    if !status
        .map_err(|cause| format!("cannot run {compiler}: {cause}; install MPI, or set MPICC"))?
        .success()
    {
        return Err("no hypre for MPI, with 32-bit indices and doubles; install one, or set HYPRE_DIR".into());
    }
    println!("cargo::rustc-link-lib=HYPRE");
    Ok(())
}
