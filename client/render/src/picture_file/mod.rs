//! From picture files and streams of them to shades of grey.

pub mod decode;
pub mod flatten;
pub mod jpeg;
pub mod split;
pub mod svg;
