//! The values that can hang: files, disks and commands. Each is read by a thread of its own.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use paneld_core::words::decode_as_is;
use paneld_pages::Reading;
use paneld_pages::file::Origin;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal};

use super::machine::portion;
use crate::linux::process;

const MAX_BYTES: usize = 4096;
/// For a file or a disk, which cannot be stopped, but can be given up on.
const TIME_LIMIT: Duration = Duration::from_secs(3);

/// How long reading it may take, if it is one of these.
pub fn time_limit(origin: &Origin) -> Option<Duration> {
    match origin {
        Origin::File(_) | Origin::Disk(..) => Some(TIME_LIMIT),
        // It is stopped before that.
        Origin::Command(_, limit) => Some(*limit + Duration::from_secs(1)),
        _ => None,
    }
}

/// The error says why, and what to do.
pub fn read(origin: &Origin) -> Result<Reading, String> {
    let output = match origin {
        Origin::File(path) => file(path).map_err(|error| format!("{}: {error}", path.display()))?,
        Origin::Command(words, limit) => {
            command(words, *limit).map_err(|error| format!("`{}`: {error}", words.join(" ")))?
        }
        Origin::Disk(path, share) => {
            let disk = match rustix::fs::statvfs(path) {
                Err(rustix::io::Errno::NOENT) => return Ok(Reading::Absent),
                disk => disk.map_err(|error| format!("{}: {error}", path.display()))?,
            };
            let size = |blocks: u64| blocks as f64 * disk.f_frsize as f64;
            return Ok(portion(
                *share,
                size(disk.f_blocks.saturating_sub(disk.f_bfree)),
                size(disk.f_bavail),
                size(disk.f_blocks),
            ));
        }
        _ => return Ok(Reading::Unknown),
    };
    Ok(Reading::of_output(&decode_as_is(&output)))
}

fn too_much() -> io::Error {
    io::Error::other(format!("it gives over {MAX_BYTES} bytes, and a value is one short line"))
}

fn file(path: &Path) -> io::Result<Vec<u8>> {
    // A named pipe would wait for a writer.
    let file = rustix::fs::open(
        path,
        OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC,
        Mode::empty(),
    )?;
    let mut bytes = Vec::with_capacity(64);
    match std::fs::File::from(file).take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)? {
        ..=MAX_BYTES => Ok(bytes),
        _ => Err(too_much()),
    }
}

fn command(words: &[String], limit: Duration) -> io::Result<Vec<u8>> {
    let mut command = Command::new(&words[0]);
    command
        .args(&words[1..])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .process_group(0);
    process::tie(&mut command);
    let mut child = command.spawn()?;
    let output = output(&mut child, limit);
    if output.is_err() {
        // With all that it has started.
        let _ = rustix::process::kill_process_group(Pid::from_child(&child), Signal::KILL);
        let _ = child.kill();
        let _ = child.wait();
    }
    output
}

fn output(child: &mut Child, limit: Duration) -> io::Result<Vec<u8>> {
    let (end, mut bytes, mut part) = (Instant::now() + limit, Vec::new(), [0; 1024]);
    let too_slow = || {
        io::Error::other(format!(
            "it did not end within {limit:?}, so it was stopped; mend it, or raise `timeout`"
        ))
    };
    let mut pipe = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
    loop {
        let left =
            Timespec::try_from(end.saturating_duration_since(Instant::now())).unwrap_or_default();
        match poll(&mut [PollFd::new(&pipe, PollFlags::IN)], Some(&left)) {
            Ok(0) => return Err(too_slow()),
            Ok(_) => match pipe.read(&mut part)? {
                0 => break,
                length if bytes.len() + length > MAX_BYTES => return Err(too_much()),
                length => bytes.extend(&part[..length]),
            },
            Err(_) => {}
        }
    }
    let mut pause = Duration::from_micros(200);
    loop {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(bytes),
            Some(status) => {
                return Err(io::Error::other(format!(
                    "it failed ({status}); run it by hand to see why"
                )));
            }
            None if Instant::now() >= end => return Err(too_slow()),
            None => thread::sleep(pause),
        }
        pause = (pause * 2).min(Duration::from_millis(100));
    }
}
