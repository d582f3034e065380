//! A problem file as text: its encoding, its tables, and the places of its mistakes.

pub(crate) mod decode;
pub(crate) mod item;
pub(crate) mod source;
