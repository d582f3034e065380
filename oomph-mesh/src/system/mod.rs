//! What the operating system has to say: how much memory is left, and how a file is replaced.

pub(crate) mod capacity;
pub(crate) mod file;
pub(crate) mod memory;
