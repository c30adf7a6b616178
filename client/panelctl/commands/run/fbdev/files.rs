//! Emulates `open`, `stat`, `access` and `ftruncate` for the framebuffer and its sysfs files, and
//! keeps the program from opening the real consoles and DRM cards.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::sync::OnceLock;

use rustix::fs::{MemfdFlags, OFlags};

use super::framebuffer::Framebuffer;
use super::stat;
use crate::commands::run::paths::{self, FileArgument};
use crate::linux::filter::Syscall;
use crate::linux::intercept::{Answer, Call, Listener};
use crate::linux::process::Pty;

/// The sysfs directory of the emulated framebuffer.
const SYSFS_DIRECTORY: &str = "/sys/class/graphics/fb0";

/// A file that is emulated for the program, or hidden from it.
enum SpecialFile {
    /// The framebuffer device, `/dev/fb0` or `/dev/fb`.
    Framebuffer,
    /// The directory `/sys/class/graphics/fb0`, or its parent.
    SysfsDirectory,
    /// The file of this name in `/sys/class/graphics/fb0`.
    SysfsAttribute(String),
    /// A virtual console (`/dev/ttyN` or `/dev/console`). It is replaced by a dummy, because a
    /// program that draws would switch the real one to graphics mode.
    Console,
    /// A real display (`/dev/dri/cardN`). It cannot be opened, because some programs would prefer
    /// it to a framebuffer.
    DrmCard,
}

/// Returns the answer to an intercepted `open`, `stat`, `access` or `ftruncate` call. It fakes
/// `/dev/fb0` and its sysfs files, which appear not to exist if `framebuffer` is `None`. Opening
/// `/dev/ttyN` or `/dev/console` gives a dummy terminal, and opening `/dev/dri/cardN` fails with
/// `ENOENT`. A call on any other file is left to the kernel.
pub fn emulate(listener: &Listener, call: &Call, framebuffer: Option<&mut Framebuffer>) -> Answer {
    let Some(file) = identify_file(call, framebuffer.as_deref()) else { return Answer::Continue };
    match paths::open_flags(call) {
        Some(flags) => emulate_open(file, flags, framebuffer),
        None => emulate_metadata_call(listener, call, file, framebuffer.as_deref()),
    }
}

/// Returns the answer to a `stat`, `access` or `ftruncate` call on `file`. The framebuffer and its
/// sysfs files are faked, and appear not to exist if `framebuffer` is `None`. A call on a console
/// or a DRM card is left to the kernel.
fn emulate_metadata_call(
    listener: &Listener,
    call: &Call,
    file: SpecialFile,
    framebuffer: Option<&Framebuffer>,
) -> Answer {
    let attributes = match (file, framebuffer) {
        (SpecialFile::Console | SpecialFile::DrmCard, _) => return Answer::Continue,
        (SpecialFile::Framebuffer, Some(_)) => stat::FRAMEBUFFER,
        (SpecialFile::SysfsDirectory, Some(_)) => stat::SYSFS_DIRECTORY,
        (SpecialFile::SysfsAttribute(name), Some(framebuffer))
            if framebuffer.sysfs_attribute(&name).is_some() =>
        {
            stat::SYSFS_ATTRIBUTE
        }
        _ => return Answer::Fail(libc::ENOENT),
    };
    match call.syscall {
        Syscall::Access | Syscall::AccessAt => Answer::Return(0),
        Syscall::FTruncate => Answer::Fail(libc::EINVAL),
        _ => stat::emulate(listener, call, attributes),
    }
}

/// Returns the answer to opening `file` with `flags`: the emulated framebuffer or sysfs attribute,
/// a dummy terminal for a console, or `ENOENT` for a DRM card. A sysfs directory is left to the
/// kernel. If `framebuffer` is `None`, everything but a console fails with `ENOENT`.
fn emulate_open(file: SpecialFile, flags: OFlags, framebuffer: Option<&mut Framebuffer>) -> Answer {
    let opened = match (file, framebuffer) {
        (SpecialFile::Console, _) => open_dummy_console(flags),
        (SpecialFile::DrmCard, _) | (_, None) => return Answer::Fail(libc::ENOENT),
        (SpecialFile::SysfsDirectory, _) => return Answer::Continue,
        _ if flags.contains(OFlags::DIRECTORY) => return Answer::Fail(libc::ENOTDIR),
        (SpecialFile::Framebuffer, Some(framebuffer)) => framebuffer.open(flags & OFlags::RWMODE),
        (SpecialFile::SysfsAttribute(name), Some(framebuffer)) => {
            match framebuffer.sysfs_attribute(&name) {
                Some(text) => memfd_containing(&text),
                None => return Answer::Fail(libc::ENOENT),
            }
        }
    };
    let close_on_exec = flags.contains(OFlags::CLOEXEC);
    match opened {
        Ok(file) => Answer::File { file, close_on_exec, preferred_fd: None },
        Err(error) => error.into(),
    }
}

/// Returns the emulated or hidden file that `call` operates on, or `None` for any other file or an
/// unreadable path. A file descriptor only counts if it refers to `framebuffer`.
fn identify_file(call: &Call, framebuffer: Option<&Framebuffer>) -> Option<SpecialFile> {
    match paths::file_argument(call)? {
        FileArgument::Path { dir_fd, path } => identify_path(call, dir_fd, &path),
        FileArgument::Descriptor(fd) => {
            framebuffer?.is_open_as(call, fd).then_some(SpecialFile::Framebuffer)
        }
    }
}

/// Returns the emulated or hidden file that `path` names (the framebuffer, its sysfs files, a
/// console or a DRM card), or `None` for any other. A relative path to a device starts at the
/// caller's `dir_fd`. Sysfs files are only recognised by their absolute paths.
fn identify_path(call: &Call, dir_fd: i32, path: &Path) -> Option<SpecialFile> {
    let name = path.file_name()?.to_str()?;
    let sysfs = Path::new(SYSFS_DIRECTORY);
    if path == sysfs || Some(path) == sysfs.parent() {
        return Some(SpecialFile::SysfsDirectory);
    }
    if path.parent()? == sysfs {
        return Some(SpecialFile::SysfsAttribute(name.into()));
    }
    let is_numbered =
        |prefix| name.strip_prefix(prefix).is_some_and(|number: &str| number.parse::<u8>().is_ok());
    let (file, directory) = match name {
        "fb0" | "fb" => (SpecialFile::Framebuffer, "/dev"),
        _ if name == "console" || is_numbered("tty") => (SpecialFile::Console, "/dev"),
        _ if is_numbered("card") => (SpecialFile::DrmCard, "/dev/dri"),
        _ => return None,
    };
    paths::is_in_directory(call, dir_fd, path, directory).then_some(file)
}

/// Opens the pseudo-terminal that replaces all virtual consoles, with the access mode and
/// `O_NONBLOCK` of `flags`. It never has input. The first call creates it, and starts a thread that
/// discards its output.
fn open_dummy_console(flags: OFlags) -> io::Result<File> {
    static CONSOLE: OnceLock<Option<Pty>> = OnceLock::new();
    let console = CONSOLE.get_or_init(|| {
        let console = Pty::new(80, 25).ok()?;
        let mut output = console.master.try_clone().ok()?;
        std::thread::Builder::new().spawn(move || io::copy(&mut output, &mut io::sink())).ok()?;
        Some(console)
    });
    let console = console.as_ref().ok_or(io::ErrorKind::NotFound)?;
    console.open_slave(flags & (OFlags::RWMODE | OFlags::NONBLOCK))
}

/// Returns a new in-memory file that contains `text`, positioned at its start.
fn memfd_containing(text: &str) -> io::Result<File> {
    let mut file = File::from(rustix::fs::memfd_create("attribute", MemfdFlags::CLOEXEC)?);
    file.write_all(text.as_bytes())?;
    file.rewind()?;
    Ok(file)
}
