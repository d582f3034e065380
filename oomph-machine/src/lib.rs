//! What the other crates ask of the machine. It may change in any release.
//!
//! ```
//! use oomph_machine::threads;
//!
//! let squares = threads::tabulate(1000, 100, |k| k * k);
//! let sums = threads::map(squares.chunks(500), |half| half.iter().sum::<usize>());
//! assert_eq!(sums[0] + sums[1], 999 * 1000 * 1999 / 6);
//! ```
//!
//! - [`threads`] runs loops on all cores.
//! - [`hints`] asks for memory before it is used.

pub mod hints;
pub mod threads;
