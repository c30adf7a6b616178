//! Defines a framebuffer's video mode, with the same memory layout as the kernel's struct.

use bytemuck::{Pod, Zeroable};
use paneld_core::picture::{Channel, Format, Layout, Size};

/// The position of one colour channel within a pixel. This is the kernel's `struct fb_bitfield`.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
struct Bitfield {
    /// The position of the channel's lowest bit, counted from the pixel's least significant bit.
    offset: u32,
    /// The number of bits in the channel.
    length: u32,
    /// A flag that is non-zero if the channel's bits are in reverse order.
    msb_right: u32,
}

/// A framebuffer's video mode. This is the kernel's `struct fb_var_screeninfo`, which has the same
/// layout on every ABI.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Mode {
    /// The visible width in pixels (`xres`).
    pub width: u32,
    /// The visible height in pixels (`yres`).
    pub height: u32,
    /// The width in pixels of the whole area in memory, within which the visible area can pan.
    pub virtual_width: u32,
    /// The height in pixels of the whole area in memory, within which the visible area can pan.
    pub virtual_height: u32,
    /// The column of the virtual area at which the visible area starts (`xoffset`).
    pub pan_x: u32,
    /// The row of the virtual area at which the visible area starts (`yoffset`).
    pub pan_y: u32,
    /// The number of bits per pixel.
    pub depth: u32,
    /// A flag that is non-zero for a greyscale format. The emulation always resets it to 0.
    grayscale: u32,
    /// The positions of the red, green and blue channels within a pixel.
    colours: [Bitfield; 3],
    /// The position of the alpha channel. The emulation has none, and always resets this to zeros.
    alpha: Bitfield,
    /// A flag that is non-zero for a non-standard pixel format. The emulation resets it to 0.
    non_standard: u32,
    /// The `FB_ACTIVATE_*` flags, which select whether a mode is applied or only tested.
    pub activate: u32,
    /// The remaining fields, such as the size in millimetres and the timing. They keep the values
    /// that the program sets, and have no effect.
    other_fields: [u32; 18],
}

impl Mode {
    /// Returns a mode with the given visible size and bits per pixel. All other fields are 0 until
    /// `normalise` is called.
    pub fn new(width: u32, height: u32, depth: u32) -> Self {
        Self { width, height, depth, ..Self::default() }
    }

    /// Rounds this mode in place to a supported one: RGB with 16, 24 or 32 bits per pixel, and a
    /// virtual size no smaller than the visible size. Returns the layout of the visible rows,
    /// counted from the first of them. Returns `None` if the mode needs more than `memory_bytes`,
    /// or its size or pan offsets are invalid.
    pub fn normalise(&mut self, memory_bytes: u32) -> Option<Layout> {
        // Each channel is an offset and a length in bits, in the order red, green, blue.
        let (depth, channels) = match self.depth {
            ..=16 => (16, [(11, 5), (5, 6), (0, 5)]),
            17..=24 => (24, [(16, 8), (8, 8), (0, 8)]),
            _ => (32, [(16, 8), (8, 8), (0, 8)]),
        };
        self.depth = depth;
        self.grayscale = 0;
        self.alpha = Bitfield::default();
        self.non_standard = 0;
        self.colours = channels.map(|(offset, length)| Bitfield { offset, length, msb_right: 0 });
        self.virtual_width = self.virtual_width.max(self.width);
        self.virtual_height = self.virtual_height.max(self.height);

        let stride = self.virtual_width.checked_mul(depth / 8)?;
        let needed_bytes = stride.checked_mul(self.virtual_height)?;
        let max_pan_y = self.virtual_height - self.height;
        if needed_bytes > memory_bytes || self.pan_y > max_pan_y {
            return None;
        }
        let channels = channels.map(|(offset, length)| Channel::new(offset, length));
        let format = Format::packed(depth, false, channels).ok()?;
        let size = Size::new(self.width as usize, self.height as usize);
        let layout = Layout::new(size, format, 0, stride as usize).ok()?;
        layout.panned(self.pan_x as usize, 0, size.height).ok()
    }
}
