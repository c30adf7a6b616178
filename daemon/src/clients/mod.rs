//! What clients may put on a small panel, and within which limits. It knows nothing of D-Bus.

pub mod layers;
pub mod limits;
pub mod notices;
mod pixels;

pub use pixels::receive_picture;

/// Why a client's request is not carried out, with the message for it.
#[derive(Debug)]
pub enum Refusal {
    Invalid(String),
    OverLimit(String),
    Gone(String),
}

pub type Result<T> = std::result::Result<T, Refusal>;
