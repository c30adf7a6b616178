//! `panelctl run`
//!
//! The program's calls are answered through seccomp rather than by a preloaded library, which would
//! not reach static programs, would need a file of its own for each kind of machine, and would have
//! to follow every spelling that the C library has for `open` and `stat`.

mod fbdev;
mod kept;
mod oled;
mod paths;
mod server;
mod signals;

use std::ffi::OsString;
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{io, thread};

use fbdev::{Fbdev, Framebuffer};
use oled::Oled;
use paneld_core::lock;
use paneld_core::picture::{Conversion, Picture, Rotation};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use rustix::process::{Pid, WaitOptions};
use server::{Device, Server, has_orphans};
use signals::Relay;
use tokio::sync::{Notify, oneshot};

use crate::args::Run;
use crate::linux::intercept::{Answer, Listener};
use crate::linux::process::{self, Signals};
use crate::shared::failure::{Failure, Outcome};
use crate::shared::live::{Live, program_name};
use crate::shared::output::warn;
use crate::shared::target::Target;

/// How long what the program leaves running has to open the device.
const TIME_TO_OPEN: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Shared {
    picture: Mutex<Option<Picture>>,
    stale: Notify,
    relay: Relay,
}

pub async fn run(target: &Target, options: Run) -> Outcome {
    if options.rendering.diffuses() {
        return Err(Failure::Usage(
            "diffusion would make a live picture shimmer; use --dither ordered".into(),
        ));
    }
    let how = options.rendering.conversion()?;
    let module = options
        .model
        .as_deref()
        .map(|model| oled::Module::new(model, options.address))
        .transpose()?;
    let signals = Signals::divert().map_err(unable)?;
    let program = program_name("run", &options.command);
    let live = Live::open(target, program, options.layer.priority, options.layer.keep).await?;
    let panel = live.cog.size();
    let how = Conversion { levels: options.rendering.levels(live.cog.levels()), ..how };
    if let Some(module) = module {
        let rotation =
            options.rotate.as_ref().and_then(|degrees| Rotation::of_degrees(degrees.parse().ok()?));
        let oled = Oled::new(module, rotation.unwrap_or(Rotation::None), how, panel);
        if rotation.is_none() {
            oled.warn_if_sideways();
        }
        return show(live, oled, options, signals).await;
    }
    let (width, height) = options.size.unwrap_or((panel.width as u32, panel.height as u32));
    let depth = if options.depth == "16" { 16 } else { 32 };
    let framebuffer = Framebuffer::new(width, height, depth, how, panel).map_err(unable)?;
    let device = Fbdev { framebuffer, period: live.period(), next_frame: Instant::now() };
    show(live, device, options, signals).await
}

/// Runs the program, and shows what it draws on `device`.
async fn show(mut live: Live, mut device: impl Device, options: Run, signals: Signals) -> Outcome {
    live.picture().inspect(|kept| device.start_from(kept));
    let shared = Arc::new(Shared { picture: live.picture().cloned().into(), ..Shared::default() });
    let (theirs, (ended, outcome)) = (shared.clone(), oneshot::channel());
    thread::spawn(move || ended.send(supervise(&options.command, device, signals, &theirs)));
    let outcome = tokio::select! {
        outcome = outcome => outcome.unwrap_or(Err(Failure::Failed(paneld_core::Fault::panicked().0))),
        never = live.follow(&shared.stale, Duration::ZERO, |_| lock(&shared.picture).clone()) => match never {},
    };
    let last = lock(&shared.picture).take();
    let has_ended_by_itself = outcome.is_ok() && !shared.relay.was_signalled.load(Relaxed);
    let is_blank = |picture: &Picture| picture.pixels().windows(2).all(|two| two[0] == two[1]);
    match last {
        Some(picture) if options.layer.keep => live.keep(&picture).await?,
        Some(picture) if has_ended_by_itself && !is_blank(&picture) => {
            warn("the program has ended, and its picture goes with it; add --keep to leave that up")
        }
        _ => {}
    }
    outcome
}

fn unable(error: io::Error) -> Failure {
    Failure::Failed(match error.kind() {
        io::ErrorKind::ResourceBusy => "this runs inside another `panelctl run`, or a container that intercepts system calls; start it outside".into(),
        _ => format!("cannot give the program its device: {error}; that takes Linux 5.9 or later with seccomp, and no emulator"),
    })
}

/// Answers the program until it has ended.
fn supervise<D: Device>(
    words: &[OsString],
    device: D,
    signals: Signals,
    shared: &Arc<Shared>,
) -> Outcome {
    let (has_ended, running) = io::pipe().map_err(unable)?;
    let (installed, listener) = mpsc::channel();
    let ((started, has_started), theirs) = (mpsc::channel(), shared.clone());
    // A signal that comes before the program has started waits for it.
    thread::spawn(move || has_started.recv().map(|()| theirs.relay.run(&signals)));
    let outcome = thread::scope(|scope| {
        // Only this thread and what it starts are intercepted.
        let launcher = scope.spawn(move || {
            let _running = running;
            let _ = installed.send(Listener::install(&D::INTERCEPTED).map_err(unable)?);
            launch::<D>(words, &shared.relay, &started)
        });
        let Ok(listener) = listener.recv() else { return launcher.join() };
        let mut server = Server::new(listener, device, shared);
        while !server.turn(Some(has_ended.as_fd())) {}
        // A program that has gone into the background, as `fbi -T` does, is still the program.
        let grace = Instant::now() + TIME_TO_OPEN;
        while has_orphans() && (Instant::now() < grace || server.device.is_in_use()) {
            server.turn(None);
        }
        let outcome = launcher.join();
        server.finish(matches!(outcome, Ok(Ok(_))));
        outcome
    });
    Failure::unless_success(
        outcome.unwrap_or(Err(Failure::Failed(paneld_core::Fault::panicked().0)))?,
    )
}

fn launch<D: Device>(
    words: &[OsString],
    relay: &Relay,
    started: &mpsc::Sender<()>,
) -> Outcome<ExitStatus> {
    let mut command = Command::new(&words[0]);
    D::prepare(&mut command);
    process::tie(command.args(&words[1..]));
    // Orphans have to stay descendants, or the kernel may refuse to show their calls' arguments.
    let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
    let child = command
        .spawn()
        .map_err(|error| Failure::NotStarted(words[0].display().to_string(), error))?;
    let child = Pid::from_child(&child);
    relay.set_program(Some(child));
    let _ = started.send(());
    loop {
        match rustix::process::wait(WaitOptions::empty()) {
            Ok(Some((pid, status))) if pid == child => {
                relay.set_program(None);
                return Ok(ExitStatus::from_raw(status.as_raw()));
            }
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(unable(error.into())),
        }
    }
}

/// `panelctl linger`: answers on standard input until the last of them has ended.
pub fn linger(device: &str) -> Outcome {
    let listener = Listener(io::stdin().as_fd().try_clone_to_owned()?);
    if !std::fs::read_link("/proc/self/fd/0")?.to_string_lossy().contains("seccomp") {
        return Err(Failure::Usage("only `panelctl run` has a use for this command".into()));
    }
    loop {
        let mut ready = [PollFd::new(&listener, PollFlags::IN)];
        if poll(&mut ready, None).is_ok() && ready[0].revents() != PollFlags::IN {
            return Ok(());
        }
        if let Some(call) = listener.receive() {
            let answer = match device {
                Oled::NAME => oled::answer_after_exit(&call),
                _ => fbdev::answer(&listener, &call, None).unwrap_or(Answer::Return(0)),
            };
            listener.answer(&call, answer);
        }
    }
}
