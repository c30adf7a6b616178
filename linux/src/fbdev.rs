//! The system calls of a kernel framebuffer, which is only ever opened for reading.

use std::fs::{self, File};
use std::io::Read;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use framebuffer::{FixScreeninfo, Framebuffer, VarScreeninfo};
use memmap2::{Mmap, MmapOptions};
use paneld_core::picture::luma;
use paneld_core::words::quoted;

use super::{list, open_problem};

const FBIOGETCMAP: u32 = 0x4604;
const IF_MISSING: &str = "load its driver, or leave `source` out to use the built-in framebuffer \
                          (a Pi with no monitor has no /dev/fb0)";

/// `struct fb_cmap`
#[repr(C)]
struct ColourMap {
    start: u32,
    length: u32,
    red: *mut u16,
    green: *mut u16,
    blue: *mut u16,
    transparency: *mut u16,
}

/// The device whose id or name is `id`.
pub fn find(id: &str) -> Result<PathBuf, String> {
    let mut ids = Vec::new();
    for (name, directory) in list("/sys/class/graphics") {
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

/// Whether the kernel's console is drawn on the framebuffers.
pub fn has_console() -> bool {
    // The first is the system's own driver, and the framebuffer's comes next.
    let mut bound = [0];
    let read =
        File::open("/sys/class/vtconsole/vtcon1/bind").and_then(|mut file| file.read(&mut bound));
    read.is_ok() && bound == *b"1"
}

pub struct Device {
    path: PathBuf,
    file: File,
    map: Option<Mmap>,
    /// The address and length of the memory when it was mapped, or found unmappable.
    mapped_region: Option<(usize, u32)>,
}

impl Device {
    pub fn open(path: &Path) -> Result<Self, String> {
        let file = File::open(path).map_err(|error| open_problem(path, &error, IF_MISSING))?;
        Ok(Self { path: path.into(), file, map: None, mapped_region: None })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn mode(&self) -> Result<VarScreeninfo, String> {
        Framebuffer::get_var_screeninfo(&self.file).map_err(|_| self.gone_message())
    }

    pub fn fixed_info(&self) -> Result<FixScreeninfo, String> {
        Framebuffer::get_fix_screeninfo(&self.file).map_err(|_| self.gone_message())
    }

    fn gone_message(&self) -> String {
        let path = self.path.display();
        format!("{path} has gone or is not a framebuffer; /proc/fb lists those that there are")
    }

    /// The shade of each entry of the palette.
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

    /// The mapped memory, or the file to read it from if the driver does not map it.
    pub fn memory(&mut self, fix: &FixScreeninfo) -> Result<&[u8], &File> {
        if self.mapped_region.replace((fix.smem_start, fix.smem_len))
            != Some((fix.smem_start, fix.smem_len))
        {
            // SAFETY: a device cannot be truncated under its mapping. Others do write it while it
            // is read, but every value is a valid pixel and none is used as an unchecked index,
            // so the worst result is a torn frame, which the next poll mends.
            let map = unsafe { MmapOptions::new().len(fix.smem_len as usize).map(&self.file) };
            // Memory that starts within a page would lie at an offset in the mapping.
            self.map = map.ok().filter(|_| fix.smem_start.is_multiple_of(4096));
        }
        self.map.as_deref().ok_or(&self.file)
    }
}
