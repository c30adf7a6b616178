//! What clients may put on a small panel, and within which limits. It knows nothing of D-Bus.

pub mod layers;
pub mod limits;
pub mod notices;
mod pixels;
pub mod stack;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use paneld_linux::clock;
pub use pixels::receive_picture;

/// Why a client's request is not carried out, with the message for it.
#[derive(Debug)]
pub enum Refusal {
    Invalid(String),
    OverLimit(String),
    Gone(String),
    /// The notice that was to be updated has been replaced or cleared.
    Replaced,
}

pub type Result<T> = std::result::Result<T, Refusal>;

/// For a layer or a notice. They start at the time, so that one from before a restart never names
/// another.
fn new_id() -> u64 {
    static NEXT: LazyLock<AtomicU64> =
        LazyLock::new(|| AtomicU64::new(clock::now().since_origin().as_micros() as u64));
    NEXT.fetch_add(1, Ordering::Relaxed)
}
