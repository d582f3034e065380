//! A user's closure or solver, which a transaction can put back although it cannot copy it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

/// Clones refer to the same object. A panic inside it does not stop it from being used again.
pub(crate) struct Shared<T>(Arc<Mutex<T>>);

impl<T> Shared<T> {
    pub fn new(object: T) -> Self {
        Shared(Arc::new(Mutex::new(object)))
    }

    pub fn get(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The object, unless it is in use further up the stack.
    pub fn get_if_idle(&self) -> Option<MutexGuard<'_, T>> {
        match self.0.try_lock() {
            Ok(guard) => Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Shared(self.0.clone())
    }
}
