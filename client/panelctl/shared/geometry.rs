//! Converts between the size types of the client library and of the core.

use paneld_core::picture::Size;

/// Converts the client library's size type (`u32` sides) to `paneld_core`'s (`usize` sides).
pub fn to_core_size(size: embedded_graphics_core::geometry::Size) -> Size {
    Size::new(size.width as usize, size.height as usize)
}

/// Converts `paneld_core`'s size type (`usize` sides) to the client library's (`u32` sides).
pub fn to_client_size(size: Size) -> embedded_graphics_core::geometry::Size {
    embedded_graphics_core::geometry::Size::new(size.width as u32, size.height as u32)
}
