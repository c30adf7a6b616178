//! Answers the calls that open or examine a file.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustix::fs::MemfdFlags;

use super::framebuffer::Framebuffer;
use crate::linux::intercept::{Abi, Answer, Call, Listener, Syscall};
use crate::linux::process;

const FB_MAJOR: u32 = 29;

/// What a path leads to, of the things that the program does not get as they are.
enum Thing {
    Framebuffer,
    /// A file of the framebuffer in sysfs.
    Attribute(String),
    /// A virtual console, which a program that draws would put into graphics mode.
    Console,
    /// The real display, which some programs prefer to a framebuffer.
    Card,
}

/// Without a `framebuffer`, the framebuffer is gone.
pub fn answer(listener: &Listener, call: &Call, framebuffer: Option<&mut Framebuffer>) -> Answer {
    use Syscall::*;
    let [first, second, third, _, fifth, _] = call.arguments;
    let is_framebuffer = |descriptor: u64| {
        framebuffer.as_ref().is_some_and(|framebuffer| framebuffer.is(call.pid, descriptor as i32))
    };
    let thing = match call.syscall {
        FStat | Ioctl => is_framebuffer(first).then_some(Thing::Framebuffer),
        Open | Creat | Stat | Access => {
            path(call, first).and_then(|path| thing(call, libc::AT_FDCWD, &path))
        }
        OpenAt | OpenAt2 | StatAt | StatX | AccessAt => match path(call, second) {
            Some(path) if !path.as_os_str().is_empty() => thing(call, first as i32, &path),
            _ => (matches!(call.syscall, StatAt | StatX) && is_framebuffer(first))
                .then_some(Thing::Framebuffer),
        },
    };
    let flags = match call.syscall {
        Open => Some(second as i32),
        Creat => Some(libc::O_WRONLY),
        OpenAt => Some(third as i32),
        // They come first in `struct open_how`.
        OpenAt2 => call
            .read(third, &mut [0; 4])
            .ok()
            .and_then(|how| Some(i32::from_ne_bytes(how.try_into().ok()?))),
        _ => None,
    };
    let opened = match (thing, flags, framebuffer) {
        (Some(Thing::Framebuffer | Thing::Attribute(_)), _, None)
        | (Some(Thing::Card), Some(_), _) => {
            return Answer::Fail(libc::ENOENT);
        }
        (Some(Thing::Framebuffer), None, _) => {
            let (address, status) = match call.syscall {
                Stat | FStat => (second, status(call.abi)),
                StatAt => (third, status(call.abi)),
                StatX => (fifth, extended_status()),
                _ => return Answer::Done,
            };
            return listener
                .write(call, address, &status)
                .map_or(Answer::Fail(libc::EFAULT), |()| Answer::Done);
        }
        (Some(Thing::Framebuffer), Some(flags), _) if flags & libc::O_DIRECTORY != 0 => {
            return Answer::Fail(libc::ENOTDIR);
        }
        (Some(Thing::Framebuffer), Some(flags), Some(framebuffer)) => {
            let access = flags & libc::O_ACCMODE;
            framebuffer.open(access != libc::O_WRONLY, access != libc::O_RDONLY)
        }
        (Some(Thing::Attribute(name)), Some(_), Some(framebuffer)) => {
            match framebuffer.attribute(&name) {
                Some(text) => holding(&text),
                None => return Answer::Fail(libc::ENOENT),
            }
        }
        (Some(Thing::Console), Some(_), _) => console(),
        _ => return Answer::Pass,
    };
    match opened {
        Ok(file) => Answer::File(file, flags.is_some_and(|flags| flags & libc::O_CLOEXEC != 0)),
        Err(error) => Answer::Fail(error.raw_os_error().unwrap_or(libc::EIO)),
    }
}

/// `None` for one that is too long to matter here.
fn path(call: &Call, address: u64) -> Option<PathBuf> {
    let mut bytes = [0; 128];
    let bytes = call.read(address, &mut bytes).ok()?;
    Some(OsStr::from_bytes(&bytes[..bytes.iter().position(|byte| *byte == 0)?]).into())
}

fn thing(call: &Call, folder: i32, path: &Path) -> Option<Thing> {
    let (name, parent) = (path.file_name()?.to_str()?, path.parent()?);
    if parent == Path::new("/sys/class/graphics/fb0") {
        return Some(Thing::Attribute(name.into()));
    }
    let is_numbered =
        |prefix| name.strip_prefix(prefix).is_some_and(|number: &str| number.parse::<u8>().is_ok());
    let (thing, home) = match name {
        "fb0" | "fb" => (Thing::Framebuffer, "/dev"),
        _ if name == "console" || is_numbered("tty") => (Thing::Console, "/dev"),
        _ if is_numbered("card") => (Thing::Card, "/dev/dri"),
        _ => return None,
    };
    let start = match folder {
        libc::AT_FDCWD => format!("/proc/{}/cwd", call.pid),
        _ => format!("/proc/{}/fd/{folder}", call.pid),
    };
    (fs::canonicalize(Path::new(&start).join(parent)).ok()? == Path::new(home)).then_some(thing)
}

/// A terminal on which no key is ever pressed, and whose screen nobody sees.
fn console() -> io::Result<File> {
    static CONSOLE: OnceLock<Option<File>> = OnceLock::new();
    let console = CONSOLE.get_or_init(|| {
        let (mut screen, console) = process::terminal(80, 25).ok()?;
        std::thread::Builder::new().spawn(move || io::copy(&mut screen, &mut io::sink())).ok()?;
        Some(console)
    });
    console.as_ref().ok_or(io::ErrorKind::NotFound)?.try_clone()
}

fn holding(text: &str) -> io::Result<File> {
    let mut file = File::from(rustix::fs::memfd_create("attribute", MemfdFlags::CLOEXEC)?);
    file.write_all(text.as_bytes())?;
    file.rewind().map(|()| file)
}

/// A character device of the user's own, with these fields at these offsets: mode, links, user,
/// group, block size, inode and device.
fn device(length: usize, offsets: [usize; 7], number: u32) -> Vec<u8> {
    let (user, group) = (rustix::process::getuid().as_raw(), rustix::process::getgid().as_raw());
    let mut bytes = vec![0; length];
    for (at, value) in
        offsets.into_iter().zip([libc::S_IFCHR | 0o660, 1, user, group, 4096, 1, number])
    {
        bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
    }
    bytes
}

/// `struct stat`, or `stat64`.
fn status(abi: Abi) -> Vec<u8> {
    let (length, offsets) = match abi {
        Abi::X86_64 => (144, [24, 16, 28, 32, 56, 8, 40]),
        Abi::Arm64 => (128, [16, 20, 24, 28, 56, 8, 32]),
        Abi::Arm => (104, [16, 20, 24, 28, 56, 96, 32]),
        Abi::I386 => (96, [16, 20, 24, 28, 52, 88, 32]),
    };
    device(length, offsets, FB_MAJOR << 8)
}

/// `struct statx`, which begins by saying which fields it has.
fn extended_status() -> Vec<u8> {
    let mut bytes = device(256, [28, 16, 20, 24, 4, 32, 128], FB_MAJOR);
    bytes[..4].copy_from_slice(&rustix::fs::StatxFlags::BASIC_STATS.bits().to_le_bytes());
    bytes
}
