//! Runs the command of a menu's item or of a key. Unlike a value's, it may take any time, and what it
//! leaves running is left alone.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use paneld_core::lock;
use paneld_core::text::strip_escape_codes;
use paneld_pages::jobs::Job;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{
    Pid, PidfdFlags, Signal, kill_process_group, pidfd_open, test_kill_process_group,
};

use crate::linux::process::mark_as_lasting;

/// So much of the end of its standard error is kept, for its last lines.
const ERRORS_KEPT: usize = 2048;
const LINES_LOGGED: usize = 3;
/// For the last of that to be read, if something else still has the pipe.
const TIME_TO_READ: Duration = Duration::from_millis(100);
/// Between being asked to end, at its `timeout`, and being killed.
const TIME_TO_END: Duration = Duration::from_secs(2);

pub struct JobFailure {
    /// For the panel.
    pub short: String,
    pub for_the_log: String,
}

/// It waits for the end, so it needs a thread of its own.
pub fn run(job: &Job) -> Result<(), JobFailure> {
    let program = &job.command.words[0];
    let plain = |short: String, remedy: &str| JobFailure {
        for_the_log: format!("`{program}`: {short}{remedy}"),
        short,
    };
    match run_to_the_end(job) {
        Ok((Some(status), _)) if status.success() => Ok(()),
        Ok((Some(status), said)) => Err(explain(program, status, &said)),
        Ok((None, _)) => {
            let limit = job.command.timeout.unwrap_or_default();
            Err(plain(format!("Stopped after {limit:?}"), "; raise its `timeout`, or remove that"))
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(plain(
            format!("There is no program {program}"),
            "; install it, or give its whole path",
        )),
        Err(error) => Err(plain(format!("Cannot run {program}: {error}"), "")),
    }
}

/// Its status, unless its time ran out, and the last lines of its standard error, from the end.
fn run_to_the_end(job: &Job) -> io::Result<(Option<ExitStatus>, Vec<String>)> {
    let (mut errors, their_end) = io::pipe()?;
    let (kept, (reading, has_read_all)) = (Arc::new(Mutex::new(Vec::new())), mpsc::channel::<()>());
    let shared = kept.clone();
    // It goes on for as long as anything writes, which would otherwise be killed for a broken pipe.
    thread::Builder::new().name("errors".into()).spawn(move || {
        let (_until_the_end, mut part) = (reading, [0; ERRORS_KEPT]);
        while let Ok(length @ 1..) = errors.read(&mut part) {
            let mut kept = lock(&shared);
            kept.extend(&part[..length]);
            let too_many = kept.len().saturating_sub(ERRORS_KEPT);
            kept.drain(..too_many);
        }
    })?;
    let mut child = mark_as_lasting(&mut Command::new(&job.command.words[0]))
        .args(job.command.words[1..].iter().chain(&job.number))
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(their_end)
        .process_group(0)
        .spawn()?;
    let is_in_time = job.command.timeout.is_none_or(|limit| ends_within(&child, limit));
    if !is_in_time {
        stop(&mut child)?;
    }
    let status = child.wait()?;
    if !status.success() {
        let _ = has_read_all.recv_timeout(TIME_TO_READ);
    }
    let said = strip_escape_codes(&String::from_utf8_lossy(&lock(&kept)));
    let lines =
        said.lines().rev().map(str::trim).filter(|line| !line.is_empty()).take(LINES_LOGGED);
    Ok((is_in_time.then_some(status), lines.map(|line| line.chars().take(200).collect()).collect()))
}

/// With all of its process group.
fn stop(child: &mut Child) -> io::Result<()> {
    let (group, deadline) = (Pid::from_child(child), Instant::now() + TIME_TO_END);
    let _ = kill_process_group(group, Signal::TERM);
    while child.try_wait()?.is_none() || test_kill_process_group(group).is_ok() {
        if Instant::now() >= deadline {
            let _ = kill_process_group(group, Signal::KILL);
            return child.kill();
        }
        thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

/// It is not waited for, so that its number stays its group's. If that cannot be told, it is given its time.
fn ends_within(child: &Child, limit: Duration) -> bool {
    let Ok(end) = pidfd_open(Pid::from_child(child), PidfdFlags::empty()) else { return true };
    let deadline = Instant::now() + limit;
    loop {
        let left = Timespec::try_from(deadline.saturating_duration_since(Instant::now())).ok();
        match poll(&mut [PollFd::new(&end, PollFlags::IN)], left.as_ref()) {
            Err(Errno::INTR) => {}
            outcome => return outcome != Ok(0),
        }
    }
}

fn explain(program: &str, status: ExitStatus, last_lines: &[String]) -> JobFailure {
    let said = last_lines.first().map_or("", String::as_str);
    let ended = status
        .code()
        .map_or(format!("Killed by {status}"), |code| format!("Failed with status {code}"));
    let is_systemctl = ["systemctl", "poweroff", "reboot", "shutdown"]
        .iter()
        .any(|own| program.rsplit('/').next() == Some(own));
    let mentions = |words| last_lines.iter().any(|line| line.contains(words));
    let is_polkits =
        mentions("authentication required") || is_systemctl && mentions("Access denied");
    let (short, remedy) = match said {
        _ if is_polkits => (
            "Not allowed: it needs a polkit rule. See man pages.toml",
            "; polkit does not allow it. For restart and shut down, install polkitd and copy \
             /usr/share/paneld/50-paneld-power.rules to /etc/polkit-1/rules.d",
        ),
        _ if mentions("Read-only file system") => {
            (said, "; to let the service write there, see ReadWritePaths in `man pages.toml`")
        }
        _ if program.ends_with("sudo") => {
            (said, "; sudo cannot work in the service, so see `man pages.toml` for polkit")
        }
        "" => (&*ended, ""),
        _ => (said, ""),
    };
    let in_order: Vec<&str> = last_lines.iter().rev().map(String::as_str).collect();
    let and_said = if said.is_empty() {
        String::new()
    } else {
        format!(" and said: {}", in_order.join(" / "))
    };
    JobFailure {
        short: short.into(),
        for_the_log: format!("`{program}` {}{and_said}{remedy}", ended.to_lowercase()),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    #[test]
    fn a_refusal_by_polkit_is_known_though_it_is_not_the_last_line() {
        let short = |program, lines: [&str; 2]| {
            explain(program, ExitStatus::from_raw(1 << 8), &lines.map(String::from)).short
        };
        for refusal in ["Interactive authentication required.", "Access denied"] {
            assert!(short("/bin/systemctl", ["See system logs.", refusal]).contains("polkit"));
        }
        assert_eq!(short("mysql", ["Access denied", "Connecting"]), "Access denied");
    }
}
