//! Creates shared memory of a fixed size, on which a write past the end fails as it does on a
//! framebuffer device.
//!
//! The memory is the only file on a tmpfs of the same size, so such a write fails with "No space
//! left on device". Creating a tmpfs needs a user namespace, which a helper process enters so that
//! panelctl itself does not have to.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};

use rustix::fs::{MemfdFlags, Mode, OFlags, SealFlags};
use rustix::mount::{self, FsMountFlags, FsOpenFlags, MountAttrFlags};

/// Creates a zero-filled file in memory that cannot grow beyond `bytes`, and returns it opened
/// read-only. `bytes` must be a multiple of the page size.
pub fn create_fixed_size(bytes: u64) -> io::Result<File> {
    create_on_private_tmpfs(bytes).or_else(|_| create_sealed_memfd(bytes))
}

/// Creates a memfd that is sealed at a size of `bytes`, and returns it opened read-only. This is
/// the fallback where user namespaces are not allowed. A write past its end fails with "Operation
/// not permitted".
fn create_sealed_memfd(bytes: u64) -> io::Result<File> {
    let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
    let memory = File::from(rustix::fs::memfd_create("fb0", flags)?);
    memory.set_len(bytes)?;
    rustix::fs::fcntl_add_seals(&memory, SealFlags::GROW | SealFlags::SHRINK)?;
    File::open(format!("/proc/self/fd/{}", memory.as_raw_fd()))
}

/// Runs `panelctl hold-memory` to create a file that fills a new tmpfs of `bytes`, and opens that
/// file read-only through `/proc`. Waits for the helper process to exit.
fn create_on_private_tmpfs(bytes: u64) -> io::Result<File> {
    let mut command = Command::new("/proc/self/exe");
    command.arg("hold-memory").arg(bytes.to_string());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut helper = command.spawn()?;
    let first_line = helper.stdout.take().and_then(|out| BufReader::new(out).lines().next());
    let opened = first_line
        .unwrap_or(Err(io::ErrorKind::Unsupported.into()))
        .and_then(|fd| File::open(format!("/proc/{}/fd/{fd}", helper.id())));
    // `wait` closes the helper's stdin, which makes it exit.
    helper.wait()?;
    opened
}

/// Runs the internal command `panelctl hold-memory`. Enters new user and mount namespaces, creates
/// a file that fills a new tmpfs of `bytes`, and prints the number of its file descriptor. Keeps
/// the file open until stdin is closed, so that the parent process can open it through `/proc`.
pub fn run_hold_memory(bytes: u64) -> io::Result<()> {
    let uid = rustix::process::geteuid().as_raw();
    let gid = rustix::process::getegid().as_raw();
    // SAFETY: `unshare` takes only an integer, and neither namespace affects a file descriptor.
    let result = unsafe { libc::unshare(libc::CLONE_NEWUSER | libc::CLONE_NEWNS) };
    if result != 0 {
        return Err(io::Error::last_os_error());
    }
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("{uid} {uid} 1"))?;
    fs::write("/proc/self/gid_map", format!("{gid} {gid} 1"))?;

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
