//! The tests of the demos and of the workspace as a whole, in one binary to keep builds quick.

mod architecture;
mod fixtures;
mod flags;
mod manual;
mod output;
mod programs;
mod reference;
mod stored;
