//! Wraps the system calls of a kernel framebuffer (`/dev/fbN`), which is only ever opened for
//! reading.

use std::fs::{self, File};
use std::io::Read;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use framebuffer::{FixScreeninfo, Framebuffer, VarScreeninfo};
use memmap2::{Mmap, MmapOptions};
use paneld_core::picture::luma;
use paneld_core::user_text::quoted;

use super::{describe_open_error, list_directory};

/// The ioctl that reads a framebuffer's colour map (palette).
const FBIOGETCMAP: u32 = 0x4604;
/// The remedy to suggest when a framebuffer device does not exist.
const IF_MISSING: &str = "load its driver, or leave `source` out to use the built-in framebuffer \
                          (a Pi with no monitor has no /dev/fb0)";

/// The page size that a framebuffer's memory must be aligned to for its mapping to be used.
/// Unaligned memory is read through the device file instead.
const PAGE_BYTES: usize = 4096;

/// The kernel's `struct fb_cmap`, which points to the arrays that receive a palette.
#[repr(C)]
struct ColourMap {
    /// The index of the first palette entry to read.
    start: u32,
    /// The number of entries in each of the arrays.
    length: u32,
    red: *mut u16,
    green: *mut u16,
    blue: *mut u16,
    /// The array of transparency values, or null if they are not wanted.
    transparency: *mut u16,
}

/// Returns the path in `/dev` of the framebuffer whose driver id or device name (such as `fb0`) is
/// `id`, ignoring case. The error is a message that lists the ids that exist.
pub fn find(id: &str) -> Result<PathBuf, String> {
    let mut ids = Vec::new();
    for (name, directory) in list_directory("/sys/class/graphics") {
        let Ok(device_id) = fs::read_to_string(directory.join("name")) else { continue };
        if device_id.trim().eq_ignore_ascii_case(id) || name.eq_ignore_ascii_case(id) {
            return Ok(Path::new("/dev").join(name));
        }
        ids.push(quoted(device_id.trim()));
    }
    let remedy = if ids.is_empty() {
        IF_MISSING.into()
    } else {
        format!("load its driver, or choose one of {}", ids.join(", "))
    };
    Err(format!("no framebuffer has the id {}; {remedy}", quoted(id)))
}

/// Returns true if the kernel's text console (fbcon) is drawn on the framebuffers.
pub fn has_console() -> bool {
    // `vtcon0` is the system's console driver, and the framebuffer console comes next.
    let mut bound = [0];
    let read =
        File::open("/sys/class/vtconsole/vtcon1/bind").and_then(|mut file| file.read(&mut bound));
    read.is_ok() && bound == *b"1"
}

/// A kernel framebuffer device that is open for reading.
pub struct Device {
    path: PathBuf,
    file: File,
    /// The mapping of the framebuffer's memory, or `None` if it is not mapped yet or cannot be
    /// mapped.
    map: Option<Mmap>,
    /// The physical address and length in bytes of the memory at the last attempt to map it, even
    /// if that failed. `None` before the first attempt.
    mapped_region: Option<(usize, u32)>,
}

impl Device {
    /// Opens the framebuffer at `path` for reading. The error is a message for the user.
    pub fn open(path: &Path) -> Result<Self, String> {
        let file =
            File::open(path).map_err(|error| describe_open_error(path, &error, IF_MISSING))?;
        Ok(Self { path: path.into(), file, map: None, mapped_region: None })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Queries the current video mode and panning offset (`FBIOGET_VSCREENINFO`).
    pub fn mode(&self) -> Result<VarScreeninfo, String> {
        Framebuffer::get_var_screeninfo(&self.file).map_err(|_| self.gone_message())
    }

    /// Queries the address, length and layout of the framebuffer's memory (`FBIOGET_FSCREENINFO`).
    pub fn fixed_info(&self) -> Result<FixScreeninfo, String> {
        Framebuffer::get_fix_screeninfo(&self.file).map_err(|_| self.gone_message())
    }

    /// Returns the error message for a failed ioctl: the device has gone or is not a framebuffer.
    fn gone_message(&self) -> String {
        let path = self.path.display();
        format!("{path} has gone or is not a framebuffer; /proc/fb lists those that there are")
    }

    /// Reads the palette and returns the grey shade of each entry, from 0 (black) to 255 (white).
    /// Returns `None` if the driver refuses the request.
    pub fn palette(&self) -> Option<[u8; 256]> {
        let mut colours = [[0u16; 256]; 3];
        let [red, green, blue] = colours.each_mut().map(|colour| colour.as_mut_ptr());
        let transparency = std::ptr::null_mut();
        let mut map = ColourMap { start: 0, length: 256, red, green, blue, transparency };
        // SAFETY: `map` has the kernel's layout, and its three arrays have the length that it
        // states and outlive the call.
        let result = unsafe { libc::ioctl(self.file.as_raw_fd(), FBIOGETCMAP as _, &raw mut map) };
        let shade = |i: usize| luma([0, 1, 2].map(|colour| (colours[colour][i] >> 8) as u8));
        (result == 0).then(|| std::array::from_fn(shade))
    }

    /// Returns the framebuffer's memory, mapping it again if `fix` shows that it has moved or
    /// changed size. If it cannot be mapped, `Err` holds the file to read it from instead.
    pub fn memory(&mut self, fix: &FixScreeninfo) -> Result<&[u8], &File> {
        let region = Some((fix.smem_start, fix.smem_len));
        if self.mapped_region != region {
            self.mapped_region = region;
            // SAFETY: a device cannot be truncated under its mapping. Other processes do write it
            // while it is read, but every value is a valid pixel and none is used as an unchecked
            // index, so the worst result is a torn frame, which the next poll corrects.
            let map = unsafe { MmapOptions::new().len(fix.smem_len as usize).map(&self.file) };
            // Memory that is not page-aligned would start at an offset in the mapping.
            let is_aligned = fix.smem_start.is_multiple_of(PAGE_BYTES);
            self.map = if is_aligned { map.ok() } else { None };
        }
        self.map.as_deref().ok_or(&self.file)
    }
}
