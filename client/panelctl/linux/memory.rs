//! Shared memory of a fixed size, with an end that a writer runs into as it does on a device.
//!
//! A file that is alone on a tmpfs of its size answers "No space left on device". Making one takes a
//! user namespace, which a helper enters so that this process need not.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};

use rustix::fs::{MemfdFlags, Mode, OFlags, SealFlags};
use rustix::mount::{self, FsMountFlags, FsOpenFlags, MountAttrFlags};

/// It is opened for reading only. `bytes` is a whole number of pages.
pub fn fixed(bytes: u64) -> io::Result<File> {
    alone_on_a_tmpfs(bytes).or_else(|_| sealed(bytes))
}

/// Where user namespaces are not allowed. Its end answers "Operation not permitted".
fn sealed(bytes: u64) -> io::Result<File> {
    let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
    let memory = File::from(rustix::fs::memfd_create("fb0", flags)?);
    memory.set_len(bytes)?;
    rustix::fs::fcntl_add_seals(&memory, SealFlags::GROW | SealFlags::SHRINK)?;
    File::open(format!("/proc/self/fd/{}", memory.as_raw_fd()))
}

fn alone_on_a_tmpfs(bytes: u64) -> io::Result<File> {
    let mut command = Command::new("/proc/self/exe");
    command.arg("hold-memory").arg(bytes.to_string());
    let mut helper =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let said = helper.stdout.take().and_then(|out| BufReader::new(out).lines().next());
    let opened = said
        .unwrap_or(Err(io::ErrorKind::Unsupported.into()))
        .and_then(|descriptor| File::open(format!("/proc/{}/fd/{descriptor}", helper.id())));
    helper.wait()?;
    opened
}

/// `panelctl hold-memory`: prints the file's descriptor, and holds it until its input ends.
pub fn hold(bytes: u64) -> io::Result<()> {
    let (user, group) = (rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw());
    // SAFETY: this takes only a number, and neither namespace changes a descriptor.
    if unsafe { libc::unshare(libc::CLONE_NEWUSER | libc::CLONE_NEWNS) } != 0 {
        return Err(io::Error::last_os_error());
    }
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("{user} {user} 1"))?;
    fs::write("/proc/self/gid_map", format!("{group} {group} 1"))?;
    let tmpfs = mount::fsopen("tmpfs", FsOpenFlags::FSOPEN_CLOEXEC)?;
    mount::fsconfig_set_string(&tmpfs, "size", bytes.to_string())?;
    mount::fsconfig_create(&tmpfs)?;
    let root = mount::fsmount(&tmpfs, FsMountFlags::FSMOUNT_CLOEXEC, MountAttrFlags::empty())?;
    let flags = OFlags::CREATE | OFlags::RDWR;
    let memory = File::from(rustix::fs::openat(&root, "fb0", flags, Mode::RUSR | Mode::WUSR)?);
    memory.set_len(bytes)?;
    writeln!(io::stdout(), "{}", memory.as_raw_fd())?;
    io::stdin().read(&mut [0]).map(drop)
}
