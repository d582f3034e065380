//! Checks the declarations of `src/ffi.rs` against the installed hypre, and links to it.

use std::env;
use std::path::Path;
use std::process::{Command, Output};

/// Runs the MPI compiler on the C form of the declarations.
fn compile(prefix: &str, flags: &[&str]) -> Result<Output, String> {
    let compiler = env::var("MPICC").unwrap_or("mpicc".into());
    let includes = ["include", "include/hypre"].map(|folder| format!("-I{prefix}/{folder}"));
    let output = Command::new(&compiler).args(includes).args(flags).arg("src/ffi.c").output();
    output.map_err(|cause| format!("cannot run {compiler}: {cause}; install MPI, or set MPICC"))
}

fn link_hypre() -> Result<(), String> {
    let given = env::var("HYPRE_DIR").ok();
    let prefix = given.as_deref().unwrap_or("/usr");
    let check = compile(prefix, &["-fsyntax-only"])?;
    if !check.status.success() {
        return Err(format!(
            "no usable hypre under {prefix}. It must be built for MPI and not for a GPU, with 32-bit indices \
             and doubles; install one, or set HYPRE_DIR. The compiler said:\n{}",
            String::from_utf8_lossy(&check.stderr)
        ));
    }
    let macros = compile(prefix, &["-E", "-dM"])?;
    if String::from_utf8_lossy(&macros.stdout).contains("#define OOMPH_HYPRE_INITIALIZE") {
        println!("cargo::rustc-cfg=hypre_initialize");
    }
    if given.is_some() {
        for folder in ["lib", "lib64"].map(|folder| Path::new(prefix).join(folder)) {
            if folder.is_dir() {
                println!("cargo::rustc-link-search={}", folder.display());
            }
        }
    }
    println!("cargo::rustc-link-lib=HYPRE");
    Ok(())
}

fn main() {
    ["HYPRE_DIR", "MPICC"].iter().for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    println!("cargo::rerun-if-changed=src/ffi.c");
    println!("cargo::rustc-check-cfg=cfg(hypre_initialize)");
    if env::var_os("CARGO_FEATURE_MPI").is_some()
        && let Err(message) = link_hypre()
    {
        eprintln!("{message}");
        std::process::exit(1);
    }
}
