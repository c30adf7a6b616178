//! The layers and notices that clients can put on a COG panel, and the limits on them. This module
//! is independent of D-Bus.

pub mod layers;
pub mod limits;
pub mod notices;
mod pixels;
pub mod stack;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use paneld_linux::clock;
pub use pixels::convert_client_picture;

/// The reason why a client's request is rejected. Each string is the error message for the client.
#[derive(Debug)]
pub enum Refusal {
    /// An argument is malformed or out of range.
    Invalid(String),
    /// The request exceeds a limit on size or number.
    OverLimit(String),
    /// The layer that the request refers to no longer exists.
    Gone(String),
    /// The notice that the request was to update has been replaced or cleared.
    Replaced,
}

/// The result of a client's request.
pub type Result<T> = std::result::Result<T, Refusal>;

/// Returns a unique id for a new layer or notice.
///
/// The ids count up from the clock's time in microseconds, so that an id from before a restart of
/// the daemon never refers to a different layer or notice after it.
fn new_id() -> u64 {
    static NEXT_ID: LazyLock<AtomicU64> =
        LazyLock::new(|| AtomicU64::new(clock::now().since_origin().as_micros() as u64));
    NEXT_ID.fetch_add(1, Ordering::Relaxed)
}
