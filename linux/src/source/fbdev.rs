//! A kernel framebuffer. Its mode and page are asked for at every poll, so both may change.

use std::path::Path;
use std::time::Duration;

use framebuffer::{Bitfield, FixScreeninfo, VarScreeninfo};
use paneld_core::clock::Moment;
use paneld_core::picture::{BLACK, Channel, Converter, Format, Layout, Size, WHITE};

use super::file::ReadBuffer;
use crate::fbdev::{self, Device};

const PACKED_PIXELS: u32 = 0;
const MONO_1_IS_BLACK: u32 = 0;
const PSEUDO_COLOUR: u32 = 3;
const STATIC_PSEUDO_COLOUR: u32 = 5;

const CONSOLE_CACHE_TIME: Duration = Duration::from_secs(1);
const FIXED_INFO_CACHE_TIME: Duration = Duration::from_secs(1);

pub struct Fbdev {
    device: Device,
    buffer: ReadBuffer,
    /// Until when it is known whether the console is on it.
    console_known_until: Moment,
    /// The memory's description, the mode that it was read in, and until when it is trusted.
    fixed: Option<(FixScreeninfo, [u32; 6], Moment)>,
}

impl Fbdev {
    pub fn open(path: &Path) -> Result<Self, String> {
        Ok(Self {
            device: Device::open(path)?,
            buffer: ReadBuffer::default(),
            console_known_until: Moment::ZERO,
            fixed: None,
        })
    }

    pub fn poll(&mut self, converter: &mut Converter, now: Moment) -> Result<bool, String> {
        let var = self.device.mode()?;
        // It follows from the mode, and asking for it is a tenth of an idle poll.
        let mode = [
            var.xres,
            var.yres,
            var.xres_virtual,
            var.yres_virtual,
            var.bits_per_pixel,
            var.grayscale,
        ];
        let known = self.fixed.take().filter(|(_, of, until)| *of == mode && now < *until);
        let (fix, ..) = self.fixed.insert(match known {
            Some(known) => known,
            None => (self.device.fixed_info()?, mode, now + FIXED_INFO_CACHE_TIME),
        });
        let layout = fbdev_layout(&var, fix, || self.device.palette())
            .map_err(|why| format!("{}: {why}", self.device.path().display()))?;
        let changed = match self.device.memory(fix) {
            // That of vfb is ordinary memory. A display's is write-combined.
            Ok(mut mapped) if fix.id.starts_with(b"Virtual FB") => {
                converter.update(&layout, &mut mapped)
            }
            Ok(mapped) => converter.update(&layout, &mut self.buffer.uncached_reader(mapped)),
            Err(file) => converter.update(&layout, &mut self.buffer.file_reader(file, layout.extent())),
        }?;
        if changed && now >= self.console_known_until {
            self.console_known_until = now + CONSOLE_CACHE_TIME;
            converter.set_console(fbdev::has_console());
        }
        Ok(changed)
    }
}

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
        0 => (var.xres_virtual as usize).saturating_mul(format.bits()).div_ceil(8),
        length => length as usize,
    };
    let size = Size::new(var.xres as usize, var.yres as usize);
    let virtual_height = var.yres_virtual.max(var.yres) as usize;
    let layout = Layout::new(size, format, 0, stride)?.panned(
        var.xoffset as usize,
        var.yoffset as usize,
        virtual_height,
    )?;
    if layout.extent() > fix.smem_len as usize {
        return Err(format!("its mode of {size} needs more memory than it has; choose a smaller"));
    }
    Ok(layout)
}
