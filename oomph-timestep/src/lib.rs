//! Time-stepping schemes, and the control of the step's size.
//!
//! A [`TimeStepper`] writes each time derivative as a weighted sum of a value and its history.
//! Equations see only the derivatives, so any scheme goes with any equations.
//!
//! ```
//! use oomph_data::Clock;
//! use oomph_timestep::{Bdf, TimeStepper};
//!
//! let weights = Bdf::new(2)?.weights(&Clock::new(1.0, vec![0.5; 3]));
//! assert_eq!(weights.derivative(1), [3.0, -4.0, 1.0]);
//! # Ok::<(), oomph_timestep::StepError>(())
//! ```
//!
//! - Schemes: [`Steady`], [`Bdf`], [`Newmark`] and [`GeneralisedAlpha`].
//! - Adaptive steps: [`StepControl`], from a scheme's [`ErrorEstimate`].

mod alpha;
mod bdf;
mod control;
mod error;
mod newmark;
mod stepper;

pub use alpha::GeneralisedAlpha;
pub use bdf::Bdf;
pub use control::StepControl;
pub use error::StepError;
pub use newmark::Newmark;
pub use stepper::{ErrorEstimate, Steady, TimeStepper};
