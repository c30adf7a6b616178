//! Reads frames from a kernel framebuffer. Its video mode and panning offset are queried at every
//! poll, so both may change.

use std::path::Path;
use std::time::Duration;

use framebuffer::{Bitfield, FixScreeninfo, VarScreeninfo};
use paneld_core::clock::Moment;
use paneld_core::picture::{BLACK, Channel, Converter, Format, Layout, Size, WHITE};

use super::file::ReadBuffer;
use crate::fbdev::{self, Device};

/// The framebuffer type `FB_TYPE_PACKED_PIXELS`, in which each pixel's bits are stored together.
const PACKED_PIXELS: u32 = 0;
/// The visual `FB_VISUAL_MONO01`: monochrome, where a set bit is black.
const MONO_1_IS_BLACK: u32 = 0;
/// The visual `FB_VISUAL_PSEUDOCOLOR`: each pixel is an index into a palette.
const PSEUDO_COLOUR: u32 = 3;
/// The visual `FB_VISUAL_STATIC_PSEUDOCOLOR`: each pixel is an index into a read-only palette.
const STATIC_PSEUDO_COLOUR: u32 = 5;

/// The time for which the check whether the kernel's console is on the framebuffer is cached.
const CONSOLE_CACHE_TIME: Duration = Duration::from_secs(1);
/// The time for which a framebuffer's fixed screen information is cached, if its mode stays the
/// same.
const FIXED_INFO_CACHE_TIME: Duration = Duration::from_secs(1);

/// A framebuffer's fixed screen information, cached between polls.
struct CachedFixedInfo {
    /// The address, length and layout of the framebuffer's memory.
    info: FixScreeninfo,
    /// The video mode in which `info` was read: the visible and virtual width and height, the bits
    /// per pixel and the `grayscale` field.
    mode: [u32; 6],
    /// The time from which `info` has to be read again.
    expires_at: Moment,
}

/// A source that mirrors a kernel framebuffer device (`/dev/fbN`).
pub struct Fbdev {
    /// The open framebuffer device.
    device: Device,
    /// The buffer that pixels are copied into when they cannot be read in place.
    buffer: ReadBuffer,
    /// The time from which a changed frame triggers a new check whether the kernel's console is on
    /// the framebuffer.
    console_known_until: Moment,
    /// The cached description of the framebuffer's memory, or `None` if it has not been read.
    fixed: Option<CachedFixedInfo>,
}

impl Fbdev {
    /// Opens the framebuffer device at `path` for reading. The error is a message for the user.
    pub fn open(path: &Path) -> Result<Self, String> {
        Ok(Self {
            device: Device::open(path)?,
            buffer: ReadBuffer::default(),
            console_known_until: Moment::ZERO,
            fixed: None,
        })
    }

    /// Reads the current frame into `converter`, and returns true if it differs from the previous
    /// one. The error is a message for the user.
    pub fn poll(&mut self, converter: &mut Converter, now: Moment) -> Result<bool, String> {
        let var = self.device.mode()?;
        // The fixed information follows from the mode. It is cached because querying it would be a
        // tenth of the cost of an idle poll.
        let mode = [
            var.xres,
            var.yres,
            var.xres_virtual,
            var.yres_virtual,
            var.bits_per_pixel,
            var.grayscale,
        ];
        let fixed = match self.fixed.take() {
            Some(cached) if cached.mode == mode && now < cached.expires_at => cached,
            _ => CachedFixedInfo {
                info: self.device.fixed_info()?,
                mode,
                expires_at: now + FIXED_INFO_CACHE_TIME,
            },
        };
        let fix = &self.fixed.insert(fixed).info;
        let layout = fbdev_layout(&var, fix, || self.device.palette())
            .map_err(|why| format!("{}: {why}", self.device.path().display()))?;
        let changed = match self.device.memory(fix) {
            // The vfb driver uses ordinary memory, which is read in place. A real display's memory
            // is write-combined and not cached, so it is copied in bulk first.
            Ok(mut mapped) if fix.id.starts_with(b"Virtual FB") => {
                converter.update(&layout, &mut mapped)
            }
            Ok(mapped) => converter.update(&layout, &mut self.buffer.uncached_reader(mapped)),
            Err(file) => {
                converter.update(&layout, &mut self.buffer.file_reader(file, layout.byte_len()))
            }
        }?;
        if changed && now >= self.console_known_until {
            self.console_known_until = now + CONSOLE_CACHE_TIME;
            converter.set_console(fbdev::has_console());
        }
        Ok(changed)
    }
}

/// Returns the layout of the visible frame in a framebuffer's memory, given the kernel's variable
/// and fixed screen information. The error explains why the mode cannot be read.
///
/// `palette` is called only for an 8-bit palette mode, and returns the shade of each entry. If it
/// returns `None`, the pixels are treated as grey.
pub fn fbdev_layout(
    var: &VarScreeninfo,
    fix: &FixScreeninfo,
    palette: impl FnOnce() -> Option<[u8; 256]>,
) -> Result<Layout, String> {
    // A `grayscale` above 1 is a FOURCC code.
    if fix.fb_type != PACKED_PIXELS || var.grayscale > 1 {
        return Err("its pixels are planar or YUV; choose an RGB mode with fbset".into());
    }
    let channel = |field: &Bitfield| Channel::new(field.offset, field.length);
    let format = match var.bits_per_pixel {
        // The kernel's console draws the leftmost pixel in the lowest bit of a little-endian word.
        1 => Format::Mono {
            msb_first: cfg!(target_endian = "big"),
            shades: if fix.visual == MONO_1_IS_BLACK { [WHITE, BLACK] } else { [BLACK, WHITE] },
        },
        8 if var.grayscale == 1 => Format::Gray,
        8 if matches!(fix.visual, PSEUDO_COLOUR | STATIC_PSEUDO_COLOUR) => {
            palette().map_or(Format::Gray, Format::Palette)
        }
        bits => {
            let channels = [&var.red, &var.green, &var.blue].map(channel);
            Format::packed(bits, cfg!(target_endian = "big"), channels)?
        }
    };
    let stride = match fix.line_length {
        0 => (var.xres_virtual as usize).saturating_mul(format.bits_per_pixel()).div_ceil(8),
        length => length as usize,
    };
    let size = Size::new(var.xres as usize, var.yres as usize);
    let virtual_height = var.yres_virtual.max(var.yres) as usize;
    let unpanned = Layout::new(size, format, 0, stride)?;
    let layout = unpanned.panned(var.xoffset as usize, var.yoffset as usize, virtual_height)?;
    if layout.byte_len() > fix.smem_len as usize {
        return Err(format!("its mode of {size} needs more memory than it has; choose a smaller"));
    }
    Ok(layout)
}
