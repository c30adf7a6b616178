//! Answers the calls that open or examine a file.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::sync::OnceLock;

use rustix::fs::{MemfdFlags, OFlags};

use super::framebuffer::Framebuffer;
use super::stat::{self, FRAMEBUFFER, Kind};
use crate::commands::run::paths::{self, Subject};
use crate::linux::filter::Syscall::*;
use crate::linux::intercept::{Answer, Call, Listener};
use crate::linux::process::Terminal;

const SYSFS: &str = "/sys/class/graphics/fb0";

/// What a path leads to, of the things that the program does not get as they are.
enum SpecialFile {
    Framebuffer,
    /// The framebuffer's folder in sysfs, and a file in that.
    Folder,
    Attribute(String),
    /// A virtual console, which a program that draws would put into graphics mode.
    Console,
    /// The real display, which some programs prefer to a framebuffer.
    Card,
}

/// Without a `framebuffer`, that is gone.
pub fn answer(listener: &Listener, call: &Call, framebuffer: Option<&mut Framebuffer>) -> Answer {
    let thing = match paths::subject(call) {
        Some(Subject::Path(folder, path)) => thing(call, folder, &path),
        Some(Subject::Descriptor(descriptor)) => framebuffer
            .as_ref()
            .is_some_and(|own| own.is(call, descriptor))
            .then_some(SpecialFile::Framebuffer),
        None => None,
    };
    let Some(thing) = thing else { return Answer::Continue };
    let tell = |kind: Kind| match call.syscall {
        Access | AccessAt => Answer::Return(0),
        Truncate => Answer::Fail(libc::EINVAL),
        _ => stat::tell(listener, call, kind),
    };
    let Some(flags) = paths::open_flags(call) else {
        return match (thing, framebuffer) {
            (SpecialFile::Console | SpecialFile::Card, _) => Answer::Continue,
            (SpecialFile::Framebuffer, Some(_)) => tell(FRAMEBUFFER),
            (SpecialFile::Folder, Some(_)) => tell(stat::FOLDER),
            (SpecialFile::Attribute(name), Some(own)) if own.attribute(&name).is_some() => {
                tell(stat::ATTRIBUTE)
            }
            _ => Answer::Fail(libc::ENOENT),
        };
    };
    let opened = match (thing, framebuffer) {
        (SpecialFile::Console, _) => console(flags),
        (SpecialFile::Card, _) | (_, None) => return Answer::Fail(libc::ENOENT),
        (SpecialFile::Folder, _) => return Answer::Continue,
        _ if flags.contains(OFlags::DIRECTORY) => return Answer::Fail(libc::ENOTDIR),
        (SpecialFile::Framebuffer, Some(own)) => own.open(flags & OFlags::RWMODE),
        (SpecialFile::Attribute(name), Some(own)) => match own.attribute(&name) {
            Some(text) => holding(&text),
            None => return Answer::Fail(libc::ENOENT),
        },
    };
    let closes_on_exec = flags.contains(OFlags::CLOEXEC);
    opened.map_or_else(Answer::from, |file| Answer::File { file, closes_on_exec, number: None })
}

fn thing(call: &Call, folder: i32, path: &Path) -> Option<SpecialFile> {
    let name = path.file_name()?.to_str()?;
    if path == Path::new(SYSFS) || Some(path) == Path::new(SYSFS).parent() {
        return Some(SpecialFile::Folder);
    } else if path.parent()? == Path::new(SYSFS) {
        return Some(SpecialFile::Attribute(name.into()));
    }
    let is_numbered =
        |prefix| name.strip_prefix(prefix).is_some_and(|number: &str| number.parse::<u8>().is_ok());
    let (thing, home) = match name {
        "fb0" | "fb" => (SpecialFile::Framebuffer, "/dev"),
        _ if name == "console" || is_numbered("tty") => (SpecialFile::Console, "/dev"),
        _ if is_numbered("card") => (SpecialFile::Card, "/dev/dri"),
        _ => return None,
    };
    paths::is_in_directory(call, folder, path, home).then_some(thing)
}

/// A terminal on which no key is ever pressed, and whose screen nobody sees.
fn console(flags: OFlags) -> io::Result<File> {
    static CONSOLE: OnceLock<Option<Terminal>> = OnceLock::new();
    let console = CONSOLE.get_or_init(|| {
        let console = Terminal::new(80, 25).ok()?;
        let mut screen = console.ours.try_clone().ok()?;
        std::thread::Builder::new().spawn(move || io::copy(&mut screen, &mut io::sink())).ok()?;
        Some(console)
    });
    console
        .as_ref()
        .ok_or(io::ErrorKind::NotFound)?
        .open(flags & (OFlags::RWMODE | OFlags::NONBLOCK))
}

fn holding(text: &str) -> io::Result<File> {
    let mut file = File::from(rustix::fs::memfd_create("attribute", MemfdFlags::CLOEXEC)?);
    file.write_all(text.as_bytes())?;
    file.rewind().map(|()| file)
}
