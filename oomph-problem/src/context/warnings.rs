//! Warnings that a problem gives once, however many solves or steps bring them up.

use std::cell::RefCell;

use rustc_hash::FxHashSet;

#[derive(Default)]
pub(crate) struct Warnings(RefCell<FxHashSet<String>>);

impl Warnings {
    /// Logs a message, unless there has been one on this `subject`.
    pub fn once(&self, subject: impl Into<String>, message: impl FnOnce() -> String) {
        if self.0.borrow_mut().insert(subject.into()) {
            log::warn!("{}", message());
        }
    }
}
