//! Turns picture files, and streams of them, into greyscale pictures.
//!
//! `split` finds each picture in a stream, `decode` decodes it with help from `jpeg` and `svg`, and
//! `flatten` removes its transparency.

pub mod decode;
pub mod flatten;
pub mod jpeg;
pub mod split;
pub mod svg;
