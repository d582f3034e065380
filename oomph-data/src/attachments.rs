//! What other crates keep with the values, so that it is copied and rolled back together with them.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Names an attachment. No two are the same, in any store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(u64);

impl Key {
    /// A new name.
    pub fn unique() -> Self {
        static KEYS: AtomicU64 = AtomicU64::new(0);
        Key(KEYS.fetch_add(1, Ordering::Relaxed))
    }
}

/// Shared objects that describe a store's nodes, such as the elements that they make up.
#[derive(Clone, Debug, Default)]
pub struct Attachments(BTreeMap<Key, Arc<dyn Any + Send + Sync>>);

impl Attachments {
    /// Adds or replaces one.
    pub fn set(&mut self, key: Key, object: Arc<dyn Any + Send + Sync>) {
        self.0.insert(key, object);
    }

    /// The one with this name, if the store has it and it is a `T`.
    pub fn get<T: Any>(&self, key: Key) -> Option<&T> {
        self.0.get(&key)?.downcast_ref()
    }
}
