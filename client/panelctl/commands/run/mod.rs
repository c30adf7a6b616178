//! Implements `panelctl run`, which gives a program an emulated framebuffer or I2C OLED, and shows
//! what the program draws there on a panel.
//!
//! The program's system calls are intercepted with seccomp rather than with a preloaded library. A
//! library would not work for statically linked programs, would have to be built for each
//! architecture, and would have to wrap every variant of `open` and `stat` in the C library.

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
use server::{Device, Orphans, Server, reap_orphans};
use signals::SignalRelay;
use tokio::sync::{Notify, oneshot};

use crate::args::Run;
use crate::linux::intercept::Listener;
use crate::linux::process::{self, SignalFd};
use crate::shared::failure::{Failure, Outcome};
use crate::shared::live::{FirstPicture, LiveLayer, program_name};
use crate::shared::output::warn;
use crate::shared::target::Target;

/// The time after the program's exit that its background processes have to open the device. After
/// that, `panelctl run` ends as soon as none of them is using it.
const ORPHAN_GRACE_PERIOD: Duration = Duration::from_secs(1);

/// The state that is shared between the task that updates the panel and the threads that supervise
/// the program.
#[derive(Default)]
struct Shared {
    /// The latest picture, converted for the panel, or `None` if there is none yet. A newer one
    /// overwrites it even if it has not been shown.
    picture: Mutex<Option<Picture>>,
    /// The notification that wakes the task that updates the panel when `picture` has changed.
    picture_changed: Notify,
    /// The relay that forwards panelctl's signals to the program.
    relay: SignalRelay,
}

/// Runs `panelctl run`: starts the program in `options` with an emulated `/dev/fb0`, or an emulated
/// OLED if `--as` is given, and shows its picture until it ends. The program's failure is returned
/// as an error that carries its exit status.
pub async fn run(target: &Target, options: Run) -> Outcome {
    if options.rendering.uses_error_diffusion() {
        return Err(Failure::Usage(
            "diffusion would make a live picture shimmer; use --dither ordered".into(),
        ));
    }
    let conversion = options.rendering.conversion()?;
    let module = match &options.model {
        Some(model) => Some(oled::Module::new(model, options.address)?),
        None => None,
    };
    let signals = SignalFd::divert().map_err(setup_failure)?;
    let program = program_name("run", &options.command);
    let first_picture = if options.layer.keep { FirstPicture::Kept } else { FirstPicture::Empty };
    let live = LiveLayer::open(target, program, options.layer.priority, first_picture).await?;
    let panel_size = live.cog.size();
    let levels = options.rendering.levels(live.cog.levels());
    let conversion = Conversion { levels, ..conversion };
    if let Some(module) = module {
        let rotation = options
            .rotate
            .as_ref()
            .and_then(|degrees| Rotation::from_degrees(degrees.parse().ok()?));
        let oled = Oled::new(module, rotation.unwrap_or(Rotation::None), conversion, panel_size);
        if rotation.is_none() {
            oled.warn_if_sideways();
        }
        return run_with_device(live, oled, options, signals).await;
    }
    let (width, height) =
        options.size.unwrap_or((panel_size.width as u32, panel_size.height as u32));
    let depth = if options.depth == "16" { 16 } else { 32 };
    let framebuffer =
        Framebuffer::new(width, height, depth, conversion, panel_size).map_err(setup_failure)?;
    let device =
        Fbdev { framebuffer, frame_period: live.frame_period(), next_frame: Instant::now() };
    run_with_device(live, device, options, signals).await
}

/// Runs the program in `options`, and shows what it draws on `device` in the layer `live` until it
/// ends. With `--keep`, the last picture is then left on the panel.
async fn run_with_device(
    mut live: LiveLayer,
    mut device: impl Device,
    options: Run,
    signals: SignalFd,
) -> Outcome {
    if let Some(kept) = live.picture() {
        device.start_from(kept);
    }
    let shared = Arc::new(Shared { picture: live.picture().cloned().into(), ..Shared::default() });
    let thread_shared = shared.clone();
    let (outcome_sender, outcome_receiver) = oneshot::channel();
    thread::spawn(move || {
        let outcome = supervise(&options.command, device, signals, &thread_shared);
        let _ = outcome_sender.send(outcome);
    });
    let latest_picture = |_| lock(&shared.picture).clone();
    let outcome = tokio::select! {
        outcome = outcome_receiver => outcome.unwrap_or(Err(panic_failure())),
        never = live.redraw_loop(&shared.picture_changed, Duration::ZERO, latest_picture) => match never {},
    };

    let last_picture = lock(&shared.picture).take();
    let exited_normally = outcome.is_ok() && !shared.relay.was_signalled.load(Relaxed);
    if let Some(picture) = last_picture {
        if options.layer.keep {
            live.keep(&picture).await?;
        } else if exited_normally && !is_blank(&picture) {
            warn(
                "the program has ended, and its picture goes with it; add --keep to leave that up",
            );
        }
    }
    outcome
}

/// Returns true if all pixels of `picture` have the same shade.
fn is_blank(picture: &Picture) -> bool {
    picture.pixels().windows(2).all(|pair| pair[0] == pair[1])
}

/// Converts an error from setting up the device or the seccomp filter to a message for the user
/// that names the likely cause.
fn setup_failure(error: io::Error) -> Failure {
    Failure::Failed(match error.kind() {
        io::ErrorKind::ResourceBusy => "this runs inside another `panelctl run`, or a container that intercepts system calls; start it outside".into(),
        _ => format!("cannot give the program its device: {error}; that takes Linux 5.9 or later with seccomp, and no emulator"),
    })
}

/// Returns the failure that is reported when a thread has panicked.
fn panic_failure() -> Failure {
    Failure::Failed(paneld_core::Fault::panicked().0)
}

/// Starts the program `argv` under a seccomp filter, forwards `signals` to it, and answers its
/// system calls with `device`. Blocks until the program has exited and none of its background
/// processes uses the device. Fails if the program cannot be started or does not exit with 0. Each
/// new picture is stored in `shared`.
fn supervise<D: Device>(
    argv: &[OsString],
    device: D,
    signals: SignalFd,
    shared: &Arc<Shared>,
) -> Outcome {
    // The launcher thread closes this pipe when the program exits, which `poll` can detect.
    let (exit_reader, exit_writer) = io::pipe().map_err(setup_failure)?;
    let (listener_sender, listener_receiver) = mpsc::channel();
    let (started_sender, started_receiver) = mpsc::channel();
    let relay_shared = shared.clone();
    thread::spawn(move || {
        // A signal that arrives before the program has started stays pending until then.
        if let Ok(()) = started_receiver.recv() {
            relay_shared.relay.run(&signals);
        }
    });
    let joined = thread::scope(|scope| {
        // The filter applies only to the launcher thread and to the processes that it starts.
        let launcher = scope.spawn(move || {
            let _exit_writer = exit_writer;
            let listener = Listener::install(&D::INTERCEPTED).map_err(setup_failure)?;
            let _ = listener_sender.send(listener);
            spawn_and_wait::<D>(argv, &shared.relay, &started_sender)
        });
        let Ok(listener) = listener_receiver.recv() else { return launcher.join() };
        let mut server = Server::new(listener, device, shared);
        server.serve_until_exit(exit_reader.as_fd());
        // Keep serving a program that has moved into the background, as `fbi -T` does.
        let grace_end = Instant::now() + ORPHAN_GRACE_PERIOD;
        while let Orphans::Running = reap_orphans() {
            if Instant::now() >= grace_end && !server.device.is_in_use() {
                break;
            }
            server.serve_once();
        }
        let joined = launcher.join();
        let program_ran = matches!(joined, Ok(Ok(_)));
        server.finish(program_ran);
        joined
    });
    let status = joined.unwrap_or(Err(panic_failure()))?;
    Failure::check_exit_status(status)
}

/// Spawns the program `argv`, registers it with `relay` and notifies `started`. Then waits for the
/// program and returns its exit status. panelctl becomes a subreaper: it adopts the program's
/// orphaned descendants, and reaps those that exit meanwhile.
fn spawn_and_wait<D: Device>(
    argv: &[OsString],
    relay: &SignalRelay,
    started: &mpsc::Sender<()>,
) -> Outcome<ExitStatus> {
    let mut command = Command::new(&argv[0]);
    D::prepare_command(&mut command);
    command.args(&argv[1..]);
    process::tie_to_parent(&mut command);
    // Orphans must remain panelctl's descendants. Otherwise the kernel may deny access to their
    // memory, which holds the arguments of their system calls.
    let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
    let child = command
        .spawn()
        .map_err(|error| Failure::NotStarted(argv[0].display().to_string(), error))?;
    let child_pid = Pid::from_child(&child);
    relay.set_program(Some(child_pid));
    let _ = started.send(());
    loop {
        match rustix::process::wait(WaitOptions::empty()) {
            Ok(Some((pid, status))) if pid == child_pid => {
                relay.set_program(None);
                return Ok(ExitStatus::from_raw(status.as_raw()));
            }
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(setup_failure(error.into())),
        }
    }
}

/// Runs the internal command `panelctl linger`, which `panelctl run` leaves behind for background
/// processes that outlive it. Answers their system calls on the seccomp listener that is its stdin,
/// as if the device had been removed, until the last of them exits. `device` is a `Device::NAME`.
pub fn linger(device: &str) -> Outcome {
    let listener = Listener(io::stdin().as_fd().try_clone_to_owned()?);
    let stdin_target = std::fs::read_link("/proc/self/fd/0")?;
    if !stdin_target.to_string_lossy().contains("seccomp") {
        return Err(Failure::Usage("only `panelctl run` has a use for this command".into()));
    }
    loop {
        let mut poll_fds = [PollFd::new(&listener, PollFlags::IN)];
        let polled = poll(&mut poll_fds, None);
        // The listener reports a hang-up once no process uses the filter.
        if polled.is_ok() && poll_fds[0].revents() != PollFlags::IN {
            return Ok(());
        }
        if let Some(call) = listener.receive() {
            let answer = match device {
                Oled::NAME => oled::answer_after_exit(&call),
                _ => fbdev::answer_after_exit(&listener, &call),
            };
            listener.answer(&call, answer);
        }
    }
}
