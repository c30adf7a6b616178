//! What paneld works out for each frame and each edge. It is a crate of its own so that it can be
//! built for speed, and the rest of the daemon for size.
//!
//! Like the `paneld` crate, which exports all of it, this API is internal and may change.

pub mod brightness;
pub mod clock;
pub mod cog;
mod fault;
pub mod module;
pub mod picture;
pub mod sequence;
pub mod words;

pub use fault::{Fault, lock};
