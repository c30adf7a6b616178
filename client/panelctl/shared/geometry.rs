//! Converts between the size types of the client library and of the core.

use paneld_core::picture::Size;

/// The client library's size, as the picture code takes it.
pub fn to_core_size(size: embedded_graphics_core::geometry::Size) -> Size {
    Size::new(size.width as usize, size.height as usize)
}

pub fn to_client_size(size: Size) -> embedded_graphics_core::geometry::Size {
    embedded_graphics_core::geometry::Size::new(size.width as u32, size.height as u32)
}
